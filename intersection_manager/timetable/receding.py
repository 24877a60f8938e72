"""The paper's receding horizon (IV-F): each window's vehicles are planned around those of earlier windows."""

from math import inf

import numpy as np

from intersection_manager.compiled import Ints, running_time
from intersection_manager.control.policies import Outcome, PlanningLog
from intersection_manager.interlocking.state import Clock, State
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.planning.milp.models import Effort
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.timetable.links import leaders_first
from intersection_manager.timetable.orders import Group
from intersection_manager.timetable.plans import NONE, OPEN, POSITION, Timetable
from intersection_manager.timetable.profiles import plan_profiles
from intersection_manager.timetable.queues import fixed_priorities, heed_order
from intersection_manager.timetable.window import ON_PLAN, Window, links_of

STEP, _COARSE = 0.5, 1.0  # s between knots, and where work is short; rounded to whole simulation steps
_GROUP = 3  # vehicles in one model; a larger window is planned in groups
_ALLOWANCES = (4.0, 12.0, 40.0)  # s of delay for each vehicle, tried in turn
_EFFORT = Effort(nodes=50, gap=0.02, lean=True)
_INCOME, _SAVINGS = 200.0, 20_000.0  # units of work gained in each simulated second, and kept at most
_LARGEST = 400  # binary variables in one model


class Budget:
    """The work that all models may still take. It is counted by their size, so a seed fixes the run."""

    def __init__(self) -> None:
        self._credit, self._time = _SAVINGS, inf

    @property
    def share(self) -> float:
        return self._credit / _SAVINGS

    def earn(self, now: float) -> None:
        self._credit, self._time = min(self._credit + _INCOME * max(now - self._time, 0.0), _SAVINGS), now

    def pay(self, binaries: int) -> bool:
        """Pay for making a model, and for solving it unless it is too large. Say whether it may be solved."""
        self._credit -= 60 + binaries / 2 + (binaries / 2 + binaries**2 / 200) * (binaries <= _LARGEST)
        return binaries <= _LARGEST


class Receding:
    """A vehicle off its plan is planned again from its measured state, with all who go after it.

    The model has no place for people, or for a vehicle that cannot go. These keep the holding profiles that the other
    policies use, and the MILP plans around them. So do vehicles for which it finds no plan or has no work left, and
    that window counts as a fallback.
    """

    falls_back = True

    def __init__(self, solver: Solver, log: PlanningLog) -> None:
        self.budget = Budget()
        self._solver = solver
        self._log = log
        self._new: set[int] = set()  # those who have yet to choose their priorities

    def review(self, state: State, table: Timetable, now: float, clock: Clock) -> None:
        """Take their plans from those who have left them, and from all who go after these."""
        plans = table.plans
        self._new = set((plans["rank"] == len(plans)).nonzero()[0].tolist())
        dropped: set[int] = set()
        for user in leaders_first(table, int(state.tally["users"][0])).tolist():
            plan = plans[user]
            own = state.users[user]
            if not plan["tracked"]:
                continue
            if own["position"] > plan["tracked_until"]:
                plan["tracked"] = False
                continue
            position, speed = table.profiles[user, round((now - plan["profiled"]) / clock.dt)]
            off = max(abs(position - own["position"]), abs(speed - own["speed"]))
            self._log.replans += int(off > ON_PLAN)
            leaders = links_of(table, user)[0]["leader"].tolist()
            if off > ON_PLAN or plan["blocked"] or plan["stalled"] or not dropped.isdisjoint(leaders):
                plan["tracked"] = False
                dropped.add(user)

    def choose(self, group: Group) -> tuple[Ints, Outcome]:
        """Newcomers are last until a window says otherwise."""
        return group.overdue_first(np.arange(len(group.members))), "idle"

    def improve(self, state: State, table: Timetable, now: float, clock: Clock) -> None:
        """Solve for those that lose time. For the others, their fastest run is the optimum."""
        self.budget.earn(now)
        count = int(state.tally["users"][0])
        losing = [user for user in leaders_first(table, count).tolist() if _needs_window(state, table, user)]
        for group in dict.fromkeys(table.plans["group"][losing].tolist()):
            waiting = [user for user in losing if table.plans["group"][user] == group]
            while waiting:
                started = running_time()
                loose = waiting[:_GROUP]
                waiting = waiting[_GROUP:]
                try:
                    outcome = self._solve(state, table, loose, waiting, clock)
                except Exception as error:  # a solver decides for itself how it fails
                    self._log.fail(error, ends=False)
                    outcome = "fallback"
                if outcome != "fallback":
                    plan_profiles(state, table, leaders_first(table, count), now, clock)
                self._log.note(outcome, running_time() - started)

    def _solve(self, state: State, table: Timetable, loose: list[int], later: list[int], clock: Clock) -> Outcome:
        reserve = 0.5 * self._new.isdisjoint(loose)  # newcomers come first, as they have priorities to choose
        step = STEP if self.budget.share > 0.75 else _COARSE
        allowances = list(_ALLOWANCES)
        while allowances and self.budget.share > reserve:
            window = Window(state, table, loose, later, self._new, max(round(step / clock.dt), 1), allowances[0], clock)
            if not self.budget.pay(sum(window.grid.model.integer)):
                allowances *= step < _COARSE
                step = _COARSE
            elif (solution := self._solver.solve(window.grid.model, _EFFORT)).found:
                window.adopt(solution.values)
                _reorder(table, loose[0], window.priorities(solution.values))
                # Beyond the allowance in total, a better plan might have given one vehicle more than it.
                proved = solution.status == "optimal" and window.delay(solution.values) <= allowances[0]
                return "optimal" if proved else "limited"
            else:
                del allowances[0]
        return "fallback"


def _needs_window(state: State, table: Timetable, user: int) -> bool:
    plan = table.plans[user]
    own = state.users[user]
    if plan["entry"] == NONE or plan["tracked"] or plan["ends"] >= table.runs.shape[1]:
        return False
    if own["walks"] or own["promised_for"] or plan["blocked"] or plan["stalled"] or plan["top"] < inf:
        return False
    return bool(table.profiles[user, plan["ends"], POSITION] < table.runs[user, plan["ends"], POSITION] - ON_PLAN)


def _reorder(table: Timetable, user: int, priorities: list[tuple[int, int]]) -> None:
    """Give a user's group the order in which each of some pairs goes first to last, and the rest as before."""
    plans = table.plans
    members = (plans["active"] & (plans["entry"] != NONE) & (plans["group"] == plans["group"][user])).nonzero()[0]
    members = members[np.argsort(plans["rank"][members], kind="stable")]
    places = {member: place for place, member in enumerate(members.tolist())}
    first = fixed_priorities(table, members)
    for member, place in places.items():
        links, terms = links_of(table, member)
        for leader in links["leader"][(terms["kind"] == OPEN) & terms["heeded"]].tolist():
            first[places[leader], place] = True
    for leader, follower in priorities:
        if leader in places and follower in places:
            first[places[leader], places[follower]] = True
            first[places[follower], places[leader]] = False
    heed_order(table, members[respecting(first, np.arange(len(members)))])
