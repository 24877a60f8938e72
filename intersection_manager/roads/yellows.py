"""How long a yellow light must last."""

from collections.abc import Iterable
from math import ceil

from intersection_manager.roads.network import Link

_REACTION = 1.0  # s
_DECEL = 3.0  # m/s²


def yellow_time(speed: float) -> float:
    """Return the time in which a driver who can no longer stop in comfort reaches the line, rounded up to 0.1 s.

    That is the time to react, plus the speed over twice the deceleration: traffic engineers' kinematic rule.

    >>> yellow_time(13.89), yellow_time(27.78)
    (3.4, 5.7)
    """
    return ceil(10 * (_REACTION + speed / (2 * _DECEL)) - 1e-6) / 10


def yellow_times(links: Iterable[Link]) -> dict[tuple[str, int], float]:
    """Return the yellow that each signal and index needs, by the limit of the lanes that lead to it."""
    times: dict[tuple[str, int], float] = {}
    for link in links:
        if link.signal:
            times[link.signal] = max(times.get(link.signal, 0.0), yellow_time(link.source.speed))
    return times
