"""The event method: priorities from the event-time MILP, then profiles from an LP, with a lower bound."""

from dataclasses import replace
from math import inf

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.planning.event.model import Delays, Events
from intersection_manager.planning.event.profile_lp import ProfileProgram, Profiles, Timing
from intersection_manager.planning.event.schedules import Schedule, one_by_one, schedule
from intersection_manager.planning.grid.method import solve_grid
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.planning.problems import Problem, Trajectory
from intersection_manager.planning.results import Clock, Failure, Found, objective
from intersection_manager.planning.separation import broken

OPTIMAL = 1e-3  # s between a plan and the lower bound
_WIDE = 0.02  # s of gap that is worth a try on the grid
_SMALL = 6  # robots that the grid is quick for
_ROUNDS = 25


def solve_event(events: Events, relaxed: Schedule, solver: Solver, clock: Clock) -> Found | Failure:
    """Try ever costlier ways to a plan, until one meets the bound of `relaxed`."""
    problem, best = events.problem, None

    def keep(found: Found | Failure | None) -> bool:
        nonlocal best
        if isinstance(found, Found) and objective(problem, found) < objective(problem, best) - 1e-6:
            best = found
        return objective(problem, best) <= relaxed.bound + OPTIMAL / 2

    def realise(delays: Delays | None, how: str) -> Found | None:
        if delays is None:
            return None
        choices = events.shortfall(delays).argmin(axis=1).tolist()
        return _refine(events, choices, _timing(events, choices, delays), how, relaxed.bound, solver, clock)

    rigid = schedule(events, solver, clock, rigid=True)
    candidates = [rigid.delays]
    if rigid.delays is None or events.cost(rigid.delays) > rigid.bound + OPTIMAL:
        candidates.append(one_by_one(events, Clock(clock.left(0.5))))
    ranked = sorted(filter(None, candidates), key=events.cost)
    if not any(keep(realise(delays, "event")) or best for delays in ranked) or not keep(None):
        keep(realise(relaxed.delays, "event-refined"))
    small = len(problem.journeys) - len(problem.fixed) <= _SMALL
    for step in (1.0, 0.5, 0.25):
        if clock.over or (best and not (small and step == 0.5 and objective(problem, best) > relaxed.bound + _WIDE)):
            continue
        found = solve_grid(problem, step, None, solver, clock, nodes=200 if best else 2000)
        if isinstance(found, Found):
            keep(replace(found, grid_optimal=None))
            exits = np.array([each.time[-1] for each in found.trajectories])
            timing = _measured(problem, found.choices, found.trajectories, exits)
            keep(_refine(events, found.choices, timing, "grid-refined", relaxed.bound, solver, clock))
    return best or Failure("time_limit" if clock.over else "step")


def _refine(
    events: Events, choices: list[int], timing: Timing, how: str, bound: float, solver: Solver, clock: Clock
) -> Found | None:
    """Solve for profiles, move each time to where the leader really passes, and repeat while that helps."""
    problem, best, idle = events.problem, None, 0
    for round_ in range(_ROUNDS):
        profiles = ProfileProgram(problem, events.runs, choices, timing, capped=False).solve(solver)
        if profiles is None:
            break
        usable: Profiles | None = profiles
        if not _leave_well(problem, profiles.trajectories):
            usable = ProfileProgram(problem, events.runs, choices, timing, capped=True).solve(solver)
        idle += best is not None
        if usable and _leave_well(problem, usable.trajectories) and not broken(problem, usable.trajectories, choices):
            found = Found(usable.trajectories, choices, how if round_ == 0 or "refined" in how else f"{how}-refined")
            gain = objective(problem, best) - objective(problem, found)
            best, idle = found if gain > 0 else best, 0 if gain > OPTIMAL / 10 else idle
        if idle > 1 or objective(problem, best) <= bound + OPTIMAL / 2 or (clock.over and (best or round_ > 2)):
            break
        peaks = np.array([max(each.speed.max(), 1e-3) for each in profiles.trajectories])
        # A robot that must stop at its exit has to be given enough time, never just too little.
        spare = np.where(profiles.short > 1e-5, 1e-4 * 1.3**round_, 0)
        exits = np.maximum(timing.exits + np.clip(profiles.short / peaks, -60, 60) + spare, events.exits)
        timing = _measured(problem, choices, profiles.trajectories, exits)
    return best


def _leave_well(problem: Problem, trajectories: list[Trajectory]) -> bool:
    for journey, trajectory in zip(problem.journeys, trajectories, strict=True):
        if trajectory.position[-1] < journey.exit_position:
            return False
        speed = trajectory.at(trajectory.times(np.array([journey.exit_position])))[1][0]
        if journey.exit_speed is not None and abs(speed - journey.exit_speed) > 1e-4:
            return False
    return True


def _thresholds(problem: Problem, choices: list[int]) -> tuple[np.ndarray, Floats]:
    """Return each conflict's leader, and its release and clear positions."""
    sides = [conflict.sides(choice) for conflict, choice in zip(problem.conflicts, choices, strict=True)]
    positions = np.array([(max(rule.release, -1.0), rule.clear) for *_, rule in sides]).reshape(-1, 2)
    return np.array([leader for leader, *_ in sides], np.int64), positions


def _timing(events: Events, choices: list[int], delays: Delays) -> Timing:
    leaders, positions = _thresholds(events.problem, choices)
    times = events.times(leaders, positions) + delays.at(leaders[:, None], positions)
    return _from_entry(events.problem, leaders, positions, times, events.exits + delays.final)


def _measured(problem: Problem, choices: list[int], trajectories: list[Trajectory], exits: Floats) -> Timing:
    leaders, positions = _thresholds(problem, choices)
    times = np.empty(positions.shape)
    for robot, trajectory in enumerate(trajectories):
        passing = trajectory.times(positions[leaders == robot])
        times[leaders == robot] = np.where(passing < inf, passing, exits[robot])
    return _from_entry(problem, leaders, positions, times, exits)


def _from_entry(problem: Problem, leaders: np.ndarray, positions: Floats, times: Floats, exits: Floats) -> Timing:
    """A leader has always been past what lies behind its entry."""
    starts = np.array([journey.entry_position for journey in problem.journeys])
    released, cleared = np.where(positions <= starts[leaders, None], 0.0, times).T
    return Timing(released, cleared, exits)
