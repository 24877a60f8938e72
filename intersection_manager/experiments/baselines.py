"""Rebuilds a scenario's junctions under one of SUMO's own controls, in each of the tunings that are tried."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from intersection_manager.experiments import signal_plans
from intersection_manager.experiments.pilots import Tuning
from intersection_manager.files import elements
from intersection_manager.roads.network import Junction
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.scenarios import add, write_xml

_SIGNALS = {"fixed": "static", "actuated": "actuated", "delay_based": "delay_based"}
_RULES = {"priority": "priority", "allway_stop": "allway_stop", "floor": "unregulated"}
_LONGEST_GREENS = (10, 15, 25, 50, 80)  # s, of adaptive signals
_USED_GREENS = (5, 10, 15, 25, 40)  # s, of max-pressure signals
_WEBSTER_FACTORS = (0.7, 1, 1.5, 2.5)  # times the greens of Webster's formula
_GLOSA = {"device.glosa.probability": "1", "device.glosa.range": "300"}
_DROPPED = ("tlLogic", "WAUT", "wautJunction")


def tunings(
    control: str, configuration: Configuration, junctions: Sequence[Junction], folder: Path, seed: int
) -> list[Tuning]:
    """Write the files for `control` into `folder`, and return the ways to set it up."""
    if control == "max_pressure":  # it takes the phases of the signals that are there
        bare = [junction for junction in junctions if not junction.signalled]
        options = _rebuilt("actuated", configuration, bare, folder) if bare else {}
        return [Tuning(f"greens of {green} s while used", options, green) for green in _USED_GREENS]
    if control == "glosa":  # advice needs signals whose times are known
        if _has_fixed_times(configuration, junctions):
            return [Tuning("the scenario's own times", _GLOSA)]
        fixed = tunings("fixed", configuration, junctions, folder, seed)
        return [replace(each, options={**each.options, **_GLOSA}) for each in fixed]
    if control in _SIGNALS:
        return _signals(control, configuration, junctions, folder, seed)
    if control not in _RULES:
        return [Tuning()]
    options = _rebuilt(control, configuration, junctions, folder)
    if control == "floor":  # vehicles drive through each other
        options["collision.action"] = "none"
    return [Tuning(options=options)]


def _signals(
    control: str, configuration: Configuration, junctions: Sequence[Junction], folder: Path, seed: int
) -> list[Tuning]:
    options = _rebuilt(control, configuration, junctions, folder)
    built = signal_plans.built_plan(Path(options["net-file"]), [junction.id for junction in junctions])
    if control == "fixed":
        webster = signal_plans.webster_plan(configuration, options, built, folder, seed)
        plans = {f"{k:g} times Webster's greens": signal_plans.with_greens(built, webster, k) for k in _WEBSTER_FACTORS}
        plans["netconvert's greens"] = built
    else:
        plans = {f"greens of at most {k} s": signal_plans.with_longest_green(built, k) for k in _LONGEST_GREENS}
    found = []
    for index, (name, plan) in enumerate(plans.items()):
        files = [options.get("additional-files"), str(signal_plans.write_plan(folder / f"plan{index}.xml", plan))]
        found.append(Tuning(name, options | {"additional-files": ",".join(filter(None, files))}))
    return found


def _has_fixed_times(configuration: Configuration, junctions: Sequence[Junction]) -> bool:
    files = [configuration.network, *configuration.files("additional-files")]
    logics = (attributes for path in files for tag, attributes in elements(path) if tag == "tlLogic")
    types = {logic.get("id"): logic.get("type", "static") for logic in logics}
    fixed = all(types.get(name) == "static" for name in _signal_ids(junctions))
    return fixed and all(junction.signalled for junction in junctions)


def _rebuilt(control: str, configuration: Configuration, junctions: Sequence[Junction], folder: Path) -> dict[str, str]:
    """Let netconvert give `junctions` the type that `control` needs, and return the options that use its network."""
    network = configuration.network
    kinds = [{"type": _RULES.get(control, "priority")}]  # this also removes a signal and its program
    if control in _SIGNALS:
        kinds.append({"type": "traffic_light", "tlType": _SIGNALS[control]})
    for index, kind in enumerate(kinds):
        nodes = ET.Element("nodes")
        for junction in junctions:
            add(nodes, "node", id=junction.id, **kind)
        write_xml(folder / "nodes.xml", nodes)
        built = folder / f"baseline{index}.net.xml"
        programs.call("netconvert", ["-s", str(network), "-n", str(folder / "nodes.xml"), "-o", str(built)], network)
        network = built
    options = {"net-file": str(network)}
    if given := configuration.files("additional-files"):
        replaced = _signal_ids(junctions)
        files = (_without_programs(path, replaced, folder / f"more{k}.xml") for k, path in enumerate(given))
        options["additional-files"] = ",".join(map(str, files))
    return options


def _signal_ids(junctions: Sequence[Junction]) -> set[str]:
    return {link.signal[0] for junction in junctions for link in junction.links if link.signal}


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
