"""The event-time MILP: one delay for each vehicle, one binary for each pair that can still choose."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.planning.event.ordering import LATENESS, Queue, respecting
from intersection_manager.planning.milp.models import Effort, Model
from intersection_manager.planning.milp.solvers import Solver

MAX_BINARIES = 24
_HEAD_PAIRS = 12
_EFFORT = Effort(nodes=200, gap=1e-3, lean=True)


@dataclass(frozen=True)
class Decision:
    order: Ints
    by: Literal["optimal", "limited", "search"]


def improve(queue: Queue, order: Ints, solver: Solver) -> Decision:
    """Prove `order` optimal, or replace it by a better one.

    If too many pairs can choose, only the head of the order is solved: those vehicles go next, and the rest
    will be ordered again.
    """
    queue = queue.part(order)  # now the order is 0, 1, 2 and so on
    decision = _solve(queue, solver, MAX_BINARIES)
    if decision.by == "search":
        open_pairs, same = np.isfinite(queue.headway) & ~queue.fixed & ~queue.fixed.T, decision.order
        counts = np.cumsum(np.tril(open_pairs | open_pairs.T).sum(axis=1))
        head = np.searchsorted(counts, _HEAD_PAIRS, side="right")
        spliced = np.append(_solve(queue.part(same[:head]), solver, _HEAD_PAIRS).order, same[head:])
        if queue.cost(queue.delays(spliced)) < queue.cost(queue.delays(same)) - _EFFORT.gap:
            decision = Decision(spliced, "limited")
    return Decision(order[decision.order], decision.by)


def _solve(queue: Queue, solver: Solver, binaries: int) -> Decision:
    order = np.arange(len(queue.arrival))
    delays, free = queue.delays(order), np.triu(np.isfinite(queue.headway) | np.isfinite(queue.headway.T))
    ceiling = queue.cost(delays)
    while True:  # No better order spends more than the whole gap on one priority. Each one settled narrows the gap.
        least = queue.least_delays()
        gap = ceiling - queue.cost(least)
        settled = free & ~_affordable(queue.headway, queue.fixed, least, queue.weight, gap).T
        if not settled.any():
            break
        queue, free = replace(queue, fixed=queue.fixed | settled), free & ~settled
    if gap < _EFFORT.gap or not free.any():  # that presolve is the whole proof
        return Decision(order, "optimal")
    if free.sum() > binaries:
        return Decision(order, "search")
    settled, most = queue.fixed, least + gap / queue.weight + 1e-6

    model, start = Model(), list(delays)
    for j in range(len(order)):
        model.variable(least[j], most[j], queue.weight[j])
    for j in np.flatnonzero(most > queue.deadline).tolist():
        model.row([(model.variable(cost=LATENESS), 1), (j, -1)], lower=-queue.deadline[j])
        start.append(max(delays[j] - queue.deadline[j], 0))
    excess = most[:, None] + queue.headway - least  # the smallest valid big-M
    for i, j in np.argwhere(settled & (excess > 0)).tolist():
        model.row([(j, 1), (i, -1)], lower=queue.headway[i, j])
    choices = {}
    for i, j in np.argwhere(free).tolist():
        first = choices[i, j] = model.binary()
        start.append(1)
        if excess[i, j] > 0:
            model.row([(j, 1), (i, -1), (first, -excess[i, j])], lower=queue.headway[i, j] - excess[i, j])
        if excess[j, i] > 0:
            model.row([(i, 1), (j, -1), (first, excess[j, i])], lower=queue.headway[j, i])

    for _ in range(2):  # cycles are rare, so ranks join the model only after one has appeared
        solution = solver.solve(model, _EFFORT, np.array(start, dtype=float))
        if not solution.found:
            return Decision(order, "search")
        by: Literal["optimal", "limited"] = "optimal" if solution.status == "optimal" else "limited"
        if solution.cost > ceiling - 2 * _EFFORT.gap:
            return Decision(order, by)
        before = settled.copy()
        for (i, j), first in choices.items():
            before[(i, j) if solution.values[first] > 0.5 else (j, i)] = True
        found = respecting(before, order)
        if not np.tril(before[np.ix_(found, found)]).any():
            return Decision(found, by)
        forbid_cycles(model, len(order), np.argwhere(settled).tolist(), choices)
        start += order.tolist()
    return Decision(order, "limited")


def forbid_cycles(
    model: Model, count: int, settled: Iterable[Sequence[int]], choices: Mapping[tuple[int, int], int]
) -> None:
    """Give every vehicle a rank that its priorities respect, since a cycle deadlocks if one member stops.

    `settled` lists pairs whose first goes first, and `choices` the binary that says so for the others.
    """
    ranks = [model.variable(0, count - 1) for _ in range(count)]
    for i, j in settled:
        model.row([(ranks[j], 1), (ranks[i], -1)], lower=1)
    for (i, j), first in choices.items():
        model.row([(ranks[j], 1), (ranks[i], -1), (first, -count)], lower=1 - count, upper=-1)


@compiled
def _affordable(headway: Floats, fixed: Flags, least: Floats, weight: Floats, gap: float) -> Flags:
    """Say for each pair whether i can go before j at a cost within `gap`, to j and those fixed behind it."""
    count = len(least)
    allowed = fixed.copy()
    behind = fixed.copy()
    for k in range(count):
        for i in range(k):
            if behind[i, k]:
                for j in range(k + 1, count):
                    behind[i, j] |= fixed[k, j]
    trial = np.empty(count)
    for i in range(count):
        for j in range(count):
            cost = 0.0
            if least[i] + headway[i, j] > least[j] and not behind[j, i]:
                for k in range(j, count):
                    trial[k] = least[k]
                trial[j] = least[i] + headway[i, j]
                for k in range(j, count):
                    if trial[k] > least[k]:
                        cost += weight[k] * (trial[k] - least[k])
                        for later in range(k + 1, count):
                            if fixed[k, later]:
                                trial[later] = max(trial[later], trial[k] + headway[k, later])
            allowed[i, j] = i != j and not behind[j, i] and cost <= gap + 1e-6
    return allowed
