"""Asks for the grants of those who are about to depart, and has SUMO wait with them until they may."""

from intersection_manager.dispatch.journeys import Entry, Journey, Journeys
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Observation, Site


class Departures:
    """`delayed` names all who have had to wait."""

    def __init__(self, interlocking: Interlocking, journeys: Journeys) -> None:
        self.delayed: set[str] = set()
        self._interlocking = interlocking
        self._journeys = journeys
        self._waiting: dict[str, Journey] = {}
        self._let_go: list[Journey] = []

    def appeared(self, name: str) -> Journey | None:
        """Return the journey that was made for a vehicle before it appeared."""
        return self._waiting.pop(name, None)

    def give_back(self) -> None:
        """Withdraw the grants that SUMO has not used. It has reasons of its own, for which nobody must wait."""
        for journey in self._let_go:
            if journey.name in self._waiting:
                self._interlocking.withdraw(journey.user)
        self._let_go = []

    def postponed(self, now: Observation) -> list[str]:
        """Return who is not to be inserted in the next step."""
        dt = self._interlocking.clock.dt
        postponed: list[str] = []
        firsts = set()
        taken: set[Lane] = set()  # vehicles depart from each lane in the order of their times
        due = (each for each in now.sensors.departures(2 * dt) if each.site.patient and each.site.front is not None)
        for site, dues in sorted(due, key=lambda each: next(iter(each.dues.values()))):
            first, *others = dues
            firsts.add(first)
            postponed += others
            if dues[first] > now.time + dt + 1e-6:
                continue
            if not (taken.isdisjoint(site.lanes) and self._may_depart(first, site, now)):
                postponed.append(first)
                self.delayed.add(first)
            taken.update(site.lanes)
        for name in self._waiting.keys() - firsts:
            del self._waiting[name]
            self._journeys.end(name)
        return postponed

    def _may_depart(self, name: str, site: Site, now: Observation) -> bool:
        sensors = now.sensors
        journey = self._waiting.get(name)
        if journey and journey.route != sensors.route_id(name):  # SUMO routes a trip when it first tries to insert it
            self._journeys.end(name)
            journey = None
        if not journey:
            assert site.front is not None
            kind = sensors.vehicle_type(name)
            journey = self._waiting[name] = self._journeys.begin(name, kind, Entry(site.lanes, site.front), sensors)
        may = self._interlocking.depart(journey.user)
        if may:
            self._let_go.append(journey)
        return may
