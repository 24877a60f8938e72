"""Which junctions are managed, which of them act as one, and how far upstream control begins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise
from math import inf

from intersection_manager.errors import InputError
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.graphs import cycles
from intersection_manager.roads.network import Edge, Junction, Network

APPROACH = 80.0  # m before a junction at which its region begins
JOIN = 45.0  # m; from a junction nearer than this a vehicle arrives with no room to stop
ROOM = 18.0  # m that the longest vehicle needs to stand between two junctions
TAIL = 15.0  # m behind the last junction that a vehicle's back reaches before it is handed back
_LEAST, _BRAKING = 35.0, 30.0  # m of approach that are enough, and that a car needs to stop from town speed
_SMALL = 2  # junctions in a region that is joined for speed alone
_STUB = 10.0  # m of edge that are not worth cutting off an approach, or leaving in it
_GAP = 10.0  # m between two contacts on one road that still make one, as where the other road has a junction
_ABUT = 8.0  # m from a junction within which roads that overlap are taken to reach it
_BUS = Footprint(12.0, 2.5)  # the design vehicle, whose sweep decides whether two regions touch


@dataclass(eq=False)
class Region:
    """Junctions with one order of vehicles. `starts` gives the lane position where it begins on each edge.

    `exits` holds the other edges behind its junctions, until these have parted. `crossers` holds the roads that touch
    any of these. `ground` gives the positions between which each edge is the region's, those in junctions too.
    """

    junctions: list[Junction]
    starts: dict[Edge, float] = field(default_factory=dict)
    exits: list[Edge] = field(default_factory=list)
    crossers: list[Edge] = field(default_factory=list)
    ground: dict[Edge, tuple[float, float]] = field(default_factory=dict)
    swept: dict[Edge, float] = field(default_factory=dict)  # how far along each exit a bus on an approach may reach it

    @cached_property
    def wide(self) -> bool:
        """Whether any approach has several lanes."""
        return any(len(edge.lanes) > 1 for edge in self.starts)

    def start(self, edge: Edge) -> float:
        """Return the lane position at which a path that begins on `edge` begins."""
        return self.ground[edge][0]

    def covers(self, edge: Edge, first: float, last: float) -> bool:
        """Say whether any of `edge` between two positions is the region's."""
        return edge in self.ground and first <= self.ground[edge][1] and last >= self.ground[edge][0]


@dataclass
class Layout:
    """`managed` were asked for, `joined` are too close to them to leave out, and `left` stay with SUMO."""

    managed: list[Junction]
    joined: list[Junction]
    left: dict[str, str]
    regions: list[Region]
    contacts: Contacts
    overlapping: list[Edge] = field(default_factory=list)  # roads that are managed only since they touch others

    @property
    def controlled(self) -> list[Junction]:
        return self.managed + self.joined


def named(network: Network, names: Sequence[str]) -> list[Junction]:
    for name in names:
        if name not in network.junctions:
            # People often give the id of the signal, which need not be its junction's.
            near = [j.id for j in network.junctions.values() if any(k.signal and k.signal[0] == name for k in j.links)]
            near = near or get_close_matches(name, list(network.junctions))
            hint = f"Did you mean {' or '.join(map(repr, near))}? " if near else ""
            raise InputError(f"{network.path}: no junction {name!r}. {hint}`intersection-manager inspect` lists them.")
    return [network.junctions[name] for name in dict.fromkeys(names)]


def choose(network: Network, names: Sequence[str] = ()) -> Layout:
    """Manage the junctions `names`; by default the signalled ones, or without signals all with a conflict."""
    everything = list(network.junctions.values())
    wanted = named(network, names) or [j for j in everything if j.signalled] or [j for j in everything if j.conflicting]
    left = {j.id: reason for j in (*wanted, *(j for j in everything if j.rail)) if (reason := _unsupported(j))}
    managed = [junction for junction in wanted if junction.id not in left]
    return Layout(managed, [], left, [], Contacts(network))


def lay_out(network: Network, names: Sequence[str] = ()) -> Layout:
    """Choose the junctions to manage, and draw the supervisor's regions around them."""
    chosen = choose(network, names)
    managed = chosen.managed
    left = chosen.left
    contacts = chosen.contacts
    controlled = dict.fromkeys(managed)
    tied = dict[tuple[Junction, Junction], None]()
    frontier = [(junction, APPROACH) for junction in managed]
    while True:
        while frontier:
            junction, upstream = frontier.pop()
            for other in (*_near(junction, upstream, downstream=False), *_near(junction, ROOM, downstream=True)):
                if other not in controlled and _can_join(other):
                    controlled[other] = None
                    frontier.append((other, _BRAKING))
        regions = _regions(list(controlled), list(tied), contacts)
        found = {(region.junctions[0], each): None for region in regions for each in _entangled(region, contacts)}
        found = {
            (one, two): None for one, two in found if two in controlled or not (two.signalled or _unsupported(two))
        }
        frontier, tied = [(each, ROOM) for _, each in found if each not in controlled], tied | found
        if not found:
            overlapping = [edge for region in regions for edge in region.crossers]
            return Layout(managed, list(controlled)[len(managed) :], left, regions, contacts, overlapping)
        controlled |= {junction: None for junction, _ in frontier}


def whole_network(network: Network) -> Layout:
    """Manage every junction that a vehicle crosses, and every road. That needs no regions."""
    return Layout(
        [junction for junction in network.junctions.values() if junction.links], [], {}, [], Contacts(network)
    )


def _can_join(junction: Junction) -> bool:
    return not (junction.signalled or junction.plain or _unsupported(junction))


def _regions(controlled: list[Junction], tied: list[tuple[Junction, Junction]], contacts: Contacts) -> list[Region]:
    """A region has one order, so regions stay as small as the roads allow."""
    groups = {junction: [junction] for junction in controlled}
    for reach, most in ((ROOM, len(controlled)), (JOIN, _SMALL)):
        for junction in controlled:
            for other in _near(junction, reach, downstream=True):
                if other in groups and len(groups[junction]) + len(groups[other]) <= most:
                    _join(groups, junction, other)
    for pair in (*tied, *_rings(controlled)):
        _join(groups, *pair)
    while True:
        regions = [Region(list(group)) for junction, group in groups.items() if group[0] is junction]
        _share_out_approaches(regions)
        for region in regions:
            _draw_border(region, contacts)
        touching = list(_touching(regions, contacts))
        if not touching:
            return regions
        for one, two in touching:
            _join(groups, one.junctions[0], two.junctions[0])


def _rings(controlled: list[Junction]) -> Iterator[tuple[Junction, Junction]]:
    """Yield the neighbours on each ring of short one-way roads, where two orders would wait for each other."""
    onward = {junction: set(_near(junction, JOIN, downstream=True)) for junction in controlled}
    ways = {one: [two for two in controlled if two in near and one not in onward[two]] for one, near in onward.items()}
    for ring in cycles(controlled, ways.__getitem__):
        yield from pairwise(ring)


def _entangled(region: Region, contacts: Contacts) -> Iterator[Junction]:
    """Yield the other junctions that lie over a region's ground, or in which roads end that overlap there."""
    for road, span in ((edge, span) for edge, span in region.ground.items() if edge not in region.crossers):
        found = [junction for lane in road.lanes for junction in contacts.over(lane, *span)]
        lanes = (lane for lane in road.lanes if not lane.two_way)  # vehicles keep off those, which run on for long
        for met in (each for lane in lanes for each in contacts.along(lane) if region.covers(road, *each[:2])):
            for edge, first, last in ((road, *met[:2]), met[2:]):
                ends = [edge.start] * (first < _ABUT) + [edge.end] * (last > edge.length - _ABUT)
                found += [
                    end
                    for end in ends
                    if not end.signalled and (not end.plain or any(k.direction in "tT" for k in end.links))
                ]
        yield from (junction for junction in found if junction not in region.junctions)


def _join(groups: dict[Junction, list[Junction]], junction: Junction, other: Junction) -> None:
    one, two = groups[junction], groups[other]
    if one is not two:
        one += two
        groups.update(dict.fromkeys(two, one))


def _unsupported(junction: Junction) -> str | None:
    if junction.rail:
        return "rail signals and level crossings stay with SUMO"
    if not junction.links:
        return "no vehicle crosses it"
    if not all(link.via for link in junction.links):
        return "it has no internal lanes"
    return None


def _neighbours(edge: Edge, downstream: bool) -> dict[Edge, float]:
    """Return the edges that continue `edge`, U-turns aside, with the way across the junction between."""
    links = [link for lane in edge.lanes for link in (lane.links if downstream else lane.feeds)]
    onward = (link for link in links if link.direction not in "tT")
    return {(link.target if downstream else link.source).edge: link.length for link in onward}


def _near(junction: Junction, reach: float, *, downstream: bool) -> Iterator[Junction]:
    """Yield the junctions within `reach`, looking through plain ones."""
    frontier = [(edge, 0.0) for edge in (junction.outgoing if downstream else junction.incoming)]
    seen = set()
    while frontier:
        edge, way = frontier.pop()
        way += edge.length
        if way < reach and edge not in seen and not all(lane.footway for lane in edge.lanes):
            seen.add(edge)
            other = edge.end if downstream else edge.start
            yield other
            if other.plain:
                frontier += [(after, way + across) for after, across in _neighbours(edge, downstream).items()]


def _share_out_approaches(regions: list[Region]) -> None:
    """Give each region the road before it, back to the last junction that has anything to stop for."""
    controlled = {junction for region in regions for junction in region.junctions}
    frontier = [(0.0, edge, region) for region in regions for j in region.junctions for edge in j.incoming]
    taken = set()
    for way, edge, region in frontier:
        if edge in taken:
            continue
        taken.add(edge)
        spare = way + edge.length - APPROACH
        region.starts[edge] = min(spare, edge.length - _STUB) if spare > _STUB and edge.length > 2 * _STUB else 0.0
        if not (edge.start.plain or edge.start in controlled):  # leave vehicles alone in a junction that is SUMO's
            clear = min(way + edge.length - _LEAST, _BRAKING, edge.length - _STUB)
            region.starts[edge] = max(region.starts[edge], clear)
        if spare < 0 and edge.start.plain and edge.start not in controlled:
            before = _neighbours(edge, downstream=False)
            frontier += [(way + edge.length + across, other, region) for other, across in before.items()]


def _draw_border(region: Region, contacts: Contacts) -> None:
    """Take in the exits, and then all ground from which a body could touch one on the region's own roads."""
    ground, inside = region.ground, [lane.edge for j in region.junctions for link in j.links for lane in link.via]
    ground |= dict.fromkeys(inside, (0.0, inf)) | {edge: (at, edge.length) for edge, at in region.starts.items()}
    frontier = [(edge, 0.0) for junction in region.junctions for edge in junction.outgoing]
    for edge, way in frontier:
        if way < TAIL and edge not in ground:
            region.exits.append(edge)
            ground[edge] = 0.0, TAIL + ROOM
            frontier += [(after, way + edge.length + across) for after, across in _neighbours(edge, True).items()]
    roads = list(ground)
    for road in roads:
        along = (each for lane in road.lanes for each in contacts.along(lane))
        exits = road in region.exits  # vehicles on it are held until they have passed all the region's ground
        for met in (
            k for k in along if region.covers(road, k.first - _GAP, k.last) or (exits and region.covers(*k[2:]))
        ):
            for edge, first, last in ((road, *met[:2]), met[2:]):
                leads_in = edge.end.plain and any(
                    k in region.starts and not ground[k][0] for k in _neighbours(edge, True)
                )
                if edge not in ground and leads_in:
                    region.starts[edge], last = 0.0, edge.length
                elif edge not in ground:
                    region.crossers.append(edge)
                old = ground.get(edge, (inf, 0.0))
                ground[edge] = old[0] if first >= old[0] else max(first - TAIL, 0.0), max(old[1], last)
                if ground[edge] != old:
                    roads += region.exits if edge in region.crossers else [edge]
                if edge in region.exits and last >= edge.length - 1 and edge.end.plain:  # they have yet to part
                    onward = [after for after in _neighbours(edge, True) if after not in ground]
                    ground |= dict.fromkeys(onward, (0.0, TAIL))
                    region.exits += onward
                    roads += onward
    region.starts = {edge: ground[edge][0] for edge in region.starts}
    for edge in (edge for edge in region.exits if edge.end.plain):  # paths lead on from there, round a dead end
        if any(region.starts.get(link.target.edge) == 0 for lane in edge.lanes for link in lane.links):
            ground[edge] = 0.0, max(ground[edge][1], edge.length)
    for lane in (lane for edge in region.starts for lane in edge.lanes if len(lane.shape) > 2 and lane.allows("bus")):
        for met in (
            k for k in contacts.along(lane, _BUS) if k.edge in region.exits and region.covers(lane.edge, *k[:2])
        ):
            region.swept[met.edge] = max(region.swept.get(met.edge, 0.0), met.its_last)


def _touching(regions: list[Region], contacts: Contacts) -> Iterator[tuple[Region, Region]]:
    """Yield the pairs of regions that could both order two vehicles on different roads."""
    owners: dict[Edge, list[Region]] = {}
    for region in regions:
        for edge in region.ground:
            owners.setdefault(edge, []).append(region)
    for region, lane in ((each, lane) for each in regions for edge in each.ground for lane in edge.lanes):
        # A bus sweeps beyond its lane, which matters only where both regions would know of it.
        swept = contacts.along(lane, _BUS) if len(owners[lane.edge]) > 1 and lane.allows("bus") else []
        for met in (*contacts.along(lane), *swept):
            reach = _BUS.length * (met in swept)
            if not region.covers(lane.edge, met.first - reach, met.last + reach):
                continue
            for other in (each for each in owners.get(met.edge, ()) if each is not region):
                shared = met not in swept or (met.edge in region.ground and lane.edge in other.ground)
                if shared and other.covers(met.edge, met.its_first - reach, met.its_last + reach):
                    yield region, other
