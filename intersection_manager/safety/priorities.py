"""Which priorities can still change."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.safety.conflicts import NONE, bound
from intersection_manager.safety.motion import advance
from intersection_manager.safety.supervisor import keeps_clear, trailing_speed
from intersection_manager.safety.vehicles import Records

UNSAFE, TIGHT, ABLE = 0, 1, 2  # a follower cannot stay clear, can but not with its headway, or can


@compiled
def abilities(cars: Records, slots: Ints, rules: Ints, first: Flags, pool: Floats, dt: float, euler: bool) -> Ints:
    """Return at [a, b] how well vehicle b of `slots` could yield to a, even if a braked fully.

    Rules of pairs that have passed their collision set are dropped from `rules`.
    """
    states = np.empty((len(cars), 2))
    for i in slots:
        states[i, 0], states[i, 1] = cars[i].position, cars[i].speed
    result = np.empty((len(slots), len(slots)), np.int64)
    for i in slots:
        for j in slots:
            if (
                rules[i, j] != NONE
                and bound(pool, rules[i, j], cars[i].position) == inf
                and not (first[i, j] and first[j, i])
            ):
                rules[i, j] = rules[j, i] = NONE
    for b in range(len(slots)):
        car = cars[slots[b]]
        slower = max(car.speed - car.decel * dt, 0.0)
        there = car.position + advance(car.speed, slower, dt, euler)
        for a in range(len(slots)):
            i = slots[a]
            rule = rules[i, slots[b]]
            result[a, b] = ABLE
            if rule == NONE:
                continue
            if not keeps_clear(pool, rule, cars[i], states, i, car.speed < 0, there, slower, car.decel, dt, euler):
                result[a, b] = UNSAFE
            elif slower > trailing_speed(pool, rule, cars[i], states, i, car, car.position, car.speed, dt, euler):
                result[a, b] = TIGHT
    return result


def fixed_priorities(ability: Ints, first: Flags) -> Flags:
    """Return the priorities that must hold next, given the present ones in `first`.

    A priority stays if its leader could not yield. It turns round only if that makes an unsafe pair safe.
    Both priorities of a split pair stay.
    """
    turns = first & ~first.T & (ability == UNSAFE) & (ability.T != UNSAFE)
    return np.asarray((first & ~turns & ((ability.T != ABLE) | first.T)) | turns.T)


def with_leaders(chosen: Flags, first: Flags) -> Flags:
    """Return `chosen` together with everyone who goes before one of them, directly or not."""
    while True:
        grown = chosen | first[:, chosen].any(axis=1)
        if (grown == chosen).all():
            return chosen
        chosen = grown
