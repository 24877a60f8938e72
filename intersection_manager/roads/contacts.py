"""Where a body on one road can touch a body on another: in bends, after shallow forks, and where roads overlap.

Roads at different heights never touch. Nor do two that cross outright with no junction, which is how a network
without heights marks a bridge.
"""

from functools import cache, cached_property
from math import atan2, hypot, pi, radians
from typing import NamedTuple

import numpy as np
import shapely

from intersection_manager.geometry.collision_sets import HEADROOM, collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, Sweep, sweep
from intersection_manager.roads.network import Edge, Junction, Lane, Network, path_of

_CELL = 0.5  # m of lane to which a contact is found
_WIDEST, _CLEARANCE = 2.6, 0.3  # m of the widest road vehicle, and that one is at least narrower than its lane
_SAME_ROAD = 8.0  # m along a road, beyond a body's length, within which two places are simply one behind the other
_OUTRIGHT = radians(25)  # the least angle of a bridge; roads that meet at less may be drawn badly, and are managed
_MOUTH = 8.0  # m of a lane that its own junction may touch, and that a plain one may have without mattering
_HALF_CAR = 1.0  # m
GUTTER = 0.15  # m by which a sidewalk may reach into a vehicle's way and still be beside it
_LINKED = 30.0  # m of road that make two junctions one place, where roads that cross are no bridge


class Contact(NamedTuple):
    """From position `first` to `last` on one lane, a body touches `edge` from `its_first` to `its_last`."""

    first: float
    last: float
    edge: Edge
    its_first: float
    its_last: float


class Contacts:
    def __init__(self, network: Network) -> None:
        self._network, edges = network, (edge for edge in network.edges.values() if edge.function == "normal")
        self._lanes = [lane for edge in edges for lane in edge.lanes if _drivable(lane)]
        self._lines = shapely.STRtree([shapely.LineString(lane.shape[:, :2]) for lane in self._lanes])
        self.along, self._ground = cache(self._along), cache(lambda lane: _sweep(lane, None))
        self.over, self.trodden, self.crossed = cache(self._over), cache(self._trodden), cache(self._crossed)

    @cached_property
    def bridges(self) -> dict[tuple[Lane, Lane], tuple[float, float, float, float]]:
        """For each pair of lanes that cross outright: x and y, and both headings in radians from east."""
        found, lines = {}, self._lines.geometries
        for pair in self._lines.query(lines, predicate="crosses").T.tolist() if len(lines) else ():
            one, other = (self._lanes[index] for index in pair)
            point = shapely.intersection(*lines[pair])
            if point.geom_type == "Point" and not _surroundings(one.edge) & _surroundings(other.edge):
                first, second = (_heading(line, point) for line in lines[pair])
                if _OUTRIGHT <= (first - second) % pi <= pi - _OUTRIGHT:
                    found[one, other] = point.x, point.y, first, second
        return found

    def _along(self, lane: Lane, body: Footprint | None = None) -> list[Contact]:
        """Return where `body`, or else whatever keeps within `lane`, can touch the traffic on other roads."""
        found, length = list[Contact](), body.length if body else 0.0
        if not _drivable(lane) or lane.length <= length:
            return found
        line = shapely.LineString(lane.shape[:, :2])
        near = [self._lanes[k] for k in sorted(self._lines.query(line, "dwithin", hypot(_WIDEST + 1, length / 2)))]
        own = _sweep(lane, body) if body else self._ground(lane)
        for other in (each for each in near if each.edge is not lane.edge and (lane, each) not in self.bridges):
            cells = collision_set(own, self._ground(other))
            for box in (part.hexagon() for part in cells.components()) if cells else ():
                ahead = lane.length - box.first_min + self._way(lane.edge, other.edge) + box.second_max
                behind = other.length - box.second_min + self._way(other.edge, lane.edge) + box.first_max
                if min(ahead, behind) > length + _SAME_ROAD:
                    found.append(Contact(box.first_min, box.first_max, other.edge, box.second_min, box.second_max))
        return found

    def _over(self, lane: Lane, first: float, last: float) -> list[Junction]:
        """Return the junctions whose own lanes run over `lane` between two positions, short of its two ends."""
        found, (inside, lines) = dict[Junction, None](), self._inside
        near = lines.query(shapely.LineString(lane.shape[:, :2]), "dwithin", _WIDEST) if _drivable(lane) else ()
        for other in (inside[index] for index in sorted(near)):
            junction = other.edge.end
            if junction in found or (lane.link and junction is lane.edge.end):
                continue
            start = max(first, _MOUTH * (junction is lane.edge.start))
            end = min(last, lane.length - _MOUTH * (junction is lane.edge.end))
            at = collision_set(self._ground(lane), self._ground(other)).runs[:, 0] * _CELL if start < end else ()
            if any(start <= each <= end for each in at):
                found[junction] = None
        return list(found)

    def _crossed(self, lane: Lane) -> list[float]:
        """Return each position from which a car that waits on `lane` is in the way of another road's traffic.

        That includes lanes in junctions, but for the one from which it comes.
        """
        (inside, lines), line = self._inside, shapely.LineString(lane.shape[:, :2])
        found, ground = [each.first for each in self.along(lane)], line.buffer(_HALF_CAR - GUTTER, cap_style="flat")
        for index in sorted(lines.query(line, "dwithin", 2 * _HALF_CAR)) if _drivable(lane) else ():
            other, band = inside[index], lines.geometries[index].buffer(_HALF_CAR - GUTTER, cap_style="flat")
            own = other.edge.end is lane.edge.start or (other.link and other.link.source.edge is lane.edge)
            level = np.abs(other.shape[:, 2, None] - lane.shape[:, 2]).min() < HEADROOM
            if level and not own and len(corners := shapely.points(shapely.get_coordinates(ground & band))):
                found.append(lane.length * line.project(corners, normalized=True).min())
        return found

    def _trodden(self, lane: Lane) -> float:
        """Return the first position at which another road's sidewalk or a crossing lies over `lane`, or its length."""
        (footways, bands), line, first = self._footways, shapely.LineString(lane.shape[:, :2]), lane.length
        ground = line.buffer(_HALF_CAR, cap_style="flat")
        for index in bands.query(ground, "intersects") if _drivable(lane) else ():
            level = np.abs(footways[index].shape[:, 2, None] - lane.shape[:, 2]).min() < HEADROOM
            if level and footways[index].edge is not lane.edge:
                corners = shapely.points(shapely.get_coordinates(ground & bands.geometries[index]))
                first = min(first, lane.length * line.project(corners, normalized=True).min(initial=1.0))
        return first

    @cached_property
    def _footways(self) -> tuple[list[Lane], shapely.STRtree]:
        found = [k for k in self._network.lanes.values() if k.footway and k.edge.function in ("normal", "crossing")]
        bands = (shapely.LineString(k.shape[:, :2]).buffer(k.width / 2 - GUTTER, cap_style="flat") for k in found)
        return found, shapely.STRtree(list(bands))

    @cached_property
    def _inside(self) -> tuple[list[Lane], shapely.STRtree]:
        lanes = (lane for lane in self._network.lanes.values() if lane.link and _drivable(lane))
        found = [lane for lane in lanes if lane.length > _MOUTH or not lane.edge.end.plain]
        return found, shapely.STRtree([shapely.LineString(lane.shape[:, :2]) for lane in found])

    def _way(self, start: Edge, end: Edge) -> float:
        return min(self._network.distance(old, new) for old in start.lanes for new in end.lanes)


def _drivable(lane: Lane) -> bool:
    return not lane.footway and bool((lane.shape[:, :2] != lane.shape[0, :2]).any())


def _sweep(lane: Lane, body: Footprint | None) -> Sweep:
    body = body or Footprint(_CELL, max(min(_WIDEST, lane.width - _CLEARANCE), _CLEARANCE))
    return sweep([Leg(path_of([(lane, 0.0)]), min(body.length, lane.length), lane.length)], body, _CELL)


def _surroundings(edge: Edge) -> set[Junction]:
    near = [each for end in (edge.start, edge.end) for each in (*end.incoming, *end.outgoing) if each.length < _LINKED]
    return {end for each in (edge, *near) for end in (each.start, each.end)}


def _heading(line: shapely.LineString, point: shapely.Point) -> float:
    behind, ahead = line.interpolate(np.maximum(line.project(point) + np.r_[-_CELL, _CELL], 0))
    return atan2(ahead.y - behind.y, ahead.x - behind.x)
