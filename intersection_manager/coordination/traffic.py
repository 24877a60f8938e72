"""Which vehicle is in which region's schedule."""

from itertools import count
from math import inf
from typing import NamedTuple

from intersection_manager.control.board import Board
from intersection_manager.control.schedule import Offer, Schedule
from intersection_manager.coordination.causes import Causes, Offences
from intersection_manager.coordination.roster import Roster
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.regions import Region
from intersection_manager.seam import Observation, Setup, Spot
from intersection_manager.seam.fleet import Fleet
from intersection_manager.seam.states import VehicleState


class Entrance(NamedTuple):
    """`region` begins at `position`, measured along the vehicle's present lane and on beyond its end.

    The vehicle enters on `lane`, the first of `route`. `before` gives each earlier lane's start, measured alike.
    It is better left to its driver until its front is at `clear`, as long as it can stop by `latest`.
    """

    position: float
    region: Region
    lane: Lane
    route: tuple[Edge, ...]
    detour: Spot | None = None  # where it heads for, to pass a vehicle that has halted
    before: tuple[tuple[Lane, float], ...] = ()
    clear: float = -inf
    latest: float = inf
    via: Lane | None = None  # on which it is to leave its first edge

    def due(self, state: VehicleState, dt: float, lag: float = 0.0) -> bool:
        """Say whether a vehicle joins now: after one more step, and the radio's `lag`, it might be too late."""
        speed = state.speed + state.type.max_accel * dt
        stop = state.position + speed * (2 * dt + lag + speed / (2 * state.type.max_decel))
        return stop >= self.position and (state.position >= self.clear or stop >= self.latest)


class Track:
    """A vehicle from when it appears on a lane until it leaves one. `number` grows with each."""

    __slots__ = (
        "_fleet",
        "_state",
        "chose",
        "entrance",
        "id",
        "number",
        "route",
        "stuck",
        "traffic",
        "traversals",
        "tried",
    )

    def __init__(self, state: VehicleState, traffic: "Traffic | None" = None, number: int = 0) -> None:
        """Without a `traffic`, it keeps its state."""
        self.id, self.number, self.traffic, self._state = state.id, number, traffic, state
        self._fleet, self.traversals = traffic and traffic.fleet, list[Traversal]()
        self.entrance: Entrance | None = None  # of its next region
        self.route: str | None = None  # for which that was found, or None if it must be found again
        self.stuck = inf  # since when it has stood in a junction, or with free road ahead
        self.chose: Edge | None = None  # on which it last moved to a shorter queue
        self.tried = -inf  # when it last tried to

    @property
    def state(self) -> VehicleState:
        if (traffic := self.traffic) and traffic.fleet is not self._fleet:
            self._fleet, self._state = traffic.fleet, traffic.fleet[self.id]
        return self._state

    def end(self) -> None:
        self._state, self.traffic, self._fleet = self.state, None, None

    @property
    def shifting(self) -> bool:
        return any(traversal.shifting for traversal in self.traversals)

    @property
    def obstructs(self) -> bool:
        """Whether its body is in a junction where others may need to pass."""
        lane, position, length = self.state.lane, self.state.position, self.state.type.footprint.length
        return not lane.edge.start.plain and (lane.link is not None or position < length)

    @property
    def size(self) -> float:
        """The length that it takes up in a queue."""
        kind = self.state.type
        return kind.footprint.length + kind.min_gap


Member = tuple[Track, Traversal]


class Traffic:
    """`members` holds each region's vehicles by slot. `now` is the latest observation, and `fleet` its vehicles.

    The tracks that are `awake` need a look of their own in this step. All others are only rows of arrays.
    """

    now: Observation

    def __init__(self, setup: Setup, board: Board, schedules: dict[Region, Schedule]) -> None:
        self.board, self.fleet, self.roster, self.awake = board, Fleet.of(), Roster(), set[Track]()
        self._numbers, self._regions = count(), {each.number: region for region, each in schedules.items()}
        self.setup, self.dt, self.schedules = setup, setup.dt, schedules
        self.numbered = {each.number: each for each in schedules.values()}
        self.tracks: dict[str, Track] = {}
        self.members: dict[Region, dict[int, Member]] = {region: {} for region in schedules}
        self.halted: dict[Lane, list[VehicleState]] = {}  # members at a stop or stalled, as of the last period
        self.longest = 0.0  # m, of all vehicles so far
        self.causes = Causes()
        self.offences = Offences(self.causes)

    def update(self, observation: Observation) -> None:
        for state in observation.gone:
            self.drop(state.id)
        self.now, self.fleet, tracks = observation, observation.vehicles, self.tracks
        self.roster.follow(self.fleet)
        for state in (*observation.entered, *map(observation.vehicles.__getitem__, observation.retyped)):
            self.longest = max(self.longest, state.type.footprint.length)
            if state.old_lane is None:
                tracks[state.id] = Track(state, self, next(self._numbers))
            self.awake.add(track := tracks[state.id])
            for way in track.traversals:
                self.roster.place(way, state.lane)
        for name, act in observation.acts.items():
            self.causes.note(name, observation.time - self.dt, act)
        for name in (each.id for each in observation.strays):
            self.causes.note(name, observation.time - self.dt, "was placed beside the road by the script")
        for name in observation.retyped:
            self.causes.note(name, observation.time - self.dt, "changed its type or size")

    def age(self, name: str) -> float:
        """Return how old a vehicle's state is."""
        return self.now.time - self.now.statuses[name].time if name in self.now.statuses else 0.0

    def changes(self, name: str) -> str:
        """Say which of a vehicle's lane changes are ours to choose: "any", those "needed" for its route, or "none"."""
        return self.now.steered[name].changes if name in self.now.steered else "any"

    def reckoned(self, state: VehicleState, way: Traversal) -> float:
        """Return where on its way a vehicle is by now if it has kept its speed."""
        return way.position + state.speed * min(self.age(state.id), self.setup.radio.lasts)

    def slow(self, name: str, speed: float) -> None:
        """Lower the speed of a vehicle that has just been inserted."""
        self.fleet = self.fleet.slowed(name, speed)

    def busy(self) -> list[Region]:
        """Return the regions whose schedules are not empty."""
        return list(map(self._regions.__getitem__, self.board.busy()))

    def join(self, track: Track, traversal: Traversal, offer: Offer) -> None:
        schedule = self.schedules[traversal.region]
        traversal.slot, traversal.seen = schedule.add(offer), track.state
        self.roster.add(traversal, track.state, schedule.number)
        self._link(track, traversal)

    def leave(self, track: Track, traversal: Traversal) -> None:
        self._unlink(track, traversal)
        self.roster.remove(traversal)
        self.schedules[traversal.region].remove(traversal.slot)

    def _link(self, track: Track, traversal: Traversal) -> None:
        self.members[traversal.region][traversal.slot], traversal.carrier = (track, traversal), track
        track.traversals, track.route = [*track.traversals, traversal], None
        self.awake.add(track)

    def _unlink(self, track: Track, traversal: Traversal) -> None:
        track.traversals, track.route = [each for each in track.traversals if each is not traversal], None
        traversal.at, traversal.carrier = traversal.position, None
        del self.members[traversal.region][traversal.slot]
        self.awake.add(track)

    def drop(self, name: str) -> None:
        """Forget a vehicle that has arrived, or is removed, parked or being teleported."""
        if track := self.tracks.pop(name, None):
            self.release(track)
            self.awake.discard(track)
            track.end()

    def release(self, track: Track) -> None:
        while track.traversals:
            self.leave(track, track.traversals[0])
