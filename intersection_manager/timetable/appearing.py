"""Makes the requests of those who have yet to appear."""

from math import inf

from intersection_manager.compiled import Floats, compiled, inner
from intersection_manager.interlocking.boxes import (
    Record,
    Records,
    box_at,
    first_meeting,
    first_touch,
    last_touch,
    touch,
)
from intersection_manager.interlocking.grants import request, within_reach
from intersection_manager.interlocking.refuge import SHORT, refuge_from
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import ASKING, FREE, PRESENT, Clock, State
from intersection_manager.kinematics import stopping_speed
from intersection_manager.timetable.gaps import find_gaps, wait_for_others
from intersection_manager.timetable.plans import POSITION, Timetable

_SOON = 10.0  # s within which a departure must be able to use its grant


@compiled
def ask_to_depart(state: State, table: Timetable, user: int, stride: float, clock: Clock) -> None:
    """Ask for the first grant of someone who may have covered `stride` metres when they are first seen.

    They are in nobody's way until they have it. So they ask only when they can soon use it, or are starving, and not
    while someone on the road is overdue for the same ground.
    """
    own = state.users[user]
    plan = table.plans[user]
    if plan.put_off:
        return
    boxes = state.ground.boxes
    target = refuge_from(boxes, box_at(boxes, own.position + stride, own.now, own.last), own)
    plan.deferring = plan.due > -inf and _crosses_overdue(state, table, own, target)
    if plan.deferring:
        return
    target = within_reach(state, user, target)
    if target == own.end:
        return
    plan.pace = own.speed
    find_gaps(state, table, user, target, clock)
    wait_for_others(state, table, user, target)
    usable = plan.starving or table.times[own.now] < table.now[0] + _SOON
    plan.put_off = not (usable and request(state, user, target, table.kept, clock))


@inner
def is_reserved(state: State, table: Timetable, user: int, target: int, clock: Clock) -> bool:
    """Say whether a user's way to the box `target` leads over a place that closes before they would have left it."""
    own = state.users[user]
    plan = table.plans[user]
    for other in range(state.tally[0].users):
        its = state.users[other]
        closes = table.plans[other].closes
        if its.status != ASKING or closes == inf or both_walk(own, its):
            continue
        place = state.ground.boxes[its.now]
        if touch(place, state.ground.boxes[own.end]) or first_touch(state.ground, place, own.end, target) > target:
            continue
        if not (plan.active and -inf < plan.profiled < closes):
            return True
        last = last_touch(state.ground, place, own.end, max(plan.goal, target))
        step = min(int((closes - plan.profiled) / clock.dt), table.profiles.shape[1] - 1)
        if table.profiles[user, step, POSITION] <= state.ground.boxes[last].end:
            return True
    return False


@compiled
def yield_to_places(state: State, plans: Records, wishes: Floats, now: float, clock: Clock) -> None:
    """Have those stop short of a place that has closed who were granted the way over it, are late, and still can."""
    users = state.users[: state.tally[0].users]
    for index, its in enumerate(users):
        if its.status == FREE or plans[index].closes > now:
            continue
        for user, own in enumerate(users):
            hit = first_touch(state.ground, state.ground.boxes[its.now], own.now, own.end)
            if own.status == PRESENT and not own.walks and own.now < hit <= own.end:
                room = state.ground.boxes[hit].start - SHORT - own.position
                if rest(0.0, own.speed, own.decel, clock) <= room + SHORT / 2:
                    wishes[user] = min(wishes[user], stopping_speed(room, own.speed, own.decel, clock.dt, clock.euler))


@inner
def _crosses_overdue(state: State, table: Timetable, user: Record, target: int) -> bool:
    for other in range(state.tally[0].users):
        its = state.users[other]
        plan = table.plans[other]
        overdue = its.status == PRESENT and plan.active and plan.due < table.now[0] and its.end < plan.entry
        rival = overdue and not both_walk(user, its)
        if rival and first_meeting(state.ground, user.now, target, its.end + 1, plan.exit) <= target:
            return True
    return False
