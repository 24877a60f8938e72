"""What signals add to the ordering problem: a change takes a yellow, and a green that ends is not back at once."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.safety.humans import MARGIN
from intersection_manager.safety.vehicles import Records

LEAST_GREEN = 5.0  # s


@compiled
def add_switching(
    cars: Records, slots: Ints, fixed: Flags, clash: Flags, runs: Floats, arrival: Floats, headway: Floats,
    earliest: Floats, dt: float,
) -> None:  # fmt: skip
    """Raise `headway` and `earliest`. Undelayed, each needs green from `needs` until `frees`, when it cannot stop."""
    count = len(slots)
    needs, frees = np.zeros(count), np.zeros(count)
    for b in range(count):
        car, run = cars[slots[b]], runs[slots[b]]
        if car.walks:  # the junction is theirs until they are across
            needs[b], frees[b] = arrival[b], max((car.end - car.position) / car.top - car.yellow, LEAST_GREEN)
            earliest[b] = max(earliest[b], car.ready - needs[b])
        if car.signal == inf:
            continue
        step = 0
        while step < len(run) - 1 and run[step, 0] + run[step, 1] ** 2 / (2 * car.decel) <= car.signal:
            step += 1
        frees[b], needs[b] = step * dt, max(step * dt - 1.0, 0.0)
        earliest[b] = max(earliest[b], car.ready - needs[b])
        if not car.cut:
            frees[b] = max(frees[b], min(car.ready - needs[b], 0.0) + needs[b] + LEAST_GREEN)
    for a in range(count):
        leader = cars[slots[a]]
        for b in range(count):
            car = cars[slots[b]]
            if fixed[b, a]:
                continue
            if clash[slots[a], slots[b]]:
                headway[a, b] = max(headway[a, b], frees[a] + leader.yellow - needs[b])
            elif car.human and not (leader.human or fixed[a, b]):
                headway[a, b] += MARGIN
            if car.cut and headway[a, b] > 0 and not (fixed[a, b] or (leader.human and car.exempt == inf)):
                headway[a, b] = max(headway[a, b], car.cut - needs[b])
