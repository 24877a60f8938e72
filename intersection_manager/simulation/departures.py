"""Vehicles that SUMO inserts in a region. An unsafe one is slowed, or moved a little."""

from collections.abc import Callable, Iterator
from math import inf, sqrt
from typing import NamedTuple

from intersection_manager.control.joining import endangered, seat, touches
from intersection_manager.control.schedule import Schedule
from intersection_manager.roads.regions import Region
from intersection_manager.safety.conflicts import CELL, STOP_LINE
from intersection_manager.safety.vehicles import Vehicle
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.neighbours import Neighbours, safe_gap
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal
from intersection_manager.verification.limits import SLACK

_LEEWAY = 20.0  # m; as far as a long vehicle sweeps over the start of a lane

# Gives the first position from a given one at which a vehicle could meet someone on foot.
Meets = Callable[[Schedule, Vehicle, float], float]


class _Attempt(NamedTuple):
    """A speed, with the least and the most to shift by."""

    speed: float
    lead: float
    leeway: float


class Departures:
    """`slowed` and `shifted` count them. `moved` and `unsettled` are about the present step.

    `moved` holds those shifted, and `unsettled` those slowed for one region after another had counted on their speed.
    """

    def __init__(self, traffic: Traffic, commands: Commands, schedules: dict[Region, Schedule], meets: Meets) -> None:
        self._traffic, self._commands, self._schedules, self._meets = traffic, commands, schedules, meets
        self.slowed = self.shifted = 0
        self.moved: list[Car] = []
        self.unsettled: list[Car] = []
        self._braked: set[Car] = set()

    def begin_step(self) -> None:
        self.moved, self.unsettled, self._braked = [], [], set()

    def seat(self, car: Car, traversal: Traversal) -> list[int]:
        """Add a vehicle that departs now, slower or further on if it must. Return with whom it is still unsafe."""
        schedule = self._schedules[traversal.region]
        unsafe = self._best_seat(car, traversal)
        position, speed = (float(schedule.cars[name][traversal.slot]) for name in ("position", "speed"))
        if position > traversal.position:
            at_once = touches(schedule, traversal.slot, traversal.position)
            self._commands.shift(car, position - traversal.position, at_once=at_once)
            traversal.position = position
            if car not in self.moved:
                self.moved.append(car)
                self.shifted += 1
        if speed < car.speed:
            car.speed = speed
            self._traffic.sumo.vehicle.setPreviousSpeed(car.id, speed, 0.0)
            self.slowed += car not in self._braked
            self._braked.add(car)
            if car.traversals:
                self.unsettled.append(car)
            for other in car.traversals:
                self._schedules[other.region].cars[["speed", "command"]][other.slot] = speed, speed
        return unsafe

    def harmless(self, car: Car) -> bool:
        """Say whether a vehicle that has been seated is safe in every order, and strains no car-following model."""
        if any(endangered(self._schedules[traversal.region], traversal.slot) for traversal in car.traversals):
            return False
        return not Neighbours(self._traffic, car, self._commands.held, _LEEWAY).strain(car.speed, 0.0)

    def undo(self, car: Car) -> None:
        """Stop counting a vehicle that does not depart in this step after all."""
        self.slowed -= car in self._braked
        self.shifted -= car in self.moved
        self.moved = [other for other in self.moved if other is not car]

    def _best_seat(self, car: Car, traversal: Traversal) -> list[int]:
        """Take the first attempt that is safe and strains no car-following model, or else the closest to that."""
        schedule, near = self._schedules[traversal.region], Neighbours(self._traffic, car, self._commands.held, _LEEWAY)

        def take(speed: float, lead: float, leeway: float) -> list[int]:
            if traversal.slot >= 0:
                schedule.remove(traversal.slot)
            traversal.slot, unsafe = seat(
                schedule, traversal.vehicle, traversal.position + lead, speed, departs=True, leeway=leeway - lead
            )
            return unsafe

        tried: list[tuple[int, float, _Attempt]] = []
        for attempt in self._attempts(car, traversal, near):
            unsafe, state = take(*attempt), schedule.cars[traversal.slot]
            strain = near.strain(float(state["speed"]), float(state["position"]) - traversal.position)
            if not (unsafe or strain):
                return []
            tried.append((len(unsafe), strain, attempt))
        best = min(reversed(tried), key=lambda each: each[:2])
        return unsafe if best is tried[-1] else take(*best[2])

    def _attempts(self, car: Car, traversal: Traversal, near: Neighbours) -> Iterator[_Attempt]:
        """Yield them in order of how much they change the trip."""
        meeting = self._meets(self._schedules[traversal.region], traversal.vehicle, traversal.position)
        speed = min(self._bearable_speed(car), _speed_before(meeting, traversal))
        if car.traversals:  # another region counts on its place already
            yield _Attempt(speed, 0.0, 0.0)
            return
        ends = [change.start for change in traversal.changes] + [traversal.origins[car.lane] + car.lane.length]
        ends += [limit.start for limit in traversal.vehicle.limits if limit.speed == 0]
        free = min(ends) - traversal.position
        if speed > 0:
            own = min(free, meeting - traversal.position) - safe_gap(car, speed)
            leeway = min(own, near.room - safe_gap(car, speed), _LEEWAY)
            yield _Attempt(speed, near.lead(speed, leeway), leeway)
            if near.strain(speed, 0.0):  # its leader drives on, so it can close up on that
                lead = near.between(speed, min(own, near.room, _LEEWAY))
                yield _Attempt(speed, lead, lead)
        leeway = min(free, near.room, _LEEWAY)
        yield _Attempt(0.0, near.lead(0.0, leeway), leeway)

    def _bearable_speed(self, car: Car) -> float:
        """Return a departure speed at which the vehicle's own car-following model asks no more than its `decel`."""
        speed = min(car.speed, self._traffic.sumo.vehicle.getAllowedSpeed(car.id) + SLACK)
        most = car.build.max_decel * self._traffic.dt + SLACK
        while speed > 0.5 and self._traffic.follow_speed(car, speed) < speed - most:
            speed -= 0.5
        return float(speed)


def _speed_before(meeting: float, traversal: Traversal) -> float:
    """Return a speed from which a vehicle can wait for someone at `meeting`, outside the junction if it is yet."""
    if meeting == inf:
        return inf
    lines = [zone.entry - STOP_LINE for zone in traversal.vehicle.zones]
    stop = max((line for line in lines if traversal.position < line < meeting), default=meeting)
    return sqrt(2 * traversal.vehicle.max_decel * max(stop - 2 * CELL - traversal.position, 0.0))
