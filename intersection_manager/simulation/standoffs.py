"""Ends a standoff between someone on foot and a vehicle. SUMO's people cannot walk backwards, so they are put back."""

from collections.abc import Callable, Iterable
from math import cos, radians, sin

import numpy as np
import shapely

from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane
from intersection_manager.simulation.people import WALKING, People, Walker
from intersection_manager.simulation.traffic import Traffic

_MUTUAL = 15.0  # s for which someone and a vehicle wait for each other
_PAUSE = 8.0  # s that someone stands after stepping back
_FARTHEST = 30.0  # m of sidewalk

# Says whether someone could stand at a position of a lane, which is the given place, and be in nobody's way.
Clear = Callable[[Walker, Lane, float, tuple[float, ...]], bool]


class Standoffs:
    """`count` is how often someone has stepped back. `patience` is how long they may wait for a turn in the way."""

    def __init__(self, traffic: Traffic, people: People, clear: Clear, patience: float) -> None:
        self._traffic, self._people, self._clear, self._patience = traffic, people, clear, patience
        self._movable = traffic.sumo.simulation.getOption("pedestrian.model") == "striping"
        self._since: dict[Walker, float] = {}
        self._until: dict[Walker, float] = {}
        self.count = 0

    def settle(self, in_the_way: Iterable[Walker], stopped: list[Walker]) -> list[Walker]:
        """Put back whoever has stood in a vehicle's way for too long, and return all who still pause after that."""
        now = self._traffic.time
        self._since = {walker: self._since.get(walker, now) for walker in in_the_way if walker.speed < 0.1}
        for walker, since in self._since.items():
            if now - since > (_MUTUAL if walker in stopped else self._patience):
                self._since[walker] = now
                self._step_back(walker)
        self._until = {each: end for each, end in self._until.items() if end > now and each.id in self._people.walkers}
        return list(self._until)

    def _step_back(self, walker: Walker) -> None:
        """Move someone to the nearest clear place on the sidewalk that they came along, if there is one."""
        lane, person = walker.sidewalk, self._traffic.sumo.person
        stage = person.getStage(walker.id)
        if lane is None or not self._movable or stage.type != WALKING or stage.edges.count(lane.edge.id) != 1:
            return
        path = Path(lane.shape, lane.stations)
        if walker.lane is lane:
            direction, start = _facing(walker), person.getLanePosition(walker.id)
        else:
            direction, start = (1, lane.length) if walker.lane.edge.end is lane.edge.end else (-1, 0.0)
        for position in (start - direction * np.arange(1.0, _FARTHEST)).tolist():
            if 0.1 < position < lane.length - 0.1 and self._clear(walker, lane, position, tuple(path.at(position)[0])):
                # A move out of a junction, or on the last edge, loses their direction unless the walk begins anew.
                stage.edges, stage.departPos = stage.edges[stage.edges.index(lane.edge.id) :], position
                if walker.lane is not lane:
                    person.replaceStage(walker.id, 0, stage)
                person.moveTo(walker.id, lane.id, position, 0.0)
                if len(stage.edges) == 1:
                    person.replaceStage(walker.id, 0, stage)
                self._until[walker] = self._traffic.time + _PAUSE
                self.count += 1
                return


def _facing(walker: Walker) -> int:
    """Return 1 if someone on a sidewalk faces along it, and otherwise -1."""
    line = shapely.LineString(walker.lane.shape[:, :2])
    at = line.project(shapely.Point(walker.place[:2]))
    behind, ahead = line.interpolate(max(at - 0.1, 0.0)), line.interpolate(at + 0.1)
    angle = radians(walker.angle)
    return 1 if (ahead.x - behind.x) * sin(angle) + (ahead.y - behind.y) * cos(angle) > 0 else -1
