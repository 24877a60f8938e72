"""Keeps each human driver in the order of the regions that they near, by what a roadside sensor sees."""

from collections import Counter
from math import ceil, inf

import numpy as np

from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.humans.courses import STANDS, Chain, Courses, Gate, indicated
from intersection_manager.coordination.humans.lights import GREEN, RED, Lights
from intersection_manager.coordination.humans.seats import NEAR, Block, Driver, Seat
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.roads.lane_choice import open_links
from intersection_manager.roads.network import Lane, Link, successors
from intersection_manager.roads.regions import Region
from intersection_manager.roads.right_of_way import gives_way
from intersection_manager.roads.signal_groups import Group
from intersection_manager.safety.vehicles import STANDING, Vehicle
from intersection_manager.seam.states import VehicleState

_WARNING = 8.0  # s before a driver's first conflict from which they are in the order
_BLINKS, _CAUTIOUS = 6.8, 0.7  # s before a junction by which all indicate, at the share of the limit that they want
_SPEEDING = 1.3  # the most by which a driver is expected to exceed the limit, unless seen to do more
_RUSHING = 1.5  # that factor under a blue light
_QUEUED, _MOST = 8.0, 20  # m/s below which a vehicle is in a queue, and the most that the last in an order stands for
_AHEAD = 0.5  # s for which that is looked ahead
_RETRY, _SELDOM = 2.0, 20.0  # s until one who has stalled near a red light, or further back, asks for green again
_STEP, _ASTRIDE = 0.2, 0.1  # m to which the room across a lane is rounded, and by which a body is over its side
_CLOSE = 3.0  # m of gap within which a driver waits for the one ahead
_HALTS = 0.95 * STANDS  # m before a stop line by which a driver must be able to stop, allowing for rounding
_ROOM = 2.0  # m beyond their length that a driver needs to wait between two junctions


class Drivers:
    """`seats` holds each region's drivers by slot. `owners` gives the region of each group of signals."""

    def __init__(self, traffic: Traffic, courses: Courses, lights: Lights, owners: dict[Group, Region]) -> None:
        self._traffic, self._courses, self._lights, self._owners = traffic, courses, lights, owners
        self._drivers: dict[str, Driver] = {}
        self._driven: set[Link | None] | None = None  # the links on which someone moves in this step, once asked for
        self.slots: dict[tuple[Region, Track], int] = {}
        self.seats: dict[Region, dict[int, Seat]] = {region: {} for region in traffic.schedules}

    def update(self, *, thorough: bool, looks: bool) -> None:
        """News are sought in a driver on a new lane, in all who move if it `looks`, and in all if `thorough`."""
        traffic, now, fresh = self._traffic, self._traffic.now, dict[Region, list[int]]()
        self._driven = None
        for state in now.gone:
            if driver := self._drivers.pop(state.id, None):
                for region in list(driver.seats):
                    self._leave(driver, region)
        changed = *now.entered, *map(now.vehicles.__getitem__, now.retyped)
        for state in changed:
            enters = state.lane.link and state.old_lane and state.lane.link is not state.old_lane.link
            if state.type.human:
                self._lights.allow_for(state.type)
                driver = self._drivers.setdefault(state.id, Driver(traffic.tracks[state.id]))
                self._entered(driver, state)
                driver.entered = now.time if enters else driver.entered
            for way in traffic.tracks[state.id].traversals if state.lane.link and not now.statuses else ():
                traffic.schedules[way.region].enter(way.slot, now.time)
        everyone = thorough or looks or traffic.setup.gradual
        for driver in self._drivers.values() if everyone else [self._drivers[k.id] for k in changed if k.type.human]:
            state = driver.track.state
            still = not (thorough or state.speed or state.old_speed or state.side.drift) and driver.seen
            if not still and (driver.seats or state.lane.edge in self._courses.near):
                self._look(driver, state)
                for region, seat in list(driver.seats.items()):
                    if self._follow(region, seat, state):
                        fresh.setdefault(region, []).append(seat.slot)
        for region, seats in self.seats.items():
            if seats:
                self.report(region, timed=True)
        for region, slots in fresh.items():
            traffic.schedules[region].plan(np.array(slots))

    def report(self, region: Region, *, timed: bool = False) -> None:
        """Tell a region's schedule of its drivers and their lights. Time passes only in a call that is `timed`."""
        schedule, seats = self._traffic.schedules[region], self.seats[region]
        rows = [self._sighting(region, schedule, seat, self._traffic.dt * timed) for seat in seats.values()]
        if rows:
            schedule.sight(np.array(list(seats)), np.array(rows), stepped=timed)

    def queued(self) -> dict[Track, float]:
        """Return for the last in any order on each lane how many queue behind it in none, as far as they count."""
        ordered = {track for _, track in self.slots}
        lasts, counts = dict[Lane, Track](), Counter[Lane]()
        for track in sorted(self._traffic.tracks.values(), key=lambda each: -each.state.position):
            if track.traversals or track in ordered:
                lasts[track.state.lane], counts[track.state.lane] = track, 0
            elif track.state.speed < _QUEUED:
                counts[track.state.lane] += 1
        return {track: min(counts[lane], _MOST) for lane, track in lasts.items() if counts[lane]}

    def _entered(self, driver: Driver, state: VehicleState) -> None:
        lane, old = state.lane, driver.behind
        driver.links, driver.seen, driver.doubted = open_links(lane, state.type.vehicle_class), None, False
        if not (old and old[-1] is lane):
            driver.behind = _way_to(old, lane)
            drove = driver.behind[len(old) :] if old and driver.behind[: len(old)] == old else ()  # or changed lane
            for link in (each.link for each in drove if each.link and each is each.link.via[0]):
                if link.signal and self._lights.letters.get(link.signal) == "r":
                    self._traffic.offences.red_light(state.id, self._traffic.now.time, passed=True)

    def _look(self, driver: Driver, state: VehicleState) -> None:
        """Make a driver's seats anew if their lane, indicator or place across the road tells something new."""
        lane, kind, beside, spread = state.lane, state.type, None, 0.0
        if lane.link is None:
            if len(driver.behind) > 1 and self._approaches(lane):
                driver.behind = _under(driver.behind, kind.footprint.length - state.position)
            if any(seat.stalled for seat in driver.seats.values()):  # the green may be for another way than theirs
                driver.links, driver.doubted = open_links(lane, kind.vehicle_class), True
            elif len(lane.links) > 1 and not (driver.doubted and state.speed < STANDING):
                indicator = self._traffic.now.sensors.indicator(state.id)
                pace = min(max(_CAUTIOUS * lane.speed, min(state.speed, lane.speed)), kind.max_speed)
                new = state.old_lane is None or (state.old_lane is not lane and state.old_lane.edge is lane.edge)
                if not new and (indicator or lane.length - state.position < _BLINKS * pace):  # it shows a step late
                    driver.links = indicated(lane, indicator, kind.vehicle_class) or driver.links
        if self._traffic.setup.gradual:
            room = max(lane.width - kind.footprint.width, 0.0) / 2 * bool(self._traffic.setup.sublane)
            index, spread = lane.index + (1 if state.side.offset > 0 else -1), ceil(room / _STEP) * _STEP
            if abs(state.side.offset) > room + _ASTRIDE and index in range(len(lane.edge.lanes)):
                beside = lane.edge.lanes[index]
        if driver.seen == (seen := (driver.behind, driver.links, beside, spread)):
            return
        driver.seen, ways = seen, [(driver.behind, driver.links)]
        if beside and len(driver.behind) == 1 and not beside.footway:
            ways.append(((beside,), open_links(beside, kind.vehicle_class)))
        for region in dict.fromkeys([*driver.seats, *self._courses.near.get(lane.edge, ())]):
            chains = tuple(k for way in ways for k in self._courses.chains(region, *way, kind.vehicle_class))
            course, seat = self._courses.course(region, chains, spread), driver.seats.get(region)
            if not (course and lane in course.origins):
                self._leave(driver, region)
            elif not seat:
                driver.seats[region] = Seat(driver, region, course)
            else:
                seat.course = course

    def _approaches(self, lane: Lane) -> bool:
        return any(lane.edge not in region.exits for region in self._courses.near.get(lane.edge, ()))

    def _follow(self, region: Region, seat: Seat, state: VehicleState) -> bool:
        """Bring a seat up to date, and say whether it has a new path in the schedule."""
        course, kind, schedule = seat.course, state.type, self._traffic.schedules[region]
        seat.position = position = course.origins[state.lane] + state.position
        if position >= course.path.end:
            self._leave(seat.driver, region)
            return False
        stop = position + state.speed * (1.0 + state.speed / (2 * kind.max_decel))
        due = stop >= 0 or position + _WARNING * state.speed >= course.entry
        if seat.slot >= 0:
            known = schedule.vehicles[seat.slot]
            if known.path is course.path and known.footprint is kind.footprint:
                return False
        elif not due:
            return False
        driving = kind.max_accel, kind.max_decel, kind.max_speed, kind.min_gap, kind.headway
        factor = max(state.speed / state.lane.speed, 1.0) if state.lane.speed else 1.0
        limits = tuple(each._replace(speed=max(each.speed * factor, STANDING)) for each in course.limits)
        human = Vehicle(state.id, course.path, kind.footprint, *driving, limits, course.zones, human=True, shy=True)
        seat.slot = schedule.seat(human, position, state.speed, seat.slot)
        self.seats[region][seat.slot], self.slots[region, seat.driver.track] = seat, seat.slot
        return True

    def _leave(self, driver: Driver, region: Region) -> None:
        if (seat := driver.seats.pop(region, None)) and seat.slot >= 0:
            del self.seats[region][seat.slot], self.slots[region, driver.track]
            self._traffic.schedules[region].remove(seat.slot)

    def _sighting(self, region: Region, schedule: Schedule, seat: Seat, dt: float) -> tuple[float, ...]:
        """Return a row for `Schedule.sight`."""
        _, kind, _, lane, position, speed, _, _, _, _, _ = state = seat.driver.track.state
        seat.position = position = seat.course.origins[lane] + position
        known = seat.course, self._lights.revision
        if position + speed * speed / (2 * kind.max_decel) > seat.steady or seat.known != known:
            seat.known, seat.lights = known, self._heed_lights(region, schedule, seat, state)
        nearest, closed = seat.lights[:2]
        if speed >= STANDING:
            seat.idle = seat.refused = seat.stood = seat.stands = seat.jammed = 0.0
            seat.gated = nearest < inf
        else:
            self._time(schedule, seat, nearest, dt)
        limit = (lane.link.target if lane.link else lane).speed * (_RUSHING if kind.blue_light else _SPEEDING)
        stalled = seat.stalled or (closed < inf and not seat.wants)  # that is, at another region's light
        fastest = min(max(limit, speed), kind.max_speed)
        return position, speed, stalled, fastest, *seat.lights[1:], seat.idle, seat.driver.entered

    def _heed_lights(self, region: Region, schedule: Schedule, seat: Seat, state: VehicleState) -> tuple[float, ...]:
        """Return the nearest place at which a light may stop a driver, and a `Sighting` from `gate` until `idle`."""
        seat.wants, seat.entered, seat.blocks, lamps = [], [], [], self._lights.lamps
        seat.exempt, seat.steady = (inf, -inf), inf
        found = [self._stops(region, schedule, seat, state, gates) for gates in seat.course.gates]
        closed, holds = found[0] if len(found) == 1 else map(max, zip(*found, strict=True))
        if seat.entered and self._runs_red(seat):
            self._traffic.offences.red_light(state.id, self._traffic.now.time, passed=False)
        signal, ready, cut, yellow = inf, 0.0, 0.0, 0.0
        if seat.wants:
            signal, lamp = seat.blocks[0].line, lamps[seat.blocks[0].groups[0]]
            if len(seat.wants) > 1:
                signal = min(each.line for each in seat.blocks)
                lamp = max(map(lamps.__getitem__, seat.next_groups), key=lambda each: each.ready)
            ready, cut, yellow = lamp.ready, lamp.cut, lamp.yellow
        if state.type.blue_light:  # they ask for green like anyone, but do not wait for it
            return inf, inf, inf, signal, ready, cut, yellow, -inf, inf
        return min(found)[0], closed, holds, signal, ready, cut, yellow, *seat.exempt

    def _runs_red(self, seat: Seat) -> bool:
        """Say whether a driver can no longer stop for a red light, whichever of their ways they take."""
        red = {k for k in seat.entered if seat.position < k.line and self._lights.lamps[k.group].colour == RED}
        return bool(red) and all(not red.isdisjoint(way) for way in seat.course.gates)

    def _stops(
        self, region: Region, schedule: Schedule, seat: Seat, state: VehicleState, gates: tuple[Gate, ...]
    ) -> tuple[float, float]:
        """Sort one way's gates into the seat's lists. Return where a light stops the driver, and where one could."""
        lights, position, kind, closed, holds = self._lights, seat.position, state.type, inf, inf
        stop, length, behind, block = (
            position + state.speed**2 / (2 * kind.max_decel),
            kind.footprint.length,
            -inf,
            None,
        )
        for gate in gates:
            line, leaves, group, link = gate
            tight, behind = line - behind < length + _ROOM, leaves
            if position > leaves + length:
                continue
            if closed < inf and not tight:
                break
            colour, ours = lights.lamps[group].colour, self._owners[group] is region
            if not (closed < inf or link.signal in lights.minor or (colour == RED and stop <= line)):
                seat.exempt = min(seat.exempt[0], line), max(seat.exempt[1], leaves)
            # Once past the line, the stopping point is beyond `leaves` before the driver is.
            seat.steady = min(seat.steady, leaves + length if position > line else line - _HALTS)
            if position <= line < stop + _HALTS:
                seat.steady = -inf
            if position > line or stop > line + STANDS * (colour == GREEN):
                seat.entered.append(gate)
                continue
            if ours:
                seat.wants.append(gate)
                if not (block and tight):
                    block = next((k for k in seat.blocks if k.groups[0] is group), None) if seat.blocks else None
                    if not block:
                        seat.blocks.append(block := Block(line, [], tight))
                if group not in block.groups:
                    block.groups.append(group)
            if closed == inf and colour != GREEN:
                closed, holds = max(line - 0.9 * STANDS, stop), min(holds, line)
            elif ours and holds == inf:
                then, pace = position, state.speed
                if left := lights.green_left(group):
                    then, pace = schedule.planned(seat.slot, round(left / self._traffic.dt))
                holds = line if max(then + pace**2 / (2 * kind.max_decel), stop) <= line - STANDS / 2 else inf
        return closed, holds

    def _time(self, schedule: Schedule, seat: Seat, closed: float, dt: float) -> None:
        """Count how long a driver stands. One who does not go on green stops asking for it, and later asks again."""
        if seat.gated and closed == inf:
            seat.idle, seat.refused, seat.stood = 0.0, 0.0, max(seat.stood, 0.0)
        else:
            seat.idle += dt
            near = closed - seat.position < NEAR
            if seat.stalled and closed < inf:
                seat.refused += dt
                if seat.refused > (_RETRY if near else _SELDOM):
                    seat.stood, seat.refused = -inf, 0.0
            elif not (seat.stalled or near):
                due = schedule.planned(seat.slot, ceil(_AHEAD / self._traffic.dt))[1] > 3 * STANDING
                seat.stood += dt * (due and not (self._is_queued(seat.driver.track.state) or self._awaits_gap(seat)))
        seat.gated = closed < inf
        seat.stands, seat.jammed = seat.stands + dt, seat.jammed + dt
        if seat.jammed and (link := seat.driver.track.state.lane.link) and link.oncoming and self._is_passed(link):
            seat.idle = seat.jammed = 0.0  # they go as soon as there is a gap

    def _is_queued(self, state: VehicleState) -> bool:
        """Say whether a driver is close behind another in an order. A queue may start later than it is forecast to."""
        found = self._traffic.fleet.leader_on_lane(state)
        if not found or found[1] > _CLOSE:
            return False
        driver = self._drivers.get(found[0])
        return bool(driver.seats if driver else self._traffic.tracks[found[0]].traversals)

    def _awaits_gap(self, seat: Seat) -> bool:
        """Say whether a driver in a lane for turning is at the head of its queue, and lets oncoming traffic pass."""
        gates = (each for each in (*seat.entered, *seat.wants) if each.line - seat.position < NEAR)
        return any(each.group.apart and self._is_passed(each.link) for each in gates)

    def _is_passed(self, link: Link) -> bool:
        """Say whether someone drives through the junction to whom a driver on `link` gives way."""
        if self._driven is None:
            fleet = self._traffic.now.vehicles.columns
            self._driven = {
                lane.link for lane, speed in zip(fleet.lanes, fleet.speeds, strict=True) if speed > STANDING
            }
        return not self._driven.isdisjoint(gives_way(link)[1])


def _under(behind: Chain, overhang: float) -> Chain:
    """Drop the lanes that a body has left, which reaches back by `overhang` before the last. A road stays first."""
    for index in range(len(behind) - 1, 0, -1):
        if overhang <= 0 and behind[index].link is None:
            return behind[index:]
        overhang -= behind[index - 1].length
    return behind


def _way_to(old: Chain, lane: Lane) -> Chain:
    """Return the lanes by which a driver has come to `lane`, given those up to the step before."""
    frontier = [old] if old else []
    for chain in frontier:
        last = chain[-1]
        if last is lane:
            return chain
        if chain is old or (len(chain) < len(old) + 5 and last.length < 10):  # a step may skip short lanes
            frontier += [(*chain, each) for each in successors(last)]
    return (lane.link.source, *lane.link.via[: lane.link.via.index(lane) + 1]) if lane.link else (lane,)
