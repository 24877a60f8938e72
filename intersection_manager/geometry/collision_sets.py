"""Collision sets, their bounding hexagons and their completion (paper II and IV-A)."""

from dataclasses import astuple, dataclass
from math import inf

import numpy as np
import shapely

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.geometry.footprints import Sweep

HEADROOM = 4.0  # m; bodies further apart in height pass over each other
_BLOCK = 16  # boxes that share one bounding box in the search


@dataclass(frozen=True)
class Completed:
    """What a priority asks of the follower, in the two parts of paper IV-A.

    ⊥: until the leader reaches `release`, the follower stays at or before `wait`.
    ∥: from then until the leader reaches `clear`, its position is at least `offset` above the follower's.
    Robots that enter on one lane have no ⊥ part, and `wait` is -inf.
    """

    wait: float
    offset: float
    clear: float

    @property
    def release(self) -> float:
        return min(self.wait + self.offset, self.clear)

    def bound(self, leader: float | Floats) -> Floats:
        """Return the furthest position that the follower may have, for each position of the leader.

        >>> Completed(wait=10, offset=5, clear=30).bound(np.array([0, 20, 30])).tolist()
        [10.0, 15.0, inf]
        """
        return np.where(leader >= self.clear, inf, np.maximum(self.wait, leader - self.offset))


@dataclass(frozen=True)
class Hexagon:
    """Bounds on the first robot's position, the second's, and the lead: the first less the second."""

    first_min: float
    first_max: float
    second_min: float
    second_max: float
    lead_min: float
    lead_max: float

    def swapped(self) -> "Hexagon":
        return Hexagon(self.second_min, self.second_max, self.first_min, self.first_max, -self.lead_max, -self.lead_min)

    def completed(self) -> Completed:
        """Complete the set for the priority of the first robot over the second."""
        return Completed(self.second_min, self.lead_max, self.first_max)

    @property
    def vertices(self) -> Floats:
        left, right, low, high, least, most = astuple(self)
        lower = (left, low), (low + most, low), (right, right - most)
        return np.array([*lower, (right, high), (high + least, high), (left, left - least)])


@dataclass(frozen=True)
class CollisionSet:
    """The pairs of cells in which two bodies may touch.

    A row of `runs` holds a cell of the first body and the lowest and highest of a run of the second's.
    """

    cell: float
    runs: Ints

    def __bool__(self) -> bool:
        return len(self.runs) > 0

    def components(self) -> list["CollisionSet"]:
        """Split the set into its connected components, in the order in which the first body meets them."""
        runs = self.runs[np.argsort(self.runs[:, 0], kind="stable")]
        labels = _label(runs)
        return [CollisionSet(self.cell, runs[labels == label]) for label in np.unique(labels)]

    def cropped(self, first: float, second: float) -> "CollisionSet":
        """Return the part that lies at or beyond these positions of the two bodies.

        A body on the border of two cells keeps both, or it would seem to stand just before a set that it is in.
        """
        row, column = (int((position - 1e-3) / self.cell) for position in (first, second))
        runs = self.runs[(self.runs[:, 0] >= row) & (self.runs[:, 2] >= column)]
        runs[:, 1] = np.maximum(runs[:, 1], column)
        return CollisionSet(self.cell, runs)

    def parted(self, cell: int) -> tuple["CollisionSet", "CollisionSet"]:
        """Return the parts before a cell of the second body, and from that on.

        >>> [each.runs.tolist() for each in CollisionSet(1.0, np.array([[0, 5, 9], [1, 2, 6]])).parted(5)]
        [[[1, 2, 4]], [[0, 5, 9], [1, 5, 6]]]
        """
        before, beyond = self.runs[self.runs[:, 1] < cell], self.runs[self.runs[:, 2] >= cell]
        before[:, 2], beyond[:, 1] = np.minimum(before[:, 2], cell - 1), np.maximum(beyond[:, 1], cell)
        return CollisionSet(self.cell, before), CollisionSet(self.cell, beyond)

    def hexagon(self) -> Hexagon:
        """Return the smallest hexagon around a set that is not empty."""
        row, low, high = self.runs.T
        cells = (row.min(), row.max() + 1, low.min(), high.max() + 1, (row - high).min() - 1, (row - low).max() + 1)
        return Hexagon(*(float(count) * self.cell for count in cells))

    def staircase(self, first_leads: bool, cells: int) -> Floats:
        """Complete the set itself, the finest polygon that paper IV-A allows.

        Entry k is the furthest position that the follower may have while the leader is in cell k, for
        the cells from 0 to `cells`. It never falls, and is inf once the leader has passed the set.
        """
        return _staircase(self.runs, first_leads, cells) * self.cell


def collision_set(first: Sweep, second: Sweep) -> CollisionSet:
    """Return a set that holds every pair of positions at which the two bodies overlap."""
    if first.shapes is None and second.shapes is None:
        return CollisionSet(first.cell, _overlaps(first.boxes, first.cells, second.boxes, second.cells))
    rows, columns = shapely.STRtree(second.polygons()).query(first.polygons(), predicate="intersects")
    pairs = np.unique(np.column_stack([first.cells[rows], second.cells[columns]]), axis=0)
    if not len(pairs):
        return CollisionSet(first.cell, np.empty((0, 3), np.int64))
    breaks = (np.diff(pairs, axis=0) != (0, 1)).any(axis=1)
    return CollisionSet(first.cell, np.column_stack([pairs[np.r_[True, breaks]], pairs[np.r_[breaks, True], 1]]))


@compiled
def _block_bounds(boxes: Floats) -> Floats:
    bounds = np.empty(((len(boxes) + _BLOCK - 1) // _BLOCK, 4))
    for k in range(len(boxes)):
        block = k // _BLOCK
        for axis in range(2):
            reach = abs(boxes[k, 2 + axis]) * boxes[k, 4] + abs(boxes[k, 3 - axis]) * boxes[k, 5]
            fresh = k % _BLOCK == 0
            bounds[block, axis] = min(boxes[k, axis] - reach, inf if fresh else bounds[block, axis])
            bounds[block, 2 + axis] = max(boxes[k, axis] + reach, -inf if fresh else bounds[block, 2 + axis])
    return bounds


@compiled
def _overlaps(a: Floats, a_cells: Ints, b: Floats, b_cells: Ints) -> Ints:
    a_bounds, b_bounds = _block_bounds(a), _block_bounds(b)
    near = np.empty(len(b_bounds), np.int64)
    found = [0][:0]
    for block in range(len(a_bounds)):
        count = 0
        for other in range(len(b_bounds)):
            if (
                a_bounds[block, 0] <= b_bounds[other, 2]
                and b_bounds[other, 0] <= a_bounds[block, 2]
                and a_bounds[block, 1] <= b_bounds[other, 3]
                and b_bounds[other, 1] <= a_bounds[block, 3]
            ):
                near[count] = other
                count += 1
        for i in range(block * _BLOCK, min(len(a), (block + 1) * _BLOCK)):
            x, y, cos, sin, length, width = a[i, 0], a[i, 1], a[i, 2], a[i, 3], a[i, 4], a[i, 5]
            low, high = 0, -1
            for index in range(count):
                for j in range(near[index] * _BLOCK, min(len(b), (near[index] + 1) * _BLOCK)):
                    dx, dy = b[j, 0] - x, b[j, 1] - y
                    dot, cross = abs(cos * b[j, 2] + sin * b[j, 3]), abs(cos * b[j, 3] - sin * b[j, 2])
                    if (  # one of the four edge directions separates the boxes
                        abs(dy * cos - dx * sin) >= width + b[j, 4] * cross + b[j, 5] * dot
                        or abs(dx * cos + dy * sin) >= length + b[j, 4] * dot + b[j, 5] * cross
                        or abs(dx * b[j, 2] + dy * b[j, 3]) >= b[j, 4] + length * dot + width * cross
                        or abs(dy * b[j, 2] - dx * b[j, 3]) >= b[j, 5] + length * cross + width * dot
                        or abs(a[i, 6] - b[j, 6]) > HEADROOM
                    ):
                        continue
                    if high < low or b_cells[j] != high + 1:
                        if high >= low:
                            found.extend((a_cells[i], low, high))
                        low = b_cells[j]
                    high = b_cells[j]
            if high >= low:
                found.extend((a_cells[i], low, high))
    runs = np.empty((len(found) // 3, 3), np.int64)
    for k in range(len(found)):
        runs[k // 3, k % 3] = found[k]
    return runs


@compiled
def _label(runs: Ints) -> Ints:
    """Give touching runs, sorted by row, the same label."""
    parent = np.empty(len(runs), np.int64)
    for k in range(len(runs)):
        parent[k] = root = k
        other = k - 1
        while other >= 0 and runs[other, 0] >= runs[k, 0] - 1:
            if runs[other, 1] <= runs[k, 2] + 1 and runs[k, 1] <= runs[other, 2] + 1:
                top = other
                while parent[top] != top:
                    top = parent[top]
                parent[max(top, root)] = parent[k] = min(top, root)
                root = min(top, root)
            other -= 1
    for k in range(len(runs)):
        parent[k] = parent[parent[k]]
    return parent


@compiled
def _staircase(runs: Ints, first_leads: bool, cells: int) -> Floats:
    steps = np.empty(cells)
    for k in range(cells):
        steps[k] = inf
    for k in range(len(runs)):
        leader, follower = (runs[k, 0], runs[k, 1]) if first_leads else (runs[k, 2], runs[k, 0])
        leader = max(0, min(leader, cells - 1))
        steps[leader] = min(steps[leader], follower)
    for k in range(cells - 2, -1, -1):
        steps[k] = min(steps[k], steps[k + 1])
    return steps
