"""What each priority asks of the follower, computed once for each pair of paths and sizes."""

from dataclasses import replace
from math import inf

import numpy as np

from intersection_manager.compiled import Floats, compiled
from intersection_manager.geometry.collision_sets import CollisionSet, collision_set
from intersection_manager.geometry.footprints import Footprint, Sweep, sweep
from intersection_manager.safety.vehicles import LanePath, Vehicle

CELL = 0.25  # m of path in one cell of a collision set
MARGIN = 0.05  # m added to every side of a footprint
STOP_LINE = 1.5  # m before a junction at which a vehicle waits for people
_CORNER = 12.0  # m into a junction within which a vehicle is still on its first corner
NONE = -1
_CAPACITY = 12_000_000  # numbers kept before the store starts afresh

Kind = tuple[LanePath, Footprint, float]
Stretch = tuple[float, float, float]


class Conflicts:
    """Rules, stored end to end in `pool` for compiled loops. A rule is known by its index there.

    A rule holds, in order: the leader's first cell, the number of cells, the number of stretches, the
    stretches, and the staircase that bounds the follower for each of those cells. A stretch is road that
    both use: the leader's position where it joins, where it leaves, and the follower's position less the
    leader's at one point of that road.
    """

    def __init__(self) -> None:
        self.pool: Floats = np.empty(1 << 16)
        self._used = 0
        self._sweeps: dict[tuple[LanePath, Footprint], Sweep] = {}
        self._rules: dict[tuple[Kind, Kind], tuple[int, int]] = {}

    @property
    def full(self) -> bool:
        return self._used > _CAPACITY or len(self._sweeps) > 1000

    def between(self, one: Vehicle, other: Vehicle) -> tuple[int, int]:
        """Return the rule for `one` leading and the rule for `other` leading, both NONE without conflict."""
        if one.walks and other.walks:
            return NONE, NONE
        key = (one.path, one.footprint, one.min_gap), (other.path, other.footprint, other.min_gap)
        rules = self._rules.get(key)
        if rules is None:
            found = self.collision_set(one, other)
            if found and (one.walks or other.walks):
                found = _from_stop_line(found, one, other)
            rules = (NONE, NONE)
            if found:
                rules = (
                    self._store(found, True, one, other, stretches(one, other)),
                    self._store(found, False, other, one, stretches(other, one)),
                )
            self._rules[key], self._rules[key[1], key[0]] = rules, rules[::-1]
        return rules

    def remaining(self, one: Vehicle, other: Vehicle, at: float, other_at: float) -> list[CollisionSet]:
        """Return the connected parts of the collision set that are still ahead of two vehicles at these positions."""
        found = self.collision_set(one, other).cropped(at, other_at)
        return found.components() if found else []

    def rule(self, parts: list[CollisionSet], one: Vehicle, other: Vehicle, *, first_leads: bool) -> int:
        """Return the rule for one priority in some `parts` of the set of `one` and `other`."""
        if not parts:
            return NONE
        found = CollisionSet(CELL, np.vstack([part.runs for part in parts]))
        # Cells must not make a vehicle that stands at exactly its gap look unable to follow.
        one, other = (replace(each, min_gap=max(each.min_gap - 2 * CELL, 0)) for each in (one, other))
        leader, follower = (one, other) if first_leads else (other, one)
        shared = [each for each in stretches(leader, follower) if _within(found, first_leads, leader, follower, each)]
        return self._store(found, first_leads, leader, follower, shared)

    def collision_set(self, one: Vehicle, other: Vehicle) -> CollisionSet:
        return collision_set(self.sweep(one), self.sweep(other))

    def sweep(self, vehicle: Vehicle) -> Sweep:
        key = vehicle.path, vehicle.footprint
        if key not in self._sweeps:
            self._sweeps[key] = sweep(vehicle.path.legs, vehicle.footprint, CELL, MARGIN)
        return self._sweeps[key]

    def _store(
        self, found: CollisionSet, first_leads: bool, leader: Vehicle, follower: Vehicle, shared: list[Stretch]
    ) -> int:
        steps = found.staircase(first_leads, int(leader.path.end / CELL) + 1)
        positions, length = np.arange(len(steps)) * CELL, leader.footprint.length
        for joins, leaves, shift in shared:
            behind = np.maximum(positions, joins) + shift - length - follower.min_gap
            steps = np.where(positions < leaves + length, np.minimum(steps, behind), steps)
        first = max(int(np.searchsorted(steps, steps[0], side="right")) - 1, 0)
        steps = steps[first : np.searchsorted(steps, inf)]
        rule = np.r_[first, len(steps), len(shared), np.ravel(shared), steps]
        if self._used + len(rule) > len(self.pool):
            self.pool = np.resize(self.pool, 2 * (self._used + len(rule)))
        self.pool[self._used : self._used + len(rule)] = rule
        self._used += len(rule)
        return self._used - len(rule)


def stretches(leader: Vehicle, follower: Vehicle) -> list[Stretch]:
    """Return the stretches of road on which `follower` would drive behind `leader`."""
    found: list[Stretch] = []
    for ahead in leader.path.spans:
        for behind in follower.path.spans:
            if ahead.lane != behind.lane:
                continue
            shift = behind.origin - ahead.origin
            # A vehicle may be anywhere on its first lane, also before its path begins.
            own, theirs = (span.start or min(span.origin, 0.0) for span in (ahead, behind))
            joins, leaves = max(own, theirs - shift), min(ahead.end, behind.end - shift)
            if joins > leaves + leader.footprint.length + follower.min_gap:
                continue
            if found and abs(found[-1][2] - shift) < 1e-6 and joins <= found[-1][1] + 1e-6:
                found[-1] = found[-1][0], max(leaves, found[-1][1]), shift
                continue
            if ahead.start == behind.start == 0:
                joins = -inf
            elif theirs - shift > own + 1e-6:  # it may drive right up to its own lane change
                joins += leader.footprint.length + follower.min_gap
            found.append((joins, leaves, shift))
    return found


def _from_stop_line(found: CollisionSet, one: Vehicle, other: Vehicle) -> CollisionSet:
    """Make a vehicle wait for a walker before the junction, if it would otherwise stand on their next crossing."""
    runs, vehicle = found.runs.copy(), other if one.walks else one
    begins = runs[:, 1 if one.walks else 0].min()
    for zone in vehicle.zones:
        line = int((zone.entry - STOP_LINE) / CELL)
        if line < begins < (zone.entry + vehicle.footprint.length + _CORNER) / CELL:
            if one.walks:
                runs[:, 1] = line
            else:
                runs = np.vstack([(line, runs[:, 1].min(), runs[:, 2].max()), runs])
            break
    return CollisionSet(CELL, runs)


def _within(found: CollisionSet, first_leads: bool, leader: Vehicle, follower: Vehicle, stretch: Stretch) -> bool:
    """Say whether `found` holds a place where the two would meet on `stretch`."""
    joins, leaves, shift = stretch
    row, low, high = found.runs.T * CELL
    (ahead_low, ahead_high), (behind_low, behind_high) = ((row, row), (low, high))[:: 1 if first_leads else -1]
    on_it = (ahead_high > joins - 1) & (ahead_low < leaves + leader.footprint.length) & (behind_low < leaves + shift)
    least, most = behind_low - ahead_high - shift, behind_high - ahead_low - shift
    return bool((on_it & (most > -leader.footprint.length - 1) & (least < follower.footprint.length + 1)).any())


def unpack(pool: Floats, rule: int) -> tuple[Floats, Floats]:
    """Return a rule's staircase: where each of the leader's cells begins, and the follower's bound in it."""
    first, cells, shared = pool[rule : rule + 3].astype(int)
    start = rule + 3 + 3 * shared
    return (first + np.arange(cells)) * CELL, pool[start : start + cells]


@compiled
def bound(pool: Floats, rule: int, leader: float) -> float:
    """Return the furthest position that the follower may have while the leader is at `leader`."""
    index = max(int(leader / CELL) - int(pool[rule]), 0)
    if index >= pool[rule + 1]:
        return inf
    return float(pool[rule + 3 + 3 * int(pool[rule + 2]) + index])
