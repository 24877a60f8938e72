"""Vehicles that stand by themselves: at a scheduled stop, or stalled. Those behind pass them where they can."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.control.policies import PlanningLog
from intersection_manager.control.tracking import CHANGED, RUNS, SLAMS, judge
from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.separation import rest
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.lane_choice import links_to, may_change
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.seam import Observation, Spot, Steering
from intersection_manager.timetable.planner import Planner

_NEAR = 100.0  # m before a stop from which a vehicle is about to halt, and before one who has from which others pass
_STANDING = 0.1  # m/s
_NUDGED = 1.5  # m that are left to a stalled vehicle, so that it can show when it obeys again
RUNS_ON = 3.0  # s for which one that does not slow is taken to keep its speed
_CLEAR = 2.0  # m of room for a change of lane, before and behind one who has halted

Obstacle = tuple[float, float]  # from where to where on its lane


class Halts:
    """`reroute` asks for another path for a vehicle, and takes it by recovery if that is refused."""

    def __init__(
        self,
        interlocking: Interlocking,
        journeys: Journeys,
        planner: Planner,
        reroute: Callable[[Journey, Observation], None],
    ) -> None:
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._reroute = reroute
        self.stalled: Flags = np.zeros(0, bool)
        self._present: Flags = np.zeros(0, bool)
        # For each user: its speed, its command, and how long it has not obeyed.
        self._commands: Floats = np.zeros((0, 3))

    def heed_stops(self, now: Observation, *, thorough: bool) -> list[int]:
        """Keep each vehicle's next stop up to date, and return the rows of those whom SUMO is to halt at one.

        Stops change when one is served, and when a script or a dispatcher of taxis gives others.
        """
        journeys = self._journeys
        users = self._interlocking.state.users
        near = journeys.watched & (journeys.rows >= 0) & (users["stop"] - users["position"] < _NEAR)
        halting = []
        for user in (journeys.rows >= 0 if thorough else near).nonzero()[0].tolist():
            journey = journeys.by_user[user]
            if thorough or self._interlocking.state.users["speed"][user] < _STANDING:
                self._read_stops(journey, now)
            own = self._interlocking.state.users[user]
            if journey.rerouters and own["position"] > journey.rerouters[0][0]:
                journeys.serve(journey, journey.stops)
            if near[user] and self._is_about_to_halt(user, now):
                halting.append(int(journeys.rows[user]))
                if now.sensors.at_stop(journey.name):
                    own["stop"] = min(own["stop"], own["position"])
                elif self._queues_for_stop(user):
                    self._cut_short(user, "stop")
        return halting

    def find_stalls(self, log: PlanningLog, halted: Flags) -> Ints:
        """Compare what vehicles did with what they were told. That is all that is ever learnt of a fault.

        Those whom a script has `halted` have stalled too.
        """
        users = self._interlocking.state.users
        self.make_room()
        judged = (self._journeys.rows >= 0) & self._planner.plans["active"]
        events = _judge_all(users, judged, halted, self.stalled, self._commands, self._interlocking.clock.dt)
        for user in events.nonzero()[0].tolist():
            name = self._interlocking.names[user]
            if events[user] & (SLAMS | RUNS):
                how = "braked harder than its decel" if events[user] & SLAMS else "did not slow when told to"
                log.uncovered.setdefault(name, how)
        return events

    def answer(self, events: Ints, now: Observation) -> None:
        """One who has stalled loses the rest of their grant, and one who does not slow is given the way.

        Over a radio the first keeps it, since those who wait for them might not hear in time. So does one who is about
        to halt, since SUMO may choose a place short of the end of their stop.
        """
        interlocking = self._interlocking
        for user in events.nonzero()[0].tolist():
            own = interlocking.state.users[user]
            stop = rest(own["position"], own["speed"], own["decel"], interlocking.clock)
            boxes = interlocking.state.ground.boxes
            if events[user] & RUNS:
                if boxes["end"][own["end"]] < stop + RUNS_ON * own["speed"] and own["end"] < own["last"]:
                    interlocking.take_in(user, "fault", beyond=2 * RUNS_ON * own["speed"])
            elif events[user] & CHANGED:
                in_refuge = boxes["refuge"][own["now"] : own["end"] + 1].all()
                if not (in_refuge or own["remote"] or self._is_about_to_halt(user, now)):
                    self._cut_short(user, "fault")

    def _is_about_to_halt(self, user: int, now: Observation) -> bool:
        journey = self._journeys.by_user[user]
        own = self._interlocking.state.users[user]
        near = own["stop"] - own["position"] < _NEAR
        return bool(near and journey.stops and journey.stops[0].lane is now.vehicles[journey.name].lane)

    def _cut_short(self, user: int, cause: str) -> None:
        own = self._interlocking.state.users[user]
        stop = rest(own["position"], own["speed"], own["decel"], self._interlocking.clock)
        self._interlocking.mark_refuges(user, np.linspace(stop, stop + _NUDGED, 9).tolist())
        self._interlocking.take_in(user, cause, beyond=_NUDGED)

    def _queues_for_stop(self, user: int) -> bool:
        """Say whether SUMO holds a vehicle until its stop has room, while others may wait for it to use its grant."""
        own = self._interlocking.state.users[user]
        unused = self._interlocking.state.ground.boxes["start"][own["end"]] - own["position"]
        return bool(self.stalled[user] and own["speed"] == 0 and unused > _NUDGED and not own["remote"])

    def note(self, speeds: Floats) -> None:
        """Remember the speeds that were commanded, by user."""
        self.make_room()
        self._commands[:, 0] = self._interlocking.state.users["speed"]
        self._commands[:, 1] = speeds

    def make_room(self) -> None:
        """Call it when the interlocking may have new users."""
        if extra := len(self._interlocking.state.users) - len(self._commands):
            self._commands = np.pad(self._commands, ((0, extra), (0, 0)))
            self.stalled = np.pad(self.stalled, (0, extra))
            self._present = np.pad(self._present, (0, extra))

    def overtake(self, now: Observation, *, thorough: bool) -> None:
        """Ask for paths past those who have halted, or are about to, for the vehicles that come up behind them.

        A newcomer asks at once, since its next grant may leave it no room to pull out.
        """
        self.make_room()
        present = self._journeys.rows >= 0
        asking = present if thorough else present & ~self._present
        self._present = present
        obstacles = self._obstacles(now) if asking.any() else {}
        for user in asking.nonzero()[0].tolist() if obstacles else ():
            journey = self._journeys.by_user[user]
            if now.steered.get(journey.name, Steering()).changes != "any":
                continue
            for detour in self._detours(journey, obstacles):
                if self._journeys.detour(journey, [*journey.detours, *detour], now):
                    break

    def _read_stops(self, journey: Journey, now: Observation) -> None:
        stops = now.sensors.stops(journey.name)
        if stops == journey.stops or not (stops or journey.stops):
            return
        old = journey.on_path(journey.stops)
        new = journey.on_path(stops)
        if len(new) <= len(old) and new == old[len(old) - len(new) :]:
            self._journeys.serve(journey, stops)
        else:
            self._reroute(journey, now)

    def _obstacles(self, now: Observation) -> dict[Lane, list[Obstacle]]:
        found = defaultdict[Lane, list[Obstacle]](list)
        journeys = self._journeys
        stalled = self.stalled
        for user in ((journeys.watched | stalled) & (journeys.rows >= 0)).nonzero()[0].tolist():
            journey = journeys.by_user[user]
            state = now.vehicles[journey.name]
            stop = journey.stops[0] if journey.stops else None
            if stalled[user] and state.speed < _STANDING:
                front = state.position
            elif stop and stop.lane is state.lane and stop.position - state.position < _NEAR:
                front = stop.position
            else:
                continue
            if len(state.lane.edge.lanes) > 1 and not state.lane.link:
                stands = state.position if state.speed < _STANDING else front
                found[state.lane].append((stands - journey.kind.footprint.length, front))
        return found

    def _detours(self, journey: Journey, obstacles: dict[Lane, list[Obstacle]]) -> Iterator[tuple[Spot, Spot]]:
        """Yield the ways past the first obstacle on a vehicle's path, each as two places on a lane beside it."""
        own = self._interlocking.state.users[journey.user]
        granted = self._interlocking.state.ground.boxes["end"][own["end"]]
        path = journey.path
        kind = journey.kind
        for piece in path.pieces[journey.piece :]:
            if piece.origin > granted + _NEAR:
                return
            leg = path.legs[piece.leg]
            found = sorted((each, lane.index) for lane in piece.scales for each in obstacles.get(lane, ()))
            for (back, front), index in found:
                lane = leg.edge.lanes[index]
                out = back - kind.min_gap - _CLEAR / 2
                beyond = front + kind.footprint.length + kind.min_gap + _CLEAR / 2
                if piece.origin + out < granted + _CLEAR or not _passes_on(journey, piece.leg, lane, out, beyond):
                    continue
                if not self._is_all_ours(leg.edge, out, beyond + kind.footprint.length):
                    return
                if any(stop.lane is lane and back <= stop.position <= beyond + _CLEAR for stop in journey.stops[:1]):
                    return
                onward = path.legs[piece.leg + 1].edge if leg.links else None
                for other in reversed(leg.edge.lanes):
                    leads_on = not onward or links_to(other, onward, kind.vehicle_class, {})
                    beside = abs(other.index - index) == 1 and may_change([lane, other], kind.vehicle_class)
                    free = not any(low < beyond and high > out for low, high in obstacles.get(other, ()))
                    if beside and free and (leads_on or beyond + 2 * _CLEAR < lane.length):
                        yield Spot(other, out), Spot(other, min(beyond, lane.length))
                return

    def _is_all_ours(self, edge: Edge, start: float, end: float) -> bool:
        """Say whether SUMO drives nobody between two positions."""
        stretch = self._journeys.area.stretch(edge, start)
        return stretch is not None and stretch.gate <= start and end <= stretch.exit


def _passes_on(journey: Journey, leg: int, lane: Lane, start: float, end: float) -> bool:
    """Say whether a vehicle is to be on a lane anywhere between two positions on it."""
    lanes = {stance.lane for stance in journey.path.stances[leg]}
    for change in journey.path.legs[leg].changes:
        if change.end <= start:
            lanes = {change.lane}
        elif change.start < end:
            lanes.add(change.lane)
    return lane in lanes


@compiled
def _judge_all(users: Records, judged: Flags, halted: Flags, stalled: Flags, commands: Floats, dt: float) -> Ints:
    events = np.zeros(len(users), np.int64)
    for user, own in enumerate(users):
        was = stalled[user]
        stalled[user] = False
        if judged[user]:
            old, command, stood = commands[user]
            stalled[user], commands[user, 2], breach = judge(old, own.speed, command, own.decel * dt, was, stood, dt)
            stalled[user] |= halted[user] or (was and own.speed < old)
            events[user] = breach + CHANGED * (stalled[user] and not was)
    return events
