"""Bends articulated vehicles for the verifier. SUMO reports the pose of the cab, and draws the rest along the lanes."""

from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate
from math import atan2, copysign, degrees, hypot

import numpy as np

from intersection_manager.geometry.footprints import Footprint
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane, dragged, last_lanes, path_of, predecessors, successors
from intersection_manager.seam import Spot
from intersection_manager.verification.verifier import Frame

Trail = tuple[Lane, ...]  # the lanes under a body, up to that of its front
_SKIPPED = 12  # lanes that a front may pass between two records
_TANGENT = 0.01  # m over which the direction of a lane is taken
_CENTRED = 0.015  # m off the middle of a lane that are only rounding


class Trailers:
    """Remembers over which lanes each articulated vehicle has come. Give it every frame, in order."""

    def __init__(self) -> None:
        self._trails: dict[str, Trail] = {}

    def bend(self, frame: Frame, articulated: Mapping[int, tuple[Footprint, Spot]]) -> Frame:
        """Return a frame in which the rows that are `articulated` hold their cabs, and new rows their trailers."""
        before = self._trails
        self._trails = {}
        if not articulated:
            return frame
        table = np.column_stack([frame.bodies, frame.fronts, frame.angles, frame.speeds])
        ids = list(frame.ids)
        rows = []
        cabs = []
        for row, (body, (lane, position)) in articulated.items():
            name = frame.ids[row]
            trail = self._trails[name] = _followed(before.get(name), lane, body.length)
            left = _off_middle(_line(trail, 0.0), position, table[row, 3], table[row, 4])
            if abs(left) > lane.width:  # it is parked beside the road, and perhaps across it
                continue
            table[row, 0] = body.cab
            for number, (behind, part) in enumerate(body.parts()[1:], 1):
                front, back = _line(trail, left).at([position - behind, position - behind - part.length]).tolist()
                angle = degrees(atan2(front[0] - back[0], front[1] - back[1]))
                rows.append((part.length, part.width, False, *front, angle, table[row, 7]))
                ids.append(f"{name} trailer {number}")
                cabs.append(row)
        table = np.concatenate([table, np.reshape(rows, (-1, 8))])
        poses = table[:, :3], table[:, 3:6], table[:, 6], table[:, 7]
        return Frame(frame.time, ids, *poses, frame.jumped, frame.watched, cabs)


def _followed(trail: Trail | None, lane: Lane, length: float) -> Trail:
    """Return the trail of a body whose front has got to `lane`."""
    if trail and trail[-1] is lane:
        return trail
    way = _way(trail[-1], lane) if trail else None
    if trail is None or way is None:
        return (*_laid(lane, length), lane)
    *behind, reached = *trail, *way
    kept = last_lanes(tuple(behind), length)
    return *(kept if reached is lane else dragged(kept, lane)), lane


def _way(old: Lane, new: Lane) -> Trail | None:
    """Return the fewest lanes that lead on from one to another, or else to a lane beside that."""
    frontier: deque[Trail] = deque([(old,)])
    beside = None
    while frontier:
        way = frontier.popleft()
        if way[-1] is new:
            return way[1:]
        if way[-1].edge is new.edge:
            beside = beside or way
        elif len(way) <= _SKIPPED:
            frontier.extend((*way, each) for each in successors(way[-1]))
    return beside[1:] if beside else None


def _laid(lane: Lane, length: float) -> Trail:
    """SUMO lays the back of a new vehicle on the straightest lanes before it, but never round a U-turn."""
    earlier = min(predecessors(lane), key=lambda each: each.link.turn if each.link else 0.0, default=None)
    if length <= 0 or not earlier or (earlier.link and earlier.link.direction in "tT"):
        return ()
    return *_laid(earlier, length - earlier.length), earlier


@lru_cache(maxsize=1000)
def _line(trail: Trail, left: float) -> Path:
    """Return the line that runs `left` of the middle of a trail. Its positions are those of the last lane."""
    origins = accumulate((lane.length for lane in trail), initial=-sum(lane.length for lane in trail[:-1]))
    return path_of(list(zip(trail, origins, strict=False))).shifted(left)


def _off_middle(line: Path, position: float, x: float, y: float) -> float:
    """Return how far a place is to the left of a position on a line, to a centimetre."""
    (east, north, _), (ahead_east, ahead_north, _) = line.at([position, position + _TANGENT]).tolist()
    side = (ahead_east - east) * (y - north) - (ahead_north - north) * (x - east)
    way = hypot(x - east, y - north)
    return round(copysign(way, side), 2) if way > _CENTRED else 0.0
