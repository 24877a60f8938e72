"""The vehicles' end of the radio. Each knows its own state, its newest command, and what its own sensors see.

One without a command for the region ahead stays able to stop before its first conflict there.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from math import cos, inf, radians, sin

import numpy as np

from intersection_manager.control.tracking import judge
from intersection_manager.coordination.departures import Departures, stoppable_speed
from intersection_manager.coordination.driving import Driving
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.lane_keeping import on_course, wish_lane_change
from intersection_manager.coordination.radio.messages import Command, Farewell, Itinerary, Piece, Report
from intersection_manager.coordination.supervision import Supervisor, Wishes
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.kinematics import approach_speed
from intersection_manager.roads.regions import Layout
from intersection_manager.safety.conflicts import STOP_LINE
from intersection_manager.safety.onboard import follow
from intersection_manager.seam import Commands, Observation, Reception, Setup, Status
from intersection_manager.seam.drives import COMMANDED, Drive
from intersection_manager.seam.states import VehicleState

_RADAR = 10.0  # m within which a leader is reported at least
_SWING = 0.5  # share of its length by which a body in a junction may reach back over an approach
_NUDGE = 0.2  # m/s more that a stalled vehicle tries for, which shows when it can go again
_BREACH = 2.0  # s for which a vehicle goes on reporting that it broke the promise's terms


class _Fleet(Traffic):
    """The true states, with the traversals that the vehicles have been told of. It writes no schedule."""

    def adopt(self, track: Track, traversal: Traversal) -> None:
        self._link(track, traversal)

    def leave(self, track: Track, traversal: Traversal) -> None:
        self._unlink(track, traversal)


@dataclass(slots=True)
class _Unit:
    """One vehicle's memory. `ways` are its own copies of the traversals in its `command`, by their origin."""

    life: int
    born: float  # commands up to this stamp were for another of its id
    itinerary: Itinerary
    command: Command | None = None
    origins: set[int] = field(default_factory=set)
    ways: dict[int, Traversal] = field(default_factory=dict)
    line: float = inf  # on its lane, the stop line of the next region for which it has no command
    status: Status = field(default_factory=lambda: Status(-inf))
    asked: float | None = None  # the speed that it last set
    stood: float = 0.0
    breached: float = -inf


class Onboard:
    """`slowed` counts those who departed more slowly, to be able to wait for their first command."""

    def __init__(self, setup: Setup, layout: Layout, manager: Traffic) -> None:
        """Of the `manager`, only the causes are written, which no decision reads."""
        self._noise, self._draw = setup.radio.noise, random.Random(f"{setup.seed} noise").uniform
        self._fleet = fleet = _Fleet(setup._replace(radio=Reception()), manager.board, manager.schedules)
        self._driving = Driving(fleet)
        self._entrances, self._numbers, fleet.causes = Entrances(fleet, layout), count(), manager.causes
        self._supervisor, self._departures = Supervisor(fleet, self._entrances), Departures(fleet, lambda _: inf)
        self._units, self._depart_speeds, self.slowed = dict[str, _Unit](), dict[str, float](), 0

    def reports(self, now: Observation) -> Iterator[Report | Farewell]:
        """Take in the true states, and yield what each automated vehicle sends."""
        fleet, sensors, self._depart_speeds = self._fleet, now.sensors, {}
        fleet.update(now)
        thorough = round(now.time / fleet.dt) % max(round(1 / fleet.dt), 1) == 0
        for name in (
            state.id for state in now.gone if self._units.pop(state.id, None) and state.id not in now.vehicles
        ):
            yield Farewell(name, now.time, sensors.exists(name))
        for name, track in fleet.tracks.items():
            if (state := track.state).type.human:
                continue
            if not (unit := self._units.get(name)):
                unit = self._units[name] = _Unit(next(self._numbers), now.time - fleet.dt / 2, self._itinerary(name))
            elif thorough or name in now.vehicles.rerouted or state.lane is not state.old_lane or name in now.retyped:
                unit.itinerary = self._itinerary(name)
            self._locate(track, unit)
            if name in now.inserted:
                self._depart(track, unit)
            yield self._report(track.state, unit)

    def drive(self, arrivals: Iterable[Command], roadside: Commands) -> Commands:
        """Let each vehicle follow the newest command that it has."""
        fleet, wishes = self._fleet, Wishes()
        for command in sorted(arrivals, key=lambda each: -each.stamp):
            unit = self._units.get(command.id)
            if unit and command.stamp > (unit.command.stamp if unit.command else unit.born):
                self._adopt(fleet.tracks[command.id], unit, command)
        for name, unit in self._units.items():
            for piece, way in _pieces(unit):
                if way.changes and piece.may_change and way.position < inf:
                    wish_lane_change(fleet, fleet.tracks[name].state, way, wishes)
        speeds, alarmed, waiting = np.full(len(fleet.fleet), inf), set[Track](), dict[str, Drive]()
        for name, unit in self._units.items():
            track = fleet.tracks[name]
            speeds[fleet.fleet.rows[name]] = speed = self._speed(track, unit, alarmed)
            if not track.traversals and speed < inf:
                keeps_lane = bool(track.entrance and self._driving.keeps_lane(track.state, track.entrance))
                waiting[name] = Drive(speed, keeps_lane=keeps_lane)
        drives = self._driving.drives(speeds, wishes.caps, alarmed, map(fleet.tracks.__getitem__, self._units))
        drives = drives.amended(waiting) if waiting else drives
        manners, speeds = drives.manners.tolist(), drives.speeds.tolist()
        for name, unit in self._units.items():
            unit.asked = speeds[row] if manners[row := fleet.fleet.rows[name]] & COMMANDED else None
        fleet.awake.clear()
        changes = {name: lane for name, lane in wishes.lane_changes.items() if self._supervisor.has_room(name, lane)}
        self._supervisor.last = roadside._replace(
            drives=drives, lane_changes=changes, offsets=self._supervisor.offsets(changes),
            depart_speeds=self._depart_speeds,
        )  # fmt: skip
        return self._supervisor.last

    def _itinerary(self, name: str) -> Itinerary:
        sensors = self._fleet.now.sensors
        way = sensors.route(name), sensors.forks(name), sensors.next_stop(name)
        return Itinerary(*way, sensors.vehicle_type(name), sensors.label(name))

    def _locate(self, track: Track, unit: _Unit) -> None:
        """Follow a vehicle along its traversals, and find the next region for which it has none."""
        fleet, state = self._fleet, track.state
        for way in track.traversals:
            on_course(fleet, track, way, thorough=False)  # if it is not, the manager sends another
            beyond = way.position == inf and state.lane.edge not in way.region.ground
            if way.vehicle.path.end <= way.position < inf or beyond:
                fleet.leave(track, way)
                unit.ways = {origin: each for origin, each in unit.ways.items() if each is not way}
        if track.route != state.route or state.lane is not state.old_lane:
            track.route, track.entrance = state.route, self._entrances.ahead(track)
            unit.line = self._entrances.line(track.entrance, state) - STOP_LINE if track.entrance else inf

    def _room(self, state: VehicleState, unit: _Unit) -> float:
        """Return how far a vehicle may go without a command. Those who turn in the junction swing over its line."""
        return unit.line - _SWING * self._fleet.longest - state.position

    def _depart(self, track: Track, unit: _Unit) -> None:
        state = track.state
        if track.entrance and track.entrance.due(state, self._fleet.dt):
            most = stoppable_speed(self._room(state, unit), state.speed, state.type.max_decel, self._fleet.dt)
            speed = min(self._departures.bearable(state, []), most)
            if speed < state.speed:
                self._fleet.slow(state.id, speed)
                self._depart_speeds[state.id] = speed
                self.slowed += 1

    def _report(self, state: VehicleState, unit: _Unit) -> Report:
        fleet, name, status = self._fleet, state.id, unit.status
        now, sensors, stalled, breach = fleet.now.time, fleet.now.sensors, False, 0
        if unit.asked is not None:
            most = state.type.max_decel * fleet.dt
            unbound = name in fleet.now.steered and fleet.now.steered[name].unbound
            asked = inf if unbound else unit.asked
            stalled, unit.stood, breach = judge(
                state.old_speed, state.speed, asked, most, status.stalled, unit.stood, fleet.dt
            )
        unit.breached = now if breach else unit.breached
        breach |= status.breach * (now < unit.breached + _BREACH)
        unit.status = Status(now, status.stamp, status.unkept, stalled, breach)
        off, leader = 0.0, sensors.leader(name, _RADAR)
        if self._noise:
            position = min(max(state.position + self._draw(-self._noise, self._noise), 0.0), state.lane.length)
            off, (x, y, z), heading = position - state.position, state.place, radians(state.angle)
            speed = state.speed + self._draw(-1, 1) * min(self._noise, state.speed)
            place = x + off * sin(heading), y + off * cos(heading), z
            state = state._replace(position=position, speed=speed, place=place, old_speed=speed)
            leader = leader and (leader[0], leader[1] - off)
        read = sensors.mileage(name) + off, sensors.allowed_speed(name), sensors.at_stop(name)
        return Report(unit.life, state, unit.status, unit.itinerary, *read, leader)

    def _adopt(self, track: Track, unit: _Unit, command: Command) -> None:
        fleet, origins, unit.command = self._fleet, {piece.origin for piece in command.pieces}, command
        if origins == unit.origins:
            return
        for origin in unit.ways.keys() - origins:
            fleet.leave(track, unit.ways.pop(origin))
        for piece in (each for each in command.pieces if each.origin not in unit.origins):
            way = unit.ways[piece.origin] = piece.way.copy()
            way.slot = piece.origin
            fleet.adopt(track, way)
        unit.origins, track.route = origins, None
        self._locate(track, unit)

    def _speed(self, track: Track, unit: _Unit, alarmed: set[Track]) -> float:
        """Return a safe speed, or inf where its driver's own is. It joins the `alarmed` if it must brake hard."""
        fleet, state, dt, euler = self._fleet, track.state, self._fleet.dt, self._fleet.setup.euler
        decel, fastest, unkept, alarm = state.type.max_decel, state.speed + state.type.max_accel * dt, set[str](), False
        slowest = max(state.speed - decel * dt, 0.0)
        speed = max(approach_speed(self._room(state, unit), state.speed, 0.0, decel, dt, euler), slowest)
        if not (unit.command and unit.ways):
            unit.status = unit.status._replace(stamp=-inf, unkept=frozenset())
            return speed if speed < min(fastest, fleet.now.sensors.allowed_speed(state.id)) else inf
        age, stalled = round((fleet.now.time - unit.command.stamp) / dt), unit.status.stalled
        for piece, way in _pieces(unit):
            if way.position == inf:  # it is off its path
                speed = slowest
                continue
            scene, own = piece.scene, (way.position, state.speed, piece.hurries or stalled)
            safe, broken = follow(*scene[1:], piece.place, piece.plan, piece.bounds, age, *own, dt, euler)
            speed = min(speed, safe, state.speed + _NUDGE if stalled else inf)
            if broken.any():
                unkept.update(scene.names[leader] for leader in piece.bounds[broken, 0].tolist())
                alarm |= piece.alarm
        unit.status = unit.status._replace(stamp=unit.command.stamp, unkept=frozenset(unkept))
        alarmed.update([track] * alarm)
        return max(state.speed - state.type.emergency_decel * dt, 0.0) if alarm else speed


def _pieces(unit: _Unit) -> list[tuple[Piece, Traversal]]:
    pieces = unit.command.pieces if unit.command else ()
    return [(piece, unit.ways[piece.origin]) for piece in pieces if piece.origin in unit.ways]
