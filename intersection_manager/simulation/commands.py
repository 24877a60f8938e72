"""Takes a vehicle over from SUMO, commands it, and hands it back as it was."""

from dataclasses import dataclass

from intersection_manager.roads.network import Lane
from intersection_manager.simulation.traffic import Car, Traffic

# SUMO keeps safe following, speed limits, accel, decel and red lights, and ignores the right of way.
_IN_CHARGE = 0b0110111
DECEL_CAP = 0b100
# No lane change but those that we ask for, and none of these into another vehicle.
_LOCKED = 0b01_00_00_00_00


@dataclass
class _Hold:
    """What SUMO had set before we took a vehicle over, and the speed mode that we have set since."""

    speed_mode: int
    lane_change_mode: int
    mode: int


class Commands:
    """`gradual` says that SUMO moves vehicles sideways bit by bit."""

    def __init__(self, traffic: Traffic, *, gradual: bool) -> None:
        self._traffic, self._vehicle, self.gradual = traffic, traffic.sumo.vehicle, gradual
        self.held: dict[Car, _Hold] = {}

    def take_over(self, car: Car) -> None:
        if car not in self.held:
            mode = self._vehicle.getSpeedMode(car.id)
            self.held[car] = _Hold(mode, self._vehicle.getLaneChangeMode(car.id), mode)
            self._vehicle.setLaneChangeMode(car.id, _LOCKED)

    def drive(self, car: Car, speed: float, *, emergency: bool) -> None:
        """Set the next speed. Outside our junctions and their approaches, SUMO's right of way still holds."""
        hold = self.held[car]
        mode, traversal = hold.speed_mode, car.traversals[0]
        foreign = traversal.position < traversal.vehicle.free_until and len(car.traversals) == 1 and hold.mode == mode
        if foreign and speed >= self._own_speed(car) - 1e-6:  # nothing to hold it back for in a junction of SUMO's
            self._vehicle.setSpeed(car.id, -1)
            car.commanded = False
            return
        for traversal in car.traversals:
            if 0 <= traversal.position <= traversal.exit:
                mode = _IN_CHARGE
        if emergency:
            mode &= ~DECEL_CAP
        if mode != hold.mode:
            hold.mode = mode
            self._vehicle.setSpeedMode(car.id, mode)
        self._vehicle.setSpeed(car.id, speed)
        car.commanded, car.command = True, speed

    def change_lane(self, car: Car, lane: Lane) -> None:
        """Change lane in the next step. A path has no room for a gradual change, so it is instant in any model."""
        traffic = self._traffic
        # SUMO judges room by lane positions, and can refuse for good a change that the footprints allow.
        # Moving the vehicle is the last resort, because SUMO may then drop a stop at that place.
        if self.gradual or self._vehicle.getWaitingTime(car.id) > 3:
            self._vehicle.moveTo(car.id, lane.id, min(self._vehicle.getLanePosition(car.id), lane.length))
            car.moved = True
        else:
            self._vehicle.changeLane(car.id, lane.index, traffic.dt - traffic.ahead)

    def shift(self, car: Car, distance: float, *, at_once: bool) -> None:
        """Put a vehicle that has just departed further along its lane.

        SUMO keeps its old coordinates for this step, unless it goes by way of another lane: `at_once` does that,
        at the price of a wrong `routeLength` in its trip record.
        """
        vehicle, lane, route = self._vehicle, car.lane, self._traffic.route_ahead(car)
        position = vehicle.getLanePosition(car.id) + distance
        others = [each for edge in route[:2] for each in edge.lanes if at_once and each is not lane]
        onward = [link.target for link in lane.links if at_once and link.target.allows(car.build.vehicle_class)]
        if others:
            vehicle.moveTo(car.id, others[0].id, 0.0)
        elif onward:
            vehicle.setRoute(car.id, [lane.edge.id, onward[0].edge.id])
            vehicle.moveTo(car.id, onward[0].id, 0.0)
        vehicle.moveTo(car.id, lane.id, position)
        if onward and not others:
            vehicle.setRoute(car.id, [lane.edge.id])

    def centre(self, car: Car) -> None:
        """Steer at 1 m/s to the middle of the lane, where the vehicle's path is."""
        offset = self._vehicle.getLateralLanePosition(car.id)
        if abs(offset) > 0.02:
            self._vehicle.setLateralLanePosition(car.id, offset - max(-self._traffic.dt, min(offset, self._traffic.dt)))

    def _own_speed(self, car: Car) -> float:
        """Return the highest next speed that SUMO could give the vehicle."""
        return min(car.speed + car.build.max_accel * self._traffic.dt, float(self._vehicle.getAllowedSpeed(car.id)))

    def hand_back(self, car: Car) -> None:
        hold = self.held.pop(car)
        self._vehicle.setSpeed(car.id, -1)
        self._vehicle.setSpeedMode(car.id, hold.speed_mode)
        self._vehicle.setLaneChangeMode(car.id, hold.lane_change_mode)
        car.commanded = False
