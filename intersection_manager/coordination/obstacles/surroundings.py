"""Shows each schedule the obstacles around it, and stops the people whom its vehicles could not stop for."""

from collections import defaultdict
from collections.abc import Collection
from math import hypot, inf

from intersection_manager.control.schedule import Schedule
from intersection_manager.coordination.obstacles.crossings import Crossings
from intersection_manager.coordination.obstacles.sidewalks import Sidewalks
from intersection_manager.coordination.obstacles.standoffs import Standoffs
from intersection_manager.coordination.supervision import Wishes, body
from intersection_manager.coordination.traffic import Traffic
from intersection_manager.coordination.traversals import Traversal
from intersection_manager.roads.network import Edge, Lane, lanes_inside, path_of
from intersection_manager.roads.regions import Region
from intersection_manager.safety import obstacles
from intersection_manager.safety.obstacles import CROSSING, EXPECTED, INSISTING, PASSING, WAITING, Obstacle
from intersection_manager.seam import PersonState, Place, Spot

_SLOW = 2.0  # m/s below which a vehicle is an obstacle; car-following and priorities cover the faster ones
_LEAP = 0.8  # m that SUMO may move someone sideways at once, where a path bends or two lanes meet
_SEAM = 0.5  # m from the end of a lane within which that may happen
_PACE, _REACTION = 1.1, 0.1  # m/s that anyone may walk at, and s at most that a stop takes beyond one step
_PATIENCE = 10.0  # s that someone is stopped for vehicles before the next ones wait
_NOTICE = 12.0  # s that a long vehicle which has not yet committed needs to turn a corner before someone sets out


class Surroundings:
    def __init__(self, traffic: Traffic, max_wait: float) -> None:
        self._traffic, self._max_wait, self._sidewalks = traffic, max_wait, Sidewalks(traffic)
        self.crossings, self.standoffs = Crossings(traffic, max_wait), Standoffs(self._clear, max_wait)
        self._stopped: dict[tuple[str, Lane], float] = {}  # how long someone has been stopped on their present lane
        self._places, self._wary = dict[Spot, Place](), False
        self._ground = defaultdict[Edge, list[tuple[Region, float, float]]](list)
        for region in traffic.schedules:
            ends = {end: None for edge in region.ground for end in (edge.start, edge.end)}
            for edge, span in ({lane.edge: (0.0, inf) for lane in lanes_inside(list(ends))} | region.ground).items():
                self._ground[edge].append((region, *span))

    def heed(self, wishes: Wishes, held: Collection[str]) -> None:
        """Make vehicles wait for what is in their way, and people for vehicles. `held` stood in the last step."""
        traffic, now, others = self._traffic, self._traffic.now, self._others()
        wary, self._wary = self._wary, bool(others or now.people)
        if not (wary or self._wary):
            return
        self.crossings.update(held)
        people, stand, in_the_way = self._people(), list[str](), list[PersonState]()
        for schedule in traffic.schedules.values():
            group = people.get(schedule, {})
            found = schedule.heed([*group.values(), *others.get(schedule, ())], now.time + self._max_wait / 2)
            for name, (must_stand, due) in zip(group, found, strict=False):
                stand += [name] * must_stand
                if due < inf:
                    in_the_way.append(now.people[name])
                    self.crossings.hurry(name, due)
        before = self._stopped
        self._stopped = {k: time for k, time in before.items() if k[0] in now.people and now.people[k[0]].lane is k[1]}
        for key in ((name, now.people[name].lane) for name in stand):
            self._stopped[key] = before.get(key, 0.0) + traffic.dt
        wishes.held += stand + self.standoffs.settle(now, in_the_way, stand, wishes.steps_back)

    def hold_at_kerbs(self, wishes: Wishes) -> None:
        """Stop those whose turn to cross has not come. Call it after planning."""
        wishes.held += self.crossings.waiting(self._sidewalks.exposed)

    def meets(self, way: Traversal) -> float:
        """Return where a vehicle that is about to join could first meet someone."""
        schedule = self._traffic.schedules[way.region]
        group = self._people().get(schedule)
        return schedule.sweeps.reached(way.vehicle, way.position, inf, list(group.values())) if group else inf

    def _people(self) -> dict[Schedule, dict[str, Obstacle]]:
        dt, groups = self._traffic.dt, defaultdict[Schedule, dict[str, Obstacle]](dict)
        for name, walker in self._traffic.now.people.items():
            lane, turn = walker.lane, self.crossings.turns.get(name)
            if not (schedules := self._sidewalks.near(lane, walker.position)):
                continue
            end = min(walker.position, lane.length - walker.position)
            bends = lane.edge.function == "walkingarea" or end < _SEAM + 2 * dt
            reach = max(walker.top_speed, _PACE) * (dt + min(dt, _REACTION)) + _LEAP * bends
            state = PASSING if turn is None else CROSSING if turn.on_it(walker) else PASSING if turn.going else WAITING
            insists = lane.edge.function == "crossing" or self._stopped.get((name, lane), 0) > _PATIENCE
            state = INSISTING if state == PASSING and insists else state
            for schedule in schedules:
                rest = reach, turn.slot if turn and turn.schedule is schedule else -1, state, 0.0
                size = walker.length, walker.width
                groups[schedule][name] = obstacles.person(walker.place, walker.angle, *size, *rest)
        return groups

    def _others(self) -> dict[Schedule, list[Obstacle]]:
        """Return the people about to set out, and the slow vehicles that are stalled or in no order."""
        traffic, now, found = self._traffic, self._traffic.now, defaultdict(list)
        due = now.sensors.newcomers(_NOTICE) if self._sidewalks.exist else ()
        self._places = {k: self._places.get(k) or tuple(path_of([(k.lane, 0.0)]).at(k.position)[0]) for _, k in due}
        for time, spot in due:
            for schedule in self._sidewalks.near(*spot):
                rest = 0.0, -1, EXPECTED, time - now.time
                found[schedule].append(obstacles.person(self._places[spot], 0.0, 0.0, spot.lane.width, *rest))
        for track in [track for track in traffic.tracks.values() if track.state.speed < _SLOW]:
            state, ahead = track.state, (track.state.speed + track.state.type.max_accel * traffic.dt) * traffic.dt
            for way in track.traversals:
                if (schedule := traffic.schedules[way.region]).cars["stalled"][way.slot]:
                    found[schedule].append(body(state, ahead, way.slot))
            for region, start, end in () if track.traversals else self._ground.get(state.lane.edge, ()):
                if start <= state.position <= end + state.type.footprint.length:
                    found[traffic.schedules[region]].append(body(state, ahead))
        return found

    def _clear(self, walker: PersonState, spot: Spot, place: Place) -> bool:
        """Say whether `spot` is clear of all that is ahead of the vehicles that move, or wait for people."""
        person = obstacles.person(place, 0.0, 0.0, 2 * hypot(walker.length, walker.width), 0.0, -1, PASSING, 0.0)
        for schedule in self._sidewalks.near(*spot):
            for car, vehicle in ((schedule.cars[slot], each) for slot, each in schedule.vehicles.items()):
                until = inf if car["speed"] > 0 or car["caution"] < inf else car["position"] + 1
                if not vehicle.walks and schedule.sweeps.reached(vehicle, car["position"], until, [person]) < inf:
                    return False
        return True
