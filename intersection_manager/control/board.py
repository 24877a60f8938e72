"""The arrays of all schedules, end to end, so that one compiled loop takes every region through a step.

A schedule's slots are consecutive cells of the board. An empty schedule costs nothing.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.tracking import measure
from intersection_manager.safety.conflicts import COMPONENTS, NONE, Conflicts
from intersection_manager.safety.supervisor import supervise
from intersection_manager.safety.vehicles import RECORD, Records

HORIZON = 40.0  # s that a plan looks ahead, beyond the planning period
# Of each schedule: its first cell and first pair, its number of slots and of members, and its plans' present step.
CELL, PAIR, SLOTS, COUNT, STEP = range(5)
_NUDGE = 0.2  # m/s more that a stalled vehicle is asked for, which shows when it obeys again
_SLOWER = 1e-3  # m/s below their pace at which someone on foot must stand, since they have no speed between


class Share(NamedTuple):
    """One schedule's part of the board. `order` begins with the slots in use."""

    row: Ints
    cars: Records
    order: Ints
    plans: Floats
    rules: Ints
    first: Flags


class Board:
    def __init__(self, dt: float, period: float, *, euler: bool = False, conflicts: Conflicts | None = None) -> None:
        self.dt, self.euler, self.conflicts = dt, euler, conflicts or Conflicts()
        self._owners = list[Callable[[Share], None]]()
        self.table: Ints = np.zeros((0, 5), np.int64)
        self._cars: Records = np.zeros(0, RECORD)
        self._order: Ints = np.zeros(0, np.int64)
        self._plans: Floats = np.zeros((0, round((HORIZON + period) / dt) + 2, 2))
        self._rules: Ints = np.zeros((0, COMPONENTS), np.int64)
        self._first: Flags = np.zeros((0, COMPONENTS), bool)
        self._cells = self._pairs = 0  # in use

    def enrol(self, owner: Callable[[Share], None]) -> int:
        """Return the number of a new schedule. `owner` is called with its share, now and whenever that moves.

        It must then drop all that it has made of the sweeps in `conflicts`.
        """
        self._owners.append(owner)
        if len(self._owners) > len(self.table):
            self.table = _longer(self.table, len(self._owners), 0)
            self._hand_out()
        owner(self._share(len(self._owners) - 1))
        return len(self._owners) - 1

    def widen(self, number: int, slots: int) -> None:
        """Move a schedule to where it has so many slots."""
        old, pair = self._share(number), int(self.table[number, PAIR])
        self.table[number, :COUNT] = self._cells, self._pairs, slots
        self._cells, self._pairs, size = self._cells + slots, self._pairs + slots**2, len(old.cars)
        if self._cells > len(self._cars) or self._pairs > len(self._rules):
            self._cars, self._order = _longer(self._cars, self._cells, 0), _longer(self._order, self._cells, 0)
            self._plans, self._first = _longer(self._plans, self._cells, 0), _longer(self._first, self._pairs, 0)
            self._rules = _longer(self._rules, self._pairs, NONE)
            self._hand_out()
        new = self._share(number)
        new.cars[:size], new.order[:size], new.plans[:size] = old.cars, old.order, old.plans
        new.rules[:size, :size], new.first[:size, :size] = old.rules, old.first
        self._rules[pair : pair + size**2] = NONE
        self._owners[number](new)

    def busy(self) -> list[int]:
        """Return the numbers of the schedules that have members."""
        return list(self.table[:, COUNT].nonzero()[0].tolist())

    def tidy(self) -> None:
        """Call it when a period begins. It bounds the memory of all schedules' rules."""
        self.table[self.table[:, COUNT] == 0, STEP] = 0
        if self.conflicts.full:
            self._rules[:] = self.conflicts.tidied(self._rules)
            self._hand_out()

    def measure(self, members: Ints, positions: Floats, speeds: Floats) -> tuple[float, Ints | None]:
        """Take in measured states. Return the most that one is off its plan, and any events of `tracking`.

        A row of `members` begins with a schedule's number and a slot.
        """
        deviation, eventful, events = _measure(self.table, self._cars, self._plans, members, positions, speeds, self.dt)
        return deviation, events if eventful else None

    def stalled(self, members: Ints) -> Flags:
        return _stalled(self.table, self._cars, members)

    def wanted(self) -> Floats:
        """Return by cell the speeds that the plans ask for at the end of the next step."""
        return _wanted(self.table, self._cars, self._order, self._plans)

    def supervised(self, wanted: Floats, alarms: Collection[int] = ()) -> tuple[Floats, list[list[int]]]:
        """Return by cell the safe speeds closest to `wanted`, and the number and slot of each walker who must stand."""
        alarmed = np.zeros(len(self.table), bool)
        for number in alarms:
            alarmed[number] = True
        pairs, motion = (self._rules, self._first, self.conflicts.pool), (self.dt, self.euler)
        safe, standing = _supervise(self.table, self._cars, self._order, *pairs, wanted, alarmed, *motion)
        return safe, standing.tolist()

    def advance(self, speeds: Floats) -> None:
        """Note by cell the speeds that were commanded, and go on to the plans' next step."""
        _advance(self.table, self._cars, self._order, speeds)

    def _share(self, number: int) -> Share:
        cell, pair, slots = self.table[number, :COUNT].tolist()
        own = (each[cell : cell + slots] for each in (self._cars, self._order, self._plans))
        pairs = (each[pair : pair + slots**2].reshape(slots, slots, COMPONENTS) for each in (self._rules, self._first))
        return Share._make((self.table[number], *own, *pairs))

    def _hand_out(self) -> None:
        for number, owner in enumerate(self._owners):
            owner(self._share(number))


def _longer(array: np.ndarray, size: int, fill: int) -> np.ndarray:
    if size <= len(array):
        return array
    longer = np.zeros((2 * size, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


@compiled
def _measure(
    table: Ints, cars: Records, plans: Floats, members: Ints, positions: Floats, speeds: Floats, dt: float
) -> tuple[float, bool, Ints]:
    deviation, eventful, events = 0.0, False, np.empty(len(members), np.int64)
    for index in range(len(members)):
        cell, step = table[members[index, 0], CELL] + members[index, 1], table[members[index, 0], STEP]
        events[index] = measure(cars[cell], positions[index], speeds[index], dt)
        eventful |= events[index] > 0
        deviation = max(deviation, abs(positions[index] - plans[cell, step, 0]))
    return deviation, eventful, events


@compiled
def _stalled(table: Ints, cars: Records, members: Ints) -> Flags:
    stalled = np.empty(len(members), np.bool_)
    for index in range(len(members)):
        stalled[index] = cars[table[members[index, 0], CELL] + members[index, 1]].stalled
    return stalled


@compiled
def _wanted(table: Ints, cars: Records, order: Ints, plans: Floats) -> Floats:
    wanted = np.empty(len(cars))
    for number in range(len(table)):
        for place in range(table[number, COUNT]):
            cell = table[number, CELL] + order[table[number, CELL] + place]
            car = cars[cell]
            wanted[cell] = car.speed + _NUDGE if car.stalled else plans[cell, table[number, STEP] + 1, 1]
            if car.walks or car.position < car.free_until:  # people either stand or walk at their own pace
                wanted[cell] = car.top
    return wanted


@compiled
def _supervise(
    table: Ints, cars: Records, order: Ints, rules: Ints, first: Flags, pool: Floats, wanted: Floats,
    alarmed: Flags, dt: float, euler: bool,
) -> tuple[Floats, Ints]:  # fmt: skip
    safe, states = wanted.copy(), np.empty((len(cars), 2))
    standing, found = np.empty((len(cars), 2), np.int64), 0
    for number in range(len(table)):
        cell, pair, size, count, _ = table[number]
        if count:
            end, shape, slots = cell + size, (size, size, COMPONENTS), order[cell : cell + count]
            pairs = rules[pair : pair + size**2].reshape(shape), first[pair : pair + size**2].reshape(shape)
            speeds = states[cell:end], safe[cell:end]
            supervise(cars[cell:end], slots, *pairs, pool, *speeds, alarmed[number], dt, euler)
            for slot in slots:
                if cars[cell + slot].walks and safe[cell + slot] < cars[cell + slot].top - _SLOWER:
                    standing[found, 0], standing[found, 1], found = number, slot, found + 1
    return safe, standing[:found]


@compiled
def _advance(table: Ints, cars: Records, order: Ints, speeds: Floats) -> None:
    for number in range(len(table)):
        table[number, STEP] += table[number, COUNT] > 0
        for place in range(table[number, COUNT]):
            cell = table[number, CELL] + order[table[number, CELL] + place]
            cars[cell].command = speeds[cell]
