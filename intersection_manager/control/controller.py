"""The receding horizon: plan each period, supervise each step, and answer vehicles that do not obey."""

from time import perf_counter

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.control.policies import OrderPlanner, Planner, PlanningLog
from intersection_manager.control.schedule import Schedule
from intersection_manager.control.tangles import untangle
from intersection_manager.safety.priorities import UNSAFE, fixed_priorities, with_leaders
from intersection_manager.safety.vehicles import Records

_STALL = 1.0  # s that a vehicle stands, though told to go, before others stop waiting for it
_ALARM = 3.0  # s after a vehicle broke the promise's terms in which others may brake harder than their `decel`
_CHANGED, _SLAMS, _RUNS = 1, 2, 4


class Controller:
    """Drives one schedule. Each step, call `observe`, then `replan` if a period begins, then `speeds`."""

    def __init__(self, schedule: Schedule, planner: Planner, log: PlanningLog) -> None:
        self.schedule, self._planner, self._log = schedule, planner, log
        self.alarm = 0.0

    def observe(self, slots: Ints, positions: Floats, speeds: Floats) -> None:
        """Take in the measured states of `slots`. These are all that the controller ever learns of a fault."""
        schedule, events = self.schedule, np.empty(len(slots), np.int64)
        deviation, eventful = _observe(
            schedule.cars, slots, positions, speeds, schedule.plans, schedule.step, schedule.dt, events
        )
        self._log.deviation = max(self._log.deviation, deviation)
        self.alarm = max(self.alarm - schedule.dt, 0.0)
        if not eventful:
            return
        for slot, event in zip(slots.tolist(), events.tolist(), strict=True):
            if event & (_SLAMS | _RUNS):
                how = "braked harder than its decel" if event & _SLAMS else "did not slow when told to"
                self._log.uncovered.setdefault(schedule.vehicles[slot].id, how)
                self.alarm = _ALARM
            if event & _RUNS:
                self._make_way(slot)
        # Those who counted on it brake now, and so stay out of the junction if they still can.
        schedule.plan(schedule.order[with_leaders(np.isin(schedule.order, slots[events > 0]), schedule.priorities().T)])

    def replan(self, now: float) -> None:
        """Run the planner. If it fails, the present order stands and the period counts as a fallback."""
        started = perf_counter()
        self.schedule.rewind()
        outcome = "idle"
        if len(self.schedule.order):
            untangle(self.schedule)
            try:
                outcome = self._planner.replan(self.schedule, now)
            except Exception as error:
                failures, text = self._log.failures, f"{type(error).__name__}: {error}"[:200]
                failures[text if text in failures or len(failures) < 20 else "others"] += 1
                OrderPlanner().replan(self.schedule, now)
                outcome = "fallback"
        self._log.outcomes[outcome] += 1
        if outcome != "idle":
            self._log.seconds.append(perf_counter() - started)

    def speeds(self) -> Floats:
        """Return the speeds to reach by the end of the next step, in the schedule's order."""
        schedule = self.schedule
        speeds = schedule.supervised(_wanted(schedule.cars, schedule.order, schedule.plans, schedule.step))
        if self.alarm:
            cars = schedule.cars[schedule.order]
            doomed = (schedule.priorities() & (schedule.abilities() == UNSAFE)).any(axis=0) & ~cars["trusted"]
            speeds = np.where(doomed, np.maximum(cars["speed"] - cars["emergency"] * schedule.dt, 0), speeds)
        schedule.cars["command"][schedule.order] = speeds
        schedule.step += 1
        return speeds

    def _make_way(self, slot: int) -> None:
        """Put a vehicle that does not slow ahead of everyone who can still yield to it."""
        schedule = self.schedule
        schedule.cars["trusted"] = False
        fixed = fixed_priorities(schedule.abilities(), schedule.priorities())
        ahead = with_leaders(schedule.order == slot, fixed)
        schedule.reorder(np.r_[np.flatnonzero(ahead), np.flatnonzero(~ahead)], fixed)


@compiled
def _wanted(cars: Records, slots: Ints, plans: Floats, step: int) -> Floats:
    wanted = np.empty(len(slots))
    for index in range(len(slots)):
        car = cars[slots[index]]
        # A stalled vehicle is asked for a little more speed, which shows when it obeys again.
        wanted[index] = car.speed + 0.2 if car.stalled else plans[slots[index], step + 1, 1]
        if car.walks or car.position < car.free_until:  # people either stand or walk at their own pace
            wanted[index] = car.top
    return wanted


@compiled
def _observe(
    cars: Records, slots: Ints, positions: Floats, speeds: Floats, plans: Floats, step: int, dt: float, events: Ints
) -> tuple[float, bool]:
    deviation, eventful = 0.0, False
    for index in range(len(slots)):
        car, speed = cars[slots[index]], speeds[index]
        lost, short, most = car.speed - speed, car.command - speed, car.decel * dt
        car.stood = car.stood + dt if speed < 0.01 and short > 0.01 else 0.0
        stalled = (short > most / 2 and lost > 0.95 * most) or car.stood > (0.0 if car.stalled else _STALL)
        events[index] = _CHANGED * (stalled != car.stalled)
        if lost > most + 0.02 and short > 0.02:
            events[index] |= _SLAMS
        if speed > max(car.command, car.speed - most) + 0.05:
            events[index] |= _RUNS
        eventful |= events[index] > 0
        car.position, car.speed, car.stalled = positions[index], speed, stalled
        deviation = max(deviation, abs(car.position - plans[slots[index], step, 0]))
    return deviation, eventful
