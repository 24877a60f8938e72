"""How long the first vehicle of each lane waits to enter its junction, whoever controls it."""

from math import inf

from intersection_manager.roads.network import Junction, Lane
from intersection_manager.roads.regions import JOIN
from intersection_manager.simulation.traffic import Car, Traffic


class Waits:
    """A wait runs from becoming first on the lane until entering the junction, less the free-flow time.

    A lane too short to wait on is extended back through plain junctions.
    """

    def __init__(self, traffic: Traffic, junctions: list[Junction]) -> None:
        self._traffic, self._junctions = traffic, set(junctions)
        self._behind: dict[Lane, tuple[Lane, float]] = {}  # a lane's stop line, and how far its start is from it
        for lane in dict.fromkeys(link.source for junction in junctions for link in junction.links):
            line, way = lane, lane.length
            self._behind[lane] = line, way
            while way < JOIN and len(lane.feeds) == 1 and lane.edge.start.plain and lane.feeds[0].direction not in "tT":
                for lane in reversed([lane.feeds[0].source, *lane.feeds[0].via]):  # noqa: B020
                    way += lane.length
                    self._behind.setdefault(lane, (line, way))
        self._queues: dict[Lane, dict[Car, None]] = {line: {} for line, _ in self._behind.values()}
        self._expected: dict[Car, float] = {}  # when each first vehicle would have entered in free flow
        self._longest = 0.0

    def step(self) -> None:
        traffic, changed = self._traffic, dict[Lane, None]()
        for car in traffic.gone:
            self._leave(car, car.lane, changed)
            self._close(car, counts=car.speed < 0.1)
        for car in traffic.cars:
            if car.lane is not car.old_lane:
                self._leave(car, car.old_lane, changed)
                place, old = self._behind.get(car.lane), car.old_lane
                if place is None or (old and old.edge.end in self._junctions and old.edge is not car.lane.edge):
                    self._close(car, counts=True)
                if place:
                    self._queues[place[0]][car] = changed[place[0]] = None
        for line in changed:
            if self._queues[line]:
                car = min(self._queues[line], key=self._distance)
                if car not in self._expected:
                    speed = traffic.sumo.vehicle.getAllowedSpeed(car.id)
                    self._expected[car] = traffic.time + self._distance(car) / max(speed, 0.1)

    def expected(self, name: str) -> float:
        """Return when a first vehicle would have entered its junction in free flow, or inf for any other."""
        return self._expected.get(self._traffic.by_id[name], inf)

    def longest(self) -> float:
        """Return the longest wait so far, those still running included."""
        return max([self._longest, *(self._traffic.time - time for time in self._expected.values())])

    def _distance(self, car: Car) -> float:
        return float(self._behind[car.lane][1] - self._traffic.sumo.vehicle.getLanePosition(car.id))

    def _leave(self, car: Car, lane: Lane | None, changed: dict[Lane, None]) -> None:
        if lane in self._behind:
            line = self._behind[lane][0]
            self._queues[line].pop(car, None)
            changed[line] = None

    def _close(self, car: Car, counts: bool) -> None:
        expected = self._expected.pop(car, inf)
        if counts:
            self._longest = max(self._longest, self._traffic.time - expected)
