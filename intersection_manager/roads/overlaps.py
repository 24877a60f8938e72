"""Roads that run over each other with no junction and no difference in height, as imported bridges often do."""

from collections.abc import Iterator
from functools import cached_property

import shapely
from shapely.ops import substring

from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.roads.network import Edge, Lane, Network

_HALF_WIDTH = 1.0  # m, of a car


class Overlaps:
    def __init__(self, network: Network) -> None:
        edges = [edge for edge in network.edges.values() if edge.function == "normal"]
        self._lanes = [lane for edge in edges for lane in edge.lanes if not lane.footway]
        self._ends: dict[Lane, list[float]] = {}

    @cached_property
    def _lines(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.LineString(lane.shape) for lane in self._lanes])

    def ends(self, lane: Lane) -> list[float]:
        """Return the positions on `lane` at which each road over it has been passed."""
        if lane not in self._ends:
            others = dict.fromkeys(edge for edge, *_ in self.over(lane, 0, lane.length))
            back = [found for edge in others for each in edge.lanes for found in self.over(each, 0, each.length)]
            self._ends[lane] = sorted({last for edge, _, last in back if edge is lane.edge})
        return self._ends[lane]

    def over(self, lane: Lane, start: float, end: float) -> Iterator[tuple[Edge, float, float]]:
        """Yield each other road over `lane` between two positions, with where on itself that begins and ends."""
        line, own = shapely.LineString(lane.shape), {lane.edge.start, lane.edge.end}
        part = substring(line, start / max(lane.length, 0.1), min(end / max(lane.length, 0.1), 1), normalized=True)
        ground = part.buffer(min(2 * _HALF_WIDTH, lane.width), cap_style="flat")
        for index in sorted(self._lines.query(ground, predicate="intersects").tolist()):
            other, other_line = self._lanes[index], self._lines.geometries[index]
            if other.edge.start in own or other.edge.end in own:
                continue
            points = shapely.points(shapely.get_coordinates(other_line.intersection(ground)))
            along = shapely.line_locate_point(other_line, points, normalized=True)
            heights = [each.interpolate(each.project(points[0])).z for each in (line, other_line)]
            if abs(heights[0] - heights[1]) < HEADROOM:
                yield other.edge, along.min() * other.length, along.max() * other.length
