"""Measures a tripinfo record by SUMO's definitions, for the trips that SUMO writes none of."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from intersection_manager.seam.fleet import OLD_SPEED, SPEED, Fleet
from intersection_manager.seam.states import VehicleState
from intersection_manager.sumo_io.connection import Domain
from intersection_manager.sumo_io.formats.trips import Trip

_HALTING = 0.1  # m/s up to which SUMO takes a vehicle to wait
_STARTING = 0.5  # the share of its `accel` beyond which it does not


class TripMeter:
    def __init__(self, vehicle: Domain, dt: float) -> None:
        self._vehicle = vehicle
        self._dt = dt
        self._lane_starts: dict[str, float] = {}  # how far each vehicle had come at the start of its lane
        self._waiting: set[str] = set()
        self._stopped: set[str] = set()

    def step(
        self, trips: Mapping[str, Trip], names: Sequence[str], fleet: Fleet, entered: Iterable[VehicleState]
    ) -> None:
        """Add a step to the running `trips`. Those of `names` that are not in the `fleet` are beside the road."""
        for state in entered:
            self._lane_starts[state.id] = self._vehicle.getDistance(state.id) - state.position
            variant = re.search(r"!var#(\d+)$", self._vehicle.getRouteID(state.id))
            trips[state.id].reroutes = int(variant[1]) if variant else 0
        rows = np.flatnonzero(fleet.motion[SPEED] <= _HALTING).tolist()
        standing = [fleet.roll.ids[row] for row in rows]
        beside = [name for name in names if name not in fleet] if len(names) > len(fleet) else []
        self._stopped = set(filter(self._vehicle.isStopped, standing + beside))
        for name in self._stopped:
            trips[name].stop_time += self._dt
        waiting = {name for name, row in zip(standing, rows, strict=True) if self._waits(fleet, name, row)}
        for name in waiting:
            trips[name].waiting_time += self._dt
            trips[name].waiting_count += name not in self._waiting
        self._waiting = waiting

    def read(self, trip: Trip, state: VehicleState | None) -> Trip:
        """Fill in how far a running trip has come, and return it."""
        trip.at_stop = trip.id in self._stopped
        trip.route_length = max(self._lane_starts.get(trip.id, 0.0) + (state.position if state else 0.0), 0.0)
        return trip

    def end(self, trip: Trip, last: VehicleState | None) -> None:
        """Fill in where a trip has ended. TraCI does not show its last step, which is taken to keep the speed."""
        self.read(trip, last)
        self._lane_starts.pop(trip.id, None)
        if last:
            trip.arrival_lane = last.lane.id
            trip.arrival_speed = last.speed
            trip.arrival_position = min(last.position + last.speed * self._dt, last.lane.length)
            trip.route_length += trip.arrival_position - last.position

    def _waits(self, fleet: Fleet, name: str, row: int) -> bool:
        if name in self._stopped or fleet.columns.old_lanes[row] is None:
            return False
        gain = fleet.motion[SPEED, row] - fleet.motion[OLD_SPEED, row]
        return bool(gain <= _STARTING * fleet.columns.types[row].max_accel * self._dt)
