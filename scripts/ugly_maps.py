"""Draws a district as OpenStreetMap would hold it, and imports it with the options of SUMO's osmWebWizard.

Streets bend and cross at any angle. There are dual carriageways, one-way streets, slip roads, roundabouts, side
streets close to a junction, lane counts that change, and bridges without a height.
"""

import xml.etree.ElementTree as ET
from cmath import rect
from itertools import combinations, pairwise, product
from math import pi, radians
from pathlib import Path

import shapely
from shapely.ops import substring

from intersection_manager.sumo_io import programs

WIZARD = "--geometry.remove --ramps.guess --junctions.join --tls.guess-signals --tls.discard-simple --tls.join"
DEGREE = 111_320  # m, at the equator
STUB = 90  # m that a street goes on beyond its last crossing
SAME = 0.3  # m within which two places are one node


def line(points):
    return shapely.LineString([(point.real, point.imag) for point in points])


def place(way, at):
    return complex(*way.interpolate(at).coords[0])


def street(choose, start, heading, length):
    """Return the middle line of a street, and its one or two carriageways with their tags."""
    way = rect(1, heading)
    middle = line(start + way * complex(at, choose.uniform(-6, 6)) for at in range(0, length + 40, 40))
    kind, speed = choose.choice(["dual", "wide", "narrow", "narrow", "one-way"]), choose.choice([30, 50, 50, 70])
    if kind == "dual":
        half, tags = choose.uniform(3, 9), {"highway": "primary", "oneway": "yes", "lanes": 2, "maxspeed": speed}
        return middle, [(middle.offset_curve(-half), tags), (middle.offset_curve(half).reverse(), tags)]
    if kind == "one-way":
        return middle, [(middle, {"highway": "tertiary", "oneway": "yes", "lanes": choose.randint(1, 2)})]
    tags = {"highway": "secondary", "lanes": 4, "maxspeed": speed} if kind == "wide" else {"highway": "residential"}
    if choose.random() < 0.4:
        cut, wider = choose.uniform(0.2, 0.8) * middle.length, tags | {"lanes": tags.get("lanes", 2) + 1}
        return middle, [(substring(middle, 0, cut), tags), (substring(middle, cut, middle.length), wider)]
    return middle, [(middle, tags)]


def slip_road(choose, one, other, centre):
    """Return a curve that leaves `one` at a shallow angle before a crossing, and joins `other` behind it."""
    start = place(one, max(one.project(centre) - choose.uniform(20, 60), 1))
    end, corner = place(other, other.project(centre) + choose.uniform(20, 60)), complex(*centre.coords[0])
    handle = corner + choose.uniform(0.1, 0.5) * ((start + end) / 2 - corner)
    curve = line((1 - t) ** 2 * start + 2 * t * (1 - t) * handle + t**2 * end for t in (k / 6 for k in range(7)))
    return curve, {"highway": "primary_link", "oneway": "yes", "lanes": 1}


def district(choose, lefthand):
    """Return the ways with their tags, and the discs in which junctions have signals."""
    apart, counts = choose.choice([50, 80, 120, 160]), (choose.randint(1, 2), choose.randint(1, 3))
    families, ways, signals = [], [], []
    for heading, across, own, other in ((0, 1j, *counts), (pi / 2, 1, *counts[::-1])):
        starts = (across * apart * k - rect(STUB, heading) for k in range(own))
        length = apart * (other - 1) + 2 * STUB
        families.append([street(choose, start, heading + radians(choose.uniform(-14, 14)), length) for start in starts])
    ways += [way for family in families for _, carriageways in family for way in carriageways]
    for (one, own), (other, theirs) in product(*families):
        for centre in shapely.get_parts(one.intersection(other)):
            if centre.is_empty:
                continue
            if signals and choose.random() < 0.2:
                disc = centre.buffer(choose.uniform(12, 22), quad_segs=4)
                ways = [(k, tags) for way, tags in ways for k in shapely.get_parts(way - disc) if not k.is_empty]
                ring = {"highway": "secondary", "junction": "roundabout", "lanes": choose.randint(1, 2)}
                ways.append((shapely.LineString(disc.exterior.reverse()), ring))
                continue
            if not signals or choose.random() < 0.7:
                signals.append(centre.buffer(15))
            if choose.random() < 0.4:
                ways.append(slip_road(choose, choose.choice(own)[0], choose.choice(theirs)[0], centre))
            if choose.random() < 0.5:
                near = choose.choice(own + theirs)[0]
                start = place(near, max(near.project(centre) + choose.choice([-1, 1]) * choose.uniform(12, 75), 1))
                side = line([start, start + rect(choose.uniform(30, 70), choose.uniform(0, 2 * pi))])
                ways.append((side, {"highway": "residential"}))
    if choose.random() < 0.15:
        over = line([complex(-STUB, choose.uniform(-60, 60)), complex(apart + STUB, choose.uniform(0, 150))])
        ways.append((over, {"highway": "trunk", "oneway": "yes", "lanes": 2, "bridge": "yes", "layer": 1}))
    if lefthand:
        ways = [(shapely.transform(way, lambda xy: xy * (-1, 1)), tags) for way, tags in ways]
        signals = [shapely.transform(disc, lambda xy: xy * (-1, 1)) for disc in signals]
    return ways, signals


def write_osm(path, ways, signals, outside):
    """`outside` is the side on which a one-way street has its sidewalk."""
    joints = [[] for _ in ways]
    for (a, (one, own)), (b, (other, theirs)) in combinations(enumerate(ways), 2):
        ends = [end for way in (one, other) for end in shapely.get_parts(way.boundary)]
        for point in () if "bridge" in own | theirs else (*ends, *shapely.get_parts(one.intersection(other))):
            if point.geom_type == "Point" and max(point.distance(one), point.distance(other)) < SAME:
                joints[a].append(point)
                joints[b].append(point)
    root, nodes, shared = ET.Element("osm", version="0.6"), [], [point for each in joints for point in each]

    def node(point):
        known = next((k for k, other in enumerate(nodes, 1) if point.distance(other) < SAME), None)
        if not known:
            nodes.append(point)
            degrees = {"lat": f"{point.y / DEGREE + 0.01:.8f}", "lon": f"{point.x / DEGREE + 3:.8f}"}
            element = ET.SubElement(root, "node", id=str(len(nodes)), **degrees)
            if any(point.distance(k) < SAME for k in shared) and any(disc.contains(point) for disc in signals):
                ET.SubElement(element, "tag", k="highway", v="traffic_signals")
        return known or len(nodes)

    chains = []
    for (way, _), own in zip(ways, joints, strict=True):
        points = [*sorted([*shapely.points(way.coords[:-1]), *own], key=way.project), shapely.Point(way.coords[-1])]
        chains.append([after for before, after in pairwise([0, *map(node, points)]) if after != before])
    for number, ((_, tags), chain) in enumerate(zip(ways, chains, strict=True), 1):
        element = ET.SubElement(root, "way", id=str(number))
        element.extend(ET.Element("nd", ref=str(each)) for each in chain)
        sidewalk = "no" if "bridge" in tags else outside if {"oneway", "junction"} & set(tags) else "both"
        element.extend(ET.Element("tag", k=k, v=str(v)) for k, v in (tags | {"sidewalk": sidewalk}).items())
    ET.ElementTree(root).write(path)


def write_network(folder, choose, people):
    """Write `net.xml`, with sidewalks and crossings if there are `people`."""
    lefthand, typemaps = choose.random() < 0.3, Path(programs.binary("sumo")).parents[1] / "data" / "typemap"
    write_osm(folder / "map.osm", *district(choose, lefthand), "left" if lefthand else "right")
    types = [typemaps / f"osmNetconvert{name}.typ.xml" for name in ["", *["UrbanDe", "Pedestrians"] * people]]
    options = [*WIZARD.split(), "--tls.default-type", "actuated", "--type-files", ",".join(map(str, types))]
    options += ["--crossings.guess", "--osm.sidewalks"] * people + ["--lefthand"] * lefthand
    programs.call(
        "netconvert", ["--osm-files", str(folder / "map.osm"), "-o", str(folder / "net.xml"), *options], folder
    )
