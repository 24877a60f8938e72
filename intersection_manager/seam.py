"""The seam to a simulator: an immutable observation comes out, and commands go in.

Units are metres and seconds. A place is a front centre as x, y and height, and an angle is in degrees clockwise
from north. Vehicles and people are named by their ids.
"""

from collections.abc import Mapping, Sequence
from math import inf
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Edge, Lane, Network

Place = tuple[float, float, float]
Event = Literal["start", "load", "load state"]


class Setup(NamedTuple):
    """What holds from one event to the next. `euler` is the update that moves at a step's final speed."""

    network: Network
    dt: float
    euler: bool = False
    gradual: bool = False  # whether vehicles change lane bit by bit
    teleports: bool = False  # whether the simulator clears jams away
    midway: bool = False  # whether commands take effect before the observed step's outputs are written
    seed: int = 0
    begin: float = 0.0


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


class PersonState(NamedTuple):
    """Someone on foot. `top_speed` is the highest seen, and `sidewalk` the last road if that was one."""

    id: str
    length: float
    width: float
    lane: Lane
    position: float
    speed: float
    place: Place
    angle: float
    top_speed: float
    waited: float
    sidewalk: Lane | None


class Spot(NamedTuple):
    """Where a front is to be, such as at a scheduled stop."""

    lane: Lane
    position: float


class Sensors(Protocol):
    """The part of an observation that is read only on demand. Asking changes nothing in the simulator."""

    def route(self, name: str) -> Sequence[Edge]:
        """Return the route from the edge that a vehicle is on, or has just left if it is in a junction."""

    def forks(self, name: str) -> Mapping[str, str]:
        """Return the id of the lane with which a vehicle's driver will follow each lane, as far as is known."""

    def next_stop(self, name: str) -> Spot | None: ...
    def at_stop(self, name: str) -> bool: ...
    def vehicle_type(self, name: str) -> VehicleType: ...
    def allowed_speed(self, name: str) -> float: ...
    def speed_limit(self, lane: Lane) -> float: ...
    def mileage(self, name: str) -> float: ...
    def waiting_to_depart(self, edge: Edge) -> int: ...
    def exists(self, name: str) -> bool: ...
    def may_withdraw(self, name: str) -> bool: ...
    def leader(self, name: str, reach: float) -> tuple[str, float] | None:
        """Return the vehicle ahead and the gap beyond `min_gap`, looking at least `reach` and a braking distance."""

    def neighbours(self, name: str, *, right: bool, ahead: bool, blocking: bool) -> Sequence[tuple[str, float]]:
        """Return the nearest on the next lane with their gaps: all, or those that a driver would not cut in on."""

    def follow_speed(self, name: str, speed: float, leader: VehicleState, gap: float) -> float:
        """Return the next speed that a vehicle's own car-following model would allow."""

    def next_edge(self, person: str) -> str: ...
    def pace(self, person: str) -> float: ...
    def may_step_back(self, person: str) -> bool: ...
    def newcomers(self, notice: float) -> Sequence[tuple[float, Spot]]:
        """Return when and where people will set out within `notice`, as far as is known."""


class Observation(NamedTuple):
    """All that is on a lane after one step. A vehicle that is replaced or teleported is both `gone` and new."""

    time: float
    vehicles: Mapping[str, VehicleState]
    people: Mapping[str, PersonState]
    sensors: Sensors
    gone: Sequence[VehicleState] = ()
    entered: Sequence[VehicleState] = ()  # those that are new, or on a new lane
    inserted: frozenset[str] = frozenset()  # new, and with a speed that can still be chosen
    retyped: frozenset[str] = frozenset()  # with another type or size than before
    teleported: Sequence[str] = ()
    placed: frozenset[str] = frozenset()  # put on the next lane at once, although lane changes are gradual
    pausing: frozenset[str] = frozenset()  # known to go on by themselves


class Drive(NamedTuple):
    """A vehicle's speed at the end of the next step, or None for its driver's own."""

    speed: float | None
    right_of_way: bool = False  # whether it ignores the junction's rules
    emergency: bool = False  # whether it may brake harder than its `max_decel`
    following: float = inf  # what its own car-following model allows
    keeps_lane: bool = True  # whether it keeps to the middle of its lane until told to change
    blind: bool = False  # whether it ignores other vehicles and speed limits


class Commands(NamedTuple):
    """What holds for one step. A vehicle without a drive is its driver's again, and people not `held` walk on."""

    drives: Mapping[str, Drive] = MappingProxyType({})
    lane_changes: Mapping[str, Lane] = MappingProxyType({})
    depart_speeds: Mapping[str, float] = MappingProxyType({})  # for vehicles just inserted
    withdrawals: Sequence[str] = ()  # just inserted, and to wait off the road
    returns: Sequence[str] = ()  # withdrawn, and to start from rest where they were inserted
    held: Sequence[str] = ()
    steps_back: Mapping[str, Spot] = MappingProxyType({})


class Simulator(Protocol):
    setup: Setup

    def sense(self) -> Observation: ...
    def apply(self, commands: Commands) -> None: ...
