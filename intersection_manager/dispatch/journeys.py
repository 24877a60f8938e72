"""Keeps each vehicle's path in step with what SUMO does: its lane, its route, its type and its stops."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.dispatch.area import Area
from intersection_manager.dispatch.borders import Borders
from intersection_manager.dispatch.entries import Entry, entry_of, stances_of, under_way
from intersection_manager.dispatch.lane_choice import LaneChoice, Start, links_taken, traps_along
from intersection_manager.dispatch.stretches import WHOLE, Stretch
from intersection_manager.interlocking.boxes import Records
from intersection_manager.interlocking.courses import Change, Leg, Stances, departure_stances
from intersection_manager.interlocking.cover import LINE, Shape
from intersection_manager.interlocking.monitor import ANGLE, X, Y
from intersection_manager.interlocking.paths import Path, Paths, Piece, Scale, set_limits
from intersection_manager.interlocking.state import PRESENT
from intersection_manager.interlocking.tower import Abilities, Interlocking
from intersection_manager.kinematics import ROUNDING
from intersection_manager.roads.lane_choice import RouteStep, may_change
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.seam import Observation, Sensors, Setup, Site, Spot, fleet
from intersection_manager.seam.states import VehicleState, VehicleType
from intersection_manager.timetable.planner import Planner

_OFF_PATH = Scale(inf, 0.0, inf, 0.0)
_SHORT = 0.05  # m before the end of a refuge at which a vehicle halts
_PAST = 0.01  # m beyond a stop to which it is free to go, so that SUMO can halt it on the very spot
_CLEAR = 1.0  # m beyond a grant within which a new path keeps to the old


@dataclass(eq=False)
class Journey:
    """A vehicle is on the piece number `piece` of its path. `changes` and `stops` are those still to come.

    Its path ends in the `stretch` in which it leaves the area, or arrives.
    """

    name: str
    user: int
    kind: VehicleType
    route: str
    path: Path
    lanes: Sequence[Lane]  # on which it began
    edges: Sequence[Edge] = ()  # of its route when it got its path, also beyond the area
    piece: int = 0
    stretch: Stretch = WHOLE
    changes: list[Change] = field(default_factory=list)
    stops: Sequence[Spot] = ()
    detours: Sequence[Spot] = ()
    keeps_lane: bool = False  # since a script says so. Its path may then end before its route does
    # Where its route may change, and the refuge by which it stays able to stop until it has passed there.
    rerouters: list[tuple[float, float]] = field(default_factory=list)

    def can_change_from(self, lane: Lane) -> bool:
        """Say whether the first change of a path that begins on any of several lanes is allowed from one of them."""
        changes = self.path.legs[0].changes
        return not changes or may_change(RouteStep(lane, changes[0].lane, None).lanes, self.kind.vehicle_class)

    def route_ahead(self) -> Sequence[Edge]:
        return self.edges[self.path.pieces[self.piece].leg :]

    def on_path(self, stops: Sequence[Spot]) -> list[Spot]:
        """Return the stops that a vehicle may serve before it is handed back."""
        edges = [leg.edge for leg in self.path.legs]
        return [
            stop
            for stop in stops
            if stop.lane.edge in edges[:-1] or (stop.lane.edge is edges[-1] and stop.position < self.stretch.exit)
        ]

    def uses(self, lanes: frozenset[Lane]) -> bool:
        return any(not lanes.isdisjoint(piece.scales) for piece in self.path.pieces[self.piece :])


class Journeys:
    """`poses` has a row for each user of the interlocking, and `rows` gives theirs in the fleet, or -1.

    `by_name` has the journeys of those who are on the road.
    """

    def __init__(
        self, setup: Setup, interlocking: Interlocking, paths: Paths, planner: Planner, area: Area, borders: Borders
    ) -> None:
        self._setup = setup
        self.area = area
        self._borders = borders
        self.by_name: dict[str, Journey] = {}
        self.by_user: dict[int, Journey] = {}
        self.poses: Floats = np.zeros((0, 3))
        self.rows: Ints = np.zeros(0, np.int64)
        self.next_change: Floats = np.zeros(0)  # the position at which each one's next window opens
        self.exits: Floats = np.zeros(0)  # the position at which each is handed back
        self.watched: Flags = np.zeros(0, bool)  # whether each has a stop or a rerouter ahead
        self.loads: Mapping[Lane, float] = {}  # vehicles for each metre, on the lanes of wider roads and before them
        self.sources: dict[Edge, set[tuple[float, float]]] = {}  # the stretches on which flows have vehicles appear
        self._scales: Floats = np.zeros((0, len(Scale._fields)))
        self._interlocking = interlocking
        self._paths = paths
        self._planner = planner

    def begin(self, name: str, kind: VehicleType, entry: Entry, sensors: Sensors) -> Journey:
        """Return a new journey, which has no grant yet. One who has yet to depart may have several."""
        user = self._interlocking.add(name, _abilities(kind))
        self.make_room()
        journey = Journey(name, user, kind, "", Path(self._shape(kind), ()), entry.lanes)
        self.by_user[user] = journey
        self._lay_afresh(journey, entry, sensors)
        return journey

    def stand_in(self, site: Site) -> int:
        """Return a user who marks the place of a departure, and never gets a grant."""
        assert site.front is not None
        body = site.footprint
        user = self._interlocking.add(
            "a vehicle about to depart", Abilities(body.length, body.width, 1.0, 1.0, 1.0, 0.0)
        )
        self.make_room()
        shape = Shape.of(body, site.min_gap)
        stances = departure_stances(site.lanes, body.length - site.front)
        path = self._paths.path(shape, stances, [Leg(site.lanes[0].edge, (), ())], 1.0)
        self._interlocking.set_path(user, path, site.front)
        self._planner.forget(user)
        return user

    def end(self, name: str) -> None:
        if journey := self.by_name.pop(name, None):
            self.drop(journey)

    def drop(self, journey: Journey) -> None:
        """Forget a journey that has ended, or was never made."""
        del self.by_user[journey.user]
        self.rows[journey.user] = -1
        self.watched[journey.user] = False
        self.next_change[journey.user] = self.exits[journey.user] = inf
        self._interlocking.remove(journey.user)

    def make_room(self) -> None:
        """Call it when the interlocking has a new user."""
        extra = len(self._interlocking.state.users) - len(self.rows)
        if extra:
            self.poses = np.pad(self.poses, ((0, extra), (0, 0)))
            self._scales = np.pad(self._scales, ((0, extra), (0, 0)))
            self.watched = np.pad(self.watched, (0, extra))
            self.rows = np.pad(self.rows, (0, extra), constant_values=-1)
            self.exits = np.pad(self.exits, (0, extra), constant_values=inf)
            self.next_change = np.pad(self.next_change, (0, extra), constant_values=inf)

    def describe(self, journey: Journey, kind: VehicleType) -> None:
        journey.kind = kind
        self._interlocking.describe(journey.user, _abilities(kind))

    def start_over(self, journey: Journey, state: VehicleState, sensors: Sensors) -> None:
        """Give a vehicle a new path from where it is, and no grant."""
        self.describe(journey, state.type)
        self._lay_afresh(journey, entry_of(state), sensors)
        self.enter(journey, state.lane)

    def enter(self, journey: Journey, lane: Lane) -> None:
        """Note the lane that a vehicle is on."""
        pieces = journey.path.pieces
        index = next((k for k in range(journey.piece, len(pieces)) if lane in pieces[k].scales), None)
        journey.piece = journey.piece if index is None else index
        self._scales[journey.user] = _OFF_PATH if index is None else pieces[index].scales[lane]

    def locate(self, now: Observation, *, anew: bool = False) -> None:
        """Give the interlocking each vehicle's position and speed. `anew` says that there are new journeys."""
        vehicles = now.vehicles
        if vehicles.roll.changed or anew:
            self.rows[list(self.by_user)] = [vehicles.rows.get(each.name, -1) for each in self.by_user.values()]
        users = self._interlocking.state.users
        _locate(users, self.rows, self._scales, vehicles.motion, vehicles.fronts, self._paths.origin, self.poses)

    def at_borders(self) -> Flags:
        """Say for each user whether they are on their first grant after a gate, or granted the road of their exit."""
        users = self._interlocking.state.users
        found: Flags = self.leaving() | (users["position"] < users["follows_until"])
        return found

    def leaving(self) -> Flags:
        """Say for each user whether they have been granted the road of their exit."""
        users = self._interlocking.state.users
        granted = self._interlocking.state.ground.boxes["end"][users["end"]]
        found: Flags = (self.exits < inf) & (self.rows >= 0) & (granted > users["exit_from"])
        return found

    def position(self, journey: Journey) -> float:
        return float(self._interlocking.state.users["position"][journey.user])

    def under_back(self, name: str) -> Collection[Lane]:
        """Return the lanes on which a vehicle's back may be."""
        journey = self.by_name[name]
        back = self.position(journey) - journey.kind.footprint.length
        index = journey.piece
        while index and journey.path.pieces[index].origin > back:
            index -= 1
        return journey.path.pieces[index].scales

    def narrow(self, journey: Journey, state: VehicleState, sensors: Sensors) -> bool:
        """Ask for the path from the lane on which a vehicle has just appeared."""
        start = Start((state.lane,), state.position, _free_from(state.type, state.position, state.speed))
        stances = departure_stances(start.lanes, state.type.footprint.length - state.position)
        stops = sensors.stops(journey.name)
        legs, stretch = self._legs(journey, start, sensors.route(journey.name), stops)
        return self._ask_for(journey, stances, legs, stretch, stops, sensors)

    def keeps_route(self, journey: Journey, sensors: Sensors) -> bool:
        """Say whether a vehicle's present route leads through the area as what is left of its path does."""
        leg = journey.path.pieces[journey.piece].leg
        ahead = [each.edge for each in journey.path.legs[leg:]]
        route = sensors.route(journey.name)
        journey.route = sensors.route_id(journey.name)
        if list(route[: len(ahead)] if journey.stretch.exit < inf else route) != ahead:
            return False
        journey.edges = [*journey.edges[:leg], *route]
        return True

    def reroute(self, journey: Journey, sensors: Sensors) -> bool:
        """Ask for a path along a vehicle's present route and stops, which keeps to the lanes of its grant."""
        path = journey.path
        own = self._interlocking.state.users[journey.user]
        if own["end"] == own["last"]:
            return False
        granted = float(self._interlocking.state.ground.boxes["end"][own["end"]])
        piece = next(each for each in path.pieces if each.origin + each.length >= granted - 1e-6)
        first = path.pieces[journey.piece].leg
        last = piece.leg + (piece is not path.edge_piece(piece.leg))
        route = sensors.route(journey.name)
        if list(route[: last - first + 1]) != [leg.edge for leg in path.legs[first : last + 1]]:
            return False
        if last > first and not self._takes_same_link(journey, last - 1, route[last - first :], sensors):
            return False
        position = max(granted - path.edge_piece(last).origin, 0.0)
        kept = tuple(change for change in path.legs[last].changes if change.start <= position)
        lanes = tuple(dict.fromkeys(each.lane for each in path.stances[last]))
        start = Start(lanes, position, max(position, journey.kind.footprint.length) + _CLEAR, kept)
        stops = sensors.stops(journey.name)
        legs, stretch = self._legs(journey, start, route[last - first :], stops)
        return self._ask_for(journey, path.stances[first], [*path.legs[first:last], *legs], stretch, stops, sensors)

    def _takes_same_link(self, journey: Journey, leg: int, route: Sequence[Edge], sensors: Sensors) -> bool:
        """Say whether SUMO is still sure to leave a leg by one of its links, with a `route` from the next on."""
        links = journey.path.legs[leg].links
        stops = sensors.stops(journey.name)
        halts = any(stop.lane.edge is route[0] for stop in stops)
        traps = traps_along(route, 0.0, stops, journey.kind.vehicle_class)[0]
        taken = links_taken(links[0].source, route[: 1 if halts else 2], journey.kind.vehicle_class, traps)
        return bool(taken) and set(taken) <= set(links)

    def detour(self, journey: Journey, spots: Sequence[Spot], now: Observation) -> bool:
        """Ask for a path that leads over some `spots`, instead of those so far."""
        before = journey.detours
        journey.detours = spots
        if not self.reroute(journey, now.sensors):
            journey.detours = before
            return False
        self.enter(journey, now.vehicles[journey.name].lane)
        return True

    def serve(self, journey: Journey, stops: Sequence[Spot]) -> None:
        """Note the stops that a vehicle still has. Its path must lead over those that are on its roads."""
        journey.stops = stops
        own = self._interlocking.state.users[journey.user]
        position = float(own["position"])
        journey.rerouters = [each for each in journey.rerouters if each[0] >= position]
        halts = _stop_positions(journey.path, journey.piece, stops, position)[:1]
        beyond = _halt_beyond(journey)
        own["stop"] = min([*halts, *(refuge for _, refuge in journey.rerouters[:1]), beyond])
        own["takes"] = journey.kind.footprint.length + journey.kind.min_gap
        if journey.stretch.storage < inf:  # nobody can queue between its stop and the end of the road
            own["takes"] += journey.path.pieces[-1].origin + journey.stretch.storage - beyond
        self.watched[journey.user] = bool(stops or journey.rerouters)

    def _rerouters(self, journey: Journey, sensors: Sensors) -> list[tuple[float, float]]:
        found = []
        boxes = self._interlocking.boxes(journey.user)
        for index, leg in enumerate(journey.path.legs[:-1]):
            if (position := sensors.rerouter(leg.edge)) is not None:
                origin = journey.path.edge_piece(index).origin
                beyond = (boxes["start"] > origin + position) & (boxes["end"] <= origin + leg.edge.length + 1e-6)
                if len(refuges := boxes["end"][beyond & boxes["refuge"]]):
                    found.append((origin + position, float(refuges[-1]) - _SHORT))
        return found

    def changed_lane(self, journey: Journey) -> None:
        del journey.changes[0]
        self.next_change[journey.user] = journey.changes[0].start if journey.changes else inf

    def set_limits(self, journey: Journey, sensors: Sensors) -> None:
        kind = journey.kind
        boxes = self._interlocking.boxes(journey.user)

        def limit_of(lane: Lane) -> float:
            return min(kind.max_speed, kind.speed_factor * sensors.speed_limit(lane))

        decel = float(self._interlocking.state.users["easy_decel"][journey.user])
        set_limits(boxes, journey.path, limit_of, decel, self._interlocking.clock.dt)

    def _lay_afresh(self, journey: Journey, entry: Entry, sensors: Sensors) -> None:
        lanes = entry.lanes
        position = entry.position
        speed = entry.speed
        kind = journey.kind
        journey.detours = ()
        route = sensors.route(journey.name)
        stops = sensors.stops(journey.name)
        if link := lanes[0].link:
            position += link.source.length + sum(each.length for each in link.via[: link.via.index(lanes[0])])
            onward: Sequence[Edge] = route[1:] if route[1:2] == [link.target.edge] else [link.target.edge]
            start = Start((link.target,), 0.0, _free_from(kind, 0.0, speed))
            legs, stretch = self._legs(journey, start, onward, stops)
            legs.insert(0, Leg(link.source.edge, (), (link,)))
            stances = stances_of(entry, [link.source], position, kind, self._setup)
        else:
            stop = _free_from(kind, position, speed)
            free = 0.0 if entry.at_gate else stop
            firm = position + _CLEAR if entry.departs else free
            seen = entry.angle is not None
            kept = under_way(entry, kind, self._setup, max(stop, self._past_gate(kind, lanes[0].edge, position)))
            start = Start(tuple(lanes), position, free, kept, firm if seen else 0.0)
            legs, stretch = self._legs(journey, start, route, stops)
            stances = stances_of(entry, lanes, position, kind, self._setup)
        path = self._path(kind, stances, legs, None, stretch)
        self._interlocking.set_path(journey.user, path, position)
        self._interlocking.state.users["speed"][journey.user] = speed
        self._interlocking.mark_refuges(journey.user, _stop_positions(path, 0, stops, position))
        self._adopt(journey, path, stretch, stops, sensors)

    def _legs(
        self, journey: Journey, start: Start, route: Sequence[Edge], stops: Sequence[Spot]
    ) -> tuple[list[Leg], Stretch]:
        """Return the legs of a route as far as the area reaches, and the stretch in which they end.

        No lane is changed where SUMO's vehicles may be: before the line of a gate, and near an exit.
        """
        kind = journey.kind
        traps = traps_along(route, start.position, stops, kind.vehicle_class)
        route, last = self.area.within(route, start.position)
        firm = max(start.firm, self._past_gate(kind, route[0], start.position))
        firm = max([firm, *(change.end + _CLEAR for change in start.kept)])
        free = max(start.free, firm)
        lanes = (start.kept[-1].lane,) if start.kept else start.lanes
        near = [stop for stop in stops if stop.lane.edge is not route[-1] or stop.position < last.exit]
        choice = LaneChoice(kind, self._setup, journey.detours, journey.keeps_lane, self.loads, self.sources)
        legs = choice.legs(start._replace(lanes=lanes, free=free, firm=firm), route, near, traps)
        if len(legs) < len(route):  # its lane leads no further
            return legs, Stretch(storage=legs[-1].edge.length - _CLEAR)
        if last.exit < inf and all(spot.lane.edge is not route[-1] for spot in (*near, *journey.detours)):
            legs[-1] = legs[-1]._replace(changes=start.kept if len(legs) == 1 else ())
        return legs, last

    def _past_gate(self, kind: VehicleType, edge: Edge, position: float) -> float:
        """Return from where a vehicle is clear of all who come to the gate of its stretch, or -inf if that has none."""
        stretch = self.area.stretch(edge, position) or WHOLE
        return stretch.line + kind.footprint.length + kind.min_gap + _CLEAR

    def _ask_for(
        self,
        journey: Journey,
        stances: Stances,
        legs: list[Leg],
        stretch: Stretch,
        stops: Sequence[Spot],
        sensors: Sensors,
    ) -> bool:
        old = journey.path
        path = self._path(journey.kind, stances, legs, old.edge_piece(old.pieces[journey.piece].leg), stretch)
        position = self.position(journey)
        if not self._interlocking.change_path(journey.user, path, _stop_positions(path, 0, stops, position)):
            return False
        self._adopt(journey, path, stretch, stops, sensors)
        return True

    def _path(
        self, kind: VehicleType, stances: Stances, legs: list[Leg], after: Piece | None, stretch: Stretch
    ) -> Path:
        shape = self._shape(kind)
        self._paths.allow_for(kind.vehicle_class, shape)
        return self._paths.path(shape, stances, legs, ceil(4 * kind.speed_factor) / 4, after, stretch.exit)

    def _shape(self, kind: VehicleType) -> Shape:
        """With sublanes, any two whose bodies overlap across the road are in line."""
        body = kind.footprint
        beside = body.width / 2 if self._setup.sublane else LINE
        return Shape.of(body, kind.min_gap, beside)

    def _adopt(self, journey: Journey, path: Path, stretch: Stretch, stops: Sequence[Spot], sensors: Sensors) -> None:
        own = self._interlocking.state.users[journey.user]
        position = own["position"]
        last = path.pieces[-1]
        own["exit"] = self._borders.exit_of(list(last.scales)[-1]) if stretch.exit < inf else -1
        own["exit_from"] = last.origin
        self._interlocking.boxes(journey.user)["exit"][-1] = stretch.exit < inf
        self.exits[journey.user] = last.origin + stretch.exit
        journey.stretch = stretch
        journey.path = path
        journey.piece = 0
        journey.route = sensors.route_id(journey.name)
        journey.edges = sensors.route(journey.name)
        journey.changes = [change for change in path.changes() if change.end + ROUNDING >= position]
        self.next_change[journey.user] = journey.changes[0].start if journey.changes else inf
        self.set_limits(journey, sensors)
        journey.rerouters = self._rerouters(journey, sensors)
        self.serve(journey, stops)
        self._planner.forget(journey.user)


def _abilities(kind: VehicleType) -> Abilities:
    body = kind.footprint
    hardest = max(kind.emergency_decel, kind.max_decel)
    return Abilities(
        body.length,
        body.width,
        kind.max_accel,
        kind.max_decel,
        hardest,
        kind.headway,
        cab=body.cab or 0,
        wary=kind.wary,
    )


def _free_from(kind: VehicleType, position: float, speed: float) -> float:
    """Return where a vehicle that has just appeared can first change lane at its ease."""
    stop = position + speed * (kind.headway + speed / (2 * kind.max_decel))
    return float(ceil(max(stop, kind.footprint.length) + _CLEAR))


def _halt_beyond(journey: Journey) -> float:
    """Return by where a vehicle must be able to stop when it is handed back: its road's end, or its stop there."""
    if journey.stretch.storage == journey.stretch.exit == inf:
        return inf
    edge = journey.path.legs[-1].edge
    stops = (
        stop.position for stop in journey.stops if stop.lane.edge is edge and stop.position >= journey.stretch.exit
    )
    return journey.path.pieces[-1].origin + min([*stops, journey.stretch.storage])


def _stop_positions(path: Path, first: int, stops: Sequence[Spot], position: float) -> list[float]:
    """Return where on a path each stop is, from the piece number `first` and a `position` on."""
    found = []
    for stop in stops:
        scales = (piece.scales[stop.lane] for piece in path.pieces[first:] if stop.lane in piece.scales)
        places = (scale.origin + scale.rate * stop.position + _PAST for scale in scales)
        place = next((each for each in places if each >= position - _CLEAR), None)
        if place is not None:
            found.append(place)
            position = place
    return found


@compiled
def _locate(
    users: Records, rows: Ints, scales: Floats, motion: Floats, fronts: Floats, origin: Floats, poses: Floats
) -> None:
    for user in range(len(rows)):
        own = users[user]
        row = rows[user]
        if row >= 0 and own.status == PRESENT:
            own.position = scales[user, 0] + scales[user, 1] * motion[fleet.POSITION, row]
            own.progress = scales[user, 2] + scales[user, 3] * motion[fleet.POSITION, row]
            own.speed = motion[fleet.SPEED, row]
            poses[user, X] = fronts[row, 0] - origin[0]
            poses[user, Y] = fronts[row, 1] - origin[1]
            poses[user, ANGLE] = motion[fleet.ANGLE, row]
