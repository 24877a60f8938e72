"""Run untidy districts at a demand that no signal could carry, and list every collision, gridlock, teleport or breach.

    python scripts/districts.py [--seeds 0 500] [--period 1] [--all-junctions] [--habits] [--workers 2]

A vehicle departs every period for two minutes. Four districts in ten have sidewalks, and a person every 6 s.
`--habits` writes each district's demand in three of the ways in habits.py.
"""

import argparse
import logging
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import habits
import sumolib
from ugly_maps import write_network

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import write_configuration

SHARES = {"passenger": 16, "bus": 1, "truck": 1, "bicycle": 1, "motorcycle": 3}
SECONDS = 120
PERSON_PERIOD = 6  # s
LONGEST_WALK = 250  # m


def draw_route(net, choose, vehicle_class, longest=float("inf")):
    """Return the edges of a shortest way. Most begin and end at the fringe."""
    edges = [edge for edge in net.getEdges() if edge.allows(vehicle_class)]
    for _ in range(50 if len(edges) > 1 else 0):
        ends = choose.choices(edges, [5 if edge.is_fringe() else 1 for edge in edges], k=2)
        route, length = net.getShortestPath(*ends, vClass=vehicle_class, ignoreDirection=vehicle_class == "pedestrian")
        if route and len(route) > 1 and length < longest:
            return [edge.getID() for edge in route]
    return None


def build(folder, seed, period=1.0, *, vehicles=True):
    """Write one district, and return its configuration."""
    choose = random.Random(seed)
    people = seed % 10 < 4
    write_network(folder, choose, people)
    net = sumolib.net.readNet(str(folder / "net.xml"))
    rows = []
    for number in range(int(SECONDS / period)):
        kind = choose.choices(list(SHARES), SHARES.values())[0]
        route = draw_route(net, choose, kind)
        if route and vehicles:
            start = f'<vehicle id="{number}" type="{kind}" depart="{number * period:.1f}" departLane="best">'
            rows.append((number * period, f'{start}<route edges="{" ".join(route)}"/></vehicle>'))
    for number in range(SECONDS // PERSON_PERIOD * people):
        if route := draw_route(net, choose, "pedestrian", LONGEST_WALK):
            time = number * PERSON_PERIOD
            walk = f'<walk from="{route[0]}" to="{route[-1]}"/>'
            rows.append((time, f'<person id="p{number}" depart="{time}">{walk}</person>'))
    types = [f'<vType id="{kind}" vClass="{kind}"/>' for kind in SHARES]
    lines = ["<routes>", *types, *(row for _, row in sorted(rows)), "</routes>"]
    (folder / "trips.rou.xml").write_text("\n".join(lines))
    options = {"net-file": "net.xml", "route-files": "trips.rou.xml", "ignore-route-errors": "true"}
    return write_configuration(folder / "district.sumocfg", options)


def faults(summary, *, everyone):
    """Return what went wrong. `everyone` says whether all have to arrive, and nothing may happen anywhere."""
    found = {kind: summary["incidents"][kind][:2] for kind in ("collisions", "teleports", "invariants")}
    found["stopped"] = summary["stopped"]
    found["failures"] = summary["planning"]["failures"]
    if everyone:
        found["missing"] = summary["vehicles"]["loaded"] - summary["vehicles"]["arrived"]
        found["elsewhere"] = summary["elsewhere"]["collisions"] + summary["elsewhere"]["teleports"]
    return {kind: what for kind, what in found.items() if what}


def check(seed, period, all_junctions, with_habits):
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as folder:
        config = build(Path(folder), seed, period)
        if with_habits:
            print(seed, habits.take_up(config, random.Random(-seed)), flush=True)
        summary = im.run(config, seed=1, all_junctions=all_junctions).summary
    return faults(summary, everyone=all_junctions), summary["delay"]["mean"], summary["recoveries"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 500))
    parser.add_argument("--period", type=float, default=1.0)
    parser.add_argument("--all-junctions", action="store_true")
    parser.add_argument("--habits", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    seeds = range(*arguments.seeds)
    run = partial(check, period=arguments.period, all_junctions=arguments.all_junctions, with_habits=arguments.habits)
    failed = 0
    delays = []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for seed, (wrong, delay, recoveries) in zip(seeds, pool.map(run, seeds), strict=True):
            failed += bool(wrong)
            delays.append(delay)
            print(seed, wrong or "clean", f"{delay} s", recoveries or "", flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} districts were clean, with a median delay of {median(delays):.0f} s")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
