"""The vehicles of one region: their states, priorities and plans."""

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints
from intersection_manager.control.profiles import plan_profiles
from intersection_manager.planning.event.ordering import respecting
from intersection_manager.safety.conflicts import NONE, Conflicts
from intersection_manager.safety.priorities import UNSAFE, abilities, fixed_priorities, with_leaders
from intersection_manager.safety.supervisor import supervise
from intersection_manager.safety.vehicles import RECORD, Records, Vehicle, record

HORIZON = 40.0  # s that a plan looks ahead, beyond the planning period


class Schedule:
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
        self.cut: Flags = np.empty((0, 0), bool)  # pairs whose rules cover only what was still ahead of them
        self.trimmed: set[tuple[object, ...]] = set()  # pairs, with their positions, that were last untangled

    @property
    def pool(self) -> Floats:
        return self.conflicts.pool

    @property
    def split(self) -> bool:
        """Whether any pair has a different priority in each of two conflicts."""
        first = self.priorities()
        return bool((first & first.T).any())

    def enrol(self, vehicle: Vehicle, position: float, speed: float) -> int:
        """Put a vehicle at the end of the order, without a plan, and return its slot. `seating.seat` does the rest."""
        if not self._free:
            self._grow()
        slot, others = self._free.pop(), self.order
        self.cars[slot] = record(vehicle, position, speed)
        self.first[slot, :] = self.first[:, slot] = self.cut[slot, :] = self.cut[:, slot] = False
        self.first[others, slot] = True
        self.rules[slot, slot] = NONE
        self.vehicles[slot] = vehicle
        self.relate(slot, others)
        self.order = np.append(others, slot)
        return slot

    def remove(self, slot: int) -> None:
        del self.vehicles[slot]
        self.order = self.order[self.order != slot]
        self._free.append(slot)

    def abilities(self) -> Ints:
        return abilities(self.cars, self.order, self.rules, self.first, self.pool, self.dt, self.euler)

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
        """Give new profiles to `slots`, in the schedule's order."""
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

    def relate(self, slot: int, others: Ints) -> None:
        vehicle = self.vehicles[slot]
        rules = [self.conflicts.between(vehicle, self.vehicles[other]) for other in others.tolist()]
        if rules:
            self.rules[slot, others], self.rules[others, slot] = zip(*rules, strict=True)

    def _grow(self) -> None:
        size = len(self.cars)
        extra = max(size, 16)
        self.cars = np.concatenate([self.cars, np.zeros(extra, RECORD)], dtype=RECORD)
        self.rules = np.pad(self.rules, (0, extra), constant_values=NONE)
        self.first, self.cut = np.pad(self.first, (0, extra)), np.pad(self.cut, (0, extra))
        self.plans = np.pad(self.plans, ((0, extra), (0, 0), (0, 0)))
        self.revisions = np.pad(self.revisions, (0, extra))
        self.runs = np.zeros_like(self.plans)
        self._free = list(range(size + extra - 1, size - 1, -1))
