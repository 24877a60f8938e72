"""Checks the four invariants in every step, from SUMO's own poses."""

from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, box_at
from intersection_manager.interlocking.cover import outside
from intersection_manager.interlocking.progress import drop_made, prove_all
from intersection_manager.interlocking.separation import drop_passed, following, is_kept, leading, rest
from intersection_manager.interlocking.standing import first_blocked, stand
from intersection_manager.interlocking.state import NOBODY, PRESENT, Clock, State

INVARIANTS = ("cover", "separation", "refuge", "progress")
# The bits of what is found. The last two tell what is to be done: the user needs a new grant, or to brake hard.
COVER, SEPARATION, REFUGE, PROGRESS, ASTRAY, ALARM = (1 << bit for bit in range(6))
X, Y, ANGLE = range(3)  # the columns of poses
_ROUNDING = 0.002  # m


@compiled
def check(state: State, poses: Floats, clock: Clock) -> Ints:
    """Follow everyone to their new position, and return for each user the bits of what is wrong."""
    found = np.zeros(len(state.users), np.int64)
    for user in range(state.tally[0].users):
        if state.users[user].status == PRESENT:
            found[user] = _check_user(state, state.users[user], poses[user], clock)
    drop_passed(state)
    for wait in state.waits[: state.tally[0].waits]:
        own = state.users[wait.follower]
        leader = leading(state.users[wait.leader])
        if own.status == PRESENT and not is_kept(state.steps, wait, leader, following(own), clock):
            found[wait.follower] |= SEPARATION | ALARM
    drop_made(state)
    if not state.tally[0].proved:
        prove_all(state)
    for user in range(state.tally[0].users):
        found[user] |= PROGRESS * state.users[user].knotted
    stuck = _cannot_begin(state)
    if stuck != NOBODY:
        found[stuck] |= PROGRESS
    return found


@compiled
def proof_holds(state: State) -> bool:
    """Play the whole of the kept proof, and say whether it empties the network. A step checks only its first move."""
    users = state.users
    filed = [users[user].stands for user in range(state.tally[0].users)]
    holds = True
    for move in state.moves[: state.tally[0].moves]:
        start = users[move.user].stands
        if 0 <= start < move.last:
            holds &= first_blocked(state, move.user, start, start + 1, move.last)[1] == NOBODY
            stand(state, move.user, move.last)
    for user, box in enumerate(filed):
        holds &= users[user].stands < 0
        stand(state, user, box)
    return holds


@inner
def _check_user(state: State, user: Record, pose: Floats, clock: Clock) -> int:
    boxes = state.ground.boxes
    if user.position == inf:  # on no lane of their path
        return COVER | ASTRAY
    user.now = box_at(boxes, user.position, user.now, user.end)
    if user.position > boxes[user.end].end + _ROUNDING and user.end < user.last:
        return REFUGE | ASTRAY
    found = 0
    if outside(boxes[user.now], pose[X], pose[Y], pose[ANGLE], user.cab or user.length, user.width) > 0:
        found |= COVER | ASTRAY
    stop = rest(user.position, user.speed, user.decel, clock)
    if user.end < user.last and stop > boxes[user.end].end + _ROUNDING:
        found |= REFUGE | ALARM
    if user.end < user.last and not boxes[user.end].refuge:
        found |= REFUGE
    return found


@inner
def _cannot_begin(state: State) -> int:
    """Return someone who shows that no proof can begin, or nobody."""
    tally = state.tally[0]
    if tally.moves:
        move = state.moves[0]
        end = state.users[move.user].end
        return int(move.user) if first_blocked(state, move.user, end, end + 1, move.last)[1] != NOBODY else NOBODY
    for user in range(tally.users):
        if state.users[user].stands >= 0:
            return user
    return NOBODY
