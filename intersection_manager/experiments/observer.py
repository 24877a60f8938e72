"""What an experiment measures step by step: queues, comfort and post-encroachment times."""

from array import array
from collections import Counter, defaultdict
from itertools import compress
from math import inf, nan, sqrt
from typing import Any

import numpy as np

from intersection_manager.compiled import Floats, Ints
from intersection_manager.experiments.measures import Window
from intersection_manager.roads.network import Edge, Lane, lanes_inside
from intersection_manager.safety.vehicles import STANDING
from intersection_manager.seam import Observation
from intersection_manager.seam.fleet import OLD_SPEED, SPEED, differing
from intersection_manager.simulation.session import Session

_SQUARE = 0.5  # m; the side of the squares of ground on which post-encroachment times are taken
_BATCH = 5000  # poses that are put on those at once


class Observer:
    """Watches each step from time `start` on.

    SUMO counts lost time against a driver's present speed factor, which speed advice changes. Where drivers are
    `advised`, `hidden` gathers what each has lost besides.
    """

    def __init__(self, start: float, *, advised: bool = False) -> None:
        self._start, self._advised, self.hidden = start, advised, defaultdict[str, float](float)
        self._accels: Floats = np.empty(0)
        self._steps, self._squares, self._jerks = 0, 0.0, 0.0
        self._times = array("d")
        self._queues = array("i")  # the longest at each of those times
        self._inside, self._crossing, self.approaches = set[Lane](), dict[str, int](), dict[str, str]()
        self._roads, self._ground = dict[Edge, int](), _Ground()

    def __call__(self, session: Session, now: Observation) -> None:
        self._inside = self._inside or lanes_inside(session.layout.controlled)
        fleet, dt = now.vehicles, session.setup.dt
        for state in (*now.gone, *now.entered):
            self._crossing.pop(state.id, None)
        for state in now.entered:
            if (link := state.lane.link) and state.lane in self._inside:
                self.approaches.setdefault(state.id, link.source.edge.id)
                self._crossing[state.id] = self._roads.setdefault(link.source.edge, len(self._roads))
        before, self._accels = fleet.roll.carry(self._accels, nan), (fleet.motion[SPEED] - fleet.motion[OLD_SPEED]) / dt
        if self._advised:
            self._uncover(now, dt)
        if now.time < self._start:
            return
        changes = self._accels - before
        changes[fleet.roll.new] = 0
        moving = np.maximum(fleet.motion[SPEED], fleet.motion[OLD_SPEED]) >= STANDING  # a jam is no smooth ride
        self._steps += int(moving.sum())
        self._squares += float(np.square(self._accels[moving]).sum())
        self._jerks += float(np.square(changes[moving] / dt).sum())
        queues = Counter(compress(fleet.columns.lanes, (fleet.motion[SPEED] < STANDING).tolist()))
        self._times.append(now.time)
        self._queues.append(max(queues.values(), default=0))
        for name, road in self._crossing.items():
            row, own = fleet.rows[name], fleet.columns
            self._ground.add((now.time, road, *own.places[row][:2], own.angles[row], own.types[row].footprint.length))

    def figures(self, window: Window) -> dict[str, Any]:
        count = max(self._steps, 1)
        least = self._ground.settle()
        times = np.array(self._times)
        queues = np.array(self._queues)[(window.start <= times) & (times < window.stop)]
        return {
            "queue_mean": float(queues.mean()) if len(queues) else None,
            "queue_max": max(self._queues, default=0),
            "accel_rms": sqrt(self._squares / count),
            "jerk_rms": sqrt(self._jerks / count),
            "smallest_pet": None if least == inf else least,
        }

    def _uncover(self, now: Observation, dt: float) -> None:
        ids, types, sensors = now.vehicles.roll.ids, now.vehicles.columns.types, now.sensors
        for row in differing(list(map(sensors.speed_factor, ids)), [kind.speed_factor for kind in types]):
            state, kind = now.vehicles[ids[row]], types[row]
            if state.speed and not kind.human:
                desired = min(sensors.speed_limit(state.lane) * kind.speed_factor, kind.max_speed)
                self.hidden[state.id] += dt * state.speed * (1 / sensors.allowed_speed(state.id) - 1 / desired)


class _Ground:
    """Finds the least time between the centre lines of vehicles from different roads on one square."""

    def __init__(self) -> None:
        self._poses, self._least = list[tuple[float, ...]](), inf
        self._squares: Ints = np.empty(0, np.int64)
        self._last: Floats = np.empty((0, 2))  # when each was last covered, and from which road

    def add(self, pose: tuple[float, ...]) -> None:
        """A pose holds the time, the road's number, the front's x and y, the angle and the length."""
        self._poses.append(pose)
        if len(self._poses) >= _BATCH:
            self.settle()

    def settle(self) -> float:
        if self._poses:
            poses, self._poses = np.array(self._poses), []
            backs = np.arange(0, poses[:, 5].max() + 1e-6, _SQUARE / 2)
            rows, points = np.nonzero(backs < poses[:, 5:] + 1e-6)
            angle = np.radians(poses[:, 4])
            x, y = (
                (poses[rows, k] - backs[points] * way(angle)[rows]) // _SQUARE for k, way in ((2, np.sin), (3, np.cos))
            )
            squares = np.concatenate([self._squares, (x.astype(np.int64) << 32) + y.astype(np.int64)])
            order = squares.argsort(kind="stable")
            squares, covered = squares[order], np.concatenate([self._last, poses[rows, :2]])[order]
            same, (times, roads) = squares[1:] == squares[:-1], np.diff(covered, axis=0).T
            self._least = float(times[same & (roads != 0)].min(initial=self._least))
            self._squares, self._last = squares[latest := np.append(~same, True)], covered[latest]
        return self._least
