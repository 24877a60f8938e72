"""Puts off a departure that has no safe place. SUMO cannot be asked to, so the vehicle waits off the road."""

from dataclasses import dataclass
from math import cos, radians, sin

import numpy as np
import shapely

from intersection_manager.control.joining import fits
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import Vehicle
from intersection_manager.simulation.neighbours import safe_gap
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.verification.verifier import Body, Frame

_BERTH = 0.3  # m around its body that must be free when a vehicle comes back
_ASIDE = 100.0  # m beyond the network's corner, and between those who wait there

Seat = tuple[Schedule, Vehicle, float]  # a vehicle as one region knew it, and its position there


@dataclass
class _Wait:
    car: Car
    position: float
    front: tuple[float, ...]
    angle: float
    seats: list[Seat]


class Postponements:
    """`lost` holds the seconds for which each vehicle was kept off the road, which SUMO counts nowhere."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._vehicle = traffic, traffic.sumo.vehicle
        self._waits: dict[str, _Wait] = {}
        self._returning: str | None = None
        self.lost: dict[str, float] = {}

    def possible(self, car: Car) -> bool:
        """Say whether a vehicle can leave the road unharmed: SUMO would drop a stop on the edge that it leaves."""
        stops = self._vehicle.getStops(car.id, 1)
        return not (car.lane.link or (stops and self._traffic.network.lanes[stops[0].lane].edge is car.lane.edge))

    def overlaps(self, car: Car, frame: Frame) -> bool:
        """Say whether the vehicle's body, as SUMO has placed it, touches another in `frame`."""
        return _touches(car, self._vehicle.getPosition3D(car.id), self._vehicle.getAngle(car.id), frame, 0.0)

    def withdraw(self, car: Car, seats: list[Seat]) -> None:
        """Take a vehicle off the road. SUMO's outputs show it beside the network for one step."""
        position: float = self._vehicle.getLanePosition(car.id)
        front = tuple(Path(car.lane.shape, car.lane.stations).at(position)[0].tolist())
        self._waits[car.id] = _Wait(car, position, front, self._vehicle.getAngle(car.id), seats)
        self.lost.setdefault(car.id, 0.0)
        (x, y), _ = self._traffic.sumo.simulation.getNetBoundary()
        self._vehicle.moveToXY(car.id, "", -1, x - _ASIDE * len(self._waits), y - _ASIDE, keepRoute=2, matchThreshold=0)
        self._traffic.drop(car)

    def step(self, frame: Frame) -> None:
        """Send back the first vehicle whose place has become safe. Call it before this step's `withdraw`."""
        self._waits = {name: wait for name, wait in self._waits.items() if self._traffic.exists(name)}
        for name in self._waits:
            self.lost[name] += self._traffic.dt
        ready = next((wait for wait in self._waits.values() if self._clear(wait, frame)), None)
        if ready:
            self._put_back(ready)
            self._vehicle.setSpeed(ready.car.id, 0.0)
            self._returning = ready.car.id

    def returned(self) -> tuple[str, ...]:
        """Return who has just come back, and is SUMO's to drive again."""
        name, self._returning = self._returning, None
        if name not in self._traffic.by_id:
            return ()
        self._vehicle.setSpeed(name, -1)
        return (name,)

    def release(self) -> None:
        """Put everyone back, safe or not."""
        if self._returning:
            self._vehicle.setSpeed(self._returning, -1)
        for wait in list(self._waits.values()):
            self._put_back(wait)

    def _put_back(self, wait: _Wait) -> None:
        name, lane = wait.car.id, wait.car.lane
        del self._waits[name]
        self._vehicle.setPreviousSpeed(name, 0.0, 0.0)
        self._vehicle.moveToXY(name, lane.edge.id, lane.index, *wait.front[:2], keepRoute=1)

    def _clear(self, wait: _Wait, frame: Frame) -> bool:
        return (
            not _touches(wait.car, wait.front, wait.angle, frame, _BERTH)
            and not any(self._in_line(wait, other) for other in self._traffic.cars)
            and all(fits(*seat) for seat in wait.seats)
        )

    def _in_line(self, wait: _Wait, other: Car) -> bool:
        """Say whether a vehicle is too close ahead of the place, or could come too close from behind."""
        car, network, spot = wait.car, self._traffic.network, (wait.car.lane, wait.position)

        def way(start: tuple[Lane, float], end: tuple[Lane, float]) -> float:
            between = 0.0 if start[0] is end[0] else start[0].length + network.distance(start[0], end[0])
            return between + end[1] - start[1]

        place = other.lane, self._vehicle.getLanePosition(other.id)
        # A managed vehicle that stands is known to the order, and may be on another way.
        behind = (other.speed > 0 or other.lane is car.lane or not other.traversals) and (
            0 <= way(place, spot) < car.body.length + other.build.min_gap + safe_gap(other, other.speed)
        )
        return behind or 0 <= way(spot, place) < other.body.length + car.build.min_gap


def _touches(car: Car, front: tuple[float, ...], angle: float, frame: Frame, berth: float) -> bool:
    offsets = np.reshape(frame.fronts, (-1, 3)) - front
    reach = car.body.length + np.array([body.length for body in frame.bodies]) + 5
    near = np.flatnonzero((np.hypot(*offsets.T[:2]) < reach) & (abs(offsets[:, 2]) < HEADROOM)).tolist()
    own = _outline(car.body, front, angle)
    return any(
        own.distance(_outline(frame.bodies[k], frame.fronts[k], frame.angles[k])) <= berth
        for k in near
        if frame.ids[k] != car.id
    )


def _outline(body: Body, front: tuple[float, ...], angle: float) -> shapely.Geometry:
    back = front[0] - body.length * sin(radians(angle)), front[1] - body.length * cos(radians(angle))
    return shapely.LineString([front[:2], back]).buffer(body.width / 2, cap_style="flat")
