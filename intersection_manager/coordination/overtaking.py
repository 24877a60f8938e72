"""Passes vehicles that have halted on their lane, at a stop or stalled.

Pulling out is a traversal of its own, which ends with the lane change. The way on is then planned as usual.
"""

from collections.abc import Iterator
from math import inf

from intersection_manager.control.joining import offer
from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.traffic import Entrance, Track, Traffic
from intersection_manager.coordination.traversals import RETURN, Traversal
from intersection_manager.roads.lane_choice import links_to, may_change
from intersection_manager.roads.network import Lane
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Spot
from intersection_manager.seam.states import VehicleState

_FREE, _PARKED = 8.0, 3.0  # m of free road before a driver, and s of standing there, that show a stop
_AT_STOP = 1.0  # m within which a vehicle that stands has reached its stop


def overtake(traffic: Traffic, entrances: Entrances) -> None:
    """Note who has halted, and let each vehicle behind one pull out if that has a safe place in the order."""
    traffic.halted = {}
    members = [member for each in traffic.members.values() for member in each.values()]
    for track, way in members:
        state, stop = track.state, way.stop
        if state.speed < STANDING:
            stops = stop and stop.lane is state.lane and stop.position < state.position + _AT_STOP
            if stops or traffic.schedules[way.region].cars["stalled"][way.slot]:
                traffic.halted.setdefault(state.lane, []).append(state)
    for track in traffic.tracks.values() if traffic.setup.mix.mixed else ():
        if track.state.type.human and _has_parked(traffic, track):
            traffic.halted.setdefault(track.state.lane, []).append(track.state)
    for track, way in members if traffic.halted else ():
        state, edge = track.state, track.state.lane.edge
        if way.pulls_out or len(track.traversals) > 1 or edge not in way.edges or edge not in way.region.ground:
            continue
        for detour in _detours(traffic, state, way):
            route = tuple(traffic.now.sensors.route(state.id))
            new = entrances.traversal(state, Entrance(way.region.start(edge), way.region, state.lane, route, detour))
            if new.changes and switch(traffic, track, way, new):
                break


def _has_parked(traffic: Traffic, track: Track) -> bool:
    """Say whether a human driver has stood for a while with free road ahead."""
    state, now = track.state, traffic.now
    free = state.speed < STANDING and state.lane.link is None and state.lane.length - state.position > _FREE
    free = free and not ((ahead := now.sensors.leader(state.id, _FREE)) and ahead[1] < _FREE)
    track.stuck = min(track.stuck, now.time) if free else inf
    return now.time - track.stuck >= _PARKED


def switch(traffic: Traffic, track: Track, old: Traversal, new: Traversal) -> bool:
    """Replace a traversal if the new one has a safe place in the order, and say whether it had."""
    if traffic.changes(track.state.id) != "any":
        return False
    proposal = traffic.schedules[old.region], new.vehicle, traffic.reckoned(track.state, new), track.state.speed
    if new.position < 0 or (place := offer(*proposal, instead=old.slot)).unsafe or place.cyclic:
        return False
    traffic.leave(track, old)
    traffic.join(track, new, offer(*proposal))
    return True


def _detours(traffic: Traffic, state: VehicleState, way: Traversal) -> Iterator[Spot | None]:
    """Yield the end of each next lane that leads past the blockage, or None to put off a change to its lane."""
    lane, kind, step = state.lane, state.type.vehicle_class, way.steps[way.edges.index(state.lane.edge)]
    stop = way.stop if way.stop and way.stop.lane.edge is lane.edge and way.stop.position > state.position else None
    end = stop.position if stop else lane.length
    change = way.changes[0] if lane is not step.left and way.changes else None

    def clear(halted: VehicleState) -> float:
        return halted.position + state.type.footprint.length + halted.type.min_gap

    def first(on: Lane) -> VehicleState | None:
        ahead = (each for each in traffic.halted.get(on, ()) if clear(each) > state.position)
        return min(ahead, key=lambda each: each.position, default=None)

    if not (halted := first(lane)):
        if change and (halted := first(step.left)) and clear(halted) < end - RETURN:
            yield from [None] * (change.start < way.origins[lane] + clear(halted))
    elif halted is not state and not (change and change.end < way.origins[lane] + _back(halted, state)):
        for other in reversed(lane.edge.lanes):
            if abs(other.index - lane.index) == 1 and may_change([lane, other], kind):
                onward = traffic.now.sensors.route(state.id)[1:2]
                leads_on = not stop and all(links_to(other, edge, kind, {}) for edge in onward)
                free = not (beside := first(other)) or _back(beside, state) > halted.position
                on_lane = state.position >= state.type.footprint.length
                if free and on_lane and (leads_on or clear(halted) < end - RETURN):
                    yield Spot(other, end - RETURN)


def _back(halted: VehicleState, follower: VehicleState) -> float:
    return halted.position - halted.type.footprint.length - follower.type.min_gap
