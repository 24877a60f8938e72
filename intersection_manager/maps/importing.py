"""From a map to a folder with a scenario, a picture and a list of its turns."""

import shutil
from collections import Counter
from functools import partial
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, prepare_folder, write_atomically, write_csv, write_json
from intersection_manager.maps.conversion import convert, is_junction
from intersection_manager.maps.counts import MOST, read_counts, turns_of
from intersection_manager.maps.trips import Trips, made
from intersection_manager.report.figures import save
from intersection_manager.report.map_plot import map_figure
from intersection_manager.roads.regions import lay_out
from intersection_manager.sumo_io.formats.scenarios import write_configuration
from intersection_manager.versions import versions

CONFIG, NETWORK, ROUTES = "scenario.sumocfg", "scenario.net.xml", "scenario.rou.xml"
_FILES = NETWORK, ROUTES, "map.png", "turns.csv", "import.json", CONFIG
_EACH_LANE, _LEAST, _USUAL = 150.0, 300.0, 1800.0  # veh/h for each lane that enters the map, and their least and most
_LONGEST, _VEHICLES = 7 * 86_400, 1e6


def import_map(
    source: PathLike, out: PathLike, *, rate: float | None = None, counts: PathLike | None = None,
    seconds: float | None = None, seed: int = 1, lefthand: bool = False, overwrite: bool = False,
) -> dict[str, Any]:  # fmt: skip
    """Write `out/scenario.sumocfg` for an OpenStreetMap extract or a SUMO network, and return what `import.json` holds.

    Demand is `rate` vehicles an hour over the whole map, or fitted to the turning `counts` of a CSV file.
    It lasts for `seconds`: by default 900, or an hour with counts.
    """
    if rate is not None and counts is not None:
        raise InputError("Give either a rate or counts.")
    seconds = (3600.0 if counts else 900.0) if seconds is None else seconds
    for name, number, most in (("rate", rate, MOST), ("number of seconds", seconds, _LONGEST)):
        if number is not None and not (isfinite(number) and 0 < number <= most):
            raise InputError(f"The {name} is {number:g}. Give more than 0 and at most {most}.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 on.")
    with TemporaryDirectory() as name:
        draft, hours = Path(name), seconds / 3600
        network = convert(source, draft / NETWORK, lefthand=lefthand)
        network.path = str(source)
        trips, wanted = Trips(network, draft / NETWORK, seed), read_counts(counts, network) if counts else {}
        if not (rate or wanted):
            rate = min(max(_EACH_LANE * sum(len(edge.lanes) for edge in trips.entries), _LEAST), _USUAL)
        if hours * (rate or sum(wanted.values())) > _VEHICLES:
            raise InputError(f"That would be over {_VEHICLES:.0f} vehicles. Give a lower demand, or fewer seconds.")
        routes = trips.at_random(rate * hours) if rate else trips.fitted({k: hours * n for k, n in wanted.items()})
        trips.write(draft / ROUTES, routes, seconds)
        write_configuration(draft / CONFIG, {"net-file": NETWORK, "route-files": ROUTES})
        layout, turns = lay_out(network), made(routes)
        roads = [edge for edge in network.edges.values() if edge.function == "normal"]
        found = {
            "format": 1, "roads": len(roads), "kilometres": round(sum(edge.length for edge in roads) / 1000, 2),
            "junctions": sum(map(is_junction, network.junctions.values())),
            "signals": sum(each.signalled for each in network.junctions.values()),
            "managed": [each.id for each in layout.managed], "joined": [each.id for each in layout.joined],
            "entries": len(trips.entries), "vehicles": len(routes), "rate": rate, "seconds": seconds, "seed": seed,
            "lefthand": any(lane.side < 0 for lane in network.lanes.values()), "counted_turns": len(wanted),
            "largest_miss": max((round(abs(turns[k] / hours - n), 1) for k, n in wanted.items()), default=None),
            "versions": dict(versions()),
        }  # fmt: skip
        listed = (turn for turn in turns_of(network) if is_junction(turn[0].end))
        rows = [
            {"from": one.id, "to": two.id, "count": None, "imported": round(turns[one, two] / hours)}
            | {"junction": one.end.id, "from_street": one.name, "to_street": two.name}
            for one, two in sorted(listed, key=lambda turn: turn[0].end.id)
        ]
        write_csv(draft / "turns.csv", rows)
        write_json(draft / "import.json", found)
        flows = {edge: count / hours for edge, count in Counter(k for route in routes for k in route).items()}
        save(map_figure(network, layout, flows), draft / "map.png")
        filled = bool(counts) and Path(out, "turns.csv").resolve() == Path(counts or "").resolve()  # it stays as it is
        names = [name for name in _FILES if not (filled and name == "turns.csv")]
        folder = prepare_folder(out, names, filter(None, (source, counts)), overwrite=overwrite)
        for name in names:
            write_atomically(folder / name, partial(shutil.copyfile, draft / name))
    return found
