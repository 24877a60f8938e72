"""Continuous arrivals, planned window by window (paper IV-F)."""

from collections.abc import Callable
from dataclasses import replace
from math import floor

from intersection_manager.planning.problems import Problem, Trajectory
from intersection_manager.planning.results import Failure, Found


def by_windows(problem: Problem, window: float, solve: Callable[[Problem], Found | Failure]) -> Found | Failure:
    """Plan the robots that enter in each `window` seconds together, with those of earlier windows fixed."""
    numbers = [floor(journey.entry_time / window + 1e-9) for journey in problem.journeys]
    planned: dict[int, Trajectory] = {}
    choices: dict[int, int] = {}
    hows: list[str] = []
    for number in sorted(set(numbers)):
        new = [robot for robot, own in enumerate(numbers) if own == number]
        present = [robot for robot, run in planned.items() if run.time[-1] > number * window]
        places = {robot: place for place, robot in enumerate(new + present)}
        indices = []
        for index, conflict in enumerate(problem.conflicts):
            if max(numbers[robot] for robot in conflict.robots) != number:
                continue
            if all(robot in places for robot in conflict.robots):
                indices.append(index)
            else:  # the earlier one has left
                choices[index] = int(conflict.robots[0] in places)
                if choices[index] not in conflict.choices:
                    return Failure("window", new)
        own = (problem.conflicts[index] for index in indices)
        renumbered = [replace(each, robots=(places[each.robots[0]], places[each.robots[1]])) for each in own]
        fixed = {places[robot]: planned[robot] for robot in present}
        found = solve(Problem([problem.journeys[robot] for robot in places], renumbered, fixed))
        if isinstance(found, Failure):
            return Failure("time_limit" if found.cause == "time_limit" else "window", new)
        planned.update(zip(new, found.trajectories, strict=False))
        choices.update(zip(indices, found.choices, strict=True))
        hows.append(found.how)
    trajectories = [planned[robot] for robot in range(len(numbers))]
    return Found(trajectories, [choices[index] for index in range(len(choices))], "+".join(sorted(set(hows))))
