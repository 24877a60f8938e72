"""Refuge: everyone can stop within their grant, which ends where they stand in the way of no crossing path.

A refuge is a box that no other movement touches, for the largest vehicle of each class that may drive there, nor any
footway. Bodies in line with it do not count.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf
from typing import NamedTuple

import numpy as np
import shapely

from intersection_manager.compiled import Flags, Floats, compiled, inner
from intersection_manager.interlocking.boxes import (
    BLOCK,
    BOX,
    SECTION,
    Ground,
    Record,
    Records,
    bodies_overlap,
    box_at,
    enclose,
    level,
    overlap,
    tailgates,
)
from intersection_manager.interlocking.bridges import Bridges
from intersection_manager.interlocking.courses import chains_before
from intersection_manager.interlocking.cover import MARGIN, Shape, Strand, cover, cover_walk
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.state import Clock
from intersection_manager.kinematics import stopping_speed
from intersection_manager.roads.network import Lane, Network
from intersection_manager.roads.walkways import Piece, Walkways

SHORT = 0.001  # m by which a front stays short of a box that it may not enter
_RAIL = frozenset({"rail", "rail_electric", "rail_fast", "rail_urban", "subway"})
_SIZE = 1.0  # m of lane in each box of a sweep
_IN_LINE = 4.0  # m behind a back within which a lane is still that body's own


class _Sweeps(NamedTuple):
    """The boxes of a lane's traffic. A box's `age` is the index of the lanes `behind` that body."""

    behind: list[tuple[Lane, ...]]
    before: set[Lane]  # all of those
    lengths: Floats  # of each body
    ground: Ground


class Contest(NamedTuple):
    """A lane's traffic touches that of the `other` with its front at each of `positions`, which are a metre apart.

    The other's front is then between the `firsts` and the `lasts` of the same index.
    """

    other: Lane
    positions: Floats
    firsts: Floats
    lasts: Floats


@inner
def refuge_from(boxes: Records, index: int, user: Record) -> int:
    """Return a user's first refuge from a box on. The last box of a path is one, since the user leaves there."""
    while index < user.last and not boxes[index].refuge:
        index += 1
    return index


@inner
def refuge_until(boxes: Records, index: int, user: Record) -> int:
    """Return a user's last refuge up to a box, or the end of their grant if there is none beyond that."""
    while user.end < index < user.last and not boxes[index].refuge:
        index -= 1
    return index


@inner
def stopping_box(boxes: Records, user: Record, clock: Clock) -> int:
    return box_at(boxes, rest(user.position, user.speed, user.decel, clock), user.now, user.last)


@inner
def grant_end(boxes: Records, user: Record) -> float:
    """Return the position by which a user must be able to stop."""
    return float(min(inf if user.end == user.last else boxes[user.end].end - SHORT, user.stop))


@inner
def speed_within_grant(boxes: Records, user: Record, clock: Clock) -> float:
    """Return the highest next speed from which a user can stop within their grant."""
    return stopping_speed(grant_end(boxes, user) - user.position, user.speed, user.decel, clock.dt, clock.euler)


class Refuges:
    """Knows the ground that each lane's traffic sweeps. Places are taken from `origin`."""

    def __init__(self, network: Network, bridges: Bridges, origin: Floats, dt: float) -> None:
        self._lanes = [lane for lane in network.lanes.values() if len(lane.shape) > 1]
        self._lines = shapely.STRtree([_line(lane) for lane in self._lanes])
        self._bridges = bridges
        self._origin = origin
        self._dt = dt
        self._on_tracks = _RAIL & {name for lane in self._lanes for name in lane.rules.get("allow", ())}
        self._people = False
        self._walkways = Walkways()
        self._largest: dict[str, Shape] = {}
        self._sweeps: dict[Lane, _Sweeps] = {}

    def allow_for(self, vehicle_class: str, shape: Shape) -> bool:
        """Take in a kind of vehicle, and say whether it sweeps more than those so far."""
        old = self._largest.get(vehicle_class)
        longest = max(shape, old or shape, key=lambda each: each.length)
        new = longest._replace(width=max(shape.width, (old or shape).width), min_gap=0.0)
        self._largest[vehicle_class] = new
        if new != old:
            self._sweeps.clear()
        return new != old

    def allow_for_people(self) -> bool:
        """Take in that people walk, and say whether that is new."""
        new = not self._people
        self._people = True
        if new:
            self._sweeps.clear()
        return new

    def mark_walk(self, boxes: Records, lane: Lane) -> None:
        """Mark the refuges among the boxes of someone who walks on `lane`."""
        boxes["refuge"] = True
        for other in self._near({lane}, lane.width):
            if not other.footway:
                _strike_out(boxes, self._swept(other).ground, np.zeros(0, bool))

    def mark(self, boxes: Records, strands: Sequence[Strand], length: float) -> None:
        """Mark the refuges among the boxes of a body of `length` that lies in any of `strands`."""
        own = {lane for strand in strands for lane in strand.own}
        in_line = own.union(*(strand.behind for strand in strands))
        boxes["refuge"] = ~boxes["changing"]
        for lane in self._near(in_line, length):
            if lane not in in_line:
                sweeps = self._swept(lane)
                follows = [not own.isdisjoint(each) for each in sweeps.behind] if own & sweeps.before else []
                _strike_out(boxes, sweeps.ground, np.array(follows, bool))

    def longest(self, lanes: Sequence[Lane]) -> float:
        """Return the length of the longest vehicle that may drive on any of some lanes."""
        allowed = (shape for name, shape in self._largest.items() if any(self._carries(lane, name) for lane in lanes))
        return max((shape.length for shape in allowed), default=0.0)

    def contests(self, lane: Lane) -> list[Contest] | None:
        """Return all that keeps the largest vehicles on a lane from standing in a refuge, or None if it has none.

        So does a body that follows them round a bend so tight that it swings out ahead of its own front.
        """
        own = self._swept(lane)
        if not own.behind:
            return None
        found = []
        boxes = own.ground.boxes
        hanging = boxes["start"] < own.lengths[boxes["age"]] + 2 * _SIZE
        for other in self._near({lane}, 2 * self.longest([lane])):
            if other is not lane:
                its = self._swept(other)
                leads = hanging & np.array([other in each for each in own.behind])[boxes["age"]]
                follows = np.array([lane in each for each in its.behind], bool)
                firsts, lasts = _touched(boxes, leads, its.ground, follows)
                if (hit := firsts < inf).any():
                    found.append(Contest(other, boxes["start"][hit], firsts[hit], lasts[hit]))
        return found

    def _near(self, lanes: set[Lane], length: float) -> Iterator[Lane]:
        longest = max((shape.length for shape in self._largest.values()), default=0.0)
        found = self._lines.query([_line(lane) for lane in lanes], "dwithin", longest + length / 2 + _IN_LINE)
        return (self._lanes[index] for index in set(found[1].tolist()))

    def _swept(self, lane: Lane) -> _Sweeps:
        if lane not in self._sweeps:
            ways = self._ways_onto(lane)
            parts = [self._walked(part) for part in self._walks_on(lane)]
            whole = set()
            for index, (behind, shape) in enumerate(ways):
                length = lane.length if shape not in whole else min(lane.length, shape.length + _IN_LINE)
                whole.add(shape)  # further on, all bodies of one shape are alike
                parts.append(
                    cover(shape, [Strand(behind, (lane,))], length, _SIZE, lane.speed * self._dt, self._origin)
                )
                parts[-1]["age"] = index
            boxes = np.frombuffer(bytearray().join(part.data for part in parts), BOX)
            self._bridges.mark(boxes, lane)
            ground = Ground.empty(len(boxes))._replace(boxes=boxes)
            enclose(ground, 0, len(boxes) - 1)
            chains = [behind for behind, _ in ways]
            self._sweeps[lane] = _Sweeps(
                chains, set().union(*chains), np.array([shape.length for _, shape in ways]), ground
            )
        return self._sweeps[lane]

    def _carries(self, lane: Lane, vehicle_class: str) -> bool:
        """A lane without rules allows trains too, but they keep to their tracks where the network has any."""
        off_track = vehicle_class in self._on_tracks and not lane.rules.keys() & {"allow", "disallow"}
        return lane.allows(vehicle_class) and not (lane.footway or off_track)

    def _walks_on(self, lane: Lane) -> list[Piece]:
        if not (self._people and lane.footway):
            return []
        if lane.edge.function != "walkingarea":
            return [self._walkways.along(lane, True)]
        return [
            self._walkways.across(before, lane, after) for before, after in combinations(dict.fromkeys(lane.joins), 2)
        ]

    def _walked(self, part: Piece) -> Records:
        return cover_walk(part, _SIZE, MARGIN, self._origin)

    def _ways_onto(self, lane: Lane) -> list[tuple[tuple[Lane, ...], Shape]]:
        """Return each run of lanes that leads to one, with the bodies that take it and that no larger one covers."""
        ways: dict[tuple[tuple[Lane, ...], Shape], None] = {}
        for name, shape in self._largest.items():
            larger = [other for other, its in self._largest.items() if _covers(its, shape)]
            for behind in chains_before(lane, shape.length + _IN_LINE, name) if self._carries(lane, name) else ():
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


@compiled
def _strike_out(boxes: Records, swept: Ground, follows: Flags) -> None:
    for index in range(len(boxes)):
        box = boxes[index]
        if box.refuge and _next_sweep(box, swept, follows, 0) < len(swept.boxes):
            box.refuge = False


@compiled
def _touched(boxes: Records, leads: Flags, swept: Ground, follows: Flags) -> tuple[Floats, Floats]:
    """Return the least and the greatest position that each box touches. A body that `leads` hangs over that lane."""
    firsts = np.full(len(boxes), inf)
    lasts = np.full(len(boxes), -inf)
    for own in range(len(boxes)):
        index = len(swept.boxes) if leads[own] else _next_sweep(boxes[own], swept, follows, 0)
        while index < len(swept.boxes):
            firsts[own] = min(firsts[own], swept.boxes[index].start)
            lasts[own] = max(lasts[own], swept.boxes[index].end)
            index = _next_sweep(boxes[own], swept, follows, index + 1)
    return firsts, lasts


@inner
def _next_sweep(box: Record, swept: Ground, follows: Flags, index: int) -> int:
    """Return the first box of a sweep, from `index` on, that touches a box; or the number of its boxes.

    A body that `follows` has come over the box's own lane. The least gap of others does not count.
    """
    while index < len(swept.boxes):
        other = swept.boxes[index]
        if index % SECTION == 0 and not overlap(box.hull, swept.sections[index // SECTION]):
            index += SECTION
        elif index % BLOCK == 0 and not overlap(box.hull, swept.blocks[index // BLOCK]):
            index += BLOCK
        elif len(follows) and follows[other.age]:
            index += 1
        elif level(box, other) and (bodies_overlap(box, other) or tailgates(box, other)):
            return index
        else:
            index += 1
    return len(swept.boxes)
