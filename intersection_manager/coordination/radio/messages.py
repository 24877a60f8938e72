"""What goes over the air. Each message stands alone, so that the newest makes all earlier ones needless."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from intersection_manager.compiled import Floats, Ints
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Edge
from intersection_manager.safety.vehicles import Records
from intersection_manager.seam import Label, Spot, Status
from intersection_manager.seam.states import VehicleState, VehicleType


class Itinerary(NamedTuple):
    """What seldom changes. Each field is as `Sensors` would tell it."""

    route: Sequence[Edge]
    forks: Mapping[str, str]
    next_stop: Spot | None
    vehicle_type: VehicleType
    label: Label


class Report(NamedTuple):
    """From a vehicle, with noise in its `state`, `mileage` and the gap to its `leader`.

    `life` grows each time that a vehicle of this id appears.
    """

    life: int
    state: VehicleState
    status: Status
    itinerary: Itinerary
    mileage: float
    allowed_speed: float
    at_stop: bool
    leader: tuple[str, float] | None


class Farewell(NamedTuple):
    """A vehicle has left the road. Unless it still `exists`, it will not come back."""

    id: str
    time: float
    exists: bool


class Scene(NamedTuple):
    """A region's members in their order, as the manager estimates them. `least` is the state that each is sure of."""

    names: Sequence[str]
    cars: Records
    least: Floats
    pool: Floats


class Piece(NamedTuple):
    """A vehicle's `plan` in one region, step by step from the command's stamp. After that it brakes to a stop.

    It is at `place` in the `scene`. Each row of `bounds` holds the place of a leader, and the rule that binds it.
    `way` is a copy of `origin`, for the vehicle to keep up to date.
    """

    origin: int
    way: Traversal
    scene: Scene
    place: int
    plan: Floats
    bounds: Ints
    may_change: bool
    hurries: bool
    alarm: bool


class Command(NamedTuple):
    id: str
    stamp: float
    pieces: tuple[Piece, ...]
