"""The receding horizon: plan each period, supervise each step."""

from time import perf_counter

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.policies import OrderPlanner, Planner, PlanningLog
from intersection_manager.control.vehicles import Records

_STALL = 2.0  # s that a vehicle stands, though told to go, before others stop waiting for it


class Controller:
    """Drives one fleet. Call `speeds` once each step, with the states in the fleet's order."""

    def __init__(self, fleet: Fleet, planner: Planner, log: PlanningLog) -> None:
        self.fleet, self._planner, self._log = fleet, planner, log
        self._watch = np.zeros((0, 2))  # for each slot: the last command, and the time stood against it

    def observe(self, slots: Ints, positions: Floats, speeds: Floats) -> None:
        """Take in the measured states of `slots`, one step after the last call of `speeds`."""
        fleet = self.fleet
        deviation = _observe(fleet.cars, slots, positions, speeds, fleet.plans, fleet.step, self._watch, fleet.dt)
        self._log.deviation = max(self._log.deviation, deviation)

    def replan(self, now: float) -> None:
        """Run the planner. If it fails, the present order stands and the period counts as a fallback."""
        started = perf_counter()
        self.fleet.rewind()
        outcome = "idle"
        if len(self.fleet.order):
            try:
                outcome = self._planner.replan(self.fleet, now)
            except Exception as error:
                self._log.failures[
                    f"{type(error).__name__}: {error}"[:200] if len(self._log.failures) < 20 else "others"
                ] += 1
                OrderPlanner().replan(self.fleet, now)
                outcome = "fallback"
        self._log.outcomes[outcome] += 1
        if outcome != "idle":
            self._log.seconds.append(perf_counter() - started)

    def speeds(self) -> Floats:
        """Return the speeds to reach by the end of the next step, in the fleet's order."""
        fleet = self.fleet
        if len(self._watch) < len(fleet.cars):
            self._watch = np.pad(self._watch, ((0, len(fleet.cars) - len(self._watch)), (0, 0)))
        speeds = fleet.supervised(_wanted(fleet.cars, fleet.order, fleet.plans, fleet.step))
        self._watch[fleet.order, 0] = speeds
        fleet.step += 1
        return speeds


@compiled
def _wanted(cars: Records, slots: Ints, plans: Floats, step: int) -> Floats:
    wanted = np.empty(len(slots))
    for index in range(len(slots)):
        # A stalled vehicle is asked to creep, which shows when it can move again.
        wanted[index] = 0.2 if cars[slots[index]].stalled else plans[slots[index], step + 1, 1]
    return wanted


@compiled
def _observe(
    cars: Records, slots: Ints, positions: Floats, speeds: Floats, plans: Floats, step: int, watch: Floats, dt: float
) -> float:
    deviation = 0.0
    for index in range(len(slots)):
        slot = slots[index]
        car = cars[slot]
        car.position, car.speed = positions[index], speeds[index]
        deviation = max(deviation, abs(car.position - plans[slot, step, 0]))
        ignored = car.speed < 0.01 and watch[slot, 0] > car.speed + 0.01
        watch[slot, 1] = watch[slot, 1] + dt if ignored else 0.0
        car.stalled = watch[slot, 1] > _STALL
    return deviation
