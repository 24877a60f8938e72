"""Gives people their turn on crossings and corners.

A piece of ground that people ask for joins its region's order like a vehicle that covers all of it. They
are let on once the supervisor lets that vehicle go, and it stays in the order until they have left. Corners
count too, since a turning bus sweeps over them. Vehicles that do not touch the ground never notice it.
"""

from dataclasses import dataclass, field
from math import inf

import numpy as np
import shapely
from shapely.ops import substring

from intersection_manager.control.controller import Controller
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.vehicles import Course, Gate, Span, Vehicle
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.simulation.network import Lane
from intersection_manager.simulation.people import People, Walker
from intersection_manager.simulation.regions import Region
from intersection_manager.simulation.signals import Signals
from intersection_manager.simulation.traffic import Traffic

_SIDEWALK = 8.0  # m of each sidewalk that belong to its corner
_TURN = 30.0  # the length of a turn's course; its speed sets how long the turn is expected to take
_OPEN = 4.0  # s for which a turn lets people on while a vehicle waits
_PACE = 1.1  # m/s expected of someone not yet seen walking


@dataclass(eq=False)
class _Ground:
    """`asking` and `present` are slots in the fleet: a turn that is waited for, and one that is running."""

    lane: Lane
    fleet: Fleet
    course: Course
    asking: int | None = None
    present: int | None = None
    opened: float = -inf
    askers: list[Walker] = field(default_factory=list)
    remaining: float = 0.0  # s until the last of those on it should have left; inf if one of them waits


class Crossings:
    def __init__(
        self, traffic: Traffic, people: People, controllers: dict[Region, Controller], signals: Signals, max_wait: float
    ) -> None:
        self._traffic, self._people, self._signals, self._max_wait = traffic, people, signals, max_wait
        self._person = traffic.sumo.person
        self._grounds: dict[str, _Ground] = {}  # by edge
        self._corners: dict[Lane, list[tuple[_Ground, bool]]] = {}  # a sidewalk's corners, and whether at its end
        self._active: dict[_Ground, None] = {}
        self._held: dict[Walker, float] = {}
        self._since: dict[Walker, float] = {}
        self.longest = 0.0
        for region, controller in controllers.items():
            for junction in region.junctions:
                corners = {lane: _corner(lane) for lane in junction.corners}
                areas = corners | {lane: _crossing(lane, corners) for lane in junction.crossings}
                for lane, area in areas.items():
                    shapely.prepare(area)
                    course = Course((), (Span(lane.id, 0, 0, 0),), _TURN, area)
                    ground = self._grounds[lane.edge.id] = _Ground(lane, controller.fleet, course)
                    for sidewalk in _sidewalks(lane):
                        self._corners.setdefault(sidewalk, []).append((ground, sidewalk.edge.end is junction))

    def step(self) -> None:
        """Call it after the vehicles' states are in, and before planning."""
        for ground in self._active:
            ground.askers, ground.remaining = [], 0.0
        near = {walker: ground for walker in self._people.walkers.values() if (ground := self._locate(walker))}
        for ground in list(self._active):
            self._update(ground)
        now = self._traffic.time
        closed = {walker: ground for walker, ground in near.items() if not self._open(ground)}
        self._since = {walker: self._since.get(walker, now) for walker in closed if walker.speed < 0.1 or walker in self._since}
        self.longest = max([self.longest, *(now - since for since in self._since.values())])
        self._hold([walker for walker, ground in closed.items() if not ground.lane.signals])

    def release(self) -> None:
        self._hold([])

    def _hold(self, walkers: list[Walker]) -> None:
        """Stop `walkers` where no signal does, and give the others their own speed back."""
        before = self._held
        self._held = {walker: before.pop(walker, None) or self._person.getMaxSpeed(walker.id) for walker in walkers}
        for walker in walkers:
            self._person.setSpeed(walker.id, 0.0)
        for walker, speed in before.items():
            if walker.id in self._people.walkers:
                self._person.setSpeed(walker.id, speed)

    def _locate(self, walker: Walker) -> _Ground | None:
        """Note which ground a walker is on and which it asks for. Return the latter once it is at its edge."""
        lane, person, dt = walker.lane, self._person, self._traffic.dt
        on, pace = self._grounds.get(lane.edge.id), walker.pace if walker.pace > 0.3 else _PACE
        if on is None and lane not in self._corners:
            return None
        wanted, position = self._grounds.get(person.getNextEdge(walker.id)), person.getLanePosition(walker.id)
        distance, stay = inf, (lane.length + _SIDEWALK) / pace
        if on is None:
            for corner, at_end in self._corners[lane]:
                outside = (lane.length - position if at_end else position) - _SIDEWALK
                if outside < 0:
                    self._occupy(corner, (corner.lane.length + _SIDEWALK) / pace)
                elif corner is wanted:
                    distance = outside
        elif lane.edge.function == "crossing":
            far = min((np.hypot(*(end[:2] - walker.place[:2])) for end in lane.shape[[0, -1]] if _faces(walker, end)), default=0.0)
            self._occupy(on, (far + 0.5) / pace)
        else:
            if wanted:
                distance = min(np.hypot(*(end[:2] - walker.place[:2])) for end in wanted.lane.shape[[0, -1]])
                distance = max(distance - wanted.lane.width / 2, 0.0)
            self._occupy(on, inf if wanted and not self._open(wanted) else stay)
        if wanted is None or distance > 3 + 2 * pace * dt:
            return None
        wanted.askers.append(walker)
        self._active[wanted] = None
        return wanted if distance < 0.7 + 2 * pace * dt else None

    def _occupy(self, ground: _Ground, seconds: float) -> None:
        ground.remaining = max(ground.remaining, seconds)
        self._active[ground] = None

    def _open(self, ground: _Ground) -> bool:
        """A running turn lets more people on for a while, and for as long as no vehicle needs the ground."""
        if ground.present is None:
            return False
        fleet = ground.fleet
        return self._traffic.time < ground.opened + _OPEN or not (fleet.rules[ground.present, fleet.order] >= 0).any()

    def _update(self, ground: _Ground) -> None:
        fleet, now = ground.fleet, self._traffic.time
        if ground.asking is not None:
            fleet.cars[["position", "speed"]][ground.asking] = fleet.next_state(ground.asking)
            if fleet.cars["position"][ground.asking] > 1.0:
                self._drop(ground, "present")
                ground.present, ground.asking, ground.opened = ground.asking, None, now
        if ground.remaining and ground.present is None:
            ground.present = self._add(ground, 2.0)
        if not ground.remaining and not (ground.askers and self._open(ground)):
            self._drop(ground, "present")
        if not ground.askers or self._open(ground):
            self._drop(ground, "asking")
        elif ground.asking is None:
            ground.asking = self._add(ground, 0.0)

        if ground.asking is not None:
            since = min(self._since.get(walker, now) for walker in ground.askers)
            fleet.cars[["due", "weight"]][ground.asking] = since + self._max_wait, len(ground.askers)
        if ground.present is not None:
            car = fleet.cars[ground.present]
            seconds = max(ground.remaining, _TURN / car["top"] if ground.askers and self._open(ground) else 0.0)
            car["position"], car["speed"] = min(max(_TURN - seconds * car["top"], 2.0), _TURN - 4), 0.0
            car["stalled"], car["due"] = seconds == inf, inf
        elif ground.asking is None:
            del self._active[ground]
        for signal in ground.lane.signals:
            self._signals.show(signal, green=self._open(ground))

    def _add(self, ground: _Ground, position: float) -> int:
        speed = min(_TURN / (ground.lane.length / _PACE + 2), 2.0 / self._traffic.dt)
        gates = (Gate(0.9, 0.95, _TURN),)
        turn = Vehicle(ground.lane.id + ("" if position else "?"), ground.course, Footprint(0, 0), 50, 50, speed, gates=gates)
        return ground.fleet.add(turn, position, 0.0)[0]

    def _drop(self, ground: _Ground, which: str) -> None:
        if getattr(ground, which) is not None:
            ground.fleet.remove(getattr(ground, which))
            setattr(ground, which, None)


def _faces(walker: Walker, point: np.ndarray) -> bool:
    heading = np.radians(walker.angle)
    return bool((point[:2] - walker.place[:2]) @ (np.sin(heading), np.cos(heading)) > 0)


def _sidewalks(corner: Lane) -> list[Lane]:
    return [lane for lane in corner.joins if lane.edge.function == "normal" and lane.footway]


def _corner(lane: Lane) -> shapely.Geometry:
    parts = [shapely.multipoints(lane.shape[:, :2])]
    if len(lane.shape) > 2:
        parts = [shapely.make_valid(shapely.Polygon(lane.shape[:, :2]))]
    parts = [parts[0].buffer(0.2)]
    for sidewalk in _sidewalks(lane):
        line = shapely.LineString(sidewalk.shape[:: -1 if sidewalk.edge.end is lane.edge.end else 1, :2])
        parts.append(substring(line, 0, _SIDEWALK).buffer(sidewalk.width / 2, cap_style="flat"))
    return shapely.union_all(parts)


def _crossing(lane: Lane, corners: dict[Lane, shapely.Geometry]) -> shapely.Geometry:
    """A crossing takes in the corners at both ends, so that nobody has to wait on it."""
    strip = shapely.LineString(lane.shape[:, :2]).buffer(lane.width / 2 + 0.3, cap_style="flat")
    return shapely.union_all([strip, *(corners[end] for end in lane.joins if end in corners)])
