"""Tells which vehicles are about to leave a parking place, and keeps some of them there by prolonging their stop."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import inf

from intersection_manager.roads.network import Network
from intersection_manager.seam import Departure, Site
from intersection_manager.sumo_io.bodies import body_of
from intersection_manager.sumo_io.connection import Connection, direct

_TRIGGERED = 0b110  # the flags of a stop that waits for a person or a container. To prolong it would wait for another
_LEFT = 2  # steps of a stop that are left when its vehicle comes out in the next


class Parking:
    def __init__(self, sumo: Connection, network: Network) -> None:
        self._sumo = sumo
        self._vehicle = direct(sumo.vehicle)
        self._network = network
        self._dt = sumo.simulation.getDeltaT()
        self._ends: dict[str, float] = {}  # the time from which each parked vehicle may be about to leave

    def about_to_leave(self, parked: Iterable[str], ways_out: Mapping[str, float]) -> Sequence[Departure]:
        """Return who comes out in the next step. `ways_out` has the positions of the parking areas that name one."""
        self._ends = {name: self._ends.get(name, -inf) for name in parked}
        now = self._sumo.simulation.getTime() if self._ends else 0.0
        leaving: dict[Site, dict[str, float]] = {}
        for name in [name for name, end in self._ends.items() if end < now + self._dt / 2]:
            stop = next(iter(self._vehicle.getStops(name, 1)), None)
            if not (stop and self._vehicle.isStoppedParking(name)) or stop.stopFlags & _TRIGGERED:
                continue
            if (left := stop.duration - _LEFT * self._dt) > 1e-6:
                self._ends[name] = now + left - self._dt
                continue
            front = ways_out.get(stop.stoppingPlaceID, self._vehicle.getLanePosition(name))
            body = body_of(self._sumo.vehicletype, self._vehicle.getTypeID(name))
            site = Site((self._network.lanes[stop.lane],), front, body, self._vehicle.getMinGap(name))
            self._ends[name] = now if self._ends[name] == -inf else self._ends[name]
            leaving.setdefault(site, {})[name] = self._ends[name]
        return [Departure(site, dict(sorted(dues.items(), key=lambda each: each[1]))) for site, dues in leaving.items()]

    def keep_parked(self, names: Collection[str]) -> None:
        """Call it in each step in which they are to stay."""
        for name in names:
            self._vehicle.setStopParameter(name, 0, "duration", str((_LEFT + 1) * self._dt))
