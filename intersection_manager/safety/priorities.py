"""Which priorities can still change. Arrays are indexed by leader, follower and component."""

from itertools import product
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, inner
from intersection_manager.safety.conflicts import COMPONENTS, NONE, bound
from intersection_manager.safety.humans import following, lets_pass
from intersection_manager.safety.supervisor import ABLE, UNSAFE, ability
from intersection_manager.safety.vehicles import Record, Records

_TIE = 1e-3  # m of overrun for each metre that a leader has come, so that of two equals the further goes first


@compiled
def abilities(leaders: Records, followers: Records, rules: Ints, pool: Floats, dt: float, euler: bool) -> Ints:
    """Return how well each follower could yield to each leader in each component, even if that braked fully."""
    result, state = np.full(rules.shape, ABLE), np.empty((1, 2))
    for a in range(len(leaders)):
        for b in range(len(followers)):
            for k in range(COMPONENTS):
                if rules[a, b, k] != NONE:
                    result[a, b, k] = _ability(pool, rules[a, b, k], leaders[a], followers[b], state, dt, euler)
    return result


@compiled
def least_abilities(cars: Records, slots: Ints, rules: Ints, pool: Floats, dt: float, euler: bool) -> Ints:
    """Return the least of those over the components, for each pair of `slots`."""
    result, state = np.empty((len(slots), len(slots)), np.int64), np.empty((1, 2))
    for a in range(len(slots)):
        for b in range(len(slots)):
            i, j, result[a, b] = slots[a], slots[b], ABLE
            for k in range(COMPONENTS):
                if rules[i, j, k] != NONE:
                    result[a, b] = min(result[a, b], _ability(pool, rules[i, j, k], cars[i], cars[j], state, dt, euler))
    return result


@inner
def _ability(pool: Floats, rule: int, leader: Record, follower: Record, state: Floats, dt: float, euler: bool) -> int:
    state[0, 0], state[0, 1] = leader.position, leader.speed
    if follower.human:
        return ABLE if lets_pass(pool, rule, leader, follower, state, euler) else UNSAFE
    able = ability(pool, rule, leader, state, 0, follower, dt, euler)
    return following(pool, rule, leader, follower, able) if leader.human else able


@compiled
def in_force(slots: Ints, rules: Ints, first: Flags) -> Flags:
    """Return for each pair of `slots` whether the first goes before the second in any component."""
    found = np.empty((len(slots), len(slots)), np.bool_)
    for a in range(len(slots)):
        for b in range(len(slots)):
            found[a, b] = False
            for k in range(COMPONENTS):
                found[a, b] |= first[slots[a], slots[b], k] and rules[slots[a], slots[b], k] != NONE
    return found


@inner
def drop_passed(positions: Floats, rules: Ints, reverse: Ints, pool: Floats) -> None:
    """Drop from both `rules` and their `reverse` each component that its leader, at `positions`, has passed."""
    for a in range(rules.shape[0]):
        for b in range(rules.shape[1]):
            for k in range(COMPONENTS):
                if rules[a, b, k] != NONE and bound(pool, rules[a, b, k], positions[a]) == inf:
                    rules[a, b, k] = reverse[b, a, k] = NONE


def split(one: Record, other: Record, rules: Ints, able: Ints, pool: Floats) -> Flags:
    """Return in which components `one` goes first, deciding each by itself but so that neither waits for good.

    `rules` and `able` hold the rules and the follower's abilities with `one` leading, and then with `other` leading.
    Someone on foot can stop at once, so they give way throughout, and vehicles heed their body as an obstacle.
    """
    if one["walks"] or other["walks"]:
        return np.full(COMPONENTS, other["walks"])
    live = rules[0] != NONE
    wished = np.array([live[k] and _goes_first(one, other, rules[:, k], able[:, k], pool) for k in range(COMPONENTS)])
    choices = (np.array(each) & live for each in product((False, True), repeat=COMPONENTS))
    safe = [k for k in choices if not (k & ~wished & (able[0] == UNSAFE) | ~k & wished & (able[1] == UNSAFE)).any()]
    safe.sort(key=lambda each: np.count_nonzero(each != wished))
    return next((each for each in safe if _both_pass(one["position"], other["position"], rules, each, pool)), wished)


def _both_pass(one: float, other: float, rules: Ints, leads: Flags, pool: Floats) -> bool:
    """Let two vehicles move up to their bounds in turn, and say whether one of them gets free."""
    own, theirs = rules[1][~leads & (rules[1] != NONE)], rules[0][leads]
    while True:
        further = max(min((bound(pool, rule, other) for rule in own), default=inf), one)
        if further == inf:
            return True
        beyond = max(min((bound(pool, rule, further) for rule in theirs), default=inf), other)
        if beyond == inf or (further, beyond) == (one, other):
            return beyond == inf
        one, other = further, beyond


def _goes_first(one: Record, other: Record, rules: Ints, able: Ints, pool: Floats) -> bool:
    """In one component, `one` goes first if it has to, or else if it is the nearer."""
    if able[0] != able[1]:
        return bool(able[0] > able[1])
    if able[0] == UNSAFE:
        return _overrun(one, other, rules[0], pool) < _overrun(other, one, rules[1], pool)
    return bool(bound(pool, rules[1], 0.0) - one["position"] <= bound(pool, rules[0], 0.0) - other["position"])


def _overrun(leader: Record, follower: Record, rule: int, pool: Floats) -> float:
    """Return how far the follower is, and would stop, beyond where it may be."""
    ahead, behind = (car["position"] + np.r_[0, car["speed"] ** 2 / (2 * car["decel"])] for car in (leader, follower))
    beyond = sum(max(own - bound(pool, rule, theirs), 0.0) for theirs, own in zip(ahead, behind, strict=True))
    return float(beyond - _TIE * leader["position"])


def fixed_priorities(able: Ints, first: Flags) -> Flags:
    """Return the pairs' priorities that must hold next, given the present ones and the abilities of whole pairs.

    A priority stays if its leader could not yield. It turns round only if that makes an unsafe pair safe.
    Where each of two goes first somewhere, both stay.
    """
    turns = first & ~first.T & (able == UNSAFE) & (able.T != UNSAFE)
    return np.ascontiguousarray((first & ~turns & ((able.T != ABLE) | first.T)) | turns.T)


def with_leaders(chosen: Flags, first: Flags) -> Flags:
    """Return `chosen` together with everyone who goes before one of them, directly or not."""
    while np.count_nonzero(more := (first @ chosen) & ~chosen):
        chosen = chosen | more
    return chosen
