"""Pairs for which one priority over their whole collision set will not do.

Two vehicles may meet more than once in a region. Conflicts that one has passed are then dropped, and where
each must go first once, the pair is split.
"""

from itertools import compress

import numpy as np

from intersection_manager.control.conflicts import CELL, NONE, Conflicts, bound
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.priorities import UNSAFE, abilities, fixed_priorities, with_leaders
from intersection_manager.geometry.collision_sets import CollisionSet


def untangle(fleet: Fleet) -> None:
    """Free those who wait only because one priority covers conflicts that are past, or that are far apart."""
    first, cars = fleet.priorities(), fleet.cars[fleet.order]
    stuck = (cars["stalled"] | (cars["barrier"] < np.inf)) & (cars["speed"] == 0)
    backwards = np.asarray(np.tril(first).any(axis=1))
    known, fleet.trimmed = fleet.trimmed, set()
    if not (stuck.any() or backwards.any()):
        return
    fixed = fixed_priorities(fleet.abilities(), fleet.priorities())
    circling = with_leaders(backwards, fixed) & with_leaders(backwards, fixed.T)
    circle = fixed & circling & circling[:, None]
    for a, b in np.argwhere((circle & ~np.tril(circle.T)) | (fixed & stuck[:, None] & ~circle)).tolist():
        one, other = int(fleet.order[a]), int(fleet.order[b])
        state = (fleet.vehicles[one].id, fleet.vehicles[other].id, *(cars["position"][[a, b]] // 1).tolist())
        fleet.trimmed.add(state)
        if state not in known:
            trim(fleet, one, other, split=circle[a, b])


def trim(fleet: Fleet, one: int, other: int, *, split: bool) -> None:
    """Drop the conflicts that either has passed. With `split`, each of the rest gets its own priority."""
    pair, (at, other_at) = (fleet.vehicles[one], fleet.vehicles[other]), fleet.cars["position"][[one, other]]
    ones = others = parts = fleet.conflicts.remaining(*pair, at, other_at)
    before = fleet.first[one, other], fleet.first[other, one]
    if parts and (all(before) or (split and len(parts) > 1)):
        leads = [_leads(fleet, one, other, part) for part in parts]
        fleet.first[one, other], fleet.first[other, one] = any(leads), not all(leads)
        if any(leads) and not all(leads):
            ones, others = list(compress(parts, leads)), list(compress(parts, np.logical_not(leads)))
    fleet.rules[one, other] = fleet.conflicts.rule(ones, *pair, first_leads=True)
    fleet.rules[other, one] = fleet.conflicts.rule(others, *pair, first_leads=False)
    fleet.cut[one, other] = fleet.cut[other, one] = True


def _leads(fleet: Fleet, one: int, other: int, part: CollisionSet) -> bool:
    """Say whether `one` should go first in `part`: it has to, or else it is the nearer."""
    pair, slots = (fleet.vehicles[one], fleet.vehicles[other]), np.array([one, other])
    fleet.rules[one, other] = fleet.conflicts.rule([part], *pair, first_leads=True)
    fleet.rules[other, one] = fleet.conflicts.rule([part], *pair, first_leads=False)
    ability = abilities(fleet.cars, slots, fleet.rules, fleet.first, fleet.pool, fleet.dt, fleet.euler)
    if ability[0, 1] != ability[1, 0]:
        return bool(ability[0, 1] > ability[1, 0])
    if ability[0, 1] == UNSAFE:
        return overrun(fleet, one, other) < overrun(fleet, other, one)
    ways = part.runs[:, :2].min(axis=0) * CELL - fleet.cars["position"][slots]
    return bool(ways[0] <= ways[1])


def overrun(fleet: Fleet, leader: int, follower: int) -> float:
    """Return how far the follower is, and would stop, beyond where it may be."""
    total = 0.0
    for braking in (0, 1):
        ahead, behind = (
            car["position"] + braking * car["speed"] ** 2 / (2 * car["decel"]) for car in fleet.cars[[leader, follower]]
        )
        total += max(behind - bound(fleet.pool, fleet.rules[leader, follower], ahead), 0.0)
    return total - 1e-3 * float(fleet.cars["position"][leader])


def renew(fleet: Fleet) -> None:
    """Drop the rules of vehicles long gone, so that memory stays level."""
    fleet.conflicts = Conflicts()
    for slot in fleet.order.tolist():
        fleet.relate(slot, fleet.order[fleet.rules[slot, fleet.order] != NONE])
    for one, other in np.argwhere(np.triu(fleet.cut & (fleet.rules != NONE))).tolist():
        if one in fleet.vehicles and other in fleet.vehicles:
            trim(fleet, one, other, split=False)
