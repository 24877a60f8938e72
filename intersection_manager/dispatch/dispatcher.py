"""One step: follow the traffic, check it, plan, ask for grants, and send what the interlocking allows."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.control.policies import PlanningLog
from intersection_manager.coordination.findings import Findings
from intersection_manager.dispatch.area import Area
from intersection_manager.dispatch.borders import Borders
from intersection_manager.dispatch.departures import Departures
from intersection_manager.dispatch.following import Following
from intersection_manager.dispatch.halts import Halts
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.dispatch.knots import undo_knots
from intersection_manager.dispatch.lane_changes import LaneChanges
from intersection_manager.dispatch.limits import Limits
from intersection_manager.dispatch.passing import Passing
from intersection_manager.dispatch.scripts import Scripts
from intersection_manager.dispatch.standstill import Standstill
from intersection_manager.dispatch.strays import Strays
from intersection_manager.dispatch.takeovers import Takeovers
from intersection_manager.dispatch.walks import Walks
from intersection_manager.dispatch.weighing import Weighing
from intersection_manager.interlocking.monitor import ALARM, ASTRAY
from intersection_manager.interlocking.paths import Paths
from intersection_manager.interlocking.promises import age_promises, promise
from intersection_manager.interlocking.state import Clock
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.radio.links import Direct, Outages, Radio
from intersection_manager.seam import Commands, Observation, Sensors, Setup, Weights
from intersection_manager.seam.drives import ALARMED, BLIND, COMMANDED, DRIVEN, IN_CHARGE, KEEPS_LANE, Drives
from intersection_manager.timetable.closing import close_passages
from intersection_manager.timetable.orders import Ordering
from intersection_manager.timetable.planner import Planner

_OBEYS = DRIVEN | COMMANDED | KEEPS_LANE | IN_CHARGE | BLIND
_TRUST = 3.0  # s for which a vehicle promises to follow its plan, under nominal safety
_SOONER = 3.0  # times as hard as a wary model asks, its vehicle brakes
_NUDGE = 0.2  # m/s more that a stalled vehicle is asked for, which shows when it obeys again
_UNBOUND = 1e3  # m/s that count as the command of a vehicle which takes none


class Dispatcher:
    """`ordering` makes the policy, from what tells it a user's id and the lanes around their next passage.

    There are `outages` only where there is a radio.
    """

    def __init__(
        self,
        setup: Setup,
        sensors: Sensors,
        paths: Paths,
        area: Area,
        ordering: Callable[[Callable[[int], Sequence[str]]], Ordering],
        log: PlanningLog,
        period: float,
        max_wait: float,
        weights: Weights,
        outages: Outages | None,
        *,
        nominal: bool,
    ) -> None:
        clock = Clock(setup.dt, setup.euler, setup.radio.age, _TRUST * nominal)
        self._borders = Borders(area, clock)
        self.interlocking = Interlocking(clock, self._borders.exits)
        self._setup = setup
        self._period = max(round(period / setup.dt), 1)
        self._planner = Planner(self.interlocking, ordering(self._describe), log, period, max_wait)
        self.radio = outages and Radio(self.interlocking, self._planner, setup, outages)
        self._link = self.radio or Direct(self.interlocking, self._planner)
        self._journeys = Journeys(setup, self.interlocking, paths, self._planner, area, self._borders)
        self._departures = Departures(self.interlocking, self._journeys, self._planner)
        self._following = Following(self._journeys, self.interlocking.clock, sublanes=bool(setup.sublane))
        self._walks = Walks(self.interlocking, paths, self._planner, self._journeys)
        self._found = Findings(invariants=self.interlocking.breaches, recoveries=self.interlocking.recoveries)
        self._takeovers = Takeovers(
            setup, self.interlocking, self._journeys, self._borders, self._departures, self._found
        )
        self._halts = Halts(self.interlocking, self._journeys, self._planner, self._takeovers.reroute)
        self._scripts = Scripts(self.interlocking, self._journeys, self._planner, self._takeovers, self._found.causes)
        self._strays = Strays(self.interlocking, paths, self._planner, self._journeys)
        self._lane_changes = LaneChanges(setup, self.interlocking, self._journeys)
        self._passing = Passing(setup, self.interlocking, self._journeys, self._planner)
        self._weighing = Weighing(weights, self._journeys, self._planner)
        self._limits = Limits(setup.network, sensors, self._journeys)
        self._standstill = Standstill(setup, max_wait)
        self._log = log
        self._closing = False

    @property
    def stuck(self) -> Sequence[str]:
        return self._standstill.stuck

    def findings(self) -> Findings:
        self._found.delayed = len(self._departures.delayed)
        self._found.longest_crossing_wait = self._walks.longest_wait
        self._found.takeover_distance = self._takeovers.mean_way()
        self._found.stuck = self.stuck
        self._found.breaches = self.interlocking.first_breaches
        return self._found

    def wind_down(self) -> bool:
        """Let nobody into another passage, and say whether all are out of theirs, and well able to stop before one."""
        self._closing = True
        return close_passages(self.interlocking.state, self.interlocking.clock)

    def decide(self, now: Observation) -> Commands:
        self._takeovers.follow(now)
        self._walks.follow(now)
        self._strays.follow(now)
        self._scripts.follow(now)
        self._takeovers.heed_changes(now)
        alarms = self._check(now)
        new = self._takeovers.take_in(now)
        self._scripts.give_way(now)
        self._halts.make_room()
        self._link.listen(self._halts.stalled)
        begins = round(now.time / self._setup.dt) % self._period == 0
        self._limits.read(now, thorough=begins)
        halting = self._halts.heed_stops(now, thorough=begins)
        if self._closing:
            close_passages(self.interlocking.state, self.interlocking.clock)
        self._halts.overtake(now, thorough=begins)
        if begins:
            undo_knots(self.interlocking, self._journeys, now)
            self._passing.ask(now)
            self._weighing.weigh(now)
            self._link.plan(now.time)
        following, behind = self._following.speeds(now)
        wishes = self._wishes(now, np.minimum(following, behind).clip(0.0))
        heedful = [*halting, *(behind < 0).nonzero()[0].tolist(), *self._limits.under_signs(now)]
        heedful += self._following.before_astride(now) if self._setup.sublane else []
        lane_changes = self._lane_changes.changes(now, wishes)
        self.interlocking.set_rooms(self._borders.rooms(now))
        self._link.ask(wishes, now.time)
        depart_speeds = self._takeovers.depart_speeds(new, now, wishes)
        if self.interlocking.clock.trust:
            self._take_promises(now)
        drives = self._drives(now, wishes, following, alarms, heedful)
        driven = self._journeys.rows.max(initial=-1) >= 0
        self._standstill.watch(
            now, driven=driven, walking=bool(self._walks), exit_full=(self.interlocking.state.rooms < 0).any().item()
        )
        held = self._walks.held(now, wishes)
        postponed, kept_parked = self._departures.postponed(now)
        return Commands(
            drives=drives,
            lane_changes=lane_changes,
            offsets=dict.fromkeys(lane_changes, 0.0),
            routes=self._takeovers.kept_routes,
            depart_speeds=depart_speeds,
            held=held,
            postponed=postponed,
            hindered=self._departures.hindered(),
            admitted=self._departures.admitted(),
            kept_parked=kept_parked,
            kept_back=self._walks.kept_back(now),
            setting_out=self._walks.setting_out(),
            trusting=self._walks.trusting(now),
            interlocked=True,
        )

    def _take_promises(self, now: Observation) -> None:
        """One who may have to wait for a gap in another lane promises nothing."""
        state = self.interlocking.state
        clock = self.interlocking.clock
        changing = self._journeys.next_change < state.ground.boxes["end"][state.users["end"]]
        steady = self._planner.steady(now.time) & ~changing & (self._journeys.rows >= 0)
        promise(state, steady, self._planner.tracked_speeds(now.time, round(clock.trust / clock.dt)), clock)

    def _wishes(self, now: Observation, following: Floats) -> Floats:
        """Return by user the speeds that their plans, their models and a script ask for.

        A wary model brakes late, and then wants more than its `decel`. So its vehicle brakes harder than it asks.
        """
        wishes = self._link.wishes(now.time)
        rows = self._journeys.rows
        users = (rows >= 0).nonzero()[0]
        wishes[users] = np.minimum(wishes[users], following[rows[users]])
        wary = users[self.interlocking.state.users["wary"][users]]
        speeds = self.interlocking.state.users["speed"][wary]
        wishes[wary] = np.minimum(wishes[wary], speeds + _SOONER * (following[rows[wary]] - speeds))
        for user in self._halts.stalled.nonzero()[0].tolist():
            wishes[user] = min(wishes[user], self.interlocking.state.users["speed"][user] + _NUDGE)
        self._scripts.amend(now, wishes)
        return wishes

    def _drives(self, now: Observation, wishes: Floats, following: Floats, alarms: Ints, heedful: list[int]) -> Drives:
        """SUMO's own caution is off, but for the rows that are `heedful`.

        Those are about to halt at a stop, too close to the one ahead, or under a sign that may change in the step. With
        sublanes, so are those near an exit on which one of SUMO's vehicles stands astride two lanes.
        """
        alarmed = np.zeros(len(wishes), bool)
        alarmed[alarms] = True
        allowed = self._link.allowed_speeds(wishes, alarmed)
        users = (self._journeys.rows >= 0).nonzero()[0]
        rows = self._journeys.rows[users]
        speeds = self._borders.speeds(now)
        manners = np.where(speeds < inf, DRIVEN | COMMANDED, 0)
        speeds[rows] = allowed[users]
        manners[rows] = _OBEYS
        manners[rows[alarmed[users]]] |= ALARMED
        manners[heedful] &= ~BLIND
        manners[[now.vehicles.rows[name] for name in self._scripts.carried(now)]] = DRIVEN | KEEPS_LANE | IN_CHARGE
        allowed[self._scripts.unbound(now, allowed)] = _UNBOUND
        self._halts.note(allowed)
        return Drives(now.vehicles.roll, manners, speeds, following)

    def _check(self, now: Observation) -> Ints:
        """Run the monitor, and return who has to brake as hard as they can."""
        faults = self._halts.find_stalls(self._log, self._scripts.halted(now))
        if self.interlocking.clock.trust:
            age_promises(self.interlocking.state, self.interlocking.clock)
        found = self.interlocking.check(self._journeys.poses, now.time)
        for user in (found & ASTRAY).nonzero()[0].tolist():
            if journey := self._journeys.by_user.get(user):
                self._takeovers.recover(journey, now, "script" if journey.name in now.steered else "breach")
            else:
                self._walks.recover(user, now)
        self._halts.answer(faults, now)
        alarms = (found & ALARM).nonzero()[0]
        for user in alarms.tolist():
            self._explain_alarm(user, now.time)
        return alarms

    def _explain_alarm(self, user: int, time: float) -> None:
        names = self.interlocking.names
        involved = [names[each] for each in (user, *self.interlocking.partners(user))]
        causes = self._found.causes
        blamed = causes.blame(involved, time) or not self._log.uncovered.keys().isdisjoint(involved)
        if blamed and not causes.of([names[user]], time):
            braked = time + 1.5 * self._setup.dt
            causes.note(names[user], braked, "had to brake harder than its decel for one beyond the promise")

    def _describe(self, user: int) -> Sequence[str]:
        journey = self._journeys.by_user.get(user)
        path = journey.path if journey else self._walks.path_of(user)
        plan = self._planner.plans[user]
        boxes = self.interlocking.state.ground.boxes
        lanes = []
        for position in (boxes["start"][plan["entry"]], boxes["end"][plan["exit"]]):
            piece = next(each for each in path.pieces if each.origin + each.length >= position - 1e-6)
            lanes.append(list(piece.scales)[-1].id)
        return self.interlocking.names[user], *lanes
