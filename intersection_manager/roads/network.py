"""The parts of a SUMO network file that the manager needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, combinations

import numpy as np
import shapely

from intersection_manager.compiled import Floats
from intersection_manager.geometry.paths import JUMP, Path

Signal = tuple[str, int]  # a traffic light's id, and the index of one of its connections
_SHARP = 25.0  # degrees of bend from which a long vehicle sweeps over the next lane
_FAR = 100.0  # m beyond which one lane does not count as leading to another
_ON_FOOT, _ALL = frozenset({"pedestrian"}), frozenset({"all"})


class _Named:
    """Shown by its id alone, since its fields lead round the whole network."""

    id: str

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"


@dataclass(eq=False, repr=False)
class Junction(_Named):
    id: str
    kind: str = "unknown"
    shape: Floats = field(default_factory=lambda: np.empty((0, 2)))
    links: list["Link"] = field(default_factory=list)
    incoming: list["Edge"] = field(default_factory=list)
    outgoing: list["Edge"] = field(default_factory=list)
    crossings: list["Lane"] = field(default_factory=list)
    corners: list["Lane"] = field(default_factory=list)  # its walking areas
    # The right of way as SUMO writes it: the lane of each movement, and in bits whom that yields to and meets.
    movements: list[str] = field(default_factory=list)
    requests: list[tuple[str, str]] = field(default_factory=list)

    @property
    def rail(self) -> bool:
        return self.kind.startswith("rail")

    @cached_property
    def signalled(self) -> bool:
        return not self.rail and any(link.signal for link in self.links)

    @cached_property
    def conflicting(self) -> bool:
        """Whether movements from different lanes cross, merge or bend sharply here, or people cross the road."""
        lines = [shapely.LineString(link.shape) for link in self.links]
        bend = len({link.source for link in self.links}) > 1 and any(link.turn > _SHARP for link in self.links)
        pairs = combinations(zip(self.links, lines, strict=True), 2)
        meet = (a.target is b.target or one.intersects(two) for (a, one), (b, two) in pairs if a.source is not b.source)
        return bend or bool(self.links and self.crossings) or any(meet)

    @cached_property
    def plain(self) -> bool:
        """Whether the road merely goes on or forks here, with nothing to stop for."""
        return not (self.rail or self.signalled or self.conflicting)


@dataclass(eq=False, repr=False)
class Edge(_Named):
    """An edge inside a junction has that junction at both ends."""

    id: str
    function: str
    start: Junction
    end: Junction
    lanes: list["Lane"] = field(default_factory=list)
    name: str = ""  # of its street

    @property
    def length(self) -> float:
        return self.lanes[0].length

    @cached_property
    def forks(self) -> bool:
        """Whether any of its lanes has several links to one edge, so that the driver's choice has to be asked for."""
        return any(len({link.target.edge for link in lane.links}) < len(lane.links) for lane in self.lanes)

    @cached_property
    def two_way(self) -> bool:
        """Whether oncoming traffic uses any of its lanes."""
        return self.function == "normal" and any(lane.two_way for lane in self.lanes)


@dataclass(eq=False, repr=False)
class Lane(_Named):
    """`links` leave a normal lane; `link` is the one that an internal lane belongs to."""

    id: str
    edge: Edge
    index: int
    length: float
    speed: float
    width: float
    shape: Floats
    rules: dict[str, frozenset[str]]
    links: list["Link"] = field(default_factory=list)
    feeds: list["Link"] = field(default_factory=list)
    link: "Link | None" = None
    joins: list["Lane"] = field(default_factory=list)  # the crossings and sidewalks at a walking area, and back
    corners: dict[bool, "Lane"] = field(default_factory=dict)  # the walking area at its end, and under False its start
    signals: list[Signal] = field(default_factory=list)  # those that let people onto a crossing
    side: int = 1  # 1 where lanes are counted from the right, and -1 in left-hand traffic
    number: int = 0  # its place in the network's file

    def allows(self, vehicle_class: str) -> bool:
        if "allow" in self.rules:
            return self.lists("allow", vehicle_class)
        return vehicle_class == "ignoring" or not ("disallow" in self.rules and self.lists("disallow", vehicle_class))

    def lists(self, rule: str, vehicle_class: str) -> bool:
        """Say whether the lane's attribute `rule` takes in a class. An absent one takes in all."""
        classes = self.rules.get(rule)
        return classes is None or vehicle_class == "ignoring" or vehicle_class in classes or "all" in classes

    @property
    def footway(self) -> bool:
        return self.rules.get("allow") == _ON_FOOT or self.rules.get("disallow") == _ALL

    @cached_property
    def middle(self) -> float:
        """How far its middle is from the outer side of its edge's first lane."""
        return sum(lane.width for lane in self.edge.lanes[: self.index]) + self.width / 2

    @cached_property
    def two_way(self) -> bool:
        """Whether oncoming traffic uses the same ground."""
        oncoming = (lane for edge in self.edge.end.outgoing if edge.end is self.edge.start for lane in edge.lanes)
        return any(np.abs(lane.shape[[-1, 0]] - self.shape[[0, -1]]).max() < self.width / 2 for lane in oncoming)

    @cached_property
    def stations(self) -> Floats:
        """The lane position of each point of the shape. A lane's length need not be its shape's."""
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(self.shape, axis=0), axis=1))]
        return np.asarray(along * self.length / along[-1] if along[-1] > 0 else np.linspace(0, self.length, len(along)))


@dataclass(eq=False)
class Link:
    """A movement across a junction, from one normal lane to another, over the internal lanes `via`."""

    source: Lane
    target: Lane
    via: list[Lane]
    direction: str
    signal: Signal | None
    state: str = "M"  # SUMO's letter for its right of way without a signal
    oncoming: frozenset[str] = frozenset()  # the lanes for whose traffic drivers wait inside the junction

    @property
    def length(self) -> float:
        return sum(lane.length for lane in self.via)

    @property
    def turn(self) -> float:
        """The change of heading, in degrees either way. A U-turn at a dead end counts as none."""
        ends = self.source.shape[-2:], self.target.shape[:2]
        before, after = (complex(*np.diff(part[:, :2], axis=0)[0]) for part in ends)
        dead_end = self.direction in "tT" and len(self.source.edge.end.incoming) == 1
        return 0.0 if dead_end else abs(float(np.angle(after * before.conjugate(), deg=True)))

    @property
    def shape(self) -> Floats:
        return np.vstack([self.source.shape[-1:], *(lane.shape for lane in self.via), self.target.shape[:1]])


@dataclass
class Network:
    path: str
    junctions: dict[str, Junction] = field(default_factory=dict)
    edges: dict[str, Edge] = field(default_factory=dict)
    lanes: dict[str, Lane] = field(default_factory=dict)
    location: dict[str, str] = field(default_factory=dict)
    phases: dict[str, list[str]] = field(default_factory=dict)  # the states that each signal's own programs show
    _reachable: dict[Lane, dict[Lane, float]] = field(default_factory=dict)

    def junction(self, name: str) -> Junction:
        return self.junctions.setdefault(name, Junction(name))

    def distance(self, old: Lane, new: Lane) -> float:
        """Return the way from the end of `old` to the start of `new` without changing lane, or inf past `_FAR`."""
        if old not in self._reachable:
            best = {old: -old.length}
            frontier = [old]
            while frontier:
                lane = frontier.pop()
                way = best[lane] + lane.length
                for after in successors(lane):
                    if way < best.get(after, _FAR):
                        best[after] = way
                        frontier.append(after)
            self._reachable[old] = best
        return self._reachable[old].get(new, float("inf"))


def lanes_inside(junctions: Sequence[Junction]) -> set[Lane]:
    return {lane for junction in junctions for link in junction.links for lane in link.via}


def successors(lane: Lane) -> list[Lane]:
    if lane.link is None:
        return [(link.via or [link.target])[0] for link in lane.links]
    return [[*lane.link.via, lane.link.target][lane.link.via.index(lane) + 1]]


def predecessors(lane: Lane) -> list[Lane]:
    if lane.link:
        chain = [lane.link.source, *lane.link.via]
        return [chain[chain.index(lane) - 1]]
    return [link.via[-1] if link.via else link.source for link in lane.feeds]


def lanes_before(lane: Lane, length: float) -> set[Lane]:
    """Return all that can lie under the `length` metres before a lane."""
    left: dict[Lane, float] = {}
    frontier = [(lane, length)]
    while frontier:
        later, way = frontier.pop()
        for earlier in predecessors(later):
            if way > left.get(earlier, 0.0):
                left[earlier] = way
                frontier.append((earlier, way - earlier.length))
    return set(left)


def dragged(behind: tuple[Lane, ...], lane: Lane) -> tuple[Lane, ...]:
    """Return the lanes under a body's back after its front has changed to `lane`.

    SUMO drags it onto those that lead to the new one over the same edges, as far as there are any.
    """
    lanes = list(behind)
    for index in reversed(range(len(lanes))):
        leading = [each for each in predecessors(lane) if each.edge is lanes[index].edge]
        if not leading:
            break
        lane = lanes[index] = leading[0]
    return tuple(lanes)


def first_lanes(lanes: tuple[Lane, ...], length: float) -> tuple[Lane, ...]:
    """Return those of a run of lanes that lie under its first `length` metres."""
    count = 0
    while count < len(lanes) and length > 0:
        length -= lanes[count].length
        count += 1
    return lanes[:count]


def last_lanes(lanes: tuple[Lane, ...], length: float) -> tuple[Lane, ...]:
    return first_lanes(lanes[::-1], length)[::-1]


def path_of(lanes: Sequence[tuple[Lane, float]]) -> Path:
    """Return the path along `lanes`, each given with the position at which it begins."""
    stations = np.concatenate([origin + lane.stations for lane, origin in lanes])
    # Where a lane does not begin at the end of the last, the path jumps within a tenth of a millimetre.
    stations[list(accumulate((len(lane.shape) for lane, _ in lanes[:-1]), initial=0))] += JUMP
    return Path(np.concatenate([lane.shape for lane, _ in lanes]), np.maximum.accumulate(stations))
