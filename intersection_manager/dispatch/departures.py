"""Asks for the grants of those who are about to depart, and has SUMO wait with them until they may."""

from collections.abc import Iterable, Sequence
from math import inf

from intersection_manager.dispatch.entries import Entry
from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.dispatch.places import Places
from intersection_manager.interlocking.state import EXPECTED
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Departure, Observation, Sensors, Site
from intersection_manager.seam.states import VehicleState
from intersection_manager.timetable.planner import Planner

NOTICE = 10.0  # s before a departure that cannot wait from which others have to heed its place


class Departures:
    """`delayed` names all who have had to wait."""

    def __init__(self, interlocking: Interlocking, journeys: Journeys, planner: Planner) -> None:
        self._planner = planner
        self.delayed: set[str] = set()
        self._interlocking = interlocking
        self._journeys = journeys
        self._waiting: dict[str, list[Journey]] = {}  # with a journey for each way in which they may depart
        self._let_go: list[str] = []
        self._refused: set[str] = set()  # who have been let go before
        self._cramped: set[Site] = set()  # at which one journey covers all lanes
        self._places = Places(interlocking, journeys, planner)

    def appeared(self, state: VehicleState) -> Journey | None:
        """Return the journey that was made for a vehicle before it appeared."""
        journeys = self._waiting.pop(state.id, [])
        made = next((journey for journey in journeys if state.lane in journey.lanes), None)
        self._drop(journey for journey in journeys if journey is not made)
        return made

    def give_back(self) -> None:
        """Withdraw the grants that SUMO has not used. It has reasons of its own, for which nobody must wait."""
        for name in self._let_go:
            for journey in self._waiting.get(name, ()):
                self._interlocking.withdraw(journey.user)
                if self._planner.plans["starving"][journey.user]:  # room was left for it in vain
                    self._planner.forget(journey.user)
        self._refused = {name for name in (*self._refused, *self._let_go) if name in self._waiting}
        self._let_go = []

    def admitted(self) -> list[str]:
        """Return who may depart by the interlocking, and has been refused by SUMO. Call it after `postponed`."""
        return [*(name for name in self._let_go if name in self._refused), *self._places.overdue]

    def hindered(self) -> list[str]:
        """Return who cannot be put off, and had better not depart in the next step. Call it after `postponed`."""
        return self._places.hindered

    def make_way(self, lane: Lane) -> None:
        """Take back the grants for departures on a lane on which a vehicle has just appeared without one."""
        for journeys in self._waiting.values():
            if any(lane in journey.path.pieces[0].scales for journey in journeys):
                self._withdraw(journeys)

    def postponed(self, now: Observation) -> tuple[list[str], list[str]]:
        """Return who is not to be inserted in the next step, and who is not to come out of their parking place."""
        leaving = now.sensors.leaving_parking()
        parked = {name for each in leaving for name in each.dues}
        waiting = self._kept_waiting([*now.sensors.departures(NOTICE), *leaving], now)
        kept = [name for name in waiting if name in parked and not self._is_awaited(name, now)]
        return [name for name in waiting if name not in parked], kept

    def _is_awaited(self, name: str, now: Observation) -> bool:
        """Say whether a parked vehicle is kept from its place by one that SUMO holds until their stop has room."""
        users = self._interlocking.state.users
        journey = next(iter(self._waiting.get(name, ())), None)
        other = journey and self._journeys.by_user.get(int(users["blocker"][journey.user]))
        if not (journey and other and other.stops and other.stops[0].lane in journey.lanes):
            return False
        stands = self._planner.plans["stalled"][other.user] and users["speed"][other.user] == 0
        return bool(stands) and not now.sensors.at_stop(other.name)

    def _kept_waiting(self, told: Sequence[Departure], now: Observation) -> list[str]:
        soon = now.time + self._interlocking.clock.dt + 1e-6
        departures = [each for each in told if self._is_ours(each.site)]
        self._places.close([each for each in departures if not each.site.patient], now.time)
        postponed = self._kept_off_swept_lanes(told, soon)
        firsts = set()
        taken: set[Lane] = set()  # vehicles depart from each lane in the order of their times
        due = (each for each in departures if each.site.patient)
        for site, dues in sorted(due, key=lambda each: next(iter(each.dues.values()))):
            first, *others = dues
            firsts.add(first)
            postponed += [name for name in others if dues[name] < soon]
            if dues[first] > soon or not now.sensors.exists(first):  # a script may have removed it
                continue
            in_turn = taken.isdisjoint(site.lanes) or self._holds_grant(first)
            if not (in_turn and self._may_depart(first, site, now)):
                postponed.append(first)
                self.delayed.add(first)
                taken.update(site.lanes)
        for name in self._waiting.keys() - firsts:
            self._drop(self._waiting.pop(name))
        return postponed

    def _kept_off_swept_lanes(self, told: Sequence[Departure], soon: float) -> list[str]:
        """Return who is put off, of those whose position SUMO will choose. No grant can be asked for them."""
        area = self._journeys.area
        anywhere = (each for each in told if each.site.front is None and area.stretch(each.site.lanes[0].edge, -inf))
        due = {site: names for site, dues in anywhere if (names := [k for k in dues if k and dues[k] < soon])}
        postponed = []
        for site in self._places.swept(due):
            self.delayed.update(due[site])
            if site.patient:
                postponed += due[site]
            else:
                self._places.hindered += due[site]
        return postponed

    def _holds_grant(self, name: str) -> bool:
        """Others may be waiting for one who does, so that one waits for nothing else."""
        return any(map(self._is_granted, self._waiting.get(name, ())))

    def _is_granted(self, journey: Journey) -> bool:
        return bool(self._interlocking.state.users["status"][journey.user] == EXPECTED)

    def _withdraw(self, journeys: Iterable[Journey]) -> None:
        for journey in filter(self._is_granted, journeys):
            self._interlocking.withdraw(journey.user)

    def _drop(self, journeys: Iterable[Journey]) -> None:
        for journey in journeys:
            self._journeys.drop(journey)

    def _is_ours(self, site: Site) -> bool:
        return site.front is not None and self._journeys.area.holds(site.lanes[0].edge, site.front)

    def _open_lanes(self, site: Site, now: Observation) -> Sequence[Lane]:
        """Return the lanes among which SUMO will choose. It inserts nobody within the least gap of another vehicle."""
        if len(site.lanes) == 1 or site.front is None:
            return site.lanes
        dt = self._interlocking.clock.dt
        taken = set()
        for state in now.vehicles.on(site.lanes):
            step = (state.speed + state.type.max_accel * dt) * dt
            back = state.position + step - state.type.footprint.length
            close = site.front - site.footprint.length < state.position and back < site.front + site.min_gap
            if close and self._keeps_lane(state.id, step):
                taken.add(state.lane)
        return tuple(lane for lane in site.lanes if lane not in taken)

    def _keeps_lane(self, name: str, way: float) -> bool:
        """Say whether a vehicle is sure neither to change lane nor to arrive within the next `way` metres."""
        if not (journey := self._journeys.by_name.get(name)):
            return False
        reach = self._journeys.position(journey) + way
        ends = self._interlocking.boxes(journey.user)["start"][-1]
        return bool(reach < min(self._journeys.next_change[journey.user], ends))

    def _may_depart(self, name: str, site: Site, now: Observation) -> bool:
        """SUMO chooses the lane. So a vehicle holds the grants of all its journeys, or of none."""
        lanes = self._open_lanes(site, now)
        if not lanes:
            self._withdraw(self._waiting.get(name, ()))
            return False
        known = name in self._waiting
        journeys = self._waiting[name] = self._journeys_from(name, site, lanes, now.sensors)
        if not known and any(_is_unrouted(journey, now.sensors) for journey in journeys):
            return False
        may = True
        for journey in journeys:
            may &= self._planner.depart(journey.user) and not self._places.is_crossed(journey.user, site.lanes)
            if not self._is_granted(journey):
                self._withdraw(journeys)
                journeys.sort(key=lambda each: each is not journey)  # so that the next refusal comes first
                return False
        self._let_go += [name] * may
        return may

    def _journeys_from(self, name: str, site: Site, lanes: Sequence[Lane], sensors: Sensors) -> list[Journey]:
        """Return a journey for each lane, or one for all where those would be in each other's way."""
        assert site.front is not None
        starts = [lanes] if site in self._cramped else [(lane,) for lane in lanes]
        old = self._waiting.get(name, [])
        route = sensors.route_id(name)  # SUMO routes a trip when it first tries to insert it
        journeys = [journey for journey in old if journey.route == route and journey.lanes in starts]
        self._drop(journey for journey in old if journey not in journeys)
        for start in [start for start in starts if all(start != journey.lanes for journey in journeys)]:
            new = self._journeys.begin(name, sensors.vehicle_type(name), Entry(start, site.front), sensors)
            meets = any(self._interlocking.begin_together(new.user, journey.user) for journey in journeys)
            journeys.append(new)
            if meets:
                self._cramped.add(site)
                self._waiting[name] = journeys
                return self._journeys_from(name, site, lanes, sensors)
            if len(journeys) > 1:
                self._interlocking.make_twins([journey.user for journey in journeys])
        return journeys


def _is_unrouted(journey: Journey, sensors: Sensors) -> bool:
    """Say whether a trip must wait a step for its route. On a road that nobody drives onto, any route will do."""
    first = journey.path.legs[0]
    if first.links or journey.stretch.exit < inf or len(sensors.route(journey.name)) == 1:
        return False
    return any(lane.feeds for lane in first.edge.lanes) or not journey.path.pieces[0].boxes["refuge"].any()
