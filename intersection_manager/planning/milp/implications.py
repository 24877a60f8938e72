"""Logical implications as big-M rows, with the smallest M that the variables' bounds allow."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from intersection_manager.planning.milp.models import Model


class Is(NamedTuple):
    """The statement that a binary has `value`."""

    variable: int
    value: bool = True


Statement = Is | bool
Sum = Sequence[tuple[int, float]]


def negated(statement: Statement) -> Statement:
    return not statement if isinstance(statement, bool) else Is(statement.variable, not statement.value)


def least(model: Model, terms: Sum) -> float:
    return sum(value * (model.lower if value > 0 else model.upper)[column] for column, value in terms)


def most(model: Model, terms: Sum) -> float:
    return sum(value * (model.upper if value > 0 else model.lower)[column] for column, value in terms)


def imply(model: Model, conditions: Iterable[Statement], terms: Sum, lower: float) -> None:
    """Require the sum of `terms` to be at least `lower` whenever all `conditions` hold."""
    open_ones = []
    for condition in conditions:
        if condition is False:
            return
        if isinstance(condition, Is):
            open_ones.append(condition)
    big = lower - least(model, terms)
    if big <= 1e-9:
        return
    if most(model, terms) < lower - 1e-6:  # it cannot hold, so the conditions must not
        terms, lower, big = [], 1.0, 1.0
    switches = [(variable, -big if value else big) for variable, value in open_ones]
    model.row([*terms, *switches], lower=lower - big * sum(value for _, value in open_ones))


def forbid(model: Model, conditions: Iterable[Statement]) -> None:
    """Require that not all of `conditions` hold."""
    imply(model, conditions, [], 1.0)
