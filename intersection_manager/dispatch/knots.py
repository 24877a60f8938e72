"""Undoes the knots that a recovery has left, where one of those in it can make their change of lane further on."""

from intersection_manager.dispatch.journeys import Journey, Journeys
from intersection_manager.interlocking.knots import Hitch, hitches
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.seam import Observation, Spot


def undo_knots(interlocking: Interlocking, journeys: Journeys, now: Observation) -> None:
    """Ask for a path on which one vehicle keeps its lane until it has passed the one who stands in its window."""
    for hitch in list(hitches(interlocking.state)):
        journey = journeys.by_user.get(hitch.user)
        if not journey or journey.name not in journeys.by_name or journey.keeps_lane:
            continue
        spot = _past(journey, hitch)
        if spot and spot not in journey.detours and journeys.detour(journey, [*journey.detours, spot], now):
            return


def _past(journey: Journey, hitch: Hitch) -> Spot | None:
    """Return the place at which a vehicle has left the other behind, on the lane from which it was to change."""
    path = journey.path
    piece = next(each for each in path.pieces if each.origin + each.length > hitch.start + 1e-6)
    lanes = {stance.lane for stance in path.stances[piece.leg]}
    for change in path.legs[piece.leg].changes:
        if piece.origin + change.end < hitch.start:
            lanes = {change.lane}
    if len(lanes) > 1:
        return None
    (lane,) = lanes
    room = journey.kind.footprint.length + journey.kind.min_gap
    return Spot(lane, min(hitch.end - piece.origin + room, lane.length))
