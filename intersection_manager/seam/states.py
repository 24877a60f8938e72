"""One vehicle, as the simulator reports it."""

from typing import NamedTuple

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Lane

Place = tuple[float, float, float]


class VehicleType(NamedTuple):
    vehicle_class: str
    footprint: Footprint
    max_accel: float
    max_decel: float
    max_speed: float
    speed_factor: float
    min_gap: float
    headway: float
    emergency_decel: float
    wary: bool = False  # whether its car-following model brakes for a short gap even behind a faster leader
    lateral_speed: float = 1.0
    lateral_accel: float = 1.0
    human: bool = False  # whether a person drives: it then takes no command, and its route and stops are not told
    blue_light: bool = False  # whether the simulator lets its driver pass red lights and ignore the right of way


class Side(NamedTuple):
    """How far a front is from the middle of its lane, how fast that changes, and by how many radians the body is askew.

    All count towards the lanes of higher index.
    """

    offset: float = 0.0
    drift: float = 0.0
    skew: float = 0.0


class VehicleState(NamedTuple):
    """`route` changes when its route does. `old_lane` is that of the step before, and None for a new vehicle."""

    id: str
    type: VehicleType
    route: str
    lane: Lane
    position: float
    speed: float
    place: Place
    angle: float
    old_lane: Lane | None
    old_speed: float
    side: Side = Side()
