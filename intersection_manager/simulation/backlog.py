"""Counts the vehicles that a queue keeps from departing, so that the order does not overlook them."""

from collections.abc import Iterable

from intersection_manager.control.schedule import Schedule
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal

_MOST = 8  # vehicles that the last of a queue stands for, at most


def weigh_backlog(traffic: Traffic, schedule: Schedule, members: Iterable[tuple[Car, Traversal]]) -> None:
    """Let the last vehicle of each slow lane count for a share of those that wait to depart on its edge."""
    weights, lasts = schedule.cars["weight"], dict[Edge, dict[Lane, Traversal]]()
    for car, traversal in members:
        weights[traversal.slot] = 1.0
        if car.speed < 3 and car.lane.link is None and traversal.position < traversal.exit:
            queues = lasts.setdefault(car.lane.edge, {})
            if traversal.position <= queues.get(car.lane, traversal).position:
                queues[car.lane] = traversal
    for edge, queues in lasts.items():
        pending = len(traffic.sumo.edge.getPendingVehicles(edge.id))
        for traversal in queues.values():
            weights[traversal.slot] += min(pending / len(queues), _MOST)
