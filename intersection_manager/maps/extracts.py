"""Reads the roads of an OpenStreetMap extract, in whatever order and form it holds them."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, elements, number, opened
from intersection_manager.sumo_io.formats.scenarios import write_xml

MOST_WAYS = 100_000  # with a highway tag
_PBF_HEADER = b"OSMHeader"  # the type of a PBF file's first block, among its first bytes
_MEMBERS = {"n": "node", "w": "way", "r": "relation"}


@dataclass
class Feature:
    """A node has a `place`, as latitude and longitude; a way has `nodes`; a relation has `members`."""

    kind: str
    id: str
    tags: dict[str, str] = field(default_factory=dict)
    place: tuple[float, float] | None = None
    nodes: list[str] = field(default_factory=list)
    members: list[dict[str, str]] = field(default_factory=list)


@dataclass
class Extract:
    """The ways that are roads or paths, their nodes as far as the file holds them, and the turn restrictions."""

    ways: dict[str, Feature] = field(default_factory=dict)
    nodes: dict[str, Feature] = field(default_factory=dict)
    restrictions: dict[str, Feature] = field(default_factory=dict)

    def write(self, path: Path) -> None:
        """Write plain XML with the nodes first, which is all that netconvert reads."""
        root = ET.Element("osm", version="0.6")
        for features in (self.nodes, self.ways, self.restrictions):
            for feature in sorted(features.values(), key=lambda each: (len(each.id), each.id)):
                element = ET.SubElement(root, feature.kind, id=feature.id)
                if feature.place:
                    element.set("lat", f"{feature.place[0]:.7f}")
                    element.set("lon", f"{feature.place[1]:.7f}")
                element.extend(ET.Element("nd", ref=name) for name in feature.nodes)
                element.extend(ET.Element("member", member) for member in feature.members)
                element.extend(ET.Element("tag", k=key, v=value) for key, value in feature.tags.items())
        write_xml(path, root)


def is_pbf(source: PathLike) -> bool:
    with opened(source) as stream:
        return _PBF_HEADER in stream.read(32)


def read_extract(source: PathLike) -> Extract:
    """Read the file twice, so that the nodes of buildings and the like take no memory."""
    features = _from_pbf if is_pbf(source) else _from_xml
    extract = Extract()
    for feature in features(source):
        if feature.kind == "way" and "highway" in feature.tags:
            extract.ways[feature.id] = feature
        elif feature.kind == "relation" and feature.tags.get("type") == "restriction":
            extract.restrictions[feature.id] = feature
        if len(extract.ways) > MOST_WAYS:
            raise InputError(f"{source}: it holds over {MOST_WAYS} roads and paths. Give an extract of a district.")
    wanted = {name for way in extract.ways.values() for name in way.nodes}
    nodes: dict[str, Feature] = {}
    for feature in features(source):
        if feature.kind == "node" and feature.id in wanted:
            node = nodes.setdefault(feature.id, feature)  # Overpass may list it twice, once without its tags
            node.place = node.place or feature.place
            node.tags |= feature.tags
    extract.nodes = {name: node for name, node in nodes.items() if node.place}
    return extract


def _from_xml(source: PathLike) -> Iterator[Feature]:
    """pyosmium refuses some of what Overpass and JOSM write, such as a relation's members with their geometry."""
    feature = None
    for tag, attributes in elements(source):
        if tag in _MEMBERS.values():
            if feature:
                yield feature
            deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            feature = None if deleted else Feature(tag, attributes.get("id", ""), place=_place(source, attributes))
        elif feature and tag == "tag":
            feature.tags[attributes.get("k", "")] = attributes.get("v", "")
        elif feature and tag == "member":
            feature.members.append({key: attributes.get(key, "") for key in ("type", "ref", "role")})
        elif feature and tag == "nd" and feature.kind == "way":
            feature.nodes.append(attributes.get("ref", ""))
            if place := _place(source, attributes):
                yield Feature("node", feature.nodes[-1], place=place)
    if feature:
        yield feature


def _place(source: PathLike, attributes: dict[str, str]) -> tuple[float, float] | None:
    if not (attributes.get("lat") or attributes.get("lon")):
        return None
    where = f"{source}: node {attributes.get('id', attributes.get('ref'))}"
    return number(attributes.get("lat"), f"{where}: lat"), number(attributes.get("lon"), f"{where}: lon")


def _from_pbf(source: PathLike) -> Iterator[Feature]:
    import osmium  # slow to load

    try:
        for each in osmium.FileProcessor(osmium.io.File(str(Path(source).absolute()), "pbf")):
            feature = Feature(_MEMBERS[each.type_str()], str(each.id), {tag.k: tag.v for tag in each.tags})
            if isinstance(each, osmium.osm.Node) and each.location.valid():
                feature.place = each.location.lat, each.location.lon
            elif isinstance(each, osmium.osm.Way):
                feature.nodes = [str(node.ref) for node in each.nodes]
                placed = (node for node in each.nodes if node.location.valid())
                yield from (Feature("node", str(node.ref), place=(node.lat, node.lon)) for node in placed)
            elif isinstance(each, osmium.osm.Relation):
                feature.members = [{"type": _MEMBERS[k.type], "ref": str(k.ref), "role": k.role} for k in each.members]
            yield feature
    except RuntimeError as error:
        raise InputError(f"{source}: the PBF data is cut off or damaged ({error}). Download it again.") from None
