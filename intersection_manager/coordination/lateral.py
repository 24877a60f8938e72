"""A vehicle's place across the road, where the simulator changes lanes bit by bit.

A managed vehicle keeps the offset from the middle of its lane with which it came. It moves sideways only within the
window of a lane change. Its back follows like a trailer, so the body stays askew for some lengths after that.
"""

from collections.abc import Iterator, Sequence
from math import atan, ceil, copysign, floor, log, log2, sin, sinh, tan
from typing import NamedTuple

from intersection_manager.geometry.footprints import Leg
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.lane_choice import RouteStep
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import Span
from intersection_manager.seam import Setup
from intersection_manager.seam.states import VehicleState, VehicleType

Band = tuple[float, float]  # the least and the greatest offset
EXACT = 0.002  # m within which two offsets are one
_STEP, _ALONG = 0.1, 2.0  # m to which offsets and positions are rounded, so that vehicles share paths
_STRAIGHT = 0.04  # m by which a back may be out of line, within a footprint's margin
_CLEAR = 0.15  # m that a vehicle which has to move keeps from the side of its lane
_SPARE = 0.5  # s added to the time that a move takes


class Swing(NamedTuple):
    """From position `start` to `end` the front is anywhere in `band`. The body is then up to `skew` radians askew."""

    start: float
    end: float
    band: Band
    skew: float


class Lateral(NamedTuple):
    """A path keeps to `place` until its first change, and to `aim` after that. `swing` is a move already made."""

    place: Band
    aim: float
    swing: Swing | None
    length: float
    width: float
    sublane: float

    def swing_across(self, start: float, end: float, band: Band, way: float) -> Swing:
        """Return a move of `way` metres. At worst the vehicle makes all of it while it stands."""
        return Swing(start, end, band, atan(sinh(way / self.length)))

    def legs(self, line: Path, side: int, start: float, end: float, band: Band, swing: Swing | None) -> Iterator[Leg]:
        """Cover a body in `band` along `line`, and its `swing`. `side` is 1 where offsets count to the left, or -1."""

        def leg(start: float, end: float, band: Band) -> Leg:
            return Leg(line.shifted(side * sum(band) / 2), start, end, (band[1] - band[0]) / 2)

        yield (steady := leg(start, end, band))
        if not swing:
            return
        if swing.band != band and max(swing.start, start) < min(swing.end, end):
            yield leg(max(swing.start, start), min(swing.end, end), swing.band)
        skew, begins = abs(swing.skew), max(swing.end, start)
        while self.length * sin(skew) > _STRAIGHT:  # a fan of bodies, each for as long as the back may be out so far
            less = max(skew / 2, skew - 0.8 * self.width / self.length)
            ends = min(swing.end + _ALONG + self.length * log(tan(abs(swing.skew) / 2) / tan(less / 2)), end)
            if begins < ends:
                spread = steady.spread + self.length * (skew - less) ** 2 / 8
                yield Leg(steady.path, begins, ends, spread, side * copysign(skew, swing.skew))
            skew = less

    def spans(self, lane: Lane, origin: float, start: float, end: float, band: Band) -> list[Span]:
        """Return the sublanes that a body in `band` takes up on `lane`, last, and on the lanes beside it."""
        found = []
        for each in sorted(lane.edge.lanes, key=lambda each: each is lane) if self.sublane else ():
            right = lane.middle - each.middle + each.width / 2 + band[0] - self.width / 2 + EXACT
            left = right + band[1] - band[0] + self.width - 2 * EXACT
            if left > 0 and right < each.width:
                across = floor(max(right, 0) / self.sublane), floor(min(left, each.width - EXACT) / self.sublane)
                found.append(Span(each.id, origin, start, end, across))
        return found or [Span(lane.id, origin, start, end)]


def lateral(state: VehicleState, steps: Sequence[RouteStep], position: float, setup: Setup) -> Lateral:
    """Return how a vehicle at path position `position` keeps to the lanes of `steps`."""
    (offset, drift, skew), body = state.side, state.type.footprint
    room = min(lane.width for step in steps for lane in (step.entered, step.left)) / 2 - body.width / 2
    narrow = setup.sublane and room > body.width / 2
    aim = copysign(floor(min(abs(offset), room - _CLEAR) / _STEP + EXACT) * _STEP, offset) if narrow else 0.0
    found = Lateral(
        _band(offset if setup.sublane else 0.0), round(aim, 3), None, body.length, body.width, setup.sublane
    )
    start = floor(position / _ALONG) * _ALONG
    if not setup.sublane and (offset or drift):  # such a change cannot be called off
        goal = copysign(state.lane.width, drift) * (offset * drift > 0)
        time, top = move_time(state.type, goal - offset, setup), max(state.speed, state.lane.speed)
        end = start + _ALONG * ceil((top * time + top**2 / (2 * state.type.max_decel)) / _ALONG + 1)
        far = goal or copysign(state.lane.width / 2, offset)
        band = min(far, 0.0), max(far, 0.0)
        return found._replace(swing=found.swing_across(start, end, band, copysign(state.lane.width, drift)))
    if body.length * abs(sin(skew)) > _STRAIGHT:
        most = min(2 ** (ceil(2 * log2(abs(skew))) / 2), 1.5)
        return found._replace(swing=Swing(start, start, found.place, copysign(most, skew)))
    return found


def sticks_out(state: VehicleState, steps: Sequence[RouteStep]) -> bool:
    """Say whether a vehicle's offset would take it over the side of a lane."""
    room = min(step.left.width for step in steps) / 2 - state.type.footprint.width / 2
    return abs(state.side.offset) > max(room, 0.0) + _STEP


def move_time(kind: VehicleType, way: float, setup: Setup, *, moving: bool = False) -> float:
    """Return how long it takes at most to get `way` metres sideways."""
    if not setup.sublane:
        return abs(way) / kind.lateral_speed + _SPARE + setup.dt
    gaining = kind.lateral_speed / kind.lateral_accel
    return abs(way) / kind.lateral_speed + (gaining / 2 if moving else gaining + _SPARE) + setup.dt


def _band(offset: float) -> Band:
    return round(floor((offset + EXACT) / _STEP) * _STEP, 3), round(ceil((offset - EXACT) / _STEP) * _STEP, 3)
