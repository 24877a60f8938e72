"""Where people matter to a region: on the corners and crossings of its ground, and the sidewalks beside them."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from math import cos, inf, radians, sin

import shapely

from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.obstacles.passages import CLEAR, Passages, half_width
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.roads.network import Junction, Lane, lanes_inside
from intersection_manager.seam import PersonState

_SIDEWALK = 12.0  # m of each sidewalk that a turning vehicle may sweep over
_TAIL = 4.0  # m beyond its length, where that is more: the back of one that turns round swings over the sidewalk
_MOUTH = 0.8  # m of a lane that people share with vehicles; further out, SUMO keeps them apart
_STRIDE = 0.3  # m that someone may go on after two steps of the simulation


class Sidewalks:
    def __init__(self, traffic: Traffic, passages: Passages) -> None:
        self._traffic, self._passages, self._road = traffic, passages, cache(_road)
        self._parts = defaultdict[Lane, list[tuple[Schedule, float, float]]](list)
        controlled = {junction for region in traffic.schedules for junction in region.junctions}
        for region, schedule in traffic.schedules.items():
            ends = ((edge, *end) for edge in region.ground for end in ((edge.start, 0.0), (edge.end, edge.length)))
            passed = {node: None for edge, node, at in ends if region.covers(edge, at, at) and node not in controlled}
            for lane, at, depth in (part for junction in (*region.junctions, *passed) for part in _parts(junction)):
                self._parts[lane].append((schedule, at, depth))
        self._spans = cache(self._find_spans)
        self.exist = any(lane.footway for lane in self._parts)

    def near(self, lane: Lane, position: float) -> list[Schedule]:
        """Return the schedules whose vehicles could touch someone at `position` on `lane`."""
        spans = self._spans(lane, self._traffic.longest)
        return [*{schedule: None for schedule, start, end in spans if start <= position <= end}]

    def _find_spans(self, lane: Lane, longest: float) -> list[tuple[Schedule, float, float]]:
        swept, schedules = (longest + _TAIL) * lane.footway, self._traffic.schedules
        parts = ((each, at, max(depth, swept)) for each, at, depth in self._parts.get(lane, ()))
        over = ((schedules[k.region], k.start - _TAIL, k.end + _TAIL) for k in self._passages.over(lane))
        return [*((each, at - depth, at + depth) for each, at, depth in parts), *over]

    def exposed(self, walker: PersonState) -> bool:
        """Say whether the next steps of someone on a corner lead onto ground that vehicles use."""
        if walker.lane.edge.function != "walkingarea":
            return False
        road, (x, y, _), angle = self._road(walker.lane.edge.end), walker.place, radians(walker.angle)
        stride = _STRIDE + 2 * walker.top_speed * self._traffic.dt
        return bool(shapely.contains_xy(road, x + stride * sin(angle), y + stride * cos(angle)))


def _parts(junction: Junction) -> Iterator[tuple[Lane, float, float]]:
    """Yield each lane on which people concern a junction, with a position and how far from that they do."""
    # Without walking areas, people cross a junction on the vehicles' own lanes.
    yield from ((lane, 0.0, inf) for lane in (*junction.crossings, *(junction.corners or lanes_inside([junction]))))
    for edge in (*junction.incoming, *junction.outgoing):
        shared = [lane for lane in edge.lanes if lane.allows("pedestrian") and not lane.footway]
        yield from ((lane, lane.length * (edge.end is junction), _MOUTH) for lane in shared)
    frontier, seen = [(junction, 0.0)], {junction}
    for node, way in frontier:
        for edge in (*node.incoming, *node.outgoing):
            far = edge.start if edge.end is node else edge.end
            footways = [lane for lane in edge.lanes if lane.footway]
            yield from ((lane, lane.length + way if edge.end is node else -way, _SIDEWALK) for lane in footways)
            if footways and far.plain and far not in seen and way + edge.length < _SIDEWALK:
                seen.add(far)
                frontier.append((far, way + edge.length))
                yield from ((corner, 0.0, inf) for corner in far.corners)


def _road(junction: Junction) -> shapely.Geometry:
    """Return the ground within `CLEAR` of a car's or a bicycle's way across `junction`."""
    lines = [shapely.LineString(link.shape[:, :2]) for link in junction.links]
    halves = [half_width(link.source) for link in junction.links]
    road = shapely.union_all([line.buffer(CLEAR + half) for line, half in zip(lines, halves, strict=True)])
    shapely.prepare(road)
    return road
