"""Write the instances in examples/ again."""

from pathlib import Path

from crossroads import three_vehicles

from intersection_manager import Instance, Robot

FOLDER = Path(__file__).parents[1] / "examples"
PICKER = {"length": 0.8, "width": 0.6, "max_speed": 2.0, "max_accel": 1.0, "max_decel": 1.5}
CARRIER = {"length": 1.6, "width": 1.1, "max_speed": 1.2, "max_accel": 0.5, "max_decel": 0.8}


def warehouse():
    """Twenty robots leave their bays on both sides of a hall, and cross it on one-lane aisles 6 m apart.

    Each crosses over to another aisle on the way, and leaves through a door between two bays.
    """
    paths, robots = {}, []
    for side, (near, far) in {"west": (0, 30), "east": (30, 0)}.items():
        outwards = 1 if near else -1
        for bay in range(10):
            name, aisle = f"{side}-{bay}", 6 * (bay // 2)
            depth = near + outwards * (3 + 3 * (bay % 2))
            turn, other = 6 * (1 + (3 * bay + bool(near)) % 4), 6 * ((2 * bay + 1 + bool(near)) % 5)
            middle = [(turn, aisle), (turn, other)] if other != aisle else []
            paths[name] = [(depth, aisle + 2.5), (depth, aisle), *middle, (far, other), (far, other - 2.5)]
            robots.append(Robot(name, name, **(CARRIER if bay % 3 == 0 else PICKER), entry_speed=0))
    return Instance(paths, robots, following_distance=0.3)


three_vehicles().write(FOLDER / "three_vehicles.json")
warehouse().write(FOLDER / "warehouse.json")
