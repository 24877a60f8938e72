"""The last word on every speed: it passes only if the vehicle can still keep its priorities.

A follower is safe if its whole braking trajectory stays outside the completed collision set, against the
leader's own braking trajectory.
Full braking keeps a safe follower safe, so a safe speed always exists. The follower's next step is held
against the leader's present one, which covers the time between steps.
"""

from math import inf, sqrt

from intersection_manager.compiled import Flags, Floats, Ints, inner
from intersection_manager.kinematics import advance, approach_speed, braked, least_braked, safe_following
from intersection_manager.safety.conflicts import COMPONENTS, NONE, bound, rights
from intersection_manager.safety.motion import free_speed
from intersection_manager.safety.vehicles import RESTING, Record, Records

UNSAFE, TIGHT, ABLE = 0, 1, 2  # a follower cannot stay clear, can but not with its headway, or can
ON_PLAN = 0.1  # m, and m/s, that a vehicle may be off its plan and still count as following it
_NOSE = 3.0  # m that a vehicle may stand in a junction without being in the way of others
# That rule idles a junction while a vehicle drives from the line to its conflict, so it spares far and slow ones.
_DEPTH, _SLOW = 20.0, 7.0  # m, and m/s of top speed
_OVERLAP = 60.0  # m of that depth where roads overlap, since drivers do not stop for a vehicle that waits there
_OVERSHOOT = 0.02  # m beyond `min_gap`, since SUMO takes a lane change into 1 mm less for a collision
_SHORT = 0.3  # m by which a driver is in a junction, and a vehicle stays out of it
_HALVINGS = 10  # of the range in which a safe speed is sought
_FOREVER = 1 << 30  # steps


@inner
def keeps_clear(
    pool: Floats, rule: int, leader: Record, ahead: Floats, step: int, position: float, speed: float,
    decel: float, dt: float, euler: bool,
) -> bool:  # fmt: skip
    """Say whether braking from `position` and `speed` obeys `rule`. The leader's state is `ahead[step]`."""
    stop = position + braked(speed, decel, _FOREVER, dt, euler)
    last = int(speed / (decel * dt)) + 1
    n, at, pace = 0, ahead[step, 0], ahead[step, 1]
    if leader.lag and not shares_road(pool, rule, position):  # the follower must allow for its having braked unheard
        at += least_braked(pace, leader.decel, int(leader.lag), dt, euler) - pace * leader.lag * dt
        pace = max(pace - leader.decel * leader.lag * dt, 0.0)
    while True:
        least = at + least_braked(pace, leader.decel, n, dt, euler)
        limit = bound(pool, rule, least) + 1e-9
        if stop <= limit:
            return True
        if n >= last or position + braked(speed, decel, n, dt, euler) > limit:
            return False
        # The bound never falls, so nothing can go wrong before the follower reaches it.
        slack = speed * speed - 2 * decel * (limit - position)
        reached = int((speed - sqrt(max(slack, 0.0))) / (decel * dt)) + 1
        n = min(max(n + 1, reached), last)


@inner
def trailing_speed(
    pool: Floats, rule: int, leader: Record, ahead: Floats, step: int, car: Record, position: float, speed: float,
    dt: float, euler: bool,
) -> float:  # fmt: skip
    """Return the next speed that keeps the follower's headway on the road that it shares with the leader.

    It also keeps the follower able to stay out of a junction in which the leader could still come to rest in its way.
    """
    best = inf
    freed, slow = position < car.free_until, min(leader.top, car.top) < _SLOW
    spared = (position < car.relieved and leader.idle > RESTING) if car.shy else (freed or slow)
    nose, depth = (-_NOSE / 4, inf) if car.shy else (_NOSE, _DEPTH)
    if not (spared or shares_road(pool, rule, position)):
        rest = ahead[step, 0] + least_braked(ahead[step, 1], leader.decel, _FOREVER, dt, euler)
        limit, own = bound(pool, rule, rest), position + braked(speed, car.decel, _FOREVER, dt, euler)
        for zone in range(car.zone_count):
            line = car.zones[zone, 1] + nose
            deepest, junction = depth, rights(pool, rule)[2]
            if leader.human and junction > line + _DEPTH / 2:  # a stream of them would never leave a long zone free
                deepest = _DEPTH if junction < inf else _OVERLAP
            if own <= line + ON_PLAN and line < limit < min(car.zones[zone, 2], line + deepest):
                best = max(approach_speed(line - position, speed, 0.0, car.decel, dt, euler), speed - car.decel * dt)
    if leader.human and not car.human:
        best = min(best, _entering_speed(pool, rule, leader, ahead[step, 0], ahead[step, 1], car, position, speed, dt))
    for k in range(int(pool[rule + 2])):
        joins, leaves, shift = pool[rule + 3 + 3 * k], pool[rule + 4 + 3 * k], pool[rule + 5 + 3 * k]
        if ahead[step, 0] - leader.length < leaves and position < leaves + shift:
            pace = min(ahead[step, 1], speed) if car.wary else ahead[step, 1]
            stop = ahead[step, 0] + least_braked(pace, max(leader.decel, car.decel), _FOREVER, dt, euler)
            room = max(stop, joins) + shift - leader.length - car.min_gap - _OVERSHOOT - position
            best = min(best, safe_following(room, speed, car.decel, car.headway, dt, euler))
    return best


@inner
def _entering_speed(
    pool: Floats,
    rule: int,
    human: Record,
    at: float,
    pace: float,
    car: Record,
    position: float,
    speed: float,
    dt: float,
) -> float:
    """Return the next speed with which a follower that still can enters the junction after a driver, who is `at`."""
    _, line, entry = rights(pool, rule)
    way, room, slowest = line + _SHORT - at, entry - _SHORT - position, speed - car.decel * dt
    if line == inf or way <= 0:
        return inf
    best, square = approach_speed(room, speed, 0.0, car.decel, dt, False), pace * pace - 2 * human.decel * way
    if square > 0:
        time = (pace - sqrt(square)) / human.decel + dt
        best = max(best, room / time + car.decel * time / 2 if room > car.decel * time * time / 2 else 0.0)
    late = position + speed * dt > entry or (
        speed * speed > 2 * car.decel * (room + _SHORT) and best < slowest - _SHORT
    )
    return inf if late else max(best, slowest)


@inner
def shares_road(pool: Floats, rule: int, position: float) -> bool:
    """Say whether the follower, at `position`, is on road that the leader uses."""
    for k in range(int(pool[rule + 2])):
        if pool[rule + 3 + 3 * k] <= position - pool[rule + 5 + 3 * k] <= pool[rule + 4 + 3 * k]:
            return True
    return False


@inner
def safe_speed(
    pool: Floats, rule: int, leader: Record, ahead: Floats, step: int, car: Record, position: float,
    speed: float, wanted: float, dt: float, euler: bool,
) -> float:  # fmt: skip
    """Return the highest next speed up to `wanted` that is safe behind one leader, or full braking."""
    low: float = max(speed - car.decel * dt, 0.0)
    high = min(wanted, trailing_speed(pool, rule, leader, ahead, step, car, position, speed, dt, euler))
    if high <= low:
        return low
    trial = high
    for attempt in range(_HALVINGS):
        there = position + advance(speed, trial, dt, euler)
        if keeps_clear(pool, rule, leader, ahead, step, there, trial, car.decel, dt, euler):
            if attempt == 0:
                return trial
            low = trial
        else:
            high = trial
        trial = (low + high) / 2
    return low


@inner
def ability(
    pool: Floats, rule: int, leader: Record, ahead: Floats, step: int, car: Record, dt: float, euler: bool
) -> int:
    """Return how well `car` could yield under `rule`, even if the leader braked fully from `ahead[step]`."""
    slower = max(car.speed - car.decel * dt, 0.0)
    there = car.position + advance(car.speed, slower, dt, euler)
    if not keeps_clear(pool, rule, leader, ahead, step, there, slower, car.decel, dt, euler):
        return UNSAFE
    if car.lag:  # it would hear of the priority only then
        later = there + car.speed * car.lag * dt
        if not keeps_clear(pool, rule, leader, ahead, step, later, car.speed, car.decel, dt, euler):
            return TIGHT
    trailing = trailing_speed(pool, rule, leader, ahead, step, car, car.position, car.speed, dt, euler)
    return TIGHT if slower > trailing else ABLE


@inner
def supervise(
    cars: Records, slots: Ints, rules: Ints, first: Flags, pool: Floats, states: Floats,
    speeds: Floats, alarm: bool, dt: float, euler: bool,
) -> None:  # fmt: skip
    """Lower the next speed of each of `slots` until it is safe. `states` is room for two numbers for each.

    Under `alarm`, one that cannot stay clear at its `decel` brakes as hard as it can.
    `guard` has fitted `speeds` to the human drivers.
    """
    for i in slots:
        car = cars[i]
        states[i, 0], states[i, 1] = car.position, car.speed
    for j in slots:
        car = cars[j]
        best = min(speeds[j], free_speed(car, car.position, car.speed, dt, euler))
        if car.caution < inf:
            best = min(best, approach_speed(car.caution - car.position, car.speed, 0.0, car.decel, dt, euler))
        best, doomed = max(best, car.speed - car.decel * dt, 0.0), False
        for i in slots[: 0 if car.human else len(slots)]:
            for k in range(COMPONENTS):
                rule, leader = rules[i, j, k], cars[i]
                if rule != NONE and first[i, j, k] and not leader.human:
                    now = car.position, car.speed
                    best = safe_speed(pool, rule, leader, states, i, car, *now, best, dt, euler)
                    doomed |= alarm and ability(pool, rule, leader, states, i, car, dt, euler) == UNSAFE
        speeds[j] = max(car.speed - car.emergency * dt, 0.0) if doomed else best
