"""Checks a plan in continuous time, from the paths and footprints themselves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from intersection_manager.compiled import Floats
from intersection_manager.verification.contact import TOLERANCE

_SLACK = 1e-3  # m, or m/s, by which knots may miss a limit or a boundary condition
_SWERVE = 1.5  # a corner's way over a short time, against the straight line between its ends


@dataclass(frozen=True)
class Motion:
    """A robot on the polyline `points`, with the knots of its plan. `outline` is drawn from the front centre."""

    id: str
    points: Floats
    length: float
    outline: Floats
    time: Floats
    position: Floats
    speed: Floats
    entry_time: float

    @cached_property
    def _stations(self) -> tuple[Floats, np.ndarray]:
        """The path as complex numbers, with a point far out at both ends, and their positions."""
        z = self.points[:, 0] + 1j * self.points[:, 1]
        z = z[np.r_[True, np.abs(np.diff(z)) > 1e-9]]
        far = self.length + float(np.abs(self.position).max()) + 1
        z = np.r_[z[0] + far * np.sign(z[0] - z[1]), z, z[-1] + far * np.sign(z[-1] - z[-2])]
        return np.r_[0, np.cumsum(np.abs(np.diff(z)))] - far, z

    @property
    def end(self) -> float:
        return float(self._stations[0][-2]) + self.length

    @cached_property
    def exit_time(self) -> float:
        low, high = self.time[0], self.time[-1]
        for _ in range(5):
            times = np.linspace(low, high, 101)
            first = min(max(int(np.searchsorted(self.state(times)[0], self.end - 1e-9)), 1), 100)
            low, high = times[first - 1], times[first]
        return float(high)

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        k = np.clip(np.searchsorted(self.time, times, side="right") - 1, 0, len(self.time) - 1)
        speed = np.interp(times, self.time, self.speed)
        return self.position[k] + (self.speed[k] + speed) / 2 * (times - self.time[k]), speed

    def frames(self, times: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Return the front and the heading at `times`, as complex numbers."""
        position = self.state(times)[0]
        front, back = (np.interp(position - behind, *self._stations) for behind in (0, self.length))
        return front, np.exp(1j * np.angle(front - back))


def breach(
    motion: Motion, limits: tuple[float, float, float], entry: tuple[float, float], exit_speed: float | None
) -> str | None:
    """Say how the knots break the robot's top speed, acceleration or braking, its entry state or its exit."""
    spans, gains = np.diff(motion.time), np.diff(motion.speed)
    at_entry, at_exit = np.array(motion.state(np.array([motion.entry_time, motion.exit_time]))).T
    tests = {
        "is not at its entry state at its entry time": np.abs(at_entry - entry),
        "exceeds its top speed": motion.speed - limits[0],
        "goes backwards": -motion.speed,
        "accelerates too hard": gains - limits[1] * spans,
        "brakes too hard": -gains - limits[2] * spans,
        "jumps": np.abs(np.diff(motion.position) - (motion.speed[1:] + motion.speed[:-1]) / 2 * spans),
        "never leaves": motion.end - motion.position[-1:],
        "misses its exit speed": np.abs(at_exit[1:] - (at_exit[1] if exit_speed is None else exit_speed)),
    }
    return next((fault for fault, excess in tests.items() if (excess > _SLACK).any()), None)


def first_contact(motions: Sequence[Motion]) -> tuple[str, str, float] | None:
    """Return two robots that overlap by more than the tolerance and a time at which they do, or None.

    An interval is clear if the gaps at its ends add up to more than the corners move in it. Others are halved.
    """
    shapes = [shapely.Polygon(motion.outline).buffer(-TOLERANCE / 2, join_style="mitre") for motion in motions]
    outlines = [shapely.get_coordinates(shape)[:-1] @ [1, 1j] for shape in shapes]
    bounds = shapely.bounds(shapes)
    boxes = np.array([[x0 + 1j * y0, x1 + 1j * y0, x1 + 1j * y1, x0 + 1j * y1] for x0, y0, x1, y1 in bounds])
    robots, starts, ends = _close_intervals(motions, np.abs(boxes).max(axis=1))
    while len(robots):
        times = np.column_stack([starts, ends])
        front, heading = np.empty((2, len(robots), 2, 2), complex)  # by interval, robot of the pair, and end
        for index in np.unique(robots).tolist():
            rows, side = np.nonzero(robots == index)
            front[rows, side], heading[rows, side] = motions[index].frames(times[rows])
        corners = front[..., None] + heading[..., None] * boxes[robots][:, :, None]
        moved = _SWERVE * np.abs(corners[:, :, 1] - corners[:, :, 0]).max(axis=-1).sum(axis=1)
        gaps = np.full(times.shape, -np.inf)
        for axis in (heading[:, 0], heading[:, 1], 1j * heading[:, 0], 1j * heading[:, 1]):
            along = (corners * axis.conj()[:, None, :, None]).real
            low, high = along.min(axis=-1), along.max(axis=-1)
            gaps = np.maximum(gaps, np.maximum(low[:, 0] - high[:, 1], low[:, 1] - high[:, 0]))
        for row, end in np.argwhere(gaps <= 0).tolist():  # the boxes touch, so ask the outlines
            placed = (front[row, side, end] + heading[row, side, end] * outlines[robots[row, side]] for side in (0, 1))
            gaps[row, end] = shapely.distance(*(shapely.Polygon(np.column_stack([z.real, z.imag])) for z in placed))
            if gaps[row, end] <= 0:
                return motions[robots[row, 0]].id, motions[robots[row, 1]].id, float(times[row, end])
        doubtful = (gaps.sum(axis=1) < moved) & (moved > TOLERANCE / 2) & (ends - starts > 1e-7)
        robots, middle = np.tile(robots[doubtful], (2, 1)), times[doubtful].mean(axis=1)
        starts, ends = np.r_[starts[doubtful], middle], np.r_[middle, ends[doubtful]]
    return None


def _close_intervals(motions: Sequence[Motion], radii: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Return pairs of robots, and short intervals in which both count and their fronts are within reach."""
    speeds = np.array([max(motion.speed.max(), 1e-3) for motion in motions])
    tick = float((np.array([motion.length for motion in motions]) / speeds).min()) / 4
    entries, exits = np.array([(motion.entry_time, motion.exit_time) for motion in motions]).T
    first, last = np.floor(entries / tick).astype(int), np.ceil(exits / tick).astype(int)
    fronts = [
        motion.frames(np.clip((np.arange(first[k], last[k]) + 0.5) * tick, entries[k], exits[k]))[0]
        for k, motion in enumerate(motions)
    ]
    pairs, ticks = [np.empty((0, 2), int)], [np.empty(0, int)]
    for i, j in np.argwhere(np.triu((entries[:, None] < exits) & (entries < exits[:, None]), 1)).tolist():
        shared = np.arange(max(first[i], first[j]), min(last[i], last[j]))
        apart = np.abs(fronts[i][shared - first[i]] - fronts[j][shared - first[j]])
        ticks.append(shared[apart <= radii[i] + radii[j] + (speeds[i] + speeds[j]) * tick])
        pairs.append(np.broadcast_to((i, j), (len(ticks[-1]), 2)))
    robots, times = np.vstack(pairs), np.concatenate(ticks) * tick
    return robots, np.maximum(times, entries[robots].max(axis=1)), np.minimum(times + tick, exits[robots].min(axis=1))
