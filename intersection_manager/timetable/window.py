"""One window of the receding horizon as a time-grid MILP, with what road vehicles add to the paper's model."""

from collections.abc import Collection, Iterator
from itertools import groupby, pairwise
from math import ceil, inf
from operator import itemgetter

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.collision_sets import Completed
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.separation import COARSE
from intersection_manager.interlocking.state import Clock, State
from intersection_manager.planning.event.ordering_milp import forbid_cycles
from intersection_manager.planning.grid.model import GridModel
from intersection_manager.planning.milp.implications import Is, Statement, Sum, imply, least, most, negated
from intersection_manager.planning.problems import Conflict, Journey, Problem, Trajectory
from intersection_manager.timetable.plans import OPEN, POSITION, SPEED, Timetable

ON_PLAN = 0.1  # m and m/s within which a vehicle follows its plan
_USED = 0.99  # share of each limit that a plan uses, so that rounding never takes a vehicle off it
_SAG = 0.4  # m that a headway can shrink between two knots
_GRACE = 2.0  # s in which a vehicle that arrives close behind another may regain its headway
_HAIR, _REACH = 0.01, 0.5  # m by which a plan keeps off a border, and may get ahead of the fastest run
_SHORTFALL, _PENALTY = 20.0, 5.0  # m of headway that may be missing within `_GRACE`, and the cost of each
_SECANT = 2.5  # m/s between the points that bound a braking distance from above


def links_of(table: Timetable, user: int) -> tuple[Records, Records]:
    """Return the links in which a user follows, and their terms."""
    plan = table.plans[user]
    return table.links[plan["first_link"] : plan["after_link"]], table.terms[plan["first_link"] : plan["after_link"]]


class Window:
    """Plans the users who are `loose` around the profiles of all others, within `allowance` seconds of delay.

    Those who are planned `later` are left out. A pair with someone `new` may choose its priority, unless a grant or a
    queue has settled that. Robots are numbered loose first, and knots are `stride` steps apart.
    """

    def __init__(
        self,
        state: State,
        table: Timetable,
        loose: list[int],
        later: Collection[int],
        new: Collection[int],
        stride: int,
        allowance: float,
        clock: Clock,
    ) -> None:
        self._state = state
        self._table = table
        self._clock = clock
        self._step = stride * clock.dt
        self._loose = loose
        leaders = (leader for user in loose for leader in links_of(table, user)[0]["leader"].tolist())
        others = [user for user in dict.fromkeys(leaders) if user not in later and table.plans["active"][user]]
        self.users = list(dict.fromkeys([*loose, *others]))
        self._runs = [table.runs[user, ::stride] for user in loose]
        journeys = [self._journey(user) for user in self.users]
        last = len(self._runs[0]) - 1
        self._earliest = [
            int(run[:, POSITION].searchsorted(journeys[robot].exit_position)) for robot, run in enumerate(self._runs)
        ]
        deadlines = {robot: min(knot + ceil(allowance / self._step), last) for robot, knot in enumerate(self._earliest)}
        time = np.arange(table.profiles.shape[1]) * clock.dt
        kept = enumerate(self.users[len(loose) :], len(loose))
        fixed = {robot: Trajectory(time, *table.profiles[user].T) for robot, user in kept}
        self.problem = Problem(journeys, list(self._conflicts(new)), fixed)
        reach = {robot: run[:, POSITION] + _REACH for robot, run in enumerate(self._runs)}
        self.grid = GridModel(self.problem, self._step, deadlines, last, range(len(self.problem.conflicts)), reach)
        self._sights: dict[tuple[int, int, int], Sum] = {}
        for robot in range(len(loose)):
            self._add_limits(robot)
            for position in self.grid.position[robot]:  # among equals, stay forward and leave room behind
                self.grid.model.cost[position] -= 1e-5
        for conflict, first in zip(self.problem.conflicts, self.grid.priorities, strict=True):
            for holds, choice in ((first, 0), (negated(first), 1)):
                self._add_headway(holds, *conflict.sides(choice)[:2])
        self._forbid_cycles()

    def adopt(self, values: Floats) -> None:
        """Have the loose users follow a solution."""
        dt = self._clock.dt
        for robot, user in enumerate(self._loose):
            position, speed = self.grid.trajectory(values, robot).at(np.arange(self._table.profiles.shape[1]) * dt)
            if self._clock.euler:
                position = position[0] + np.r_[0, np.cumsum(speed[1:])] * dt
            self._table.profiles[user] = np.column_stack([position, speed])
            plan = self._table.plans[user]
            plan["tracked"] = True
            plan["tracked_until"] = self._state.ground.boxes["end"][plan["exit"]]

    def priorities(self, values: Floats) -> list[tuple[int, int]]:
        """Return the leader and the follower of each pair."""
        chosen = zip(self.problem.conflicts, self.grid.choices(values), strict=True)
        sides = (conflict.sides(choice) for conflict, choice in chosen)
        return [(self.users[leader], self.users[follower]) for leader, follower, _ in sides]

    def delay(self, values: Floats) -> float:
        delay = 0.0
        for robot, knot in enumerate(self._earliest):
            leaves = self.grid.trajectory(values, robot).reaches(self.problem.journeys[robot].exit_position)
            delay += leaves - knot * self._step
        return delay

    def _boxes(self, user: int) -> Records:
        return self._state.ground.boxes[self._state.users["now"][user] : self._table.plans["goal"][user] + 1]

    def _journey(self, user: int) -> Journey:
        own = self._state.users[user]
        boxes = self._boxes(user)
        top = float(max(boxes["limit"].max(), own["speed"]))
        rates = _USED * own["accel"], _USED * own["decel"]
        weight = float(self._table.plans["weight"][user])
        return Journey(top, *rates, 0.0, own["position"], own["speed"], boxes["end"][-1], weight=weight)

    def _conflicts(self, new: Collection[int]) -> Iterator[Conflict]:
        """Someone who follows a loose user by a profile gets a new one afterwards."""
        plans = self._table.plans
        for a, one in enumerate(self._loose):
            for b, other in enumerate(self.users[a + 1 :], a + 1):
                rules = self._rule(one, other), self._rule(other, one)
                if self._must_follow(one, other):
                    forced: int | None = 1
                elif self._must_follow(other, one):
                    forced = 0
                else:
                    forced = None if one in new or other in new else int(plans["rank"][other] < plans["rank"][one])
                adapts = forced == 0 and b >= len(self._loose) and not plans["tracked"][other]
                if not adapts and all(rule.clear > -inf for rule in (rules if forced is None else [rules[forced]])):
                    yield Conflict((a, b), rules, forced)

    def _must_follow(self, follower: int, leader: int) -> bool:
        links, terms = links_of(self._table, follower)
        return bool(((links["leader"] == leader) & (terms["kind"] != OPEN)).any())

    def _steps(self, leader: int, follower: int) -> Records:
        """Return the steps of all links of a pair, with the leader's progress counted as their position."""
        links, _ = links_of(self._table, follower)
        parts = [self._table.steps[link["first"] : link["after"]] for link in links[links["leader"] == leader]]
        steps = np.concatenate([self._table.steps[:0], *parts])
        its = self._state.users[leader]
        steps["passed"] -= its["progress"] - its["position"]
        return steps

    def _rule(self, leader: int, follower: int) -> Completed:
        """Return the completed hexagon around a pair's steps, widened by one step of the leader's."""
        steps = self._steps(leader, follower)
        if not len(steps):
            return Completed(inf, 0.0, -inf)
        lag = self._boxes(leader)["limit"].max() * self._clock.dt + ON_PLAN + _HAIR
        offset = float((steps["passed"] - steps["line"]).max())
        clear = float(steps["passed"].max() + lag)
        first = steps[steps["line"].argmin()]
        ahead, behind = self._state.users["position"][[leader, follower]]
        if first["following"] == first["line"] and first["passed"] - first["line"] < ahead - behind + COARSE:
            return Completed(-inf, min(offset, ahead - behind), clear)
        return Completed(float(first["line"]) - _HAIR, offset + lag, clear)

    def _add_limits(self, robot: int) -> None:
        """Keep the speed at both ends of every step that touches a stretch with a lower limit."""
        grid = self.grid
        journey = self.problem.journeys[robot]
        limits = self._boxes(self.users[robot])[["limit", "start", "end"]].tolist()
        for limit, row in groupby(limits, itemgetter(0)):
            boxes = list(row)
            if limit >= journey.max_speed:
                continue
            began = grid.passed(robot, boxes[0][1] - _HAIR)
            ended = grid.passed(robot, boxes[-1][2] + _HAIR)
            for k in range(1, grid.knots + 1):
                touches = began[min(k + 1, grid.knots)], negated(ended[k - 1])
                imply(grid.model, touches, [(grid.speed[robot][k], -1)], -limit)

    def _sight(self, robot: int, k: int, end: int) -> Sum:
        """Bound from above the furthest point that the driver must have clear, at one end of step k.

        That is where it would stop, after keeping its acceleration for its time headway.
        """
        if (robot, k, end) not in self._sights:
            grid, model, car = self.grid, self.grid.model, self._state.users[self.users[robot]]
            s, v, tau, decel = (grid.position[robot], grid.speed[robot], float(car["headway"]), float(car["decel"]))
            later = [(v[k + end], 1.0), (v[k + 1], tau / self._step), (v[k], -tau / self._step)]
            top = max(min(most(model, later), model.upper[v[k + end]] + tau * car["accel"]), 0.0)

            def way(speed: float) -> float:
                return speed * (tau + speed / decel) / 2

            rest = model.variable(way(top) if robot in self.problem.fixed else 0.0, way(top))
            if robot not in self.problem.fixed:
                for low, high in pairwise(np.linspace(0, top + 1e-6, ceil(top / _SECANT) + 2).tolist()):
                    slope = (way(high) - way(low)) / (high - low)
                    model.row([(rest, 1), *((x, -slope * c) for x, c in later)], lower=way(low) - slope * low - 1e-5)
            self._sights[robot, k, end] = [(s[k + end], -1.0), (v[k + end], -tau / 2), (rest, -1.0)]
        return self._sights[robot, k, end]

    def _add_headway(self, holds: Statement, leader: int, follower: int) -> None:
        """Keep what the follower must have clear behind the leader's stopping point, or short of the shared road."""
        steps = self._steps(self.users[leader], self.users[follower])
        steps = steps[steps["following"] == steps["line"]]
        if holds is False or not len(steps):
            return
        grid = self.grid
        model = grid.model
        joins = float(steps["line"].min()) + COARSE - _SAG
        spacing = float((steps["passed"] - steps["line"]).max()) - COARSE + _SAG
        decel = self._state.users["decel"][[self.users[leader], self.users[follower]]].max()
        left = grid.passed(leader, float(steps["passed"].max()))
        for k in range(grid.knots):
            if left[k] is True or model.lower[grid.position[follower][k]] > steps["line"].max():
                break
            short: Statement | None = None
            for end in (0, 1):
                sight, speed = self._sight(follower, k, end), grid.speed[leader][k + end]
                usual = self._runs[leader][k + end, SPEED] if leader < len(self._runs) else model.lower[speed]
                # A tangent bounds the leader's braking distance from below.
                terms = [*sight, (grid.position[leader][k + end], 1.0), (speed, usual / decel)]
                lower = spacing + usual * usual / (2 * decel)
                if least(model, terms) >= lower or least(model, sight) >= -joins:
                    continue
                if short is None:
                    possible = most(model, sight) >= -joins
                    short = Is(model.binary()) if possible and most(model, terms) >= lower else bool(possible)
                if k * self._step < _GRACE:
                    terms.append((model.variable(0, _SHORTFALL, cost=_PENALTY), 1.0))
                imply(model, [holds, negated(left[k]), negated(short)], terms, lower)
                imply(model, [holds, negated(left[k]), short], sight, -joins)

    def _forbid_cycles(self) -> None:
        plans = self._table.plans
        kept = list(enumerate(self.users))[len(self._loose) :]
        settled = [
            (a, b) for a, i in kept for b, j in kept if plans["rank"][i] < plans["rank"][j] and self._heeds(j, i)
        ]
        choices = {}
        for conflict, first in zip(self.problem.conflicts, self.grid.priorities, strict=True):
            if isinstance(first, Is):
                choices[conflict.robots] = first.variable
            else:
                settled.append(conflict.robots if first else conflict.robots[::-1])
        forbid_cycles(self.grid.model, len(self.users), settled, choices)

    def _heeds(self, follower: int, leader: int) -> bool:
        links, terms = links_of(self._table, follower)
        return bool(((links["leader"] == leader) & terms["heeded"]).any())
