"""Reads the people on foot in a running SUMO, and stops them where they must wait."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import takewhile

from intersection_manager.roads.network import Edge, Network
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import PersonState, Spot
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection, Stage, direct
from intersection_manager.sumo_io.formats.newcomers import Newcomers
from intersection_manager.sumo_io.options import Options

_NOT_DEPARTED, _WAITING, _WALKING = range(3)  # SUMO's numbers for these kinds of stage
_LONG = 1e7  # s
_HELD = 1e-4  # m/s; at exactly 0, SUMO can lose track of a walker before a crossing
_SETTLED, _SLOWER = 5.0, 0.95  # s of walking after which a top speed below this share of the type's is their own
_walker = partial(tuple.__new__, PersonState)  # a named tuple's own constructor is slow


class People:
    """`walkers` is replaced by each `read_people`, and never changed."""

    def __init__(self, sumo: Connection, network: Network, paces: Mapping[str, float]) -> None:
        """`paces` are the speeds that a script has given people."""
        self._paces, self._simulation = paces, direct(sumo.simulation)
        self._sumo, self._person, self._network = sumo, direct(sumo.person), network
        self._dt = sumo.simulation.getDeltaT()
        self._begin, self._listed = sumo.simulation.getTime(), sumo.person.getIDList()
        self.walkers: Mapping[str, PersonState] = {}
        self._kept_back: dict[str, Sequence[Stage]] = {}  # with the stages that they get back
        self._trusting: set[str] = set()
        self._walked: dict[str, float] = {}
        self._held: dict[str, float] = {}  # with each one's own speed
        self._given: dict[str, float] = {}  # the same, of all who have ever been held

    def read_people(self, *, scripted: bool) -> None:
        """Listing people is slow, and only a user's script removes any unnoticed."""
        person, simulation, lanes, walkers, walked = self._person, self._simulation, self._network.lanes, {}, {}
        if scripted or simulation.getDepartedPersonNumber() or simulation.getArrivedPersonNumber():
            self._listed = person.getIDList()
        for name in self._listed:
            lane = lanes.get(person.getLaneID(name))
            if lane is None or person.getVehicle(name):
                continue
            speed, on_road, old = person.getSpeed(name), lane.edge.function == "normal", self.walkers.get(name)
            top, waited = (old.top_speed, old.waited) if old else (0.0, 0.0)
            waited += self._dt * (speed < STANDING and (not on_road or person.getStage(name, 0).type == _WALKING))
            walked[name] = self._walked.get(name, 0.0) + self._dt * (speed >= STANDING)
            length, width = person.getLength(name), person.getWidth(name)
            where = lane, person.getLanePosition(name), speed, person.getPosition3D(name), person.getAngle(name)
            walkers[name] = _walker((name, length, width, *where, max(top, speed), waited))
        self.walkers, self._walked = walkers, walked

    def next_edge(self, person: str) -> str:
        return self._person.getNextEdge(person)

    def footpath(self, person: str) -> Sequence[Edge] | None:
        stage, here = self._person.getStage(person, 0), self.walkers[person].lane.edge
        if stage.type != _WALKING:
            return None
        edges = [self._network.edges[name] for name in stage.edges]
        if here.function == "normal":
            return edges[edges.index(here) + 1 :] if here in edges else []
        touching = [index for index, edge in enumerate(edges) if here.end in (edge.start, edge.end)]
        return edges[touching[0] + 1 :] if touching else []

    def pace(self, person: str) -> float:
        """Return someone's top speed. SUMO tells only their type's, which a walk's own `speed` overrides."""
        if self._paces.get(person, 0.0) > STANDING:
            return self._paces[person]
        typical, seen = self._held.get(person) or self._person.getMaxSpeed(person), self.walkers[person].top_speed
        return seen if seen > typical or (self._walked[person] > _SETTLED and seen < _SLOWER * typical) else typical

    def newcomers(self, notice: float) -> Sequence[tuple[float, Spot]]:
        now = self._sumo.simulation.getTime()
        return self._demand.between(now - 2 * self._dt, now + notice)

    def patient(self, time: float, place: Spot) -> Sequence[str]:
        names = self._demand.walkers.get((time, place), ())
        with suppress(
            programs.module("traci").TraCIException, programs.module("libsumo").TraCIException
        ):  # SUMO may not have loaded them yet, or have dropped them
            return names if all(map(self._can_wait, names)) else ()
        return ()

    def _can_wait(self, name: str) -> bool:
        """A trip may turn into several stages, for which there is room only at the end of a plan."""
        waiting = name in self._kept_back or self._person.getStage(name, 0).type == _NOT_DEPARTED
        stages = self._person.getRemainingStages(name)
        return waiting and (stages == 2 or (stages > 2 and name not in self._demand.riders))

    def intended_walk(self, name: str) -> tuple[Sequence[Edge], float]:
        walks = list(takewhile(lambda stage: stage.type == _WALKING, self._first_stages(name)))
        edges = [self._network.edges[edge] for walk in walks for edge in walk.edges]
        return edges, walks[-1].arrivalPos if walks else 0.0

    def routed_way(self, name: str) -> float:
        edges, goal = self.intended_walk(name)
        pace = self._person.getMaxSpeed(name)
        ends = {"departPos": self._person.getStage(name, 0).arrivalPos, "arrivalPos": goal}
        found = self._sumo.simulation.findIntermodalRoute(edges[0].id, edges[-1].id, speed=pace, walkFactor=1.0, **ends)
        return pace * sum(stage.cost for stage in found)

    def fix_walks(self, names: Sequence[str]) -> None:
        """Give people their walks edge by edge. SUMO's router finds one way when asked, and another when they begin."""
        for name in names:
            if name not in self._kept_back and self._person.getStage(name, 1).type != _WALKING:
                self._replace(name, 1, self._first_stages(name))

    def keep_back(self, names: Sequence[str]) -> None:
        """Have those who are about to set out wait beside the road, and let the others go who have."""
        for name in [name for name in self._kept_back if name not in names]:
            begun = self._person.getStage(name, 0).type != _NOT_DEPARTED
            self._replace(name, 0 if begun else 1, self._kept_back.pop(name))
        for name in [name for name in names if name not in self._kept_back]:
            self._kept_back[name] = self._first_stages(name)
            wait = self._person.getStage(name, 0)
            wait.type, wait.travelTime, wait.description = _WAITING, _LONG, "waiting to set out"
            self._replace(name, 1, [wait])

    def _replace(self, name: str, index: int, stages: Sequence[Stage]) -> None:
        """SUMO begins a new stage where the plan ends. So for a moment the plan has to end where the person is."""
        person = self._sumo.person
        here = person.getStage(name, 0)
        person.appendWalkingStage(name, here.edges[:1], here.arrivalPos)
        person.replaceStage(name, index, stages[0])
        person.removeStage(name, person.getRemainingStages(name) - 1)
        for stage in stages[1:]:
            person.appendStage(name, stage)

    def trust_vehicles(self, names: Sequence[str]) -> None:
        """Have those named wait for no vehicle by SUMO's own rules. That would be a wait of which no proof knows."""
        for name in self._trusting.symmetric_difference(names) & self.walkers.keys():
            types = "" if name in self._trusting else " ".join(self._sumo.vehicletype.getIDList())
            self._person.setParameter(name, "junctionModel.ignoreTypes", types)
        self._trusting = set(names)

    def _first_stages(self, name: str) -> Sequence[Stage]:
        """SUMO finds the way of a walk from one edge to another only when it begins. Without one, people leap."""
        start = self._person.getStage(name, 0)
        walk = self._person.getStage(name, 1)
        if walk.type == _WALKING:
            return [walk]
        ends = {"departPos": start.arrivalPos, "arrivalPos": walk.arrivalPos}
        edges = start.edges[0], walk.edges[-1]
        how = {"modes": "public" * (name in self._demand.riders), "pType": self._person.getTypeID(name)}
        if found := self._sumo.simulation.findIntermodalRoute(*edges, **ends, **how):
            return found
        walk.type = _WALKING
        walk.edges = edges
        return [walk]

    @cached_property
    def _demand(self) -> Newcomers:
        return Newcomers(Options(self._sumo).demand_files(), self._network, self._begin)

    def given_pace(self, name: str) -> float | None:
        """Return the speed that someone gets back after a stop, if they have ever been stopped."""
        return self._paces.get(name, self._given[name]) if name in self._given else None

    def keep_held(self, name: str) -> None:
        """Call it when a script has set someone's speed."""
        if name in self._held:
            self._stop(name)

    def _stop(self, name: str) -> None:
        """Who has stood for long creeps. From the very end of a sidewalk, that would take them onto the corner."""
        walker = self.walkers.get(name)
        at_end = walker and walker.lane.edge.function == "normal" and not 0 < walker.position < walker.lane.length
        self._person.setSpeed(name, 0.0 if at_end else _HELD)

    def hold(self, names: Sequence[str]) -> None:
        """Stop the people named, and give the others their own speed back."""
        if not (names or self._held):
            return
        held = {name: self._held.get(name) or self.pace(name) for name in names}
        for name in [name for name in held if name not in self._held]:
            self._stop(name)
        for name in [name for name in self._held if name not in held and name in self.walkers]:
            self._person.setSpeed(name, self._paces.get(name, self._held[name]))
        self._held, self._given = held, {k: v for k, v in (self._given | held).items() if k in self.walkers}
