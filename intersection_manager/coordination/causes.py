"""What has happened that the promise of safety does not cover."""

from collections.abc import Iterable

_LASTS = 15.0  # s after which what was done to a vehicle no longer explains a collision


class Causes:
    """`named` holds the vehicles that were unsafe for such a cause, whether or not they collided."""

    def __init__(self) -> None:
        self.named: dict[str, str] = {}
        self._noted: dict[str, list[tuple[float, float, str]]] = {}  # from when, until when, and what

    def note(self, name: str, time: float, cause: str, *, unsafe: bool = False) -> None:
        noted = self._noted.setdefault(name, [])
        goes_on = noted and noted[-1][2] == cause and time < noted[-1][1]
        noted.append((noted.pop()[0] if goes_on else time, time + _LASTS, cause))
        if unsafe:
            self.named.setdefault(name, cause)

    def blame(self, names: Iterable[str], time: float) -> bool:
        """Name those of some vehicles, which are not safe together, that have a cause. Say whether any has."""
        found = self.of(names, time)
        self.named = found | self.named
        return bool(found)

    def of(self, names: Iterable[str], time: float) -> dict[str, str]:
        """Return the latest cause that bears on each of `names` at a time."""
        return {name: cause for name in names for start, end, cause in self._noted.get(name, ()) if start <= time < end}


class Offences:
    """The human drivers who `ran_red` or `ignored` a foe, and the vehicles that were `evading` one, with times."""

    def __init__(self, causes: Causes) -> None:
        self._causes = causes
        self.ran_red, self.ignored, self.evading = dict[str, float](), dict[str, float](), dict[str, float]()

    def red_light(self, name: str, time: float, *, passed: bool) -> None:
        """Note a driver who can no longer stop for a red light, and count them once they have `passed` it."""
        self._causes.note(name, time, "ran a red light")
        if passed:
            self.ran_red.setdefault(name, time)

    def evaded(self, name: str, driver: str, time: float, ignored: bool) -> None:
        self.evading.setdefault(name, time)
        if ignored:
            self._causes.note(driver, time, "ignored a foe")
            self.ignored.setdefault(driver, time)
