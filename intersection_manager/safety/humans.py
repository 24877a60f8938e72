"""What a human driver asks of the vehicles that we drive, whatever the order says.

A driver may brake fully or accelerate at any moment. So a vehicle stays able to yield to one, unless that one comes
behind it on its road, is held by a light or the right of way, or cannot reach their conflict before it has passed.
"""

from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, inner
from intersection_manager.kinematics import advance
from intersection_manager.safety.conflicts import CELL, COMPONENTS, NONE, bound, heeded, rights, together
from intersection_manager.safety.motion import free_speed
from intersection_manager.safety.supervisor import TIGHT, UNSAFE, keeps_clear, safe_speed, shares_road
from intersection_manager.safety.vehicles import RESTING, STANDING, Record, Records

MARGIN = 1.0  # s by which a vehicle passes before a driver could be there
_STRIDE, _SAMPLES = 0.25, 56  # s between the times at which that is checked, and their number
_WAITS = 2.5  # s of standing after which a driver lets those pass who are already in the junction
# s for which both stand before a driver gets green all the same: one who will heed the vehicle as a foe, and any other
_LOCKED, _HOPELESS = 15.0, 70.0
_SLOW = 3.0  # m/s below which two that are abreast count as standing
_NOTICES = 0.3  # s within which a driver brakes for one who has entered the junction before them
_CREEP = 4.0  # m/s at which one who rests is passed, since they may start at any moment
_SWING = 3.0  # m behind its back that a body may reach in a bend
_STALE = 3.0  # m that two have moved in all when what is left of their conflict is found anew
_TOUCH = 0.3  # m of gap at which only braking beyond `decel` helps
GREENS = NO_GREEN, PROTECTED, ANY_GREEN = range(3)


class Guarded(NamedTuple):
    """For each member in order. The first six concern the vehicles that we drive, and the next two human drivers."""

    caps: Floats  # the highest safe next speed
    hurries: Flags  # whether it can only get out of a driver's way by going on as fast as it can
    culprits: Ints  # the slot of a driver whom it is evading, or -1
    brakes: Flags  # whether it does so by braking beyond its `decel`
    ignored: Flags  # whether that driver should have given way to it
    tangled: Ints  # the slot of a driver for whom it seems too late to wait, or -1
    exposed: Ints  # the `GREENS` that would send them at a vehicle that can neither yield nor pass in time
    awaits: Ints  # those that would hold up a vehicle that goes first
    heeds: Flags  # by driver, vehicle and component: whether the vehicle yields
    troubled: bool  # whether any vehicle is unable to yield as it should


@inner
def lead_on_road(pool: Floats, rule: int, leader: Record, car: Record) -> float:
    """Return by how far the leader's front is ahead, or NaN unless the two meet on one road and not in a junction.

    Of several stretches, the first on the driver's ways counts. The others lie beyond a loop. Where two meet
    before a path begins is another region's concern.
    """
    lead, nearest = nan, inf
    for k in range(int(pool[rule + 2])):
        joins, leaves, shift = pool[rule + 3 + 3 * k], pool[rule + 4 + 3 * k], pool[rule + 5 + 3 * k]
        rear, begins = min(leader.position, car.position - shift), joins + shift * (not leader.human)
        if rear < leaves + leader.length and begins < nearest:
            since = together(pool, rule, k)
            upstream = (leader.position < 0 and since < CELL) or (car.position < 0 and since + shift < CELL)
            lead = leader.position + shift - car.position if upstream or rear >= since else nan
            nearest = begins
    return float(lead)


@inner
def _stop(car: Record) -> float:
    """Return where one comes to rest who brakes fully from now on."""
    return float(car.position + car.speed**2 / (2 * car.decel))


@inner
def _is_held(pool: Floats, rule: int, leader: Record, human: Record, line: float) -> bool:
    """Say whether a driver stays short of a conflict: at `line`, by the right of way, or for one who has entered."""
    limit, (wait, enters, _) = bound(pool, rule, leader.position) + CELL, rights(pool, rule)
    if line <= limit or (_gives_way(human, wait) and _could_give_way(pool, rule, leader, human)):
        return True
    inside = not leader.human and leader.position > heeded(pool, rule) + CELL and _is_later(human, enters, leader)
    return bool(inside and _stop(human) + _NOTICES * human.speed <= limit and _waits_clear(pool, rule, limit))


@inner
def _waits_clear(pool: Floats, rule: int, limit: float) -> bool:
    """Say whether a driver who waits for a vehicle does so by `limit`. They drive up to their lines in any case."""
    wait, line, _ = rights(pool, rule)
    return bool(line <= limit and not limit < wait < inf)


@inner
def _halts_at_line(pool: Floats, rule: int, leader: Record, human: Record) -> bool:
    """Say whether a driver has had time to notice a vehicle in the junction, and can wait for it at their line."""
    line, noticed = rights(pool, rule)[1], leader.position - _NOTICES * leader.speed > heeded(pool, rule) + CELL
    return bool(noticed and not leader.human and _stop(human) <= line + CELL)


@inner
def _could_give_way(pool: Floats, rule: int, leader: Record, human: Record) -> bool:
    """Say whether a driver can stop where the right of way makes them wait, and is out of the leader's way there."""
    wait = rights(pool, rule)[0]
    return bool(_stop(human) <= wait + CELL <= bound(pool, rule, leader.position) + CELL < inf)


@inner
def _gives_way(human: Record, wait: float) -> bool:
    """Say whether no protected green frees a driver from looking out at a line."""
    return bool(wait < inf and not human.exempt - CELL <= wait < human.exempt_until)


@inner
def _is_later(human: Record, line: float, car: Record) -> bool:
    """Say whether a driver has yet to enter the junction at `line`, or did so after a vehicle."""
    return bool(human.position <= line or car.entered < human.entered < inf)


@inner
def _rests(pool: Floats, rule: int, leader: Record, human: Record) -> bool:
    """Say whether a driver has stood so long that they must be passed. Their body is still an obstacle."""
    if _inside(leader, leader.position):  # they may be waiting for it
        return bool(human.idle > _WAITS)
    return bool(human.idle > RESTING and human.position <= bound(pool, rule, leader.position) + CELL)


@inner
def _enters_first(pool: Floats, rule: int, human: Record, car: Record) -> bool:
    """Say whether a vehicle cannot help entering the junction before a driver, who would then wait for it."""
    _, line, entry = rights(pool, rule)
    if car.paused > _WAITS:  # it stands for an obstacle, which may be that driver
        return False
    if car.position > entry + CELL:
        return _is_later(human, line, car)
    return bool(human.position <= line and _stop(car) > entry + CELL)


@inner
def _inside(car: Record, position: float) -> bool:
    inside = False
    for zone in range(car.zone_count):
        inside |= car.zones[zone, 1] < position < car.zones[zone, 2]
    return inside


@inner
def _has_merged(pool: Floats, rule: int, leader: Record, position: float, back: float) -> bool:
    """Say whether a leader has come onto a driver's road, and meets them nowhere before its own `back` there."""
    for k in range(int(pool[rule + 2])):
        if position > pool[rule + 3 + 3 * k] and back > position + pool[rule + 5 + 3 * k] - leader.length - _SWING:
            return True
    return False


@inner
def _outruns(
    pool: Floats, rule: int, leader: Record, plan: Floats, step: int, human: Record, top: float, margin: float,
    dt: float, euler: bool,
) -> bool:  # fmt: skip
    """Say whether a leader passes `margin` before a driver who speeds up to `top`. At `step` -1 it goes flat out."""
    position, speed = leader.position, leader.speed
    lag = min(position - plan[step, 0], 0.0) if step >= 0 else 0.0
    gaining, (_, line, entry) = max(top - human.speed, 0.0) / human.accel, rights(pool, rule)
    halts = margin < MARGIN and _halts_at_line(pool, rule, leader, human)
    for sample in range(_SAMPLES):
        time, limit = sample * _STRIDE + margin, bound(pool, rule, position)
        if limit == inf or (halts and _waits_clear(pool, rule, limit + CELL)):
            return True
        pace = human.speed + human.accel * min(time, gaining)
        reach = human.position + pace * time - human.accel * min(time, gaining) ** 2 / 2
        if margin >= MARGIN and position < entry and reach > line + CELL and not leader.human:
            return False  # drivers expect whoever enters first to go first
        urged = heeded(pool, rule) + CELL < position < leader.urged and _gives_way(human, line)
        urged = urged and _waits_clear(pool, rule, limit + CELL)
        if urged and margin >= MARGIN and reach <= line and reach + pace**2 / (2 * human.decel) <= limit:
            return True
        seen = margin >= MARGIN and _inside(leader, position)  # the driver then brakes for it as for a leader
        if reach + seen * max(pace**2 - speed**2, 0.0) / (2 * human.decel) > limit:
            return False
        if _has_merged(pool, rule, leader, position, limit + human.min_gap):
            return bool(reach + (pace**2 - speed**2) / (2 * human.decel) <= limit)
        if step >= 0:
            later = min(step + int((sample + 1) * _STRIDE / dt), len(plan) - 1)
            position, speed = max(plan[later, 0] + lag, position), plan[later, 1]
        else:
            faster = max(free_speed(leader, position, speed, _STRIDE, euler), speed - leader.decel * _STRIDE, 0.0)
            position, speed = position + advance(speed, faster, _STRIDE, euler), faster
    return False


@inner
def lets_pass(pool: Floats, rule: int, leader: Record, human: Record, plan: Floats, euler: bool) -> bool:
    """Say whether the order may put a driver behind `leader`."""
    lead = lead_on_road(pool, rule, leader, human)
    if not isnan(lead):
        changes = not (
            leader.human or shares_road(pool, rule, leader.position + pool[rule + 5])
        )  # it is not yet in line
        return bool(lead > -human.length * changes) and not _stand_abreast(leader, human, lead)
    if _is_held(pool, rule, leader, human, human.line - 1.0) or _rests(pool, rule, leader, human):
        return True
    margin = _STRIDE if _enters_first(pool, rule, human, leader) else MARGIN
    return _outruns(pool, rule, leader, plan, -1, human, human.fastest, margin, _STRIDE, euler)


@inner
def _gets_out(pool: Floats, rule: int, car: Record, human: Record, plan: Floats, dt: float, euler: bool) -> bool:
    """Say whether a vehicle for which a driver would wait, and in its way, can still pass first by going flat out."""
    margin = _STRIDE + car.lag * dt
    first = _enters_first(pool, rule, human, car)
    return first and _outruns(pool, rule, car, plan, -1, human, human.fastest, margin, dt, euler)


@inner
def _stand_abreast(car: Record, human: Record, lead: float) -> bool:
    """The driver then goes first, since the vehicle cannot change to their lane and they would not wait for that.

    One who has stalled may need the vehicle's lane instead.
    """
    slow = max(car.speed, human.speed) < _SLOW
    return bool(-human.length < lead < car.length and slow and not (car.human or human.stalled))


@inner
def following(pool: Floats, rule: int, human: Record, car: Record, able: int) -> int:
    """Return how well the order may put a vehicle behind a driver, given how well it is `able` to brake for them."""
    lead = lead_on_road(pool, rule, human, car)
    if isnan(lead):
        return UNSAFE if _enters_first(pool, rule, human, car) else able
    return max(able, TIGHT) if _stand_abreast(car, human, -lead) else able if lead > 0 else UNSAFE


@inner
def _runs_into(pool: Floats, rule: int, human: Record, car: Record, decel: float, spare: float, dt: float) -> bool:
    """Say whether a vehicle that brakes at `decel` gets `spare` beyond its bound, if a driver goes on as they are."""
    slowing = max((human.command - human.speed) / dt, 1e-3)
    for sample in range(int(car.speed / decel / _STRIDE) + 2):
        own, its = min(sample * _STRIDE, car.speed / decel), min(sample * _STRIDE, human.speed / slowing)
        limit = bound(pool, rule, human.position + its * (human.speed - slowing * its / 2))
        if car.position + own * (car.speed - decel * own / 2) > limit + spare:
            return True
    return False


@compiled
def guard(
    cars: Records,
    slots: Ints,
    rules: Ints,
    first: Flags,
    pool: Floats,
    crops: Floats,
    plans: Floats,
    step: int,
    dt: float,
    euler: bool,
) -> tuple[Floats, Flags, Ints, Flags, Flags, Ints, Ints, Ints, Flags, bool]:
    """Return the fields of `Guarded`. `crops` holds for each pair the sum of their positions when last cropped."""
    count, state = len(slots), np.empty((1, 2))
    caps, culprits, flags = np.full(count, inf), np.full(count, -1), np.zeros((3, count), np.bool_)
    hurries, brakes, ignored = flags[0], flags[1], flags[2]
    exposed, awaits = np.full(count, NO_GREEN), np.full(count, NO_GREEN)
    tangled, heeds = np.full(count, -1), np.zeros((count, count, COMPONENTS), np.bool_)
    troubled = False
    for b in range(count):
        h = slots[b]
        human = cars[h]
        state[0, 0], state[0, 1] = human.position, human.speed
        for a in range(count if human.human else 0):
            j = slots[a]
            car = cars[j]
            for k in range(0 if car.human or car.walks else COMPONENTS):
                ahead, behind = rules[j, h, k], rules[h, j, k]  # with the vehicle ahead, and behind
                if ahead == NONE or bound(pool, ahead, car.position) == inf:
                    continue
                slower = max(car.speed - car.decel * dt, 0.0)
                there = car.position + advance(car.speed, slower, dt, euler)
                able = keeps_clear(pool, behind, human, state, 0, there, slower, car.decel, dt, euler)
                lead, yields, hard = lead_on_road(pool, behind, human, car), first[h, j, k] and able, False
                if not isnan(lead):
                    follows = lead > 0 and shares_road(pool, behind, car.position)
                    yields = lead > 0 and (follows or yields)
                    spare = car.min_gap - _TOUCH
                    hard = follows and not able and lead > human.length and human.position > 0  # or on another road
                    hard = hard and _runs_into(pool, behind, human, car, car.decel, spare, dt)
                elif not _outruns(
                    pool, ahead, car, plans[j], step, human, human.fastest, MARGIN + car.lag * dt, dt, euler
                ):
                    in_way = human.position > bound(pool, ahead, car.position)  # then neither could ever go
                    free = able and not _enters_first(pool, behind, human, car)
                    if free and car.lag:  # it would hear of a green only then
                        later = there + car.speed * car.lag * dt
                        free = keeps_clear(pool, behind, human, state, 0, later, car.speed, car.decel, dt, euler)
                    locked = min(car.idle, human.idle) > (_LOCKED if rights(pool, ahead)[1] < inf else _HOPELESS)
                    green = PROTECTED if _could_give_way(pool, ahead, car, human) else ANY_GREEN
                    if not (free or locked or (in_way and car.speed < STANDING)):
                        exposed[b] = max(exposed[b], green)
                    if first[j, h, k]:
                        awaits[b] = max(awaits[b], green)
                    creeps = car.speed < _CREEP and _rests(pool, ahead, car, human)
                    if creeps or _is_held(pool, ahead, car, human, human.gate):  # only the order can make it yield
                        yields &= not (creeps and car.position < car.relieved)
                    elif not yields and _gets_out(pool, ahead, car, human, plans[j], dt, euler):
                        hurries[a] = troubled = True
                    else:
                        yields = able
                        if not able:
                            stale = car.position + human.position > crops[j, h] + _STALE
                            tangled[a], troubled = h if stale else tangled[a], True
                            yields, hard, flees = _evasion(pool, ahead, behind, car, human, plans[j], dt, euler)
                            hurries[a] |= flees
                            if hard or flees:
                                culprits[a], ignored[a] = h, _gives_way(human, rights(pool, ahead)[0])
                heeds[b, a, k] = hard or yields
                if hard:
                    caps[a], culprits[a] = max(car.speed - car.emergency * dt, 0.0), h
                    brakes[a] = troubled = True
                elif yields:
                    now, most = (car.position, car.speed), min(caps[a], car.speed + car.accel * dt)
                    safe = safe_speed(pool, behind, human, state, 0, car, *now, most, dt, euler)
                    caps[a] = min(caps[a], safe)
    return caps, hurries, culprits, brakes, ignored, tangled, exposed, awaits, heeds, troubled


@inner
def _evasion(
    pool: Floats, ahead: int, behind: int, car: Record, human: Record, plan: Floats, dt: float, euler: bool
) -> tuple[bool, bool, bool]:
    """Say whether a vehicle that is no longer sure to yield brakes, does so beyond its `decel`, or flees."""
    own, its = bound(pool, behind, human.position) - car.position, bound(pool, ahead, car.position) - human.position
    if own <= 0:  # it is in the conflict already
        return False, False, bool(its > 0)
    if not _runs_into(pool, behind, human, car, car.decel, 0.0, dt):
        return True, False, False
    aside = human.speed < STANDING and _stop(car) < car.caution + 2 * CELL
    if aside or not _must_flee(pool, ahead, car, human, plan, dt, euler):
        return False, False, False
    hard = its * car.speed < own * human.speed or not _runs_into(pool, behind, human, car, car.emergency, 0.0, dt)
    return hard, hard, not hard


@inner
def _must_flee(pool: Floats, rule: int, car: Record, human: Record, plan: Floats, dt: float, euler: bool) -> bool:
    return not _outruns(pool, rule, car, plan, -1, human, human.speed, _STRIDE, dt, euler)
