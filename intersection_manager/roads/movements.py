"""A junction's movements and their collision sets, for a vehicle of one size."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.geometry.collision_sets import CollisionSet, collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, sweep
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Junction, Link, path_of
from intersection_manager.safety.conflicts import CELL, MARGIN

_REACH = 25.0  # m of road shown before and after the junction


@dataclass(frozen=True)
class Movement:
    """Position 0 of `path` is the stop line. The movement runs from `start` to `end`."""

    link: Link
    path: Path
    start: float
    end: float

    @property
    def name(self) -> str:
        return f"{self.link.source.id} → {self.link.target.id}"

    @property
    def points(self) -> Floats:
        """The polyline from 60 m before the stop line, or the start of its lane, to `end`."""
        start, stations = -min(60.0, self.link.source.length), np.unique(self.path.stations.round(3))
        return self.path.at([start, *stations[(stations > start) & (stations < self.end)], self.end])[:, :2]


@dataclass(frozen=True)
class Meeting:
    first: int
    second: int
    kind: str
    components: list[CollisionSet]


@dataclass(frozen=True)
class Survey:
    junction: Junction
    movements: list[Movement]
    meetings: list[Meeting]


def survey(junction: Junction, footprint: Footprint) -> Survey:
    movements = []
    for link in junction.links:
        placed, origin = [], -link.source.length
        for lane in (link.source, *link.via, link.target):
            placed.append((lane, origin))
            origin += lane.length
        reach = -min(_REACH, link.source.length), min(link.length + _REACH, origin)
        movements.append(Movement(link, path_of(placed), *reach))
    sweeps = [sweep([Leg(each.path, each.start, each.end)], footprint, CELL, MARGIN) for each in movements]
    meetings = []
    for first, second in combinations(range(len(movements)), 2):
        found = collision_set(sweeps[first], sweeps[second])
        if found:
            one, other = movements[first].link, movements[second].link
            meeting = "merging" if one.target is other.target else "crossing"
            kind = "diverging" if one.source is other.source else meeting
            meetings.append(Meeting(first, second, kind, found.components()))
    return Survey(junction, movements, meetings)
