"""One window of the receding horizon as a time-grid MILP, with what road vehicles add to the paper's model."""

from itertools import pairwise
from math import ceil, inf, sqrt

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.collision_sets import Completed
from intersection_manager.planning.event.ordering_milp import forbid_cycles
from intersection_manager.planning.grid.model import GridModel
from intersection_manager.planning.milp.implications import Is, Statement, Sum, imply, least, most, negated
from intersection_manager.planning.problems import Conflict, Journey, Problem, Trajectory
from intersection_manager.safety.conflicts import CELL, NONE, Stretch, stretches, unpack
from intersection_manager.safety.supervisor import ON_PLAN, shares_road
from intersection_manager.safety.vehicles import Limit

_USED = 0.99  # share of each limit that a plan uses, so that rounding never takes a vehicle off it
_SAG = 0.4  # m that a headway can shrink between two knots
_GRACE = 2.0  # s in which a vehicle that arrives close behind another may regain its headway
_HAIR, _REACH = 0.01, 0.5  # m by which a plan keeps off a border, and may get ahead of the fastest run
_SHORTFALL, _PENALTY = 20.0, 5.0  # m of headway that may be missing within `_GRACE`, and the cost of each
_SECANT = 2.5  # m/s between the points that bound a braking distance from above


class Window:
    """Plans the vehicles at the slots `loose` around the plans of those at `kept`, within `allowance` seconds of delay.

    Pairs that `open_pairs` marks, by slot, may choose their priority. Robots are numbered loose first.
    """

    def __init__(
        self, schedule: Schedule, loose: list[int], kept: list[int], open_pairs: np.ndarray, stride: int,
        allowance: float,
    ) -> None:  # fmt: skip
        self._schedule, self.slots, self._step = schedule, loose + kept, stride * schedule.dt
        runs = {robot: schedule.runs[slot, ::stride] for robot, slot in enumerate(loose)}
        last = len(runs[0]) - 1
        self.earliest = {
            robot: int(np.searchsorted(run[:, 0], schedule.cars["end"][loose[robot]])) for robot, run in runs.items()
        }
        deadlines = {robot: min(knot + ceil(allowance / self._step), last) for robot, knot in self.earliest.items()}
        time = np.arange(schedule.plans.shape[1]) * schedule.dt
        fixed = {len(loose) + k: Trajectory(time, *schedule.plans[slot].T) for k, slot in enumerate(kept)}
        self._live = (schedule.rules != NONE).any(axis=2)
        self._first = (schedule.first & (schedule.rules != NONE)).any(axis=2)
        conflicts = [
            Conflict((a, b), (self._rule(i, j), self._rule(j, i)), None if open_pairs[i, j] else int(self._first[j, i]))
            for a, i in enumerate(loose)
            for b, j in enumerate(self.slots)
            if a < b and self._live[i, j]
        ]
        self.problem = Problem([self._journey(slot) for slot in self.slots], conflicts, fixed)
        reach = {robot: run[:, 0] + _REACH for robot, run in runs.items()}
        self.grid = GridModel(self.problem, self._step, deadlines, last, range(len(conflicts)), reach)
        self._speeds = {robot: run[:, 1] for robot, run in runs.items()}
        self._sights: dict[tuple[int, int, int], Sum] = {}
        for robot, slot in enumerate(loose):
            for limit in schedule.vehicles[slot].limits:
                self._add_limit(robot, limit)
            for position in self.grid.position[robot]:  # among equals, stay forward and leave room behind
                self.grid.model.cost[position] -= 1e-5
        for conflict, first in zip(conflicts, self.grid.priorities, strict=True):
            for holds, choice in ((first, 0), (negated(first), 1)):
                leader, follower, _ = conflict.sides(choice)
                for stretch in stretches(*(schedule.vehicles[self.slots[robot]] for robot in (leader, follower))):
                    self._add_headway(holds, leader, follower, stretch)
        self._forbid_cycles(len(loose))

    def _journey(self, slot: int) -> Journey:
        car = self._schedule.cars[slot]
        top, speed = float(car["top"]), float(car["speed"])
        rates = _USED * car["accel"], _USED * car["decel"]
        return Journey(
            max(top, speed), *rates, 0.0, car["position"], speed, car["end"], weight=1.0 + float(car["rank"])
        )

    def _rule(self, leader: int, follower: int) -> Completed:
        """Return the completed hexagon around a pair's rules, widened by the step that the supervisor keeps in hand."""
        schedule, rules = self._schedule, [rule for rule in self._schedule.rules[leader, follower] if rule != NONE]
        positions, bounds = np.hstack([unpack(schedule.pool, rule) for rule in rules])
        ahead, behind = schedule.cars["position"][[leader, follower]]
        lag = float(schedule.cars["top"][leader]) * schedule.dt + ON_PLAN + _HAIR
        offset, clear = float((positions + CELL - bounds).max()), float(positions.max()) + CELL + lag
        if any(shares_road(schedule.pool, rule, behind) for rule in rules):
            return Completed(-inf, min(offset, ahead - behind), clear)
        return Completed(float(bounds.min()) - _HAIR, offset + lag, clear)

    def _add_limit(self, robot: int, limit: Limit) -> None:
        """Keep the speed at both ends of every step that touches a stretch with a limit."""
        grid, (start, until, speed) = self.grid, limit
        if until < start:  # a point to pass slowly enough to stop by `start`
            start, speed = until, sqrt(2 * self.problem.journeys[robot].max_decel * (start - until))
        if until <= self.problem.journeys[robot].entry_position or speed == 0:
            return
        began, ended = grid.passed(robot, start - _HAIR), grid.passed(robot, until + _HAIR)
        for k in range(1, grid.knots + 1):
            touches = began[min(k + 1, grid.knots)], negated(ended[k - 1])
            imply(grid.model, touches, [(grid.speed[robot][k], -1)], -speed)

    def _sight(self, robot: int, k: int, end: int) -> Sum:
        """Bound from above the furthest point that the driver must have clear, at one end of step k.

        That is where it would stop, after keeping its acceleration for its time headway.
        """
        if (robot, k, end) not in self._sights:
            grid, model, car = self.grid, self.grid.model, self._schedule.cars[self.slots[robot]]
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

    def _add_headway(self, holds: Statement, leader: int, follower: int, stretch: Stretch) -> None:
        """Keep what the follower must have clear behind the leader's stopping point, or short of the shared road."""
        if holds is False:
            return
        grid, model, (joins, leaves, shift) = self.grid, self.grid.model, stretch
        ahead, behind = self._schedule.cars[[self.slots[leader], self.slots[follower]]]
        spacing, decel = (ahead["length"] + behind["min_gap"] - shift + _SAG, max(ahead["decel"], behind["decel"]))
        left = grid.passed(leader, float(leaves + ahead["length"]))
        for k in range(grid.knots):
            if left[k] is True or model.lower[grid.position[follower][k]] > min(behind["end"], leaves + shift):
                break
            short: Statement | None = None
            for end in (0, 1):
                sight, speed = self._sight(follower, k, end), grid.speed[leader][k + end]
                usual = self._speeds[leader][k + end] if leader in self._speeds else model.lower[speed]
                # A tangent bounds the leader's braking distance from below.
                terms = [*sight, (grid.position[leader][k + end], 1.0), (speed, usual / decel)]
                lower = spacing + usual * usual / (2 * decel)
                if least(model, terms) >= lower or least(model, sight) >= spacing - joins:
                    continue
                if short is None:
                    possible = most(model, sight) >= spacing - joins
                    short = Is(model.binary()) if possible and most(model, terms) >= lower else bool(possible)
                if k * self._step < _GRACE:
                    terms.append((model.variable(0, _SHORTFALL, cost=_PENALTY), 1.0))
                imply(model, [holds, negated(left[k]), negated(short)], terms, lower)
                imply(model, [holds, negated(left[k]), short], sight, spacing - joins)

    def _forbid_cycles(self, loose: int) -> None:
        kept = list(enumerate(self.slots))[loose:]
        settled = [(a, b) for a, i in kept for b, j in kept if self._first[i, j]]
        choices = {}
        for conflict, first in zip(self.problem.conflicts, self.grid.priorities, strict=True):
            if isinstance(first, Is):
                choices[conflict.robots] = first.variable
            else:
                settled.append(conflict.robots if first else conflict.robots[::-1])
        forbid_cycles(self.grid.model, len(self.slots), settled, choices)

    def profile(self, values: Floats, robot: int) -> Floats:
        """Return a solved trajectory as position and speed at each simulation step."""
        schedule = self._schedule
        position, speed = self.grid.trajectory(values, robot).at(np.arange(schedule.plans.shape[1]) * schedule.dt)
        if schedule.euler:
            position = position[0] + np.r_[0, np.cumsum(speed[1:])] * schedule.dt
        return np.column_stack([position, speed])
