"""Keeps a vehicle on its passage, and notices when the passage no longer holds."""

from math import inf

from intersection_manager.simulation.admission import Admission
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.traffic import Car, Traffic

_NEW_WINDOW = 25.0  # m, beyond the braking distance


class Adherence:
    """`making_room` holds the next speed of each vehicle that brakes for a lane change that cannot wait long."""

    def __init__(self, traffic: Traffic, admission: Admission, commands: Commands) -> None:
        self._traffic, self._admission, self._commands = traffic, admission, commands
        self.making_room: dict[Car, float] = {}

    def holds(self, car: Car, passage: Passage, lane_position: float, *, thorough: bool) -> bool:
        """Update the passage's position, and return False if it is over or must be planned again.

        The route and the stops are looked at only if `thorough`, or on a new lane.
        """
        origin, moved = passage.origins.get(car.lane), car.lane is not car.old_lane
        passage.position = inf if origin is None else origin + lane_position
        if passage.position >= passage.vehicle.course.end:
            return False
        if (thorough or moved) and not (self._on_route(car, passage) and self._traffic.next_stop(car) == passage.stop):
            return False
        return (not passage.changes or self._change_lane(car, passage)) and (
            not moved or self._forks_agree(car, passage)
        )

    def _on_route(self, car: Car, passage: Passage) -> bool:
        name = self._traffic.sumo.vehicle.getRouteID(car.id)
        if name == passage.route:
            return True
        passage.route = name
        planned, route = passage.edges, self._traffic.route_ahead(car)
        if route[0] in planned:
            planned = planned[planned.index(route[0]) :]
        elif planned[0] in route:
            route = route[route.index(planned[0]) :]
        return route[: len(planned)] == planned and (bool(passage.vehicle.gates) or len(route) == len(planned))

    def _forks_agree(self, car: Car, passage: Passage) -> bool:
        """Say whether SUMO will take the planned link wherever a lane has several to the same edge."""
        doubtful = [
            link
            for _, lane, link in passage.stages
            if link
            and passage.position < passage.origins[lane] + lane.length < passage.exit + car.build.footprint.length
            and sum(other.target.edge is link.target.edge for other in lane.links) > 1
        ]
        forks = self._admission.forks(car) if doubtful else {}
        return all(forks.get(link.source.id, link.target.id) == link.target.id for link in doubtful)

    def _change_lane(self, car: Car, passage: Passage) -> bool:
        """Ask for the next lane change once its window opens. Return False if the window was missed."""
        change, dt = passage.changes[0], self._traffic.dt
        stage = passage.stages[change.stage]
        if passage.position < change.start:
            return car.lane is stage.entered or car.lane not in stage.lanes
        if car.lane is stage.left or car.lane not in stage.lanes:
            del passage.changes[0]
            return True
        last = change.end >= passage.origins[stage.left] + stage.left.length - 1e-6
        if not last and passage.position + (car.speed + car.build.max_accel * dt) * dt > change.end:
            return False
        right = stage.left.index < car.lane.index
        # A change may wait for a better gap, but misses its window only where there is road for another.
        steps = abs(stage.left.index - car.lane.index) + 1
        left = passage.origins[stage.left] + stage.left.length - passage.position
        spare = left > car.speed**2 / (2 * car.build.max_decel) + _NEW_WINDOW
        may_wait = last or spare or passage.position + steps * (car.speed + car.build.max_accel * dt) * dt < change.end
        if self._stranger_beside(car, passage, right):
            return True
        cut_off = self._cut_off(car, right)
        if cut_off and not (last or spare):
            self.making_room[cut_off] = cut_off.speed - cut_off.build.max_decel * dt
        if not (cut_off and may_wait):
            self._commands.change_lane(car, stage.left)
        return True

    def _stranger_beside(self, car: Car, passage: Passage, right: bool) -> bool:
        """Say whether a vehicle outside the region's order is too close on the next lane, as SUMO judges it."""
        vehicle, cars = self._traffic.sumo.vehicle, self._traffic.by_id
        blockers = [name for side in (0b100, 0b110) for name, _ in vehicle.getNeighbors(car.id, side | right)]
        return any(
            all(other.region is not passage.region for other in cars[name].passages)
            for name in blockers
            if name in cars
        )

    def _cut_off(self, car: Car, right: bool) -> Car | None:
        """Return whose own car-following model would ask for more than their `decel` after a change now."""
        vehicle, cars = self._traffic.sumo.vehicle, self._traffic.by_id
        for ahead in (False, True):
            for name, gap in vehicle.getNeighbors(car.id, 0b10 * ahead | right):
                if name in cars:
                    leader, follower = (cars[name], car) if ahead else (car, cars[name])
                    least = follower.speed - follower.build.max_decel * self._traffic.dt
                    # SUMO would take a negative gap on one lane for a collision.
                    if gap < 0 and (follower.speed > 0.1 or (ahead and leader.lane.edge is car.lane.edge)):
                        return follower
                    then = gap - max(follower.speed - leader.speed, 0.0) * self._traffic.dt  # once it has changed
                    if least > 0 and self._traffic.follow_speed(follower, follower.speed, (leader.id, then)) < least:
                        return follower
        return None
