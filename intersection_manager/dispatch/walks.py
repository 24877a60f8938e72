"""People on foot use the same map and the same grants as vehicles. They either walk at their own pace, or stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, cos, inf, radians, sin, sqrt

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.cover import MARGIN, PERSON
from intersection_manager.interlocking.paths import EDGE, Path, Paths
from intersection_manager.interlocking.speeds import free_ways
from intersection_manager.interlocking.state import EXPECTED, NOBODY, PRESENT
from intersection_manager.interlocking.tower import Abilities, Interlocking
from intersection_manager.kinematics import ROUNDING
from intersection_manager.roads.network import Edge, Lane
from intersection_manager.roads.walkways import Piece, Walkways
from intersection_manager.seam import Observation, PersonState, Spot
from intersection_manager.timetable.planner import Planner

_QUICK = 50.0  # m/s², since people start and stop at once
_DAWDLE = 0.85  # the share of their pace that people keep on average
_WEIGHT = 0.02  # of a second of their delay. They stop several lanes for long, so it pays to let them gather
_NOTICE = 15.0  # s before someone sets out from which others have to heed their place
_STANDING, _FASTEST = 0.1, 2.0  # m/s
_ONTO = 0.01  # m
_WITHIN = 1e-6  # m past the border of two boxes that count as in the second
_BOX = 0.5  # m by which the box in which someone appears may differ from that of their place


@dataclass(eq=False)
class _Walk:
    """Someone is on the piece number `piece` of their `course` and of its `path`. They have stood `since`.

    `forks` are the pieces ahead on which SUMO may choose another way. Until it has, they go only just onto the first.
    They are `rooted` while they are held in a box that fits the place where they appeared.
    """

    user: int
    course: list[Piece]
    path: Path
    pace: float
    forks: list[int]
    piece: int = 0
    since: float = inf
    rooted: bool = False


class Walks:
    """`longest_wait` is the longest that anyone has stood before one passage."""

    def __init__(self, interlocking: Interlocking, paths: Paths, planner: Planner, journeys: Journeys) -> None:
        self.longest_wait = 0.0
        self._interlocking = interlocking
        self._paths = paths
        self._planner = planner
        self._journeys = journeys
        self._walkways = Walkways()
        self._walks: dict[str, _Walk] = {}
        self._places: dict[tuple[float, Spot], int] = {}  # the users that stand in for those who cannot wait
        self._expected: dict[str, _Walk] = {}
        self._kept_back: list[str] = []

    def follow(self, now: Observation) -> None:
        """Give the interlocking everyone's position, and take in those who have set out."""
        for name in [name for name in self._walks if name not in now.people]:
            self._interlocking.remove(self._walks.pop(name).user)
        new = []
        for name, person in now.people.items():
            walk = self._walks.get(name)
            if walk and person.speed == 0 and walk.since == inf and now.sensors.footpath(name) is None:
                self._interlocking.remove(self._walks.pop(name).user)  # they wait beside the road
            elif walk and self._keeps_to(walk, person, now):
                self._locate(walk, person)
            elif not self._is_as_granted(person, now):
                new.append(person)
        self._free_places(now)
        for person in new:
            self._set_out(person, now, "route" if person.id in self._walks else "departure")

    def recover(self, user: int, now: Observation) -> None:
        """Someone who is only beside their boxes would get the same ones again, and so keeps their grant."""
        own = self._interlocking.state.users[user]
        if own["position"] <= self._interlocking.state.ground.boxes["end"][own["end"]]:
            return
        name = next(name for name, walk in self._walks.items() if walk.user == user)
        self._set_out(now.people[name], now, "breach")

    def held(self, now: Observation, wishes: Floats) -> list[str]:
        """Return who must stand in the next step."""
        if not self._walks:
            return []
        ways = free_ways(self._interlocking.state)
        held = []
        for name, walk in self._walks.items():
            if now.people[name].top_speed > walk.pace:  # a walk may have a speed of its own, which SUMO does not tell
                self._set_pace(walk, now.people[name].top_speed)
            if ways[walk.user] < walk.pace * self._interlocking.clock.dt or wishes[walk.user] < walk.pace / 2:
                held.append(name)
                walk.since = min(walk.since, now.time)
                self.longest_wait = max(self.longest_wait, now.time - walk.since)
                continue
            if now.people[name].speed > _STANDING:
                walk.since = inf
            if walk.rooted:  # who is let go may step aside without getting any further
                walk.rooted = False
                self._interlocking.state.users["position"][walk.user] += ROUNDING
        return held

    def trusting(self, now: Observation) -> list[str]:
        """Return who is at a junction of the area, and so is to heed no vehicle by SUMO's own rules."""
        area = self._journeys.area
        return [name for name in self._walks if area.whole or now.people[name].lane.edge.end in area.junctions]

    def kept_back(self, now: Observation) -> list[str]:
        """Ask for the grants of those who are about to set out, and return who has to wait beside the road.

        The place of someone who cannot wait is closed earlier. Who cannot pass before they are due is kept from it.
        """
        dt = self._interlocking.clock.dt
        for time, spot in now.sensors.newcomers(_NOTICE) if now.sensors.has_people() else ():
            if time < now.time + 1e-6:
                continue
            if names := now.sensors.patient(time, spot):
                self._free_place(time, spot)  # SUMO had yet to load them
                self._expect(names if time < now.time + dt + 1e-6 else (), spot, now)
            elif (time, spot) not in self._places:
                self._places[time, spot] = self._stand_in(*spot)
        for (time, _), user in self._places.items():
            if user != NOBODY:
                self._planner.close_place(user, time)
        self._kept_back = [
            name for name, walk in self._expected.items() if not self._planner.depart(walk.user, _FASTEST * dt)
        ]
        return self._kept_back

    def setting_out(self) -> list[str]:
        """Return who is let go in the next step. Call it after `kept_back`."""
        return [name for name in self._expected if name not in self._kept_back]

    def _expect(self, names: Sequence[str], spot: Spot, now: Observation) -> None:
        lane, position = spot
        for name in names:
            edges, goal = now.sensors.intended_walk(name)
            if not edges or name in self._expected:
                continue
            first = self._walkways.setting_out(lane, position, edges[1:], goal, partial(now.sensors.routed_way, name))
            user = self._add(f"person {name}", 0.0, 0.0)
            self._expected[name] = self._begin(user, first, edges[1:], min(position, lane.length), _FASTEST)

    def _is_as_granted(self, person: PersonState, now: Observation) -> bool:
        """Take in someone who has set out as they had asked to."""
        walk = self._expected.pop(person.id, None)
        if not walk:
            return False
        first = walk.course[0]
        turned = person.lane is first.lane and self._first_piece(person, None, now) is not first
        own = self._interlocking.state.users[walk.user]
        if own["status"] != EXPECTED or turned or not self._keeps_to(walk, person, now):
            self._interlocking.remove(walk.user)
            return False
        own["status"] = PRESENT
        own["length"] = person.length
        own["width"] = person.width
        self._set_pace(walk, now.sensors.pace(person.id))
        self._walks[person.id] = walk
        self._locate(walk, person)
        return True

    def _set_pace(self, walk: _Walk, pace: float) -> None:
        walk.pace = pace
        own = self._interlocking.state.users[walk.user]
        own["stride"] = max(own["stride"], pace * self._interlocking.clock.dt)
        self._interlocking.boxes(walk.user)["limit"] = _DAWDLE * pace
        self._heed_forks(walk)

    def __len__(self) -> int:
        return len(self._walks)

    def path_of(self, user: int) -> Path:
        return next(walk.path for walk in (*self._walks.values(), *self._expected.values()) if walk.user == user)

    def _keeps_to(self, walk: _Walk, person: PersonState, now: Observation) -> bool:
        """Say whether someone is on their path. SUMO tells the way across a corner only once they are on it."""
        if person.lane is walk.course[walk.piece].lane:
            return True
        index = next((k for k in range(walk.piece, len(walk.course)) if walk.course[k].lane is person.lane), None)
        if index is None:
            return False
        if walk.course[index].walked(person.position) > _BOX + 2 * walk.pace * self._interlocking.clock.dt:
            return False  # where no way leads on, SUMO may put them on either end of their next road
        before = walk.course[index - 1]
        if (
            before.onward is person.lane
            and before.lane.width > person.lane.width
            and _aside(walk.course[index], person)
        ):
            return False
        onward = walk.course[index].onward
        if person.lane.edge.function == "walkingarea" and onward and onward.edge.id != now.sensors.next_edge(person.id):
            return False
        walk.piece = index
        self._heed_forks(walk)
        return True

    def _heed_forks(self, walk: _Walk) -> None:
        walk.forks = [index for index in walk.forks if index > walk.piece]
        stops = self._fork_stops(walk)
        self._interlocking.state.users["stop"][walk.user] = stops[0] if stops else inf

    def _fork_stops(self, walk: _Walk) -> list[float]:
        stride = self._interlocking.state.users["stride"][walk.user]
        return [walk.path.pieces[index].origin + stride + _ONTO for index in walk.forks]

    def _locate(self, walk: _Walk, person: PersonState) -> None:
        """SUMO may set people back a little, or take a corner for a little longer. Their boxes allow for that."""
        own = self._interlocking.state.users[walk.user]
        piece = walk.path.pieces[walk.piece]
        scale = piece.scales[person.lane]
        position = scale.origin + scale.rate * person.position
        position = min(max(position, piece.origin + _WITHIN * bool(walk.piece)), piece.origin + piece.length)
        own["position"] = own["progress"] = max(position, own["position"])
        origin = self._paths.origin
        self._journeys.poses[walk.user] = person.place[0] - origin[0], person.place[1] - origin[1], person.angle

    def _set_out(self, person: PersonState, now: Observation, cause: str) -> None:
        old = self._walks.pop(person.id, None)
        route = now.sensors.footpath(person.id)
        first = None if route is None else self._first_piece(person, old, now)
        if not (first and route is not None):
            if old:
                self._interlocking.remove(old.user)
            return
        self._paths.allow_for_people()
        user = old.user if old else self._add(f"person {person.id}", person.length, person.width)
        at_fork = bool(old and old.forks and old.course[old.forks[0]].lane is person.lane)
        stands = at_fork or not old  # and so needs no more ground than their very place
        place = np.array(person.place) - self._paths.origin if stands else None
        aside = ceil(_aside(first, person) / PERSON) * PERSON if old else 0.0
        walk = self._begin(user, first, route, person.position, now.sensors.pace(person.id), place, aside)
        self._walks[person.id] = walk
        self._locate(walk, person)
        if stands:
            self._interlocking.mark_refuges(user, [first.walked(person.position)])
        if old or not self._interlocking.step_out(user):
            self._interlocking.take_in(user, "crowd" if aside else cause, slowable=at_fork or aside > 0)

    def _begin(
        self,
        user: int,
        first: Piece,
        route: Sequence[Edge],
        position: float,
        pace: float,
        place: Floats | None = None,
        aside: float = 0.0,
    ) -> _Walk:
        """Give a user the path along a route, from the very `place` if known, or from so far `aside` of their lane.

        The boxes at a fork hold either way.
        """
        course = self._walkways.whole_course(first, route)
        forks = self._walkways.forks(course)
        spares = dict.fromkeys(forks, _BOX + _FASTEST * self._interlocking.clock.dt)
        sets_out = self._interlocking.state.users["status"][user] != PRESENT and first.lane.edge.function == "normal"
        path = self._paths.walk(
            course, pace * self._interlocking.clock.dt, spares, EDGE if sets_out else PERSON + aside
        )
        if place is not None:
            path.begin_at(min(first.walked(position), path.pieces[0].length), place)
        self._lay(user, path, first.walked(position), pace)
        walk = _Walk(user, course, path, pace, forks, rooted=place is not None)
        self._interlocking.mark_refuges(user, self._fork_stops(walk))
        self._heed_forks(walk)
        return walk

    def _first_piece(self, person: PersonState, old: _Walk | None, now: Observation) -> Piece | None:
        lane = person.lane
        onward = now.sensors.next_edge(person.id)
        if lane.edge.function != "walkingarea":
            ends = [forwards for forwards, corner in lane.corners.items() if corner.edge.id == onward]
            return self._walkways.along(lane, ends[0] if len(ends) == 1 else self._faces_forwards(person))
        after = next((each for each in lane.joins if each.edge.id == onward), None)
        if not after:
            return None
        across = (self._walkways.across(before, lane, after) for before in lane.joins if before is not after)
        came = [piece.lane for piece in old.course[: old.piece + 1]] if old else []
        if known := [before for before in came if before in lane.joins and before is not after]:
            return self._walkways.across(known[-1], lane, after)
        return min(across, key=lambda piece: _off_line(piece, person), default=None)

    def _faces_forwards(self, person: PersonState) -> bool:
        _, ((east, north),) = self._walkways.along(person.lane, True).line.poses(person.position, _STANDING)
        return bool(east * sin(radians(person.angle)) + north * cos(radians(person.angle)) >= 0)

    def _free_places(self, now: Observation) -> None:
        """Those who were let go and have not appeared are past their walk already, or SUMO has dropped them."""
        for key in [key for key in self._places if key[0] <= now.time + 1e-6]:
            self._free_place(*key)
        for name in self._expected.keys() - self._kept_back:
            self._interlocking.remove(self._expected.pop(name).user)

    def _free_place(self, time: float, spot: Spot) -> None:
        if (user := self._places.pop((time, spot), NOBODY)) != NOBODY:
            self._interlocking.remove(user)

    def _stand_in(self, lane: Lane, position: float) -> int:
        """Return a user who marks the place at which someone is first seen, or nobody if all of that is refuge."""
        path = self._paths.walk([self._walkways.along(lane, position < lane.length / 2)], 0.0, {0: EDGE}, EDGE)
        walked = min(position, max(lane.length - position, 0.0))
        boxes = path.pieces[0].boxes
        if boxes["refuge"][abs(boxes["start"] - walked) < 2 * _BOX].all():
            return NOBODY
        user = self._add("someone about to set out", 0.0, 0.0)
        self._lay(user, path, walked, _FASTEST)
        return user

    def _add(self, name: str, length: float, width: float) -> int:
        user = self._interlocking.add(name, Abilities(length, width, _QUICK, _QUICK, _QUICK, 0.0, walks=True))
        self._journeys.make_room()
        return user

    def _lay(self, user: int, path: Path, position: float, pace: float) -> None:
        self._interlocking.set_path(user, path, position)
        self._interlocking.state.users["stride"][user] = pace * self._interlocking.clock.dt
        self._interlocking.boxes(user)["limit"] = _DAWDLE * pace
        self._planner.forget(user)
        self._planner.plans["weight"][user] = _WEIGHT


def _off_line(piece: Piece, person: PersonState) -> float:
    x, y, _ = piece.line.at(piece.walked(person.position))[0]
    return float((x - person.place[0]) ** 2 + (y - person.place[1]) ** 2)


def _aside(piece: Piece, person: PersonState) -> float:
    """Return how far someone is beside their lane."""
    return max(sqrt(_off_line(piece, person)) - piece.lane.width / 2 - MARGIN, 0.0)
