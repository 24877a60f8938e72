"""Finds every pair of bodies that touch, from a stream of recorded poses."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import shapely

from intersection_manager.compiled import Floats, Ints, threads
from intersection_manager.verification import contact
from intersection_manager.verification.contact import CAB, HEADING, LENGTH, SURGE, TOLERANCE, WATCHED, WIDTH, X, Y

_BATCH, _FRAMES = 10_000, 8  # rows and frames that are judged at once, at least
_Search = Callable[[], list[tuple[int, int, float, float, bool]]]
Body = tuple[float, float, bool]  # length, width, and whether it is a person


class Frame(NamedTuple):
    """Everything in the network at one time, as SUMO reports it.

    `fronts` are the front centres as x, y and height, and `angles` are in degrees clockwise from north.
    `jumped` lists the indices of those that got here by an instant lane change or a teleport, and `watched`
    those whose collisions count wherever they are; None watches all.
    The last bodies are the trailers of articulated vehicles, and `cabs` has the index of each one's first part.
    """

    time: float
    ids: Sequence[str]
    bodies: Sequence[Body] | Floats
    fronts: Sequence[tuple[float, float, float]] | Floats
    angles: Sequence[float] | Floats
    speeds: Sequence[float] | Floats
    jumped: Sequence[int] = ()
    watched: Sequence[int] | Ints | None = None
    cabs: Sequence[int] = ()


@dataclass(frozen=True)
class Encounter:
    """Two bodies at their closest. A negative `gap` is the depth of their overlap, in metres."""

    pair: tuple[str, str]
    time: float
    x: float
    y: float
    gap: float

    def as_json(self) -> dict[str, Any]:
        fields = {key: round(value, 3) for key, value in asdict(self).items() if key not in ("pair", "gap")}
        measure = {"depth": round(-self.gap, 4)} if self.gap < -TOLERANCE else {"gap": round(max(self.gap, 0), 4)}
        return {"pair": list(self.pair), **fields, **measure}


@dataclass(frozen=True)
class Verdict:
    """`collisions` has one entry for each pair that counts, and `elsewhere` one for each other pair.

    `bridge_passes` overlap only because the network gives a bridge no height.
    `closest` is the closest encounter of a watched body, or None if nothing came within 5 m of one.
    """

    collisions: list[Encounter]
    elsewhere: list[Encounter]
    bridge_passes: list[Encounter]
    closest: Encounter | None
    frames: int
    period: float
    span: tuple[float, float] = (0.0, 0.0)  # the times of the first frame and the last

    @property
    def safe(self) -> bool:
        return not self.collisions

    def as_json(self) -> dict[str, Any]:
        return {
            "safe": self.safe,
            "collisions": [each.as_json() for each in self.collisions],
            "collisions_elsewhere": [each.as_json() for each in self.elsewhere],
            "bridge_passes": [each.as_json() for each in self.bridge_passes],
            "smallest_gap": None if self.closest is None else round(max(self.closest.gap, 0), 4),
            "closest": None if self.closest is None else self.closest.as_json(),
            "frames": self.frames,
            "period": round(self.period, 6),
            "begin": round(self.span[0], 6),
            "end": round(self.span[1], 6),
        }


class _Batch(NamedTuple):
    """`owner` gives each row's frame, `starts` each frame's first row, and `previous` each row's one frame earlier."""

    frames: list[Frame]
    starts: Ints
    owner: Ints
    bodies: Floats
    previous: Ints
    found: _Search


class Verifier:
    """Takes frames in time order, in level memory. Collisions inside `areas` count, watched or not.

    A second thread searches each batch while the next one is gathered.

    Each of `bridges` holds x, y and the headings of two lanes that cross with no junction, and is given both ways.
    """

    def __init__(self, areas: Sequence[Floats] = (), bridges: Iterable[Sequence[float]] = ()) -> None:
        shapes = [shapely.multipoints(area).convex_hull.buffer(0.5) for area in areas if len(area)]
        self._areas = shapely.STRtree(shapes)
        self._bridges, self._passes = np.array(list(bridges), float).reshape(-1, 4), dict[tuple[str, str], Encounter]()
        self._frames: list[Frame] = []
        self._rows = self._count = 0
        self._period, self._span = 0.0, (0.0, 0.0)
        self._pairs: dict[bool, dict[tuple[str, str], Encounter]] = {True: {}, False: {}}
        self._closest: Encounter | None = None
        self._pending: list[_Batch] = []

    def add(self, frame: Frame) -> None:
        if self._frames:
            self._period = max(self._period, frame.time - self._frames[-1].time)
        self._frames.append(frame)
        self._span = self._span[0] if self._count else frame.time, frame.time
        self._count += 1
        self._rows += len(frame.ids) + 1
        if self._rows > _BATCH and len(self._frames) > _FRAMES:
            self._judge()

    def report(self, encounter: Encounter, *, counts: bool) -> None:
        """Take in a collision that no frame shows."""
        self._collect()
        self._pairs[counts].setdefault(encounter.pair, encounter)
        if counts and (self._closest is None or encounter.gap < self._closest.gap):
            self._closest = encounter

    def verdict(self) -> Verdict:
        """Return the findings so far."""
        self._judge()
        self._collect()
        counted = self._pairs[True]
        others = [each for pair, each in self._pairs[False].items() if pair not in counted]
        found = (sorted(each, key=attrgetter("time")) for each in (counted.values(), others))
        checked = self._count, self._period, self._span
        return Verdict(next(found), next(found), list(self._passes.values()), self._closest, *checked)

    def _judge(self) -> None:
        self._collect()
        frames, self._frames, self._rows = self._frames, self._frames[-1:], 0
        sizes = [len(frame.ids) for frame in frames]
        if not sum(sizes):
            return
        starts, owner = np.r_[0, np.cumsum(sizes)], np.repeat(np.arange(len(frames)), sizes)
        bodies, previous = self._tabulate(frames, starts.tolist())
        step = np.hypot(*(bodies[:, :2] - bodies[previous, :2]).T)
        reach = np.hypot(bodies[:, LENGTH], bodies[:, WIDTH]) / 2 + 1.5 * step
        lows = 0.8 * bodies[:, X] + 0.6 * bodies[:, Y] - reach  # skewed, because roads often follow the axes
        smallest = contact.RANGE if self._closest is None else self._closest.gap
        rows = np.lexsort((lows, owner))
        search = partial(contact.encounters, bodies, previous, owner, rows, lows, reach, smallest, self._bridges)
        try:
            found: _Search = threads("verifying").submit(search).result
        except RuntimeError:  # no thread starts once the main one has ended
            found = search
        self._pending.append(_Batch(frames, starts, owner, bodies, previous, found))

    def _collect(self) -> None:
        if not self._pending:
            return
        frames, starts, owner, bodies, previous, found = self._pending.pop()
        for a, b, gap, share, apart in found():
            index = owner[a]
            frame, earlier = frames[index], frames[max(index - 1, 0)].time
            one, other = sorted(frame.ids[int(bodies[row, CAB]) - starts[index]] for row in (a, b))
            watched = bool(bodies[a, WATCHED] or bodies[b, WATCHED])
            known = self._pairs[watched].get((one, other))
            if known is not None and known.gap <= gap + contact.PRECISION:
                continue
            x, y = _place(*(contact.pose(bodies, previous[row], row, share) for row in (a, b)))
            encounter = Encounter((one, other), earlier + share * (frame.time - earlier), x, y, gap)
            if apart:
                if gap < -TOLERANCE:
                    self._passes.setdefault((one, other), encounter)
                continue
            counts = watched or len(self._areas.query(shapely.Point(x, y), predicate="intersects")) > 0
            if counts and (self._closest is None or gap < self._closest.gap):
                self._closest = encounter
            if gap < min(-TOLERANCE, self._pairs[counts].get((one, other), encounter).gap + 1e-12):
                self._pairs[counts][one, other] = encounter

    def _tabulate(self, frames: list[Frame], starts: list[int]) -> tuple[Floats, np.ndarray]:
        full = [frame for frame in frames if len(frame.ids)]
        bodies, sizes = np.zeros((starts[-1], 10)), np.diff(starts)
        bodies[:, :3] = np.concatenate([frame.fronts for frame in full])
        bodies[:, [LENGTH, WIDTH, contact.PERSON]] = np.concatenate([frame.bodies for frame in full])
        bodies[:, HEADING] = np.radians(90 - np.concatenate([frame.angles for frame in full]))
        fronts, speeds = bodies[:, :2].copy(), np.abs(np.concatenate([frame.speeds for frame in full]))
        bodies[:, X] -= np.cos(bodies[:, HEADING]) * bodies[:, LENGTH] / 2
        bodies[:, Y] -= np.sin(bodies[:, HEADING]) * bodies[:, LENGTH] / 2
        earlier = np.arange(starts[-1]) - np.repeat([0, *sizes[:-1]], sizes)
        for index, frame in enumerate(frames[1:], 1):
            start, end, names = starts[index], starts[index + 1], frames[index - 1].ids
            if frame.ids is not names and frame.ids != names:
                known = dict(zip(names, count(starts[index - 1])))
                earlier[start:end] = list(map(known.get, frame.ids, range(start, end)))
            for k in frame.jumped:
                earlier[start + k] = start + k
        watched = [range(len(frame.ids)) if frame.watched is None else frame.watched for frame in frames]
        bodies[np.concatenate(watched).astype(int) + np.repeat(starts[:-1], list(map(len, watched))), WATCHED] = 1
        cabs = np.arange(starts[-1])
        for index, frame in enumerate(frames):
            if frame.cabs:
                cabs[starts[index + 1] - len(frame.cabs) : starts[index + 1]] = np.add(frame.cabs, starts[index])
        bodies[:, CAB] = cabs
        bodies[:, WATCHED] = bodies[cabs, WATCHED]
        earlier = np.where(earlier[cabs] == cabs, np.arange(starts[-1]), earlier)  # trailers jump with their cab
        times = np.repeat([frame.time for frame in frames], sizes)
        way, elapsed, before = (np.hypot(*(fronts - fronts[earlier]).T), times - times[earlier], speeds[earlier])
        # Under the Euler update a body covers a whole step at its final speed; under the ballistic one, at the mean.
        even = np.sign(np.abs(way - (speeds + before) / 2 * elapsed) - np.abs(way - speeds * elapsed)).sum() > 0
        if not even:
            bodies[:, SURGE] = (speeds - before) / np.maximum(speeds + before, 1e-9)
        return bodies, earlier


def _place(*poses: contact.Pose) -> tuple[float, float]:
    """Return the middle of two rectangles' overlap, or of the shortest line between them."""
    axes = (([(x - c * half, y - s * half), (x + c * half, y + s * half)], side) for x, y, c, s, half, side in poses)
    one, other = (shapely.LineString(ends).buffer(side, cap_style="flat") for ends, side in axes)
    overlap = one.intersection(other)
    middle = (shapely.shortest_line(one, other) if overlap.is_empty else overlap).centroid
    return float(middle.x), float(middle.y)
