"""Takes vehicles over from SUMO, sends them the controllers' speeds, and hands them back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from intersection_manager.control.controller import Controller
from intersection_manager.control.supervisor import shares_road
from intersection_manager.simulation.admission import Admission, Entrance
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.regions import Region
from intersection_manager.simulation.traffic import Car, Traffic

# SUMO keeps safe following, speed limits, accel, decel and red lights, and ignores the right of way.
_IN_CHARGE = 0b0110111
# No lane change but those that we ask for, and none of these into another vehicle.
_LOCKED = 0b01_00_00_00_00


@dataclass
class _Hold:
    """What SUMO had set before we took a vehicle over, and what we have set since."""

    speed_mode: int
    lane_change_mode: int
    route: str
    in_charge: bool = False
    speed: float = -1.0


@dataclass
class Takeovers:
    """`distance` sums how far before its first junction each of `passages` began."""

    vehicles: int = 0
    passages: int = 0
    distance: float = 0.0
    slowed: int = 0
    unsafe: list[tuple[str, float]] = field(default_factory=list)


class Pilot:
    def __init__(self, traffic: Traffic, controllers: dict[Region, Controller], period: float) -> None:
        self._traffic, self._vehicle, self._controllers = traffic, traffic.sumo.vehicle, controllers
        self._admission = Admission(traffic, list(controllers))
        self._members: dict[Region, dict[int, tuple[Car, Passage]]] = {region: {} for region in controllers}
        self._entrances: dict[Car, Entrance] = {}
        self._holds: dict[Car, _Hold] = {}
        self._seen: set[str] = set()
        self._period, self._steps = max(round(period / traffic.dt), 1), 0
        self.takeovers = Takeovers()

    def step(self, due: Callable[[str], float]) -> None:
        """Act on the states just read. `due` gives the time by which a vehicle should enter its junction."""
        planning = self._steps % self._period == 0
        self._steps += 1
        for car in self._traffic.gone:
            self._forget(car)
        arriving = [car for car in self._traffic.cars if self._track(car, planning)]
        for region, members in self._members.items():
            if members:
                self._controllers[region].observe(
                    np.fromiter(members, np.int64, len(members)),
                    np.array([passage.position for _, passage in members.values()]),
                    np.array([car.speed for car, _ in members.values()]),
                )
        arriving.sort(key=lambda car: self._entrances[car].position - self._vehicle.getLanePosition(car.id))
        for car in arriving:
            self._admit(car, make_way=True)

        speeds: dict[Car, float] = {}
        for region, members in self._members.items():
            controller = self._controllers[region]
            if planning:
                for slot, (car, _) in members.items():
                    controller.fleet.cars["due"][slot] = due(car.id)
                controller.replan(self._traffic.time)
            if members:
                for slot, speed in zip(controller.fleet.order.tolist(), controller.speeds().tolist(), strict=True):
                    car = members[slot][0]
                    speeds[car] = min(speed, speeds.get(car, inf))
        for car in [car for car in self._holds if car not in speeds]:
            self._hand_back(car)
        for car, speed in speeds.items():
            self._command(car, speed)

    def release(self) -> None:
        """Hand every vehicle back to SUMO."""
        for car in list(self._holds):
            self._hand_back(car)

    def _track(self, car: Car, planning: bool) -> bool:
        """Follow the vehicle along its passages, and say whether it is due to join a region."""
        moved = car.lane is not car.old_lane
        entrance = None if moved else self._entrances.get(car)
        if not car.passages and entrance and entrance.region is None and not planning:
            return False
        position: float = self._vehicle.getLanePosition(car.id)
        if car.passages:
            hold = self._holds[car]
            route = self._vehicle.getRouteID(car.id) if planning or moved else hold.route
            for passage in tuple(car.passages):
                origin = passage.origins.get(car.lane)
                passage.position = inf if origin is None else origin + position
                if (
                    passage.position >= passage.vehicle.course.end
                    or (route != hold.route and not self._on_route(car, passage))
                    or (passage.changes and not self._change_lane(car, passage))
                    or (moved and not self._forks_agree(car, passage))
                ):
                    self._leave(car, passage)
                    entrance = None
            hold.route = route
        if entrance is None or (planning and self._steps // self._period % 5 == 0):
            entrance = self._entrances[car] = self._admission.entrance(car)
        dt, build = self._traffic.dt, car.build
        speed = car.speed + build.max_accel * dt
        return position + speed * (2 * dt + speed / (2 * build.max_decel)) >= entrance.position

    def _on_route(self, car: Car, passage: Passage) -> bool:
        planned, route = [stage.left.edge for stage in passage.stages], self._traffic.route_ahead(car)
        if route[0] in planned:
            planned = planned[planned.index(route[0]) :]
        elif planned[0] in route:
            route = route[route.index(planned[0]) :]
        return route[: len(planned)] == planned

    def _forks_agree(self, car: Car, passage: Passage) -> bool:
        """Say whether SUMO will take the planned link wherever a lane has several to the same edge."""
        doubtful = [
            link
            for _, lane, link in passage.stages
            if link
            and passage.position < passage.origins[lane] + lane.length < passage.exit + car.build.footprint.length
            and sum(other.target.edge is link.target.edge for other in lane.links) > 1
        ]
        forks = self._admission.forks(car) if doubtful else {}
        return all(forks.get(link.source.id, link.target.id) == link.target.id for link in doubtful)

    def _change_lane(self, car: Car, passage: Passage) -> bool:
        """Ask for the next lane change once its window opens. Return False if the window was missed."""
        change = passage.changes[0]
        stage = passage.stages[change.stage]
        if car.lane is stage.left:
            del passage.changes[0]
            return passage.position >= change.start
        if passage.position < change.start:
            return car.lane is stage.entered or car.lane not in stage.lanes
        if car.lane not in stage.lanes:
            del passage.changes[0]
            return True
        last = change.end >= passage.origins[stage.left] + stage.left.length - 1e-6
        if (
            not last
            and passage.position + (car.speed + car.build.max_accel * self._traffic.dt) * self._traffic.dt > change.end
        ):
            return False
        self._vehicle.changeLane(car.id, stage.left.index, self._traffic.dt - self._traffic.ahead)
        return True

    def _admit(self, car: Car, make_way: bool) -> None:
        entrance = self._entrances.pop(car)
        if entrance.region is None:
            return
        passage = self._admission.passage(car, entrance, self._vehicle.getLanePosition(car.id))
        if passage.position >= passage.vehicle.course.end:
            return
        fleet, members = self._controllers[passage.region].fleet, self._members[passage.region]
        departs = car.old_lane is None and self._vehicle.getDistance(car.id) == 0
        passage.slot, unsafe = fleet.add(passage.vehicle, passage.position, car.speed, departs=departs)
        if fleet.cars["speed"][passage.slot] < car.speed:
            car.speed = float(fleet.cars["speed"][passage.slot])
            self._vehicle.setPreviousSpeed(car.id, car.speed, 0.0)
            self.takeovers.slowed += 1
        members[passage.slot] = car, passage
        car.passages.append(passage)
        if car not in self._holds:
            vehicle = self._vehicle
            self._holds[car] = _Hold(
                vehicle.getSpeedMode(car.id), vehicle.getLaneChangeMode(car.id), vehicle.getRouteID(car.id)
            )
            vehicle.setLaneChangeMode(car.id, _LOCKED)
        self._count(car, passage)
        for slot, (other, theirs) in [(slot, members[slot]) for slot in unsafe]:
            if make_way and theirs.changes:  # a lane change can move to where it is safe again
                self._leave(other, theirs)
                self._entrances[other] = self._admission.entrance(other)
                self._admit(other, make_way=False)
            elif not any(
                shares_road(fleet.pool, fleet.rules[leader, follower], fleet.cars["position"][follower])
                for leader, follower in ((slot, passage.slot), (passage.slot, slot))
            ):
                self.takeovers.unsafe.append((car.id, self._traffic.time))

    def _count(self, car: Car, passage: Passage) -> None:
        if passage.vehicle.gates:
            self.takeovers.passages += 1
            self.takeovers.distance += passage.vehicle.gates[0].entry - passage.position
        if car.id not in self._seen:
            self._seen.add(car.id)
            self.takeovers.vehicles += 1

    def _leave(self, car: Car, passage: Passage) -> None:
        car.passages.remove(passage)
        del self._members[passage.region][passage.slot]
        self._controllers[passage.region].fleet.remove(passage.slot)

    def _command(self, car: Car, speed: float) -> None:
        hold = self._holds[car]
        in_charge = False
        for passage in car.passages:
            in_charge = in_charge or 0 <= passage.position <= passage.exit
        if in_charge != hold.in_charge:
            hold.in_charge = in_charge
            self._vehicle.setSpeedMode(car.id, _IN_CHARGE if in_charge else hold.speed_mode)
        self._vehicle.setSpeed(car.id, speed)
        car.commanded = True

    def _hand_back(self, car: Car) -> None:
        hold = self._holds.pop(car)
        self._vehicle.setSpeed(car.id, -1)
        self._vehicle.setSpeedMode(car.id, hold.speed_mode)
        self._vehicle.setLaneChangeMode(car.id, hold.lane_change_mode)
        car.commanded = False

    def _forget(self, car: Car) -> None:
        """Drop a vehicle that arrived, was removed, parked or is being teleported."""
        for passage in tuple(car.passages):
            self._leave(car, passage)
        self._entrances.pop(car, None)
        arrived = self._traffic.sumo.simulation.getArrivedIDList()
        if car.id not in arrived and car.id in self._vehicle.getLoadedIDList():
            if car in self._holds:
                self._hand_back(car)
        else:
            self._holds.pop(car, None)
            self._seen.discard(car.id)
