"""Policies that decide an order each period, and leave the speeds to the profiles."""

import reprlib
from array import array
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from math import inf
from typing import Literal, NoReturn, Protocol, runtime_checkable

import numpy as np

from intersection_manager.compiled import Flags, Ints
from intersection_manager.control.headways import RESERVE, fastest_runs, queue_of
from intersection_manager.control.schedule import Schedule, backward
from intersection_manager.errors import InputError
from intersection_manager.planning.event.insertion import search_around
from intersection_manager.planning.event.ordering import search
from intersection_manager.planning.event.ordering_milp import improve
from intersection_manager.planning.milp.solvers import Highs, Solver
from intersection_manager.safety.priorities import with_leaders

Outcome = Literal["optimal", "limited", "search", "fallback", "idle"]
_SOON = 0.75  # share of the horizon within which a vehicle must arrive to be ordered
_LASTS = 3.5  # s for which plans are kept at most, so that they reach far enough ahead
_MESSAGES, _LETTERS = 20, 200  # of a planner's failures that the log keeps
_MAX_ORDERED = 96  # vehicles in one ordering problem; those due later keep their order


@dataclass(frozen=True)
class Approach:
    """A vehicle as a policy sees it. Times are in simulation seconds.

    `lane` is the lane on which it entered the region and `exit` the one on which it leaves; for people
    who wait for a piece of ground, both name that ground. `distance` is
    to its next junction, 0 once inside the last. `arrival` is the earliest time at which it can be there.
    For one that is not `automated`, `exit` is one of the lanes that its driver may take.

    `after` names those that it can no longer go before. `headways` gives, for each vehicle that it could go before and
    would meet, by how many seconds that one's delay must then exceed its own.
    """

    id: str
    lane: str
    exit: str
    distance: float
    speed: float
    arrival: float
    automated: bool = True
    after: frozenset[str] = frozenset()
    headways: Mapping[str, float] = field(default_factory=dict, compare=False)


@runtime_checkable
class Policy(Protocol):
    """A user's policy. Whatever it proposes, priorities that a vehicle can no longer yield on stay.

    Vehicles about to exceed the longest wait go first, and those that cannot move go last.
    """

    def order(self, vehicles: Sequence[Approach]) -> Sequence[str]:
        """Return the ids of one region's `vehicles`, first to last. Those left out go last."""


@dataclass
class PlanningLog:
    """What decided each period, and how closely vehicles kept to their plans."""

    outcomes: Counter[str] = field(default_factory=Counter)
    seconds: "array[float]" = field(default_factory=lambda: array("d"))
    failures: Counter[str] = field(default_factory=Counter)
    error: str | None = None  # by which a policy has ended the run
    replans: int = 0
    uncovered: dict[str, str] = field(default_factory=dict)  # vehicles that broke the promise's terms, and how
    deviation: float = 0.0
    alarm_until: float = -inf  # in any region

    def note(self, outcome: str, seconds: float) -> None:
        self.outcomes[outcome] += 1
        if outcome != "idle":
            self.seconds.append(seconds)

    def fail(self, error: Exception, *, ends: bool) -> None:
        """Count a planner's error, or keep it as what `ends` the run."""
        text = f"{type(error).__name__}: {error}"[:_LETTERS]
        if ends:
            self.error = text
        else:
            self.failures[text if text in self.failures or len(self.failures) < _MESSAGES else "others"] += 1


class Planner(Protocol):
    alone: bool  # whether it shares nothing with the planners of other regions
    falls_back: bool  # whether the present order stands if it fails, as where a solver's licence refuses a model

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        """Update the schedule's priorities and plans, and say what decided them."""


class OrderPlanner:
    """Keeps the present order. Subclasses choose a better one."""

    alone = False
    falls_back = True

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        if not np.count_nonzero(schedule.priorities()):
            schedule.plan(schedule.order)
            return "idle"
        fixed = schedule.fixed()
        if np.count_nonzero(fixed & backward(len(fixed))):
            fixed = schedule.reorder(np.arange(len(fixed)), fixed)
        outcome: Outcome = "idle"
        if np.count_nonzero(schedule.priorities() & ~fixed):
            wish, outcome = self.choose(schedule, fixed, now)
            # Whatever the policy, nobody waits for a vehicle that cannot go.
            aside = with_leaders(schedule.held_up(), fixed.T)[wish]
            schedule.reorder(wish[np.argsort(aside, kind="stable")], fixed)
        schedule.plan(schedule.order)
        return outcome

    def choose(self, schedule: Schedule, fixed: Flags, now: float) -> tuple[Ints, Outcome]:
        return np.arange(len(fixed)), "fallback"


class EventPlanner(OrderPlanner):
    """Least total delay, by a search and then the event-time MILP."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._proved, self._revisions, self._until = solver, set[str](), 0, -inf
        self.alone = isinstance(solver, Highs)

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        """A proved order and its plans stand for a while, as long as nobody joins and all keep to them."""
        if now < self._until and schedule.revisions.sum() == self._revisions and schedule.undisturbed():
            return "idle"
        outcome, self._until = super().replan(schedule, now), -inf
        if self._proved and schedule.undisturbed():
            self._revisions, self._until = schedule.revisions.sum(), now + _LASTS
        return outcome

    def choose(self, schedule: Schedule, fixed: Flags, now: float) -> tuple[Ints, Outcome]:
        runs = fastest_runs(schedule, fixed)
        late = runs.arrivals >= _SOON * schedule.runs.shape[1]
        late[np.argsort(runs.arrivals, kind="stable")[_MAX_ORDERED:]] = True
        late = with_leaders(late, fixed.T & backward(len(fixed)))
        chosen, rest = np.flatnonzero(~late), np.flatnonzero(late)
        queue = queue_of(schedule, fixed, runs, chosen, now)
        order = np.arange(len(chosen))
        cost, floor = queue.cost(queue.delays(order)), queue.cost(queue.least_delays())
        ids = {schedule.vehicles[slot].id for slot in schedule.order.tolist()}
        outcome: Outcome = "idle"
        if cost > floor + 1e-6:
            walkers = schedule.cars["walks"][schedule.order[chosen]]
            weighed = bool(np.count_nonzero(schedule.cars["rank"][schedule.order]))
            found = search_around(queue, walkers) if walkers.any() else search(queue, wide=weighed)
            better = queue.cost(queue.delays(found)) < cost - 1e-6
            if better or not ids <= self._proved:
                decision = improve(queue, found if better else order, self._solver)
                order, outcome = decision.order, decision.by
                if len(rest) and outcome == "optimal":
                    outcome = "limited"
        self._proved = ids if outcome in ("idle", "optimal") else set()
        return np.append(chosen[order], rest), outcome


class StandIn(EventPlanner):
    """The time-grid MILP has no place for human drivers. Among them `event` plans, and that counts as a fallback."""

    def replan(self, schedule: Schedule, now: float) -> Outcome:
        return "idle" if super().replan(schedule, now) == "idle" else "fallback"


class ProposedPlanner(OrderPlanner):
    """Asks a `Policy` for the order. Its errors end the run, whose figures would otherwise pass for that policy's."""

    falls_back = False

    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def choose(self, schedule: Schedule, fixed: Flags, now: float) -> tuple[Ints, Outcome]:
        runs, approaches = fastest_runs(schedule, fixed), list[Approach]()
        arrivals, ids = runs.arrivals, [schedule.vehicles[slot].id for slot in schedule.order.tolist()]
        for slot, arrival in zip(schedule.order.tolist(), arrivals.tolist(), strict=True):
            vehicle, car = schedule.vehicles[slot], schedule.cars[slot]
            position, spans = float(car["position"]), vehicle.path.spans
            distance = next((zone.entry - position for zone in vehicle.zones if zone.entry > position), 0.0)
            ends, speed = (spans[0].lane, spans[-1].lane), float(car["speed"])
            time = now + arrival * schedule.dt
            approaches.append(Approach(vehicle.id, *ends, distance, speed, time, not vehicle.human))
        if not isinstance(self._policy, FirstComeFirstServed):  # which has no use for these
            queue = queue_of(schedule, fixed, runs, np.arange(len(ids)), now)
            for place, (row, leaders) in enumerate(zip(queue.headway.tolist(), queue.fixed.T.tolist(), strict=True)):
                headways = {name: time for name, time in zip(ids, row, strict=True) if time > -inf}
                approaches[place] = replace(
                    approaches[place], after=frozenset(compress(ids, leaders)), headways=headways
                )
        places = {approach.id: place for place, approach in enumerate(approaches)}
        proposed = checked_order(self._policy, self._policy.order(approaches), places)
        wish = np.array([*map(places.pop, proposed), *places.values()], dtype=np.int64)
        overdue = schedule.cars["due"][schedule.order] < now + arrivals * schedule.dt + 2 * RESERVE
        urgent = with_leaders(overdue, fixed)
        return np.r_[np.flatnonzero(urgent), wish[~urgent[wish]]], "search"


def checked_order(policy: Policy, answer: object, ids: Container[str]) -> list[str]:
    """Return a policy's answer as a list, if it is an order of some of the `ids`."""

    def refuse(fault: str) -> NoReturn:
        raise InputError(f"{type(policy).__name__}.order {fault}. Return a list of the vehicles' ids, first to last.")

    if not isinstance(answer, Iterable) or isinstance(answer, str | bytes | set | frozenset | Mapping):
        refuse(f"returned {reprlib.repr(answer)}, which is no order")
    order = list(answer)
    for name in order:
        if not isinstance(name, str) or name not in ids:
            refuse(f"names {reprlib.repr(name)}, which is not the id of a vehicle that it was given")
    for name, count in Counter(order).most_common(1):
        if count > 1:
            refuse(f"names {name!r} twice")
    return order


class FirstComeFirstServed:
    """Orders by the earliest arrival that was possible when each vehicle was first seen."""

    def __init__(self) -> None:
        self._arrivals: dict[str, float] = {}

    def order(self, vehicles: Sequence[Approach]) -> Sequence[str]:
        self._arrivals = {vehicle.id: self._arrivals.get(vehicle.id, vehicle.arrival) for vehicle in vehicles}
        return sorted(self._arrivals, key=self._arrivals.__getitem__)
