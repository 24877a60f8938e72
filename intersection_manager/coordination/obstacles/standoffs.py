"""Ends a standoff between someone on foot and a vehicle. SUMO's people cannot walk backwards, so they are put back."""

from collections.abc import Callable, Iterable
from math import cos, radians, sin

import numpy as np

from intersection_manager.roads.network import path_of
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Observation, PersonState, Place, Spot

_MUTUAL = 15.0  # s for which someone and a vehicle wait for each other
_PAUSE = 8.0  # s that someone stands after stepping back
_FARTHEST, _END = 30.0, 0.1  # m of sidewalk that are tried, and that are left at its ends


class Standoffs:
    """`count` is how often someone has stepped back. `patience` is how long they may wait for a turn in the way."""

    def __init__(self, clear: Callable[[PersonState, Spot, Place], bool], patience: float) -> None:
        self._clear, self._patience, self.count = clear, patience, 0
        self._since, self._until = dict[str, float](), dict[str, float]()

    def settle(
        self, now: Observation, in_the_way: Iterable[PersonState], stopped: list[str], moves: dict[str, Spot]
    ) -> list[str]:
        """Add to `moves` whoever has stood in a vehicle's way for too long, and return all who pause after that."""
        self._since = {each.id: self._since.get(each.id, now.time) for each in in_the_way if each.speed < STANDING}
        for name, since in self._since.items():
            if now.time - since > (_MUTUAL if name in stopped else self._patience):
                self._since[name] = now.time
                if now.sensors.may_step_back(name) and (spot := self._behind(now.people[name])):
                    moves[name], self._until[name], self.count = spot, now.time + _PAUSE, self.count + 1
        self._until = {name: end for name, end in self._until.items() if end > now.time and name in now.people}
        return list(self._until)

    def _behind(self, walker: PersonState) -> Spot | None:
        """Return the nearest clear place on the sidewalk that someone came along."""
        lane = walker.sidewalk or walker.lane
        path, start, angle = path_of([(lane, 0.0)]), walker.position, radians(walker.angle)
        if walker.lane is lane:
            direction = np.sign(path.poses(start + _END, 2 * _END)[1][0] @ (sin(angle), cos(angle)))
        else:
            direction, start = (1, lane.length) if walker.lane.edge.end is lane.edge.end else (-1, 0.0)
        spots = (Spot(lane, at) for at in (start - direction * np.arange(1.0, _FARTHEST)).tolist())
        inside = (spot for spot in spots if _END < spot.position < lane.length - _END)
        return next((spot for spot in inside if self._clear(walker, spot, tuple(path.at(spot.position)[0]))), None)
