"""One direction of the radio: a function from messages to later messages."""

import random
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Generic, TypeVar

from intersection_manager.seam import Reception

_Message = TypeVar("_Message")


class Channel(Generic[_Message]):
    """`is_down` says whether a vehicle's link is cut at present."""

    def __init__(self, reception: Reception, seed: str, is_down: Callable[[str], bool]) -> None:
        self._reception, self._draw, self._is_down = reception, random.Random(seed).random, is_down
        self._flying: list[tuple[float, int, _Message]] = []
        self.sent = self.lost = 0

    def send(self, name: str, message: _Message, now: float) -> bool:
        """Say whether the message will arrive. Its sender would learn that only from an answer."""
        self.sent += 1
        if self._draw() < self._reception.loss or self._is_down(name):
            self.lost += 1
            return False
        heappush(self._flying, (now + self._draw() * self._reception.latency, self.sent, message))
        return True

    def arrivals(self, now: float) -> list[_Message]:
        found = []
        while self._flying and self._flying[0][0] <= now + 1e-9:
            found.append(heappop(self._flying)[2])
        return found
