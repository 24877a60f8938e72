"""Vehicles that the simulator inserts in a region. One that is unsafe there departs more slowly."""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

from intersection_manager.control.joining import offer
from intersection_manager.control.schedule import Offer
from intersection_manager.coordination.supervision import Wishes
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.safety.conflicts import CELL, STOP_LINE
from intersection_manager.seam import following
from intersection_manager.seam.states import VehicleState
from intersection_manager.verification.limits import SLACK

_ROUNDS = 4  # in which a vehicle's regions may agree on its speed
_NOTCH = 0.5  # m/s by which a speed is lowered until a car-following model bears it
_AHEAD, _BEHIND = 20.0, 200.0  # m within which a leader is sought at least, and followers at most


class Insertion(NamedTuple):
    """A vehicle at the speed with which it would depart, and its place in each of its regions."""

    state: VehicleState
    places: list[tuple[Traversal, Offer]]
    strain: float  # m/s by which a car-following model would ask for more than a vehicle's `decel`

    @property
    def harm(self) -> tuple[int, float]:
        return sum(len(place.unsafe) + place.cyclic for _, place in self.places), self.strain


class Departures:
    """`slowed` counts them."""

    def __init__(self, traffic: Traffic, meets: Callable[[Traversal], float]) -> None:
        """`meets` gives the first position of a traversal at which someone on foot could be in its way."""
        self._traffic, self._meets, self.slowed = traffic, meets, 0

    def ask(self, state: VehicleState, plan: Callable[[VehicleState], list[Traversal]]) -> Insertion:
        """Return the best way to insert a vehicle: as fast as is safe, or else from rest. This changes nothing."""
        if not (ways := plan(state)):
            return Insertion(state, [], 0.0)
        best = self._at(state._replace(speed=self.bearable(state, ways)), ways, plan, state.speed)
        if any(best.harm) and best.state.speed > 0:
            resting = self._at(state._replace(speed=0.0), ways, plan, state.speed)
            best = min(resting, best, key=lambda each: each.harm)
        return best

    def commit(self, insertion: Insertion, wishes: Wishes) -> None:
        """Set the departure speed."""
        name, speed = insertion.state.id, insertion.state.speed
        if speed < self._traffic.tracks[name].state.speed:
            self.slowed += name not in wishes.depart_speeds
            self._traffic.slow(name, speed)
            wishes.depart_speeds[name] = speed

    def _at(
        self, state: VehicleState, ways: list[Traversal], plan: Callable[[VehicleState], list[Traversal]], made: float
    ) -> Insertion:
        """Lower the speed until all regions accept it. `ways` were planned for the speed `made`."""
        for _ in range(_ROUNDS):
            ways, made = ways if state.speed == made else plan(state) or ways, state.speed
            offers = [offer(self._traffic.schedules[k.region], k.vehicle, k.position, made, departs=True) for k in ways]
            state = state._replace(speed=min(each.speed for each in offers))
            if all(each.speed == state.speed for each in offers):
                break
        return Insertion(state, list(zip(ways, offers, strict=True)), self._strain(state))

    def bearable(self, state: VehicleState, ways: list[Traversal]) -> float:
        """Return a speed that its own model and the limits ahead bear, and from which it can wait for people."""
        sensors, decel = self._traffic.now.sensors, state.type.max_decel
        speed, ahead = min(state.speed, sensors.allowed_speed(state.id) + SLACK), self._leader(state, 0.0)
        while ahead and speed > _NOTCH and self._excess(state._replace(speed=speed), *ahead) > SLACK:
            speed -= _NOTCH
        for way in ways:
            for start, until, limit in way.vehicle.limits:
                if until > way.position and start > way.position:
                    speed = min(speed, sqrt(limit**2 + 2 * decel * (start - way.position)))
            if (meeting := self._meets(way)) < inf:
                lines = (zone.entry - STOP_LINE for zone in way.vehicle.zones)
                stop = max((line for line in lines if way.position < line < meeting), default=meeting)
                speed = min(speed, sqrt(2 * decel * max(stop - 2 * CELL - way.position, 0.0)))
        return speed

    def _strain(self, state: VehicleState) -> float:
        """Return the most by which its model, or that of a managed vehicle behind, would ask for too much."""
        ahead = self._leader(state, _AHEAD)
        excess = [self._excess(state, *ahead) if ahead and state.speed > 0 else 0.0]
        for other in self._traffic.fleet.near(state.place, _BEHIND):
            moves = other.speed > 0 and self._traffic.tracks[other.id].traversals
            if moves and (found := self._leader(other, 0.0)) and found[0].id == state.id:
                excess.append(self._excess(other, state, found[1]))
        return max(excess) * (max(excess) > SLACK)

    def _leader(self, state: VehicleState, reach: float) -> tuple[VehicleState, float] | None:
        found, tracks = self._traffic.now.sensors.leader(state.id, reach), self._traffic.tracks
        return (tracks[found[0]].state, found[1]) if found and found[0] in tracks else None

    def _excess(self, state: VehicleState, leader: VehicleState, gap: float) -> float:
        allowed = following(self._traffic.now.sensors, state.id, state.speed, leader, gap)
        return state.speed - state.type.max_decel * self._traffic.dt - max(allowed, 0.0)


def stoppable_speed(room: float, speed: float, decel: float, dt: float) -> float:
    """Return the highest speed from which a vehicle stops within `room`, after one more step at `speed`.

    >>> stoppable_speed(9.0, 10.0, 4.0, 0.1)
    8.0
    """
    return sqrt(2 * decel * max(room - speed * dt, 0.0))
