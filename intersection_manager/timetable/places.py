"""Keeps road users off the places at which someone will appear who cannot wait. A stand-in marks each."""

from math import inf

from intersection_manager.compiled import Floats, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records, first_meeting, first_touch, last_touch, touch
from intersection_manager.interlocking.grants import within_reach
from intersection_manager.interlocking.refuge import SHORT, refuge_from, stopping_box
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import ASKING, EXPECTED, PRESENT, Clock, State
from intersection_manager.kinematics import stopping_speed
from intersection_manager.timetable.gaps import wait_for_others
from intersection_manager.timetable.plans import EXPOSED, OVERDUE, POSITION, SHELTERED, Timetable


@inner
def is_closed(state: State, table: Timetable, user: int, target: int, clock: Clock) -> bool:
    """Say whether a user's way to the box `target` leads over a place that closes before they would have left it."""
    own = state.users[user]
    plan = table.plans[user]
    if table.now[0] > plan.kept_off + table.patience:
        plan.starved_at = state.ground.boxes[target].end
    for other in range(state.tally[0].users):
        its = state.users[other]
        closes = table.plans[other].closes
        if its.status != ASKING or closes == inf or both_walk(own, its):
            continue
        place = state.ground.boxes[its.now]
        hit = first_touch(state.ground, place, own.end, target)
        if own.end < hit <= target and not _may_pass(state, own, plan, hit, place, table.plans[other].shelter):
            last = last_touch(state.ground, place, hit, max(plan.goal, target))
            if not _leaves_by(state, table, user, last, closes, clock):
                plan.kept_off = min(plan.kept_off, table.now[0])
                return True
    plan.kept_off = inf
    return False


@compiled
def yield_to_places(state: State, plans: Records, wishes: Floats, now: float, clock: Clock) -> None:
    """Have those stop short of a place that has closed who were granted the way over it, are late, and still can.

    A departure that is overdue may be waiting for them to pass.
    """
    users = state.users[: state.tally[0].users]
    for index, its in enumerate(users):
        if its.status != ASKING or plans[index].closes > now or plans[index].shelter == OVERDUE:
            continue
        place = state.ground.boxes[its.now]
        for user, own in enumerate(users):
            hit = first_touch(state.ground, place, own.now, own.end)
            if own.status != PRESENT or own.walks or not own.now < hit <= own.end:
                continue
            room = state.ground.boxes[hit].start - SHORT - own.position
            can_stop = rest(0.0, own.speed, own.decel, clock) <= room + SHORT / 2
            if can_stop and not _may_pass(state, own, plans[user], hit, place, plans[index].shelter):
                wishes[user] = min(wishes[user], stopping_speed(room, own.speed, own.decel, clock.dt, clock.euler))


@compiled
def is_used(state: State, stand_in: int, sheltered: bool) -> bool:
    """Say whether a grant leads over a place. If that is `sheltered`, those who come along its lane do not count."""
    place = state.ground.boxes[state.users[stand_in].now]
    for own in state.users[: state.tally[0].users]:
        hit = first_touch(state.ground, place, own.now, own.end)
        if own.status >= EXPECTED and hit <= own.end:
            on_lane, changing = _meets(state.ground.boxes, own, hit, place)
            if changing or own.wary or not (sheltered and on_lane):
                return True
    return False


@compiled
def is_swept(state: State, stand_in: int, clock: Clock) -> bool:
    """Say whether anyone from beside a stand-in's lane will be on some part of it before they can stop in a refuge."""
    ground = state.ground
    its = state.users[stand_in]
    for own in state.users[: state.tally[0].users]:
        if own.status < EXPECTED:
            continue
        last = min(refuge_from(ground.boxes, stopping_box(ground.boxes, own, clock), own), own.end)
        hit = first_meeting(ground, own.now, last, its.first, its.last)
        while hit <= last:
            place = ground.boxes[first_touch(ground, ground.boxes[hit], its.first, its.last)]
            on_lane, changing = _meets(ground.boxes, own, hit, place)
            if changing or not (on_lane or ground.boxes[hit].spine_lanes & place.front_lanes):
                return True
            hit = first_meeting(ground, hit + 1, last, its.first, its.last)
    return False


@compiled
def lanes_meet(state: State, stand_in: int, other: int) -> bool:
    own = state.users[stand_in]
    its = state.users[other]
    return bool(first_meeting(state.ground, own.first, own.last, its.first, its.last) <= own.last)


@inner
def _may_pass(state: State, user: Record, plan: Record, hit: int, place: Record, shelter: int) -> bool:
    """Say whether SUMO's own check is left to keep a newcomer off a user, who first touches the place in the box `hit`.

    It sees only those on the newcomer's lane. A flow may keep its place closed for good, so that has to do for one who
    has starved. And a departure that is overdue may be waiting for just that one, on whatever lane.
    """
    boxes = state.ground.boxes
    on_lane, changing = _meets(boxes, user, hit, place)
    if shelter == EXPOSED or (shelter != OVERDUE and not on_lane):
        return False
    in_line = on_lane and not changing and (shelter == OVERDUE or not user.wary)
    return bool((shelter >= SHELTERED and in_line) or boxes[hit].start < plan.starved_at)


@inner
def _meets(boxes: Records, user: Record, index: int, place: Record) -> tuple[bool, bool]:
    """Say whether a user drives on the lane of a place while they touch it from a box on, and whether they change."""
    on_lane = changing = False
    while index <= user.last and touch(boxes[index], place):
        on_lane |= bool(boxes[index].front_lanes & place.front_lanes)
        changing |= boxes[index].changing
        index += 1
    return on_lane, changing


@inner
def _leaves_by(state: State, table: Timetable, user: int, last: int, time: float, clock: Clock) -> bool:
    """Say whether a user is expected to be past the box `last` by a `time`. A refused one has no profile."""
    plan = table.plans[user]
    if not (plan.active and -inf < plan.profiled < time):
        return False
    if not plan.blocked:
        step = min(int((time - plan.profiled) / clock.dt), table.profiles.shape[1] - 1)
        return bool(table.profiles[user, step, POSITION] > state.ground.boxes[last].end)
    own = state.users[user]
    blocker = own.blocker
    beyond = within_reach(state, user, last + 1)
    own.blocker = blocker
    if beyond <= last:
        return False
    table.times[own.end + 1 : beyond + 1] = 0.0
    for other in range(state.tally[0].users):
        table.kept[other] = state.users[other].end
    wait_for_others(state, table, user, beyond)
    return bool(table.times[last + 1] < time)
