"""Counts the vehicles that a queue keeps from departing, so that the order does not overlook them."""

from collections.abc import Iterable

from intersection_manager.control.fleet import Fleet
from intersection_manager.simulation.network import Edge, Lane
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.traffic import Car, Traffic

_MOST = 8  # vehicles that the last of a queue stands for, at most


def weigh_backlog(traffic: Traffic, fleet: Fleet, members: Iterable[tuple[Car, Passage]]) -> None:
    """Let the last vehicle of each slow lane count for a share of those that wait to depart on its edge."""
    weights, lasts = fleet.cars["weight"], dict[Edge, dict[Lane, Passage]]()
    for car, passage in members:
        weights[passage.slot] = 1.0
        if car.speed < 3 and car.lane.link is None and passage.position < passage.exit:
            queues = lasts.setdefault(car.lane.edge, {})
            if passage.position <= queues.get(car.lane, passage).position:
                queues[car.lane] = passage
    for edge, queues in lasts.items():
        pending = len(traffic.sumo.edge.getPendingVehicles(edge.id))
        for passage in queues.values():
            weights[passage.slot] += min(pending / len(queues), _MOST)
