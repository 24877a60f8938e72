"""The part of the network in which the interlocking drives. It begins and ends at refuges.

It holds the managed junctions, and all ground from which a body could touch one on ground that it holds. A road leads
in or out where it has a clear run: refuges on all lanes, for as far as a vehicle needs to stop. Where it has none, the
junction at its other end is joined.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from intersection_manager.interlocking.paths import Paths
from intersection_manager.roads.network import Edge, Junction
from intersection_manager.timetable.plans import ZONE

_HEADWAY, _DECEL, _MIN_GAP = 1.0, 4.0, 2.5  # s, m/s² and m, of the vehicle for which runs are laid out
PAST_GATE = 1.0  # m to which a vehicle can always go on, so that it does get to be taken over

Run = tuple[float, float]  # from where to where on an edge


class Stretch(NamedTuple):
    """A part of an edge. Without a `gate` it begins in the junction before, and without an `exit` it ends in the next.

    A vehicle comes to the gate able to stop by `line`, and lanes are changed beyond that. Those who have left by the
    exit can queue up to `storage`.
    """

    gate: float = -inf
    line: float = -inf
    exit: float = inf
    storage: float = inf


WHOLE = Stretch()


class Area:
    """Without `stretches` it is the whole network. Of its junctions, those that are `joined` were not asked for."""

    def __init__(
        self,
        stretches: dict[Edge, list[Stretch]] | None = None,
        managed: Sequence[Junction] = (),
        joined: Sequence[Junction] = (),
    ) -> None:
        self.junctions = {*managed, *joined}
        self.whole = stretches is None
        self.stretches = stretches or {}
        self.joined = joined

    def stretch(self, edge: Edge, position: float) -> Stretch | None:
        """Return the stretch at a position, or else the next on its edge."""
        if self.whole:
            return WHOLE
        return next((each for each in self.stretches.get(edge, ()) if position < each.exit), None)

    def holds(self, edge: Edge, position: float) -> bool:
        stretch = self.stretch(edge, position)
        return stretch is not None and position >= stretch.gate

    def within(self, route: Sequence[Edge], position: float) -> tuple[Sequence[Edge], Stretch]:
        """Return a route from a position on its first edge to where it leaves the area, and its stretch there."""
        if self.whole:
            return route, WHOLE
        stretch = WHOLE
        for index, edge in enumerate(route):
            stretch = self.stretch(edge, -inf if index else position) or Stretch(exit=position)
            if stretch.exit < inf:
                return route[: index + 1], stretch
        return route, stretch


class _Survey:
    """Lets the area grow until it holds all that it needs."""

    def __init__(self, paths: Paths, fixed: set[Junction]) -> None:
        self.junctions: dict[Junction, None] = {}
        self.stretches: dict[Edge, list[Stretch]] = {}
        self._contests = cache(paths.contests)
        self._runs = cache(self._clear_runs)
        self._longest = paths.longest
        self._fixed = fixed
        self._needed: dict[Edge, set[float]] = defaultdict(set)
        self._changed: dict[Edge, None] = {}

    def spread(self, junctions: Iterable[Junction]) -> None:
        for junction in junctions:
            self._join(junction)
        while self._changed:
            edge = next(iter(self._changed))
            del self._changed[edge]
            stretches = self._lay_out(edge) if edge.function == "normal" else [WHOLE]
            if stretches != self.stretches.get(edge):
                self.stretches[edge] = stretches
                self._take_in_rivals(edge, stretches)

    def _join(self, junction: Junction) -> None:
        if junction in self.junctions:
            return
        self.junctions[junction] = None
        for edge in junction.incoming:
            self._need(edge, inf)
        for edge in junction.outgoing:
            self._need(edge, -inf)
        self._changed |= {lane.edge: None for link in junction.links for lane in link.via}

    def _need(self, edge: Edge, *positions: float) -> None:
        if not self._needed[edge].issuperset(positions):
            self._needed[edge].update(positions)
            self._changed[edge] = None

    def _take_in_rivals(self, edge: Edge, stretches: list[Stretch]) -> None:
        """People need no area, since they hold grants everywhere. Roads that meet at a fixed junction are SUMO's."""
        for contest in (each for lane in edge.lanes for each in self._contests(lane) or ()):
            other = contest.other
            held = np.any([(each.gate <= contest.positions) & (contest.positions < each.exit) for each in stretches], 0)
            if other.footway or not held.any():
                continue
            ends = {other.edge.start, other.edge.end}
            if ends & {edge.start, edge.end} & self._fixed and ends.isdisjoint(self.junctions):
                continue
            if not other.link:
                self._need(other.edge, *contest.firsts[held].tolist(), *contest.lasts[held].tolist())
            elif other.edge.end not in self._fixed:
                self._join(other.edge.end)

    def _lay_out(self, edge: Edge) -> list[Stretch]:
        """Between any two positions that are needed, the area lets go if there is room to leave and to come back."""
        needed = sorted(self._needed[edge])
        runs = self._runs(edge)
        if runs is None:  # no vehicle that is known so far drives here
            return [WHOLE]
        stretches = [self._way_in(edge, [run for run in runs if run[0] < needed[0]], needed[0])]
        for low, high in pairwise(needed):
            if between := [run for run in runs if low < run[1] and run[0] < high]:
                out = self._exit(edge, between[0][0], between[-1][1])
                back = self._gate(edge, between[-1])
                if back.gate - out.exit >= lookout(edge):
                    stretches[-1] = stretches[-1]._replace(exit=out.exit, storage=out.storage)
                    stretches.append(back)
        out = self._way_out(edge, [run for run in runs if run[1] > needed[-1]], needed[-1])
        stretches[-1] = stretches[-1]._replace(exit=out.exit, storage=out.storage)
        return stretches

    def _way_in(self, edge: Edge, runs: list[Run], needed: float) -> Stretch:
        fed = any(lane.feeds for lane in edge.lanes)
        if needed == -inf or not (runs or fed):
            return WHOLE
        if runs:
            return self._gate(edge, runs[-1])
        if edge.start in self._fixed:
            return Stretch(gate=0.0, line=max(min(needed, edge.length) / 2, PAST_GATE))
        self._join(edge.start)
        return WHOLE

    def _way_out(self, edge: Edge, runs: list[Run], needed: float) -> Stretch:
        leads_on = any(lane.links for lane in edge.lanes)
        if needed == inf or not (runs or leads_on):
            return WHOLE
        if runs:
            return self._exit(edge, runs[0][0], edge.length if leads_on else inf)
        if edge.end in self._fixed:
            return Stretch(exit=min(max(needed, 0.0) + self._longest(edge), edge.length / 2), storage=edge.length)
        self._join(edge.end)
        return WHOLE

    def _gate(self, edge: Edge, run: Run) -> Stretch:
        """A vehicle is taken over where the planner first has a use for it, or as soon after that as it can be."""
        last = run[1] - _MIN_GAP
        gate = max(run[0], last - ZONE - lookout(edge))
        if sum(not lane.footway for lane in edge.lanes) > 1:
            last = min(last - self._longest(edge), gate + 1.5 * lookout(edge))
        return Stretch(gate=gate, line=max(last, gate + PAST_GATE))

    def _exit(self, edge: Edge, start: float, storage: float) -> Stretch:
        """A vehicle is handed back with all of its body on the road, if that is long enough."""
        middle = (start + min(storage, edge.length)) / 2
        return Stretch(exit=max(start, min(self._longest(edge), middle)), storage=storage)

    def _clear_runs(self, edge: Edge) -> list[Run] | None:
        """Beside a junction that cannot be joined, the longest row of refuges has to do."""
        contests = [found for lane in edge.lanes if (found := self._contests(lane)) is not None]
        if not contests:
            return None
        clear = np.ones(ceil(edge.length) + 2, np.int8)  # by metre, from the one before the edge to the one after
        clear[[0, -1]] = 0
        for contest in (each for found in contests for each in found):
            clear[np.floor(contest.positions).astype(int) + 1] = 0
            clear[np.minimum(np.ceil(contest.positions).astype(int) + 1, len(clear) - 1)] = 0
        runs = np.minimum(np.diff(clear).nonzero()[0], edge.length).reshape(-1, 2).tolist()
        long = [(start, end) for start, end in runs if end - start >= lookout(edge)]
        if long or self._fixed.isdisjoint((edge.start, edge.end)):
            return long
        return [(start, end) for start, end in sorted(runs, key=lambda run: run[0] - run[1])[:1]]


def area_around(junctions: Sequence[Junction], fixed: set[Junction], paths: Paths) -> Area:
    """Return the area that `junctions` need. Those that are `fixed` stay with SUMO, however near they are."""
    survey = _Survey(paths, fixed.difference(junctions))
    survey.spread(junctions)
    return Area(survey.stretches, junctions, list(survey.junctions)[len(junctions) :])


def lookout(edge: Edge) -> float:
    """Return how far ahead a vehicle needs a free road, at an edge's limit."""
    speed = max((lane.speed for lane in edge.lanes if not lane.footway), default=0.0)
    return speed * (_HEADWAY + speed / (2 * _DECEL))
