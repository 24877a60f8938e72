"""The way that someone on foot takes, piece by piece: along sidewalks, round corners and over crossings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import count

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Edge, Lane

_LEAST = 0.1  # m within which SUMO takes two points for one
_CORNER, _KEEPS = 1.3, 0.6  # m that people stray from their line on a wide corner, and that they keep to one side


@dataclass(frozen=True, eq=False)
class Piece:
    """One lane in one direction. People keep within `half` of `line`, whose positions count the way walked.

    `onward` is the lane that follows, if any. On a corner it decides the line.
    """

    lane: Lane
    forwards: bool
    line: Path
    half: float
    onward: Lane | None

    @cached_property
    def usual(self) -> Path:
        """The line that people take while nobody is in their way. They keep right, also in left-hand traffic."""
        return self.line.shifted(-min(_KEEPS, self.half)) if self.line.length > _LEAST else self.line

    def walked(self, position: float) -> float:
        """Turn a position on the lane into one on `line`."""
        return position if self.forwards else self.line.length - position


class Walkways:
    """`along(lane, forwards)` and `across(before, corner, after)` make each piece once."""

    def __init__(self) -> None:
        self.along, self.across, self._next = cache(_along), cache(_across), cache(_next)

    def course(self, piece: Piece, route: Sequence[Edge]) -> Iterator[Piece]:
        """Yield `piece` and those after it, for someone who has the edges of `route` still to come."""
        edges = iter(route)
        goal = next(edges, None)
        while True:
            yield piece
            lane, onward = piece.lane, piece.onward
            if onward is None:
                return
            if lane.edge.function == "walkingarea":
                goal = next(edges, None) if onward.edge is goal else goal
                piece = self.along(onward, onward.corners.get(False) is lane)
            elif goal and (after := self._next(lane, onward, goal)):
                piece = self.across(lane, onward, after)
            else:
                return


def _along(lane: Lane, forwards: bool) -> Piece:
    shape, stations = (lane.shape, lane.stations) if forwards else (lane.shape[::-1], lane.length - lane.stations[::-1])
    return Piece(lane, forwards, _line(shape, stations), lane.width / 2, lane.corners.get(forwards))


def _across(before: Lane, corner: Lane, after: Lane) -> Piece:
    """SUMO leads people straight on for a little from each of the two lanes, and then from the one to the other."""
    (start, first), (end, last) = _mouth(before, corner), _mouth(after, corner)
    reach = min(float(np.linalg.norm(end - start)) / 4, corner.width / 2)
    points = [start, start + reach * first, end + reach * last, end] if reach > _LEAST else [start, end]
    half = max(min(before.width, after.width) / 2, min(corner.width / 2, _CORNER))
    return Piece(corner, before.corners.get(True) is corner, _line(np.array(points), None), half, after)


def _mouth(lane: Lane, corner: Lane) -> tuple[Floats, Floats]:
    """Return where a lane meets a corner, and its direction into that."""
    inner, end = lane.shape[-2:] if lane.corners.get(True) is corner else lane.shape[1::-1]
    return end, (end - inner) / max(float(np.linalg.norm(end - inner)), 1e-9)


def _line(points: Floats, stations: Floats | None) -> Path:
    if np.abs(points[:, :2] - points[0, :2]).max() < 1e-6:
        points = np.vstack([points[:-1], points[-1] + (_LEAST, 0, 0)])
    return Path(points, stations)


def _next(before: Lane, corner: Lane, goal: Edge) -> Lane | None:
    """Return the lane after `corner` on the shortest way to `goal` within its junction."""
    order, seen = count(), {before, corner}
    frontier = [(0.0, next(order), lane, lane) for lane in corner.joins if lane is not before]
    while frontier:
        way, _, lane, first = heappop(frontier)
        if lane.edge is goal:
            return first
        if lane not in seen and lane.edge.function != "normal":
            seen.add(lane)
            for onward in lane.joins:
                heappush(frontier, (way + lane.length, next(order), onward, first))
    return None
