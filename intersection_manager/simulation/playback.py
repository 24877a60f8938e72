"""A thinned record of a run, for the report's replay and diagrams."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intersection_manager.compiled import Floats, compiled
from intersection_manager.roads.network import Edge, Lane, Link, Signal, path_of
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import Observation
from intersection_manager.simulation.session import Session

MAX_POSES = 600_000  # about 3 MB of page
_INTERVAL, _UNITS = 0.3, 20  # s between frames at first, and stored units in a metre
_ROW = 16  # bytes of a pose: the vehicle's number, x, y and the angle
_ARROW = 3.5  # m of a connection that show its light
_NAMED = 50.0  # m of road for each place of its name
_MOVEMENTS = 60  # the busiest, which the page lists


class Playback:
    """Call it after each step. It keeps every second frame only whenever it has grown too long."""

    def __init__(self) -> None:
        self._frames: list[tuple[float, bytes]] = []
        self._numbers: dict[str, int] = {}
        self._bodies: list[tuple[str, float, float]] = []
        self._humans, self._lights = dict[str, None](), defaultdict[Signal, list[tuple[float, str]]](list)
        self._crossed: dict[str, dict[Edge, Link]] = defaultdict(dict)
        self._listed: tuple[object, np.ndarray] = None, np.empty(0)  # the latest ids, and their numbers
        self._steps = self._poses = self._every = 0
        self._session: Session | None = None
        self._inside: set[Link | None] = set()

    def __call__(self, session: Session, now: Observation) -> None:
        frame = session.recorder.frame
        if self._session is None:
            self._session, self._every = session, max(round(_INTERVAL / session.setup.dt), 1)
            self._inside = {link for junction in session.layout.managed for link in junction.links}
        if letters := session.lights():
            changed = session.commands.lights if self._steps else letters
            for signal, letter in changed.items():
                self._lights[signal].append((now.time, letter))
        for state in now.entered:
            if state.type.human:
                self._humans[state.id] = None
            if state.lane.link and state.lane.link in self._inside:
                self._crossed[state.id][state.lane.link.source.edge] = state.lane.link
        self._steps += 1
        if (self._steps - 1) % self._every:
            return
        if frame.ids is not self._listed[0]:
            for name in sorted(set(frame.ids).difference(self._numbers), key=frame.ids.index):
                body, self._numbers[name] = frame.bodies[frame.ids.index(name)], len(self._bodies)
                self._bodies.append((name, float(body[0]), float(body[1])))
                if name.split()[0] in self._humans:  # a trailer has the colour of its cab
                    self._humans[name] = None
            self._listed = frame.ids, np.fromiter(map(self._numbers.__getitem__, frame.ids), float)
        poses = _rounded(self._listed[1], np.asarray(frame.fronts), np.asarray(frame.angles))
        self._frames.append((frame.time, poses.tobytes()))
        self._poses += len(frame.ids) + 1
        if self._poses > MAX_POSES:
            self._frames, self._every = self._frames[::2], self._every * 2
            self._poses = sum(len(poses) // _ROW + 1 for _, poses in self._frames)

    def as_json(self, delays: dict[str, float]) -> dict[str, Any]:
        """Each track holds a vehicle's first frame, then the steps of x and y in 5 cm and of the angle in degrees."""
        if self._session is None:
            keys = "movements", "times", "tracks", "lanes", "junctions", "lines", "humans", "lights", "roads"
            return {"interval": 0} | {key: [] for key in keys}
        layout, network = self._session.layout, self._session.setup.network
        frames = np.repeat(np.arange(len(self._frames), dtype=np.int32), [len(k) // _ROW for _, k in self._frames])
        rows = np.column_stack([np.frombuffer(b"".join(k for _, k in self._frames), np.int32).reshape(-1, 4), frames])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        cuts = [0, *(np.flatnonzero((np.diff(rows[:, 0]) != 0) | (np.diff(rows[:, 4]) != 1)) + 1).tolist(), len(rows)]
        steps, firsts = np.diff(rows[:, 1:4], axis=0, prepend=0), cuts[:-1] * bool(len(rows))
        steps[firsts] = rows[firsts, 1:4]
        tracks = [
            [*self._bodies[rows[start, 0]], int(rows[start, 4]), steps[start:end].T.tolist()]
            for start, end in pairwise(cuts)
            if end > start
        ]
        lines: dict[Edge, list[str]] = defaultdict(list)
        ways: dict[str, list[float]] = defaultdict(list)
        for name, crossed in self._crossed.items():
            for edge, link in crossed.items():
                lines[edge].append(name)
                ways[f"{edge.id} → {link.target.edge.id}"].append(delays.get(name, 0.0))
        busiest = sorted(ways.items(), key=lambda way: -len(way[1]))[:_MOVEMENTS]
        lanes = (lane for lane in network.lanes.values() if lane.edge.function != "walkingarea")
        return {
            "interval": round(self._every * self._session.setup.dt, 3),
            "times": [time for time, _ in self._frames],
            "tracks": tracks,
            "lanes": [[lane.width, lane.footway, lane.shape[:, :2].round(1).tolist()] for lane in lanes],
            "junctions": [junction.shape.round(1).tolist() for junction in layout.controlled if len(junction.shape)],
            "lines": [
                [k.id, k.lanes[len(k.lanes) // 2].shape[-1, :2].tolist(), names, k.name] for k, names in lines.items()
            ],
            "roads": [spot for edge in network.edges.values() for spot in _names(edge)],
            "humans": list(self._humans),
            "lights": [[_start(way), self._lights[key]] for way, key in _signals(layout) if key in self._lights],
            "movements": sorted([way, len(own), round(float(np.mean(own)), 2)] for way, own in busiest),
        }


@compiled
def _rounded(numbers: Floats, fronts: Floats, angles: Floats) -> NDArray[np.int32]:
    poses = np.empty((len(numbers), 4), np.int32)
    for row in range(len(numbers)):
        poses[row, 0], poses[row, 3] = numbers[row], round(angles[row])
        poses[row, 1], poses[row, 2] = round(fronts[row, 0] * _UNITS), round(fronts[row, 1] * _UNITS)
    return poses


def _names(edge: Edge) -> list[tuple[str, float, float]]:
    """Return the places beside a road at which its name may be written, or else its id."""
    lane = edge.lanes[0] if edge.function == "normal" and edge.lanes else None
    if not lane or lane.footway or lane.length < _NAMED / 2 or (lane.shape[0] == lane.shape[-1]).all():
        return []
    line, count = path_of([(lane, 0.0)]).shifted(-lane.side * lane.width), min(max(int(lane.length / _NAMED), 1), 30)
    return [
        (edge.name or edge.id, x, y)
        for x, y, _ in line.at((np.arange(count) + 0.5) * lane.length / count).round().tolist()
    ]


def _signals(layout: Layout) -> Iterator[tuple[Lane, Signal]]:
    for junction in layout.controlled:
        yield from ((link.via[0], link.signal) for link in junction.links if link.signal)
        yield from ((lane, signal) for lane in junction.crossings for signal in lane.signals[:1])


def _start(lane: Lane) -> list[list[float]]:
    points = path_of([(lane, 0.0)]).at(np.linspace(0, min(_ARROW, lane.length), 4))
    return list(points[:, :2].round(2).tolist())
