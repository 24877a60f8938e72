"""The policies that choose a group's order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import inf
from typing import Protocol

import numpy as np

from intersection_manager.compiled import Flags, Ints
from intersection_manager.control.headways import RESERVE
from intersection_manager.control.policies import Approach, Outcome, Policy, checked_order
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.state import Clock, State
from intersection_manager.planning.event.insertion import search_around
from intersection_manager.planning.event.ordering import Queue, search
from intersection_manager.planning.event.ordering_milp import improve
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.safety.priorities import with_leaders
from intersection_manager.timetable.plans import Timetable
from intersection_manager.timetable.queues import headways, least_delays


@dataclass
class Group:
    """The `members` who can go soon, in an order that respects the `fixed` priorities between them."""

    state: State
    table: Timetable
    clock: Clock
    now: float
    members: Ints
    fixed: Flags

    @cached_property
    def plans(self) -> Records:
        return self.table.plans.take(self.members)

    @cached_property
    def queue(self) -> Queue:
        plans = self.plans
        arrival = plans["arrives"] * self.clock.dt
        headway = headways(self.state, self.table, self.members, self.clock)
        earliest = least_delays(self.state, self.table, self.members, self.clock)
        deadline = np.maximum(plans["due"] - self.now - arrival - RESERVE, 0)
        weight = plans["weight"] + plans["pressure"]
        weight /= max(plans["weight"].max(), 1.0)  # so that none outweighs the longest wait
        weight += np.maximum(self.now - plans["due"], 0)  # where all are late, the latest count most
        return Queue(headway, self.fixed, arrival, earliest, deadline, weight)

    def overdue_first(self, wish: Ints) -> Ints:
        """Return an order in which those who are about to exceed the longest wait go first, with their leaders.

        So do emergency vehicles, which alone have a weight under a policy that weighs no delays.
        """
        overdue = self.plans["due"] < self.now + self.plans["arrives"] * self.clock.dt + 2 * RESERVE
        urgent = with_leaders(overdue | (self.plans["weight"] > 1), self.fixed)
        return np.concatenate([np.flatnonzero(urgent), wish[~urgent[wish]]])


class Ordering(Protocol):
    falls_back: bool  # whether the present order stands if it fails, as where a solver's licence refuses a model

    def choose(self, group: Group) -> tuple[Ints, Outcome]:
        """Return the places of the members, first to last, and say what decided them."""


class LeastDelay:
    """A search, and then the event-time MILP."""

    falls_back = True

    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def choose(self, group: Group) -> tuple[Ints, Outcome]:
        queue = group.queue
        order = np.arange(len(group.members))
        cost = queue.cost(queue.delays(order))
        outcome: Outcome = "idle"
        if cost > queue.cost(queue.least_delays()) + 1e-6:
            walkers = group.state.users["walks"][group.members]
            weighed = bool((group.plans["weight"] > 1).any())
            found = search_around(queue, walkers) if walkers.any() else search(queue, wide=weighed)
            better = queue.cost(queue.delays(found)) < cost - 1e-6
            if better or not group.plans["proved"].all():
                decision = improve(queue, found if better else order, self._solver)
                order = decision.order
                outcome = decision.by
        group.table.plans["proved"][group.members] = outcome in ("idle", "optimal")
        return order, outcome


class FirstCome:
    """By the earliest arrival that was possible when each passage was first planned."""

    falls_back = True

    def choose(self, group: Group) -> tuple[Ints, Outcome]:
        return group.overdue_first(np.argsort(group.plans["first_arrival"], kind="stable")), "search"


class Proposed:
    """Asks a user's policy. `describe` gives the id of a road user, and the lanes around their passage."""

    falls_back = False

    def __init__(self, policy: Policy, describe: Callable[[int], Sequence[str]]) -> None:
        self._policy = policy
        self._describe = describe

    def choose(self, group: Group) -> tuple[Ints, Outcome]:
        approaches = [self._approach(group, user) for user in group.members.tolist()]
        ids = [approach.id for approach in approaches]
        for place, approach in enumerate(approaches):
            after = frozenset(compress(ids, group.fixed[:, place]))
            times = zip(ids, group.queue.headway[place].tolist(), strict=True)
            approaches[place] = replace(approach, after=after, headways={k: time for k, time in times if time > -inf})
        places = {name: place for place, name in enumerate(ids)}
        proposed = checked_order(self._policy, self._policy.order(approaches), places)
        return group.overdue_first(np.array([*map(places.pop, proposed), *places.values()], np.int64)), "search"

    def _approach(self, group: Group, user: int) -> Approach:
        own = group.state.users[user]
        plan = group.table.plans[user]
        name, lane, leaves_on = self._describe(user)
        distance = float(plan["passage"] - own["position"])
        arrival = group.now + int(plan["arrives"]) * group.clock.dt
        return Approach(name, lane, leaves_on, distance, float(own["speed"]), arrival)
