"""Makes the requests of those who have yet to appear."""

from intersection_manager.compiled import compiled, inner
from intersection_manager.interlocking.boxes import Record, box_at, first_meeting
from intersection_manager.interlocking.grants import request, within_reach
from intersection_manager.interlocking.refuge import refuge_from
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import PRESENT, Clock, State
from intersection_manager.timetable.gaps import find_gaps, wait_for_others
from intersection_manager.timetable.plans import SOON, Timetable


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
    plan.deferring = _crosses_overdue(state, table, own, target)
    if plan.deferring:
        return
    target = within_reach(state, user, target)
    if target == own.end:
        return
    plan.pace = own.speed
    find_gaps(state, table, user, target, clock)
    wait_for_others(state, table, user, target)
    usable = plan.starving or table.times[own.now] < table.now[0] + SOON
    plan.put_off = not (usable and request(state, user, target, table.kept, clock))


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
