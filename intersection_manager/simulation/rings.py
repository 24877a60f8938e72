"""Keeps room free in every ring of short roads, so that its queues can never close on themselves.

A ring can only fill up when a vehicle enters it from outside, so it is enough to hold such a vehicle back.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from intersection_manager.control.schedule import Schedule
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal

_SPARE = 3.0  # m of a lane that a queue leaves unused
# A ring with one free place only creeps, so a lane counts as full at this share, or with this much left.
_FILL, _SLACK = 0.7, 20.0
_LONGEST = 21.0  # m that one more vehicle may need


class Mover(NamedTuple):
    """A vehicle that heads for `lane` behind its next junction. `soon` says that it is about to commit."""

    committed: bool
    soon: bool
    lane: Lane
    car: Car
    traversal: Traversal
    schedule: Schedule


def mover(car: Car, traversal: Traversal, schedule: Schedule, ahead: int) -> Mover | None:
    zone = next((zone for zone in traversal.vehicle.zones if zone.exit > traversal.position), None)
    if zone is None:
        return None
    lane = next(step.entered for step in traversal.steps if traversal.origins[step.entered] >= zone.exit - 1e-6)
    committed, soon = (
        position + speed**2 / (2 * car.build.max_decel) > zone.entry
        for position, speed in ((traversal.position, car.speed), schedule.planned(traversal.slot, ahead))
    )
    return Mover(committed, soon, lane, car, traversal, schedule)


def keep_open(traffic: Traffic, movers: list[Mover]) -> dict[Car, Car]:
    """Hold back those who would close a ring, and return for each a vehicle on the lane that it waits for."""
    loads, waiting = defaultdict[Lane, list[Car]](list), {}
    heading = {each.car: each.lane for each in movers if each.committed}
    for car in traffic.cars:
        loads[heading.get(car, car.lane)].append(car)
    for _, soon, lane, car, traversal, schedule in sorted(movers, key=lambda each: not each.soon):
        if car in heading or traversal.waived:
            continue
        loads[lane].append(car)
        closes = _room(lane, loads[lane]) < _LONGEST and _closes(traffic, loads, lane, car)
        if closes:
            schedule.cars["blocked"][traversal.slot], waiting[car] = True, loads[lane][0]
        if closes or not soon:
            loads[lane].pop()
    return waiting


def _room(lane: Lane, cars: list[Car]) -> float:
    return max(_FILL * lane.length, lane.length - _SLACK) - _SPARE - sum(car.size for car in cars)


def _closes(traffic: Traffic, loads: dict[Lane, list[Car]], start: Lane, newcomer: Car) -> bool:
    """Say whether full lanes lead from `start` back to it, without the lane that `newcomer` leaves."""
    seen, frontier = {newcomer.lane}, [start]
    for lane in frontier:
        for car in loads[lane]:
            for after in _onward(traffic.route_ahead(car), lane, car.size):
                if after not in seen and _room(after, loads[after]) < car.size:
                    if after is start:
                        return True
                    seen.add(after)
                    frontier.append(after)
    return False


def _onward(route: list[Edge], lane: Lane, size: float) -> Iterator[Lane]:
    """Yield the lanes that a vehicle may next stand on after `lane`."""
    rest = route[route.index(lane.edge) :] if lane.edge in route else []
    for before, edge in pairwise(rest):
        if edge.length - _SPARE >= size:
            yield from dict.fromkeys(k.target for each in before.lanes for k in each.links if k.target.edge is edge)
            return
