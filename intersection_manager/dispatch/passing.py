"""Asks for the next lane where that is faster: past a slow vehicle, or into a shorter queue.

Each road is played through from its foremost vehicle back, with everyone who is about to come onto it. A vehicle gets
to the end at its own pace, or a headway behind the one before it on its lane.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import inf
from operator import attrgetter
from typing import NamedTuple

from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.dispatch.lane_choice import LaneChoice, onward_cost
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.lane_choice import may_change
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.seam import Observation, Setup, Spot, Steering
from intersection_manager.timetable.planner import Planner

_REACH = 120.0  # m before a road from which a vehicle counts as on it
_BEYOND = 100.0  # m after a road over which a slow vehicle is taken to stay ahead
_CHANGE = 1.0  # s that a change of lane on a long road is worth
_MOVING = 5.0  # m/s. Who changes more slowly holds up both lanes
_HALT = 20.0  # s that a scheduled stop is taken to last
_LEGS = 8  # of a route that decide what a lane costs


class _Run(NamedTuple):
    """A vehicle is at `position` on a road, or before it, and is to leave it on `lane` by the leg number `leg`.

    It `takes` so long to the end if nobody is before it, and leaves a `headway` after the one who is.
    """

    position: float
    lane: Lane
    takes: float
    headway: float
    speed: float
    journey: Journey
    leg: int


class Passing:
    def __init__(self, setup: Setup, interlocking: Interlocking, journeys: Journeys, planner: Planner) -> None:
        self._setup = setup
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._onward_cost = lru_cache(20_000)(onward_cost)

    def ask(self, now: Observation) -> None:
        by_road = defaultdict[Edge, list[_Run]](list)
        for user in (self._journeys.rows >= 0).nonzero()[0].tolist():
            for run in self._runs(self._journeys.by_user[user], now.time):
                by_road[run.lane.edge].append(run)
        counts = Counter(run.lane for runs in by_road.values() for run in runs)
        self._journeys.loads = {lane: count / (_REACH + lane.length) for lane, count in counts.items()}
        changed: set[Journey] = set()
        for runs in by_road.values():
            runs.sort(key=attrgetter("position"), reverse=True)
            self._play(runs, changed, now)

    def _runs(self, journey: Journey, time: float) -> Iterator[_Run]:
        own = self._interlocking.state.users[journey.user]
        position = float(own["position"])
        speed = float(own["speed"])
        held = max(float(self._planner.plans["release"][journey.user]) - time, 0.0)
        kind = journey.kind
        for piece in journey.path.pieces[journey.piece :]:
            if piece.origin > position + _REACH:
                return
            leg = journey.path.legs[piece.leg]
            if len(leg.edge.lanes) < 2 or not leg.links or leg.links[0].source not in piece.scales:
                continue
            lane = leg.links[0].source
            top = min(kind.max_speed, kind.speed_factor * lane.speed)
            way = piece.origin + lane.length + _BEYOND - position
            takes = way / top + max(top - speed, 0.0) ** 2 / (2 * kind.max_accel * top) + held * (speed < top / 2)
            takes += _HALT * bool(journey.stops and journey.stops[0].lane is lane)
            headway = kind.headway + (kind.footprint.length + kind.min_gap) / top
            yield _Run(position - piece.origin, lane, takes, headway, speed, journey, piece.leg)

    def _play(self, runs: Sequence[_Run], changed: set[Journey], now: Observation) -> None:
        lasts: dict[Lane, tuple[float, _Run]] = {}  # the last on each lane so far, and when they leave

        def leaves(run: _Run, lane: Lane) -> float:
            return max(run.takes, lasts[lane][0] + run.headway) if lane in lasts else run.takes

        for index, run in enumerate(runs):
            lane = run.lane
            late = leaves(run, lane) - run.takes > _CHANGE and run.speed > _MOVING
            for other in self._open_lanes(run, now) if late and run.journey not in changed else ():
                behind = next((each for each in runs[index + 1 :] if each.lane is other), None)
                if not (
                    (other not in lasts or _has_room(run, lasts[other][1])) and (not behind or _has_room(behind, run))
                ):
                    continue
                time = leaves(run, other)
                harm = max(time + behind.headway - leaves(behind, other), 0.0) if behind else 0.0
                if leaves(run, lane) - time > harm + self._price(run, other) and self._change(run, other, now):
                    changed.add(run.journey)
                    lane = other
                    break
            lasts[lane] = leaves(run, lane), run

    def _open_lanes(self, run: _Run, now: Observation) -> list[Lane]:
        """Return the lanes beside a vehicle's to which it has room to change, beyond its grant."""
        journey = run.journey
        own = self._interlocking.state.users[journey.user]
        edge = run.lane.edge
        origin = journey.path.edge_piece(run.leg).origin
        busy = any(change.lane.edge is edge for change in journey.changes) or own["remote"] or own["end"] == own["last"]
        if busy or any(stop.lane.edge is edge for stop in journey.stops):
            return []
        if now.steered.get(journey.name, Steering()).changes != "any":
            return []
        granted = float(self._interlocking.state.ground.boxes["end"][own["end"]]) - origin
        stretch = self._journeys.area.stretch(edge, edge.length - 1e-3)
        if not stretch or stretch.exit < inf:
            return []
        choice = LaneChoice(journey.kind, self._setup)
        start = max(granted, stretch.line + journey.kind.footprint.length + journey.kind.min_gap)
        beside = (lane for lane in edge.lanes if abs(lane.index - run.lane.index) == 1 and not lane.two_way)
        allowed = (lane for lane in beside if may_change([run.lane, lane], journey.kind.vehicle_class))
        return [lane for lane in allowed if choice.has_room(run.lane, lane, start)]

    def _price(self, run: _Run, other: Lane) -> float:
        """Return the seconds that the change is worth, with those that it makes needed or spares later."""
        route = tuple(leg.edge for leg in run.journey.path.legs[run.leg + 1 : run.leg + _LEGS])
        vehicle_class = run.journey.kind.vehicle_class
        costs = [self._onward_cost(lane, route, vehicle_class) for lane in (other, run.lane)]
        return _CHANGE * max(1 + costs[0] - costs[1], 1.0)

    def _change(self, run: _Run, lane: Lane, now: Observation) -> bool:
        journey = run.journey
        kept = [spot for spot in journey.detours if spot.lane.edge is not lane.edge]
        return self._journeys.detour(journey, [*kept, Spot(lane, lane.length)], now)


def _has_room(follower: _Run, leader: _Run) -> bool:
    """Say whether a follower would keep its headway behind a leader without braking hard."""
    kind = follower.journey.kind
    gap = leader.position - leader.journey.kind.footprint.length - follower.position - kind.min_gap
    return gap > follower.speed * kind.headway + max(follower.speed**2 - leader.speed**2, 0.0) / (2 * kind.max_decel)
