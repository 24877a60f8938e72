"""The time-grid MILP exactly as the paper prints it (IV-C to IV-F): the oracle, and the baseline for speed.

Each pair has its own indicators at every step, and every big-M comes from the variables' plain bounds.
"""

from math import inf

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.collision_sets import Completed
from intersection_manager.planning.milp.implications import Is, imply, negated
from intersection_manager.planning.milp.models import Model
from intersection_manager.planning.problems import Journey, Problem, Trajectory


class LiteralModel:
    """The cost is minus the paper's objective (2) with its speed tie-break, each robot at its weight."""

    def __init__(self, problem: Problem, step: float, knots: int) -> None:
        self.model, self.step, self.knots = Model(), step, knots
        self.position: list[list[int]] = []
        self.speed: list[list[int]] = []
        self._journeys = problem.journeys
        total = sum(journey.weight for journey in problem.journeys)
        for journey in problem.journeys:
            self._add_robot(journey, journey.weight / total)
        self._firsts = []
        for conflict in problem.conflicts:
            pi = self.model.binary(), self.model.binary()
            self.model.row([(pi[0], 1), (pi[1], 1)], 1, 1)  # (h4)
            if conflict.forced is not None:
                self.model.row([(pi[conflict.forced], 1)], 1, 1)
            for choice in (0, 1):
                self._add_safety(Is(pi[choice]), *conflict.sides(choice))
            self._firsts.append(pi[0])

    def trajectory(self, values: Floats, robot: int) -> Trajectory:
        """Return the knots up to the exit, after which the model lets a robot jump."""
        position, speed = values[self.position[robot]], np.maximum(values[self.speed[robot]], 0)
        count = int(np.argmax(position >= self._journeys[robot].exit_position - 1e-6)) + 1
        return Trajectory(np.arange(count) * self.step, position[:count], speed[:count])

    def choices(self, values: Floats) -> list[int]:
        return [int(values[first] < 0.5) for first in self._firsts]

    def _indicators(self, positions: list[int], threshold: float) -> list[Is]:
        """(h0) to (h3), and their like for each epsilon."""
        found = [Is(self.model.binary()) for _ in positions]
        for beyond, s in zip(found, positions, strict=True):
            imply(self.model, [negated(beyond)], [(s, -1)], -threshold)
            imply(self.model, [beyond], [(s, 1)], threshold)
        return found

    def _add_robot(self, journey: Journey, share: float) -> None:
        model, tau, knots = self.model, self.step, self.knots
        start = journey.entry_position - journey.entry_speed * journey.entry_time
        furthest = max(start + journey.max_speed * tau * knots, journey.exit_position)
        s = [model.variable(start, furthest) for _ in range(knots + 1)]
        v = [model.variable(0, journey.max_speed, -share / (knots * journey.max_speed)) for _ in s]  # (b5)
        mu, sigma = self._indicators(s, journey.entry_position), self._indicators(s, journey.exit_position)
        for gone in sigma:
            model.cost[gone.variable] = -share
        model.row([(s[0], 1)], start, start)  # (b2)
        model.row([(s[knots], 1)], lower=journey.exit_position)  # (b3)
        model.row([(v[0], 1)], journey.entry_speed, journey.entry_speed)  # (b4)
        for k in range(knots):
            inside = [negated(sigma[k])]
            for sign in (1, -1):
                imply(model, [negated(mu[k])], [(v[k + 1], sign)], sign * journey.entry_speed)  # (b0)
                if journey.exit_speed is not None:
                    imply(model, [sigma[k + 1]], [(v[k], sign)], sign * journey.exit_speed)  # (b1)
                moved = [(s[k + 1], sign), (s[k], -sign), (v[k + 1], -sign * tau / 2), (v[k], -sign * tau / 2)]
                imply(model, inside, moved, 0)  # (k0)
            imply(model, inside, [(v[k + 1], -1), (v[k], 1)], -journey.max_accel * tau)  # (k1)
            imply(model, inside, [(v[k + 1], 1), (v[k], -1)], -journey.max_decel * tau)  # (k2)
        self.position.append(s)
        self.speed.append(v)

    def _add_safety(self, pi: Is, i: int, j: int, rule: Completed) -> None:
        """Add (s0) to (s2) for the priority of i over j, with the epsilons that they read."""
        s, v, half = self.position, self.speed, self.step / 2
        wait = max(rule.wait, self._journeys[j].entry_position)
        if rule.wait > -inf:
            crossed, crossing = self._indicators(s[i], rule.release), self._indicators(s[j], wait)
            for k in range(self.knots):
                imply(self.model, [pi, negated(crossed[k])], [(crossing[k + 1].variable, -1)], 0)  # (s0)
        if rule.release < rule.clear:
            left, following = self._indicators(s[i], rule.clear), self._indicators(s[j], wait)
            for k in range(self.knots):
                active, lead = [pi, following[k], negated(left[k])], [(s[i][k + 1], 1.0), (s[j][k + 1], -1.0)]
                imply(self.model, active, lead, rule.offset)  # (s1)
                imply(self.model, active, [*lead, (v[i][k + 1], half), (v[j][k + 1], -half)], rule.offset)  # (s2)
