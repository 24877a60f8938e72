"""The ordering problem of a group, measured on each member's fastest run."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, inner
from intersection_manager.interlocking.boxes import Record, Records
from intersection_manager.interlocking.separation import braking, first_open, following_speed, keeps_clear
from intersection_manager.interlocking.state import NOBODY, PRESENT, Clock, State
from intersection_manager.timetable.plans import AHEAD, GRANTED, NONE, OPEN, POSITION, SPEED, Timetable
from intersection_manager.timetable.profiles import as_assured, leader_at

_QUEUING = 3.0  # m/s up to which someone counts as in a queue
_SAMPLE = 0.25  # s between the points of a run at which a headway is checked
_ON_FOOT = 0.9  # share of the longest wait after which people are due, since vehicles must clear all their crossing
_NEAR_ENTRY = 3.0  # m before a passage from which one who looks that far ahead is heading into it


@compiled
def set_due_times(state: State, table: Timetable, now: float, max_wait: float, dt: float) -> None:
    """A wait runs from when a user becomes the first before their passage, less the time to get there."""
    for user in range(state.tally[0].users):
        plan = table.plans[user]
        if not plan.active or plan.entry == NONE:
            continue
        if plan.first_arrival == inf:
            plan.first_arrival = now + dt * plan.arrives
        first = True
        for index in range(plan.first_link, plan.after_link):
            first &= not (
                table.terms[index].kind == AHEAD and table.plans[table.links[index].leader].group == plan.group
            )
        own = state.users[user]
        if (first or own.end + 1 == plan.entry) and plan.due == inf:
            wait = _ON_FOOT * max_wait if own.walks else max_wait
            plan.due = now + (plan.passage - own.position) / state.ground.boxes[own.now].limit + wait


@compiled
def find_pressures(state: State, plans: Records) -> None:
    """A queue may reach back through other passages. Whoever holds it up is weighed with all who stand in it."""
    users = state.users[: state.tally[0].users]
    for plan in plans:
        plan.pressure = 0.0
    for user in range(len(users)):
        behind = user
        for _ in range(len(users)):
            own = users[behind]
            ahead = own.blocker
            if own.status != PRESENT or own.speed > _QUEUING or ahead in (NOBODY, behind, user):
                break
            if plans[behind].entry == NONE or plans[behind].group != plans[ahead].group:
                plans[ahead].pressure += plans[user].weight
            behind = ahead


@compiled
def groups_with_choices(table: Timetable, count: int) -> list[Ints]:
    """Return the members of each group in which there is anything to choose, by their old rank and their arrival."""
    plans = table.plans
    chooses = np.zeros(count, np.bool_)
    keys = np.full(count, inf)
    for user in range(count):
        plan = plans[user]
        if plan.active and plan.entry != NONE:
            keys[user] = (plan.group * (len(plans) + 1) + plan.rank) * table.runs.shape[1] + plan.arrives
            for index in range(plan.first_link, plan.after_link):
                chooses[plan.group] |= table.terms[index].kind == OPEN
    members = np.array([user for user in np.argsort(keys, kind="mergesort") if keys[user] < inf])
    groups = [members[:0]][:0]
    first = 0
    for index in range(1, len(members) + 1):
        if index == len(members) or plans[members[index]].group != plans[members[first]].group:
            if chooses[plans[members[first]].group]:
                groups.append(members[first:index])
            first = index
    return groups


@compiled
def fixed_priorities(table: Timetable, members: Ints) -> Flags:
    """Return at [a, b] whether member a stands in the way of member b."""
    places = _places(table, members)
    fixed = np.zeros((len(members), len(members)), np.bool_)
    for place, user in enumerate(members):
        for index in range(table.plans[user].first_link, table.plans[user].after_link):
            leader = places[table.links[index].leader]
            if leader >= 0 and table.terms[index].kind == AHEAD:
                fixed[leader, place] = True
    return fixed


@compiled
def headways(state: State, table: Timetable, members: Ints, clock: Clock) -> Floats:
    """Return at [a, b] the least delay of member b less that of member a, if a goes first."""
    places = _places(table, members)
    found = np.full((len(members), len(members)), -inf)
    for place, user in enumerate(members):
        for index in range(table.plans[user].first_link, table.plans[user].after_link):
            link = table.links[index]
            leader = places[link.leader]
            if leader >= 0 and table.terms[index].kind in (AHEAD, OPEN):
                found[leader, place] = max(found[leader, place], clock.dt * _least_shift(state, table, link, clock))
    return found


@compiled
def least_delays(state: State, table: Timetable, members: Ints, clock: Clock) -> Floats:
    """Return the delay that each member has from those who already hold a grant across their way."""
    found = np.zeros(len(members))
    for place, user in enumerate(members):
        for index in range(table.plans[user].first_link, table.plans[user].after_link):
            if table.terms[index].kind == GRANTED and not table.terms[index].heeded:
                found[place] = max(found[place], clock.dt * _least_shift(state, table, table.links[index], clock))
    return found


@compiled
def heed_order(table: Timetable, order: Ints) -> None:
    """Put the open links of a group into force that point along its `order`."""
    for rank, user in enumerate(order):
        table.plans[user].rank = rank
    for user in order:
        plan = table.plans[user]
        for index in range(plan.first_link, plan.after_link):
            if table.terms[index].kind == OPEN:
                table.terms[index].heeded = table.plans[table.links[index].leader].rank < plan.rank


@compiled
def _places(table: Timetable, members: Ints) -> Ints:
    places = np.full(len(table.plans), -1)
    for place, user in enumerate(members):
        places[user] = place
    return places


@inner
def _least_shift(state: State, table: Timetable, link: Record, clock: Clock) -> float:
    """Return by how many steps a follower's run must be put off for the interlocking to let it pass."""
    own = state.users[link.follower]
    plan = table.plans[link.follower]
    run = table.runs[link.follower]
    its_end = min(table.plans[link.leader].ends, len(run) - 1)
    start = 0
    while start < len(run) - 1 and _lookout(own, run[start, POSITION], run[start, SPEED]) < plan.passage - _NEAR_ENTRY:
        start += 1  # until then it can give way without losing its place
    shift = -inf
    for step in range(start, min(plan.ends, len(run) - 1), max(int(_SAMPLE / clock.dt), 1)):
        low = int(max(step + shift, 0))
        place = leader_at(state, table.runs, link.leader, min(low, its_end)).place
        if low >= its_end or first_open(table.steps, link.first, link.after, place) == link.after:
            break
        later = _first_free(state, table, link, step, low, its_end, clock)
        if later > low:
            shift = later - step
    return shift


@inner
def _first_free(state: State, table: Timetable, link: Record, step: int, low: int, high: int, clock: Clock) -> int:
    """Return the first step of the leader's run, from `low` to `high`, behind which the follower can make `step`."""
    own = state.users[link.follower]
    run = table.runs[link.follower]
    follower = braking(run[step, POSITION], run[step, SPEED], own.decel)
    speed = run[step + 1, SPEED]
    trial = low
    jump = 1
    while low < high:
        leader = leader_at(state, table.runs, link.leader, trial)
        distant = following_speed(table.steps, link, leader, follower, own, clock) >= speed - 1e-6
        heard = as_assured(table, table.runs, link, trial, leader, clock)
        if distant and keeps_clear(table.steps, link, heard, follower, speed, clock):
            high = trial
        else:
            low = trial + 1
        trial = min(low + jump - 1, (low + high) // 2)
        jump *= 4
    return low


@inner
def _lookout(user: Record, position: float, speed: float) -> float:
    return float(position + speed * (user.headway + speed / (2 * user.decel)))
