"""Vehicles that SUMO inserts in a region. An unsafe one is slowed, or moved a little."""

from collections.abc import Callable, Iterator
from math import inf, sqrt
from typing import NamedTuple

from intersection_manager.control.conflicts import CELL, STOP_LINE
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.seating import endangered, seat, touches
from intersection_manager.control.vehicles import Vehicle
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.neighbours import Neighbours, safe_gap
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.regions import Region
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.verification.limits import SLACK

_LEEWAY = 20.0  # m; as far as a long vehicle sweeps over the start of a lane

# Gives the first position from a given one at which a vehicle could meet someone on foot.
Meets = Callable[[Fleet, Vehicle, float], float]


class _Attempt(NamedTuple):
    """A speed, with the least and the most to shift by."""

    speed: float
    lead: float
    leeway: float


class Departures:
    """`slowed` and `shifted` count them. `moved` and `unsettled` are about the present step.

    `moved` holds those shifted, and `unsettled` those slowed for one region after another had counted on their speed.
    """

    def __init__(self, traffic: Traffic, commands: Commands, fleets: dict[Region, Fleet], meets: Meets) -> None:
        self._traffic, self._commands, self._fleets, self._meets = traffic, commands, fleets, meets
        self.slowed = self.shifted = 0
        self.moved: list[Car] = []
        self.unsettled: list[Car] = []
        self._braked: set[Car] = set()

    def begin_step(self) -> None:
        self.moved, self.unsettled, self._braked = [], [], set()

    def seat(self, car: Car, passage: Passage) -> list[int]:
        """Add a vehicle that departs now, slower or further on if it must. Return with whom it is still unsafe."""
        fleet = self._fleets[passage.region]
        unsafe = self._best_seat(car, passage)
        position, speed = (float(fleet.cars[name][passage.slot]) for name in ("position", "speed"))
        if position > passage.position:
            at_once = touches(fleet, passage.slot, passage.position)
            self._commands.shift(car, position - passage.position, at_once=at_once)
            passage.position = position
            if car not in self.moved:
                self.moved.append(car)
                self.shifted += 1
        if speed < car.speed:
            car.speed = speed
            self._traffic.sumo.vehicle.setPreviousSpeed(car.id, speed, 0.0)
            self.slowed += car not in self._braked
            self._braked.add(car)
            if car.passages:
                self.unsettled.append(car)
            for other in car.passages:
                self._fleets[other.region].cars[["speed", "command"]][other.slot] = speed, speed
        return unsafe

    def harmless(self, car: Car) -> bool:
        """Say whether a vehicle that has been seated is safe in every order, and strains no car-following model."""
        if any(endangered(self._fleets[passage.region], passage.slot) for passage in car.passages):
            return False
        return not Neighbours(self._traffic, car, self._commands.held, _LEEWAY).strain(car.speed, 0.0)

    def undo(self, car: Car) -> None:
        """Stop counting a vehicle that does not depart in this step after all."""
        self.slowed -= car in self._braked
        self.shifted -= car in self.moved
        self.moved = [other for other in self.moved if other is not car]

    def _best_seat(self, car: Car, passage: Passage) -> list[int]:
        """Take the first attempt that is safe and strains no car-following model, or else the closest to that."""
        fleet, near = self._fleets[passage.region], Neighbours(self._traffic, car, self._commands.held, _LEEWAY)

        def take(speed: float, lead: float, leeway: float) -> list[int]:
            if passage.slot >= 0:
                fleet.remove(passage.slot)
            passage.slot, unsafe = seat(
                fleet, passage.vehicle, passage.position + lead, speed, departs=True, leeway=leeway - lead
            )
            return unsafe

        tried: list[tuple[int, float, _Attempt]] = []
        for attempt in self._attempts(car, passage, near):
            unsafe, state = take(*attempt), fleet.cars[passage.slot]
            strain = near.strain(float(state["speed"]), float(state["position"]) - passage.position)
            if not (unsafe or strain):
                return []
            tried.append((len(unsafe), strain, attempt))
        best = min(reversed(tried), key=lambda each: each[:2])
        return unsafe if best is tried[-1] else take(*best[2])

    def _attempts(self, car: Car, passage: Passage, near: Neighbours) -> Iterator[_Attempt]:
        """Yield them in order of how much they change the trip."""
        meeting = self._meets(self._fleets[passage.region], passage.vehicle, passage.position)
        speed = min(self._bearable_speed(car), _speed_before(meeting, passage))
        if car.passages:  # another region counts on its place already
            yield _Attempt(speed, 0.0, 0.0)
            return
        ends = [change.start for change in passage.changes] + [passage.origins[car.lane] + car.lane.length]
        ends += [limit.start for limit in passage.vehicle.limits if limit.speed == 0]
        free = min(ends) - passage.position
        if speed > 0:
            own = min(free, meeting - passage.position) - safe_gap(car, speed)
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


def _speed_before(meeting: float, passage: Passage) -> float:
    """Return a speed from which a vehicle can wait for someone at `meeting`, outside the junction if it is yet."""
    if meeting == inf:
        return inf
    lines = [gate.entry - STOP_LINE for gate in passage.vehicle.gates]
    stop = max((line for line in lines if passage.position < line < meeting), default=meeting)
    return sqrt(2 * passage.vehicle.max_decel * max(stop - 2 * CELL - passage.position, 0.0))
