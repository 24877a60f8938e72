"""One vehicle's motion, step by step. `euler` selects the update that moves at the step's final speed."""

from math import inf, sqrt

from intersection_manager.compiled import inner

ROUNDING = 0.002  # m kept in hand, so that the simulator's own rounding never clips a planned speed


@inner
def advance(speed: float, next_speed: float, dt: float, euler: bool) -> float:
    """Return the distance covered in one step."""
    return dt * (next_speed if euler else (speed + next_speed) / 2)


@inner
def braked(speed: float, decel: float, steps: int, dt: float, euler: bool) -> float:
    """Return the distance covered in `steps` steps of full braking. The last of it takes a whole step."""
    whole = int(speed / (decel * dt))
    t = min(steps, whole) * dt
    if euler:
        return speed * t - decel * t * (t + dt) / 2
    return speed * t - decel * t * t / 2 + ((speed - decel * t) * dt / 2 if steps > whole else 0.0)


@inner
def least_braked(speed: float, decel: float, steps: int, dt: float, euler: bool) -> float:
    """Return the least distance that any driver can cover in `steps` steps, stopping within one included."""
    if euler:
        return braked(speed, decel, steps, dt, euler)
    t = min(steps * dt, speed / decel)
    return speed * t - decel * t * t / 2


@inner
def approach_speed(room: float, speed: float, final: float, decel: float, dt: float, euler: bool) -> float:
    """Return the highest next speed from which braking at `decel` reaches `final` within `room`."""
    half = decel * dt / 2
    square = half * half + final * final + 2 * decel * (room - (final * dt / 2 if euler else speed * dt / 2))
    return max(final, sqrt(max(square, 0.0)) - half)


@inner
def safe_following(room: float, speed: float, decel: float, headway: float, dt: float, euler: bool) -> float:
    """Return the next speed of a driver who could react after `headway` and still stop within `room`.

    This is the safe speed of Gipps and Krauss, in the form that SUMO's default model takes for each update.
    It is negative where the driver would stop within the step.
    """
    room, tau = room - ROUNDING, max(headway, dt)
    if euler:
        reaction = decel * (tau - dt / 2)
        return sqrt(reaction * reaction + 2 * decel * max(room, 0.0)) - reaction if room > 0 else 0.0
    if speed * tau >= 2 * room:
        return speed - speed * speed / (2 * room) * dt if room > 0 else (-inf if speed > 0 else 0.0)
    half = decel * tau / 2
    later = sqrt(half * half + decel * (2 * room - tau * speed)) - half
    return speed + (later - speed) / tau * dt


@inner
def stopping_speed(room: float, speed: float, decel: float, dt: float, euler: bool) -> float:
    """Return the highest next speed from which full braking ends within `room`. It is the inverse of `braked`."""
    room = max(room if euler else room - speed * dt / 2, 0.0)
    if room == inf:
        return inf
    steps = int((sqrt(1 + 8 * room / (decel * dt * dt)) - 1) / 2)
    return room / (dt * (steps + 1)) + decel * dt * steps / 2
