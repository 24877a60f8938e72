"""What a method returns, and the time that it has."""

from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import Literal

import numpy as np

from intersection_manager.planning.problems import Problem, Trajectory

Cause = Literal["exit_speed", "initial_state", "priorities", "horizon", "step", "time_limit", "window", "check"]


class Clock:
    """Counts down from `seconds`, or never runs out if that is None."""

    def __init__(self, seconds: float | None) -> None:
        self._end = None if seconds is None else perf_counter() + seconds

    def left(self, share: float = 1.0) -> float | None:
        return None if self._end is None else share * max(self._end - perf_counter(), 0.0)

    @property
    def over(self) -> bool:
        return self.left() == 0


@dataclass(frozen=True)
class Found:
    """Trajectories with the rule chosen for each conflict, and how they were found."""

    trajectories: list[Trajectory]
    choices: list[int]
    how: str
    grid_optimal: bool | None = None


@dataclass(frozen=True)
class Failure:
    """Why there is no plan. `proved` says that none exists in continuous time."""

    cause: Cause
    robots: list[int] = field(default_factory=list)
    proved: bool = False


def sojourns(problem: Problem, trajectories: list[Trajectory]) -> list[float]:
    pairs = zip(problem.journeys, trajectories, strict=True)
    return [trajectory.reaches(journey.exit_position) - journey.entry_time for journey, trajectory in pairs]


def objective(problem: Problem, found: Found | None) -> float:
    """Return the weighted mean sojourn time, or inf without a plan."""
    if found is None:
        return inf
    weights = [journey.weight for journey in problem.journeys]
    return float(np.average(sojourns(problem, found.trajectories), weights=weights))
