"""Turns a course into a path: a row of boxes, put together from pieces that vehicles of one shape share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import ceil, cos, inf, radians, sin
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, compiled
from intersection_manager.geometry.paths import Path as Line
from intersection_manager.interlocking.boxes import Ground, Records, box_at, enclose
from intersection_manager.interlocking.bridges import Bridges
from intersection_manager.interlocking.courses import Change, Leg, Stances, across_junction, along_edge
from intersection_manager.interlocking.cover import MARGIN, PERSON, Shape, Strand, cover, cover_line, cover_walk
from intersection_manager.interlocking.refuge import mark_refuges, mark_walkers_refuges
from intersection_manager.interlocking.sweeps import Sweeps
from intersection_manager.roads import walkways
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Lane, Network

_ON_ROAD, _IN_JUNCTION = 0.5, 0.25  # m of path in one box
EDGE = 0.1  # m by which someone who sets out on the edge of a sidewalk may reach over it
_PIECES = 4000  # that are kept


class Scale(NamedTuple):
    """Turns a position on a lane into one on a path, and into progress."""

    origin: float
    rate: float
    progress_origin: float
    progress_rate: float


@dataclass
class Piece:
    """An edge or a junction of a path. It begins at `origin` in position, and at `progress` in progress.

    It is `length` long in the one and `longest` in the other. `scales` has an entry for each lane that it may be on.
    """

    boxes: Records
    origin: float
    progress: float
    length: float
    longest: float
    scales: dict[Lane, Scale]
    leg: int


@dataclass
class Path:
    """A body may enter each of `legs` in the `stances` of the same index."""

    shape: Shape
    legs: Sequence[Leg]
    stances: list[Stances] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(len(piece.boxes) for piece in self.pieces)

    def edge_piece(self, leg: int) -> Piece:
        return next(piece for piece in self.pieces if piece.leg == leg)

    def begin_at(self, position: float, place: Floats) -> None:
        """Make this the path of someone who stands at a position on its first piece, and whose front is at `place`.

        People do not step aside while they are held. So their first box holds that place alone.
        """
        piece = self.pieces[0]
        first = box_at(piece.boxes, position, 0, len(piece.boxes) - 1)
        boxes = piece.boxes[[first, *range(first, len(piece.boxes))]]
        boxes["end"][0] = boxes["start"][1] = position
        for part in ("hull", "body"):
            boxes[part][0] = place[0], place[1], 1.0, 0.0, PERSON + MARGIN, PERSON + MARGIN
        self.pieces[0] = replace(piece, boxes=boxes)

    def changes(self) -> list[Change]:
        """Return the lane changes, with their windows in positions on the path."""
        found = []
        for index, leg in enumerate(self.legs):
            for change in leg.changes:
                origin = self.edge_piece(index).origin
                found.append(change._replace(start=origin + change.start, end=origin + change.end))
        return found


class Paths:
    def __init__(self, network: Network, contacts: Contacts, dt: float) -> None:
        corners = np.array([lane.shape[0] for lane in network.lanes.values()]).reshape(-1, 3)
        self.origin = np.append(np.median(corners[:, :2], axis=0), 0.0) if len(corners) else np.zeros(3)
        self._dt = dt
        self._bridges = Bridges(contacts.bridges, self.origin)
        self.sweeps = Sweeps(network, self._bridges, self.origin, dt)
        self._boxes = lru_cache(_PIECES)(self._new_boxes)
        self._walk_boxes = lru_cache(_PIECES)(self._new_walk_boxes)

    def allow_for(self, vehicle_class: str, shape: Shape) -> None:
        """Keep the refuges of later paths clear of a kind of vehicle."""
        if self.sweeps.allow_for(vehicle_class, shape):
            self._boxes.cache_clear()
            self._walk_boxes.cache_clear()

    def allow_for_people(self) -> None:
        """Keep the refuges of later paths clear of all footways."""
        if self.sweeps.allow_for_people():
            self._boxes.cache_clear()

    def walk(
        self, course: Sequence[walkways.Piece], stride: float, spares: Mapping[int, float], beside: float = PERSON
    ) -> Path:
        """Return the path of someone who walks at most `stride` metres in a step, and begins so far `beside` a lane.

        `spares` gives some of the pieces, by their index, more room on all sides. Who leaps onto a narrower lane keeps
        their distance from one edge. Someone who squeezes through a crowd keeps it from the middle. That is seldom, so
        only the first box allows for it, and they get a new path there.
        """
        path = Path(Shape(0.0, 0.0, 0.0, 0.0), ())
        origin = 0.0
        for index, part in enumerate(course):
            before = course[max(index - 1, 0)]
            wider = max(before.lane.width - part.lane.width, 0.0)
            mouth = wider / 2 if before.onward is part.lane else 0.0
            if index:
                beside = PERSON if mouth else PERSON + wider
            boxes = self._walk_boxes(part, ceil(stride / _ON_ROAD), spares.get(index, 0.0), beside, mouth)
            length = float(boxes["end"][-1])
            start, rate = (origin, 1.0) if part.forwards else (origin + length, -1.0)
            scales = {part.lane: Scale(start, rate, start, rate)}
            path.pieces.append(Piece(boxes, origin, origin, length, length, scales, 0))
            origin += length
        return path

    def straight(self, shape: Shape, front: Sequence[float], angle: float, length: float) -> Path:
        """Return the path of a body that goes straight on from anywhere. `angle` is SUMO's. It may stand anywhere."""
        heading = np.array([sin(radians(angle)), cos(radians(angle)), 0.0])
        stations = np.array([-shape.length, length])
        line = Line(np.array(front) + stations[:, None] * heading, stations)
        boxes = cover_line(shape, line, length, _ON_ROAD, self.origin)
        boxes["refuge"] = True
        return Path(shape, (), [], [Piece(boxes, 0.0, 0.0, length, length, {}, 0)])

    def _new_walk_boxes(self, part: walkways.Piece, stride: int, spare: float, beside: float, mouth: float) -> Records:
        """People walk whole steps, and may stop `stride` boxes short of their grant's end. Those are refuges too."""
        boxes = cover_walk(part, _ON_ROAD, spare, self.origin, beside, mouth)
        mark_walkers_refuges(self.sweeps, boxes, part.lane)
        clear = boxes["refuge"].copy()
        for shift in range(1, stride + 1):
            boxes["refuge"][shift:] &= clear[:-shift]
        boxes["refuge"][:stride] = False
        return boxes

    def path(
        self,
        shape: Shape,
        stances: Stances,
        legs: Sequence[Leg],
        top: float,
        after: Piece | None = None,
        until: float = inf,
    ) -> Path:
        """Return the path of a body that begins in any of `stances`, and is never faster than `top` times a limit.

        Its positions are counted as those of the piece `after`, which is on the same edge as its first leg. On its
        last leg it ends at the position `until`.
        """
        path = Path(shape, legs)
        origin, progress = (after.origin, after.progress) if after else (0.0, 0.0)
        for index, leg in enumerate(legs):
            path.stances.append(stances)
            stride = top * max(lane.speed for lane in leg.edge.lanes) * self._dt
            strands, stances = along_edge(stances, leg, shape, stride)
            length = leg.edge.length
            leaves = until < inf and not leg.links
            boxes = self._boxes(shape, strands, length, leg.changes, stride, index == 0 or leaves)
            if leaves:
                boxes = boxes[: box_at(boxes, until, 0, len(boxes) - 1) + 1]
            scales = {lane: Scale(origin, 1.0, progress, 1.0) for strand in strands for lane in strand.own}
            path.pieces.append(Piece(boxes, origin, progress, length, length, scales, index))
            origin += length
            progress += length
            if not leg.links:
                break
            strands, stances = across_junction(stances, leg.links, shape, stride)
            if strands:
                piece = self._junction(shape, strands, top, Piece(boxes, origin, progress, 0.0, 0.0, {}, index))
                path.pieces.append(piece)
                origin += piece.length
                progress += piece.longest
        return path

    def _junction(self, shape: Shape, strands: tuple[Strand, ...], top: float, piece: Piece) -> Piece:
        lengths = [sum(lane.length for lane in strand.own) for strand in strands]
        piece.length = min(lengths)
        piece.longest = max(lengths)
        stride = top * max(lane.speed for strand in strands for lane in strand.own) * self._dt
        piece.boxes = self._boxes(shape, strands, piece.length, (), stride, False)
        for strand, length in zip(strands, lengths, strict=True):
            rate = piece.length / length
            progress_rate = piece.longest / length
            way = 0.0
            for lane in strand.own:
                piece.scales[lane] = Scale(
                    piece.origin + rate * way, rate, piece.progress + progress_rate * way, progress_rate
                )
                way += lane.length
        return piece

    def _new_boxes(
        self,
        shape: Shape,
        strands: tuple[Strand, ...],
        length: float,
        changes: tuple[Change, ...],
        stride: float,
        outer: bool,
    ) -> Records:
        """A body that may be on either of two lanes is in no refuge, unless that is on an `outer` edge of its path."""
        size = _IN_JUNCTION if strands[0].own[0].link else _ON_ROAD
        boxes = cover(shape, strands, length, size, stride, self.origin)
        for change in changes:
            boxes["changing"] |= (boxes["end"] >= change.start) & (boxes["start"] <= change.end)
        for lane in {strand.own[0] for strand in strands}:
            self._bridges.mark(boxes, lane, gradual=any(change.gradual for change in changes))
        mark_refuges(self.sweeps, boxes, strands, shape.length)
        if not outer and len({strand.own for strand in strands if strand.first == -inf}) > 1:
            boxes["refuge"][boxes["start"] < (changes[0].end if changes else inf)] = False
        return boxes


def lay(ground: Ground, first: int, path: Path) -> None:
    """Write a path into the ground, from the box `first` on."""
    index = first
    for piece in path.pieces:
        _lay_piece(ground.boxes, index, piece.boxes, piece.origin, piece.progress, piece.longest / piece.length)
        index += len(piece.boxes)
    enclose(ground, first, index - 1)


def set_limits(boxes: Records, path: Path, limit_of: Callable[[Lane], float], decel: float, dt: float) -> None:
    """Give the `boxes` of a path the limits of its lanes and of its lane changes."""
    stretches = [
        (scale.origin, scale.origin + scale.rate * lane.length, limit_of(lane))
        for piece in path.pieces
        for lane, scale in piece.scales.items()
    ]
    late = decel * dt**2 / 8  # by which the last step of braking may overshoot
    stretches += [(change.start - late, change.end, change.speed) for change in path.changes()]
    _set_limits(boxes, np.array(stretches), decel)


@compiled
def _lay_piece(boxes: Records, first: int, piece: Records, origin: float, progress: float, rate: float) -> None:
    for index in range(len(piece)):
        boxes[first + index] = piece[index]
        box = boxes[first + index]
        box.passed = progress + rate * box.end
        box.start += origin
        box.end += origin


@compiled
def _set_limits(boxes: Records, stretches: np.ndarray, decel: float) -> None:
    for box in boxes:
        box.limit = inf
    for start, end, limit in stretches:
        index = box_at(boxes, start + 1e-6, 0, len(boxes) - 1)
        while index < len(boxes) and boxes[index].start < end - 1e-6:
            boxes[index].limit = min(boxes[index].limit, limit)
            index += 1
    drop = -1
    least = inf  # of the speed squared, taken back to position 0
    for index in range(len(boxes) - 1, -1, -1):
        box = boxes[index]
        box.drop = max(drop - index, 0)
        energy = box.limit**2 + 2 * decel * box.start
        if index > 0 and box.limit < boxes[index - 1].limit and energy < least:
            drop = index
            least = energy
