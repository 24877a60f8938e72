"""Measures ways along a network's lanes, for the verifier's check of motion."""

from collections.abc import Iterator

from intersection_manager.roads.network import Lane, Network
from intersection_manager.seam import Spot, Start
from intersection_manager.verification.motion import ROUNDING


def ways(network: Network, old: Spot, new: Spot) -> Iterator[float]:
    """Yield each distance that a front may have covered between two places, lane changes aside."""
    edge, onto = old.lane.edge, new.lane.edge
    if edge is onto:
        yield new.position - old.position
    elif edge.function == onto.function == "normal" and (edge.start, edge.end) == (onto.end, onto.start):
        yield abs(old.lane.length - old.position - new.position)  # it overtakes on the oncoming lane
    for before in edge.lanes:
        for after in onto.lanes:
            yield before.length - old.position + network.distance(before, after) + new.position


def starts_right(start: Start, length: float, lane: Lane, position: float, driven: float = 0.0) -> bool:
    """Say whether a vehicle that has covered up to `driven` metres has departed as `start` says."""
    front = start.front(length, lane.length)
    if start.edge not in (None, lane.edge.id) or lane.link:
        return position < driven
    if start.lane not in (None, lane.index) and not driven:
        return False
    if front is None:
        return True
    least = 0.0 if start.position == "base" and start.stops else front  # a stop may come before that place
    return least - ROUNDING <= position <= front + driven + ROUNDING
