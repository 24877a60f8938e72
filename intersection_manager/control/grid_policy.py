"""The paper's receding horizon (IV-F): each window's vehicles are planned around those of earlier windows."""

import numpy as np

from intersection_manager.control.grid_window import Window
from intersection_manager.control.headways import fastest_runs
from intersection_manager.control.policies import FirstComeFirstServed, Outcome, PlanningLog, ProposedPlanner
from intersection_manager.control.schedule import Schedule
from intersection_manager.planning.milp.models import Effort
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.safety.priorities import with_leaders
from intersection_manager.safety.supervisor import ON_PLAN

STEP = 0.5  # s between knots, rounded to whole simulation steps
_GROUP = 3  # vehicles in one model; a larger window is planned in groups
_MOST = 12  # vehicles planned by the MILP in one period
_ALLOWANCES = (4.0, 12.0, 40.0)  # s of delay for each vehicle, tried in turn
_EFFORT = Effort(nodes=300, gap=0.02, lean=True)
_RANKING: tuple[Outcome, ...] = ("idle", "optimal", "limited", "fallback")


class GridPlanner:
    """A vehicle off its plan is planned again from its measured state, with all who go after it.

    Where the MILP finds no plan, vehicles keep their priorities and get the holding profiles that the
    other policies use. That period counts as a fallback.
    """

    def __init__(self, solver: Solver, log: PlanningLog) -> None:
        self._solver, self._log = solver, log
        self._stand_in = ProposedPlanner(FirstComeFirstServed())
        self._planned: dict[str, int | None] = {}  # the revision of each vehicle's plan, None after a fallback

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        first = schedule.priorities()
        # The model has no place for a robot that may not move, or for two priorities in a pair.
        if schedule.held_up().any() or (first & first.T).any() or schedule.cars["walks"][schedule.order].any():
            self._stand_in.replan(schedule, now)
            return "fallback"
        fixed, relied_on = schedule.fixed()
        slots, names = schedule.order, [schedule.vehicles[slot].id for slot in schedule.order.tolist()]
        cars, plans = schedule.cars[slots], schedule.plans[slots]
        new = np.array([name not in self._planned for name in names])
        drift = np.abs(cars["position"] - plans[:, 0, 0]) > ON_PLAN
        drift |= np.abs(cars["speed"] - plans[:, 0, 1]) > ON_PLAN
        stale = np.array([self._planned.get(name) for name in names]) != schedule.revisions[slots]
        stale |= drift | (plans[:, -1, 0] < cars["end"])
        loose = with_leaders(stale & ~relied_on, first.T) & ~relied_on
        self._planned = {name: self._planned.get(name) for name in names}
        if not loose.any():
            return "idle"
        self._log.replans += int((drift & ~new).sum())

        open_pairs = np.zeros(schedule.first.shape[:2], bool)
        open_pairs[np.ix_(slots, slots)] = (new[:, None] | new) & ~fixed & ~fixed.T
        fastest_runs(schedule, fixed)
        kept, waiting = slots[~loose].tolist(), slots[loose].tolist()
        outcomes: list[Outcome] = []
        while waiting:
            group, waiting = waiting[:_GROUP], waiting[_GROUP:]
            gives_up = "fallback" in outcomes or len(outcomes) * _GROUP >= _MOST
            outcomes.append("fallback" if gives_up else self._solve(schedule, group, kept, open_pairs))
            if outcomes[-1] == "fallback":
                schedule.plan(np.array(group))
            for slot in group:
                revision = None if outcomes[-1] == "fallback" else schedule.revisions[slot]
                self._planned[schedule.vehicles[slot].id] = revision
            kept += group
        return max(outcomes, key=_RANKING.index)

    def _solve(self, schedule: Schedule, group: list[int], kept: list[int], open_pairs: np.ndarray) -> Outcome:
        stride = max(round(STEP / schedule.dt), 1)
        for allowance in _ALLOWANCES:
            window = Window(schedule, group, kept, open_pairs, stride, allowance)
            solution = self._solver.solve(window.grid.model, _EFFORT)
            if solution.found:
                break
        else:
            return "fallback"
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
