"""Asks each vehicle's own car-following model what it allows behind the one ahead."""

from math import inf

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.seam import Observation
from intersection_manager.seam.fleet import DECEL, LENGTH, MIN_GAP, POSITION, SPEED

_PIECES = 8  # of its path on which a vehicle's leader is looked for


class Following:
    """The leader on a vehicle's own lane is found in the fleet. One further on, or among sublanes, is asked of SUMO."""

    def __init__(self, journeys: Journeys, *, sublanes: bool) -> None:
        self._sublanes = sublanes
        self._journeys = journeys
        self._lanes: Ints = np.zeros(0, np.int64)  # by row, a number for its lane

    def speeds(self, now: Observation) -> Floats:
        """Return by row the next speed that each model allows. Call it in each step.

        One who stands is asked only if SUMO may drive the vehicle ahead.
        """
        fleet = now.vehicles
        self._lanes = fleet.roll.carry(self._lanes, 0)
        for state in now.entered:
            self._lanes[fleet.rows[state.id]] = id(state.lane)
        lanes = np.arange(len(fleet)) if self._sublanes else self._lanes
        order = np.lexsort((fleet.motion[POSITION], lanes))
        users = (self._journeys.rows >= 0).nonzero()[0]
        driven = self._journeys.rows[users]
        asked = np.zeros(len(fleet), bool)
        asked[driven] = (fleet.motion[SPEED, driven] > 0) | self._journeys.near_exit()[users]
        pairs, terms, firsts = _pairs(order, lanes, asked, fleet.motion, fleet.traits)
        name_of = fleet.roll.ids.__getitem__
        followers, leaders = (map(name_of, rows) for rows in pairs.tolist())
        allowed = np.full(len(order), inf)
        allowed[pairs[0]] = list(map(now.sensors.follow_speed, followers, *terms.tolist(), leaders))
        rows = firsts.tolist()
        for row, found in zip(rows, now.sensors.leaders(map(name_of, rows)), strict=True):
            if found and found[0] in fleet.rows:
                allowed[row] = self._beyond_the_lane(now, row, *found)
        return allowed

    def _beyond_the_lane(self, now: Observation, row: int, leader: str, gap: float) -> float:
        """SUMO also names vehicles that cross, or that still merge from beside. Those are the interlocking's matter."""
        columns = now.vehicles.columns
        ahead = now.vehicles.rows[leader]
        journey = self._journeys.by_name[columns.ids[row]]
        lanes = {
            lane for piece in journey.path.pieces[journey.piece : journey.piece + _PIECES] for lane in piece.scales
        }
        if leader not in self._journeys.by_name:
            gap = max(gap, 0.0)
        elif gap < 0 or columns.lanes[ahead] not in lanes or lanes.isdisjoint(self._journeys.under_back(leader)):
            return inf
        decel = columns.types[ahead].max_decel
        return now.sensors.follow_speed(journey.name, columns.speeds[row], gap, columns.speeds[ahead], decel, leader)


@compiled
def _pairs(order: Ints, lanes: Ints, asked: Flags, motion: Floats, traits: Floats) -> tuple[Ints, Floats, Ints]:
    """Pair each vehicle that is `asked` with the next on its lane. `order` is by lane, and then by position.

    Return the rows of each pair; the follower's speed, the gap, and the leader's speed and `decel`; and the other rows.
    """
    pairs = np.empty((2, len(order)), np.int64)
    terms = np.empty((4, len(order)))
    firsts = np.empty(len(order), np.int64)
    paired = alone = 0
    for place, row in enumerate(order):
        if not asked[row]:
            continue
        ahead = order[min(place + 1, len(order) - 1)]
        if ahead == row or lanes[ahead] != lanes[row]:
            firsts[alone] = row
            alone += 1
            continue
        pairs[0, paired] = row
        pairs[1, paired] = ahead
        terms[0, paired] = motion[SPEED, row]
        terms[1, paired] = (
            motion[POSITION, ahead] - traits[ahead, LENGTH] - motion[POSITION, row] - traits[row, MIN_GAP]
        )
        terms[2, paired] = motion[SPEED, ahead]
        terms[3, paired] = traits[ahead, DECEL]
        paired += 1
    return pairs[:, :paired], terms[:, :paired], firsts[:alone]
