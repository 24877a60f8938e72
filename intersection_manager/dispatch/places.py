"""Closes the places at which vehicles will appear whose departure cannot be put off. A stand-in marks each."""

from collections.abc import Collection, Iterator, Sequence
from math import inf
from typing import NamedTuple

from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.tower import Interlocking
from intersection_manager.roads.network import Lane
from intersection_manager.seam import Departure, Site
from intersection_manager.timetable.places import is_swept, is_used, lanes_meet
from intersection_manager.timetable.planner import Planner
from intersection_manager.timetable.plans import CHECKED, EXPOSED, OVERDUE, SHELTERED


class _StandIn(NamedTuple):
    """A place is `sheltered` if SUMO's own check is enough for those who come along its lane."""

    user: int
    sheltered: bool


class Places:
    """Of the vehicles that are due, some are `hindered`, since their places are not free.

    The others are `overdue` if SUMO has refused them.
    """

    def __init__(self, interlocking: Interlocking, journeys: Journeys, planner: Planner) -> None:
        self.hindered: list[str] = []
        self.overdue: list[str] = []
        self._interlocking = interlocking
        self._journeys = journeys
        self._planner = planner
        self._unheld: list[Site] = []
        self._stand_ins: dict[Site, list[_StandIn]] = {}
        self._whole_lanes: dict[Site, list[int]] = {}

    def close(self, departures: Sequence[Departure], time: float) -> None:
        """Close the places of some departures, and open all others.

        SUMO has reasons of its own not to insert a vehicle on time, and those in line may be among them. So they pass.
        """
        sites = {each.site for each in departures}
        for site in [site for site in self._stand_ins if site not in sites]:
            for stand_in in self._stand_ins.pop(site):
                self._interlocking.remove(stand_in.user)
        for site, dues in departures:
            if site not in self._stand_ins:
                self._stand_ins[site] = [each for lane in site.lanes for each in self._stand_in(site, lane)]
            stand_ins = self._stand_ins[site]
            if stand_ins and "" in dues:
                self._note_source(site)
            due = min(dues.values())
            late = due < time - self._interlocking.clock.dt
            for user, sheltered in stand_ins:
                checked = OVERDUE if late else SHELTERED if sheltered else CHECKED
                self._planner.close_place(user, due, checked if site.wary else EXPOSED)
        self._choose(departures, time)

    def swept(self, sites: Collection[Site]) -> list[Site]:
        """Of some sites on which SUMO will choose the position, return those where its own check would not do.

        Of two that touch, only the first is tried in a step.
        """
        interlocking = self._interlocking
        for site in [site for site in self._whole_lanes if site not in sites]:
            for user in self._whole_lanes.pop(site):
                interlocking.remove(user)
        for site in [site for site in sites if site not in self._whole_lanes]:
            starts = (site._replace(lanes=(lane,), front=0.0) for lane in site.lanes)
            self._whole_lanes[site] = list(map(self._journeys.stand_in, starts))
        swept = []
        tried: list[int] = []
        for site in sites:
            users = self._whole_lanes[site]
            meets = any(lanes_meet(interlocking.state, user, other) for user in users for other in tried)
            if meets or any(is_swept(interlocking.state, user, interlocking.clock) for user in users):
                swept.append(site)
            else:
                tried += users
        return swept

    def is_crossed(self, user: int, lanes: Sequence[Lane]) -> bool:
        """Say whether one who cannot be held at all is due in the way of a departure, on other `lanes` than that."""
        sites = (site for site in self._unheld if set(site.lanes).isdisjoint(lanes))
        stand_ins = (each.user for site in sites for each in self._stand_ins[site])
        return any(self._interlocking.begin_together(user, other) for other in stand_ins)

    def _choose(self, departures: Sequence[Departure], time: float) -> None:
        """Those whose places are in each other's way take turns to be tried."""
        dt = self._interlocking.clock.dt
        due = [each for each in departures if min(each.dues.values()) < time + dt + 1e-6]
        turn = round(time / dt) % max(len(due), 1)
        self._unheld = [site for site, dues in due if dues.get("", inf) < time + dt + 1e-6]
        self.hindered = []
        self.overdue = []
        tried: list[int] = []
        for site, dues in sorted([*due[turn:], *due[:turn]], key=lambda each: "" not in each.dues):
            stand_ins = self._stand_ins[site]
            if not all(self._is_free(each, tried) for each in stand_ins):
                self.hindered += filter(None, dues)
                continue
            tried += [each.user for each in stand_ins]
            if min(dues.values()) < time - dt:
                self.overdue.append(next(iter(dues)))

    def _is_free(self, stand_in: _StandIn, tried: list[int]) -> bool:
        interlocking = self._interlocking
        if is_used(interlocking.state, stand_in.user, stand_in.sheltered) or interlocking.would_strand(stand_in.user):
            return False
        return not any(interlocking.begin_together(stand_in.user, other) for other in tried)

    def _note_source(self, site: Site) -> None:
        assert site.front is not None
        stretch = site.front - site.footprint.length, site.front + site.min_gap
        self._journeys.sources.setdefault(site.lanes[0].edge, set()).add(stretch)

    def _stand_in(self, site: Site, lane: Lane) -> Iterator[_StandIn]:
        """Yield none for a place to which nobody can come. None is sheltered where a vehicle may be slowed at once."""
        user = self._journeys.stand_in(site._replace(lanes=(lane,)))
        front = float(self._interlocking.state.users["position"][user])
        fed = bool(lane.feeds) or front > site.footprint.length + site.min_gap
        boxes = self._interlocking.boxes(user)
        if boxes["refuge"][boxes["end"] >= front][0] and not fed:
            self._interlocking.remove(user)
            return
        wholly_on = max(front, site.footprint.length + site.min_gap)
        stop = max(front + site.braking, wholly_on)
        ahead = boxes["refuge"][(boxes["end"] >= wholly_on) & (boxes["start"] <= stop)]
        yield _StandIn(user, bool(site.wary and ahead.all() and stop < boxes["end"][-1]))
