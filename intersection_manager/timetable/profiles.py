"""Speed profiles that lose their time before a passage, and cross it fast.

A user drives up to their place to hold until their release, and flat out from then on. The release is the earliest
from which the interlocking would not have to slow them in the passage, if everyone before them keeps to their profile.
"""

from math import inf

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records
from intersection_manager.interlocking.refuge import grant_end
from intersection_manager.interlocking.separation import (
    Motion,
    braked_for,
    braking,
    first_open,
    following_speed,
    is_in_line,
    rest,
    safe_speed,
)
from intersection_manager.interlocking.speeds import free_speed
from intersection_manager.interlocking.state import Clock, State
from intersection_manager.kinematics import advance, approach_speed, stopping_speed
from intersection_manager.timetable.plans import AHEAD, NONE, OPEN, POSITION, SPEED, WAITS, Timetable, next_entry

_GENTLE = 0.7  # share of the full deceleration with which a place to hold is reached
_RUN_UP = 30.0  # m before a passage at which a vehicle holds at most
_KERB = 3.0  # m before a passage at which people wait, which leaves room for those who come out of it
_SPARE_ROOM = 20.0  # m behind a queue that its run-up leaves free, for those who come out of the passage before
_RESOLUTION, _STRIDE = 0.02, 0.5  # s within which a release is found, and by which the search first puts it off
_RELIED_ON = 0.3  # share of a promise that a plan counts on, since it ends early where a grant does
_ON_THE_WAY = 0.5  # share of the lag of a radio that a command takes
_HINDERED = -1


@compiled
def run_freely(state: State, table: Timetable, order: Ints, clock: Clock) -> None:
    """Fill the runs with what each would do if nobody went first by choice."""
    runs = table.runs
    for user in order:  # for a leader who comes later, in a cycle
        _go_on(runs[user], 0, state.users[user].position, state.users[user].speed, clock.dt)
    for user in order:
        plan = table.plans[user]
        plan.ends = _drive(state, table, runs, user, 0.0, False, clock)
        plan.arrives = 0
        while plan.arrives < runs.shape[1] - 1 and runs[user, plan.arrives, POSITION] < plan.passage:
            plan.arrives += 1


@compiled
def plan_profiles(state: State, table: Timetable, order: Ints, now: float, clock: Clock) -> None:
    """Give each user their place to hold and their release. The open links that are heeded point along `order`."""
    plans = table.plans
    for user in order[::-1]:
        _bring_up_to_date(table, user, now, clock.dt)
        _pass_forwards(state, table, user)
    for user in order:
        plan = plans[user]
        own = state.users[user]
        # Over a radio, one who is held goes on being so until a new plan can have reached them.
        soonest = min(max(plan.release - now, 0.0), _ON_THE_WAY * clock.lag * own.remote) / clock.dt
        plan.release = now + clock.dt * soonest if soonest else -inf
        plan.profiled = now
        timed = _choose_terms(state, table, user) and not (plan.blocked or plan.stalled or own.promised_for)
        if plan.tracked:
            continue
        if timed:
            if own.speed == 0 and _holds_in_ring(state, table, plan):
                plan.owed = max(plan.owed, state.ground.boxes[own.end].end)
            plan.hold = _place_to_hold(state, plan, own, clock)
            plan.release = now + clock.dt * _find_release(state, table, user, soonest, clock)
        else:
            _drive(state, table, table.profiles, user, soonest, False, clock)


@inner
def held_speed(
    user: Record, position: float, speed: float, free: float, hold: float, share: float, clock: Clock
) -> float:
    """Return the next speed of someone who is held for a `share` of the step, and could otherwise take `free`."""
    gentle = min(_GENTLE * user.decel, user.easy_decel)
    holding = approach_speed(hold - position, speed, 0.0, gentle, clock.dt, clock.euler)
    holding = max(holding, speed - user.easy_decel * clock.dt, 0.0)
    return float(free - min(max(share, 0.0), 1.0) * max(free - holding, 0.0))


@inner
def leader_at(state: State, tracks: Floats, leader: int, step: int) -> Motion:
    its = state.users[leader]
    return braking(tracks[leader, step, POSITION] + its.progress - its.position, tracks[leader, step, SPEED], its.decel)


@inner
def as_assured(table: Timetable, tracks: Floats, link: Record, step: int, leader: Motion, clock: Clock) -> Motion:
    """Return what a follower can usually count on, of a leader who is at a step of their track."""
    if not (clock.lag or clock.trust) or is_in_line(table.steps, link, leader.place):
        return leader
    if clock.lag:
        return _as_heard(tracks[link.leader], step, leader, clock)
    lasts = _RELIED_ON * clock.trust
    later = tracks[link.leader, min(step + int(lasts / clock.dt), tracks.shape[1] - 1), SPEED]
    return Motion(leader.place, leader.speed, leader.decel, (later - leader.speed) / lasts, lasts)


@inner
def _as_heard(track: Floats, step: int, leader: Motion, clock: Clock) -> Motion:
    """Return the bound that an old report sets. Before its track begins, a leader has accelerated as it does there."""
    age = round(clock.lag / clock.dt)
    then = max(step - age, 0)
    earlier = (age - step + then) * clock.dt
    speed = max(track[then, SPEED] - max(track[1, SPEED] - track[0, SPEED], 0.0) / clock.dt * earlier, 0.0)
    place = leader.place + track[then, POSITION] - track[step, POSITION] - (speed + track[then, SPEED]) / 2 * earlier
    return braked_for(braking(place, speed, leader.decel), age, clock)


@inner
def is_passed(state: State, table: Timetable, tracks: Floats, link: Record) -> bool:
    """Say whether a link's leader is expected to pass all of it within the horizon."""
    place = leader_at(state, tracks, link.leader, tracks.shape[1] - 1).place
    return bool(first_open(table.steps, link.first, link.after, place) == link.after)


@inner
def _bring_up_to_date(table: Timetable, user: int, now: float, dt: float) -> None:
    """Make the last profile begin now, for followers who are planned before their leader, in a ring."""
    profile = table.profiles[user]
    known = table.plans[user].profiled > -inf
    source = profile if known else table.runs[user]
    elapsed = round((now - table.plans[user].profiled) / dt) if known else 0
    for step in range(len(profile)):
        later = min(step + elapsed, len(profile) - 1)
        profile[step, POSITION] = source[later, POSITION]
        profile[step, SPEED] = source[later, SPEED]


@inner
def _pass_forwards(state: State, table: Timetable, user: int) -> None:
    """Tell a user's leaders how long their queue is, and how far they must pull up for the user to reach a refuge."""
    boxes = state.ground.boxes
    plan = table.plans[user]
    for index in range(plan.first_link, plan.after_link):
        link = table.links[index]
        its = table.plans[link.leader]
        if table.terms[index].kind == AHEAD and its.group == plan.group:
            its.queue = max(its.queue, plan.queue + 2 * boxes[state.users[user].now].hull.half_length)
        if table.terms[index].kind != WAITS:
            continue
        if _holds_passage(state, user, table.steps[link.first].own) or table.steps[link.first].line < plan.owed:
            _owe(state, table, link)


@inner
def _holds_passage(state: State, user: int, box: int) -> bool:
    """Say whether a user is in a passage before a box, or is granted one from there on."""
    end = state.users[user].end
    return bool(next_entry(state.ground.boxes, box - 1, end) <= end)


@inner
def _owe(state: State, table: Timetable, link: Record) -> None:
    """A queue that is granted one passage may hold before it together."""
    its = table.plans[link.leader]
    for number in range(link.first, link.after):
        step = table.steps[number]
        together = step.following == step.line and its.timed_entry <= state.users[link.leader].end
        if step.awaited + 1 < its.timed_entry and not together:
            its.owed = max(its.owed, state.ground.boxes[step.awaited + 1].end)


@inner
def _choose_terms(state: State, table: Timetable, user: int) -> bool:
    """Say whether any link may put off a user's release. Nobody holds for one who does not get through."""
    plan = table.plans[user]
    timed = False
    for index in range(plan.first_link, plan.after_link):
        link = table.links[index]
        terms = table.terms[index]
        if terms.kind == OPEN and terms.heeded:
            terms.heeded = is_passed(state, table, table.profiles, link)
        if terms.heeded and terms.kind != AHEAD and plan.timed_entry != NONE:
            first = table.steps[link.first]
            in_line = first.following == first.line and not state.ground.boxes[first.own].changing
            within = plan.timed_entry <= first.own <= plan.timed_exit
            terms.strict = within and not (in_line and terms.kind == WAITS) and _may_hold(state, table, link)
            timed |= terms.strict
    return timed


@inner
def _may_hold(state: State, table: Timetable, link: Record) -> bool:
    """Others may be waiting for one who is granted their passage.

    That one holds only for a conflict near its entry, and for nobody who waits for them. So holds cannot lock.
    """
    own = state.users[link.follower]
    plan = table.plans[link.follower]
    if plan.timed_entry > own.end:
        return True
    near = table.steps[link.first].line < state.ground.boxes[plan.timed_entry].start + _RUN_UP
    return bool(near and not own.walks and table.plans[link.leader].ring != plan.ring)


@inner
def _holds_in_ring(state: State, table: Timetable, plan: Record) -> bool:
    """Say whether a user is to hold, short of their passage, for one who stands, and may be waiting for them."""
    for index in range(plan.first_link, plan.after_link):
        leader = table.links[index].leader
        stands = state.users[leader].speed == 0 and not state.users[leader].walks
        if table.terms[index].strict and stands and table.plans[leader].ring == plan.ring:
            return True
    return False


@inner
def _place_to_hold(state: State, plan: Record, user: Record, clock: Clock) -> float:
    """Return a place far enough back to cross fast, as far as the queue behind has room."""
    boxes = state.ground.boxes
    line = boxes[plan.timed_entry].start
    if user.walks:
        return float(min(max(line - _KERB, user.position, plan.owed), line))
    crossing = inf
    for index in range(plan.timed_entry, plan.timed_exit + 1):
        crossing = min(crossing, boxes[index].limit)
    run_up = min(crossing**2 / (2 * user.accel), _RUN_UP)
    behind = plan.queue + _SPARE_ROOM
    told_at = user.position + user.speed * _ON_THE_WAY * clock.lag
    room = line - _refuge_begins(boxes, user, plan.timed_entry - 1, line - run_up - behind)
    hold = max(
        line - min(run_up, max(room - behind, 0.0)), plan.owed, rest(told_at, user.speed, user.easy_decel, clock)
    )
    return float(min(hold, line - 0.01))


@inner
def _refuge_begins(boxes: Records, user: Record, index: int, least: float) -> float:
    """Return where the refuge that holds a box begins, or `least` if it does so earlier, or with the path."""
    while index >= user.first and boxes[index].refuge and boxes[index].end > least:
        index -= 1
    return float(boxes[index].end if index >= user.first and not boxes[index].refuge else least)


@inner
def _find_release(state: State, table: Timetable, user: int, soonest: float, clock: Clock) -> float:
    """Write a user's profile, and return the step of their release, from the `soonest` on."""
    plan = table.plans[user]
    steps = float(table.profiles.shape[1])
    early = soonest - 1
    late = steps
    stride = _STRIDE / clock.dt
    trial = soonest
    end = _HINDERED
    while late - max(early, soonest) > _RESOLUTION / clock.dt:
        end = _drive(state, table, table.profiles, user, trial, True, clock)
        if end == _HINDERED:
            early = trial
        else:
            late = trial
        trial = min(early + stride, (early + late) / 2)
        stride *= 3
    own = state.users[user]
    if late == steps:  # a grant is finished, whatever the forecast
        plan.hold = max(plan.hold, grant_end(state.ground.boxes, own, own.end))
        late = soonest if plan.timed_entry <= own.end else late
    if end == _HINDERED:
        _drive(state, table, table.profiles, user, late, False, clock)
    return late


@inner
def _drive(
    state: State, table: Timetable, tracks: Floats, user: int, release: float, strict: bool, clock: Clock
) -> int:
    """Simulate a user who is held until the step `release`, behind their leaders' `tracks`.

    Return the step at which they reach their goal; or with `strict`, say if a strict link hinders them once released.
    """
    boxes = state.ground.boxes
    own = state.users[user]
    plan = table.plans[user]
    track = tracks[user]
    position = own.position
    speed = own.speed
    box = own.now
    stop = grant_end(boxes, own, own.end) if plan.blocked else own.stop
    for index in range(plan.first_link, plan.after_link):
        table.terms[index].slack = -inf if table.terms[index].heeded else inf
    for step in range(len(track)):
        if position > boxes[plan.goal].end:
            _go_on(track, step, position, speed, clock.dt)
            return step
        track[step, POSITION] = position
        track[step, SPEED] = speed
        while boxes[box].end < position:
            box += 1
        best = min(free_speed(boxes, box, own, position, speed, clock), plan.top)
        best = min(best, stopping_speed(stop - position, speed, own.decel, clock.dt, clock.euler))
        if step < release:
            best = held_speed(own, position, speed, best, plan.hold, release - step, clock)
        best = max(0.0 if plan.stalled else best, speed - own.decel * clock.dt, 0.0)
        checked = strict and step + 1 > release and box < plan.timed_exit
        best = _behind_leaders(state, table, tracks, user, step, best, checked, clock)
        if best < 0:
            return _HINDERED
        position += advance(speed, best, clock.dt, clock.euler)
        speed = best
    return len(track)


@inner
def _behind_leaders(
    state: State, table: Timetable, tracks: Floats, user: int, step: int, wish: float, strict: bool, clock: Clock
) -> float:
    """Return the next speed that a user's links allow; or with `strict`, -1 if a strict one lowers it."""
    own = state.users[user]
    plan = table.plans[user]
    follower = braking(tracks[user, step, POSITION], tracks[user, step, SPEED], own.decel)
    lookout = max(wish, follower.speed) + own.accel * own.headway
    reach = follower.place + lookout * (2 * clock.dt + own.headway + lookout / (2 * own.decel))
    crossing = inf
    for index in range(plan.first_link, plan.after_link):
        terms = table.terms[index]
        if reach <= terms.slack:
            continue
        link = table.links[index]
        leader = leader_at(state, tracks, link.leader, step)
        heard = as_assured(table, tracks, link, step, leader, clock)
        first = first_open(table.steps, link.first, link.after, heard.place)
        terms.slack = table.steps[first].line if first < link.after else inf
        if reach <= terms.slack:
            continue
        speed = min(wish, following_speed(table.steps, link, leader, follower, own, clock))
        speed = safe_speed(table.steps, link, heard, follower, speed, clock)
        if strict and terms.strict and follower.place < table.steps[link.first].following:
            crossing = min(crossing, speed)
        else:
            wish = speed
    return -1.0 if crossing < wish - 1e-6 else wish


@inner
def _go_on(track: Floats, first: int, position: float, speed: float, dt: float) -> None:
    for step in range(first, len(track)):
        track[step, POSITION] = position + speed * (step - first) * dt
        track[step, SPEED] = speed
