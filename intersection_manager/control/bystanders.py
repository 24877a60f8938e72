"""People near a vehicle's way, whom the manager can stop on the spot but cannot order.

A vehicle does not commit to a junction while someone stands in its way through it. Once it has committed,
whoever comes close to the rest of that way is stopped until it has passed.
"""

from math import hypot, inf

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.conflicts import CELL, STOP_LINE
from intersection_manager.control.vehicles import Records
from intersection_manager.geometry.collision_sets import HEADROOM

X, Y, Z, RADIUS, REACH, CROSSING, NEXT_X, NEXT_Y = range(8)
MUST, SHOULD, IN_THE_WAY = range(3)
_DOUBT = 0.2  # m beyond someone's radius within which a vehicle still takes them to be in its way


@compiled
def _distance(boxes: Floats, k: int, x: float, y: float) -> float:
    dx, dy = x - boxes[k, 0], y - boxes[k, 1]
    along, across = abs(dx * boxes[k, 2] + dy * boxes[k, 3]), abs(dy * boxes[k, 2] - dx * boxes[k, 3])
    return hypot(max(along - boxes[k, 4], 0.0), max(across - boxes[k, 5], 0.0))


@compiled
def give_way(cars: Records, slot: int, boxes: Floats, cells: Ints, people: Floats, claims: bool, dt: float, marks: Flags) -> None:
    """Set the vehicle's barrier, and mark who MUST stand, who SHOULD, and who is IN_THE_WAY.

    A row of `people` holds the columns named above; REACH is how far someone can get before a stop takes
    effect. A vehicle that `claims` its way has waited long, and stops people although it has not committed,
    if NEXT_X and NEXT_Y, a step ahead of them, lie in it.
    """
    car = cars[slot]
    stop = car.position + car.speed * car.speed / (2 * car.decel)
    faster = car.speed + car.accel * dt
    lookout = car.position + faster * (2 * dt + faster / (2 * car.decel)) + CELL
    entry, taken, claimed, wanted = inf, stop, lookout if car.speed > 0 else -inf, -inf
    next_gate = lookout + 20
    for gate in range(car.gate_count):
        through = car.gates[gate, 2] + car.length + 8
        if stop > car.gates[gate, 1] - STOP_LINE + CELL:
            taken, claimed = max(taken, through), max(claimed, through)
        elif entry == inf:
            entry = car.gates[gate, 1] - STOP_LINE - CELL
            claimed = max(claimed, through) if car.speed > 0 and lookout > entry else claimed
            wanted, next_gate = through if claims else wanted, through
    car.barrier = inf
    for person in range(len(people)):
        radius, touch, doubt, near, enters = people[person, RADIUS], inf, inf, inf, inf
        k = 0
        while k < len(boxes):
            skip = 1
            at = cells[k] * CELL
            if at + CELL > car.position and abs(people[person, Z] - boxes[k, 6]) < HEADROOM:
                gap = _distance(boxes, k, people[person, X], people[person, Y]) - radius
                if _distance(boxes, k, people[person, NEXT_X], people[person, NEXT_Y]) - radius < _DOUBT:
                    enters = min(enters, at)
                touch = min(touch, at) if gap < 0 else touch
                doubt = min(doubt, at) if gap < _DOUBT else doubt
                near = min(near, at) if gap < _DOUBT + people[person, REACH] else near
                skip = max(min(int((gap - 3) / (3 * CELL)), len(boxes) - k), 1)  # too far to matter for so many cells
            k += skip if cells[k + skip - 1] == cells[k] + skip - 1 else 1
        if near <= taken and (entry == inf or taken > stop):
            if touch == inf:  # a vehicle that stands may be waiting for this very crossing to clear
                marks[person, MUST] |= car.speed > 0 or not people[person, CROSSING]
            else:
                car.barrier = min(car.barrier, touch - CELL)
        elif not people[person, CROSSING]:  # a crossing has its place in the order
            if doubt <= next_gate:
                car.barrier = min(car.barrier, min(doubt, entry) - CELL)
                marks[person, IN_THE_WAY] = True
            elif near <= claimed:
                marks[person, MUST] = True
            elif enters <= wanted:
                marks[person, SHOULD] = True
