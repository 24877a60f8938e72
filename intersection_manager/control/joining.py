"""Finds a safe place in the order for a vehicle that joins a schedule."""

import numpy as np

from intersection_manager.compiled import Flags, Ints
from intersection_manager.control.schedule import Schedule
from intersection_manager.control.tangles import overrun, renew, trim
from intersection_manager.safety.conflicts import CELL
from intersection_manager.safety.priorities import ABLE, UNSAFE, fixed_priorities, with_leaders
from intersection_manager.safety.vehicles import Vehicle


def seat(
    schedule: Schedule, vehicle: Vehicle, position: float, speed: float, *, departs: bool = False, leeway: float = 0.0
) -> tuple[int, list[int]]:
    """Take in a vehicle, as late in the order as it can safely go, and give it a plan.

    One that `departs` just now gets a lower speed if no place in the order is safe at its own. If no speed
    is safe, it moves forwards by up to `leeway`.
    Return its slot, and the slots of those with whom neither priority is safe.
    """
    if schedule.conflicts.full:
        renew(schedule)
    others = schedule.order
    slot = schedule.enrol(vehicle, position, speed)
    ability = schedule.abilities()
    if position > 0 or departs:
        ability = _trim_hopeless(schedule, slot, ability, split=False)
    if departs and (ability[:-1, -1] != ABLE).any():
        ability = _slow_down(schedule, slot, ability)
    if leeway > 0 and _worst(ability) < ABLE:
        ability = _move_up(schedule, slot, leeway)
    ability = _trim_hopeless(schedule, slot, ability, split=True)
    following, leading = ability[:-1, -1], ability[-1, :-1]
    both = schedule.first[others, slot] & schedule.first[slot, others]
    unsafe = others[np.where(both, np.minimum(following, leading), np.maximum(following, leading)) == UNSAFE].tolist()
    passed = others[(leading > following) & ~both].tolist()
    passed += [
        other
        for other in others[_hopeless(ability) & ~both].tolist()
        if overrun(schedule, slot, other) < overrun(schedule, other, slot)
    ]
    schedule.first[passed, slot], schedule.first[slot, passed] = False, True
    if schedule.first[slot, others].any():
        fixed, kept = schedule.fixed(ability)
        kept[-1] = False
        schedule.reorder(np.arange(len(schedule.order)), fixed)
        schedule.plan(np.setdiff1d(schedule.order, np.append(others, slot)[kept]))
    else:
        schedule.plan(schedule.order[-1:])
    return slot, unsafe


def fits(schedule: Schedule, vehicle: Vehicle, position: float) -> bool:
    """Say whether a vehicle could join standing at `position`, with one priority towards everyone that is easy."""
    slot = schedule.enrol(vehicle, position, 0.0)
    worst = _worst(_trim_hopeless(schedule, slot, schedule.abilities(), split=False))
    schedule.remove(slot)
    return worst == ABLE


def endangered(schedule: Schedule, slot: int) -> bool:
    """Say whether a member is in a pair whose follower cannot keep the priority."""
    unsafe, own = schedule.priorities() & (schedule.abilities() == UNSAFE), schedule.order == slot
    return bool(unsafe[own].any() or unsafe[:, own].any())


def touches(schedule: Schedule, slot: int, position: float) -> bool:
    """Say whether a member could touch another during the next step, on its way from `position` to where it is."""
    here = schedule.cars["position"] // CELL
    then = (
        schedule.cars["position"] + (schedule.cars["speed"] + schedule.cars["accel"] * schedule.dt) * schedule.dt
    ) // CELL
    for other in schedule.order[schedule.order != slot].tolist():
        row, low, high = schedule.conflicts.collision_set(schedule.vehicles[slot], schedule.vehicles[other]).runs.T
        if ((position // CELL <= row) & (row <= then[slot]) & (low <= then[other]) & (here[other] <= high)).any():
            return True
    return False


def _hopeless(ability: Ints) -> Flags:
    """Return with whom the newest vehicle has no safe priority."""
    return np.asarray((ability[:-1, -1] == UNSAFE) & (ability[-1, :-1] == UNSAFE))


def _trim_hopeless(schedule: Schedule, slot: int, ability: Ints, *, split: bool) -> Ints:
    """Trim the pairs in which the newest vehicle has no safe priority, and return the abilities after that."""
    tangled = schedule.order[:-1][_hopeless(ability)].tolist()
    for other in tangled:
        trim(schedule, slot, other, split=split)
    return schedule.abilities() if tangled else ability


def _worst(ability: Ints) -> int:
    """Return how well the newest vehicle fares with the hardest of the others, given the better priority."""
    return int(np.maximum(ability[:-1, -1], ability[-1, :-1]).min(initial=ABLE))


def _slow_down(schedule: Schedule, slot: int, ability: Ints) -> Ints:
    """Lower the newest vehicle's speed until it can yield to all that it cannot go before."""
    stubborn = with_leaders(ability[-1] != ABLE, fixed_priorities(ability, schedule.priorities()))
    if (ability[stubborn, -1] == ABLE).all():
        return ability
    speeds = schedule.cars["speed"]
    low, high, speeds[slot] = 0.0, float(speeds[slot]), 0.0
    stubborn &= schedule.abilities()[:, -1] == ABLE  # slowing cannot help against the others
    speeds[slot] = high
    if (ability[stubborn, -1] == ABLE).all():
        return ability
    for _ in range(8):
        speeds[slot] = (low + high) / 2
        low, high = (speeds[slot], high) if (schedule.abilities()[stubborn, -1] == ABLE).all() else (low, speeds[slot])
    speeds[slot] = low
    return schedule.abilities()


def _move_up(schedule: Schedule, slot: int, leeway: float) -> Ints:
    """Move the newest vehicle to the first place within `leeway` where its priorities are as safe as they get."""
    car, ability = schedule.cars[slot], schedule.abilities()
    start, tangled = float(car["position"]), schedule.order[:-1][_hopeless(ability)].tolist()
    best = _worst(ability), start, schedule.rules.copy()
    for shift in np.arange(1.0, leeway):
        car["position"] = start + shift
        for other in tangled:
            trim(schedule, slot, other, split=False)
        if (worst := _worst(schedule.abilities())) > best[0]:
            best = worst, start + shift, schedule.rules.copy()
        if worst == ABLE:
            break
    _, car["position"], schedule.rules = best
    return schedule.abilities()
