"""Reduces an instance to a problem: collision sets, their hexagons and their completion (paper IV-A)."""

from dataclasses import replace
from functools import cache
from itertools import combinations
from math import inf

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.geometry.collision_sets import CollisionSet, Completed, Hexagon, collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, Sweep, sweep
from intersection_manager.geometry.paths import Path
from intersection_manager.planning.instances import Instance, Robot
from intersection_manager.planning.problems import Conflict, Journey, Problem

_CELLS_IN_A_BODY = 25
_MOST_CELLS = 20_000


class Reduction:
    """`problem` numbers robots as the instance does. Each collision set is computed once for its paths and sizes."""

    def __init__(self, instance: Instance) -> None:
        self.instance, robots = instance, instance.robots
        self.paths = {robot.path: Path(instance.paths[robot.path]) for robot in robots}
        exits = [self.paths[robot.path].length + robot.length for robot in robots]
        self._cell = max(min(0.2, min(robot.length for robot in robots) / _CELLS_IN_A_BODY), max(exits) / _MOST_CELLS)
        self._sweep, self._components = cache(self._sweep_of), cache(self._components_of)
        journeys = [
            Journey(
                *(robot.max_speed, robot.max_accel, robot.max_decel, robot.entry_time, robot.entry_position),
                *(robot.entry_speed, end, robot.exit_speed, robot.weight),
            )
            for robot, end in zip(robots, exits, strict=True)
        ]
        kinds: dict[tuple[str, Footprint, float], int] = {}
        kind = [kinds.setdefault((robot.path, robot.body, robot.entry_position), len(kinds)) for robot in robots]
        rules: dict[tuple[int, int], list[tuple[Completed, Completed]]] = {}
        conflicts = []
        for i, j in combinations(range(len(robots)), 2):
            pair = (i, j) if kind[i] <= kind[j] else (j, i)
            key = kind[pair[0]], kind[pair[1]]
            if key not in rules:
                rules[key] = [self._rules(each.hexagon(), *pair, exits) for each in self.components(*pair)]
            conflicts += [Conflict(pair, both, None, number) for number, both in enumerate(rules[key])]
        self.problem = Problem(journeys, self._forced(conflicts))

    def components(self, first: int, second: int) -> list[CollisionSet]:
        """Return the components of a pair's collision set, beyond where the two robots enter."""
        one, other = self.instance.robots[first], self.instance.robots[second]
        whole = self._components(one.path, one.body, other.path, other.body)
        return [part for each in whole if (part := each.cropped(one.entry_position, other.entry_position))]

    def _sweep_of(self, name: str, body: Footprint) -> Sweep:
        return sweep([Leg(self.paths[name], 0, self.paths[name].length + body.length)], body, self._cell)

    def _components_of(self, path: str, body: Footprint, other_path: str, other_body: Footprint) -> list[CollisionSet]:
        found = collision_set(self._sweep(path, body), self._sweep(other_path, other_body))
        return found.components() if found else []

    def _rules(self, hexagon: Hexagon, i: int, j: int, exits: list[float]) -> tuple[Completed, Completed]:
        one, other = self.instance.robots[i], self.instance.robots[j]
        return self._rule(hexagon, one, other, exits[i]), self._rule(hexagon.swapped(), other, one, exits[j])

    def _rule(self, hexagon: Hexagon, leader: Robot, follower: Robot, exit_position: float) -> Completed:
        rule, distance = hexagon.completed(), self.instance.following_distance
        starts = [self.paths[robot.path].at([0, self._cell]) for robot in (leader, follower)]
        if hexagon.second_min <= follower.entry_position:  # it enters inside the set, so there is no ⊥ part
            rule = replace(rule, wait=-inf)
        if hexagon.first_min <= leader.entry_position + leader.length and np.abs(starts[0] - starts[1]).max() < 1e-6:
            rule = replace(rule, offset=max(rule.offset, leader.length + distance))
        elif hexagon.first_max - hexagon.second_min - hexagon.lead_max > leader.length:  # they go on together
            rule = replace(rule, offset=rule.offset + max(distance - self._cell, 0))  # the hexagon has a cell to spare
        return replace(rule, clear=min(rule.clear, exit_position))

    def _forced(self, conflicts: list[Conflict]) -> list[Conflict]:
        """Apply the instance's priorities. Both orders of one conflict give two copies of it, which no plan meets."""
        index = {robot.id: k for k, robot in enumerate(self.instance.robots)}
        forced: dict[Conflict, set[int]] = {}
        for first, second, *component in self.instance.priorities:
            own = along([each for each in conflicts if {*each.robots} == {index[first], index[second]}], index[first])
            if component and component[0] >= len(own):
                raise InputError(
                    f"priorities names component {component[0]} of robots {first!r} and {second!r}, "
                    f"whose collision set has {len(own)}. Number them from 0."
                )
            for conflict in [own[component[0]]] if component else own:
                forced.setdefault(conflict, set()).add(conflict.robots.index(index[first]))
        return [
            replace(each, forced=k) if k is not None else each for each in conflicts for k in forced.get(each, [None])
        ]


def along(conflicts: list[Conflict], robot: int) -> list[Conflict]:
    """Sort one pair's conflicts as `robot` meets them."""
    return sorted(conflicts, key=lambda each: each.rules[1 - each.robots.index(robot)].wait)
