"""Where one lane's traffic can touch that of another, and so where a road is clear."""

from math import ceil

import numpy as np

from intersection_manager.compiled import Flags, compiled
from intersection_manager.interlocking.boxes import Ground, Records
from intersection_manager.interlocking.refuge import next_sweep
from intersection_manager.interlocking.sweeps import SIZE, Sweeps
from intersection_manager.roads.network import Edge, Lane


def neighbours(sweeps: Sweeps, lane: Lane) -> list[Lane]:
    longest = sweeps.longest([lane])
    return [other for other in sweeps.near({lane}, 2 * longest) if other is not lane] if longest else []


def contested_metres(sweeps: Sweeps, edge: Edge) -> Flags:
    """Say for each metre of an edge whether the largest vehicles are in no refuge with their front there."""
    contested = np.zeros(ceil(edge.length) + 1, bool)
    for lane in edge.lanes:
        boxes = sweeps.of(lane).ground.boxes
        for other in neighbours(sweeps, lane):
            its = sweeps.of(other)
            _contest(contested, boxes, ~_leads(sweeps, lane, other), its.ground, its.came_over({lane}))
    return contested


def touched_metres(sweeps: Sweeps, lane: Lane, held: Flags, other: Lane) -> list[float]:
    """Return the positions on another lane, a metre apart, at which its traffic touches a lane's `held` boxes."""
    its = sweeps.of(other)
    touched = np.zeros(ceil(other.length) + 1, bool)
    counted = held & ~_leads(sweeps, lane, other)
    _touch(touched, sweeps.of(lane).ground.boxes, counted, its.ground, its.came_over({lane}))
    return [float(metre) for metre in touched.nonzero()[0]]


def _leads(sweeps: Sweeps, lane: Lane, other: Lane) -> Flags:
    """Say which of a lane's boxes hang over the `other`.

    Beyond that, a body that follows round a tight bend may swing out ahead of its own front, and so counts.
    """
    own = sweeps.of(lane)
    boxes = own.ground.boxes
    hanging = boxes["start"] < own.lengths[boxes["age"]] + 2 * SIZE
    leads: Flags = hanging & own.came_over({other})[boxes["age"]]
    return leads


@compiled
def _contest(contested: Flags, boxes: Records, counted: Flags, swept: Ground, follows: Flags) -> None:
    for index, box in enumerate(boxes):
        metres = contested[int(box.start) : ceil(box.start) + 1]
        if counted[index] and not metres.all() and next_sweep(box, swept, follows, 0) < len(swept.boxes):
            metres[:] = True


@compiled
def _touch(touched: Flags, boxes: Records, counted: Flags, swept: Ground, follows: Flags) -> None:
    for own in counted.nonzero()[0]:
        index = next_sweep(boxes[own], swept, follows, 0)
        while index < len(swept.boxes):
            touched[int(swept.boxes[index].start) : ceil(swept.boxes[index].end) + 1] = True
            if touched.all():
                return
            index = next_sweep(boxes[own], swept, follows, index + 1)
