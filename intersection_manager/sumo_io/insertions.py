"""Tells which vehicles SUMO is about to insert, and makes it wait with some.

SUMO inserts nobody at a negative speed, and tries again in the next step. So a vehicle that takes its speed from the
road stays in SUMO's own queue for as long as its speed factor is negative, and the wait counts as its `departDelay`.
A failed insertion also holds up those behind it on its lane, unless the lane has a parameter in that vehicle's name.
"""

from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from heapq import heappop, heappush
from itertools import starmap, takewhile
from math import inf, isclose
from operator import attrgetter

from intersection_manager.errors import InputError
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.lane_choice import links_to
from intersection_manager.roads.network import Edge, Lane, Network
from intersection_manager.seam import EMERGENCY, Departure, Site, Start
from intersection_manager.sumo_io.bodies import body_of
from intersection_manager.sumo_io.connection import Connection, Domain, direct
from intersection_manager.sumo_io.formats.demand import OPTIONS, Companion, Demand, times
from intersection_manager.sumo_io.options import Options

_DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_IGNORED = "junctionModel.ignoreTypes"
_FASTER = 1.3  # times a limit, which hardly any driver exceeds
_BICYCLE_TOP, _BICYCLE_PACE = 50 / 3.6, 20 / 3.6  # m/s by default. TraCI tells only the first
_ENDLESS = 1e4  # m of least gap
_CALL = 120.0  # s by which an emergency vehicle is announced earlier than others


class Insertions:
    def __init__(self, sumo: Connection, network: Network, human: Callable[[str], bool], mixed: bool) -> None:
        """The departures of those who are `human` are never put off, and only their place is read.

        In `mixed` traffic they therefore go ahead of a vehicle that is.
        """
        self._human, self._mixed, self._simulation = human, mixed, direct(sumo.simulation)
        self._sumo, self._vehicle, self._network = sumo, direct(sumo.vehicle), network
        self._begin = self._clock = sumo.simulation.getTime()
        self._dt = sumo.simulation.getDeltaT()
        self._later: list[tuple[float, str, float]] = []  # a heap of the loaded vehicles, each with its due time last
        self._due: dict[Site, dict[str, float]] = {}
        self._sites: dict[str, Site | None] = {}  # of those that are loaded and have yet to depart
        self._postponed: set[str] = set()
        self._passable: set[str] = set()
        self._admitted: dict[str, str] = {}  # with the types that each ignores of its own accord
        self._told: tuple[float, float, list[Departure]] = 0.0, -inf, []  # a notice, until when it holds, and its list
        self._used, self._departed = set[str](), list[str]()  # the ids that departed before the last step, and in it
        self._load(sumo.vehicle.getLoadedIDList())
        ours = (name for name in self._sites if not human(name))
        self._sign(name for name in ours if self._vehicle.getSpeedFactor(name) < 0)  # saved while put off

    @cached_property
    def demand(self) -> Demand:
        options = Options(self._sumo)
        return Demand(options.demand_files(), {key: options.text(option) for key, option in OPTIONS.items()})

    def start(self, name: str) -> Start | None:
        """The files no longer speak for an id that a script has used again."""
        return None if name in self._used else self.demand.start(name)

    def has_people(self) -> bool:
        return self.demand.has_people

    def signs(self) -> Iterable[Lane]:
        return filter(None, map(self._network.lanes.get, self.demand.signed))

    def rerouter(self, edge: Edge) -> float | None:
        return self.demand.rerouters.get(edge.id)

    def read_insertions(self, departed: Sequence[str], *, scripted: bool) -> None:
        """Call it after each step. A script, or one of SUMO's options, may drop a vehicle that waits."""
        simulation = self._simulation
        self._clock = simulation.getTime()
        self._load(simulation.getLoadedIDList())
        if scripted:
            self._used.update(self._departed)
            self._departed = list(departed)
        if self._due and (scripted or self._postponed or self._clock % 1 == 0):
            pending = {*simulation.getPendingVehicles()}
            late = (name for due in self._due.values() for name, time in due.items() if time < self._clock - 1)
            departed = [*departed, *(name for name in late if name not in pending)]
        self._strike_off(departed)

    def end_demand(self, withdrawn: Sequence[str]) -> None:
        """Announce no more vehicles of flows, nor those `withdrawn`."""
        self._flows.clear()
        self._unread.clear()
        self._strike_off(withdrawn)
        self._told = 0.0, -inf, []

    def _strike_off(self, names: Sequence[str]) -> None:
        self._passable.difference_update(names)
        for name in names:
            if site := self._sites.pop(name, None):
                del self._due[site][name]
                self._told = 0.0, -inf, []
                if not self._due[site]:
                    del self._due[site]

    def departures(self, notice: float) -> Sequence[Departure]:
        until, loaded = self._clock + notice, None
        if notice == self._told[0] and until < min(self._told[1], self._later[0][0] if self._later else inf):
            return self._told[2]
        while self._later and self._later[0][0] < until:
            _, name, due = heappop(self._later)
            if name in self._sites and not self._sites[name] and (start := self.start(name)):
                loaded = loaded or self._loaded()
                if name in loaded and (site := self._site_of(name, start)):
                    self._sites[name], self._due.setdefault(site, {})[name] = site, due
        found = dict(self._due)
        if crowded := [site for site, dues in found.items() if len(dues) > 1]:  # SUMO's queue is not always by due time
            places = {name: place for place, name in enumerate(self._sumo.simulation.getPendingVehicles())}
            for site in crowded:
                found[site] = dict(sorted(found[site].items(), key=lambda each: places.get(each[0], inf)))
        while self._flows and self._flows[0][0] < self._clock - 1.01 * self._dt:
            _, index, site, later = heappop(self._flows)
            heappush(self._flows, (next(later, inf), index, site, later))
        flowing = self._flows[0][0] if self._flows else inf
        unmade = [(site, due) for due, _, site, _ in self._flows] if flowing < until else []
        for site, due in (*unmade, *self._unread_until(until)):
            if due < min(until, found.get(site, {}).get("", inf)):
                found[site] = {**found.get(site, {}), "": due}
        soonest = min((min(dues.values()) for dues in found.values()), default=inf) + notice - 2 * self._dt
        unread = next((each.due for each in self._unread.values()), inf)
        self._told = notice, min(soonest, flowing, unread), list(starmap(Departure, found.items()))
        return self._told[2]

    def postpone(self, names: Collection[str]) -> None:
        """Keep the vehicles named from being inserted in the next step, and let all others go."""
        if changed := self._postponed.symmetric_difference(names):
            self._postponed = set(names)
            self._sign(changed & self._loaded())
            for name in changed & self._postponed if self._mixed else ():
                self._make_passable(name)

    def let_pass(self) -> None:
        """Let those who may depart in the next step go before those who are put off.

        The others that are put off go on holding up their lanes. So a flow's next vehicle fails at its first attempt,
        and can then be put off like any other.
        """
        holding = self._postponed - self._passable
        soon = self._clock + self._dt + 1e-6
        due = ((site, name) for site, dues in self._due.items() for name, time in dues.items() if time < soon)
        going = [(site, name) for site, name in due if name not in self._postponed] if holding else []
        if not going:
            return
        places = {name: place for place, name in enumerate(self._simulation.getPendingVehicles())}
        last = dict[Lane, float]()
        for site, name in going:
            last |= {lane: max(last.get(lane, -1), places.get(name, inf)) for lane in site.lanes}
        for name in holding:
            lanes = own.lanes if (own := self._sites.get(name)) else ()
            if any(places.get(name, inf) <= last.get(lane, -1) for lane in lanes):
                self._make_passable(name)

    def _make_passable(self, name: str) -> None:
        """That cannot be undone."""
        self._passable.add(name)
        for lane in site.lanes if (site := self._sites.get(name)) else ():
            self._sumo.lane.setParameter(lane.id, f"insertionOrder{name}", "")

    def admit(self, names: Collection[str]) -> None:
        """Have SUMO insert the vehicles named whoever is in the junction ahead. In a busy one it never would."""
        if self._admitted.keys() == set(names):
            return
        loaded = self._loaded()
        for name in self._admitted.keys() - names:
            ignored = self._admitted.pop(name)
            if name in loaded:
                self._vehicle.setParameter(name, _IGNORED, ignored)
        for name in loaded.intersection(names) - self._admitted.keys():
            self._admitted[name] = self._vehicle.getParameter(name, _IGNORED)
            self._vehicle.setParameter(name, _IGNORED, " ".join(self._sumo.vehicletype.getIDList()))

    @contextmanager
    def hindering(self, name: str) -> Iterator[None]:
        """Put it around a step, in which a vehicle is then to find any other on its route too close to depart."""
        if name not in self._loaded():
            yield
            return
        vehicle = self._vehicle
        kind = vehicle.getTypeID(name)
        gap = vehicle.getMinGap(name)
        factor = vehicle.getSpeedFactor(name)  # which SUMO draws again with each change of type
        vehicle.setMinGap(name, _ENDLESS)
        vehicle.setSpeedFactor(name, factor)
        yield
        if name in self._loaded():
            if vehicle.getTypeID(name) == kind:
                vehicle.setMinGap(name, gap)
            else:
                vehicle.setType(name, kind)
            vehicle.setSpeedFactor(name, factor)

    def keep_postponed(self, name: str) -> None:
        """Call it when a script has set a vehicle's speed factor."""
        self._sign({name} & self._postponed)

    def _loaded(self) -> set[str]:
        return set(self._vehicle.getLoadedIDList())

    def _sign(self, names: Iterable[str]) -> None:
        for name in names:
            factor = abs(self._vehicle.getSpeedFactor(name))
            self._vehicle.setSpeedFactor(name, -factor if name in self._postponed else factor)

    def _load(self, names: Sequence[str]) -> None:
        present = self._loaded() if names else ()
        for name in names:
            self._unread.pop(name, None)
            if name in present and name not in self._sites and self._vehicle.getDeparture(name) < 0:
                self._sites[name] = None
                due = self._clock - self._vehicle.getDepartDelay(name)
                heappush(self._later, (due - _CALL * (self._vehicle.getVehicleClass(name) == EMERGENCY), name, due))

    @cached_property
    def _flows(self) -> list[tuple[float, int, Site, Iterator[float]]]:
        """A heap of the flows at even intervals. SUMO makes their vehicles in the step in which it inserts them."""
        heap = list[tuple[float, int, Site, Iterator[float]]]()
        for index, (flow, start) in enumerate(self.demand.flows):
            with suppress(InputError):  # at random
                if site := self._site_of_type(flow.get("type"), start):
                    later = times(flow, self._begin)
                    heappush(heap, (next(later, inf), index, site, later))
        return heap

    @cached_property
    def _unread(self) -> OrderedDict[str, Companion]:
        """SUMO reads a file up to one vehicle, and reads on only in the step in which that one and these are due."""
        return OrderedDict((each.id, each) for each in sorted(self.demand.companions, key=attrgetter("due")))

    def _unread_until(self, time: float) -> Iterator[tuple[Site, float]]:
        for due, name, kind, start in list(takewhile(lambda each: each.due < time, self._unread.values())):
            if due < self._clock - 1.01 * self._dt:
                del self._unread[name]
            elif site := self._site_of_type(kind, start):
                yield site, due

    def _site_of_type(self, kind: str | None, start: Start) -> Site | None:
        """Return the site of a vehicle that SUMO will insert in the step in which it makes it."""
        types = self._sumo.vehicletype
        if kind is None or kind not in types.getIDList() or kind in self.demand.distributions:
            kind = _DEFAULT_TYPE
        edge = self._network.edges.get(start.edge or "")
        return _site(types, kind, body_of(types, kind), edge, start, None, hasty=True) if edge else None

    def _site_of(self, name: str, start: Start) -> Site | None:
        body = body_of(self._sumo.vehicletype, self._vehicle.getTypeID(name))
        if self._human(name):
            first = self._network.edges.get(start.edge or "")
            return _site(self._vehicle, name, body, first, start, None, hasty=True) if first else None
        route = self._vehicle.getRoute(name)
        edge = self._network.edges.get(start.edge or "".join(route[:1]))
        stops = self._vehicle.getStops(name, 1)
        on_edge = stops and self._network.lanes[stops[0].lane].edge is edge
        site = _site(self._vehicle, name, body, edge, start, stops[0].endPos if on_edge else None) if edge else None
        if site and start.choice.startswith("best") and not on_edge and route[1:] and route[0] == site.lanes[0].edge.id:
            onward = self._network.edges[route[1]], self._vehicle.getVehicleClass(name)
            return site._replace(lanes=tuple(k for k in site.lanes if links_to(k, *onward, {})) or site.lanes)
        return site


def _site(
    domain: Domain, name: str, body: Footprint, edge: Edge, start: Start, stop: float | None, *, hasty: bool = False
) -> Site | None:
    """Return the site of a vehicle, or of a type. `stop` is the position of its first one, if that is on `edge`.

    The insertion of one that is `hasty` cannot be put off, whatever its speed.
    """
    lanes = [lane for lane in edge.lanes if lane.allows(domain.getVehicleClass(name))]
    lanes = [lane for lane in lanes if start.lane in (None, lane.index)][: 1 if start.choice == "first" else None]
    if not lanes:
        return None
    front = start.front(body.length, edge.length)
    if stop is not None and start.position in ("base", "stop"):
        front = min(front or inf, stop)
    body = body._replace(width=max(body.width, lanes[0].width * start.sideways))
    patient = start.speed is None and "none" not in start.checks and not hasty
    wary = bool(start.checks & {"all", "followerGap"})
    may_change = len(edge.lanes) > 1 and start.checks & {"all", "laneChange"} and not start.choice.startswith("best")
    if may_change and start.speed is None and not isinstance(start.position, str):
        wary = False  # SUMO lowers the speed for lane changes after it has looked behind
    fastest = min(domain.getMaxSpeed(name), _FASTER * max(lane.speed for lane in lanes))
    if domain.getVehicleClass(name) == "bicycle" and isclose(domain.getMaxSpeed(name), _BICYCLE_TOP):
        fastest = min(fastest, _FASTER * _BICYCLE_PACE)
    braking = 0.0 if patient else (fastest if start.speed is None else start.speed) ** 2 / (2 * domain.getDecel(name))
    emergency = domain.getVehicleClass(name) == EMERGENCY
    return Site(tuple(lanes), front, body, domain.getMinGap(name), patient, wary, emergency, braking)
