"""Cover: every body lies within the boxes of its path, whatever SUMO chooses.

A strand is one way in which a body may lie on the lanes. The boxes of a piece of path hold all of its strands.
"""

from collections.abc import Sequence
from itertools import accumulate
from math import atan, atan2, ceil, copysign, cos, exp, inf, radians, sin, tan
from typing import NamedTuple

import numpy as np

from intersection_manager.compiled import Floats, compiled, inner
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.geometry.paths import Path, point
from intersection_manager.interlocking.boxes import BOX, PARTS, Record, Records, reach, set_rectangle
from intersection_manager.roads.network import Lane, path_of
from intersection_manager.roads.walkways import Piece

MARGIN = 0.05  # m added to each side of a body
LINE = 0.3  # m that a nose and a tail reach to each side, where all keep to the middle of their lane
_ROUNDING = 0.01  # m
_TURN = 0.05  # radians by which a body turns at most between two of the poses that are tried
_ABRUPT, _SHARES = 0.5, 16  # radians in one step from which a body swings round, and the poses tried in that step
_SPACING = 0.25  # m between those poses at most
_SMOOTH = 1.0  # m of lane over which the direction of a nose's tip, or of a tail, is taken
PERSON = 0.33  # m from the front of someone on foot to their furthest corner
_SETTLING = 2.7  # m that they walk for each metre that they step sideways
_BODY, _NOSE, _TAIL, _SPINE, _PARTS = range(5)
# A rectangle while it is being drawn. Its sides are coordinates along its direction, and across that.
_DRAFT = np.dtype([("direction", complex), ("back", float), ("front", float), ("right", float), ("left", float)])


class Shape(NamedTuple):
    """SUMO points a body along the chord from `chord` metres behind its front. Its `trailers` share the rest.

    Its nose and its tail reach `beside` to each side. Someone on foot may turn, and so reach `ahead` of their front.
    """

    length: float
    width: float
    chord: float
    min_gap: float
    beside: float = LINE
    ahead: float = 0.0
    trailers: int = 0

    @classmethod
    def of(cls, body: Footprint, min_gap: float, beside: float = LINE) -> "Shape":
        return cls(body.length, body.width, body.cab or body.length, min_gap, beside, 0.0, body.trailers)


class Swing(NamedTuple):
    """A gradual change leaves a body up to `skew` radians askew. From position `end` on, its back trails into line."""

    skew: float = 0.0
    end: float = 0.0


class Strand(NamedTuple):
    """The front is on the lanes `own`, from position `first` to `last` of its piece. It came over those `behind`.

    `rate` is the metres of lane for each metre of position, and `offset` counts towards the lanes of higher index.
    """

    behind: tuple[Lane, ...]
    own: tuple[Lane, ...]
    ahead: tuple[Lane, ...] = ()
    first: float = -inf
    last: float = inf
    rate: float = 1.0
    offset: float = 0.0
    swing: Swing = Swing()


class _Line(NamedTuple):
    """A strand's lanes as a `Path`, on which its own begin at station 0."""

    points: Floats
    stations: Floats
    ends: Floats


def cover(
    shape: Shape, strands: Sequence[Strand], length: float, size: float, stride: float, origin: Floats
) -> Records:
    """Return boxes of at most `size` metres along `length` metres. A body covers at most `stride` metres in a step.

    Places are taken from `origin`, so that they lose nothing in single precision.
    """
    boxes, drafts = _blank(length, size)
    for strand in strands:
        lanes = strand.behind + strand.own + strand.ahead
        side = lanes[0].side
        begins = -sum(lane.length for lane in strand.behind)
        borders = list(accumulate((lane.length for lane in lanes), initial=begins))
        path = path_of(list(zip(lanes, borders, strict=False)))
        line = _line(path.shifted(side * strand.offset), origin)
        swing = Swing(side * strand.swing.skew, strand.swing.end)
        _add_strand(boxes, drafts, line, shape, (strand.first, strand.last), strand.rate, stride, swing)
        bits = np.array([_bit(lane) for lane in lanes], np.uint64)
        _add_lanes(boxes, np.array(borders), bits, shape, (strand.first, strand.last), strand.rate)
    _finish(boxes, drafts, shape.beside)
    return boxes


def cover_walk(
    walk: Piece, size: float, spare: float, origin: Floats, beside: float = PERSON, mouth: float = 0.0
) -> Records:
    """Return the boxes of someone on foot, who may be anywhere across their lane and face any way, and `spare` more.

    On a corner that is wider than long, SUMO may take any direction for across. Who comes from another lane may
    begin so far `beside` this one, and steps towards it as they go. The first box reaches `mouth` beside it.
    SUMO lets nobody onto a crossing over which a vehicle stands, however far off. So the first box holds all of it.
    """
    line = walk.line
    function = walk.lane.edge.function
    boxes, drafts = _blank(max(line.length, _ROUNDING), size)
    half = walk.lane.width / 2 + MARGIN + spare
    squat = function == "walkingarea" and line.length < walk.lane.width
    along = half if squat else PERSON + spare
    shape = Shape(along, 2 * half, _ROUNDING, 0.0, 0.0, along)
    middle = _line(line, origin)
    for error in (-MARGIN, MARGIN) if function == "walkingarea" else (0.0,):  # of the kinks in SUMO's own line
        _add_strand(
            boxes, drafts, middle._replace(stations=line.stations + error), shape, (-inf, inf), 1.0, 0.0, Swing()
        )
    if function == "crossing":
        first = float(boxes["end"][0]) / 2
        _add_strand(boxes, drafts, middle, shape, (-inf, first), line.length / first, 0.0, Swing())
    if mouth:
        wider = shape._replace(width=2 * (half + mouth))
        _add_strand(boxes, drafts, middle, wider, (-inf, float(boxes["end"][0]) - _ROUNDING), 1.0, 0.0, Swing())
    steps = max(ceil(beside / PERSON), 1)
    for step in range(steps):
        wider = shape._replace(width=2 * (half + beside * (steps - step) / steps))
        until = _SETTLING * beside * (step + 1) / steps
        _add_strand(boxes, drafts, middle, wider, (-inf, until), 1.0, 0.0, Swing())
    _finish(boxes, drafts, 0.0)
    for part in ("nose", "tail"):
        boxes[part]["cos"] = boxes[part]["sin"] = 0  # they are in line with nobody
    return boxes


def cover_line(shape: Shape, path: Path, length: float, size: float, origin: Floats) -> Records:
    """Return the boxes of a body whose front goes `length` metres along a path that is on no lane."""
    boxes, drafts = _blank(length, size)
    _add_strand(boxes, drafts, _line(path, origin), shape, (-inf, inf), 1.0, 0.0, Swing())
    _finish(boxes, drafts, shape.beside)
    return boxes


def _bit(lane: Lane) -> int:
    """The lanes of one junction are numbered in a row, so they seldom share a bit."""
    return 1 << (16 + lane.number % 48 if lane.link else lane.number % 16)


def _blank(length: float, size: float) -> tuple[Records, Records]:
    boxes = np.zeros(max(ceil(length / size), 1), BOX)
    borders = np.arange(len(boxes) + 1) * (length / len(boxes))
    boxes["start"] = borders[:-1]
    boxes["end"] = borders[1:]
    return boxes, np.zeros((len(boxes), _PARTS + PARTS), _DRAFT)


def _line(path: Path, origin: Floats) -> _Line:
    return _Line(path.points - origin, path.stations, path.ends)


@inner
def outside(box: Record, x: float, y: float, angle: float, length: float, width: float) -> float:
    """Return how far a body, or its cab, is outside a box. Its front is at `x` and `y`, and `angle` is SUMO's."""
    rectangle = box.parts[0] if box.bent else box.body
    heading = complex(sin(radians(angle)), cos(radians(angle)))
    frame = complex(rectangle.cos, -rectangle.sin)
    furthest = -inf
    for corner in range(4):
        place = (complex(x - rectangle.x, y - rectangle.y) + heading * _corner(corner, length, width)) * frame
        furthest = max(furthest, abs(place.real) - rectangle.half_length, abs(place.imag) - rectangle.half_width)
    return furthest


@compiled
def _add_strand(
    boxes: Records,
    drafts: Records,
    line: _Line,
    shape: Shape,
    span: tuple[float, float],
    rate: float,
    stride: float,
    swing: Swing,
) -> None:
    first, last = span
    for index in range(len(boxes)):
        box = boxes[index]
        if box.end < first or box.start > last:
            continue
        start = rate * max(box.start, first)
        end = rate * min(box.end, last)
        middle = (start + end) / 2
        body = drafts[index, _BODY]
        if body.direction == 0:
            box.height = point(line.points, line.stations, line.ends, middle)[2]
            _begin(body, _heading(line, middle, shape.length))
            _begin(drafts[index, _SPINE], body.direction)
            _begin(drafts[index, _NOSE], _heading(line, middle + shape.min_gap + _SMOOTH / 2, _SMOOTH))
            _begin(drafts[index, _TAIL], _heading(line, middle - shape.length + _SMOOTH / 2, _SMOOTH))
        skew = 2 * atan(tan(swing.skew / 2) * exp(-max(start - swing.end, 0.0) / shape.length))
        if shape.trailers:
            _add_parts(drafts[index], line, shape, start, end, stride, skew)
        else:
            _add_rigid(body, line, shape, start, end, stride, skew)
        _add_line(drafts[index, _SPINE], line, start - shape.length, end)
        _add_line(drafts[index, _NOSE], line, start, end + shape.min_gap)
        _add_line(drafts[index, _TAIL], line, start - shape.length, end - shape.length)


@compiled
def _add_lanes(
    boxes: Records, borders: Floats, bits: Records, shape: Shape, span: tuple[float, float], rate: float
) -> None:
    for box in boxes:
        start = rate * max(box.start, span[0])
        end = rate * min(box.end, span[1])
        for lane in range(len(bits) if start <= end else 0):
            if borders[lane] <= end and start <= borders[lane + 1]:
                box.front_lanes |= bits[lane]
            if borders[lane] <= end and start - shape.length <= borders[lane + 1]:
                box.spine_lanes |= bits[lane]


@inner
def _add_parts(
    drafts: Records, line: _Line, shape: Shape, start: float, end: float, stride: float, skew: float
) -> None:
    """Each part is a rigid body on the line. Only the cab is ever askew. Parts that are too many share a rectangle."""
    count = shape.trailers + 1
    behind = 0.0
    for part in range(count):
        length = (shape.length - shape.chord) / shape.trailers if part else shape.chord
        rigid = Shape(length, shape.width, length, 0.0, 0.0, 0.0, 0)
        draft = drafts[_PARTS + part * min(PARTS, count) // count]
        if draft.direction == 0:
            _begin(draft, _heading(line, (start + end) / 2 - behind, length * ceil(count / PARTS)))
        for each in (draft, drafts[_BODY]):
            _add_rigid(each, line, rigid, start - behind, end - behind, stride, 0.0 if part else skew)
            if part:  # unlike a cab, a trailer points along the line even before its first lane
                _add_straight(each, line, rigid, start - behind)
                _add_straight(each, line, rigid, end - behind)
        behind += length


@inner
def _add_straight(draft: Record, line: _Line, shape: Shape, at: float) -> None:
    span = _place(line, at) - _place(line, at - shape.length)
    _add_body(draft, _place(line, at), span / max(abs(span), 1e-9), shape)


@inner
def _add_rigid(draft: Record, line: _Line, shape: Shape, start: float, end: float, stride: float, skew: float) -> None:
    _add_poses(draft, line, shape, start, end, 0.0)
    if skew:
        diagonal = atan(shape.width / 2 / shape.length)  # so far askew, a body reaches furthest back
        _add_poses(draft, line, shape, start, end, copysign(min(abs(skew), diagonal), skew))
        _add_poses(draft, line, shape, start, end, skew / 2)
        _add_poses(draft, line, shape, start, end, skew)
    _add_steps(draft, line, shape, start, end, stride)


@inner
def _add_poses(draft: Record, line: _Line, shape: Shape, start: float, end: float, skew: float) -> None:
    """Add the poses at both ends, at each kink under the front or the back, and wherever the body has turned."""
    at = start
    turned = complex(cos(skew), sin(skew))
    heading = _heading(line, at, shape.chord)
    _add_body(draft, _place(line, at), heading * turned, shape)
    while at < end:
        then = min(end, at + _SPACING, _next_kink(line, at), _next_kink(line, at - shape.chord) + shape.chord)
        after = _heading(line, then, shape.chord)
        while abs(after - heading) > _TURN and then - at > _ROUNDING / 10:
            then = (at + then) / 2
            after = _heading(line, then, shape.chord)
        at = then
        heading = after
        _add_body(draft, _place(line, at), heading * turned, shape)


@inner
def _add_steps(draft: Record, line: _Line, shape: Shape, start: float, end: float, stride: float) -> None:
    """SUMO gives no pose within a step. Many more are tried where a body may swing round in one."""
    before = _heading(line, start - stride, shape.chord)
    swing = abs(_heading(line, start, shape.chord) - before)
    swing = max(swing, abs(_heading(line, end + stride, shape.chord) - _heading(line, start, shape.chord)))
    abrupt = swing > _ABRUPT
    shares = _SHARES if abrupt else 4
    for halvings in range(4 if abrupt else 2):
        way = stride / 2**halvings
        for share in range(1, shares):
            _add_step(draft, line, shape, (start + end) / 2, way, share / shares)
            if abrupt:
                _add_step(draft, line, shape, start, way, share / shares)
                _add_step(draft, line, shape, end, way, share / shares)


@inner
def _add_step(draft: Record, line: _Line, shape: Shape, at: float, way: float, share: float) -> None:
    """Add the pose after a `share` of a step of `way` metres. A body is taken to turn evenly, along a cubic curve."""
    before = _heading(line, at - share * way, shape.chord)
    after = _heading(line, at + (1 - share) * way, shape.chord)
    if abs(after - before) * (shape.length + way) < _ROUNDING:
        return
    old = _place(line, at - share * way) - before * shape.length / 2
    move = _place(line, at + (1 - share) * way) - after * shape.length / 2 - old
    turn = _angle(after, before)
    slip = _angle(before, move)
    leaving = min(max(slip, -abs(turn)), abs(turn))
    arriving = min(max(slip + turn, -abs(turn)), abs(turn))
    aside = share * (1 - share) * ((1 - share) * leaving - share * arriving)
    heading = before * complex(cos(share * turn), sin(share * turn))
    _add_body(draft, old + move * complex(share, aside) + heading * shape.length / 2, heading, shape)


@inner
def _add_line(draft: Record, line: _Line, start: float, end: float) -> None:
    at = start
    _add_point(draft, _place(line, at))
    while at < end:
        at = min(end, _next_kink(line, at))
        _add_point(draft, _place(line, at))


@inner
def _add_body(draft: Record, front: complex, heading: complex, shape: Shape) -> None:
    for corner in range(4):
        _add_point(draft, front + heading * (shape.ahead + _corner(corner, shape.ahead + shape.length, shape.width)))


@inner
def _add_point(draft: Record, place: complex) -> None:
    seen = place * draft.direction.conjugate()
    draft.back = min(draft.back, seen.real)
    draft.front = max(draft.front, seen.real)
    draft.right = min(draft.right, seen.imag)
    draft.left = max(draft.left, seen.imag)


@inner
def _begin(draft: Record, direction: complex) -> None:
    draft.direction = direction
    draft.back = draft.right = inf
    draft.front = draft.left = -inf


@compiled
def _finish(boxes: Records, drafts: Records, beside: float) -> None:
    for index in range(len(boxes)):
        box = boxes[index]
        _draw(box.body, drafts[index, _BODY], MARGIN, MARGIN)
        _draw(box.nose, drafts[index, _NOSE], _ROUNDING, beside)
        _draw(box.tail, drafts[index, _TAIL], _ROUNDING, beside)
        _draw(box.spine, drafts[index, _SPINE], _ROUNDING, _ROUNDING)
        while box.bent < PARTS and drafts[index, _PARTS + box.bent].direction != 0:
            _draw(box.parts[box.bent], drafts[index, _PARTS + box.bent], MARGIN, MARGIN)
            box.bent += 1
        east = np.float64(box.body.cos)
        north = np.float64(box.body.sin)
        back, front = _extent(box, east, north)
        right, left = _extent(box, -north, east)
        set_rectangle(box.hull, east, north, back, front, right, left)


@inner
def _draw(rectangle: Record, draft: Record, along: float, across: float) -> None:
    back = draft.back - along
    front = draft.front + along
    direction = draft.direction
    set_rectangle(rectangle, direction.real, direction.imag, back, front, draft.right - across, draft.left + across)


@inner
def _extent(box: Record, east: float, north: float) -> tuple[float, float]:
    body = reach(box.body, east, north)
    nose = reach(box.nose, east, north)
    tail = reach(box.tail, east, north)
    spine = reach(box.spine, east, north)
    return min(body[0], nose[0], tail[0], spine[0]) - _ROUNDING, max(body[1], nose[1], tail[1], spine[1]) + _ROUNDING


@inner
def _corner(number: int, length: float, width: float) -> complex:
    """Return a corner of a body that points east, with its front at 0."""
    return complex(-length * (number // 2), width * (number % 2 - 0.5))


@inner
def _place(line: _Line, station: float) -> complex:
    x, y, _ = point(line.points, line.stations, line.ends, station)
    return complex(x, y)


@inner
def _heading(line: _Line, station: float, chord: float) -> complex:
    """Where a back hangs over the first of the lanes, SUMO takes the chord from that lane's start.

    A body without a chord points along its lane, or east if that is a single point.
    """
    span = _place(line, station) - _place(line, max(station - chord, line.stations[0]))
    if station <= line.stations[0] or abs(span) < 1e-9:
        span = _place(line, station + _ROUNDING) - _place(line, station)
    return span / abs(span) if abs(span) > 0 else complex(1.0, 0.0)


@inner
def _next_kink(line: _Line, station: float) -> float:
    for each in line.stations:
        if each > station + 1e-9:
            return float(each)
    return inf


@inner
def _angle(one: complex, other: complex) -> float:
    """Return the angle to one direction from the `other`, in radians."""
    change = one * other.conjugate()
    return atan2(change.imag, change.real)
