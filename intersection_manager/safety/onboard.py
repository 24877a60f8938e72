"""A vehicle's own supervisor, for a command that has come over a radio and is `age` steps old."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.kinematics import advance, approach_speed, least_braked
from intersection_manager.safety.motion import free_speed
from intersection_manager.safety.supervisor import keeps_clear, trailing_speed
from intersection_manager.safety.vehicles import Records

_GAIN, _CATCH_UP = 0.7, 1.0  # m/s for each metre that a vehicle is off its plan, and at most
_HALVINGS = 10


@compiled
def follow(
    cars: Records, least: Floats, pool: Floats, place: int, plan: Floats, bounds: Ints, age: int, position: float,
    speed: float, free: bool, dt: float, euler: bool,
) -> tuple[float, Flags]:  # fmt: skip
    """Return the next speed, and which `bounds` it cannot keep. It is `free` if it wants more than its plan.

    Each leader is taken to have braked fully from its `least` state, which no silence can make untrue.
    """
    car, state, unkept = cars[place], np.empty((1, 2)), np.zeros(len(bounds), np.bool_)
    slowest, best = max(speed - car.decel * dt, 0.0), free_speed(car, position, speed, dt, euler)
    if age + 1 >= len(plan):
        best = 0.0
    elif not (free or position < car.free_until):
        best = min(best, plan[age + 1, 1] + max(min(_GAIN * (plan[age, 0] - position), _CATCH_UP), -_CATCH_UP))
    if car.caution < inf:
        best = min(best, approach_speed(car.caution - position, speed, 0.0, car.decel, dt, euler))
    for index in range(len(bounds)):
        leader, rule, (at, pace) = cars[bounds[index, 0]], bounds[index, 1], least[bounds[index, 0]]
        state[0, 0], state[0, 1] = leader.position + leader.speed * age * dt, leader.speed
        best = max(min(best, trailing_speed(pool, rule, leader, state, 0, car, position, speed, dt, euler)), slowest)
        state[0, 0], state[0, 1] = (
            at + least_braked(pace, leader.decel, age, dt, euler),
            max(pace - leader.decel * age * dt, 0.0),
        )
        low, high, trial = slowest, best, best
        for attempt in range(_HALVINGS + 1):
            trial = trial if attempt < _HALVINGS else low
            there = position + advance(speed, trial, dt, euler)
            clear = keeps_clear(pool, rule, leader, state, 0, there, trial, car.decel, dt, euler)
            low, high = (trial, high) if clear else (low, trial)
            if clear and trial == best:
                break
            unkept[index], trial = not clear and attempt == _HALVINGS, (low + high) / 2
        best = low
    return max(best, slowest), unkept
