"""Reads the vehicles of a running SUMO: each step their states, and on demand the rest."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from itertools import compress, pairwise, repeat
from math import asin, atan2, cos, hypot, inf, radians, sin, sqrt
from typing import Any, cast

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Edge, path_of
from intersection_manager.seam import Label, Setup, Spot, Stray
from intersection_manager.seam.fleet import Columns, Fleet, Roll, differing
from intersection_manager.seam.states import Side, VehicleState, VehicleType
from intersection_manager.sumo_io.bodies import body_of
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.options import Options
from intersection_manager.verification.limits import SLACK

_WEAKEST = 0.01  # m/s² that stand in for none, since braking distances divide by it
_TOUCHING = 0.1  # m of gap at which a car-following model is probed
_IN_LINE = 1e-4  # radians
_ALONG, _ASIDE = 0.6, 0.8  # the cosine of its angle to a lane, and m off its middle, within which a body is on that
_NARROW = 3.0  # m that a lane change covers at least in its `lanechange.duration`
_FLUSH = 0.002  # m by which SUMO lets two overlap that it takes to be side by side
_ABREAST = 6  # vehicles in other sublanes that are looked past for a leader
_STRAIGHT = Side()
_WAYPOINTS = 3  # stops that are looked through for one at which the vehicle halts


class Vehicles:
    """`states` is replaced by each `read`, and never changed."""

    def __init__(self, sumo: Connection, setup: Setup) -> None:
        self._sumo, self._vehicle, self._network, self._setup = sumo, direct(sumo.vehicle), setup.network, setup
        self._change_time = Options(sumo).time("lanechange.duration")
        self.states, self.listed = Fleet.of(), tuple[str, ...]()  # those beside the road are listed too
        self._type_ids: Sequence[str] = ()
        self.wobbles = False  # whether some drivers stray from the middle of their lanes
        self._renewed: dict[str, VehicleType] = {}  # the types that have been read again since the last step
        self.humans: dict[str, bool] = {}  # whether a person drives, which holds from departure to the trip's end
        self.allowed_speed, self.follow_speed = self._vehicle.getAllowedSpeed, self._vehicle.getFollowSpeed
        limit, self.speed_factor = direct(sumo.lane).getMaxSpeed, self._vehicle.getSpeedFactor
        self.route_id = self._vehicle.getRouteID
        self.speed_limit = cache(lambda lane: limit(lane.id))  # until the next step

    def read(
        self, new: Sequence[str], altered: Collection[str], strays: Collection[str]
    ) -> tuple[list[VehicleState], list[VehicleState], list[str]]:
        """Return who has gone, who is on a new lane, and whose type has changed. Ids in `new` name new vehicles.

        A script may have changed the types of those `altered` without changing the types' ids.
        `strays` are left out.
        """
        vehicle, before, old = self._vehicle, self.states, self.states.columns
        self.speed_limit.cache_clear()
        if (ids := vehicle.getIDList()) != self.listed:
            self.listed = ids
        ids, lanes = self.listed, list(map(self._network.lanes.get, map(vehicle.getLaneID, self.listed)))
        if strays or not all(lanes):  # some are parked beside the road
            kept = [bool(lane) and name not in strays for name, lane in zip(ids, lanes, strict=True)]
            ids, lanes = tuple(compress(ids, kept)), list(compress(lanes, kept))
        roll = Roll(ids, before.roll, new)
        types, retyped = self._read_types(roll, altered)
        getters = vehicle.getLanePosition, vehicle.getSpeed, vehicle.getPosition3D, vehicle.getAngle
        motion: list[Any] = [list(map(each, ids)) for each in getters]
        if self._setup.mix.mixed:
            routes = ["" if kind.human else vehicle.getRouteID(name) for name, kind in zip(ids, types, strict=True)]
        else:
            routes = list(map(vehicle.getRouteID, ids))
        old_lanes, old_speeds = roll.carried(old.lanes, None), cast(list[float], roll.carried(old.speeds, 0.0))
        for row in roll.new:
            old_speeds[row] = motion[1][row]
        sides = [_STRAIGHT] * len(ids)
        if self._setup.gradual or self.wobbles:
            sides = list(
                map(self._side, ids, roll.carried(old.types, None), roll.carried(old.sides, _STRAIGHT), motion[1])
            )
        columns = Columns._make((ids, types, routes, lanes, *motion, old_lanes, old_speeds, sides))
        self.states = states = Fleet(columns, roll, before)
        return [before[k] for k in roll.gone], [states[ids[row]] for row in differing(lanes, old_lanes)], retyped

    def _read_types(self, roll: Roll, altered: Collection[str]) -> tuple[Sequence[VehicleType], list[str]]:
        """Return each row's type, and whose has changed."""
        known, self._type_ids = roll.carried(self._type_ids, None), list(map(self._vehicle.getTypeID, roll.ids))
        changed = differing(self._type_ids, known) + [roll.rows[name] for name in altered if name in roll.rows]
        old = roll.carried(self.states.columns.types, None)
        if not (changed or self._renewed):
            return cast(Sequence[VehicleType], old), []
        types = list(old)
        for name in self._renewed.keys() & roll.rows.keys():
            types[roll.rows[name]] = self._renewed[name]
        for row in changed:
            types[row] = self.vehicle_type(roll.ids[row])
        self._renewed = {}
        return cast(list[VehicleType], types), [roll.ids[k] for k in changed if old[k] and types[k] != old[k]]

    def forget(self, names: Iterable[str]) -> None:
        """Drop what was known under the ids of trips that are new or over."""
        for name in names:
            self.humans.pop(name, None)

    def strays(self, placed: Iterable[str]) -> dict[str, Stray]:
        """Return those of the vehicles `placed` by a script that are not in line with a lane."""
        vehicle, found = self._vehicle, {}
        for name in (name for name in placed if name in vehicle.getIDList()):
            if lane := self._network.lanes.get(vehicle.getLaneID(name)):
                _, ((east, north),) = path_of([(lane, 0.0)]).poses(vehicle.getLanePosition(name), _TOUCHING)
                along = cos(radians(vehicle.getAngle(name)) - atan2(east, north)) > _ALONG
                if along and (self._setup.gradual or abs(vehicle.getLateralLanePosition(name)) < _ASIDE):
                    continue
            size = Footprint(vehicle.getLength(name), vehicle.getWidth(name))
            found[name] = Stray(name, size, vehicle.getPosition3D(name), vehicle.getAngle(name), vehicle.getSpeed(name))
        return found

    def _side(self, name: str, kind: VehicleType | None, before: Side, speed: float) -> Side:
        """SUMO does not tell how far a body is askew. Its back follows its front as a trailer would."""
        drift, skew = self._vehicle.getLateralSpeed(name), before.skew
        if kind and (skew or drift):
            turn = (drift * cos(skew) - speed * sin(skew)) * self._setup.dt / kind.footprint.length
            whole = hypot(drift, speed) * self._setup.dt > kind.footprint.length
            skew = atan2(drift, speed) if whole else skew + asin(max(-1.0, min(turn, 1.0)))
        return Side(self._vehicle.getLateralLanePosition(name), drift, skew * (abs(skew) > _IN_LINE))

    def _sideways(self, name: str, lane: str) -> tuple[float, float]:
        """Return a vehicle's speed and acceleration sideways."""
        top = max(self._vehicle.getMaxSpeedLat(name), _WEAKEST)
        if not (self._setup.sublane and lane):
            return min(top, _NARROW / max(self._change_time, self._setup.dt)), inf
        return top, max(float(self._vehicle.getParameter(name, "laneChangeModel.lcAccelLat")), _WEAKEST)

    def vehicle_type(self, name: str) -> VehicleType:
        vehicle = self._vehicle
        sort = vehicle.getVehicleClass(name)
        human = self.is_human(name)
        top, lane, told = vehicle.getMaxSpeed(name), vehicle.getLaneID(name), not human or sort == "bicycle"
        factor = abs(vehicle.getSpeedFactor(name)) if told else 1.0
        allowed = vehicle.getAllowedSpeed(name) if lane and told else top  # it may have yet to depart
        if lane and allowed < self._sumo.lane.getMaxSpeed(lane) * factor - 1e-6:  # a cyclist's desired speed
            top = min(top, allowed)
        body = body_of(self._sumo.vehicletype, vehicle.getTypeID(name))
        rates = max(vehicle.getAccel(name), _WEAKEST), max(vehicle.getDecel(name), _WEAKEST)
        gaps = vehicle.getMinGap(name), vehicle.getTau(name)
        wary = bool(lane) and not human and self._is_wary(name, min(top, allowed) / 2, *rates, gaps[1])
        emergency, blue = vehicle.getEmergencyDecel(name), vehicle.getParameter(name, "has.bluelight.device") == "true"
        sideways, factor = ((1.0, 1.0), 1.0) if human else (self._sideways(name, lane), factor)  # no sensor sees these
        found = VehicleType(sort, body, *rates, top, factor, *gaps, emergency, wary, *sideways, human, blue)
        if lane:
            self.humans[name] = human
            if name in self.states and found != self.states[name].type:
                self._renewed[name] = found
        return found

    def _is_wary(self, name: str, pace: float, accel: float, decel: float, headway: float) -> bool:
        """Probe a car-following model. Krauss's keeps its `pace` with no gap at all behind a leader that is `faster`.

        One that gives an answer out of reach has gone by the vehicle's present speed, and cannot be probed.
        """
        faster = sqrt(pace**2 + 3 * decel * pace * headway)
        gain = self._vehicle.getFollowSpeed(name, pace, _TOUCHING, faster, decel, name) - pace
        return not -SLACK <= gain <= accel * self._setup.dt + SLACK

    def is_human(self, name: str) -> bool:
        if (known := self.humans.get(name)) is not None:
            return known
        mix = self._setup.mix
        return mix.mixed and not mix.automated(self._setup.seed, name, self._vehicle.getTypeID(name))

    def label(self, name: str) -> Label:
        vehicle = self._vehicle
        kind = vehicle.getTypeID(name).removesuffix(f"@{name}")
        return Label(kind, vehicle.getVehicleClass(name), vehicle.getPersonNumber(name))

    def indicator(self, name: str) -> str:
        return ("", "right", "left", "both")[self._vehicle.getSignals(name) & 0b11]

    def route(self, name: str) -> Sequence[Edge]:
        ahead = self._vehicle.getRoute(name)[max(self._vehicle.getRouteIndex(name), 0) :]
        return list(map(self._network.edges.__getitem__, ahead))

    def forks(self, name: str) -> Mapping[str, str]:
        if name not in self.states:
            return {}
        lane, forks = self.states[name].lane, dict[str, str]()
        for best in () if lane.link else self._vehicle.getBestLanes(name):
            forks.update(pairwise(best[5]))
        ahead = [onward[0] for onward in self._vehicle.getNextLinks(name)]
        forks.update(pairwise([(lane.link.source if lane.link else lane).id, *dict.fromkeys(ahead)]))
        return forks | ({lane.link.source.id: lane.link.target.id} if lane.link else {})

    def sizes_but(self, unused: Collection[str]) -> Iterable[tuple[str, Footprint]]:
        types = self._sumo.vehicletype
        defined = (kind for kind in types.getIDList() if not (kind.startswith("DEFAULT_") or kind in unused))
        classes = {kind: types.getVehicleClass(kind) for kind in defined}
        return [(sort, body_of(types, kind)) for kind, sort in classes.items() if sort != "pedestrian"]

    def stops(self, name: str) -> Sequence[Spot]:
        stops = enumerate(self._vehicle.getStops(name, 0))
        halts = (stop for index, stop in stops if float(self._vehicle.getStopParameter(name, index, "speed") or 0) <= 0)
        return [Spot(self._network.lanes[stop.lane], stop.endPos) for stop in halts]

    def next_stop(self, name: str) -> Spot | None:
        for index, stop in enumerate(self._vehicle.getStops(name, _WAYPOINTS)):
            if float(self._vehicle.getStopParameter(name, index, "speed") or 0) <= 0:
                return Spot(self._network.lanes[stop.lane], stop.endPos)
        return None

    def at_stop(self, name: str) -> bool:
        return self._vehicle.isStopped(name)

    def mileage(self, name: str) -> float:
        return self._vehicle.getDistance(name)

    def waiting_to_depart(self, edge: Edge) -> int:
        return len(self._sumo.edge.getPendingVehicles(edge.id))

    def exists(self, name: str) -> bool:
        """Say whether a vehicle that is on no lane may come back: it is parked or being teleported."""
        return name not in self._sumo.simulation.getArrivedIDList() and name in self._vehicle.getLoadedIDList()

    def leader(self, name: str, reach: float) -> tuple[str, float] | None:
        found = self._ahead(name, reach)
        for _ in range(_ABREAST if self._setup.sublane else 0):  # SUMO names the next one in any sublane
            if not (found and (other := self.states.get(found[0]))) or self._in_line(self.states[name], other):
                break
            beyond, way = self._ahead(other.id, reach), other.type.footprint.length + other.type.min_gap
            found = beyond and (beyond[0], found[1] + way + beyond[1])
        else:
            found = None if self._setup.sublane else found
        return found if found and found[0] else None

    def leaders(self, names: Iterable[str]) -> Iterable[tuple[str, float] | None]:
        return map(self.leader if self._setup.sublane else self._vehicle.getLeader, names, repeat(0.0))

    def _ahead(self, name: str, reach: float) -> tuple[str, float] | None:
        """SUMO would look along a human driver's route, so for one of those only its own lane is searched."""
        if not ((own := self.states.get(name)) and own.type.human):
            return self._vehicle.getLeader(name, reach)
        return self.states.leader_on_lane(own)

    def _in_line(self, follower: VehicleState, leader: VehicleState) -> bool:
        """Say whether two vehicles would overlap across one lane."""
        widths = follower.type.footprint.width + leader.type.footprint.width
        return abs(follower.side.offset - leader.side.offset) < widths / 2 - _FLUSH

    def neighbours(self, name: str, *, right: bool, ahead: bool, blocking: bool) -> Sequence[tuple[str, float]]:
        return self._vehicle.getNeighbors(name, right | ahead << 1 | blocking << 2)
