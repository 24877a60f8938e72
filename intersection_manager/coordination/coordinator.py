"""Owns all that is remembered from step to step, and turns each observation into commands."""

from collections.abc import Callable
from math import inf
from operator import attrgetter

import numpy as np

from intersection_manager.cache import DiskCache, cache_file
from intersection_manager.control.board import Board
from intersection_manager.control.controller import Controller, replan_all
from intersection_manager.control.policies import PlanningLog
from intersection_manager.coordination.admission import Admission
from intersection_manager.coordination.attention import Attention
from intersection_manager.coordination.departures import Departures
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.findings import Findings
from intersection_manager.coordination.gridlock import Gridlock
from intersection_manager.coordination.handover import Handover
from intersection_manager.coordination.humans.seats import Seats
from intersection_manager.coordination.humans.signalling import Signalling
from intersection_manager.coordination.lane_keeping import on_course, wish_lane_change
from intersection_manager.coordination.obstacles.surroundings import Surroundings
from intersection_manager.coordination.overtaking import overtake
from intersection_manager.coordination.precedence import Precedence
from intersection_manager.coordination.queue_choice import choose_queues
from intersection_manager.coordination.reckoning import Reckoning
from intersection_manager.coordination.rehearsals import Rehearsals
from intersection_manager.coordination.sites import Sites
from intersection_manager.coordination.steering import follow_script
from intersection_manager.coordination.storage import Storage
from intersection_manager.coordination.supervision import Supervisor, Wishes
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.coordination.waits import Waits
from intersection_manager.roads.regions import Layout
from intersection_manager.safety.conflicts import Conflicts
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Commands, Observation, Setup, Weights

_CACHE = "collision-sets.sqlite"
_PATIENCE = 120.0  # s of standing that make a gridlock; SUMO would hide one by a teleport at 300 s
_LONGEST_RED = 330.0  # s that a vehicle may stand under the network's own control
_INSIDE = 1 / 3  # share of the longest wait after which a vehicle that stands in others' way is due
_URGED = 1 / 2  # share of it that is left when a vehicle no longer waits for a gap that would slow no driver
_QUEUE = 5.0  # m of gap within which a vehicle stands behind another
_STEERED = 9.0  # vehicles more for which the delay of one counts that a script drives
_FORESIGHT = 1.0  # s beyond the next plan for which room is allotted


class Coordinator:
    """`controller` makes one for each region. Without it the network's own control is only watched."""

    def __init__(
        self,
        setup: Setup,
        layout: Layout,
        controller: Callable[[Board], Controller] | None,
        log: PlanningLog,
        period: float,
        max_wait: float,
        weights: Weights,
    ) -> None:
        board, self._log = (
            Board(setup.dt, period, euler=setup.euler, conflicts=Conflicts(DiskCache(cache_file(_CACHE)))),
            log,
        )
        self._controllers = {region: controller(board) for region in layout.regions} if controller else {}
        self.traffic = traffic = Traffic(setup, board, {k: each.schedule for k, each in self._controllers.items()})
        self._attention = Attention(traffic)
        self._period, self._max_wait = max(round(period / setup.dt), 1), max_wait
        self._entrances = Entrances(traffic, layout)
        self.supervisor = Supervisor(traffic, self._entrances)
        self.surroundings, self.waits = Surroundings(traffic, max_wait), Waits(layout.controlled)
        self.departures = Departures(traffic, self.surroundings.meets)
        self.sites = Sites(traffic, layout.contacts, self.surroundings.claimed, Rehearsals(traffic, self._entrances))
        self._admission = Admission(traffic, self._entrances, self.departures, self._controllers)
        self.takeovers = self._admission.takeovers
        self.gridlock = Gridlock(traffic, max(_PATIENCE, 2 * max_wait) if controller else _LONGEST_RED)
        self._blocked, self._steered, self.handover = dict[Track, Track](), set[Track](), Handover(traffic)
        self._precedence, self.reckoning = Precedence(traffic, weights), Reckoning(traffic)
        signalled, crossings = controller and setup.mix.mixed, self.surroundings.crossings
        self.signalling = Signalling(traffic, crossings, layout.contacts, max_wait) if signalled else None

    @property
    def _seats(self) -> Seats:
        return self.signalling.drivers.seats if self.signalling else {}

    @property
    def stuck(self) -> list[str]:
        return self.gridlock.stuck

    def findings(self) -> Findings:
        takeovers = self.takeovers
        return Findings(
            managed=takeovers.vehicles,
            takeover_distance=takeovers.distance / max(takeovers.traversals, 1),
            slowed=self.departures.slowed,
            delayed=len(self.sites.postponed),
            unsafe=takeovers.unsafe,
            longest_crossing_wait=self.surroundings.crossings.longest,
            stuck=self.gridlock.stuck,
            causes=self.traffic.causes,
            offences=self.traffic.offences,
        )

    def decide(self, observation: Observation) -> Commands:
        return self.supervisor.commands(self.wish(observation))

    def wish(self, observation: Observation) -> Wishes:
        """Bring the schedules up to date, plan if a period begins, and return what is asked of the supervisor."""
        traffic, now, wishes = self.traffic, observation.time, Wishes()
        if self._controllers:
            self._attention.rest()
        traffic.update(observation)
        self.waits.update(observation)
        if not self._controllers:
            traffic.awake.clear()
        else:
            self._attention.wake()
            begins = round(now / traffic.dt) % self._period == 0  # so that no result depends on when control began
            joining = self._follow(thorough=begins)
            if self.signalling:
                self.signalling.observe(planning=begins)
            self._admission.admit_all(joining, wishes)
            if begins:
                overtake(traffic, self._entrances)
                choose_queues(traffic, self._entrances, self._seats)
            slots = self.signalling.drivers.slots if self.signalling else {}
            self.surroundings.heed(wishes, self.supervisor.last.held, slots)
            self.sites.guard(wishes)
            self.handover.hold()
            if begins:
                self._plan()
            if observation.steered or self._steered:
                self._steered = follow_script(traffic, self._controllers, self._steered)
            if self.signalling:
                self.signalling.switch(wishes, closing=self.handover.begun)
            self.surroundings.hold_at_kerbs(wishes)
            if now < self._log.alarm_until:
                wishes.alarms = {region for region, each in self._controllers.items() if now < each.alarm_until}
            for track in () if observation.statuses else traffic.awake:  # or else the vehicle picks the moment
                for way in (way for way in track.traversals if way.changes):
                    wish_lane_change(traffic, track.state, way, wishes)
        self.gridlock.look(self._blocked, self._seats)
        return wishes

    def wind_down(self) -> bool:
        """Begin or go on with clearing the junctions, and say whether their own control can take over."""
        return self.handover.clear() and not (self.signalling and self.signalling.lights.lit)

    def _follow(self, *, thorough: bool) -> list[tuple[Track, list[Entrance]]]:
        """Measure all members, and return who must join which regions, the furthest in first."""
        traffic, now, joining = self.traffic, self.traffic.now, []
        self._admission.forget_gone()
        if thorough:
            traffic.fleet.values()  # makes all states at once
        for track in traffic.tracks.values() if thorough else ():
            if track not in traffic.awake and not all(on_course(traffic, track, k, True) for k in track.traversals):
                traffic.awake.add(track)
        for track in sorted(traffic.awake, key=attrgetter("number")):
            state = track.state
            if state.type.human:
                continue
            astray = state.old_lane is None
            for traversal in track.traversals:
                if not on_course(traffic, track, traversal, thorough):
                    astray |= not traversal.vehicle.path.end <= traversal.position < inf
                    traffic.leave(track, traversal)
            astray = astray and not track.shifting  # the region of that change holds all who are near
            if track.route != state.route or state.lane is not state.old_lane:
                track.route, track.entrance = state.route, self._entrances.ahead(track)
            if (astray or track.entrance) and (
                entrances := self._entrances.joined(track, track.entrance, astray=astray)
            ):
                joining.append((track, entrances))
                track.route = None
        for region in traffic.busy() if now.statuses else ():
            if traffic.members[region]:
                self.reckoning.observe(region, self._controllers[region])
        if not now.statuses:
            self._measure()
        return sorted(joining, key=lambda each: each[1][0].position - each[0].state.position)

    def _measure(self) -> None:
        traffic, roster = self.traffic, self.traffic.roster
        deviation, events = traffic.board.measure(roster.members, *roster.states(traffic.fleet))
        self._log.deviation = max(self._log.deviation, deviation)
        if events is not None:
            found = {roster.ways[place]: events[place] for place in events.nonzero()[0].tolist()}
            for region in dict.fromkeys(way.region for way in found):
                own = np.array([found.get(way, 0) for _, way in traffic.members[region].values()])
                self._controllers[region].answer(traffic.now.time, np.array(list(traffic.members[region])), own)

    def _plan(self) -> None:
        traffic, dues = self.traffic, {name: time + self._max_wait for name, time in self.waits.expected.items()}
        storage = Storage(traffic, dues, self._period + round(_FORESIGHT / traffic.dt))
        self._blocked = storage.blocked
        queued = self.signalling.drivers.queued() if self.signalling else {}
        if self.signalling:
            self.signalling.weigh(dues, queued)
        for way in (way for track in storage.full_lanes() for way in track.traversals):
            traffic.schedules[way.region].close_up(way.slot)
        claims = self._precedence.claims(self._seats)
        traffic.board.tidy()
        busy = {region: self._controllers[region] for region in traffic.busy()}
        self._log.outcomes["idle"] += len(self._controllers) - len(busy)
        for region, controller in busy.items():
            backlog = storage.backlog(list(traffic.members[region].values()))
            for slot, (track, way) in traffic.members[region].items():
                weight = 1.0 + backlog.get(track, 0.0) + queued.get(track, 0.0) + _STEERED * (track in self._steered)
                state, leaving = track.state, way is not track.traversals[-1] and way.position > way.exit - track.size
                held = way in storage.held or way in self.handover.held
                held = held or (leaving and state.speed < STANDING)  # that is, for its next region
                controller.schedule.rest(slot, state.lane in traffic.halted and state in traffic.halted[state.lane])
                controller.schedule.insist(slot, way.insists or way.position < way.favoured)
                due = min(dues.get(state.id, inf), self._due(track, way, first=state.id in dues))
                controller.schedule.weigh(slot, due, weight, held)
                if self.signalling and due < traffic.now.time + _URGED * self._max_wait:
                    controller.schedule.urge(slot)
            self._precedence.apply(region, claims, self._seats.get(region, {}))
        replan_all(busy.values(), traffic.now.time)

    def _due(self, track: Track, way: Traversal, *, first: bool) -> float:
        """Return when a vehicle is due that stands in a junction, or with free road behind its lane's `first`."""
        state, now = track.state, self.traffic.now
        leaves = way.changes and way.changes[0].step == 0 and way.steps[0].entered.two_way
        lane = state.lane.link.source if state.lane.link else state.lane
        if leaves or (lane.two_way and state.speed < STANDING):  # it blocks the oncoming traffic
            return now.time - self._max_wait
        if state.speed >= STANDING:
            track.stuck = inf
            return inf
        inside = any(zone.entry < way.position < zone.exit + track.size for zone in way.vehicle.zones)
        stands = inside or not (first or ((ahead := now.sensors.leader(state.id, _QUEUE)) and ahead[1] < _QUEUE))
        track.stuck = min(track.stuck, now.time) if stands else inf
        return track.stuck + _INSIDE * self._max_wait
