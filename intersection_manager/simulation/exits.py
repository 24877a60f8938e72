"""Nobody enters a junction without room to leave it."""

from collections.abc import Iterable
from math import inf

from intersection_manager.control.schedule import Schedule
from intersection_manager.roads.network import Lane
from intersection_manager.roads.regions import Region
from intersection_manager.safety.vehicles import MAX_ZONES
from intersection_manager.simulation.traffic import Car, Traffic
from intersection_manager.simulation.traversals import Traversal

_MOVING = 3.0  # s for which a vehicle on the exit is expected to keep its speed
_FLOWING = 4.0  # m/s from which a vehicle that does not brake is no sign of a queue
_PATIENCE = 40.0  # s before its due time from which room is saved up for a vehicle, so that long ones get out too


def mark_blocked(
    traffic: Traffic, schedule: Schedule, members: Iterable[tuple[Car, Traversal]], ahead: int
) -> dict[Car, Car]:
    """Hold back those who would find their exit full, and return for each the vehicle at the end of that queue.

    Room goes first to those who can no longer stop, or will not be able to `ahead` steps from now, and then
    to those who are nearest, since the others may be queued behind them.
    """
    cars = schedule.cars
    claims: dict[Lane, list[tuple[float, Car, Traversal]]] = {}
    for car, traversal in members:
        if traversal.vehicle.zones and traversal.position <= traversal.exit and not cars["blocked"][traversal.slot]:
            entry = next((zone.entry for zone in traversal.vehicle.zones if zone.entry >= traversal.position), -inf)
            committed = traversal.position + car.speed**2 / (2 * car.build.max_decel) > entry
            claims.setdefault(traversal.exit_lanes[0], []).append((-inf if committed else entry, car, traversal))
    waiting: dict[Car, Car] = {}
    for claimants in claims.values():
        room, last = _room(traffic, claimants[0][2].exit_lanes)
        if room > sum(car.size for _, car, _ in claimants):
            continue
        rank = {slot: place for place, slot in enumerate(schedule.order.tolist())}
        patient = cars["due"] > traffic.time + _PATIENCE
        claimants.sort(
            key=lambda each: (each[0] > -inf, _zones_left(each[2]), patient[each[2].slot], rank[each[2].slot])
        )
        for entry, car, traversal in claimants:
            position, speed = schedule.planned(traversal.slot, ahead)
            if entry > -inf and room < car.size and last and not traversal.waived:
                cars["blocked"][traversal.slot], waiting[car] = True, last
            if position + speed**2 / (2 * car.build.max_decel) > entry or not patient[traversal.slot]:
                room, last = room - car.size, last or car
    return waiting


def close_up(traffic: Traffic, lane: Lane, schedules: dict[Region, Schedule]) -> None:
    """Make those on a full exit wait at their next stop line, since a run-up takes room that others need."""
    for name in traffic.sumo.lane.getLastStepVehicleIDs(lane.id):
        for traversal in traffic.by_id[name].traversals if name in traffic.by_id else ():
            for index, zone in enumerate(traversal.vehicle.zones[:MAX_ZONES]):
                if zone.entry > traversal.position:
                    zones = schedules[traversal.region].cars["zones"]
                    zones[traversal.slot, index, 0] = max(zone.hold, zone.entry - 2.0)
                    break


def _zones_left(traversal: Traversal) -> int:
    return sum(zone.entry >= traversal.position for zone in traversal.vehicle.zones)


def _room(traffic: Traffic, lanes: list[Lane]) -> tuple[float, Car | None]:
    """Return how much of `lanes` will be free once those on them have moved up, and the last of these."""
    vehicle, room, used, origin, last = traffic.sumo.vehicle, inf, 0.0, 0.0, None
    length = inf if lanes[-1].edge.end.plain else sum(lane.length for lane in lanes)
    # A short exit that flows is no limit: many more vehicles are on their way through a junction than it holds.
    for lane in lanes:
        for name in traffic.sumo.lane.getLastStepVehicleIDs(lane.id):
            car = traffic.by_id.get(name)
            if car is None:
                continue
            stop = origin + vehicle.getLanePosition(name) + car.speed**2 / (2 * car.build.max_decel)
            if stop > length or origin + used > 200:
                break
            used, last = used + car.size, last or car
            if car.speed < _FLOWING or car.speed < car.old_speed - 0.5 * car.build.max_decel * traffic.dt:
                room = min(room, min(stop + _MOVING * car.speed, length) - used)
        origin += lane.length
    return room, last
