"""The last word on every speed."""

from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records
from intersection_manager.interlocking.refuge import grant_end, speed_within_grant
from intersection_manager.interlocking.separation import (
    COARSE,
    Motion,
    braking,
    can_keep,
    following,
    following_speed,
    is_in_line,
    leading,
    rest,
    safe_speed,
    surest,
)
from intersection_manager.interlocking.state import PRESENT, Clock, State
from intersection_manager.kinematics import ROUNDING, approach_speed, safe_following

_HALVINGS = 10  # of the range in which the speed of a departure is sought


class Authority(NamedTuple):
    """The grants and their waits, with what was known of all `users`, as they stood `age` steps ago.

    It is for the users who are `addressed`. Each reads only their own grant and waits, and what those name.
    """

    users: Records
    waits: Records
    steps: Records
    addressed: Flags
    age: int = 0


def present_authority(state: State) -> Authority:
    return Authority(state.users, state.waits[: state.tally["waits"][0]], state.steps, ~state.users["remote"])


@compiled
def limit_speeds(state: State, told: Authority, speeds: Floats, alarmed: Flags, clock: Clock) -> None:
    """Turn the wishes in `speeds` into the closest next speeds that are safe, for all who are addressed.

    One who is `alarmed` cannot stay clear at their `decel`, and brakes as hard as they can.
    """
    users = state.users
    boxes = state.ground.boxes
    for user in told.addressed.nonzero()[0]:
        own = users[user]
        if own.status == PRESENT:
            alone = lone_speed(boxes, own.now, own, following(own), told.users[user].end, clock)
            speeds[user] = min(speeds[user], alone)
    for wait in told.waits:
        if told.addressed[wait.follower]:
            speeds[wait.follower] = _speed_behind(state, told, wait, speeds[wait.follower], clock)
    for user in told.addressed.nonzero()[0]:
        own = users[user]
        slowest = max(own.speed - (own.emergency_decel if alarmed[user] else own.decel) * clock.dt, 0.0)
        speeds[user] = slowest if alarmed[user] else max(speeds[user], slowest)


@compiled
def free_ways(state: State) -> Floats:
    """Return how far each user may go on if nobody else moves. That is all that someone on foot needs to know."""
    ways = np.zeros(len(state.users))
    for user in range(state.tally[0].users):
        own = state.users[user]
        if own.status == PRESENT:
            ways[user] = grant_end(state.ground.boxes, own, own.end) - own.position
    for wait in state.waits[: state.tally[0].waits]:
        line = state.steps[wait.first].line
        ways[wait.follower] = min(ways[wait.follower], line - state.users[wait.follower].position)
    return ways


@compiled
def departure_speed(state: State, user: int, clock: Clock) -> float:
    """Return the highest speed up to their own at which someone may appear."""
    low = 0.0
    high = float(state.users[user].speed)
    if _may_appear(state, user, high, clock):
        return high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _may_appear(state, user, middle, clock):
            low = middle
        else:
            high = middle
    return low


@inner
def free_speed(boxes: Records, box: int, user: Record, position: float, speed: float, clock: Clock) -> float:
    """Return the highest next speed within a user's own limits and the road's. They are in `box`."""
    fastest = min(speed + user.accel * clock.dt, boxes[box].limit)
    stride = (speed + fastest) * clock.dt
    room = 0.0
    while boxes[box].drop and room < stride:  # one step may pass several
        box += boxes[box].drop
        room = boxes[box].start - position - ROUNDING
        limit = boxes[box].limit
        fastest = min(fastest, approach_speed(room, speed, limit, user.easy_decel, clock.dt, clock.euler))
    return float(fastest)


@inner
def keeps_headway_before(box: Record) -> bool:
    """Say whether someone else may be in line right beyond a grant that ends before `box`, as on a plain road."""
    return bool(box.refuge or box.changing)


@inner
def _speed_behind(state: State, told: Authority, wait: Record, wish: float, clock: Clock) -> float:
    """A vehicle's own sensors see a leader on its path. Of any other it knows only what it was told."""
    own = state.users[wait.follower]
    its = told.users[wait.leader]
    true = state.users[wait.leader]
    likely = braking(its.progress + its.speed * told.age * clock.dt, its.speed, its.decel)
    leader = surest(its, told.age, clock)
    if its.remote and true.remote and its.since == true.since and is_in_line(told.steps, wait, true.progress):
        likely = leader = leading(true)
    wish = min(wish, following_speed(told.steps, wait, likely, following(own), own, clock))
    return safe_speed(told.steps, wait, leader, following(own), wish, clock)


@inner
def lone_speed(boxes: Records, box: int, user: Record, motion: Motion, end: int, clock: Clock) -> float:
    """Return the highest next speed of a user in `box` who waits for nobody, and whose grant ends with the box `end`.

    They keep their headway from whoever may be granted the road beyond that.
    """
    speed = free_speed(boxes, box, user, motion.place, motion.speed, clock)
    speed = min(speed, speed_within_grant(boxes, user, motion, end, clock))
    if end == user.last or not keeps_headway_before(boxes[end + 1]):
        return speed
    room = boxes[end].end + COARSE - motion.place
    return min(speed, safe_following(room, motion.speed, user.decel, user.headway, clock.dt, clock.euler))


@inner
def _may_appear(state: State, user: int, speed: float, clock: Clock) -> bool:
    own = state.users[user]
    boxes = state.ground.boxes
    slower = max(speed - own.decel * clock.dt, 0.0)
    if rest(own.position, speed, own.decel, clock) > grant_end(boxes, own, own.end):
        return False
    if free_speed(boxes, own.now, own, own.position, speed, clock) < slower or speed > boxes[own.now].limit + ROUNDING:
        return False
    for wait in state.waits[: state.tally[0].waits]:
        if wait.follower == user and not can_keep(state, wait, speed, clock):
            return False
    return True
