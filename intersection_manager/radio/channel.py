"""One direction of the radio. In each step it carries one message for each vehicle."""

from collections.abc import Iterator
from math import inf
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from intersection_manager.compiled import Flags, Floats
from intersection_manager.seam import Reception

_Batch = TypeVar("_Batch")


class _Flight(NamedTuple):
    """The messages of one step, with the step in which each arrives, by user."""

    stamp: int
    arrivals: Floats


class Channel(Generic[_Batch]):
    """Times are counted in steps. `newest` is the stamp of the newest message that has arrived for each user."""

    def __init__(self, reception: Reception, random: np.random.Generator) -> None:
        self.sent = 0
        self.lost = 0
        self.newest = np.zeros(0, np.int64)
        self._reception = reception
        self._random = random
        self._flying: list[tuple[_Flight, _Batch]] = []

    def send(self, batch: _Batch, wanted: Flags, cut_off: Flags, step: int) -> None:
        """Send a message for each user who is `wanted`. Those of the users who are `cut_off` are lost."""
        self.newest = np.pad(self.newest, (0, len(wanted) - len(self.newest)))
        lost = wanted & (cut_off | (self._random.random(len(wanted)) < self._reception.loss))
        delays = self._random.random(len(wanted)) * self._reception.latency / self._reception.dt
        self._flying.append((_Flight(step, np.where(wanted & ~lost, step + delays, inf)), batch))
        self.sent += int(wanted.sum())
        self.lost += int(lost.sum())

    def arrivals(self, step: int) -> Iterator[tuple[int, _Batch, Flags]]:
        """Yield the stamp of each batch, newest first, and the users for whom it is the newest that has arrived."""
        for (stamp, arrivals), batch in reversed(self._flying):
            newest = self.newest[: len(arrivals)]
            arrived = (arrivals <= step) & (newest < stamp)
            if arrived.any():
                newest[arrived] = stamp
                yield stamp, batch, arrived
        longest = self._reception.latency / self._reception.dt
        self._flying = [each for each in self._flying if each[0].stamp + longest > step]

    def restart(self, users: Flags, step: int) -> None:
        """Drop all that has been sent for some users, up to and including a step."""
        self.newest[users] = step
