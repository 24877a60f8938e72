"""Turns each region's order into lights: a driver gets green once all who go before them are out of the way."""

from collections.abc import Iterator, Mapping
from math import inf

import numpy as np

from intersection_manager.coordination.humans.courses import Courses, Gate
from intersection_manager.coordination.humans.drivers import Drivers
from intersection_manager.coordination.humans.lights import GREEN, Lights
from intersection_manager.coordination.humans.requests import Requests
from intersection_manager.coordination.humans.seats import Seat
from intersection_manager.coordination.obstacles.crossings import Crossings, Turn
from intersection_manager.coordination.supervision import Wishes
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.regions import Region
from intersection_manager.roads.right_of_way import gives_way
from intersection_manager.roads.signal_groups import Group, signal_groups
from intersection_manager.safety.vehicles import STANDING

_CLEARS = 1.5  # s within which a driver must be out of the junction for a clashing green to begin
_WALKING = 3.0  # m/s up to which a driver is not that soon anywhere
_EVERY = 0.3  # s between looks at the indicators and the requests
_JAMMED = 6.0  # s that a driver stands in a junction, with nobody to give way to, until others may get green
_HARD, _POSTPONED = 1.5, 2.0  # braking distances within which a yellow is hard to obey, and s for which it then waits


class Signalling:
    def __init__(self, traffic: Traffic, crossings: Crossings, contacts: Contacts, max_wait: float) -> None:
        self._traffic, self._crossings, phases = traffic, crossings, traffic.setup.network.phases
        found = {region: signal_groups(region.junctions, phases) for region in traffic.schedules}
        self._groups = {region: [each for each in groups if not each.inner] for region, groups in found.items()}
        self._owners = {group: region for region, groups in found.items() for group in groups}
        self._of = {movement: group for group in self._owners for movement in group.movements}
        self._clashes = {
            region: np.array([[each.takes_turns(other) for other in groups] for each in groups], float)
            for region, groups in self._groups.items()
        }
        self._max_wait, self._asks = max_wait, True  # whether requests are heard in this step
        self._ending: dict[Group, float] = {}  # since when each green that nobody needs has been due to end
        self._abrupt: dict[Group, float] = {}  # since when each overdue one has waited for a driver who turns across it
        self.lights = Lights(self._owners)
        self.drivers = Drivers(traffic, Courses(list(traffic.schedules), self._of, contacts), self.lights, self._owners)

    def observe(self, *, planning: bool) -> None:
        """Call it in each step before anyone joins an order."""
        if not self.lights.letters:
            self.lights.adopt(self._traffic.now.sensors.light, self._traffic.now.time)
        revision, now, dt = self.lights.revision, self._traffic.now.time, self._traffic.dt
        self.lights.advance(now)
        looks = round(now / dt) % max(int(_EVERY / dt + 1e-6), 1) == 0
        self._asks = planning or looks or self.lights.revision != revision
        if planning:
            self.lights.forecast()
        self.drivers.update(thorough=planning, looks=looks)

    def weigh(self, dues: Mapping[str, float], queued: Mapping[Track, float]) -> None:
        """Call it before planning. `dues` says when each lane's first vehicle should enter its junction.

        `queued` is what `Drivers.queued` returns.
        """
        for region, seats in self.drivers.seats.items():
            schedule, wanted = self._traffic.schedules[region], dict[int, set[Group]]()
            for slot, seat in seats.items():
                due = dues.get(seat.driver.track.state.id, inf)
                seat.first_since = due - self._max_wait
                schedule.weigh(slot, due, 1.0 + queued.get(seat.driver.track, 0.0))
                schedule.rest(slot, seat.stalled)
                schedule.insist(slot, False)
                wanted[slot] = set(seat.next_groups)
            for turn, groups in self._walkers(region):
                wanted[turn.slot] = set(groups)
                lamps = [self.lights.lamps[each] for each in groups]
                schedule.signal(turn.slot, max(k.ready for k in lamps), max(k.yellow for k in lamps))
            groups = self._groups[region]
            needs = np.array([[each in own for each in groups] for own in wanted.values()], float)
            if needs.size:
                clash = needs @ self._clashes[region] @ needs.T > 0
                schedule.note_clashes(np.array(list(wanted)), clash & (needs @ needs.T == 0))

    def switch(self, wishes: Wishes, *, closing: bool) -> None:
        """Call it after planning. While `closing`, all lights go to red."""
        lamps = self.lights.lamps
        for region, groups in self._groups.items():
            walkers = dict(self._walkers(region))
            if self._asks and (self.drivers.seats[region] or walkers or any(lamps[k].colour == GREEN for k in groups)):
                self._switch(region, walkers, closing)
            for turn, own in walkers.items():
                turn.red = any(lamps[each].colour != GREEN for each in own)
        wishes.lights = self.lights.changes()
        if wishes.lights:
            changed = {group for group in self._owners if not wishes.lights.keys().isdisjoint(group.signals)}
            for region, seats in self.drivers.seats.items():
                if any(k.group in changed for seat in seats.values() for way in seat.course.gates for k in way):
                    self.drivers.report(region)

    def _walkers(self, region: Region) -> Iterator[tuple[Turn, list[Group]]]:
        """Yield those who have yet to enter a crossing with a signal."""
        for turn in (each for each in self._crossings.turns.values() if each.passage.region is region):
            at = turn.schedule.cars["position"][turn.slot]
            ahead = (
                piece.lane
                for piece, origin in turn.passage.origins.items()
                if at < origin + 0.1 < turn.passage.path.end
            )
            if groups := [self._of[lane] for lane in ahead if lane in self._of]:
                yield turn, groups
            else:
                turn.red = False

    def _switch(self, region: Region, walkers: dict[Turn, list[Group]], closing: bool) -> None:
        traffic, lights, seats = self._traffic, self.lights, self.drivers.seats[region]
        lamps, now = lights.lamps, traffic.now.time
        asked = Requests(traffic.schedules[region], seats, walkers, lights, now, self._max_wait)
        for group in self._groups[region]:
            if lamps[group].colour == GREEN and (closing or not asked.wanted.get(group)):
                self._close(region, group)
            else:
                self._ending.pop(group, None)
            if group not in asked.overdue:
                self._abrupt.pop(group, None)
        unsafe = asked.unsafe - asked.along
        wanted = [group for group, wants in asked.wanted.items() if wants and group not in unsafe]
        if closing or all(lamps[k].colour == GREEN and lights.minor.isdisjoint(k.signals) for k in wanted):
            return
        standing, moving, leaving = self._occupied(region)

        def is_clear(group: Group) -> bool:
            foes = group.clashes | {k for k in group.minors if not lights.is_heeding(k)}
            if not (moving.isdisjoint(foes) and (group in asked.overdue or standing.isdisjoint(foes))):
                return False
            return leaving.isdisjoint(foes) or not any(_rushes(seat, group) for seat in seats.values())

        free = {k for k in wanted if lamps[k].colour == GREEN or (lights.may_open(k) and is_clear(k))}
        for group in wanted:
            if lamps[group].colour == GREEN:
                if group not in asked.along and group.majors.isdisjoint((*standing, *moving, *asked.overdue)):
                    lights.protect(group)
            elif group in free and (group in asked.overdue or asked.behind[group] <= free):
                lights.open(group)
            elif group in asked.overdue and not self._is_abrupt(region, group):
                lights.announce(group)

    def _is_abrupt(self, region: Region, group: Group) -> bool:
        """Say whether a driver would brake hard in the junction, if they had to give way to a group from now on."""
        seats, now = self.drivers.seats[region].values(), self._traffic.now.time
        near = (k.group for seat in seats for k in seat.entered if _nears_wait(seat, k) and _reach(seat) > _wait(k))
        if any(each.apart and self.lights.is_protected(each) for each in group.minors):
            return True
        if group.minors.isdisjoint(near):
            self._abrupt.pop(group, None)
            return False
        return now < self._abrupt.setdefault(group, now) + _POSTPONED

    def _close(self, region: Region, group: Group) -> None:
        """Begin the yellow, if possible when nobody would have to brake hard for it."""
        now = self._traffic.now.time
        if self.lights.green_left(group) > 1e-6:
            return
        patient = now < self._ending.setdefault(group, now) + _POSTPONED
        for seat in self.drivers.seats[region].values():
            if patient and any(each.group is group and _reach(seat) > each.line for each in seat.wants):
                return
            for gate in (each for each in seat.entered if each.group is group and _nears_wait(seat, each)):
                if patient or self._turns_across(region, seat, gate):
                    return
        self.lights.close(group)

    def _turns_across(self, region: Region, seat: Seat, gate: Gate) -> bool:
        """Say whether a yellow would make a driver halt abruptly where they wait for oncoming traffic."""
        if (link := gate.link).signal in self.lights.minor:
            return seat.position < gate.line
        return any(track.state.lane.id in link.oncoming for track, _ in self._traffic.members[region].values())

    def _occupied(self, region: Region) -> tuple[set[Group], set[Group], set[Group]]:
        """Return the groups on which a walker or an automated vehicle stands, on which others are, and soon left.

        A green lasts, so it also lets through drivers whose ways are not known yet.
        """
        standing, moving, leaving = set[Group](), set[Group](), set[Group]()
        for track, way in self._traffic.members[region].values():
            if track.state.speed < _WALKING:
                standing.update(self._taken(way))
        for walker in (each for each in self._traffic.now.people.values() if each.lane in self._of):
            (moving if walker.speed else standing).add(self._of[walker.lane])
        for seat in (each for each in self.drivers.seats[region].values() if each.jammed <= _JAMMED):
            for gate in seat.entered:
                reach = seat.position + _CLEARS * seat.driver.track.state.speed
                (moving if reach < gate.exit or _nears_wait(seat, gate) else leaving).add(gate.group)
        return standing, moving, leaving

    def _taken(self, way: Traversal) -> list[Group]:
        """Return the groups whose ground a vehicle has entered and not left. That goes on over inner stop lines."""
        found, ends = list[Group](), list[float]()
        for link in (step.link for step in way.steps if step.link and step.link in self._of):
            line, group = way.origins[link.via[0]], self._of[link]
            if group.inner and ends:
                ends[-1] = line + link.length
            elif line < way.position:
                found, ends = [*found, group], [*ends, line + link.length]
            else:
                break
        return [group for group, end in zip(found, ends, strict=True) if way.position < end]


def _reach(seat: Seat) -> float:
    """Return up to where it is hard for a driver to stop."""
    state = seat.driver.track.state
    return seat.position + _HARD * state.speed**2 / (2 * state.type.max_decel)


def _wait(gate: Gate) -> float:
    return gate.line + gives_way(gate.link)[0]


def _nears_wait(seat: Seat, gate: Gate) -> bool:
    """Say whether a driver is on their way to where one waits in the junction for oncoming traffic."""
    return bool(gate.link.oncoming) and seat.driver.track.state.speed > STANDING and seat.position <= _wait(gate)


def _rushes(seat: Seat, group: Group) -> bool:
    """Say whether a driver would be upon the junction too soon after a green to brake for someone who is leaving it."""
    state = seat.driver.track.state
    reach = seat.position + state.speed * (_CLEARS + state.speed / (2 * state.type.max_decel))
    return state.speed > _WALKING and any(each.group is group and reach > each.line for each in seat.wants)
