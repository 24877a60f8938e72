"""Gives people their turn on crossings.

Someone who nears a crossing joins its region's order like a slow vehicle, as wide as the crossing. They wait at
the kerb until their plan takes them across unhindered. Vehicles that do not meet them never notice them.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from math import cos, hypot, inf, radians, sin

from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.geometry.footprints import Footprint, Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import STANDING, LanePath, Span, Vehicle, Zone
from intersection_manager.seam import PersonState

_KERB = 5.0  # the position of the kerb on a walker's path; nobody joins from further away
_EDGE = 0.25  # m before the kerb from which a walker is in the vehicles' way
_BERTH = 0.6  # m that vehicles keep clear before and behind a walker
_MARGIN = 0.2  # m that a turn is wider than its crossing, and by which a plan must lead on for someone to go
_STRIDE, _LEAD = 0.3, 0.5  # m that someone may go on after two steps, and s ahead of their plan that they set off
_QUICK = 50.0  # m/s², since people start and stop at once
_HURRY = 6  # someone in a vehicle's way is due earlier than it by the longest wait over this
_DAWDLE = 0.85  # the share of their pace that people keep on average
_URGENT = 0.85  # the share of the longest wait after which someone is due; slow vehicles may still have to clear
_PATIENCE = 2.0  # s that someone stands, though free to go, before vehicles stop waiting for them
# What a second of someone's delay counts beside a vehicle's. They stop several lanes for long, so it pays to let
# them gather at the kerb; once on the road they should not have to stop.
_WAITING, _STARTED, _IN_THE_WAY, _ON_THE_ROAD, _OVERDUE = 0.1, 0.5, 3.0, 50.0, 500.0


@dataclass(frozen=True, eq=False)
class _Way:
    """A crossing in one direction. `start` and `heading` are complex numbers."""

    lane: Lane
    path: LanePath
    start: complex
    heading: complex
    forwards: bool

    def seen(self, walker: PersonState) -> complex:
        """Return how far beyond the kerb someone is, and as the imaginary part how far beside the middle."""
        return (complex(*walker.place[:2]) - self.start) * self.heading.conjugate()

    def distance(self, walker: PersonState) -> float:
        place = self.seen(walker)
        return hypot(min(place.real, 0.0), max(abs(place.imag) - self.lane.width / 2, 0.0))

    def position(self, walker: PersonState) -> float:
        if walker.lane is not self.lane:
            return max(_KERB - self.distance(walker), 0.0)
        along = walker.position if self.forwards else self.lane.length - walker.position
        return _KERB + min(along, self.lane.length - _STRIDE)


@dataclass(eq=False)
class Turn:
    """Someone's place in a schedule. `going` says that their plan lets them go, and `since` when they first stood."""

    way: _Way
    schedule: Schedule
    slot: int
    going: bool = False
    since: float = inf
    stood: float = 0.0

    def on_it(self, walker: PersonState) -> bool:
        """Say whether the turn's footprint covers the walker."""
        lane, bent = self.way.lane, len(self.way.lane.shape) > 2
        return walker.lane is lane and (bent or abs(self.way.seen(walker).imag) <= lane.width / 2 - _MARGIN)


class Crossings:
    """`longest` is the longest that anyone has waited for one crossing."""

    def __init__(self, traffic: Traffic, max_wait: float) -> None:
        self._traffic, self._max_wait, self.longest, self.turns = traffic, max_wait, 0.0, dict[str, Turn]()
        self._schedules = {lane: v for k, v in traffic.schedules.items() for j in k.junctions for lane in j.crossings}
        self._lanes = {lane.edge.id: lane for lane in self._schedules}
        self._corners = {corner for lane in self._schedules for corner in lane.joins}
        self._ways = cache(lambda lane: [self._way(lane, forwards) for forwards in (True, False)])

    def update(self, held: Collection[str]) -> None:
        """Bring the schedules up to date with the people, of whom `held` were stopped. Call it before planning."""
        now, before, self.turns = self._traffic.now, self.turns, {}
        for name, walker in now.people.items():
            lane = self._lanes.get(now.sensors.next_edge(name)) if walker.lane in self._corners else walker.lane
            if lane is None or lane not in self._schedules:
                continue
            turn = before.pop(name) if name in before and before[name].way.lane is lane else self._join(walker, lane)
            if turn:
                self.turns[name], idle = turn, turn.going and walker.speed < STANDING and name not in held
                turn.stood = turn.stood + self._traffic.dt if idle else 0.0
                self._update(walker, turn)
        for turn in before.values():
            turn.schedule.remove(turn.slot)

    def waiting(self, exposed: Callable[[PersonState], bool]) -> list[str]:
        """Return who must stand. `exposed` says who is about to step where vehicles drive."""
        now, held = self._traffic.now, []
        for name, turn in self.turns.items():
            walker, car = now.people[name], turn.schedule.cars[turn.slot]
            turn.going = walker.lane is turn.way.lane
            if turn.going:
                continue
            position, top, hold = float(car["position"]), float(car["top"]), float(car["zones"][0, 0])
            steps = round((max(hold - position, 0.0) / top + _LEAD) / self._traffic.dt) + 1
            planned = turn.schedule.planned(turn.slot, steps)[0]
            turn.going = not car["stalled"] and planned > max(hold, position) + _MARGIN
            if not turn.going and (position >= hold - 1e-6 or exposed(walker)):
                held.append(name)
            if walker.speed < STANDING:
                turn.since = min(turn.since, now.time)
                self.longest = max(self.longest, now.time - turn.since)
        return held

    def hurry(self, name: str, due: float) -> None:
        """Favour someone who is in the way of a vehicle that should enter by `due`."""
        if turn := self.turns.get(name):
            car = turn.schedule.cars[turn.slot]
            earlier = min(car["due"], due - self._max_wait / _HURRY)
            turn.schedule.weigh(turn.slot, earlier, max(car["weight"], _IN_THE_WAY))

    def _way(self, lane: Lane, forwards: bool) -> _Way:
        shape = lane.shape if forwards else lane.shape[::-1]
        stations = lane.stations if forwards else lane.length - lane.stations[::-1]
        # The footprint's front runs ahead of the walker, also by what a faster one than expected gains in a step.
        line = Path(shape, stations + _KERB - _BERTH - self._traffic.dt)
        end = _KERB + lane.length
        path = LanePath((Leg(line, _KERB - _EDGE, end),), (Span(lane.id, 0, 0, 0),), end)
        start, second = (complex(*point) for point in line.points[:2, :2])
        return _Way(lane, path, start, (second - start) / abs(second - start), forwards)

    def _join(self, walker: PersonState, lane: Lane) -> Turn | None:
        ways, dt, schedule = self._ways(lane), self._traffic.dt, self._schedules[lane]
        if walker.lane is lane:
            heading = complex(sin(radians(walker.angle)), cos(radians(walker.angle)))
            way = max(ways, key=lambda way: (heading * way.heading.conjugate()).real)
        else:
            way = min(ways, key=lambda way: abs(way.seen(walker)))
            if way.distance(walker) > _KERB:
                return None
        top, entry = _DAWDLE * self._traffic.now.sensors.pace(walker.id), _KERB - _EDGE
        zone = Zone(max(entry - _STRIDE - 2 * top * dt, 0.0), entry, way.path.end)
        footprint, position = Footprint(2 * _BERTH + dt, lane.width + _MARGIN), way.position(walker)
        person = Vehicle(f"person {walker.id}", way.path, footprint, _QUICK, _QUICK, top, zones=(zone,), walks=True)
        position = position if walker.lane is lane else min(position, zone.hold)
        return Turn(way, schedule, schedule.add(offer(schedule, person, position, top)))

    def _update(self, walker: PersonState, turn: Turn) -> None:
        car, position, crossing = turn.schedule.cars[turn.slot], turn.way.position(walker), walker.lane is turn.way.lane
        if not (crossing or turn.going):  # SUMO may have moved them closer; they do not go on from there
            position = min(position, car["zones"][0, 0])
        stalled = turn.stood > _PATIENCE
        turn.schedule.locate(turn.slot, max(position, car["position"]) if crossing else position, stalled)
        due = inf if crossing else turn.since + _URGENT * self._max_wait
        weight = _ON_THE_ROAD if crossing else _STARTED if turn.going else _WAITING
        # Vehicles may be overdue too, and many more of them.
        turn.schedule.weigh(turn.slot, due, _OVERDUE if due < self._traffic.now.time else weight)
