"""Shows each schedule the obstacles around it, and stops the people whom its vehicles could not stop for."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from math import inf
from operator import attrgetter

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.obstacles.crossings import Crossings
from intersection_manager.coordination.obstacles.passages import Passages
from intersection_manager.coordination.obstacles.sidewalks import Sidewalks
from intersection_manager.coordination.roster import ROW
from intersection_manager.coordination.supervision import Wishes, body
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Edge, Lane, lanes_inside, path_of
from intersection_manager.roads.regions import Region
from intersection_manager.safety import obstacles
from intersection_manager.safety.obstacles import CROSSING, EXPECTED, IMPATIENT, INSISTING, PASSING, WAITING, Obstacle
from intersection_manager.seam import Spot
from intersection_manager.seam.fleet import LENGTH, POSITION, SPEED
from intersection_manager.seam.states import Place

_SLOW = 2.0  # m/s below which a vehicle is an obstacle; car-following and priorities cover the faster ones
_LEAP = 0.8  # m that SUMO may move someone sideways at once, where a path bends or two lanes meet
_SEAM = 0.5  # m from the end of a lane within which that may happen
_PACE, _REACTION = 1.1, 0.1  # m/s that anyone may walk at, and s at most that a stop takes beyond one step
_PATIENCE, _OUTRAGE = 10.0, 60.0  # s that someone is stopped before the next vehicles wait, and those in the junction
_ROAMS = 5.0  # s for which a vehicle beside the road is expected to go straight on
_NOTICE = 12.0  # s that a long vehicle which has not yet committed needs to turn a corner before someone sets out


class Surroundings:
    def __init__(self, traffic: Traffic, max_wait: float) -> None:
        self._traffic, self._max_wait, passages = traffic, max_wait, Passages(traffic)
        self._sidewalks, self.crossings = Sidewalks(traffic, passages), Crossings(traffic, passages, max_wait)
        self._stopped: dict[tuple[str, Lane], float] = {}  # how long someone has been stopped on their present lane
        self._places: dict[Spot, Place] = {}
        self._spans: Floats = np.empty((0, 2))  # by row, the positions on its lane between which any region's ground is
        self._ground = defaultdict[Edge, list[tuple[Region, float, float]]](list)
        for region in traffic.schedules:
            ends = {end: None for edge in region.ground for end in (edge.start, edge.end)}
            for edge, span in ({lane.edge: (0.0, inf) for lane in lanes_inside(list(ends))} | region.ground).items():
                self._ground[edge].append((region, *span))

    def heed(self, wishes: Wishes, held: Collection[str], slots: Mapping[tuple[Region, Track], int]) -> None:
        """Make vehicles wait for what is in their way, and people for vehicles. `held` stood in the last step.

        `slots` are those of the human drivers.
        """
        traffic, now, others = self._traffic, self._traffic.now, self._others(slots)
        wary = list(filter(attrgetter("wary"), traffic.schedules.values()))
        if not (others or wary or now.people or self.crossings.turns or self._stopped):
            return
        self.crossings.update(held)
        people, stand, blocking = self._people(), list[str](), dict[str, int]()
        for schedule in sorted({*people, *others, *wary}, key=attrgetter("number")):
            group = people.get(schedule, {})
            found = schedule.heed([*group.values(), *others.get(schedule, ())], now.time + self._max_wait / 2)
            for name, (must_stand, due, how) in zip(group, found, strict=False):
                stand += [name] * must_stand
                blocking[name] = max(blocking.get(name, how), how)
                if due < inf:
                    self.crossings.hurry(name, due)
        self.crossings.excuse(blocking)
        before = self._stopped
        self._stopped = {k: time for k, time in before.items() if k[0] in now.people and now.people[k[0]].lane is k[1]}
        for key in ((name, now.people[name].lane) for name in stand):
            self._stopped[key] = before.get(key, 0.0) + traffic.dt
        wishes.held += stand

    def hold_at_kerbs(self, wishes: Wishes) -> None:
        """Stop those whose turn to cross has not come. Call it after planning."""
        if not self.crossings.turns:
            return
        wishes.excused = {name for name, turn in self.crossings.turns.items() if turn.excused}
        wishes.held += [name for name in self.crossings.waiting(self._sidewalks.exposed) if name not in wishes.excused]

    def meets(self, way: Traversal) -> float:
        """Return where a vehicle that is about to join could first meet someone."""
        schedule = self._traffic.schedules[way.region]
        group = self._people().get(schedule)
        return schedule.sweeps.reached(way.vehicle, way.position, inf, list(group.values())) if group else inf

    def claimed(self, region: Region, bodies: list[Obstacle], berth: float) -> bool:
        """Say whether any of `bodies` is on someone's passage, or within `berth` of where someone sets out."""
        schedule = self._traffic.schedules[region]
        for slot in (turn.slot for turn in self.crossings.turns.values() if turn.schedule is schedule):
            if schedule.sweeps.reached(schedule.vehicles[slot], schedule.cars["position"][slot], inf, bodies) < inf:
                return True
        soon = [obstacles.person(place, 0.0, 0.0, spot.lane.width) for spot, place in self._places.items()]
        return obstacles.touches(bodies, soon, berth)

    def _people(self) -> dict[Schedule, dict[str, Obstacle]]:
        dt, stopped, groups = self._traffic.dt, self._stopped, defaultdict[Schedule, dict[str, Obstacle]](dict)
        for name, walker in self._traffic.now.people.items():
            lane, turn = walker.lane, self.crossings.turns.get(name)
            schedules = self._sidewalks.near(lane, walker.position)
            if turn and turn.schedule not in schedules:
                schedules.append(turn.schedule)
            if not schedules:
                continue
            end = min(walker.position, lane.length - walker.position)
            bends = lane.edge.function == "walkingarea" or end < _SEAM + 2 * dt
            reach = max(walker.top_speed, _PACE) * (dt + min(dt, _REACTION)) + _LEAP * bends
            state = PASSING if turn is None else CROSSING if turn.covered else PASSING if turn.going else WAITING
            if state == PASSING:
                on_crossing = lane.edge.function == "crossing"
                stood, on_road = stopped.get((name, lane), 0), (turn and turn.started) or on_crossing
                insists = on_road or stood > (_PATIENCE if turn else _OUTRAGE)  # vehicles may be waiting for a turn
                state = INSISTING if insists else IMPATIENT if stood > _PATIENCE else PASSING
            state = INSISTING if turn and turn.excused else state
            for schedule in schedules:
                rest = reach, turn.slot if turn and turn.schedule is schedule else -1, state, 0.0
                size = walker.length, walker.width
                groups[schedule][name] = obstacles.person(walker.place, walker.angle, *size, *rest)
        return groups

    def _others(self, slots: Mapping[tuple[Region, Track], int]) -> dict[Schedule, list[Obstacle]]:
        """Return the people about to set out, the slow vehicles that are stalled or in no order, and the strays."""
        traffic, now, found = self._traffic, self._traffic.now, defaultdict(list)
        due = now.sensors.newcomers(_NOTICE) if self._sidewalks.exist else ()
        known, self._places = self._places, {}
        for time, spot in (each for each in due if each[1].lane.footway):
            self._places[spot] = known.get(spot) or tuple(path_of([(spot.lane, 0.0)]).at(spot.position)[0])
            for schedule in self._sidewalks.near(*spot):
                rest = 0.0, -1, EXPECTED, time - now.time
                found[schedule].append(obstacles.person(self._places[spot], 0.0, 0.0, spot.lane.width, *rest))
        for track in self._slow():
            state, ahead = track.state, (track.state.speed + track.state.type.max_accel * traffic.dt) * traffic.dt
            for way in track.traversals:
                if (schedule := traffic.schedules[way.region]).cars["stalled"][way.slot] or way.heeded:
                    found[schedule].append(body(state, ahead, way.slot))
            for region, start, end in () if track.traversals else self._ground.get(state.lane.edge, ()):
                if start <= state.position <= end + state.type.footprint.length:
                    found[traffic.schedules[region]].append(body(state, ahead, slots.get((region, track), -1)))
        for stray in now.strays:
            size, ahead = stray.footprint, stray.speed * _ROAMS
            for schedule in traffic.schedules.values():
                found[schedule].append(obstacles.vehicle(stray.place, stray.angle, size.length, size.width, ahead))
        return found

    def _slow(self) -> list[Track]:
        """Return the slow vehicles that may be in the way, in the order in which they appeared."""
        traffic, fleet, members = self._traffic, self._traffic.fleet, self._traffic.roster.members
        self._spans = fleet.roll.carry(self._spans, inf)
        for state in traffic.now.entered:
            _, starts, ends = zip((None, inf, -inf), *self._ground.get(state.lane.edge, ()), strict=True)
            self._spans[fleet.rows[state.id]] = min(starts), max(ends)
        if min(fleet.columns.speeds, default=inf) >= _SLOW:
            return []
        rows = _in_the_way(fleet.motion, fleet.traits, self._spans, members, traffic.board.stalled(members))
        found = {traffic.tracks[fleet.roll.ids[row]] for row in rows.tolist()}
        found.update(k for k in traffic.awake for way in k.traversals if way.heeded and k.state.speed < _SLOW)
        return sorted(found, key=attrgetter("number"))


@compiled
def _in_the_way(motion: Floats, traits: Floats, spans: Floats, members: Ints, stalled: Flags) -> Ints:
    """Return the rows of the slow vehicles that have stalled in an order, or are in none and on a region's ground."""
    found, rows, count = np.empty(len(spans), np.bool_), np.empty(len(spans), np.int64), 0
    for row in range(len(spans)):
        found[row] = spans[row, 0] <= motion[POSITION, row] <= spans[row, 1] + traits[row, LENGTH]
    for place in range(len(members)):
        found[members[place, ROW]] = False
    for place in range(len(members)):
        found[members[place, ROW]] |= stalled[place]
    for row in range(len(spans)):
        if found[row] and motion[SPEED, row] < _SLOW:
            rows[count], count = row, count + 1
    return rows[:count]
