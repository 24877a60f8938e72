"""Compares what vehicles do with what they were told. This is all that the controller ever learns of a fault."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, inner
from intersection_manager.safety.supervisor import ON_PLAN
from intersection_manager.safety.vehicles import STANDING, Record, Records

CHANGED, SLAMS, RUNS = 1, 2, 4  # it has stalled or resumed; it brakes beyond its `decel`; it does not slow when told
_STALL = 1.0  # s that a vehicle stands, though told to go, before others stop waiting for it
_FULL = 0.95  # share of its `decel` from which braking against a command is a stall
_STILL, _HARDER, _FASTER = 0.01, 0.02, 0.05  # m/s that rounding may add to rest, to braking and to a command


@inner
def judge(
    old: float, speed: float, command: float, most: float, stalled: bool, stood: float, dt: float
) -> tuple[bool, float, int]:
    """Return whether a vehicle has stalled, for how long it has stood against its commands, and any breach.

    In one step its speed went from `old` to `speed`, and it may lose the `most` at its `decel`.
    """
    lost, short = old - speed, command - speed
    stood = stood + dt if speed < _STILL < short else 0.0
    stalled = (short > most / 2 and lost > _FULL * most) or stood > (0.0 if stalled else _STALL)
    slams, runs = lost > most + _HARDER and short > _HARDER, speed > max(command, old - most) + _FASTER
    return stalled, stood, SLAMS * slams + RUNS * runs


@inner
def measure(car: Record, position: float, speed: float, dt: float) -> int:
    """Write a vehicle's state, and return its events."""
    stalled, car.stood, breach = judge(car.speed, speed, car.command, car.decel * dt, car.stalled, car.stood, dt)
    events: int = CHANGED * (stalled != car.stalled) + breach
    car.idle = car.idle + dt if speed < STANDING else 0.0
    car.position, car.speed, car.stalled = position, speed, stalled
    return events


@compiled
def see(cars: Records, slots: Ints, rows: Floats, stepped: bool) -> None:
    for index in range(len(slots)):
        car, row = cars[slots[index]], rows[index]
        if stepped:
            car.command = car.speed  # which tells how hard they brake
        car.position, car.speed, car.stalled = row[0], row[1], row[2] > 0
        car.fastest, car.gate, car.line, car.signal, car.ready = row[3], row[4], row[5], row[6], row[7]
        car.cut, car.yellow, car.exempt, car.exempt_until = row[8], row[9], row[10], row[11]
        car.idle, car.entered = row[12], row[13]


@compiled
def estimate(cars: Records, slots: Ints, rows: Floats, dt: float) -> None:
    for index in range(len(slots)):
        car, row = cars[slots[index]], rows[index]
        car.position, car.speed, car.doubt, car.stalled = row[0], row[1], row[2], row[3] > 0
        car.idle = car.idle + dt if car.speed < STANDING else 0.0


@compiled
def held_up(cars: Records, slots: Ints) -> Flags:
    found = np.empty(len(slots), np.bool_)
    for index in range(len(slots)):
        car = cars[slots[index]]
        found[index] = car.blocked or car.stalled or car.barrier < inf
    return found


@inner
def undisturbed(cars: Records, slots: Ints, plans: Floats, step: int) -> bool:
    for slot in slots:
        car = cars[slot]
        off = max(abs(plans[slot, step, 0] - car.position), abs(plans[slot, step, 1] - car.speed))
        if off > ON_PLAN or car.blocked or car.stalled or car.barrier < inf or car.walks or car.human:
            return False
    return True
