"""The part of the network in which the interlocking drives. It begins and ends at refuges.

It holds the managed junctions, and all ground from which a body could touch one on ground that it holds. A road leads
in or out where it has a clear run: refuges on all lanes, for as far as a vehicle needs to stop. Where it has none, the
junction at its other end is joined. So are tight rings and pockets beyond an exit.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from math import inf

import numpy as np

from intersection_manager.dispatch.contests import contested_metres, neighbours, touched_metres
from intersection_manager.dispatch.pockets import pockets, tight_rings
from intersection_manager.dispatch.stretches import SHORT_WAY, SHORT_WINDOW, WHOLE, Stretch, lookout
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.interlocking.cover import Shape
from intersection_manager.interlocking.paths import Paths
from intersection_manager.interlocking.sweeps import Sweeps
from intersection_manager.roads.network import Edge, Junction, Lane, Network
from intersection_manager.roads.regions import Layout, choose
from intersection_manager.timetable.plans import ZONE

_MIN_GAP = 2.5  # m, of the vehicle for which runs are laid out
PAST_GATE = 1.0  # m to which a vehicle can always go on, so that it does get to be taken over
_USUAL_STEP = 0.1  # s
_CAR = Footprint(5.0, 1.8)  # of SUMO's default type

Sizes = Sequence[tuple[str, Footprint]]  # of vehicles, each with its class
Run = tuple[float, float]  # from where to where on an edge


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

    def complete(self, chosen: Layout) -> Layout:
        """Return the layout of the junctions that were `chosen`, with all that the area has taken in."""
        joined = {junction.id for junction in self.joined}
        left = {name: reason for name, reason in chosen.left.items() if name not in joined}
        overlapping = [edge for edge in self.stretches if self.junctions.isdisjoint((edge.start, edge.end))]
        return replace(chosen, joined=list(self.joined), left=left, overlapping=overlapping)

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


class _Growth:
    """Lets the area grow until it holds all that it needs."""

    def __init__(self, sweeps: Sweeps, fixed: set[Junction]) -> None:
        self.junctions: dict[Junction, None] = {}
        self.stretches: dict[Edge, list[Stretch]] = {}
        self._sweeps = sweeps
        self._runs = cache(self._clear_runs)
        self._fixed = fixed
        self._needed: dict[Edge, set[float]] = defaultdict(set)
        self._changed: dict[Edge, None] = {}

    def spread(self, junctions: Iterable[Junction]) -> None:
        """Rivals are sought last, since that takes long and most have been joined by then."""
        for junction in junctions:
            self._join(junction)
        unsearched: dict[Edge, None] = {}
        while self._changed or unsearched:
            if not self._changed:
                self._take_in_rivals(unsearched.popitem()[0])
                continue
            edge = next(iter(self._changed))
            del self._changed[edge]
            stretches = self._lay_out(edge) if edge.function == "normal" else [WHOLE]
            if stretches != self.stretches.get(edge):
                self.stretches[edge] = stretches
                unsearched[edge] = None

    def spread_beyond_exits(self, rails: Iterable[Junction]) -> None:
        """Railways drain by their own signals."""
        for find in (tight_rings, pockets):
            taken = self._fixed.union(self.junctions, rails)
            self.spread(list(find(self.stretches, taken, lambda edge: self._sweeps.longest(edge.lanes) > 0)))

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

    def _take_in_rivals(self, edge: Edge) -> None:
        for lane in edge.lanes:
            for other in neighbours(self._sweeps, lane):
                if self._is_settled(other, edge):
                    continue
                positions = self._sweeps.of(lane).ground.boxes["start"]
                held = np.any([(each.gate <= positions) & (positions < each.exit) for each in self.stretches[edge]], 0)
                metres = touched_metres(self._sweeps, lane, held, other)
                if metres and other.link:
                    self._join(other.edge.end)
                elif metres:
                    self._need(other.edge, *metres)

    def _is_settled(self, other: Lane, edge: Edge) -> bool:
        """People need no area, since they hold grants everywhere. Roads that meet at a fixed junction are SUMO's."""
        if other.footway or self.stretches.get(other.edge) == [WHOLE]:
            return True
        if other.link and (other.edge.end in self._fixed or other.edge.end in self.junctions):
            return True
        ends = {other.edge.start, other.edge.end}
        return bool(ends & {edge.start, edge.end} & self._fixed) and ends.isdisjoint(self.junctions)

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
                if back.gate - out.exit >= SHORT_WAY:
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
            return Stretch(
                exit=min(max(needed, 0.0) + self._sweeps.longest(edge.lanes), edge.length / 2), storage=edge.length
            )
        self._join(edge.end)
        return WHOLE

    def _gate(self, edge: Edge, run: Run) -> Stretch:
        """A vehicle is taken over where the planner first has a use for it, or as soon after that as it can be.

        On a road of several lanes, there is room beyond the line for another to change lane in front of it.
        """
        last = run[1] - _MIN_GAP
        gate = max(run[0], last - ZONE - lookout(edge))
        if sum(not lane.footway for lane in edge.lanes) > 1:
            change = _MIN_GAP + self._sweeps.longest(edge.lanes) + SHORT_WINDOW
            last = min(last - change, gate + 1.5 * lookout(edge))
        return Stretch(gate=gate, line=max(last, gate + PAST_GATE))

    def _exit(self, edge: Edge, start: float, storage: float) -> Stretch:
        """A vehicle is handed back with all of its body on the road, if that is long enough."""
        middle = (start + min(storage, edge.length)) / 2
        return Stretch(exit=max(start, min(self._sweeps.longest(edge.lanes), middle)), storage=storage)

    def _clear_runs(self, edge: Edge) -> list[Run] | None:
        """Beside a junction that cannot be joined, or one of a railway, the longest row of refuges has to do."""
        if not self._sweeps.longest(edge.lanes):
            return None
        modest = any(end in self._fixed or end.rail for end in (edge.start, edge.end))
        if edge.length < lookout(edge) and not modest:
            return []
        clear = np.pad(~contested_metres(self._sweeps, edge)[:-1], 1).astype(np.int8)
        runs = np.minimum(np.diff(clear).nonzero()[0], edge.length).reshape(-1, 2).tolist()
        long = [(start, end) for start, end in runs if end - start >= lookout(edge)]
        if long or not modest:
            return long
        return [(start, end) for start, end in sorted(runs, key=lambda run: run[0] - run[1])[:1]]


def survey(network: Network, junctions: Sequence[Junction] | None, paths: Paths, sizes: Sizes, *, people: bool) -> Area:
    """Return the area that `junctions` need, or without any the whole network. `paths` learns who will be there.

    Signals that were not asked for stay with SUMO however near they are.
    """
    if people:
        paths.allow_for_people()
    if junctions is not None and all(vehicle_class != "passenger" for vehicle_class, _ in sizes):
        sizes = [*sizes, ("passenger", _CAR)]
    for vehicle_class, body in sizes:
        paths.allow_for(vehicle_class, Shape.of(body, 0.0))
    if junctions is None:
        return Area()
    fixed = {each for each in network.junctions.values() if each.signalled}
    growth = _Growth(paths.sweeps, fixed.difference(junctions))
    growth.spread(junctions)
    growth.spread_beyond_exits([each for each in network.junctions.values() if each.rail])
    return Area(growth.stretches, junctions, list(growth.junctions)[len(junctions) :])


def layout_for_cars(network: Network, names: Sequence[str] = ()) -> Layout:
    """Return the layout of a run with cars alone. Larger vehicles and people may need more junctions to be joined."""
    chosen = choose(network, names)
    paths = Paths(network, chosen.contacts, _USUAL_STEP)
    return survey(network, chosen.managed, paths, (), people=False).complete(chosen)
