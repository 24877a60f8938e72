"""Speed profiles that lose their time before the junction and cross it fast.

A vehicle drives up to its holding point until a release time, and flat out from then on. The release is
the earliest for which the supervisor would not have to slow it in the junction. Every profile is simulated
under the supervisor against its leaders' profiles, so it is safe step by step.

A profile is an array of position and speed for each step.
"""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, inner, threaded
from intersection_manager.kinematics import advance, approach_speed
from intersection_manager.safety.conflicts import COMPONENTS, NONE, bound
from intersection_manager.safety.motion import free_speed
from intersection_manager.safety.supervisor import ON_PLAN, safe_speed, shares_road
from intersection_manager.safety.vehicles import STANDING, Records

_GENTLE = 0.7  # share of the full deceleration used to reach a holding point
_RESOLUTION, _STRIDE = 0.02, 0.5  # s within which a release is found, and by which the search first puts it off
NEAR_ENTRY = 3.0  # m before a junction from which a vehicle that looks that far ahead is heading into it
_CRAWL = 0.5  # m/s below which a vehicle that brakes in a junction would block it
_SPARE = 1.0  # m added to how far ahead a leader can matter


@compiled
def _drive(
    cars: Records, j: int, leaders: Ints, pool: Floats, profiles: Floats, start: int, zone: int, release: float,
    strict: bool, dt: float, euler: bool,
) -> int:  # fmt: skip
    """Simulate vehicle j from step `start`, held at `zone` until step `release` and then at the next zone.

    Return the step at which it ends its path, or -1 if `strict` and it is hindered beyond the zone.
    """
    car, own = cars[j], profiles[j]
    position, speed = own[start, 0], own[start, 1]
    # A leader cannot bind a follower that would stop short of `slack`, which only grows with time.
    slack, nearest = np.full(len(leaders), -inf), -inf
    for step in range(start, len(own) - 1):
        if position >= car.end:
            for later in range(step + 1, len(own)):
                own[later, 0], own[later, 1] = position + speed * (later - step) * dt, speed
            return step
        slowest = max(speed - car.decel * dt, 0.0)
        best = max(free_speed(car, position, speed, dt, euler), slowest)
        for held in range(zone, min(zone + 2, car.zone_count)):
            share = min(max(release - step, 0.0), 1.0) if held == zone else 1.0
            if share > 0:
                room = car.zones[held, 0] - position
                holding = max(approach_speed(room, speed, 0.0, _GENTLE * car.decel, dt, euler), slowest)
                best -= share * max(best - holding, 0.0)
        lookout = max(best, speed) + car.accel * car.headway
        reach = position + lookout * (2 * dt + car.headway + lookout / (2 * car.decel)) + _SPARE
        if reach > nearest and best > slowest:
            nearest = inf
            for index in range(len(leaders)):
                if reach > slack[index]:
                    i, rule = leaders[index, 0], leaders[index, 1]
                    slack[index] = bound(pool, rule, profiles[i, step, 0] - ON_PLAN - cars[i].top * cars[i].lag * dt)
                    if reach > slack[index]:
                        leader = cars[i], profiles[i], step
                        safe = safe_speed(pool, rule, *leader, car, position, speed, best, dt, euler)
                        if strict and safe < best - 1e-6 and step + 1 > release:
                            entry, leaves = car.zones[zone, 1], car.zones[zone, 2]
                            crossing = (
                                position + best * (dt + car.headway + best / (2 * car.decel)) > entry - NEAR_ENTRY
                            )
                            if position < leaves and crossing and not shares_road(pool, rule, position):
                                return -1
                            if entry < position < leaves and safe < min(speed, _CRAWL):
                                return -1
                        best = safe
                nearest = min(nearest, slack[index])
        position += advance(speed, best, dt, euler)
        speed = best
        own[step + 1, 0], own[step + 1, 1] = position, speed
    return len(own)


@compiled
def _leaders(j: int, slots: Ints, first: Flags, rules: Ints, found: Ints) -> Ints:
    """Return the slot and the rule of each priority over vehicle j."""
    count = 0
    for i in slots:
        for k in range(COMPONENTS):
            if first[i, j, k] and rules[i, j, k] != NONE:
                found[count, 0], found[count, 1] = i, rules[i, j, k]
                count += 1
    return found[:count]


@inner
def _brake(cars: Records, j: int, profiles: Floats, start: int, dt: float, euler: bool) -> None:
    position, speed = cars[j].position, cars[j].speed
    for step in range(start, profiles.shape[1]):
        profiles[j, step, 0], profiles[j, step, 1] = position, speed
        slower = max(speed - cars[j].decel * dt, 0.0)
        position += advance(speed, slower, dt, euler)
        speed = slower


@inner
def _green(cars: Records, j: int, slots: Ints, clash: Flags, profiles: Floats, start: int, dt: float) -> float:
    """Return the step at which a human driver gets green, after the yellow of all who go first on a clashing one."""
    step: float = start + cars[j].ready / dt
    for i in slots:
        if i == j:
            break
        if clash[i, j]:
            at, other = start, cars[i]
            while at < profiles.shape[1] - 1:
                if profiles[i, at, 0] + profiles[i, at, 1] ** 2 / (2 * other.decel) > min(other.signal, other.end - 2):
                    break
                at += 1
            step = max(step, at + other.yellow / dt)
    return min(step, profiles.shape[1])


@threaded
def plan_profiles(
    cars: Records, order: Ints, slots: Ints, rules: Ints, first: Flags, clash: Flags, pool: Floats, profiles: Floats,
    start: int, hold: bool, dt: float, euler: bool,
) -> Ints:  # fmt: skip
    """Write the profiles of `order`, one after another, from step `start`. The rest of `slots` keep theirs.

    Without `hold` nobody waits at a zone, which gives each vehicle's fastest run. Return the step at which
    each ends its path.
    """
    steps = profiles.shape[1]
    ends, scratch = np.empty(len(order), np.int64), np.empty((len(slots) * COMPONENTS, 2), np.int64)
    for rank in range(len(order)):  # a leader planned later, in a cycle, is sure of nothing more than this
        backwards = False
        for earlier in range(rank):
            for k in range(COMPONENTS):
                backwards |= first[order[rank], order[earlier], k]
        if backwards:
            _brake(cars, order[rank], profiles, start, dt, euler)
    for rank in range(len(order)):
        j = order[rank]
        car = cars[j]
        leaders = _leaders(j, slots, first, rules, scratch)
        profiles[j, start, 0], profiles[j, start, 1] = car.position, car.speed
        zone, since, ends[rank] = 0, start + 0 * j, steps
        while zone < car.zone_count and (not hold or car.position > car.zones[zone, 1]):
            zone += 1
        if hold and car.stalled:
            _brake(cars, j, profiles, start, dt, euler)
            continue
        waits = car.blocked or (zone < car.zone_count and car.barrier < car.zones[zone, 1])
        green = _green(cars, j, slots, clash, profiles, start, dt) if hold and car.human else 0.0
        while True:
            late, end = float(since), -1
            if zone < car.zone_count:
                early, late, stride = -1.0, float(steps), _STRIDE / dt
                trial = float(since)
                if green > since and car.signal < car.zones[zone, 2]:
                    early, trial, green = green, green, 0.0
                while not waits and late - max(early, since) > (_STRIDE if car.human else _RESOLUTION) / dt:
                    end = _drive(cars, j, leaders, pool, profiles, since, zone, trial, hold, dt, euler)
                    if end < 0:
                        early = trial
                    else:
                        late = trial
                    trial, stride = min(early + stride, (early + late) / 2), 3 * stride
            if end < 0:  # or else the last trial stands
                end = _drive(cars, j, leaders, pool, profiles, since, zone, late, zone < 0, dt, euler)
            ends[rank], zone = end, zone + 1
            if zone >= car.zone_count or late >= steps - 1:
                break
            since = int(late) + (late > since)
        if not hold and ends[rank] == steps and zone > 1 and profiles[j, -1, 0] > car.zones[zone - 2, 2]:
            while ends[rank] > 1 and profiles[j, ends[rank] - 1, 1] < STANDING:  # it has a stop behind the junction
                ends[rank] -= 1
    return ends


@inner
def rewind(profiles: Floats, slots: Ints, steps: int) -> None:
    """Drop the first `steps` of some profiles, and repeat their last."""
    last = profiles.shape[1] - 1
    for j in slots:
        for step in range(last * (steps > 0)):
            later = min(step + steps, last)
            profiles[j, step, 0], profiles[j, step, 1] = profiles[j, later, 0], profiles[j, later, 1]
