"""Applies the rules for bystanders to a whole schedule in one compiled loop."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.bystanders import BLOCK, give_way, meeting
from intersection_manager.control.schedule import Schedule
from intersection_manager.geometry.footprints import Footprint, Sweep
from intersection_manager.safety.conflicts import CELL
from intersection_manager.safety.vehicles import LanePath, Records, Vehicle

_MOST_SWEEPS = 100  # kept beyond those in use


class Lookout:
    """Watches the people near one schedule. It keeps its vehicles' sweeps end to end."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._members: dict[int, Vehicle] = {}
        self._spans: dict[tuple[LanePath, Footprint], tuple[int, int]] = {}
        self._boxes: Floats = np.empty((0, 8))
        self._blocks: Floats = np.empty((0, 5))
        self._drivers: Ints = np.empty((0, 3), np.int64)

    def give_way(self, people: Floats, present: int, overdue: float) -> tuple[Flags, Floats]:
        """Set each vehicle's barrier. Return who must stand, and for those in the way the vehicle's due time.

        Rows of `people` beyond `present` are expected only, and do not hold up vehicles due before `overdue`.
        """
        schedule = self._schedule
        if list(map(id, schedule.vehicles.values())) != list(map(id, self._members.values())):
            self._renew()
        stopped, dues = np.zeros(len(people), bool), np.full(len(people), inf)
        own, state = (self._drivers, self._boxes, self._blocks), (schedule.rules, schedule.first, schedule.pool)
        _give_way_all(schedule.cars, *own, people, present, overdue, *state, schedule.dt, stopped, dues)
        return stopped[:present], dues[:present]

    def meets(self, vehicle: Vehicle, position: float, people: Floats) -> float:
        """Return the first position from `position` at which any of `people` could step in a vehicle's way."""
        boxes, blocks = _blocked(self._schedule.conflicts.sweep(vehicle))
        return float(min(meeting(boxes, blocks, person, position, position, inf)[2] for person in people))

    def leaves_clear(self, person: Floats) -> bool:
        """Say whether someone is clear of all that is ahead of the vehicles that move, or wait for people."""
        self._renew()
        for slot, start, end in self._drivers:
            car = self._schedule.cars[slot]
            until = inf if car["speed"] > 0 or car["caution"] < inf else car["position"] + 1
            boxes, blocks = self._boxes[start * BLOCK : end * BLOCK], self._blocks[start:end]
            if meeting(boxes, blocks, person, car["position"], -inf, until)[2] < inf:
                return False
        return True

    def _renew(self) -> None:
        self._members, drivers = dict(self._schedule.vehicles), []
        if len(self._spans) > _MOST_SWEEPS + len(self._members):
            self._spans, self._boxes, self._blocks = {}, self._boxes[:0], self._blocks[:0]
        for slot, vehicle in self._members.items():
            if vehicle.walks:
                continue
            key = vehicle.path, vehicle.footprint
            if key not in self._spans:
                boxes, blocks = _blocked(self._schedule.conflicts.sweep(vehicle))
                self._spans[key] = len(self._blocks), len(self._blocks) + len(blocks)
                self._boxes, self._blocks = np.vstack([self._boxes, boxes]), np.vstack([self._blocks, blocks])
            drivers.append((slot, *self._spans[key]))
        self._drivers = np.array(drivers, np.int64).reshape(-1, 3)


def _blocked(cover: Sweep) -> tuple[Floats, Floats]:
    """Return a sweep's boxes and blocks, as `give_way` takes them."""
    boxes = np.pad(np.column_stack([cover.boxes, cover.cells * CELL]), ((0, -len(cover.cells) % BLOCK), (0, 0)), "edge")
    x, y, _, _, half_length, half_width, _, at = boxes.T.reshape(8, -1, BLOCK)
    middle_x, middle_y = x.mean(axis=1), y.mean(axis=1)
    radius = np.hypot(x - middle_x[:, None], y - middle_y[:, None]) + np.hypot(half_length, half_width)
    return boxes, np.column_stack([middle_x, middle_y, radius.max(axis=1), at.min(axis=1), at.max(axis=1)])


@compiled
def _give_way_all(
    cars: Records,
    drivers: Ints,
    boxes: Floats,
    blocks: Floats,
    people: Floats,
    present: int,
    overdue: float,
    rules: Ints,
    first: Flags,
    pool: Floats,
    dt: float,
    stopped: Flags,
    dues: Floats,
) -> None:
    for slot, start, end in drivers:
        seen = people if cars[slot].due > overdue else people[:present]
        give_way(
            cars,
            slot,
            boxes[start * BLOCK : end * BLOCK],
            blocks[start:end],
            seen,
            rules,
            first,
            pool,
            dt,
            stopped,
            dues,
        )
