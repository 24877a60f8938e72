"""Sends commands to vehicles. One is taken over with its first drive, and handed back as it was after its last."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

from intersection_manager.roads.network import Lane
from intersection_manager.seam import Drive, Setup
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.orders import (
    ACCEL,
    DECEL,
    NO_JUNCTION_LEADERS,
    NO_LIMITS,
    RED_LIGHT,
    RIGHT_OF_WAY,
    SAFE_SPEED,
    Orders,
    is_bound,
)  # fmt: skip
from intersection_manager.sumo_io.signals import Signals
from intersection_manager.sumo_io.vehicles import Vehicles

_IN_CHARGE = SAFE_SPEED | ACCEL | DECEL | RED_LIGHT | NO_JUNCTION_LEADERS
_BLIND = ACCEL | DECEL | NO_JUNCTION_LEADERS | NO_LIMITS
_REQUESTS = 0b11_00_00_00_00  # the bits of a lane-change mode that say how a change that is asked for is made
_LOCKED = 0b01_00_00_00_00  # no lane change but those that we ask for, and none of these into another vehicle
_FORCED = 0  # nor any care for others, whom SUMO takes for wider than they are
_REFUSED = 3.0  # s of standing after which SUMO is taken to refuse for good a lane change that footprints allow


@dataclass
class _Hold:
    """The speed mode and lane-change mode that are a vehicle's own, and what we have set since."""

    own: tuple[int, int]
    modes: tuple[int, int]
    drive: Drive
    speed: float | None = None


class Actuators:
    """A speed or a lane that a script has asked for is merged with our commands here, and outlasts them."""

    def __init__(self, sumo: Connection, vehicles: Vehicles, setup: Setup, signals: Signals, orders: Orders) -> None:
        self._vehicle, self._vehicles, self._setup = direct(sumo.vehicle), vehicles, setup
        self._signals, self._orders, self._held = signals, orders, dict[str, _Hold]()
        self._shifting, self._forced = set[str](), set[str]()

    def forget(self, names: Iterable[str]) -> None:
        """Drop what was known under the ids of vehicles that are new or removed."""
        for name in names:
            self._held.pop(name, None)

    def own_modes(self, name: str) -> tuple[int, int] | None:
        return self._held[name].own if name in self._held else None

    def amend(self, name: str) -> None:
        """Command a vehicle again, after a script has set its speed, its lane or a mode."""
        if hold := self._held.get(name):
            told = self._orders.of(name)
            modes = zip((told.speed_mode, told.change_mode), hold.own, strict=True)
            speed_mode, change_mode = (old if new is None else new for new, old in modes)
            hold.own, hold.modes, hold.speed = (speed_mode, change_mode), (-1, -1), inf
            self._send(name, hold)

    def drive(self, drives: Mapping[str, Drive]) -> None:
        vehicle, held = self._vehicle, self._held
        if any(state.type.blue_light for state in self._vehicles.states.values()):
            for hold in held.values():  # that device sets the modes of its vehicle, and of those around, in each step
                hold.modes = -1, -1
        for name in [name for name in held if name not in drives]:
            hold = held.pop(name)
            if name in self._vehicles.states or self._vehicles.exists(name):
                self._hand_back(name, hold)
        for name, drive in drives.items():
            if name not in held:
                own = vehicle.getSpeedMode(name), vehicle.getLaneChangeMode(name)
                held[name] = _Hold(own, own, drive)
            held[name].drive = drive
            self._send(name, held[name])

    def _send(self, name: str, hold: _Hold) -> None:
        speed, right_of_way, emergency, _, keeps_lane, blind = hold.drive
        mode = _BLIND if blind else _IN_CHARGE if right_of_way else hold.own[0]
        changing = _FORCED if name in self._forced else _LOCKED if keeps_lane else hold.own[1]
        if name in self._orders.told:
            if self._orders.holds_lane(name):
                changing = hold.own[1] & _REQUESTS if keeps_lane else hold.own[1]
            if (asked := self._orders.speed(name)) is not None and not blind:
                bound, mode = is_bound(hold.own[0]), hold.own[0]
                mode = mode & ~RIGHT_OF_WAY | NO_JUNCTION_LEADERS if bound and right_of_way else mode
                emergency = emergency and bound and speed is not None and speed < asked
                speed = min(asked, speed) if bound and speed is not None else asked
        if right_of_way and (self._signals.steer or (self._signals.flickering and self._at_flickering_light(name))):
            mode &= ~RED_LIGHT
        modes = mode & ~DECEL if emergency else mode, changing
        if modes != hold.modes:
            self._set_modes(name, hold, modes)
        if speed != hold.speed or not (speed is None or self._setup.midway):  # another client may have set one
            self._vehicle.setSpeed(name, -1 if speed is None else speed)
            hold.speed = speed

    def _at_flickering_light(self, name: str) -> bool:
        """SUMO would stop a vehicle dead that passes the line in the one step in which the light is red."""
        state, dt = self._vehicles.states[name], self._setup.dt
        reach = state.position + (state.speed + state.type.max_accel * dt) * dt
        return state.lane in self._signals.flickering and reach >= state.lane.length

    def _hand_back(self, name: str, hold: _Hold) -> None:
        orders = self._orders
        ramp = orders.told[name].ramp if orders.speed(name) is not None else None
        if ramp and ramp.end < inf:
            self._vehicle.slowDown(name, ramp.last, max(ramp.end - orders.clock, 0.0))
        else:
            self._vehicle.setSpeed(name, ramp.last if ramp else -1)
        self._set_modes(name, hold, hold.own)

    def change_lanes(self, lanes: Mapping[str, Lane], offsets: Mapping[str, float]) -> None:
        """Begin each change, or go on with it, at the pace that the scenario gives. Call it before `drive`."""
        vehicle, states, setup = self._vehicle, self._vehicles.states, self._setup
        for name in (name for name in self._shifting if name in states and name not in lanes):
            if not self._orders.holds_lane(name):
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
