"""Finds vehicles that will never move again, so that a run frees them, or ends and names them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from intersection_manager.files import seconds
from intersection_manager.simulation.pilot import Pilot
from intersection_manager.simulation.traffic import Car, Traffic

PATIENCE = 120.0  # s of standing; SUMO would hide a gridlock by a teleport at 300 s
_RELIEF = 10.0  # s of standing after which a ring of full roads is set moving
_EVERY = 10.0  # s between looks


class Gridlock:
    def __init__(self, traffic: Traffic, pilot: Pilot | None, patience: float) -> None:
        self._traffic, self._pilot, self._patience = traffic, pilot, patience
        self._places: dict[Car, tuple[float, float]] = {}  # each vehicle's mileage, and since when
        self._next = traffic.time + _EVERY
        self._teleports = seconds(traffic.sumo.simulation.getOption("time-to-teleport"), "time-to-teleport") > 0

    def find(self, pausing: set[Car]) -> list[str]:
        """Return the vehicles of a ring that waits on itself, or all if nothing has moved. Empty without a gridlock.

        `pausing` are known to go on by themselves.
        """
        traffic, vehicle, now = self._traffic, self._traffic.sumo.vehicle, self._traffic.time
        if now < self._next:
            return []
        self._next, before, self._places = now + _EVERY, self._places, {}
        for car in traffic.cars:
            mileage = vehicle.getDistance(car.id)
            rests = (
                car in before
                and mileage < before[car][0] + 0.5
                and car not in pausing
                and not vehicle.isStopped(car.id)
            )
            self._places[car] = before[car] if rests else (mileage, now)
        self._relieve(self._ring(self._standing(_RELIEF)))
        stuck = self._standing(self._patience)
        everyone = len(stuck) == len(traffic.cars)
        found = sorted(stuck, key=lambda car: self._places[car][1]) if everyone else self._ring(stuck)
        # A jam at junctions that are SUMO's own is left to its own remedy, where that is switched on.
        if self._teleports and not any(car.traversals for car in found):
            return []
        return [car.id for car in found]

    def _standing(self, time: float) -> list[Car]:
        return [car for car, (_, since) in self._places.items() if self._traffic.time - since >= time]

    def _relieve(self, ring: list[Car]) -> None:
        """Let one vehicle of a ring of full roads into its junction. The room that it leaves goes round the ring."""
        if self._pilot is None:
            return
        heads = [car for car in ring if car in self._pilot.blocked] or [car for car in ring if not self._queued(car)]
        for car in [car for car in heads if not all(traversal.waived for traversal in car.traversals)][:1]:
            self._pilot.waive(car)

    def _queued(self, car: Car) -> str | None:
        """Return the vehicle that this one stands right behind."""
        leader = self._traffic.sumo.vehicle.getLeader(car.id, 5.0)
        return leader[0] if leader and leader[1] < 3 else None

    def _ring(self, stuck: list[Car]) -> list[Car]:
        index = {car: place for place, car in enumerate(stuck)}
        edges = [(index[car], index[other]) for car in stuck for other in self._awaited(car) if other in index]
        if not edges:
            return []
        graph = sparse.coo_array((np.ones(len(edges)), np.transpose(edges)), (len(stuck), len(stuck)))
        rings = connected_components(graph, connection="strong")[1]
        largest = np.bincount(rings).argmax()
        ring = [car for car, label in zip(stuck, rings, strict=True) if label == largest]
        return ring if len(ring) > 1 else []

    def _awaited(self, car: Car) -> list[Car | None]:
        if self._pilot is None:
            return []
        if leader := self._queued(car):
            return [self._traffic.by_id.get(leader)]
        if car in self._pilot.blocked:
            return [self._pilot.blocked[car]]
        found: list[Car | None] = []
        for traversal in car.traversals:
            schedule, members = (
                self._pilot.controllers[traversal.region].schedule,
                self._pilot.members[traversal.region],
            )
            leaders = schedule.order[schedule.priorities()[:, schedule.order == traversal.slot][:, 0]]
            found += [members[slot][0] for slot in leaders.tolist() if slot in members]
        return found
