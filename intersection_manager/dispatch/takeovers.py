"""Takes vehicles over, keeps their journeys in step with SUMO, and hands them back."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from intersection_manager.compiled import Floats
from intersection_manager.coordination.findings import Findings
from intersection_manager.dispatch.borders import Borders
from intersection_manager.dispatch.departures import Departures
from intersection_manager.dispatch.entries import entry_of
from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.interlocking.speeds import departure_speed
from intersection_manager.interlocking.state import EXPECTED, PRESENT
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Edge
from intersection_manager.seam import Observation, Setup
from intersection_manager.seam.states import VehicleState

_SAME_PLACE = 0.01  # m
_IN_WORDS = {
    "route": "changed its route too late to yield",
    "type": "changed its type or size too late to yield",
    "departure": "departed where no priority was safe",
    "begin": "was too close to yield when control began",
}


class Takeovers:
    """`kept_routes` are the old routes of those whose new ones have been refused in this step."""

    def __init__(
        self,
        setup: Setup,
        interlocking: Interlocking,
        journeys: Journeys,
        borders: Borders,
        departures: Departures,
        found: Findings,
    ) -> None:
        self.kept_routes: dict[str, Sequence[Edge]] = {}
        self._setup = setup
        self._interlocking = interlocking
        self._journeys = journeys
        self._borders = borders
        self._departures = departures
        self._found = found
        self._seen: set[str] = set()
        self._ways: list[float] = []

    def mean_way(self) -> float:
        """Return how far before the end of their road vehicles were taken over, on average."""
        return sum(self._ways) / max(len(self._ways), 1)

    def follow(self, now: Observation) -> None:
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

    def heed_changes(self, now: Observation) -> None:
        """Find new paths for those whose type or route has changed, or whose way has been closed."""
        journeys = self._journeys
        self.kept_routes = {}
        for name in sorted(now.retyped & journeys.by_name.keys()):
            self.recover(journeys.by_name[name], now, "type")
        closed = {each.name for each in journeys.by_name.values() if now.closures and each.uses(now.closures)}
        for name in sorted(now.vehicles.rerouted.union(closed) & journeys.by_name.keys()):
            journey = journeys.by_name[name]
            if name in now.vehicles:
                self._borders.taken(now.vehicles.rows[name])
                if name in closed or not journeys.keeps_route(journey, now.sensors):
                    self.reroute(journey, now, refusable=name not in closed and self._can_keep_route(journey, now))

    def _can_keep_route(self, journey: Journey, now: Observation) -> bool:
        """Say whether a vehicle's new route is only a faster one, which it has not yet turned into."""
        sensors = now.sensors
        if not sensors.reroutes_itself(journey.name):
            return False
        old = journey.route_ahead()
        new = sensors.route(journey.name)
        on_path = self._journeys.position(journey) < inf
        same_ends = on_path and (old[0], old[-1]) == (new[0], new[-1]) and journey.stops == sensors.stops(journey.name)
        return bool(same_ends) and _is_connected(old) and sensors.rerouter(old[0]) is None

    def _hand_back(self, now: Observation) -> None:
        """One who is on no lane of their path has passed a short exit within the step, or else needs a recovery."""
        journeys = self._journeys
        leaving = self._interlocking.state.users["position"] >= journeys.exits
        for user in (leaving & (journeys.rows >= 0)).nonzero()[0].tolist():
            state = now.vehicles[journeys.by_user[user].name]
            if not self._journeys.area.holds(state.lane.edge, state.position):
                journeys.end(state.id)
                self._borders.mark(now, state)

    def take_in(self, now: Observation) -> list[Journey]:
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
            self._ways.append(state.lane.length - state.position)
        self._found.managed = len(self._seen)
        if taken:
            journeys.locate(now, anew=True)
        return [journeys.by_name[state.id] for state in taken if not state.old_lane]

    def _appear(self, state: VehicleState, now: Observation) -> None:
        """Take in a vehicle that has come to a gate, or that is in the area without having asked."""
        stretch = self._journeys.area.stretch(state.lane.edge, state.position)
        at_gate = bool(state.old_lane and stretch and stretch.gate > -inf)
        if not at_gate:
            self._departures.make_way(state.lane)
        journey = self._journeys.begin(state.id, state.type, entry_of(state)._replace(at_gate=at_gate), now.sensors)
        self._journeys.by_name[state.id] = journey
        self._journeys.enter(journey, state.lane)
        if state.id in now.inserted:
            self._call_off_changes(journey, now)
            recovered = self._interlocking.take_in(journey.user, "departure", slowable=True)
        else:
            recovered = self._interlocking.take_over(journey.user, "gate" if at_gate else "departure")
        if recovered and not at_gate:
            words = _IN_WORDS["departure" if state.id in now.inserted else "begin"]
            self._found.causes.note(state.id, now.time - self._setup.dt, words)

    def _call_off_changes(self, newcomer: Journey, now: Observation) -> None:
        """SUMO inserts a vehicle without a look at those who are to change lane. So they get new paths."""
        for user in self._interlocking.changing_into(newcomer.user):
            self.recover(self._journeys.by_user[user], now, "departure")

    def _is_as_granted(self, state: VehicleState, now: Observation) -> bool:
        journey = self._departures.appeared(state)
        if not journey:
            return False
        self._journeys.by_name[state.id] = journey
        own = self._interlocking.state.users[journey.user]
        placed = state.lane in journey.path.pieces[0].scales and abs(own["position"] - state.position) < _SAME_PLACE
        appeared = state.id in now.inserted or state.speed == 0  # as out of a parking place
        if own["status"] != EXPECTED or not placed or state.side.offset or not appeared:
            return False
        own["status"] = PRESENT
        own["twins"] = 0
        own["speed"] = state.speed
        self._journeys.describe(journey, state.type)
        same_route = journey.route == state.route
        single = len({stance.lane for stance in journey.path.stances[0]}) == 1
        if (single and same_route and not journey.changes) or not self._journeys.narrow(journey, state, now.sensors):
            if not journey.can_change_from(state.lane):
                return False
            self._journeys.set_limits(journey, now.sensors)
        self._journeys.enter(journey, state.lane)
        if journey.route != state.route and self._can_keep_route(journey, now):
            self.kept_routes[state.id] = journey.route_ahead()
        return journey.route == state.route or state.id in self.kept_routes

    def reroute(self, journey: Journey, now: Observation, *, refusable: bool = False) -> None:
        if self._journeys.reroute(journey, now.sensors):
            self._journeys.enter(journey, now.vehicles[journey.name].lane)
        elif refusable:
            self.kept_routes[journey.name] = journey.route_ahead()
        else:
            self.recover(journey, now, "route")

    def recover(self, journey: Journey, now: Observation, cause: str) -> None:
        self.kept_routes.pop(journey.name, None)
        self._journeys.start_over(journey, now.vehicles[journey.name], now.sensors)
        if self._interlocking.take_in(journey.user, cause) and cause in _IN_WORDS:
            self._found.causes.note(journey.name, now.time, _IN_WORDS[cause])
        self._journeys.locate(now)

    def depart_speeds(self, new: list[Journey], now: Observation, wishes: Floats) -> dict[str, float]:
        """Lower the speeds of those who have just been inserted, as far as their grants ask."""
        speeds = {}
        for journey in new:
            own = self._interlocking.state.users[journey.user]
            if journey.name not in now.inserted:
                continue
            speed = departure_speed(self._interlocking.state, journey.user, self._interlocking.clock)
            wish = wishes[journey.user]
            speed = min(speed, wish + journey.kind.max_decel * self._setup.dt) if wish > 0 else 0.0
            if speed < own["speed"] - 1e-6:
                speeds[journey.name] = own["speed"] = speed
                wishes[journey.user] = min(wishes[journey.user], speed)
                self._found.slowed += 1
        return speeds


def _is_connected(route: Sequence[Edge]) -> bool:
    """Until SUMO has routed a trip, its route has only its two ends."""
    return all(
        any(link.target.edge is after for lane in edge.lanes for link in lane.links) for edge, after in pairwise(route)
    )
