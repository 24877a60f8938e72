"""Road users that we do not command: people, people about to set out, and vehicles that are stalled or not ours.

Each is a rectangle with a radius around it, and a reach: how far it can get before anything could stop it.
"""

from math import cos, hypot, inf, radians, sin, sqrt

import numpy as np

from intersection_manager.compiled import Floats, Ints, compiled, inner
from intersection_manager.geometry.collision_sets import HEADROOM
from intersection_manager.safety.conflicts import CELL, MARGIN, Conflicts
from intersection_manager.safety.vehicles import Records, Vehicle

# An obstacle's columns. SLOT is its place in the schedule or -1, and LATER the time until it appears.
X, Y, Z, HEADING, HALF_LENGTH, HALF_WIDTH, RADIUS, REACH, SLOT, STATE, LATER = range(11)
# Walking; after a stop; on the road, or after a long stop; waiting for a turn; in it; about to appear; on wheels.
PASSING, IMPATIENT, INSISTING, WAITING, CROSSING, EXPECTED, VEHICLE = range(7)
BLOCK = 16  # boxes that share one bounding circle
DOUBT = 0.15  # m beyond an obstacle within which a vehicle still takes it to be in its way
_STRIDE = 0.4  # m that someone walks at least, to tell where they are heading
_SIDEWAYS = 0.5  # m of someone's reach that is a jump sideways and no stride
_CLOSER = 0.005  # m by which a stride must lead further into a vehicle's way to count
_LEEWAY = 0.8 * MARGIN  # m of a box's margin that an obstacle may take up
_MOST_SWEEPS = 100  # kept beyond those in use, to bound memory

Obstacle = tuple[float, ...]
Graze = tuple[int, int, float]
Box = tuple[float, float, float, float, float, float]  # as in a `Sweep`, without the height


def person(place: tuple[float, ...], angle: float, length: float, width: float, *rest: float) -> Obstacle:
    """Return the circle around someone whose front is at `place`. `rest` holds the columns from REACH on."""
    (x, y, z), heading, half = place, radians(angle), length / 2
    return x - half * sin(heading), y - half * cos(heading), z, heading, 0.0, 0.0, hypot(half, width / 2), *rest


def vehicle(
    place: tuple[float, ...], angle: float, length: float, width: float, ahead: float = 0, slot: int = -1
) -> Obstacle:
    """Return a vehicle's body, with the `ahead` metres before it that it may reach."""
    (x, y, z), heading, back = place, radians(angle), (length - ahead) / 2
    centre = x - back * sin(heading), y - back * cos(heading), z
    return *centre, heading, (length + ahead) / 2, width / 2, 0.0, 0.0, slot, VEHICLE, 0.0


@inner
def gap(box: Box, obstacle: Floats, stride: float) -> float:
    """Return at most how far an obstacle is from a box after a `stride`, or less than 0 by how deep it is in it."""
    east, north, length, width = sin(obstacle[HEADING]), cos(obstacle[HEADING]), obstacle[4], obstacle[5]
    dx, dy = obstacle[X] + stride * east - box[0], obstacle[Y] + stride * north - box[1]
    dot, cross = abs(east * box[2] + north * box[3]), abs(east * box[3] - north * box[2])
    along = abs(dx * box[2] + dy * box[3]) - box[4] - length * dot - width * cross
    across = abs(dy * box[2] - dx * box[3]) - box[5] - length * cross - width * dot
    least: float = sqrt(max(along, 0.0) ** 2 + max(across, 0.0) ** 2) + min(max(along, across), 0.0)
    if length > 0:  # its own sides may part the two
        least = max(least, abs(dx * east + dy * north) - length - box[4] * dot - box[5] * cross)
        least = max(least, abs(dy * east - dx * north) - width - box[4] * cross - box[5] * dot)
    return least - float(obstacle[RADIUS])


def touches(bodies: list[Obstacle], others: list[Obstacle], berth: float) -> bool:
    """Say whether any of these vehicles' `bodies` is within `berth` of any of `others`."""
    return bool(bodies and others) and _touches(np.array(bodies), np.array(others), berth)


@compiled
def _touches(bodies: Floats, others: Floats, berth: float) -> bool:
    for body in bodies:
        box = body[X], body[Y], sin(body[HEADING]), cos(body[HEADING]), body[HALF_LENGTH], body[HALF_WIDTH]
        for other in others:
            if abs(other[Z] - body[Z]) < HEADROOM and gap(box, other, 0.0) <= berth:
                return True
    return False


@inner
def meeting(
    boxes: Floats, blocks: Floats, obstacles: Floats, index: int, start: float, stop: float, end: float
) -> tuple[float, float, float, bool]:
    """Return the first positions from `start` to `end` at which a body touches, grazes or may reach an obstacle.

    The last value says whether that is heading into ground that the body covers before `stop`.
    """
    touch, graze, near, bumps, reach = inf, inf, inf, False, obstacles[index, REACH]
    x, y, around = obstacles[index, X], obstacles[index, Y], obstacles[index, RADIUS] + reach + 2 * DOUBT
    around += obstacles[index, HALF_LENGTH] + obstacles[index, HALF_WIDTH]
    for block in range(len(blocks)):
        ahead = blocks[block, 3] <= end and blocks[block, 4] > start - CELL
        if not ahead or (x - blocks[block, 0]) ** 2 + (y - blocks[block, 1]) ** 2 >= (blocks[block, 2] + around) ** 2:
            continue
        obstacle = obstacles[index]
        for k in range(block * BLOCK, (block + 1) * BLOCK):
            box = boxes[k, 0], boxes[k, 1], boxes[k, 2], boxes[k, 3], boxes[k, 4], boxes[k, 5]
            at, apart = boxes[k, 7], gap(box, obstacle, 0.0)
            if start - CELL < at <= end and apart < 2 * DOUBT + reach and abs(obstacle[Z] - boxes[k, 6]) < HEADROOM:
                touch = min(touch, at) if apart < -_LEEWAY else touch
                graze = min(graze, at) if apart < DOUBT else graze
                near = min(near, at) if apart < DOUBT + reach else near
                if at <= stop:
                    bumps |= gap(box, obstacle, max(reach - _SIDEWAYS, _STRIDE)) < min(apart - _CLOSER, -_LEEWAY)
    return touch, graze, near, bumps


@compiled
def grazes(cars: Records, spans: Ints, boxes: Floats, blocks: Floats, obstacles: Floats) -> list[Graze]:
    """Return each slot, obstacle and position at which what is left of a vehicle's way first grazes that."""
    found = [(0, 0, 0.0)][:0]
    for slot, begin, end in spans:
        own, start = boxes[begin * BLOCK : end * BLOCK], cars[slot].position
        for index in range(len(obstacles)):
            at = meeting(own, blocks[begin:end], obstacles, index, start, -inf, inf)[1]
            if at < inf:
                found.append((slot, index, at))
    return found


class Sweeps:
    """The ground that vehicles will cover, end to end for compiled loops.

    A row of `boxes` is a `Sweep`'s, followed by its position. A row of `blocks` holds the centre and radius of a
    circle around `BLOCK` boxes, and their first and last position.
    """

    def __init__(self, conflicts: Conflicts) -> None:
        self._conflicts, self._spans = conflicts, dict[object, tuple[int, int]]()
        self.boxes: Floats = np.empty((0, 8))
        self.blocks: Floats = np.empty((0, 5))

    def spans(self, vehicles: dict[int, Vehicle]) -> Ints:
        """Return the slot of each vehicle that we drive, with its first block and the one after its last."""
        if len(self._spans) > _MOST_SWEEPS + len(vehicles):
            self._conflicts.held -= self.boxes.size
            self._spans, self.boxes, self.blocks = {}, np.empty((0, 8)), np.empty((0, 5))
        found = [(slot, *self._span(each)) for slot, each in vehicles.items() if not (each.walks or each.human)]
        return np.array(found, np.int64).reshape(-1, 3)

    def reached(self, driver: Vehicle, start: float, end: float, obstacles: list[Obstacle]) -> float:
        """Return the first position from `start` to `end` at which any of `obstacles` may reach a vehicle."""
        (first, last), rows = self._span(driver), np.array(obstacles)
        own = self.boxes[first * BLOCK : last * BLOCK], self.blocks[first:last]
        return min((meeting(*own, rows, k, start, -inf, end)[2] for k in range(len(rows))), default=inf)

    def _span(self, driver: Vehicle) -> tuple[int, int]:
        key = driver.path, driver.footprint
        if key not in self._spans:
            cover = self._conflicts.sweep(driver)
            boxes = np.column_stack([cover.boxes, cover.cells * CELL])
            boxes = boxes[np.minimum(np.arange(len(boxes) + -len(boxes) % BLOCK), len(boxes) - 1)]
            x, y, _, _, half_length, half_width, _, at = boxes.T.reshape(8, -1, BLOCK)
            middle_x, middle_y = x.mean(axis=1), y.mean(axis=1)
            radius = np.hypot(x - middle_x[:, None], y - middle_y[:, None]) + np.hypot(half_length, half_width)
            blocks = np.column_stack([middle_x, middle_y, radius.max(axis=1), at.min(axis=1), at.max(axis=1)])
            self._conflicts.held += boxes.size
            self._spans[key] = len(self.blocks), len(self.blocks) + len(blocks)
            self.boxes, self.blocks = np.vstack([self.boxes, boxes]), np.vstack([self.blocks, blocks])
        return self._spans[key]
