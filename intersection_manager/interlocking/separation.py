"""Separation: where two grants touch, one waits for the other, and stays clear even if both brake fully.

A wait is the paper's completed collision set, as a staircase. The follower's whole braking trajectory must stay under
it, against the leader's whole braking trajectory. Full braking keeps that true, so a safe speed always exists.
"""

from math import inf, sqrt
from typing import NamedTuple

from intersection_manager.compiled import Ints, inner
from intersection_manager.interlocking.boxes import BLOCK, Ground, Record, Records, box_at, last_touch, near, tailgates
from intersection_manager.interlocking.standing import both_walk, is_ahead, parted
from intersection_manager.interlocking.state import EXPECTED, PRESENT, Clock, State
from intersection_manager.kinematics import ROUNDING, advance, braked, least_braked, safe_following, stopping_speed

_SHORT = 0.001  # m by which a front stays short of a line
_NOISE = 1e-6  # m taken off a leader's way. Else rounding would decide anew in each step, for a stop on a box's border
_HALVINGS = 10  # of the range in which a safe speed is sought
_FOREVER = 1 << 30  # steps
COARSE = 0.5  # m by which boxes overstate the room that one takes behind another, on average


class Motion(NamedTuple):
    """A follower's `place` is their position, and a leader's is their progress.

    A leader may have promised an `accel` that `lasts` for some seconds, before they are free to brake.
    """

    place: float
    speed: float
    decel: float
    accel: float
    lasts: float


@inner
def braking(place: float, speed: float, decel: float) -> Motion:
    return Motion(place, speed, decel, 0.0, 0.0)


@inner
def staircase(ground: Ground, first: int, last: int, its_first: int, its_last: int, steps: Records, count: int) -> int:
    """Write the steps by which one row of boxes waits for another, from `count` on, and return the count after them."""
    begin = count
    awaited = its_first - 1
    index = first
    while index <= last and awaited < its_last:
        after = min(index + BLOCK - index % BLOCK, last + 1)
        if near(ground, ground.blocks[index // BLOCK], awaited + 1, its_last):
            for own in range(index, after):
                box = ground.boxes[own]
                touched = last_touch(ground, box, awaited + 1, its_last)
                if touched > awaited:
                    awaited = touched
                    _write_step(steps[count], ground.boxes, own, awaited)
                    count += 1
        index = after
    for step in range(count - 2, begin - 1, -1):
        steps[step].following = min(steps[step].following, steps[step + 1].following)
    return count


@inner
def _write_step(step: Record, boxes: Records, own: int, awaited: int) -> None:
    step.own = own
    step.awaited = awaited
    step.line = boxes[own].start - _SHORT
    step.passed = boxes[awaited].passed
    step.following = step.line if tailgates(boxes[own], boxes[awaited]) else inf
    step.onward = boxes[awaited].exit and step.following < inf


@inner
def add_waits(state: State, user: int, first: int, last: int, kept: Ints, clock: Clock) -> bool:
    """Settle who waits, wherever a user's boxes from `first` to `last` touch a grant. Say whether there was room.

    The user does, but beyond the box that each other has `kept`, if that one can still stop. It may be empty.
    """
    tally = state.tally[0]
    own = state.users[user]
    boxes = state.ground.boxes
    before = tally.waits
    for leader in range(tally.users):
        other = state.users[leader]
        if leader == user or other.status < EXPECTED or both_walk(own, other):
            continue
        most = last - first + other.end - rear(other) + 2
        if tally.waits + 2 > len(state.waits) or tally.steps + most > len(state.steps):
            tally.waits = before
            return False
        begin = first
        if first > own.now:
            begin = parted(boxes, first - 1, last, boxes[other.end])
            if not other.remote or is_ahead(boxes[first - 1], boxes[other.end]):
                begin = max(begin, parted(boxes, rear(own), last, boxes[rear(other)]))
        until = other.end
        if len(kept) and kept[leader] < until:
            until = max(kept[leader], committed_until(state, other, own.status != PRESENT, clock))
        _add_wait(state, user, begin, last, leader, rear(other), until)
        _add_wait(state, leader, until + 1, other.end, user, first, last)
    return True


@inner
def committed_until(state: State, user: Record, settled: bool, clock: Clock) -> int:
    """Return the last box that a user may enter even if told to stop. Their next step may be `settled` already.

    Neither what has been sent over a radio, nor a promise, can be taken back.
    """
    if user.remote or user.promised_for > 0:
        return int(user.end)
    time = clock.dt * settled
    speed = user.speed + user.accel * time
    stop = user.position + user.stride
    if not user.walks:
        stop = rest(user.position + speed * time, speed, user.decel, clock)
    return box_at(state.ground.boxes, stop, user.now, user.end)


@inner
def rear(user: Record) -> int:
    """Return the first box that a user is not known to have left."""
    return int(user.rear if user.remote else user.now)


@inner
def surest(user: Record, age: int, clock: Clock) -> Motion:
    """Return the least progress and speed that a user can have, from what was known `age` steps ago."""
    if not user.remote:
        return braked_for(leading(user), age, clock) if age else leading(user)
    return braked_for(braking(user.least_progress, user.least_speed, user.decel), age, clock)


@inner
def braked_for(motion: Motion, steps: int, clock: Clock) -> Motion:
    way = least_braked(motion.speed, motion.decel, steps, clock.dt, clock.euler)
    return braking(motion.place + way, max(motion.speed - motion.decel * steps * clock.dt, 0.0), motion.decel)


@inner
def _add_wait(state: State, follower: int, first: int, last: int, leader: int, its_first: int, its_last: int) -> None:
    tally = state.tally[0]
    after = staircase(state.ground, first, last, its_first, its_last, state.steps, tally.steps)
    if after > tally.steps:
        wait = state.waits[tally.waits]
        wait.follower = follower
        wait.leader = leader
        wait.first = tally.steps
        wait.after = after
        tally.waits += 1
        tally.steps = after


@inner
def drop_passed(state: State) -> None:
    """Forget the steps that their leaders are known to have passed, and the waits of which nothing is left."""
    tally = state.tally[0]
    kept = 0
    for index in range(tally.waits):
        wait = state.waits[index]
        leader = state.users[wait.leader]
        passed = leader.least_progress if leader.remote else leader.progress
        wait.first = first_open(state.steps, wait.first, wait.after, passed)
        if wait.first < wait.after and min(leader.status, state.users[wait.follower].status) >= EXPECTED:
            state.waits[kept] = wait
            kept += 1
    tally.waits = kept


@inner
def first_open(steps: Records, first: int, after: int, progress: float) -> int:
    """Return the first step in a range that a leader with this `progress` has not passed, or `after`."""
    while first < after:
        middle = (first + after) // 2
        if steps[middle].passed < progress:
            first = middle + 1
        else:
            after = middle
    return first


@inner
def is_in_line(steps: Records, wait: Record, progress: float) -> bool:
    """Say whether a leader with this `progress` is on a follower's own path."""
    step = first_open(steps, wait.first, wait.after, progress)
    return bool(step < wait.after and steps[step].following == steps[step].line)


@inner
def rest(place: float, speed: float, decel: float, clock: Clock) -> float:
    """Return where someone comes to rest who is told to brake fully."""
    return place + braked(speed, decel, _FOREVER, clock.dt, clock.euler)


@inner
def least_progress(leader: Motion, time: float, clock: Clock) -> float:
    """Return how far a leader is at least after some `time`."""
    promised = min(time, leader.lasts)
    final = max(leader.speed + leader.accel * promised, 0.0)
    place = leader.place + (leader.speed + final) / 2 * promised
    speed = _braking_speed(final, leader.decel, clock)
    time = min(time - promised, speed / leader.decel)
    between_steps = leader.decel * clock.dt**2 / 8 if clock.euler else 0.0
    return place + max(speed * time - leader.decel * time**2 / 2 - between_steps - _NOISE, 0.0)


@inner
def keeps_clear(steps: Records, wait: Record, leader: Motion, follower: Motion, speed: float, clock: Clock) -> bool:
    """Say whether a follower may take `speed` in the next step, and brake fully from then on."""
    there = follower.place + advance(follower.speed, speed, clock.dt, clock.euler)
    stop = rest(there, speed, follower.decel, clock)
    braking = _braking_speed(speed, follower.decel, clock)
    brakes_from = max(there, stop - braking**2 / (2 * follower.decel))
    step = first_open(steps, wait.first, wait.after, leader.place)
    while step < wait.after and steps[step].line < stop:
        line = steps[step].line
        if line < there:
            time = max(line - follower.place, 0.0) / max(follower.speed, speed, 1e-9)
        else:
            left = braking**2 - 2 * follower.decel * max(line - brakes_from, 0.0)
            time = clock.dt + (braking - sqrt(max(left, 0.0))) / follower.decel
        later = first_open(steps, step, wait.after, least_progress(leader, time, clock))
        if later == step:
            return False
        step = later
    return True


@inner
def can_keep(state: State, wait: Record, speed: float, clock: Clock) -> bool:
    """Say whether full braking from a `speed` keeps a follower clear."""
    own = state.users[wait.follower]
    slower = max(speed - own.decel * clock.dt, 0.0)
    follower = braking(own.position, speed, own.decel)
    return keeps_clear(state.steps, wait, leading(state.users[wait.leader]), follower, slower, clock)


@inner
def is_kept(steps: Records, wait: Record, leader: Motion, follower: Motion, clock: Clock) -> bool:
    """Say whether a follower is behind their line, and would still be when both have braked to rest."""
    present = first_open(steps, wait.first, wait.after, leader.place)
    final = first_open(steps, present, wait.after, least_progress(leader, inf, clock))
    if (
        final < wait.after
        and rest(follower.place, follower.speed, follower.decel, clock) > steps[final].line + ROUNDING
    ):
        return False
    return bool(present == wait.after or follower.place <= steps[present].line + ROUNDING)


@inner
def leading(user: Record) -> Motion:
    """Return a user's true motion, or their promise."""
    if user.promised_for > 0:
        return Motion(user.least_progress, user.least_speed, user.decel, user.promised_accel, user.promised_for)
    return braking(user.progress, user.speed, user.decel)


@inner
def following(user: Record) -> Motion:
    return braking(user.position, user.speed, user.decel)


@inner
def safe_speed(steps: Records, wait: Record, leader: Motion, follower: Motion, wish: float, clock: Clock) -> float:
    """Return the highest next speed up to `wish` that keeps a follower clear, or that of full braking."""
    low = max(follower.speed - follower.decel * clock.dt, 0.0)
    final = first_open(steps, wait.first, wait.after, least_progress(leader, inf, clock))
    if final < wait.after:
        room = steps[final].line - follower.place - 1e-9
        wish = min(wish, stopping_speed(room, follower.speed, follower.decel, clock.dt, clock.euler))
    if wish <= low or keeps_clear(steps, wait, leader, follower, wish, clock):
        return max(wish, low)
    for _ in range(_HALVINGS):
        middle = (low + wish) / 2
        if keeps_clear(steps, wait, leader, follower, middle, clock):
            low = middle
        else:
            wish = middle
    return low


@inner
def following_speed(
    steps: Records, wait: Record, leader: Motion, follower: Motion, user: Record, clock: Clock
) -> float:
    """Return the next speed that keeps a follower's headway where they are in line with the leader, or will be."""
    pace = min(leader.speed, follower.speed) if user.wary else leader.speed
    share = user.easy_decel / user.decel
    stop = leader.place + pace**2 / (2 * share * max(leader.decel, follower.decel))
    step = first_open(steps, wait.first, wait.after, stop)
    if step < wait.after:
        line = steps[step].following
    elif step > wait.first and steps[step - 1].onward:
        line = steps[step - 1].line + stop - steps[step - 1].passed
    else:
        line = inf
    if line == inf:
        return inf
    room = line + COARSE - follower.place
    return safe_following(room, follower.speed, share * follower.decel, user.headway, clock.dt, clock.euler)


@inner
def _braking_speed(speed: float, decel: float, clock: Clock) -> float:
    """Return the speed from which even braking covers what full braking does. Euler's update loses half a step."""
    return max(speed - decel * clock.dt / 2, 0.0) if clock.euler else speed
