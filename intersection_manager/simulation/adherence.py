"""Keeps a vehicle on its traversal, and notices when the traversal no longer holds."""

from math import inf

from intersection_manager.simulation.admission import Admission
from intersection_manager.simulation.commands import Commands
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal

_NEW_WINDOW = 25.0  # m, beyond the braking distance


class Adherence:
    """`making_room` holds the next speed of each vehicle that brakes for a lane change that cannot wait long."""

    def __init__(self, traffic: Traffic, admission: Admission, commands: Commands) -> None:
        self._traffic, self._admission, self._commands = traffic, admission, commands
        self.making_room: dict[Car, float] = {}

    def holds(self, car: Car, traversal: Traversal, lane_position: float, *, thorough: bool) -> bool:
        """Update the traversal's position, and return False if it is over or must be planned again.

        The route and the stops are looked at only if `thorough`, or on a new lane.
        """
        origin, moved = traversal.origins.get(car.lane), car.lane is not car.old_lane
        traversal.position = inf if origin is None else origin + lane_position
        if traversal.position >= traversal.vehicle.path.end:
            return False
        if (thorough or moved) and not (
            self._on_route(car, traversal) and self._traffic.next_stop(car) == traversal.stop
        ):
            return False
        return (not traversal.changes or self._change_lane(car, traversal)) and (
            not moved or self._forks_agree(car, traversal)
        )

    def _on_route(self, car: Car, traversal: Traversal) -> bool:
        name = self._traffic.sumo.vehicle.getRouteID(car.id)
        if name == traversal.route:
            return True
        traversal.route = name
        planned, route = traversal.edges, self._traffic.route_ahead(car)
        if route[0] in planned:
            planned = planned[planned.index(route[0]) :]
        elif planned[0] in route:
            route = route[route.index(planned[0]) :]
        return route[: len(planned)] == planned and (bool(traversal.vehicle.zones) or len(route) == len(planned))

    def _forks_agree(self, car: Car, traversal: Traversal) -> bool:
        """Say whether SUMO will take the planned link wherever a lane has several to the same edge."""
        doubtful = [
            link
            for _, lane, link in traversal.steps
            if link
            and traversal.position < traversal.origins[lane] + lane.length < traversal.exit + car.build.footprint.length
            and sum(other.target.edge is link.target.edge for other in lane.links) > 1
        ]
        forks = self._admission.forks(car) if doubtful else {}
        return all(forks.get(link.source.id, link.target.id) == link.target.id for link in doubtful)

    def _change_lane(self, car: Car, traversal: Traversal) -> bool:
        """Ask for the next lane change once its window opens. Return False if the window was missed."""
        change, dt = traversal.changes[0], self._traffic.dt
        stage = traversal.steps[change.step]
        if traversal.position < change.start:
            return car.lane is stage.entered or car.lane not in stage.lanes
        if car.lane is stage.left or car.lane not in stage.lanes:
            del traversal.changes[0]
            return True
        last = change.end >= traversal.origins[stage.left] + stage.left.length - 1e-6
        if not last and traversal.position + (car.speed + car.build.max_accel * dt) * dt > change.end:
            return False
        right = stage.left.index < car.lane.index
        # A change may wait for a better gap, but misses its window only where there is road for another.
        steps = abs(stage.left.index - car.lane.index) + 1
        left = traversal.origins[stage.left] + stage.left.length - traversal.position
        spare = left > car.speed**2 / (2 * car.build.max_decel) + _NEW_WINDOW
        may_wait = (
            last or spare or traversal.position + steps * (car.speed + car.build.max_accel * dt) * dt < change.end
        )
        if self._stranger_beside(car, traversal, right):
            return True
        cut_off = self._cut_off(car, right)
        if cut_off and not (last or spare):
            self.making_room[cut_off] = cut_off.speed - cut_off.build.max_decel * dt
        if not (cut_off and may_wait):
            self._commands.change_lane(car, stage.left)
        return True

    def _stranger_beside(self, car: Car, traversal: Traversal, right: bool) -> bool:
        """Say whether a vehicle outside the region's order is too close on the next lane, as SUMO judges it."""
        vehicle, cars = self._traffic.sumo.vehicle, self._traffic.by_id
        blockers = [name for side in (0b100, 0b110) for name, _ in vehicle.getNeighbors(car.id, side | right)]
        return any(
            all(other.region is not traversal.region for other in cars[name].traversals)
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
