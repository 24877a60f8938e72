"""Asks each vehicle's own car-following model what it allows behind the one ahead."""

from collections.abc import Iterator
from math import inf
from operator import attrgetter

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.separation import braking, least_progress, rest
from intersection_manager.interlocking.state import Clock
from intersection_manager.kinematics import ROUNDING, stopping_speed
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Observation
from intersection_manager.seam.fleet import DECEL, LENGTH, MIN_GAP, POSITION, SPEED

Pair = tuple[int, int]
Terms = tuple[float, float, float, float]
_WALKING = 1.0  # m/s
_SIGHT = 100.0  # m within which a wary vehicle makes room for a leader, before its model would be asked to
_PIECES = 8  # of its path on which a vehicle's leader is looked for


class Following:
    """The leader on a vehicle's own lane is found in the fleet. One further on, or among sublanes, is asked of SUMO."""

    def __init__(self, journeys: Journeys, clock: Clock, *, sublanes: bool) -> None:
        self._sublanes = sublanes
        self._journeys = journeys
        self._clock = clock
        self._lanes: Ints = np.zeros(0, np.int64)  # by row, a number for its lane
        self._merging: list[int] = []  # the rows whose leader is not in line yet
        self._hidden: list[tuple[int, Terms]] = []  # the rows before whom SUMO's leader hides one beyond their exit

    def speeds(self, now: Observation) -> tuple[Floats, Floats]:
        """Return by row the next speed that each model allows, and that from which it can stop behind its leader.

        Call it in each step. One who stands is asked only where no wait may keep them from the one ahead.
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
        asked[driven] = (fleet.motion[SPEED, driven] > 0) | self._journeys.at_borders()[users]
        pairs, terms, firsts = _pairs(order, lanes, asked, fleet.motion, fleet.traits)
        name_of = fleet.roll.ids.__getitem__
        if further := list(self._beyond_the_lane(now, firsts.tolist())):
            rows, found = zip(*further, strict=True)
            pairs = np.column_stack([pairs, np.array(rows).T])
            terms = np.column_stack([terms, np.array(found).T])
        followers, leaders = (map(name_of, rows) for rows in pairs.tolist())
        allowed = np.full(len(order), inf)
        allowed[pairs[0]] = list(map(now.sensors.follow_speed, followers, *terms.tolist(), leaders))
        stopping = _stopping_speeds(pairs[0].copy(), terms.copy(), fleet.traits, self._clock)
        for row in self._merging:  # they make room in good time, and owe none yet
            stopping[row] = max(allowed[row], 0.0)
            allowed[row] = inf
        for row, hidden in self._hidden:
            behind = _stopping_speeds(np.array([row]), np.array(hidden).reshape(-1, 1), fleet.traits, self._clock)
            stopping[row] = min(stopping[row], behind[row])
        return allowed, stopping

    def before_astride(self, now: Observation) -> list[int]:
        """Return the rows of those who are granted an exit on which one of SUMO's vehicles stands astride two lanes.

        SUMO names that one as the leader on one of them only.
        """
        journeys = self._journeys
        edges = {
            state.lane.edge
            for state in now.vehicles.values()
            if 2 * abs(state.side.offset) > max(state.lane.width - state.type.footprint.width, 0.0) + ROUNDING
            and state.speed < _WALKING
            and state.id not in journeys.by_name
        }
        leaving = journeys.leaving().nonzero()[0].tolist() if edges else []
        return [int(journeys.rows[user]) for user in leaving if journeys.by_user[user].path.legs[-1].edge in edges]

    def _beyond_the_lane(self, now: Observation, rows: list[int]) -> Iterator[tuple[Pair, Terms]]:
        """Yield what `_pairs` does, for those who are first on their lane.

        SUMO also names vehicles that cross, or that still merge from beside. Those are the interlocking's matter. But a
        follower makes room for one whose front has come onto its lanes, and a wary one for any. That leader must be
        under way, since it may be waiting for the follower.
        """
        fleet = now.vehicles
        columns = fleet.columns
        self._merging = []
        self._hidden = []
        for row, found in zip(rows, now.sensors.leaders(columns.ids[row] for row in rows), strict=True):
            near = bool(found and found[0])
            seen = now.sensors.leader(columns.ids[row], _SIGHT) if columns.types[row].wary and not near else found
            if not (seen and seen[0] in fleet.rows):
                continue
            leader, gap = seen
            ahead = fleet.rows[leader]
            lanes = self._lanes_ahead(columns.ids[row])
            in_line = near and columns.lanes[ahead] in lanes
            if leader in self._journeys.by_name:
                in_line = in_line and gap >= 0 and not lanes.isdisjoint(self._journeys.under_back(leader))
            if not in_line:
                self._hidden += [(row, terms) for terms in self._on_exit(now, row)]
                heeded = columns.types[row].wary or columns.lanes[ahead] in lanes
                if gap < 0 or columns.speeds[ahead] < _WALKING or not heeded:
                    continue
                self._merging.append(row)
            decel = columns.types[ahead].max_decel
            yield (row, ahead), (columns.speeds[row], max(gap, 0.0), columns.speeds[ahead], decel)

    def _on_exit(self, now: Observation, row: int) -> Iterator[Terms]:
        """Yield the terms on which a vehicle follows the last of SUMO's on the lane of its exit, once granted that."""
        journeys = self._journeys
        columns = now.vehicles.columns
        journey = journeys.by_name[columns.ids[row]]
        last = journey.path.pieces[-1]
        if columns.lanes[row] in last.scales or not journeys.leaving()[journey.user]:
            return
        for lane in last.scales:
            on_lane = (self._lanes == id(lane)).nonzero()[0].tolist()
            others = (now.vehicles[columns.ids[each]] for each in on_lane if columns.ids[each] not in journeys.by_name)
            if ahead := min(others, key=attrgetter("position"), default=None):
                back = last.origin + ahead.position - ahead.type.footprint.length
                gap = back - journeys.position(journey) - journey.kind.min_gap
                yield columns.speeds[row], max(gap, 0.0), ahead.speed, ahead.type.max_decel

    def _lanes_ahead(self, name: str) -> set[Lane]:
        journey = self._journeys.by_name[name]
        return {lane for piece in journey.path.pieces[journey.piece : journey.piece + _PIECES] for lane in piece.scales}


@compiled
def _stopping_speeds(rows: Ints, terms: Floats, traits: Floats, clock: Clock) -> Floats:
    """A model may stop within a step, which a command cannot. Where no command would do, the speed is negative."""
    speeds = np.full(len(traits), inf)
    for index, row in enumerate(rows):
        speed, gap, pace, its_decel = terms[:, index]
        decel = traits[row, DECEL]
        room = gap - ROUNDING + least_progress(braking(0.0, pace, max(decel, its_decel)), inf, clock)
        can_stop = rest(0.0, speed, decel, clock) <= room + ROUNDING / 2
        speeds[row] = stopping_speed(room, speed, decel, clock.dt, clock.euler) if can_stop else -1.0
    return speeds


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
