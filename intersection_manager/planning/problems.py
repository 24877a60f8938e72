"""The coordination problem of paper II, with geometry reduced to completed collision sets."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.collision_sets import Completed


@dataclass(frozen=True)
class Journey:
    """One robot's limits and boundary conditions. It counts from `entry_time` until `exit_position`."""

    max_speed: float
    max_accel: float
    max_decel: float
    entry_time: float
    entry_position: float
    entry_speed: float
    exit_position: float
    exit_speed: float | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Conflict:
    """One component of a collision set. `rules[0]` holds if `robots[0]` goes first, `rules[1]` if not.

    `forced` is the index of the rule that must hold, if any.
    """

    robots: tuple[int, int]
    rules: tuple[Completed, Completed]
    forced: int | None = None
    component: int = 0

    def sides(self, choice: int) -> tuple[int, int, Completed]:
        """Return the leader, the follower and the rule under priority `choice`."""
        return self.robots[choice], self.robots[1 - choice], self.rules[choice]

    @property
    def choices(self) -> tuple[int, ...]:
        return (0, 1) if self.forced is None else (self.forced,)


@dataclass(frozen=True)
class Trajectory:
    """Knots with constant acceleration between them. Before the first and after the last, speed is constant.

    >>> run = Trajectory(np.array([0.0, 2.0]), np.array([0.0, 4.0]), np.array([0.0, 4.0]))
    >>> run.at(np.array([1.0]))[0].tolist(), run.reaches(8.0)
    ([1.0], 3.0)
    """

    time: Floats
    position: Floats
    speed: Floats

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the position and the speed at each of `times`."""
        speed = np.interp(times, self.time, self.speed)
        knot = np.maximum(np.searchsorted(self.time, times, side="right") - 1, 0)
        return self.position[knot] + (times - self.time[knot]) * (self.speed[knot] + speed) / 2, speed

    def times(self, positions: Floats) -> Floats:
        """Return the first time at or past each of `positions`: no earlier than the first knot, and inf if never."""
        knot = np.maximum(np.searchsorted(np.maximum.accumulate(self.position), positions) - 1, 0)
        spans = np.append(np.diff(self.time), inf)
        accel = np.append(np.diff(self.speed), 0.0)[knot] / spans[knot]
        way, speed = np.maximum(positions - self.position[knot], 0), self.speed[knot]
        mean = (speed + np.sqrt(np.maximum(speed * speed + 2 * accel * way, 0))) / 2
        taken = np.divide(way, mean, out=np.where(way > 0, inf, 0.0), where=mean > 0)
        return np.asarray(self.time[knot] + np.minimum(taken, spans[knot]))

    def reaches(self, position: float) -> float:
        return float(self.times(np.array([position]))[0])

    def between(self, time: float, position: float) -> "Trajectory":
        """Return the knots from the last at or before `time` to the first at or past `position`."""
        reached = np.where(np.abs(self.position - position) < 1e-5, position, self.position)
        first = max(int(np.searchsorted(self.time, time + 1e-9)) - 1, 0)
        last = int(np.searchsorted(np.maximum.accumulate(reached), position))
        return Trajectory(self.time[first : last + 1], reached[first : last + 1], self.speed[first : last + 1])


@dataclass(frozen=True)
class Problem:
    """`fixed` holds, by index, the trajectories of robots that an earlier window has planned."""

    journeys: list[Journey]
    conflicts: list[Conflict]
    fixed: dict[int, Trajectory] = field(default_factory=dict)
