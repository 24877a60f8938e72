"""Turns the safe speeds of a fleet into its drives. Any speed from there down to full braking is safe too."""

from collections.abc import Collection, Iterable, Mapping
from itertools import compress
from math import inf

import numpy as np

from intersection_manager.compiled import Ints
from intersection_manager.coordination.lateral import move_time
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.roads.network import Lane
from intersection_manager.seam.drives import ALARMED, BLIND, COMMANDED, DRIVEN, IN_CHARGE, KEEPS_LANE, Drives
from intersection_manager.seam.fleet import POSITION, SPEED
from intersection_manager.seam.states import VehicleState

_SHORT = 0.2  # m before the end of its window by which a gradual change is to be over
_EAGER = 0.3  # share by which a wary follower brakes harder than its model asks
_CLOSER = 0.1  # m, beyond half its `min_gap`, that a vehicle may come closer before it brakes beyond its `decel`
_QUEUED = 7.0  # m/s below which a vehicle on an approach keeps its place across the road even before it joins
_NEARING = 100.0  # m before a region from which a vehicle keeps off lanes that oncoming traffic shares
_SLOWER = 1e-3  # m/s of rounding
_HELD = DRIVEN | KEEPS_LANE


class Driving:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._alarmed = traffic, frozenset[Track]()
        self._manners: Ints = np.zeros(0, np.int64)  # by row; each stays as it is while its vehicle is not awake
        self._others: list[Collection[Lane]] = []  # likewise, the lanes of its ways but the one that it is on

    def drives(
        self, speeds: list[float], caps: Mapping[str, float], alarmed: Collection[Track], awake: Iterable[Track]
    ) -> Drives:
        """Lower `speeds`, which has one for each row, to the caps. Those `alarmed` may brake beyond their `decel`."""
        traffic, fleet, caps = self._traffic, self._traffic.fleet, dict(caps)
        self._manners = manners = fleet.roll.carry(self._manners, 0).copy()
        self._others = list(fleet.roll.carried(self._others, ()))
        for track in {*awake, *alarmed, *(each for each in self._alarmed if each.traffic)}:
            row = fleet.rows[track.id]
            self._others[row] = {lane for way in track.traversals for lane in way.origins} - {track.state.lane}
            if track.traversals:
                speeds[row] = self._shift(track, speeds[row], caps) if traffic.setup.gradual else speeds[row]
                manners[row] = self._manner(track, speeds[row], manners.item(row), track in alarmed)
            else:
                manners[row] = _HELD * bool(track.entrance and self.keeps_lane(track.state, track.entrance))
        following, late = self._follow(speeds, caps)
        for track, speed in late.items():
            manners[fleet.rows[track.id]] |= ALARMED
            caps[track.id] = speed
        alarmed = self._alarmed = frozenset([*alarmed, *late])
        for name, cap in caps.items():
            state, row = fleet[name], fleet.rows[name]
            least = 0.0 if manners.item(row) & ALARMED else max(state.speed - state.type.max_decel * traffic.dt, 0.0)
            speeds[row] = min(speeds[row], max(cap, least))
        for state in (track.state for track in alarmed if manners[fleet.rows[track.id]] & COMMANDED):
            if speeds[fleet.rows[state.id]] < state.speed - state.type.max_decel * traffic.dt - _SLOWER:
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

    def _follow(self, speeds: list[float], caps: dict[str, float]) -> tuple[list[float], dict[Track, float]]:
        """Return by row what each one's own car-following model allows, and add to `caps` where that binds.

        A model may count on braking beyond its `decel`, and so hand over a vehicle that is too fast for the queue
        ahead. The second value holds the speeds with which those stay clear.
        """
        traffic, fleet, tracks = self._traffic, self._traffic.fleet, self._traffic.tracks
        ids, types, lanes, paces = fleet.columns.ids, fleet.columns.types, fleet.columns.lanes, fleet.columns.speeds
        following, others, moving = [inf] * len(ids), self._others, (self._manners & COMMANDED) * fleet.motion[SPEED]
        if not traffic.setup.sublane:  # the first on a lane has no leader, unless another lane of its ways is taken
            order = fleet.motion[POSITION].argsort().tolist()
            firsts = dict(zip(map(lanes.__getitem__, order), order, strict=True))
            free = map(set(firsts).isdisjoint, map(others.__getitem__, firsts.values()))
            moving.put(list(compress(firsts.values(), free)), 0)
        rows = moving.nonzero()[0].tolist()
        row_of, follow_speed = fleet.rows.get, traffic.now.sensors.follow_speed
        late = dict[Track, float]()
        for row, found in zip(rows, traffic.now.sensors.leaders(map(ids.__getitem__, rows)), strict=True):
            if not found or (ahead := row_of(found[0])) is None:
                continue
            name, lane, pace = ids[row], lanes[ahead], paces[row]
            if lane is not lanes[row] and lane not in others[row]:
                continue  # SUMO also names vehicles on crossing lanes as leaders; priorities cover those
            cap = following[row] = follow_speed(name, pace, found[1], paces[ahead], types[ahead].max_decel, found[0])
            if cap < pace and lane is lanes[row]:
                kind, room = types[row], found[1] + paces[ahead] ** 2 / (2 * types[ahead].max_decel) + _CLOSER
                if (needed := pace**2 / max(2 * room + kind.min_gap, _CLOSER)) > kind.max_decel:
                    late[tracks[name]] = pace - min(needed, max(kind.emergency_decel, kind.max_decel)) * traffic.dt
            if cap < pace and types[row].wary:  # such a model asks for more in each step that it is late
                cap -= _EAGER * (pace - cap)
            elif cap < pace and not tracks[found[0]].traversals:  # so does any model behind a driver who brakes hard
                cap -= max(pace - cap - types[row].max_decel * traffic.dt / 2, 0.0)
            if cap < speeds[row]:
                caps[name] = min(cap, caps.get(name, inf))
        return following, late
