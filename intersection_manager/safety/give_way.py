"""Where each vehicle must be able to stop for obstacles, and which people must stand for vehicles.

A vehicle always keeps able to stop short of an obstacle in its way. For people it waits before the junction, and
whoever comes close to ground that it is about to cover is stopped until it has passed.
"""

from math import cos, inf, sin

import numpy as np

from intersection_manager.compiled import Flags, Floats, Ints, compiled
from intersection_manager.safety import obstacles as its
from intersection_manager.safety.conflicts import CELL, COMPONENTS, NONE, STOP_LINE, bound
from intersection_manager.safety.obstacles import BLOCK, meeting
from intersection_manager.safety.vehicles import STANDING, Records

# Someone is in the way of no vehicle that stands, of one, or of one that stands in theirs too.
CLEAR, IN_THE_WAY, LOCKED = range(3)
_PAUSE = 3.0  # s that a vehicle stands for a passing obstacle before it loses its place in the order
_LONG = 6.0  # m of vehicle from which its back swings out in a turn
_NEVER = 1e300  # the due time of a vehicle that has none
_ROOM = 8.0  # m that a vehicle leaves someone in its way if it can, so that they can walk out of it
_SIDEWALK = 8.0  # m behind a junction over which a vehicle may still sweep
_OPEN_ROAD = 20.0  # m beyond its stopping point that a vehicle looks where no junction is ahead
_CLOSE = 3.0  # m within which two places on a path count as one
_SPARE = 1.0  # m added to a stopping distance, and s to a stopping time


@compiled
def give_way(
    cars: Records, spans: Ints, all_boxes: Floats, all_blocks: Floats, obstacles: Floats, overdue: float,
    rules: Ints, first: Flags, pool: Floats, plans: Floats, step: int, dt: float,
) -> tuple[Flags, Floats, Ints]:  # fmt: skip
    """Set each vehicle's `barrier` and `caution`. Return who must stand, a due time for those in the way, and how so.

    People who are only expected do not hold up vehicles that are due before `overdue` and can pass in time.
    """
    stopped, dues = np.zeros(len(obstacles), np.bool_), np.full(len(obstacles), inf)
    blocking = np.full(len(obstacles), CLEAR)
    for slot, begin, finish in spans:
        car, boxes, blocks = cars[slot], all_boxes[begin * BLOCK : finish * BLOCK], all_blocks[begin:finish]
        stop, faster = car.position + car.speed**2 / (2 * car.decel), car.speed + car.accel * dt
        sight = car.position + faster * (2 * dt + faster / (2 * car.decel)) + _SPARE
        line, through = inf, sight + _OPEN_ROAD  # where it waits for the next junction, and where it has left that
        taken, committed = sight, False
        for zone in range(car.zone_count - 1, -1, -1):
            waits, leaves = car.zones[zone, 1] - STOP_LINE, car.zones[zone, 2] + car.length + _SIDEWALK
            if stop <= waits + CELL:
                line, through = waits - CELL, leaves
            if waits - CELL < sight and car.position < leaves - _SIDEWALK:
                taken = max(taken, leaves)
            committed |= waits + CELL < stop < leaves
        car.barrier = car.caution = inf
        for index in range(len(obstacles)):
            state, own = obstacles[index, its.STATE], int(obstacles[index, its.SLOT])
            driven = state == its.VEHICLE and own >= 0 and cars[own].human
            end = sight if state == its.VEHICLE and not driven else max(through, taken)
            touch, graze, near, bumps = meeting(boxes, blocks, obstacles, index, car.position, stop, end)
            if state == its.VEHICLE:  # to stop for one that it touches already would part nobody
                if touch > max(car.position, 0.0) and own != slot:
                    car.caution = min(car.caution, touch - 2 * CELL if touch <= sight else inf)
                    for k in range(COMPONENTS * (driven and touch < inf)):
                        # It cannot pass this driver, so it keeps off the ground that they need to get away.
                        rule = rules[own, slot, k]
                        turn = bound(pool, rule, cars[own].position) if rule != NONE else inf
                        if stop <= turn < min(touch, sight + _SPARE) and bound(pool, rules[slot, own, k], touch) < inf:
                            car.caution = min(car.caution, turn - CELL)
                continue
            if (near == inf and not bumps) or (state == its.EXPECTED and touch < stop):
                continue
            if state == its.EXPECTED and (committed or car.due <= overdue):  # it had better get through, if it can
                then = min(step + int(max(obstacles[index, its.LATER] - _SPARE, 0.0) / dt), plans.shape[1] - 1)
                if plans[slot, then, 0] > min(touch, near + _CLOSE) + car.length + _CLOSE:
                    continue
            k = int(np.argmax(rules[own, slot] != NONE))  # the pair's next component
            ordered = own >= 0 and rules[own, slot, k] != NONE
            turn = bound(pool, rules[own, slot, k], cars[own].position) if ordered else inf
            if car.speed == 0 and touch < inf:
                locked = ordered and not first[own, slot, k] and car.position > turn
                blocking[index] = max(blocking[index], LOCKED if locked else IN_THE_WAY)
            if ordered and state == its.CROSSING:
                behind = cars[own].position <= bound(pool, rules[slot, own, k], car.position)
                stopped[index] |= bumps
                if first[own, slot, k] or behind or touch == inf:
                    continue
            waiting, yields = state in (its.WAITING, its.EXPECTED), ordered and first[own, slot, k]
            insists = state in (its.IMPATIENT, its.INSISTING)
            if yields and not waiting and near - 2 * CELL >= stop:
                car.caution = min(car.caution, near - 2 * CELL if near < sight + _CLOSE else inf)
            elif insists and not committed and (yields or not ordered) and near - CELL >= stop:
                car.caution = min(car.caution, line, near - 2 * CELL)
            elif car.speed > 0 and near <= sight < touch - _CLOSE:
                stopped[index] = True
            elif (car.speed > 0 or committed) and touch == inf:
                # Those who wait anyway keep out of all that is left of its way; the others only out of the next part.
                next_part = state <= its.IMPATIENT and near <= sight + _ROOM + 2 * car.speed
                stopped[index] |= near <= taken and (waiting or next_part)
            stopped[index] |= bumps
            # Someone who has been stopped just beside the way must not hold up the vehicle in turn.
            hit = touch if stopped[index] or committed or waiting else graze
            if hit == inf:
                continue
            # It keeps out of the junction for those who stay or come nearer, and for all if its back swings out.
            soon = hit if waiting else _next_hit(boxes, blocks, obstacles[index : index + 1].copy(), car.position, hit)
            stays = waiting or soon < hit - _CLOSE or car.length > _LONG
            if not stays and hit > max(sight, line if line < inf else 0.0) + 2 * _ROOM:
                continue
            barrier = min(hit - 2 * CELL, max(soon - _ROOM, stop))
            if stays or barrier < line + _ROOM:
                barrier = min(barrier, line)
            if ordered and stop - CELL * (car.speed > 0) <= turn:  # it leaves them their turn if it can
                barrier = min(barrier, turn - CELL)
            car.barrier = min(car.barrier, barrier if waiting else inf)
            car.caution, dues[index] = min(car.caution, barrier), min(dues[index], car.due, _NEVER)
        car.paused = car.paused + dt if car.speed < STANDING and car.caution < car.position + _SPARE else 0.0
        if car.paused > _PAUSE:
            car.barrier = min(car.barrier, car.caution)
    return stopped, dues, blocking


@compiled
def _next_hit(boxes: Floats, blocks: Floats, walker: Floats, start: float, hit: float) -> float:
    """Move the one row of `walker` on a few steps, and return where a vehicle would meet them on that way."""
    for _ in range(2):
        walker[0, its.X] += _ROOM / 4 * sin(walker[0, its.HEADING])
        walker[0, its.Y] += _ROOM / 4 * cos(walker[0, its.HEADING])
        hit = min(hit, meeting(boxes, blocks, walker, 0, start, start, hit)[1])
    return hit
