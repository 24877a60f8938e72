"""Keeps vehicles and people apart on the corners and sidewalks that vehicles sweep over."""

from math import cos, hypot, inf, radians, sin

import numpy as np
import shapely

from intersection_manager.control.bystanders import CROSSING, INSISTING, PASSING, WAITING, give_way
from intersection_manager.control.fleet import Fleet
from intersection_manager.simulation.crossings import Crossings
from intersection_manager.simulation.network import Junction, Lane
from intersection_manager.simulation.people import People, Walker
from intersection_manager.simulation.traffic import Traffic

_SIDEWALK = 12.0  # m of each sidewalk that a turning vehicle may sweep over
_LEAP = 0.8  # m that SUMO may move someone sideways at once, where a path bends or two lanes meet
_PATIENCE = 10.0  # s that someone is stopped for vehicles before the next ones wait
_CLEAR = 0.55  # m that someone who waits keeps from the ground that vehicles use


class Corners:
    def __init__(self, traffic: Traffic, people: People, crossings: Crossings, fleets: dict[Junction, Fleet]) -> None:
        self._traffic, self._people, self._crossings = traffic, people, crossings
        self._zones: dict[Lane, list[tuple[Fleet, float, float]]] = {}  # with the lane positions that concern each
        self._roads = {junction: _road(junction) for junction in fleets if junction.crossings}
        self._wary: list[Fleet] = []
        self._stopped: dict[tuple[Walker, Lane], float] = {}  # how long someone has been stopped on their present lane
        for junction, fleet in fleets.items():
            for lane in (*junction.crossings, *junction.corners):
                self._zones[lane] = [(fleet, -inf, inf)]
                for way in (way for way in lane.joins if way.edge.function == "normal" and way.footway):
                    zone = (way.length - _SIDEWALK, inf) if way.edge.end is junction else (-inf, _SIDEWALK)
                    self._zones.setdefault(way, []).append((fleet, *zone))

    def endangered(self) -> list[Walker]:
        """Make vehicles wait for people in their way, and return the people who must wait for vehicles."""
        for fleet in self._wary:
            fleet.cars["barrier"] = inf
        groups, dt = self._groups(), self._traffic.dt
        self._wary, found = list(groups), []
        for fleet, group in groups.items():
            walkers, rows = list(group), np.array(list(group.values()))
            stopped, blocking = np.zeros(len(group), bool), np.zeros(len(group), bool)
            for slot, vehicle in fleet.vehicles.items():
                if not vehicle.walks:
                    cover = fleet.conflicts.sweep(vehicle)
                    give_way(
                        fleet.cars,
                        slot,
                        cover.boxes,
                        cover.cells,
                        rows,
                        fleet.rules,
                        fleet.first,
                        fleet.pool,
                        dt,
                        stopped,
                        blocking,
                    )
            for index in np.flatnonzero(blocking).tolist():
                self._crossings.hurry(walkers[index])
            found += [walkers[index] for index in np.flatnonzero(stopped).tolist()]
        self._stopped = {
            key: time
            for key, time in self._stopped.items()
            if key[0].lane is key[1] and key[0].id in self._people.walkers
        }
        for walker in found:
            self._stopped[walker, walker.lane] = self._stopped.get((walker, walker.lane), 0.0) + dt
        return found

    def exposed(self, walker: Walker) -> bool:
        """Say whether the next steps of someone on a corner lead onto ground that vehicles use."""
        road, (x, y, _), angle = self._roads[walker.lane.edge.end], walker.place, radians(walker.angle)
        stride = 0.3 + 2 * walker.pace * self._traffic.dt
        return bool(shapely.contains_xy(road, x + stride * sin(angle), y + stride * cos(angle)))

    def _groups(self) -> dict[Fleet, dict[Walker, tuple[float, ...]]]:
        """Describe the people near each fleet's junctions, as `give_way` takes them."""
        dt, groups = self._traffic.dt, dict[Fleet, dict[Walker, tuple[float, ...]]]()
        for walker in self._people.walkers.values():
            lane, turn = walker.lane, self._crossings.turns.get(walker)
            if lane not in self._zones:
                continue
            position, bends = 0.0, lane.edge.function == "walkingarea"
            if not bends:
                position = self._traffic.sumo.person.getLanePosition(walker.id)
                bends = min(position, lane.length - position) < 0.5 + 2 * dt
            reach, radius = (
                2 * max(walker.pace, 1.1) * dt + _LEAP * bends,
                hypot(walker.body.length, walker.body.width / 2),
            )
            state = PASSING if turn is None else CROSSING if turn.on_it(walker) else PASSING if turn.going else WAITING
            if state == PASSING and self._stopped.get((walker, lane), 0.0) > _PATIENCE:
                state = INSISTING
            for fleet, start, end in self._zones[lane]:
                if start <= position <= end:
                    row = (*walker.place, radius, reach, radians(walker.angle), turn.slot if turn else -1, state)
                    groups.setdefault(fleet, {})[walker] = row
        return groups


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
