"""The vehicles of one region: their states, priorities and plans."""

from itertools import compress

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints
from intersection_manager.control.conflicts import CELL, NONE, Conflicts, bound
from intersection_manager.control.priorities import ABLE, UNSAFE, abilities, fixed_priorities, with_leaders
from intersection_manager.control.profiles import plan_profiles
from intersection_manager.control.supervisor import supervise
from intersection_manager.control.vehicles import RECORD, Records, Vehicle, record
from intersection_manager.geometry.collision_sets import CollisionSet
from intersection_manager.planning.ordering import respecting

HORIZON = 40.0  # s that a plan looks ahead, beyond the planning period


def _hopeless(ability: Ints) -> Flags:
    """Return with whom the newest vehicle has no safe priority."""
    return np.asarray((ability[:-1, -1] == UNSAFE) & (ability[-1, :-1] == UNSAFE))


def _worst(ability: Ints) -> int:
    """Return how well the newest vehicle fares with the hardest of the others, given the better priority."""
    return int(np.maximum(ability[:-1, -1], ability[-1, :-1]).min(initial=ABLE))


class Fleet:
    """Each vehicle has a slot, which indexes `cars`, `plans` and both axes of `rules` and `first`.

    `order` lists the slots in use, so that priorities point forwards. `first[i, j]` says that i goes before j.
    A split pair meets twice and each goes first once, so `first` holds both ways, each with its own rule.
    `plans[i, step]` is the planned position and speed for the present. Methods that take or return a
    matrix index it by place in `order`.
    """

    def __init__(self, dt: float, period: float, *, euler: bool = False, nominal: bool = False) -> None:
        self.dt, self.euler, self.nominal = dt, euler, nominal
        self.vehicles: dict[int, Vehicle] = {}
        self.order: Ints = np.empty(0, np.int64)
        self.step = 0
        self.conflicts = Conflicts()
        self.cars: Records = np.zeros(0, RECORD)
        self.rules: Ints = np.empty((0, 0), np.int64)
        self.first: Flags = np.empty((0, 0), bool)
        self.plans: Floats = np.empty((0, round((HORIZON + period) / dt) + 2, 2))
        self.revisions: Ints = np.empty(0, np.int64)  # how often each slot has had a holding profile
        self.runs: Floats = self.plans.copy()
        self._free: list[int] = []
        self._cut: Flags = np.empty((0, 0), bool)  # pairs whose rules cover only what was still ahead of them
        self._trimmed: set[tuple[object, ...]] = set()

    @property
    def pool(self) -> Floats:
        return self.conflicts.pool

    @property
    def split(self) -> bool:
        """Whether any pair has a different priority in each of two conflicts."""
        first = self.priorities()
        return bool((first & first.T).any())

    def add(
        self, vehicle: Vehicle, position: float, speed: float, *, departs: bool = False, leeway: float = 0.0
    ) -> tuple[int, list[int]]:
        """Take in a vehicle, as late in the order as it can safely go, and give it a plan.

        One that `departs` just now gets a lower speed if no place in the order is safe at its own. If no speed
        is safe, it moves forwards by up to `leeway`.
        Return its slot, and the slots of those with whom neither priority is safe.
        """
        if self.conflicts.full:
            self._forget()
        if not self._free:
            self._grow()
        slot, others = self._free.pop(), self.order
        self.cars[slot] = record(vehicle, position, speed)
        self.first[slot, :] = self.first[:, slot] = self._cut[slot, :] = self._cut[:, slot] = False
        self.first[others, slot] = True
        self.rules[slot, slot] = NONE
        self.vehicles[slot] = vehicle
        self._relate(slot, others)
        self.order = np.append(others, slot)

        ability = self.abilities()
        if position > 0 and len(tangled := others[_hopeless(ability)]):
            for other in tangled.tolist():
                self._trim(slot, other, split=False)
            ability = self.abilities()
        if departs and (ability[:-1, -1] != ABLE).any():
            ability = self._slow_down(slot, ability)
        if leeway > 0 and _worst(ability) < ABLE:
            ability = self._move_up(slot, leeway)
        if len(tangled := others[_hopeless(ability)]):
            for other in tangled.tolist():
                self._trim(slot, other, split=True)
            ability = self.abilities()
        following, leading = ability[:-1, -1], ability[-1, :-1]
        both = self.first[others, slot] & self.first[slot, others]
        unsafe = others[
            np.where(both, np.minimum(following, leading), np.maximum(following, leading)) == UNSAFE
        ].tolist()
        passed = others[(leading > following) & ~both].tolist()
        passed += [
            other
            for other in others[_hopeless(ability) & ~both].tolist()
            if self._overrun(slot, other) < self._overrun(other, slot)
        ]
        self.first[passed, slot], self.first[slot, passed] = False, True
        if self.first[slot, others].any():
            fixed, kept = self.fixed(ability)
            kept[-1] = False
            self.reorder(np.arange(len(self.order)), fixed)
            self.plan(np.setdiff1d(self.order, np.append(others, slot)[kept]))
        else:
            self.plan(self.order[-1:])
        return slot, unsafe

    def remove(self, slot: int) -> None:
        del self.vehicles[slot]
        self.order = self.order[self.order != slot]
        self._free.append(slot)

    def abilities(self) -> Ints:
        return abilities(self.cars, self.order, self.rules, self.first, self.pool, self.dt, self.euler)

    def touches(self, slot: int, position: float) -> bool:
        """Say whether a member would overlap another if it were at `position`."""
        for other in self.order[self.order != slot].tolist():
            row, low, high = self.conflicts.collision_set(self.vehicles[slot], self.vehicles[other]).runs.T
            cell = self.cars["position"][other] // CELL
            if ((row == position // CELL) & (low <= cell) & (cell <= high)).any():
                return True
        return False

    def held_up(self) -> Flags:
        """Return who cannot go now, whatever their priority."""
        return np.asarray((self.cars["blocked"] | self.cars["stalled"] | (self.cars["barrier"] < np.inf))[self.order])

    def priorities(self) -> Flags:
        """Return who goes before whom, among the pairs that still conflict."""
        pairs = self.order[:, None], self.order
        return np.asarray(self.first[pairs] & (self.rules[pairs] != NONE))

    def fixed(self, ability: Ints) -> tuple[Flags, Flags]:
        """Return the priorities that cannot change, and the vehicles whose plans others count on."""
        first = self.priorities()
        kept = np.zeros(len(first), bool)
        if self.nominal:
            kept = with_leaders(self.cars["trusted"][self.order] & (first & (ability == UNSAFE)).any(axis=1), first)
        promised = first & kept[:, None]
        return (fixed_priorities(ability, first) & ~promised.T) | promised, kept & self.cars["trusted"][self.order]

    def reorder(self, wish: Ints, fixed: Flags) -> Flags:
        """Follow the order `wish` as far as `fixed` allows. Return `fixed` as indexed by the new order."""
        places = respecting(fixed, wish)
        self.order, fixed = self.order[places], fixed[places[:, None], places]
        rank = np.arange(len(places))
        self.first[self.order[:, None], self.order] = ((rank[:, None] < rank) & ~fixed.T) | fixed
        return fixed

    def rewind(self) -> None:
        """Make the present the first step of every plan."""
        if self.step:
            moved = self.plans[self.order, self.step :]
            self.plans[self.order, : -self.step] = moved
            self.plans[self.order, -self.step :] = moved[:, -1:]
        self.step = 0

    def plan(self, slots: Ints) -> None:
        """Give new profiles to `slots`, in the fleet's order."""
        chosen = np.zeros(len(self.cars), bool)
        chosen[slots] = True
        self.revisions[slots] += 1
        plan_profiles(
            self.cars,
            self.order[chosen[self.order]],
            self.order,
            self.rules,
            self.first,
            self.pool,
            self.plans,
            self.step,
            True,
            self.nominal,
            self.dt,
            self.euler,
        )

    def planned(self, slot: int, steps: int) -> tuple[float, float]:
        """Return a member's planned position and speed so many steps from now."""
        position, speed = self.plans[slot, min(self.step + steps, self.plans.shape[1] - 1)].tolist()
        return position, speed

    def supervised(self, wanted: Floats) -> Floats:
        """Return the safe speeds closest to `wanted`, which follows `order`."""
        return supervise(
            self.cars, self.order, self.rules, self.first, self.pool, self.plans, self.step, wanted, self.dt, self.euler
        )

    def untangle(self) -> None:
        """Free those who wait only because one priority covers conflicts that are past, or that are far apart."""
        first, cars = self.priorities(), self.cars[self.order]
        stuck = (cars["stalled"] | (cars["barrier"] < np.inf)) & (cars["speed"] == 0)
        backwards = np.asarray(np.tril(first).any(axis=1))
        known, self._trimmed = self._trimmed, set()
        if not (stuck.any() or backwards.any()):
            return
        fixed = fixed_priorities(self.abilities(), self.priorities())
        circling = with_leaders(backwards, fixed) & with_leaders(backwards, fixed.T)
        circle = fixed & circling & circling[:, None]
        for a, b in np.argwhere((circle & ~np.tril(circle.T)) | (fixed & stuck[:, None] & ~circle)).tolist():
            one, other = int(self.order[a]), int(self.order[b])
            state = (self.vehicles[one].id, self.vehicles[other].id, *(cars["position"][[a, b]] // 1).tolist())
            self._trimmed.add(state)
            if state not in known:
                self._trim(one, other, split=circle[a, b])

    def _trim(self, one: int, other: int, *, split: bool) -> None:
        """Drop the conflicts that either has passed. With `split`, each of the rest gets its own priority."""
        pair, (at, other_at) = (self.vehicles[one], self.vehicles[other]), self.cars["position"][[one, other]]
        ones = others = parts = self.conflicts.remaining(*pair, at, other_at)
        before = self.first[one, other], self.first[other, one]
        if parts and (all(before) or (split and len(parts) > 1)):
            leads = [self._leads(one, other, part) for part in parts]
            self.first[one, other], self.first[other, one] = any(leads), not all(leads)
            if any(leads) and not all(leads):
                ones, others = list(compress(parts, leads)), list(compress(parts, np.logical_not(leads)))
        self.rules[one, other] = self.conflicts.rule(ones, *pair, first_leads=True)
        self.rules[other, one] = self.conflicts.rule(others, *pair, first_leads=False)
        self._cut[one, other] = self._cut[other, one] = True

    def _leads(self, one: int, other: int, part: CollisionSet) -> bool:
        """Say whether `one` should go first in `part`: it has to, or else it is the nearer."""
        pair, slots = (self.vehicles[one], self.vehicles[other]), np.array([one, other])
        self.rules[one, other] = self.conflicts.rule([part], *pair, first_leads=True)
        self.rules[other, one] = self.conflicts.rule([part], *pair, first_leads=False)
        ability = abilities(self.cars, slots, self.rules, self.first, self.pool, self.dt, self.euler)
        if ability[0, 1] != ability[1, 0]:
            return bool(ability[0, 1] > ability[1, 0])
        if ability[0, 1] == UNSAFE:
            return self._overrun(one, other) < self._overrun(other, one)
        ways = part.runs[:, :2].min(axis=0) * CELL - self.cars["position"][slots]
        return bool(ways[0] <= ways[1])

    def _slow_down(self, slot: int, ability: Ints) -> Ints:
        """Lower the newest vehicle's speed until it can yield to all that it cannot go before."""
        stubborn = with_leaders(ability[-1] != ABLE, fixed_priorities(ability, self.priorities()))
        if (ability[stubborn, -1] == ABLE).all():
            return ability
        speeds = self.cars["speed"]
        low, high, speeds[slot] = 0.0, float(speeds[slot]), 0.0
        stubborn &= self.abilities()[:, -1] == ABLE  # slowing cannot help against the others
        speeds[slot] = high
        if (ability[stubborn, -1] == ABLE).all():
            return ability
        for _ in range(8):
            speeds[slot] = (low + high) / 2
            low, high = (speeds[slot], high) if (self.abilities()[stubborn, -1] == ABLE).all() else (low, speeds[slot])
        speeds[slot] = low
        return self.abilities()

    def _move_up(self, slot: int, leeway: float) -> Ints:
        """Move the newest vehicle to the first place within `leeway` where its priorities are as safe as they get."""
        car, ability = self.cars[slot], self.abilities()
        start, tangled = float(car["position"]), self.order[:-1][_hopeless(ability)].tolist()
        best = _worst(ability), start, self.rules.copy()
        for shift in np.arange(1.0, leeway):
            car["position"] = start + shift
            for other in tangled:
                self._trim(slot, other, split=False)
            if (worst := _worst(self.abilities())) > best[0]:
                best = worst, start + shift, self.rules.copy()
            if worst == ABLE:
                break
        _, car["position"], self.rules = best
        return self.abilities()

    def _overrun(self, leader: int, follower: int) -> float:
        """Return how far the follower is, and would stop, beyond where it may be."""
        total = 0.0
        for braking in (0, 1):
            ahead, behind = (
                car["position"] + braking * car["speed"] ** 2 / (2 * car["decel"])
                for car in self.cars[[leader, follower]]
            )
            total += max(behind - bound(self.pool, self.rules[leader, follower], ahead), 0.0)
        return total - 1e-3 * float(self.cars["position"][leader])

    def _relate(self, slot: int, others: Ints) -> None:
        vehicle = self.vehicles[slot]
        rules = [self.conflicts.between(vehicle, self.vehicles[other]) for other in others.tolist()]
        if rules:
            self.rules[slot, others], self.rules[others, slot] = zip(*rules, strict=True)

    def _forget(self) -> None:
        """Drop the rules of vehicles long gone, so that memory stays level."""
        self.conflicts = Conflicts()
        for slot in self.order.tolist():
            self._relate(slot, self.order[self.rules[slot, self.order] != NONE])
        for one, other in np.argwhere(np.triu(self._cut & (self.rules != NONE))).tolist():
            if one in self.vehicles and other in self.vehicles:
                self._trim(one, other, split=False)

    def _grow(self) -> None:
        size = len(self.cars)
        extra = max(size, 16)
        self.cars = np.concatenate([self.cars, np.zeros(extra, RECORD)], dtype=RECORD)
        self.rules = np.pad(self.rules, (0, extra), constant_values=NONE)
        self.first, self._cut = np.pad(self.first, (0, extra)), np.pad(self._cut, (0, extra))
        self.plans = np.pad(self.plans, ((0, extra), (0, 0), (0, 0)))
        self.revisions = np.pad(self.revisions, (0, extra))
        self.runs = np.zeros_like(self.plans)
        self._free = list(range(size + extra - 1, size - 1, -1))
