"""Makes each step's requests: as late as a user can, and after those whom the plan lets go before them."""

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, box_at, first_touch
from intersection_manager.interlocking.grants import request, within_reach
from intersection_manager.interlocking.refuge import refuge_from
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.speeds import keeps_headway_before
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import ASKING, FREE, NOBODY, PRESENT, Clock, State
from intersection_manager.kinematics import advance
from intersection_manager.timetable.gaps import find_gaps, forecast, time_boxes, wait_for_others
from intersection_manager.timetable.places import is_closed
from intersection_manager.timetable.plans import NONE, OPEN, SOON, Timetable, next_entry

_SPARE = 0.5  # m by which a grant is asked for before it would slow its user
_AHEAD, _LEAST = 0.5, 3.0  # s and m more that are asked for along a refuge, so that few requests are needed


@compiled
def ask_all(state: State, table: Timetable, wishes: Floats, now: float, clock: Clock) -> None:
    """Ask for the grants that the users need in order to take the speeds wished for. Who is due first asks first."""
    count = state.tally[0].users
    forecast(state, table, now)
    stack = np.empty((count, 2), np.int64)
    dues = np.empty(count)
    for user in range(count):
        table.plans[user].asked = NONE
        dues[user] = table.plans[user].due
    by_due = np.argsort(dues, kind="mergesort")
    starving = np.array([user for user in by_due if table.plans[user].starving])
    for user in by_due:
        own = state.users[user]
        if own.status == PRESENT and own.end < own.last and not table.plans[user].stalled:
            wanted = _wanted(state, table, user, wishes[user], now, clock)
            if wanted > own.end:
                if _takes_room(state, table, user, wanted, starving, now):
                    table.plans[user].blocked = next_entry(state.ground.boxes, own.end + 1, wanted) <= wanted
                else:
                    _ask(state, table, user, wanted, stack, now, clock)
            elif table.plans[user].asked == NONE and own.speed > 0:
                table.plans[user].blocked = False


@inner
def _wanted(state: State, table: Timetable, user: int, wish: float, now: float, clock: Clock) -> int:
    """Return the box up to which a user's grant should reach. One who is overdue asks whatever the forecast."""
    boxes = state.ground.boxes
    own = state.users[user]
    plan = table.plans[user]
    last = box_at(boxes, own.stop, own.now, own.last)
    if plan.active and now > plan.due and own.end < plan.entry <= last:
        return min(int(plan.exit), last)
    stop, lookout = _outlook(boxes[own.now].limit, own, wish, clock)
    if lookout <= boxes[own.end].end:
        return int(own.end)
    wanted = box_at(boxes, lookout + max(_AHEAD * own.speed, _LEAST), own.end, max(last, own.end))
    entry = next_entry(boxes, own.end + 1, wanted)
    if entry > wanted:
        return wanted
    held = plan.active and now + clock.dt + clock.lag <= plan.release and entry == plan.timed_entry
    needed = lookout if keeps_headway_before(boxes[entry]) else stop
    if held or needed <= boxes[entry].start:
        return entry - 1
    return min(int(plan.exit), last) if plan.active and entry == plan.entry and entry <= last else entry


@inner
def _outlook(limit: float, user: Record, wish: float, clock: Clock) -> tuple[float, float]:
    """Return up to where a user needs the road in order to take a speed: to stop, and to keep their headway too.

    Over a radio they may have gained all the speed that they can before a grant reaches them.
    """
    position = user.position
    speed = user.speed
    if user.remote:
        speed = max(min(user.speed + user.accel * clock.lag, limit), user.speed)
        position += (user.speed + speed) / 2 * clock.lag
        wish = max(min(speed + user.accel * clock.dt, limit), speed)
    stop = rest(position + advance(speed, wish, clock.dt, clock.euler), wish, user.decel, clock)
    later = max(speed + (wish - speed) / clock.dt * user.headway, wish)
    lookout = position + (speed + later) / 2 * user.headway + later**2 / (2 * user.decel)
    return stop + _SPARE, max(lookout, stop) + _SPARE


@inner
def _takes_room(state: State, table: Timetable, user: int, wanted: int, starving: Ints, now: float) -> bool:
    """Say whether a user would come to stand where one who is due earlier has long been waiting for room.

    Whoever stands there already may move on, and so may the one for whom the proof of progress waits. One who is
    overdue leaves no room to a departure.
    """
    boxes = state.ground.boxes
    own = state.users[user]
    target = refuge_from(boxes, wanted, own)
    if target == own.last or (len(starving) and _is_next_in_proof(state, table, user)):
        return False
    for other in starving:
        its = state.users[other]
        plan = table.plans[other]
        if plan.due >= table.plans[user].due:
            break
        departs = its.status == ASKING and not plan.deferring and now < table.plans[user].due
        if its.status == FREE or its.end == its.last or not (plan.blocked or departs):
            continue
        needed = refuge_from(boxes, its.end + 1, its)
        if first_touch(state.ground, boxes[target], its.end + 1, needed) <= needed and not both_walk(own, its):
            return bool(first_touch(state.ground, boxes[own.end], its.end + 1, needed) > needed)
    return False


@inner
def _is_next_in_proof(state: State, table: Timetable, user: int) -> bool:
    """Say whether all moves before a user's are made by those who are under way, or who halt of their own accord.

    Those may take minutes, as on foot, and all who come later in the proof would stand for as long.
    """
    for move in state.moves[: state.tally[0].moves]:
        its = state.users[move.user]
        halts = table.plans[move.user].stalled or its.stop - its.position < _LEAST
        if move.user == user or not (its.walks or its.speed > 0 or halts):
            return bool(move.user == user)
    return False


@inner
def _ask(state: State, table: Timetable, user: int, wanted: int, stack: Ints, now: float, clock: Clock) -> None:
    """Ask for a user, but first for those who go before them, and for whoever then has to pull up."""
    depth = _push(table, stack, 0, user, wanted)
    while depth:
        user = stack[depth - 1, 0]
        wanted = stack[depth - 1, 1]
        other, its_box = _goes_first(state, table, user, wanted)
        if other == NOBODY:
            other, its_box = _try(state, table, user, wanted, depth > 1, now, clock)
        if other == NOBODY:
            table.plans[user].asking = False
            depth -= 1
        else:
            depth = _push(table, stack, depth, other, its_box)


@inner
def _push(table: Timetable, stack: Ints, depth: int, user: int, wanted: int) -> int:
    stack[depth, 0] = user
    stack[depth, 1] = wanted
    table.plans[user].asked = max(table.plans[user].asked, wanted)
    table.plans[user].asking = True
    return depth + 1


@inner
def _may_ask(state: State, table: Timetable, user: int, wanted: int) -> bool:
    own = state.users[user]
    plan = table.plans[user]
    if own.status != PRESENT or plan.asking or not max(plan.asked, own.end) < wanted <= own.last:
        return False
    return bool(state.ground.boxes[wanted].start < own.stop)


@inner
def _goes_first(state: State, table: Timetable, user: int, wanted: int) -> tuple[int, int]:
    """Return someone who is to have a grant before a user has the box `wanted`, and up to which box; or nobody."""
    plan = table.plans[user]
    boxes = state.ground.boxes
    wanted = refuge_from(boxes, wanted, state.users[user])
    for index in range(plan.first_link, plan.after_link if plan.active and not plan.blocked else plan.first_link):
        link = table.links[index]
        its = table.plans[link.leader]
        if table.terms[index].kind != OPEN or not table.terms[index].heeded or not its.active or its.stalled:
            continue
        step = link.first
        while step < link.after and table.steps[step].own <= wanted:
            step += 1
        needed = min(table.steps[step - 1].awaited, its.exit) if step > link.first else NONE
        if _may_ask(state, table, link.leader, needed):
            return link.leader, needed
    return NOBODY, NONE


@inner
def _try(
    state: State, table: Timetable, user: int, wanted: int, awaited: bool, now: float, clock: Clock
) -> tuple[int, int]:
    """Make a request. If someone has to pull up before it can be given, return them and the box to which they must.

    Along a refuge nobody has to, unless the request is `awaited` by one who wants a passage.
    """
    own = state.users[user]
    plan = table.plans[user]
    boxes = state.ground.boxes
    entry = next_entry(boxes, own.end + 1, wanted)
    if wanted <= own.end or (plan.put_off and state.moves[0].user != user):
        return NOBODY, NONE
    plan.deferring = False
    granted = _request(state, table, user, wanted, clock)
    plan.put_off = not granted and own.blocker == NOBODY
    if entry <= wanted:
        plan.blocked = own.end < entry and not plan.deferring
    if own.end >= wanted or own.blocker == NOBODY or (entry > wanted and not awaited):
        return NOBODY, NONE
    its_box = _out_of_the_way(state, own, wanted, state.users[own.blocker])
    its = table.plans[own.blocker]
    waits = its.active and now < its.release and its.timed_entry <= its_box and its.group != plan.group
    if waits or its.stalled or not _may_ask(state, table, own.blocker, its_box):
        return NOBODY, NONE
    return own.blocker, its_box


@inner
def _request(state: State, table: Timetable, user: int, wanted: int, clock: Clock) -> bool:
    """Ask for a grant that takes the gaps in those of others, and keep the forecast up to date.

    One who would long be held up in a passage does not ask for it yet. They would hold up all who cross it meanwhile.
    """
    own = state.users[user]
    target = within_reach(state, user, wanted)
    if target == own.end or is_closed(state, table, user, target, clock):
        return False
    table.times[own.end + 1 : target + 1] = 0.0
    time_boxes(state, table, user, target)
    if next_entry(state.ground.boxes, own.end + 1, target) > target:
        return request(state, user, wanted, table.kept[:0], clock)
    unhindered = table.times[target]
    find_gaps(state, table, user, target, clock)
    wait_for_others(state, table, user, target)
    if table.times[target] > unhindered + SOON and _can_wait(state, table, user):
        table.plans[user].deferring = True
        own.blocker = NOBODY
        return False
    return request(state, user, wanted, table.kept, clock)


@inner
def _can_wait(state: State, table: Timetable, user: int) -> bool:
    """Say whether a user is in nobody's way, is not overdue, and is not the one with whom the proof begins."""
    in_refuge = state.ground.boxes[state.users[user].end].refuge
    return bool(in_refuge and table.now[0] < table.plans[user].due and state.moves[0].user != user)


@inner
def _out_of_the_way(state: State, user: Record, wanted: int, other: Record) -> int:
    """Return the first box in which another would not keep a user from the first refuge from `wanted` on."""
    boxes = state.ground.boxes
    wanted = refuge_from(boxes, wanted, user)
    index = other.end + 1
    while index < other.last and first_touch(state.ground, boxes[index], user.end + 1, wanted) <= wanted:
        index += 1
    return int(index)
