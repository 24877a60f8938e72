"""Which junctions are managed, which of them act as one, and how far upstream control begins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from math import inf

from intersection_manager.errors import InputError
from intersection_manager.roads.network import Edge, Junction, Network
from intersection_manager.roads.overlaps import Overlaps

APPROACH = 80.0  # m before a junction at which its region begins
JOIN = 45.0  # m; from a junction nearer than this a vehicle arrives with no room to stop
ROOM = 18.0  # m that the longest vehicle needs to stand between two junctions
TAIL = 15.0  # m behind the last junction that a vehicle's back reaches before it is handed back
_LEAST, _BRAKING = 35.0, 30.0  # m of approach that are enough, and that a car needs to stop from town speed
_SMALL = 2  # junctions in a region that is joined for speed alone


@dataclass(eq=False)
class Region:
    """Junctions with one order of vehicles. `starts` gives the lane position where it begins on each edge.

    `exits` holds the other edges that begin within `TAIL` behind one of its junctions. `crossers` holds
    roads that run over any of these without a junction, with the lane positions between which they are managed.
    """

    junctions: list[Junction]
    starts: dict[Edge, float] = field(default_factory=dict)
    exits: list[Edge] = field(default_factory=list)
    crossers: dict[Edge, tuple[float, float]] = field(default_factory=dict)

    def start(self, edge: Edge) -> float:
        """Return the lane position at which a path that begins on `edge` begins."""
        return self.starts.get(edge, self.crossers.get(edge, (0.0,))[0])


@dataclass
class Layout:
    """`managed` were asked for, `joined` are too close to them to leave out, and `left` stay with SUMO."""

    managed: list[Junction]
    joined: list[Junction]
    left: dict[str, str]
    regions: list[Region]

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


def lay_out(network: Network, names: Sequence[str] = ()) -> Layout:
    """Manage the junctions `names`; by default the signalled ones, or without signals all with a conflict."""
    everything = list(network.junctions.values())
    wanted = named(network, names) or [j for j in everything if j.signalled] or [j for j in everything if j.conflicting]
    left = {j.id: reason for j in (*wanted, *(j for j in everything if j.rail)) if (reason := _unsupported(j))}
    managed = [junction for junction in wanted if junction.id not in left]

    controlled = dict.fromkeys(managed)
    frontier = [(junction, JOIN) for junction in managed]
    while frontier:
        junction, upstream = frontier.pop()
        for other in (*_near(junction, upstream, downstream=False), *_near(junction, ROOM, downstream=True)):
            if other not in controlled and not (other.signalled or other.plain or _unsupported(other)):
                controlled[other] = None
                frontier.append((other, ROOM))

    # Two vehicles have one priority in a whole region, so regions stay as small as the roads allow.
    groups = {junction: [junction] for junction in controlled}
    for reach, most in ((ROOM, len(controlled)), (JOIN, _SMALL)):
        for junction in controlled:
            for other in _near(junction, reach, downstream=True):
                one, two = groups[junction], groups.get(other)
                if two and one is not two and len(one) + len(two) <= most:
                    one += two
                    groups.update(dict.fromkeys(two, one))
    regions = [Region(group) for junction, group in groups.items() if group[0] is junction]
    _share_out_approaches(regions)
    overlaps = Overlaps(network)
    for region in regions:
        _find_exits(region)
        _find_crossers(region, regions, overlaps)
    return Layout(managed, list(controlled)[len(managed) :], left, regions)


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
    return {
        (link.target if downstream else link.source).edge: link.length for link in links if link.direction not in "tT"
    }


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
        region.starts[edge] = min(spare, edge.length - 10) if spare > 10 and edge.length > 20 else 0.0
        if not (edge.start.plain or edge.start in controlled):  # leave vehicles alone in a junction that is SUMO's
            region.starts[edge] = max(region.starts[edge], min(way + edge.length - _LEAST, _BRAKING, edge.length - 10))
        if spare < 0 and edge.start.plain and edge.start not in controlled:
            before = _neighbours(edge, downstream=False)
            frontier += [(way + edge.length + across, other, region) for other, across in before.items()]


def _find_exits(region: Region) -> None:
    frontier = [(edge, 0.0) for junction in region.junctions for edge in junction.outgoing]
    for edge, way in frontier:
        if way < TAIL and edge not in region.starts and edge not in region.exits:
            region.exits.append(edge)
            frontier += [(after, way + edge.length + across) for after, across in _neighbours(edge, True).items()]


def _find_crossers(region: Region, regions: list[Region], overlaps: Overlaps) -> None:
    """Add the roads that run over the region's own. Two roads meet in one region only, so they have one priority."""
    own = {edge: (start, edge.length) for edge, start in region.starts.items()}
    own |= dict.fromkeys(region.exits, (0.0, TAIL + ROOM))
    own |= {lane.edge: (0.0, inf) for junction in region.junctions for link in junction.links for lane in link.via}
    for edge, (start, end) in own.items():
        for lane in (lane for lane in edge.lanes if not lane.footway):
            for other, first, last in overlaps.over(lane, start, end):
                settled = any(edge in each.crossers and other in (*each.starts, *each.exits) for each in regions)
                if other not in own and not settled:
                    known = region.crossers.get(other, (first, last))
                    region.crossers[other] = min(known[0], max(first - TAIL, 0.0)), max(known[1], last)
