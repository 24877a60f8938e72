"""The signals of a region, in groups that switch together, and which of these may show green together.

Two movements on which cars could touch may do so only if one gives way, and the network's own program lets them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate, combinations, permutations

import shapely

from intersection_manager.geometry.collision_sets import CollisionSet, collision_set
from intersection_manager.geometry.footprints import Footprint, Leg, Sweep, sweep
from intersection_manager.roads.network import Junction, Link, path_of
from intersection_manager.roads.right_of_way import Movement, gives_way, rights

Signal = tuple[str, int]
_CAR, _BICYCLE, _CELL = Footprint(5.0, 2.0), Footprint(1.6, 0.65), 0.1


@dataclass(eq=False)
class Group:
    """`signals` gives for each the groups to which its drivers give way. `minors` are those that give way to this."""

    movements: list[Movement]
    signals: dict[Signal, set["Group"]] = field(default_factory=dict)
    clashes: set["Group"] = field(default_factory=set)
    minors: set["Group"] = field(default_factory=set)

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
        if isinstance(other, Link) and one.oncoming and all(each.oncoming for each in one.source.links):
            return False  # on a lane of their own, drivers had better wait before the junction than in it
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
    groups = {each: Group([each]) for each in owners}
    for one, other in clashing:
        own, its = groups[one], groups[other]
        parallel = isinstance(one, Link) and isinstance(other, Link) and _roads(one) == _roads(other)
        parallel = parallel and not any(
            clashing.get((a, b)) or clashing.get((b, a)) for a in own.movements for b in its.movements
        )
        if own is not its and (parallel or not set(_signals(one)).isdisjoint(_signals(other))):
            own.movements += its.movements
            groups |= dict.fromkeys(its.movements, own)
    for each, group in groups.items():
        group.signals |= {signal: set() for signal in _signals(each)}
    for one, other in permutations(owners, 2):
        if (clashing.get((one, other)) or clashing.get((other, one))) and groups[one] is not groups[other]:
            groups[one].clashes.add(groups[other])
        elif yields(one, other):
            groups[one].signals[_signals(one)[0]].add(groups[other])
            groups[other].minors |= {groups[one]} - {groups[other]}
    return list(dict.fromkeys(groups.values()))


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
