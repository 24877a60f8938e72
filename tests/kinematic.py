"""A kinematic simulator behind the seam, so that coordination is tested in milliseconds.

A commanded vehicle obeys within its `accel` and `decel`, and nothing else protects it. Any other follows its leader,
ignores junctions and never changes lane. Vehicles appear wherever they are added, safe or not. Those that are
`queued` first appear when they are not postponed and their own lane has room, as in SUMO.
"""

from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import atan2, degrees, dist, inf, sqrt
from types import MappingProxyType

import numpy as np
import shapely
from sketches import cross

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.regions import lay_out
from intersection_manager.seam import Commands, Departure, Label, Observation, PersonState, Setup, Site
from intersection_manager.seam.fleet import Fleet
from intersection_manager.seam.states import VehicleState, VehicleType
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings

CAR = VehicleType("passenger", Footprint(5, 2), 4.0, 3.0, 15.0, 1.0, 2.5, 1.0, 9.0)
BUS = CAR._replace(vehicle_class="bus", footprint=Footprint(12, 2.5), max_accel=1.5)
PACE = 1.3


def point(lane, position):
    """Return x and y at a position, which may lie before the lane's start."""
    if position < 0:
        return lane.shape[0, :2] + position * (lane.shape[1, :2] - lane.shape[0, :2]) / lane.stations[1]
    return np.array([np.interp(position, lane.stations, lane.shape[:, axis]) for axis in (0, 1)])


@dataclass
class Body:
    """`route` begins at the present edge, or the last one for a body in a junction. Someone on foot's holds lanes."""

    type: VehicleType | None
    route: list
    lane: object
    position: float
    speed: float
    trail: list = field(default_factory=list)
    mileage: float = 0.0
    revision: int = 0
    broken: bool = False  # it brakes and stands, whatever it is told

    def pose(self, length):
        lane, back = self.lane, self.position - length
        for earlier in reversed(self.trail):
            if back < 0:
                lane, back = earlier, back + earlier.length
        front = point(self.lane, self.position)
        return (*front.tolist(), 0.0), degrees(atan2(*(front - point(lane, back))))

    def lanes(self):
        """Yield the lanes ahead without a change, each with the way from the front to its start."""
        lane, way, edges = self.lane, -self.position, iter(self.route[1:])
        while lane:
            yield lane, way
            way += lane.length
            if lane.link:
                lane, _ = lane.link.target, next(edges) if lane is self.lane else None
            else:
                edge = next(edges, None)
                lane = next((link.via[0] for link in lane.links if link.target.edge is edge), None)


class Kinematic:
    def __init__(self, network, dt=0.25, euler=False):
        self.setup, self.time = Setup(network, dt, euler, midway=True), 0.0
        self.bodies, self.walkers, self.queued, self.arrived = {}, {}, {}, {}
        self.commands, self.expected, self.pending, self.stops = Commands(), [], {}, {}
        self._states, self._new = Fleet.of(), set()

    @property
    def sensors(self):
        return self

    def add(self, name, route, position=0.0, speed=0.0, lane=0, kind=CAR):
        edges = [self.setup.network.edges[edge] for edge in route.split()]
        self.bodies[name] = Body(kind, edges, edges[0].lanes[lane], position, speed)
        self._new.add(name)

    def queue(self, name, route, position=0.0, speed=0.0, lane=0, kind=CAR, wait=0.0, patient=True):
        """Have a vehicle inserted after the next step, or `wait` seconds later."""
        start = self.setup.network.edges[route.split()[0]].lanes[lane]
        site = Site((start,), position, kind.footprint, kind.min_gap, patient)
        self.queued[name] = site, self.time + self.setup.dt + wait, (route, position, speed, lane, kind)

    def walk(self, name, lanes, position=0.0):
        self.walkers[name] = Body(None, list(lanes), lanes[0], position, PACE)

    def reroute(self, name, route):
        self.bodies[name].route = [self.setup.network.edges[edge] for edge in route.split()]
        self.bodies[name].revision += 1

    def move(self):
        dt, self.time = self.setup.dt, round(self.time + self.setup.dt, 3)
        for name, speed in {name: self._next_speed(name) for name in self.bodies}.items():
            self._advance(name, speed)
        for name, lane in self.commands.lane_changes.items():
            if (body := self.bodies.get(name)) and body.lane.edge is lane.edge:
                body.lane = lane.edge.lanes[body.lane.index + int(np.sign(lane.index - body.lane.index))]
        for name, (site, due, start) in list(self.queued.items()):
            if due <= self.time and name not in self.commands.postponed and self._has_room(site):
                self.add(name, *start)
                del self.queued[name]
        for name, walker in list(self.walkers.items()):
            walker.speed = 0.0 if name in self.commands.held or walker.broken else PACE
            walker.position += walker.speed * dt
            if walker.position > walker.lane.length and len(walker.route) == 1:
                self.arrived[name], _ = self.time, self.walkers.pop(name)
            elif walker.position > walker.lane.length:
                walker.position, walker.route = walker.position - walker.lane.length, walker.route[1:]
                walker.lane = walker.route[0]

    def overlaps(self):
        """Return the pairs whose bodies overlap, by geometry of its own."""
        shapes = {}
        for name, body in (self.bodies | self.walkers).items():
            length, width = (body.type.footprint.length, body.type.footprint.width) if body.type else (0.2, 0.5)
            (x, y, _), angle = body.pose(length)
            back = x - length * np.sin(np.radians(angle)), y - length * np.cos(np.radians(angle))
            shapes[name] = (x, y), back, width / 2

        def outline(name):
            return shapely.LineString(shapes[name][:2]).buffer(shapes[name][2], cap_style="flat")

        near = (pair for pair in combinations(shapes, 2) if dist(shapes[pair[0]][0], shapes[pair[1]][0]) < 25)
        return [(a, b) for a, b in near if a in self.bodies and outline(a).intersection(outline(b)).area > 1e-6]

    def sense(self):
        before, new, self._new, self._states = self._states, self._new, set(), {}
        for name, body in self.bodies.items():
            old = None if name in new else before.get(name)
            now = body.lane, body.position, body.speed, *body.pose(body.type.footprint.length)
            past = (old.lane, old.speed) if old else (None, body.speed)
            self._states[name] = VehicleState(name, body.type, str(body.revision), *now, *past)
        people = {
            name: PersonState(name, 0.2, 0.5, k.lane, k.position, k.speed, *k.pose(0.2), PACE, 0.0)
            for name, k in self.walkers.items()
        }
        states = self._states = Fleet.of(self._states.values(), before)
        return Observation(
            *(self.time, states, MappingProxyType(people), self),
            gone=tuple(state for name, state in before.items() if name in new or name not in states),
            entered=tuple(state for state in states.values() if state.lane is not state.old_lane),
            inserted=frozenset(new),
            retyped=frozenset(k for k, state in states.items() if state.old_lane and state.type != before[k].type),
        )

    def apply(self, commands):
        self.commands = commands
        for name, speed in commands.depart_speeds.items():
            self.bodies[name].speed = speed

    def _has_room(self, site):
        """Nobody on its lane may be within their stopping distance behind, or within its own ahead."""
        for body in (k for k in self.bodies.values() if k.lane in site.lanes or site.lanes[0] in k.trail[-1:]):
            position = body.position + site.lanes[0].length * (body.lane not in site.lanes)
            behind = (
                site.footprint.length + body.type.min_gap + body.speed * (1 + body.speed / (2 * body.type.max_decel))
            )
            ahead = body.type.footprint.length + site.min_gap
            if -behind < position - site.front < ahead:
                return False
        return True

    def _next_speed(self, name):
        body, drive, dt = self.bodies[name], self.commands.drives.get(name), self.setup.dt
        wanted = drive.speed if drive else None
        if wanted is None:
            found = self.leader(name, 0.0)
            wanted = self.follow_speed(name, body.speed, found[1], self.bodies[found[0]].speed) if found else inf
            wanted = min(wanted, self.allowed_speed(name))
        decel = body.type.emergency_decel if drive and drive.emergency else body.type.max_decel
        return max(
            min(0.0 if body.broken else wanted, body.speed + body.type.max_accel * dt), body.speed - decel * dt, 0
        )

    def _advance(self, name, speed):
        body = self.bodies[name]
        way = self.setup.dt * (speed if self.setup.euler else (body.speed + speed) / 2)
        ahead = [lane for lane, _ in body.lanes()][1:]
        body.position, body.speed, body.mileage = body.position + way, speed, body.mileage + way
        while body.position > body.lane.length and ahead:
            body.trail.append(body.lane)
            body.position, body.lane = body.position - body.lane.length, ahead.pop(0)
            body.route = body.route[body.lane.link is None :]
        if body.position > body.lane.length and len(body.route) == 1:
            self.arrived[name], _ = self.time, self.bodies.pop(name)
        elif body.position > body.lane.length:  # its lane does not lead on
            body.position, body.speed = body.lane.length, 0.0

    # The rest is `Sensors`.

    def route(self, name):
        if name in self.queued:
            return [self.setup.network.edges[edge] for edge in self.queued[name][2][0].split()]
        return list(self.bodies[name].route)

    def forks(self, name):
        lanes = self.bodies[name].lanes() if name in self.bodies else ()
        return dict(pairwise(lane.id for lane, _ in lanes if lane.link is None))

    def next_stop(self, name):
        return self.stops.get(name)

    def at_stop(self, name):
        return False

    def vehicle_type(self, name):
        return self.bodies[name].type if name in self.bodies else self.queued[name][2][4]

    def label(self, name):
        return Label("", self.vehicle_type(name).vehicle_class, 0)

    def allowed_speed(self, name):
        return min(self.bodies[name].lane.speed, self.bodies[name].type.max_speed)

    def speed_limit(self, lane):
        return lane.speed

    def mileage(self, name):
        return self.bodies[name].mileage

    def waiting_to_depart(self, edge):
        return self.pending.get(edge.id, 0)

    def exists(self, name):
        return name in self.bodies or name in self.queued

    def start(self, name):
        return None

    def rerouter(self, edge):
        return None

    def departures(self, notice):
        return [Departure(site, {k: due}) for k, (site, due, _) in self.queued.items() if due < self.time + notice]

    def leader(self, name, reach):
        body = self.bodies[name]
        ways = dict(body.lanes())
        ahead = {
            k: ways[each.lane] + each.position for k, each in self.bodies.items() if each.lane in ways and k != name
        }
        first = min((k for k in ahead if ahead[k] > 0), key=ahead.get, default=None)
        return first and (first, ahead[first] - self.bodies[first].type.footprint.length - body.type.min_gap)

    def neighbours(self, name, *, right, ahead, blocking):
        body, found = self.bodies[name], []
        for other, each in self.bodies.items():
            beside = each.lane.edge is body.lane.edge and each.lane.index == body.lane.index + (-1 if right else 1)
            if beside and (each.position > body.position) == ahead:
                leader, follower = (each, body) if ahead else (body, each)
                gap = leader.position - follower.position - leader.type.footprint.length - follower.type.min_gap
                closing = (follower.speed**2 - leader.speed**2) / (2 * follower.type.max_decel)
                found += [(other, gap)] * (not blocking or gap < max(follower.speed + closing, 0))
        return sorted(found, key=lambda each: each[1])[:1]

    def leaders(self, names):
        return [self.leader(name, 0.0) for name in names]

    def follow_speed(self, name, speed, gap, pace, *_):
        """Krauss's safe speed."""
        kind = self.bodies[name].type
        reaction = kind.max_decel * kind.headway
        return sqrt(max(reaction**2 + pace**2 + 2 * kind.max_decel * gap, 0)) - reaction

    def next_edge(self, person):
        return "".join(lane.edge.id for lane in self.walkers[person].route[1:2])

    def footpath(self, person):
        return [lane.edge for lane in self.walkers[person].route[1:] if lane.edge.function == "normal"]

    def pace(self, person):
        return PACE

    def leaving_parking(self):
        return []

    def newcomers(self, notice):
        return [(time, spot) for time, spot in self.expected if self.time <= time < self.time + notice]


class Supervised(Settings):
    """Keeps to the regions' supervisor, also without human drivers."""

    in_regions = True


class World(Kinematic):
    """The simulator under the regions' supervisor. `hits` gathers the pairs that ever overlapped."""

    def __init__(self, network, dt=0.25, euler=False, **settings):
        super().__init__(network, dt, euler)
        self.layout = lay_out(network, settings.get("junctions", ()))
        self.session, self.hits = Session(self, self.layout, Supervised(**settings)), set()
        self.coordinator = self.session.control
        self.traffic = self.coordinator.traffic

    def step(self):
        """Decide on the present state, and then move."""
        self.session.step()
        self.hits.update(self.overlaps())
        self.move()
        return self.commands

    def run(self, seconds):
        return [self.step() for _ in range(round(seconds / self.setup.dt))]

    def look(self):
        """Show the present state to the traffic's record alone, and return it."""
        self.traffic.update(self.sense())
        return self.traffic.now

    def way(self, name):
        (traversal,) = self.traffic.tracks[name].traversals
        return traversal

    def record(self, name):
        return self.traffic.schedules[self.way(name).region].cars[self.way(name).slot]


def committed(seconds):
    """Return a world whose vehicle `first` has driven for `seconds`, and can no longer stop before the junction."""
    world = World(cross())
    world.add("first", "WC CE", 70, 15)
    world.run(seconds)
    return world
