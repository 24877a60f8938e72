"""Joins vehicles to the regions that they near, and passes states and speeds between SUMO and the controllers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from intersection_manager.control.controller import Controller
from intersection_manager.control.joining import seat
from intersection_manager.roads.regions import Region
from intersection_manager.safety.supervisor import shares_road
from intersection_manager.simulation.adherence import Adherence
from intersection_manager.simulation.admission import Admission, Entrance
from intersection_manager.simulation.backlog import weigh_backlog
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.departures import Departures, Meets
from intersection_manager.simulation.exits import close_up, mark_blocked
from intersection_manager.simulation.postponements import Postponements
from intersection_manager.simulation.rings import keep_open, mover
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal
from intersection_manager.verification.verifier import Frame

_ROUNDS = 3  # in which the regions of a departing vehicle may agree on its place and speed


@dataclass
class Takeovers:
    """`distance` sums how far before its first junction each of `traversals` began."""

    vehicles: int = 0
    traversals: int = 0
    distance: float = 0.0
    unsafe: list[tuple[str, float]] = field(default_factory=list)


class Pilot:
    """`blocked` holds each vehicle whose exit is full, with the last vehicle on that exit."""

    def __init__(
        self, traffic: Traffic, controllers: dict[Region, Controller], meets: Meets, period: float, *, gradual: bool
    ) -> None:
        self._traffic, self._vehicle, self.controllers = traffic, traffic.sumo.vehicle, controllers
        self._admission, self._commands = Admission(traffic, list(controllers)), Commands(traffic, gradual=gradual)
        self._schedules = {region: controller.schedule for region, controller in controllers.items()}
        self.departures = Departures(traffic, self._commands, self._schedules, meets)
        self.postponements = Postponements(traffic)
        self._adherence = Adherence(traffic, self._admission, self._commands)
        self.members: dict[Region, dict[int, tuple[Car, Traversal]]] = {region: {} for region in controllers}
        self._entrances: dict[Car, Entrance] = {}
        self._seen: set[str] = set()
        self._departing: set[Car] = set()  # in the present step, or back from a teleport
        self._period = max(round(period / traffic.dt), 1)
        self.takeovers = Takeovers()
        self.blocked: dict[Car, Car] = {}

    def observe(self, frame: Frame) -> None:
        """Take in the states just read, and the vehicles that are due to join."""
        self.departures.begin_step()
        for car in self._traffic.gone:
            self._forget(car)
        for name in self._traffic.sumo.simulation.getStartingTeleportIDList():
            if name in self._traffic.by_id:  # it is somewhere else already
                self._forget(self._traffic.by_id[name])
        returned = (*self._traffic.sumo.simulation.getEndingTeleportIDList(), *self.postponements.returned())
        fresh = [car for car in self._traffic.cars if car.old_lane is None or car.id in returned]
        self._departing = {car for car in fresh if car.id in returned or self._vehicle.getDistance(car.id) == 0}
        thorough = self._period_begins()
        self._adherence.making_room.clear()
        arriving = [car for car in self._traffic.cars if self._track(car, thorough)]
        for region, members in self.members.items():
            if members:
                self.controllers[region].observe(
                    np.fromiter(members, np.int64, len(members)),
                    np.array([traversal.position for _, traversal in members.values()]),
                    np.array([car.speed for car, _ in members.values()]),
                )
        arriving.sort(key=lambda car: self._entrances[car].position - self._vehicle.getLanePosition(car.id))
        for car in fresh:
            self._admit_on_exit(car)
        for car in arriving:
            self._admit(car, self._entrances.pop(car), make_way=True)
        for _ in range(_ROUNDS):
            unsettled, self.departures.unsettled = self.departures.unsettled, []
            for car in dict.fromkeys(unsettled):
                self._depart_again(car)
        self.postponements.step(frame)
        for car in fresh:
            if car in self._departing and car.traversals and self.postponements.possible(car):
                self._postpone_if_unsafe(car, frame)

    def act(self, due: Callable[[str], float]) -> None:
        """Plan if a period begins, and send speeds. `due` gives the time by which a vehicle should enter."""
        if self._period_begins():
            self._plan(due)
        speeds: dict[Car, float] = {}
        alarmed: set[Car] = set()
        for region, members in self.members.items():
            controller = self.controllers[region]
            if controller.schedule.vehicles:
                for slot, speed in zip(controller.schedule.order.tolist(), controller.speeds().tolist(), strict=True):
                    if slot in members:
                        car = members[slot][0]
                        speeds[car] = min(speed, speeds.get(car, inf))
                if controller.alarm:
                    alarmed.update(car for car, _ in members.values())
        for car in [car for car in self._commands.held if car not in speeds]:
            self._commands.hand_back(car)
        for car, speed in speeds.items():
            if len(car.traversals) > 1:  # no region should take the other's lower speed for a fault
                for traversal in car.traversals:
                    self._schedules[traversal.region].cars["command"][traversal.slot] = speed
            if self._commands.gradual:
                self._commands.centre(car)
            self._commands.drive(car, speed, emergency=car in alarmed)

    def cap(self, limits: dict[Car, float]) -> None:
        """Lower speeds to what car-following models allow. Inside junctions SUMO does not always do so itself."""
        for car, limit in (*limits.items(), *self._adherence.making_room.items()):
            if car.commanded and limit < car.command - 1e-3:
                car.command = max(limit, 0.0)
                self._vehicle.setSpeed(car.id, car.command)

    def waive(self, car: Car) -> None:
        """Let a vehicle go into its next junction as far as is safe, whether or not it can leave it."""
        for traversal in car.traversals:
            traversal.waived = True
            exits = (zone.exit for zone in traversal.vehicle.zones if zone.exit > traversal.position)
            self._schedules[traversal.region].cars["free_until"][traversal.slot] = next(exits, traversal.position)

    def release(self) -> None:
        """Hand every vehicle back to SUMO."""
        for car in list(self._commands.held):
            self._commands.hand_back(car)
        self.postponements.release()

    def _period_begins(self) -> bool:
        """Periods follow SUMO's clock, so that a result does not depend on when control began."""
        return round(self._traffic.time / self._traffic.dt) % self._period == 0

    def _plan(self, due: Callable[[str], float]) -> None:
        traffic, movers = self._traffic, []
        ahead = self._period + round(1 / traffic.dt)
        for region, members in self.members.items():
            schedule = self._schedules[region]
            for slot, (car, traversal) in members.items():
                schedule.cars["due"][slot], schedule.cars["blocked"][slot] = due(car.id), False
                if traversal is next((each for each in car.traversals if each.position < each.exit), None):
                    movers.append(mover(car, traversal, schedule, ahead))
        self.blocked = keep_open(traffic, [each for each in movers if each])
        for region, members in self.members.items():
            if members:
                self.blocked |= mark_blocked(traffic, self._schedules[region], members.values(), ahead)
                weigh_backlog(traffic, self._schedules[region], members.values())
        for lane in dict.fromkeys(last.lane for last in self.blocked.values()):
            close_up(traffic, lane, self._schedules)
        for controller in self.controllers.values():
            controller.replan(traffic.time)

    def _track(self, car: Car, thorough: bool) -> bool:
        """Follow the vehicle along its traversals, and say whether it is due to join a region."""
        entrance = self._entrances.get(car) if car.lane is car.old_lane else None
        if thorough and entrance and entrance.route_id != self._vehicle.getRouteID(car.id):
            entrance = None
        if entrance and entrance.region is None and not car.traversals:
            return False
        position: float = self._vehicle.getLanePosition(car.id)
        for traversal in tuple(car.traversals):
            if not self._adherence.holds(car, traversal, position, thorough=thorough):
                self._leave(car, traversal)
                entrance = None
        if entrance is None:
            entrance = self._entrances[car] = self._admission.entrance(car)
        dt, build = self._traffic.dt, car.build
        speed = car.speed + build.max_accel * dt
        return entrance.due(position, position + speed * (2 * dt + speed / (2 * build.max_decel)))

    def _admit_on_exit(self, car: Car) -> None:
        for entrance in self._admission.exits(car):
            self._admit(car, entrance, make_way=True)

    def _depart_again(self, car: Car) -> None:
        """Seat a vehicle anew in each of its regions, at the speed that the last of them left it."""
        self._unseat(car)
        self._admit_on_exit(car)
        if self._track(car, thorough=True):
            self._admit(car, self._entrances.pop(car), make_way=True)

    def _postpone_if_unsafe(self, car: Car, frame: Frame) -> None:
        if not self.departures.harmless(car) or self.postponements.overlaps(car, frame):
            seats = [(self._schedules[each.region], each.vehicle, each.position) for each in car.traversals]
            self._unseat(car)
            self._forget(car)
            self.departures.undo(car)
            self.postponements.withdraw(car, seats)

    def _unseat(self, car: Car) -> None:
        for traversal in tuple(car.traversals):
            self._leave(car, traversal)
        self.takeovers.unsafe = [each for each in self.takeovers.unsafe if each != (car.id, self._traffic.time)]

    def _admit(self, car: Car, entrance: Entrance, make_way: bool) -> None:
        if entrance.region is None:
            return
        traversal = self._admission.traversal(car, entrance, self._vehicle.getLanePosition(car.id))
        if traversal.position >= traversal.vehicle.path.end:
            return
        schedule, members = self._schedules[traversal.region], self.members[traversal.region]
        if car in self._departing:
            unsafe = self.departures.seat(car, traversal)
        else:
            traversal.slot, unsafe = seat(schedule, traversal.vehicle, traversal.position, car.speed)
        members[traversal.slot] = car, traversal
        car.traversals.append(traversal)
        self._commands.take_over(car)
        self._count(car, traversal)
        for slot, member in [(slot, members.get(slot)) for slot in unsafe]:
            if make_way and member and member[1].changes:  # a lane change can move to where it is safe again
                self._leave(*member)
                self._admit(member[0], self._admission.entrance(member[0]), make_way=False)
            elif not any(
                shares_road(schedule.pool, schedule.rules[leader, follower], schedule.cars["position"][follower])
                for leader, follower in ((slot, traversal.slot), (traversal.slot, slot))
            ):
                self.takeovers.unsafe.append((car.id, self._traffic.time))

    def _count(self, car: Car, traversal: Traversal) -> None:
        if traversal.vehicle.zones:
            self.takeovers.traversals += 1
            self.takeovers.distance += traversal.vehicle.zones[0].entry - traversal.position
        if car.id not in self._seen:
            self._seen.add(car.id)
            self.takeovers.vehicles += 1

    def _leave(self, car: Car, traversal: Traversal) -> None:
        car.traversals.remove(traversal)
        del self.members[traversal.region][traversal.slot]
        self._schedules[traversal.region].remove(traversal.slot)

    def _forget(self, car: Car) -> None:
        """Drop a vehicle that arrived, was removed, parked or is being teleported."""
        for traversal in tuple(car.traversals):
            self._leave(car, traversal)
        self._entrances.pop(car, None)
        if not self._traffic.exists(car.id):
            self._commands.held.pop(car, None)
            self._seen.discard(car.id)
        elif car in self._commands.held:
            self._commands.hand_back(car)
