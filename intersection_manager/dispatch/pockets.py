"""Finds the places beyond an exit that may keep it from draining, as the proof of progress takes it to.

A tight ring has roads so short that SUMO's drivers can lock in it. A pocket leads from an exit back to a gate, and
so can close a ring of queues. A large one takes long to fill, and is left to SUMO.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from intersection_manager.dispatch.stretches import SHORT_WAY, Stretch, lookout
from intersection_manager.roads.graphs import cycles
from intersection_manager.roads.network import Edge, Junction

_SMALL = 1000.0  # m of road up to which a pocket is taken in, if SUMO's own junctions in it could lock


def tight_rings(
    stretches: Mapping[Edge, Sequence[Stretch]], taken: Collection[Junction], is_driven: Callable[[Edge], bool]
) -> Iterator[Junction]:
    """Yield each junction at the end of an exit from which short roads lead into a tight ring."""

    def onward(road: Edge) -> list[Edge]:
        roads = (link.target.edge for lane in road.lanes for link in lane.links if road.end not in taken)
        return [each for each in roads if each.length < lookout(each) and is_driven(each)]

    return (edge.end for edge in stretches if edge.end not in taken and cycles([edge], onward))


def pockets(
    stretches: Mapping[Edge, Sequence[Stretch]], taken: Collection[Junction], is_driven: Callable[[Edge], bool]
) -> Iterator[Junction]:
    """Yield the junctions of all pockets. Those that are `taken`, by the area or by their own control, bound them."""
    seen: set[Junction] = set()
    for edge in stretches:
        if edge.end in taken or edge.end in seen:
            continue
        junctions = _connected(edge.end, taken, is_driven)
        seen.update(junctions)
        roads = {road for each in junctions for road in (*each.incoming, *each.outgoing) if is_driven(road)}
        length = sum(road.length - _held(road, stretches.get(road, ())) for road in roads)
        limit = _SMALL if any(each.conflicting for each in junctions) else SHORT_WAY
        if length < limit and _leads_back(roads.intersection(stretches), junctions):
            yield from junctions


def _connected(first: Junction, taken: Collection[Junction], is_driven: Callable[[Edge], bool]) -> list[Junction]:
    found = [first]
    known = {first}
    for junction in found:
        for road in filter(is_driven, (*junction.incoming, *junction.outgoing)):
            for end in (road.start, road.end):
                if end not in known and end not in taken:
                    known.add(end)
                    found.append(end)
    return found


def _held(road: Edge, stretches: Iterable[Stretch]) -> float:
    return sum(min(each.exit, road.length) - max(each.gate, 0.0) for each in stretches)


def _leads_back(borders: set[Edge], junctions: Collection[Junction]) -> bool:
    """Say whether a vehicle can get from one of the area's roads to another, through some junctions alone."""
    reached: set[Edge] = set()
    frontier = list(borders)
    while frontier:
        road = frontier.pop()
        onward = {link.target.edge for lane in road.lanes for link in lane.links if road.end in junctions}
        frontier += onward - reached
        reached |= onward
    return not reached.isdisjoint(borders)
