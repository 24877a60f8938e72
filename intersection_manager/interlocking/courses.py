"""A vehicle's way, lane by lane, and all the ways in which its body may lie on those lanes."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import accumulate
from math import atan, atan2, copysign, degrees, inf, sinh
from typing import NamedTuple

import numpy as np

from intersection_manager.geometry.paths import Path
from intersection_manager.interlocking.cover import Shape, Strand, Swing
from intersection_manager.roads.network import Edge, Lane, Link, dragged, first_lanes, last_lanes, path_of, predecessors

_SAME_ANGLE = 0.5  # degrees
_RIGHT_ANGLE = 1.57  # radians
_TRIED = 9  # places across a lane
_SETTLES = 6  # lengths after a gradual change within which a body is in line again


class Change(NamedTuple):
    """A change to `lane`, made between two positions on its edge. At up to `speed`, it is sure to be over by then."""

    lane: Lane
    start: float
    end: float
    speed: float
    drift: float = 0.0  # m sideways in one step, if it takes time. It then ends in the middle of the lane

    @property
    def gradual(self) -> bool:
        return self.drift > 0


class Leg(NamedTuple):
    """One edge of a way. `links` are all that SUMO may take from there to the next edge."""

    edge: Edge
    changes: tuple[Change, ...]
    links: tuple[Link, ...]


class Stance(NamedTuple):
    """The front is on `lane`, and the back on that or on the lanes `behind` it."""

    behind: tuple[Lane, ...]
    lane: Lane
    offset: float = 0.0
    swing: Swing = Swing()

    def strand(self, first: float, last: float = inf, ahead: tuple[Lane, ...] = ()) -> Strand:
        return Strand(self.behind, (self.lane,), ahead, first, last, 1.0, self.offset, self.swing)

    def moved_on(self, way: float, length: float) -> Swing:
        """Return its swing as seen from `way` metres on, for a body of `length`."""
        end = round(self.swing.end - way, 2)
        return Swing(self.swing.skew, end) if self.swing.skew and -end < _SETTLES * length else Swing()


Stances = tuple[Stance, ...]


def departure_stances(lanes: Iterable[Lane], overhang: float, offset: float = 0.0) -> Stances:
    """A back that hangs over the start of its lane may lie on any lanes before that, or on none."""
    found: dict[Stance, None] = {}
    for lane in lanes:
        corner = lane.corners.get(False)  # where people share the lane, SUMO may take their corner for one before it
        for chain in [*chains_before(lane, overhang), *([(corner,)] if corner and overhang > 0 else [])]:
            found |= {Stance(chain[cut:], lane, offset): None for cut in range(len(chain) + 1)}
    return tuple(found)


def dragged_stances(lane: Lane, overhang: float, offset: float = 0.0) -> Stances:
    """After a change of lane, it may also lie on those before another lane of its road."""
    others = (other for other in lane.edge.lanes if other is not lane)
    chains = (dragged(chain, lane) for other in others for chain in chains_before(other, overhang))
    return tuple(dict.fromkeys(Stance(chain[cut:], lane, offset) for chain in chains for cut in range(len(chain))))


def as_seen(stances: Stances, position: float, chord: float, angle: float) -> Stances:
    """Return the stances in which SUMO would show a body at an `angle`, or all if none explains that."""

    def fits(stance: Stance) -> bool:
        line = _line_of((*stance.behind, stance.lane))
        front, back = line.at(np.array([position, max(position - chord, line.stations[0])]))
        east, north, _ = front - back
        return bool(abs((degrees(atan2(east, north)) - angle + 180) % 360 - 180) < _SAME_ANGLE)

    return tuple(filter(fits, stances)) or stances


@lru_cache(maxsize=2000)
def _line_of(lanes: tuple[Lane, ...]) -> Path:
    """The last of the lanes begins at station 0."""
    borders = accumulate((lane.length for lane in lanes), initial=-sum(lane.length for lane in lanes[:-1]))
    return path_of(list(zip(lanes, borders, strict=False)))


@lru_cache(maxsize=20_000)
def chains_before(lane: Lane, length: float, vehicle_class: str = "ignoring") -> list[tuple[Lane, ...]]:
    """Return each run of lanes, open to a class, that can lie under the `length` metres before a lane."""
    chains = []
    for earlier in predecessors(lane) if length > 0 else ():
        if earlier.allows(vehicle_class):
            chains += [(*chain, earlier) for chain in chains_before(earlier, length - earlier.length, vehicle_class)]
    return chains or [()]


def along_edge(stances: Stances, leg: Leg, shape: Shape, stride: float) -> tuple[tuple[Strand, ...], Stances]:
    """Return the strands on a leg's edge for a body that enters in any of `stances`, and those that it leaves in."""
    strands: list[Strand] = []
    since = -inf
    for change in leg.changes:
        strands += [stance.strand(since, change.end) for stance in stances]
        moves = [each for stance in stances for each in _moves(stance, change, shape.length)]
        between = [each for stance in stances for each in _between_lanes(stance, change, shape.length)]
        strands += [stance.strand(change.start, change.end) for stance in (*moves, *between)]
        made = (each for each in moves if each.lane is change.lane and not (change.gradual and each.offset))
        stances = tuple(dict.fromkeys(made))
        since = change.start
    onward = [first_lanes((*link.via, link.target), shape.min_gap + stride) for link in leg.links] or [()]
    strands += [stance.strand(since, inf, ahead) for stance in stances for ahead in onward]
    return tuple(dict.fromkeys(strands)), stances


def across_junction(
    stances: Stances, links: tuple[Link, ...], shape: Shape, stride: float
) -> tuple[tuple[Strand, ...], Stances]:
    """Do the same for the junction after an edge."""
    shortest = min(link.length for link in links)
    reach = shape.length + stride  # of the lanes behind a front that matter
    strands: dict[Strand, None] = {}
    after: dict[Stance, None] = {}
    for stance in stances:
        behind = last_lanes((*stance.behind, stance.lane), reach)
        swing = stance.moved_on(stance.lane.length, shape.length)
        for link in links:
            if shortest > 0:
                rate = link.length / shortest
                strands[Strand(behind, tuple(link.via), (link.target,), -inf, inf, rate, stance.offset, swing)] = None
                if not set(behind).isdisjoint(link.via):  # in a loop that is shorter than the body, SUMO loses the back
                    strands[Strand((), tuple(link.via), (link.target,), -inf, inf, rate, stance.offset, swing)] = None
            later = stance.moved_on(stance.lane.length + link.length, shape.length)
            after[Stance(last_lanes((*behind, *link.via), reach), link.target, stance.offset, later)] = None
            if link.target in behind:
                after[Stance((), link.target, stance.offset, later)] = None
    return tuple(strands), tuple(after)


def _moves(stance: Stance, change: Change, length: float) -> Iterator[Stance]:
    """Yield a stance and those that it passes through, lane by lane, in a change."""
    target = change.lane
    way = target.middle - stance.lane.middle - stance.offset
    swing = _swing(way, length, change) if change.gradual and way else stance.swing
    behind = last_lanes(stance.behind, length - change.start)
    lane = stance.lane
    offset = 0.0 if change.gradual else stance.offset
    yield stance
    while True:
        # Where the new lanes are shorter than the old, the back is beyond the first of those that SUMO has kept.
        cuts = range(len(behind) + 1 if change.gradual else max(len(behind), 1))
        if lane is not stance.lane or change.gradual:
            yield from (Stance(behind[cut:], lane, offset, swing if lane is target else Swing()) for cut in cuts)
        if lane is target:
            if change.gradual:  # without sublanes, an offset is kept until the last step
                yield Stance(behind, lane, stance.offset, swing)
            return
        lane = target.edge.lanes[lane.index + (1 if target.index > lane.index else -1)]
        behind = dragged(behind, lane)


def _between_lanes(stance: Stance, change: Change, length: float) -> Iterator[Stance]:
    """Yield the stances of a gradual change at each line that it crosses, and after a last step that overshoots.

    While a back is still in the junction, the body may swing round within a lane. So more are tried there.
    """
    if not change.gradual:
        return
    begins = stance.lane.middle + stance.offset
    way = change.lane.middle - begins
    for move in _moves(stance, change, length):
        for offset in np.linspace(-move.lane.width / 2, move.lane.width / 2, _TRIED if move.behind else 2).tolist():
            moved = move.lane.middle + offset - begins
            if 0 < moved * way < way**2:
                yield move._replace(offset=offset, swing=_swing(moved, length, change))
        if move.lane is change.lane:
            yield move._replace(offset=move.offset + copysign(min(change.drift, abs(way)), way))


def _swing(way: float, length: float, change: Change) -> Swing:
    """At worst a body goes `way` metres sideways while it stands. Its back follows like a trailer.

    SUMO counts that twice for as long as the back is on the lanes that led to the old one.
    """
    skew = round(atan(sinh(way / length)), 3)
    if change.end < length:
        return Swing(copysign(min(2 * abs(skew), _RIGHT_ANGLE), skew), change.end + length)
    return Swing(skew, change.end)
