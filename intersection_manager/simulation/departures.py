"""Vehicles that SUMO inserts in a region. An insertion cannot be put off, so an unsafe one is slowed or moved."""

from collections.abc import Callable, Iterator
from math import inf, sqrt

from intersection_manager.control.conflicts import CELL, STOP_LINE
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.seating import seat, touches
from intersection_manager.control.vehicles import Vehicle
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.regions import Region
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.verification.limits import SLACK

_LEEWAY = 20.0  # m; as far as a long vehicle sweeps over the start of a lane
_FARTHEST = 60.0  # m, where only a place beyond the vehicles ahead is safe
_BEARABLE = 0.7  # the share of its `decel` that a follower's model may ask for at once; it may ask for more later

# Gives the first position from a given one at which a vehicle could meet someone on foot.
Meets = Callable[[Fleet, Vehicle, float], float]


class Departures:
    """`slowed` and `shifted` count them, and `moved` holds those shifted in the present step."""

    def __init__(self, traffic: Traffic, commands: Commands, fleets: dict[Region, Fleet], meets: Meets) -> None:
        self._traffic, self._commands, self._fleets, self._meets = traffic, commands, fleets, meets
        self.slowed = self.shifted = 0
        self.moved: list[Car] = []

    def seat(self, car: Car, passage: Passage) -> list[int]:
        """Add a vehicle that departs now, slower or further on if it must. Return with whom it is still unsafe."""
        fleet = self._fleets[passage.region]
        unsafe: list[int] = []
        for speed, lead, leeway in self._attempts(car, passage):
            if unsafe:
                fleet.remove(passage.slot)
            passage.slot, unsafe = seat(
                fleet, passage.vehicle, passage.position + lead, speed, departs=True, leeway=leeway - lead
            )
            if not unsafe:
                break
        position, speed = (float(fleet.cars[name][passage.slot]) for name in ("position", "speed"))
        if position > passage.position:
            self._commands.shift(
                car, position - passage.position, at_once=touches(fleet, passage.slot, passage.position)
            )
            passage.position = position
            self.moved.append(car)
            self.shifted += 1
        if speed < car.speed:
            car.speed = speed
            self._traffic.sumo.vehicle.setPreviousSpeed(car.id, speed, 0.0)
            self.slowed += 1
            for other in car.passages:
                self._fleets[other.region].cars[["speed", "command"]][other.slot] = speed, speed
        return unsafe

    def _attempts(self, car: Car, passage: Passage) -> Iterator[tuple[float, float, float]]:
        """Yield a speed with the least and the most to shift by, in order of how much they change the trip."""
        meeting = self._meets(self._fleets[passage.region], passage.vehicle, passage.position)
        speed = min(self._bearable_speed(car), _speed_before(meeting, passage))
        if car.passages:  # another region counts on its place already
            yield speed, 0.0, 0.0
            return
        ends = [change.start for change in passage.changes] + [passage.origins[car.lane] + car.lane.length]
        ends += [limit.start for limit in passage.vehicle.limits if limit.speed == 0]
        free = min(ends) - passage.position
        leader = self._traffic.sumo.vehicle.getLeader(car.id, _LEEWAY)
        room = min(free, leader[1] if leader and leader[0] else inf)
        if speed > 0:
            leeway = min(min(room, meeting - passage.position) - _safe_gap(car, speed), _LEEWAY)
            yield speed, self._lead(car, speed, leeway), leeway
        leeway = min(room, _LEEWAY)
        yield 0.0, self._lead(car, 0.0, leeway), leeway
        if (lead := self._next_gap(car)) < min(free, _FARTHEST):
            yield 0.0, lead, lead

    def _next_gap(self, car: Car) -> float:
        """Return how far on a vehicle could stand in front of those just ahead of it on its lane."""
        sumo, lead = self._traffic.sumo, inf
        start = sumo.vehicle.getLanePosition(car.id)
        ahead = [
            (sumo.vehicle.getLanePosition(name) - start, name) for name in sumo.lane.getLastStepVehicleIDs(car.lane.id)
        ]
        for distance, name in sorted(ahead):
            if distance > 0 and (other := self._traffic.by_id.get(name)):
                if lead + car.build.min_gap < distance - other.build.footprint.length:
                    break
                lead = distance + other.build.min_gap + _safe_gap(other, other.speed) + car.build.footprint.length + 0.5
        return lead

    def _bearable_speed(self, car: Car) -> float:
        """Return a departure speed at which the vehicle's own car-following model asks no more than its `decel`."""
        speed = min(car.speed, self._traffic.sumo.vehicle.getAllowedSpeed(car.id) + SLACK)
        most = car.build.max_decel * self._traffic.dt + SLACK
        while speed > 0.5 and self._traffic.follow_speed(car, speed) < speed - most:
            speed -= 0.5
        return float(speed)

    def _lead(self, car: Car, speed: float, leeway: float) -> float:
        """Return how much of `leeway` it takes for the car-following models of driven vehicles behind to bear it."""
        traffic, lead = self._traffic, 0.0
        for other in self._commands.held:
            found = traffic.sumo.vehicle.getLeader(other.id, 0.0) if other.speed > speed else None
            if found and found[0] == car.id:
                least = other.speed - _BEARABLE * other.build.max_decel * traffic.dt
                while (
                    lead + 1 < leeway and traffic.speed_behind(other, other.speed, car, speed, found[1] + lead) < least
                ):
                    lead += 1
        return lead


def _safe_gap(car: Car, speed: float) -> float:
    return speed * (car.build.headway + speed / (2 * car.build.max_decel))


def _speed_before(meeting: float, passage: Passage) -> float:
    """Return a speed from which a vehicle can wait for someone at `meeting`, outside the junction if it is yet."""
    if meeting == inf:
        return inf
    lines = [gate.entry - STOP_LINE for gate in passage.vehicle.gates]
    stop = max((line for line in lines if passage.position < line < meeting), default=meeting)
    return sqrt(2 * passage.vehicle.max_decel * max(stop - 2 * CELL - passage.position, 0.0))
