"""What a body sweeps, apart from where it is, so that equal junctions share their collision sets."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

from intersection_manager.compiled import Floats
from intersection_manager.geometry.footprints import Footprint, Leg

_BEYOND = 1.0  # m of path that are kept before the back and after the front, more than any cell


class Shape(NamedTuple):
    """`legs` are seen from `origin`. Shapes with one `digest` sweep the very same ground from there."""

    digest: bytes
    origin: Floats
    legs: tuple[Leg, ...]
    footprint: Footprint


def shape_of(legs: Sequence[Leg], footprint: Footprint) -> Shape:
    origin, digest, own = legs[0].path.at(legs[0].start)[0].round(3), blake2b(repr(footprint).encode()), []
    for leg in legs:
        start, end, spread, skew = numbers = [round(float(k), 7) for k in (leg.start, leg.end, leg.spread, leg.skew)]
        path = leg.path.piece(start - footprint.length - _BEYOND, max(start, end) + _BEYOND, origin)
        own.append(replace(leg, path=path, start=start, end=end, spread=spread, skew=skew))
        digest.update(repr((numbers, len(path.stations))).encode() + path.points.tobytes() + path.stations.tobytes())
    return Shape(digest.digest()[:20], origin, tuple(own), footprint)
