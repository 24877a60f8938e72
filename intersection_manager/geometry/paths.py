"""The fixed paths that robots follow (paper II)."""

import numpy as np
from numpy.typing import ArrayLike

from intersection_manager.compiled import Floats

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
        steps = np.hypot(*np.diff(spatial[:, :2], axis=0).T)
        along = np.r_[0, np.cumsum(steps)] if stations is None else np.asarray(stations, dtype=float)
        distinct = np.r_[True, (steps > 1e-9) | (np.diff(along) > 1e-3)]
        self.points: Floats = spatial[distinct]
        self.stations: Floats = along[distinct]
        moves = np.diff(spatial[:, :2], axis=0)[steps > 1e-9] / steps[steps > 1e-9, None]
        if not len(moves):
            raise ValueError("a path needs two distinct points")
        self._first, self._last = moves[0], moves[-1]

    @property
    def length(self) -> float:
        """The position of the last point."""
        return float(self.stations[-1])

    def at(self, positions: ArrayLike) -> Floats:
        """Return x, y and height at each position."""
        s = np.atleast_1d(np.asarray(positions, dtype=float))
        result = np.column_stack([np.interp(s, self.stations, column) for column in self.points.T])
        result[:, :2] += np.minimum(s - self.stations[0], 0)[:, None] * self._first
        result[:, :2] += np.maximum(s - self.stations[-1], 0)[:, None] * self._last
        return result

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
