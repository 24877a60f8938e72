"""An extract seldom says on which side people drive, but its roundabouts and dual carriageways show it."""

from cmath import phase
from collections.abc import Iterator
from itertools import pairwise
from math import cos, radians

import numpy as np
import shapely

from intersection_manager.maps.extracts import Extract

_DEGREE = 111_320  # m of latitude
_MEDIAN, _OPPOSED = 25.0, -0.95  # m between two carriageways at most, and the cosine between their directions
_TURN, _SURE = 20.0, 50.0  # m of carriageway for which a radian of roundabout counts, and that decide


def keeps_left(extract: Extract) -> bool:
    evidence, names, pieces = 0.0, list[str](), list[tuple[complex, complex]]()
    for points, tags in _ways(extract):
        own = [(start, end) for start, end in pairwise(points) if start != end]
        if tags.get("junction") in ("roundabout", "circular"):
            evidence -= _TURN * sum(phase((d - c) / (b - a)) for (a, b), (c, d) in pairwise(own))
        elif tags.get("oneway") == "yes" and "name" in tags:
            names += [tags["name"]] * len(own)
            pieces += own
    if pieces:
        ends, street = np.array(pieces), np.array(names)
        lines, middle, move = shapely.linestrings(ends.real, ends.imag), ends.mean(axis=1), ends[:, 1] - ends[:, 0]
        one, other = shapely.STRtree(lines).query(shapely.points(middle.real, middle.imag), "dwithin", _MEDIAN)
        opposed = (street[one] == street[other]) & (np.cos(np.angle(move[other] / move[one])) < _OPPOSED)
        on_its_right = -np.sign(((middle[one] - middle[other]) / move[other]).imag)
        evidence += float((on_its_right * np.abs(move[one]))[opposed].sum())
    return evidence > _SURE


def _ways(extract: Extract) -> Iterator[tuple[list[complex], dict[str, str]]]:
    """Yield each way's points in metres, and its tags."""
    places = {name: node.place for name, node in extract.nodes.items() if node.place}
    latitude, _ = next(iter(places.values()), (0.0, 0.0))
    east = cos(radians(latitude))
    for way in extract.ways.values():
        known = (places[name] for name in way.nodes if name in places)
        yield [_DEGREE * complex(east * longitude, latitude) for latitude, longitude in known], way.tags
