"""Reads a SUMO network file."""

from html import unescape

import numpy as np

from intersection_manager.compiled import Floats
from intersection_manager.errors import InputError
from intersection_manager.files import TRUE, PathLike, elements, number
from intersection_manager.roads.network import Edge, Lane, Link, Network


def read_network(path: PathLike) -> Network:
    network = Network(str(path))
    connections: list[dict[str, str]] = []
    edge, side, phases, oncoming = None, 1, list[str](), dict[str, frozenset[str]]()
    junction = None
    try:
        for count, (tag, attributes) in enumerate(elements(path)):
            if count == 0 and tag != "net":
                raise InputError(f"{path}: its root is <{tag}>, not <net>. Give a SUMO network.")
            if tag == "net":
                side = -1 if attributes.get("lefthand", "").lower() in TRUE else 1
            elif tag == "edge":
                edge = _add_edge(network, attributes)
            elif tag == "lane" and edge is not None:
                _add_lane(network, edge, attributes, side)
            elif tag == "junction" and attributes.get("type") != "internal":
                junction = network.junction(attributes["id"])
                junction.kind = attributes.get("type", "unknown")
                junction.shape = _shape(attributes.get("shape", ""), f"{path}: the shape of {junction.id!r}")[:, :2]
                junction.movements = attributes.get("intLanes", "").split()
            elif tag == "junction":
                oncoming[attributes.get("id", "")] = frozenset(attributes.get("incLanes", "").split())
            elif tag == "request" and junction is not None:
                junction.requests.append((attributes.get("response", ""), attributes.get("foes", "")))
            elif tag == "tlLogic":
                phases = network.phases.setdefault(attributes.get("id", ""), [])
            elif tag == "phase":
                phases.append(attributes.get("state", ""))
            elif tag == "connection":
                connections.append(attributes)
            elif tag == "location":
                network.location = attributes
        _connect(network, connections, oncoming)
    except InputError:
        raise
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path}: a needed attribute or id is missing or wrong ({error}). Rebuild it with netconvert."
        ) from None
    return network


def _shape(text: str, where: str) -> Floats:
    points = [[number(part, where) for part in point.split(",")] for point in text.split()]
    return np.array([[*point, 0.0][:3] for point in points]).reshape(-1, 3)


def _add_edge(network: Network, attributes: dict[str, str]) -> Edge:
    name, function = attributes["id"], attributes.get("function", "normal")
    if function in ("internal", "crossing", "walkingarea"):
        inside = network.junction(name[1:].rsplit("_", 1)[0])
        edge = Edge(name, function, inside, inside)
    else:
        edge = Edge(name, "normal", network.junction(attributes["from"]), network.junction(attributes["to"]))
        edge.name = unescape(attributes.get("name", ""))  # netconvert escapes some twice
        edge.start.outgoing.append(edge)
        edge.end.incoming.append(edge)
    network.edges[name] = edge
    return edge


def _add_lane(network: Network, edge: Edge, attributes: dict[str, str], side: int) -> None:
    name = attributes["id"]
    where = f"{network.path}: lane {name!r}:"
    length, speed = (number(attributes.get(key), f"{where} {key}") for key in ("length", "speed"))
    width = number(attributes.get("width", "3.2"), f"{where} width")
    shape = _shape(attributes["shape"], f"{where} shape")
    if length < 0 or len(shape) < (1 if edge.function == "walkingarea" else 2):
        raise InputError(f"{where} it has a negative length or under two points. Rebuild the network with netconvert.")
    if name in network.lanes:
        raise InputError(f"{where} the id occurs twice. Rebuild the network with netconvert.")
    keys = ("allow", "disallow", "changeLeft", "changeRight")
    rules = {key: frozenset(attributes[key].split()) for key in keys if attributes.get(key)}
    network.lanes[name] = Lane(
        name, edge, len(edge.lanes), length, speed, width, shape, rules, side=side, number=len(network.lanes)
    )
    edge.lanes.append(network.lanes[name])
    if edge.function == "walkingarea":
        edge.end.corners.append(network.lanes[name])
    if edge.function == "crossing":
        edge.end.crossings.append(network.lanes[name])


def _connect(network: Network, connections: list[dict[str, str]], oncoming: dict[str, frozenset[str]]) -> None:
    ends = [[network.edges[k[end]].lanes[int(k[f"{end}Lane"])] for end in ("from", "to")] for k in connections]
    vias = ((source, connection.get("via")) for (source, _), connection in zip(ends, connections, strict=True))
    onward = {source: network.lanes[via] for source, via in vias if source.edge.function == "internal" and via}
    for (source, target), connection in zip(ends, connections, strict=True):
        if "walkingarea" in (source.edge.function, target.edge.function):
            source.joins.append(target)
            target.joins.append(source)
            if target.edge.function == "walkingarea":
                source.corners[True] = target
            else:
                target.corners[False] = source
            crossing = source if source.edge.function == "crossing" else target
            if connection.get("tl") and int(connection.get("linkIndex", -1)) >= 0:
                crossing.signals.append((connection["tl"], int(connection["linkIndex"])))
        if {source.edge.function, target.edge.function} != {"normal"} or source.footway or target.footway:
            continue
        via = [network.lanes[connection["via"]]] if connection.get("via") else []
        while via and via[-1] in onward and onward[via[-1]] not in via:
            via.append(onward[via[-1]])
        signal = (connection["tl"], int(connection.get("linkIndex", -1))) if connection.get("tl") else None
        link = Link(source, target, via, connection.get("dir", "s"), signal, connection.get("state", "M"))
        link.oncoming = oncoming.get(via[-1].id, frozenset()) if via[1:] else frozenset()
        source.links.append(link)
        target.feeds.append(link)
        source.edge.end.links.append(link)
        for lane in via:
            lane.link = link
