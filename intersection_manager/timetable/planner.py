"""Plans each period, and makes the wishes and requests of each step."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, running_time
from intersection_manager.control.policies import Outcome, PlanningLog
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.state import ASKING, STEP, WAIT
from intersection_manager.interlocking.tower import Interlocking, longer
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.safety.priorities import with_leaders
from intersection_manager.timetable.appearing import ask_to_depart
from intersection_manager.timetable.asking import ask_all
from intersection_manager.timetable.gaps import forecast
from intersection_manager.timetable.links import find_links, heed_grants, leaders_first
from intersection_manager.timetable.orders import Group, Ordering
from intersection_manager.timetable.places import yield_to_places
from intersection_manager.timetable.plans import EXPOSED, PLAN, TERMS, ZONE, Timetable, survey
from intersection_manager.timetable.profiles import plan_profiles, run_freely
from intersection_manager.timetable.queues import (
    find_pressures,
    fixed_priorities,
    groups_with_choices,
    heed_order,
    set_due_times,
)
from intersection_manager.timetable.receding import Receding
from intersection_manager.timetable.wishes import deviation, past_holding, tracked_speeds, wished_speeds

_HORIZON = 40.0  # s that a plan looks ahead, beyond the planning period
_AHEAD = 2.0  # s before someone appears by which their place is to be free
_SOON = 0.75  # share of that within which a user must be able to reach their passage, to be ordered
_MOST = 96  # users in one ordering problem; those who come later keep their order


class Planner:
    def __init__(
        self, interlocking: Interlocking, ordering: Ordering, log: PlanningLog, period: float, max_wait: float
    ) -> None:
        self._interlocking = interlocking
        self._ordering = ordering
        self._windows = ordering if isinstance(ordering, Receding) else None
        self._log = log
        self._max_wait = max_wait
        tracks = np.zeros((0, round((_HORIZON + period) / interlocking.clock.dt) + 2, 2))
        links = np.zeros(1 << 10, WAIT)
        terms = np.zeros(len(links), TERMS)
        steps = np.zeros(1 << 14, STEP)
        gaps = np.zeros(0), np.zeros(1), np.zeros(0, np.int64), steps.copy()
        self._table = Timetable(np.zeros(0, PLAN), links, terms, steps, tracks, tracks, *gaps, max_wait / 2)

    @property
    def plans(self) -> Records:
        return self._table.plans

    def forget(self, user: int) -> None:
        """Call it when a user is new, or has another path."""
        size = len(self._interlocking.state.users)
        table = self._table
        if size > len(table.plans):
            runs, profiles = (np.resize(each, (size, *each.shape[1:])) for each in (table.runs, table.profiles))
            plans = longer(table.plans, size)
            self._table = table._replace(plans=plans, runs=runs, profiles=profiles, kept=longer(table.kept, size))
        if extra := len(self._interlocking.state.ground.boxes) - len(table.times):
            self._table = self._table._replace(times=np.pad(table.times, (0, extra)))
        self.plans[user] = 0
        plan = self.plans[user]
        plan["passage"] = plan["profiled"] = -inf
        plan["due"] = plan["top"] = plan["closes"] = plan["kept_off"] = inf
        plan["weight"] = 1.0

    def plan(self, now: float) -> None:
        state = self._interlocking.state
        clock = self._interlocking.clock
        count = int(state.tally["users"][0])
        self._log.deviation = max(self._log.deviation, deviation(state, self._table, now, clock.dt))
        survey(state, self.plans, ZONE)
        forecast(state, self._table, now)
        while not find_links(state, self._table, clock):
            self._enlarge()
        table = self._table
        run_freely(state, table, leaders_first(table, count), clock)
        set_due_times(state, table, now, self._max_wait, clock.dt)
        find_pressures(state, self.plans)
        self._find_starving(now)
        if self._windows:
            self._windows.review(state, table, now, clock)
        groups = groups_with_choices(table, count)
        for members in groups:
            heed_order(table, self._order(members, now))
        self._log.outcomes["idle"] += not groups
        heed_grants(table, count)
        plan_profiles(state, table, leaders_first(table, count), now, clock)
        if self._windows:
            self._windows.improve(state, table, now, clock)
        table.plans["put_off"] = False  # to seek a proof takes long, so one that was missing is sought once a period

    def wishes(self, now: float) -> Floats:
        wishes = wished_speeds(self._interlocking.state, self.plans, now, self._interlocking.clock)
        yield_to_places(self._interlocking.state, self.plans, wishes, now, self._interlocking.clock)
        return np.minimum(wishes, self.tracked_speeds(now, 1)[:, 0]) if self._windows else wishes

    def tracked_speeds(self, now: float, steps: int) -> Floats:
        """Return by user the speeds of the next steps, or inf for those who follow no window's plan."""
        return tracked_speeds(self._table, now, steps, self._interlocking.clock.dt)

    def steady(self, now: float) -> Flags:
        """Say who is past holding, and will cross their passage as fast as they may."""
        return past_holding(self._interlocking.state, self.plans, now, self._interlocking.clock)

    def ask(self, wishes: Floats, now: float) -> None:
        ask_all(self._interlocking.state, self._table, wishes, now, self._interlocking.clock)

    def depart(self, user: int, stride: float = 0.0) -> bool:
        """Ask for someone who is to appear, and say whether they may in the next step, up to `stride` metres on."""
        interlocking = self._interlocking
        if interlocking.state.users["status"][user] == ASKING:
            ask_to_depart(interlocking.state, self._table, user, stride, interlocking.clock)
        return interlocking.may_appear(user, stride)

    def close_place(self, user: int, time: float, shelter: int = EXPOSED) -> None:
        """Keep the place of a stand-in, where someone will appear at a `time`, from all who would not have left it."""
        self.plans["closes"][user] = time - _AHEAD
        self.plans["shelter"][user] = shelter

    def _find_starving(self, now: float) -> None:
        """Someone who has yet to appear waits from their first request on."""
        plans = self.plans
        asking = self._interlocking.state.users["status"] == ASKING
        asking &= plans["closes"] == inf
        plans["due"][asking] = np.minimum(plans["due"][asking], now + self._max_wait)
        plans["starving"] = (plans["blocked"] | asking) & (plans["due"] < now + self._max_wait / 2)

    def _order(self, members: Ints, now: float) -> Ints:
        """Those who cannot reach their passage soon go last, whatever the policy."""
        started = running_time()
        table = self._table
        members = members[respecting(fixed_priorities(table, members), np.arange(len(members)))]
        fixed = np.triu(fixed_priorities(table, members))
        arrives = table.plans["arrives"][members]
        late = arrives >= _SOON * table.runs.shape[1]
        late[np.argsort(arrives, kind="stable")[_MOST:]] = True
        soon = ~with_leaders(late, fixed.T)
        chosen = members[soon]
        outcome: Outcome = "idle"
        if len(chosen) > 1:
            group = Group(
                self._interlocking.state, table, self._interlocking.clock, now, chosen, fixed[np.ix_(soon, soon)]
            )
            wish, outcome = self._choose(group)
            chosen = chosen[respecting(group.fixed, wish)]
        self._log.note("limited" if outcome == "optimal" and not soon.all() else outcome, running_time() - started)
        return np.concatenate([chosen, members[~soon]])

    def _choose(self, group: Group) -> tuple[Ints, Outcome]:
        try:
            return self._ordering.choose(group)
        except Exception as error:  # a solver or a policy decides for itself how it fails
            self._log.fail(error, ends=not self._ordering.falls_back)
            if not self._ordering.falls_back:
                raise
            return np.arange(len(group.members)), "fallback"

    def _enlarge(self) -> None:
        links = np.zeros(2 * len(self._table.links), WAIT)
        steps = np.zeros(2 * len(self._table.steps), STEP)
        self._table = self._table._replace(links=links, terms=np.zeros(len(links), TERMS), steps=steps)
