"""The ordering problem of a schedule, measured on each vehicle's fastest run."""

from dataclasses import dataclass
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, threaded
from intersection_manager.control.profiles import NEAR_ENTRY
from intersection_manager.control.schedule import Schedule, backward
from intersection_manager.control.switching import add_switching
from intersection_manager.planning.event.ordering import Queue
from intersection_manager.safety.conflicts import COMPONENTS, NONE, bound
from intersection_manager.safety.supervisor import keeps_clear, shares_road, trailing_speed
from intersection_manager.safety.vehicles import Records

_SET_ASIDE = 100.0  # s of delay assumed for a vehicle that cannot go now
_SAMPLE = 0.25  # s between the points of a run at which a headway is checked
RESERVE = 6.0  # s before its due time at which a vehicle's deadline falls


@dataclass(frozen=True)
class FastestRuns:
    """For each vehicle of the schedule's order: its step at the next junction and at the end of its path."""

    arrivals: Ints
    ends: Ints


def fastest_runs(schedule: Schedule, fixed: Flags) -> FastestRuns:
    """Fill `schedule.runs` with what each vehicle would do with only those ahead on its road in its way."""
    ends = schedule.run_freely(_ahead(schedule.cars, schedule.order, fixed, schedule.rules, schedule.pool))
    return FastestRuns(_arrivals(schedule.cars, schedule.order, schedule.runs), ends)


def queue_of(schedule: Schedule, fixed: Flags, runs: FastestRuns, chosen: Ints, now: float) -> Queue:
    """Return the problem for the vehicles at the indices `chosen` of the schedule's order."""
    slots, fixed = schedule.order[chosen], (fixed & backward(len(fixed)).T).take(chosen, 0).take(chosen, 1)
    cars, ends, motion = schedule.cars, runs.ends[chosen], (schedule.dt, schedule.euler)
    headway = _headways(cars, slots, fixed, schedule.rules, schedule.pool, schedule.runs, ends, *motion)
    arrival = runs.arrivals[chosen] * schedule.dt
    aside = schedule.held_up()[chosen]
    deadline = np.maximum(cars["due"][slots] - now - arrival - RESERVE, 0)
    # Where not all can be in time, those who are latest count most.
    weight = cars["weight"][slots] + cars["rank"][slots] + np.maximum(now - cars["due"][slots], 0) * ~aside
    earliest = aside * _SET_ASIDE
    if np.count_nonzero(cars["human"][slots]):
        add_switching(cars, slots, fixed, schedule.clash, schedule.runs, arrival, headway, earliest, schedule.dt)
    return Queue(headway, fixed, arrival, earliest, np.where(aside, inf, deadline), weight)


@compiled
def _ahead(cars: Records, slots: Ints, fixed: Flags, rules: Ints, pool: Floats) -> Flags:
    ahead = np.zeros(rules.shape, np.bool_)
    for a in range(len(slots)):
        for b in range(a + 1, len(slots)):
            i, j = slots[a], slots[b]
            for k in range(COMPONENTS * fixed[a, b]):
                ahead[i, j, k] = rules[i, j, k] != NONE and shares_road(pool, rules[i, j, k], cars[j].position)
    return ahead


@compiled
def _arrivals(cars: Records, slots: Ints, runs: Floats) -> Ints:
    arrivals = np.empty(len(slots), np.int64)
    for index in range(len(slots)):
        car, step = cars[slots[index]], 0
        for zone in range(car.zone_count):
            if car.position <= car.zones[zone, 1]:
                while step < runs.shape[1] - 1 and runs[slots[index], step, 0] < car.zones[zone, 1]:
                    step += 1
                break
        arrivals[index] = step
    return arrivals


@threaded
def _headways(
    cars: Records, slots: Ints, fixed: Flags, rules: Ints, pool: Floats, runs: Floats, ends: Ints,
    dt: float, euler: bool,
) -> Floats:  # fmt: skip
    """For each pair, find the least shift of the follower's run that the supervisor would let pass."""
    count = len(slots)
    headways, stride = np.full((count, count), -inf), max(int(_SAMPLE / dt), 1)
    for b in range(count):
        j = slots[b]
        car, own = cars[j], runs[j]
        # Until it heads into the junction a follower can give way without losing its place.
        start = 0
        while start < ends[b] and car.zone_count > 0:
            speed = own[start, 1]
            if own[start, 0] + speed * (car.headway + speed / (2 * car.decel)) > car.zones[0, 1] - NEAR_ENTRY:
                break
            start += 1
        for index in range(count * COMPONENTS):
            a, k = divmod(index, COMPONENTS)
            i = slots[a]
            if rules[i, j, k] == NONE or fixed[b, a]:
                continue
            rule, leader, ahead, shift = rules[i, j, k], cars[i], runs[i], -len(own)
            for step in range(start, min(ends[b], len(own) - 1), stride):
                low = max(step + shift, 0)
                if low >= ends[a] or bound(pool, rule, ahead[low, 0]) == inf:
                    break
                position, speed, there, faster = (own[step, 0], own[step, 1], own[step + 1, 0], own[step + 1, 1])
                trial, high, jump, failed = low, ends[a], 1, False
                while low < high:
                    if keeps_clear(pool, rule, leader, ahead, trial, there, faster, car.decel, dt, euler) and (
                        trailing_speed(pool, rule, leader, ahead, trial, car, position, speed, dt, euler)
                        >= faster - 1e-6
                    ):
                        high = trial
                    else:
                        low, failed = trial + 1, True
                    trial, jump = min(low + jump - 1, (low + high) // 2), 4 * jump
                if failed:
                    shift = low - step
                    headways[a, b] = max(headways[a, b], shift * dt)
    return headways
