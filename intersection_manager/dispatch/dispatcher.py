"""One step: follow the traffic, check it, plan, ask for grants, and send what the interlocking allows."""

from collections.abc import Callable, Sequence

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.control.policies import PlanningLog
from intersection_manager.coordination.findings import Findings
from intersection_manager.coordination.lateral import EXACT, move_time
from intersection_manager.dispatch.departures import Departures
from intersection_manager.dispatch.following import Following
from intersection_manager.dispatch.journeys import Journey, Journeys, entry_of
from intersection_manager.dispatch.walks import Walks
from intersection_manager.interlocking.cover import Shape
from intersection_manager.interlocking.monitor import ALARM, ASTRAY
from intersection_manager.interlocking.paths import Paths
from intersection_manager.interlocking.speeds import allowed_speeds, departure_speed
from intersection_manager.interlocking.state import EXPECTED, PRESENT, Clock
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Commands, Observation, Setup
from intersection_manager.seam.drives import ALARMED, BLIND, COMMANDED, DRIVEN, IN_CHARGE, KEEPS_LANE, Drives
from intersection_manager.seam.states import VehicleState
from intersection_manager.timetable.orders import Ordering
from intersection_manager.timetable.planner import Planner

_OBEYS = DRIVEN | COMMANDED | KEEPS_LANE | IN_CHARGE | BLIND
_PATIENCE = 120.0  # s without any move that make a gridlock; SUMO would hide one by a teleport at 300 s
_MOVING = 0.1  # m/s


class Dispatcher:
    """`ordering` makes the policy, from what tells it a user's id and the lanes around their next passage."""

    def __init__(
        self,
        setup: Setup,
        contacts: Contacts,
        ordering: Callable[[Callable[[int], Sequence[str]]], Ordering],
        log: PlanningLog,
        period: float,
        max_wait: float,
    ) -> None:
        self.interlocking = Interlocking(Clock(setup.dt, setup.euler))
        self._setup = setup
        self._period = max(round(period / setup.dt), 1)
        self._patience = max(_PATIENCE, 2 * max_wait)
        self._paths = Paths(setup.network, contacts, setup.dt)
        self._planner = Planner(self.interlocking, ordering(self._describe), log, period, max_wait)
        self._journeys = Journeys(setup, self.interlocking, self._paths, self._planner)
        self._departures = Departures(self.interlocking, self._journeys)
        self._following = Following(self._journeys, sublanes=bool(setup.sublane))
        self._walks = Walks(self.interlocking, self._paths, self._planner, self._journeys)
        self._found = Findings(invariants=self.interlocking.breaches, recoveries=self.interlocking.recoveries)
        self._moved = setup.begin
        self._seen: set[str] = set()
        self._started = False

    @property
    def stuck(self) -> Sequence[str]:
        return self._found.stuck

    def findings(self) -> Findings:
        self._found.delayed = len(self._departures.delayed)
        self._found.longest_crossing_wait = self._walks.longest_wait
        self._found.breaches = self.interlocking.first_breaches
        return self._found

    def wind_down(self) -> bool:
        return True

    def decide(self, now: Observation) -> Commands:
        if not self._started:
            self._start(now)
        self._follow(now)
        alarms = self._check(now)
        new = self._take_in(now)
        begins = round(now.time / self._setup.dt) % self._period == 0
        self._heed_stops(now, thorough=begins)
        if begins:
            self._planner.plan(now.time)
        following = self._following.speeds(now)
        users = (self._journeys.rows >= 0).nonzero()[0]
        rows = self._journeys.rows[users]
        wishes = self._planner.wishes(now.time)
        wishes[users] = np.minimum(wishes[users], following[rows])
        lane_changes = self._change_lanes(now, wishes)
        self._planner.ask(wishes, now.time)
        depart_speeds = self._depart_speeds(new, now, wishes)
        alarmed = np.zeros(len(wishes), bool)
        alarmed[alarms] = True
        allowed = allowed_speeds(self.interlocking.state, wishes, alarmed, self.interlocking.clock)
        speeds = np.zeros(len(now.vehicles))
        speeds[rows] = allowed[users]
        manners = np.full(len(speeds), _OBEYS)
        manners[rows[alarmed[users]]] |= ALARMED
        self._watch_for_gridlock(now, speeds)
        postponed = self._departures.postponed(now)
        drives = Drives(now.vehicles.roll, manners, speeds, following)
        offsets = dict.fromkeys(lane_changes, 0.0)
        return Commands(
            drives,
            lane_changes,
            offsets,
            depart_speeds,
            postponed,
            self._walks.held(now, wishes),
            kept_back=self._walks.kept_back(now),
            interlocked=True,
        )

    def _start(self, now: Observation) -> None:
        self._started = True
        if now.sensors.has_people():
            self._paths.allow_for_people()
        for vehicle_class, body in now.sensors.sizes():
            self._paths.allow_for(vehicle_class, Shape(body.length, body.width, body.cab or body.length, 0.0))

    def _follow(self, now: Observation) -> None:
        journeys = self._journeys
        for state in now.gone:
            journeys.end(state.id)
        for state in now.entered:
            if state.old_lane:
                journeys.enter(journeys.by_name[state.id], state.lane)
        journeys.locate(now)
        self._walks.follow(now)
        for name in now.retyped:
            self._recover(journeys.by_name[name], now, "type")
        for name in now.vehicles.rerouted:
            self._reroute(journeys.by_name[name], now)

    def _take_in(self, now: Observation) -> list[Journey]:
        """Return the journeys of the vehicles that have just appeared. Those that had asked for a grant come first."""
        appeared = [state for state in now.entered if not state.old_lane]
        unexpected = [state for state in appeared if not self._is_as_granted(state, now)]
        self._departures.give_back()
        for state in sorted(unexpected, key=lambda state: (state.lane.link is None, -state.position)):
            self._appear(state, now)
        self._found.managed += len({state.id for state in appeared} - self._seen)
        self._seen.update(state.id for state in appeared)
        if appeared:
            self._journeys.locate(now)
        return [self._journeys.by_name[state.id] for state in appeared]

    def _appear(self, state: VehicleState, now: Observation) -> None:
        self._journeys.end(state.id)
        journey = self._journeys.begin(state.id, state.type, entry_of(state), now.sensors)
        self._journeys.enter(journey, state.lane)
        self.interlocking.take_in(journey.user, "departure", slowable=self._is_slowable(state.id, now))

    def _is_as_granted(self, state: VehicleState, now: Observation) -> bool:
        journey = self._departures.appeared(state.id)
        if not journey:
            return False
        own = self.interlocking.state.users[journey.user]
        placed = state.lane in journey.path.pieces[0].scales and abs(own["position"] - state.position) < 1e-6
        if own["status"] != EXPECTED or not placed or state.side.offset or not self._is_slowable(state.id, now):
            return False
        own["status"] = PRESENT
        own["speed"] = state.speed
        journey.kind = state.type
        same_route = journey.route == state.route
        single = len({stance.lane for stance in journey.path.stances[0]}) == 1
        if (single and same_route and not journey.changes) or not self._journeys.narrow(journey, state, now.sensors):
            self._journeys.set_limits(journey, now.sensors)
        self._journeys.enter(journey, state.lane)
        return journey.route == state.route

    def _is_slowable(self, name: str, now: Observation) -> bool:
        return self._setup.midway and name in now.inserted

    def _reroute(self, journey: Journey, now: Observation) -> None:
        if self._journeys.reroute(journey, now.sensors):
            self._journeys.enter(journey, now.vehicles[journey.name].lane)
        else:
            self._recover(journey, now, "route")

    def _recover(self, journey: Journey, now: Observation, cause: str) -> None:
        self._journeys.start_over(journey, now.vehicles[journey.name], now.sensors)
        self.interlocking.take_in(journey.user, cause)
        self._journeys.locate(now)

    def _check(self, now: Observation) -> Ints:
        """Run the monitor, and return who has to brake as hard as they can."""
        found = self.interlocking.check(self._journeys.poses, now.time)
        for user in (found & ASTRAY).nonzero()[0].tolist():
            if journey := self._journeys.by_user.get(user):
                self._recover(journey, now, "breach")
            else:
                self._walks.recover(user, now)
        return (found & ALARM).nonzero()[0]

    def _heed_stops(self, now: Observation, *, thorough: bool) -> None:
        """A vehicle's stops change when it has served one, and when a script or a dispatcher of taxis gives it others."""
        for name in now.vehicles if thorough else ():
            journey = self._journeys.by_name[name]
            stops = now.sensors.stops(name)
            if stops == journey.stops:
                continue
            if stops == journey.stops[len(journey.stops) - len(stops) :]:
                self._journeys.serve(journey, stops)
            else:
                self._reroute(journey, now)

    def _change_lanes(self, now: Observation, wishes: Floats) -> dict[str, Lane]:
        """Return the changes of those who are in their windows, and keep them there until these are made."""
        positions = self.interlocking.state.users["position"]
        changes = {}
        for user in ((self._journeys.next_change <= positions) & (self._journeys.rows >= 0)).nonzero()[0].tolist():
            journey = self._journeys.by_user[user]
            change = journey.changes[0]
            state = now.vehicles[journey.name]
            aside = change.lane.middle - state.lane.middle - state.side.offset
            made = state.lane is change.lane and (not change.gradual or abs(aside) < EXACT)
            if made or positions[user] > change.end:
                self._journeys.changed_lane(journey)
            elif state.lane.edge is change.lane.edge:
                changes[journey.name] = change.lane
                time = abs(state.lane.index - change.lane.index) * self._setup.dt
                if change.gradual:
                    time = move_time(state.type, aside, self._setup, moving=state.side.drift != 0)
                wishes[user] = min(wishes[user], (change.end - positions[user]) / time)
        return changes

    def _depart_speeds(self, new: list[Journey], now: Observation, wishes: Floats) -> dict[str, float]:
        """Lower the speeds of those who have just been inserted, as far as their grants ask."""
        speeds = {}
        for journey in new:
            own = self.interlocking.state.users[journey.user]
            if not self._is_slowable(journey.name, now):
                continue
            speed = departure_speed(self.interlocking.state, journey.user, self.interlocking.clock)
            speed = min(speed, wishes[journey.user] + journey.kind.max_decel * self._setup.dt)
            if speed < own["speed"] - 1e-6:
                speeds[journey.name] = own["speed"] = speed
                wishes[journey.user] = min(wishes[journey.user], speed)
                self._found.slowed += 1
        return speeds

    def _watch_for_gridlock(self, now: Observation, speeds: Floats) -> None:
        if not len(speeds) or speeds.max() > _MOVING or now.pausing:
            self._moved = now.time
        elif now.time - self._moved > self._patience:
            if any(map(now.sensors.at_stop, now.vehicles)):
                self._moved = now.time
            else:
                self._found.stuck = list(now.vehicles)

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
