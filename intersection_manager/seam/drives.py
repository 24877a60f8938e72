"""What vehicles are told for one step."""

from collections.abc import Iterator, Mapping
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.seam.fleet import Roll

# The bits of a drive's manner. Any drive has the first, and one with a speed the second.
DRIVEN, COMMANDED, IN_CHARGE, ALARMED, KEEPS_LANE, BLIND = (1 << bit for bit in range(6))


class Drive(NamedTuple):
    """A vehicle's speed at the end of the next step, or None for its driver's own."""

    speed: float | None
    right_of_way: bool = False  # whether it ignores the junction's rules
    emergency: bool = False  # whether it may brake harder than its `max_decel`
    following: float = inf  # what its own car-following model allows
    keeps_lane: bool = True  # whether it keeps its lane, and its place in that, until told to change
    blind: bool = False  # whether it ignores other vehicles and speed limits


class Drives(Mapping[str, Drive]):
    """The drives of a whole fleet, by its rows. Speeds count only in rows that are `COMMANDED`."""

    def __init__(self, roll: Roll, manners: Ints, speeds: Floats, following: Floats) -> None:
        self.roll, self.manners, self.speeds, self.following = roll, manners, speeds, following

    @classmethod
    def of(cls, drives: Mapping[str, Drive], roll: Roll) -> "Drives":
        if type(drives) is Drives and drives.roll is roll:
            return drives
        size = len(roll.ids)
        return cls(roll, np.zeros(size, np.int64), np.zeros(size), np.full(size, inf)).amended(drives)

    def amended(self, drives: Mapping[str, Drive]) -> "Drives":
        """Return these drives with some replaced."""
        manners, speeds, following = self.manners.copy(), self.speeds.copy(), self.following.copy()
        for name, drive in drives.items():
            if (row := self.roll.rows.get(name)) is not None:
                manner = DRIVEN + COMMANDED * (drive.speed is not None) + IN_CHARGE * drive.right_of_way
                manners[row] = manner + ALARMED * drive.emergency + KEEPS_LANE * drive.keeps_lane + BLIND * drive.blind
                speeds[row], following[row] = drive.speed or 0.0, drive.following
        return Drives(self.roll, manners, speeds, following)

    def __getitem__(self, name: str) -> Drive:
        if not (manner := self.manners.item(row := self.roll.rows[name])):
            raise KeyError(name)
        speed, following = self.speeds.item(row) if manner & COMMANDED else None, self.following.item(row)
        how = manner & IN_CHARGE > 0, manner & ALARMED > 0, following, manner & KEEPS_LANE > 0, manner & BLIND > 0
        return Drive(speed, *how)

    def __iter__(self) -> Iterator[str]:
        return compress(self.roll.ids, self.manners.tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(self.manners))
