"""How long the first vehicle of each lane waits to enter its junction, whoever controls it."""

from intersection_manager.roads.network import Junction, Lane
from intersection_manager.roads.regions import JOIN
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Observation


class Waits:
    """A wait runs from becoming first on the lane until entering the junction, less free flow and scheduled stops.

    A lane too short to wait on is extended back through plain junctions.
    """

    def __init__(self, junctions: list[Junction]) -> None:
        self._junctions, self._time = set(junctions), 0.0
        self._longest, self._human = {False: 0.0, True: 0.0}, dict[str, bool]()
        self._behind: dict[Lane, tuple[Lane, float]] = {}  # a lane's stop line, and how far its start is from it
        for lane in dict.fromkeys(link.source for junction in junctions for link in junction.links):
            line, way = lane, lane.length
            self._behind[lane] = line, way
            while way < JOIN and len(lane.feeds) == 1 and lane.edge.start.plain and lane.feeds[0].direction not in "tT":
                for lane in reversed([lane.feeds[0].source, *lane.feeds[0].via]):  # noqa: B020
                    way += lane.length
                    self._behind.setdefault(lane, (line, way))
        self._queues: dict[Lane, dict[str, None]] = {line: {} for line, _ in self._behind.values()}
        self.expected: dict[str, float] = {}  # when each first vehicle would have entered in free flow

    def update(self, now: Observation) -> None:
        for name in self.expected if int(now.time) > int(self._time) else ():
            self.expected[name] += name in now.vehicles and now.sensors.at_stop(name)
        self._time = now.time
        changed: dict[Lane, None] = {}
        for state in now.gone:
            self._leave(state.id, state.lane, changed, counts=state.speed < STANDING)
        for state in now.entered:
            place, old = self._behind.get(state.lane), state.old_lane
            over = place is None or (old and old.edge.end in self._junctions and old.edge is not state.lane.edge)
            self._leave(state.id, old, changed, counts=True if over else None)
            if place:
                self._queues[place[0]][state.id] = changed[place[0]] = None
        for line in changed:
            ways = {k: self._behind[now.vehicles[k].lane][1] - now.vehicles[k].position for k in self._queues[line]}
            if ways and (first := min(ways, key=ways.__getitem__)) not in self.expected:
                kind, lane = now.vehicles[first].type, now.vehicles[first].lane
                free = min(lane.speed, kind.max_speed) if kind.human else now.sensors.allowed_speed(first)
                self.expected[first], self._human[first] = now.time + ways[first] / max(free, STANDING), kind.human

    def longest(self, *, human: bool) -> float:
        """Return a group's longest wait so far, those still running included."""
        return max(
            [self._longest[human], *(self._time - t for k, t in self.expected.items() if self._human[k] == human)]
        )

    def _leave(self, name: str, lane: Lane | None, changed: dict[Lane, None], *, counts: bool | None) -> None:
        """Take a vehicle off a lane. Its wait ends and `counts` or not, or goes on if that is None."""
        if lane in self._behind:
            line = self._behind[lane][0]
            self._queues[line].pop(name, None)
            changed[line] = None
        if counts is not None and name in self.expected:
            human, waited = self._human.pop(name), self._time - self.expected.pop(name)
            self._longest[human] = max(self._longest[human], waited * counts)
