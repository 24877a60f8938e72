"""Finds a safe place in the order for a vehicle that would join a schedule. Asking changes no schedule."""

import numpy as np

from intersection_manager.compiled import Flags, Ints
from intersection_manager.control.schedule import Offer, Schedule
from intersection_manager.safety.conflicts import COMPONENTS, NONE
from intersection_manager.safety.priorities import abilities, drop_passed, fixed_priorities, split, with_leaders
from intersection_manager.safety.supervisor import ABLE, UNSAFE
from intersection_manager.safety.vehicles import RECORD, Vehicle, record

_HALVINGS = 8  # of the range in which a departure speed is sought, which leaves about 0.05 m/s


def offer(
    schedule: Schedule, vehicle: Vehicle, position: float, speed: float, *, departs: bool = False, instead: int = -1
) -> Offer:
    """Return the latest place that is safe. One that `departs` gets a lower speed if none is safe at its own.

    `instead` is a slot that it would give up for this one.
    """
    found = [schedule.conflicts.between(vehicle, schedule.vehicles[slot]) for slot in schedule.order.tolist()]
    rules = np.array(found, np.int64).reshape(-1, 2, COMPONENTS).transpose(1, 0, 2).copy()
    if all(each[0][0] == NONE for each in found):  # it meets nobody
        return Offer(vehicle, position, float(speed), rules, np.zeros(rules.shape[1:], bool), ABLE, [], False)
    pairs, stays = _Pairs(schedule, vehicle, position, speed, rules), schedule.order != instead
    pairs.rules[:, ~stays] = NONE
    able = pairs.cropped()
    if able[1].min() == ABLE:  # it can yield to all
        return Offer(vehicle, position, float(speed), pairs.rules, np.zeros(rules.shape[1:], bool), ABLE, [], False)
    if departs and (able[1] != ABLE).any():
        pairs.slow_down(able.min(axis=2))
        able = pairs.cropped()
    leading, following = able.min(axis=2)
    leads = np.repeat((leading > following)[:, None], COMPONENTS, axis=1)
    for other in np.flatnonzero((np.maximum(leading, following) == UNSAFE) & ~pairs.others["human"]):
        leads[other] = split(pairs.own[0], pairs.others[other], pairs.rules[:, other], able[:, other], schedule.pool)
    kept = np.where(leads, able[0], able[1]).min(axis=1)
    unsafe, before, after = kept == UNSAFE, (~leads & (able[0] != ABLE)).any(axis=1), leads.any(axis=1)
    cyclic = bool(after.any() and (with_leaders(before, schedule.fixed() & stays[:, None]) & after).any())
    if cyclic and vehicle.walks:
        leads[:] = False
    verdict = kept.min(initial=ABLE), schedule.order[unsafe].tolist(), cyclic
    return Offer(vehicle, position, float(pairs.own["speed"][0]), pairs.rules, leads, *verdict)


class _Pairs:
    """A newcomer with each member. Arrays are indexed by its leading or following, the member and the component."""

    def __init__(self, schedule: Schedule, vehicle: Vehicle, position: float, speed: float, rules: Ints) -> None:
        self._schedule, self._vehicle, self.rules = schedule, vehicle, rules
        self.own, self.others = np.array([record(vehicle, position, speed)], RECORD), schedule.cars.take(schedule.order)

    def abilities(self) -> Ints:
        pool, motion = self._schedule.pool, (self._schedule.dt, self._schedule.euler)
        leading, following = self.rules[0].reshape(1, -1, COMPONENTS), self.rules[1].reshape(-1, 1, COMPONENTS)
        drop_passed(self.own["position"].copy(), leading, following, pool)
        drop_passed(self.others["position"] - self.others["doubt"], following, leading, pool)
        ahead = abilities(self.own, self.others, leading, pool, *motion)[0]
        return np.array([ahead, abilities(self.others, self.own, following, pool, *motion)[:, 0]])

    def cropped(self) -> Ints:
        """Where no priority is safe, leave out the cells that either has passed. Return the abilities after that."""
        able = self.abilities()
        if able[1].min() > UNSAFE:
            return able
        hopeless = np.flatnonzero((able.min(axis=2).max(axis=0) == UNSAFE) & ~self.others["human"])
        for other in hopeless:
            at = self.own["position"][0], self.others["position"][other]
            member = self._schedule.vehicles[int(self._schedule.order[other])]
            self.rules[:, other] = self._schedule.conflicts.remaining(self._vehicle, member, *at)
        return self.abilities() if len(hopeless) else able

    def slow_down(self, able: Ints) -> None:
        """Lower the speed until it can yield to all that it cannot go before, and to their leaders."""

        def yields(speed: float) -> Flags:
            self.own["speed"] = speed
            return np.asarray(self.abilities()[1].min(axis=1) == ABLE)

        low, high = 0.0, float(self.own["speed"][0])
        fixed = fixed_priorities(self._schedule.abilities(), self._schedule.priorities())
        stubborn = with_leaders(able[0] != ABLE, fixed) & yields(0.0)  # slowing cannot help against the others
        if not yields(high)[stubborn].all():
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if yields(middle)[stubborn].all() else (low, middle)
            self.own["speed"] = low
