"""The lights themselves, which keep to what a person can obey whatever is asked of them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from math import inf

from intersection_manager.control.switching import LEAST_GREEN
from intersection_manager.roads.network import Link, Signal
from intersection_manager.roads.signal_groups import Group
from intersection_manager.seam.states import VehicleType

RED, YELLOW, GREEN = range(3)
_LEAST_YELLOW, _LEAST_RED = 3.0, 1.0  # s
_NOTICE = 3.0  # s in which drivers slow for a green that has ceased to be protected
_ROUNDING = 1e-6


@dataclass
class Lamp:
    """`yellow` is how long that lasts. `ready` and `cut` are as in a `Sighting`."""

    colour: int
    since: float
    yellow: float = _LEAST_YELLOW
    ready: float = 0.0
    cut: float = 0.0
    demoted: float = -inf  # when its green last ceased to be protected


class Lights:
    """`letters` holds what each signal shows, and `minor` those whose last green made drivers give way.

    `revision` counts the changes to these and to the lamps.
    """

    def __init__(self, groups: Collection[Group]) -> None:
        self.lamps = {group: Lamp(RED, -inf) for group in groups if not group.inner}
        self.revision = 0
        self._inner = [signal for group in groups if group.inner for signal in group.signals]
        self.letters, self.minor = dict[Signal, str](), set[Signal]()
        self._now, self._kinds, self._changes = -inf, set[tuple[str, float, float]](), dict[Signal, str]()

    def adopt(self, shown: Callable[[Signal], str], now: float) -> None:
        """Start from what the signals show. A light that is not red begins its colour anew."""
        self.letters |= (inner := dict.fromkeys(self._inner, "g"))
        self._changes |= inner
        for group in self.lamps:
            self.letters |= (own := {signal: shown(signal) for signal in group.signals})
            colour = max(RED if each in "ru" else YELLOW if each in "yY" else GREEN for each in own.values())
            self.lamps[group] = Lamp(colour, -inf if colour == RED else now)
            for signal, letter in own.items():
                self._set(signal, ("r", "y", "G" if letter == "G" else "g")[colour])

    @property
    def lit(self) -> bool:
        return any(lamp.colour != RED for lamp in self.lamps.values())

    def allow_for(self, kind: VehicleType) -> None:
        """Make each yellow long enough for a type to stop from the limit."""
        if (key := (kind.vehicle_class, kind.max_speed, kind.max_decel)) not in self._kinds:
            self._kinds.add(key)
            for group, lamp in self.lamps.items():
                lanes = (k.source for k in group.movements if isinstance(k, Link) and k.source.allows(key[0]))
                speed = min(max((lane.speed for lane in lanes), default=0.0), kind.max_speed)
                lamp.yellow = max(lamp.yellow, speed / kind.max_decel)

    def advance(self, now: float) -> None:
        """End the yellows that are over."""
        self._now = now
        for group, lamp in self.lamps.items():
            if lamp.colour == YELLOW and now >= lamp.since + lamp.yellow - _ROUNDING:
                self._turn(group, RED)

    def forecast(self) -> None:
        """Bring each lamp's `ready` and `cut` up to date."""
        now, clear, self.revision = self._now, {}, self.revision + 1
        for group, lamp in self.lamps.items():
            if lamp.colour != RED:
                clear[group] = self.green_left(group) + lamp.yellow - (now - lamp.since) * (lamp.colour == YELLOW)
        for group, lamp in self.lamps.items():
            again = clear.get(group, lamp.since - now) + _LEAST_RED
            others = max((time for other, time in clear.items() if other in group.clashes), default=0.0)
            lamp.ready, lamp.cut = (0.0, again) if lamp.colour == GREEN else (max(again, others), 0.0)

    def green_left(self, group: Group) -> float:
        """Return for how long a green has yet to last."""
        lamp = self.lamps[group]
        return max(lamp.since + LEAST_GREEN - self._now, 0.0) if lamp.colour == GREEN else 0.0

    def may_open(self, group: Group) -> bool:
        """Say whether a group has been red for long enough, and all that clash with it are red."""
        lamp = self.lamps[group]
        rested = lamp.colour == RED and self._now >= lamp.since + _LEAST_RED - _ROUNDING
        return rested and all(self.lamps[other].colour == RED for other in group.clashes)

    def open(self, group: Group) -> None:
        if not self.may_open(group):
            return
        self._turn(group, GREEN)
        self.announce(group)

    def announce(self, group: Group) -> None:
        """Make the drivers on green give way who must once a group has green too."""
        for minor in (each for each in group.minors if self.lamps[each].colour == GREEN):
            for signal in (k for k, majors in minor.signals.items() if group in majors and self.letters[k] != "g"):
                self._set(signal, "g")
                self.lamps[minor].demoted = self._now

    def is_protected(self, group: Group) -> bool:
        return any(self.letters[signal] == "G" for signal in group.signals)

    def is_heeding(self, group: Group) -> bool:
        """Say whether all of a group's drivers have seen in time that they must give way."""
        return self.minor.issuperset(group.signals) and self._now >= self.lamps[group].demoted + _NOTICE

    def close(self, group: Group) -> None:
        if self.lamps[group].colour == GREEN and self.green_left(group) < _ROUNDING:
            self._turn(group, YELLOW)

    def protect(self, group: Group) -> None:
        """Let a green group's drivers stop giving way where all to whom they would have red."""
        for signal, majors in group.signals.items():
            if self.letters[signal] == "g" and all(self.lamps[each].colour == RED for each in majors):
                self._set(signal, "G")

    def changes(self) -> dict[Signal, str]:
        """Return the letters that have changed since the last call."""
        changes, self._changes = self._changes, {}
        return changes

    def _turn(self, group: Group, colour: int) -> None:
        lamp = self.lamps[group]
        lamp.colour, lamp.since, lamp.ready = colour, self._now, lamp.ready * (colour != GREEN)
        for signal, majors in group.signals.items():
            yields = any(self.lamps[each].colour != RED for each in majors)
            self._set(signal, ("r", "y", "g" if yields else "G")[colour])

    def _set(self, signal: Signal, letter: str) -> None:
        if letter != self.letters[signal]:
            self.letters[signal] = self._changes[signal] = letter
            self.revision += 1
        if letter in "Gg":
            (self.minor.add if letter == "g" else self.minor.discard)(signal)
