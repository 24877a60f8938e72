"""The fastest and the slowest that one robot can go, in continuous time."""

from math import sqrt

import numpy as np

from intersection_manager.planning.problems import Journey, Trajectory


def can_exit(journey: Journey) -> bool:
    """Say whether the way is long enough to reach the exit speed."""
    if journey.exit_speed is None:
        return True
    way, change = journey.exit_position - journey.entry_position, journey.exit_speed**2 - journey.entry_speed**2
    return -2 * journey.max_decel * way - 1e-9 <= change <= 2 * journey.max_accel * way + 1e-9


def fastest(journey: Journey) -> Trajectory:
    """Return the run that is furthest ahead at every time, and has the highest speed at every position."""
    a, b, start, end = journey.max_accel, journey.max_decel, journey.entry_speed, journey.exit_speed
    way = journey.exit_position - journey.entry_position
    square = start**2 + 2 * a * way if end is None else (2 * a * b * way + b * start**2 + a * end**2) / (a + b)
    peak = min(sqrt(square), journey.max_speed)
    end = peak if end is None else end
    cruise = way - (peak**2 - start**2) / (2 * a) - (peak**2 - end**2) / (2 * b)
    run = phases(journey, [((peak - start) / a, peak), (cruise / peak, peak), ((peak - end) / b, end)])
    run.position[-1] = journey.exit_position  # rounding must not leave a robot that stops there just short
    return run


def slowest(journey: Journey) -> Trajectory:
    """Return full braking from the entry."""
    return phases(journey, [(journey.entry_speed / journey.max_decel, 0.0)])


def phases(journey: Journey, steps: list[tuple[float, float]]) -> Trajectory:
    """Return the trajectory from the entry through phases, each a duration and the speed at its end."""
    kept = [step for step in steps if step[0] > 1e-9]
    time = np.cumsum([journey.entry_time, *(duration for duration, _ in kept)])
    speed = np.array([journey.entry_speed, *(speed for _, speed in kept)])
    position = journey.entry_position + np.concatenate([[0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)])
    return Trajectory(time, position, speed)
