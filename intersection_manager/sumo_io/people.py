"""Reads the people on foot in a running SUMO, and stops them where they must wait."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from intersection_manager.roads.network import Network
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import PersonState, Spot
from intersection_manager.sumo_io.connection import Connection, direct
from intersection_manager.sumo_io.formats.newcomers import Newcomers

_WALKING = 2  # SUMO's number for this kind of stage
_HELD = 1e-4  # m/s; at exactly 0, SUMO can lose track of a walker
_SETTLED, _SLOWER = 5.0, 0.95  # s of walking after which a top speed below this share of the type's is their own


class People:
    """`walkers` is replaced by each `read_people`, and never changed."""

    def __init__(self, sumo: Connection, network: Network) -> None:
        self._sumo, self._person, self._network = sumo, direct(sumo.person), network
        self._dt = sumo.simulation.getDeltaT()
        self._begin, self._listed = sumo.simulation.getTime(), sumo.person.getIDList()
        self.walkers: Mapping[str, PersonState] = {}
        self._walked: dict[str, float] = {}
        self._held: dict[str, float] = {}  # with each one's own speed

    def read_people(self, *, scripted: bool) -> None:
        """Listing people is slow, and only a user's script removes any unnoticed."""
        person, simulation, walkers, walked = self._person, self._sumo.simulation, {}, {}
        if scripted or simulation.getDepartedPersonNumber() or simulation.getArrivedPersonNumber():
            self._listed = person.getIDList()
        for name in self._listed:
            lane = self._network.lanes.get(person.getLaneID(name))
            if lane is None or person.getVehicle(name):
                continue
            speed, on_road, old = person.getSpeed(name), lane.edge.function == "normal", self.walkers.get(name)
            top, waited, sidewalk = old[-3:] if old else (0.0, 0.0, None)
            waited += self._dt * (speed < STANDING and (not on_road or person.getStage(name).type == _WALKING))
            walked[name] = self._walked.get(name, 0.0) + self._dt * (speed >= STANDING)
            length, width, sidewalk = person.getLength(name), person.getWidth(name), lane if on_road else sidewalk
            where = lane, person.getLanePosition(name), speed, person.getPosition3D(name), person.getAngle(name)
            sidewalk = sidewalk if sidewalk and sidewalk.footway else None
            walkers[name] = PersonState(name, length, width, *where, max(top, speed), waited, sidewalk)
        self.walkers, self._walked = walkers, walked

    def next_edge(self, person: str) -> str:
        return self._person.getNextEdge(person)

    def pace(self, person: str) -> float:
        """Return someone's top speed. SUMO tells only their type's, which a walk's own `speed` overrides."""
        typical, seen = self._held.get(person) or self._person.getMaxSpeed(person), self.walkers[person].top_speed
        return seen if seen > typical or (self._walked[person] > _SETTLED and seen < _SLOWER * typical) else typical

    def may_step_back(self, person: str) -> bool:
        stage, lane = self._person.getStage(person), self.walkers[person].sidewalk
        movable = self._sumo.simulation.getOption("pedestrian.model") == "striping" and stage.type == _WALKING
        return movable and lane is not None and stage.edges.count(lane.edge.id) == 1

    def newcomers(self, notice: float) -> Sequence[tuple[float, Spot]]:
        now = self._sumo.simulation.getTime()
        return self._demand.between(now - 2 * self._dt, now + notice)

    @cached_property
    def _demand(self) -> Newcomers:
        files = ",".join(map(self._sumo.simulation.getOption, ("route-files", "additional-files"))).split(",")
        return Newcomers(list(filter(None, map(str.strip, files))), self._network, self._begin)

    def hold(self, names: Sequence[str]) -> None:
        """Stop the people named, and give the others their own speed back."""
        if not (names or self._held):
            return
        held = {name: self._held.get(name) or self.pace(name) for name in names}
        for name in [name for name in held if name not in self._held]:
            self._person.setSpeed(name, _HELD)
        for name in [name for name in self._held if name not in held and name in self.walkers]:
            self._person.setSpeed(name, self._held[name])
        self._held = held

    def step_back(self, name: str, spot: Spot) -> None:
        """A move out of a junction, or on the last edge, loses someone's direction unless the walk begins anew."""
        person, stage = self._person, self._person.getStage(name)
        stage.edges, stage.departPos = stage.edges[stage.edges.index(spot.lane.edge.id) :], spot.position
        if self.walkers[name].lane is not spot.lane:
            person.replaceStage(name, 0, stage)
        person.moveTo(name, spot.lane.id, spot.position, 0.0)
        if len(stage.edges) == 1:
            person.replaceStage(name, 0, stage)
