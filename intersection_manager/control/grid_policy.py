"""The paper's receding horizon (IV-F): each window's vehicles are planned around those of earlier windows."""

import numpy as np

from intersection_manager.control.fleet import Fleet
from intersection_manager.control.grid_window import Window
from intersection_manager.control.headways import fastest_runs
from intersection_manager.control.policies import FirstComeFirstServed, Outcome, PlanningLog, ProposedPlanner
from intersection_manager.control.priorities import with_leaders
from intersection_manager.control.supervisor import ON_PLAN
from intersection_manager.planning.models import Effort
from intersection_manager.planning.solvers import Solver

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

    def replan(self, fleet: Fleet, now: float) -> Outcome:
        if fleet.held_up().any() or fleet.split or fleet.cars["walks"][fleet.order].any():
            self._stand_in.replan(
                fleet, now
            )  # the paper's model has no place for a robot that may not move, or for two priorities in a pair
            return "fallback"
        fixed, relied_on = fleet.fixed(fleet.abilities())
        slots, names = fleet.order, [fleet.vehicles[slot].id for slot in fleet.order.tolist()]
        cars, plans = fleet.cars[slots], fleet.plans[slots]
        new = np.array([name not in self._planned for name in names])
        drift = np.abs(cars["position"] - plans[:, 0, 0]) > ON_PLAN
        drift |= np.abs(cars["speed"] - plans[:, 0, 1]) > 0.1
        stale = np.array([self._planned.get(name) for name in names]) != fleet.revisions[slots]
        stale |= drift | (plans[:, -1, 0] < cars["end"])
        loose = with_leaders(stale & ~relied_on, fleet.priorities().T) & ~relied_on
        self._planned = {name: self._planned.get(name) for name in names}
        if not loose.any():
            return "idle"
        self._log.replans += int((drift & ~new).sum())

        open_pairs = np.zeros_like(fleet.first)
        open_pairs[np.ix_(slots, slots)] = (new[:, None] | new) & ~fixed & ~fixed.T
        fastest_runs(fleet, fixed)
        kept, waiting = slots[~loose].tolist(), slots[loose].tolist()
        outcomes: list[Outcome] = []
        while waiting:
            group, waiting = waiting[:_GROUP], waiting[_GROUP:]
            gives_up = "fallback" in outcomes or len(outcomes) * _GROUP >= _MOST
            outcomes.append("fallback" if gives_up else self._solve(fleet, group, kept, open_pairs))
            if outcomes[-1] == "fallback":
                fleet.plan(np.array(group))
            for slot in group:
                self._planned[fleet.vehicles[slot].id] = None if outcomes[-1] == "fallback" else fleet.revisions[slot]
            kept += group
        return max(outcomes, key=_RANKING.index)

    def _solve(self, fleet: Fleet, group: list[int], kept: list[int], open_pairs: np.ndarray) -> Outcome:
        stride = max(round(STEP / fleet.dt), 1)
        for allowance in _ALLOWANCES:
            window = Window(fleet, group, kept, open_pairs, stride, allowance)
            solution = self._solver.solve(window.grid.model, _EFFORT)
            if solution.found:
                break
        else:
            return "fallback"
        delay = 0.0
        for robot, slot in enumerate(group):
            fleet.plans[slot] = window.profile(solution.values, robot)
            fleet.cars["trusted"][slot] = fleet.nominal
            exit_time = window.grid.trajectory(solution.values, robot).reaches(fleet.cars["end"][slot])
            delay += exit_time - window.earliest[robot] * stride * fleet.dt
        for conflict, choice in zip(window.problem.conflicts, window.grid.choices(solution.values), strict=True):
            leader, follower = (window.slots[robot] for robot in conflict.sides(choice)[:2])
            fleet.first[leader, follower], fleet.first[follower, leader] = True, False
        fleet.reorder(np.arange(len(fleet.order)), fleet.priorities())
        # Beyond the allowance in total, a better plan might have given one vehicle more than it.
        return "optimal" if solution.status == "optimal" and delay <= allowance else "limited"
