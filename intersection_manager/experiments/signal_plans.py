"""The times of a baseline's signals. A plan is the <tlLogic> elements of an additional file, by their signal's id."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from math import ceil
from pathlib import Path

from intersection_manager.experiments.pilots import MUST_END
from intersection_manager.roads.yellows import yellow_times
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import add, write_xml

Plan = Mapping[str, ET.Element]
_HOUR = 3600.0
_SHORTEST_DEMAND = 60.0  # s over which a few vehicles are taken to be spread


def built_plan(network: Path, junctions: Sequence[str]) -> Plan:
    """Return the programs that netconvert gave to `junctions`, with yellows that are long enough for the limits."""
    built = read_network(network).junctions
    needed = yellow_times(link for name in junctions for link in built[name].links)
    signals = {name for name, _ in needed}
    plan = {logic.attrib["id"]: logic for logic in ET.parse(network).iter("tlLogic") if logic.attrib["id"] in signals}
    for name, logic in plan.items():
        for phase in filter(_is_yellow, logic.iter("phase")):
            ending = (index for index, letter in enumerate(phase.attrib["state"]) if letter == "y")
            longest = max(needed.get((name, index), 0.0) for index in ending)
            phase.set("duration", f"{max(_duration(phase), longest):g}")
    return plan


def with_longest_green(plan: Plan, seconds: float) -> Plan:
    """Limit each green that traffic may extend."""
    plan = deepcopy(plan)
    for phase in _phases(plan):
        if "maxDur" in phase.attrib:
            longest = max(seconds, float(phase.attrib["minDur"]))
            phase.set("maxDur", f"{longest:g}")
            phase.set("duration", f"{min(_duration(phase), longest):g}")
    return plan


def with_greens(plan: Plan, timed: Plan, factor: float) -> Plan:
    """Give each green `factor` times the time that it has in `timed`."""
    plan = deepcopy(plan)
    for name in plan.keys() & timed.keys():
        times = {phase.attrib["state"]: _duration(phase) for phase in timed[name].iter("phase")}
        for phase in plan[name].iter("phase"):
            state = phase.attrib["state"]
            if "G" in state and not _is_yellow(phase) and state in times:
                phase.set("duration", f"{factor * times[state]:g}")
    return plan


def webster_plan(configuration: Configuration, options: dict[str, str], plan: Plan, folder: Path, seed: int) -> Plan:
    """Time the signals for the demand by Webster's formula, with SUMO's tool."""
    timed = folder / "webster.xml"
    routes = _hour_of_routes(configuration, options, folder, seed)
    yellow = max(map(_duration, filter(_is_yellow, _phases(plan))), default=0.0)
    files = ["-n", options["net-file"], "-r", str(routes), "-o", str(timed)]
    programs.call_tool("tlsCycleAdaptation.py", [*files, "-b", "0", "-y", str(ceil(yellow))], configuration.path)
    return {logic.attrib["id"]: logic for logic in ET.parse(timed).iter("tlLogic")}


def write_plan(path: Path, plan: Plan) -> Path:
    root = ET.Element("additional")
    root.extend(deepcopy(logic) for logic in plan.values())
    for logic in root:
        logic.set("programID", "baseline")
    write_xml(path, root)
    return path


def _hour_of_routes(configuration: Configuration, options: dict[str, str], folder: Path, seed: int) -> Path:
    """The tool wants an hour of routes, so shorter demand is repeated."""
    driven = folder / "driven.xml"
    outputs = {"vehroute-output": str(driven), "seed": str(seed), "no-step-log": "true"}
    outputs |= {f"vehroute-output.{name}": "true" for name in ("write-unfinished", "intended-depart", "last-route")}
    programs.call("sumo", configuration.command(options | outputs | MUST_END), configuration.path)
    departures = [(float(each.attrib["depart"]), each) for each in ET.parse(driven).getroot().findall("vehicle")]
    departures.sort(key=lambda departure: departure[0])
    root = ET.Element("routes")
    if departures:
        begin = departures[0][0]
        span = max(departures[-1][0] - begin, _SHORTEST_DEMAND)
        for lap in range(int(_HOUR / span) + 1):
            for time, vehicle in departures:
                copy = add(root, "vehicle", id=len(root), depart=time - begin + lap * span)
                copy.extend(vehicle.findall("route"))
    write_xml(folder / "hour.xml", root)
    return folder / "hour.xml"


def _phases(plan: Plan) -> Iterator[ET.Element]:
    return (phase for logic in plan.values() for phase in logic.iter("phase"))


def _is_yellow(phase: ET.Element) -> bool:
    return "y" in phase.attrib["state"]


def _duration(phase: ET.Element) -> float:
    return float(phase.attrib["duration"])
