"""What a user's script has told its vehicles, as far as it still holds."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from intersection_manager.seam import Steering

# Bits of a speed mode.
SAFE_SPEED, ACCEL, DECEL, RIGHT_OF_WAY, RED_LIGHT, NO_JUNCTION_LEADERS, NO_LIMITS = (1 << bit for bit in range(7))
_BOUND = SAFE_SPEED | ACCEL | RIGHT_OF_WAY
_STRATEGIC, _SPEED_GAIN = 0b11, 0b11_00_00  # bits of a lane-change mode
_LINGER = 1.0  # s for which a vehicle that has been placed is expected to be placed again


class Ramp(NamedTuple):
    """A speed that goes evenly from `first` at `begin` to `last` at `end`, or that holds for good."""

    begin: float
    first: float
    last: float
    end: float = inf


@dataclass
class Told:
    """A mode is None unless the script has set it."""

    ramp: Ramp | None = None
    speed_mode: int | None = None
    change_mode: int | None = None
    lane_until: float = -inf
    placed: float = -inf
    act: str = ""


def is_bound(mode: int | None) -> bool:
    """Say whether under this speed mode TraCI lets the right of way slow a vehicle below the speed that was set."""
    return mode is None or mode & (_BOUND | NO_LIMITS) == _BOUND


class Orders:
    """`clock` is the time of the next step. `altered` holds the vehicles whose types may have changed.

    `closed` holds the lanes and edges whose permissions it has set, `paces` the speeds that it has given people, and
    `carried` those whom it has placed since the last step.
    """

    def __init__(self, clock: float, dt: float) -> None:
        self.clock, self._dt, self.told, self.altered = clock, dt, dict[str, Told](), set[str]()
        self.closed, self.paces, self.carried = set[str](), dict[str, float](), set[str]()

    def of(self, name: str) -> Told:
        return self.told.setdefault(name, Told())

    def forget(self, names: Iterable[str]) -> None:
        for name in names if self.told else ():
            self.told.pop(name, None)

    def speed(self, name: str) -> float | None:
        """Return the speed that the script asks for at the end of the next step."""
        ramp = self.told[name].ramp if name in self.told else None
        if ramp is None or self.clock > ramp.end + 1e-6:
            return None
        share = min((self.clock - ramp.begin + self._dt) / max(ramp.end - ramp.begin, self._dt), 1.0)
        return ramp.first + share * (ramp.last - ramp.first)

    def holds_lane(self, name: str) -> bool:
        return name in self.told and self.clock < self.told[name].lane_until + 1e-6

    def just_placed(self) -> list[str]:
        return [name for name, told in self.told.items() if self.clock - told.placed < 1.5 * self._dt]

    def acts(self, vanished: Iterable[str]) -> dict[str, str]:
        """Return what has been done since the last step. No observation shows the new types of those `vanished`."""
        if not (self.altered or self.told or self.carried):
            return {}
        found = dict.fromkeys(self.altered.intersection(vanished), "changed its type or size")
        found |= {name: act for name in self.told if (act := self._act(name))}
        return found | {f"person {name}": "was placed by the script" for name in self.carried}

    def _act(self, name: str) -> str:
        told = self.told[name]
        return told.act or f"was driven by the script with speed mode {told.speed_mode}" * self._forced(name)

    def _forced(self, name: str) -> bool:
        return self.speed(name) is not None and not is_bound(self.told[name].speed_mode)

    def steered(self, present: Container[str]) -> dict[str, Steering]:
        """Return what is done with each vehicle. An act is told once."""
        found, placed = {}, set(self.just_placed())
        for name, told in self.told.items():
            speed, mode = self.speed(name), _STRATEGIC | _SPEED_GAIN if told.change_mode is None else told.change_mode
            moved = self.clock - told.placed < _LINGER
            steering = Steering(
                speed,
                self._forced(name) or moved or name in placed,
                name in placed,
                "none" if self.holds_lane(name) or not mode & _STRATEGIC else "any" if mode & _SPEED_GAIN else "needed",
                self._act(name),
            )
            if name in present and steering != Steering():
                found[name] = steering
            told.act = ""
        return found
