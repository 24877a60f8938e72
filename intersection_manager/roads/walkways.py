"""The way that someone on foot takes, piece by piece: along sidewalks, round corners and over crossings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import count
from math import inf
from operator import attrgetter, itemgetter

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Edge, Junction, Lane

_LEAST = 0.1  # m within which SUMO takes two points for one
_DETOUR = 3.0  # m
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
        self.along = cache(_along)
        self.across = cache(_across)
        self._ways = cache(_ways)

    def whole_course(self, piece: Piece, route: Sequence[Edge]) -> list[Piece]:
        """Return a course to the end of a route. Where no corner leads on, people take a road's link, or else leap."""
        pieces: list[Piece] = []
        while True:
            part = list(self.course(piece, route))
            pieces += part
            route = route[sum(each.lane.edge.function == "normal" for each in part[1:]) :]
            if not (route and (sidewalk := sidewalk_of(route[0]))):
                return pieces
            last = part[-1]
            pieces += [self.along(lane, last.forwards) for lane in _linking(last, sidewalk)]
            junction = last.lane.edge.end if last.forwards else last.lane.edge.start
            piece = self.along(sidewalk, sidewalk.edge.end is not junction)
            route = route[1:]

    def setting_out(
        self, lane: Lane, position: float, route: Sequence[Edge], goal: float, measure: Callable[[], float]
    ) -> Piece:
        """Return the first piece of someone who has `route` to come, and ends at the position `goal` on its last edge.

        SUMO heads the way from which more of the route hangs together, and where all of it does, the way that its
        router finds shorter. `measure` returns that one's length, with what the router charges for crossings.
        """
        if not route:
            return self.along(lane, position <= goal)
        forwards = self.along(lane, True)
        backwards = self.along(lane, False)
        ahead = _connected(lane.edge.end, route)
        behind = _connected(lane.edge.start, route)
        if ahead == behind == len(route):
            ways = {piece: self._way_to(piece, position, route, goal) for piece in (forwards, backwards)}
            shorter, longer = sorted(ways, key=ways.__getitem__)
            return longer if ways[shorter] + _LEAST < ways[longer] < measure() + _LEAST else shorter
        return forwards if ahead >= behind else backwards

    def _way_to(self, first: Piece, position: float, route: Sequence[Edge], goal: float) -> float:
        *pieces, last = self.course(first, route)
        if last.lane.edge is not route[-1]:
            return inf
        return sum(each.lane.length for each in pieces) - first.walked(position) + last.walked(goal)

    def forks(self, course: Sequence[Piece]) -> list[int]:
        """Return the indices of the corners from which SUMO may choose another way.

        Its measure of a way may be off by `_DETOUR`, and it may charge as much for any crossing.
        """
        found = []
        for index, piece in enumerate(course):
            goal = next((each.lane.edge for each in course[index:] if each.lane.edge.function == "normal"), None)
            if index and goal and piece.lane.edge.function == "walkingarea":
                least = self._ways(course[index - 1].lane, piece.lane, goal, 0.0)
                most = self._ways(course[index - 1].lane, piece.lane, goal, _DETOUR)
                found += [index] * (len(least) > 1 and least[1][0] < most[0][0] + _DETOUR)
        return found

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
            elif goal and (ways := self._ways(lane, onward, goal, 0.0)):
                piece = self.across(lane, onward, ways[0][1])
            else:
                return


def _connected(junction: Junction, route: Sequence[Edge]) -> int:
    """Return how many edges of a route can be walked from end to end, one after the other, from a junction on."""
    for index, edge in enumerate(route):
        if junction not in (edge.start, edge.end):
            return index
        junction = edge.end if junction is edge.start else edge.start
    return len(route)


def _along(lane: Lane, forwards: bool) -> Piece:
    shape, stations = (lane.shape, lane.stations) if forwards else (lane.shape[::-1], lane.length - lane.stations[::-1])
    return Piece(lane, forwards, _line(shape, stations), lane.width / 2, lane.corners.get(forwards))


def _across(before: Lane, corner: Lane, after: Lane) -> Piece:
    """SUMO leads people straight on for a little from each of the two lanes, and then from the one to the other.

    It keeps one line for two lanes. Where they meet at both ends, people are shown on the corner that comes first.
    """
    shown = min({corner, *set(before.corners.values()) & set(after.corners.values())}, key=attrgetter("number"))
    start, first = _mouth(before, shown)
    end, last = _mouth(after, shown)
    reach = min(float(np.linalg.norm(end - start)) / 4, shown.width / 2)
    points = [start, start + reach * first, end + reach * last, end] if reach > _LEAST else [start, end]
    if shown is not corner:
        points.reverse()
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


def sidewalk_of(edge: Edge) -> Lane | None:
    """Return the lane that people take: the first footway, or else the first that they may share."""
    lanes = [lane for lane in edge.lanes if lane.allows("pedestrian")]
    return next((lane for lane in lanes if lane.footway), lanes[0] if lanes else None)


def _linking(piece: Piece, sidewalk: Lane) -> list[Lane]:
    """Return the lanes in a junction that lead from a piece to a sidewalk, in the order in which they are walked."""
    lane = piece.lane
    links = [lane.link] if lane.link else lane.links if piece.forwards else lane.feeds
    for link in () if piece.onward else links:
        if sidewalk is (link.target if piece.forwards else link.source):
            via = link.via if piece.forwards else link.via[::-1]
            return via[via.index(lane) + 1 :] if lane.link else via
    return []


def _ways(before: Lane, corner: Lane, goal: Edge, charge: float) -> list[tuple[float, Lane]]:
    """Return each lane after `corner` that leads to `goal` within its junction, with the way there, shortest first."""
    ways = ((_way(lane, {before, corner}, goal, charge), lane) for lane in corner.joins if lane is not before)
    return sorted((each for each in ways if each[0] < inf), key=itemgetter(0))


def _way(first: Lane, seen: set[Lane], goal: Edge, charge: float) -> float:
    order = count()
    frontier = [(0.0, next(order), first)]
    while frontier:
        way, _, lane = heappop(frontier)
        if lane.edge is goal:
            return way
        if lane not in seen and lane.edge.function != "normal":
            seen.add(lane)
            way += lane.length + charge * (lane.edge.function == "crossing")
            for onward in lane.joins:
                heappush(frontier, (way, next(order), onward))
    return inf
