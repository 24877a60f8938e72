"""Gives people their turn on crossings.

Someone who nears a crossing joins its region's order like a slow vehicle, as wide as the crossing. They wait at
the kerb until their plan takes them across unhindered. Vehicles that do not meet them never notice them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import cos, hypot, inf, radians, sin

from intersection_manager.control.joining import seat
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Footprint, Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import LanePath, Span, Vehicle, Zone
from intersection_manager.simulation.people import People, Walker
from intersection_manager.simulation.traffic import Traffic

_KERB = 5.0  # the position of the kerb on a walker's path; nobody joins from further away
_EDGE = 0.25  # m before the kerb from which a walker is in the vehicles' way
_BERTH = 0.6  # m that vehicles keep clear before and behind a walker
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

    def seen(self, walker: Walker) -> complex:
        """Return how far beyond the kerb someone is, and as the imaginary part how far beside the middle."""
        return (complex(*walker.place[:2]) - self.start) * self.heading.conjugate()

    def distance(self, walker: Walker) -> float:
        place = self.seen(walker)
        return hypot(min(place.real, 0.0), max(abs(place.imag) - self.lane.width / 2, 0.0))


@dataclass(eq=False)
class Turn:
    """Someone's place in a schedule. `going` says that their plan lets them go, and `since` when they first stood."""

    way: _Way
    schedule: Schedule
    slot: int
    going: bool = False
    since: float = inf
    stood: float = 0.0

    def on_it(self, walker: Walker) -> bool:
        """Say whether the turn's footprint covers the walker."""
        way = self.way
        return walker.lane is way.lane and (
            len(way.lane.shape) > 2 or abs(way.seen(walker).imag) <= way.lane.width / 2 - 0.2
        )


class Crossings:
    """`longest` is the longest that anyone has waited for one crossing."""

    def __init__(self, traffic: Traffic, people: People, schedules: dict[Lane, Schedule], max_wait: float) -> None:
        """`schedules` gives the schedule of each crossing."""
        self._traffic, self._people, self.max_wait = traffic, people, max_wait
        self._schedules, self._lanes = schedules, {lane.edge.id: lane for lane in schedules}
        self._corners = {corner for lane in schedules for corner in lane.joins}
        self._ways = cache(lambda lane: [self._way(lane, forwards) for forwards in (True, False)])
        self.turns: dict[Walker, Turn] = {}
        self.longest = 0.0

    def observe(self) -> None:
        """Bring the schedules up to date with the people. Call it before planning."""
        before, self.turns = self.turns, {}
        for walker in self._people.walkers.values():
            lane: Lane | None = walker.lane
            if lane in self._corners:
                lane = self._lanes.get(self._traffic.sumo.person.getNextEdge(walker.id))
            if lane not in self._schedules:
                continue
            turn = before.get(walker)
            if turn and turn.way.lane is lane:
                del before[walker]
            elif not (turn := self._join(walker, lane)):
                continue
            self.turns[walker] = turn
            self._update(walker, turn)
        for turn in before.values():
            turn.schedule.remove(turn.slot)

    def waiting(self, exposed: Callable[[Walker], bool]) -> list[Walker]:
        """Return who must stand. Call it after planning. `exposed` says who is about to step where vehicles drive."""
        now, dt, held = self._traffic.time, self._traffic.dt, []
        for walker, turn in self.turns.items():
            schedule, car = turn.schedule, turn.schedule.cars[turn.slot]
            position, top, hold = float(car["position"]), float(car["top"]), float(car["zones"][0, 0])
            if walker.lane is turn.way.lane:
                turn.going = True
            elif car["stalled"]:
                turn.going = False
            else:
                there, _ = schedule.planned(turn.slot, round((max(hold - position, 0.0) / top + 0.5) / dt))
                turn.going = there > max(hold, position) + 0.2
            if car["command"] < top - 1e-3 or (not turn.going and (position >= hold - 1e-6 or exposed(walker))):
                held.append(walker)
            turn.stood = turn.stood + dt if turn.going and walker.speed < 0.1 and held[-1:] != [walker] else 0.0
            if walker.lane is not turn.way.lane and walker.speed < 0.1:
                turn.since = min(turn.since, now)
                self.longest = max(self.longest, now - turn.since)
        return held

    def hurry(self, walker: Walker, due: float) -> None:
        """Favour someone who is in the way of a vehicle that should enter by `due`."""
        if turn := self.turns.get(walker):
            car = turn.schedule.cars[turn.slot]
            car["weight"], car["due"] = (max(car["weight"], _IN_THE_WAY), min(car["due"], due - self.max_wait / 6))

    def _way(self, lane: Lane, forwards: bool) -> _Way:
        shape, stations = (
            (lane.shape, lane.stations) if forwards else (lane.shape[::-1], lane.length - lane.stations[::-1])
        )
        # The footprint's front runs ahead of the walker, also by what a faster one than expected gains in a step.
        line = Path(shape, stations + _KERB - _BERTH - self._traffic.dt)
        end = _KERB + lane.length
        path = LanePath((Leg(line, _KERB - _EDGE, end),), (Span(lane.id, 0, 0, 0),), end)
        start, second = (complex(*point) for point in line.points[:2, :2])
        return _Way(lane, path, start, (second - start) / abs(second - start), forwards)

    def _join(self, walker: Walker, lane: Lane) -> Turn | None:
        ways, dt, schedule = self._ways(lane), self._traffic.dt, self._schedules[lane]
        if walker.lane is lane:
            heading = complex(sin(radians(walker.angle)), cos(radians(walker.angle)))
            way = max(ways, key=lambda way: (heading * way.heading.conjugate()).real)
        else:
            way = min(ways, key=lambda way: abs(way.seen(walker)))
            if way.distance(walker) > _KERB:
                return None
        top, entry = _DAWDLE * self._people.pace(walker), _KERB - _EDGE
        zone = Zone(max(entry - 0.3 - 2 * top * dt, 0.0), entry, way.path.end)
        footprint = Footprint(2 * _BERTH + dt, lane.width + 0.2)
        person = Vehicle(f"person {walker.id}", way.path, footprint, 50, 50, top, zones=(zone,), walks=True)
        position = self._position(walker, way)
        return Turn(
            way, schedule, seat(schedule, person, position if walker.lane is lane else min(position, zone.hold), top)[0]
        )

    def _position(self, walker: Walker, way: _Way) -> float:
        if walker.lane is not way.lane:
            return max(_KERB - way.distance(walker), 0.0)
        along = float(self._traffic.sumo.person.getLanePosition(walker.id))
        return _KERB + min(along if way.forwards else way.lane.length - along, way.lane.length - 0.3)

    def _update(self, walker: Walker, turn: Turn) -> None:
        car, position = turn.schedule.cars[turn.slot], self._position(walker, turn.way)
        crossing = walker.lane is turn.way.lane
        if not (crossing or turn.going):  # SUMO may have moved them closer; they do not go on from there
            position = min(position, car["zones"][0, 0])
        car["position"] = max(position, car["position"]) if crossing else position
        car["weight"] = _ON_THE_ROAD if crossing else _STARTED if turn.going else _WAITING
        car["due"] = inf if crossing else turn.since + _URGENT * self.max_wait
        if car["due"] < self._traffic.time:  # vehicles may be overdue too, and many more of them
            car["weight"] = _OVERDUE
        car["stalled"] = turn.going and turn.stood > _PATIENCE
