"""How a vehicle lies on the road where its path begins. One that SUMO has driven may be on its way sideways."""

from collections.abc import Sequence
from math import asin, copysign
from typing import NamedTuple

from intersection_manager.coordination.lateral import move_time
from intersection_manager.interlocking.courses import (
    Change,
    Stance,
    Stances,
    as_seen,
    departure_stances,
    dragged_stances,
)
from intersection_manager.interlocking.cover import MARGIN, Swing
from intersection_manager.roads.network import Lane, dragged
from intersection_manager.seam import Setup
from intersection_manager.seam.states import Side, VehicleState, VehicleType

_GRAIN = 0.02  # m to which offsets are rounded, within the margin of a box, so that vehicles share their boxes
_SLOWEST = 1.0  # m/s
_BOX_BEHIND = 1.0  # m that a box reaches behind its body at most


class Entry(NamedTuple):
    """A vehicle is to begin a path on any of `lanes`. One that has been seen there has an `angle`."""

    lanes: Sequence[Lane]
    position: float
    speed: float = 0.0
    side: Side = Side()
    angle: float | None = None
    at_gate: bool = False
    departs: bool = True


def entry_of(state: VehicleState) -> Entry:
    return Entry((state.lane,), state.position, state.speed, state.side, state.angle, departs=not state.old_lane)


def stances_of(entry: Entry, lanes: Sequence[Lane], position: float, kind: VehicleType, setup: Setup) -> Stances:
    """Return the stances of a vehicle at a `position` on any of `lanes`, as it is and once it has ceased to drift.

    One that has just left a junction keeps the lanes behind it. Their traffic would otherwise count as crossing.
    """
    side = entry.side
    body = kind.footprint
    offset = round(side.offset / _GRAIN) * _GRAIN
    overhang = body.length - position
    if entry.departs:
        stances = departure_stances(lanes, overhang, offset)
    else:
        stances = departure_stances(lanes, overhang + _BOX_BEHIND, offset)
        stances = tuple(dict.fromkeys(stances + dragged_stances(lanes[0], overhang, offset)))
    if entry.angle is not None and side == Side() and len(stances) > 1 and not entry.lanes[0].link:
        return as_seen(stances, position, body.cab or body.length, entry.angle)
    if side.skew:
        stances = tuple(stance._replace(swing=Swing(side.skew, position)) for stance in stances)
    if not (way := _run_out(side, kind, setup)):
        return stances
    if not setup.sublane:
        return stances + tuple(stance._replace(offset=0.0) for stance in stances)
    time = abs(side.drift) / kind.lateral_accel + setup.dt
    ends = position + (entry.speed + kind.max_accel * time) * time
    swing = Swing(side.skew + asin(max(min(way / body.length, 1.0), -1.0)), ends)
    drifted = tuple(stance._replace(offset=side.offset + way, swing=swing) for stance in stances)
    lane = _lane_at(lanes[0], side.offset + way)
    if lane is lanes[0] or entry.lanes[0].link:
        return stances + drifted
    offset = side.offset + way + lanes[0].middle - lane.middle
    across = (Stance(dragged(stance.behind, lane), lane, offset, swing) for stance in stances)
    return (*stances, *drifted, *across)


def under_way(entry: Entry, kind: VehicleType, setup: Setup, free: float) -> tuple[Change, ...]:
    """Return the lane change that a vehicle has to complete. It had best not begin one before `free`."""
    if setup.sublane:
        return _into_one_lane(entry, kind, setup, free)
    return _completion(entry, setup) if setup.gradual and entry.side.drift else ()


def _completion(entry: Entry, setup: Setup) -> tuple[Change]:
    """Without sublanes, SUMO lets no change be broken off."""
    lane = entry.lanes[0]
    side = entry.side
    target = _beside(lane, side.drift) if side.offset * side.drift >= 0 else lane
    time = abs((target.middle - lane.middle - side.offset) / side.drift) + 2 * setup.dt
    speed = max(entry.speed, _SLOWEST)
    end = min(entry.position + speed * time, lane.length)
    return (Change(target, entry.position, end, speed, abs(side.drift) * setup.dt),)


def _into_one_lane(entry: Entry, kind: VehicleType, setup: Setup, free: float) -> tuple[Change, ...]:
    """A body astride two lanes would block both, and one on the centre line would scrape those who come towards it.

    It moves from `free` on, if there is room then.
    """
    lane = entry.lanes[0]
    offset = entry.side.offset + _run_out(entry.side, kind, setup)
    room = max(lane.width - kind.footprint.width, 0.0) / 2
    oncoming = lane is lane.edge.lanes[-1] and offset > max(room - MARGIN, _GRAIN)
    if abs(offset) <= room + _GRAIN and not oncoming:
        return ()
    target = _lane_at(lane, offset)
    start = free if free + kind.footprint.length < lane.length else entry.position
    turning = abs(entry.side.drift) / kind.lateral_accel
    time = turning + move_time(kind, target.middle - lane.middle - offset, setup)
    end = min(start + max(entry.speed, _SLOWEST) * time, lane.length)
    return (Change(target, start, end, max((end - start) / time, _SLOWEST), kind.lateral_speed * setup.dt),)


def _lane_at(lane: Lane, offset: float) -> Lane:
    """Return the lane on which SUMO has a vehicle that is at an `offset` from the middle of this one."""
    return _beside(lane, offset) if abs(offset) > lane.width / 2 else lane


def _beside(lane: Lane, side: float) -> Lane:
    """Return the next lane to one side, or the lane itself if it is the last."""
    lanes = lane.edge.lanes
    return lanes[min(max(lane.index + int(copysign(1, side)), 0), len(lanes) - 1)]


def _run_out(side: Side, kind: VehicleType, setup: Setup) -> float:
    """Return how far a vehicle drifts when it is told to keep its place. One who wobbled goes to the middle."""
    if setup.sublane:
        return side.drift * abs(side.drift) / (2 * kind.lateral_accel)
    return 0.0 if setup.gradual else -side.offset
