"""When a vehicle joins a region, and on which way.

A vehicle joins as its stopping point reaches the start of the region. It can then still yield to everyone,
so the end of the order is always a safe place for it.
"""

from dataclasses import replace
from itertools import pairwise, takewhile
from math import inf
from typing import NamedTuple

from intersection_manager.roads.lane_choice import links_to
from intersection_manager.roads.network import Edge, Junction, Lane
from intersection_manager.roads.overlaps import Overlaps
from intersection_manager.roads.regions import Region
from intersection_manager.safety.vehicles import Limit
from intersection_manager.simulation.lane_paths import links_behind
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal, plan_traversal

_LOOKAHEAD = 500.0  # m; more than any braking distance
_SPARE = 20.0  # m before its junction by which a vehicle that joins late must be able to stop


class Entrance(NamedTuple):
    """A region begins at `position`, measured along the vehicle's present lane and on beyond its end.

    The vehicle enters on `lane`, the first of `route`. `before` gives each earlier lane's start, measured alike.
    It is better left to SUMO until its front is at `clear`, as long as it can stop by `latest`.
    """

    position: float
    route_id: str
    region: Region | None = None
    lane: Lane | None = None
    route: tuple[Edge, ...] = ()
    before: tuple[tuple[Lane, float], ...] = ()
    clear: float = -inf
    latest: float = inf

    def due(self, position: float, stop: float) -> bool:
        """Say whether a vehicle at `position`, which can stop by `stop`, joins now."""
        return stop >= self.position and (position >= self.clear or stop >= self.latest)


class Admission:
    def __init__(self, traffic: Traffic, regions: list[Region]) -> None:
        self._traffic = traffic
        self._controlled = {junction for region in regions for junction in region.junctions}
        self._owners: dict[Edge, list[Region]] = {}
        self._overlaps = Overlaps(traffic.network)
        self._leaving: dict[Edge, list[Region]] = {}
        for region in regions:
            for edge in region.starts | region.crossers:
                self._owners.setdefault(edge, []).append(region)
            for edge in region.exits:
                self._leaving.setdefault(edge, []).append(region)

    def exits(self, car: Car) -> list[Entrance]:
        """Return the regions on whose exit a vehicle has just appeared."""
        regions = self._leaving.get(car.lane.edge, [])
        route = tuple(self._traffic.route_ahead(car)) if regions else ()
        name = self._traffic.sumo.vehicle.getRouteID(car.id)
        return [Entrance(0.0, name, region, car.lane, route) for region in regions]

    def entrance(self, car: Car) -> Entrance:
        """Find the next region that the vehicle's lane leads it to, among those that it is not in."""
        route, lane, origin = self._traffic.route_ahead(car), car.lane, 0.0
        link, name = lane.link, self._traffic.sumo.vehicle.getRouteID(car.id)
        if link:
            origin = -sum(inside.length for inside in link.via[: link.via.index(lane)]) - link.source.length
            lane = link.source
        before: list[tuple[Lane, float]] = []
        planned = {step.entered: step for traversal in car.traversals for step in traversal.steps}
        inside = {traversal.region for traversal in car.traversals}
        for index, edge in enumerate(route):
            regions = [each for each in self._owners.get(edge, ()) if each not in inside]
            if index == 0:
                regions = [each for each in regions if not self._has_crossed(car, each, edge)]
            if regions and lane.edge is edge:
                region = min(regions, key=lambda each: each.start(edge))
                found = Entrance(origin + region.start(edge), name, region, lane, tuple(route[index:]), tuple(before))
                return found if car.traversals else self._deferred(car, found, origin)
            if origin > car.lane.length + _LOOKAHEAD or index + 1 == len(route):
                break
            lanes = planned[lane].lanes if lane in planned and not (index == 0 and link) else [lane]
            before += [(each, origin) for each in lanes]
            if index or not link:
                links = links_to(lanes[-1], route[index + 1], car.build.vehicle_class, {})
                if len(links) > 1:
                    links = links_to(lanes[-1], route[index + 1], car.build.vehicle_class, self.forks(car))
                if not links:
                    break
                link = links[0]
            origin += lane.length
            for part in link.via:
                before.append((part, origin))
                origin += part.length
            lane = link.target
        return Entrance(inf, name)

    def forks(self, car: Car) -> dict[str, str]:
        """Return the lane that SUMO has chosen to follow each lane with, as far as it tells."""
        vehicle, forks = self._traffic.sumo.vehicle, dict[str, str]()
        link = car.lane.link
        if link is None:
            for best in vehicle.getBestLanes(car.id):
                forks.update(pairwise(best[5]))
        ahead = [onward[0] for onward in vehicle.getNextLinks(car.id)]
        forks.update(pairwise([(link.source if link else car.lane).id, *dict.fromkeys(ahead)]))
        if link:
            forks[link.source.id] = link.target.id
        return forks

    def traversal(self, car: Car, entrance: Entrance, lane_position: float) -> Traversal:
        """Plan the vehicle's way through the region of `entrance`."""
        region, lane, traffic = entrance.region, entrance.lane, self._traffic
        assert region is not None
        assert lane is not None
        car.build = build = traffic.build(car.id, car.lane)
        position = lane_position - entrance.position + region.start(lane.edge)
        vehicle, overhang = traffic.sumo.vehicle, (build.footprint.cab or build.footprint.length) - position
        behind = links_behind(lane, overhang * (position >= 0), vehicle.getPosition(car.id), vehicle.getAngle(car.id))
        traversal = plan_traversal(
            *(car.id, build, region, entrance.route, lane, position, car.speed),
            *(self.forks(car), traffic.next_stop(car), self._speed_limit, traffic.dt, behind),
        )
        limits, foreign = list(traversal.vehicle.limits), -inf
        if self._foreign(lane.edge.start):
            foreign = traversal.origins[lane] + build.footprint.length
        for earlier, origin in entrance.before:
            start = traversal.origins.setdefault(earlier, origin - entrance.position)
            if earlier.link and self._foreign(earlier.edge.end):
                foreign = max(foreign, start + earlier.length + build.footprint.length)
            allowed = self._speed_limit(earlier) * build.speed_factor
            if allowed < build.max_speed and start + earlier.length > traversal.position:
                limits.append(Limit(start, start + earlier.length, allowed))
            if (
                traversal.stop
                and traversal.stop.lane is earlier
                and start + traversal.stop.position >= traversal.position - 1
            ):
                limits.append(Limit(start + traversal.stop.position + 0.05, inf, 0.0))
        traversal.route = entrance.route_id
        traversal.vehicle = replace(traversal.vehicle, limits=tuple(limits), free_until=foreign)
        return traversal

    def _deferred(self, car: Car, entrance: Entrance, origin: float) -> Entrance:
        """Leave a vehicle to SUMO in a junction that is SUMO's, and where another road runs over its own."""
        region, lane = entrance.region, entrance.lane
        assert region is not None
        assert lane is not None
        lanes = [(each, start) for each, start in (*entrance.before, (lane, origin)) if each.link is None]
        ends = [start + end + car.size for each, start in lanes for end in self._overlaps.ends(each)]
        ends += [start for each, start in lanes if self._foreign(each.edge.start)]
        clear = max((end for end in ends if end <= entrance.position + car.size), default=-inf)
        if clear == -inf:
            return entrance
        way = takewhile(lambda edge: edge in region.starts and edge.start not in region.junctions, entrance.route)
        return entrance._replace(clear=clear, latest=origin + sum(edge.length for edge in way) - _SPARE)

    def _foreign(self, junction: Junction) -> bool:
        return not (junction.plain or junction in self._controlled)

    def _has_crossed(self, car: Car, region: Region, edge: Edge) -> bool:
        """Say whether a vehicle on `edge`, or just behind it, is past where that runs over the region's roads."""
        if edge not in region.crossers:
            return False
        back = self._traffic.sumo.vehicle.getLanePosition(car.id) - car.build.footprint.length
        return car.lane.edge is not edge or back > region.crossers[edge][1]

    def _speed_limit(self, lane: Lane) -> float:
        return float(self._traffic.sumo.lane.getMaxSpeed(lane.id))
