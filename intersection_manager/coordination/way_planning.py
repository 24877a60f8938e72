"""Plans a traversal: which edges and lanes it takes, where it changes lane, how fast it may go, and where it ends."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil, inf

from intersection_manager.coordination.lane_paths import Change, lane_path, links_behind, origins, ways_to
from intersection_manager.coordination.lateral import lateral, move_time, sticks_out
from intersection_manager.coordination.traffic import Entrance, Traffic
from intersection_manager.coordination.traversals import RETURN, Traversal
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.lane_choice import choose_lanes
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.regions import ROOM, TAIL, Region
from intersection_manager.roads.right_of_way import gives_way
from intersection_manager.safety.vehicles import Limit, Vehicle, Zone
from intersection_manager.seam import Spot
from intersection_manager.seam.states import VehicleState, VehicleType

RUN_UP, _LEAST_RUN_UP = 30.0, 4.0  # m before a junction at which a vehicle waits, at most and at least
OVERRUN = 1.0  # m beyond a stop at which a vehicle has skipped it
PAST_STOP, _SHORT_OF_STOP = 0.05, -0.02  # m; SUMO serves a stop once reached, and skips one passed on another lane
_LANE_END = 0.11  # m before the end of a lane at which SUMO halts a vehicle that may not go on
_HAND_BACK = 2.0  # m before a junction that is not ours by which a vehicle is its driver's again
_CLEAR = 3.0  # m by which a vehicle's back has passed a place for certain
_STOP_NEAR = 20.0  # m beyond a region within which a stop decides the lane in it
_FAR = 100.0  # m after which a path ends where it can; a pair has one order over all of it
_GRID = 10.0  # m between the points for lane changes, so that vehicles share paths
_CRAWL = 1.0  # m/s below which a gradual change is not planned; the vehicle may have to stop for it
_VISIBLE = 4.5  # m before a minor road's end from which SUMO's drivers stop being ready to halt there
_HAIR = 0.5  # m that keep two positions apart


def plan_traversal(state: VehicleState, entrance: Entrance, traffic: Traffic, contacts: Contacts) -> Traversal:
    """Plan from the state's lane, on the first edge of the entrance's route. Its position may lie outside that lane."""
    next_stop, kind = traffic.now.sensors.next_stop(state.id), state.type
    way = _Way(state, entrance, entrance.detour or next_stop, traffic, contacts)
    overhang = (kind.footprint.cab or kind.footprint.length) - state.position
    hanging = way.first == 0 <= state.position < kind.footprint.length
    hangs = links_behind(state.lane, overhang, state.place, state.angle) if hanging else ()
    if hanging and kind.footprint.cab:  # the heading tells nothing of where the trailers lie
        hangs = tuple(dict.fromkeys([*hangs, *ways_to(state.lane, kind.footprint.length - state.position)]))
    path = lane_path(tuple(way.steps), way.first, tuple(way.changes), max(way.finish, 2 * _HAIR), hangs, way.sides)
    driving = kind.max_accel, kind.max_decel, kind.max_speed, kind.min_gap, kind.headway
    road, shy = (_merged(way.limits, kind.max_speed), tuple(way.zones)), traffic.setup.mix.mixed
    vehicle = Vehicle(state.id, path, kind.footprint, *driving, *road, kind.emergency_decel, wary=kind.wary, shy=shy)
    now = next_stop, state.route, way.position, entrance.detour is not None, way.sides, way.signs
    return Traversal(entrance.region, vehicle, way.steps, way.changes, way.placed, way.leaves, *now)


class _Way:
    """A traversal in the making. Positions count along its path, on which the first edge begins at `first`."""

    def __init__(
        self, state: VehicleState, entrance: Entrance, halt: Spot | None, traffic: Traffic, contacts: Contacts
    ) -> None:
        self._state, self._traffic, self._contacts, self._region = state, traffic, contacts, entrance.region
        self._length, self.first = state.type.footprint.length, -entrance.region.start(entrance.route[0])
        self.position = state.position + self.first
        self._choose_lanes(entrance, halt)
        self.sides = lateral(state, self.steps, self.position, traffic.setup) if traffic.setup.gradual else None
        self.changes, self.limits = list[Change](), list[Limit]()
        self.placed, self.signs = dict[Lane, float](), dict[Lane, float]()
        self.zones = _zones([zone for index in range(len(self.steps)) for zone in self._lay(index)], self._length)
        self.leaves = self.zones[-1].exit if self.zones else 0.0
        self.finish = self._handed_back(self._parted())

    def _choose_lanes(self, entrance: Entrance, halt: Spot | None) -> None:
        """`_stopping` is that of a stop on the last edge, and `_rest` where the vehicle can stop on the first."""
        state, kind, route, lane = self._state, self._state.type, entrance.route, self._state.lane
        required = {lane.edge: entrance.via or lane} if entrance.via or state.position > lane.length else {}
        if halt and halt.lane.edge in route:  # the way on from a stop is planned when it is over
            skipped = halt.lane.edge is route[0] and state.position > halt.position + OVERRUN
            if later := [index for index, edge in enumerate(route) if edge is halt.lane.edge][skipped:]:
                route, required[halt.lane.edge] = route[: later[0] + 1], halt.lane
        edges, binding = _edges_within(self._region, route, kind, self._contacts)
        stopping = halt.position if halt and len(edges) == len(route) and halt.lane.edge is route[-1] else inf
        near = stopping < self._length + TAIL + _STOP_NEAR or (stopping < inf and route[-1] in self._region.starts)
        self._binding, self._stopping = (len(edges), stopping) if entrance.detour or near else (binding, inf)
        self._rest = state.position + state.speed * (self._traffic.dt + state.speed / (2 * kind.max_decel))
        forks = self._traffic.now.sensors.forks(state.id) if any(edge.forks for edge in edges) else {}
        room = lane.length - max(self._rest, -self.first)
        self.steps = choose_lanes(lane, edges, self._binding, kind.vehicle_class, forks, required, room)
        self._edges, self._whole, self._starts = edges, len(self.steps) == len(route), origins(self.steps, self.first)
        self._ends = [start + step.left.length for start, step in zip(self._starts, self.steps, strict=True)]

    def _allowed(self, lane: Lane) -> float:
        limit = self.signs.setdefault(lane, self._traffic.now.sensors.speed_limit(lane))
        return min(limit * self._state.type.speed_factor, self._state.type.max_speed)

    def _lay(self, index: int) -> Iterator[Zone]:
        """Add the lanes, limits and changes of one step, and yield its junction if that is the region's.

        Among drivers, so is each place where it crosses another road without a junction: it must not wait there.
        """
        state, step, start, end = self._state, self.steps[index], self._starts[index], self._ends[index]
        self.limits.append(Limit(start if index else min(start, 0.0), end, min(map(self._allowed, step.lanes))))
        self.placed |= dict.fromkeys(step.lanes, start)
        approaches = step.left.edge in self._region.starts
        roomy = self._traffic.setup.sublane and approaches and not index and self._rest < state.lane.length - _GRID
        if step.entered is not step.left or (roomy and sticks_out(state, self.steps)):
            self._change(index)
        if (at := self._traffic.now.sensors.rerouter(step.left.edge)) is not None:
            self.limits.append(Limit(end - _LANE_END, start + at, 0.0))  # it must be able to yield on a new route
        leaves = end
        for inside in step.link.via if step.link else ():
            self.limits.append(Limit(leaves, leaves + inside.length, self._allowed(inside)))
            self.placed[inside], leaves = leaves, leaves + inside.length
        if step.link and step.left.edge.end in self._region.junctions:
            if self._traffic.setup.mix.mixed and not step.link.signal and gives_way(step.link)[1]:
                line = end + gives_way(step.link)[0]  # a driver may appear on the major road at any time
                self.limits.append(Limit(line - _LANE_END, line - _VISIBLE, 0.0))
            shared = start + self._contacts.trodden(step.left) if self._traffic.now.people else end
            if self._traffic.setup.mix.mixed:  # drivers take no notice of a vehicle that waits on another road
                crossed = (start + max(at, _HAIR) for at in self._contacts.crossed(step.left))
                shared = min([shared, *(at for at in crossed if at > self._rest + self.first + _LEAST_RUN_UP)])
            entry = shared if shared > self._rest + self.first + _LEAST_RUN_UP else end
            crossing = min(map(self._allowed, (step.left, *step.link.via)))
            yield Zone(entry - crossing**2 / (2 * state.type.max_accel), entry, leaves)
        elif self._traffic.setup.mix.mixed and not index and step.left.edge in self._region.crossers:
            for met in sorted(self._contacts.along(step.left), key=lambda each: each.first):
                if (entry := start + met.first) > max(self._rest + self.first, 0.0) and self._region.covers(*met[2:]):
                    yield Zone(entry - RUN_UP, entry, start + met.last + self._length)

    def _change(self, index: int) -> None:
        """Open a window for a step's lane change: before a stop or a halted vehicle, and after one on the new lane."""
        step, start, end, kind = self.steps[index], self._starts[index], self._ends[index], self._state.type
        halted, setup, sides = self._traffic.halted, self._traffic.setup, self.sides
        until = min(end, start + self._stopping) if index + 1 == len(self._edges) else end
        for other in (each for each in halted.get(step.entered, ()) if start + each.position > self.position):
            until = min(until, start + other.position - other.type.footprint.length - kind.min_gap)
        beside = (other for lane in step.lanes[1:] for other in halted.get(lane, ()))
        past = (start + other.position + self._length + other.type.min_gap for other in beside)
        earliest = max([self._rest + self.first, *(each for each in past if each < until - RETURN)])
        opens, pace = _change_point(max(start, 0.0), until, earliest, self._length), max(map(self._allowed, step.lanes))
        if sides:
            way = step.left.middle - step.entered.middle + (0 if self.changes else sides.aim - sum(sides.place) / 2)
            time = move_time(kind, way, setup)
            closes = min(opens + ceil(time * pace / _GRID) * _GRID, max(until, self.position) + _HAIR, end)
            self.limits.append(Limit(opens, closes, max((closes - opens) / time, _CRAWL)))
        else:
            closes = min(opens + ceil((len(step.lanes) * pace * setup.dt + _HAIR) / 2) * 2, end)
        self.changes.append(Change(index, opens, closes))
        self.limits.append(Limit(end - _LANE_END, opens, 0.0))

    def _parted(self) -> float:
        """Return where the vehicle has parted from all of the region's other roads."""
        region, length, ends, begins = self._region, self._length, self._ends, self._edges[0]
        if begins in region.crossers:
            last, link = region.ground[begins][1], self.steps[0].link
            if link and last > begins.length - 2 * _HAIR:  # the roads may still overlap in its next junction
                last += link.length
            return min(self.first + last + length + _CLEAR, ends[-1])
        finish = self.leaves + length + TAIL if self.zones else ends[min(self._binding, len(ends) - 1)]
        if begins not in region.starts:  # it joins on an exit
            finish = min(length + TAIL, ends[-1] - 2 * _LANE_END)
        for step, start, end in zip(self.steps, self._starts, ends, strict=True):
            if start >= self.leaves - 1e-6:
                # Further along an approach, its next traversal takes over in time.
                until = finish - start + TAIL if step.left.edge in region.starts else inf
                arrives = step is self.steps[-1] and self._whole
                clear = start + self._last_contact(step.left.edge, until)
                goes_on = step is not self.steps[-1] and step.left.edge.end.plain
                finish = max(finish, min(clear, (ends[-1] if goes_on else end) - _HAND_BACK * (not arrives)))
        return finish

    def _last_contact(self, edge: Edge, until: float) -> float:
        """Return where on an exit the vehicle has passed all contacts with the region that begin before `until`."""
        region, body = self._region, self._state.type.footprint
        met = (each for lane in edge.lanes for each in self._contacts.along(lane, body))
        parted = max((each.last for each in met if each.first < until and region.covers(*each[2:])), default=-inf)
        met = (each for lane in edge.lanes for each in self._contacts.along(lane) if each.first < until)
        if edge.end.plain and any(each.last > edge.length - 1 and region.covers(*each[2:]) for each in met):
            parted = edge.length + body.length + _CLEAR  # the roads still overlap where they end
        if edge in region.exits and (last := region.ground[edge][1]) > TAIL + ROOM:
            parted = max(parted, last + body.length)  # it may run over a junction, which `met` does not show
        return max(parted, region.swept.get(edge, -inf) + body.length)

    def _handed_back(self, finish: float) -> float:
        """Add the stops that what follows the path calls for, and return where it ends."""
        region, ends, leaves, limits = self._region, self._ends, self.leaves, self.limits
        reached = list(zip(self._edges, ends, strict=False))
        beyond = [(edge.end, end) for edge, end in reached if end > leaves and self._edges[0] not in region.crossers]
        foreign = [end for junction, end in beyond if not (junction in region.junctions or junction.plain)]
        for end in foreign:  # SUMO looks for the right of way there only once we stop overriding it
            limits.append(Limit(end - _LANE_END, leaves, 0.0))
            finish = min(finish, max(end - _HAND_BACK, leaves + self._length + 2 * _HAIR))
        again = [end for edge, end in reached if edge in region.starts and end > finish and end not in foreign]
        if again and again[-1] == ends[-1] and self._whole and not foreign:  # its trip ends in the region
            finish = ends[-1]
        elif self._whole and self.zones and ends[-1] - TAIL < finish < ends[-1] and set(foreign) <= {ends[-1]}:
            finish = ends[-1]  # others may turn round there
        elif again:  # its next traversal must begin where it can still yield
            limits.append(Limit(max(again[0] - TAIL, finish + _HAIR), inf, 0.0))
        if len(self.steps) < len(self._edges):  # its lane ends, and its driver finds it another
            limits.append(Limit(ends[-1] - _LANE_END, inf, 0.0))
            finish = min(finish, ends[-1] - _HAND_BACK)
        elif self._stopping < inf:
            past = PAST_STOP if self.steps[-1].entered is self.steps[-1].left else _SHORT_OF_STOP
            limits.append(Limit(self._starts[-1] + self._stopping + past, inf, 0.0))
        return finish


def _edges_within(
    region: Region, route: Sequence[Edge], kind: VehicleType, contacts: Contacts
) -> tuple[list[Edge], int]:
    """Return the edges that the path may touch, and how many of them must lead on to the next."""
    length, binding, way, seen = kind.footprint.length, 0, 0.0, set()
    if route[0] in region.crossers:
        reach = region.ground[route[0]][1] + length + _CLEAR
        return list(route[: 1 + sum(way < reach for way in accumulate(edge.length for edge in route))]), 0
    if route[0] not in region.starts and route[0].length < length + _CLEAR:  # its back may still be in the junction
        ways = accumulate(edge.length if edge.end.plain else inf for edge in route)
        return list(route[: 1 + sum(way < length + TAIL for way in ways)]), 0
    for index, edge in enumerate(route[:-1]):
        way += edge.length
        speed = min(edge.lanes[-1].speed * kind.speed_factor, kind.max_speed)
        beyond = binding and way > length + TAIL + speed**2 / (2 * kind.max_decel) + _GRID
        if edge in seen or (beyond and region.starts.get(edge) != 0) or (not binding and edge not in region.starts):
            break
        far = beyond and binding == index and sum(each.length for each in route[1 : index + 1]) > _FAR
        if far and _is_refuge(edge, kind, contacts):
            return list(route[: index + 1]), binding
        seen.add(edge)
        if edge.end in region.junctions:
            binding, way = index + 1, 0.0
        elif not edge.end.plain:
            break
    if not binding:  # its trip ends, or turns off, before the junction
        count = next((index for index, edge in enumerate(route) if edge not in region.starts), len(route))
        return list(route[: count + 1]), min(count, len(route) - 1)
    edges, way = list(route[:binding]), 0.0
    for edge in route[binding:]:
        on_ground = edge in region.exits or region.starts.get(edge) == 0  # to join anew there might not be safe
        on_ground &= edge.start.plain or edge.start in region.junctions
        if (way >= length + TAIL and not on_ground) or edge in edges:
            break
        binding = len(edges) if on_ground and edge in region.starts else binding + (0 < way < length + _CLEAR)
        edges.append(edge)
        way += edge.length
    return edges, binding


def _is_refuge(edge: Edge, kind: VehicleType, contacts: Contacts) -> bool:
    """Say whether a vehicle could wait on an edge in nobody's way, and so join the order anew there."""
    lanes = [lane for lane in edge.lanes if lane.allows(kind.vehicle_class)]
    usual = [lane for lane in lanes if not lane.two_way]
    return bool(usual) and not any(contacts.along(lane, kind.footprint) for lane in usual)


def _change_point(start: float, end: float, stop: float, length: float) -> float:
    """Choose where on an edge to change lane: beyond where the vehicle can stop, so that it can yield first.

    Where there is room it also leaves the start of the edge to those who enter there.
    """
    point = start + _GRID * (0.5 + ceil(max(length + _GRID, stop + 2 * _HAIR - start) / _GRID - 0.5))
    if point > end - _GRID:
        point = start + ceil(max(length + _HAIR, stop + _HAIR - start, end - start - 2 * _GRID))
    return min(point, max(end - _HAIR - _LANE_END, start - _SHORT_OF_STOP))


def _zones(junctions: list[Zone], length: float) -> list[Zone]:
    """Join junctions that the vehicle cannot stand between, and place each holding point."""
    zones: list[Zone] = []
    for hold, entry, leaves in junctions:
        free = zones[-1].exit + length + 2 * _HAIR if zones else 0.0
        if zones and entry - free < _LEAST_RUN_UP:
            zones[-1] = zones[-1]._replace(exit=max(leaves, zones[-1].exit))
        else:
            run_up = max(min(entry - hold, RUN_UP, (entry - free) / 2), _LEAST_RUN_UP)
            zones.append(Zone(max(entry - run_up, min(free + _HAIR, entry - _HAIR)), entry, leaves))
    return zones


def _merged(limits: list[Limit], top: float) -> tuple[Limit, ...]:
    merged: list[Limit] = []
    for limit in sorted(limits, key=lambda each: (each.speed == 0, each.start)):
        if merged and limit.speed == merged[-1].speed > 0 and limit.start <= merged[-1].until + 1e-6:
            merged[-1] = merged[-1]._replace(until=limit.until)
        elif limit.speed < top:
            merged.append(limit)
    return tuple(merged)
