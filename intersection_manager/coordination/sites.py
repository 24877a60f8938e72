"""Keeps clear the places at which vehicles are about to be inserted.

The simulator looks only along a newcomer's own lane. So an insertion is put off while anyone else is on its site, or
could not wait before that, and while the newcomer would have no place in the order. Where it cannot be put off, or has
been for long, those who can still wait do so.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import takewhile
from math import atan2, degrees, dist, inf
from typing import NamedTuple

import numpy as np

from intersection_manager.coordination.lane_paths import Placed, trail, ways_to
from intersection_manager.coordination.rehearsals import Rehearsals
from intersection_manager.coordination.supervision import Wishes, body
from intersection_manager.coordination.traffic import Member, Traffic
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Edge, Lane, path_of
from intersection_manager.roads.regions import TAIL, Region
from intersection_manager.safety import obstacles
from intersection_manager.safety.conflicts import CELL, STOP_LINE
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Site, Spot
from intersection_manager.seam.fleet import DECEL, SPEED
from intersection_manager.seam.states import VehicleState

_NOTICE = 10.0  # s before an insertion that cannot be put off from which room is left for it
_CLEARS = 5.0  # s before a driver departs from which no vehicle nearby does, since it might not get out of their way
_PATIENCE = 15.0  # s for which one is put off before room is made, and then for which that is kept
_BERTH, _CROWD = 0.3, 8.0  # m around a site that must be free, and of people if it lies in a junction
_APART = 4.0  # m between the places that stand for a whole lane
_MERGE = 15.0  # m that a follower keeps before a merge, for a bus and its gap
_NEAR = 40.0  # m between two fronts, beyond a braking distance, from which bodies cannot touch


class _Place(NamedTuple):
    """One body that a newcomer may have. If it is `sheltered`, the simulator keeps it clear of those on its lane."""

    spot: Spot
    body: obstacles.Obstacle
    sheltered: bool


class _Passer(NamedTuple):
    """A vehicle that should wait at position `line` for a newcomer, and can stop by `stop`."""

    member: Member
    line: float
    stop: float


class Sites:
    """`postponed` names all who have ever been put off."""

    def __init__(
        self, traffic: Traffic, contacts: Contacts, claimed: Callable[[Region, list[obstacles.Obstacle], float], bool],
        rehearsals: Rehearsals,
    ) -> None:  # fmt: skip
        """`claimed` says whether bodies would stand in the way of someone on foot."""
        self._contacts, self._claimed, self._rehearsals = contacts, claimed, rehearsals
        self._traffic, self.postponed, self._near = traffic, set[str](), defaultdict[Edge, dict[Region, None]](dict)
        for region in traffic.schedules:
            for end in {end: None for edge in region.ground for end in (edge.start, edge.end)}:
                for edge in (*end.incoming, *end.outgoing):
                    self._near[edge][region] = None
        self._places, self._rivals = cache(lambda site: list(self._find_places(site))), cache(self._are_rivals)
        self._quiet: object = None  # the latest departures, if they asked for nothing

    def guard(self, wishes: Wishes) -> None:
        """Call it after the obstacles have been heeded."""
        now, dt = self._traffic.now, self._traffic.dt
        if (told := now.sensors.departures(_NOTICE)) is self._quiet:
            return
        departures, admitted, expected = [k for k in told if self._places(k.site)], list[Site](), list[Site]()
        if now.departed or now.time % 1 == 0:
            self._rehearsals.keep({name for _, dues in departures for name in dues})
        first = round(now.time / dt) % max(len(departures), 1)  # rivals take turns, since the simulator may refuse one
        lates = (
            (now.time + dt - min(dues.values()) + 1e-6, k, dues) for k, dues in departures[first:] + departures[:first]
        )
        pressing = sorted([k for k in lates if k[0] >= 0 or not k[1].patient], key=lambda k: k[1].patient)
        self._quiet = None if pressing else told
        for late, site, dues in pressing:
            if not (places := self._vacant(site) if late >= 0 and not _overhangs(site) else self._places(site)):
                continue
            # All sites take turns with the traffic by one clock, so that neither side waits for good.
            yields = bool(now.time // _PATIENCE % 2) if late > _PATIENCE else not site.patient
            passing = list(
                self._passing(site, places, max(-late, 0.0), 0.0 if yields else dt + self._traffic.setup.radio.lasts)
            )
            if yields:
                self._make_room(passing)
            names = [name for name, due in dues.items() if due <= now.time + dt + 1e-6]
            going = self._going(site, places, passing, names, admitted + expected) if site.patient else len(names)
            wishes.postponed += names[going:]
            self.postponed.update(names[going:])
            # One that cannot be put off, yet is late, may be queued behind a rival that is.
            admitted += [site] * bool(going and (site.patient or yields))
            expected += [site] * (self._traffic.setup.mix.mixed and yields and not site.patient and late > -_CLEARS)

    def _going(
        self, site: Site, places: list[_Place], passing: list[_Passer], names: list[str], admitted: list[Site]
    ) -> int:
        """Return how many of `names` may depart in the next step, along with those at the sites `admitted`."""
        if any(self._rivals(site, other) for other in admitted) or any(k.line < k.stop for k in passing):
            return 0
        if self._taken(site, places):
            return 0
        if site.front is None:
            return len(names)
        spots, abreast = dict.fromkeys(each.spot for each in places), 1 if _overhangs(site) else len(site.lanes)
        return len(list(takewhile(lambda name: self._rehearsals.fits(name, spots), names[:abreast])))

    def _make_room(self, passing: list[_Passer]) -> None:
        """Hold back those of `passing` who can still stop."""
        for (track, way), line, _ in passing:
            if way.position + track.state.speed**2 / (2 * way.vehicle.max_decel) <= line + CELL:
                self._traffic.schedules[way.region].restrain(way.slot, line - CELL)

    def _find_places(self, site: Site) -> Iterator[_Place]:
        length, edge = site.footprint.length, site.lanes[0].edge
        regions = self._near.get(edge, ())
        fronts = [*np.arange(0, edge.length, _APART).tolist(), edge.length] if site.front is None else [site.front]
        sheltered = site.wary and (site.front is None or not site.patient)  # or else it may depart from rest
        for front in fronts:
            on_ground = any(each.covers(edge, front - length - TAIL, front + TAIL) for each in regions)
            for lane in site.lanes if on_ground or (regions and front < length + TAIL) else ():
                room = lane.length - front
                ways = ways_to(lane, length - front) if front < length else ()
                for behind in [[], *(trail(way, 0.0) for way in ways)]:
                    there = _body(site, [*behind, (lane, 0.0)], front, min(site.min_gap, room) + CELL)
                    yield _Place(Spot(lane, front), there, sheltered)
                overlaps = (
                    k for k in self._contacts.along(lane) if site.front is not None and k.first < front < k.last
                )
                for at in (at for met in overlaps for at in np.arange(front, met.last, length).tolist()):
                    onward = _body(site, [(lane, 0.0)], min(at + length, lane.length))  # it must get off that road
                    yield _Place(Spot(lane, front), onward, sheltered)
                for link in (k for k in lane.links if site.front is not None and room + k.length < _MERGE):
                    if len(link.target.feeds) > 1:  # it is too close to a merge to let anyone in ahead
                        merging = _body(site, [*trail((link,), 0.0), (link.target, 0.0)])
                        yield _Place(Spot(lane, front), merging, False)

    def _are_rivals(self, one: Site, other: Site) -> bool:
        """Say whether two newcomers could meet. They know nothing of each other, so one must be in the order first."""
        edges = one.lanes[0].edge, other.lanes[0].edge
        if edges[0] is edges[1]:
            return _overhangs(one) or _overhangs(other)
        if self._near[edges[0]].keys().isdisjoint(self._near[edges[1]]):
            return False
        return any(dist(a.body[:2], b.body[:2]) < _NEAR for a in self._places(one) for b in self._places(other))

    def _vacant(self, site: Site) -> list[_Place]:
        """Leave out the places that a vehicle on the same lane will still fill after the next step."""
        dt, on = self._traffic.dt, defaultdict[Lane, list[tuple[float, float]]](list)
        sublanes, width = self._traffic.setup.sublane, site.footprint.width
        for state in self._traffic.now.vehicles.on(site.lanes):
            if not (sublanes and width + state.type.footprint.width <= state.lane.width):
                back = state.position - state.type.footprint.length + (state.speed + state.type.max_accel * dt) * dt
                on[state.lane].append(
                    (back - site.min_gap, state.position + state.type.min_gap + site.footprint.length)
                )
        return [k for k in self._places(site) if not any(low < k.spot.position < high for low, high in on[k.spot.lane])]

    def _passing(self, site: Site, places: list[_Place], wait: float, lag: float) -> Iterable[_Passer]:
        """Yield who passes a place in `wait` seconds or later, and could begin to brake after `lag`."""
        traffic = self._traffic
        for region in self._near[site.lanes[0].edge]:
            schedule = traffic.schedules[region]
            for slot, index, touch in schedule.touches([each.body for each in places]):
                (lane, front), _, sheltered = places[index]
                track, way = traffic.members[region][slot]
                state, vehicle = track.state, way.vehicle
                follows = lane in way.origins and (lane is state.lane or any(k.entered is lane for k in way.steps))
                if follows:  # its path may also meet the place before it takes that lane, or after it has left that
                    slack = vehicle.footprint.length + site.footprint.length + TAIL / 3
                    follows = -slack < touch - way.origins[lane] < lane.length + slack
                roomy = lane.length > front + site.min_gap  # or else it may be set down right behind one who turns off
                seen = sheltered and (lane is state.lane or (roomy and not site.patient)) and not vehicle.wary
                stays = follows and not (way.changes and way.changes[0].start < touch + site.footprint.length)
                leads = state.lane is lane and state.position > front and not way.changes
                rests = site.wary and state.speed < STANDING and front >= site.footprint.length
                last = touch
                if leads or (stays and (seen or rests)):  # the simulator keeps the two apart, unless it comes back
                    beyond = lane.length + TAIL if site.patient else front + site.min_gap + _BERTH
                    beyond += way.origins[lane] + vehicle.footprint.length
                    if (last := schedule.sweeps.reached(vehicle, beyond, inf, [places[index].body])) == inf:
                        continue
                    touch, follows = (last, False) if leads else (touch, follows)
                cleared = last + vehicle.footprint.length + site.footprint.length + site.min_gap + TAIL / 3
                if wait and schedule.planned(slot, round(wait / traffic.dt))[0] > cleared:
                    continue
                line = touch - vehicle.min_gap * (lane in way.origins or not site.patient) - 2 * CELL
                speed = state.speed + vehicle.max_accel * lag
                rest = speed * (lag + vehicle.headway * follows + speed / (2 * vehicle.max_decel))
                for zone in vehicle.zones:  # it must not stand in a junction
                    if zone.entry < line < zone.exit + vehicle.footprint.length * (not follows):
                        line = max(zone.entry - STOP_LINE, min(way.position + rest * site.patient, zone.entry))
                yield _Passer((track, way), line, way.position + rest)

    def _taken(self, site: Site, places: list[_Place]) -> bool:
        """Say whether someone on foot, or a vehicle that is in no order, is on a place or could not stop before it."""
        traffic, now, bodies = self._traffic, self._traffic.now, [each.body for each in places]
        crowd = _CROWD if site.lanes[0].length < site.footprint.length else 0.0
        if any(self._claimed(region, bodies, crowd / 2) for region in self._near[site.lanes[0].edge]):
            return True

        def ahead(state: VehicleState) -> float:
            return state.speed * (traffic.dt + state.speed / (2 * state.type.max_decel))

        centre = places[len(places) // 2].body[:3]
        reach = _NEAR + site.lanes[0].length * (site.front is None)
        fastest = float(traffic.fleet.motion[SPEED].max(initial=0.0))
        furthest = fastest * (traffic.dt + fastest / (2 * traffic.fleet.traits[:, DECEL].min(initial=inf)))
        around = traffic.fleet.near(centre, reach + furthest)
        free = (k for k in around if not traffic.tracks[k.id].traversals and k.lane not in site.lanes)
        others = [body(each, ahead(each)) for each in free if dist(each.place, centre) < reach + ahead(each)]
        near = (each for each in now.people.values() if dist(each.place, centre) < reach)
        people = [obstacles.vehicle(k.place, k.angle, k.length, k.width, k.speed * traffic.dt) for k in near]
        return obstacles.touches(bodies, others, _BERTH) or obstacles.touches(bodies, people, _BERTH + crowd)


def _overhangs(site: Site) -> bool:
    """Say whether a body reaches back over the start of its lane, where the simulator may lay it across another."""
    return site.front is not None and site.front < site.footprint.length


def _body(site: Site, lanes: list[Placed], front: float = 0.0, ahead: float = 0.0) -> obstacles.Obstacle:
    (place,), ((east, north),) = path_of(lanes).poses(front, site.footprint.length)
    size = site.footprint.length, site.footprint.width
    return obstacles.vehicle(tuple(place), degrees(atan2(east, north)), *size, ahead)
