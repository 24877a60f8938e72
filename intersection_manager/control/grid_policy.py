"""The paper's receding horizon (IV-F): each window's vehicles are planned around those of earlier windows."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags
from intersection_manager.control.grid_window import Window
from intersection_manager.control.headways import fastest_runs
from intersection_manager.control.policies import EventPlanner, Outcome, PlanningLog
from intersection_manager.control.schedule import Schedule, backward
from intersection_manager.planning.milp.models import Effort
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.safety.conflicts import NONE
from intersection_manager.safety.priorities import with_leaders
from intersection_manager.safety.supervisor import ON_PLAN

STEP, _COARSE = 0.5, 1.0  # s between knots, and where work is short; rounded to whole simulation steps
_GROUP = 3  # vehicles in one model; a larger window is planned in groups
_ALLOWANCES = (4.0, 12.0, 40.0)  # s of delay for each vehicle, tried in turn
_EFFORT = Effort(nodes=50, gap=0.02, lean=True)
_RANKING: tuple[Outcome, ...] = ("idle", "optimal", "limited", "fallback")
_INCOME, _SAVINGS = 200.0, 20_000.0  # units of work gained in each simulated second, and kept at most
_LARGEST = 400  # binary variables in one model


class Budget:
    """The work that all regions' models may still take. It is counted by their size, so a seed fixes the run."""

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


class GridPlanner:
    """A vehicle off its plan is planned again from its measured state, with all who go after it.

    The model has no place for people, for a vehicle that cannot go, or for two priorities in a pair. These get the
    holding profiles that the other policies use, and the MILP plans around them. So do vehicles for which it finds no
    plan or has no work left, and that period counts as a fallback. So does one with human drivers, which is
    planned as under `event`.
    """

    falls_back = True
    alone = False

    def __init__(self, solver: Solver, log: PlanningLog, budget: Budget) -> None:
        self._solver, self._log, self._budget = solver, log, budget
        self._mixed = EventPlanner(solver)
        self._planned: dict[str, int] = {}  # the revision of each vehicle's plan

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        self._budget.earn(now)
        if schedule.cars["human"][schedule.order].any():
            self._planned = {}
            return "idle" if self._mixed.replan(schedule, now) == "idle" else "fallback"
        fixed, aside = _set_aside(schedule)
        first, relied_on = schedule.priorities(), schedule.fixed()[1]
        slots, names = schedule.order, [schedule.vehicles[slot].id for slot in schedule.order.tolist()]
        cars, plans = schedule.cars[slots], schedule.plans[slots]
        new = np.array([name not in self._planned for name in names])
        drift = np.abs(np.column_stack([cars["position"], cars["speed"]]) - plans[:, 0]).max(axis=1) > ON_PLAN
        stale = np.array([self._planned.get(name) for name in names]) != schedule.revisions[slots]
        stale |= drift | aside | cars["walks"] | (plans[:, -1, 0] < cars["end"])
        loose = with_leaders(stale & ~relied_on, first.T) & ~relied_on
        outcome: Outcome = "idle"
        if loose.any():
            self._log.replans += int((drift & ~new & ~aside & ~cars["walks"]).sum())
            schedule.plan(slots[loose])
            open_pairs = np.zeros(schedule.first.shape[:2], bool)
            open_pairs[np.ix_(slots, slots)] = (new[:, None] | new) & ~fixed & ~fixed.T
            outcome = self._improve(schedule, fixed, loose & ~aside & ~cars["walks"], new, open_pairs)
        self._planned = dict(zip(names, schedule.revisions[slots].tolist(), strict=True))
        return outcome

    def _improve(self, schedule: Schedule, fixed: Flags, loose: Flags, new: Flags, open_pairs: Flags) -> Outcome:
        """Solve for those of `loose` that lose time. For the others, their fastest run is the optimum."""
        slots, ends = schedule.order, fastest_runs(schedule, fixed).ends
        last = np.minimum(ends, schedule.plans.shape[1] - 1)
        loose = loose & (schedule.plans[slots, last, 0] < schedule.runs[slots, last, 0] - ON_PLAN)
        loose &= schedule.runs[slots, -1, 0] >= schedule.cars["end"][slots]
        newcomers, waiting, outcomes = set(slots[new].tolist()), slots[loose].tolist(), list[Outcome]()
        while waiting:
            group, waiting = waiting[:_GROUP], waiting[_GROUP:]
            reserve = 0.5 * newcomers.isdisjoint(group)  # newcomers come first, as they have priorities to choose
            meet = (schedule.rules[group] != NONE).any(axis=(0, 2))
            kept = [slot for slot in slots.tolist() if meet[slot] and slot not in group + waiting]
            outcomes.append(self._solve(schedule, group, kept, open_pairs, reserve))
            if waiting and outcomes[-1] != "fallback":
                schedule.plan(np.array(waiting))
        return max(outcomes, key=_RANKING.index, default="idle")

    def _solve(
        self, schedule: Schedule, group: list[int], kept: list[int], open_pairs: Flags, reserve: float
    ) -> Outcome:
        step, allowances = STEP if self._budget.share > 0.75 else _COARSE, list(_ALLOWANCES)
        while True:
            if not allowances or self._budget.share <= reserve:
                return "fallback"
            stride, allowance = max(round(step / schedule.dt), 1), allowances[0]
            window = Window(schedule, group, kept, open_pairs, stride, allowance)
            if not self._budget.pay(sum(window.grid.model.integer)):
                step, allowances = _COARSE, allowances * (step < _COARSE)
            elif (solution := self._solver.solve(window.grid.model, _EFFORT)).found:
                break
            else:
                del allowances[0]
        delay = 0.0
        for robot, slot in enumerate(group):
            exit_time = window.grid.trajectory(solution.values, robot).reaches(schedule.cars["end"][slot])
            delay += exit_time - window.earliest[robot] * stride * schedule.dt
        chosen = zip(window.problem.conflicts, window.grid.choices(solution.values), strict=True)
        sides = [conflict.sides(choice) for conflict, choice in chosen]
        plans = {slot: window.profile(solution.values, robot) for robot, slot in enumerate(group)}
        schedule.adopt(plans, [(window.slots[leader], window.slots[follower]) for leader, follower, _ in sides])
        # Beyond the allowance in total, a better plan might have given one vehicle more than it.
        return "optimal" if solution.status == "optimal" and delay <= allowance else "limited"


def _set_aside(schedule: Schedule) -> tuple[Flags, Flags]:
    """Put last all who cannot go, or must follow one that cannot. Return the fixed priorities, and who those are."""
    fixed, _ = schedule.fixed()
    aside = with_leaders(schedule.held_up(), fixed.T)
    if aside.any() or (fixed & backward(len(fixed))).any():
        fixed = schedule.reorder(np.argsort(aside, kind="stable"), fixed)
    first = schedule.priorities()
    return fixed, with_leaders(schedule.held_up() | (first & first.T).any(axis=1), first.T)
