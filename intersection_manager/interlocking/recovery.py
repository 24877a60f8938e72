"""The one way back, after someone has turned up where they held no grant.

That is a departure that could not wait, a script's act, a fault, or attaching midway. The intruder's grant is taken
back, and so is each that leads over them, or over another who now has to stop short. Then the intruder gets a new one.
If it is enough that the others get to their next refuges, they do. If not, they get their grants back in their old
order. Those reach as far as they still can, which need not be a refuge.
"""

import numpy as np

from intersection_manager.compiled import Flags, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, box_at, first_meeting, first_touch
from intersection_manager.interlocking.grants import hold, is_taken, request
from intersection_manager.interlocking.progress import drop_made, find_proof, keeps_proof, prove_all
from intersection_manager.interlocking.refuge import refuge_from, refuge_until, stopping_box
from intersection_manager.interlocking.separation import add_waits, can_keep, drop_passed, rest
from intersection_manager.interlocking.standing import both_walk, first_blocked, parted, stand
from intersection_manager.interlocking.state import ASKING, EXPECTED, PRESENT, Clock, State


@compiled
def step_out(state: State, user: int, clock: Clock) -> bool:
    """Give a grant by the rules to someone on foot who has turned up, before all who can stop. Say whether it could be.

    If not, they are left for `take_in`.
    """
    own = state.users[user]
    own.status = PRESENT
    if is_taken(state, user) or not request(state, user, own.now, np.zeros(len(state.users), np.int64), clock):
        return False
    for wait in state.waits[: state.tally[0].waits]:
        if wait.follower == user and state.steps[wait.first].own == own.now:
            return False
    return True


@compiled
def changing_into(state: State, intruder: int, clock: Clock) -> Flags:
    ground = state.ground
    place = ground.boxes[state.users[intruder].now]
    found = np.zeros(len(state.users), np.bool_)
    for user, own in enumerate(state.users):
        if own.status == PRESENT and user != intruder:
            stop = stopping_box(ground.boxes, own, clock)
            hit = first_touch(ground, place, own.now, stop)
            for index in range(own.now, hit + 1 if hit <= stop else 0):
                found[user] |= ground.boxes[index].changing
    return found


@compiled
def would_strand(state: State, intruder: int, clock: Clock) -> bool:
    """Say whether anyone would have to stop outside a refuge, if a user turned up now and stood."""
    boxes = state.ground.boxes
    for user, end in enumerate(_kept_boxes(state, intruder, state.users[intruder].now, clock)):
        own = state.users[user]
        if own.status == PRESENT and end < own.end and (not boxes[end].refuge or stopping_box(boxes, own, clock) > end):
            return True
    return False


@compiled
def take_in(state: State, user: int, slowable: bool, beyond: float, clock: Clock) -> bool:
    """Give a grant to someone who is on the road without one. Say whether that took any rule to be set aside.

    One who is `slowable` has just been inserted, and can still be given a lower speed. If they cannot get to a refuge,
    the place where they appeared has to serve as one. The others are taken to go on up to `beyond` metres past where
    they could stop.
    """
    own = state.users[user]
    own.status = PRESENT
    own.end = own.now
    own.promised_for = 0.0
    stand(state, user, own.now)
    boxes = state.ground.boxes
    stop = box_at(boxes, rest(own.position, own.speed, own.decel, clock) + beyond, own.now, own.last)
    own.follows_until = boxes[stop].end
    kept = _kept_boxes(state, user, own.now if slowable else stop, clock)
    grants = _withdraw(state, user, kept)
    target = refuge_from(boxes, stop if len(grants) or not slowable else own.now, own)
    if len(grants) and slowable:  # so that those behind get back as much of their room as they can
        while target < own.last and boxes[target + 1].refuge and boxes[target].end < own.stop:
            target += 1
    _force(state, user, target, clock)
    by_age = np.argsort(grants[:, 0])
    if len(grants) and not (slowable and _settle(state, grants[:, 1][by_age], clock)):
        for _ in range(2):  # the first round may find someone in the way whose turn is later
            for index in by_age:
                _force(state, grants[index, 1], grants[index, 2], clock)
    if slowable:
        _leave_to_models(state, user, clock)
    stranded = slowable and own.end < own.last and not boxes[own.end].refuge
    boxes[own.end].refuge |= stranded
    tally = state.tally[0]
    drop_made(state)
    if len(grants) or not (tally.proved and (keeps_proof(state, user, own.end) or find_proof(state, user))):
        prove_all(state)
    return len(grants) > 0 or stranded or not tally.proved


@inner
def _settle(state: State, users: Ints, clock: Clock) -> bool:
    """Get some users to their next refuges, and say whether that has left a proof. They can then ask by the rules."""
    boxes = state.ground.boxes
    settled = True
    for user in users:
        own = state.users[user]
        target = refuge_from(boxes, max(own.end, stopping_box(boxes, own, clock)), own)
        _force(state, user, target, clock)
        settled &= own.end >= target
    if settled:
        drop_made(state)
        prove_all(state)
    return bool(settled and state.tally[0].proved)


@compiled
def _kept_boxes(state: State, intruder: int, reach: int, clock: Clock) -> Ints:
    """Return the last box that each user keeps, if the intruder is to get up to the box `reach`."""
    users = state.users
    kept = np.empty(state.tally[0].users, np.int64)
    for user in range(len(kept)):
        kept[user] = users[user].end
        if user != intruder and users[user].status >= EXPECTED and not both_walk(users[user], users[intruder]):
            kept[user] = _back_to_refuge(state, user, _yields_after(state, user, intruder, reach, clock), clock)
    changed = True
    while changed:
        changed = False
        for wait in state.waits[: state.tally[0].waits]:
            if wait.follower == intruder or (wait.leader != intruder and kept[wait.leader] == users[wait.leader].end):
                continue
            own = users[wait.follower]
            last = _first_lost(state, wait, kept, intruder, clock) - 1
            if last < kept[wait.follower]:
                last = _back_to_refuge(state, wait.follower, max(last, own.now - (own.status == EXPECTED)), clock)
                changed |= last < kept[wait.follower]
                kept[wait.follower] = min(kept[wait.follower], last)
    return kept


@inner
def _first_lost(state: State, wait: Record, kept: Ints, intruder: int, clock: Clock) -> int:
    """Return the first box that a follower loses with their leader's grant, or the box after their own.

    A leader who stops in a refuge lets all others go first, but for those who come behind.
    """
    boxes = state.ground.boxes
    own = state.users[wait.follower]
    its = state.users[wait.leader]
    end = kept[wait.leader]
    if wait.leader == intruder:
        return int(state.steps[wait.first].own if wait.first < wait.after else own.end + 1)
    if its.status == EXPECTED:
        return int(own.end + 1)
    if boxes[end].refuge and stopping_box(boxes, its, clock) <= end and not its.remote:
        return first_touch(state.ground, boxes[end], own.now, own.end)
    for step in state.steps[wait.first : wait.after]:
        if step.awaited >= end:
            return int(step.own)
    return int(own.end + 1)


@inner
def _back_to_refuge(state: State, user: int, last: int, clock: Clock) -> int:
    """Return the last refuge in which a user can stop, if their grant is cut back to the box `last`; or else that."""
    boxes = state.ground.boxes
    own = state.users[user]
    if last < own.end:
        for index in range(last, stopping_box(boxes, own, clock) - 1, -1):
            if boxes[index].refuge:
                return index
    return last


@inner
def _yields_after(state: State, user: int, intruder: int, reach: int, clock: Clock) -> int:
    """Return the last box before a user has to yield to the intruder, or the end of their grant if they need not.

    They do where they would drive into the intruder, and where they cross its way and can still stop.
    """
    ground = state.ground
    own = state.users[user]
    its = state.users[intruder]
    place = ground.boxes[its.now]
    if own.status == EXPECTED:
        return int(own.now - 1 if first_meeting(ground, own.now, own.end, its.now, reach) <= own.end else own.end)
    hit = first_touch(ground, place, parted(ground.boxes, own.now, own.end, place), own.end)
    if hit > own.end and first_touch(ground, ground.boxes[own.now], its.now, reach) <= reach:
        return int(own.end)  # the user is ahead
    stop = stopping_box(state.ground.boxes, own, clock)
    if hit <= own.end:  # so the user stays out of all that the intruder needs to get to a refuge, if they can
        bars = first_meeting(ground, own.now + 1, own.end, its.now, refuge_from(ground.boxes, reach, its))
        hit = min(hit, bars) if stop < bars else hit
    crosses = first_meeting(ground, own.now + 1, own.end, its.now, reach)
    if hit <= own.end or stop < crosses:
        return min(hit, crosses) - 1
    return int(own.end)


@compiled
def _withdraw(state: State, intruder: int, kept: Ints) -> Ints:
    """Cut each grant back to the box `kept`. Return the age, the user and the last box of each part that was cut."""
    boxes = state.ground.boxes
    grants = [(0, 0, 0)][:0]
    cut = np.array([kept[user] < state.users[user].end for user in range(len(kept))])
    for user in range(len(kept)):
        own = state.users[user]
        if kept[user] == own.end:
            continue
        if own.status == EXPECTED:  # they have yet to appear, and ask again
            own.status = ASKING
            own.end = own.now - 1
            stand(state, user, -1)
            continue
        for index in range(kept[user] + 1, own.end + 1):
            if index == own.end or boxes[index + 1].age != boxes[index].age:
                grants.append((boxes[index].age, user, index))
        own.end = kept[user]
        stand(state, user, own.end)
    for wait in state.waits[: state.tally[0].waits]:
        while wait.after > wait.first and state.steps[wait.after - 1].own > kept[wait.follower]:
            wait.after -= 1
        if intruder in (wait.follower, wait.leader):
            wait.after = wait.first
        elif cut[wait.leader]:
            _shorten(state, wait)
    drop_passed(state)
    found = np.empty((len(grants), 3), np.int64)
    for index, (age, user, last) in enumerate(grants):
        found[index, 0] = age
        found[index, 1] = user
        found[index, 2] = last
    return found


@inner
def _shorten(state: State, wait: Record) -> None:
    """Have a follower wait no longer than until their leader is in the last box that is left to them."""
    its = state.users[wait.leader]
    for index in range(wait.first, wait.after):
        step = state.steps[index]
        if step.awaited >= its.end:
            wait.after = index + (its.end > its.now)
            step.awaited = its.end - 1
            step.passed = state.ground.boxes[step.awaited].passed
            step.onward = False
            return


@inner
def _leave_to_models(state: State, intruder: int, clock: Clock) -> None:
    """SUMO may insert a vehicle closer before another than their boxes allow.

    Up to where it can stop, that one then follows by its own car-following model, as at a gate.
    """
    for wait in state.waits[: state.tally[0].waits]:
        own = state.users[wait.follower]
        if wait.leader != intruder or can_keep(state, wait, own.speed, clock):
            continue
        stop = state.ground.boxes[stopping_box(state.ground.boxes, own, clock)].end
        while wait.first < wait.after and _is_behind(state, state.steps[wait.first], stop):
            own.follows_until = stop
            wait.first += 1
    drop_passed(state)


@inner
def _is_behind(state: State, step: Record, position: float) -> bool:
    """Say whether a step lies before a position, and keeps a follower behind a leader on the same lane."""
    return bool(step.following == step.line < position and not state.ground.boxes[step.own].changing)


@inner
def _force(state: State, user: int, target: int, clock: Clock) -> None:
    """Extend a grant without a proof. It ends in a refuge, if there is one in which the user can stop."""
    own = state.users[user]
    if target <= own.end:
        return
    free = first_blocked(state, user, own.end, own.end + 1, target)[0] - 1
    refuge = refuge_until(state.ground.boxes, free, own)
    last = max(refuge, min(stopping_box(state.ground.boxes, own, clock), free))
    if last > own.end and add_waits(state, user, own.end + 1, last, state.chain[:0], clock):
        hold(state, user, last)
