"""Turns the safe speeds of a fleet into its drives. Any speed from there down to full braking is safe too."""

from collections.abc import Collection, Iterable, Mapping
from math import inf
from operator import attrgetter

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.coordination.following import Following
from intersection_manager.coordination.lateral import move_time
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.seam.drives import ALARMED, BLIND, COMMANDED, DRIVEN, IN_CHARGE, KEEPS_LANE, Drives
from intersection_manager.seam.states import VehicleState

_SHORT = 0.2  # m before the end of its window by which a gradual change is to be over
_QUEUED = 7.0  # m/s below which a vehicle on an approach keeps its place across the road even before it joins
_NEARING = 100.0  # m before a region from which a vehicle keeps off lanes that oncoming traffic shares
_SLOWER = 1e-3  # m/s of rounding
_HELD = DRIVEN | KEEPS_LANE


class Driving:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._alarmed = traffic, frozenset[Track]()
        self._manners: Ints = np.zeros(0, np.int64)  # by row; each stays as it is while its vehicle is not awake
        self._following = Following(traffic)

    def drives(
        self, speeds: Floats, caps: Mapping[str, float], alarmed: Collection[Track], awake: Iterable[Track]
    ) -> Drives:
        """Lower `speeds`, which has one for each row, to the caps. Those `alarmed` may brake beyond their `decel`."""
        traffic, fleet, caps = self._traffic, self._traffic.fleet, dict(caps)
        self._manners = manners = fleet.roll.carry(self._manners, 0).copy()
        changed = {*awake, *alarmed, *filter(attrgetter("traffic"), self._alarmed)}
        for track in changed:
            row = fleet.rows[track.id]
            if track.traversals:
                if traffic.setup.gradual:
                    speeds[row] = self._shift(track, speeds.item(row), caps)
                manners[row] = self._manner(track, speeds.item(row), manners.item(row), track in alarmed)
            else:
                manners[row] = _HELD * bool(track.entrance and self.keeps_lane(track.state, track.entrance))
        following, late = self._following.limit(changed, manners, speeds, caps)
        for track, speed in late.items():
            manners[fleet.rows[track.id]] |= ALARMED
            caps[track.id] = speed
        alarmed = self._alarmed = frozenset([*alarmed, *late])
        for name, cap in caps.items():
            state, row = fleet[name], fleet.rows[name]
            least = 0.0 if manners.item(row) & ALARMED else max(state.speed - state.type.max_decel * traffic.dt, 0.0)
            speeds[row] = min(speeds.item(row), max(cap, least))
        for track in alarmed:
            state, row = track.state, fleet.rows[track.id]
            if manners[row] & COMMANDED and speeds[row] < state.speed - state.type.max_decel * traffic.dt - _SLOWER:
                cause = "had to brake harder than its decel for one beyond the promise"
                traffic.causes.note(state.id, traffic.now.time, cause)
        return Drives(fleet.roll, manners, speeds, following)

    def keeps_lane(self, state: VehicleState, entrance: Entrance) -> bool:
        """Say whether a driver who has yet to join might move to where no priority could part it from others.

        That is a lane that oncoming traffic shares, or, after a swerve in a queue, askew beside the next sublane.
        """
        edge = state.lane.edge
        if edge.two_way and not state.lane.two_way and entrance.position - state.position < _NEARING:
            return True
        return bool(self._traffic.setup.sublane) and state.speed < _QUEUED and entrance.lane.edge is edge

    def _shift(self, track: Track, speed: float, caps: dict[str, float]) -> float:
        """Leave a gradual lane change the time that it needs."""
        state, setup = track.state, self._traffic.setup
        for way in (way for way in track.traversals if way.shifting):
            time = move_time(state.type, way.aside(state), setup, moving=state.side.drift != 0)
            cap = min(caps.get(track.id, inf), max(way.changes[0].end - _SHORT - way.position, 0.0) / time)
            caps[track.id], speed = cap, min(speed, max(cap, state.speed - state.type.max_decel * setup.dt))
        return speed

    def _manner(self, track: Track, speed: float, before: int, alarm: bool) -> int:
        state, ways, manner = track.state, track.traversals, _HELD | COMMANDED | ALARMED * alarm
        if ways[0].position < ways[0].vehicle.free_until and len(ways) == 1:  # in a junction that is not ours
            fastest = state.speed + state.type.max_accel * self._traffic.dt
            fastest = min(fastest, self._traffic.now.sensors.allowed_speed(track.id))
            if speed >= fastest - 1e-6 and not before & (IN_CHARGE | ALARMED):
                return _HELD
        for way in ways:
            position = way.position
            manner |= IN_CHARGE * (0 <= position <= way.exit) | BLIND * (position < way.pushed)
        return manner
