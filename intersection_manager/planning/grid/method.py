"""Solves a problem on a time grid."""

from dataclasses import replace
from math import ceil, floor, inf

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.planning.grid.literal import LiteralModel
from intersection_manager.planning.grid.model import GridModel, entry_knot, extremes
from intersection_manager.planning.kinematics import fastest
from intersection_manager.planning.milp.models import Effort, Solution
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.planning.problems import Journey, Problem
from intersection_manager.planning.results import Clock, Failure, Found
from intersection_manager.planning.separation import broken

MAX_KNOTS = 200_000  # over all robots
_GAP = 2e-3  # in steps; this only affects the speed tie-break


def knots_within(problem: Problem, step: float, horizon: float) -> int:
    knots = floor(horizon / step + 1e-9)
    if knots * len(problem.journeys) > MAX_KNOTS:
        raise InputError(
            f"A step of {step:g} s over {horizon:g} s gives more than {MAX_KNOTS} knots. "
            "Take a longer step, count time from the first entry, or use the event method."
        )
    return knots


def earliest_knot(journey: Journey, step: float) -> int:
    """Return a knot before which the robot cannot have left."""
    return ceil(fastest(journey).reaches(journey.exit_position) / step - 1e-7)


def ample_horizon(problem: Problem, step: float) -> float:
    """Return a horizon in which the robots could go one at a time, each stopping first."""
    journeys = problem.journeys
    each = (
        (one.exit_position - one.entry_position) / one.max_speed
        + one.max_speed * (1 / one.max_accel + 1 / one.max_decel)
        for one in journeys
    )
    return max(one.entry_time for one in journeys) + sum(each) + 4 * step * len(journeys)


def solve_literal(problem: Problem, step: float, horizon: float, solver: Solver, clock: Clock) -> Found | Failure:
    literal = LiteralModel(problem, step, max(knots_within(problem, step, horizon), 1))
    solution = solver.solve(literal.model, Effort(seconds=clock.left(), relative_gap=1e-4))  # the solvers' default
    return _read(problem, literal, solution) if solution.found else _failure(solution)


def solve_grid(
    problem: Problem, step: float, horizon: float | None, solver: Solver, clock: Clock,
    kind: type[GridModel] = GridModel, nodes: int | None = None,
) -> Found | Failure:  # fmt: skip
    """Return the best plan on the grid.

    A model is small if each robot may lose only a few steps. That allowance grows until a plan exists, and
    then to the plan's total loss, beyond which no better plan can lie.
    """
    free = {robot: journey for robot, journey in enumerate(problem.journeys) if robot not in problem.fixed}
    earliest = {robot: earliest_knot(journey, step) for robot, journey in free.items()}
    knots_within(problem, step, max(earliest.values()) * step)
    last = floor((horizon or ample_horizon(problem, step)) / step + 1e-9)
    if max(earliest.values()) > last:
        return Failure("step")
    if kind is GridModel:
        for robot, journey in free.items():
            high = extremes(journey, step, earliest[robot] + 2)[1]
            earliest[robot] = max(earliest[robot], int(np.searchsorted(high, journey.exit_position - 1e-7)))
    earliest = {robot: max(knot, entry_knot(free[robot], step)) for robot, knot in earliest.items()}
    lightest = min(journey.weight for journey in free.values())
    # The holes are closed at once where robots enter on one lane, and elsewhere when a plan falls into one.
    closed = {index for index, conflict in enumerate(problem.conflicts) if min(r.wait for r in conflict.rules) == -inf}
    allowance = max(round(1 / step), 1)
    best: Found | None = None
    best_loss = inf
    while True:
        deadlines = {robot: min(knot + allowance, last) for robot, knot in earliest.items()}
        knots_within(problem, step, max(deadlines.values()) * step)
        whole = min(deadlines.values()) == last
        grid = kind(problem, step, deadlines, last if horizon else max(deadlines.values()), closed)
        solution = solver.solve(grid.model, Effort(nodes, clock.left(), _GAP, lean=True))
        if not solution.found:
            if solution.status == "unknown" or whole or clock.over:
                return best or (Failure("time_limit") if clock.over else _failure(solution))
            allowance *= 2
            continue
        found = _read(problem, grid, solution)
        holes = set(broken(problem, found.trajectories, found.choices)) - closed
        if holes:
            closed |= holes
            continue
        exits = {robot: found.trajectories[robot].reaches(journey.exit_position) for robot, journey in free.items()}
        loss = sum(free[robot].weight * (ceil(time / step - 1e-6) - earliest[robot]) for robot, time in exits.items())
        needed = ceil(loss / lightest - 1e-9) - 1
        if not found.grid_optimal and best and best_loss <= loss:
            return best
        if not found.grid_optimal or whole or needed <= allowance:
            return found
        best, best_loss, allowance = replace(found, grid_optimal=False), loss, needed


def _read(problem: Problem, grid: GridModel | LiteralModel, solution: Solution) -> Found:
    trajectories = [
        problem.fixed.get(robot) or grid.trajectory(solution.values, robot).between(-inf, journey.exit_position)
        for robot, journey in enumerate(problem.journeys)
    ]
    return Found(trajectories, grid.choices(solution.values), "grid", solution.status == "optimal")


def _failure(solution: Solution) -> Failure:
    return Failure("step" if solution.status == "infeasible" else "time_limit")
