"""Sifts a fleet for the few vehicles whose step the recorder has to judge one by one."""

from collections.abc import Container, Mapping
from itertools import compress
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Observation
from intersection_manager.seam.drives import COMMANDED, Drive, Drives
from intersection_manager.seam.fleet import ACCEL, DECEL, OLD_SPEED, POSITION, SPEED, Fleet, floats
from intersection_manager.seam.states import VehicleState
from intersection_manager.verification.limits import SLACK
from intersection_manager.verification.motion import ROUNDING

_NEARLY = 0.99  # of each tolerance, so that rounding lets nobody through


class Screen:
    def __init__(self, dt: float, inside: Container[Lane]) -> None:
        self._dt, self._lanes, self._before = dt, inside, Fleet.of()
        self._inside: Flags = np.zeros(0, bool)

    def sift(self, now: Observation, drives: Mapping[str, Drive]) -> tuple[Flags, list[VehicleState]]:
        """Return by row who was commanded or is inside, and all who are on a new lane or may have broken a limit.

        `drives` are those of the step that led to `now`.
        """
        fleet, roll, before, self._before = now.vehicles, now.vehicles.roll, self._before, now.vehicles
        self._inside, entered = roll.carry(self._inside, False), [fleet.rows[state.id] for state in now.entered]
        for row in entered:
            self._inside[row] = fleet.columns.lanes[row] in self._lanes
        told = Drives.of(drives, before.roll)
        commanded, following = roll.carry(told.manners, 0) & COMMANDED, roll.carry(told.following, inf)
        allowed = floats([*map(now.sensors.allowed_speed, compress(roll.ids, commanded.tolist()))])
        past = roll.carry(before.motion[POSITION], 0.0), commanded, following
        watched, rows = _sift(fleet.motion, fleet.traits, *past, allowed, self._inside, self._dt)
        return watched, [fleet[roll.ids[row]] for row in sorted({*entered, *rows.tolist()})]


@compiled
def _sift(
    motion: Floats, traits: Floats, old: Floats, commanded: Ints, following: Floats, allowed: Floats, inside: Flags,
    dt: float,
) -> tuple[Flags, Ints]:  # fmt: skip
    """`allowed` holds a speed for each row that is `commanded`."""
    watched, rows, count, asked, slack = inside.copy(), np.empty(len(old), np.int64), 0, 0, _NEARLY * SLACK
    for row in range(len(old)):
        speed, before = motion[SPEED, row], motion[OLD_SPEED, row]
        sound = abs(motion[POSITION, row] - old[row] - (before + speed) * dt / 2) <= _NEARLY * ROUNDING
        sound &= before - speed <= traits[row, DECEL] * dt + slack
        if commanded[row]:
            sound &= speed <= min(before + traits[row, ACCEL] * dt, allowed[asked], following[row]) + slack
            watched[row], asked = True, asked + 1
        if not sound:
            rows[count], count = row, count + 1
    return watched, rows[:count]
