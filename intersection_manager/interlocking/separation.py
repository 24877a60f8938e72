"""Separation: where two grants touch, the younger waits for the older, and stays clear even if both brake fully.

A wait is the paper's completed collision set, as a staircase. The follower's whole braking trajectory must stay under
it, against the leader's whole braking trajectory. Full braking keeps that true, so a safe speed always exists.
"""

from math import inf, sqrt
from typing import NamedTuple

from intersection_manager.compiled import inner
from intersection_manager.interlocking.boxes import BLOCK, Ground, Record, Records, last_touch, near, tailgates
from intersection_manager.interlocking.standing import parted
from intersection_manager.interlocking.state import EXPECTED, Clock, State
from intersection_manager.kinematics import advance, braked, safe_following, stopping_speed

_SHORT = 0.001  # m by which a front stays short of a line
_HALVINGS = 10  # of the range in which a safe speed is sought
_FOREVER = 1 << 30  # steps
COARSE = 0.5  # m by which boxes overstate the room that one takes behind another, on average


class Motion(NamedTuple):
    """A follower's `place` is their position, and a leader's is their progress."""

    place: float
    speed: float
    decel: float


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


@inner
def add_waits(state: State, user: int, first: int, last: int) -> bool:
    """Make a user wait for every granted box that theirs from `first` to `last` touch. Say whether there was room."""
    tally = state.tally[0]
    ground = state.ground
    own = state.users[user]
    waits = tally.waits
    steps = tally.steps
    for leader in range(tally.users):
        other = state.users[leader]
        if leader == user or other.status < EXPECTED or (own.walks and other.walks):
            continue
        if waits == len(state.waits) or steps + last - first >= len(state.steps):
            return False
        begin = max(first, parted(ground.boxes, own.now, last, ground.boxes[other.now])) if first > own.now else first
        after = staircase(ground, begin, last, other.now, other.end, state.steps, steps)
        if after > steps:
            wait = state.waits[waits]
            wait.follower = user
            wait.leader = leader
            wait.first = steps
            wait.after = after
            waits += 1
            steps = after
    tally.waits = waits
    tally.steps = steps
    return True


@inner
def drop_passed(state: State) -> None:
    """Forget the steps that their leaders have passed, and the waits of which nothing is left."""
    tally = state.tally[0]
    kept = 0
    for index in range(tally.waits):
        wait = state.waits[index]
        leader = state.users[wait.leader]
        wait.first = first_open(state.steps, wait.first, wait.after, leader.progress)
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
def rest(place: float, speed: float, decel: float, clock: Clock) -> float:
    """Return where someone comes to rest who is told to brake fully."""
    return place + braked(speed, decel, _FOREVER, clock.dt, clock.euler)


@inner
def least_progress(leader: Motion, time: float, clock: Clock) -> float:
    """Return how far a leader is at least after some `time`."""
    speed = _braking_speed(leader.speed, leader.decel, clock)
    time = min(time, speed / leader.decel)
    between_steps = leader.decel * clock.dt**2 / 8 if clock.euler else 0.0
    return leader.place + max(speed * time - leader.decel * time**2 / 2 - between_steps, 0.0)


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
    steps: Records, wait: Record, leader: Motion, follower: Motion, headway: float, clock: Clock
) -> float:
    """Return the next speed that keeps a follower's `headway` where they are in line with the leader, or will be."""
    stop = leader.place + leader.speed**2 / (2 * max(leader.decel, follower.decel))
    step = first_open(steps, wait.first, wait.after, stop)
    if step == wait.after or steps[step].following == inf:
        return inf
    room = steps[step].following + COARSE - follower.place
    return safe_following(room, follower.speed, follower.decel, headway, clock.dt, clock.euler)


@inner
def speed_behind(
    steps: Records, wait: Record, leader: Motion, follower: Motion, headway: float, wish: float, clock: Clock
) -> float:
    """Return the highest next speed up to `wish` that keeps a follower clear, and at their headway."""
    wish = min(wish, following_speed(steps, wait, leader, follower, headway, clock))
    return safe_speed(steps, wait, leader, follower, wish, clock)


@inner
def _braking_speed(speed: float, decel: float, clock: Clock) -> float:
    """Return the speed from which even braking covers what full braking does. Euler's update loses half a step."""
    return max(speed - decel * clock.dt / 2, 0.0) if clock.euler else speed
