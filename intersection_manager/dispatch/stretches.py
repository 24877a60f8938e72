"""The parts of roads that an area holds."""

from math import inf
from typing import NamedTuple

from intersection_manager.timetable.plans import ZONE

SHORT_WAY = 2 * ZONE  # m from an exit to a gate, below which a vehicle is not worth handing back


class Stretch(NamedTuple):
    """A part of an edge. Without a `gate` it begins in the junction before, and without an `exit` it ends in the next.

    A vehicle comes to the gate able to stop by `line`, and lanes are changed beyond that. Those who have left by the
    exit can queue up to `storage`.
    """

    gate: float = -inf
    line: float = -inf
    exit: float = inf
    storage: float = inf


WHOLE = Stretch()
