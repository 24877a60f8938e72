"""The lanes that a vehicle takes along its route, with the fewest and easiest lane changes."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

from intersection_manager.roads.network import Edge, Lane, Link

# Costs, in lane changes on a long road. A change is easier on a long edge, and better made early.
_SHORT, _LATE, _LAST = 30.0, 0.01, 10.0  # on an edge of 1 m; for each edge waited; on the way's last edge
_TWO_WAY = 6.0  # for each edge on a lane that oncoming traffic shares
_MISSED, _CUT_OFF, _STRANDED = 100.0, 0.5, 1e4  # a stop's lane; a way that ends early where it may, and may not


class RouteStep(NamedTuple):
    """One edge of a way: the lane on which it is entered, the one on which it is left, and the next link."""

    entered: Lane
    left: Lane
    link: Link | None

    @property
    def lanes(self) -> list[Lane]:
        """The lanes used, from `entered` to `left`."""
        if self.entered is self.left:
            return [self.left]
        step = 1 if self.left.index >= self.entered.index else -1
        return [self.entered.edge.lanes[k] for k in range(self.entered.index, self.left.index + step, step)]


def links_to(lane: Lane, edge: Edge, vehicle_class: str, forks: Mapping[str, str]) -> list[Link]:
    """Return the links that a vehicle may take from `lane` to `edge`. `forks` holds SUMO's choices, by lane id."""
    links = _allowed(lane, edge, vehicle_class)
    return (len(links) > 1 and [link for link in links if link.target.id == forks.get(lane.id)]) or links


@lru_cache(maxsize=20_000)
def _allowed(lane: Lane, edge: Edge, vehicle_class: str) -> list[Link]:
    return [link for link in open_links(lane, vehicle_class) if link.target.edge is edge]


@lru_cache(maxsize=20_000)
def open_links(lane: Lane, vehicle_class: str) -> tuple[Link, ...]:
    return tuple(link for link in lane.links if all(part.allows(vehicle_class) for part in (*link.via, link.target)))


def set_disallowed(lane: Lane, classes: Iterable[str]) -> None:
    lane.rules = {key: value for key, value in lane.rules.items() if key != "allow"} | {"disallow": frozenset(classes)}
    _allowed.cache_clear()
    open_links.cache_clear()
    reachable.cache_clear()


def choose_lanes(
    lane: Lane, edges: Sequence[Edge], binding: int, vehicle_class: str, forks: Mapping[str, str],
    required: Mapping[Edge, Lane], room: float,
) -> list[RouteStep]:  # fmt: skip
    """Return a step for each of `edges`, from `lane` on the first, which has `room` metres left.

    Lanes change only on the first `binding` edges, and the way may end early after those. An edge in
    `required` is left on the lane given.
    """
    best: dict[Lane, tuple[float, list[RouteStep]]] = {}
    for index in reversed(range(len(edges))):
        edge, onward, best, last = edges[index], best, {}, index + 1 == len(edges)
        length = room if index == 0 else edge.length
        price = 1 + _SHORT / max(length, 0.1) + _LATE * index + _LAST * (last and index > 0)
        ways = {k: _way_on(k, edges[index + 1], onward, vehicle_class, forks) for k in (() if last else edge.lanes)}
        ending = 0 if last else _CUT_OFF if index >= binding else _STRANDED, None, list[RouteStep]()
        for entered in edge.lanes if index else [lane]:
            least, chosen = inf, None
            for left in reachable(entered, vehicle_class) if index < binding else [entered]:
                cost = price * abs(left.index - entered.index) + _MISSED * (required.get(edge, left) is not left)
                rest, link, steps = ways.get(left) or ending
                if (cost := cost + _TWO_WAY * left.two_way + rest) < least:
                    least, chosen = cost, [RouteStep(entered, left, link), *steps]
            best[entered] = least, chosen or [RouteStep(entered, entered, None)]
    return best[lane][1]


def _way_on(
    lane: Lane, edge: Edge, onward: Mapping[Lane, tuple[float, list[RouteStep]]], vehicle_class: str,
    forks: Mapping[str, str],
) -> tuple[float, Link | None, list[RouteStep]] | None:  # fmt: skip
    """Return the cost, the link and the steps of the best way on from the end of `lane`."""
    if not (links := links_to(lane, edge, vehicle_class, forks)):
        return None
    link = min(links, key=lambda each: onward[each.target][0]) if len(links) > 1 else links[0]
    return onward[link.target][0], link, onward[link.target][1]


@lru_cache(maxsize=20_000)
def reachable(lane: Lane, vehicle_class: str) -> list[Lane]:
    return [other for other in lane.edge.lanes if may_change(RouteStep(lane, other, None).lanes, vehicle_class)]


def may_change(lanes: list[Lane], vehicle_class: str) -> bool:
    sides = ((old, new, "changeLeft" if new.index > old.index else "changeRight") for old, new in pairwise(lanes))
    return all(new.allows(vehicle_class) and old.lists(side, vehicle_class) for old, new, side in sides)
