"""Sends commands to vehicles. One is taken over with its first drive, and handed back as it was after its last."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from intersection_manager.roads.network import Lane
from intersection_manager.seam import Drive, Setup
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.vehicles import Vehicles

# Speed modes. In charge, SUMO keeps safe following, limits, accel, decel and red lights, and ignores right of way.
_IN_CHARGE, _BLIND, _DECEL_CAP = 0b0110111, 0b1100110, 0b100
_LOCKED = 0b01_00_00_00_00  # no lane change but those that we ask for, and none of these into another vehicle
_FORCED = 0  # nor any care for others, whom SUMO takes for wider than they are
_REFUSED = 3.0  # s of standing after which SUMO is taken to refuse for good a lane change that footprints allow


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
        self._shifting, self._forced = set[str](), set[str]()

    def forget(self, names: Iterable[str]) -> None:
        """Drop what was known under the ids of new vehicles."""
        for name in names:
            self._held.pop(name, None)

    def drive(self, drives: Mapping[str, Drive]) -> None:
        vehicle, held, forced = self._vehicle, self._held, self._forced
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
            changing = _FORCED if name in forced else _LOCKED if keeps_lane else hold.own[1]
            modes = mode & ~_DECEL_CAP if emergency else mode, changing
            if modes != hold.modes:
                self._set_modes(name, hold, modes)
            if speed != hold.speed or not (speed is None or self._setup.midway):  # a script may have set another
                vehicle.setSpeed(name, -1 if speed is None else speed)
                hold.speed = speed

    def change_lanes(self, lanes: Mapping[str, Lane], offsets: Mapping[str, float]) -> None:
        """Begin each change, or go on with it, at the pace that the scenario gives. Call it before `drive`."""
        vehicle, states, setup = self._vehicle, self._vehicles.states, self._setup
        for name in (name for name in self._shifting if name in states and name not in lanes):
            vehicle.changeSublane(name, 0.0)
        self._shifting = set(lanes) if setup.sublane else set()
        self._forced = {k for k in lanes if states[k].side.drift or vehicle.getWaitingTime(k) > _REFUSED}
        for name, lane in lanes.items():
            if setup.sublane:
                here = states[name].lane.middle + states[name].side.offset
                vehicle.changeSublane(name, lane.middle + offsets[name] - here)
            elif lane is not states[name].lane:
                vehicle.changeLane(name, lane.index, setup.dt * setup.midway)

    def _set_modes(self, name: str, hold: _Hold, modes: tuple[int, int]) -> None:
        self._vehicle.setSpeedMode(name, modes[0])
        self._vehicle.setLaneChangeMode(name, modes[1])
        hold.modes = modes
