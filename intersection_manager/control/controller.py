"""The receding horizon: plan each period, wish for speeds each step, and answer vehicles that do not obey."""

from collections.abc import Collection
from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Ints, cores, running_time, threads
from intersection_manager.control.policies import OrderPlanner, Planner, PlanningLog
from intersection_manager.control.schedule import Schedule
from intersection_manager.control.tracking import RUNS, SLAMS
from intersection_manager.safety.priorities import with_leaders

_ALARM = 3.0  # s after a vehicle broke the promise's terms in which others may brake harder than their `decel`
_CROWDED = 24  # members from which a plan's time is mostly spent in compiled loops and the solver


class _Attempt(NamedTuple):
    outcome: str
    seconds: float
    failure: Exception | None


class Controller:
    """Plans for one schedule."""

    def __init__(self, schedule: Schedule, planner: Planner, log: PlanningLog) -> None:
        self.schedule, self._planner, self._log = schedule, planner, log
        self.alarm_until = -inf

    def answer(self, now: float, slots: Ints, events: Ints) -> None:
        """Plan anew around those of `slots` that have any of the events of `tracking`."""
        schedule = self.schedule
        schedule.drop_passed()
        for slot, event in zip(slots.tolist(), events.tolist(), strict=True):
            if event & (SLAMS | RUNS):
                how = "braked harder than its decel" if event & SLAMS else "did not slow when told to"
                self._log.uncovered.setdefault(schedule.vehicles[slot].id, how)
                self.alarm(now)
            if event & RUNS:  # it goes ahead of everyone who can still yield to it
                fixed = schedule.fixed()
                ahead = with_leaders(schedule.order == slot, fixed)
                schedule.reorder(np.r_[np.flatnonzero(ahead), np.flatnonzero(~ahead)], fixed)
        # Those who counted on it brake now, and so stay out of the junction if they still can.
        schedule.plan(schedule.order[with_leaders(np.isin(schedule.order, slots[events > 0]), schedule.priorities().T)])

    def alarm(self, now: float) -> None:
        """For a while, let those who cannot stay clear at their `decel` brake as hard as they can."""
        self.alarm_until = self._log.alarm_until = now + _ALARM

    def attempt(self, now: float) -> _Attempt:
        """Run the planner. If one of ours fails, the present order stands and the period counts as a fallback."""
        started, outcome, failure = running_time(), "idle", None
        self.schedule.rewind()
        if self.schedule.vehicles:
            self.schedule.split_cycles()
            try:
                outcome = self._planner.replan(self.schedule, now)
            except Exception as error:
                failure = error
                if not self._planner.falls_back:
                    self._log.fail(error, ends=True)
                    raise
                OrderPlanner().replan(self.schedule, now)
                outcome = "fallback"
        return _Attempt(outcome, running_time() - started, failure)

    def note(self, attempt: _Attempt) -> None:
        if attempt.failure:
            self._log.fail(attempt.failure, ends=False)
        self._log.note(attempt.outcome, attempt.seconds)

    @property
    def heavy(self) -> bool:
        """Whether it is worth a thread of its own, and may have one."""
        return len(self.schedule.order) >= _CROWDED and self._planner.alone


def replan_all(controllers: Collection[Controller], now: float) -> None:
    """Plan the crowded regions side by side. No result depends on how many cores there are."""
    heavy, attempts = [each for each in controllers if each.heavy], dict[Controller, _Attempt]()
    if len(heavy) > 1 and cores() > 1:
        attempts = dict(zip(heavy, threads("planning").map(lambda each: each.attempt(now), heavy), strict=True))
    for controller in controllers:
        controller.note(attempts.get(controller) or controller.attempt(now))
