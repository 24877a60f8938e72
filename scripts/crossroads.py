"""The paper's crossroads as `solve` instances: one lane each way, 3.2 m wide, with circular turns."""

import numpy as np

from intersection_manager import Instance, Robot

ARMS = {"S": 1, "E": 1j, "N": -1, "W": -1j}  # each turns the southern arm into this one
CAR = {"length": 5, "width": 2, "max_speed": 15, "max_accel": 4, "max_decel": 3}
BEFORE, AFTER = 67.0, 28.0  # m of region before and after the centre
_LANE, _STOP = 1.6, 7.2


def paths():
    angles = np.linspace(0, np.pi / 2, 9)
    shapes = {
        1: [*(_STOP * (1 - 1j) - (_STOP - _LANE) * np.exp(-1j * angles)), AFTER - _LANE * 1j],
        2: [_LANE + AFTER * 1j],
        3: [*(-_STOP * (1 + 1j) + (_STOP + _LANE) * np.exp(1j * angles)), -AFTER + _LANE * 1j],
    }
    names, found = list(ARMS), {}
    for index, (source, turn) in enumerate(ARMS.items()):
        for ahead, shape in shapes.items():
            points = np.round(turn * np.array([_LANE - BEFORE * 1j, *shape]), 3) + 0
            found[f"{source}-{names[(index + ahead) % 4]}"] = [(point.real, point.imag) for point in points]
    return found


def three_vehicles(priorities=()):
    """Section V-A."""
    starts = {"1": ("S-W", 0, 5), "2": ("W-E", 0, 15), "3": ("N-S", 25, 10)}
    robots = [
        Robot(name, path, **CAR, entry_position=position, entry_speed=speed, exit_speed=15)
        for name, (path, position, speed) in starts.items()
    ]
    return Instance({robot.path: paths()[robot.path] for robot in robots}, robots, 1, priorities)


def poisson(count, seed, rate=1.0, speed=1.0, accel=1.0):
    """Sections V-B and V-C: `rate` arrivals a second in all, at least 1.2 s apart on a lane.

    Entry speeds are normal, 12 ± 3 m/s, truncated to 10 to 15. `speed` and `accel` scale speeds and accelerations.
    """
    random, ways = np.random.default_rng(seed), paths()
    car = CAR | {"max_speed": 15 * speed, "max_accel": 4 * accel, "max_decel": 3 * accel}
    robots, last = [], dict.fromkeys(ARMS, -9.0)
    for index, time in enumerate(np.cumsum(random.exponential(1 / rate, count))):
        path = str(random.choice(list(ways)))
        last[path[0]] = max(time, last[path[0]] + 1.2)
        entry = next(value for value in random.normal(12, 3, 100) if 10 <= value <= 15)
        robots.append(
            Robot(
                str(index + 1), path, **car, entry_time=last[path[0]], entry_speed=entry * speed, exit_speed=15 * speed
            )
        )
    return Instance(ways, robots, 1)
