"""Keeps the places free at which vehicles will appear whose departure cannot be put off. A stand-in asks for each."""

from collections.abc import Sequence
from typing import NamedTuple

from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.state import EXPECTED, NOBODY
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Departure, Site
from intersection_manager.timetable.planner import Planner


class _StandIn(NamedTuple):
    """At a place that is `sheltered`, nobody crosses, and SUMO inserts nobody in the way of those in line."""

    user: int
    sheltered: bool


class Places:
    def __init__(self, interlocking: Interlocking, journeys: Journeys, planner: Planner) -> None:
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._stand_ins: dict[Site, _StandIn] = {}

    def keep(self, departures: Sequence[Departure], time: float) -> None:
        """Ask for the places of some departures, the earliest first, and free all others."""
        dues = {site: min(dues.values()) for site, dues in departures}
        for site in [site for site in self._stand_ins if site not in dues]:
            self._free(site)
        for site in sorted(dues, key=dues.__getitem__):
            if site not in self._stand_ins:
                self._stand_ins[site] = self._stand_in(site)
            user, sheltered = self._stand_ins[site]
            if user == NOBODY:
                continue
            if site.wary and dues[site] < time - self._interlocking.clock.dt:
                self._keep_overdue(user, site)
            elif not sheltered or self._planner.is_place_due(user, dues[site]):
                self._planner.hurry(user)
                self._planner.depart(user)

    def make_way(self, lane: Lane) -> None:
        """Free the places on a lane on which a vehicle has just appeared."""
        for site in [site for site, each in self._stand_ins.items() if lane in site.lanes and each.user != NOBODY]:
            self._free(site)

    def _keep_overdue(self, user: int, site: Site) -> None:
        """SUMO has reasons of its own not to insert a vehicle, and those in line may be among them. So they pass."""
        users = self._interlocking.state.users
        blocked = (self._journeys.by_user.get(each) for each in (users["blocker"] == user).nonzero()[0].tolist())
        lanes = frozenset(site.lanes)
        if users["status"][user] == EXPECTED and any(journey and journey.uses(lanes) for journey in blocked):
            self._interlocking.withdraw(user)
            self._planner.forget(user)
        else:
            self._planner.depart(user)

    def _stand_in(self, site: Site) -> _StandIn:
        """None is needed where SUMO's own check is enough. It is not if the vehicle may have to be slowed at once."""
        user = self._journeys.stand_in(site)
        front = float(self._interlocking.state.users["position"][user])
        fed = any(lane.feeds for lane in site.lanes) or front > site.footprint.length + site.min_gap
        boxes = self._interlocking.boxes(user)
        ahead = boxes["refuge"][(boxes["end"] >= front) & (boxes["start"] <= front + site.braking)]
        sheltered = bool(ahead[0] and site.wary)
        can_stop = ahead.all() and front + site.braking < boxes["end"][-1]
        if (ahead[0] and not fed) or (sheltered and can_stop):
            self._interlocking.remove(user)
            return _StandIn(NOBODY, sheltered)
        self._interlocking.mark_refuges(user, [front])
        return _StandIn(user, sheltered)

    def _free(self, site: Site) -> None:
        if (user := self._stand_ins.pop(site).user) != NOBODY:
            self._interlocking.remove(user)
