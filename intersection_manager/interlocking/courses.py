"""A vehicle's way, lane by lane, and all the ways in which its body may lie on those lanes."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import inf
from typing import NamedTuple

from intersection_manager.interlocking.cover import Shape, Strand
from intersection_manager.roads.network import Edge, Lane, Link


class Change(NamedTuple):
    """A change to `lane`, made between two positions on its edge. At up to `speed`, it is sure to be over by then."""

    lane: Lane
    start: float
    end: float
    speed: float


class Leg(NamedTuple):
    """One edge of a way. `links` are all that SUMO may take from there to the next edge."""

    edge: Edge
    changes: tuple[Change, ...]
    links: tuple[Link, ...]


class Stance(NamedTuple):
    """The front is on `lane`, and the back on that or on the lanes `behind` it."""

    behind: tuple[Lane, ...]
    lane: Lane


Stances = tuple[Stance, ...]


def departure_stances(lanes: Iterable[Lane], overhang: float) -> Stances:
    """A back that hangs over the start of its lane may lie on any lanes before that, or on none."""
    found: dict[Stance, None] = {}
    for lane in lanes:
        for chain in chains_before(lane, overhang):
            found |= {Stance(chain[cut:], lane): None for cut in range(len(chain) + 1)}
    return tuple(found)


@lru_cache(maxsize=20_000)
def chains_before(lane: Lane, length: float, vehicle_class: str = "ignoring") -> list[tuple[Lane, ...]]:
    """Return each run of lanes, open to a class, that can lie under the `length` metres before a lane."""
    chains = []
    for earlier in _predecessors(lane) if length > 0 else ():
        if earlier.allows(vehicle_class):
            chains += [(*chain, earlier) for chain in chains_before(earlier, length - earlier.length, vehicle_class)]
    return chains or [()]


def along_edge(stances: Stances, leg: Leg, shape: Shape, stride: float) -> tuple[tuple[Strand, ...], Stances]:
    """Return the strands on a leg's edge for a body that enters in any of `stances`, and those that it leaves in."""
    strands: list[Strand] = []
    since = -inf
    for change in leg.changes:
        strands += [Strand(each.behind, (each.lane,), (), since, change.end) for each in stances]
        overhang = shape.length - change.start
        moves = [list(_moves(stance, change.lane, overhang)) for stance in stances]
        passed = (stance for move in moves for stance in move if stance.lane is not change.lane)
        strands += [Strand(each.behind, (each.lane,), (), change.start, change.end) for each in passed]
        stances = tuple(dict.fromkeys(stance for move in moves for stance in move if stance.lane is change.lane))
        since = change.start
    onward = [_first((*link.via, link.target), shape.min_gap + stride) for link in leg.links] or [()]
    strands += [Strand(each.behind, (each.lane,), ahead, since) for each in stances for ahead in onward]
    return tuple(dict.fromkeys(strands)), stances


def across_junction(stances: Stances, links: tuple[Link, ...], reach: float) -> tuple[tuple[Strand, ...], Stances]:
    """Do the same for the junction after an edge. Only the last `reach` metres of lane behind a front matter."""
    shortest = min(link.length for link in links)
    strands: dict[Strand, None] = {}
    after: dict[Stance, None] = {}
    for stance in stances:
        behind = _last((*stance.behind, stance.lane), reach)
        for link in links:
            if shortest > 0:
                strands[Strand(behind, tuple(link.via), (link.target,), rate=link.length / shortest)] = None
            after[Stance(_last((*behind, *link.via), reach), link.target)] = None
    return tuple(strands), tuple(after)


def _moves(stance: Stance, target: Lane, overhang: float) -> Iterator[Stance]:
    """Yield a stance and those that it passes through, lane by lane, on its way to `target`."""
    yield stance
    while stance.lane is not target:
        side = 1 if target.index > stance.lane.index else -1
        lane = target.edge.lanes[stance.lane.index + side]
        behind = _dragged(_last(stance.behind, overhang), lane)
        # Where the new lanes are shorter than the old, the back is beyond the first of those that SUMO has kept.
        yield from (Stance(behind[cut:], lane) for cut in range(1, len(behind)))
        stance = Stance(behind, lane)
        yield stance


def _dragged(behind: tuple[Lane, ...], lane: Lane) -> tuple[Lane, ...]:
    """SUMO drags a back onto the lanes that lead to the new one over the same edges, as far as there are any."""
    lanes = list(behind)
    for index in reversed(range(len(lanes))):
        leading = [each for each in _predecessors(lane) if each.edge is lanes[index].edge]
        if not leading:
            break
        lane = lanes[index] = leading[0]
    return tuple(lanes)


def _predecessors(lane: Lane) -> list[Lane]:
    if lane.link:
        chain = [lane.link.source, *lane.link.via]
        return [chain[chain.index(lane) - 1]]
    return [link.via[-1] if link.via else link.source for link in lane.feeds]


def _first(lanes: tuple[Lane, ...], length: float) -> tuple[Lane, ...]:
    """Return the lanes that lie under the first `length` metres."""
    count = 0
    while count < len(lanes) and length > 0:
        length -= lanes[count].length
        count += 1
    return lanes[:count]


def _last(lanes: tuple[Lane, ...], length: float) -> tuple[Lane, ...]:
    return _first(lanes[::-1], length)[::-1]
