"""Where only a part of the network is managed, vehicles come in at a gate, and leave by an exit. Both are refuges."""

from intersection_manager.compiled import Floats, compiled, inner
from intersection_manager.interlocking.boxes import Record, first_meeting, first_touch
from intersection_manager.interlocking.grants import hold, is_provable
from intersection_manager.interlocking.refuge import refuge_from, stopping_box
from intersection_manager.interlocking.separation import add_waits, can_keep
from intersection_manager.interlocking.standing import first_blocked, is_ahead
from intersection_manager.interlocking.state import EXPECTED, PRESENT, Clock, State


@compiled
def take_over(state: State, user: int, clock: Clock) -> bool:
    """Give a vehicle at a gate the grant in which it can stop. Say whether that could be done by the rules.

    SUMO may have let it come closer to the one ahead than their boxes allow. Up to where it can stop, it then follows
    that one by its own car-following model, as it has so far.
    """
    own = state.users[user]
    tally = state.tally[0]
    least = stopping_box(state.ground.boxes, own, clock)
    stop = refuge_from(state.ground.boxes, least, own)
    if first_blocked(state, user, least, least + 1, stop)[0] <= stop:
        return False
    for other in range(tally.users):
        if other != user and _is_in_the_way(state, own, stop, state.users[other]):
            return False
    waits = tally.waits
    if not (add_waits(state, user, own.now, stop, state.chain[:0], clock) and is_provable(state, user, stop)):
        tally.waits = waits
        return False
    added = tally.waits
    for wait in state.waits[waits:added]:
        if can_keep(state, wait, own.speed, clock):
            state.waits[waits] = wait
            waits += 1
    tally.waits = waits
    own.follows_until = state.ground.boxes[stop].end
    hold(state, user, stop)
    own.status = PRESENT
    return True


@compiled
def set_rooms(state: State, rooms: Floats) -> None:
    """Note the room that the vehicles on each exit leave, less that of those who have been granted the way there."""
    for index in range(len(rooms)):
        state.rooms[index] = rooms[index]
    for own in state.users[: state.tally[0].users]:
        if own.status >= EXPECTED and own.exit >= 0 and own.end == own.last:
            state.rooms[own.exit] -= own.takes


@inner
def _is_in_the_way(state: State, user: Record, stop: int, other: Record) -> bool:
    """Say whether another's grant touches a user's boxes up to `stop`, unless that one is simply ahead on them."""
    ground = state.ground
    if other.status < EXPECTED or first_meeting(ground, user.now, stop, other.now, other.end) > stop:
        return False
    place = ground.boxes[other.now]
    in_line = first_touch(ground, place, user.now, stop) <= stop and is_ahead(place, ground.boxes[user.now])
    return bool(other.status == EXPECTED or other.walks or not in_line)
