"""Turns lanes into the paths and spans of a course.

A lane change is part of the course: over a short window the vehicle counts as being on both lanes, so its
collision sets make it a merge like any other, and it is safe wherever in the window SUMO carries it out.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import atan2, degrees
from typing import NamedTuple

import numpy as np

from intersection_manager.control.vehicles import Course, Span
from intersection_manager.geometry.footprints import Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.simulation.lane_choice import Stage
from intersection_manager.simulation.network import Lane, Link

Placed = tuple[Lane, float]  # a lane and the course position of its start
_STUB = 5.0  # m of lane, below which the back may lie on any way there; a lane change may even leave it behind
_ALIKE = 3.0  # degrees between headings
_LONGEST = 40.0  # m of vehicle that may hang back over earlier lanes


class Change(NamedTuple):
    """The lane changes of stage number `stage` happen while the front is from position `start` to `end`."""

    stage: int
    start: float
    end: float


def origins(stages: Sequence[Stage], first: float) -> list[float]:
    """Return the course position at which each stage's edge begins, given the `first`."""
    result = [first]
    for stage in stages[:-1]:
        result.append(result[-1] + stage.left.length + (stage.link.length if stage.link else 0.0))
    return result


@lru_cache(maxsize=2000)
def course_of(
    stages: tuple[Stage, ...], first: float, changes: tuple[Change, ...], end: float, hangs: tuple[Link, ...]
) -> Course:
    """Return the course along `stages`, whose first edge begins at position `first`.

    `hangs` holds the links on which its back may lie, if it begins with that over the start of its lane.
    """
    windows = {change.stage: change for change in changes}
    legs: list[Leg] = []
    spans: list[Span] = []
    # Each trail is a way in which the lanes under the body may have been chained since `start`.
    trails: list[list[Placed]] = [[], *(_trail(link, first) for link in hangs)]
    start = 0.0
    for index, (stage, origin) in enumerate(zip(stages, origins(stages, first), strict=True)):
        enters, leaves = max(origin, 0.0), origin + stage.left.length
        if index in windows:
            _, opens, closes = windows[index]
            legs += [Leg(path_of([*trail, (stage.entered, origin)]), start, closes) for trail in trails]
            spans.append(Span(stage.entered.id, origin, enters, closes))
            before, start, enters = trails[0], opens, opens
            for lane in stage.lanes[1:]:
                trails = _trails(lane, origin, before) if opens - origin < _LONGEST and index else [[]]
                if lane is not stage.left:
                    legs += [Leg(path_of([*trail, (lane, origin)]), opens, closes) for trail in trails]
                    spans.append(Span(lane.id, origin, opens, closes))
        placed = [(stage.left, origin)]
        spans.append(Span(stage.left.id, origin, enters, leaves))
        for lane in stage.link.via if stage.link else []:
            placed.append((lane, leaves))
            spans.append(Span(lane.id, leaves, leaves, leaves + lane.length))
            leaves += lane.length
        trails = [trail + placed for trail in trails]
    legs.append(Leg(path_of(trails[0]), start, end))
    legs += [Leg(path_of(trail), start, min(end, start + _LONGEST)) for trail in trails[1:]]
    return Course(tuple(legs), tuple(span for span in spans if span.start < end), end)


def links_behind(lane: Lane, overhang: float, front: tuple[float, float], angle: float) -> tuple[Link, ...]:
    """Return where SUMO may have laid a body that reaches `overhang` metres back over the start of `lane`.

    It takes the straightest way there if it can. On a stub, only the heading that it reports tells.
    """
    if lane.length >= _STUB or overhang <= 0:
        return tuple([link for link in lane.feeds if link.direction == "s"] or lane.feeds)
    errors = {}
    for link in (link for each in lane.edge.lanes for link in each.feeds):
        x, y = front - path_of([*_trail(link, 0.0), (lane, 0.0)]).at(-overhang)[0][:2]
        errors[link] = abs((degrees(atan2(x, y)) - angle + 180) % 360 - 180)
    return tuple(link for link, error in errors.items() if error <= min(errors.values()) + _ALIKE)


def _trails(lane: Lane, origin: float, before: list[Placed]) -> list[list[Placed]]:
    """Return where the back may be just after a change to `lane`: SUMO moves it over too if it can."""
    source = next((old.edge for old, _ in reversed(before) if old.link is None), None)
    return [before, *(_trail(link, origin) for link in lane.feeds if link.source.edge is source)]


def _trail(link: Link, origin: float) -> list[Placed]:
    """Place the lanes of `link` so that they end at position `origin`."""
    trail: list[Placed] = []
    for earlier in reversed([link.source, *link.via]):
        origin -= earlier.length
        trail.insert(0, (earlier, origin))
    return trail


def path_of(lanes: Sequence[Placed]) -> Path:
    stations = np.concatenate([origin + lane.stations for lane, origin in lanes])
    # Where a lane does not begin at the end of the last, the path jumps within a tenth of a millimetre.
    nudge = np.concatenate([np.r_[1e-4, np.zeros(len(lane.shape) - 1)] for lane, _ in lanes])
    return Path(np.vstack([lane.shape for lane, _ in lanes]), np.maximum.accumulate(stations + nudge))
