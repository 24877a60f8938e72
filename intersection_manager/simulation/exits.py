"""Nobody enters a junction without room to leave it."""

from collections.abc import Iterable
from math import inf

from intersection_manager.control.fleet import Fleet
from intersection_manager.control.vehicles import MAX_GATES
from intersection_manager.simulation.network import Lane
from intersection_manager.simulation.passages import Passage
from intersection_manager.simulation.regions import Region
from intersection_manager.simulation.traffic import Car, Traffic

_MOVING = 3.0  # s for which a vehicle on the exit is expected to keep its speed
_FLOWING = 4.0  # m/s from which a vehicle that does not brake is no sign of a queue
_PATIENCE = 40.0  # s before its due time from which room is saved up for a vehicle, so that long ones get out too


def mark_blocked(traffic: Traffic, fleet: Fleet, members: Iterable[tuple[Car, Passage]], ahead: int) -> dict[Car, Car]:
    """Hold back those who would find their exit full, and return for each the vehicle at the end of that queue.

    Room goes first to those who can no longer stop, or will not be able to `ahead` steps from now, and then
    to those who are nearest, since the others may be queued behind them.
    """
    cars = fleet.cars
    claims: dict[Lane, list[tuple[float, Car, Passage]]] = {}
    for car, passage in members:
        if passage.vehicle.gates and passage.position <= passage.exit and not cars["blocked"][passage.slot]:
            entry = next((gate.entry for gate in passage.vehicle.gates if gate.entry >= passage.position), -inf)
            committed = passage.position + car.speed**2 / (2 * car.build.max_decel) > entry
            claims.setdefault(passage.exit_lanes[0], []).append((-inf if committed else entry, car, passage))
    waiting: dict[Car, Car] = {}
    for claimants in claims.values():
        room, last = _room(traffic, claimants[0][2].exit_lanes)
        if room > sum(car.size for _, car, _ in claimants):
            continue
        rank = {slot: place for place, slot in enumerate(fleet.order.tolist())}
        patient = cars["due"] > traffic.time + _PATIENCE
        claimants.sort(
            key=lambda each: (each[0] > -inf, _gates_left(each[2]), patient[each[2].slot], rank[each[2].slot])
        )
        for entry, car, passage in claimants:
            position, speed = fleet.planned(passage.slot, ahead)
            if entry > -inf and room < car.size and last and not passage.waived:
                cars["blocked"][passage.slot], waiting[car] = True, last
            if position + speed**2 / (2 * car.build.max_decel) > entry or not patient[passage.slot]:
                room, last = room - car.size, last or car
    return waiting


def close_up(traffic: Traffic, lane: Lane, fleets: dict[Region, Fleet]) -> None:
    """Make those on a full exit wait at their next stop line, since a run-up takes room that others need."""
    for name in traffic.sumo.lane.getLastStepVehicleIDs(lane.id):
        for passage in traffic.by_id[name].passages if name in traffic.by_id else ():
            for index, gate in enumerate(passage.vehicle.gates[:MAX_GATES]):
                if gate.entry > passage.position:
                    gates = fleets[passage.region].cars["gates"]
                    gates[passage.slot, index, 0] = max(gate.hold, gate.entry - 2.0)
                    break


def _gates_left(passage: Passage) -> int:
    return sum(gate.entry >= passage.position for gate in passage.vehicle.gates)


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
