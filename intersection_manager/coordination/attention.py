"""Wakes a vehicle only when something about it can change: on a new lane or route, or at the next mark on its way."""

from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.seam.fleet import ACCEL, DECEL, POSITION, SPEED

_EARLY = 1e-3  # m before a mark, far more than any rounding


class Attention:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._lag = traffic, traffic.setup.radio.lag
        self._marks: Floats = np.empty((0, 2))  # by row: on its lane, where its front wakes it, and its stopping point

    def rest(self) -> None:
        """Call it before the traffic takes in the next step."""
        traffic = self._traffic
        for track in traffic.awake:
            if not track.state.type.human:
                reach = track.entrance.position if track.entrance else inf
                self._marks[traffic.fleet.rows[track.id]] = self._mark(track) - _EARLY, reach - _EARLY
        traffic.awake = set()

    def wake(self) -> None:
        """Call it after that."""
        traffic, now, fleet = self._traffic, self._traffic.now, self._traffic.fleet
        self._marks = fleet.roll.carry(self._marks, inf)
        due = _due(self._marks, fleet.motion, fleet.traits, traffic.dt, self._lag).tolist()
        names = *map(fleet.roll.ids.__getitem__, due), *fleet.rerouted, *now.steered, *now.statuses
        traffic.awake.update(map(traffic.tracks.__getitem__, fleet if now.closures else names))

    def _mark(self, track: Track) -> float:
        state, mark = track.state, inf
        if track.route is None:
            return -inf
        if (track.traversals or track.entrance) and self._traffic.setup.sublane:  # its place across the road counts
            return -inf
        if track.entrance and state.lane.edge.two_way:
            return -inf
        for way in track.traversals:
            at, opens = way.position, way.changes[0].start if way.changes else inf
            if way.heeded or at < way.vehicle.free_until or at > opens - _EARLY:
                return -inf
            ahead = (k for k in (0.0, way.exit, way.pushed, opens, way.vehicle.path.end) if k > at - _EARLY)
            mark = min(mark, min(ahead) - at + state.position)
        return mark


@compiled
def _due(marks: Floats, motion: Floats, traits: Floats, dt: float, lag: float) -> Ints:
    """The stopping point is as `Entrance.due` takes it."""
    rows, count = np.empty(len(marks), np.int64), 0
    for row in range(len(marks)):
        position, speed = motion[POSITION, row], motion[SPEED, row] + traits[row, ACCEL] * dt
        stop = position + speed * (2 * dt + lag + speed / (2 * traits[row, DECEL]))
        if position >= marks[row, 0] or stop >= marks[row, 1]:
            rows[count], count = row, count + 1
    return rows[:count]
