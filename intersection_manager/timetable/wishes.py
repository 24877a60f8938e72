"""The speeds that the plans ask for."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, compiled
from intersection_manager.interlocking.boxes import Records, box_at
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.speeds import free_speed
from intersection_manager.interlocking.state import PRESENT, Clock, State
from intersection_manager.timetable.plans import POSITION, SPEED, Timetable, next_entry
from intersection_manager.timetable.profiles import held_speed


@compiled
def wished_speeds(state: State, plans: Records, now: float, clock: Clock) -> Floats:
    """Return the speed that each user's plan asks for, with nobody else in their way."""
    wishes = np.zeros(len(state.users))
    for user in range(state.tally[0].users):
        own = state.users[user]
        plan = plans[user]
        if own.status == PRESENT:
            wishes[user] = free_speed(state.ground.boxes, own.now, own, own.position, own.speed, clock)
            if plan.active and now < plan.release:
                share = (plan.release - now) / clock.dt
                wishes[user] = held_speed(own, own.position, own.speed, wishes[user], plan.hold, share, clock)
    return wishes


@compiled
def tracked_speeds(table: Timetable, now: float, steps: int, dt: float) -> Floats:
    speeds = np.full((len(table.plans), steps), inf)
    for user, plan in enumerate(table.plans):
        if plan.tracked:
            first = round((now - plan.profiled) / dt) + 1
            known = table.profiles[user, first : first + steps, SPEED]
            speeds[user, : len(known)] = known
    return speeds


@compiled
def past_holding(state: State, plans: Records, now: float, clock: Clock) -> Flags:
    boxes = state.ground.boxes
    found = np.zeros(len(state.users), np.bool_)
    for user, own in enumerate(state.users):
        plan = plans[user]
        if own.status == PRESENT and plan.active and not (own.walks or own.wary or plan.stalled or plan.top < inf):
            reach = rest(own.position + own.speed * clock.trust, own.speed, own.decel, clock)
            stop = box_at(boxes, reach, own.now, own.end)
            found[user] = now >= plan.release and next_entry(boxes, own.now, stop) <= stop
    return found


@compiled
def deviation(state: State, table: Timetable, now: float, dt: float) -> float:
    """Return the most metres by which a vehicle that is before or in its planned passage is off its profile."""
    most = 0.0
    for user, plan in enumerate(table.plans):
        own = state.users[user]
        planned = own.status == PRESENT and plan.active and plan.profiled > -inf
        if planned and not own.walks and own.now <= plan.timed_exit:
            most = max(most, abs(table.profiles[user, round((now - plan.profiled) / dt), POSITION] - own.position))
    return most
