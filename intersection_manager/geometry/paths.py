"""The fixed paths that robots follow (paper II)."""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from intersection_manager.compiled import Floats, compiled, inner

JUMP = 1e-4  # m of position within which a path may jump


class Path:
    """A polyline that continues straight at both ends.

    `points` holds x, y and optionally a height. `stations` gives the position at each point; it defaults
    to the distance along the line, and may differ from it as a SUMO lane's length differs from its shape's.

    >>> Path([(0, 0), (3, 4)]).at([-5, 10])[:, :2].tolist()
    [[-3.0, -4.0], [6.0, 8.0]]
    """

    def __init__(self, points: ArrayLike, stations: ArrayLike | None = None) -> None:
        given = np.asarray(points, dtype=float)
        spatial = np.zeros((len(given), 3))
        spatial[:, : given.shape[1]] = given
        moves = spatial[1:, :2] - spatial[:-1, :2]
        steps = np.hypot(moves[:, 0], moves[:, 1])
        along = np.concatenate([[0], np.cumsum(steps)]) if stations is None else np.asarray(stations, dtype=float)
        distinct, real = np.ones(len(along), bool), (steps > 1e-9).nonzero()[0]
        distinct[1:] = (steps > 1e-9) | (along[1:] - along[:-1] > 1e-3)
        self.points: Floats = spatial[distinct]
        self.stations: Floats = along[distinct]
        if not len(real):
            raise ValueError("a path needs two distinct points")
        ends = real[[0, -1]]
        self.ends: Floats = moves[ends] / steps[ends, None]  # the directions in which it continues

    @property
    def length(self) -> float:
        """The position of the last point."""
        return float(self.stations[-1])

    def at(self, positions: ArrayLike) -> Floats:
        """Return x, y and height at each position."""
        return _points(self.points, self.stations, self.ends, np.array(positions, float, ndmin=1))

    def piece(self, start: float, end: float, origin: Floats) -> "Path":
        """Return the part between two positions as seen from `origin`. Its points are rounded to a millimetre.

        >>> Path([(0, 0), (3, 0), (3, 9)]).piece(-1, 4, np.array([1, 0, 0])).points[:, :2].tolist()
        [[-2.0, 0.0], [-1.0, 0.0], [2.0, 0.0], [2.0, 1.0]]
        """
        piece, within = copy(self), slice(*self.stations.searchsorted((start, end), "right"))
        first, last = self.at((start, end))
        piece.points = (np.vstack([first, self.points[within], last]) - origin).round(3) + 0.0
        piece.stations = np.concatenate([[start], self.stations[within], [end]]).round(7) + 0.0
        return piece

    def poses(self, positions: ArrayLike, length: float) -> tuple[Floats, Floats]:
        """Return the front point and the chord from the back to it, for a body of `length`."""
        s = np.atleast_1d(np.asarray(positions, dtype=float))
        front = self.at(s)
        return front, (front - self.at(s - length))[:, :2]

    def shifted(self, left: float) -> "Path":
        """Return the path that runs `left` metres beside each segment, and jumps at each kink, as SUMO's vehicles do.

        >>> Path([(0, 0), (4, 0), (4, 3)]).shifted(1).at([2, 5])[:, :2].round(3).tolist()
        [[2.0, 1.0], [3.0, 1.0]]
        """
        if not left:
            return self
        moves = np.diff(self.points, axis=0)
        lengths = np.hypot(moves[:, 0], moves[:, 1])
        real = np.flatnonzero((lengths > 1e-9) & (np.diff(self.stations) > 2 * JUMP))
        aside = left * moves[real][:, [1, 0, 2]] * (-1, 1, 0) / lengths[real, None]
        points = np.stack([self.points[real] + aside, self.points[real + 1] + aside], axis=1).reshape(-1, 3)
        return Path(points, np.column_stack([self.stations[real] + JUMP, self.stations[real + 1]]).ravel())


@inner
def point(points: Floats, stations: Floats, ends: Floats, at: float) -> tuple[float, float, float]:
    """Return what `Path.at` does for one position."""
    low, high = 0, len(stations) - 1
    if at < stations[low] or at >= stations[high]:
        k, side = (low, 0) if at < stations[low] else (high, 1)
        way = at - stations[k]
        return points[k, 0] + way * ends[side, 0], points[k, 1] + way * ends[side, 1], points[k, 2]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if stations[middle] <= at else (low, middle)
    span, way = stations[high] - stations[low], at - stations[low]
    return (
        (points[high, 0] - points[low, 0]) / span * way + points[low, 0],
        (points[high, 1] - points[low, 1]) / span * way + points[low, 1],
        (points[high, 2] - points[low, 2]) / span * way + points[low, 2],
    )


@compiled
def _points(points: Floats, stations: Floats, ends: Floats, positions: Floats) -> Floats:
    found = np.empty((len(positions), 3))
    for k in range(len(positions)):
        found[k, 0], found[k, 1], found[k, 2] = point(points, stations, ends, positions[k])
    return found
