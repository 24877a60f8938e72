"""Checks that bodies move as far as their speeds say, and that vehicles appear where the demand puts them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

ROUNDING = 0.03  # m, for positions and speeds with two decimals
_SWERVE = 4.0  # m that SUMO itself may set someone on foot sideways where their way bends
_SURGE = 9.0  # m/s² at which a speed may have risen and fallen again between two records

Incident = dict[str, Any]


@dataclass
class MotionCheck:
    """Keeps each body's first jump, and each vehicle that is misplaced. `checked` counts steps and departures.

    With `every_step`, no step of the simulation lies between two records.
    """

    every_step: bool
    jumps: dict[str, Incident] = field(default_factory=dict)
    misplaced: dict[str, Incident] = field(default_factory=dict)
    checked: dict[str, int] = field(default_factory=lambda: {"steps": 0, "departures": 0})

    def moved(self, name: str, time: float, elapsed: float, speeds: tuple[float, float], ways: Iterable[float]) -> None:
        """Judge a step along lanes. Any one of `ways` may be the distance between its two records."""
        slack = ROUNDING + (0.0 if self.every_step else _SURGE * elapsed**2 / 4)
        least, most = min(speeds) * elapsed, max(speeds) * elapsed
        excess = min(max(least - way, way - most) for way in ways)
        if excess > slack:
            self._jumped(name, time, excess)

    def strode(
        self, name: str, time: float, elapsed: float, speeds: tuple[float, float], way: float, along: float | None
    ) -> None:
        """Judge a step on foot by the straight `way` between its records, and that `along` a lane that has both."""
        if along is not None and speeds[1]:
            self.moved(name, time, elapsed, (0.0, max(speeds)), [abs(along)])
        if (excess := way - max(speeds) * elapsed) > _SWERVE + 2 * elapsed * (not self.every_step):
            self._jumped(name, time, excess)

    def appeared(self, name: str, time: float, lane: str, position: float, right: bool) -> None:
        self.checked["departures"] += 1
        if not right:
            self.misplaced[name] = {"vehicle": name, "time": time, "lane": lane, "position": round(position, 2)}

    def as_json(self) -> dict[str, Any]:
        return {"jumps": list(self.jumps.values()), "misplaced": list(self.misplaced.values()), **self.checked}

    def _jumped(self, name: str, time: float, excess: float) -> None:
        self.jumps.setdefault(name, {"body": name, "time": time, "excess": round(min(excess, 9999.0), 2)})
