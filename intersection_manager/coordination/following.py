"""Keeps each commanded vehicle within what its own car-following model allows behind the one ahead."""

from collections.abc import Collection, Iterable, Iterator
from itertools import compress, count
from math import inf
from operator import lt

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.roads.network import Lane
from intersection_manager.seam.drives import COMMANDED
from intersection_manager.seam.fleet import DECEL, LENGTH, MIN_GAP, POSITION, SPEED

_EAGER = 0.3  # share by which a wary follower brakes harder than its model asks
_CLOSER = 0.1  # m, beyond half its `min_gap`, that a vehicle may come closer before it brakes beyond its `decel`

_Pair = tuple[int, int, float, float]  # the rows of a follower and its leader, their gap, and the speed allowed


class Following:
    """The leader on a vehicle's own lane is found in the fleet. Only one further on is asked of the simulator."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._lanes: Ints = np.zeros(0, np.int64)  # by row, a number for its lane
        self._others: dict[str, Collection[Lane]] = {}  # the lanes of each one's ways but the one that it is on

    def limit(
        self, changed: Iterable[Track], manners: Ints, speeds: Floats, caps: dict[str, float]
    ) -> tuple[Floats, dict[Track, float]]:
        """Return by row what each one's model allows, and add to `caps` where that binds. Call it in each step.

        A model may count on braking beyond its `decel`, and so hand over a vehicle that is too fast for the queue
        ahead. The second value holds the speeds with which those stay clear.
        """
        self._update(changed)
        traffic, fleet, late = self._traffic, self._traffic.fleet, dict[Track, float]()
        ids, types, lanes, paces = fleet.columns.ids, fleet.columns.types, fleet.columns.lanes, fleet.columns.speeds
        following = np.empty(len(ids))
        for row, ahead, gap, cap in self._binding(manners, speeds, following):
            name, kind, pace = ids[row], types[row], paces[row]
            if cap < pace and lanes[ahead] is lanes[row]:
                room = gap + paces[ahead] ** 2 / (2 * types[ahead].max_decel) + _CLOSER
                if (needed := pace**2 / max(2 * room + kind.min_gap, _CLOSER)) > kind.max_decel:
                    hardest = max(kind.emergency_decel, kind.max_decel)
                    late[traffic.tracks[name]] = pace - min(needed, hardest) * traffic.dt
            if cap < pace and kind.wary:  # such a model asks for more in each step that it is late
                cap -= _EAGER * (pace - cap)
            elif cap < pace and not traffic.tracks[ids[ahead]].traversals:  # so does any behind a driver who brakes
                cap -= max(pace - cap - kind.max_decel * traffic.dt / 2, 0.0)
            if cap < speeds.item(row):
                caps[name] = min(cap, caps.get(name, inf))
        return following, late

    def _update(self, changed: Iterable[Track]) -> None:
        fleet, now = self._traffic.fleet, self._traffic.now
        self._lanes = fleet.roll.carry(self._lanes, 0)
        for state in now.gone:
            self._others.pop(state.id, None)
        for state in now.entered:
            self._lanes[fleet.rows[state.id]] = id(state.lane)
        for track in changed:
            self._others[track.id] = {lane for way in track.traversals for lane in way.origins} - {track.state.lane}

    def _binding(self, manners: Ints, speeds: Floats, following: Floats) -> Iterator[_Pair]:
        """Fill `following`, and yield the pairs in which that may be less than the follower's present or next speed."""
        fleet, sensors, sublanes = self._traffic.fleet, self._traffic.now.sensors, bool(self._traffic.setup.sublane)
        ids, types, lanes, paces = fleet.columns.ids, fleet.columns.types, fleet.columns.lanes, fleet.columns.speeds
        order, name_of = np.lexsort((fleet.motion[POSITION], self._lanes)), ids.__getitem__
        places, terms = _queued(order, self._lanes, fleet.motion, fleet.traits, manners, speeds, following, sublanes)
        (rows, aheads), (*asked, most) = places.tolist(), terms.tolist()
        if most:
            caps = list(map(sensors.follow_speed, map(name_of, rows), *asked, map(name_of, aheads)))
            following.put(places[0, : len(caps)], caps)
            for k in compress(count(), map(lt, caps, most)):
                yield rows[k], aheads[k], asked[1][k], caps[k]
        firsts = rows[len(most) :]
        if firsts and not sublanes:  # the first on a lane has no leader, unless another lane of its ways is taken
            free = set(lanes).isdisjoint
            firsts = [row for row in firsts if not free(self._others[ids[row]])]
        for row, found in zip(firsts, sensors.leaders(map(name_of, firsts)), strict=True) if firsts else ():
            if not found or (ahead := fleet.rows.get(found[0])) is None:
                continue
            # SUMO also names vehicles on crossing lanes as leaders; priorities cover those.
            if lanes[ahead] is lanes[row] or lanes[ahead] in self._others[ids[row]]:
                leader = found[1], paces[ahead], types[ahead].max_decel, found[0]
                cap = following[row] = sensors.follow_speed(ids[row], paces[row], *leader)
                yield row, ahead, found[1], cap


@compiled
def _queued(
    order: Ints, lanes: Ints, motion: Floats, traits: Floats, manners: Ints, speeds: Floats, following: Floats,
    sublanes: bool,
) -> tuple[Ints, Floats]:  # fmt: skip
    """Pair each commanded vehicle that moves with the next on its lane. `order` is by lane, and then by position.

    Return the rows of each pair, followed by those who have no such leader. For each pair, also return the follower's
    speed, the gap, the leader's speed and `decel`, and the higher of the follower's present and next speed.
    """
    places, terms, found, pairs = np.empty((2, len(order)), np.int64), np.empty((5, len(order))), 0, 0
    for paired in (True, False):
        for place in range(len(order)):
            row, ahead = order[place], order[min(place + 1, len(order) - 1)]
            following[row], follows = inf, ahead != row and lanes[ahead] == lanes[row] and not sublanes
            if manners[row] & COMMANDED and motion[SPEED, row] and follows == paired:
                gap = motion[POSITION, ahead] - traits[ahead, LENGTH] - motion[POSITION, row] - traits[row, MIN_GAP]
                places[0, found], places[1, found] = row, ahead
                terms[0, found], terms[1, found], terms[2, found] = motion[SPEED, row], gap, motion[SPEED, ahead]
                terms[3, found], terms[4, found] = traits[ahead, DECEL], max(motion[SPEED, row], speeds[row])
                found, pairs = found + 1, pairs + paired
    return places[:, :found], terms[:, :pairs]
