"""The vehicles in a running simulation, read once each step."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Edge, Lane, Network
from intersection_manager.simulation.traversals import Stop, Traversal, VehicleType
from intersection_manager.verification.verifier import Body

Sumo = Any  # the traci or libsumo module, or a traci connection

# SUMO's defaults, by shape and perhaps class.
_CABS = {"truck/semitrailer": 2.5, "truck/trailer": 9.25, "bus/flexible": 8.25, "rail/cargo": 13.86}
_CABS |= {"rail": 16.4, "rail rail_electric": 19.1, "rail rail_fast": 25.835}
_CABS |= {"rail/railcar": 16.85, "rail/railcar tram": 5.71, "rail/railcar rail_urban": 18.4}


@dataclass(eq=False, slots=True)
class Car:
    """Any vehicle. `old_lane` and `old_speed` are those of the step before; a new one has no old lane."""

    id: str
    build: VehicleType
    body: Body
    lane: Lane
    speed: float
    old_lane: Lane | None = None
    old_speed: float = 0.0
    traversals: list[Traversal] = field(default_factory=list)
    commanded: bool = False  # whether its speed in the step just made was ours
    command: float = 0.0
    moved: bool = False  # whether we put it on another lane since the last step
    faulty: bool = False  # whether an injected fault overrode that speed

    @property
    def size(self) -> float:
        """The length that it takes up in a queue."""
        return self.build.footprint.length + self.build.min_gap


class Traffic:
    """`cars` holds the vehicles on a lane, in the order of `ids`. `gone` holds those that just left one."""

    def __init__(self, sumo: Sumo, network: Network, *, midway: bool = False) -> None:
        self.sumo, self.network = sumo, network
        self.dt: float = sumo.simulation.getDeltaT()
        # Between steps SUMO's clock is one step ahead of the stamp that its outputs give the same state.
        self.ahead = 0.0 if midway else self.dt
        self.time: float = sumo.simulation.getTime() - self.dt
        self.ids: tuple[str, ...] = ()
        self.cars: list[Car] = []
        self.gone: list[Car] = []
        self.speeds: list[float] = []
        self.by_id: dict[str, Car] = {}
        self.longest = 0.0  # of all vehicles so far

    def read(self) -> None:
        vehicle, lanes = self.sumo.vehicle, self.network.lanes
        self.time = round(self.sumo.simulation.getTime() - self.ahead, 3)
        ids = vehicle.getIDList()
        names = list(map(vehicle.getLaneID, ids))
        if "" in names:  # parked beside the road
            ids = tuple(name for name, lane in zip(ids, names, strict=True) if lane)
            names = [lane for lane in names if lane]
        self.speeds = list(map(vehicle.getSpeed, ids))
        self.gone = []
        fresh = []
        if ids != self.ids:
            known, self.by_id, self.ids = self.by_id, {}, ids
            for name, lane, speed in zip(ids, names, self.speeds, strict=True):
                car = known.pop(name, None)
                if car is None:
                    car = self._meet(name, lanes[lane], speed)
                    fresh.append(car)
                self.by_id[name] = car
            self.cars, self.gone = list(self.by_id.values()), list(known.values())
        for car, lane, speed in zip(self.cars, names, self.speeds, strict=True):
            car.old_lane, car.lane, car.old_speed, car.speed = car.lane, lanes[lane], car.speed, speed
        for car in fresh:
            car.old_lane = None

    def drop(self, car: Car) -> None:
        """Forget a vehicle that is being taken off the road in this step."""
        del self.by_id[car.id]
        self.ids, self.cars = tuple(self.by_id), list(self.by_id.values())
        self.speeds = [each.speed for each in self.cars]

    def exists(self, name: str) -> bool:
        """Say whether a vehicle that is on no lane may come back: it is parked, or being teleported."""
        return name not in self.sumo.simulation.getArrivedIDList() and name in self.sumo.vehicle.getLoadedIDList()

    def route_ahead(self, car: Car) -> list[Edge]:
        """Return the route from the edge that the vehicle is on, or has just left if it is in a junction."""
        vehicle = self.sumo.vehicle
        return [self.network.edges[name] for name in vehicle.getRoute(car.id)[vehicle.getRouteIndex(car.id) :]]

    def follow_speed(self, car: Car, speed: float, found: tuple[str, float] | None = None) -> float:
        """Return what a vehicle's own model allows from `speed` behind its leader, or the one `found` with its gap."""
        found = found or self.sumo.vehicle.getLeader(car.id, 0.0)
        leader = self.by_id.get(found[0]) if found else None
        if not (found and leader):
            return inf
        return self.speed_behind(car, speed, leader, leader.speed, found[1])

    def speed_behind(self, car: Car, speed: float, leader: Car, leader_speed: float, gap: float) -> float:
        state = speed, gap, leader_speed, leader.build.max_decel, leader.id
        return float(self.sumo.vehicle.getFollowSpeed(car.id, *state))

    def next_stop(self, car: Car) -> Stop | None:
        """Return the next stop at which the vehicle halts, waypoints aside."""
        for index, stop in enumerate(self.sumo.vehicle.getStops(car.id, 3)):
            if float(self.sumo.vehicle.getStopParameter(car.id, index, "speed") or 0) <= 0:
                return Stop(self.network.lanes[stop.lane], stop.endPos)
        return None

    def build(self, name: str, lane: Lane) -> VehicleType:
        vehicle = self.sumo.vehicle
        factor, top, allowed = (vehicle.getSpeedFactor(name), vehicle.getMaxSpeed(name), vehicle.getAllowedSpeed(name))
        if allowed < self.sumo.lane.getMaxSpeed(lane.id) * factor - 1e-6:  # a cyclist's desired speed, say
            top = min(top, allowed)
        return VehicleType(
            vehicle.getVehicleClass(name),
            Footprint(vehicle.getLength(name), vehicle.getWidth(name), cab=self._cab(name)),
            *(max(vehicle.getAccel(name), 0.01), max(vehicle.getDecel(name), 0.01), top, factor),
            *(vehicle.getMinGap(name), vehicle.getTau(name), vehicle.getEmergencyDecel(name)),
        )

    def _cab(self, name: str) -> float | None:
        """Return the length of an articulated vehicle's first part, which SUMO tells only if the user set it."""
        vehicle, types = self.sumo.vehicle, self.sumo.vehicletype
        kind, shape = vehicle.getTypeID(name), vehicle.getShapeClass(name)
        usual = _CABS.get(f"{shape} {vehicle.getVehicleClass(name)}", _CABS.get(shape, 0.0))
        cab = float(types.getParameter(kind, "locomotiveLength") or types.getParameter(kind, "carriageLength") or usual)
        return cab if 0 < cab < vehicle.getLength(name) else None

    def _meet(self, name: str, lane: Lane, speed: float) -> Car:
        build = self.build(name, lane)
        self.longest = max(self.longest, build.footprint.length)
        return Car(name, build, Body(build.footprint.length, build.footprint.width), lane, speed)
