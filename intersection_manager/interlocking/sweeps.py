"""The ground that each lane's traffic sweeps: people, and the largest vehicle of each class that may drive there."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from math import ceil
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import shapely

from intersection_manager.compiled import Flags, Floats
from intersection_manager.interlocking.boxes import BOX, Ground, enclose
from intersection_manager.interlocking.bridges import Bridges
from intersection_manager.interlocking.courses import chains_before
from intersection_manager.interlocking.cover import MARGIN, Shape, Strand, cover, cover_walk
from intersection_manager.roads.network import Lane, Network, lanes_before
from intersection_manager.roads.walkways import Piece, Walkways

SIZE = 1.0  # m of lane in each box of a sweep
_RAIL = frozenset({"rail", "rail_electric", "rail_fast", "rail_urban", "subway"})
_CORNER = 8.0  # m, by which the reach of people from the line of a footway is rounded up
_IN_LINE = 4.0  # m behind a back within which a lane is still that body's own


class Sweep(NamedTuple):
    """A box's `age` is the number of the way by which its body came. The last stands for any that is left behind.

    `ways_over` has the numbers of the ways that lead over each lane, and `lengths` the length of each way's body.
    """

    ways_over: dict[Lane, list[int]]
    lengths: Floats
    ground: Ground

    def came_over(self, lanes: set[Lane]) -> Flags:
        """Say for each way whether it leads over any of some lanes."""
        found = np.zeros(len(self.lengths), bool)
        for lane in lanes & self.ways_over.keys():
            found[self.ways_over[lane]] = True
        return found


class Sweeps:
    """Places are taken from `origin`."""

    def __init__(self, network: Network, bridges: Bridges, origin: Floats, dt: float) -> None:
        self._lines = {lane: _line(lane) for lane in network.lanes.values() if len(lane.shape) > 1}
        self._trees = cache(self._trees_by_reach)
        self._bridges = bridges
        self._origin = origin
        self._dt = dt
        self._on_tracks = _RAIL & {name for lane in self._lines for name in lane.rules.get("allow", ())}
        self._people = False
        self._walkways = Walkways()
        self._largest: dict[str, Shape] = {}
        self._carries = cache(self._may_carry)
        self.of = cache(self._swept)

    def allow_for(self, vehicle_class: str, shape: Shape) -> bool:
        """Take in a kind of vehicle, and say whether it sweeps more than those so far."""
        old = self._largest.get(vehicle_class)
        longest = max(shape, old or shape, key=lambda each: each.length)
        new = longest._replace(width=max(shape.width, (old or shape).width), min_gap=0.0, beside=(old or shape).beside)
        self._largest[vehicle_class] = new
        if new != old:
            self.of.cache_clear()
            self._trees.cache_clear()
        return new != old

    def allow_for_people(self) -> bool:
        """Take in that people walk, and say whether that is new."""
        new = not self._people
        self._people = True
        if new:
            self.of.cache_clear()
        return new

    def longest(self, lanes: Sequence[Lane]) -> float:
        """Return the length of the longest vehicle that may drive on any of some lanes."""
        allowed = (shape for name, shape in self._largest.items() if any(self._carries(lane, name) for lane in lanes))
        return max((shape.length for shape in allowed), default=0.0)

    def near(self, lanes: set[Lane], length: float) -> list[Lane]:
        """Return the lanes whose traffic may touch a body of `length` on some lanes."""
        lines = [self._lines.get(lane) for lane in lanes]
        found: set[Lane] = set()
        for reach, members, tree in self._trees():
            found.update(members[index] for index in tree.query(lines, "dwithin", reach + length / 2 + _IN_LINE)[1])
        return sorted(found, key=attrgetter("number"))

    def _trees_by_reach(self) -> list[tuple[float, list[Lane], shapely.STRtree]]:
        """Sort the lanes by how far from them their traffic may reach."""
        by_reach = defaultdict(list)
        for lane in self._lines:
            by_reach[_CORNER * ceil(lane.width / _CORNER) if lane.footway else self.longest([lane])].append(lane)
        return [
            (reach, lanes, shapely.STRtree([self._lines[lane] for lane in lanes]))
            for reach, lanes in by_reach.items()
            if reach
        ]

    def _swept(self, lane: Lane) -> Sweep:
        ways = self._ways_onto(lane)
        parts = [cover_walk(part, SIZE, MARGIN, self._origin) for part in self._walks_on(lane)]
        ways_over: dict[Lane, list[int]] = {}
        whole = set()
        for index, (behind, shape) in enumerate(ways):
            hanging = shape.length + _IN_LINE
            length = lane.length if shape not in whole else min(lane.length, hanging)
            whole.add(shape)  # further on, all bodies of one shape are alike
            boxes = cover(shape, [Strand(behind, (lane,))], length, SIZE, lane.speed * self._dt, self._origin)
            boxes["age"] = np.where(boxes["start"] < hanging, index, len(ways))
            parts.append(boxes)
            earlier = lanes_before((*behind, lane)[0], hanging - sum(each.length for each in behind))
            for each in earlier.union(behind):
                ways_over.setdefault(each, []).append(index)
        boxes = np.frombuffer(bytearray().join(part.data for part in parts), BOX)
        self._bridges.mark(boxes, lane)
        ground = Ground.empty(len(boxes))._replace(boxes=boxes)
        enclose(ground, 0, len(boxes) - 1)
        return Sweep(ways_over, np.array([*(shape.length for _, shape in ways), 0.0]), ground)

    def _may_carry(self, lane: Lane, vehicle_class: str) -> bool:
        """A lane that names no class allows trains too, but they keep to their tracks where the network has any."""
        off_track = vehicle_class in self._on_tracks and "allow" not in lane.rules
        return lane.allows(vehicle_class) and not (lane.footway or off_track)

    def _walks_on(self, lane: Lane) -> list[Piece]:
        if not (self._people and lane.footway):
            return []
        if lane.edge.function != "walkingarea":
            return [self._walkways.along(lane, True)]
        return [
            self._walkways.across(before, lane, after) for before, after in combinations(dict.fromkeys(lane.joins), 2)
        ]

    def _ways_onto(self, lane: Lane) -> list[tuple[tuple[Lane, ...], Shape]]:
        """Return each run of lanes that leads to one, with the bodies that take it and that no larger one covers."""
        ways: dict[tuple[tuple[Lane, ...], Shape], None] = {}
        for name, shape in self._largest.items():
            larger = [other for other, its in self._largest.items() if _covers(its, shape)]
            for behind in chains_before(lane, shape.length, name) if self._carries(lane, name) else ():
                takers = [
                    other for other in (name, *larger) if all(self._carries(each, other) for each in (*behind, lane))
                ]
                if takers == [name]:
                    ways[behind, shape] = None
        return list(ways)


def _covers(one: Shape, other: Shape) -> bool:
    return one != other and one.length >= other.length and one.width >= other.width and one.chord >= other.chord


def _line(lane: Lane) -> shapely.Geometry:
    return shapely.linestrings(lane.shape[:, :2])
