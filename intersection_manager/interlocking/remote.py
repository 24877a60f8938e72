"""Over a radio, a report bounds its sender for ever: they can at most have braked fully since.

A grant is held, and a wait lasts, until that bound has passed. So no silence can make either untrue.
"""

from intersection_manager.compiled import Flags, Floats, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records
from intersection_manager.interlocking.separation import (
    Motion,
    braked_for,
    braking,
    drop_passed,
    following,
    is_kept,
    leading,
    rest,
    surest,
)
from intersection_manager.interlocking.state import Clock, State


@compiled
def age_bounds(state: State, clock: Clock) -> None:
    """Call it once in each step."""
    for own in state.users[: state.tally[0].users]:
        if own.remote:
            _bound(state.ground.boxes, own, surest(own, 1, clock))


@compiled
def hear(state: State, senders: Flags, progress: Floats, speeds: Floats, noise: float, age: int, clock: Clock) -> None:
    """Take in reports that are `age` steps old, and off by up to `noise`.

    One that falls short of the bound even so shows that its sender has braked beyond their `decel`.
    """
    for user in senders.nonzero()[0]:
        own = state.users[user]
        least = braking(progress[user] - noise, max(speeds[user] - noise, speeds[user] / 2), own.decel)
        most = braking(progress[user] + noise, speeds[user] + noise, own.decel)
        known = _rest(surest(own, 0, clock), clock)
        if own.remote and not _rest(least, clock) < known <= _rest(most, clock):
            _bound(state.ground.boxes, own, braked_for(least, age, clock))


@compiled
def meet(state: State, user: int, step: int, clock: Clock) -> None:
    """Begin to know a vehicle by its reports, from where it is given a path at the roadside.

    The roadside also sees those so close ahead that the vehicle would otherwise have to take them to be in its way.
    """
    own = state.users[user]
    own.since = step
    _see(own)
    for wait in state.waits[: state.tally[0].waits]:
        its = state.users[wait.leader]
        if wait.follower == user and its.remote:
            seen = is_kept(state.steps, wait, surest(its, 0, clock), following(own), clock)
            if not seen:
                _see(its)
    drop_passed(state)


@inner
def box_of(boxes: Records, progress: float, first: int, last: int) -> int:
    """Return the box from `first` to `last` that holds some progress, or else the nearest."""
    while first < last and boxes[first].passed < progress:
        first += 1
    return first


@inner
def _see(user: Record) -> None:
    motion = leading(user)
    user.remote = True
    user.rear = user.now
    user.least_progress = motion.place
    user.least_speed = motion.speed


@inner
def _bound(boxes: Records, user: Record, motion: Motion) -> None:
    user.least_progress = motion.place
    user.least_speed = motion.speed
    user.rear = box_of(boxes, motion.place, user.rear, user.end)


@inner
def _rest(motion: Motion, clock: Clock) -> float:
    return rest(motion.place, motion.speed, motion.decel, clock)
