"""One vehicle's way through one region: its lanes, lane changes, limits and conflict zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from math import ceil, inf

from intersection_manager.coordination.lane_paths import Change, lane_path, links_behind, origins
from intersection_manager.coordination.lateral import Lateral, lateral, move_time, sticks_out
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.lane_choice import RouteStep, choose_lanes
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.regions import ROOM, TAIL, Region
from intersection_manager.safety.vehicles import Limit, Vehicle, Zone
from intersection_manager.seam import Sensors, Setup, Spot, VehicleState, VehicleType

RUN_UP, _LEAST_RUN_UP = 30.0, 4.0  # m before a junction at which a vehicle waits, at most and at least
OVERRUN = 1.0  # m beyond a stop at which a vehicle has skipped it
PAST_STOP, _SHORT_OF_STOP = 0.05, -0.02  # m; SUMO serves a stop once reached, and skips one passed on another lane
_LANE_END = 0.11  # m before the end of a lane at which SUMO halts a vehicle that may not go on
_HAND_BACK = 2.0  # m before a junction that is not ours by which a vehicle is its driver's again
_CLEAR = 3.0  # m by which a vehicle's back has passed a place for certain
_STOP_NEAR = 20.0  # m beyond a region within which a stop decides the lane in it
_EXIT = 100.0  # m of exit that count as its storage
_GRID = 10.0  # m between the points for lane changes, so that vehicles share paths
RETURN = 1.0  # m of lane that a change back needs, behind a vehicle that has been passed
_CRAWL = 1.0  # m/s below which a gradual change is not planned; the vehicle may have to stop for it
_HAIR = 0.5  # m that keep two positions apart


@dataclass(eq=False)
class Traversal:
    """`origins` gives the path position at which each lane of the way begins.

    The manager has the right of way from position 0 until `exit`, the end of the last junction.
    """

    region: Region
    vehicle: Vehicle
    steps: list[RouteStep]
    changes: list[Change]
    origins: dict[Lane, float]
    exit: float
    stop: Spot | None  # the next one on its route when the traversal was planned
    route: str  # the id of the route that it was last checked against
    position: float
    pulls_out: bool = False  # whether it only takes the vehicle to the next lane, to overtake
    lateral: Lateral | None = None  # its `place` is kept up to date
    signs: dict[Lane, float] = field(default_factory=dict)  # the speed limits for which it was planned
    slot: int = -1
    roomy: bool = False  # whether its path holds ground for a gradual change that is over
    waived: bool = False  # whether it may enter without room on its exit, to set a ring of queues moving
    pushed: float = -inf  # up to where its driver's own caution is overruled
    astray: bool = False  # whether it has a pair with no safe priority, so that others must heed its body
    awaits: list[Vehicle] = field(default_factory=list)  # those who must be out of the way before it changes lane

    @cached_property
    def edges(self) -> list[Edge]:
        return [step.left.edge for step in self.steps]

    @cached_property
    def storage(self) -> list[list[Lane]]:
        """The lanes behind each zone, as far as a queue could reach back to it from before the next junction."""
        begins = [(self.origins[step.entered], step.entered) for step in self.steps]
        found = [[next(lane for at, lane in begins if at >= zone.exit - 1e-6)] for zone in self.vehicle.zones]
        for lanes in found:
            while len(lanes[-1].links) == 1 and lanes[-1].edge.end.plain and sum(k.length for k in lanes) < _EXIT:
                lanes += [*lanes[-1].links[0].via, lanes[-1].links[0].target]
        return found

    @property
    def shifting(self) -> bool:
        """Whether the vehicle is in the window of a gradual change."""
        return bool(self.lateral and self.changes and self.position >= self.changes[0].start)

    def aside(self, state: VehicleState) -> float:
        """Return the way sideways that is left of the next gradual change."""
        assert self.lateral
        return self.steps[self.changes[0].step].left.middle + self.lateral.aim - state.lane.middle - state.side.offset

    def may_change(self, state: VehicleState, lane: Lane, dt: float) -> bool:
        """Say whether the path covers a change to `lane` during the next step."""
        if not self.changes or self.position < self.changes[0].start:
            return False
        step, end = self.steps[self.changes[0].step], self.changes[0].end
        if self.lateral:  # the supervisor keeps it within the window
            return lane is step.left and state.lane in step.lanes and self.position <= end
        stride = (state.speed + state.type.max_accel * dt) * dt
        reach = min(self.position + stride, self.origins[step.left] + lane.length)
        return lane is step.left and state.lane in step.lanes[:-1] and reach <= end + 1e-6


def plan_traversal(
    state: VehicleState, region: Region, route: Sequence[Edge], sensors: Sensors, contacts: Contacts, setup: Setup,
    halted: Mapping[Lane, Sequence[VehicleState]], detour: Spot | None, via: Lane | None = None, walked: bool = False,
) -> Traversal:  # fmt: skip
    """Plan from the state's lane, on the first edge of `route`. Its position may lie outside that lane."""
    kind, lane, position, next_stop = state.type, state.lane, state.position, sensors.next_stop(state.id)
    length, first, halt, dt = kind.footprint.length, -region.start(route[0]), detour or next_stop, setup.dt
    required = {lane.edge: via or lane} if via or position > lane.length else {}
    if halt and halt.lane.edge in route:  # the way on from a stop is planned when it is over
        skipped = halt.lane.edge is route[0] and position > halt.position + OVERRUN
        if later := [index for index, edge in enumerate(route) if edge is halt.lane.edge][skipped:]:
            route, required[halt.lane.edge] = route[: later[0] + 1], halt.lane
    edges, binding = _edges_within(region, route, kind)
    stopping = halt.position if halt and len(edges) == len(route) and halt.lane.edge is route[-1] else inf
    if detour or stopping < length + TAIL + _STOP_NEAR or (stopping < inf and route[-1] in region.starts):
        binding = len(edges)
    else:
        stopping = inf
    stop, forks = position + state.speed * (dt + state.speed / (2 * kind.max_decel)), sensors.forks(state.id)
    steps = choose_lanes(lane, edges, binding, kind.vehicle_class, forks, required, lane.length - max(stop, -first))
    starts, sides = origins(steps, first), lateral(state, steps, position + first, setup) if setup.gradual else None
    moves_in = setup.sublane and route[0] in region.starts and stop < lane.length - _GRID and sticks_out(state, steps)
    ends = [start + step.left.length for start, step in zip(starts, steps, strict=True)]

    signs = dict[Lane, float]()

    def allowed(on: Lane) -> float:
        return min(signs.setdefault(on, sensors.speed_limit(on)) * kind.speed_factor, kind.max_speed)

    changes, limits, junctions, placed = list[Change](), list[Limit](), list[Zone](), dict[Lane, float]()
    for index, (step, start, end) in enumerate(zip(steps, starts, ends, strict=True)):
        limits.append(Limit(start if index else min(start, 0.0), end, min(map(allowed, step.lanes))))
        placed |= dict.fromkeys(step.lanes, start)
        if step.entered is not step.left or (moves_in and not index):
            until = min(end, start + stopping) if index + 1 == len(edges) else end
            for other in (each for each in halted.get(step.entered, ()) if start + each.position > position + first):
                until = min(until, start + other.position - other.type.footprint.length - kind.min_gap)
            past = [start + k.position + length + k.type.min_gap for on in step.lanes[1:] for k in halted.get(on, ())]
            earliest = max([stop + first, *(each for each in past if each < until - RETURN)])
            opens = _change_point(max(start, 0.0), until, earliest, length)
            pace = max(map(allowed, step.lanes))
            if sides:
                way = step.left.middle - step.entered.middle + (0 if changes else sides.aim - sum(sides.place) / 2)
                time = move_time(kind, way, setup)
                closes = min(opens + ceil(time * pace / _GRID) * _GRID, max(until, position + first) + _HAIR, end)
                limits.append(Limit(opens, closes, max((closes - opens) / time, _CRAWL)))
            else:
                closes = min(opens + ceil((len(step.lanes) * pace * dt + _HAIR) / 2) * 2, end)
            changes.append(Change(index, opens, closes))
            limits.append(Limit(end - _LANE_END, opens, 0.0))
        shared = start + contacts.kept_clear(step.left, length + _LEAST_RUN_UP, walked)
        entry = shared if shared > stop + first + _LEAST_RUN_UP else end
        for inside in step.link.via if step.link else ():
            limits.append(Limit(end, end + inside.length, allowed(inside)))
            placed[inside], end = end, end + inside.length
        if step.link and step.left.edge.end in region.junctions:
            crossing = min(map(allowed, (step.left, *step.link.via)))
            junctions.append(Zone(entry - crossing**2 / (2 * kind.max_accel), entry, end))
    zones = _zones(junctions, length)
    leaves, crosser = zones[-1].exit if zones else 0.0, route[0] in region.crossers
    finish = leaves + length + TAIL if zones else ends[min(binding, len(ends) - 1)]
    if crosser:
        last = region.ground[route[0]][1]
        if last > route[0].length - 2 * _HAIR and steps[0].link:  # the roads may still overlap in its next junction
            last += steps[0].link.length
        finish = min(first + last + length + _CLEAR, ends[-1])
    elif route[0] not in region.starts:  # it joins on an exit
        finish = min(length + TAIL, ends[-1] - 2 * _LANE_END)
    for step, start, end in zip(steps, starts, ends, strict=True):
        if start >= leaves - 1e-6 and not crosser:
            # Further along an approach, its next traversal takes over in time.
            until = finish - start + TAIL if step.left.edge in region.starts else inf
            met = [each for on in step.left.edge.lanes for each in contacts.along(on, kind.footprint)]
            parted = max((each.last for each in met if each.first < until and region.covers(*each[2:])), default=-inf)
            if step.left.edge in region.exits and (last := region.ground[step.left.edge][1]) > TAIL + ROOM:
                parted = max(parted, last + length)  # it may run over a junction, which `met` does not show
            parted = max(parted, region.swept.get(step.left.edge, -inf) + length)
            arrives = step is steps[-1] and len(steps) == len(route)
            finish = max(finish, min(start + parted, end - _HAND_BACK * (not arrives)))
    beyond_zones = [(edge.end, end) for edge, end in zip(edges, ends, strict=False) if end > leaves and not crosser]
    foreign = [end for junction, end in beyond_zones if not (junction in region.junctions or junction.plain)]
    for end in foreign:  # SUMO looks for the right of way there only once we stop overriding it
        limits.append(Limit(end - _LANE_END, leaves, 0.0))
        finish = min(finish, max(end - _HAND_BACK, leaves + length + 2 * _HAIR))
    approaches = (end for edge, end in zip(edges, ends, strict=False) if edge in region.starts)
    again = [end for end in approaches if end > finish and end not in foreign]
    if again and again[-1] == ends[-1] and len(steps) == len(route) and not foreign:  # its trip ends in the region
        finish = ends[-1]
    elif again:  # its next traversal must begin where it can still yield
        limits.append(Limit(max(again[0] - TAIL, finish + _HAIR), inf, 0.0))
    if len(steps) < len(edges):  # its lane ends, and its driver finds it another
        limits.append(Limit(ends[-1] - _LANE_END, inf, 0.0))
        finish = min(finish, ends[-1] - _HAND_BACK)
    elif stopping < inf:
        beyond = PAST_STOP if steps[-1].entered is steps[-1].left else _SHORT_OF_STOP
        limits.append(Limit(starts[-1] + stopping + beyond, inf, 0.0))
    overhang = (kind.footprint.cab or length) - position
    hangs = links_behind(lane, overhang, state.place, state.angle) if first == 0 <= position < length else ()
    path = lane_path(tuple(steps), first, tuple(changes), max(finish, 2 * _HAIR), hangs, sides)
    driving = kind.max_accel, kind.max_decel, kind.max_speed, kind.min_gap, kind.headway
    road = _merged(limits, kind.max_speed), tuple(zones)
    vehicle = Vehicle(state.id, path, kind.footprint, *driving, *road, kind.emergency_decel, wary=kind.wary)
    now = next_stop, state.route, position + first, detour is not None, sides, signs
    return Traversal(region, vehicle, steps, changes, placed, leaves, *now)


def _edges_within(region: Region, route: Sequence[Edge], kind: VehicleType) -> tuple[list[Edge], int]:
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
        binding += 0 < way < length + _CLEAR
        edges.append(edge)
        way += edge.length
    return edges, binding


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
            zones[-1] = zones[-1]._replace(exit=leaves)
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
