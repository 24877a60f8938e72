"""Compares what vehicles do with what they were told. This is all that the controller ever learns of a fault."""

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.safety.vehicles import STANDING, Records

CHANGED, SLAMS, RUNS = 1, 2, 4  # it has stalled or resumed; it brakes beyond its `decel`; it does not slow when told
_STALL = 1.0  # s that a vehicle stands, though told to go, before others stop waiting for it
_FULL = 0.95  # share of its `decel` from which braking against a command is a stall
_STILL, _HARDER, _FASTER = 0.01, 0.02, 0.05  # m/s that rounding may add to rest, to braking and to a command


@compiled
def measure(
    cars: Records, slots: Ints, positions: Floats, speeds: Floats, plans: Floats, step: int, dt: float
) -> tuple[float, bool, Ints]:
    """Write the states of `slots`. Return the most that one is off its plan, whether any has an event, and those."""
    deviation, eventful, events = 0.0, False, np.empty(len(slots), np.int64)
    for index in range(len(slots)):
        car, speed = cars[slots[index]], speeds[index]
        lost, short, most = car.speed - speed, car.command - speed, car.decel * dt
        car.stood = car.stood + dt if speed < _STILL < short else 0.0
        stalled = (short > most / 2 and lost > _FULL * most) or car.stood > (0.0 if car.stalled else _STALL)
        events[index] = CHANGED * (stalled != car.stalled) + SLAMS * (lost > most + _HARDER and short > _HARDER)
        events[index] += RUNS * (speed > max(car.command, car.speed - most) + _FASTER)
        eventful |= events[index] > 0
        car.idle = car.idle + dt if speed < STANDING else 0.0
        car.position, car.speed, car.stalled = positions[index], speed, stalled
        deviation = max(deviation, abs(car.position - plans[slots[index], step, 0]))
    return deviation, eventful, events


@compiled
def see(cars: Records, slots: Ints, rows: Floats, stepped: bool) -> None:
    for index in range(len(slots)):
        car, row = cars[slots[index]], rows[index]
        if stepped:
            car.command = car.speed  # which tells how hard they brake
        car.position, car.speed, car.stalled = row[0], row[1], row[2] > 0
        car.fastest, car.gate, car.line, car.signal, car.ready = row[3], row[4], row[5], row[6], row[7]
        car.cut, car.yellow, car.idle, car.minor = row[8], row[9], row[10], row[11]
