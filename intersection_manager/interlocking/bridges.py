"""Where a network gives a bridge no height, boxes on it are marked, and do not touch those under it."""

from collections import defaultdict
from collections.abc import Mapping
from math import dist
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.interlocking.boxes import Records
from intersection_manager.roads.network import Lane

_BITS = 32
_APART = 60.0  # m beyond which two bridges may share a bit
# How closely a box must keep to a bridge's lane. Each is within what the verifier takes for a pass.
_ALONG, _ACROSS, _ALIGNED = 9.0, 2.0, 0.15  # m, m and radians


class _Pass(NamedTuple):
    """A lane crosses another at `place`. It is on the `side` that is named "over" or "under"."""

    place: complex
    direction: complex
    side: str
    bit: int


class Bridges:
    """`crossings` gives x, y and both headings for each pair of lanes that cross outright, both ways round."""

    def __init__(
        self, crossings: Mapping[tuple[Lane, Lane], tuple[float, float, float, float]], origin: Floats
    ) -> None:
        self._passes: dict[Lane, list[_Pass]] = defaultdict(list)
        taken: list[tuple[tuple[float, float], int]] = []
        for (upper, lower), (x, y, *headings) in crossings.items():
            if upper.id > lower.id:
                continue
            used = {bit for place, bit in taken if dist(place, (x, y)) < _APART}
            if free := [bit for bit in range(_BITS) if bit not in used]:
                taken.append(((x, y), free[0]))
                place = complex(x - origin[0], y - origin[1])
                for lane, heading, side in zip((upper, lower), headings, ("over", "under"), strict=True):
                    self._passes[lane].append(_Pass(place, np.exp(1j * heading), side, 1 << free[0]))

    def mark(self, boxes: Records, lane: Lane, *, gradual: bool = False) -> None:
        """Mark the boxes of a vehicle on `lane`. It does not keep to that in a `gradual` change."""
        body = boxes["body"]
        for each in self._passes.get(lane, ()):
            frame = each.direction.conjugate()
            place = (body["x"] + 1j * body["y"] - each.place) * frame
            aligned = np.abs(np.angle((body["cos"] + 1j * body["sin"]) * frame)) < _ALIGNED
            close = (np.abs(place.real) < body["half_length"] + _ALONG) & (np.abs(place.imag) < _ACROSS)
            boxes[each.side][aligned & close & ~(boxes["changing"] & gradual)] |= np.uint32(each.bit)
