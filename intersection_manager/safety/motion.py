"""How fast a vehicle may drive with nobody in its way."""

from intersection_manager.compiled import inner
from intersection_manager.kinematics import ROUNDING, approach_speed
from intersection_manager.safety.vehicles import Record


@inner
def free_speed(car: Record, position: float, speed: float, dt: float, euler: bool) -> float:
    """Return the highest next speed within the vehicle's own limits and the road's."""
    best: float = min(speed + car.accel * dt, car.top)
    reach = position + best * (2 * dt + best / (2 * car.decel))
    if car.barrier <= reach:
        best = min(best, approach_speed(car.barrier - position, speed, 0.0, car.decel, dt, euler))
    for k in range(car.limit_count):
        start, until, limit = car.limits[k, 0], car.limits[k, 1], car.limits[k, 2]
        if start > reach:
            break
        if position < until and limit < best:
            best = min(best, approach_speed(start - position - ROUNDING, speed, limit, car.decel, dt, euler))
    return best
