"""From a map to a folder with a scenario, a picture and a list of its turns."""

import shutil
from collections import Counter
from dataclasses import replace
from functools import partial
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from intersection_manager.dispatch.area import layout_for_cars
from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, json_text
from intersection_manager.maps import conversion
from intersection_manager.maps.countries import Rules, rules_of
from intersection_manager.maps.counts import MOST, read_counts
from intersection_manager.maps.trips import Trips, made
from intersection_manager.maps.turn_list import TurnList
from intersection_manager.outputs import Outputs
from intersection_manager.report.figures import save
from intersection_manager.report.map_plot import map_figure
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout
from intersection_manager.sumo_io.formats.scenarios import write_configuration
from intersection_manager.versions import versions

CONFIG = "scenario.sumocfg"
NETWORK = "scenario.net.xml"
ROUTES = "scenario.rou.xml"
TURNS = "turns.csv"
_FILES = NETWORK, ROUTES, "map.png", TURNS, "import.json", CONFIG
_EACH_LANE, _LEAST, _USUAL = 150.0, 300.0, 1800.0  # veh/h for each lane that enters the map, and their least and most
_LONGEST = 7 * 86_400  # s of demand
_VEHICLES = 1e6
_FASTEST = 130  # km/h


def import_map(
    source: PathLike,
    out: PathLike,
    *,
    rate: float | None = None,
    counts: PathLike | None = None,
    seconds: float | None = None,
    seed: int = 1,
    lefthand: bool = False,
    overwrite: bool = False,
    country: str | None = None,
    speed_limit: float | None = None,
) -> dict[str, Any]:
    """Write `out/scenario.sumocfg` for an OpenStreetMap extract or a SUMO network, and return what `import.json` holds.

    Demand is `rate` vehicles an hour over the whole map, or fitted to the turning `counts` of a CSV file.
    It lasts for `seconds`: by default 900, or an hour with counts. A road to which an extract gives no limit gets
    `speed_limit` in km/h, or else that of the `country`'s towns, or else 50.
    """
    if rate is not None and counts is not None:
        raise InputError("Give either a rate or counts.")
    seconds = (3600.0 if counts else 900.0) if seconds is None else seconds
    bounds = ("rate", rate, MOST), ("number of seconds", seconds, _LONGEST), ("speed limit", speed_limit, _FASTEST)
    for name, number, most in bounds:
        if number is not None and not (isfinite(number) and 0 < number <= most):
            raise InputError(f"The {name} is {number:g}. Give more than 0 and at most {most}.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 on.")
    rules = _rules(country, speed_limit, lefthand)
    is_network = conversion.is_network(source)
    if is_network and (country or speed_limit or lefthand):
        raise InputError(
            f"{source}: a SUMO network is taken as it is, so a country, a speed limit or a side would be ignored. "
            "Leave that out."
        )
    counts_listed = counts is not None and Path(out, TURNS).resolve() == Path(counts).resolve()
    amended = [TURNS] if counts_listed else []  # all that was typed into it stays
    outputs = Outputs(out, _FILES, filter(None, (source, counts)), overwrite=overwrite, amended=amended)
    turn_list = TurnList(Path(out, TURNS))
    with TemporaryDirectory() as name:
        draft = Path(name)
        hours = seconds / 3600
        if is_network:
            converted = conversion.copy_network(source, draft / NETWORK)
        else:
            converted = conversion.convert(source, draft / NETWORK, rules)
        network = converted.network
        network.path = str(source)
        trips = Trips(network, draft / NETWORK, seed)
        wanted = read_counts(counts, network) if counts else {}
        if not (rate or wanted):
            rate = min(max(_EACH_LANE * sum(len(edge.lanes) for edge in trips.entries), _LEAST), _USUAL)
        if hours * (rate or sum(wanted.values())) > _VEHICLES:
            raise InputError(f"That would be over {_VEHICLES:.0f} vehicles. Give a lower demand, or fewer seconds.")
        routes = trips.at_random(rate * hours) if rate else trips.fitted({k: hours * n for k, n in wanted.items()})
        trips.write(draft / ROUTES, routes, seconds)
        write_configuration(draft / CONFIG, {"net-file": NETWORK, "route-files": ROUTES})
        layout = layout_for_cars(network)
        turns = {turn: count / hours for turn, count in made(routes).items()}
        misses = (abs(turns.get(turn, 0) - count) for turn, count in wanted.items())
        found = _described(network, layout) | {
            "entries": len(trips.entries),
            "vehicles": len(routes),
            "rate": rate,
            "seconds": seconds,
            "seed": seed,
            "counted_turns": len(wanted),
            "largest_miss": round(max(misses), 1) if wanted else None,
            "unused_counts": 0 if counts_listed else turn_list.counts,
            "roads_without_limit": converted.roads_without_limit,
            "default_limits": None if is_network else {"main": rules.main_limit, "local": rules.local_limit},
            "missing_nodes": converted.missing_nodes,
            "versions": dict(versions()),
        }
        flows = {edge: count / hours for edge, count in Counter(k for route in routes for k in route).items()}
        save(map_figure(network, layout, flows), draft / "map.png")
        if not turn_list.is_users_own:
            outputs.write_text(TURNS, turn_list.text(network, turns))
        for name in (NETWORK, ROUTES, "map.png", CONFIG):
            outputs.write(name, partial(shutil.copyfile, draft / name))
        outputs.write_text("import.json", json_text(found))
    return found


def _rules(country: str | None, speed_limit: float | None, lefthand: bool) -> Rules:
    rules = Rules() if country is None else rules_of(country)
    if speed_limit:
        rules = replace(rules, main_limit=speed_limit, local_limit=speed_limit)
    return replace(rules, lefthand=True) if lefthand else rules


def _described(network: Network, layout: Layout) -> dict[str, Any]:
    roads = [edge for edge in network.edges.values() if edge.function == "normal"]
    return {
        "format": 1,
        "roads": len(roads),
        "kilometres": round(sum(edge.length for edge in roads) / 1000, 2),
        "junctions": sum(map(conversion.is_junction, network.junctions.values())),
        "signals": sum(each.signalled for each in network.junctions.values()),
        "managed": [each.id for each in layout.managed],
        "joined": [each.id for each in layout.joined],
        "lefthand": any(lane.side < 0 for lane in network.lanes.values()),
    }
