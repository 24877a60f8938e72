"""Speed profiles for given priorities and given times at which each conflict changes hands, as one LP."""

from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.planning.milp.models import Effort, Model
from intersection_manager.planning.milp.solvers import Solver
from intersection_manager.planning.problems import Problem, Trajectory

_MOST_KNOTS = 80
_INTRUSION = 1e3  # cost of a metre inside a collision set, in seconds of delay
_FORWARD = 1e-5  # reward for each metre and second: among equals, stay forward and leave room behind


@dataclass(frozen=True)
class Timing:
    """When each conflict's leader passes its release and its clear position, and when each robot leaves."""

    released: Floats
    cleared: Floats
    exits: Floats


@dataclass(frozen=True)
class Profiles:
    """`short` is how far each robot is from its exit at the time that it was given; negative if beyond."""

    trajectories: list[Trajectory]
    short: Floats


class ProfileProgram:
    """Every row that ties two robots is elastic, so a solution shows which times to move. Check it before use.

    With `capped`, no robot with an exit speed passes its exit before its time.
    """

    def __init__(
        self, problem: Problem, runs: list[Trajectory], choices: list[int], timing: Timing, *, capped: bool
    ) -> None:
        self._problem, self.model = problem, Model()
        self._knots: list[Floats] = []
        self._position: list[Ints] = []
        self._speed: list[Ints] = []
        end = max(timing.exits.max(), timing.cleared.max(initial=0)) + 1
        for robot, run in enumerate(runs):
            self._add_robot(robot, run, float(timing.exits[robot]), end, capped)
        sides = [conflict.sides(choice) for conflict, choice in zip(problem.conflicts, choices, strict=True)]
        if not sides:
            return
        leaders, followers = np.array([side[:2] for side in sides]).T
        wait, release, clear = np.array([(rule.wait, rule.release, rule.clear) for *_, rule in sides]).T
        entries = np.array([journey.entry_time for journey in problem.journeys])
        near = np.zeros(len(sides), bool)  # the follower would be past its waiting point soon after the leader clears
        for robot, (run, journey) in enumerate(zip(runs, problem.journeys, strict=True)):
            own = followers == robot
            near[own] = run.times(np.minimum(wait[own], journey.exit_position)) < timing.cleared[own] + 0.5
            delay = timing.exits[robot] - run.reaches(journey.exit_position)
            # Far from binding, it is enough to wait until the leader has cleared the whole set.
            ample = own & (wait > -inf)
            ample[own] &= run.times(np.minimum(wait[own], journey.exit_position)) + delay > timing.cleared[own] + 1
            timing_of = np.where(ample, timing.cleared, timing.released)
            held = own & near & (wait > -inf)
            self._bound(robot, timing_of[held], wait[held], -1, _INTRUSION)
            for index in np.flatnonzero(own & near & ~ample & (release < clear)).tolist():
                since = max(timing.released[index], entries[robot])
                self._follow(leaders[index], robot, since, timing.cleared[index], sides[index][2].offset)
        for robot, journey in enumerate(problem.journeys):
            own = near & (leaders == robot)
            passing = np.concatenate([release[own], clear[own]])
            times = np.concatenate([timing.released[own], timing.cleared[own]])
            ahead = passing > journey.entry_position
            self._bound(robot, times[ahead], passing[ahead], 1, 10 / journey.max_speed)

    def solve(self, solver: Solver) -> Profiles | None:
        solution = solver.solve(self.model, Effort())
        if not solution.found:
            return None
        trajectories, short = [], []
        for robot, journey in enumerate(self._problem.journeys):
            time, speed = self._knots[robot][:-1], solution.values[self._speed[robot][:-1]].clip(0, journey.max_speed)
            ways = np.diff(time) * (speed[1:] + speed[:-1]) / 2
            position = solution.values[self._position[robot][0]] + np.r_[0, np.cumsum(ways)]
            short.append(journey.exit_position - position[-1])
            if short[-1] > 1e-5 and speed[-1] > 1e-3:
                time, speed = np.append(time, time[-1] + short[-1] / speed[-1]), np.append(speed, speed[-1])
                position = np.append(position, journey.exit_position)
            whole = Trajectory(time, position, speed).between(journey.entry_time, journey.exit_position)
            trajectories.append(self._problem.fixed.get(robot, whole))
        return Profiles(trajectories, np.array(short))

    def _add_robot(self, robot: int, run: Trajectory, leaves: float, end: float, capped: bool) -> None:
        model, journey = self.model, self._problem.journeys[robot]
        if robot in self._problem.fixed:
            time = np.append(run.time, max(end, run.time[-1] + 1))
            s, v = (model.variables(state, state, 0 * state) for state in run.at(time))
        else:
            time = np.append(_knots(run, leaves, journey.max_speed / max(journey.max_accel, journey.max_decel)), end)
            spans, count = np.diff(time), len(time)
            low = np.full((2, count), [[journey.entry_position], [0.0]])
            high = np.full((2, count), [[inf], [journey.max_speed]])
            low[:, 0] = high[:, 0] = journey.entry_position, journey.entry_speed
            if journey.exit_speed is not None:
                low[1, -2] = high[1, -2] = journey.exit_speed
                high[0, -2] = journey.exit_position if capped else inf
            cost = np.zeros((2, count))
            cost[0, 1:-1] = -_FORWARD * spans[:-1]
            cost[0, -2] -= journey.weight / journey.max_speed
            s, v = (model.variables(low[k], high[k], cost[k]) for k in (0, 1))
            one, zero = np.ones(count - 1), np.zeros(count - 1)
            ends = np.column_stack([s[1:], s[:-1], v[1:], v[:-1]])
            model.rows(ends, np.column_stack([one, -one, -spans / 2, -spans / 2]), zero, zero)
            spans[-1] = 0  # after its time it keeps its speed
            model.rows(ends[:, 2:], np.column_stack([one, -one]), -journey.max_decel * spans, journey.max_accel * spans)
        self._knots.append(time)
        self._position.append(s)
        self._speed.append(v)

    def _at(self, robot: int, times: Floats, within: Floats) -> tuple[Ints, Floats]:
        """Return the columns and coefficients of the position at `times`, on the pieces that hold `within`."""
        knots = self._knots[robot]
        k = (np.searchsorted(knots, within, side="right") - 1).clip(0, len(knots) - 2)
        elapsed = np.maximum(times - knots[k], 0)
        bend = elapsed**2 / (2 * (knots[k + 1] - knots[k]))
        columns = np.column_stack([self._position[robot][k], self._speed[robot][k], self._speed[robot][k + 1]])
        return columns, np.column_stack([np.ones(len(k)), elapsed - bend, bend])

    def _elastic(self, columns: Ints, values: Floats, lower: Floats, price: float) -> None:
        count = len(lower)
        slack = self.model.variables(np.zeros(count), np.full(count, inf), np.full(count, price))
        upper = np.full(count, inf)
        self.model.rows(np.column_stack([columns, slack]), np.column_stack([values, np.ones(count)]), lower, upper)

    def _bound(self, robot: int, times: Floats, positions: Floats, sign: int, price: float) -> None:
        """Ask the robot to be past `positions` at `times`, or with a negative `sign` before them."""
        if len(times):
            columns, values = self._at(robot, times, times)
            self._elastic(columns, sign * values, sign * positions, price)

    def _follow(self, leader: int, follower: int, start: float, end: float, offset: float) -> None:
        """Keep the offset at each piece's ends and at the point where their tangents meet, hence throughout."""
        if end <= start:
            return
        both = np.concatenate([self._knots[leader], self._knots[follower], [start, end]])
        times = np.unique(np.clip(both, start, end))
        middle = (times[1:] + times[:-1]) / 2
        parts = []
        for robot, sign in ((leader, 1), (follower, -1)):
            moments = times[:-1], middle, times[1:]
            (columns, left), (_, centre), (_, right) = (self._at(robot, at, middle) for at in moments)
            # The gap's slope is continuous, so the inner ends lie between the tangent points.
            weights = sign * np.vstack([left[:1], 2 * centre - (left + right) / 2, right[-1:]])
            parts.append((np.vstack([columns[:1], columns, columns[-1:]]), weights))
        columns, values = (np.hstack(each) for each in zip(*parts, strict=True))
        self._elastic(columns, values, np.full(len(columns), offset), _INTRUSION)


def _knots(run: Trajectory, leaves: float, ramp: float) -> Floats:
    """Return even knots from the entry until `leaves`, with the corners of the fastest run, delayed or not."""
    start, delay = run.time[0], leaves - run.time[-1]
    count = min(ceil((leaves - start) / min(ramp / 6, 1.0)), _MOST_KNOTS)
    kept = np.array([start, leaves])
    for extra, apart in ((run.time, 1e-4), (run.time + delay, 1e-4), (np.linspace(start, leaves, count + 1), 0.02)):
        distinct = np.abs(extra[:, None] - kept).min(axis=1) > apart
        kept = np.append(kept, extra[distinct & (extra > start) & (extra < leaves)])
    return np.sort(kept)
