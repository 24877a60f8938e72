"""Who waits for whom. A cycle of vehicles will never move again, so it is set moving, or named."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import dist, inf

from intersection_manager.coordination.humans.seats import Seat, Seats
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.graphs import cycles
from intersection_manager.safety.conflicts import STOP_LINE
from intersection_manager.safety.vehicles import RESTING

_EVERY = 10.0  # s between looks
_PUSH, _NEAR = 5.0, 15.0  # m for which a driver is overruled, and within which nobody may be on foot then
_CREEP = 0.5  # m that a vehicle may move and still count as standing
_QUEUE = 3.0  # m of gap within which a vehicle stands right behind another


class Gridlock:
    """`stuck` names those in a cycle that has stood for `patience` seconds, or all if nothing has moved for as long."""

    def __init__(self, traffic: Traffic, patience: float) -> None:
        self._traffic, self._patience, self.stuck = traffic, patience, list[str]()
        self._places: dict[Track, tuple[float, float]] = {}  # each vehicle's mileage, and since when
        self._next = traffic.setup.begin - traffic.dt + _EVERY

    def look(self, blocked: Mapping[Track, Track], seats: Seats) -> None:
        """Bring `stuck` up to date now and then. `blocked` gives whom each vehicle without room waits for."""
        traffic, now = self._traffic, self._traffic.now
        if now.time < self._next:
            return
        self._next, before, self._places = now.time + _EVERY, self._places, {}
        for name, track in traffic.tracks.items():
            mileage = now.sensors.mileage(name)
            rests = track in before and mileage < before[track][0] + _CREEP and name not in now.pausing
            self._places[track] = before[track] if rests and not now.sensors.at_stop(name) else (mileage, now.time)
        for ring in self._rings(self._standing(RESTING), blocked, seats):
            heads = [track for track in ring if track in blocked] or [k for k in ring if not self._queued(k)]
            heads = [track for track in (*heads, *ring) if not all(map(self._free, track.traversals))]
            for track in heads[:1]:
                self._waive(track)
            for seat in (seat for own in seats.values() for seat in own.values() if seat.driver.track in ring):
                seat.set_aside()
        for track in self._standing(RESTING):
            self._push(track)
        found = self._standing(self._patience)
        if len(found) < len(traffic.tracks):
            found = [track for ring in self._rings(found, blocked, seats) for track in ring]
        # A jam at junctions that are not ours is left to the simulator's own remedy, where that is switched on.
        ours = not traffic.setup.teleports or any(track.traversals for track in found)
        self.stuck = [track.state.id for track in sorted(found, key=lambda track: self._places[track][1]) if ours]

    def _standing(self, time: float) -> list[Track]:
        return [track for track, (_, since) in self._places.items() if self._traffic.now.time - since >= time]

    def _push(self, track: Track) -> None:
        """Overrule a driver who halts in a junction although told to go, with nobody right ahead or on foot nearby."""
        traffic, state = self._traffic, track.state
        if self._queued(track) or any(dist(k.place, state.place) < _NEAR for k in traffic.now.people.values()):
            return
        for way in track.traversals:
            inside = any(zone.entry - STOP_LINE < way.position < zone.exit for zone in way.vehicle.zones)
            if inside and traffic.schedules[way.region].cars["stalled"][way.slot]:
                way.pushed = way.position + _PUSH
                traffic.awake.add(track)

    def _free(self, way: Traversal) -> bool:
        return way.waived and self._traffic.schedules[way.region].cars["free_until"][way.slot] > way.position

    def _waive(self, track: Track) -> None:
        """Let a vehicle into its junction as far as is safe. The room that it leaves goes round the ring."""
        for traversal in track.traversals:
            traversal.waived = True
            if len(track.traversals) > 1:
                traversal.favoured = traversal.position + track.size + _PUSH
            exits = (zone.exit for zone in traversal.vehicle.zones if zone.exit > traversal.position)
            self._traffic.schedules[traversal.region].relieve(traversal.slot, next(exits, inf))

    def _queued(self, track: Track) -> Track | None:
        found = self._traffic.now.sensors.leader(track.state.id, 2 * _QUEUE)
        return self._traffic.tracks.get(found[0]) if found and found[1] < _QUEUE else None

    def _rings(self, standing: list[Track], blocked: Mapping[Track, Track], seats: Seats) -> list[list[Track]]:
        traffic, among = self._traffic, set(standing)
        firsts = {region: traffic.schedules[region].priorities() for region in (traffic.busy() if standing else ())}
        slots = {region: {slot: each[0] for slot, each in traffic.members[region].items()} for region in firsts}
        seated = defaultdict[Track, list[Seat]](list)
        for seat in (seat for region in firsts for seat in seats.get(region, {}).values()):
            slots[seat.region][seat.slot] = seat.driver.track
            seated[seat.driver.track].append(seat)

        def awaited(track: Track) -> list[Track]:
            """A vehicle waits for the one right ahead, else for room, else for those who go before it."""
            found = [other] if (other := self._queued(track) or blocked.get(track)) else []
            own = seated.get(track, [])
            ways: Sequence[Seat | Traversal] = own or track.traversals
            for way in () if found else ways:
                order, members = traffic.schedules[way.region].order, slots[way.region]
                found += [members[k] for k in order[firsts[way.region][:, order == way.slot][:, 0]] if k in members]
            if own and not other:  # the order holds a driver only through the lights, and each of these turns green
                found = [each for each in found if each.obstructs]
            for seat in own:  # a driver also waits for room on any of their ways
                found += [
                    k for k in standing if seat.origins.get(k.state.lane, -inf) + k.state.position > seat.position
                ]
            return [other for other in found if other in among]

        return cycles(standing, awaited) if traffic.schedules else []
