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

    def of(self, names: Iterable[str], time: float) -> dict[str, str]:
        """Return the latest cause that bears on each of `names` at a time."""
        return {name: cause for name in names for start, end, cause in self._noted.get(name, ()) if start <= time < end}
