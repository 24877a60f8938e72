"""Boxes, and whether they touch. A box holds every pose that a body can have on a short stretch of its path."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intersection_manager.compiled import compiled, inner

Record = Any
Records = NDArray[Any]

RECTANGLE = np.dtype([(name, np.float32) for name in ("x", "y", "cos", "sin", "half_length", "half_width")])
PARTS = 4
BOX = np.dtype(
    [
        ("hull", RECTANGLE),  # around the next four
        ("body", RECTANGLE),
        ("nose", RECTANGLE),  # the line of its lane, from its front to the end of its least gap
        ("tail", RECTANGLE),  # the point on that line at which its back is
        ("spine", RECTANGLE),  # that line from its back to its front, which in a bend is beside its body
        ("front_lanes", np.uint64),  # a bit for each lane under its front, and under its spine. Lanes share bits
        ("spine_lanes", np.uint64),
        ("parts", RECTANGLE, PARTS),  # which follow the bend of an articulated body more closely, from its cab on
        ("bent", np.uint8),  # so many of them are in use
        ("height", np.float32),
        ("over", np.uint32),  # a bit for each bridge without a height that it is on
        ("under", np.uint32),
        # The positions of the front that it stands for. They count the shortest of the links that SUMO may take.
        ("start", np.float64),
        ("end", np.float64),
        ("passed", np.float64),  # the progress at its end, which counts the longest of those links
        ("limit", np.float64),  # m/s
        ("drop", np.int64),  # so many boxes on begins the lower limit for which a vehicle has to brake first, or 0
        ("age", np.int64),  # the number of the grant that holds it
        ("refuge", np.bool_),
        ("exit", np.bool_),  # whether its vehicle drives on from there under SUMO
        ("changing", np.bool_),  # whether it is in the window of a lane change
    ],
    align=True,
)
BLOCK = 8  # boxes
SECTION = 64  # boxes
_HEADROOM = 4.3  # m of height between roads that pass over each other
_HEAD_ON = 0.95  # the cosine of the widest angle by which two opposite directions may differ
_SAME_WAY = 0.5  # the cosine of the widest angle between two directions that are one


class Ground(NamedTuple):
    """Paths, each from a multiple of `SECTION` on. A rectangle around each block and section spares most tests."""

    boxes: Records
    blocks: Records
    sections: Records

    @classmethod
    def empty(cls, boxes: int) -> "Ground":
        sections = -(-boxes // SECTION)
        blocks = sections * SECTION // BLOCK
        return cls(np.zeros(boxes, BOX), np.zeros(blocks, RECTANGLE), np.zeros(sections, RECTANGLE))


@inner
def overlap(a: Record, b: Record) -> bool:
    """Say whether two rectangles overlap, which they do unless a side of one parts them."""
    dx = b.x - a.x
    dy = b.y - a.y
    cos = abs(a.cos * b.cos + a.sin * b.sin)
    sin = abs(a.cos * b.sin - a.sin * b.cos)
    return bool(
        abs(dy * a.cos - dx * a.sin) < a.half_width + b.half_length * sin + b.half_width * cos
        and abs(dx * a.cos + dy * a.sin) < a.half_length + b.half_length * cos + b.half_width * sin
        and abs(dy * b.cos - dx * b.sin) < b.half_width + a.half_length * sin + a.half_width * cos
        and abs(dx * b.cos + dy * b.sin) < b.half_length + a.half_length * cos + a.half_width * sin
    )


@inner
def bodies_overlap(a: Record, b: Record) -> bool:
    if not overlap(a.body, b.body):
        return False
    if not a.bent:
        return _reaches(b, a.body)
    part = 0
    while part < a.bent and not _reaches(b, a.parts[part]):
        part += 1
    return bool(part < a.bent)


@inner
def _reaches(box: Record, rectangle: Record) -> bool:
    if not box.bent:
        return overlap(box.body, rectangle)
    part = 0
    while part < box.bent and not overlap(box.parts[part], rectangle):
        part += 1
    return bool(part < box.bent)


@inner
def tailgates(follower: Record, leader: Record) -> bool:
    """Say whether one box is in line behind another by less than its least gap. SUMO takes that for a collision.

    It goes by lanes alone, wherever it shows the bodies: so also in a tight bend, and where lanes do not join up.
    """
    nose = follower.nose
    tail = leader.tail
    if follower.front_lanes & leader.spine_lanes and overlap(nose, leader.spine):
        return True
    return bool(nose.cos * tail.cos + nose.sin * tail.sin > _SAME_WAY and overlap(nose, tail))


@inner
def face(a: Record, b: Record) -> bool:
    """Say whether two boxes meet head-on on one line, within their least gaps."""
    return bool(a.nose.cos * b.nose.cos + a.nose.sin * b.nose.sin < -_HEAD_ON and overlap(a.nose, b.nose))


@inner
def level(a: Record, b: Record) -> bool:
    """Say whether neither of two boxes passes over the other."""
    return bool(abs(a.height - b.height) < _HEADROOM and not (a.over & b.under or a.under & b.over))


@inner
def touch(a: Record, b: Record) -> bool:
    if not (overlap(a.hull, b.hull) and level(a, b)):
        return False
    return bodies_overlap(a, b) or tailgates(a, b) or tailgates(b, a) or face(a, b)


@inner
def first_touch(ground: Ground, box: Record, first: int, last: int) -> int:
    """Return the first of the boxes from `first` to `last` that touches `box`, or `last + 1`."""
    index = first
    while index <= last:
        if not overlap(box.hull, ground.sections[index // SECTION]):
            index += SECTION - index % SECTION
            continue
        after = min(index + BLOCK - index % BLOCK, last + 1)
        if overlap(box.hull, ground.blocks[index // BLOCK]):
            for each in range(index, after):
                if touch(box, ground.boxes[each]):
                    return each
        index = after
    return last + 1


@inner
def last_touch(ground: Ground, box: Record, first: int, last: int) -> int:
    """Return the last of the boxes from `first` to `last` that touches `box`, or `first - 1`."""
    index = last
    while index >= first:
        if not overlap(box.hull, ground.sections[index // SECTION]):
            index -= index % SECTION + 1
            continue
        before = max(index - index % BLOCK - 1, first - 1)
        if overlap(box.hull, ground.blocks[index // BLOCK]):
            for each in range(index, before, -1):
                if touch(box, ground.boxes[each]):
                    return each
        index = before
    return first - 1


@inner
def near(ground: Ground, rectangle: Record, first: int, last: int) -> bool:
    """Say whether any of the boxes from `first` to `last` may touch what lies within a rectangle."""
    for section in range(first // SECTION, last // SECTION + 1):
        if overlap(rectangle, ground.sections[section]):
            low = max(first, section * SECTION)
            high = min(last, (section + 1) * SECTION - 1)
            for block in range(low // BLOCK, high // BLOCK + 1):
                if overlap(rectangle, ground.blocks[block]):
                    return True
    return False


@inner
def first_meeting(ground: Ground, first: int, last: int, other_first: int, other_last: int) -> int:
    """Return the first of the boxes from `first` to `last` that touches any of another row, or `last + 1`."""
    index = first
    while index <= last:
        after = min(index + BLOCK - index % BLOCK, last + 1)
        if near(ground, ground.blocks[index // BLOCK], other_first, other_last):
            for each in range(index, after):
                if first_touch(ground, ground.boxes[each], other_first, other_last) <= other_last:
                    return each
        index = after
    return last + 1


@inner
def box_at(boxes: Records, position: float, first: int, last: int) -> int:
    """Return the box from `first` to `last` that holds a position, or else the nearest."""
    while first < last:
        middle = (first + last) // 2
        if boxes[middle].end < position:
            first = middle + 1
        else:
            last = middle
    return first


@inner
def reach(rectangle: Record, cos: float, sin: float) -> tuple[float, float]:
    """Return the least and the greatest coordinate of a rectangle along a direction."""
    middle = rectangle.x * cos + rectangle.y * sin
    half = rectangle.half_length * abs(rectangle.cos * cos + rectangle.sin * sin)
    half += rectangle.half_width * abs(rectangle.cos * sin - rectangle.sin * cos)
    return middle - half, middle + half


@inner
def set_rectangle(
    rectangle: Record, cos: float, sin: float, back: float, front: float, right: float, left: float
) -> None:
    """The sides are coordinates along a direction, and across it."""
    along = (back + front) / 2
    across = (right + left) / 2
    rectangle.x = along * cos - across * sin
    rectangle.y = along * sin + across * cos
    rectangle.cos = cos
    rectangle.sin = sin
    rectangle.half_length = (front - back) / 2
    rectangle.half_width = (left - right) / 2


@inner
def _enclose(rectangle: Record, boxes: Records, first: int, last: int) -> None:
    middle = boxes[(first + last) // 2].hull
    cos = np.float64(middle.cos)
    sin = np.float64(middle.sin)
    back = right = inf
    front = left = -inf
    for index in range(first, last + 1):
        low, high = reach(boxes[index].hull, cos, sin)
        back = min(back, low)
        front = max(front, high)
        low, high = reach(boxes[index].hull, -sin, cos)
        right = min(right, low)
        left = max(left, high)
    set_rectangle(rectangle, cos, sin, back, front, right, left)


@compiled
def enclose(ground: Ground, first: int, last: int) -> None:
    """Draw the blocks and sections of the path that lies from `first` to `last`."""
    for index in range(first, last + 1, BLOCK):
        _enclose(ground.blocks[index // BLOCK], ground.boxes, index, min(index + BLOCK - 1, last))
    for index in range(first, last + 1, SECTION):
        _enclose(ground.sections[index // SECTION], ground.boxes, index, min(index + SECTION - 1, last))
