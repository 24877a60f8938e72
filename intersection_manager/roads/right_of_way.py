"""Who meets whom in a junction and who gives way, as the network tells its drivers."""

from functools import lru_cache
from typing import NamedTuple

from intersection_manager.roads.network import Junction, Lane, Link

Movement = Link | Lane  # a lane is a crossing
_MINOR = "m=s"  # SUMO's letters for a minor road, right before left and a stop sign


class Rights(NamedTuple):
    foes: frozenset[Movement] = frozenset()
    majors: frozenset[Movement] = frozenset()


@lru_cache(maxsize=2000)
def rights(junction: Junction) -> dict[Movement, Rights]:
    """Return whom each of a junction's movements meets, and yields to."""
    named: dict[str, Movement] = {lane.id: lane for lane in junction.crossings}
    named |= {lane.id: link for link in junction.links for lane in link.via}
    listed = [named.get(name) for name in junction.movements]

    def marked(bits: str) -> frozenset[Movement]:
        return frozenset(each for each, bit in zip(listed, reversed(bits), strict=False) if each and bit == "1")

    requests = zip(listed, junction.requests, strict=False)
    found = {each: Rights(marked(foes), marked(response)) for each, (response, foes) in requests if each}
    return dict.fromkeys(named.values(), Rights()) | found


def gives_way(link: Link) -> tuple[float, list[Link]]:
    """Return how far into the junction a driver waits, and for whom. At a signal that holds on a minor green only."""
    majors = [each for each in rights(link.source.edge.end).get(link, Rights()).majors if isinstance(each, Link)]
    if link.oncoming:
        return link.length - link.via[-1].length, [each for each in majors if each.source.id in link.oncoming]
    return 0.0, majors if link.signal or link.state in _MINOR else []
