"""The signals of a region, in groups that switch together, and which of these may show green together.

Two movements on which cars could touch may do so only if one gives way, and the network's own program lets them.
A stop line right behind others leaves no room to wait. It is `inner`: it stays on a minor green, and those before it
switch for it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate, combinations, permutations, product

import shapely

from intersection_manager.geometry.collision_sets import CollisionSet, collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, Sweep, sweep
from intersection_manager.roads.network import Junction, Lane, Link, Signal, path_of
from intersection_manager.roads.right_of_way import Movement, gives_way, rights

APART = 8.0  # m between two junctions from which a driver can wait between them
_CAR, _BICYCLE, _CELL = Footprint(5.0, 2.0), Footprint(1.6, 0.65), 0.1


@dataclass(eq=False)
class Group:
    """`signals` gives for each the groups to which its drivers give way. `minors` are those that give way to this.

    `beyond` are the movements of `inner` groups that its drivers may take next.
    """

    movements: list[Movement]
    signals: dict[Signal, set["Group"]] = field(default_factory=dict)
    clashes: set["Group"] = field(default_factory=set)
    minors: set["Group"] = field(default_factory=set)
    inner: bool = False
    beyond: set[Movement] = field(default_factory=set)

    def takes_turns(self, other: "Group") -> bool:
        """Say whether a yellow is planned between this one's green and the other's.

        A turn that is `apart` gets little from a minor green, but loses no time right after the oncoming traffic.
        """
        return other in self.clashes or (self.apart and other in self.majors)

    @cached_property
    def apart(self) -> bool:
        """Whether it is a turn across oncoming traffic that has lanes of its own."""
        return all(isinstance(k, Link) and all(each.oncoming for each in k.source.links) for k in self.movements)

    @cached_property
    def majors(self) -> set["Group"]:
        return {each for majors in self.signals.values() for each in majors} - {self}


def signal_groups(junctions: Sequence[Junction], phases: Mapping[str, list[str]]) -> list[Group]:
    """Connections between the same two roads form a group, since a driver may still change from one to another."""
    owners = dict[Movement, Junction]()
    for junction in junctions:
        movements: list[Movement] = [*junction.links, *junction.crossings]
        owners |= dict.fromkeys(filter(_signals, movements), junction)
    swept = cache(_swept)
    lines = {each: shapely.LineString(each.shape[:, :2]) for each in owners}

    def shown(one: Movement, other: Movement) -> set[str]:
        """Return the letters of `one` in those phases in which both are green."""
        (name, index), (its_name, its_index) = _signals(one)[0], _signals(other)[0]
        states = (each for each in phases.get(name, ()) if name == its_name and max(index, its_index) < len(each))
        return {state[index] for state in states if state[index] in "Gg" and state[its_index] in "Gg"}

    def yields(one: Movement, other: Movement) -> bool:
        known, letters = rights(owners[one]), shown(one, other)
        if other not in known[one].majors or not letters or not isinstance(one, Link):
            return False
        if isinstance(other, Link) and one.oncoming and _misjudged(one, other, collision_set(swept(one), swept(other))):
            return False
        return "g" in letters or one not in known[other].majors

    def clash(one: Movement, other: Movement) -> bool:
        links = [each for each in (one, other) if isinstance(each, Link)]
        if not links or (links[1:] and links[0].source is links[1].source):
            return False
        if other in rights(owners[one])[one].foes or one in rights(owners[other])[other].foes:
            return not (yields(one, other) or yields(other, one))
        if not links[1:]:
            return not shown(one, other) and lines[one].intersects(lines[other])
        near = links[0].source.edge is not links[1].source.edge and lines[one].distance(lines[other]) < _CAR.length
        return near and bool(collision_set(*map(swept, links)))

    clashing = {pair: clash(*pair) for pair in combinations(owners, 2)}
    inner = _inner(owners)
    groups = {each: Group([each], inner=each in inner) for each in owners}
    for one, other in clashing:
        own, its = groups[one], groups[other]
        parallel = isinstance(one, Link) and isinstance(other, Link) and _roads(one) == _roads(other)
        parallel = (
            parallel
            and own.inner == its.inner
            and not any(clashing.get((a, b)) or clashing.get((b, a)) for a in own.movements for b in its.movements)
        )
        if own is not its and (parallel or not set(_signals(one)).isdisjoint(_signals(other))):
            own.movements += its.movements
            groups |= dict.fromkeys(its.movements, own)
    for each, group in groups.items():
        group.signals |= {signal: set() for signal in _signals(each)}
        group.beyond |= _beyond(each, inner)
    steering = {each: [] if each in inner else [groups[each]] for each in owners}
    for group in (each for each in dict.fromkeys(groups.values()) if not each.inner):
        for each in group.beyond:
            steering[each].append(group)
    for one, other in permutations(owners, 2):
        clashes = clashing.get((one, other)) or clashing.get((other, one))
        for own, its in product(steering[one], steering[other]) if clashes or yields(one, other) else ():
            if clashes and own is not its:
                own.clashes.add(its)
            elif not clashes and one not in inner:
                own.signals[_signals(one)[0]].add(its)
                its.minors |= {own} - {its}
    return list(dict.fromkeys(groups.values()))


def _inner(ours: Collection[Movement]) -> set[Movement]:
    """Return the links to which all ways lead over one of `ours` just before, and that share no signal with others."""

    def is_shielded(lane: Lane, way: float) -> bool:
        way += lane.length
        return (
            way < APART
            and bool(lane.feeds)
            and all(k in ours or is_shielded(k.source, way + k.length) for k in lane.feeds)
        )

    found: set[Movement] = {each for each in ours if isinstance(each, Link) and is_shielded(each.source, 0.0)}
    while True:
        taken = {signal for each in ours if each not in found for signal in _signals(each)}
        if not (shared := {each for each in found if not taken.isdisjoint(_signals(each))}):
            return found
        found -= shared


def _beyond(first: Movement, inner: Collection[Movement]) -> set[Movement]:
    found, frontier = set[Movement](), [(first.target, 0.0)] if isinstance(first, Link) else []
    for lane, way in frontier:
        for link in (k for k in lane.links if way + lane.length < APART and k not in found):
            if link in inner:
                found.add(link)
                frontier.append((link.target, 0.0))
            elif not link.signal:
                frontier.append((link.target, way + lane.length + link.length))
    return found


def _misjudged(minor: Link, major: Link, met: CollisionSet) -> bool:
    """Say whether a driver would wait in the other's way, or both turn across each other. SUMO lets those touch."""
    return bool(met) and bool(major.oncoming or met.runs[:, 0].min() * _CELL < gives_way(minor)[0])


def _swept(link: Link) -> Sweep:
    lanes = link.source, *link.via, link.target
    path = path_of(list(zip(lanes, accumulate((k.length for k in lanes), initial=-link.source.length), strict=False)))
    body = _CAR if any(map(link.via[0].allows, ("passenger", "bus", "tram", "truck"))) else _BICYCLE
    return sweep([Leg(path, 0.0, link.length)], body, _CELL)


def _signals(movement: Movement) -> list[Signal]:
    return list(filter(None, [movement.signal])) if isinstance(movement, Link) else movement.signals


def _roads(link: Link) -> tuple[object, object]:
    return link.source.edge, link.target.edge
