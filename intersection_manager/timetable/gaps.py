"""Forecasts when each granted box will be reached, and so finds the gaps in which others can go first.

A grant may be long, and its user slow or held up. Whoever gets out of its way before that user arrives need not wait.
"""

from math import inf, sqrt

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records, first_meeting, last_touch
from intersection_manager.interlocking.separation import committed_until, staircase
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import EXPECTED, Clock, State
from intersection_manager.timetable.plans import NONE, Timetable, are_near

_BRAKING = 3.0  # s before a vehicle arrives by which its way must be clear, or it would have to slow
_ROUNDS = 6  # in which a user's own times and those who go before them are fitted to each other


@compiled
def forecast(state: State, table: Timetable, now: float) -> None:
    """Write the time at which each box of each grant is entered, if everyone goes as soon as their waits allow."""
    table.now[0] = now
    users = state.users[: state.tally[0].users]
    waits = state.waits[: state.tally[0].waits]
    next_steps = np.array([wait.first for wait in waits])
    reached = np.array([own.now - 1 for own in users])
    for user, own in enumerate(users):
        table.times[own.now : own.end + 1] = now
        table.plans[user].pace = own.speed
    moved = True
    while moved:
        bounds = np.array([own.end if own.status >= EXPECTED else own.now - 1 for own in users])
        for index, wait in enumerate(waits):
            next_steps[index] = _pass_steps(state, table.times, wait, next_steps[index], reached)
            if next_steps[index] < wait.after:
                bounds[wait.follower] = min(bounds[wait.follower], state.steps[next_steps[index]].own - 1)
        moved = False
        for user, own in enumerate(users):
            if bounds[user] > reached[user]:
                plan = table.plans[user]
                plan.pace = _run(state.ground.boxes, table.times, own, plan, reached[user] + 1, bounds[user])
                reached[user] = bounds[user]
                moved = True


@inner
def find_gaps(state: State, table: Timetable, user: int, target: int, clock: Clock) -> None:
    """Write in `kept` up to which box each other goes first, if a user is granted the boxes up to `target`."""
    own = state.users[user]
    table.times[own.end + 1 : target + 1] = 0.0
    time_boxes(state, table, user, target)
    for other in range(state.tally[0].users):
        its = state.users[other]
        apart = other == user or both_walk(own, its) or not are_near(table.plans[user], table.plans[other])
        table.kept[other] = its.end if apart or its.status < EXPECTED else committed_until(state, its, True, clock)
    for attempt in range(_ROUNDS):
        changed = yielding = False
        for other in range(state.tally[0].users):
            kept = _keeps_until(state, table.times, own, target, state.users[other], table.kept[other])
            changed |= kept != table.kept[other]
            yielding |= kept < state.users[other].end
            table.kept[other] = kept
        if not yielding or (attempt and not changed):
            return
        wait_for_others(state, table, user, target)


@inner
def wait_for_others(state: State, table: Timetable, user: int, target: int) -> None:
    """Time a user's boxes beyond their grant, up to `target`, behind all that others have `kept`."""
    own = state.users[user]
    times = table.times
    last = min(target, own.end + len(table.draft))
    for other in range(state.tally[0].users):
        its = state.users[other]
        if other == user or its.status < EXPECTED or both_walk(own, its):
            continue
        if are_near(table.plans[user], table.plans[other]):
            count = staircase(state.ground, own.end + 1, last, its.now, table.kept[other], table.draft, 0)
            for step in table.draft[:count]:
                times[step.own] = max(times[step.own], times[min(step.awaited + 1, its.end)])
    time_boxes(state, table, user, target)


@inner
def time_boxes(state: State, table: Timetable, user: int, target: int) -> None:
    """Time a user's boxes beyond their grant, up to `target`. None is entered before the time that it has."""
    own = state.users[user]
    if own.end < own.now:
        table.times[own.now] = max(table.times[own.now], table.now[0])
    _run(state.ground.boxes, table.times, own, table.plans[user], own.end + 1, target)


@inner
def _keeps_until(state: State, times: Floats, user: Record, target: int, other: Record, kept: int) -> int:
    """Return the box, from `kept` on, after which another would meet only ground that a user has left by then.

    They must be out of the user's way there, so that they can wait.
    """
    boxes = state.ground.boxes
    margin = 0.0 if other.walks else _BRAKING
    if kept >= other.end or times[other.end] < times[user.end + 1] + margin:
        return int(other.end)
    yields_from = NONE
    in_the_way_until = -inf
    index = first_meeting(state.ground, other.now, other.end, user.end + 1, target)
    while index <= other.end:
        touched = last_touch(state.ground, boxes[index], user.end + 1, target)
        left = inf if touched == target < user.last else times[min(touched + 1, target)]
        adjoins = boxes[index].start - in_the_way_until <= other.stride + 1e-6
        if index <= kept or adjoins or times[index] < left + margin:
            yields_from = NONE
            in_the_way_until = boxes[index].end
        elif yields_from == NONE:
            yields_from = index
        index = first_meeting(state.ground, index + 1, other.end, user.end + 1, target)
    return int(other.end) if yields_from == NONE else yields_from - 1


@inner
def _pass_steps(state: State, times: Floats, wait: Record, index: int, reached: Ints) -> int:
    """Hand a follower the times of the steps that the leader has got past, and return the first that is left."""
    leader = state.users[wait.leader]
    while index < wait.after:
        step = state.steps[index]
        beyond = min(step.awaited + 1, leader.end)
        if beyond > reached[wait.leader]:
            break
        if beyond > leader.now:
            times[step.own] = max(times[step.own], times[beyond])
        index += 1
    return index


@inner
def _run(boxes: Records, times: Floats, user: Record, plan: Record, first: int, last: int) -> float:
    """Put off the times of some boxes until a user can be there, and return their speed in the last."""
    speed = float(plan.pace)
    for index in range(max(first, user.now + 1), last + 1):
        before = boxes[index - 1]
        way = max(before.end - max(before.start, user.position), 1e-3)
        fastest = min(max(before.limit, 1e-3), plan.top, sqrt(speed**2 + 2 * user.accel * way))
        earliest = times[index - 1] + 2 * way / (speed + fastest)
        speed = fastest if times[index] <= earliest else min(fastest, way / (times[index] - times[index - 1]))
        times[index] = max(times[index], earliest)
    return speed
