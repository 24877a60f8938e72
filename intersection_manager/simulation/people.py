"""The people on foot in a running simulation, read once each step."""

from dataclasses import dataclass
from math import dist

from intersection_manager.simulation.network import Lane
from intersection_manager.simulation.traffic import Traffic
from intersection_manager.verification.verifier import Body

_WALKING = 2  # SUMO's number for this kind of stage


@dataclass(eq=False, slots=True)
class Walker:
    """`pace` is the highest speed seen, and `waited` the time stood so far."""

    id: str
    body: Body
    lane: Lane
    place: tuple[float, float, float]
    angle: float = 0.0
    speed: float = 0.0
    pace: float = 0.0
    waited: float = 0.0
    jumped: bool = True


class People:
    """`waits` holds the waiting time of everyone who has finished walking."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic, self._person = traffic, traffic.sumo.person
        self.walkers: dict[str, Walker] = {}
        self.waits: list[float] = []

    def read(self) -> None:
        person, dt = self._person, self._traffic.dt
        known, self.walkers = self.walkers, {}
        for name in person.getIDList():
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
            walker.pace = max(walker.pace, walker.speed)
            if walker.speed < 0.1 and person.getStage(name).type == _WALKING:
                walker.waited += dt
            self.walkers[name] = walker
        self.waits += [walker.waited for walker in known.values()]
