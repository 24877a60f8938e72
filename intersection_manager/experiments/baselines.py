"""Rebuilds a scenario's junctions under one of SUMO's own controls."""

import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.files import elements
from intersection_manager.roads.network import Junction
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.scenarios import add, write_xml

_SIGNALS = {"fixed": "static", "actuated": "actuated", "delay_based": "delay_based"}
_RULES = {"priority": "priority", "allway_stop": "allway_stop", "floor": "unregulated"}
_GLOSA = {"device.glosa.probability": "1", "device.glosa.range": "300"}
_DROPPED = ("tlLogic", "WAUT", "wautJunction")


def baseline(
    control: str, configuration: Configuration, junctions: list[Junction], folder: Path, seed: int
) -> dict[str, str]:
    """Write the files for `control` into `folder`, and return the SUMO options that use them."""
    if control == "max_pressure":  # it takes the phases of the signals that are there
        bare = [junction for junction in junctions if not junction.signalled]
        return baseline("actuated", configuration, bare, folder, seed) if bare else {}
    if control == "glosa":  # advice needs signals whose times are known
        files = [configuration.network, *configuration.files("additional-files")]
        types = {
            k.get("id"): k.get("type", "static") for path in files for tag, k in elements(path) if tag == "tlLogic"
        }
        signals = {link.signal[0] for junction in junctions for link in junction.links if link.signal}
        timed = all(each.signalled for each in junctions) and all(types.get(name) == "static" for name in signals)
        return _GLOSA | ({} if timed else baseline("fixed", configuration, junctions, folder, seed))
    if control not in _SIGNALS | _RULES:
        return {}
    network = configuration.network
    kinds = [{"type": _RULES.get(control, "priority")}]  # this also removes a signal and its program
    if control in _SIGNALS:
        kinds.append({"type": "traffic_light", "tlType": _SIGNALS[control]})
    for index, kind in enumerate(kinds):
        nodes, source, network = ET.Element("nodes"), network, folder / f"baseline{index}.net.xml"
        for junction in junctions:
            add(nodes, "node", id=junction.id, **kind)
        write_xml(folder / "nodes.xml", nodes)
        programs.call("netconvert", ["-s", str(source), "-n", str(folder / "nodes.xml"), "-o", str(network)], source)

    replaced = {link.signal[0] for junction in junctions for link in junction.links if link.signal}
    given = enumerate(configuration.files("additional-files"))
    files = [_without_programs(path, replaced, folder / f"more{k}.xml") for k, path in given]
    options = {"net-file": str(network)} | ({"additional-files": ",".join(map(str, files))} if files else {})
    if control == "floor":  # vehicles drive through each other
        options["collision.action"] = "none"
    if control == "fixed":
        options["additional-files"] = ",".join(map(str, [*files, _webster(configuration, options, folder, seed)]))
    return options


def _without_programs(path: Path, signals: set[str], target: Path) -> Path:
    """The user's programs for a signal that is replaced no longer fit it."""
    if not any(tag in _DROPPED for tag, _ in elements(path)):
        return path
    root = ET.parse(path).getroot()
    for element in list(root):
        if element.tag in _DROPPED and signals & {element.get("id"), element.get("junctionID")}:
            root.remove(element)
    write_xml(target, root)
    return target


def _webster(configuration: Configuration, options: dict[str, str], folder: Path, seed: int) -> Path:
    """Time the signals for the demand by Webster's formula, with SUMO's tool, which wants an hour of routes."""
    driven, hour, timed = folder / "driven.xml", folder / "hour.xml", folder / "webster.xml"
    outputs = {"vehroute-output": str(driven), "seed": str(seed), "no-step-log": "true"}
    outputs |= {f"vehroute-output.{name}": "true" for name in ("write-unfinished", "intended-depart", "last-route")}
    programs.call("sumo", configuration.command(options | outputs), configuration.path)
    routes = ET.parse(driven).getroot()
    vehicles = sorted(routes.findall("vehicle"), key=lambda vehicle: float(vehicle.attrib["depart"]))
    begin = float(vehicles[0].attrib["depart"]) if vehicles else 0.0
    span = max(float(vehicles[-1].attrib["depart"]) - begin, 60.0) if vehicles else 3600.0
    root = ET.Element("routes")
    for lap in range(int(3600 / span) + 1):
        for vehicle in vehicles:
            depart = float(vehicle.attrib["depart"]) - begin + lap * span
            add(root, "vehicle", id=f"{lap}.{len(root)}", depart=depart).extend(vehicle.findall("route"))
    write_xml(hour, root)
    script = Path(programs.binary("sumo")).parents[1] / "tools" / "tlsCycleAdaptation.py"
    files = ["-n", options["net-file"], "-r", str(hour), "-o", str(timed)]
    command = [sys.executable, str(script), *files, "-b", "0", "-y", "3"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"{configuration.path}: SUMO's tlsCycleAdaptation.py failed: {done.stderr.strip()[-300:]}")
    return timed
