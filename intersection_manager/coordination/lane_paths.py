"""Turns lanes into the paths and spans of a path.

A lane change is part of the path: over a short window the vehicle counts as being on both lanes, so its
collision sets make it a merge like any other, and it is safe wherever in the window SUMO carries it out.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import atan2, degrees, isnan
from typing import NamedTuple

from intersection_manager.coordination.lateral import Lateral
from intersection_manager.geometry.footprints import Leg
from intersection_manager.roads.lane_choice import RouteStep
from intersection_manager.roads.network import Lane, Link, path_of
from intersection_manager.safety.vehicles import LanePath, Span

Placed = tuple[Lane, float]  # a lane and the path position of its start
Way = tuple[Link, ...]  # links that lead to a lane one after another, the nearest first
Hangs = tuple[Way, ...]  # those on which a back may lie; an empty one is straight back from its lane
_DEEPEST = 4  # links in such a way
_STUB = 5.0  # m of lane, below which the back may lie on any way there; a lane change may even leave it behind
_ALIKE, _UNLIKE = 3.0, 15.0  # degrees between headings
_LONGEST = 40.0  # m of vehicle that may hang back over earlier lanes


class Change(NamedTuple):
    """The lane changes of step number `step` happen while the front is from position `start` to `end`."""

    step: int
    start: float
    end: float


def origins(steps: Sequence[RouteStep], first: float) -> list[float]:
    """Return the path position at which each step's edge begins, given the `first`."""
    result = [first]
    for step in steps[:-1]:
        result.append(result[-1] + step.left.length + (step.link.length if step.link else 0.0))
    return result


@lru_cache(maxsize=10_000)
def lane_path(
    steps: tuple[RouteStep, ...], first: float, changes: tuple[Change, ...], end: float, hangs: Hangs,
    lateral: Lateral | None = None,
) -> LanePath:  # fmt: skip
    """Return the path along `steps`, whose first edge begins at position `first`.

    `hangs` is empty unless it begins with its back over the start of its lane.
    Without `lateral` it keeps to the middle of each lane, and changes lane in an instant.
    """
    windows, legs, spans = {change.step: change for change in changes}, list[Leg](), list[Span]()
    band, swing = (lateral.place, lateral.swing) if lateral else ((0.0, 0.0), None)

    def drive(lanes: list[Placed], start: float, end: float) -> None:
        line, side = path_of(lanes), lanes[-1][0].side
        legs.extend(lateral.legs(line, side, start, end, band, swing) if lateral else [Leg(line, start, end)])

    def take_up(lane: Lane, *where: float) -> None:
        origin, start, end = where
        spans.extend(lateral.spans(lane, origin, start, end, band) if lateral else [Span(lane.id, origin, start, end)])

    # Each trail is a way in which the lanes under the body may have been chained since `start`.
    trails: list[list[Placed]] = [trail(way, first) for way in hangs or [()]]
    start = 0.0
    for index, (step, origin) in enumerate(zip(steps, origins(steps, first), strict=True)):
        enters, leaves = max(origin, 0.0), origin + step.left.length
        if index in windows:
            _, opens, closes = windows[index]
            for behind in trails:
                drive([*behind, (step.entered, origin)], start, closes)
            take_up(step.entered, origin, enters, closes)
            before, start, enters = trails[0], opens, opens
            if lateral:
                apart = step.left.middle - step.entered.middle
                way, swing = apart + lateral.aim - sum(band) / 2, None
                band = min(band[0], apart + lateral.aim), max(band[1], apart + lateral.aim)
                drive([*before, (step.entered, origin)], opens, closes)
                take_up(step.entered, origin, opens, closes)
                swing = lateral.swing_across(opens, closes, (band[0] - apart, band[1] - apart), way)
                band = lateral.aim, lateral.aim
            for lane in step.lanes[1:]:
                trails = _trails(lane, origin, before) if opens - origin < _LONGEST and index else [[]]
                if lane is not step.left:
                    legs += [Leg(path_of([*behind, (lane, origin)]), opens, closes) for behind in trails]
                    spans.append(Span(lane.id, origin, opens, closes))
        placed = [(step.left, origin)]
        take_up(step.left, origin, enters, leaves)
        for lane in step.link.via if step.link else []:
            placed.append((lane, leaves))
            take_up(lane, leaves, leaves, leaves + lane.length)
            leaves += lane.length
        trails = [behind + placed for behind in trails]
    for number, lanes in enumerate(trails):
        drive(lanes, start, min(end, start + _LONGEST) if number else end)
    return LanePath(tuple(legs), tuple(span for span in spans if span.start < end), end)


def links_behind(lane: Lane, overhang: float, front: tuple[float, ...], angle: float) -> Hangs:
    """Return where SUMO may have laid a body that reaches `overhang` metres back over the start of `lane`.

    It mostly takes the straightest way there. The heading that it reports tells the rest, and on a stub all.
    A vehicle that has yet to depart has NaN for that.
    """
    usual = [way for way in ways_to(lane, overhang) if all(map(_is_usual, way))]
    if overhang <= 0 or isnan(angle):
        return (), *usual

    def error(behind: list[Placed]) -> float:
        x, y, _ = front - path_of([*behind, (lane, 0.0)]).at(-overhang)[0]
        return abs((degrees(atan2(x, y)) - angle + 180) % 360 - 180)

    ways = (way for each in (lane.edge.lanes if lane.length < _STUB else [lane]) for way in ways_to(each, overhang))
    errors = {way: error(trail(way, 0.0)) for way in ways}
    seen = [way for way, off in errors.items() if off <= min([*errors.values(), _UNLIKE]) + _ALIKE]
    bent = min(errors.values(), default=_UNLIKE) <= _ALIKE and error([]) > _UNLIKE
    return tuple(dict.fromkeys([()] * (not bent) + [*seen, *usual * (lane.length >= _STUB)]))


def ways_to(lane: Lane, overhang: float) -> list[Way]:
    """Return all that a body may lie on which reaches back so far over the start of a lane."""
    found, frontier = list[Way](), list[Way]((link,) for link in lane.feeds)
    for way in frontier:
        short = sum(link.length + link.source.length for link in way) < overhang and len(way) < _DEEPEST
        if short and (feeds := way[-1].source.feeds):
            frontier += [(*way, link) for link in feeds]
        else:
            found.append(way)
    return found


def _is_usual(link: Link) -> bool:
    return link.direction == "s" or all(each.direction != "s" for each in link.target.feeds)


def _trails(lane: Lane, origin: float, before: list[Placed]) -> list[list[Placed]]:
    """Return where the back may be just after a change to `lane`: SUMO moves it over too if it can."""
    source = next((old.edge for old, _ in reversed(before) if old.link is None), None)
    return [before, *(trail((link,), origin) for link in lane.feeds if link.source.edge is source)]


def trail(way: Way, origin: float) -> list[Placed]:
    """Place the lanes of a way so that they end at position `origin`."""
    lanes: list[Placed] = []
    for earlier in (lane for link in way for lane in reversed([link.source, *link.via])):
        origin -= earlier.length
        lanes.insert(0, (earlier, origin))
    return lanes
