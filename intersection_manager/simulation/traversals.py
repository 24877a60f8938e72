"""One vehicle's way through one region: its lanes, lane changes, limits and zones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import ceil, inf
from typing import NamedTuple

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.lane_choice import RouteStep, choose_lanes
from intersection_manager.roads.narrows import narrow_until
from intersection_manager.roads.network import Edge, Lane, Link
from intersection_manager.roads.regions import TAIL, Region
from intersection_manager.safety.vehicles import Limit, Vehicle, Zone
from intersection_manager.simulation.lane_paths import Change, lane_path, origins

RUN_UP = 30.0  # m before a junction at which a vehicle waits, at most


@dataclass(frozen=True)
class VehicleType:
    """What SUMO says a vehicle is."""

    vehicle_class: str
    footprint: Footprint
    max_accel: float
    max_decel: float
    max_speed: float
    speed_factor: float
    min_gap: float
    headway: float
    emergency_decel: float


class Stop(NamedTuple):
    """A scheduled stop, with the vehicle's front at `position` on `lane`."""

    lane: Lane
    position: float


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
    stop: Stop | None = None  # the next one on its route when the traversal was planned
    slot: int = -1
    position: float = 0.0
    waived: bool = False  # whether it may enter without room on its exit, to set a ring of queues moving
    route: str = ""  # the id of the route that it was last checked against

    @cached_property
    def edges(self) -> list[Edge]:
        return [step.left.edge for step in self.steps]

    @cached_property
    def exit_lanes(self) -> list[Lane]:
        """The lanes behind the last junction, as far as a queue could reach back to it before the next."""
        lanes = [next(step.entered for step in self.steps if self.origins[step.entered] >= self.exit - 1e-6)]
        while len(lanes[-1].links) == 1 and lanes[-1].edge.end.plain and sum(lane.length for lane in lanes) < 100:
            lanes += [*lanes[-1].links[0].via, lanes[-1].links[0].target]
        return lanes


def plan_traversal(
    name: str,
    build: VehicleType,
    region: Region,
    route: Sequence[Edge],
    lane: Lane,
    position: float,
    speed: float,
    forks: Mapping[str, str],
    halt: Stop | None,
    speed_limit: Callable[[Lane], float],
    dt: float,
    behind: tuple[Link, ...],
) -> Traversal:
    """Plan from `lane`, on the first edge of `route`. `position` is on that lane, and may lie outside it.

    If the vehicle's back hangs over the start of the lane, it lies on one of the links `behind`.
    """
    length, first = build.footprint.length, -region.start(route[0])
    required = {lane.edge: lane} if position > lane.length else {}
    if halt and halt.lane.edge in route:  # the way on from a stop is planned when it is over
        skipped = halt.lane.edge is route[0] and position > halt.position + 1
        later = [index for index, edge in enumerate(route) if edge is halt.lane.edge][skipped:]
        if later:
            route, required[halt.lane.edge] = route[: later[0] + 1], halt.lane
    edges, binding = _edges_within(region, route, build)
    stopping = halt.position if halt and len(edges) == len(route) and halt.lane.edge is route[-1] else inf
    if stopping < build.footprint.length + TAIL + 20 or (stopping < inf and route[-1] in region.starts):
        binding = len(edges)
    else:
        stopping = inf
    stop = position + speed * (dt + speed / (2 * build.max_decel))
    steps = choose_lanes(lane, edges, binding, build.vehicle_class, forks, required, lane.length - max(stop, -first))
    starts = origins(steps, first)
    ends = [start + step.left.length for start, step in zip(starts, steps, strict=True)]

    def allowed(on: Lane) -> float:
        return min(speed_limit(on) * build.speed_factor, build.max_speed)

    changes: list[Change] = []
    limits: list[Limit] = []
    crossings: list[Zone] = []
    for index, (step, start, end) in enumerate(zip(steps, starts, ends, strict=True)):
        limits.append(Limit(start, end, min(map(allowed, step.lanes))))
        if step.entered is not step.left:
            window = ceil(len(step.lanes) * max(map(allowed, step.lanes)) * dt / 2 + 0.25) * 2
            until = min(end, start + stopping) if index + 1 == len(edges) else end
            opens = _change_point(max(start, 0.0), until, stop + first, length)
            changes.append(Change(index, opens, min(opens + window, end)))
            limits.append(Limit(end - 0.11, opens, 0.0))
        if step.link:
            entry = end
            for inside in step.link.via:
                limits.append(Limit(end, end + inside.length, allowed(inside)))
                end += inside.length
            if step.left.edge.end in region.junctions:
                crossing = min(allowed(inside) for inside in (step.left, *step.link.via))
                crossings.append(Zone(entry - crossing**2 / (2 * build.max_accel), entry, end))
    zones = _zones(crossings, length)
    leaves = zones[-1].exit if zones else 0.0
    finish = leaves + length + TAIL if zones else ends[min(binding, len(ends) - 1)]
    if route[0] in region.crossers:
        last = region.crossers[route[0]][1]
        if last > route[0].length - 1 and steps[0].link:  # the roads may still overlap in its next junction
            last += steps[0].link.length
        finish = min(first + last + length + 3, ends[-1])
    elif route[0] not in region.starts:  # it departed on an exit
        finish = min(length + TAIL, ends[-1] - 0.2)
    for step, start, end in zip(steps, starts, ends, strict=True):
        if start >= leaves - 1e-6 and step.left.edge not in region.starts and route[0] not in region.crossers:
            finish = max(finish, min(start + narrow_until(region, step.left.edge, build.footprint), end - 2.0))
    foreign = [
        end
        for step, end in zip(steps, ends, strict=True)
        if end > leaves and not (route[0] in region.crossers or step.left.edge.end in region.junctions)
        if not step.left.edge.end.plain
    ]
    for end in foreign:  # SUMO looks for the right of way there only once we stop overriding it
        limits.append(Limit(end - 0.11, leaves, 0.0))
        finish = min(finish, max(end - 2.0, leaves + length + 1))
    again = [
        end
        for step, end in zip(steps, ends, strict=True)
        if end > finish and step.left.edge in region.starts and end not in foreign
    ]
    if again and again[-1] == ends[-1] and len(steps) == len(route) and not foreign:  # its trip ends in the region
        finish = ends[-1]
    elif again:  # its next traversal must begin where it can still yield
        limits.append(Limit(max(again[0] - TAIL, finish + 0.5), inf, 0.0))
    if len(steps) < len(edges):  # its lane ends, and SUMO finds it another
        limits.append(Limit(ends[-1] - 0.11, inf, 0.0))
        finish = min(finish, ends[-1] - 2.0)
    if stopping < inf and len(steps) == len(edges):
        # SUMO skips a stop that a vehicle passes on another lane, so one that may wait to change stays just short.
        beyond = 0.05 if steps[-1].entered is steps[-1].left else -0.02
        limits.append(Limit(starts[-1] + stopping + beyond, inf, 0.0))
    hangs = behind if first == 0 <= position < length else ()
    path = lane_path(tuple(steps), first, tuple(changes), max(finish, 1.0), hangs)
    limits[0] = limits[0]._replace(start=min(limits[0].start, 0.0))
    vehicle = Vehicle(
        *(name, path, build.footprint, build.max_accel, build.max_decel, build.max_speed),
        *(build.min_gap, build.headway, _merged(limits, build.max_speed), tuple(zones), build.emergency_decel),
    )
    placed = {on: start for step, start in zip(steps, starts, strict=True) for on in step.lanes}
    for step, end in zip(steps, ends, strict=True):
        for inside in step.link.via if step.link else []:
            placed[inside], end = end, end + inside.length
    return Traversal(region, vehicle, steps, changes, placed, leaves, halt, position=position + first)


def _edges_within(region: Region, route: Sequence[Edge], build: VehicleType) -> tuple[list[Edge], int]:
    """Return the edges that the path may touch, and how many of them must lead on to the next."""
    length = build.footprint.length
    binding, way, seen = 0, 0.0, set()
    if route[0] in region.crossers:
        reach = region.crossers[route[0]][1] + length + 3
        return list(route[: 1 + sum(way < reach for way in accumulate(edge.length for edge in route))]), 0
    if route[0] not in region.starts and route[0].length < length + 3:  # its back may still be in the junction
        ways = accumulate(edge.length if edge.end.plain else inf for edge in route)
        return list(route[: 1 + sum(way < length + TAIL for way in ways)]), 0
    for index, edge in enumerate(route[:-1]):
        way += edge.length
        speed = min(edge.lanes[-1].speed * build.speed_factor, build.max_speed)
        beyond = binding and way > length + TAIL + speed**2 / (2 * build.max_decel) + 10
        if edge in seen or beyond or (not binding and edge not in region.starts):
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
        if way >= length + TAIL or edge in edges:
            break
        binding += 0 < way < length + 3
        edges.append(edge)
        way += edge.length
    return edges, binding


def _change_point(start: float, end: float, stop: float, length: float) -> float:
    """Choose where on an edge to change lane: beyond where the vehicle can stop, so that it can yield first.

    Where there is room it also leaves the start of the edge to those who enter there. Points lie 10 m
    apart, so that vehicles share paths.
    """
    point = start + 5 + 10 * ceil((max(length + 10, stop + 1 - start) - 5) / 10)
    if point > end - 10:
        point = start + ceil(max(length + 0.5, stop + 0.5 - start, end - start - 20))
    return min(point, max(end - 0.6, start + 0.02))


def _zones(crossings: list[Zone], length: float) -> list[Zone]:
    """Join junctions that the vehicle cannot stand between, and place each holding point."""
    zones: list[Zone] = []
    for hold, entry, leaves in crossings:
        free = zones[-1].exit + length + 1 if zones else 0.0
        if zones and entry - free < 4:
            zones[-1] = zones[-1]._replace(exit=leaves)
        else:
            run_up = max(min(entry - hold, RUN_UP, (entry - free) / 2), 4.0)
            zones.append(Zone(max(entry - run_up, min(free + 0.5, entry - 0.5)), entry, leaves))
    return zones


def _merged(limits: list[Limit], top: float) -> tuple[Limit, ...]:
    merged: list[Limit] = []
    for limit in sorted(limits, key=lambda each: (each.speed == 0, each.start)):
        if merged and limit.speed == merged[-1].speed > 0 and limit.start <= merged[-1].until + 1e-6:
            merged[-1] = merged[-1]._replace(until=limit.until)
        elif limit.speed < top:
            merged.append(limit)
    return tuple(merged)
