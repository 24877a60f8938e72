"""Feeds the verifier and the limit check with what SUMO reports, and counts SUMO's own incidents."""

from collections.abc import Sequence
from math import inf
from typing import Any

from intersection_manager.roads.network import Junction, Lane, Network, lanes_inside
from intersection_manager.simulation.people import Walker
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.verification.limits import SLACK, LimitCheck
from intersection_manager.verification.verifier import Frame, Verifier

Incident = dict[str, Any]


def jumped(network: Network, old: Lane, new: Lane, reach: float, gradual: bool) -> bool:
    """Say whether going from `old` to `new` within `reach` metres takes an instant lane change or a teleport.

    `gradual` says that the simulation moves vehicles sideways bit by bit.
    """
    return all(network.distance(lane, new) > reach for lane in (old.edge.lanes if gradual else [old]))


class Recorder:
    """Incidents are kept by whether they count: inside one of `junctions`, or of a vehicle that we drive."""

    def __init__(self, traffic: Traffic, junctions: list[Junction], *, gradual: bool, everywhere: bool = False) -> None:
        self._traffic, self._gradual = traffic, gradual
        self._inside = lanes_inside(junctions)
        if everywhere:
            self._inside = set(traffic.network.lanes.values())
        self._following: dict[Car, float] = {}
        self._braking: set[Car] = set()
        self._recorded: tuple[str, ...] = ()
        self.verifier = Verifier([junction.shape for junction in junctions])
        self.limits = LimitCheck(traffic.dt)
        self.teleports: dict[bool, list[Incident]] = {True: [], False: []}
        self.brakings: dict[bool, list[Incident]] = {True: [], False: []}
        self.frame: Frame | None = None

    def record(self, people: Sequence[Walker] = ()) -> None:
        """Judge the step just made. Call it before any new command, and `verify` after it."""
        traffic, vehicle, dt = self._traffic, self._traffic.sumo.vehicle, self._traffic.dt
        teleported = traffic.sumo.simulation.getStartingTeleportIDList()
        for name in teleported:
            car = traffic.by_id.get(name) or next((car for car in traffic.gone if car.id == name), None)
            counts = car is not None and (
                car.commanded or (car.old_lane if name in traffic.by_id else car.lane) in self._inside
            )
            self.teleports[counts].append({"vehicle": name, "time": traffic.time})
        watched, jumps, braking = [], [], set()
        for index, car in enumerate(traffic.cars):
            lane, old, build = car.lane, car.old_lane, car.build
            counts = car.commanded or lane in self._inside
            if counts:
                watched.append(index)
            if old is None or car.moved or (teleported and car.id in teleported):
                jumps.append(index)
                car.moved = False
                continue
            if lane is not old and jumped(
                traffic.network, old, lane, (car.speed + car.old_speed) * dt + 1, self._gradual
            ):
                jumps.append(index)
            if car.old_speed - car.speed > build.max_decel * dt + SLACK:
                braking.add(car)
                if car not in self._braking:
                    decel = round((car.old_speed - car.speed) / dt, 2)
                    self.brakings[counts].append({"vehicle": car.id, "time": traffic.time, "decel": decel})
            if car.commanded and not car.faulty:
                self.limits.observe(
                    *(car.id, traffic.time, car.old_speed, car.speed, build.max_accel, build.max_decel),
                    *(vehicle.getAllowedSpeed(car.id), self._following.get(car, inf)),
                )
        self._braking, self._recorded = braking, traffic.ids
        fronts, angles = (list(map(vehicle.getPosition3D, traffic.ids)), list(map(vehicle.getAngle, traffic.ids)))
        bodies = [car.body for car in traffic.cars]
        ids, speeds = traffic.ids, traffic.speeds
        if people:
            jumps += [len(ids) + index for index, walker in enumerate(people) if walker.jumped]
            ids, speeds = (*ids, *(f"person {each.id}" for each in people)), [*speeds, *(each.speed for each in people)]
            bodies += [walker.body for walker in people]
            fronts += [walker.place for walker in people]
            angles += [walker.angle for walker in people]
        self.frame = Frame(traffic.time, ids, bodies, fronts, angles, speeds, jumps, watched)

    def verify(self, shifted: Sequence[Car] = ()) -> None:
        """Give the verifier the poses in SUMO's outputs: `shifted` at their new places, and nobody put off."""
        traffic, frame = self._traffic, self.frame
        assert frame is not None
        if shifted and not traffic.ahead:
            fronts, angles = list(frame.fronts), list(frame.angles)
            for car in shifted:
                index = frame.ids.index(car.id)
                fronts[index], angles[index] = (
                    traffic.sumo.vehicle.getPosition3D(car.id),
                    traffic.sumo.vehicle.getAngle(car.id),
                )
            self.frame = frame = frame._replace(fronts=fronts, angles=angles)
        if len(traffic.ids) < len(self._recorded) and not traffic.ahead:
            self.frame = frame = _without(frame, set(self._recorded).difference(traffic.ids))
        for car in shifted if traffic.ahead else ():
            car.moved = True
        self.verifier.add(frame)

    def ask_models(self) -> dict[Car, float]:
        """Ask each driven vehicle's own car-following model what it would allow in the coming step."""
        vehicle, cars = self._traffic.sumo.vehicle, self._traffic.by_id
        self._following = {}
        for car in self._traffic.cars:
            if not car.commanded or car.speed == 0:
                continue
            found = vehicle.getLeader(car.id, 0.0)
            leader = cars.get(found[0]) if found else None
            # SUMO also names vehicles on crossing lanes as leaders; those are the verifier's concern.
            if leader and (leader.lane is car.lane or any(leader.lane in way.origins for way in car.traversals)):
                self._following[car] = self._traffic.follow_speed(car, car.speed, found)
        return self._following


def _without(frame: Frame, names: set[str]) -> Frame:
    kept = {old: new for new, old in enumerate(k for k, name in enumerate(frame.ids) if name not in names)}
    columns: tuple[Sequence[Any], ...] = frame.ids, frame.bodies, frame.fronts, frame.angles, frame.speeds
    ids, bodies, fronts, angles, speeds = ([column[k] for k in kept] for column in columns)
    jumps, watched = ([kept[k] for k in indices or () if k in kept] for indices in (frame.jumped, frame.watched))
    return Frame(frame.time, ids, bodies, fronts, angles, speeds, jumps, watched)
