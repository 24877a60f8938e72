"""People on corners and sidewalks, whom the manager can stop on the spot but cannot order.

A vehicle always keeps able to stop short of someone in its way, and waits before the junction until nobody is.
Whoever comes close to ground that a vehicle is about to cover is stopped until it has passed.
"""

from math import cos, inf, sin, sqrt

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.safety.conflicts import CELL, NONE, STOP_LINE, bound
from intersection_manager.safety.vehicles import Records

# The columns that describe someone. REACH is how far they can get before a stop takes effect, SLOT their place
# in the schedule or -1, and STATE one of those below. LATER is the time until they appear.
X, Y, Z, RADIUS, REACH, HEADING, SLOT, STATE, LATER = range(9)
# Walking; walking on the road, or after a long stop; waiting for a turn; crossing in it; and about to appear.
PASSING, INSISTING, WAITING, CROSSING, EXPECTED = range(5)
BLOCK = 16  # boxes that share one bounding circle
_PAUSE = 3.0  # s that a vehicle stands for people passing by before it loses its place in the order
_LONG = 6.0  # m of vehicle
_NEVER = 1e300  # the due time of a vehicle that has none
_ROOM = 8.0  # m that a vehicle leaves someone in its way if it can, so that they can walk out of it
_DOUBT = 0.15  # m beyond someone's radius within which a vehicle still takes them to be in its way
_SIDEWALK = 8.0  # m behind a junction over which a vehicle may still sweep


@compiled
def _distance(box: tuple[float, float, float, float, float, float], x: float, y: float) -> float:
    """Return how far a point is from a box, or less than 0 by how deep it is in it."""
    dx, dy = x - box[0], y - box[1]
    along, across = abs(dx * box[2] + dy * box[3]) - box[4], abs(dy * box[2] - dx * box[3]) - box[5]
    return sqrt(max(along, 0.0) ** 2 + max(across, 0.0) ** 2) + min(max(along, across), 0.0)


@compiled
def _beside(x: float, y: float, reach: float, block_x: float, block_y: float, radius: float) -> bool:
    """Say whether a block may have boxes within `reach` of a point."""
    return (x - block_x) ** 2 + (y - block_y) ** 2 < (radius + reach + 2 * _DOUBT) ** 2


@compiled
def meeting(
    boxes: Floats, blocks: Floats, person: Floats, start: float, stop: float, end: float
) -> tuple[float, float, float, bool]:
    """Return the first positions from `start` to `end` at which the body touches, grazes or may reach someone.

    The last value says whether they walk into ground that it covers before `stop`.
    """
    touch, graze, near, bumps = inf, inf, inf, False
    x, y, radius, reach = person[X], person[Y], person[RADIUS], person[REACH]
    for block in range(len(blocks)):
        ahead = blocks[block, 3] <= end and blocks[block, 4] > start - CELL
        if not (ahead and _beside(x, y, radius + reach, blocks[block, 0], blocks[block, 1], blocks[block, 2])):
            continue
        for k in range(block * BLOCK, (block + 1) * BLOCK):
            box = boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3], boxes[k, 4], boxes[k, 5]
            at, gap = boxes[k, 7], _distance(box, x, y) - radius
            if start - CELL < at <= end and gap < 2 * _DOUBT + reach and abs(person[Z] - boxes[k, 6]) < HEADROOM:
                touch = min(touch, at) if gap < 0 else touch
                graze = min(graze, at) if gap < _DOUBT else graze
                near = min(near, at) if gap < _DOUBT + reach else near
                if at <= stop:
                    stride = max(reach - 0.5, 0.4)
                    onward = _distance(box, x + stride * sin(person[HEADING]), y + stride * cos(person[HEADING]))
                    bumps |= onward < min(gap, 0.0) + radius - 0.05
    return touch, graze, near, bumps


@compiled
def _next_hit(boxes: Floats, blocks: Floats, person: Floats, start: float, hit: float) -> float:
    """Return where the vehicle would meet someone who is in its way at `hit`, a few steps of theirs later."""
    later = person.copy()
    for _ in range(2):
        later[X] += _ROOM / 4 * sin(person[HEADING])
        later[Y] += _ROOM / 4 * cos(person[HEADING])
        hit = min(hit, meeting(boxes, blocks, later, start, start, hit)[1])
    return hit


@compiled
def give_way(
    cars: Records,
    slot: int,
    boxes: Floats,
    blocks: Floats,
    people: Floats,
    rules: Ints,
    first: Flags,
    pool: Floats,
    dt: float,
    stopped: Flags,
    dues: Floats,
) -> None:
    """Set the vehicle's barrier. Mark in `stopped` who must stand, and give those in its way its due time.

    A row of `boxes` is a sweep's, followed by its position. A row of `blocks` holds the centre and radius of a
    circle around `BLOCK` boxes, and their first and last position.
    """
    car = cars[slot]
    stop, faster = car.position + car.speed**2 / (2 * car.decel), car.speed + car.accel * dt
    lookout = car.position + faster * (2 * dt + faster / (2 * car.decel)) + 1.0
    line, through = inf, lookout + 20  # where it waits for the next junction, and where it has left that
    taken, committed = lookout, False
    for zone in range(car.zone_count - 1, -1, -1):
        waits, leaves = car.zones[zone, 1] - STOP_LINE, car.zones[zone, 2] + car.length + _SIDEWALK
        if stop <= waits + CELL:
            line, through = waits - CELL, leaves
        if waits - CELL < lookout and car.position < leaves - _SIDEWALK:
            taken = max(taken, leaves)
        committed |= waits + CELL < stop < leaves
    car.barrier = car.caution = inf
    end = max(through, taken)
    ahead = blocks[(blocks[:, 3] <= end) & (blocks[:, 4] > car.position - CELL)]
    for index in range(len(people)):
        x, y, reach, close = people[index, X], people[index, Y], people[index, RADIUS] + people[index, REACH], False
        for block in range(len(ahead)):
            close |= _beside(x, y, reach, ahead[block, 0], ahead[block, 1], ahead[block, 2])
        if not close:
            continue
        person, own = people[index], int(people[index, SLOT])
        ordered = own >= 0 and rules[own, slot] != NONE
        covered = ordered and person[STATE] == CROSSING
        if covered and (first[own, slot] or cars[own].position <= bound(pool, rules[slot, own], car.position)):
            continue
        if committed and person[LATER] > car.speed / car.decel + 1:  # it had better get out of their way
            continue
        touch, graze, near, bumps = meeting(boxes, blocks, person, car.position, stop, end)
        if (near == inf and not bumps) or (covered and touch == inf):
            continue
        if person[STATE] == EXPECTED and touch < stop:  # it would come to rest where they appear
            continue
        if covered:  # they are in its way although it goes first, so the order does not protect them
            rules[own, slot] = rules[slot, own] = NONE
            ordered = False
        waiting = person[STATE] in (WAITING, EXPECTED)
        if ordered and first[own, slot] and not waiting and near - 2 * CELL >= stop:
            car.caution = min(car.caution, near - 2 * CELL if near < lookout + 3 else inf)
        elif person[STATE] == INSISTING and not (committed or (ordered and first[slot, own])) and near - CELL >= stop:
            car.caution = min(car.caution, line, near - 2 * CELL)
        elif car.speed > 0 and near <= lookout < touch - 3:
            stopped[index] = True
        elif (car.speed > 0 or committed) and touch == inf:
            # Those who wait anyway keep out of all that is left of its way; the others only out of the next part.
            next_part = person[STATE] == PASSING and near <= lookout + _ROOM + 2 * car.speed
            stopped[index] |= near <= taken and (waiting or next_part)
        stopped[index] |= bumps
        # Someone who has been stopped just beside the way must not hold up the vehicle in turn.
        hit = touch if stopped[index] or committed or waiting else graze
        if hit == inf:
            continue
        # It keeps out of the junction for those who stay or come nearer, and for all if its back swings out.
        soon = hit if waiting else _next_hit(boxes, blocks, person, car.position, hit)
        stays = waiting or soon < hit - 3 or car.length > _LONG
        if not stays and hit > max(lookout, line if line < inf else 0.0) + 2 * _ROOM:
            continue
        barrier = min(hit - 2 * CELL, max(soon - _ROOM, stop))
        if stays or barrier < line + _ROOM:
            barrier = min(barrier, line)
        if ordered and stop - CELL <= bound(pool, rules[own, slot], 0.0):  # it leaves them their turn if it can
            barrier = min(barrier, bound(pool, rules[own, slot], 0.0) - CELL)
        elif ordered and waiting and car.speed == 0:  # each waits for the other, so they walk round it as bystanders
            rules[own, slot] = rules[slot, own] = NONE
        car.barrier = min(car.barrier, barrier if waiting else inf)
        car.caution, dues[index] = min(car.caution, barrier), min(dues[index], car.due, _NEVER)
    car.paused = car.paused + dt if car.speed < 0.1 and car.caution < car.position + 1 else 0.0
    if car.paused > _PAUSE:
        car.barrier = min(car.barrier, car.caution)
