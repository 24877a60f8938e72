"""The ways that a human driver may take through a region, as far as their lane and their indicator tell.

A course is one path that holds them all, with positions measured alike on each.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from intersection_manager.coordination.lane_paths import Placed
from intersection_manager.geometry.footprints import Leg
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.lane_choice import open_links
from intersection_manager.roads.network import Edge, Lane, Link, path_of
from intersection_manager.roads.regions import ROOM, TAIL, Region
from intersection_manager.roads.right_of_way import Movement, Rights, gives_way, rights
from intersection_manager.roads.signal_groups import APART, Group
from intersection_manager.safety.vehicles import Astray, Duty, LanePath, Limit, Span, Zone

Chain = tuple[Lane, ...]
STANDS = 1.0  # m before a stop line at which a driver waits
_SIGHT = 70.0  # m before a region's ground from which a driver may concern it
_ONWARD = 45.0  # m behind a driver's next junction within which further ones are part of their course
_LONGEST, _MOST, _CACHED = 40, 10, 2000  # lanes in a chain, chains in a course, and courses that are kept
_TURNS = {"": "sT", "left": "lLt", "right": "rR"}  # SUMO's drivers do not indicate a U-turn in left-hand traffic


class Gate(NamedTuple):
    """A stop line with a signal, and where the junctions that it guards end."""

    line: float
    exit: float
    group: Group
    link: Link


@dataclass(frozen=True, eq=False)
class Course:
    """`gates` lists those of each way in turn. `entry` is where its first conflict may be."""

    path: LanePath
    origins: dict[Lane, float]
    limits: tuple[Limit, ...]
    zones: tuple[Zone, ...]
    gates: tuple[tuple[Gate, ...], ...]
    entry: float


def indicated(lane: Lane, indicator: str, vehicle_class: str) -> tuple[Link, ...]:
    """Return the links that an indicator points to, or none if it may mean a change of lane."""
    links = open_links(lane, vehicle_class)
    beside = lane.index + lane.side * {"left": 1, "right": -1}.get(indicator, 0)
    if indicator and beside in range(len(lane.edge.lanes)) and lane.edge.lanes[beside].allows(vehicle_class):
        return ()
    return tuple(link for link in links if link.direction in _TURNS.get(indicator, ""))


class Courses:
    """`near` gives the regions that a driver on each edge may concern."""

    def __init__(self, regions: Sequence[Region], groups: Mapping[Movement, Group], contacts: Contacts) -> None:
        self._groups, self._contacts, self.near = groups, contacts, defaultdict[Edge, list[Region]](list)
        self._before = {region: _upstream(region) for region in regions}
        for region in regions:
            for edge in {**self._before[region], **region.ground}:
                self.near[edge].append(region)
        self.course, self.chains = lru_cache(_CACHED)(self._course), lru_cache(_CACHED)(self._chains)

    def _chains(self, region: Region, behind: Chain, links: tuple[Link, ...], kind: str) -> tuple[Chain, ...]:
        """Return the ways on from the last lane of `behind`, over `links` if that is a road."""
        lane, passed, inside = behind[-1], inf, behind[-1].link is not None
        if link := lane.link:
            behind = (*behind, *link.via[link.via.index(lane) + 1 :], link.target)
            links, passed = open_links(link.target, kind), 0.0 if lane.edge.end in region.junctions else inf
        # The shortest ways are followed first, and only so many. The rest are found as the driver comes nearer.
        frontier, found, numbers = [(0.0, 0, behind, links, passed)], list[Chain](), count(1)
        while frontier:
            way, _, chain, links, passed = heappop(frontier)
            lane, onward = chain[-1], self._onward(region, chain, links, passed, inside)
            if not onward or len(found) + len(frontier) + len(onward) > _MOST:
                found += [chain] * any(each.edge in region.ground for each in chain)
                continue
            for link in onward:
                step, first = lane.length + link.length, passed == inf and lane.edge.end in region.junctions
                longer = (
                    (*chain, *link.via, link.target),
                    open_links(link.target, kind),
                    0.0 if first else passed + step,
                )
                heappush(frontier, (way + step, next(numbers), *longer))
        return tuple(sorted(found, key=lambda chain: [lane.id for lane in chain]))

    def _onward(self, region: Region, chain: Chain, links: Sequence[Link], passed: float, inside: bool) -> list[Link]:
        """`passed` is how far the last lane begins behind the driver's next junction, or inf until that is reached.

        A driver who is `inside` it may make a U-turn at a junction right behind.
        """
        lane, before, upstream = chain[-1], passed == inf, self._before[region]
        approaches = lane.edge in region.starts or (before and lane.edge in upstream)
        goes_on = approaches and (before or passed + lane.length < _ONWARD)
        goes_on |= lane.edge in region.ground and lane.length < TAIL and (before or passed < _ONWARD + TAIL)
        if not goes_on or len(chain) > _LONGEST:
            return []
        if lane.edge not in region.ground:
            links = [link for link in links if link.target.edge in upstream or link.target.edge in region.ground]
        turns = before or (inside and passed + lane.length < APART)  # further U-turns would multiply the ways
        return [link for link in links if link.target not in chain and (turns or link.direction not in "tT")]

    def _course(self, region: Region, chains: tuple[Chain, ...], spread: float) -> Course | None:
        """`spread` is how far the driver may be beside the middle of each lane."""
        starts = (
            next(at + region.start(lane.edge) for lane, at in _placed(chain, 0.0) if lane.edge in region.ground)
            for chain in chains
        )
        first = -min(starts, default=0.0)
        laid = (_placed(chain, first) for chain in chains)
        ways = [(placed, end) for placed in laid if (end := _end(region, placed, self._contacts)) > 0]
        if not ways:
            return None
        lanes = {(lane, at): min(at + lane.length, end) for placed, end in ways for lane, at in placed if at < end}
        spans = tuple(Span(lane.id, at, max(at, 0.0), end) for (lane, at), end in lanes.items() if end > 0)
        links = {(lane.link, at): None for lane, at in lanes if lane.link and lane is lane.link.via[0]}
        ours = sorted((at, at + link.length) for link, at in links if link.source.edge.end in region.junctions)
        legs = tuple(Leg(path_of(placed), 0.0, end, spread) for placed, end in ways)
        path = LanePath(legs, spans, max(end for _, end in ways), tuple(_duty(*each) for each in links))
        if beside := self._beside(region, lanes):
            roads = frozenset(lane.id for edge in beside for lane in edge.lanes)
            wide = replace(path, legs=(*legs, *(leg for each in beside.values() for leg in each)))
            path = replace(path, astray=Astray(wide, roads))
        limits = tuple(Limit(at, at + lane.length, lane.speed) for lane, at in _likeliest(ways))
        gates = tuple(dict.fromkeys(tuple(self._gates(placed)) for placed, _ in ways))
        origins = {lane: at for placed, _ in reversed(ways) for lane, at in placed}
        return Course(path, origins, limits, _zones(ours), gates, ours[0][0] if ours else 0.0)

    def _beside(self, region: Region, lanes: Mapping[Placed, float]) -> dict[Edge, list[Leg]]:
        """Return the next lanes as far as other roads lie over them, since a driver may change to one at any moment."""
        found = defaultdict[Edge, list[Leg]](list)
        for (lane, at), end in lanes.items():
            for other in (k for k in lane.edge.lanes if abs(k.index - lane.index) == 1 and (k, at) not in lanes):
                met = [each for each in self._contacts.along(other) if lane.link or region.covers(lane.edge, *each[:2])]
                if met and (lane.link or not other.two_way):
                    first, last = max(at + min(k.first for k in met), 0.0), at + max(k.last for k in met) + ROOM
                    if first < (last := min(last, end)):
                        found[lane.edge].append(Leg(path_of([(other, at)]), first, last))
        return found

    def _gates(self, placed: list[Placed]) -> list[Gate]:
        gates = list[Gate]()
        for lane, at in placed:
            if (link := lane.link) and lane is link.via[0] and (group := self._groups.get(link)):
                if not group.inner:
                    gates.append(Gate(at, at + link.length, group, link))
                elif gates:
                    gates[-1] = gates[-1]._replace(exit=at + link.length)
        return gates


def _upstream(region: Region) -> dict[Edge, None]:
    """Return the edges, those in junctions too, that lead onto a region's ground within sight."""
    found = dict[Edge, None]()
    frontier = [(edge, region.start(edge)) for edge in (*region.starts, *region.crossers)]
    for edge, way in frontier:
        for link in (k for lane in edge.lanes for k in lane.feeds if way < _SIGHT and k.direction not in "tT"):
            found |= dict.fromkeys(lane.edge for lane in link.via)
            if link.source.edge not in found and link.source.edge not in region.starts:
                found[link.source.edge] = None
                frontier.append((link.source.edge, way + link.length + link.source.length))
    return found


def _placed(chain: Chain, origin: float) -> list[Placed]:
    placed = []
    for lane in chain:
        placed.append((lane, origin))
        origin += lane.length
    return placed


def _end(region: Region, placed: list[Placed], contacts: Contacts) -> float:
    """Return where the longest vehicle has left the region, or is on its next approach and clear of other roads."""
    lane, origin = next(each for each in reversed(placed) if each[0].edge in region.ground or each is placed[0])
    if lane.edge in region.starts and lane is not placed[0][0]:
        met = (each.last for other in lane.edge.lanes if not other.two_way for each in contacts.along(other))
        return origin + min(lane.length, max([TAIL, *met]) + ROOM)
    beyond = min(ground := region.ground[lane.edge][1], lane.length)
    if lane.edge in region.exits:
        beyond = max(region.swept.get(lane.edge, 0.0), TAIL, ground * (ground > TAIL + ROOM))
    return min(origin + beyond + ROOM, placed[-1][1] + placed[-1][0].length)


def _likeliest(ways: list[tuple[list[Placed], float]]) -> list[Placed]:
    return min(ways, key=lambda way: sum(bool(k.link and k.link.direction != "s") for k, _ in way[0]))[0]


def _duty(link: Link, entry: float) -> Duty:
    (depth, majors), foes = gives_way(link), rights(link.source.edge.end).get(link, Rights()).foes
    met = {k.via[0].id: gives_way(k)[0] for k in foes if isinstance(k, Link) and k.via}
    return Duty(entry, entry + link.length, entry + depth, met, frozenset(k.via[0].id for k in majors if k.via))


def _zones(junctions: list[tuple[float, float]]) -> tuple[Zone, ...]:
    zones: list[Zone] = []
    for entry, leaves in junctions:
        if zones and entry < zones[-1].exit + APART:
            zones[-1] = zones[-1]._replace(exit=max(leaves, zones[-1].exit))
        else:
            zones.append(Zone(entry - STANDS, entry, leaves))
    return tuple(zones)
