"""Who goes first: the event-time model, and the search that supplies its first order.

Each vehicle has one variable, the delay of its fastest run through the region. A vehicle that goes after
another needs a least difference between the two delays, its headway.
"""

from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled, threaded

LATENESS = 50.0  # cost of a second beyond a deadline, in seconds of delay
_WIDTH = 30
_WINDOW, _WIDE = 3.0, 8.0  # s; the search extends an order by vehicles due at most this long after the next one


@dataclass(frozen=True)
class Queue:
    """An ordering problem. Vehicles are numbered in an order that respects `fixed`.

    `headway[i, j]` is the least delay of j less that of i when i goes first, or -inf without a conflict.
    `fixed[i, j]` says that i must go first. `arrival` is the time at the junction without any delay.
    `earliest` and `deadline` bound each delay; the deadline is soft.
    """

    headway: Floats
    fixed: Flags
    arrival: Floats
    earliest: Floats
    deadline: Floats
    weight: Floats

    def delays(self, order: Ints) -> Floats:
        """Return each vehicle's least delay under `order`."""
        return _delays(order, self.headway, self.earliest)

    def least_delays(self) -> Floats:
        """Return the delays that the fixed priorities alone cause."""
        return _delays(np.arange(len(self.arrival)), np.where(self.fixed, self.headway, -inf), self.earliest)

    def part(self, chosen: Ints) -> "Queue":
        """Return the problem of the vehicles `chosen` alone, whose order must respect `fixed`."""
        pairs = np.ix_(chosen, chosen)
        each = (self.arrival, self.earliest, self.deadline, self.weight)
        return Queue(self.headway[pairs], self.fixed[pairs], *(values[chosen] for values in each))

    def cost(self, delays: Floats) -> float:
        return float(self.weight @ delays + LATENESS * np.maximum(delays - self.deadline, 0).sum())


def search(queue: Queue, *, wide: bool = False) -> Ints:
    """Return a good order, found by a beam search over the interleavings that `fixed` allows.

    A `wide` one also tries to keep the junction empty for a vehicle that is due much later, as a high weight may ask.
    """
    count = len(queue.arrival)
    leaders, followers = np.nonzero(queue.fixed)
    keys = _keys(count)
    undecided = np.isfinite(queue.headway) & ~queue.fixed & ~queue.fixed.T
    graph = np.searchsorted(leaders, np.arange(count + 1)), np.ascontiguousarray(followers), queue.fixed.sum(axis=0)
    settled = np.asarray(~(undecided | undecided.T).any(axis=0))  # those with nothing to choose go at once
    times = queue.arrival, queue.least_delays(), queue.deadline
    return _beam(queue.headway, *graph, *times, queue.weight, keys, settled, _WIDE if wide else _WINDOW)


@cache
def _keys(count: int) -> Floats:
    return np.random.default_rng(0).random(count)


@compiled
def respecting(fixed: Flags, wish: Ints) -> Ints:
    """Return the order that takes, each time, the first vehicle of `wish` that `fixed` lets go.

    Where `fixed` has a cycle, it is broken at a pair that is fixed both ways if it can be, and else at the first left.
    """
    count = len(wish)
    waiting, one_way = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for j in range(count):
        for i in range(count):
            waiting[j] += fixed[i, j]
            one_way[j] += fixed[i, j] and not fixed[j, i]
    order = np.empty(count, np.int64)
    for rank in range(count):
        chosen = -1
        for j in wish:
            if waiting[j] == 0:
                chosen = j
                break
            if waiting[j] > 0 and (chosen < 0 or one_way[j] == 0 < one_way[chosen]):
                chosen = j
        order[rank] = chosen
        waiting[chosen] = -1
        for j in range(count):
            waiting[j] -= fixed[chosen, j]
            one_way[j] -= fixed[chosen, j] and not fixed[j, chosen]
    return order


@compiled
def _delays(order: Ints, headway: Floats, earliest: Floats) -> Floats:
    delays = earliest.copy()
    for rank in range(len(order)):
        i = order[rank]
        for later in range(rank + 1, len(order)):
            j = order[later]
            delays[j] = max(delays[j], delays[i] + headway[i, j])
    return delays


@threaded
def _beam(
    headway: Floats, starts: Ints, followers: Ints, leaders: Ints, arrival: Floats, least: Floats, deadline: Floats,
    weight: Floats, keys: Floats, settled: Flags, window: float,
) -> Ints:  # fmt: skip
    count = len(arrival)
    # Two generations of partial orders. `waiting` counts fixed leaders not yet placed, and is -1 once placed.
    delays = np.empty((2, _WIDTH, count))
    waiting = np.empty((2, _WIDTH, count), np.int64)
    orders = np.empty((2, _WIDTH, count), np.int64)
    scores, marks = np.empty(_WIDTH), np.empty(_WIDTH)
    trial = np.empty(count)
    for j in range(count):
        delays[0, 0, j], waiting[0, 0, j] = least[j], leaders[j]
    size, best = 1, 0
    for depth in range(count):
        old, new = depth % 2, 1 - depth % 2
        kept = worst = 0
        for state in range(size):
            due, only = inf, -1
            for c in range(count):
                if waiting[old, state, c] == 0:
                    due = min(due, arrival[c] + delays[old, state, c])
                    only = c if settled[c] and only < 0 else only
            for c in range(count):
                if waiting[old, state, c] != 0:
                    continue
                if c != only if only >= 0 else arrival[c] + delays[old, state, c] > due + window:
                    continue
                for j in range(count):
                    trial[j] = delays[old, state, j]
                    if waiting[old, state, j] >= 0 and j != c:
                        trial[j] = max(trial[j], delays[old, state, c] + headway[c, j])
                score = mark = 0.0
                for j in range(count):
                    if trial[j] > delays[old, state, j]:
                        for edge in range(starts[j], starts[j + 1]):
                            k = followers[edge]
                            trial[k] = max(trial[k], trial[j] + headway[j, k])
                    score += weight[j] * trial[j] + LATENESS * max(trial[j] - deadline[j], 0.0)
                    mark += keys[j] * (-1.0 if waiting[old, state, j] < 0 or j == c else trial[j])
                if kept == _WIDTH and score >= scores[worst]:
                    continue
                # Orders that leave the same vehicles with the same delays have the same future.
                place = kept if kept < _WIDTH else worst
                for other in range(kept):
                    if abs(marks[other] - mark) < 1e-9:
                        place = other if score < scores[other] else -1
                        break
                if place < 0:
                    continue
                kept = max(kept, place + 1)
                scores[place], marks[place] = score, mark
                for j in range(count):
                    delays[new, place, j] = trial[j]
                    waiting[new, place, j] = waiting[old, state, j]
                    orders[new, place, j] = orders[old, state, j]
                orders[new, place, depth], waiting[new, place, c] = c, -1
                for edge in range(starts[c], starts[c + 1]):
                    waiting[new, place, followers[edge]] -= 1
                worst = best = 0
                for other in range(kept):
                    worst = other if scores[other] > scores[worst] else worst
                    best = other if scores[other] < scores[best] else best
        size = kept
    order: Ints = orders[count % 2, best].copy()
    return order
