"""Makes the requests of those who have yet to appear."""

from math import inf

from intersection_manager.compiled import compiled, inner
from intersection_manager.interlocking.boxes import Record, box_at, first_meeting, first_touch, last_touch
from intersection_manager.interlocking.grants import request, within_reach
from intersection_manager.interlocking.refuge import refuge_from
from intersection_manager.interlocking.state import PRESENT, Clock, State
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


@compiled
def ask_for_place(state: State, table: Timetable, user: int, clock: Clock) -> None:
    """Ask for the place at which someone on foot `appears`, before all who would not have left it by then."""
    own = state.users[user]
    place = state.ground.boxes[own.last]
    appears = table.plans[user].appears
    for other in range(state.tally[0].users):
        its = state.users[other]
        last = last_touch(state.ground, place, its.now, its.end)
        in_time = last < its.now or table.times[min(last + 1, its.end)] < appears
        table.kept[other] = its.end if in_time else first_touch(state.ground, place, its.now, last) - 1
    table.times[own.now : own.last + 1] = appears
    request(state, user, own.last, table.kept, clock)


@compiled
def is_place_due(state: State, table: Timetable, user: int, time: float, clock: Clock) -> bool:
    """Say whether all who can pass a user's place by a `time` have been granted the way, and others are coming."""
    place = state.ground.boxes[state.users[user].now]
    due = time <= table.now[0]
    for other in range(state.tally[0].users):
        its = state.users[other]
        plan = table.plans[other]
        if its.status != PRESENT:
            continue
        last = last_touch(state.ground, place, its.now, max(plan.goal, its.end) if plan.active else its.last)
        if last < its.now:
            continue
        passes = False
        if plan.active and -inf < plan.profiled < time:
            step = min(int((time - plan.profiled) / clock.dt), table.profiles.shape[1] - 1)
            passes = table.profiles[other, step, POSITION] > state.ground.boxes[last].end
        if passes and its.end <= last and time > table.now[0]:
            return False
        due |= not passes
    return bool(due)


@inner
def _crosses_overdue(state: State, table: Timetable, user: Record, target: int) -> bool:
    for other in range(state.tally[0].users):
        its = state.users[other]
        plan = table.plans[other]
        overdue = its.status == PRESENT and plan.active and plan.due < table.now[0] and its.end < plan.entry
        rival = overdue and not (user.walks and its.walks)
        if rival and first_meeting(state.ground, user.now, target, its.end + 1, plan.exit) <= target:
            return True
    return False
