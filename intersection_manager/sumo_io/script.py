"""Gives a user's script its say. It hears what the script sets, and answers as SUMO would without a manager."""

import warnings
from collections.abc import Callable
from functools import partial
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any

from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.orders import Orders, Ramp
from intersection_manager.sumo_io.simulator import SumoSimulator
from intersection_manager.sumo_io.taps import Call, Taps

_TYPE = {
    "setLength": "VAR_LENGTH", "setWidth": "VAR_WIDTH", "setAccel": "VAR_ACCEL", "setDecel": "VAR_DECEL",
    "setEmergencyDecel": "VAR_EMERGENCY_DECEL", "setMaxSpeed": "VAR_MAXSPEED", "setMinGap": "VAR_MINGAP",
    "setTau": "VAR_TAU", "setSpeedFactor": "VAR_SPEED_FACTOR", "setVehicleClass": "VAR_VEHICLECLASS",
    "setShapeClass": "VAR_SHAPECLASS", "setMaxSpeedLat": "VAR_MAXSPEED_LAT",
}  # fmt: skip
_PLACING = {
    "moveToXY": "MOVE_TO_XY", "moveTo": "VAR_MOVE_TO", "setPreviousSpeed": "VAR_PREV_SPEED",
    "setLateralLanePosition": "VAR_LANEPOSITION_LAT",
}  # fmt: skip
_SWITCHING = {
    "setRedYellowGreenState": "TL_RED_YELLOW_GREEN_STATE", "setPhase": "TL_PHASE_INDEX", "setProgram": "TL_PROGRAM",
    "setPhaseDuration": "TL_PHASE_DURATION", "setProgramLogic": "TL_COMPLETE_PROGRAM_RYG",
}  # fmt: skip
_PROGRAM = {
    "getPhase": "TL_CURRENT_PHASE", "getProgram": "TL_CURRENT_PROGRAM", "getNextSwitch": "TL_NEXT_SWITCH",
    "getPhaseDuration": "TL_PHASE_DURATION", "getSpentDuration": "TL_SPENT_DURATION", "getPhaseName": "VAR_NAME",
    "setPhaseName": "VAR_NAME", "getParameter": "VAR_PARAMETER", "setParameter": "VAR_PARAMETER",
}  # fmt: skip
_SIDEWAYS = 5.0  # s that a move across the lane is taken to last
_BELOW = ("intersection_manager", "traci", "libsumo")  # the packages between a script and its warning


class Script:
    """`managed` returns the simulator, or None between a load and the next step. `warnings` are each given once."""

    def __init__(self, sumo: Connection, taps: Taps, managed: Callable[[], SumoSimulator | None]) -> None:
        self._sumo, self._managed, self.warnings, self.warns = sumo, managed, list[str](), True
        self.begin()
        for calls, listener in (
            ({"setSpeed": "VAR_SPEED"}, self._set_speed),
            ({"slowDown": "CMD_SLOWDOWN"}, self._slow_down),
            ({"setAcceleration": "VAR_ACCELERATION"}, self._accelerate),
            ({"setSpeedMode": "VAR_SPEEDSETMODE"}, partial(self._set_mode, "speed_mode")),
            ({"setLaneChangeMode": "VAR_LANECHANGE_MODE"}, partial(self._set_mode, "change_mode")),
            ({"changeLane": "CMD_CHANGELANE", "changeLaneRelative": "CMD_CHANGELANE"}, self._change_lane),
            ({"changeSublane": "CMD_CHANGESUBLANE"}, self._change_lane),
            (_PLACING, self._place),
            (_TYPE | {"setType": "VAR_TYPE"}, self._alter),
        ):
            taps.hear("vehicle", calls, partial(self._told, listener))
        taps.hear("vehicle", {"remove": "REMOVE"}, self._remove)
        taps.hear("vehicle", {"getSpeedMode": "VAR_SPEEDSETMODE"}, partial(self._get_mode, 0))
        taps.hear("vehicle", {"getLaneChangeMode": "VAR_LANECHANGE_MODE"}, partial(self._get_mode, 1))
        taps.hear("vehicle", {"getSpeedFactor": "VAR_SPEED_FACTOR"}, lambda call, *_: abs(call()))
        taps.hear("vehicletype", _TYPE, self._alter_all)
        taps.hear("person", {"setSpeed": "VAR_SPEED"}, self._set_pace)
        taps.hear("person", {"setType": "VAR_TYPE"}, partial(self._change_pace, False))
        taps.hear("person", {"setSpeedFactor": "VAR_SPEED_FACTOR"}, partial(self._change_pace, True))
        taps.hear("person", {key: _PLACING[key] for key in ("moveToXY", "moveTo")}, self._carry)
        for domain in ("lane", "edge"):
            taps.hear(domain, {"setAllowed": "LANE_ALLOWED", "setDisallowed": "LANE_DISALLOWED"}, self._close)
        taps.hear("trafficlight", _SWITCHING, self._switch)
        if taps.native:  # it reads the state before it sets it, and must not read ours
            taps.wrap(sumo.trafficlight, "setLinkState", partial(taps.tell, self._switch))
        else:
            taps.hear_method("trafficlight", "setLinkState", self._switch)
        taps.hear("trafficlight", _PROGRAM, self._lend)
        taps.hear("simulation", {"saveState": "CMD_SAVE_SIMSTATE"}, self._save)

    def begin(self) -> None:
        """Forget all orders, since the vehicles that had them are gone."""
        self.orders = Orders(self._sumo.simulation.getTime(), self._sumo.simulation.getDeltaT())

    def adopt(self) -> None:
        """Take over the modes that were set before we listened. SUMO does not tell of a speed that was."""
        vehicle = self._sumo.vehicle
        for name in vehicle.getLoadedIDList():
            told = self.orders.of(name)
            told.speed_mode, told.change_mode = vehicle.getSpeedMode(name), vehicle.getLaneChangeMode(name)

    def _told(self, listener: Callable[..., None], call: Call, name: object, *values: Any) -> None:
        call()
        listener(str(name), *values)
        if simulator := self._managed():
            simulator.amend(str(name))

    def _set_speed(self, name: str, speed: float) -> None:
        self.orders.of(name).ramp = Ramp(self.orders.clock, float(speed), float(speed)) if float(speed) >= 0 else None

    def _slow_down(self, name: str, speed: float, duration: float) -> None:
        now = self.orders.clock
        self.orders.of(name).ramp = Ramp(now, self._sumo.vehicle.getSpeed(name), float(speed), now + float(duration))

    def _accelerate(self, name: str, rate: float, duration: float) -> None:
        self._slow_down(name, max(self._sumo.vehicle.getSpeed(name) + float(rate) * float(duration), 0.0), duration)

    def _set_mode(self, which: str, name: str, mode: int) -> None:
        setattr(self.orders.of(name), which, int(mode))

    def _get_mode(self, which: int, call: Call, name: object) -> object:
        modes = simulator.actuators.own_modes(str(name)) if (simulator := self._managed()) else None
        return modes[which] if modes else call()

    def _change_lane(self, name: str, _: object, duration: float = _SIDEWAYS, *__: object) -> None:
        told = self.orders.of(name)
        told.lane_until, told.act = self.orders.clock + float(duration), "was sent to another lane by the script"

    def _place(self, name: str, *_: object) -> None:
        told = self.orders.of(name)
        told.placed, told.act = self.orders.clock, "was placed by the script"

    def _alter(self, name: str, *_: object) -> None:
        self.orders.altered.add(name)

    def _alter_all(self, call: Call, *_: object) -> None:
        call()
        self.orders.altered.update(self._sumo.vehicle.getIDList())

    def _set_pace(self, call: Call, name: object, speed: float) -> None:
        call()
        self.orders.paces[str(name)] = float(speed)
        if simulator := self._managed():
            simulator.amend_walk(str(name))

    def _change_pace(self, scales: bool, call: Call, name: object, *_: object) -> None:
        """Someone who has been stopped once keeps the speed that we gave back, so it must be given anew."""
        person, simulator = self._sumo.person, self._managed()
        pace, factor = simulator and simulator.given_pace(str(name)), person.getSpeedFactor(str(name))
        call()
        if pace:
            pace = pace * person.getSpeedFactor(str(name)) / factor if scales else person.getMaxSpeed(str(name))
            self._set_pace(partial(person.setSpeed, str(name), pace), name, pace)

    def _carry(self, call: Call, name: object, *_: object) -> None:
        call()
        self.orders.carried.add(str(name))

    def _close(self, call: Call, name: object, *_: object) -> None:
        call()
        self.orders.closed.add(str(name))

    def _remove(self, call: Call, name: object, *_: object) -> None:
        call()
        self.orders.forget([str(name)])
        if simulator := self._managed():
            simulator.removed(str(name))

    def _lend(self, call: Call, name: object, *_: object) -> object:
        if not (simulator := self._managed()):
            return call()
        with simulator.signals.lent(str(name)):
            return call()

    def _switch(self, call: Call, name: object, *_: object) -> None:
        self._lend(call, name)
        text = (
            f"The script sets the signal {name}, whose junction is managed. That takes effect only after detach(). "
            "To keep control of it, name the other junctions in attach(junctions=...)."
        )
        simulator = self._managed()
        if simulator and simulator.signals.wholly_ours(str(name)) and self.warns and text not in self.warnings:
            self.warnings.append(text)
            packages = (
                frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in walk_stack(currentframe())
            )
            warnings.warn(text, stacklevel=1 + len(list(takewhile(_BELOW.__contains__, packages))))

    def _save(self, call: Call, *_: object) -> object:
        if not (simulator := self._managed()):
            return call()
        with simulator.unmanaged():
            return call()
