"""How a vehicle lies on the road where its path begins. One that SUMO has driven may be on its way sideways."""

from collections.abc import Sequence
from math import asin, copysign
from typing import NamedTuple

from intersection_manager.coordination.lateral import move_time
from intersection_manager.interlocking.courses import Change, Stances, as_seen, departure_stances, dragged_stances
from intersection_manager.interlocking.cover import Swing
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Setup
from intersection_manager.seam.states import Side, VehicleState, VehicleType

_ACROSS = 0.02  # m to which offsets are rounded, within the margin of a box, so that vehicles share their boxes
_SLOWEST = 1.0  # m/s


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
    """Return the stances of a vehicle at a `position` on any of `lanes`, as it is and once it has ceased to drift."""
    side = entry.side
    body = kind.footprint
    offset = round(side.offset / _ACROSS) * _ACROSS
    stances = departure_stances(lanes, body.length - position, offset)
    if not entry.departs:
        stances = tuple(dict.fromkeys(stances + dragged_stances(lanes[0], body.length - position, offset)))
    if entry.angle is not None and side == Side() and len(stances) > 1 and not entry.lanes[0].link:
        return as_seen(stances, position, body.cab or body.length, entry.angle)
    if side.skew:
        stances = tuple(stance._replace(swing=Swing(side.skew, position)) for stance in stances)
    if not (way := _run_out(side, kind, setup)):
        return stances
    time = abs(side.drift) / kind.lateral_accel + setup.dt
    ends = position + (entry.speed + kind.max_accel * time) * time
    swing = Swing(side.skew + asin(max(min(way / body.length, 1.0), -1.0)), ends)
    return stances + tuple(stance._replace(offset=side.offset + way, swing=swing) for stance in stances)


def under_way(entry: Entry, kind: VehicleType, setup: Setup) -> tuple[Change, ...]:
    """Return the lane change that a vehicle has to complete.

    Without sublanes, SUMO lets none be broken off. With them, a body astride two lanes would find no refuge.
    """
    lane = entry.lanes[0]
    side = entry.side
    if setup.sublane:
        offset = side.offset + _run_out(side, kind, setup)
        if abs(offset) <= max(lane.width - kind.footprint.width, 0.0) / 2 + _ACROSS:
            return ()
        index = lane.index + int(copysign(1, offset)) * (abs(offset) > lane.width / 2)
    elif setup.gradual and side.drift:
        index = lane.index + int(copysign(1, side.drift)) * (side.offset * side.drift >= 0)
    else:
        return ()
    target = lane.edge.lanes[min(max(index, 0), len(lane.edge.lanes) - 1)]
    if setup.sublane:
        turning = abs(side.drift) / kind.lateral_accel
        time = turning + move_time(kind, target.middle - lane.middle - offset, setup)
        drift = kind.lateral_speed * setup.dt
    else:
        time = abs((target.middle - lane.middle - side.offset) / side.drift) + 2 * setup.dt
        drift = abs(side.drift) * setup.dt
    speed = max(entry.speed, _SLOWEST)
    return (Change(target, entry.position, min(entry.position + speed * time, lane.length), speed, drift),)


def _run_out(side: Side, kind: VehicleType, setup: Setup) -> float:
    """Return how much further a vehicle drifts across sublanes when it is told to keep its place."""
    return side.drift * abs(side.drift) / (2 * kind.lateral_accel) if setup.sublane else 0.0
