"""The event-time model: each priority as a few links between the times at which two robots pass two points.

A robot's time at a position is that of its fastest run plus a delay, which can only grow along the path.
That much is true of every trajectory, so it is a relaxation. Keeping the delay constant through all of a
robot's conflicts, which then pass at a known speed, is a restriction.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints
from intersection_manager.planning.kinematics import fastest
from intersection_manager.planning.milp.implications import Is, Statement, forbid, imply, negated
from intersection_manager.planning.milp.models import Model
from intersection_manager.planning.problems import Problem

_HAIR = 1e-7  # m; a follower leaves a point just after a leader has reached it


@dataclass(frozen=True)
class Delays:
    """For each robot, the positions from which its delay changes, and its delay from each on."""

    positions: list[Floats]
    values: list[Floats]

    def at(self, robots: Ints, positions: Floats) -> Floats:
        span = 2 * max(float(np.abs(positions).max(initial=0)), *(each[-1] for each in self.positions)) + 4
        keys = np.concatenate([robot * span + each for robot, each in enumerate(self.positions)])
        return np.concatenate(self.values)[np.searchsorted(keys, robots * span + positions, side="right") - 1]

    @property
    def final(self) -> Floats:
        return np.array([each[-1] for each in self.values])


class Events:
    """Arrays are indexed by conflict, then choice of priority, then link.

    A link says that the follower's delay at `behind` is at least the leader's at `ahead` plus `gap`, and at
    most `room`. `rigid_from` is where each robot's conflicts begin. One robot follows another at three
    links; `dense` takes many, for a tighter and slower relaxation.
    """

    def __init__(self, problem: Problem, *, dense: bool = False) -> None:
        self.problem, journeys = problem, problem.journeys
        self.runs = [problem.fixed.get(robot) or fastest(journey) for robot, journey in enumerate(journeys)]
        self.exits = np.array([run.reaches(each.exit_position) for run, each in zip(self.runs, journeys, strict=True)])
        start, speed, entry, decel, self.weights = np.array(
            [(each.entry_position, each.entry_speed, each.entry_time, each.max_decel, each.weight) for each in journeys]
        ).T
        self.least = float(np.average(self.exits - entry, weights=self.weights))
        self.leader: Ints = np.array([each.robots for each in problem.conflicts], np.int64).reshape(-1, 2)
        self.follower: Ints = self.leader[:, ::-1]
        rules = [[(rule.wait, rule.offset, rule.clear) for rule in each.rules] for each in problem.conflicts]
        wait, offset, clear = np.array(rules).reshape(-1, 2, 3).transpose(2, 0, 1)
        i, j = self.leader, self.follower

        first = np.minimum(np.maximum(np.maximum(wait, start[j]) + offset, start[i]), clear)
        samples = 49 if dense else 17
        ahead = np.linspace(first, clear, samples, axis=-1)
        behind = np.maximum(ahead - offset[..., None], np.maximum(wait, start[j])[..., None])
        gap = self.times(i, ahead) - self.times(j, behind)
        spare = (speed**2)[j][..., None] - 2 * decel[j][..., None] * (behind - start[j][..., None])
        last = (entry[j] + speed[j] / decel[j])[..., None] - np.sqrt(np.maximum(spare, 0)) / decel[j][..., None]
        room = np.where(spare > 0, np.maximum(last - self.times(j, behind), 0), inf)
        room[np.isin(j, list(problem.fixed))] = 0
        # A follower that enters inside the set needs the leader far enough along by then.
        appears = (wait == -inf) & (first > start[i] + 1e-9)
        room[appears, 0], behind[appears, 0] = 0, -1.0
        gap[clear <= start[i]] = -inf

        self.possible: Flags = np.asarray((gap <= room + 1e-7).all(axis=-1))
        for index, conflict in enumerate(problem.conflicts):
            if conflict.forced is not None:
                self.possible[index, 1 - conflict.forced] = False
        worst = gap.argmax(axis=-1)
        picks = np.stack([np.zeros_like(worst), worst, np.full_like(worst, samples - 1)], axis=-1)
        if dense:
            picks = np.broadcast_to(np.arange(samples), gap.shape)
        columns = ahead, behind + _HAIR, gap, room
        self.ahead, self.behind, self.gap, self.room = (np.take_along_axis(each, picks, axis=-1) for each in columns)
        self.rigid_from = np.where(speed == 0, start, [each.exit_position for each in journeys])
        np.minimum.at(self.rigid_from, j[wait > -inf], wait[wait > -inf])

    def times(self, robots: Ints, positions: Floats) -> Floats:
        """Return when the fastest runs pass `positions`, which has further axes than `robots`."""
        result = np.empty(positions.shape)
        for robot, run in enumerate(self.runs):
            end = self.problem.journeys[robot].exit_position
            result[robots == robot] = run.times(np.minimum(positions[robots == robot], end))
        return result

    def no_delays(self) -> Delays:
        return Delays([np.array([-2.0]) for _ in self.runs], [np.zeros(1) for _ in self.runs])

    def shortfall(self, delays: Delays) -> Floats:
        """Return, for each conflict and choice, by how many seconds `delays` miss it."""
        needed = delays.at(self.leader[..., None], self.ahead) + self.gap
        given = np.minimum(delays.at(self.follower[..., None], self.behind), self.room)
        return np.where(self.possible, (needed - given).max(axis=-1), inf)

    def cost(self, delays: Delays) -> float:
        """Return the weighted mean sojourn time."""
        return self.least + float(np.average(delays.final, weights=self.weights))


class EventModel:
    """The MILP for the conflicts at `indices`. Its cost is their robots' share of the mean delay."""

    def __init__(self, events: Events, indices: list[int], *, rigid: bool) -> None:
        self.model = model = Model()
        usable = events.possible[indices]
        # No robot need wait for longer than all links together.
        longest = float(np.where(usable[..., None], events.gap[indices], 0).clip(0).max(axis=1).sum()) + 1
        behind = events.behind[indices]
        if rigid:
            behind = np.minimum(behind, events.rigid_from[events.follower[indices]][..., None] - _HAIR * (behind > 0))
        self.nodes: dict[int, tuple[Floats, list[int]]] = {}
        for robot in np.unique(events.leader[indices]).tolist():
            points = np.unique(np.append(behind[usable & (events.follower[indices] == robot)], -2.0))
            top = 0.0 if robot in events.problem.fixed else longest
            variables = [model.variable(0, top if point > -0.5 else 0.0, 1e-9) for point in points]
            model.cost[variables[-1]] = events.weights[robot] / events.weights.sum()
            for earlier, later in pairwise(variables):
                model.row([(later, 1), (earlier, -1)], lower=0)
            self.nodes[robot] = points, variables
        self.firsts: list[Statement] = []
        for place, index in enumerate(indices):
            first: Statement = Is(model.binary()) if usable[place].all() else bool(usable[place, 0])
            self.firsts.append(first)
            if not usable[place].any():
                forbid(model, [])
            for choice in np.flatnonzero(usable[place]).tolist():
                holds, links = [negated(first) if choice else first], dict[tuple[int, int | None], float]()
                for ahead, at, gap, room in zip(
                    events.ahead[index, choice],
                    behind[place, choice],
                    events.gap[index, choice],
                    events.room[index, choice],
                    strict=True,
                ):
                    leader = self._node(events.leader[index, choice], ahead)
                    for key, least in (
                        ((leader, self._node(events.follower[index, choice], at)), gap),
                        ((leader, None), gap - room),
                    ):
                        links[key] = max(links.get(key, -inf), least)
                for (leader, follower), least in links.items():
                    terms = [(leader, -1.0), *([] if follower is None else [(follower, 1.0)])]
                    imply(model, holds, terms, least - 1e-9)

    def write(self, values: Floats, delays: Delays) -> None:
        """Put a solution's delays into `delays`."""
        for robot, (points, variables) in self.nodes.items():
            delays.positions[robot], delays.values[robot] = points, np.maximum.accumulate(values[variables].clip(0))

    def _node(self, robot: int, position: float) -> int:
        points, variables = self.nodes[robot]
        return variables[int(points.searchsorted(position, side="right")) - 1]
