"""Linear models, built once as sparse arrays for any solver."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal

import numpy as np

from intersection_manager.compiled import Floats, Ints

Terms = Iterable[tuple[int, float]]


class Model:
    """Minimise a linear cost over bounded variables, some of them binary, under ranged rows and cones."""

    def __init__(self) -> None:
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.cost: list[float] = []
        self.integer: list[bool] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.starts: list[int] = [0]
        self.columns: list[int] = []
        self.values: list[float] = []
        self.offset = 0.0
        self.cones: list[tuple[Terms, list[tuple[float, Terms]]]] = []

    def variable(self, lower: float = 0.0, upper: float = inf, cost: float = 0.0) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.cost.append(cost)
        self.integer.append(False)
        return len(self.cost) - 1

    def binary(self, cost: float = 0.0) -> int:
        index = self.variable(0.0, 1.0, cost)
        self.integer[index] = True
        return index

    def row(self, terms: Terms, lower: float = -inf, upper: float = inf) -> None:
        """Require `lower` <= the sum of coefficient times variable <= `upper`."""
        merged: dict[int, float] = {}
        for column, value in terms:
            merged[column] = merged.get(column, 0.0) + value
        self.columns += merged
        self.values += merged.values()
        self.starts.append(len(self.columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def variables(self, lower: Floats, upper: Floats, cost: Floats) -> Ints:
        self.lower += lower.tolist()
        self.upper += upper.tolist()
        self.cost += cost.tolist()
        self.integer += [False] * len(cost)
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def rows(self, columns: Ints, values: Floats, lower: Floats, upper: Floats) -> None:
        """Add one row for each row of `columns` and `values`. No column may occur twice in a row."""
        self.starts += (len(self.columns) + columns.shape[1] * np.arange(1, len(columns) + 1)).tolist()
        self.columns += columns.ravel().tolist()
        self.values += values.ravel().tolist()
        self.row_lower += lower.tolist()
        self.row_upper += upper.tolist()

    def cone(self, terms: Terms, squares: list[tuple[float, Terms]]) -> None:
        """Require the sum of `terms` to be at least the weighted sum of the squares of further sums."""
        self.cones.append((terms, squares))

    def matrix(self) -> Any:
        """Return the rows as a sparse array."""
        from scipy import sparse  # slow to load

        shape = (len(self.row_lower), len(self.cost))
        return sparse.csr_array((self.values, self.columns, self.starts), shape=shape)


@dataclass(frozen=True)
class Effort:
    """How hard a solver tries. `nodes` limits it by work, so the answer is the same on every machine."""

    nodes: int | None = None
    seconds: float | None = None
    gap: float = 1e-6
    relative_gap: float = 0.0
    lean: bool = False  # skip the heuristics that cost more than a small model's whole search


@dataclass(frozen=True)
class Solution:
    """`limited` has values without proof; `infeasible` and `unknown` have none."""

    status: Literal["optimal", "limited", "infeasible", "unknown"]
    values: Floats = field(default_factory=lambda: np.empty(0))
    cost: float = inf
    bound: float = -inf

    @property
    def found(self) -> bool:
        return self.status in ("optimal", "limited")
