"""`solve`, `export_model` and `replay`."""

from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from math import inf
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike
from intersection_manager.outputs import Output
from intersection_manager.planning.event.method import OPTIMAL
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.planning.instances import Instance, Robot
from intersection_manager.planning.methods import Method, answer, linear_model
from intersection_manager.planning.milp.solvers import SolverError, export
from intersection_manager.planning.plans import Plan
from intersection_manager.planning.problems import Conflict
from intersection_manager.planning.reduction import Reduction, along
from intersection_manager.planning.results import Clock, Failure, Found, objective
from intersection_manager.planning.separation import broken
from intersection_manager.simulation.replay import replay_plan
from intersection_manager.sumo_io.formats.configuration import network_file
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.verification.plans import Motion, breach, first_contact

_REASONS = {
    "exit_speed": "the path is too short to reach the exit speed of {robots}",
    "initial_state": "the initial state is unsafe: {robots} cannot avoid each other in any order",
    "priorities": "the forced priorities of {robots} are impossible",
    "horizon": "the horizon is too short for {robots}; give a longer one",
    "step": "no plan exists at this step, though none is ruled out in continuous time; try a shorter step",
    "time_limit": "no plan was found within the time limit, or the solver's limit on work; give a longer time limit",
    "window": "the plans of earlier windows leave none for {robots}; try a longer window",
}


def solve(
    instance: Instance, method: str = "event", *, step: float = 1.0, horizon: float | None = None,
    solver: str | None = None, time_limit: float | None = None, window: float | None = None,
) -> Plan:  # fmt: skip
    """Plan the robots of `instance` for the least mean sojourn time, and check the plan in continuous time.

    A problem without a plan gives a `Plan` whose status says so. Bad arguments raise `InputError`.

    >>> from intersection_manager import Instance, Robot
    >>> paths = {"east": [(-50, 0), (50, 0)], "north": [(0, -50), (0, 50)]}
    >>> robots = [Robot(name, name, 5, 2, 10, 4, 3, entry_speed=10) for name in paths]
    >>> plan = solve(Instance(paths, robots))
    >>> plan.status, round(plan.mean_sojourn, 2)
    ('optimal', 10.85)
    """
    chosen = Method(method, step, horizon, solver, time_limit, window)
    chosen.back_end()
    _load_compiled_code()
    started, clock = perf_counter(), Clock(time_limit)
    reduction = Reduction(instance)
    problem, ids = reduction.problem, [robot.id for robot in instance.robots]
    try:
        found = answer(problem, chosen, clock)
    except SolverError as error:
        raise InputError(f"{error}. Choose another solver.") from None
    bound, seconds = None if found.bound == inf else found.bound, perf_counter() - started - found.aside
    plan = Plan("unknown", lower_bound=bound, seconds=seconds, method=method, step=None if method == "event" else step)
    result = found.result
    if isinstance(result, Failure):
        names = [ids[robot] for robot in result.robots]
        reason = _REASONS[result.cause].format(robots=f"robot{'s' * (len(names) > 1)} {', '.join(names)}")
        status = "infeasible" if result.proved else "unknown"
        return replace(plan, status=status, cause=result.cause, reason=reason, concerned=names)

    mean, fault = objective(problem, result), _fault(reduction, result)
    if fault and method != "grid-literal":
        return replace(plan, cause="check", reason=f"the plan found failed its check: {fault[0]}", concerned=fault[1])
    if window:
        whole = solve(instance, method, step=step, horizon=horizon, solver=solver, time_limit=time_limit)
        plan = replace(plan, window_loss=None if whole.mean_sojourn is None else mean - whole.mean_sojourn)
    status = "unsafe" if fault else "optimal" if mean <= found.bound + OPTIMAL else "feasible"
    if fault:
        plan = replace(plan, cause="check", reason=fault[0], concerned=fault[1])
    pairs, components = _priorities(problem.conflicts, result.choices, ids)
    runs = [{key: value.tolist() for key, value in vars(run).items()} for run in result.trajectories]
    # A solver's tolerance can leave a safe plan a hair below the bound.
    gap = None if bound is None else mean - bound if fault else max(mean - bound, 0.0)
    found_by = result.how if method == "event" else method
    plan = replace(plan, status=status, mean_sojourn=mean, gap=gap, found_by=found_by)
    plan = replace(plan, grid_optimal=result.grid_optimal, priorities=pairs, component_priorities=components)
    return replace(plan, robots=dict(zip(ids, runs, strict=True)))


def export_model(
    instance: Instance,
    path: PathLike,
    method: str = "event",
    *,
    step: float = 1.0,
    horizon: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write a method's MILP as MPS or LP, by the ending of `path`. Replacing another file takes `overwrite`."""
    if Path(path).suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: not a model format that we write. End the name in .mps or .lp.")
    output = Output(path, (), (instance, method, step, horizon), overwrite=overwrite)
    output.write(partial(export, linear_model(Reduction(instance).problem, Method(method, step, horizon))))


def replay(instance: Instance, plan: Plan, network: PathLike, *, gui: bool = False) -> dict[str, Any]:
    """Drive a plan in SUMO, on the lanes of `network` that its paths follow, and verify what SUMO reports.

    Return the keys of `verify`, and `max_deviation`: the most that a vehicle was off its plan, in metres.
    """
    if plan.robots.keys() != {robot.id for robot in instance.robots}:
        raise InputError("The plan does not hold a trajectory for each robot of the instance. Solve it first.")
    return replay_plan(instance, plan, read_network(network_file(network)), gui=gui)


@cache
def _load_compiled_code() -> None:
    """Loading it is start-up: it belongs neither in a plan's `seconds` nor under a time limit."""
    Reduction(Instance({"a": [(0, 0), (1, 0)]}, [Robot(name, "a", 1, 1, 1, 1, 1, 0) for name in "ab"]))
    respecting(np.zeros((1, 1), bool), np.zeros(1, np.int64))


def _fault(reduction: Reduction, found: Found) -> tuple[str, list[str]] | None:
    """Return what is wrong with a plan and whom it concerns, or None."""
    instance, motions = reduction.instance, []
    for robot, run in zip(instance.robots, found.trajectories, strict=True):
        points = np.array(instance.paths[robot.path])
        knots = run.time, run.position, run.speed
        motions.append(Motion(robot.id, points, robot.length, robot.body.corners, *knots, robot.entry_time))
        limits = robot.max_speed, robot.max_accel, robot.max_decel
        fault = breach(motions[-1], limits, (robot.entry_position, robot.entry_speed), robot.exit_speed)
        if fault:
            return f"robot {robot.id} {fault}", [robot.id]
    contact = first_contact(motions)
    if contact:
        return f"robots {contact[0]} and {contact[1]} overlap at {contact[2]:.3f} s", list(contact[:2])
    for index in broken(reduction.problem, found.trajectories, found.choices):
        one, other = (instance.robots[robot].id for robot in reduction.problem.conflicts[index].robots)
        return f"robots {one} and {other} enter their collision polygon or following distance", [one, other]
    return None


def _priorities(
    conflicts: list[Conflict], choices: list[int], ids: list[str]
) -> tuple[list[list[str]], list[list[Any]]]:
    """Return each ordered pair once, and then again with the number of each of its components."""
    chosen = dict(zip(conflicts, choices, strict=True))
    by_pair = defaultdict(list)
    for conflict in conflicts:
        by_pair[conflict.robots].append(conflict)
    components = []
    for conflict, choice in chosen.items():
        leader, follower, _ = conflict.sides(choice)
        components.append([ids[leader], ids[follower], along(by_pair[conflict.robots], leader).index(conflict)])
    pairs = dict.fromkeys((str(each[0]), str(each[1])) for each in components)
    return [list(pair) for pair in pairs], components
