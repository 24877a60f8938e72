"""One step: follow the traffic, check it, plan, ask for grants, and send what the interlocking allows."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.control.policies import PlanningLog
from intersection_manager.coordination.findings import Findings
from intersection_manager.coordination.lateral import EXACT, move_time
from intersection_manager.dispatch.area import Area, area_around
from intersection_manager.dispatch.borders import Borders
from intersection_manager.dispatch.departures import NOTICE, Departures
from intersection_manager.dispatch.following import Following
from intersection_manager.dispatch.halts import Halts
from intersection_manager.dispatch.journeys import Journey, Journeys, entry_of
from intersection_manager.dispatch.walks import Walks
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.interlocking.cover import Shape
from intersection_manager.interlocking.monitor import ALARM, ASTRAY
from intersection_manager.interlocking.paths import Paths
from intersection_manager.interlocking.speeds import allowed_speeds, departure_speed
from intersection_manager.interlocking.state import EXPECTED, PRESENT, Clock
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Edge, Junction, Lane
from intersection_manager.seam import EMERGENCY, Commands, Observation, Sensors, Setup, Weights
from intersection_manager.seam.drives import ALARMED, BLIND, COMMANDED, DRIVEN, IN_CHARGE, KEEPS_LANE, Drives
from intersection_manager.seam.fleet import SPEED
from intersection_manager.seam.states import VehicleState
from intersection_manager.timetable.orders import Ordering
from intersection_manager.timetable.planner import Planner

_OBEYS = DRIVEN | COMMANDED | KEEPS_LANE | IN_CHARGE | BLIND
_PATIENCE = 120.0  # s without any move that make a gridlock; SUMO would hide one by a teleport at 300 s
_JAMMED = 300.0  # s more for which SUMO, unless told otherwise, lets people stand before they squeeze through
_CAR = Footprint(5.0, 1.8)  # of SUMO's default type
_MOVING = 0.1  # m/s
_NUDGE = 0.2  # m/s more that a stalled vehicle is asked for, which shows when it obeys again
_UNBOUND = 1e3  # m/s that count as the command of a vehicle which takes none


class Dispatcher:
    """`ordering` makes the policy, from what tells it a user's id and the lanes around their next passage.

    `junctions` are those to manage, or None for the whole network.
    """

    def __init__(
        self,
        setup: Setup,
        sensors: Sensors,
        contacts: Contacts,
        junctions: Sequence[Junction] | None,
        ordering: Callable[[Callable[[int], Sequence[str]]], Ordering],
        log: PlanningLog,
        period: float,
        max_wait: float,
        weights: Weights,
    ) -> None:
        self.interlocking = Interlocking(Clock(setup.dt, setup.euler))
        self._setup = setup
        self._period = max(round(period / setup.dt), 1)
        self._patience = max(_PATIENCE, 2 * max_wait)
        self._paths = Paths(setup.network, contacts, setup.dt)
        self._planner = Planner(self.interlocking, ordering(self._describe), log, period, max_wait)
        self.area = self._survey(sensors, junctions)
        self._borders = Borders(self.area, self.interlocking.clock)
        self._journeys = Journeys(setup, self.interlocking, self._paths, self._planner, self.area, self._borders)
        self._departures = Departures(self.interlocking, self._journeys, self._planner)
        self._following = Following(self._journeys, self.interlocking.clock, sublanes=bool(setup.sublane))
        self._walks = Walks(self.interlocking, self._paths, self._planner, self._journeys)
        self._halts = Halts(self.interlocking, self._journeys, self._planner, self._reroute)
        self._log = log
        self._weights = weights
        self._limits = {lane: lane.speed for lane in setup.network.lanes.values() if not lane.footway}
        self._signs = list(sensors.signs())
        self._found = Findings(invariants=self.interlocking.breaches, recoveries=self.interlocking.recoveries)
        self._moved = setup.begin
        self._seen: set[str] = set()
        self._takeovers: list[float] = []  # the way from each to the end of its road
        self._closing = False

    @property
    def stuck(self) -> Sequence[str]:
        return self._found.stuck

    def findings(self) -> Findings:
        self._found.delayed = len(self._departures.delayed)
        self._found.longest_crossing_wait = self._walks.longest_wait
        self._found.takeover_distance = sum(self._takeovers) / max(len(self._takeovers), 1)
        self._found.joined = [junction.id for junction in self.area.joined]
        self._found.breaches = self.interlocking.first_breaches
        return self._found

    def wind_down(self) -> bool:
        """Ask for no more grants, and say whether all who hold one have only refuges left of it."""
        self._closing = True
        users = self.interlocking.state.users
        refuge = self.interlocking.state.ground.boxes["refuge"]
        return all(refuge[own["now"] : own["end"] + 1].all() for own in users[users["status"] == PRESENT])

    def decide(self, now: Observation) -> Commands:
        self._follow(now)
        alarms = self._check(now)
        new = self._take_in(now)
        begins = round(now.time / self._setup.dt) % self._period == 0
        self._read_limits(now, thorough=begins)
        halting = self._halts.heed_stops(now, thorough=begins)
        if begins:
            self._halts.overtake(now)
            self._weigh(now)
            self._planner.plan(now.time)
        following, behind = self._following.speeds(now)
        wishes = self._wishes(now, np.minimum(following, behind).clip(0.0))
        heedful = [*halting, *(behind < 0).nonzero()[0].tolist(), *self._under_signs(now)]
        lane_changes = self._change_lanes(now, wishes)
        self.interlocking.set_rooms(self._borders.rooms(now))
        if not self._closing:
            self._planner.ask(wishes, now.time)
        depart_speeds = self._depart_speeds(new, now, wishes)
        drives = self._drives(now, wishes, following, alarms, heedful)
        self._watch_for_gridlock(now)
        return Commands(
            drives=drives,
            lane_changes=lane_changes,
            offsets=dict.fromkeys(lane_changes, 0.0),
            depart_speeds=depart_speeds,
            held=self._walks.held(now, wishes),
            postponed=self._departures.postponed(now),
            kept_back=self._walks.kept_back(now),
            trusting=self._walks.trusting(now),
            interlocked=True,
        )

    def _wishes(self, now: Observation, following: Floats) -> Floats:
        """Return by user the speeds that their plans, their models and a script ask for."""
        wishes = self._planner.wishes(now.time)
        rows = self._journeys.rows
        users = (rows >= 0).nonzero()[0]
        wishes[users] = np.minimum(wishes[users], following[rows[users]])
        for user in self._planner.plans["stalled"].nonzero()[0].tolist():  # so that it asks for no more than it needs
            wishes[user] = min(wishes[user], self.interlocking.state.users["speed"][user] + _NUDGE)
        for name, steering in now.steered.items():
            if steering.speed is not None and name in self._journeys.by_name:
                user = self._journeys.by_name[name].user
                wishes[user] = steering.speed if steering.unbound else min(wishes[user], steering.speed)
        return wishes

    def _drives(self, now: Observation, wishes: Floats, following: Floats, alarms: Ints, heedful: list[int]) -> Drives:
        """SUMO's own caution is off, but for a script's vehicles, and for the rows that are `heedful`.

        Those are about to halt at a stop, too close to the one ahead, or under a sign that may change in the step.
        """
        alarmed = np.zeros(len(wishes), bool)
        alarmed[alarms] = True
        allowed = allowed_speeds(self.interlocking.state, wishes, alarmed, self.interlocking.clock)
        users = (self._journeys.rows >= 0).nonzero()[0]
        rows = self._journeys.rows[users]
        speeds = self._borders.speeds(now)
        manners = np.where(speeds < inf, DRIVEN | COMMANDED, 0)
        speeds[rows] = allowed[users]
        manners[rows] = _OBEYS
        manners[rows[alarmed[users]]] |= ALARMED
        manners[heedful] &= ~BLIND
        for name, steering in now.steered.items():
            if name not in self._journeys.by_name:
                continue
            manners[now.vehicles.rows[name]] &= (
                ~BLIND if steering.speed is not None or steering.unbound else _OBEYS | ALARMED
            )
            if steering.unbound:
                allowed[self._journeys.by_name[name].user] = _UNBOUND
        self._halts.note(allowed)
        return Drives(now.vehicles.roll, manners, speeds, following)

    def _under_signs(self, now: Observation) -> list[int]:
        return [now.vehicles.rows[state.id] for state in now.vehicles.on(self._signs)] if self._signs else []

    def _read_limits(self, now: Observation, *, thorough: bool) -> None:
        """A sign may change a lane's limit in any step. A script's changes are found once a period."""
        lanes = list(self._limits) if thorough else self._signs
        limits = dict(zip(lanes, map(now.sensors.speed_limit, lanes), strict=True))
        if not limits.items() <= self._limits.items():
            self._limits |= limits
            for journey in self._journeys.by_user.values():
                self._journeys.set_limits(journey, now.sensors)

    def _weigh(self, now: Observation) -> None:
        """Those on the road of an emergency vehicle that SUMO drives, or is about to insert, get its weight."""
        sirens = self._sirens(now)
        for journey in self._journeys.by_user.values():
            weight = 1.0
            if journey.name in now.vehicles:
                if any(self._weights) or journey.kind.vehicle_class == EMERGENCY:
                    weight = self._weights.of(now.sensors.label(journey.name))
                weight = max(weight, sirens.get(now.vehicles[journey.name].lane.edge, 0.0)) if sirens else weight
            self._planner.plans["weight"][journey.user] = weight

    def _sirens(self, now: Observation) -> dict[Edge, float]:
        columns = now.vehicles.columns
        coming = [
            (lane.edge, name)
            for name, kind, lane in zip(columns.ids, columns.types, columns.lanes, strict=True)
            if kind.vehicle_class == EMERGENCY and name not in self._journeys.by_name
        ]
        for site, dues in now.sensors.departures(NOTICE):
            coming += [(site.lanes[0].edge, name) for name in dues if name and site.emergency]
        return {edge: self._weights.of(now.sensors.label(name)) for edge, name in coming}

    def _survey(self, sensors: Sensors, junctions: Sequence[Junction] | None) -> Area:
        """Railways and the signals that were not asked for stay with SUMO."""
        if sensors.has_people():
            self._paths.allow_for_people()
        sizes = list(sensors.sizes())
        if junctions is not None and all(vehicle_class != "passenger" for vehicle_class, _ in sizes):
            sizes.append(("passenger", _CAR))
        for vehicle_class, body in sizes:
            self._paths.allow_for(vehicle_class, Shape.of(body, 0.0))
        if junctions is None:
            return Area()
        fixed = {each for each in self._setup.network.junctions.values() if each.rail or each.signalled}
        return area_around(junctions, fixed, self._paths)

    def _follow(self, now: Observation) -> None:
        journeys = self._journeys
        self._borders.follow(now)
        for state in now.gone:
            journeys.end(state.id)
        for state in now.entered:
            if state.old_lane and state.id in journeys.by_name:
                journeys.enter(journeys.by_name[state.id], state.lane)
                self._borders.taken(now.vehicles.rows[state.id])
        journeys.locate(now)
        self._hand_back(now)
        self._walks.follow(now)
        self._note_causes(now)
        for name in now.retyped & journeys.by_name.keys():
            self._recover(journeys.by_name[name], now, "type")
        closed = {each.name for each in journeys.by_user.values() if now.closures and each.uses(now.closures)}
        for name in sorted(now.vehicles.rerouted.union(closed) & journeys.by_name.keys()):
            journey = journeys.by_name[name]
            if name in now.vehicles:
                self._borders.taken(now.vehicles.rows[name])
                if name in closed or not journeys.keeps_route(journey, now.sensors):
                    self._reroute(journey, now)

    def _hand_back(self, now: Observation) -> None:
        """One who is on no lane of their path has passed a short exit within the step, or else needs a recovery."""
        journeys = self._journeys
        leaving = self.interlocking.state.users["position"] >= journeys.exits
        for user in (leaving & (journeys.rows >= 0)).nonzero()[0].tolist():
            state = now.vehicles[journeys.by_user[user].name]
            if not self.area.holds(state.lane.edge, state.position):
                journeys.end(state.id)
                self._borders.mark(now, state)

    def _note_causes(self, now: Observation) -> None:
        acts = dict.fromkeys(now.retyped, "changed its type or size") | dict(now.acts)
        acts |= {each.id: "was placed beside the road by the script" for each in now.strays}
        for name, act in acts.items():
            self._found.causes.note(name, now.time - self._setup.dt, act)

    def _take_in(self, now: Observation) -> list[Journey]:
        """Return the journeys of the vehicles that have just appeared. Those that had asked for a grant come first."""
        journeys = self._journeys
        new = [state for state in now.entered if not state.old_lane]
        for state in new:
            if not self._is_as_granted(state, now):
                journeys.end(state.id)
        self._departures.give_back()
        for state in self._borders.within(now, journeys.by_name):
            self._appear(state, now)
            new += [state] * bool(state.old_lane)
        taken = [state for state in new if state.id in journeys.by_name]
        for state in taken:
            self._borders.taken(now.vehicles.rows[state.id])
            self._seen.add(state.id)
        self._found.managed = len(self._seen)
        if taken:
            journeys.locate(now, anew=True)
        return [journeys.by_name[state.id] for state in taken if not state.old_lane]

    def _appear(self, state: VehicleState, now: Observation) -> None:
        """Take in a vehicle that has come to a gate, or that is in the area without having asked."""
        stretch = self.area.stretch(state.lane.edge, state.position)
        at_gate = bool(state.old_lane and stretch and stretch.gate > -inf)
        if not at_gate:
            self._departures.make_way(state.lane)
        journey = self._journeys.begin(state.id, state.type, entry_of(state)._replace(at_gate=at_gate), now.sensors)
        self._journeys.enter(journey, state.lane)
        if at_gate:
            self._takeovers.append(state.lane.length - state.position)
        if self._is_slowable(state.id, now):
            self.interlocking.take_in(journey.user, "departure", slowable=True)
        else:
            self.interlocking.take_over(journey.user, "gate" if at_gate else "departure")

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
        faults = self._halts.find_stalls(self._log)
        found = self.interlocking.check(self._journeys.poses, now.time)
        for user in (found & ASTRAY).nonzero()[0].tolist():
            if journey := self._journeys.by_user.get(user):
                self._recover(journey, now, "breach")
            else:
                self._walks.recover(user, now)
        self._halts.answer(faults)
        return (found & ALARM).nonzero()[0]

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
                if state.side.drift or not self._cuts_in(state, change.lane, now):
                    changes[journey.name] = change.lane
                time = abs(state.lane.index - change.lane.index) * self._setup.dt
                if change.gradual:
                    time = move_time(state.type, aside, self._setup, moving=state.side.drift != 0)
                wishes[user] = min(wishes[user], (change.end - positions[user]) / time)
        return changes

    def _cuts_in(self, state: VehicleState, lane: Lane, now: Observation) -> bool:
        """Say whether a change would come too close to a vehicle that SUMO drives, by SUMO's own judgement."""
        if self.area.whole or lane is state.lane:
            return False
        right = lane.index < state.lane.index
        beside = (now.sensors.neighbours(state.id, right=right, ahead=ahead, blocking=True) for ahead in (False, True))
        return any(name not in self._journeys.by_name for found in beside for name, _ in found)

    def _depart_speeds(self, new: list[Journey], now: Observation, wishes: Floats) -> dict[str, float]:
        """Lower the speeds of those who have just been inserted, as far as their grants ask."""
        speeds = {}
        for journey in new:
            own = self.interlocking.state.users[journey.user]
            if not self._is_slowable(journey.name, now):
                continue
            speed = departure_speed(self.interlocking.state, journey.user, self.interlocking.clock)
            wish = wishes[journey.user]
            speed = min(speed, wish + journey.kind.max_decel * self._setup.dt) if wish > 0 else 0.0
            if speed < own["speed"] - 1e-6:
                speeds[journey.name] = own["speed"] = speed
                wishes[journey.user] = min(wishes[journey.user], speed)
                self._found.slowed += 1
        return speeds

    def _watch_for_gridlock(self, now: Observation) -> None:
        driven = self._journeys.rows.max(initial=-1) >= 0
        if not driven or now.vehicles.motion[SPEED].max() > _MOVING or now.pausing:
            self._moved = now.time
        elif now.time - self._moved > self._patience + _JAMMED * bool(self._walks):
            if any(map(now.sensors.at_stop, now.vehicles)) or self._is_jammed_outside():
                self._moved = now.time
            else:
                self._found.stuck = list(now.vehicles)

    def _is_jammed_outside(self) -> bool:
        """Say whether an exit is full, which SUMO will clear by a teleport."""
        return self._setup.teleports and bool((self.interlocking.state.rooms < 0).any())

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
