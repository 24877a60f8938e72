"""Demand for a map: trips at random, or fitted to turning counts, and routed by SUMO's duarouter."""

import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import optimize, sparse

from intersection_manager.errors import InputError
from intersection_manager.maps.counts import Turn, turns_of
from intersection_manager.roads.network import Edge, Network
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import add, write_xml

Route = tuple[Edge, ...]
_BORDER = 20.0  # times as many trips begin or end where the map does, for each lane
_ROOM = 25.0  # m of road that a trip needs to begin or end inside the map
_POOL, _THROUGH = 3000, 12  # trips that are routed at random, and through each counted turn
_MISSED, _INSIDE, _ROAD = 100.0, 2.0, 0.01  # costs in the fit: of a vehicle off a count, an end inside, and each road


class Trips:
    """`entries` are the roads on which traffic comes from beyond the map, and `exits` those on which it leaves."""

    def __init__(self, network: Network, file: Path, seed: int) -> None:
        self._network, self._file, self._random = network, file, np.random.default_rng(seed)
        turns = [(one, two) for one, two in turns_of(network) if one.start is not two.end]
        self._sources, self._targets = (list(dict.fromkeys(turn[k] for turn in turns)) for k in (0, 1))
        self.entries, self.exits = set(self._sources) - set(self._targets), set(self._targets) - set(self._sources)

    def at_random(self, vehicles: float) -> list[Route]:
        """Return a Poisson number of routes, with the mean `vehicles`."""
        if not (pool := self._routed(self._ends(_POOL))):
            raise InputError(f"{self._network.path}: no car can get across a junction. Check the map's roads.")
        return [pool[k] for k in self._random.integers(len(pool), size=self._random.poisson(vehicles))]

    def fitted(self, counts: Mapping[Turn, float]) -> list[Route]:
        """Return routes that make each turn as often as it was counted, or as nearly as all counts allow."""
        through = [(one, *turn, two) for turn in counts for one, two in self._ends(_THROUGH)]
        rows = {turn: row for row, turn in enumerate(counts)}
        pool = [*dict.fromkeys([*self._routed([*self._ends(_POOL), *through]), *counts])]
        pool = [
            route for route in pool if len(set(route)) == len(route) and not rows.keys().isdisjoint(pairwise(route))
        ]
        cells = [(rows[turn], k) for k, route in enumerate(pool) for turn in pairwise(route) if turn in rows]
        makes = sparse.coo_array((np.ones(len(cells)), np.transpose(cells)), (len(rows), len(pool)))
        inside = [(route[0] not in self.entries) + (route[-1] not in self.exits) for route in pool]
        costs = [1 + _INSIDE * ends + _ROAD * len(route) for ends, route in zip(inside, pool, strict=True)]
        slack, wanted = sparse.eye_array(len(rows)), np.round(list(counts.values()))
        found = optimize.linprog(
            [*costs, *[_MISSED] * 2 * len(rows)], None, None, sparse.hstack([makes, slack, -slack]), wanted
        )
        return [route for route, share in zip(pool, found.x, strict=False) for _ in range(round(share))]

    def write(self, path: Path, routes: Sequence[Route], seconds: float) -> None:
        """Departures are even draws over `seconds`, as those of a Poisson process are."""
        root, times = ET.Element("routes"), self._random.uniform(0, seconds, len(routes)).round(1)
        for number, k in enumerate(times.argsort(kind="stable")):
            vehicle = add(root, "vehicle", id=number, depart=float(times[k]), departLane="best", departSpeed="max")
            add(vehicle, "route", edges=" ".join(edge.id for edge in routes[k]))
        write_xml(path, root)

    def _ends(self, count: int) -> list[tuple[Edge, ...]]:
        drawn = []
        for roads, border in ((self._sources, self.entries), (self._targets, self.exits)):
            weights = np.array([len(k.lanes) * (_BORDER if k in border else k.length >= _ROOM) + 1e-6 for k in roads])
            drawn.append(
                [roads[k] for k in self._random.choice(len(roads), count, p=weights / weights.sum())] if roads else []
            )
        return [(one, two) for one, two in zip(*drawn, strict=True) if one is not two and one.start is not two.end]

    def _routed(self, ways: Sequence[tuple[Edge, ...]]) -> list[Route]:
        """Return the route of each way that has one, over all of its roads."""
        root, edges = ET.Element("routes"), self._network.edges
        for number, (first, *via, last) in enumerate(ways):
            ends = {"from": first.id, "to": last.id} | ({"via": " ".join(k.id for k in via)} if via else {})
            add(root, "trip", id=number, depart=0, **ends)
        with TemporaryDirectory() as folder:
            trips, routes = Path(folder, "trips.xml"), Path(folder, "routes.xml")
            write_xml(trips, root)
            files = "-n", self._file, "-r", trips, "-o", routes
            programs.call("duarouter", [*map(str, files), "--ignore-errors", "--no-warnings"], self._network.path)
            found = sorted((int(k.attrib["id"]), k[0].attrib["edges"]) for k in ET.parse(routes).iter("vehicle"))
        return [route for _, names in found if len(route := tuple(map(edges.__getitem__, names.split()))) > 1]


def made(routes: Sequence[Route]) -> Counter[Turn]:
    return Counter(turn for route in routes for turn in pairwise(route))
