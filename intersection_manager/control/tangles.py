"""Pairs for which one priority over their whole collision set will not do.

Two vehicles may meet more than once in a region. Conflicts that one has passed are then dropped, and where
each must go first once, the pair is split.
"""

from itertools import compress

import numpy as np

from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.collision_sets import CollisionSet
from intersection_manager.safety.conflicts import CELL, NONE, Conflicts, bound
from intersection_manager.safety.priorities import UNSAFE, abilities, fixed_priorities, with_leaders


def untangle(schedule: Schedule) -> None:
    """Free those who wait only because one priority covers conflicts that are past, or that are far apart."""
    first, cars = schedule.priorities(), schedule.cars[schedule.order]
    stuck = (cars["stalled"] | (cars["barrier"] < np.inf)) & (cars["speed"] == 0)
    backwards = np.asarray(np.tril(first).any(axis=1))
    known, schedule.trimmed = schedule.trimmed, set()
    if not (stuck.any() or backwards.any()):
        return
    fixed = fixed_priorities(schedule.abilities(), schedule.priorities())
    circling = with_leaders(backwards, fixed) & with_leaders(backwards, fixed.T)
    circle = fixed & circling & circling[:, None]
    for a, b in np.argwhere((circle & ~np.tril(circle.T)) | (fixed & stuck[:, None] & ~circle)).tolist():
        one, other = int(schedule.order[a]), int(schedule.order[b])
        state = (schedule.vehicles[one].id, schedule.vehicles[other].id, *(cars["position"][[a, b]] // 1).tolist())
        schedule.trimmed.add(state)
        if state not in known:
            trim(schedule, one, other, split=circle[a, b])


def trim(schedule: Schedule, one: int, other: int, *, split: bool) -> None:
    """Drop the conflicts that either has passed. With `split`, each of the rest gets its own priority."""
    pair, (at, other_at) = (schedule.vehicles[one], schedule.vehicles[other]), schedule.cars["position"][[one, other]]
    ones = others = parts = schedule.conflicts.remaining(*pair, at, other_at)
    before = schedule.first[one, other], schedule.first[other, one]
    if parts and (all(before) or (split and len(parts) > 1)):
        leads = [_leads(schedule, one, other, part) for part in parts]
        schedule.first[one, other], schedule.first[other, one] = any(leads), not all(leads)
        if any(leads) and not all(leads):
            ones, others = list(compress(parts, leads)), list(compress(parts, np.logical_not(leads)))
    schedule.rules[one, other] = schedule.conflicts.rule(ones, *pair, first_leads=True)
    schedule.rules[other, one] = schedule.conflicts.rule(others, *pair, first_leads=False)
    schedule.cut[one, other] = schedule.cut[other, one] = True


def _leads(schedule: Schedule, one: int, other: int, part: CollisionSet) -> bool:
    """Say whether `one` should go first in `part`: it has to, or else it is the nearer."""
    pair, slots = (schedule.vehicles[one], schedule.vehicles[other]), np.array([one, other])
    schedule.rules[one, other] = schedule.conflicts.rule([part], *pair, first_leads=True)
    schedule.rules[other, one] = schedule.conflicts.rule([part], *pair, first_leads=False)
    ability = abilities(
        schedule.cars, slots, schedule.rules, schedule.first, schedule.pool, schedule.dt, schedule.euler
    )
    if ability[0, 1] != ability[1, 0]:
        return bool(ability[0, 1] > ability[1, 0])
    if ability[0, 1] == UNSAFE:
        return overrun(schedule, one, other) < overrun(schedule, other, one)
    ways = part.runs[:, :2].min(axis=0) * CELL - schedule.cars["position"][slots]
    return bool(ways[0] <= ways[1])


def overrun(schedule: Schedule, leader: int, follower: int) -> float:
    """Return how far the follower is, and would stop, beyond where it may be."""
    total = 0.0
    for braking in (0, 1):
        ahead, behind = (
            car["position"] + braking * car["speed"] ** 2 / (2 * car["decel"])
            for car in schedule.cars[[leader, follower]]
        )
        total += max(behind - bound(schedule.pool, schedule.rules[leader, follower], ahead), 0.0)
    return total - 1e-3 * float(schedule.cars["position"][leader])


def renew(schedule: Schedule) -> None:
    """Drop the rules of vehicles long gone, so that memory stays level."""
    schedule.conflicts = Conflicts()
    for slot in schedule.order.tolist():
        schedule.relate(slot, schedule.order[schedule.rules[slot, schedule.order] != NONE])
    for one, other in np.argwhere(np.triu(schedule.cut & (schedule.rules != NONE))).tolist():
        if one in schedule.vehicles and other in schedule.vehicles:
            trim(schedule, one, other, split=False)
