"""Finds who may have to wait for whom, and so the groups that share an order."""

import numpy as np

from intersection_manager.compiled import Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records, first_meeting, first_touch
from intersection_manager.interlocking.separation import staircase
from intersection_manager.interlocking.standing import both_walk
from intersection_manager.interlocking.state import Clock, State
from intersection_manager.timetable.gaps import find_gaps
from intersection_manager.timetable.plans import AHEAD, GRANTED, NONE, OPEN, WAITS, Timetable, are_near

_NEAREST = 3  # of those who stand in a user's way; the rest only come before them in the order


@compiled
def find_links(state: State, table: Timetable, clock: Clock) -> bool:
    """Write each user's links and group. Say whether the table had room for them."""
    plans = table.plans
    count = state.tally[0].users
    waits = state.waits[: state.tally[0].waits]
    by_follower = np.argsort(np.array([wait.follower for wait in waits]), kind="mergesort")
    used = np.zeros(2, np.int64)  # links and steps
    hits = np.empty(count, np.int64)
    taken = 0
    for user in range(count):
        plans[user].group = user
    for user in range(count):
        plans[user].first_link = used[0]
        while taken < len(waits) and waits[by_follower[taken]].follower == user:
            if not _copy_wait(state, table, waits[by_follower[taken]], used):
                return False
            taken += 1
        if plans[user].active and not _link_to_leaders(state, table, user, hits, used, clock):
            return False
        plans[user].after_link = used[0]
    for user in range(count):
        plans[user].group = _group_of(plans, user)
    return True


@compiled
def heed_grants(table: Timetable, count: int) -> None:
    for user in range(count):
        for index in range(table.plans[user].first_link, table.plans[user].after_link):
            table.terms[index].heeded |= table.terms[index].kind == GRANTED


@compiled
def leaders_first(table: Timetable, count: int) -> Ints:
    """Return the active users in an order in which the links that are heeded point forwards, but within a ring.

    Users who wait for each other, however indirectly, get the same `ring`. This is Tarjan's search.
    """
    plans = table.plans
    order = np.empty(count, np.int64)
    next_link = np.full(count, -1)
    visit = np.empty(count, np.int64)
    lowest = np.empty(count, np.int64)  # the earliest visit that each leads back to
    stack = np.empty(count, np.int64)
    done = visits = 0
    for root in range(count):
        stack[0] = root
        depth = int(plans[root].active and next_link[root] < 0)
        while depth:
            user = stack[depth - 1]
            if next_link[user] < 0:
                next_link[user] = plans[user].first_link
                plans[user].ring = NONE
                visit[user] = lowest[user] = visits
                visits += 1
            link = next_link[user]
            if link == plans[user].after_link:
                order[done] = user
                done += 1
                depth -= 1
                if lowest[user] == visit[user]:
                    _close_ring(plans, order[:done], visit)
                continue
            leader = table.links[link].leader
            if table.terms[link].heeded and next_link[leader] < 0:
                stack[depth] = leader
                depth += 1
                continue
            next_link[user] += 1
            if table.terms[link].heeded and plans[leader].ring == NONE:
                lowest[user] = min(lowest[user], lowest[leader])
    return order[:done]


@inner
def _close_ring(plans: Records, done: Ints, visit: Ints) -> None:
    """The last of those who are `done` was the first of their ring to be visited."""
    index = len(done) - 1
    while index >= 0 and visit[done[index]] >= visit[done[-1]]:
        if plans[done[index]].ring == NONE:
            plans[done[index]].ring = done[-1]
        index -= 1


@inner
def _link_to_leaders(state: State, table: Timetable, user: int, hits: Ints, used: Ints, clock: Clock) -> bool:
    plans = table.plans
    plan = plans[user]
    if plan.entry != NONE:
        find_gaps(state, table, user, plan.exit, clock)
    for other in range(len(hits)):
        hits[other] = _stands_at(state, plans, user, other) if _may_meet(state, plans, user, other) else NONE
    for other in range(len(hits)):
        if hits[other] == NONE:
            continue
        if used[0] + 2 > len(table.links) or used[1] + 2 * (plan.goal - state.users[user].end) > len(table.steps):
            return False
        its = state.users[other]
        meet = _passages_meet(state, plan, plans[other])
        if meet:
            plans[_group_of(plans, user)].group = _group_of(plans, other)
        if hits[other] <= plan.goal:
            last = plans[other].goal if _nearer(hits, hits[other]) < _NEAREST else its.now - 1
            _add(state, table, user, other, AHEAD, its.now, last, used)
            continue
        _add(state, table, user, other, GRANTED, its.now, its.end if plan.entry == NONE else table.kept[other], used)
        if meet and _stands_at(state, plans, other, user) > plans[other].goal:
            _add(state, table, user, other, OPEN, its.end + 1, plans[other].goal, used)
    return True


@inner
def _may_meet(state: State, plans: Records, user: int, other: int) -> bool:
    if user == other or not plans[other].active or both_walk(state.users[user], state.users[other]):
        return False
    return are_near(plans[user], plans[other])


@inner
def _stands_at(state: State, plans: Records, user: int, other: int) -> int:
    """Return the first of a user's planned boxes in which another's grant ends, or the box after their goal."""
    stands = state.users[other].stands
    if stands < 0:
        return int(plans[user].goal + 1)
    return first_touch(state.ground, state.ground.boxes[stands], state.users[user].end + 1, plans[user].goal)


@inner
def _passages_meet(state: State, one: Record, other: Record) -> bool:
    if one.entry == NONE or other.entry == NONE:
        return False
    return bool(first_meeting(state.ground, one.entry, one.exit, other.entry, other.exit) <= one.exit)


@inner
def _nearer(hits: Ints, hit: int) -> int:
    count = 0
    for each in hits:
        count += NONE < each < hit
    return count


@inner
def _add(state: State, table: Timetable, user: int, leader: int, kind: int, first: int, last: int, used: Ints) -> None:
    own_first = state.users[user].end + 1
    after = staircase(state.ground, own_first, table.plans[user].goal, first, last, table.steps, used[1])
    if after > used[1] or kind == AHEAD:
        _write(table, user, leader, kind, after, used)


@inner
def _copy_wait(state: State, table: Timetable, wait: Record, used: Ints) -> bool:
    after = used[1] + wait.after - wait.first
    if used[0] == len(table.links) or after > len(table.steps):
        return False
    for step in range(wait.after - wait.first):
        table.steps[used[1] + step] = state.steps[wait.first + step]
    _write(table, wait.follower, wait.leader, WAITS, after, used)
    return True


@inner
def _write(table: Timetable, follower: int, leader: int, kind: int, after: int, used: Ints) -> None:
    link = table.links[used[0]]
    link.follower = follower
    link.leader = leader
    link.first = used[1]
    link.after = after
    terms = table.terms[used[0]]
    terms.kind = kind
    crosses = kind == GRANTED and NONE < table.plans[follower].entry <= table.steps[link.first].own
    terms.heeded = kind != OPEN and not crosses  # a fastest run is put off for one who crosses, and not slowed
    terms.strict = False
    used[0] += 1
    used[1] = after


@inner
def _group_of(plans: Records, user: int) -> int:
    while plans[user].group != user:
        user = plans[user].group
    return user
