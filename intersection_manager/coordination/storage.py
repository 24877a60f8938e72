"""The ledger of room on each lane. Nobody enters a junction without room to leave it, or closes a ring of queues.

A ring can only fill up when a vehicle enters it from outside, so it is enough to hold such a vehicle back.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

from intersection_manager.coordination.traffic import Member, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.graphs import cycles
from intersection_manager.roads.lane_choice import open_links
from intersection_manager.roads.network import Edge, Lane

_MOVING = 3.0  # s for which a vehicle on an exit is expected to keep its speed
_FLOWING, _BRAKING = 4.0, 0.5  # m/s from which, and share of its `decel` below which, a vehicle is no sign of a queue
_FAR = 200.0  # m of exit beyond which a queue does not matter yet
_PATIENCE = 40.0  # s before its due time from which room is saved up for a vehicle, so that long ones get out too
_UNUSED = 3.0  # m of a lane that a queue leaves empty
_FILL, _SLACK = 0.7, 20.0  # a ring with one free place only creeps, so its lanes are full at this share, or m left
_LONGEST = 21.0  # m that one more vehicle may need
_QUEUED, _MOST = 3.0, 8  # m/s below which a vehicle is in a queue, and the most that the last of one stands for


class _Claim(NamedTuple):
    """For the lanes behind a vehicle's next junction. Claims are served in the order of their first three fields."""

    can_stop: bool
    patient: bool
    rank: int
    soon: bool  # whether it is about to commit
    lanes: list[Lane]
    member: Member


class Storage:
    """One period's ledger. `held` are the traversals without room, and `blocked` gives whom their vehicles wait for."""

    def __init__(self, traffic: Traffic, dues: Mapping[str, float], ahead: int) -> None:
        """Allot room to those who will be unable to stop `ahead` steps from now, or who are nearly due."""
        self._traffic, self.blocked = traffic, dict[Track, Track]()
        self._on, self._booked = defaultdict[Lane, list[Track]](list), defaultdict[Lane, list[Track]](list)
        self._leaving, self.held = set[Track](), set[Traversal]()
        self._route = cache(traffic.now.sensors.route)
        for track in sorted(traffic.tracks.values(), key=lambda track: track.state.position):
            self._on[track.state.lane].append(track)
        for claim in sorted(self._claims(dues, ahead), key=lambda claim: claim[:3]):
            self._serve(claim)

    def full_lanes(self) -> list[Track]:
        """Return the vehicles on lanes that someone waits for."""
        lanes = dict.fromkeys(k.state.lane for k in self.blocked.values())
        return [track for lane in lanes for track in self._on[lane]]

    def backlog(self, members: list[Member]) -> dict[Track, float]:
        """Let the last vehicle of each slow lane count for a share of those that wait to depart on its edge."""
        lasts, sensors = defaultdict[Edge, dict[Lane, Track]](dict), self._traffic.now.sensors
        for track, traversal in members:
            state = track.state
            if state.speed < _QUEUED and state.lane.link is None and traversal.position < traversal.exit:
                queues = lasts[state.lane.edge]
                queues[state.lane] = min(track, queues.get(state.lane, track), key=lambda each: each.state.position)
        if not lasts:
            return {}
        shares = {edge: min(sensors.waiting_to_depart(edge) / len(queues), _MOST) for edge, queues in lasts.items()}
        return {track: shares[edge] for edge, queues in lasts.items() for track in queues.values()}

    def _claims(self, dues: Mapping[str, float], ahead: int) -> Iterator[_Claim]:
        for region in self._traffic.busy():
            schedule, members = self._traffic.schedules[region], self._traffic.members[region]
            planned = schedule.plans[:, min(schedule.step + ahead, schedule.plans.shape[1] - 1)].tolist()
            for rank, slot in enumerate(schedule.order.tolist()):
                if slot not in members:
                    continue
                track, way = members[slot]
                position, (there, speed), braking = way.position, planned[slot], 2 * way.vehicle.max_decel
                now, then = position + track.state.speed**2 / braking, there + speed**2 / braking
                patient = dues.get(track.id, inf) > self._traffic.now.time + _PATIENCE
                for zone, lanes in zip(way.vehicle.zones, way.storage, strict=True):
                    if lanes and zone.exit > position:
                        yield _Claim(now <= zone.entry, patient, rank, then > zone.entry, lanes, members[slot])
                    if now <= zone.entry:
                        break

    def _serve(self, claim: _Claim) -> None:
        (track, way), lane = claim.member, claim.lanes[0]
        if claim.can_stop and not way.waived:
            room, last = self._room(claim.lanes, track)
            closes = self._ring_closed(lane, track) if room >= track.size else []
            if closes or room < track.size:
                self.blocked[track] = last or [*self._booked[lane], *closes, track][0]
                self.held.add(way)
            if closes:
                return
        if claim.soon or not (claim.can_stop and claim.patient):
            self._booked[lane].append(track)
        if not claim.can_stop:
            self._leaving.add(track)

    def _room(self, lanes: list[Lane], claimant: Track) -> tuple[float, Track | None]:
        """Return how much of an exit will be free once those on it have moved up, and the last vehicle for it.

        A short exit that flows is no limit: many more vehicles are on their way through a junction than it holds.
        """
        room, used, origin, last, booked = inf, 0.0, 0.0, None, self._booked[lanes[0]]
        length = inf if lanes[-1].edge.end.plain else sum(lane.length for lane in lanes)
        for lane in lanes:
            for track in self._on[lane]:
                state, decel = track.state, track.state.type.max_decel
                stop = origin + state.position + state.speed**2 / (2 * decel)
                if stop > length or origin + used > _FAR or track is claimant:  # its exit may lead back to it
                    break
                used, last = used + track.size, last or track
                if state.speed < max(_FLOWING, state.old_speed - _BRAKING * decel * self._traffic.dt):
                    room = min(room, min(stop + _MOVING * state.speed, length) - used)
            origin += lane.length
        return room - sum(track.size for track in booked), last

    def _load(self, lane: Lane) -> list[Track]:
        return [track for track in self._on[lane] if track not in self._leaving] + self._booked[lane]

    @staticmethod
    def _free(lane: Lane, load: list[Track]) -> float:
        return max(_FILL * lane.length, lane.length - _SLACK) - _UNUSED - sum([track.size for track in load])

    def _ring_closed(self, start: Lane, newcomer: Track) -> list[Track]:
        """Return who is on the full lanes that with `newcomer` would lead round from `start`, without its own."""
        if self._free(start, [*self._load(start), newcomer]) >= _LONGEST:
            return []

        def load(lane: Lane) -> list[Track]:
            return self._load(lane) + [newcomer] * (lane is start)

        @cache
        def free(lane: Lane) -> float:
            return self._free(lane, load(lane))

        def awaited(lane: Lane) -> list[Lane]:
            onward = ((after, track) for track in load(lane) for after in self._onward(track, lane))
            return [after for after, track in onward if after is not newcomer.state.lane and free(after) < track.size]

        rings = cycles([start], awaited)
        return [track for ring in rings if start in ring for lane in ring for track in self._load(lane)]

    def _onward(self, track: Track, lane: Lane) -> Iterator[Lane]:
        """Yield the lanes that a vehicle may next stand on after `lane`."""
        if track.state.type.human:
            yield from dict.fromkeys(link.target for link in open_links(lane, track.state.type.vehicle_class))
            return
        route = self._route(track.id)
        for before, edge in pairwise(route[route.index(lane.edge) :] if lane.edge in route else []):
            if edge.length - _UNUSED >= track.size:
                yield from dict.fromkeys(k.target for each in before.lanes for k in each.links if k.target.edge is edge)
                return
