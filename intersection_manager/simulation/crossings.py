"""Gives people their turn on crossings, and keeps them and vehicles apart at the corners.

A crossing that people ask for joins its region's order like a vehicle that covers all of it. They are let
on once the supervisor lets that vehicle go, and it stays in the order until they have left. Vehicles that
do not touch the crossing never notice it.
"""

from dataclasses import dataclass, field
from math import hypot, inf, radians

import numpy as np
import shapely

from intersection_manager.control.bystanders import give_way
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.vehicles import Course, Gate, Span, Vehicle
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.simulation.network import Lane
from intersection_manager.simulation.people import People, Walker
from intersection_manager.simulation.signals import Signals
from intersection_manager.simulation.traffic import Traffic

_SIDEWALK = 12.0  # m of each sidewalk that a turning vehicle may sweep over
_LEAP = 0.8  # m that SUMO may move someone sideways at once, where a path bends or two lanes meet
_TURN = 30.0  # the length of a turn's course; its speed sets how long the turn is expected to take
_OPEN = 5.0  # s for which a turn lets people on while a vehicle waits
_WEIGHT = 0.2  # a turn stops several lanes for long, so it pays to let people gather
_PACE = 1.1  # m/s expected of someone not yet seen walking


@dataclass(eq=False)
class _Crossing:
    """`asking` and `present` are slots in the fleet: a turn that is waited for, and one that is running."""

    lane: Lane
    fleet: Fleet
    course: Course
    asking: int | None = None
    present: int | None = None
    opened: float = -inf
    askers: list[Walker] = field(default_factory=list)
    remaining: float = 0.0  # s until the last of those on it should have left


class Crossings:
    """`longest` is the longest that anyone has stood at a crossing."""

    def __init__(
        self, traffic: Traffic, people: People, fleets: dict[Fleet, list[Lane]], signals: Signals, max_wait: float
    ) -> None:
        """`fleets` gives the crossings and walking areas of each fleet's junctions."""
        self._traffic, self._people, self._signals, self._max_wait = traffic, people, signals, max_wait
        self._person = traffic.sumo.person
        self._crossings: dict[str, _Crossing] = {}  # by edge
        self._fleets: dict[Lane, list[tuple[Fleet, float, float]]] = {}  # with the lane positions that concern each
        self._active: dict[_Crossing, None] = {}
        self._held: dict[Walker, float] = {}
        self._since: dict[Walker, float] = {}
        self._blockers: set[Walker] = set()
        self._closed: dict[tuple[Lane, str], float] = {}  # since when a corner is closed, and for which vehicle
        self._wary: list[Fleet] = []
        self.longest = 0.0
        for fleet, lanes in fleets.items():
            for lane in lanes:
                self._fleets[lane] = [(fleet, -inf, inf)]
                for way in (way for way in lane.joins if way.edge.function == "normal" and way.footway):
                    zone = (way.length - _SIDEWALK, inf) if way.edge.end is lane.edge.end else (-inf, _SIDEWALK)
                    self._fleets.setdefault(way, []).append((fleet, *zone))
                if lane.edge.function == "crossing":
                    area = shapely.LineString(lane.shape[:, :2]).buffer(lane.width / 2 + 0.3, cap_style="flat")
                    self._crossings[lane.edge.id] = _Crossing(
                        lane, fleet, Course((), (Span(lane.id, 0, 0, 0),), _TURN, area)
                    )

    def step(self) -> None:
        """Call it after the vehicles' states are in, and before planning."""
        if not (self._people.walkers or self._active or self._wary or self._held):
            return
        for crossing in self._active:
            crossing.askers, crossing.remaining = [], 0.0
        walkers = [walker for walker in self._people.walkers.values() if walker.lane in self._fleets]
        near = {walker: wanted for walker in walkers if (wanted := self._locate(walker))}
        for crossing in list(self._active):
            self._update(crossing)
        now, since = self._traffic.time, self._since
        closed = {walker: crossing for walker, crossing in near.items() if not self._open(crossing)}
        self._since = {walker: since.get(walker, now) for walker in closed}
        self.longest = max([self.longest, *(now - time for time in self._since.values())])
        self._hold([*closed, *self._in_danger(walkers)])

    def release(self) -> None:
        self._hold([])

    def _hold(self, walkers: list[Walker]) -> None:
        """Stop `walkers`, and give the others their own speed back."""
        before, self._held = self._held, {}
        for walker in dict.fromkeys(walkers):
            self._held[walker] = before.pop(walker, 0.0) or self._person.getMaxSpeed(walker.id)
            self._person.setSpeed(walker.id, 1e-4)  # at exactly 0, SUMO can lose track of a walker
        for walker, speed in before.items():
            if walker.id in self._people.walkers:
                self._person.setSpeed(walker.id, speed)

    def _in_danger(self, walkers: list[Walker]) -> list[Walker]:
        """Make vehicles wait for people in their way, and return the people who must wait for vehicles."""
        dt, groups = self._traffic.dt, dict[Fleet, list[tuple[Walker, tuple[float, ...]]]]()
        entering = []
        for walker in walkers:
            position, kind = self._person.getLanePosition(walker.id), walker.lane.edge.function
            bends = kind != "normal" or min(position, walker.lane.length - position) < 1 + 2 * dt
            if kind == "normal" and 0.5 < min(position, walker.lane.length - position) < 2.5 + 2 * dt:
                entering.append(walker)
            reach, radius = (
                2 * max(walker.pace, _PACE) * dt + _LEAP * bends,
                hypot(walker.body.length, walker.body.width / 2),
            )
            for fleet, start, end in self._fleets[walker.lane]:
                if start <= position <= end:
                    row = (*walker.place, radius, reach, kind == "crossing", radians(walker.angle))
                    groups.setdefault(fleet, []).append((walker, row))
        for fleet in self._wary:
            fleet.cars["barrier"] = inf
        self._wary, self._blockers, now = list(groups), set(), self._traffic.time
        # A corner on which people wait in a vehicle's way takes no more of them until that vehicle is under way.
        cars = self._traffic.by_id
        self._closed = {
            (corner, name): since
            for (corner, name), since in self._closed.items()
            if name in cars and cars[name].lane.link is None and now < since + self._max_wait / 2
        }
        corners = {corner.edge.id for corner, _ in self._closed}
        entering = [walker for walker in entering if corners and self._person.getNextEdge(walker.id) in corners]
        found = []
        for fleet, group in groups.items():
            rows, stopped = np.array([row for _, row in group]), np.zeros(len(group), bool)
            for slot, vehicle in fleet.vehicles.items():
                if vehicle.course.area is None:
                    cover = fleet.conflicts.sweep(vehicle)
                    blocker = give_way(fleet.cars, slot, cover.boxes, cover.cells, rows, dt, stopped)
                    if blocker >= 0 and fleet.cars["due"][slot] < now + self._max_wait - _OPEN:
                        walker = group[blocker][0]
                        self._blockers.add(walker)
                        self._closed.setdefault((walker.lane, vehicle.id), now)
            found += [walker for (walker, _), stops in zip(group, stopped, strict=True) if stops]
        return found + [walker for walker in entering if walker not in self._blockers]

    def _locate(self, walker: Walker) -> _Crossing | None:
        """Note the crossing that a walker is on or asks for. Return the latter once the walker is at its edge."""
        kind, dt, pace = walker.lane.edge.function, self._traffic.dt, walker.pace if walker.pace > 0.3 else _PACE
        crossing = self._crossings.get(
            self._person.getNextEdge(walker.id) if kind == "walkingarea" else walker.lane.edge.id
        )
        if crossing is None:
            return None
        ends = crossing.lane.shape[[0, -1], :2] - walker.place[:2]
        distances = np.hypot(*ends.T)
        if kind == "crossing":
            heading = np.radians(walker.angle)
            ahead = float(distances[np.argmax(ends @ (np.sin(heading), np.cos(heading)))])
            crossing.remaining = max(crossing.remaining, (ahead + 0.5) / pace)
            self._active[crossing] = None
            return None
        distance = distances.min() - crossing.lane.width / 2
        if distance < 3 + 2 * pace * dt:
            crossing.askers.append(walker)
            self._active[crossing] = None
        line = 0.7 + 2 * pace * dt  # people wait here, clear of the road, whether or not there is a signal
        if distance < line - 0.4 and crossing.present is not None and walker not in self._since:
            crossing.remaining = max(crossing.remaining, (crossing.lane.length + 3) / pace)  # as good as on it
            crossing.askers.remove(walker)
            return None
        return crossing if distance < line else None

    def _open(self, crossing: _Crossing) -> bool:
        """A running turn lets more people on for a while, and for as long as no vehicle needs the crossing."""
        if crossing.present is None:
            return False
        rules = crossing.fleet.rules[crossing.present, crossing.fleet.order]
        return self._traffic.time < crossing.opened + _OPEN or not (rules >= 0).any()

    def _update(self, crossing: _Crossing) -> None:
        fleet, now = crossing.fleet, self._traffic.time
        if crossing.asking is not None:
            car = fleet.cars[crossing.asking]
            car["position"], car["speed"] = fleet.next_state(crossing.asking)
            if car["position"] > 1.0:
                self._drop(crossing, "present")
                crossing.present, crossing.asking, crossing.opened = crossing.asking, None, now
        if crossing.remaining and crossing.present is None:
            crossing.present = self._add(crossing, 2.0)
        admitting = bool(crossing.askers) and self._open(crossing)
        if not crossing.remaining and not admitting:
            self._drop(crossing, "present")
        if not crossing.askers or admitting:
            self._drop(crossing, "asking")
        elif crossing.asking is None:
            crossing.asking = self._add(crossing, 0.0)

        if crossing.asking is not None:
            car = fleet.cars[crossing.asking]
            car["due"] = min(self._since.get(walker, now) for walker in crossing.askers) + self._max_wait
            car["weight"] = _WEIGHT * len(crossing.askers) + 10 * len(self._blockers.intersection(crossing.askers))
        if crossing.present is not None:
            car = fleet.cars[crossing.present]
            position = 2.0 if admitting else _TURN - crossing.remaining * car["top"]
            car["position"], car["speed"], car["due"] = min(max(position, 2.0), _TURN - 4), 0.0, inf
        elif crossing.asking is None:
            del self._active[crossing]
        for signal in crossing.lane.signals:
            self._signals.show(signal, green=crossing.present is not None)

    def _add(self, crossing: _Crossing, position: float) -> int:
        speed = min(_TURN / (crossing.lane.length / _PACE + 2), 2.0 / self._traffic.dt)
        name, gates = (
            f"{crossing.lane.id} {'crossed' if position else 'asked'} at {self._traffic.time}",
            (Gate(0.9, 0.95, _TURN),),
        )
        return crossing.fleet.add(
            Vehicle(name, crossing.course, Footprint(0, 0), 50, 50, speed, gates=gates), position, 0.0
        )[0]

    def _drop(self, crossing: _Crossing, which: str) -> None:
        if getattr(crossing, which) is not None:
            crossing.fleet.remove(getattr(crossing, which))
            setattr(crossing, which, None)
