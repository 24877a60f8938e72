"""Whether trajectories keep a priority, exactly and at every instant."""

import numpy as np

from intersection_manager.geometry.collision_sets import Completed
from intersection_manager.planning.problems import Problem, Trajectory

TOLERANCE = 1e-4  # m; solvers meet their rows to about 1e-6


def intrusion(leader: Trajectory, follower: Trajectory, rule: Completed, entry: float, start: float) -> float:
    """Return how far the follower gets into the completed set, or at most 0 if it stays outside.

    The follower counts from time `entry`. The leader stands at position `start` until its own entry.
    """
    if rule.clear <= start:
        return 0.0
    cleared = leader.reaches(rule.clear - TOLERANCE)
    if cleared <= entry + 1e-9:
        return 0.0
    cleared = min(cleared, max(leader.time[-1], follower.time[-1]) + 1e4)
    if follower.at(np.array([cleared]))[0][0] <= rule.wait:
        return 0.0
    released = leader.reaches(rule.release - TOLERANCE) if rule.release > start else entry
    times = np.unique(np.clip(np.concatenate([leader.time, follower.time, [released, entry, cleared]]), entry, cleared))
    closing = follower.at(times)[1] - leader.at(times)[1]
    turns = np.flatnonzero((closing[:-1] > 0) & (closing[1:] < 0))
    times = np.concatenate([times, times[turns] + np.diff(times)[turns] * closing[turns] / -np.diff(closing)[turns]])
    ahead = np.clip(leader.at(times)[0], start, rule.clear)
    return float((follower.at(times)[0] - np.maximum(rule.wait, ahead - rule.offset)).max())


def broken(problem: Problem, trajectories: list[Trajectory], choices: list[int]) -> list[int]:
    """Return the indices of the conflicts whose chosen priority the trajectories do not keep."""
    found = []
    for index, (conflict, choice) in enumerate(zip(problem.conflicts, choices, strict=True)):
        leader, follower, rule = conflict.sides(choice)
        entry, start = problem.journeys[follower].entry_time, problem.journeys[leader].entry_position
        if intrusion(trajectories[leader], trajectories[follower], rule, entry, start) > 2 * TOLERANCE:
            found.append(index)
    return found
