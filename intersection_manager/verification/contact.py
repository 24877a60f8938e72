"""The least distance between two moving rectangles.

Between two records a body's centre follows the cubic curve that leaves and arrives along its headings,
it turns at an even rate along that curve, and its speed changes at an even rate.

A row of `bodies` holds the columns named below; SURGE is the change of speed since the row before, over
the sum of both speeds, and CAB is the row of its vehicle's first part. A pose is the centre's x and y, the heading's
cosine and sine, half the length and half the width.
"""

from math import atan2, cos, hypot, inf, pi, sin

import numpy as np

from intersection_manager.compiled import Floats, Ints, inner, threaded

X, Y, Z, HEADING, SURGE, LENGTH, WIDTH, WATCHED, PERSON, CAB = range(10)
TOLERANCE = 0.001  # m of overlap that is not yet a collision
PRECISION = 0.005  # m within which gaps and depths are found
CLEARANCE = 4.0  # m of height between bodies that pass over each other
_ON_LINE, _ALIGNED = 2.5, 0.2  # m and radians by which a body may be off a bridge's lane, in a bend or a lane change
RANGE = 5.0  # m beyond which gaps are not measured

Pose = tuple[float, float, float, float, float, float]


@inner
def _wrap(angle: float) -> float:
    return (angle + pi) % (2 * pi) - pi


@inner
def pose(bodies: Floats, old: int, new: int, share: float) -> Pose:
    """Return the pose at `share` of the time from row `old` to row `new`."""
    u = share + bodies[new, SURGE] * share * (share - 1)
    dx, dy = bodies[new, X] - bodies[old, X], bodies[new, Y] - bodies[old, Y]
    turn, side = _wrap(bodies[new, HEADING] - bodies[old, HEADING]), 0.0
    if turn != 0:
        slip = _wrap(bodies[old, HEADING] - atan2(dy, dx))
        leaving, arriving = (max(-abs(turn), min(slip, abs(turn))), max(-abs(turn), min(slip + turn, abs(turn))))
        side = u * (1 - u) * ((1 - u) * leaving - u * arriving)
    heading = bodies[old, HEADING] + u * turn
    x, y = bodies[old, X] + u * dx - side * dy, bodies[old, Y] + u * dy + side * dx
    return x, y, cos(heading), sin(heading), bodies[new, LENGTH] / 2, bodies[new, WIDTH] / 2


@inner
def _curvature(bodies: Floats, old: int, new: int) -> float:
    """Bound the second derivative of any corner's place, by the share of time."""
    distance = hypot(bodies[new, X] - bodies[old, X], bodies[new, Y] - bodies[old, Y])
    turn, surge = abs(_wrap(bodies[new, HEADING] - bodies[old, HEADING])), abs(bodies[new, SURGE])
    radius = hypot(bodies[new, LENGTH], bodies[new, WIDTH]) / 2
    bound: float = 2 * surge * (distance + (distance + radius) * turn) + (1 + surge) ** 2 * turn * (
        6 * distance + radius * turn
    )
    return bound


@inner
def _gap_along(a: Pose, b: Pose, nx: float, ny: float) -> float:
    gap = nx * (b[0] - a[0]) + ny * (b[1] - a[1])
    for body in (a, b):
        gap -= body[4] * abs(nx * body[2] + ny * body[3]) + body[5] * abs(ny * body[2] - nx * body[3])
    return gap


@inner
def separation(a: Pose, b: Pose) -> tuple[float, float, float]:
    """Return the distance, or minus the depth of overlap, and the direction from a to b that shows it."""
    best, best_x, best_y = -inf, 0.0, 0.0
    for body in (a, b):
        for nx, ny in ((body[2], body[3]), (-body[3], body[2])):
            sign = 1.0 if nx * (b[0] - a[0]) + ny * (b[1] - a[1]) >= 0 else -1.0
            gap = _gap_along(a, b, sign * nx, sign * ny)
            if gap > best:
                best, best_x, best_y = gap, sign * nx, sign * ny
    if best > 0:  # the closest points may be two corners
        for corner in range(4):
            ax, ay = _corner(a, corner)
            for other in range(4):
                bx, by = _corner(b, other)
                span = hypot(bx - ax, by - ay)
                gap = _gap_along(a, b, (bx - ax) / span, (by - ay) / span)
                if gap > best:
                    best, best_x, best_y = gap, (bx - ax) / span, (by - ay) / span
    return best, best_x, best_y


@inner
def _corner(body: Pose, index: int) -> tuple[float, float]:
    along, across = body[4] * (index // 2 * 2 - 1), body[5] * (index % 2 * 2 - 1)
    return body[0] + along * body[2] - across * body[3], body[1] + along * body[3] + across * body[2]


@inner
def _closest(bodies: Floats, a0: int, a1: int, b0: int, b1: int, limit: float, stack: Floats) -> tuple[float, float]:
    """Return the least separation and its share of time, or `limit` if nothing is clearly below that.

    Along a fixed direction the gap is concave while corners move in straight lines, so the gaps at both
    ends of an interval, less the most that corners can bend away, bound the separation within it.
    """
    bend = (_curvature(bodies, a0, a1) + _curvature(bodies, b0, b1)) / 8
    best, when, size = limit, 1.0, 1
    stack[0, 0], stack[0, 1] = 0.0, 1.0
    while size:
        size -= 1
        start, end = stack[size, 0], stack[size, 1]
        middle = (start + end) / 2
        gap, nx, ny = separation(pose(bodies, a0, a1, middle), pose(bodies, b0, b1, middle))
        if gap < best:
            best, when = gap, middle
        least = inf
        for share in (start, end):
            least = min(least, _gap_along(pose(bodies, a0, a1, share), pose(bodies, b0, b1, share), nx, ny))
        enough = best - PRECISION if best < -TOLERANCE else max(best - PRECISION, -TOLERANCE)
        if least - bend * (end - start) ** 2 < enough and end - start > 1e-5:
            stack[size, 0], stack[size, 1], stack[size + 1, 0], stack[size + 1, 1] = (middle, end, start, middle)
            size += 2
    return best, when


@inner
def _on_road(bodies: Floats, row: int, x: float, y: float, heading: float) -> bool:
    """Say whether a vehicle is near a point, and drives through it along `heading`."""
    dx, dy = bodies[row, X] - x, bodies[row, Y] - y
    along, across = dx * cos(heading) + dy * sin(heading), dy * cos(heading) - dx * sin(heading)
    near = abs(along) < bodies[row, LENGTH] / 2 + 2 * RANGE and abs(across) < _ON_LINE
    return bool(near and abs(_wrap(bodies[row, HEADING] - heading)) < _ALIGNED and not bodies[row, PERSON])


@threaded
def encounters(
    bodies: Floats, previous: Ints, frames: Ints, rows: Ints, lows: Floats, reach: Floats, least: float, bridges: Floats
) -> list[tuple[int, int, float, float, bool]]:
    """Return each overlap, and each watched gap below all before it, as rows, separation and share of time.

    `previous` is each row's row one frame earlier, or itself. `reach` is the radius around a body's centre
    that holds its whole step. `rows` is sorted by `frames`, then by `lows`: where that circle begins along
    some axis. The last value says that the two pass at one of `bridges`: a place, and the headings of both roads.
    """
    found = [(0, 0, 0.0, 0.0, False)][:0]
    stack = np.empty((64, 2))
    for index in range(len(rows)):
        a = rows[index]
        for later in range(index + 1, len(rows)):
            b = rows[later]
            if frames[b] != frames[a] or lows[b] > lows[a] + 2 * reach[a] + max(least, 0.0):
                break
            limit = max(least, 0.0) if bodies[a, WATCHED] or bodies[b, WATCHED] else 0.0
            dx, dy = bodies[b, X] - bodies[a, X], bodies[b, Y] - bodies[a, Y]
            if (
                dx * dx + dy * dy > (reach[a] + reach[b] + limit) ** 2
                or abs(bodies[a, Z] - bodies[b, Z]) > CLEARANCE
                or (bodies[a, PERSON] and bodies[b, PERSON])
                or bodies[a, CAB] == bodies[b, CAB]
            ):
                continue
            swept = previous[a] != a and previous[b] != b
            a0, b0 = (previous[a], previous[b]) if swept else (a, b)
            gap, share = _closest(bodies, a0, a, b0, b, limit, stack)
            if gap < -TOLERANCE or 0 < limit > gap:
                apart = False
                for x, y, one, other in bridges:
                    apart |= _on_road(bodies, a, x, y, one) and _on_road(bodies, b, x, y, other)
                found.append((a, b, gap, share if swept else 1.0, apart))
                least = min(least, gap) if limit > 0 and not apart else least
    return found
