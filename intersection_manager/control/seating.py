"""Finds a safe place in the order for a vehicle that joins a fleet."""

import numpy as np

from intersection_manager.compiled import Flags, Ints
from intersection_manager.control.conflicts import CELL
from intersection_manager.control.fleet import Fleet
from intersection_manager.control.priorities import ABLE, UNSAFE, fixed_priorities, with_leaders
from intersection_manager.control.tangles import overrun, renew, trim
from intersection_manager.control.vehicles import Vehicle


def seat(
    fleet: Fleet, vehicle: Vehicle, position: float, speed: float, *, departs: bool = False, leeway: float = 0.0
) -> tuple[int, list[int]]:
    """Take in a vehicle, as late in the order as it can safely go, and give it a plan.

    One that `departs` just now gets a lower speed if no place in the order is safe at its own. If no speed
    is safe, it moves forwards by up to `leeway`.
    Return its slot, and the slots of those with whom neither priority is safe.
    """
    if fleet.conflicts.full:
        renew(fleet)
    others = fleet.order
    slot = fleet.enrol(vehicle, position, speed)
    ability = fleet.abilities()
    if position > 0 or departs:
        ability = _trim_hopeless(fleet, slot, ability, split=False)
    if departs and (ability[:-1, -1] != ABLE).any():
        ability = _slow_down(fleet, slot, ability)
    if leeway > 0 and _worst(ability) < ABLE:
        ability = _move_up(fleet, slot, leeway)
    ability = _trim_hopeless(fleet, slot, ability, split=True)
    following, leading = ability[:-1, -1], ability[-1, :-1]
    both = fleet.first[others, slot] & fleet.first[slot, others]
    unsafe = others[np.where(both, np.minimum(following, leading), np.maximum(following, leading)) == UNSAFE].tolist()
    passed = others[(leading > following) & ~both].tolist()
    passed += [
        other
        for other in others[_hopeless(ability) & ~both].tolist()
        if overrun(fleet, slot, other) < overrun(fleet, other, slot)
    ]
    fleet.first[passed, slot], fleet.first[slot, passed] = False, True
    if fleet.first[slot, others].any():
        fixed, kept = fleet.fixed(ability)
        kept[-1] = False
        fleet.reorder(np.arange(len(fleet.order)), fixed)
        fleet.plan(np.setdiff1d(fleet.order, np.append(others, slot)[kept]))
    else:
        fleet.plan(fleet.order[-1:])
    return slot, unsafe


def fits(fleet: Fleet, vehicle: Vehicle, position: float) -> bool:
    """Say whether a vehicle could join standing at `position`, with one priority towards everyone that is easy."""
    slot = fleet.enrol(vehicle, position, 0.0)
    worst = _worst(_trim_hopeless(fleet, slot, fleet.abilities(), split=False))
    fleet.remove(slot)
    return worst == ABLE


def endangered(fleet: Fleet, slot: int) -> bool:
    """Say whether a member is in a pair whose follower cannot keep the priority."""
    unsafe, own = fleet.priorities() & (fleet.abilities() == UNSAFE), fleet.order == slot
    return bool(unsafe[own].any() or unsafe[:, own].any())


def touches(fleet: Fleet, slot: int, position: float) -> bool:
    """Say whether a member could touch another during the next step, on its way from `position` to where it is."""
    here = fleet.cars["position"] // CELL
    then = (fleet.cars["position"] + (fleet.cars["speed"] + fleet.cars["accel"] * fleet.dt) * fleet.dt) // CELL
    for other in fleet.order[fleet.order != slot].tolist():
        row, low, high = fleet.conflicts.collision_set(fleet.vehicles[slot], fleet.vehicles[other]).runs.T
        if ((position // CELL <= row) & (row <= then[slot]) & (low <= then[other]) & (here[other] <= high)).any():
            return True
    return False


def _hopeless(ability: Ints) -> Flags:
    """Return with whom the newest vehicle has no safe priority."""
    return np.asarray((ability[:-1, -1] == UNSAFE) & (ability[-1, :-1] == UNSAFE))


def _trim_hopeless(fleet: Fleet, slot: int, ability: Ints, *, split: bool) -> Ints:
    """Trim the pairs in which the newest vehicle has no safe priority, and return the abilities after that."""
    tangled = fleet.order[:-1][_hopeless(ability)].tolist()
    for other in tangled:
        trim(fleet, slot, other, split=split)
    return fleet.abilities() if tangled else ability


def _worst(ability: Ints) -> int:
    """Return how well the newest vehicle fares with the hardest of the others, given the better priority."""
    return int(np.maximum(ability[:-1, -1], ability[-1, :-1]).min(initial=ABLE))


def _slow_down(fleet: Fleet, slot: int, ability: Ints) -> Ints:
    """Lower the newest vehicle's speed until it can yield to all that it cannot go before."""
    stubborn = with_leaders(ability[-1] != ABLE, fixed_priorities(ability, fleet.priorities()))
    if (ability[stubborn, -1] == ABLE).all():
        return ability
    speeds = fleet.cars["speed"]
    low, high, speeds[slot] = 0.0, float(speeds[slot]), 0.0
    stubborn &= fleet.abilities()[:, -1] == ABLE  # slowing cannot help against the others
    speeds[slot] = high
    if (ability[stubborn, -1] == ABLE).all():
        return ability
    for _ in range(8):
        speeds[slot] = (low + high) / 2
        low, high = (speeds[slot], high) if (fleet.abilities()[stubborn, -1] == ABLE).all() else (low, speeds[slot])
    speeds[slot] = low
    return fleet.abilities()


def _move_up(fleet: Fleet, slot: int, leeway: float) -> Ints:
    """Move the newest vehicle to the first place within `leeway` where its priorities are as safe as they get."""
    car, ability = fleet.cars[slot], fleet.abilities()
    start, tangled = float(car["position"]), fleet.order[:-1][_hopeless(ability)].tolist()
    best = _worst(ability), start, fleet.rules.copy()
    for shift in np.arange(1.0, leeway):
        car["position"] = start + shift
        for other in tangled:
            trim(fleet, slot, other, split=False)
        if (worst := _worst(fleet.abilities())) > best[0]:
            best = worst, start + shift, fleet.rules.copy()
        if worst == ABLE:
            break
    _, car["position"], fleet.rules = best
    return fleet.abilities()
