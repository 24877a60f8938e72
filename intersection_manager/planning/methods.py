"""Chooses a method for a problem, bounds its answer, and explains a failure."""

from dataclasses import dataclass
from math import inf, isfinite
from time import perf_counter

from intersection_manager.errors import InputError
from intersection_manager.planning.event.method import solve_event
from intersection_manager.planning.event.model import EventModel, Events
from intersection_manager.planning.event.schedules import Schedule, culprits, schedule
from intersection_manager.planning.grid.conic import ConicModel
from intersection_manager.planning.grid.literal import LiteralModel
from intersection_manager.planning.grid.method import earliest_knot, knots_within, solve_grid, solve_literal
from intersection_manager.planning.grid.model import GridModel
from intersection_manager.planning.kinematics import can_exit, slowest
from intersection_manager.planning.milp.models import Model
from intersection_manager.planning.milp.solvers import Highs, Solver, solver_named
from intersection_manager.planning.problems import Conflict, Problem
from intersection_manager.planning.results import Clock, Failure, Found
from intersection_manager.planning.separation import intrusion
from intersection_manager.planning.windows import by_windows

METHODS = ("event", "grid", "grid-literal", "grid-conic")
PAPER_HORIZON = 30.0


@dataclass(frozen=True)
class Method:
    """`step` and `horizon` concern the grid methods alone. With `window`, robots are planned as they arrive."""

    name: str = "event"
    step: float = 1.0
    horizon: float | None = None
    solver: str | None = None
    time_limit: float | None = None
    window: float | None = None

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"Unknown method {self.name!r}. Choose one of: {', '.join(METHODS)}.")
        for name in ("step", "horizon", "time_limit", "window"):
            value = getattr(self, name)
            if value is not None and not (isfinite(value) and value > 0):
                raise InputError(f"The {name.replace('_', ' ')} is {value}. Give a positive number of seconds.")
        if self.name == "grid-conic" and self.solver == "highs":
            raise InputError("HiGHS does not solve cones. Choose the solver scip or gurobi for grid-conic.")
        if self.window and self.name == "grid-literal":
            raise InputError("grid-literal plans all robots at once. Choose another method for windows.")

    def back_end(self) -> Solver:
        return solver_named(self.solver or ("scip" if self.name == "grid-conic" else "highs"))

    def horizon_for(self, problem: Problem) -> float:
        """Return the horizon given, or the paper's unless that leaves the last robot under 10 s to spare."""
        last = max(earliest_knot(journey, self.step) for journey in problem.journeys) * self.step
        return self.horizon or max(PAPER_HORIZON, last + 10)


@dataclass(frozen=True)
class Answer:
    """`bound` is inf if the problem is proved infeasible. `aside` is the time that a grid method's bound took."""

    result: Found | Failure
    bound: float
    aside: float = 0.0


def answer(problem: Problem, method: Method, clock: Clock) -> Answer:
    solver = method.back_end()
    stuck = [robot for robot, journey in enumerate(problem.journeys) if not can_exit(journey)]
    if stuck:
        return Answer(Failure("exit_speed", stuck, proved=True), inf)
    started = perf_counter()
    events = Events(problem)
    bounding = solver if method.name == "event" else Highs()
    relaxed = schedule(events, bounding, clock, rigid=False, share=0.3)
    proof = _impossible(events, relaxed, bounding) or _doomed_pair(events)
    aside = 0.0 if method.name == "event" else perf_counter() - started

    def solve(part: Problem) -> Found | Failure:
        if method.name == "grid-literal":
            return solve_literal(part, method.step, method.horizon_for(part), solver, clock)
        if method.name != "event":
            return solve_grid(part, method.step, method.horizon, solver, clock, _kind(method))
        if part is problem:
            return solve_event(events, relaxed, solver, clock)
        own = Events(part)
        bound = schedule(own, solver, clock, rigid=False)
        return Failure("window") if bound.impossible else solve_event(own, bound, solver, clock)

    if proof:  # through its holes, the printed model may still find a plan
        result = solve(problem) if method.name == "grid-literal" else proof
        return Answer(result if isinstance(result, Found) else proof, inf, aside)
    result = by_windows(problem, method.window, solve) if method.window else solve(problem)
    if isinstance(result, Failure) and not clock.over:
        dense = Events(problem, dense=True)
        proof = _impossible(dense, schedule(dense, bounding, clock, rigid=False), bounding)
        if proof:
            return Answer(proof, inf, aside)
        if result.cause == "step" and method.name != "event":
            result = _horizon_or_step(events, method, solver, clock)
    return Answer(result, relaxed.bound, aside)


def linear_model(problem: Problem, method: Method) -> Model:
    """Return a method's whole model, for other solvers."""
    if method.name == "grid-conic":
        raise InputError("grid-conic is not a linear model. Export event, grid or grid-literal.")
    if method.name == "event":
        events = Events(problem)
        model = EventModel(events, list(range(len(problem.conflicts))), rigid=True).model
        model.variable(events.least, events.least, 1.0)
        return model
    knots = max(knots_within(problem, method.step, method.horizon_for(problem)), 1)
    if method.name == "grid-literal":
        return LiteralModel(problem, method.step, knots).model
    deadlines = dict.fromkeys(range(len(problem.journeys)), knots)
    return GridModel(problem, method.step, deadlines, knots, range(len(problem.conflicts))).model


def _kind(method: Method) -> type[GridModel]:
    return ConicModel if method.name == "grid-conic" else GridModel


def _impossible(events: Events, relaxed: Schedule, solver: Solver) -> Failure | None:
    """Explain a relaxation without a solution: blame the forced priorities if it has one without them."""
    if not relaxed.impossible:
        return None
    indices = culprits(events, relaxed.impossible, solver)
    conflicts = [events.problem.conflicts[index] for index in indices]
    unforced = [Conflict(each.robots, each.rules) for each in conflicts]
    free = Events(Problem(events.problem.journeys, unforced), dense=True)
    hopeless = _doomed_pair(free) or schedule(free, solver, Clock(None), rigid=False).impossible
    robots = sorted({robot for each in conflicts for robot in each.robots})
    return Failure("initial_state" if hopeless else "priorities", robots, proved=True)


def _doomed_pair(events: Events) -> Failure | None:
    """Find two robots that meet even if one goes flat out and the other brakes fully, whichever may go first."""
    journeys = events.problem.journeys
    stops = [each.entry_position + each.entry_speed**2 / (2 * each.max_decel) for each in journeys]

    def fails(conflict: Conflict, choice: int) -> bool:
        i, j, rule = conflict.sides(choice)
        runs, entry = (events.runs[i], slowest(journeys[j])), (journeys[j].entry_time, journeys[i].entry_position)
        return stops[j] > rule.wait and intrusion(runs[0], runs[1], rule, *entry) > 1e-3

    for conflict, possible in zip(events.problem.conflicts, events.possible.tolist(), strict=True):
        if all(not possible[choice] or fails(conflict, choice) for choice in conflict.choices):
            free = conflict.forced is not None and not fails(conflict, 1 - conflict.forced)
            return Failure("priorities" if free else "initial_state", sorted(conflict.robots), proved=True)
    return None


def _horizon_or_step(events: Events, method: Method, solver: Solver, clock: Clock) -> Failure:
    """Tell whether a grid without a plan would have one with more time."""
    problem = events.problem
    horizon = method.horizon_for(problem) if method.name == "grid-literal" else method.horizon
    if horizon is None:
        return Failure("step")
    late = [robot for robot, time in enumerate(events.exits) if time > horizon]
    if not late:
        found = solve_grid(problem, method.step, None, solver, clock, _kind(method), nodes=2000)
        if isinstance(found, Failure):
            return found
        late = [robot for robot, run in enumerate(found.trajectories) if run.time[-1] > horizon + 1e-9]
    return Failure("horizon", late)
