"""Small instances for tests."""

import numpy as np

from intersection_manager import Instance, Robot

PATHS = {
    "east": [(-40, 0), (20, 0)],
    "north": [(0, -40), (0, 20)],
    "fork": [(-40, 0), (-4, 0), (-1, 1), (0, 4), (0, 20)],
    "twice": [(8, 35), (8, -8), (-12, -8), (-12, 10)],
    "west": [(15, 30), (15, 0), (5, 0), (5, -15)],
}


def robot(name, path, **changes):
    limits = {"length": 5, "width": 2, "max_speed": 10, "max_accel": 4, "max_decel": 3, "entry_speed": 10}
    return Robot(name, path, **limits | changes)


def crossing(priorities=(), **changes):
    """Two robots that reach a square crossing together at 10 m/s, with 65 m to go."""
    return Instance(PATHS, [robot("a", "east"), robot("b", "north", **changes)], 1, priorities)


def mixed(seed, count):
    """Robots of any size and limits, moving or at rest, at the start or inside, now or later."""
    random = np.random.default_rng(seed)
    robots = []
    for index in range(count):
        top = random.uniform(6, 14)
        robots.append(
            Robot(
                f"r{index}",
                str(random.choice(list(PATHS))),
                *(random.uniform(2, 7), random.uniform(1, 2.4), top, random.uniform(1.5, 4), random.uniform(2, 6)),
                entry_speed=random.choice([0, random.uniform(0, top), top]),
                entry_time=random.choice([0, random.uniform(0, 5), index * 1.5]),
                entry_position=random.choice([0, 0, random.uniform(0, 35)]),
                exit_speed=[None, None, top, top / 2, 0][random.integers(5)],
                weight=random.choice([1, 1, 3]),
            )
        )
    return Instance(PATHS, robots, random.choice([0, 1]))


def traffic(seed, count):
    """Equal cars that arrive at speed, as in the paper."""
    random = np.random.default_rng(seed)
    times, robots = {}, []
    for index in range(count):
        path = str(random.choice(["east", "north", "fork"]))
        time = times[PATHS[path][0]] = times.get(PATHS[path][0], -1.2) + 1.2 + random.exponential(0.5)
        robots.append(robot(f"r{index}", path, entry_time=time, entry_speed=random.uniform(6, 10), exit_speed=10))
    return Instance(PATHS, robots, 1)
