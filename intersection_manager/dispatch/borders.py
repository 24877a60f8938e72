"""Watches the vehicles that SUMO drives: who comes to a gate, and how much room they leave on each exit."""

from collections.abc import Container
from heapq import heappop, heappush
from itertools import count
from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.dispatch.area import PAST_GATE, Area
from intersection_manager.interlocking.state import Clock
from intersection_manager.kinematics import stopping_speed
from intersection_manager.roads.network import Edge, Lane, predecessors
from intersection_manager.seam import Observation
from intersection_manager.seam.fleet import ACCEL, DECEL, LENGTH, MIN_GAP, POSITION, SPEED
from intersection_manager.seam.states import VehicleState

# For each vehicle, as positions on its lane: from where to where it is in the area, and by where it must be able to
# stop. That is `_KNOWN` once its route has been looked at. `_QUEUE` is the exit on whose lane it is, or -1, and
# `_HALT` is its scheduled stop there.
_GATE, _EXIT, _LINE, _KNOWN, _QUEUE, _HALT = range(6)
_STANDING = 0.1  # m/s
_FAR = 2000.0  # m beyond which nobody has to brake for a gate


class Borders:
    def __init__(self, area: Area, clock: Clock) -> None:
        self._area = area
        self._clock = clock
        self._marks: Floats = np.zeros((0, 6))  # by row of the fleet
        self._ways = _ways_to_lines(area)
        exits = {
            lane: stretch
            for edge, stretches in area.stretches.items()
            for stretch in stretches
            if stretch.exit < inf
            for lane in edge.lanes
        }
        self._exits = {lane: index for index, lane in enumerate(exits)}
        self._spans: Floats = np.array([(each.exit, each.storage) for each in exits.values()]).reshape(-1, 2)

    @property
    def exits(self) -> int:
        return len(self._exits)

    def exit_of(self, lane: Lane) -> int:
        """Return the index of a lane's room, or -1 if it is no exit."""
        return self._exits.get(lane, -1)

    def follow(self, now: Observation) -> None:
        self._marks = now.vehicles.roll.carry(self._marks, 0.0)
        for state in (*now.entered, *map(now.vehicles.__getitem__, now.vehicles.rerouted)):
            self.mark(now, state)

    def mark(self, now: Observation, state: VehicleState) -> None:
        """Call it when a vehicle has been handed back."""
        lane = state.lane
        stretch = self._area.stretch(lane.edge, state.position)
        bounds = (stretch.gate, stretch.exit, stretch.line) if stretch else (inf, inf, self._ways.get(lane, inf))
        stop = now.sensors.next_stop(state.id) if lane in self._exits else None
        halt = stop.position if stop and stop.lane is lane else inf
        self._marks[now.vehicles.rows[state.id]] = *bounds, bool(stretch), self.exit_of(lane), halt

    def within(self, now: Observation, driven: Container[str]) -> list[VehicleState]:
        """Return those who are in the area, and are not `driven` yet. On each road, the foremost is first."""
        positions = now.vehicles.motion[POSITION]
        rows = ((self._marks[:, _GATE] <= positions) & (positions < self._marks[:, _EXIT])).nonzero()[0].tolist()
        found = [now.vehicles[name] for name in map(now.vehicles.roll.ids.__getitem__, rows) if name not in driven]
        return sorted(found, key=lambda state: (state.lane.link is None, -state.position))

    def taken(self, row: int) -> None:
        """Call it when the interlocking drives a vehicle."""
        self._marks[row, _GATE] = self._marks[row, _LINE] = inf

    def speeds(self, now: Observation) -> Floats:
        """Return by row the next speed from which each can stop by the line of its gate, or inf if any will do."""
        fleet = now.vehicles
        speeds = _approach_speeds(fleet.motion, fleet.traits, self._marks, self._clock)
        unknown = ((speeds < inf) & (self._marks[:, _KNOWN] == 0)).nonzero()[0].tolist()
        for row in unknown:
            self._marks[row, _LINE] = self._line_of(fleet[fleet.roll.ids[row]], now)
            self._marks[row, _KNOWN] = True
        return _approach_speeds(fleet.motion, fleet.traits, self._marks, self._clock) if unknown else speeds

    def rooms(self, now: Observation) -> Floats:
        """Return the room on each exit, if all who are on it had to queue at its end."""
        fleet = now.vehicles
        foremost_first = np.argsort(-fleet.motion[POSITION])
        return _rooms(fleet.motion, fleet.traits, self._marks, self._spans, foremost_first)

    def _line_of(self, state: VehicleState, now: Observation) -> float:
        lane = state.lane
        route = now.sensors.route(state.id)
        way = lane.length
        if lane.link:
            way += sum(each.length for each in lane.link.via[lane.link.via.index(lane) + 1 :])
        for index, edge in enumerate(route[1:]):
            way += 0.0 if lane.link and not index else _across(route[index], edge)
            if stretch := self._area.stretch(edge, -inf):
                return way + max(stretch.line, PAST_GATE)
            way += edge.length
        return inf


def _across(before: Edge, after: Edge) -> float:
    return min((link.length for lane in before.lanes for link in lane.links if link.target.edge is after), default=0.0)


def _ways_to_lines(area: Area) -> dict[Lane, float]:
    """Return the least way from the start of each lane to the line of a gate, for one who may change lanes."""
    order = count()
    frontier = [
        (stretches[0].line, next(order), lane)
        for edge, stretches in area.stretches.items()
        if stretches[0].gate > -inf
        for lane in edge.lanes
    ]
    frontier.sort()
    ways: dict[Lane, float] = {}
    while frontier:
        way, _, lane = heappop(frontier)
        if lane not in ways and way < _FAR + lane.length:
            ways[lane] = way
            for earlier in (each for before in predecessors(lane) for each in before.edge.lanes):
                heappush(frontier, (way + earlier.length, next(order), earlier))
    return ways


@compiled
def _approach_speeds(motion: Floats, traits: Floats, marks: Floats, clock: Clock) -> Floats:
    speeds = np.full(len(marks), inf)
    for row in range(len(marks)):
        speed = motion[SPEED, row]
        decel = traits[row, DECEL]
        most = stopping_speed(marks[row, _LINE] - motion[POSITION, row], speed, decel, clock.dt, clock.euler)
        if most < speed + traits[row, ACCEL] * clock.dt:
            speeds[row] = max(most, speed - decel * clock.dt, 0.0)
    return speeds


@compiled
def _rooms(motion: Floats, traits: Floats, marks: Floats, spans: Floats, foremost_first: Ints) -> Floats:
    """One who stands may stay there. One who can no longer stop on the lane takes none of its room."""
    tails = spans[:, 1].copy()
    for row in foremost_first:
        queue = int(marks[row, _QUEUE])
        position = motion[POSITION, row]
        speed = motion[SPEED, row]
        if queue >= 0 and spans[queue, 0] <= position <= spans[queue, 1] - speed**2 / (2 * traits[row, DECEL]):
            halt = marks[row, _HALT] if position <= marks[row, _HALT] else inf
            front = min(tails[queue], position if speed < _STANDING else halt)
            tails[queue] = front - traits[row, LENGTH] - traits[row, MIN_GAP]
    return tails - spans[:, 0]
