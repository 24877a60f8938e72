"""Sends commands to vehicles. One is taken over with its first drive, and handed back as it was after its last."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from operator import attrgetter

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Setup
from intersection_manager.seam.drives import COMMANDED, Drive, Drives
from intersection_manager.seam.fleet import Fleet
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
_WOBBLE = "laneChangeModel.lcSigma"
_REFUSED = 3.0  # s of standing after which SUMO is taken to refuse for good a lane change that footprints allow


@dataclass
class _Hold:
    """The speed mode and lane-change mode that are a vehicle's own, and what we have set since."""

    own: tuple[int, int]
    modes: tuple[int, int]
    paced: bool = False  # whether a speed is set
    wobble: str = ""  # its driver's `lcSigma`, while that is turned off


class Actuators:
    """A speed or a lane that a script has asked for is merged with our commands here, and outlasts them."""

    def __init__(self, sumo: Connection, vehicles: Vehicles, setup: Setup, signals: Signals, orders: Orders) -> None:
        self._vehicle, self._vehicles, self._setup = direct(sumo.vehicle), vehicles, setup
        self._signals, self._orders, self._held = signals, orders, dict[str, _Hold]()
        self._shifting, self._forced = set[str](), set[str]()
        self._slow = set[str]()  # those whose drivers act less often than in each step
        self._special = set[str]()  # those whose modes or speed depend on more than their drive
        self._drives = Drives.of({}, vehicles.states.roll)
        self._seen: tuple[object, bool] = None, False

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
            hold.own, hold.modes, hold.paced = (speed_mode, change_mode), (-1, -1), True
            self._send(name, hold, self._drives[name])

    def drive(self, drives: Mapping[str, Drive]) -> None:
        """Send what has changed. Call it in each step."""
        vehicle, held, fleet, before = self._vehicle, self._held, self._vehicles.states, self._drives
        self._drives = drives = Drives.of(drives, fleet.roll)
        manners, speeds = before.manners, before.speeds
        if before.roll is not fleet.roll:
            manners, speeds = fleet.roll.carry(manners, 0), fleet.roll.carry(speeds, 0.0)
        # Between steps another client may have set a speed, so each is sent again.
        new, paced, count = _changes(drives.manners, drives.speeds, manners, speeds, not self._setup.midway)
        special, self._special = self._special, self._forced | self._orders.told.keys()
        if self._blue_light(fleet):
            self._special |= held.keys()
            for hold in held.values():  # that device sets the modes of its vehicle, and of those around, in each step
                hold.modes = -1, -1
        if self._signals.flickering:
            self._special.update(each.id for each in fleet.on(self._signals.flickering))
        if len(paced):
            names = map(fleet.roll.ids.__getitem__, paced.tolist())
            deque(map(vehicle.setSpeed, names, drives.speeds[paced].tolist()), 0)
        for name in special.union(self._special, map(fleet.roll.ids.__getitem__, new.tolist())):
            if drive := drives.get(name):
                if name not in held:
                    held[name] = self._take_over(name)
                self._send(name, held[name], drive)
        for name in held.keys() - set(drives) if len(held) != count else ():
            hold = held.pop(name)
            if name in fleet or self._vehicles.exists(name):
                self._hand_back(name, hold)

    def alert(self) -> None:
        """Call it right before each step. Our vehicles then look ahead in it, however seldom their drivers would."""
        self._slow = {name for name in self._slow if name in self._held and self._vehicles.exists(name)}
        for name in self._slow:
            self._vehicle.setActionStepLength(name, 0.0)  # unlike any other length, this leaves its type alone

    def _take_over(self, name: str) -> _Hold:
        """An automated vehicle keeps its place across the lane."""
        vehicle = self._vehicle
        own = vehicle.getSpeedMode(name), vehicle.getLaneChangeMode(name)
        hold = _Hold(own, own)
        if self._vehicles.wobbles:
            hold.wobble = vehicle.getParameter(name, _WOBBLE)
            vehicle.setParameter(name, _WOBBLE, "1e-9")  # at 0, SUMO would leave its last speed sideways in force
        if vehicle.getActionStepLength(name) > 1.5 * self._setup.dt:
            self._slow.add(name)
        return hold

    def _blue_light(self, fleet: Fleet) -> bool:
        if fleet.columns.types is not self._seen[0]:
            self._seen = fleet.columns.types, any(map(attrgetter("blue_light"), fleet.columns.types))
        return self._seen[1]

    def _send(self, name: str, hold: _Hold, drive: Drive) -> None:
        speed, right_of_way, emergency, _, keeps_lane, blind = drive
        mode = _BLIND if blind else _IN_CHARGE if right_of_way else hold.own[0]
        changing = _FORCED if blind or name in self._forced else _LOCKED if keeps_lane else hold.own[1]
        if name in self._orders.told:
            if self._orders.holds_lane(name):
                changing = hold.own[1] & _REQUESTS if keeps_lane else hold.own[1]
            if (asked := self._orders.speed(name)) is not None:
                bound, mode = is_bound(hold.own[0]), hold.own[0]
                mode = mode & ~RIGHT_OF_WAY | NO_JUNCTION_LEADERS if bound and right_of_way else mode
                emergency = emergency and bound and speed is not None and speed < asked
                speed = min(asked, speed) if bound and speed is not None else asked
        if right_of_way and (self._signals.steer or (self._signals.flickering and self._at_flickering_light(name))):
            mode &= ~RED_LIGHT
        modes = mode & ~DECEL if emergency else mode, changing
        if modes != hold.modes:
            self._set_modes(name, hold, modes)
        if speed is not None or hold.paced:
            self._vehicle.setSpeed(name, -1 if speed is None else speed)
            hold.paced = speed is not None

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
        if hold.wobble:
            self._vehicle.setParameter(name, _WOBBLE, hold.wobble)

    def change_lanes(self, lanes: Mapping[str, Lane], offsets: Mapping[str, float], *, granted: bool = False) -> None:
        """Begin each change, or go on with it, at the pace that the scenario gives. Call it before `drive`.

        SUMO has no say in those that are `granted`.
        """
        if not (lanes or self._shifting or self._forced):
            return
        vehicle, states, setup = self._vehicle, self._vehicles.states, self._setup
        for name in (name for name in self._shifting if name in states and name not in lanes):
            if not self._orders.holds_lane(name):
                vehicle.changeSublane(name, 0.0)
        self._shifting = set(lanes) if setup.sublane else set()
        self._forced = {k for k in lanes if granted or states[k].side.drift or vehicle.getWaitingTime(k) > _REFUSED}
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


@compiled
def _changes(
    manners: Ints, speeds: Floats, old_manners: Ints, old_speeds: Floats, always: bool
) -> tuple[Ints, Ints, int]:
    """Return the rows with a new manner, the others with a speed to send, and the number of drives."""
    found, new, paced, count = np.empty((2, len(manners)), np.int64), 0, 0, 0
    for row in range(len(manners)):
        count += manners[row] > 0
        if manners[row] and manners[row] != old_manners[row]:
            found[0, new], new = row, new + 1
        elif manners[row] & COMMANDED and (always or speeds[row] != old_speeds[row]):
            found[1, paced], paced = row, paced + 1
    return found[0, :new], found[1, :paced], count
