"""Wall time and memory as ratios within one run.

    python scripts/benchmark_speed.py [plain] [length] [grid] [verify] [workers] [--config "SUMOCFG [OPTION ...]"]...

plain: against SUMO alone. length, grid, verify: ten times the time, junctions or records. workers: two against one.
"""

import argparse
import os
import shlex
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from make_scenarios import write_scenario

from intersection_manager.files import read_json
from intersection_manager.report.summaries import key_figures
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star, add, write_configuration, write_xml
from intersection_manager.verification import contact

STEP = ["--step-length", "0.1", "--step-method.ballistic"]


def cost(*command):
    """Return a command's wall time in seconds and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def ours(*arguments):
    return cost(sys.executable, "-m", "intersection_manager", *arguments)


def run(folder, config, *options):
    return ours("run", config, "--out", folder / "out", "--overwrite", "--", *options, *STEP)


def compare(name, small, large):
    times, memory = (f"{a:.1f} and {b:.1f}, ratio {b / a:.1f}" for a, b in zip(small, large, strict=True))
    print(f"{name}: seconds {times}; MB {memory}", flush=True)


def plain(folder, configs):
    for config, *options in [[write_scenario(folder / "cross3", Star(lanes=3), 600, 900)], *map(shlex.split, configs)]:
        alone = cost(
            programs.binary("sumo"), "-c", config, *options, *STEP, "--seed", 1, "--tripinfo-output", folder / "t.xml"
        )
        compare(f"{Path(config).stem}, SUMO alone and managed", alone, run(folder, config, *options))
        print(
            *(f"  {label}: {text}" for label, text in key_figures(read_json(folder / "out/summary.json"))),
            sep="\n",
            flush=True,
        )


def length(folder, _):
    compare(
        "600 s and 6000 s", *(run(folder, write_scenario(folder / "cross", Star(), 400, end)) for end in (600, 6000))
    )


def grid(folder, _):
    def managed(columns, rows):
        shape = f"--grid --grid.x-number {columns} --grid.y-number {rows} --grid.length 200 --grid.attach-length 200"
        programs.call(
            "netgenerate",
            [*shape.split(), "--tls.guess", "--tls.guess.threshold", "0", "-o", str(folder / "n.xml")],
            folder,
        )
        edges, routes = (
            [edge.attrib for edge in ET.parse(folder / "n.xml").iter("edge") if edge.get("from")],
            ET.Element("routes"),
        )
        for one in edges:  # each junction gets its own traffic, so that the load on it is the same
            for other in edges:
                if one["to"] == other["from"] and one["from"] != other["to"]:
                    add(
                        routes,
                        "flow",
                        id=len(routes),
                        end=200,
                        period="exp(0.015)",
                        to=other["id"],
                        **{"from": one["id"]},
                    )
        write_xml(folder / "r.xml", routes)
        return run(folder, write_configuration(folder / "g.sumocfg", {"net-file": "n.xml", "route-files": "r.xml"}))

    compare("4 and 40 junctions", managed(2, 2), managed(8, 5))


def verify(folder, _):
    costs = []
    for end in (3000, 300):
        config = write_scenario(folder / "cross", Star(), 200, end)
        run(folder, config, "--fcd-output", folder / "fcd.xml", "--precision", 4)
        costs.insert(0, ours("verify", folder / "fcd.xml", "--config", config))
    compare("verify, 300 s and 3000 s", *costs)
    tracks = {}
    for each in ET.parse(folder / "fcd.xml").iter("vehicle"):
        tracks.setdefault(each.get("id"), []).append([float(each.get(key)) for key in ("x", "y", "angle", "speed")])
    for skip in (2, 5, 10):
        worst = max(drift(each, skip) for each in tracks.values())
        print(f"largest error of a corner at a period of {skip / 10} s: {worst:.2f} m")


def drift(track, skip):
    """Return how far the verifier's motion over `skip` steps strays from the poses recorded between them."""
    x, y, angle, speed = np.transpose(track)
    heading, bodies = np.exp(1j * np.radians(90 - angle)), np.zeros((len(x), 9))
    centre, worst = x + 1j * y - 2.5 * heading, 0.0
    bodies[:, contact.X], bodies[:, contact.Y], bodies[:, contact.HEADING] = centre.real, centre.imag, np.angle(heading)
    bodies[skip:, contact.SURGE] = (speed[skip:] - speed[:-skip]) / np.maximum(speed[skip:] + speed[:-skip], 1e-9)
    for old in range(0, len(x) - skip, skip):
        for k in range(1, skip):
            px, py, cos, sin, *_ = contact.pose(bodies, old, old + skip, k / skip)
            off, turned = px + 1j * py - centre[old + k], cos + 1j * sin - heading[old + k]
            worst = max(worst, *(abs(off + turned * corner) for corner in (2.5 + 1j, 2.5 - 1j, -2.5 + 1j, -2.5 - 1j)))
    return worst


def workers(folder, _):
    spec = Path(__file__).parents[1] / "sumo_configs" / "quick.toml"
    compare(
        "two workers and one", *(ours("experiment", spec, "--workers", n, "--out", folder / f"w{n}") for n in (2, 1))
    )


def main():
    parts = {part.__name__: part for part in (plain, length, grid, verify, workers)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--config", action="append", default=[])
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        ours("run", "--out", Path(name, "warm"), "--", "--end", 60)  # compiles the hot loops
        for part in arguments.parts or parts:
            parts[part](Path(name), arguments.config)


if __name__ == "__main__":
    main()
