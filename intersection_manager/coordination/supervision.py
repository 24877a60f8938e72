"""The last word. Everything else only wishes; the commands made here go to the simulator unchanged."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from types import MappingProxyType

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.control.board import CELL
from intersection_manager.control.joining import offer
from intersection_manager.coordination.driving import Driving
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.roster import NUMBER, ROW, SLOT
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Lane, Signal
from intersection_manager.roads.regions import Region
from intersection_manager.safety import obstacles
from intersection_manager.safety.humans import Guarded
from intersection_manager.seam import Commands
from intersection_manager.seam.drives import COMMANDED, Drive
from intersection_manager.seam.states import VehicleState

_UNBOUND = 1e3  # m/s that count as the command of a vehicle which takes none


@dataclass
class Wishes:
    """What the plans and rules ask for in one step."""

    speeds: Floats | None = None  # by cell of the board, instead of the plans' own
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
        self._driving = Driving(traffic)

    def commands(self, wishes: Wishes) -> Commands:
        """Grant each wish as far as it is safe. A vehicle is released only when no region's order holds it."""
        traffic, board, roster, hard = self._traffic, self._traffic.board, self._traffic.roster, dict[Track, float]()
        wanted = board.wanted() if wishes.speeds is None else wishes.speeds
        for region in traffic.busy() if traffic.setup.mix.mixed else ():
            if 0 < len(traffic.members[region]) < len(traffic.schedules[region].order):
                self._fit(region, wanted, hard)
        safe, standing = board.supervised(wanted, [traffic.schedules[region].number for region in wishes.alarms])
        speeds = _least(safe, board.table, roster.members, len(traffic.fleet.rows))
        for track, speed in hard.items():
            row = traffic.fleet.rows[track.id]
            speeds[row] = min(speeds[row], speed)
        alarmed = {*hard, *(track for region in wishes.alarms for track, _ in traffic.members[region].values())}
        drives = self._driving.drives(speeds, wishes.caps, alarmed, traffic.awake)
        unbound = {name: Drive(_UNBOUND) for name, steering in traffic.now.steered.items() if steering.unbound}
        sent = drives.amended(unbound) if unbound else drives
        _note(safe, board.table, roster.members, sent.manners, sent.speeds)  # no region must take one for a fault
        board.advance(safe)
        walkers = (traffic.numbered[number].vehicles[slot].id.removeprefix("person ") for number, slot in standing)
        held = *wishes.held, *(name for name in walkers if name not in wishes.excused)
        changes = {name: lane for name, lane in wishes.lane_changes.items() if self._may_change(name, lane)}
        self.last = Commands(
            drives=drives,
            lane_changes=MappingProxyType(changes),
            offsets=MappingProxyType(self.offsets(changes)),
            depart_speeds=MappingProxyType(wishes.depart_speeds),
            postponed=tuple(wishes.postponed),
            held=held,
            lights=MappingProxyType(wishes.lights),
        )
        return self.last

    def offsets(self, changes: Iterable[str]) -> dict[str, float]:
        ways = ((name, way) for name in changes for way in self._traffic.tracks[name].traversals if way.shifting)
        return {name: way.lateral.aim for name, way in ways if way.lateral}

    def evade(self, region: Region) -> Guarded:
        """Return what the human drivers ask of a region's vehicles, and count those who have to evade one."""
        traffic, schedule = self._traffic, self._traffic.schedules[region]
        found = schedule.guard()
        for place in np.flatnonzero(found.culprits >= 0).tolist() if found.troubled else ():
            name, culprit = (schedule.vehicles[int(k[place])].id for k in (schedule.order, found.culprits))
            traffic.offences.evaded(name, culprit, traffic.now.time, found.ignored[place])
        return found

    def _fit(self, region: Region, wanted: Floats, hard: dict[Track, float]) -> None:
        """Fit `wanted` to the human drivers, and put into `hard` the speeds of those who brake beyond their `decel`."""
        found, schedule, members = self.evade(region), self._traffic.schedules[region], self._traffic.members[region]
        cells = schedule.cells
        if not found.troubled:
            wanted[cells] = np.minimum(wanted[cells], found.caps)
            return
        wanted[cells] = np.minimum(np.where(found.hurries, inf, wanted[cells]), found.caps)
        for slot, cap in zip(schedule.order[found.brakes].tolist(), found.caps[found.brakes].tolist(), strict=True):
            if slot in members:
                hard[members[slot][0]] = min(cap, hard.get(members[slot][0], inf))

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
        """Say whether a lane change is in its window, and nobody outside those regions' orders is too close beside.

        Nor may it land so close to anyone that the simulator would see a collision.
        """
        tracks, sensors, setup = self._traffic.tracks, self._traffic.now.sensors, self._traffic.setup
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
                overlaps = gap + (state if ahead else beside.state).type.min_gap * (1 - setup.crash_gap) < 0
                overlaps &= beside.state.lane.edge is lane.edge and not setup.gradual
                if overlaps or not any(each.region in covering for each in beside.traversals):
                    return False
        return bool(covering)


@compiled
def _least(safe: Floats, table: Ints, members: Ints, rows: int) -> Floats:
    """Return by row of the fleet the lowest speed that any of a vehicle's regions finds safe."""
    speeds = np.full(rows, inf)
    for place in range(len(members)):
        row, cell = members[place, ROW], table[members[place, NUMBER], CELL] + members[place, SLOT]
        speeds[row] = min(speeds[row], safe[cell])
    return speeds


@compiled
def _note(safe: Floats, table: Ints, members: Ints, manners: Ints, sent: Floats) -> None:
    """Write into `safe` the speeds that were `sent`, which may be lower."""
    for place in range(len(members)):
        if manners[members[place, ROW]] & COMMANDED:
            safe[table[members[place, NUMBER], CELL] + members[place, SLOT]] = sent[members[place, ROW]]


def body(state: VehicleState, ahead: float = 0.0, slot: int = -1) -> obstacles.Obstacle:
    size = state.type.footprint
    return obstacles.vehicle(state.place, state.angle, size.length, size.width, ahead, slot)
