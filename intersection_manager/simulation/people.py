"""The people on foot in a running simulation, read once each step, and stopped where they must wait."""

from dataclasses import dataclass
from math import dist

from intersection_manager.roads.network import Lane
from intersection_manager.simulation.traffic import Traffic
from intersection_manager.verification.verifier import Body

WALKING = 2  # SUMO's number for this kind of stage


@dataclass(eq=False, slots=True)
class Walker:
    """`pace` is the highest speed seen, `waited` the time stood so far, and `sidewalk` the last one walked on."""

    id: str
    body: Body
    lane: Lane
    place: tuple[float, float, float]
    angle: float = 0.0
    speed: float = 0.0
    pace: float = 0.0
    waited: float = 0.0
    walked: float = 0.0
    jumped: bool = True
    sidewalk: Lane | None = None


class People:
    """`waits` holds the waiting time of everyone who has finished walking."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._person = traffic, traffic.sumo.person
        self.walkers: dict[str, Walker] = {}
        self.waits: list[float] = []
        self._listed: tuple[str, ...] = self._person.getIDList()
        self._held: dict[Walker, float] = {}  # with each one's own speed

    def read(self) -> None:
        person, dt = self._person, self._traffic.dt
        known, self.walkers = self.walkers, {}
        for name in self._names():
            lane = self._traffic.network.lanes.get(person.getLaneID(name))
            if lane is None or person.getVehicle(name):
                continue
            place = person.getPosition3D(name)
            walker = known.pop(name, None) or Walker(
                name, Body(person.getLength(name), person.getWidth(name), True), lane, place
            )
            walker.jumped = dist(walker.place, place) > 5 * dt + 1
            walker.lane, walker.place, walker.angle, walker.speed = (
                lane,
                place,
                person.getAngle(name),
                person.getSpeed(name),
            )
            if lane.edge.function == "normal":
                walker.sidewalk = lane if lane.footway else None
            walker.pace = max(walker.pace, walker.speed)
            walker.walked += dt * (walker.speed >= 0.1)
            if walker.speed < 0.1 and (walker.lane.edge.function != "normal" or person.getStage(name).type == WALKING):
                walker.waited += dt
            self.walkers[name] = walker
        self.waits += [walker.waited for walker in known.values()]

    def _names(self) -> tuple[str, ...]:
        """Return everyone who is under way. Listing them is slow, and only a user's script removes any unnoticed."""
        simulation = self._traffic.sumo.simulation
        if self._traffic.ahead or simulation.getDepartedPersonNumber() or simulation.getArrivedPersonNumber():
            self._listed = self._person.getIDList()
        return self._listed

    def pace(self, walker: Walker) -> float:
        """Return someone's top speed. SUMO tells only their type's, which a walk's own `speed` overrides."""
        typical = self._held.get(walker) or float(self._person.getMaxSpeed(walker.id))
        return walker.pace if walker.pace > typical or (walker.walked > 5 and walker.pace < 0.95 * typical) else typical

    def hold(self, walkers: list[Walker]) -> None:
        """Stop `walkers`, and give the others their own speed back."""
        held = {walker: self._held.get(walker) or self.pace(walker) for walker in walkers}
        for walker in held:
            if walker not in self._held:
                self._person.setSpeed(walker.id, 1e-4)  # at exactly 0, SUMO can lose track of a walker
        for walker, speed in self._held.items():
            if walker not in held and walker.id in self.walkers:
                self._person.setSpeed(walker.id, speed)
        self._held = held
