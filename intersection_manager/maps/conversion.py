"""Turns an OpenStreetMap extract into a network for cars, with SUMO's netconvert."""

import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, elements, opened
from intersection_manager.maps.driving_side import keeps_left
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


def convert(source: PathLike, target: Path, *, lefthand: bool) -> Network:
    """Write the network of a map to `target`, and return it. A SUMO network stays as it is."""
    if str(source).lower().endswith(".pbf"):
        raise InputError(f"{source}: PBF is not read. Convert it to XML, for instance with `osmium cat`.")
    root, *rest = dict.fromkeys(tag for tag, _ in elements(source))
    if root not in ("osm", "net"):
        raise InputError(f"{source}: its root is <{root}>. Give an OpenStreetMap extract, or a SUMO network.")
    if root == "osm" and "way" not in rest:
        raise InputError(f"{source}: {_NO_JUNCTION}")
    plain = target if root == "net" else target.with_name("map.osm")
    with opened(source) as stream, plain.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    if root == "osm":
        lefthand = lefthand or keeps_left(source)
        try:
            options = ["--osm-files", str(plain), "-o", str(target), *_OPTIONS.split(), *["--lefthand"] * lefthand]
            programs.call("netconvert", options, source)
        except InputError as error:
            empty = "No nodes loaded" in str(error) or "No edges loaded" in str(error)
            raise InputError(
                f"{source}: {_NO_JUNCTION}" if empty else str(error).replace(str(plain), str(source))
            ) from None
    network = read_network(target if root == "osm" else source)
    write_xml(target, ET.parse(target).getroot())  # without the header, which names a date and paths
    if not any(map(is_junction, network.junctions.values())):
        raise InputError(f"{source}: {_NO_JUNCTION}")
    return network


def is_junction(node: Junction) -> bool:
    """Say whether three roads or more meet, which a mere bend or a change of lanes does not make."""
    ends = {end for link in node.links for end in (link.source.edge.start, link.target.edge.end)}
    return (len(ends) > 2 or len({link.source.edge for link in node.links}) > 2) and not node.rail
