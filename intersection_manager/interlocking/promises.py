"""Nominal safety: for the next moments a leader is trusted to follow their plan, and only then to brake fully.

A promise is cut down to what the leader's own grant and waits allow, if those ahead keep theirs and no more. So it can
be kept, and it is never taken back from one who has kept it so far.
"""

from intersection_manager.compiled import Flags, Floats, compiled, inner
from intersection_manager.interlocking.boxes import Record
from intersection_manager.interlocking.separation import (
    Motion,
    braking,
    following_speed,
    least_progress,
    safe_speed,
    surest,
)
from intersection_manager.interlocking.speeds import lone_speed
from intersection_manager.interlocking.state import PRESENT, Clock, State
from intersection_manager.kinematics import advance

_SHORT = 0.1  # m by which a vehicle may fall short of its promise
_EVER = 1e6  # s


@compiled
def age_promises(state: State, clock: Clock) -> None:
    """Call it once in each step, when everyone's position is set. One who has fallen behind is trusted no more."""
    for own in state.users[: state.tally[0].users]:
        if own.promised_for > 0:
            promise = _later(surest(own, 0, clock), clock.dt)
            kept = own.status == PRESENT and own.progress >= promise.place
            _note(own, promise)
            own.promised_for *= kept


@compiled
def promise(state: State, steady: Flags, plans: Floats, clock: Clock) -> None:
    """Take the promises of those who are `steady`: they will go as fast as they may, up to the speeds of `plans`."""
    for user in steady.nonzero()[0]:
        own = state.users[user]
        new = _attainable(state, int(user), plans[user], clock)
        if least_progress(new, _EVER, clock) > least_progress(surest(own, 0, clock), _EVER, clock):
            _note(own, new)


@inner
def _attainable(state: State, user: int, plan: Floats, clock: Clock) -> Motion:
    """Return the even acceleration that stays behind a user all through their plan."""
    boxes = state.ground.boxes
    own = state.users[user]
    box = own.now
    position = own.position
    speed = own.speed
    accel = own.accel
    for step in range(len(plan)):
        while box < own.end and boxes[box].end < position:
            box += 1
        motion = braking(position, speed, own.decel)
        best = min(plan[step], lone_speed(boxes, box, own, motion, own.end, clock))
        best = _behind_leaders(state, user, motion, best, step, clock)
        position += advance(speed, best, clock.dt, clock.euler)
        speed = best
        time = (step + 1) * clock.dt
        accel = min(accel, 2 * (position - own.position - own.speed * time) / time**2, (speed - own.speed) / time)
    lasts = len(plan) * clock.dt
    lasts = min(lasts, own.speed / -accel) if accel < 0 else lasts
    return Motion(own.progress - _SHORT, own.speed, own.decel, accel, lasts)


@inner
def _behind_leaders(state: State, user: int, follower: Motion, wish: float, step: int, clock: Clock) -> float:
    own = state.users[user]
    for wait in state.waits[: state.tally[0].waits]:
        if wait.follower == user:
            leader = _later(surest(state.users[wait.leader], 0, clock), step * clock.dt)
            wish = min(wish, following_speed(state.steps, wait, leader, follower, own, clock))
            wish = safe_speed(state.steps, wait, leader, follower, wish, clock)
    return max(wish, follower.speed - own.decel * clock.dt, 0.0)


@inner
def _later(motion: Motion, time: float) -> Motion:
    """Return what is left of a motion after some time."""
    promised = min(time, motion.lasts)
    speed = max(motion.speed + motion.accel * promised, 0.0)
    place = motion.place + (motion.speed + speed) / 2 * promised
    braked = min(time - promised, speed / motion.decel)
    place += speed * braked - motion.decel * braked**2 / 2
    return Motion(place, speed - motion.decel * braked, motion.decel, motion.accel, motion.lasts - promised)


@inner
def _note(user: Record, promise: Motion) -> None:
    user.least_progress = promise.place
    user.least_speed = promise.speed
    user.promised_accel = promise.accel
    user.promised_for = promise.lasts
