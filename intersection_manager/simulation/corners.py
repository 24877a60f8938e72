"""Keeps vehicles and people apart on the corners and sidewalks that vehicles sweep over."""

from collections.abc import Iterator
from itertools import compress
from math import cos, hypot, inf, radians, sin
from typing import NamedTuple

import numpy as np
import shapely

from intersection_manager.control.bystanders import CROSSING, EXPECTED, INSISTING, PASSING, WAITING
from intersection_manager.control.lookout import Lookout
from intersection_manager.control.schedule import Schedule
from intersection_manager.roads.network import Junction, Lane, lanes_inside
from intersection_manager.safety.vehicles import Vehicle
from intersection_manager.simulation.crossings import Crossings
from intersection_manager.simulation.newcomers import Newcomers
from intersection_manager.simulation.people import People, Walker
from intersection_manager.simulation.standoffs import Standoffs
from intersection_manager.simulation.traffic import Traffic

_SIDEWALK = 12.0  # m of each sidewalk that a turning vehicle may sweep over
_TAIL = 4.0  # m beyond its length, where that is more: the back of one that turns round swings over the sidewalk
_MOUTH = 0.8  # m of a lane that people share with vehicles; further out, SUMO keeps them apart
_LEAP = 0.8  # m that SUMO may move someone sideways at once, where a path bends or two lanes meet
_PATIENCE = 10.0  # s that someone is stopped for vehicles before the next ones wait
_CLEAR = 0.55  # m that someone who waits keeps from the ground that vehicles use

Row = tuple[float, ...]  # someone as a `Lookout` takes them


class _Zone(NamedTuple):
    """The part of a lane that concerns a schedule: all within `depth` of position `at`."""

    schedule: Schedule
    at: float = 0.0
    depth: float = inf


class Corners:
    def __init__(
        self, traffic: Traffic, people: People, crossings: Crossings, schedules: dict[Junction, Schedule]
    ) -> None:
        self._traffic, self._people, self._crossings = traffic, people, crossings
        self._zones: dict[Lane, list[_Zone]] = {}
        self._roads = {junction: _road(junction) for junction in schedules if junction.crossings}
        self._lookouts = {schedule: Lookout(schedule) for schedule in schedules.values()}
        self._wary: list[Schedule] = []
        self.standoffs = Standoffs(traffic, people, self._clear, crossings.max_wait)
        self._stopped: dict[tuple[Walker, Lane], float] = {}  # how long someone has been stopped on their present lane
        for junction, schedule in schedules.items():
            for lane in (*junction.crossings, *junction.corners):
                self._zones[lane] = [_Zone(schedule)]
            for lane, zone in _sidewalks(junction, schedule):
                self._zones.setdefault(lane, []).append(zone)
            # Without walking areas, people cross a junction on the vehicles' own lanes.
            for lane in lanes_inside([junction]) if not junction.corners else ():
                self._zones[lane] = [_Zone(schedule)]
            for edge in (*junction.incoming, *junction.outgoing):
                for lane in (lane for lane in edge.lanes if lane.allows("pedestrian") and not lane.footway):
                    zone = _Zone(schedule, lane.length * (edge.end is junction), _MOUTH)
                    self._zones.setdefault(lane, []).append(zone)
        self._newcomers = (
            Newcomers(traffic, lambda lane: lane.footway and lane in self._zones)
            if any(lane.footway for lane in self._zones)
            else None
        )

    def endangered(self) -> list[Walker]:
        """Make vehicles wait for people in their way, and return the people who must wait for vehicles."""
        for schedule in self._wary:
            schedule.cars["barrier"] = schedule.cars["caution"] = inf
        groups, expected = self._groups(), dict[Schedule, list[Row]]()
        for time, lane, position, place in self._newcomers.due() if self._newcomers else ():
            for schedule in self._schedules(lane, position):
                expected.setdefault(schedule, []).append(
                    (*place, lane.width / 2, 0.0, 0.0, -1, EXPECTED, time - self._traffic.time)
                )
        self._wary = [schedule for schedule in groups | expected if schedule.vehicles]
        found, in_the_way = list[Walker](), list[Walker]()
        for schedule in self._wary:
            must_stand, dues = self._give_way(schedule, groups.get(schedule, {}), expected.get(schedule, []))
            found += must_stand
            in_the_way += dues
            for walker, due in dues.items():
                self._crossings.hurry(walker, due)
        walkers, stopped = self._people.walkers, self._stopped
        self._stopped = {
            (each, lane): time for (each, lane), time in stopped.items() if each.lane is lane and each.id in walkers
        }
        for walker in found:
            self._stopped[walker, walker.lane] = stopped.get((walker, walker.lane), 0.0) + self._traffic.dt
        return found + self.standoffs.settle(in_the_way, found)

    def meets(self, schedule: Schedule, vehicle: Vehicle, position: float) -> float:
        """Return where a vehicle that is about to join at `position` could first meet someone."""
        group = self._groups().get(schedule)
        return self._lookouts[schedule].meets(vehicle, position, np.array(list(group.values()))) if group else inf

    def exposed(self, walker: Walker) -> bool:
        """Say whether the next steps of someone on a corner lead onto ground that vehicles use."""
        road, (x, y, _), angle = self._roads[walker.lane.edge.end], walker.place, radians(walker.angle)
        stride = 0.3 + 2 * walker.pace * self._traffic.dt
        return bool(shapely.contains_xy(road, x + stride * sin(angle), y + stride * cos(angle)))

    def _schedules(self, lane: Lane, position: float) -> list[Schedule]:
        swept = (self._traffic.longest + _TAIL) * lane.footway
        zones = self._zones.get(lane, ())
        return list(dict.fromkeys(schedule for schedule, at, depth in zones if abs(position - at) <= max(depth, swept)))

    def _give_way(
        self, schedule: Schedule, group: dict[Walker, Row], expected: list[Row]
    ) -> tuple[list[Walker], dict[Walker, float]]:
        """Return who must stand, and for each in a vehicle's way the time by which that should enter."""
        walkers, rows = list(group), np.array([*group.values(), *expected])
        overdue = self._traffic.time + self._crossings.max_wait / 2
        stopped, dues = self._lookouts[schedule].give_way(rows, len(walkers), overdue)
        return list(compress(walkers, stopped)), {walkers[k]: dues[k] for k in np.flatnonzero(dues < inf).tolist()}

    def _clear(self, walker: Walker, lane: Lane, position: float, place: tuple[float, ...]) -> bool:
        person = np.array([*place, hypot(walker.body.length, walker.body.width), 0.0, 0.0, -1, PASSING, 0.0])
        return all(self._lookouts[schedule].leaves_clear(person) for schedule in self._schedules(lane, position))

    def _groups(self) -> dict[Schedule, dict[Walker, Row]]:
        """Describe the people near each schedule's junctions, as a `Lookout` takes them."""
        dt, groups = self._traffic.dt, dict[Schedule, dict[Walker, Row]]()
        for walker in self._people.walkers.values():
            lane, turn = walker.lane, self._crossings.turns.get(walker)
            if lane not in self._zones:
                continue
            position, bends = 0.0, lane.edge.function == "walkingarea"
            if not bends:
                position = self._traffic.sumo.person.getLanePosition(walker.id)
                bends = min(position, lane.length - position) < 0.5 + 2 * dt
            if not (schedules := self._schedules(lane, position)):
                continue
            (x, y, z), angle, half = walker.place, radians(walker.angle), walker.body.length / 2
            circle = x - half * sin(angle), y - half * cos(angle), z, hypot(half, walker.body.width / 2)
            reach = max(walker.pace, 1.1) * (dt + min(dt, 0.1)) + _LEAP * bends
            state = PASSING if turn is None else CROSSING if turn.on_it(walker) else PASSING if turn.going else WAITING
            if state == PASSING and (
                lane.edge.function == "crossing" or self._stopped.get((walker, lane), 0.0) > _PATIENCE
            ):
                state = INSISTING
            for schedule in schedules:
                groups.setdefault(schedule, {})[walker] = (*circle, reach, angle, turn.slot if turn else -1, state, 0.0)
        return groups


def _sidewalks(junction: Junction, schedule: Schedule) -> Iterator[tuple[Lane, _Zone]]:
    """Yield the sidewalks within `_SIDEWALK` of a junction, and the walking areas of plain nodes among them."""
    frontier, seen = [(junction, 0.0)], {junction}
    for node, way in frontier:
        for edge in (*node.incoming, *node.outgoing):
            far = edge.start if edge.end is node else edge.end
            footways = [lane for lane in edge.lanes if lane.footway]
            for lane in footways:
                yield lane, _Zone(schedule, lane.length + way if edge.end is node else -way, _SIDEWALK)
            if footways and far.plain and far not in seen and way + edge.length < _SIDEWALK:
                seen.add(far)
                frontier.append((far, way + edge.length))
                yield from ((corner, _Zone(schedule)) for corner in far.corners)


def _road(junction: Junction) -> shapely.Geometry:
    """Return the ground within `_CLEAR` of a car's or a bicycle's way across `junction`."""
    road = shapely.union_all(
        [
            shapely.LineString(link.shape[:, :2]).buffer(
                _CLEAR + (1.1 if link.source.allows("passenger") or link.source.allows("bus") else 0.4)
            )
            for link in junction.links
        ]
    )
    shapely.prepare(road)
    return road
