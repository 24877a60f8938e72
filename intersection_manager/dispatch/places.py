"""Keeps the places free at which vehicles will appear whose departure cannot be put off. A stand-in asks for each."""

from collections.abc import Sequence
from math import inf

from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.state import EXPECTED, NOBODY
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Departure, Site
from intersection_manager.timetable.planner import Planner


class Places:
    """`overdue` names the vehicles that SUMO has yet to insert, although their places are free."""

    def __init__(self, interlocking: Interlocking, journeys: Journeys, planner: Planner) -> None:
        self.overdue: list[str] = []
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._stand_ins: dict[Site, int] = {}  # the user of each, or nobody

    def keep(self, departures: Sequence[Departure], time: float) -> None:
        """Ask for the places of some departures, the earliest first, and free all others."""
        dues = {site: min(dues.values()) for site, dues in departures}
        for site in [site for site in self._stand_ins if site not in dues]:
            self._free(site)
        self.overdue = []
        for site, names in sorted(departures, key=lambda each: dues[each.site]):
            if site not in self._stand_ins:
                self._stand_ins[site] = self._stand_in(site)
            user = self._stand_ins[site]
            late = dues[site] < time - self._interlocking.clock.dt
            if user != NOBODY and late and site.wary:
                self._keep_overdue(user, site)
            elif user != NOBODY:
                self._planner.reserve(user, dues[site], time)
            if late and (user == NOBODY or self._interlocking.may_appear(user)):
                self.overdue.append(next(iter(names)))

    def make_way(self, lane: Lane) -> None:
        """Free the places on a lane on which a vehicle has just appeared."""
        for site in [site for site, user in self._stand_ins.items() if lane in site.lanes and user != NOBODY]:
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
            self._planner.plans["closes"][user] = inf
            self._planner.depart(user)

    def _stand_in(self, site: Site) -> int:
        """None is needed where SUMO's own check is enough. It is not if the vehicle may have to be slowed at once."""
        user = self._journeys.stand_in(site)
        front = float(self._interlocking.state.users["position"][user])
        fed = any(lane.feeds for lane in site.lanes) or front > site.footprint.length + site.min_gap
        boxes = self._interlocking.boxes(user)
        ahead = boxes["refuge"][(boxes["end"] >= front) & (boxes["start"] <= front + site.braking)]
        can_stop = ahead.all() and front + site.braking < boxes["end"][-1]
        if (ahead[0] and not fed) or (site.wary and can_stop):
            self._interlocking.remove(user)
            return NOBODY
        self._interlocking.mark_refuges(user, [front])
        return user

    def _free(self, site: Site) -> None:
        if (user := self._stand_ins.pop(site)) != NOBODY:
            self._interlocking.remove(user)
