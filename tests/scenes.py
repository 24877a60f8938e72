"""Small SUMO scenarios for tests, and what every run must show."""

import xml.etree.ElementTree as ET
from pathlib import Path

from intersection_manager.experiments.jobs import execute
from intersection_manager.experiments.packing import pack
from intersection_manager.experiments.specs import Spec
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import CAR, Star, write_configuration

TYPES = '<vType id="car" {}/><vType id="bus" vClass="bus" sigma="0"/><vType id="plain"/>'.format(
    " ".join(f'{key}="{value}"' for key, value in CAR.items())
)
OPTIONS = ["--step-length", "0.1", "--step-method.ballistic", "--seed", "1", "--no-step-log"]
CHECKED = [*OPTIONS, "--collision.check-junctions", "--collision.action", "warn", "--collision.mingap-factor", "0"]


def configure(folder, routes, additional="", **options):
    """Add demand to the network `net.xml` in `folder`. Underscores in `options` stand for hyphens."""
    (folder / "routes.xml").write_text(f"<routes>{TYPES}{routes}</routes>", encoding="utf-8")
    (folder / "more.xml").write_text(f"<additional>{additional}</additional>", encoding="utf-8")
    files = {"net-file": "net.xml", "route-files": "routes.xml", "additional-files": "more.xml"}
    return write_configuration(folder / "s.sumocfg", files | {key.replace("_", "-"): v for key, v in options.items()})


def star(folder, routes, shape=None, kind="traffic_light", netconvert=(), **options):
    (shape or Star(length=150)).write_network(folder / "net.xml", kind, netconvert)
    return configure(folder, routes, **options)


def roads(folder, nodes, edges, routes, connections="", netconvert=(), turnarounds=False, **options):
    """`nodes` maps ids to (x, y) or (x, y, attributes), and `edges` two-letter ids to attributes."""
    texts = {
        "n": "".join(f'<node id="{k}" x="{v[0]}" y="{v[1]}" {v[2] if len(v) > 2 else ""}/>' for k, v in nodes.items()),
        "e": "".join(f'<edge id="{k}" from="{k[0]}" to="{k[1]}" {v}/>' for k, v in edges.items()),
        "x": connections,
    }
    arguments = ["--no-turnarounds", str(not turnarounds), "-o", str(folder / "net.xml"), *netconvert]
    for (flag, text), root in zip(texts.items(), ("nodes", "edges", "connections"), strict=True):
        (folder / root).write_text(f"<{root}>{text}</{root}>")
        arguments += [f"-{flag}", str(folder / root)]
    programs.call("netconvert", arguments, folder)
    return configure(folder, routes, **options)


def both_ways(names, attributes=""):
    return {edge: attributes for name in names.split() for edge in (name, name[::-1])}


def flows(ways, rate=300, end=60, kind="car", extra='departLane="best" departSpeed="max"'):
    """Poisson flows for `ways` such as "WC-CE SC-CN"."""
    return "".join(
        f'<flow id="{kind}{way}" type="{kind}" from="{way[:2]}" to="{way[-2:]}" end="{end}" '
        f'period="exp({rate / 3600})" {extra}/>'
        for way in ways.split()
    )


def stream(way, period, end, kind="car"):
    """Vehicles at even intervals."""
    return (
        f'<flow id="{kind}{way}" type="{kind}" from="{way[:2]}" to="{way[-2:]}" end="{end}" period="{period}" '
        'departLane="best" departSpeed="max"/>'
    )


def every_turn(arms="NESW"):
    return " ".join(f"{a}C-C{b}" for a in arms for b in arms if a != b)


def trip(name, way, depart=0, kind="car", extra='departSpeed="max"', inside=""):
    return f'<trip id="{name}" type="{kind}" from="{way[:2]}" to="{way[-2:]}" depart="{depart}" {extra}>{inside}</trip>'


def assert_clean(summary, everyone=True):
    kinds = "collisions", "teleports", "emergency_brakings", "limit_violations", "jumps", "misplaced"
    incidents = {key: summary["incidents"][key] for key in kinds}
    assert not any(incidents.values()), incidents
    assert not summary["incidents"]["invariants"] or summary["recoveries"], summary["incidents"]["invariants"]
    assert summary["planning"]["failures"] == {}
    assert summary["vehicles"]["managed"] > 0
    if everyone:
        assert summary["vehicles"]["arrived"] == summary["vehicles"]["loaded"]


def records(path, tag):
    return [element.attrib for element in ET.parse(path).iter(tag)]


def hits_until(sumo, time, script=lambda: None):
    """Step on, calling `script` before each step, and count the vehicles that SUMO sees collide."""
    hits = 0
    while sumo.simulation.getTime() < time - 1e-6:
        script()
        sumo.simulationStep()
        hits += sumo.simulation.getCollidingVehiclesNumber()
    return hits


def rows_of(config, *policies, **keys):
    """Return the rows of a sweep with one seed, which runs in this process."""
    spec = Spec(config=str(config), demand={"scales": [1]}, policies=list(policies), seeds=1, **keys)
    return [execute(spec, pack(spec, Path()), case) for case in spec.cases()]
