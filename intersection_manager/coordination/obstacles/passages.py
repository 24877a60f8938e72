"""Finds the stretches of someone's way that lie on vehicles' ground, each from one refuge to the next.

Most are a crossing. Where a corner or a sidewalk is drawn over the road, a passage takes that in too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import ceil, cos, dist, radians, sin
from typing import NamedTuple

import numpy as np
import shapely

from intersection_manager.compiled import Floats
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.geometry.footprints import Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.contacts import GUTTER
from intersection_manager.roads.network import Lane
from intersection_manager.roads.regions import Region
from intersection_manager.roads.walkways import Piece, Walkways
from intersection_manager.safety.vehicles import LanePath, Span
from intersection_manager.seam import PersonState

KERB = 5.0  # the position of the kerb on a walker's path; nobody joins from further away
EDGE = 0.25  # m before the kerb from which a walker is in the vehicles' way
BERTH, BODY = 0.45, 0.3  # m that vehicles keep clear before and behind a walker, and the width of a path's footprint
CLEAR = 0.55  # m that someone who waits keeps from vehicles
_CAR, _BICYCLE = 1.1, 0.4  # m, half their widths
_MARGIN = 0.1  # m that a turn is wider than its lanes on each side
_NARROW = 0.4  # m to each side of their usual line that someone takes up before the kerb
_BUS, _SAG = 12.0, 0.3  # m of length, and by which its middle may cut a bend and stay on its lane
_REFUGE = 1.0  # m of way that someone needs to wait on
_SAMPLE, _NEAR, _SIGHT = 0.2, 12.0, 150.0  # m between the points tried, around the ground, and of the longest passage


class Stretch(NamedTuple):
    start: float
    end: float
    region: Region


@dataclass(frozen=True, eq=False)
class Passage:
    """`origins` gives the position on `path` at which each piece begins, those that lead up to the kerb included."""

    region: Region
    path: LanePath
    origins: dict[Piece, float]

    def piece(self, lane: Lane, onward: str) -> Piece | None:
        """Return the piece that someone on `lane` is on, if the edge named `onward` agrees with it."""
        pieces = (each for each in self.origins if each.lane is lane)
        return next((k for k in pieces if not (onward and k.onward) or k.onward.edge.id == onward), None)


class Passages:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._walkways, self._courses = traffic, Walkways(), dict[str, tuple[Lane, str, list[Passage]]]()
        self._owners = {junction: region for region in traffic.schedules for junction in region.junctions}
        self._roads = [(lane, region) for region in traffic.schedules for lane in _roads(region)]
        self._lines = shapely.STRtree([shapely.LineString(lane.shape[:, :2]) for lane, _ in self._roads])
        self.concerns, self._stretches, self._path = (
            cache(self._concerns),
            cache(self._find_stretches),
            cache(self._make),
        )

    def over(self, lane: Lane) -> list[Stretch]:
        """Return where a sidewalk lies on vehicles' ground."""
        on_road = lane.edge.function == "normal" and self.concerns(lane)
        return self._stretches(self._walkways.along(lane, True)) if on_road else []

    def ahead(self, walker: PersonState, onward: str) -> list[Passage]:
        """Return the passages that begin on someone's present lane or soon after it. `onward` is their next edge."""
        known = self._courses.get(walker.id)
        if known and known[0] is walker.lane and known[1] == onward:
            return known[2]
        route, first = self._traffic.now.sensors.footpath(walker.id), self._piece(walker, onward, known and known[0])
        if route is None:
            return []
        found = list(self._passages(self._walkways.course(first, route))) if first else []
        self._courses[walker.id] = walker.lane, onward, found
        return found

    def forget_gone(self) -> None:
        people = self._traffic.now.people
        if len(self._courses) > 2 * len(people):
            self._courses = {name: course for name, course in self._courses.items() if name in people}

    def _concerns(self, lane: Lane) -> bool:
        return len(self._lines.query(shapely.multipoints(lane.shape[:, :2]).convex_hull, "dwithin", _NEAR)) > 0

    def _piece(self, walker: PersonState, onward: str, last: Lane | None) -> Piece | None:
        lane, walkways = walker.lane, self._walkways
        if lane.edge.function != "walkingarea":
            east, north = sin(radians(walker.angle)), cos(radians(walker.angle))
            behind, ahead = walkways.along(lane, True).line.at([walker.position - _SAMPLE, walker.position + _SAMPLE])
            heads = bool((ahead - behind)[:2] @ (east, north) >= 0)
            told = (
                forwards for forwards in (heads, not heads) if (k := lane.corners.get(forwards)) and k.edge.id == onward
            )
            return walkways.along(lane, next(told, heads))
        exits = [each for each in lane.joins if each.edge.id == onward]
        entries = [last] if last in lane.joins and last not in exits else [k for k in lane.joins if k not in exits]
        pieces = (walkways.across(before, lane, after) for after in exits for before in entries)
        return min(pieces, key=lambda k: dist(k.line.at(k.walked(walker.position))[0], walker.place), default=None)

    def _passages(self, course: Iterator[Piece]) -> Iterator[Passage]:
        origins, way, sight, found = dict[Piece, float](), 0.0, None, list[Stretch]()
        for piece in course:
            origins[piece] = way
            for start, end, region in self._stretches(piece):
                joins = found and way + start - found[-1].end < _REFUGE
                found.append(found.pop()._replace(end=way + end) if joins else Stretch(way + start, way + end, region))
            way += piece.line.length
            sight = sight or way + KERB
            if way > sight + _SIGHT * bool(found and found[-1].start < sight and found[-1].end > way - _REFUGE):
                break
        for start, end, region in (each for each in found if sight and each.start < sight):
            placed = {
                piece: round(origin - start + KERB, 3) for piece, origin in origins.items() if origin < end + KERB
            }
            length = round(end - start + KERB, 3)
            near = tuple((k, at) for k, at in placed.items() if at < length and at + k.line.length > 0)
            if near:  # or else the stretch has no length
                yield Passage(region, self._path(near, length), placed)

    def _make(self, pieces: tuple[tuple[Piece, float], ...], end: float) -> LanePath:
        """Up to the kerb the path is narrow, so that only a vehicle that sweeps over the sidewalk meets it there."""
        legs, entry = [], KERB - EDGE
        lead = BERTH + self._traffic.dt  # the footprint's front runs ahead, also by what a fast walker gains in a step
        for piece, origin in pieces:
            last = min(origin + piece.line.length, end)
            if origin < entry and piece.lane.footway:
                line = Path(piece.usual.points, piece.usual.stations + origin)
                legs.append(Leg(line, max(origin, 0.0), min(last, entry), _NARROW - BODY / 2))
            if last > KERB + _SAMPLE / 4:
                line = Path(piece.line.points, piece.line.stations + origin - lead)
                legs.append(
                    Leg(line, origin if origin > KERB + _SAMPLE else entry, last, piece.half + _MARGIN - BODY / 2)
                )
        named = next((piece for piece, _ in pieces if piece.lane.edge.function == "crossing"), pieces[-1][0])
        return LanePath(tuple(legs), (Span(named.lane.id, 0, 0, 0),), end)

    def _find_stretches(self, piece: Piece) -> list[Stretch]:
        lane, length, function = piece.lane, piece.line.length, piece.lane.edge.function
        if function == "crossing" and lane.edge.end in self._owners:
            return [Stretch(0.0, length, self._owners[lane.edge.end])]
        # SUMO keeps people apart from vehicles on a lane that they share, and in a junction of its own.
        if not (lane.footway if function == "normal" else lane.edge.end in self._owners or lane.edge.end.plain):
            return []
        positions = np.linspace(0, length, ceil(length / _SAMPLE) + 1)
        walked, reach = (piece.line, piece.half - GUTTER) if function == "normal" else (piece.usual, CLEAR)
        places = walked.at(positions)
        points, hit = shapely.points(places[:, :2]), dict[int, Region]()
        for point, index in self._lines.query(points, "dwithin", reach + _CAR).T.tolist():
            (road, region), line = self._roads[index], self._lines.geometries[index]
            at = line.project(points[point]) / max(line.length, 1e-9) * road.length
            level = abs(np.interp(at, road.stations, road.shape[:, 2]) - places[point, 2]) < HEADROOM
            beside = function != "normal" or (0 < at < road.length and road.edge is not lane.edge)
            covered = road.link or region.covers(road.edge, at, at)
            if level and beside and covered and line.distance(points[point]) < reach + half_width(road):
                hit[point] = region
        if function == "normal":
            hit = dict(self._bends(piece, positions)) | hit
        ends = np.clip(positions[:, None] + (-_SAMPLE / 2, _SAMPLE / 2), 0, length).tolist()
        found: list[Stretch] = []
        for point in sorted(hit):
            start, end = ends[point]
            found.append(found.pop()._replace(end=end) if point - 1 in hit else Stretch(start, end, hit[point]))
        return found

    def _bends(self, piece: Piece, positions: Floats) -> Iterator[tuple[int, Region]]:
        """Yield the points of a sidewalk that a bus sweeps over on the inside of a bend."""
        lane, line = piece.lane, piece.line
        behind, here, ahead = (line.at(positions + way)[:, :2] @ (1, 1j) for way in (-_BUS / 2, 0, _BUS / 2))
        left = ((ahead + behind) / 2 - here) * np.exp(-1j * np.angle(ahead - behind))
        outwards = left.imag * lane.side * (1 if piece.forwards else -1) * (1 if lane.index else -1)
        near = np.convolve(outwards > _SAG, np.ones(round(_BUS / 2 / _SAMPLE) | 1))[round(_BUS / 2 / _SAMPLE) // 2 :]
        for region in (each for each in self._traffic.schedules if lane.edge in each.ground):
            for point in np.flatnonzero(near[: len(positions)]).tolist():
                if region.covers(lane.edge, *[piece.walked(positions[point])] * 2):
                    yield point, region


def half_width(lane: Lane) -> float:
    """Return that of the vehicles on a lane."""
    return _CAR if any(map(lane.allows, ("passenger", "bus", "tram", "truck"))) else _BICYCLE


def _roads(region: Region) -> Iterator[Lane]:
    """Yield the vehicles' lanes on a region's ground, and those in the plain junctions along it."""
    for edge in region.ground:
        for lane in (lane for lane in edge.lanes if not lane.footway):
            yield lane
            if edge.end.plain and edge.end not in region.junctions and region.covers(edge, edge.length, edge.length):
                yield from (part for link in lane.links for part in link.via)
