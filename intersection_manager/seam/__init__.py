"""The seam to a simulator: an immutable observation comes out, and commands go in.

Units are metres and seconds. A place is a front centre as x, y and height, and an angle is in degrees clockwise
from north. Vehicles and people are named by their ids.
"""

from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from math import ceil, inf, log
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Edge, Lane, Network, Signal
from intersection_manager.seam.drives import Drive
from intersection_manager.seam.fleet import Fleet
from intersection_manager.seam.states import Place, VehicleState, VehicleType

Event = Literal["start", "load", "load state"]
EMERGENCY = "emergency"  # SUMO's class of vehicle
VEHICLE_CLASSES = frozenset(
    (
        "ignoring", "private", "emergency", "authority", "army", "vip", "pedestrian", "passenger", "hov", "taxi", "bus",
        "coach", "delivery", "truck", "trailer", "motorcycle", "moped", "bicycle", "evehicle", "tram", "rail_urban",
        "rail", "rail_electric", "rail_fast", "ship", "container", "cable_car", "subway", "aircraft", "wheelchair",
        "scooter", "drone", "custom1", "custom2",
    )
)  # fmt: skip
_SELDOM, _SILENCE = 1e-3, 2.0  # the chance that a command runs out, and s of lost ones for which it lasts at most
_SIREN = 50.0  # an emergency vehicle's weight, unless the user gives one
_BASE = 0.1  # m of lane that SUMO leaves behind a vehicle at its default place


class Mix(NamedTuple):
    """Who drives. A vehicle that is automated at one `share` is so at any greater, unless its type is always human."""

    share: float = 1.0
    human_types: frozenset[str] = frozenset()

    @property
    def mixed(self) -> bool:
        return self.share < 1 or bool(self.human_types)

    def automated(self, seed: int, name: str, kind: str) -> bool:
        """SUMO names a type that has been changed for one vehicle `type@vehicle`.

        >>> [Mix(share, frozenset({"bus"})).automated(1, "a", kind) for share in (0, 1) for kind in ("car", "bus@a")]
        [False, False, True, False]
        """
        drawn = int.from_bytes(blake2b(f"{seed} {name}".encode(errors="replace"), digest_size=6).digest())
        return drawn < self.share * 2**48 and kind.removesuffix(f"@{name}") not in self.human_types


class Reception(NamedTuple):
    """The radio: the most by which a message is late, the share that is lost, and the most that a position is off."""

    latency: float = 0.0
    loss: float = 0.0
    noise: float = 0.0
    dt: float = 0.0  # s between two messages

    @property
    def lasts(self) -> float:
        """For how long a command holds. It seldom runs out before the next one has arrived.

        >>> [round(Reception(*each, 0.0, 0.1).lasts, 2) for each in ((0, 0), (0.1, 0.1), (0.5, 0.3), (0, 1))]
        [0.0, 0.4, 1.1, 2.0]
        """
        lost = ceil(log(_SELDOM) / log(self.loss) - 1e-9) * self.dt if 0 < self.loss < 1 else self.loss * _SILENCE
        return self.latency + min(lost, _SILENCE)

    @property
    def age(self) -> float:
        """How old a report usually is when it has come back in a command, with noise counted as time.

        >>> [round(Reception(*each).age, 2) for each in ((0, 0, 0, 0.1), (0.5, 0.3, 1, 0.1), (0.5, 0, 0, 1))]
        [0.0, 0.74, 2.0]
        """
        late = max(self.latency, self.dt) + self.dt if self.latency else 0.0
        return late + 2 * self._lost + 0.05 * self.noise

    @property
    def lag(self) -> float:
        """The same as a region's plans allow for it."""
        return 1.3 * (self.latency + self._lost) + self.dt * bool(self.latency) + 0.2 * self.noise

    @property
    def _lost(self) -> float:
        """The time that is lost on average until a message gets through."""
        return min(self.dt * self.loss / max(1 - self.loss, _SELDOM), _SILENCE / 2)


class Weights(NamedTuple):
    """What a second of delay counts, `by` type or else by class. With `occupancy` it counts for each person aboard."""

    by: Mapping[str, float] = MappingProxyType({})
    occupancy: bool = False

    def of(self, label: "Label") -> float:
        usual = _SIREN if label.vehicle_class == EMERGENCY else 1.0
        weight = self.by.get(label.type, self.by.get(label.vehicle_class, usual))
        return weight * (max(label.occupants, 1) if self.occupancy else 1)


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
    sublane: float = 0.0  # the width of one, where vehicles may be anywhere across their lane
    seed_known: bool = True  # or else the simulator has drawn another
    mix: Mix = Mix()
    radio: Reception = Reception()
    crash_gap: float = 0.0  # the share of a follower's `min_gap` within which the simulator sees a collision on a lane
    version: str = ""  # of the simulator


class Label(NamedTuple):
    type: str
    vehicle_class: str
    occupants: int


class Status(NamedTuple):
    """What a vehicle says of itself over a radio, at `time`.

    It follows the command with the `stamp`, if any, and can stay clear of all the leaders in it but those `unkept`.
    `breach` holds the events of `tracking` by which it has lately broken the promise's terms.
    """

    time: float
    stamp: float = -inf
    unkept: frozenset[str] = frozenset()
    stalled: bool = False
    breach: int = 0


class PersonState(NamedTuple):
    """Someone on foot. `top_speed` is the highest seen."""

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


class Steering(NamedTuple):
    """What a user's script does with a vehicle. An `unbound` one cannot be slowed by us."""

    speed: float | None = None  # that it asks for in the next step
    unbound: bool = False
    placed: bool = False  # whether it has put the vehicle where it is
    changes: Literal["any", "needed", "none"] = "any"  # of lane, that it leaves to us
    act: str = ""  # in words, if it has just done something for which no priority allows


class Stray(NamedTuple):
    """A vehicle that a script has put beside all lanes, or across one."""

    id: str
    footprint: Footprint
    place: Place
    angle: float
    speed: float


class Crash(NamedTuple):
    """Two that the simulator takes to have collided. Unless it is sure of `contact`, they may only have come close."""

    collider: str
    victim: str
    closing: float  # m/s
    contact: bool


class Spot(NamedTuple):
    """Where a front is to be, such as at a scheduled stop."""

    lane: Lane
    position: float


class Start(NamedTuple):
    """`edge` and `lane` are None where SUMO chooses. `position` is a number, or the word for SUMO's rule."""

    edge: str | None
    lane: int | None
    position: float | str
    speed: float | None  # if it is a number
    checks: frozenset[str]
    sideways: bool  # whether it may be off the middle of its lane
    choice: str = ""  # SUMO's word for how it chooses the lane
    stops: bool = False  # whether it may have a stop

    def front(self, length: float, lane_length: float) -> float | None:
        """Return the position of a vehicle's front, or None if that depends on chance, traffic or a stop.

        >>> [Start(None, None, at, None, frozenset(), False).front(5, 80) for at in ("base", -30, 99, "free")]
        [5.1, 50, 80, None]
        """
        if isinstance(self.position, str):
            return min(length + _BASE, lane_length) if self.position == "base" else None
        return min(self.position + lane_length * (self.position < 0), lane_length)


class Site(NamedTuple):
    """Where vehicles of one size may be inserted: on any of `lanes`, at `front` or else anywhere."""

    lanes: tuple[Lane, ...]
    front: float | None
    footprint: Footprint
    min_gap: float
    patient: bool = True  # whether their insertion can be put off
    wary: bool = True  # whether the simulator leaves room for those who come from behind on the same lane
    emergency: bool = False  # whether they are emergency vehicles
    braking: float = 0.0  # m within which those who cannot wait can stop, from the speed at which they appear


class Departure(NamedTuple):
    """The vehicles that wait for one site, or soon will, in their queue's order and each with its due time.

    One that the simulator has yet to make has an empty name.
    """

    site: Site
    dues: Mapping[str, float]


class Sensors(Protocol):
    """The part of an observation that is read only on demand. Asking changes nothing in the simulator."""

    def route(self, name: str) -> Sequence[Edge]:
        """Return the route from the edge that a vehicle is on, or has just left if it is in a junction."""

    def forks(self, name: str) -> Mapping[str, str]:
        """Return the id of the lane with which a vehicle's driver will follow each lane, as far as is known."""

    def route_id(self, name: str, /) -> str: ...
    def sizes(self) -> Iterable[tuple[str, Footprint]]:
        """Return the class and the body of each type of vehicle that the scenario has defined so far."""

    def stops(self, name: str) -> Sequence[Spot]:
        """Return the stops at which a vehicle has yet to halt, or to end its halt."""

    def next_stop(self, name: str) -> Spot | None: ...
    def at_stop(self, name: str) -> bool: ...
    def indicator(self, name: str) -> str:
        """Return "left", "right" or "both", or nothing while it is off."""

    def light(self, signal: Signal) -> str:
        """Return SUMO's letter for what a signal shows."""

    def vehicle_type(self, name: str) -> VehicleType: ...
    def label(self, name: str) -> Label: ...
    def allowed_speed(self, name: str, /) -> float: ...
    def speed_factor(self, name: str, /) -> float: ...
    def speed_limit(self, lane: Lane) -> float: ...
    def mileage(self, name: str) -> float: ...
    def waiting_to_depart(self, edge: Edge) -> int: ...
    def exists(self, name: str) -> bool: ...
    def start(self, name: str) -> Start | None: ...
    def departures(self, notice: float) -> Sequence[Departure]:
        """Return who is due within `notice`. An emergency vehicle is told of earlier.

        The same object comes again only while nothing in it has changed, and nobody is due in the next step.
        """

    def leaving_parking(self) -> Sequence[Departure]:
        """Return who comes out of a parking place in the next step, and can be kept there."""

    def signs(self) -> Iterable[Lane]:
        """Return the lanes whose limits the scenario changes."""

    def rerouter(self, edge: Edge) -> float | None:
        """Return the position from which routes no longer change, on an edge where the scenario changes them."""

    def reroutes_itself(self, name: str) -> bool:
        """Say whether a vehicle seeks faster routes by itself, and no script can have given it one."""

    def leader(self, name: str, reach: float) -> tuple[str, float] | None:
        """Return the vehicle ahead and the gap beyond `min_gap`, looking at least `reach` and a braking distance."""

    def leaders(self, names: Iterable[str]) -> Iterable[tuple[str, float] | None]:
        """Do that for automated vehicles with no `reach`. An empty id stands for nobody too."""

    def neighbours(self, name: str, *, right: bool, ahead: bool, blocking: bool) -> Sequence[tuple[str, float]]:
        """Return the nearest on the next lane with their gaps: all, or those that a driver would not cut in on."""

    def follow_speed(self, name: str, speed: float, gap: float, pace: float, decel: float, leader: str, /) -> float:
        """Return the next speed that a vehicle's own model would allow behind a leader of that `pace` and `decel`."""

    def has_people(self) -> bool:
        """Say whether the scenario's files name anyone who may walk."""

    def next_edge(self, person: str) -> str: ...
    def pace(self, person: str) -> float: ...
    def footpath(self, person: str) -> Sequence[Edge] | None:
        """Return the normal edges that someone has yet to enter, or None if they are not walking."""

    def patient(self, time: float, place: Spot) -> Sequence[str]:
        """Return those who are to set out at a time and place, if they can be kept back."""

    def intended_walk(self, name: str) -> tuple[Sequence[Edge], float]:
        """Return the edges that one of those will walk along, and their last position."""

    def routed_way(self, name: str) -> float:
        """Return the metres that the simulator's router counts for that walk."""

    def newcomers(self, notice: float) -> Sequence[tuple[float, Spot]]:
        """Return when and where people will set out within `notice`, as far as is known."""


def following(sensors: Sensors, name: str, speed: float, leader: VehicleState, gap: float) -> float:
    return sensors.follow_speed(name, speed, gap, leader.speed, leader.type.max_decel, leader.id)


class Observation(NamedTuple):
    """All that is on a lane after one step. A vehicle that is replaced or teleported is both `gone` and new."""

    time: float
    vehicles: Fleet
    people: Mapping[str, PersonState]
    sensors: Sensors
    gone: Sequence[VehicleState] = ()
    entered: Sequence[VehicleState] = ()  # those that are new, or on a new lane
    inserted: frozenset[str] = frozenset()  # new, and with a speed that can still be chosen
    retyped: frozenset[str] = frozenset()  # with another type or size than before
    teleported: Sequence[str] = ()
    pausing: frozenset[str] = frozenset()  # known to go on by themselves
    departed: Sequence[str] = ()  # on a lane in the step in which they set out
    steered: Mapping[str, Steering] = MappingProxyType({})
    strays: Sequence[Stray] = ()
    acts: Mapping[str, str] = MappingProxyType({})  # what a script has just done to whom, beyond any priority
    crashes: Sequence[Crash] = ()  # after which it may have taken a vehicle away, so that no pose shows them
    closures: frozenset[Lane] = frozenset()  # the lanes that have just been closed to some vehicles, or opened
    statuses: Mapping[str, Status] = MappingProxyType({})  # of those whose states have come over a radio


class Commands(NamedTuple):
    """What holds for one step. A vehicle without a drive is its driver's again, and people not `held` walk on."""

    drives: Mapping[str, Drive] = MappingProxyType({})
    lane_changes: Mapping[str, Lane] = MappingProxyType({})
    offsets: Mapping[str, float] = MappingProxyType({})  # at which those changes end, with sublanes
    routes: Mapping[str, Sequence[Edge]] = MappingProxyType({})  # that those keep whose new ones were refused
    depart_speeds: Mapping[str, float] = MappingProxyType({})  # for vehicles just inserted
    postponed: Sequence[str] = ()  # due, and not to be inserted in the next step
    hindered: Sequence[str] = ()  # the same for those who cannot be put off, if any vehicle is ahead on their route
    admitted: Sequence[str] = ()  # to be inserted whoever is in the junction ahead, since they hold a grant
    kept_parked: Sequence[str] = ()
    held: Sequence[str] = ()
    kept_back: Sequence[str] = ()  # people who are not to set out yet
    setting_out: Sequence[str] = ()  # people who are to do so now, along the edges that `intended_walk` has told
    trusting: Sequence[str] = ()  # people who are to heed no vehicle
    interlocked: bool = False  # whether an interlocking decides. Others may then depart before those postponed
    lights: Mapping[Signal, str] = MappingProxyType({})  # those that change, to SUMO's letters


class Simulator(Protocol):
    setup: Setup
    sensors: Sensors

    def sense(self) -> Observation: ...
    def apply(self, commands: Commands) -> None: ...
