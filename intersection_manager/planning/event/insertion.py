"""Orders in which walkers take part. They never queue behind each other, which would swamp the beam search."""

from dataclasses import replace
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.planning.event.ordering import LATENESS, Queue, search


def search_around(queue: Queue, walkers: Flags) -> Ints:
    """Search the vehicles' order around those who have set out, then put each walker where they cost least."""
    started = walkers & ((queue.weight >= 1) | queue.fixed.any(axis=1))
    conflict = np.isfinite(queue.headway) | np.isfinite(queue.headway.T)
    pinned = replace(queue, fixed=queue.fixed | np.triu(conflict & (started | started[:, None])))
    kept, waiting = np.flatnonzero(started | ~walkers), np.flatnonzero(walkers & ~started)
    order: Ints = np.r_[kept[search(pinned.part(kept))] if len(kept) else kept, waiting]
    movers = np.r_[np.flatnonzero(started), waiting[np.argsort(queue.deadline[waiting], kind="stable")]]
    _reinsert(order, movers, queue.headway, queue.fixed, queue.earliest, queue.deadline, queue.weight)
    return order


@compiled
def _reinsert(
    order: Ints, movers: Ints, headway: Floats, fixed: Flags, earliest: Floats, deadline: Floats, weight: Floats
) -> None:
    """Move each of `movers` in turn to the best place in `order`; of equal ones, the first."""
    count = len(order) - 1
    rest, base, trial = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for mover in movers:
        size = low = 0
        high = count
        for other in order:
            if other != mover:
                rest[size], base[size] = other, earliest[other]
                for before in range(size):
                    base[size] = max(base[size], base[before] + headway[rest[before], other])
                low = size + 1 if fixed[other, mover] else low
                high = min(high, size) if fixed[mover, other] else high
                size += 1
        own, best, chosen = earliest[mover], inf, low
        for place in range(high + 1):
            if place:
                own = max(own, base[place - 1] + headway[rest[place - 1], mover])
            if place < low or (place > low and headway[mover, rest[place - 1]] == -inf):
                continue
            cost = weight[mover] * own + LATENESS * max(own - deadline[mover], 0.0)
            for k in range(place, count):
                trial[k] = max(base[k], own + headway[mover, rest[k]])
            for k in range(place, count):
                if trial[k] > base[k] and cost < best:
                    j = rest[k]
                    late = max(trial[k] - deadline[j], 0.0) - max(base[k] - deadline[j], 0.0)
                    cost += weight[j] * (trial[k] - base[k]) + LATENESS * late
                    for later in range(k + 1, count):
                        trial[later] = max(trial[later], trial[k] + headway[j, rest[later]])
            if cost < best - 1e-9:
                best, chosen = cost, place
        for k in range(count):
            order[k + (k >= chosen)] = rest[k]
        order[chosen] = mover
