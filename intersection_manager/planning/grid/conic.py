"""The paper's second-order cone extension (IV-E): within a step, acceleration need not be constant.

The printed cones let a robot exceed its top speed or roll backwards between knots. Here each step has a
highest and a lowest speed of its own, within the robot's limits, which gives the exact reachable set.
"""

from functools import cached_property

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.planning.grid.model import GridModel
from intersection_manager.planning.milp.implications import Sum, imply
from intersection_manager.planning.milp.models import Terms
from intersection_manager.planning.problems import Journey, Trajectory


class ConicModel(GridModel):
    """In each step a robot gains or loses ground against constant acceleration, and does so monotonically.

    Following distances hold against the worst of both, so they hold between knots too.
    """

    @cached_property
    def _drift(self) -> dict[tuple[int, int], tuple[int, int]]:
        """The variables for the gain and the loss, by robot and step."""
        return {}

    def trajectory(self, values: Floats, robot: int) -> Trajectory:
        knots, journey = super().trajectory(values, robot), self.problem.journeys[robot]
        time, speed = [knots.time[:1]], [knots.speed[:1]]
        for k in range(self.knots):
            way = knots.position[k + 1] - knots.position[k]
            times, speeds = _shape(journey, self.step, knots.speed[k], knots.speed[k + 1], way)
            time.append(knots.time[k] + times[1:])
            speed.append(speeds[1:])
        t, v = np.concatenate(time), np.concatenate(speed)
        return Trajectory(t, knots.position[0] + np.r_[0, np.cumsum(np.diff(t) * (v[1:] + v[:-1]) / 2)], v)

    def _extremes(self, journey: Journey) -> tuple[Floats, Floats, Floats, Floats]:
        low, high, slow, fast = super()._extremes(journey)
        # Reaching top speed, or rest, within a step beats constant acceleration by at most this much.
        free = (fast > slow) * self.step**2 / 8
        return low - journey.max_decel * free, high + journey.max_accel * free, slow, fast

    def _add_step(self, robot: int, k: int) -> None:
        model, tau, journey = self.model, self.step, self.problem.journeys[robot]
        a, b, s, v = journey.max_accel, journey.max_decel, self.position[robot], self.speed[robot]
        gain, loss = (model.variable(0, (a + b) * tau**2 / 8) for _ in range(2))
        self._drift[robot, k] = gain, loss
        model.row([*self._travel(robot, k), (gain, -1), (loss, 1)], 0, 0)
        # The tie-break rewards speed at the knots, and must not be had by dawdling between them.
        model.cost[loss] = journey.weight / (self._horizon * journey.max_speed * tau)
        model.cost[gain] = -model.cost[loss]
        for sign, first, second in ((1, a, b), (-1, b, a)):
            extreme = model.variable(0, journey.max_speed)
            squares: list[tuple[float, Terms]] = []
            for end, rate in ((v[k], first), (v[k + 1], second)):
                change = model.variable(0, rate * tau)
                model.row([(change, 1), (extreme, -sign), (end, sign)], 0, 0)
                squares.append((1 / (2 * rate), [(change, 1.0)]))
            model.cone([(extreme, sign * tau), (s[k + 1], -sign), (s[k], sign)], squares)
        if journey.exit_speed is not None:  # the exit speed holds throughout the step of the exit
            imply(model, [self.passed(robot, journey.exit_position)[k + 1]], [(gain, -1), (loss, -1)], 0)

    def _outline(self, leader: int, follower: int, k: int) -> list[tuple[Sum, float]]:
        ahead, behind = self._drift.get((leader, k), ()), self._drift.get((follower, k), ())
        orders = (ahead, behind), (behind, ahead)
        early, late = ([(each, -1.0) for each in (*one[1:], *other[:1])] for one, other in orders)
        points = super()._outline(leader, follower, k)
        return [([*terms, *worst], rest) for (terms, rest), worst in zip(points, (early, early, late), strict=True)]


def _shape(journey: Journey, tau: float, start: float, end: float, way: float) -> tuple[Floats, Floats]:
    """Return the times and speeds of a step that covers `way`: a blend of the even and the most extreme profile."""
    a, b, extra = journey.max_accel, journey.max_decel, way - (start + end) * tau / 2
    if abs(extra) < 1e-7:
        return np.array([0, tau]), np.array([start, end])
    first, second = (a, -b) if extra > 0 else (-b, a)
    turn = min(max(start + first * (end - start - second * tau) / (first - second), 0), journey.max_speed)
    inner = [time for time in ((turn - start) / first, tau - (end - turn) / second) if 1e-6 < time < tau - 1e-6]
    times = np.array([0, *inner[: 1 if np.ptp(inner or [0]) < 1e-6 else 2], tau])
    even = start + (end - start) * times / tau
    bulge = np.r_[0, turn - even[1:-1], 0]
    most = np.trapezoid(bulge, times)
    return times, even + bulge * (min(extra / most, 1.0) if most * extra > 0 else 0.0)
