"""Tries a vehicle's entry into the order before it departs.

A newcomer goes before all whose way it stands in, and after all who stand in its own. If one of the first must go
before one of the second, they would wait for one another for good.
"""

from collections.abc import Collection
from itertools import pairwise
from math import nan

from intersection_manager.control.joining import offer
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.seam import Spot
from intersection_manager.seam.states import VehicleState

_RETRY = 0.25  # s before a vehicle that had no place is tried again


class Rehearsals:
    def __init__(self, traffic: Traffic, entrances: Entrances) -> None:
        self._traffic, self._entrances = traffic, entrances
        self._ways: dict[str, dict[Spot, list[Traversal]]] = {}
        self._refused: dict[str, float] = {}

    def keep(self, waiting: Collection[str]) -> None:
        """Forget all but those who are still `waiting` to depart."""
        self._ways = {name: ways for name, ways in self._ways.items() if name in waiting}
        self._refused = {name: time for name, time in self._refused.items() if name in waiting}

    def fits(self, name: str, spots: Collection[Spot]) -> bool:
        """Say whether a vehicle at rest on any of `spots` would have a safe place that closes no cycle."""
        now, schedules = self._traffic.now, self._traffic.schedules
        if now.time < self._refused.get(name, now.time):
            return False
        if name not in self._ways:
            self._ways[name], route = {}, now.sensors.route(name)
            if any(edge.end is not after.start for edge, after in pairwise(route)):  # a trip is routed once it is due
                return False
        for spot in spots:
            if spot not in self._ways[name]:
                self._ways[name][spot] = self._plan(name, spot)
            for way in self._ways[name][spot]:
                place = offer(schedules[way.region], way.vehicle, way.position, 0.0)
                if place.unsafe or place.cyclic:
                    self._refused[name] = now.time + _RETRY
                    return False
        return True

    def _plan(self, name: str, spot: Spot) -> list[Traversal]:
        sensors = self._traffic.now.sensors
        if sensors.route(name)[0] is not spot.lane.edge:
            return []
        track = Track(VehicleState(name, sensors.vehicle_type(name), "", *spot, 0.0, (nan, nan, nan), nan, None, 0.0))
        entrances = self._entrances.joined(track, self._entrances.ahead(track), astray=True)
        return self._entrances.traversals(track.state, entrances)
