"""The parts of roads that an area holds."""

from math import inf
from typing import NamedTuple

from intersection_manager.roads.network import Edge
from intersection_manager.timetable.plans import ZONE

_HEADWAY, _DECEL = 1.0, 4.0  # s and m/s², of the vehicle for which roads are laid out
SHORT_WINDOW = 5.0  # m that are left for a lane change, where it is put off as long as it can be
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


def lookout(edge: Edge) -> float:
    """Return how far ahead a vehicle needs a free road, at an edge's limit."""
    speed = max((lane.speed for lane in edge.lanes if not lane.footway), default=0.0)
    return speed * (_HEADWAY + speed / (2 * _DECEL))
