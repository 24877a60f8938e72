"""People near a vehicle's way, whom the manager can stop on the spot but cannot order.

A vehicle always keeps able to stop short of someone in its way, and waits before the junction until
nobody is. Once it has committed, whoever comes close to the rest of its way is stopped until it has passed.
"""

from math import cos, hypot, inf, sin

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.conflicts import CELL, STOP_LINE
from intersection_manager.control.vehicles import Records
from intersection_manager.geometry.collision_sets import HEADROOM

X, Y, Z, RADIUS, REACH, CROSSING, HEADING = range(7)
_DOUBT = 0.2  # m beyond someone's radius within which a vehicle still takes them to be in its way


@compiled
def _distance(boxes: Floats, k: int, x: float, y: float) -> float:
    dx, dy = x - boxes[k, 0], y - boxes[k, 1]
    along, across = abs(dx * boxes[k, 2] + dy * boxes[k, 3]), abs(dy * boxes[k, 2] - dx * boxes[k, 3])
    return hypot(max(along - boxes[k, 4], 0.0), max(across - boxes[k, 5], 0.0))


@compiled
def give_way(cars: Records, slot: int, boxes: Floats, cells: Ints, people: Floats, dt: float, stopped: Flags) -> int:
    """Set the vehicle's barrier, and mark in `stopped` who must stand. Return who is in its way, or -1.

    A row of `people` holds the columns named above. REACH is how far someone can get before a stop takes effect.
    """
    car = cars[slot]
    stop, faster = car.position + car.speed**2 / (2 * car.decel), car.speed + car.accel * dt
    lookout = car.position + faster * (2 * dt + faster / (2 * car.decel)) + 1.0
    line, through = inf, lookout + 20  # where it waits for the next junction, and where it has left that
    taken, committed = lookout, False
    for gate in range(car.gate_count - 1, -1, -1):
        if stop <= car.gates[gate, 1] - STOP_LINE + CELL:
            line, through = car.gates[gate, 1] - STOP_LINE - CELL, car.gates[gate, 2] + car.length + 8
        if car.gates[gate, 1] - STOP_LINE - CELL < lookout and car.position < car.gates[gate, 2] + car.length:
            taken = max(taken, car.gates[gate, 2] + car.length + 8)
        committed |= car.gates[gate, 1] - STOP_LINE + CELL < stop < car.gates[gate, 2] + car.length + 8
    through = max(through, taken)
    car.barrier, blocker = inf, -1
    for person in range(len(people)):
        touch, doubt, near, k, bumps = inf, inf, inf, 0, False
        x, y, heading = people[person, X], people[person, Y], people[person, HEADING]
        while k < len(boxes):
            at, skip = cells[k] * CELL, 1
            if car.position - CELL < at <= through and abs(people[person, Z] - boxes[k, 6]) < HEADROOM:
                gap = _distance(boxes, k, x, y) - people[person, RADIUS]
                touch = min(touch, at) if gap < 0 else touch
                doubt = min(doubt, at) if gap < _DOUBT else doubt
                near = min(near, at) if gap < _DOUBT + people[person, REACH] else near
                if at <= stop and gap < 2 * _DOUBT + people[person, REACH]:  # they walk towards the body itself
                    stride = max(people[person, REACH] - 0.5, 0.4)
                    onward = _distance(boxes, k, x + stride * sin(heading), y + stride * cos(heading))
                    bumps |= onward < min(gap, 0.0) + people[person, RADIUS] - 0.05
                skip = max(min(int((gap - 3) / (3 * CELL)), len(boxes) - k), 1)  # too far for so many cells
            k += skip if cells[k + skip - 1] == cells[k] + skip - 1 else 1
        # A vehicle that stands may be waiting for the very crossing that someone is on.
        claims = car.speed > 0 or (committed and not people[person, CROSSING])
        if bumps or (claims and near <= taken and touch > taken):
            stopped[person] = True
        # Someone who has been stopped just beside the way must not hold up the vehicle in turn.
        hit = touch if stopped[person] or committed else doubt
        if hit <= lookout + 3 or (hit < inf and not people[person, CROSSING]):
            car.barrier = min(car.barrier, min(hit - 2 * CELL, line))
            blocker = blocker if people[person, CROSSING] else person
    return blocker
