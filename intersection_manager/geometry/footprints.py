"""The ground that a body covers while it moves along a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from intersection_manager.compiled import Floats, Ints
from intersection_manager.geometry.paths import JUMP, Path


class Footprint(NamedTuple):
    """A `length` by `width` rectangle behind the front centre, or the polygon `outline`.

    An outline is drawn with the front centre at the origin, x forwards and y to the left. An articulated vehicle
    has a `cab`, the length of its first part: SUMO gives its heading along that, so sweeps cover both poses.
    """

    length: float
    width: float
    outline: tuple[tuple[float, float], ...] | None = None
    cab: float | None = None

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

    def polygons(self) -> np.ndarray:
        if self.shapes is not None:
            return self.shapes
        x, y, cos, sin, half_length, half_width, _ = self.boxes.T[:, :, None]
        corners = half_length * [1, -1, -1, 1] + 1j * half_width * [1, 1, -1, -1]
        placed = x + 1j * y + (cos + 1j * sin) * corners
        return np.asarray(shapely.polygons(np.stack([placed.real, placed.imag], axis=-1)))


def sweep(legs: Sequence[Leg], footprint: Footprint, cell: float, margin: float = 0.0) -> Sweep:
    """Cover `footprint`, grown by `margin` on every side, at every position of `legs`."""
    chords = filter(None, (footprint.length, footprint.cab))
    parts = (_sweep_leg(leg, footprint, chord, cell, margin) for chord in chords for leg in legs)
    cells, boxes, shapes = zip(*parts, strict=True)
    outlines = np.concatenate(shapes) if footprint.outline else None
    return Sweep(cell, np.concatenate(cells), np.concatenate(boxes), outlines)


def _sweep_leg(leg: Leg, body: Footprint, base: float, cell: float, margin: float) -> tuple[Ints, Floats, np.ndarray]:
    first = int(np.floor(leg.start / cell + 1e-9))
    cells = np.arange(first, max(first + 1, int(np.ceil(leg.end / cell - 1e-9))))
    edges = np.arange(first, cells[-1] + 2) * cell
    # Between these samples the front and the back both move in straight lines.
    kinks = np.r_[leg.path.stations, leg.path.stations + base]
    samples = np.unique(np.r_[edges, kinks[(kinks > edges[0]) & (kinks < edges[-1])]])
    starts = np.searchsorted(samples, edges[:-1])
    owner = np.searchsorted(edges, samples[:-1], side="right") - 1

    front, chord = leg.path.poses(samples, base)
    heading, local = _heading(chord, leg.skew), _complex(body.corners)
    corners = _complex(front) + heading * local[:, None]
    # A corner leaves the straight line between two samples by a second-order term in the turn.
    radius, span = np.abs(local).max(), np.maximum(np.hypot(*chord.T), 1e-9)
    turn = np.abs(np.angle(heading[1:] / heading[:-1]))
    stretch = np.abs(np.diff(span)) / np.minimum(span[1:], span[:-1])
    # Where the path jumps there are no poses between, and only the arc of an even turn is allowed for.
    off_line = np.where(np.diff(samples) < 2 * JUMP, turn**2 / 8, turn * (turn + stretch))
    bulge = np.maximum.reduceat(radius * np.minimum(off_line, 2), starts) + margin

    middle, middle_chord = leg.path.poses(edges[:-1] + cell / 2, base)
    origin, frame = _complex(middle), _heading(middle_chord, leg.skew)
    seen = (np.concatenate([corners[:, :-1], corners[:, 1:]]) - origin[owner]) * frame[owner].conj()
    low_x, low_y = (np.minimum.reduceat(part.min(axis=0), starts) for part in (seen.real, seen.imag))
    high_x, high_y = (np.maximum.reduceat(part.max(axis=0), starts) for part in (seen.real, seen.imag))
    centre = origin + frame * (low_x + high_x + 1j * (low_y + high_y)) / 2
    half_length, half_width = (high_x - low_x) / 2 + bulge, (high_y - low_y) / 2 + bulge
    if leg.spread:  # in a bend, and for a body askew, part of that is lengthwise
        bend = np.abs((_heading(leg.path.poses(edges[1:], cell)[1]) * frame.conj()).imag)
        half_length += leg.spread * bend + body.width / 2 * min(2 * leg.spread / body.length, 1)
        half_width += leg.spread
    boxes = np.column_stack([centre.real, centre.imag, frame.real, frame.imag, half_length, half_width, middle[:, 2]])
    shapes = np.empty(0)
    if body.outline:
        drift = np.maximum.reduceat(np.abs(seen - np.tile(local, 2)[:, None]).max(axis=0), starts)
        outlines = shapely.polygons(body.along(leg.path, edges[:-1] + cell / 2))
        shapes = shapely.buffer(outlines, drift + bulge, join_style="mitre")
    return cells, boxes, shapes


def _complex(points: Floats) -> np.ndarray:
    return np.asarray(points[:, 0] + 1j * points[:, 1])


def _heading(chord: Floats, skew: float = 0.0) -> np.ndarray:
    return np.asarray(np.exp(1j * (np.arctan2(chord[:, 1], chord[:, 0]) + skew)))
