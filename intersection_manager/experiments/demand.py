"""Poisson arrivals. They depend on the demand and the seed alone, so every policy gets the very same."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.experiments.specs import Demand
from intersection_manager.planning.fields import hint
from intersection_manager.roads.network import Edge, Junction
from intersection_manager.sumo_io.formats.scenarios import CAR, SHARES, add

_KINDS = {"l": "left", "r": "right", "s": "straight"}
_LEAD = 100.0  # m of road before and after the junction that a route takes in, where the road does not fork
Way = tuple[Edge, Edge]


class Arrival(NamedTuple):
    time: float
    way: Way
    kind: str
    speed: float | None


def flows(demand: Demand, junctions: list[Junction], rate: float) -> dict[Way, float]:
    """Return vehicles an hour for each way across `junctions`.

    `rate` is for each incoming lane; with `demand.movements`, for a movement of weight 1.
    """
    kinds: dict[Way, str] = {}
    lanes: dict[Edge, set[int]] = {}
    for link in (link for junction in junctions for link in junction.links):
        if link.direction.lower() in _KINDS and link.source.allows("passenger") and link.target.allows("passenger"):
            kinds[link.source.edge, link.target.edge] = _KINDS[link.direction.lower()]
            lanes.setdefault(link.source.edge, set()).add(link.source.index)
    names = {f"{source.id} {target.id}": (source, target) for source, target in kinds}
    for table, known in ((demand.movements, list(names)), (demand.approaches, [edge.id for edge in lanes])):
        for name in table:
            if name not in known:
                raise InputError(f"demand names {name!r}, which does not lead across the junction.{hint(name, known)}")
    if demand.movements:
        return {names[name]: rate * weight for name, weight in demand.movements.items()}
    result: dict[Way, float] = {}
    for source, used in lanes.items():
        shares = demand.turns or (dict.fromkeys(SHARES, 1.0) if len(used) == 3 else SHARES)
        own = {way: shares.get(kind, 0.0) for way, kind in kinds.items() if way[0] is source}
        total = rate * len(used) * demand.approaches.get(source.id, 1.0)
        result |= {way: total * share / sum(own.values()) for way, share in own.items() if share}
    return result


def draw(demand: Demand, rates: Mapping[Way, float], seed: int) -> list[Arrival]:
    types = demand.types or {"car": {}}
    shares = np.array([attributes.get("share", 1.0) for attributes in types.values()], dtype=float)
    arrivals = []
    for index, way in enumerate(sorted(rates, key=lambda way: (way[0].id, way[1].id))):
        random = np.random.default_rng([seed, index])
        for time in random.uniform(0, demand.seconds, random.poisson(rates[way] * demand.seconds / 3600)):
            speed = None
            while demand.entry_speed == "paper" and not (speed and 10 <= speed <= 15):
                speed = random.normal(12, 3)
            kind = str(random.choice(list(types), p=shares / shares.sum()))
            arrivals.append(Arrival(round(time, 2), way, kind, speed))
    return sorted(arrivals, key=lambda arrival: arrival.time)


def routes(demand: Demand, arrivals: list[Arrival], begin: float) -> ET.Element:
    """Return a route file. A type without a `vClass` starts from the paper's car."""
    root, tops = ET.Element("routes"), {}
    for name, attributes in (demand.types or {"car": {}}).items():
        own = ({} if "vClass" in attributes else CAR) | {k: v for k, v in attributes.items() if k != "share"}
        tops[name] = float(own.get("maxSpeed", 0))
        add(root, "vType", **own | {"id": name})
    for number, (time, way, kind, speed) in enumerate(arrivals):
        edges = [*reversed(_onwards(way[0], downstream=False)), *_onwards(way[1], downstream=True)]
        start = "max" if speed is None or speed > min(tops[kind], edges[0].lanes[-1].speed) else round(speed, 2)
        vehicle = add(root, "vehicle", id=number, type=kind, depart=begin + time, departLane="best", departSpeed=start)
        add(vehicle, "route", edges=" ".join(edge.id for edge in edges))
    return root


def _onwards(edge: Edge, *, downstream: bool) -> list[Edge]:
    edges = [edge]
    while sum(each.length for each in edges) < _LEAD:
        links = [link for lane in edges[-1].lanes for link in (lane.links if downstream else lane.feeds)]
        straight = {
            (link.target if downstream else link.source).edge
            for link in links
            if link.direction == "s" and link.source.allows("passenger") and link.target.allows("passenger")
        }
        if len(straight) != 1 or straight <= set(edges):
            break
        edges += straight
    return edges
