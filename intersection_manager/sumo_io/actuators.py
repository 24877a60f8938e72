"""Sends commands to vehicles. One is taken over with its first drive, and handed back as it was after its last."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from intersection_manager.roads.network import Lane, path_of
from intersection_manager.seam import Drive, Setup, VehicleState
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.vehicles import Vehicles

# Speed modes. In charge, SUMO keeps safe following, limits, accel, decel and red lights, and ignores right of way.
_IN_CHARGE, _BLIND, _DECEL_CAP = 0b0110111, 0b1100110, 0b100
_LOCKED = 0b01_00_00_00_00  # no lane change but those that we ask for, and none of these into another vehicle
_REFUSED = 3.0  # s of standing after which SUMO is taken to refuse for good a lane change that footprints allow
_CENTRED, _SIDEWAYS = 0.02, 1.0  # m from a lane's middle that count as on it, and m/s at which a vehicle steers there
_ASIDE = 100.0  # m beyond the network's corner at which withdrawn vehicles wait, and between them
_INSIDE = 0.02  # m before the end of its lane; at the very end SUMO would put a vehicle back in the junction
_ANY_ANGLE = -1073741824.0  # TraCI's mark for a missing number


@dataclass
class _Hold:
    """The speed mode and lane-change mode that a vehicle had, and what we have set since."""

    own: tuple[int, int]
    modes: tuple[int, int]
    speed: float | None = None


class Actuators:
    def __init__(self, sumo: Connection, vehicles: Vehicles, setup: Setup) -> None:
        self._sumo, self._vehicle, self._vehicles, self._setup = sumo, direct(sumo.vehicle), vehicles, setup
        self._held: dict[str, _Hold] = {}
        self.aside: dict[str, VehicleState] = {}

    def forget(self, names: Iterable[str]) -> None:
        """Drop what was known under the ids of new vehicles."""
        for name in names:
            self._held.pop(name, None)
            self.aside.pop(name, None)

    def drive(self, drives: Mapping[str, Drive]) -> None:
        vehicle, held, gradual = self._vehicle, self._held, self._setup.gradual
        for name in [name for name in held if name not in drives]:
            hold = held.pop(name)
            if name in self._vehicles.states or self._vehicles.exists(name):
                vehicle.setSpeed(name, -1)
                self._set_modes(name, hold, hold.own)
        for name, (speed, right_of_way, emergency, _, keeps_lane, blind) in drives.items():
            if name not in held:
                own = vehicle.getSpeedMode(name), vehicle.getLaneChangeMode(name)
                held[name] = _Hold(own, own)
            hold = held[name]
            mode = _BLIND if blind else _IN_CHARGE if right_of_way else hold.own[0]
            modes = mode & ~_DECEL_CAP if emergency else mode, _LOCKED if keeps_lane else hold.own[1]
            if modes != hold.modes:
                self._set_modes(name, hold, modes)
            if speed != hold.speed or not (speed is None or self._setup.midway):  # a script may have set another
                vehicle.setSpeed(name, -1 if speed is None else speed)
                hold.speed = speed
            if gradual and keeps_lane and abs(offset := vehicle.getLateralLanePosition(name)) > _CENTRED:
                most = _SIDEWAYS * self._setup.dt
                vehicle.setLateralLanePosition(name, offset - max(-most, min(offset, most)))

    def change_lane(self, name: str, lane: Lane) -> bool:
        """Change lane by the end of the next step. Say whether it was done at once, by placing the vehicle.

        A path has no room for a gradual change. Otherwise placing is the last resort, as SUMO may drop a stop there.
        """
        if self._setup.gradual or self._vehicle.getWaitingTime(name) > _REFUSED:
            self._vehicle.moveTo(name, lane.id, min(self._vehicles.states[name].position, lane.length))
            return True
        self._vehicle.changeLane(name, lane.index, self._setup.dt * self._setup.midway)
        return False

    def withdraw(self, name: str) -> None:
        """SUMO cannot be asked to put off an insertion. Its outputs show the vehicle beside the network for a step."""
        self.aside[name] = self._vehicles.states[name]
        (x, y), _ = self._sumo.simulation.getNetBoundary()
        self._vehicle.moveToXY(name, "", -1, x - _ASIDE * len(self.aside), y - _ASIDE, _ANY_ANGLE, 2, 0)

    def put_back(self, name: str) -> None:
        state = self.aside.pop(name)
        x, y, _ = path_of([(state.lane, 0.0)]).at(min(state.position, state.lane.length - _INSIDE))[0].tolist()
        self._vehicle.setPreviousSpeed(name, 0.0, 0.0)
        self._vehicle.moveToXY(name, state.lane.edge.id, state.lane.index, x, y, _ANY_ANGLE, 1, _ASIDE)

    def _set_modes(self, name: str, hold: _Hold, modes: tuple[int, int]) -> None:
        self._vehicle.setSpeedMode(name, modes[0])
        self._vehicle.setLaneChangeMode(name, modes[1])
        hold.modes = modes
