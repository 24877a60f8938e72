"""The last word. Everything else only wishes; the commands made here go to the simulator unchanged."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from types import MappingProxyType

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.control.joining import offer
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.lateral import move_time
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Lane, Signal
from intersection_manager.roads.regions import Region
from intersection_manager.safety import obstacles
from intersection_manager.safety.humans import Guarded
from intersection_manager.seam import Commands, Drive, VehicleState

_SHORT = 0.2  # m before the end of its window by which a gradual change is to be over
_EAGER = 0.3  # share by which a wary follower brakes harder than its model asks
_QUEUED = 7.0  # m/s below which a vehicle on an approach keeps its place across the road even before it joins
_NEARING = 100.0  # m before a region from which a vehicle keeps off lanes that oncoming traffic shares
_UNBOUND = 1e3  # m/s that count as the command of a vehicle which takes none
_SLOWER = 1e-3  # m/s below their pace at which someone on foot must stand, since they have no speed between


@dataclass
class Wishes:
    """What the plans and rules ask for in one step."""

    speeds: dict[Region, Floats] = field(default_factory=dict)  # in each schedule's order
    alarms: set[Region] = field(default_factory=set)
    caps: dict[str, float] = field(default_factory=dict)
    lane_changes: dict[str, Lane] = field(default_factory=dict)
    held: list[str] = field(default_factory=list)
    excused: set[str] = field(default_factory=set)  # people who may walk out of turn, guarded as obstacles alone
    depart_speeds: dict[str, float] = field(default_factory=dict)
    postponed: list[str] = field(default_factory=list)
    lights: dict[Signal, str] = field(default_factory=dict)


class Supervisor:
    def __init__(self, traffic: Traffic, entrances: Entrances) -> None:
        self._traffic, self._entrances, self.last = traffic, entrances, Commands()

    def commands(self, wishes: Wishes) -> Commands:
        """Grant each wish as far as it is safe. A vehicle is released only when no region's order holds it."""
        traffic, held, granted = self._traffic, list(wishes.held), []
        drives: dict[str, Drive] = {}
        alarmed = {track for region in wishes.alarms for track, _ in traffic.members[region].values()}
        for region, wanted in wishes.speeds.items():
            schedule, members, names = traffic.schedules[region], traffic.members[region], list[str | None]()
            hard = self._fit(region, wanted) if len(members) < len(wanted) and traffic.setup.mix.mixed else {}
            speeds = schedule.supervised(wanted, region in wishes.alarms).tolist()
            granted.append((schedule, names, speeds))
            for slot, speed in zip(schedule.order.tolist(), speeds, strict=True):
                track = members[slot][0] if slot in members else None
                names.append(name := track.state.id if track else None)
                if track and name:
                    if (other := drives.get(name)) and other.speed is not None:  # it is in two regions
                        speed = min(speed, other.speed)
                    alarm = track in alarmed or slot in hard or bool(other and other.emergency)
                    drives[name] = self.drive(track, min(hard.get(slot, inf), speed), wishes.caps.get(name, inf), alarm)
                elif schedule.vehicles[slot].walks and speed < schedule.vehicles[slot].max_speed - _SLOWER:
                    held += {schedule.vehicles[slot].id.removeprefix("person ")} - wishes.excused
        for track in traffic.tracks.values():
            if track.entrance and not track.traversals and self.keeps_lane(track.state, track.entrance):
                drives[track.state.id] = Drive(None)
        unbound = {name for name, steering in traffic.now.steered.items() if steering.unbound}
        for schedule, names, speeds in granted:  # no region must take a lower speed for a fault
            sent = [_UNBOUND if name in unbound else drives[name].speed if name else None for name in names]
            schedule.advance([own if speed is None else speed for speed, own in zip(sent, speeds, strict=True)])
        changes = {name: lane for name, lane in wishes.lane_changes.items() if self._may_change(name, lane)}
        self.last = Commands(
            MappingProxyType(drives), MappingProxyType(changes), MappingProxyType(self.offsets(changes)),
            MappingProxyType(wishes.depart_speeds), tuple(wishes.postponed), tuple(held),
            MappingProxyType(wishes.lights),
        )  # fmt: skip
        return self.last

    def offsets(self, changes: Iterable[str]) -> dict[str, float]:
        ways = ((name, way) for name in changes for way in self._traffic.tracks[name].traversals if way.shifting)
        return {name: way.lateral.aim for name, way in ways if way.lateral}

    def evade(self, region: Region) -> Guarded:
        """Return what the human drivers ask of a region's vehicles, and count those who have to evade one."""
        traffic, schedule = self._traffic, self._traffic.schedules[region]
        found = schedule.guard()
        for place in np.flatnonzero(found.culprits >= 0).tolist():
            name, culprit = (schedule.vehicles[int(k[place])].id for k in (schedule.order, found.culprits))
            traffic.offences.evaded(name, culprit, traffic.now.time, found.ignored[place])
        return found

    def _fit(self, region: Region, wanted: Floats) -> dict[int, float]:
        """Fit `wanted` to the human drivers. Return by slot the speeds of those who must brake beyond their `decel`."""
        found, order = self.evade(region), self._traffic.schedules[region].order
        np.minimum(np.where(found.hurries, inf, wanted), found.caps, out=wanted)
        return dict(zip(order[found.brakes].tolist(), found.caps[found.brakes].tolist(), strict=True))

    def keeps_lane(self, state: VehicleState, entrance: Entrance) -> bool:
        """Say whether a driver who has yet to join might move to where no priority could part it from others.

        That is a lane that oncoming traffic shares, or, after a swerve in a queue, askew beside the next sublane.
        """
        edge = state.lane.edge
        if edge.two_way and not state.lane.two_way and entrance.position - state.position < _NEARING:
            return True
        return bool(self._traffic.setup.sublane) and state.speed < _QUEUED and entrance.lane.edge is edge

    def drive(self, track: Track, speed: float, cap: float, alarm: bool) -> Drive:
        """Lower a safe speed to its caps. Any speed from there down to full braking is safe too."""
        traffic, state, ways, following = self._traffic, track.state, track.traversals, inf
        name, sensors, in_charge, blind = state.id, traffic.now.sensors, False, False
        for way in (way for way in ways if way.shifting) if traffic.setup.gradual else ():
            time = move_time(state.type, way.aside(state), traffic.setup, moving=state.side.drift != 0)
            cap = min(cap, max(way.changes[0].end - _SHORT - way.position, 0.0) / time)
            speed = min(speed, max(cap, state.speed - state.type.max_decel * traffic.dt))
        if ways[0].position < ways[0].vehicle.free_until and len(ways) == 1:  # in a junction that is not ours
            before, fastest = self.last.drives.get(name), state.speed + state.type.max_accel * traffic.dt
            plain = not (before and (before.right_of_way or before.emergency))
            if plain and speed >= min(fastest, sensors.allowed_speed(name)) - 1e-6:
                return Drive(None)
        found = sensors.leader(name, 0.0) if state.speed else None
        leader = traffic.tracks.get(found[0]) if found else None
        for way in ways:
            in_charge, blind = in_charge or 0 <= way.position <= way.exit, blind or way.position < way.pushed
            # SUMO also names vehicles on crossing lanes as leaders; priorities cover those.
            if found and leader and (leader.state.lane in way.origins or leader.state.lane is state.lane):
                following, found = sensors.follow_speed(name, state.speed, leader.state, found[1]), None
        if state.type.wary and following < state.speed:  # such a model asks for more in each step that it is late
            cap = min(cap, following - _EAGER * (state.speed - following))
        elif leader and not leader.traversals:  # so does any model behind a driver who brakes hard
            cap = min(cap, following - max(state.speed - following - state.type.max_decel * traffic.dt / 2, 0.0))
        if cap < speed or following < speed:
            least = 0.0 if alarm else max(state.speed - state.type.max_decel * traffic.dt, 0.0)
            speed = min(speed, max(min(cap, following), least))
        if alarm and speed < state.speed - state.type.max_decel * traffic.dt - _SLOWER:
            traffic.causes.note(name, traffic.now.time, "had to brake harder than its decel for one beyond the promise")
        return tuple.__new__(Drive, (speed, in_charge, alarm, following, True, blind))  # its constructor is slow

    def _may_change(self, name: str, lane: Lane) -> bool:
        begun = self._traffic.tracks[name].state.side.drift
        return bool(begun or self.is_cleared(name, lane)) and self.has_room(name, lane)

    def is_cleared(self, name: str, lane: Lane, planned: Traversal | None = None) -> bool:
        """Say whether those whom a lane change awaits have passed, and it is safe in a region that is being left."""
        sensors, track = self._traffic.now.sensors, self._traffic.tracks[name]
        state, traversals = track.state, track.traversals
        for way in (way for way in traversals if way.awaits):
            way.awaits = [each for each in self._traffic.schedules[way.region].clashes(way.slot) if each in way.awaits]
            if way.awaits:
                return False
        for old in (each for each in traversals if lane.edge in each.region.exits and lane.edge is state.lane.edge):
            if old is planned or old.may_change(state, lane, self._traffic.dt):
                continue
            if old.lateral and old.position < old.exit + min(state.type.footprint.length, lane.length - 1):
                return False
            entrance = Entrance(0.0, old.region, lane, tuple(sensors.route(name)))  # it would join that region anew
            new, schedule = self._entrances.traversal(state, entrance), self._traffic.schedules[old.region]
            if offer(schedule, new.vehicle, new.position, state.speed, instead=old.slot).unsafe:
                return False
        return True

    def has_room(self, name: str, lane: Lane) -> bool:
        """Say whether a lane change is in its window, and nobody outside those regions' orders is too close beside."""
        tracks, sensors = self._traffic.tracks, self._traffic.now.sensors
        state, traversals = tracks[name].state, tracks[name].traversals
        if self._traffic.changes(name) == "none":
            return False
        covering = {each.region for each in traversals if each.may_change(state, lane, self._traffic.dt)}
        if covering and state.side.drift:
            return True
        right = lane.index < state.lane.index
        for ahead in (False, True):
            for other, gap in sensors.neighbours(name, right=right, ahead=ahead, blocking=True):
                if not (beside := tracks.get(other)):
                    continue
                overlaps = gap + (state if ahead else beside.state).type.min_gap < 0
                overlaps &= beside.state.lane.edge is lane.edge and not self._traffic.setup.gradual
                if overlaps or not any(each.region in covering for each in beside.traversals):
                    return False
        return bool(covering)


def body(state: VehicleState, ahead: float = 0.0, slot: int = -1) -> obstacles.Obstacle:
    size = state.type.footprint
    return obstacles.vehicle(state.place, state.angle, size.length, size.width, ahead, slot)
