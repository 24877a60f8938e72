"""A vehicle that a script has put beside the road, or across a lane, is an obstacle that goes straight on."""

from intersection_manager.dispatch.journeys import Journeys
from intersection_manager.interlocking.cover import Shape
from intersection_manager.interlocking.paths import Paths
from intersection_manager.interlocking.tower import Abilities, Interlocking
from intersection_manager.seam import Observation, Stray
from intersection_manager.timetable.planner import Planner

_GOES_ON = 5.0  # s for which it is expected to
_BEYOND = 2.0  # m of path behind that, so that it is taken to stand there and not to leave
_QUICK = 50.0  # m/s², since a script can stop it at once


class Strays:
    def __init__(self, interlocking: Interlocking, paths: Paths, planner: Planner, journeys: Journeys) -> None:
        self._interlocking = interlocking
        self._paths = paths
        self._planner = planner
        self._journeys = journeys
        self._users: dict[str, int] = {}

    def follow(self, now: Observation) -> None:
        for name in self._users.keys() - {each.id for each in now.strays}:
            self._interlocking.remove(self._users.pop(name))
        for stray in now.strays:
            self._take_in(stray)

    def _take_in(self, stray: Stray) -> None:
        body = stray.footprint
        if stray.id not in self._users:
            abilities = Abilities(body.length, body.width, _QUICK, _QUICK, _QUICK, 0.0)
            self._users[stray.id] = self._interlocking.add(stray.id, abilities)
            self._journeys.make_room()
        user = self._users[stray.id]
        way = stray.speed * _GOES_ON
        path = self._paths.straight(Shape.of(body, 0.0)._replace(trailers=0), stray.place, stray.angle, way + _BEYOND)
        self._interlocking.set_path(user, path, 0.0)
        self._interlocking.boxes(user)["limit"] = stray.speed
        self._interlocking.state.users["speed"][user] = stray.speed
        self._interlocking.state.users["stop"][user] = way
        self._planner.forget(user)
        origin = self._paths.origin
        self._journeys.poses[user] = stray.place[0] - origin[0], stray.place[1] - origin[1], stray.angle
        self._interlocking.take_in(user, "script", beyond=way)
