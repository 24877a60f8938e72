"""The ground that a body covers while it moves along a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import atan2, inf, sqrt
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.geometry.paths import JUMP, Path, point


class Footprint(NamedTuple):
    """A `length` by `width` rectangle behind the front centre, or the polygon `outline`.

    An outline is drawn with the front centre at the origin, x forwards and y to the left. An articulated vehicle
    has a `cab`, the length of its first part, along which SUMO gives its heading. Its `trailers` share the rest.
    """

    length: float
    width: float
    outline: tuple[tuple[float, float], ...] | None = None
    cab: float | None = None
    trailers: int = 0

    def parts(self) -> list[tuple[float, "Footprint"]]:
        """Return each rigid part, with the way along the lanes by which its front is behind the vehicle's.

        >>> [(behind, part.length) for behind, part in Footprint(20, 2, cab=4, trailers=2).parts()]
        [(0.0, 4), (4.0, 8.0), (12.0, 8.0)]
        """
        if not self.cab:
            return [(0.0, self)]
        trailer = Footprint((self.length - self.cab) / self.trailers, self.width)
        behind = (self.cab + number * trailer.length for number in range(self.trailers))
        return [(0.0, Footprint(self.cab, self.width)), *((way, trailer) for way in behind)]

    @property
    def corners(self) -> Floats:
        half = self.width / 2
        return np.array(self.outline or [(0, half), (-self.length, half), (-self.length, -half), (0, -half)])

    def along(self, path: Path, positions: ArrayLike) -> Floats:
        """Return the corners at each position, with shape (positions, corners, 2)."""
        front, chord = path.poses(positions, self.length)
        placed = _complex(front)[:, None] + _heading(chord)[:, None] * _complex(self.corners)
        return np.stack([placed.real, placed.imag], axis=-1)


@dataclass(frozen=True)
class Leg:
    """The positions from `start` to `end` on `path`. Legs overlap where a vehicle changes lane.

    Front and back may each be up to `spread` beside the path. The body is turned about its front by `skew` radians.
    """

    path: Path
    start: float
    end: float
    spread: float = 0.0
    skew: float = 0.0


@dataclass(frozen=True)
class Sweep:
    """Boxes that cover a footprint, one for each leg and each cell of `cell` metres.

    Box k covers every pose with a position from `cells[k] * cell` to the next multiple. Its row holds the
    centre's x and y, the heading's cosine and sine, half the length, half the width and the height.
    `shapes` holds a tighter polygon for each box where the footprint has an outline.
    """

    cell: float
    cells: Ints
    boxes: Floats
    shapes: np.ndarray | None = None

    def moved(self, by: Floats) -> "Sweep":
        """Return it `by` x, y and height further on. It must have no `shapes`."""
        return Sweep(self.cell, self.cells, self.boxes + np.array([by[0], by[1], 0, 0, 0, 0, by[2]]))

    def polygons(self) -> np.ndarray:
        if self.shapes is not None:
            return self.shapes
        x, y, cos, sin, half_length, half_width, _ = self.boxes.T[:, :, None]
        corners = half_length * [1, -1, -1, 1] + 1j * half_width * [1, 1, -1, -1]
        placed = x + 1j * y + (cos + 1j * sin) * corners
        return np.asarray(shapely.polygons(np.stack([placed.real, placed.imag], axis=-1)))


def sweep(legs: Sequence[Leg], footprint: Footprint, cell: float, margin: float = 0.0) -> Sweep:
    """Cover `footprint`, grown by `margin` on every side, at every position of `legs`."""
    parts = (_sweep_leg(leg, part, behind, cell, margin) for behind, part in footprint.parts() for leg in legs)
    cells, boxes, shapes = zip(*parts, strict=True)
    outlines = np.concatenate(shapes) if footprint.outline else None
    return Sweep(cell, np.concatenate(cells), np.concatenate(boxes), outlines)


def _sweep_leg(leg: Leg, body: Footprint, behind: float, cell: float, margin: float) -> tuple[Ints, Floats, np.ndarray]:
    """Cover a part whose front is `behind` the positions of the leg. Only the first part is ever askew."""
    first = int(np.floor(leg.start / cell + 1e-9))
    cells = np.arange(first, max(first + 1, int(np.ceil(leg.end / cell - 1e-9))))
    line, turned = leg.path, complex(np.exp(0j if behind else 1j * leg.skew))
    size = float(body.length), float(leg.spread), body.width / 2 * min(2 * leg.spread / body.length, 1), float(margin)
    boxes, grown = _boxes(
        line.points, line.stations + behind, line.ends, _complex(body.corners), cells, float(cell), turned, *size
    )
    shapes = np.empty(0)
    if body.outline:
        outlines = shapely.polygons(body.along(line, (cells + 0.5) * cell))
        shapes = shapely.buffer(outlines, grown, join_style="mitre")
    return cells, boxes, shapes


@inner
def _pose(
    points: Floats, stations: Floats, ends: Floats, at: float, base: float
) -> tuple[complex, complex, float, float]:
    """Return the front, the heading from `base` metres behind it, that chord's length, and the height."""
    (x, y, z), back = point(points, stations, ends, at), point(points, stations, ends, at - base)
    span = sqrt((x - back[0]) ** 2 + (y - back[1]) ** 2)
    heading = complex((x - back[0]) / span, (y - back[1]) / span) if span > 0 else complex(1, 0)
    return complex(x, y), heading, max(span, 1e-9), z


@compiled
def _boxes(
    points: Floats, stations: Floats, ends: Floats, corners: np.ndarray, cells: Ints, cell: float, turned: complex,
    base: float, spread: float, askew: float, margin: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Return each cell's box, and how far any corner gets from where it is in the middle of that cell."""
    boxes, grown, radius, ahead, behind = np.empty((len(cells), 7)), np.empty(len(cells)), 0.0, 0, 0
    for corner in corners:
        radius = max(radius, abs(corner))
    at = cells[0] * cell
    front, heading, span, _ = _pose(points, stations, ends, at, base)
    for k in range(len(cells)):
        origin, frame, _, height = _pose(points, stations, ends, at + cell / 2, base)
        frame, end = frame * turned, (cells[k] + 1) * cell
        low_x, low_y, high_x, high_y, off_line, drift = inf, inf, -inf, -inf, 0.0, 0.0
        while True:
            for corner in corners:
                seen = (front + heading * turned * corner - origin) * frame.conjugate()
                low_x, low_y = min(low_x, seen.real), min(low_y, seen.imag)
                high_x, high_y = max(high_x, seen.real), max(high_y, seen.imag)
                drift = max(drift, (seen - corner).real ** 2 + (seen - corner).imag ** 2)
            if at >= end:
                break
            # Up to the next kink, the front and the back both move in straight lines.
            while ahead < len(stations) and stations[ahead] <= at:
                ahead += 1
            while behind < len(stations) and stations[behind] + base <= at:
                behind += 1
            then = min(end, stations[ahead] if ahead < len(stations) else inf)
            then = min(then, stations[behind] + base if behind < len(stations) else inf)
            front, after, longer, _ = _pose(points, stations, ends, then, base)
            # A corner leaves the straight line by a second-order term in the turn.
            change, stretch = after * heading.conjugate(), abs(longer - span) / min(longer, span)
            turn = abs(atan2(change.imag, change.real))
            # Where the path jumps there are no poses between, and only the arc of an even turn is allowed for.
            off_line = max(off_line, turn**2 / 8 if then - at < 2 * JUMP else turn * (turn + stretch))
            at, heading, span = then, after, longer
        bulge, centre = radius * min(off_line, 2) + margin, origin + frame * complex(low_x + high_x, low_y + high_y) / 2
        boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3] = centre.real, centre.imag, frame.real, frame.imag
        boxes[k, 4], boxes[k, 5] = (high_x - low_x) / 2 + bulge, (high_y - low_y) / 2 + bulge + spread
        boxes[k, 6], grown[k] = height, sqrt(drift) + bulge
        if spread:  # in a bend, and for a body askew, part of that is lengthwise
            boxes[k, 4] += spread * abs((_pose(points, stations, ends, end, cell)[1] * frame.conjugate()).imag) + askew
    return boxes, grown


def _complex(points: Floats) -> np.ndarray:
    return np.asarray(points[:, 0] + 1j * points[:, 1])


def _heading(chord: Floats) -> np.ndarray:
    return np.asarray(np.exp(1j * np.arctan2(chord[:, 1], chord[:, 0])))
