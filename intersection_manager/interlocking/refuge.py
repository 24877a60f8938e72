"""Refuge: everyone can stop within their grant, which ends where they stand in the way of no crossing path.

A refuge is a box that no other movement touches, for the largest vehicle of each class that may drive there, nor any
footway. Bodies in line with it do not count.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from intersection_manager.compiled import Flags, compiled, inner
from intersection_manager.interlocking.boxes import (
    BLOCK,
    SECTION,
    Ground,
    Record,
    Records,
    bodies_overlap,
    box_at,
    level,
    overlap,
    tailgates,
)
from intersection_manager.interlocking.cover import Strand
from intersection_manager.interlocking.separation import Motion, rest
from intersection_manager.interlocking.state import Clock
from intersection_manager.interlocking.sweeps import Sweeps
from intersection_manager.kinematics import stopping_speed
from intersection_manager.roads.network import Lane

SHORT = 0.001  # m by which a front stays short of a box that it may not enter


@inner
def refuge_from(boxes: Records, index: int, user: Record) -> int:
    """Return a user's first refuge from a box on. The last box of a path is one, since the user leaves there."""
    while index < user.last and not boxes[index].refuge:
        index += 1
    return index


@inner
def refuge_until(boxes: Records, index: int, user: Record) -> int:
    """Return a user's last refuge up to a box, or the end of their grant if there is none beyond that."""
    while user.end < index < user.last and not boxes[index].refuge:
        index -= 1
    return index


@inner
def stopping_box(boxes: Records, user: Record, clock: Clock) -> int:
    return box_at(boxes, rest(user.position, user.speed, user.decel, clock), user.now, user.last)


@inner
def grant_end(boxes: Records, user: Record, end: int) -> float:
    """Return the position by which a user must be able to stop, if their grant ends with the box `end`."""
    return float(min(inf if end == user.last else boxes[end].end - SHORT, user.stop))


@inner
def speed_within_grant(boxes: Records, user: Record, motion: Motion, end: int, clock: Clock) -> float:
    """Return the highest next speed from which a user can stop within such a grant."""
    room = grant_end(boxes, user, end) - motion.place
    return stopping_speed(room, motion.speed, user.decel, clock.dt, clock.euler)


def mark_refuges(sweeps: Sweeps, boxes: Records, strands: Sequence[Strand], length: float) -> None:
    """Mark the refuges among the boxes of a body of `length` that lies in any of `strands`."""
    own = {lane for strand in strands for lane in strand.own}
    in_line = own.union(*(strand.behind for strand in strands))
    boxes["refuge"] = ~boxes["changing"]
    for lane in sweeps.near(in_line, length):
        if lane not in in_line:
            sweep = sweeps.of(lane)
            if not _strike_out(boxes, sweep.ground, sweep.came_over(own)):
                return


def mark_walkers_refuges(sweeps: Sweeps, boxes: Records, lane: Lane) -> None:
    """Mark the refuges among the boxes of someone who walks on `lane`."""
    boxes["refuge"] = True
    for other in sweeps.near({lane}, lane.width):
        if not (other.footway or _strike_out(boxes, sweeps.of(other).ground, np.zeros(0, bool))):
            return


@compiled
def _strike_out(boxes: Records, swept: Ground, follows: Flags) -> bool:
    """Take the boxes that a sweep touches for no refuges, and say whether any is left."""
    left = False
    for box in boxes:
        box.refuge = box.refuge and next_sweep(box, swept, follows, 0) == len(swept.boxes)
        left |= box.refuge
    return left


@inner
def next_sweep(box: Record, swept: Ground, follows: Flags, index: int) -> int:
    """Return the first box of a sweep, from `index` on, that touches a box; or the number of its boxes.

    A body that `follows` has come over the box's own lane. The least gap of others does not count.
    """
    while index < len(swept.boxes):
        other = swept.boxes[index]
        if index % SECTION == 0 and not overlap(box.hull, swept.sections[index // SECTION]):
            index += SECTION
        elif index % BLOCK == 0 and not overlap(box.hull, swept.blocks[index // BLOCK]):
            index += BLOCK
        elif len(follows) and follows[other.age]:
            index += 1
        elif level(box, other) and (bodies_overlap(box, other) or tailgates(box, other)):
            return index
        else:
            index += 1
    return len(swept.boxes)
