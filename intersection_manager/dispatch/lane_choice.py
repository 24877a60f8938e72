"""Chooses the lanes along a route, with the fewest and easiest changes, and gives each change its window."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, inf
from typing import NamedTuple

from intersection_manager.coordination.lateral import move_time
from intersection_manager.dispatch.stretches import SHORT_WINDOW
from intersection_manager.interlocking.courses import Change, Leg
from intersection_manager.roads.lane_choice import RouteStep, links_to, may_change, reachable
from intersection_manager.roads.network import Edge, Lane, Link
from intersection_manager.seam import Setup, Spot
from intersection_manager.seam.states import VehicleType

# Costs, in lane changes on a long road. A change is easier with more room, and better made early.
_SHORT, _LATE = 30.0, 0.01  # in 1 m; for each edge waited
_TWO_WAY, _FORBIDDEN = 6.0, 1e3  # an edge on a lane that oncoming traffic shares; a change across a solid line
_LOAD, _LONG = 35.0, 100.0  # for a lane with one other vehicle on each metre; m below which a lane counts in part
_CLEAR = 1.0  # m between a window and a place where a vehicle stands, so that they share no box
_MOUTH, _SHARE = 50.0, 0.4  # m behind a junction, or that share of a shorter road, in which no change begins
_LEAST = 0.1  # m of window

Traps = Sequence[Collection[Lane]]


class Start(NamedTuple):
    """A vehicle is on any of `lanes`. It has planned the changes `kept`, and prefers to make no other before `free`.

    It would rather slow down for a change than begin it before `firm`, where others may be beside it without a grant.
    """

    lanes: tuple[Lane, ...]
    position: float
    free: float
    kept: tuple[Change, ...] = ()
    firm: float = 0.0


class _Visit(NamedTuple):
    """An edge is entered on any of `entered`, and left on `left`. The vehicle came over `links`, after `before`."""

    cost: float
    entered: tuple[Lane, ...]
    left: Lane
    links: tuple[Link, ...]
    before: "_Visit | None"


@dataclass(frozen=True)
class LaneChoice:
    """A vehicle has to be at each of `detours`, as at a stop, to pass those that have halted.

    One that `keeps_lane` makes no change. Of lanes that serve it equally, it takes those with the lower `loads`.
    Where it can, it changes lane off the `sources`: the stretches on which the vehicles of flows appear.
    """

    kind: VehicleType
    setup: Setup
    detours: Sequence[Spot] = ()
    keeps_lane: bool = False
    loads: Mapping[Lane, float] = field(default_factory=dict)
    sources: Mapping[Edge, Collection[tuple[float, float]]] = field(default_factory=dict)

    def legs(self, start: Start, route: Sequence[Edge], stops: Sequence[Spot], traps: Traps) -> list[Leg]:
        """Return a leg for each edge of a route, as far as the lanes lead."""
        halts = [bool(each) for each in _stops_by_edge(start.position, route, stops)]
        stops_on = _stops_by_edge(start.position, route, () if self.keeps_lane else stops)
        for spot in () if self.keeps_lane else self.detours:
            index = route.index(spot.lane.edge) if spot.lane.edge in route else None
            if index or (index == 0 and spot.position > start.position):
                stops_on[index] = sorted([*stops_on[index], spot], key=lambda each: each.position)
        visits = self._visits(None, start.lanes, (), 0, stops_on[0], route[0].length - start.position)
        for index, edge in enumerate(route[1:], 1):
            best: dict[Lane, _Visit] = {}
            for before in visits:
                ahead = route[index : index + 1 if halts[index] else index + 2]
                links = links_taken(before.left, ahead, self.kind.vehicle_class, traps[index])
                entered = tuple(dict.fromkeys(link.target for link in links))
                for visit in self._visits(before, entered, links, index, stops_on[index], edge.length) if links else ():
                    if visit.left not in best or visit.cost < best[visit.left].cost:
                        best[visit.left] = visit
            if not best:
                break
            visits = list(best.values())
        return self._spelt_out(min(visits, key=lambda visit: visit.cost), start, stops_on)

    def has_room(self, lane: Lane, target: Lane, position: float) -> bool:
        """Say whether a change at full speed fits between a position and the end of a road."""
        start = max(position, self.kind.footprint.length) + _CLEAR
        window = self._window(target, self._time((lane,), target, 1), 0.0, start, target.length - _CLEAR)
        return window.start >= start

    def _visits(
        self,
        before: _Visit | None,
        entered: tuple[Lane, ...],
        links: tuple[Link, ...],
        index: int,
        stops: list[Spot],
        room: float,
    ) -> list[_Visit]:
        edge = entered[0].edge
        cost = before.cost if before else 0.0
        lanes = entered
        for stop in stops:
            cost += _cost(lanes, stop.lane, room, index, self.kind.vehicle_class)
            lanes = (stop.lane,)
            room = edge.length - stop.position
        others = [lane for lane in edge.lanes if lane.allows(self.kind.vehicle_class) and not self.keeps_lane]
        usable = [lane for lane in edge.lanes if lane in lanes or lane in others]
        changes = [_cost(lanes, lane, room, index, self.kind.vehicle_class) for lane in usable]
        weight = _LOAD * min(edge.length / _LONG, 1.0)
        stays = [_TWO_WAY * lane.two_way + weight * self.loads.get(lane, 0.0) for lane in usable]
        costs = [cost + change + stay for change, stay in zip(changes, stays, strict=True)]
        return [_Visit(total, entered, lane, links, before) for total, lane in zip(costs, usable, strict=True)]

    def _spelt_out(self, last: _Visit, start: Start, stops_on: list[list[Spot]]) -> list[Leg]:
        visits = [last]
        while before := visits[-1].before:
            visits.append(before)
        visits.reverse()
        legs = []
        ahead = start.free  # where the vehicle is first free to change, from the start of each edge
        for index, visit in enumerate(visits):
            links = visits[index + 1].links if index + 1 < len(visits) else ()
            if index:
                free = 0.0 if len(visit.entered) > 1 else max(self._past_mouth(visit.left), ceil(ahead))
                changes = self._changes(Start(visit.entered, 0.0, free), visit.left, stops_on[index])
            else:
                changes = self._changes(start, visit.left, stops_on[0])
            legs.append(Leg(visit.left.edge, changes, links))
            ahead -= visit.left.length + min((link.length for link in links), default=0.0)
        return legs

    def _past_mouth(self, lane: Lane) -> float:
        """Return where changes begin on a road. One who waits for a gap right behind a junction would block that."""
        return max(self.kind.footprint.length + _CLEAR, min(_MOUTH, round(_SHARE * lane.length)))

    def _changes(self, start: Start, left: Lane, stops: list[Spot]) -> tuple[Change, ...]:
        changes = list(start.kept)
        lanes, earliest, free, _, firm = start
        for target, until in (*stops, Spot(left, left.length + _CLEAR)):
            if firm < until - _CLEAR:
                latest = max(until - _CLEAR - SHORT_WINDOW, start.position + _CLEAR)
                earliest = max(earliest, min(firm, latest))
            if count := _count(lanes, target):
                changes.append(self._window(target, self._time(lanes, target, count), earliest, free, until - _CLEAR))
            lanes = (target,)
            earliest = max(min(until + _CLEAR, target.length - _CLEAR / 2), until)
            free = until + _CLEAR
        return tuple(changes)

    def _time(self, lanes: tuple[Lane, ...], target: Lane, count: int) -> float:
        """A change is asked for once the vehicle is in its window. SUMO makes instant ones a lane at each step."""
        if not self.setup.gradual:
            return (count + 1) * self.setup.dt
        way = max(abs(target.middle - lane.middle) for lane in lanes)
        return (
            move_time(self.kind, way + target.width / 2 * bool(self.setup.sublane), self.setup) + count * self.setup.dt
        )

    def _window(self, target: Lane, time: float, earliest: float, free: float, until: float) -> Change:
        fastest = ceil(min(self.kind.max_speed, self.kind.speed_factor * target.speed))
        for back, front in sorted(self.sources.get(target.edge, ())):
            if free + fastest * time + self.kind.min_gap > back:
                free = max(free, front + self.kind.footprint.length + _CLEAR)
        start = max(min(free, until - fastest * time), earliest)
        start = max(min(start, target.length - _LEAST), 0.0)
        end = min(max(min(start + fastest * time, until), start + _LEAST), target.length)
        return Change(
            target, start, end, (end - start) / time, self.kind.lateral_speed * self.setup.dt * self.setup.gradual
        )


def traps_along(route: Sequence[Edge], position: float, stops: Sequence[Spot], vehicle_class: str) -> Traps:
    """Return for each edge the lanes from which only a forbidden change leads on, or to the next stop.

    SUMO takes no link into those, and stops a vehicle dead that has no other.
    """
    stops_on = _stops_by_edge(position, route, stops)
    traps: list[set[Lane]] = [set() for _ in route]
    for index, edge in reversed(list(enumerate(route))):
        goals = {stop.lane for stop in stops_on[index][:1]}
        if not goals and index + 1 < len(route):
            links = (link for lane in edge.lanes for link in links_to(lane, route[index + 1], vehicle_class, {}))
            goals = {link.source for link in links if link.target not in traps[index + 1]}
        if goals:
            traps[index] = {lane for lane in edge.lanes if goals.isdisjoint(reachable(lane, vehicle_class))}
    return traps


def links_taken(lane: Lane, ahead: Sequence[Edge], vehicle_class: str, traps: Collection[Lane]) -> tuple[Link, ...]:
    """Return all links that SUMO may take from a lane to the first edge `ahead`, which has some `traps`.

    It prefers those to lanes that lead on to the second, unless it shuns one of them as two-way.
    """
    links = tuple(link for link in links_to(lane, ahead[0], vehicle_class, {}) if link.target not in traps)
    if len(links) < 2 or len(ahead) < 2 or ahead[0].two_way:
        return links
    return tuple(link for link in links if links_to(link.target, ahead[1], vehicle_class, {})) or links


def onward_cost(lane: Lane, route: Sequence[Edge], vehicle_class: str) -> float:
    """Return what the changes cost that a vehicle needs along a route, if it leaves the road before that on `lane`."""
    costs = {lane: 0.0}
    traps = traps_along(route, 0.0, (), vehicle_class)
    for index, edge in enumerate(route):
        before = costs
        costs = {}
        for left, cost in before.items():
            links = links_taken(left, route[index : index + 2], vehicle_class, traps[index])
            entered = tuple(link.target for link in links)
            for each in (each for each in edge.lanes if entered and each.allows(vehicle_class)):
                costs[each] = min(costs.get(each, inf), cost + _cost(entered, each, edge.length, 0, vehicle_class))
    return min(costs.values(), default=inf)


def _cost(lanes: tuple[Lane, ...], target: Lane, room: float, index: int, vehicle_class: str) -> float:
    count = _count(lanes, target)
    if not count:
        return 0.0
    allowed = all(may_change(RouteStep(lane, target, None).lanes, vehicle_class) for lane in lanes)
    return count * (1 + _SHORT / max(room, _LEAST) + _LATE * index) + _FORBIDDEN * (not allowed)


def _count(lanes: tuple[Lane, ...], target: Lane) -> int:
    return max(abs(lane.index - target.index) for lane in lanes)


def _stops_by_edge(position: float, route: Sequence[Edge], stops: Sequence[Spot]) -> list[list[Spot]]:
    """A route may pass an edge several times. SUMO serves each stop at the first chance after the one before."""
    found: list[list[Spot]] = [[] for _ in route]
    index = 0
    for stop in stops:
        later = (k for k in range(index, len(route)) if route[k] is stop.lane.edge)
        reached = next((k for k in later if k > index or stop.position >= position - _CLEAR), None)
        if reached is not None:
            found[reached].append(stop)
            index = reached
            position = stop.position
    return found
