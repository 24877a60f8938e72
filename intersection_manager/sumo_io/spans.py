"""A call that advances many steps is made one step at a time. This keeps the lists that cover the whole call."""

from functools import partial
from typing import Any

from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection, Names
from intersection_manager.sumo_io.taps import Call, Taps

_LISTS = {
    "Loaded": "LOADED_VEHICLES", "Departed": "DEPARTED_VEHICLES", "Arrived": "ARRIVED_VEHICLES",
    "StartingTeleport": "TELEPORT_STARTING_VEHICLES", "EndingTeleport": "TELEPORT_ENDING_VEHICLES",
    "ParkingStartingVehicles": "PARKING_STARTING_VEHICLES", "ParkingEndingVehicles": "PARKING_ENDING_VEHICLES",
    "StopStartingVehicles": "STOP_STARTING_VEHICLES", "StopEndingVehicles": "STOP_ENDING_VEHICLES",
    "CollidingVehicles": "COLLIDING_VEHICLES", "EmergencyStoppingVehicles": "EMERGENCYSTOPPING_VEHICLES",
    "DepartedPerson": "DEPARTED_PERSONS", "ArrivedPerson": "ARRIVED_PERSONS",
}  # fmt: skip


class Span:
    def __init__(self, sumo: Connection, taps: Taps) -> None:
        self._simulation, self._earlier = sumo.simulation, dict[str, Names]()
        constants, self._variables = programs.module("traci.constants"), dict[int, str]()
        for name, stem in _LISTS.items():
            calls = {f"get{name}IDList": f"VAR_{stem}_IDS", f"get{name}Number": f"VAR_{stem}_NUMBER"}
            taps.hear("simulation", calls, partial(self._answer, name))
            self._variables |= {getattr(constants, constant): name for constant in calls.values()}
        taps.hear_method("simulation", "getSubscriptionResults", lambda call, *_: self._subscribed(call()))
        taps.hear_method("simulation", "getAllSubscriptionResults", self._all_subscribed)

    def clear(self) -> None:
        self._earlier = {}

    def keep(self) -> None:
        """Remember the present step's lists, since another step follows."""
        for name in _LISTS:
            if found := getattr(self._simulation, f"get{name}IDList")():
                self._earlier[name] = (*self._earlier.get(name, ()), *found)

    def _whole(self, name: str, last: Any) -> Any:
        earlier = self._earlier.get(name)
        return last if not earlier else last + len(earlier) if isinstance(last, int) else (*earlier, *last)

    def _answer(self, name: str, call: Call, *_: object) -> Any:
        return self._whole(name, call())

    def _subscribed(self, results: Any) -> Any:
        if not self._earlier:
            return results
        return {variable: self._whole(self._variables.get(variable, ""), last) for variable, last in results.items()}

    def _all_subscribed(self, call: Call) -> Any:
        return {name: self._subscribed(results) for name, results in call().items()}
