"""Moves a vehicle to the next lane where that serves its route too, and lets it reach the junction sooner.

That passes a bicycle as well as it picks the shorter queue. A lane is judged by the plan of the vehicle ahead on it.
"""

from bisect import bisect
from collections import defaultdict

import numpy as np

from intersection_manager.coordination.entrances import Entrances
from intersection_manager.coordination.humans.seats import Seat, Seats
from intersection_manager.coordination.lateral import move_time
from intersection_manager.coordination.overtaking import switch
from intersection_manager.coordination.traffic import Entrance, Member, Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.lane_choice import links_to, may_change
from intersection_manager.roads.network import Lane

_GAIN, _RETRY = 3.0, 4.0  # s that make a change worth while, and before one that was not safe is tried again
_HEADWAY = 2.0  # s for each vehicle of a queue that no plan sees the end of
_ROOM = 15.0  # m of lane that a change needs beyond the stopping point


Queued = tuple[Track, Traversal | Seat]


def choose_queues(traffic: Traffic, entrances: Entrances, seats: Seats) -> None:
    """At most one vehicle leaves each lane in a period, and each changes once on an edge."""
    for region in (each for each in traffic.busy() if each.wide):
        members = traffic.members[region]
        queues, drivers = defaultdict[Lane, list[Queued]](list), seats.get(region, {}).values()
        everyone: list[Queued] = [*members.values(), *((seat.driver.track, seat) for seat in drivers)]
        for member in sorted(everyone, key=lambda each: each[0].state.position):
            if len((lane := member[0].state.lane).edge.lanes) > 1 and lane.edge in region.starts:
                queues[lane].append(member)
        for lane, queue in list(queues.items()):
            for track, way in queue[:-1]:
                settled = track.chose is lane.edge or traffic.now.time < track.tried + _RETRY
                if settled or isinstance(way, Seat) or not (other := _better(traffic, (track, way), queues)):
                    continue
                track.tried = traffic.now.time
                route = tuple(traffic.now.sensors.route(track.state.id))
                new = entrances.traversal(
                    track.state, Entrance(region.start(lane.edge), region, lane, route, via=other)
                )
                if len(new.changes) == 1 and new.steps[0].left is other and switch(traffic, track, way, new):
                    track.chose = lane.edge
                    queue.remove((track, way))
                    break


def _better(traffic: Traffic, member: Member, queues: defaultdict[Lane, list[Queued]]) -> Lane | None:
    track, way = member
    state, kind, lane = track.state, track.state.type, track.state.lane
    stop = state.position + state.speed**2 / (2 * kind.max_decel)
    settled = way.position > 0 and len(track.traversals) == 1 and not (way.changes or way.pulls_out or way.roomy)
    if not settled or kind.max_speed < lane.speed / 2:  # it would hold up the other lane too
        return None
    if stop > lane.length - _ROOM or (way.stop and way.stop.lane.edge in way.edges):
        return None
    alone = (lane.length - state.position) / traffic.now.sensors.allowed_speed(state.id)

    def ahead(on: Lane) -> list[Queued]:
        return queues[on][bisect(queues[on], state.position, key=lambda each: each[0].state.position) :]

    cost = 2 * move_time(kind, lane.width, traffic.setup) if traffic.setup.gradual else 0.0  # it takes up two lanes
    best, sooner = None, _cleared(traffic, ahead(lane)) - _GAIN - cost
    for other in lane.edge.lanes[max(lane.index - 1, 0) : lane.index + 2] if sooner > alone else ():
        if other is lane or other.two_way or not may_change([lane, other], kind.vehicle_class):
            continue
        beside = (each.state for each, _ in queues[other])
        if any(
            -k.speed * _HEADWAY - track.size < k.position - state.position and k.position < stop + _ROOM for k in beside
        ):
            continue
        serves = any(links_to(other, edge, kind.vehicle_class, {}) for edge in traffic.now.sensors.route(state.id)[1:2])
        if serves and (time := _cleared(traffic, ahead(other))) < sooner:
            best, sooner = other, time
    return best


def _cleared(traffic: Traffic, queue: list[Queued]) -> float:
    """Return in how many seconds the last of a queue, which is its first entry, will have left its lane."""
    if not queue:
        return 0.0
    track, way = queue[0]
    schedule, lane = traffic.schedules[way.region], track.state.lane
    planned = schedule.plans[way.slot, schedule.step :, 0]
    steps = int(np.searchsorted(planned, way.origins[lane] + lane.length))
    return steps * traffic.dt + _HEADWAY * len(queue) * (steps == len(planned))
