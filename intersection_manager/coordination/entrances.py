"""When a vehicle joins a region, and on which way.

A vehicle joins as its stopping point reaches the start of the region. It can then still yield to everyone,
so the end of the order is always a safe place for it.
"""

from dataclasses import replace
from itertools import filterfalse, repeat, takewhile
from math import inf

from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.coordination.way_planning import OVERRUN, PAST_STOP, plan_traversal
from intersection_manager.roads.lane_choice import links_to
from intersection_manager.roads.network import Edge, Junction, Lane
from intersection_manager.roads.regions import Layout, Region
from intersection_manager.safety.vehicles import Limit
from intersection_manager.seam.states import VehicleState

_LOOKAHEAD = 500.0  # m; more than any braking distance
_SPARE = 20.0  # m before its first conflict by which a vehicle that joins late must be able to stop


class Entrances:
    def __init__(self, traffic: Traffic, layout: Layout) -> None:
        self._traffic, self._controlled, self._contacts = traffic, set(layout.controlled), layout.contacts
        self._lag = traffic.setup.radio.lag
        self._owners, self._leaving = dict[Edge, list[Region]](), dict[Edge, list[Region]]()
        for region in traffic.schedules:
            for edge in (*region.starts, *region.crossers, *region.exits):
                (self._leaving if edge in region.exits else self._owners).setdefault(edge, []).append(region)

    def exits(self, track: Track) -> list[Entrance]:
        """Return the regions on whose exit a vehicle is, without being in them."""
        state, inside = track.state, {traversal.region for traversal in track.traversals}
        regions = [each for each in self._leaving.get(state.lane.edge, ()) if each not in inside]
        return [Entrance(0.0, each, state.lane, tuple(self._traffic.now.sensors.route(state.id))) for each in regions]

    def joined(self, track: Track, entrance: Entrance | None, *, astray: bool) -> list[Entrance]:
        """Return where a vehicle joins now: at its next `entrance` if that is due, and if `astray`, on any exit."""
        due = [entrance] if entrance and entrance.due(track.state, self._traffic.dt, self._lag) else []
        return [k for k in self.exits(track) if not (due and k.region is due[0].region)] + due if astray else due

    def ahead(self, track: Track) -> Entrance | None:
        """Find the next region that the vehicle's lane leads it to, among those that it is not in."""
        state, sensors, before = track.state, self._traffic.now.sensors, list[tuple[Lane, float]]()
        route, lane, link, origin = sensors.route(state.id), state.lane, state.lane.link, 0.0
        back = inf if link else state.position - state.type.footprint.length
        if link:
            lane, origin = link.source, -sum(each.length for each in (link.source, *link.via[: link.via.index(lane)]))
        planned = {step.entered: step for traversal in track.traversals for step in traversal.steps}
        inside = {traversal.region for traversal in track.traversals}
        for index, edge in enumerate(route):
            regions = [*filterfalse(inside.__contains__, self._owners.get(edge, ()))]
            if regions and not index:
                regions = [each for each in regions if edge in each.starts or back <= each.ground[edge][1]]
            if regions and lane.edge is edge:
                region = min(regions, key=lambda each: each.start(edge))
                found = Entrance(origin + region.start(edge), region, lane, tuple(route[index:]), None, tuple(before))
                return found if track.traversals else self._deferred(found, origin, track.size)
            if origin > state.lane.length + _LOOKAHEAD or index + 1 == len(route):
                break
            lanes = planned[lane].lanes if lane in planned and not (index == 0 and link) else [lane]
            before += zip(lanes, repeat(origin))
            if index or not link:
                way = lanes[-1], route[index + 1], state.type.vehicle_class
                if not (links := links_to(*way, {})):
                    break
                link = links_to(*way, sensors.forks(state.id))[0] if len(links) > 1 else links[0]
            origin += lane.length
            for part in link.via:
                before.append((part, origin))
                origin += part.length
            lane = link.target
        return None

    def traversals(self, state: VehicleState, entrances: list[Entrance]) -> list[Traversal]:
        """Plan a vehicle's way through each region, except those that it is past."""
        ways = (self.traversal(state, entrance) for entrance in entrances)
        return [way for way in ways if way.position < way.vehicle.path.end]

    def traversal(self, state: VehicleState, entrance: Entrance) -> Traversal:
        """Plan a vehicle's way through the region of `entrance`, and up to it."""
        region, lane, sensors = entrance.region, entrance.lane, self._traffic.now.sensors
        kind, position = sensors.vehicle_type(state.id), state.position - entrance.position + region.start(lane.edge)
        entering = state._replace(type=kind, lane=lane, position=position)
        traversal = plan_traversal(entering, entrance, self._traffic, self._contacts)
        limits, stop, length = list(traversal.vehicle.limits), traversal.stop, kind.footprint.length
        foreign = traversal.origins[lane] + length if self._foreign(lane.edge.start) else -inf
        for earlier, origin in entrance.before:
            start = traversal.origins.setdefault(earlier, origin - entrance.position)
            if earlier.link and self._foreign(earlier.edge.end):
                foreign = max(foreign, start + earlier.length + length)
            allowed = sensors.speed_limit(earlier) * kind.speed_factor
            if allowed < kind.max_speed and start + earlier.length > traversal.position:
                limits.append(Limit(start, start + earlier.length, allowed))
            if stop and stop.lane is earlier and start + stop.position >= traversal.position - OVERRUN:
                limits.append(Limit(start + stop.position + PAST_STOP, inf, 0.0))
        traversal.vehicle = replace(traversal.vehicle, limits=tuple(limits), free_until=foreign)
        return traversal

    def _deferred(self, entrance: Entrance, origin: float, size: float) -> Entrance:
        """Leave a vehicle to its driver in a junction that is not ours, and where another road touches its own."""
        lanes = [(each, start) for each, start in (*entrance.before, (entrance.lane, origin)) if each.link is None]
        ends = [start + met.last + size for each, start in lanes for met in self._contacts.along(each)]
        ends += [start for each, start in lanes if self._foreign(each.edge.start)]
        region, clear = entrance.region, max((end for end in ends if end <= entrance.position + size), default=-inf)
        way = takewhile(lambda edge: edge in region.starts and edge.start not in region.junctions, entrance.route)
        conflicts = []  # on the region's own ground it must join in time to yield
        for edge in way:
            met = (each for lane in edge.lanes for each in self._contacts.along(lane))
            conflicts += [origin + each.first for each in met if region.covers(edge, *each[:2])]
            origin += edge.length
        return entrance._replace(clear=clear, latest=min([origin, *conflicts]) - _SPARE)

    def line(self, entrance: Entrance, state: VehicleState) -> float:
        """Return where a vehicle's first conflict in a region may be, measured as the entrance's `position` is."""
        region, length = entrance.region, state.type.footprint.length
        origin, line = entrance.position - region.start(entrance.lane.edge), inf
        for edge in takewhile(lambda edge: edge in region.ground, entrance.route):
            met = (each for lane in edge.lanes for each in self._contacts.along(lane, state.type.footprint))
            ahead = (k for k in met if region.covers(edge, *k[:2]) and origin + k.last + length > state.position)
            line = min([line, *(origin + each.first for each in ahead)])
            origin += edge.length
            if edge.end in region.junctions:
                return min(line, origin)
        return line

    def _foreign(self, junction: Junction) -> bool:
        return not (junction.plain or junction in self._controlled)
