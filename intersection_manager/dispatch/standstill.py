"""Tells when all traffic has stood for so long that the run is to end. That changes no rule."""

from collections.abc import Sequence

from intersection_manager.seam import Observation, Setup
from intersection_manager.seam.fleet import SPEED

_PATIENCE = 120.0  # s without any move that make a gridlock; SUMO would hide one by a teleport at 300 s
_JAMMED = 300.0  # s more for which SUMO, unless told otherwise, lets people stand before they squeeze through
_MOVING = 0.1  # m/s


class Standstill:
    """`stuck` names the vehicles of a gridlock."""

    def __init__(self, setup: Setup, max_wait: float) -> None:
        self.stuck: Sequence[str] = ()
        self._teleports = setup.teleports
        self._patience = max(_PATIENCE, 2 * max_wait)
        self._moved = setup.begin

    def watch(self, now: Observation, *, driven: bool, walking: bool, exit_full: bool) -> None:
        """A jam is SUMO's own if no vehicle is `driven`, or if it fills an exit and SUMO will clear it away."""
        if not driven or now.vehicles.motion[SPEED].max() > _MOVING or now.pausing:
            self._moved = now.time
        elif now.time - self._moved > self._patience + _JAMMED * walking:
            if any(map(now.sensors.at_stop, now.vehicles)) or (exit_full and self._teleports):
                self._moved = now.time
            else:
                self.stuck = list(now.vehicles)
