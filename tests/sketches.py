"""Networks and paths drawn by hand, for tests without SUMO. Traffic keeps right, on lanes 3.2 m wide."""

from itertools import pairwise, product

import numpy as np

from intersection_manager.control.controller import replan_all
from intersection_manager.control.joining import offer
from intersection_manager.geometry.footprints import Footprint, Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Edge, Lane, Link, Network
from intersection_manager.safety.vehicles import LanePath, Span, Vehicle, Zone

WIDTH, SPEED, TURNING = 3.2, 15.0, 8.0


def network(nodes, edges, lanes=1, signals="C"):
    """`nodes` maps letters to complex places, and `edges` is like "WC CE". With two lanes, only the left turns left."""
    net, radius = Network("sketch"), WIDTH * lanes + 4
    for name in edges.split():
        start, end = (net.junction(letter) for letter in name)
        edge = net.edges[name] = Edge(name, "normal", start, end)
        start.outgoing.append(edge)
        end.incoming.append(edge)
        along = (nodes[name[1]] - nodes[name[0]]) / abs(nodes[name[1]] - nodes[name[0]])
        for index in range(lanes):
            side = -1j * along * WIDTH * (lanes - index - 0.5)
            _lane(net, edge, [nodes[name[0]] + radius * along + side, nodes[name[1]] - radius * along + side], SPEED)
    for junction in net.junctions.values():
        for source, target in product(junction.incoming, junction.outgoing):
            if target.end is not source.start:
                _connect(net, source, target, junction.id in signals)
    return net


def cross(lanes=1, arm=120, **more):
    nodes = {"C": 0, "E": arm, "N": arm * 1j, "W": -arm, "S": -arm * 1j}
    return network(nodes, "WC CE EC CW SC CN NC CS", lanes, **more)


def add_crossing(net):
    """Give a one-lane `cross` a sidewalk that leads north to a crossing over its east arm. Return that walk."""
    junction, walk = net.junctions["C"], []
    ends = -30j, -6j, -3.6j, 3.6j, 6j, 9j
    for function, (start, end) in zip(
        ("normal", "walkingarea", "crossing", "walkingarea", "normal"), pairwise(ends), strict=True
    ):
        name = f"{function}{len(walk)}"
        nodes = net.junction("P") if not walk else junction, net.junction("Q") if end == ends[-1] else junction
        edge = net.edges[name] = Edge(name, function, *nodes)
        walk.append(_lane(net, edge, [6 + start, 6 + end], 2.0, {"allow": frozenset({"pedestrian"})}))
    for before, corner, after in (walk[:3], walk[2:]):
        before.corners[True] = after.corners[False] = corner
        corner.joins, before.joins, after.joins = [before, after], [*before.joins, corner], [corner]
    junction.incoming.append(walk[0].edge)
    junction.crossings, junction.corners = [walk[2]], walk[1::2]
    return walk


def _lane(net, edge, points, speed, rules=None):
    shape = np.array([(point.real, point.imag, 0.0) for point in points])
    length, name = float(np.abs(np.diff(points)).sum()), f"{edge.id}_{len(edge.lanes)}"
    rules = rules or {"disallow": frozenset({"pedestrian"})}
    edge.lanes.append(net.lanes.setdefault(name, Lane(name, edge, len(edge.lanes), length, speed, WIDTH, shape, rules)))
    return edge.lanes[-1]


def _connect(net, source, target, signalled):
    before, after = (complex(*np.diff(edge.lanes[0].shape[:, :2], axis=0)[0]) for edge in (source, target))
    turn, junction = np.angle(after / before, deg=True), source.end
    direction = "s" if abs(turn) < 30 else "l" if turn > 0 else "r"
    for old in {"s": source.lanes, "l": source.lanes[-1:], "r": source.lanes[:1]}[direction]:
        new, name = target.lanes[old.index], f":{old.id}{target.id}"
        start, end = complex(*old.shape[-1, :2]), complex(*new.shape[0, :2])
        handles = [abs(end - start) / 2.5 * way / abs(way) for way in (before, after)]
        t = np.linspace(0, 1, 7)
        curve = (1 - t) ** 2 * ((1 + 2 * t) * start + 3 * t * handles[0]) + t**2 * (
            (3 - 2 * t) * end - 3 * (1 - t) * handles[1]
        )
        edge = net.edges[name] = Edge(name, "internal", junction, junction)
        via = _lane(net, edge, curve, SPEED if direction == "s" else TURNING)
        via.link = Link(old, new, [via], direction, (junction.id, len(junction.links)) if signalled else None)
        for links in (old.links, new.feeds, junction.links):
            links.append(via.link)


def lane_path(source, target):
    """Cross a junction 12 m wide, between arms 40 m long that point along the complex `source` and `target`."""
    corners = [source * (46 + 1.6j), source * (6 + 1.6j), target * (6 - 1.6j), target * (46 - 1.6j)]
    path = Path([(point.real, point.imag) for point in corners])
    leaves = path.length - 40
    spans = Span(f"in{source}", 0, 0, 40), Span(f"out{target}", leaves, leaves, path.length)
    return LanePath((Leg(path, 0, path.length),), spans, path.length)


EAST, NORTH = lane_path(-1, 1), lane_path(-1j, 1j)


def car(name, path, **changes):
    """The paper's car, which waits at 20 m for the junction from 40 to 52 m."""
    usual = {"max_accel": 4, "max_decel": 3, "max_speed": 15, "zones": (Zone(20, 40, 52),)}
    return Vehicle(name, path, **{"footprint": Footprint(5, 2)} | usual | changes)


def join(schedule, vehicle, position, speed):
    return schedule.add(offer(schedule, vehicle, position, speed))


def command(schedule, wanted=None, alarm=False):
    """Return the safe speeds closest to `wanted`, in the order. Without those, follow the plans for one step."""
    board, asked = schedule.board, schedule.board.wanted()
    if wanted is not None:
        asked[schedule.cells] = wanted
    safe, _ = board.supervised(asked, [schedule.number] * alarm)
    if wanted is None:
        board.advance(safe)
    return safe[schedule.cells]


def measure(schedule, positions, speeds):
    """Return the events, if there are any."""
    members = np.column_stack([np.full(len(schedule.order), schedule.number), schedule.order])
    return schedule.board.measure(members, np.array(positions, float), np.array(speeds, float))[1]


def drive(controller, seconds, start=0.0):
    """Let vehicles obey their controller. Return when each left its path, and the most in the junction at once."""
    schedule, left, inside = controller.schedule, {}, 0
    for step in range(round(seconds / schedule.dt)):
        now = start + step * schedule.dt
        if step % 10 == 0:
            replan_all([controller], now)
        speeds, cars = command(schedule), schedule.cars[schedule.order]
        positions = cars["position"] + (cars["speed"] + speeds) / 2 * schedule.dt
        if (events := measure(schedule, positions, speeds)) is not None:
            controller.answer(now, schedule.order, events)
        inside = max(inside, int(((positions > 47) & (positions < 50)).sum()))
        for slot in schedule.order[positions >= cars["end"]].tolist():
            left[schedule.vehicles[slot].id] = now
            schedule.remove(slot)
    return left, inside
