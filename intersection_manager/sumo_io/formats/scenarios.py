"""Writes a junction with straight arms and Poisson traffic, as a SUMO scenario."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import cos, radians, sin
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from intersection_manager.sumo_io import programs

CENTRE = "C"
COMPASS = {"N": 0.0, "E": 90.0, "S": 180.0, "W": 270.0}
# The paper's car (section V), with SUMO's default gaps and no dawdling.
CAR: dict[str, float] = {"length": 5, "width": 2, "accel": 4, "decel": 3, "maxSpeed": 15}
CAR |= {"minGap": 2.5, "tau": 1, "sigma": 0, "speedDev": 0}
SHARES = {"left": 0.2, "straight": 0.6, "right": 0.2}


class Turn(NamedTuple):
    source: str
    target: str
    kind: str


@dataclass(frozen=True)
class Star:
    """Arms that meet at junction C, each with its bearing in degrees clockwise from north.

    With three lanes each kind of turn has its own, where an arm has all three kinds.
    """

    arms: tuple[tuple[str, float], ...] = tuple(COMPASS.items())
    lanes: int = 1
    length: float = 300.0
    speed: float = 15.0

    @property
    def turns(self) -> list[Turn]:
        found = []
        for source, bearing in self.arms:
            for angle, target in sorted(((other - bearing) % 360, name) for name, other in self.arms if name != source):
                found.append(Turn(source, target, "left" if angle < 150 else "right" if angle > 210 else "straight"))
        return found

    def rates(self, rate: float, shares: Mapping[str, float] | None = None) -> dict[Turn, float]:
        """Split `rate` vehicles an hour on each incoming lane over the turns."""
        shares = shares or (dict.fromkeys(SHARES, 1.0) if self.lanes == 3 else SHARES)
        totals = {arm: sum(shares[turn.kind] for turn in self.turns if turn.source == arm) for arm, _ in self.arms}
        return {turn: rate * self.lanes * shares[turn.kind] / (totals[turn.source] or 1) for turn in self.turns}

    def write_network(self, path: Path, kind: str = "traffic_light", options: Sequence[str] = ()) -> None:
        """Build the network, with `kind` as the junction's type and `options` for netconvert."""
        nodes, edges, links = ET.Element("nodes"), ET.Element("edges"), ET.Element("connections")
        add(nodes, "node", id=CENTRE, x=0, y=0, type=kind)
        for arm, bearing in self.arms:
            add(nodes, "node", id=arm, x=self.length * sin(radians(bearing)), y=self.length * cos(radians(bearing)))
            for start, end in ((arm, CENTRE), (CENTRE, arm)):
                add(edges, "edge", id=start + end, to=end, numLanes=self.lanes, speed=self.speed, **{"from": start})
            own = [turn for turn in self.turns if turn.source == arm]
            if self.lanes == len(own) == 3 and "--lefthand" not in options and "--sidewalks.guess" not in options:
                for lane, turn in zip((2, 1, 0), own, strict=True):
                    ends = {"from": arm + CENTRE, "to": CENTRE + turn.target}
                    add(links, "connection", fromLane=lane, toLane=lane, **ends)
        with TemporaryDirectory() as folder:
            arguments = ["--no-turnarounds", "-o", f"{folder}/built.xml", *options]
            for flag, root in (("-n", nodes), ("-e", edges), ("-x", links)):
                write_xml(Path(folder, root.tag), root)
                arguments += [flag, str(Path(folder, root.tag))]
            programs.call("netconvert", arguments, "The generated junction")
            write_xml(path, ET.parse(f"{folder}/built.xml").getroot())  # without the header, which names paths


def write_configuration(path: Path, options: Mapping[str, object]) -> Path:
    """Each option goes into its section, as SUMO's schema asks. SUMO itself also reads a synonym, which has none."""
    root = ET.Element("sumoConfiguration")
    sections: dict[str, ET.Element] = {}
    for option, value in options.items():
        section = _sections().get(option)
        if section and section not in sections:
            sections[section] = add(root, section)
        add(sections[section] if section else root, option, value=value)
    write_xml(path, root)
    return path


@cache
def _sections() -> dict[str, str]:
    """Return the section of each of SUMO's options."""
    schema = ET.parse(programs.home() / "data/xsd/types/sumoConfigurationType.xsd").getroot()
    members = {kind.get("name"): kind.findall("{*}all/{*}element") for kind in schema}
    sections = members["sumoConfigurationType"]
    return {option.attrib["name"]: each.attrib["name"] for each in sections for option in members[each.get("type")]}


def add(parent: ET.Element, tag: str, **attributes: object) -> ET.Element:
    texts = {
        key: f"{round(value, 6):.10g}" if isinstance(value, float) else str(value) for key, value in attributes.items()
    }
    return ET.SubElement(parent, tag, texts)


def write_xml(path: Path, root: ET.Element) -> None:
    ET.indent(root, "    ")
    path.write_bytes(ET.tostring(root, encoding="utf-8") + b"\n")
