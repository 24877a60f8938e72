"""The paper's time-grid MILP (IV-B to IV-F), tightened.

It has the printed model's solutions, less those in its two holes. What each robot can reach fixes most
indicators and every big-M, and pairs share the indicators that remain.
"""

from collections.abc import Collection, Mapping, Sequence
from math import ceil, inf

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.collision_sets import Completed
from intersection_manager.planning.milp.implications import Is, Statement, Sum, forbid, imply, negated
from intersection_manager.planning.milp.models import Model
from intersection_manager.planning.problems import Journey, Problem, Trajectory


def entry_knot(journey: Journey, step: float) -> int:
    """Return the first knot at or after the entry. Until then the robot keeps its entry speed (b0)."""
    return ceil(journey.entry_time / step - 1e-9)


def extremes(journey: Journey, step: float, knots: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the lowest and highest position, then speed, that a robot can have at each knot."""
    elapsed = np.maximum(np.arange(knots + 1) - entry_knot(journey, step), 0) * step
    slow = np.maximum(journey.entry_speed - journey.max_decel * elapsed, 0)
    fast = np.minimum(journey.entry_speed + journey.max_accel * elapsed, journey.max_speed)
    start = journey.entry_position - journey.entry_speed * journey.entry_time  # (b2)
    low, high = (start + np.r_[0, np.cumsum(speed[1:] + speed[:-1])] * step / 2 for speed in (slow, fast))
    return low, high, slow, fast


class GridModel:
    """`deadlines` gives the knot by which each robot that is not fixed has left (b3).

    `reach` may bound a robot's position at each knot further. The conflicts in `closed` also keep their
    distance in the step in which the follower enters the ∥ part, where (s1) and (s2) bind too late.
    The cost is the weighted sum of exit steps, less the speed tie-break over `horizon` knots.
    """

    def __init__(
        self, problem: Problem, step: float, deadlines: Mapping[int, int], horizon: int, closed: Collection[int],
        reach: Mapping[int, Floats] | None = None,
    ) -> None:  # fmt: skip
        self.problem, self.step, self.model = problem, step, Model()
        self.knots = max(deadlines.values())
        self.position: list[list[int]] = []
        self.speed: list[list[int]] = []
        self._horizon = max(horizon, self.knots)
        self._passed: dict[tuple[int, float], list[Statement]] = {}
        self._entries = [entry_knot(journey, step) for journey in problem.journeys]
        for robot, journey in enumerate(problem.journeys):
            if robot in problem.fixed:
                position, speed = problem.fixed[robot].at(np.arange(self.knots + 1) * step)
                self._add_states(position, position, speed, speed)
            else:
                self._add_motion(robot, journey, deadlines[robot], (reach or {}).get(robot))
        self.priorities = [self._add_conflict(index, index in closed) for index in range(len(problem.conflicts))]

    def passed(self, robot: int, position: float) -> list[Statement]:
        """Return for each knot the statement that the robot is past `position`, as (h0) to (h3) define it."""
        if (robot, position) not in self._passed:
            journey, model = self.problem.journeys[robot], self.model
            states: list[Statement] = []
            for s in self.position[robot]:
                if position < journey.entry_position or model.lower[s] > position + 1e-9:
                    states.append(True)
                elif model.upper[s] < position - 1e-9:
                    states.append(False)
                else:
                    states.append(Is(model.binary()))
                    imply(model, [states[-1]], [(s, 1)], position)
                    imply(model, [negated(states[-1])], [(s, -1)], -position)
                    if len(states) > 1:
                        forbid(model, [states[-2], negated(states[-1])])
            self._passed[robot, position] = states
            if position < journey.exit_position and robot not in self.problem.fixed:
                # The rest of the way takes time, which ties these indicators to the cost.
                lag = ceil((journey.exit_position - position) / (journey.max_speed * self.step) - 1e-7) - 1
                for state, gone in zip(states, self.passed(robot, journey.exit_position)[lag:], strict=False):
                    if isinstance(state, Is):
                        forbid(model, [negated(state), gone])
        return self._passed[robot, position]

    def trajectory(self, values: Floats, robot: int) -> Trajectory:
        time = np.arange(self.knots + 1) * self.step
        return Trajectory(time, values[self.position[robot]], np.maximum(values[self.speed[robot]], 0))

    def choices(self, values: Floats) -> list[int]:
        """Return the index of the rule that holds in each conflict."""
        return [int(not k) if isinstance(k, bool) else int(values[k.variable] < 0.5) for k in self.priorities]

    def _add_states(self, low: Floats, high: Floats, slow: Floats, fast: Floats) -> None:
        for states, bounds in ((self.position, (low, high)), (self.speed, (slow, fast))):  # (b4), (b5)
            states.append([self.model.variable(*pair) for pair in np.column_stack(bounds).tolist()])

    def _extremes(self, journey: Journey) -> tuple[Floats, Floats, Floats, Floats]:
        return extremes(journey, self.step, self.knots)

    def _travel(self, robot: int, k: int) -> Sum:
        """Return the way covered in step k, less the way at constant acceleration."""
        s, v = self.position[robot], self.speed[robot]
        return [(s[k + 1], 1), (s[k], -1), (v[k], -self.step / 2), (v[k + 1], -self.step / 2)]

    def _add_step(self, robot: int, k: int) -> None:
        self.model.row(self._travel(robot, k), 0, 0)  # (k0)

    def _add_motion(self, robot: int, journey: Journey, deadline: int, reach: Floats | None) -> None:
        model, step = self.model, self.step
        low, high, slow, fast = self._extremes(journey)
        if reach is not None:
            high = np.maximum(np.minimum(high, reach[: self.knots + 1]), low)
        left = np.maximum(deadline - np.arange(self.knots + 1), 0) * step
        low = np.minimum(np.maximum(low, journey.exit_position - journey.max_speed * left), high)
        self._add_states(low, high, slow, fast)
        v = self.speed[robot]
        for k in range(self._entries[robot], self.knots):
            self._add_step(robot, k)
            model.row([(v[k + 1], 1), (v[k], -1)], -journey.max_decel * step, journey.max_accel * step)  # (k1), (k2)
        gone = self.passed(robot, journey.exit_position)
        forbid(model, [negated(gone[deadline])])  # (b3)
        for k, state in enumerate(gone):
            if state is not True:
                model.offset += journey.weight
            if isinstance(state, Is):
                model.cost[state.variable] -= journey.weight
            if journey.exit_speed is not None:  # (b1)
                for sign in (1, -1):
                    imply(model, [gone[min(k + 1, self.knots)]], [(v[k], sign)], sign * journey.exit_speed)
            model.cost[v[k]] -= journey.weight / (self._horizon * journey.max_speed)

    def _add_conflict(self, index: int, closed: bool) -> Statement:
        conflict = self.problem.conflicts[index]
        possible = [choice for choice in conflict.choices if self._possible(*conflict.sides(choice))]
        first: Statement = Is(self.model.binary()) if len(possible) == 2 else possible != [1]  # (h4)
        if not possible:
            forbid(self.model, [])
        for choice in possible:
            self._add_priority(negated(first) if choice else first, *conflict.sides(choice), closed)
        return first

    def _bounds(self, robot: int, upper: bool) -> Floats:
        first, bounds = self.position[robot][0], self.model.upper if upper else self.model.lower
        return np.maximum(bounds[first : first + self.knots + 1], self.problem.journeys[robot].entry_position)

    def _possible(self, leader: int, follower: int, rule: Completed) -> bool:
        excess = self._bounds(follower, upper=False) - rule.bound(self._bounds(leader, upper=True) + 1e-6)
        return not (excess[self._entries[follower] :] > 1e-6).any()

    def _add_priority(self, holds: Statement, leader: int, follower: int, rule: Completed, closed: bool) -> None:
        model, step = self.model, self.step
        ahead, behind = self._bounds(leader, upper=False), self._bounds(follower, upper=True)
        entry = self.problem.journeys[follower].entry_time
        for k in range(max(self._entries[follower] - 1, 0), self.knots):
            if ahead[k] >= rule.clear or behind[k + 1] <= rule.wait or (k + 1) * step < entry + 1e-9:
                continue
            inside: Sequence[Statement] = [True] * (self.knots + 1)
            if rule.wait > -inf:
                inside = self.passed(follower, rule.wait)
                if ahead[k] < rule.release:
                    forbid(model, [holds, negated(self.passed(leader, rule.release)[k]), inside[k + 1]])  # (s0)
            if rule.release >= rule.clear or ahead[k] - behind[min(k + 2, self.knots)] >= rule.offset:
                continue
            active = [holds, negated(self.passed(leader, rule.clear)[k])]
            if k >= self._entries[follower]:
                for lead in (self._lead(leader, follower, k + 1, time) for time in (0, step / 2)):  # (s1), (s2)
                    imply(model, [*active, inside[k]], lead[0], rule.offset - lead[1])
            if closed:
                share = max(entry / step - k, 0.0)  # a follower counts only from its entry
                points = self._outline(leader, follower, k)
                for a, b in ((share, share), (share, (1 + share) / 2), ((1 + share) / 2, 1.0), (1.0, 1.0)):
                    mix = (1 - a) * (1 - b), a + b - 2 * a * b, a * b
                    terms = [(x, w * c) for (part, _), w in zip(points, mix, strict=True) for x, c in part if w]
                    constant = sum(w * part for (_, part), w in zip(points, mix, strict=True))
                    imply(model, [*active, inside[k + 1]], terms, rule.offset - constant)

    def _outline(self, leader: int, follower: int, k: int) -> list[tuple[Sum, float]]:
        """Return the three control points of the lead in step k. It is a parabola, and lies within them."""
        return [self._lead(leader, follower, *point) for point in ((k, 0), (k, self.step / 2), (k + 1, 0))]

    def _lead(self, leader: int, follower: int, k: int, ahead: float) -> tuple[Sum, float]:
        """Return the leader's lead at knot k, carried `ahead` seconds on at constant speeds, and a constant."""
        terms, constant = [(self.position[follower][k], -1.0), (self.speed[follower][k], -ahead)], 0.0
        if k < self._entries[leader]:
            constant = self.problem.journeys[leader].entry_position
        else:
            terms += [(self.position[leader][k], 1.0), (self.speed[leader][k], ahead)]
        return [term for term in terms if term[1]], constant
