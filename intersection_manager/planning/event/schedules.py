"""Solves the event-time model, on only those conflicts that turn out to matter."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy import sparse

from intersection_manager.planning.event.model import Delays, EventModel, Events
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.planning.milp.models import Effort, Solution
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.planning.results import Clock

_MISS = 1e-5  # s by which a schedule may miss a link
_NEAR = 0.3  # s of slack within which a conflict joins the model before it is missed
_WORK = 20_000  # nodes times conflicts in one solve, without a time limit


@dataclass(frozen=True)
class Schedule:
    """`delays` is None unless it meets every conflict. `bound` holds for the model solved.

    `impossible` lists conflicts that cannot all be met.
    """

    delays: Delays | None
    bound: float
    impossible: list[int]


def schedule(events: Events, solver: Solver, clock: Clock, *, rigid: bool, share: float = 0.5) -> Schedule:
    """Solve the restriction if `rigid`, and otherwise the relaxation, in `share` of the time left."""
    clock, count = Clock(clock.left(share)), len(events.runs)
    delays, bound = events.no_delays(), events.least
    active = np.zeros(len(events.leader), bool)
    solved: dict[tuple[int, ...], Solution] = {}
    limited = 0
    while True:
        shortfall = events.shortfall(delays).min(axis=1, initial=inf)
        if not (shortfall[~active] > _MISS).any():
            return Schedule(delays, bound, [])
        if limited > rigid or clock.over:
            return Schedule(None, bound, [])
        active |= shortfall > (-inf if limited else -_NEAR)
        pairs = events.leader[active]
        graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), (count, count))
        groups = sparse.csgraph.connected_components(graph)[1]
        total = events.least
        for group in np.unique(groups[pairs[:, 0]]):
            indices = np.flatnonzero(active & (groups[events.leader[:, 0]] == group)).tolist()
            if tuple(indices) not in solved:
                model = EventModel(events, indices, rigid=rigid)
                nodes = max(_WORK // len(indices), 20) if clock.left() is None else None
                solution = solver.solve(model.model, Effort(nodes, clock.left(), 1e-5, lean=len(indices) < 60))
                if solution.status == "infeasible":
                    return Schedule(None, inf, indices)
                if not solution.found:
                    return Schedule(None, bound, [])
                model.write(solution.values, delays)
                solved[tuple(indices)] = solution
            total += max(solved[tuple(indices)].bound, 0.0)
        bound = max(bound, total - 1e-6)
        limited += any(each.status == "limited" for each in solved.values())


def culprits(events: Events, indices: list[int], solver: Solver) -> list[int]:
    """Shrink conflicts that cannot all be met to a set from which none can be left out."""
    kept = next(([index] for index in indices if not events.possible[index].any()), indices)
    size = len(kept) // 2
    while size:
        start = 0
        while start < len(kept):
            rest = kept[:start] + kept[start + size :]
            if (
                rest
                and solver.solve(EventModel(events, rest, rigid=False).model, Effort(100, gap=inf)).status
                == "infeasible"
            ):
                kept = rest
            else:
                start += size
        size //= 2
    return kept


def one_by_one(events: Events, clock: Clock) -> Delays | None:
    """Fit the robots in one after another, each with one delay, and improve the order by moving robots in it."""
    count = len(events.runs)
    counts = events.ahead >= events.rigid_from[events.leader][..., None]
    gaps = np.where(counts & (events.behind > 0), events.gap, -inf).max(axis=-1)
    limits = np.where(events.possible, np.where(counts, events.room - events.gap.clip(-1e9), inf).min(axis=-1), -inf)
    others: list[list[tuple[int, float, float, float, float]]] = [[] for _ in range(count)]
    fixed = np.zeros((count, count), bool)
    for (i, j), gap, limit in zip(events.leader.tolist(), gaps.tolist(), limits.tolist(), strict=True):
        others[i].append((j, gap[0], limit[0], gap[1], limit[1]))
        others[j].append((i, gap[1], limit[1], gap[0], limit[0]))
        fixed[i, j] |= limit[1] < 0
        fixed[j, i] |= limit[0] < 0

    def fit(order: list[int]) -> tuple[float, dict[int, float]]:
        placed = dict.fromkeys(events.problem.fixed, 0.0)
        for robot in order:
            barred = sorted(
                (min(placed[other] - lead, most), placed[other] + follow if placed[other] <= theirs + _MISS else inf)
                for other, lead, most, follow, theirs in others[robot]
                if other in placed
            )
            delay = 0.0
            for low, high in barred:
                delay = high if low + 1e-9 < delay < high else delay
            if placed.setdefault(robot, delay) == inf:
                return inf, placed
        return sum(events.weights[robot] * delay for robot, delay in placed.items()), placed

    random = np.random.default_rng(0)
    order = respecting(fixed, np.argsort(events.exits, kind="stable")).tolist()
    cost, best = fit(order)
    for _ in range(min(100 * count, 1_000_000 // (len(gaps) + 1))):
        if clock.over:
            break
        trial = order.copy()
        trial.insert(random.integers(count), trial.pop(random.integers(count)))
        trial_cost, placed = fit(trial)
        if trial_cost <= cost + 1e-9:
            order, cost, best = trial, trial_cost, placed
    if cost == inf:
        return None
    starts = [np.array([-2.0, start - 1e-6]) for start in events.rigid_from]
    return Delays(starts, [np.array([0.0, best[robot]]) for robot in range(count)])
