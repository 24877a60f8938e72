"""Whose delay counts for more: the types that the user weighs, and emergency vehicles, which go first.

A vehicle that is in no order yet passes its claim to the last one ahead on its lane that is, which clears its queue.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from intersection_manager.coordination.humans.seats import Seat, Seats
from intersection_manager.coordination.traffic import Track, Traffic
from intersection_manager.planning.event.ordering import LATENESS
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.regions import Region
from intersection_manager.seam import EMERGENCY, Label, Weights

_NOTICE = 10.0  # s before a departure from which its claim holds at least
_DRAIN, _FLOWING = 2.5, 10  # s more for each one on its lane, beyond so many as are there in free flow
_CLOSE, _HEADWAY = 3.0, 1.5  # s behind a vehicle within which its delay is felt, and s more for each one between
_NEARLY_DUE = 12.0  # s before someone's longest wait is over from which claims in their region must give way to it
_MOST = LATENESS / 2  # what all of these then add up to at most


class Claim(NamedTuple):
    """`extra` is added to a weight of 1."""

    extra: float = 0.0
    urgent: bool = False

    def plus(self, other: "Claim") -> "Claim":
        return Claim(self.extra + max(other.extra, 0.0), self.urgent or other.urgent)


class Precedence:
    def __init__(self, traffic: Traffic, weights: Weights) -> None:
        self._traffic, self._weights, self._waiting = traffic, weights, dict[str, Claim]()

    def claims(self, seats: Seats) -> dict[Track, Claim]:
        """Return those of the vehicles in an order, as far as they have any."""
        traffic, weighs = self._traffic, bool(self._weights.by or self._weights.occupancy)
        kinds = zip(traffic.fleet, traffic.fleet.columns.types, strict=True)
        asked = [traffic.tracks[name] for name, kind in kinds if weighs or kind.vehicle_class == EMERGENCY]
        asked.sort(key=lambda track: track.number)
        own = {k: claim for k in asked if any(claim := self._claim(traffic.now.sensors.label(k.state.id)))}
        behind = list(self._departing())
        if not (own or behind):
            return {}
        seated = {seat.driver.track for each in seats.values() for seat in each.values()}
        ordered = sorted(
            (k for k in traffic.tracks.values() if k.traversals or k in seated), key=lambda k: k.state.position
        )
        found = defaultdict[Track, Claim](Claim, {track: own[track] for track in ordered if track in own})
        behind += [
            (track.state.lane, track.state.position, claim) for track, claim in own.items() if track not in found
        ]
        for lane, position, claim in behind:
            last = next((k for k in ordered if k.state.lane is lane and k.state.position > position), None)
            if last and (claim.urgent or self._holds_up(last, position)):
                found[last] = found[last].plus(claim)
        return found

    def apply(self, region: Region, claims: Mapping[Track, Claim], seats: Mapping[int, Seat]) -> None:
        """Call it once the region's due times are set."""
        schedule = self._traffic.schedules[region]
        if not (claims or np.count_nonzero(schedule.cars["rank"])):
            return
        tracks = {slot: seat.driver.track for slot, seat in seats.items()}
        tracks |= {slot: track for slot, (track, _) in self._traffic.members[region].items()}
        due = (schedule.cars["due"][schedule.order] < self._traffic.now.time + _NEARLY_DUE) & ~schedule.held_up()
        fair = all(tracks.get(slot) in claims for slot in schedule.order[due].tolist())
        own = {slot: claims.get(track, Claim()) for slot, track in tracks.items()}
        share = 1.0 if fair else _MOST / max(sum(max(each.extra, 0.0) for each in own.values()), _MOST)
        for slot, claim in own.items():
            schedule.rank(slot, claim.extra * share)
            if claim.urgent and fair:
                schedule.insist(slot, True)

    def _holds_up(self, last: Track, position: float) -> bool:
        """Say whether a vehicle's delay would pass down its lane to one at `position`."""
        state = last.state
        between = sum(position < each.position < state.position for each in self._traffic.fleet.on([state.lane]))
        return state.position - position < state.lane.speed * (_CLOSE + _HEADWAY * between)

    def _departing(self) -> Iterator[tuple[Lane, float, Claim]]:
        """Yield the claims of those who are about to depart, or find no room to."""
        now, known, self._waiting = self._traffic.now, self._waiting, {}
        for site, dues in now.sensors.departures(_NOTICE):
            for name in filter(None, dues):
                if name not in known:  # a script may have removed it
                    known[name] = self._claim(now.sensors.label(name)) if now.sensors.exists(name) else Claim()
                claim = self._waiting[name] = known[name]
                edge = site.lanes[0].edge
                if any(claim) and dues[name] < now.time + _NOTICE + _DRAIN * max(self._queue(edge) - _FLOWING, 0):
                    yield from ((lane, 0.0, claim) for lane in edge.lanes)

    def _queue(self, edge: Edge) -> float:
        """Return how many are on each lane of an edge, or wait to depart there."""
        now = self._traffic.now
        count = len(now.vehicles.on(edge.lanes)) + now.sensors.waiting_to_depart(edge)
        return count / len(edge.lanes)

    def _claim(self, label: Label) -> Claim:
        return Claim(self._weights.of(label) - 1, label.vehicle_class == EMERGENCY)
