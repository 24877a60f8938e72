"""Turns an OpenStreetMap extract into a network for cars, with SUMO's netconvert."""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, elements, read_bytes
from intersection_manager.maps.countries import Rules
from intersection_manager.maps.driving_side import keeps_left
from intersection_manager.maps.extracts import Extract, Feature, is_pbf, read_extract
from intersection_manager.roads.network import Junction, Network
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import write_xml

# Without --tls.join: its joint programs serve one road at a time, and can make the own signals a straw man.
_OPTIONS = (
    "--geometry.remove --roundabouts.guess --junctions.join --junctions.corner-detail 5 --tls.guess-signals "
    "--tls.discard-simple --tls.default-type actuated --keep-edges.by-vclass passenger "
    "--remove-edges.isolated --keep-edges.components 1 --no-turnarounds --output.street-names"
)
_NO_JUNCTION = "the map has no junction where roads for cars meet. Give an extract that holds one."
_MAIN = ("trunk", "primary", "secondary", "tertiary")
_LOCAL = ("unclassified", "residential")
_FOR_CARS = re.compile(rf"({'|'.join(('motorway', *_MAIN, *_LOCAL))})(_link)?|living_street|unsurfaced")
_MOTORWAY = 80.0  # km/h, in a town
_LIMIT_TAGS = ("maxspeed", "maxspeed:forward", "maxspeed:type", "zone:maxspeed")


@dataclass(frozen=True)
class Conversion:
    """The map gave no speed limit to so many `roads_without_limit`, and lacks so many nodes of its roads."""

    network: Network
    roads_without_limit: int = 0
    missing_nodes: int = 0


def is_network(source: PathLike) -> bool:
    """Tell a SUMO network from an extract."""
    root = "osm" if is_pbf(source) else next(elements(source))[0]
    if root not in ("osm", "net"):
        raise InputError(f"{source}: its root is <{root}>. Give an OpenStreetMap extract, or a SUMO network.")
    return root == "net"


def copy_network(source: PathLike, target: Path) -> Conversion:
    network = read_network(source)
    if not _has_junction(network):
        raise InputError(f"{source}: {_NO_JUNCTION}")
    write_xml(target, ET.fromstring(read_bytes(source)))
    return Conversion(network)


def convert(source: PathLike, target: Path, rules: Rules) -> Conversion:
    """Write the network of an extract to `target`."""
    extract = read_extract(source)
    roads = [way for way in extract.ways.values() if _FOR_CARS.fullmatch(way.tags["highway"])]
    if not roads:
        raise InputError(f"{source}: the map has no roads for cars: no way is tagged as such a highway. Export them.")
    needed = {name for way in roads for name in way.nodes}
    missing = len(needed - extract.nodes.keys())
    lefthand = keeps_left(extract) if rules.lefthand is None else rules.lefthand
    network = _build(source, extract, target, rules, lefthand)
    if network is None or not _has_junction(network):
        cut_off = (
            f"{missing} of the {len(needed)} nodes of its roads are missing, so the map is cut off. "
            "Export the ways with all their nodes."
        )
        raise InputError(f"{source}: {cut_off if missing else _NO_JUNCTION}")
    unlimited = {way.id for way in roads if not _has_limit(way)}
    ways = (name.partition("#")[0] for name, edge in network.edges.items() if edge.function == "normal")
    return Conversion(network, sum(way in unlimited or way.removeprefix("-") in unlimited for way in ways), missing)


def _build(source: PathLike, extract: Extract, target: Path, rules: Rules, lefthand: bool) -> Network | None:
    """Return None if no road is left."""
    plain = target.with_name("map.osm")
    types = target.with_name("types.xml")
    extract.write(plain)
    write_xml(types, _urban_types(rules))
    files = ["--osm-files", str(plain), "--type-files", str(types), "-o", str(target)]
    try:
        programs.call("netconvert", [*files, *_OPTIONS.split(), "--lefthand", str(lefthand)], source)
    except InputError as error:
        if "No nodes loaded" in str(error) or "No edges loaded" in str(error):
            return None
        raise InputError(str(error).replace(str(plain), str(source))) from None
    write_xml(target, ET.parse(target).getroot())  # without the header, which names a date and paths
    return read_network(target) if any(tag == "lane" for tag, _ in elements(target)) else None


def _urban_types(rules: Rules) -> ET.Element:
    """Return SUMO's types of roads with a town's limits. Its own are those of the open country."""
    types = ET.parse(programs.home() / "data/typemap/osmNetconvert.typ.xml").getroot()
    for each in types.iter("type"):
        kind = each.attrib["id"].removeprefix("highway.")
        if kind == "motorway":
            limit = max(_MOTORWAY, rules.main_limit)
        elif kind in _MAIN or kind.endswith("_link"):
            limit = rules.main_limit
        elif kind in _LOCAL:
            limit = rules.local_limit
        else:  # a road with tram tracks gets the higher limit of the two
            limit = min(3.6 * float(each.attrib["speed"]), rules.local_limit)
        each.set("speed", f"{limit / 3.6:.2f}")
    return types


def _has_limit(way: Feature) -> bool:
    """A limit is a number, or a legal default such as DE:rural."""
    return any(re.search(r"\d|:|^none$|^walk$", way.tags.get(key, "")) for key in _LIMIT_TAGS)


def _has_junction(network: Network) -> bool:
    return any(map(is_junction, network.junctions.values()))


def is_junction(node: Junction) -> bool:
    """Say whether three roads or more meet, which a mere bend or a change of lanes does not make."""
    ends = {end for link in node.links for end in (link.source.edge.start, link.target.edge.end)}
    return (len(ends) > 2 or len({link.source.edge for link in node.links}) > 2) and not node.rail
