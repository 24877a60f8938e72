"""CPU time, wall time and peak memory of a whole `run`, as ratios to SUMO alone at the same step.

    scripts/benchmark-city [cross] [25] [100] [400] [long] ["SUMOCFG [OPTION ...]" ...]

A number is a grid of so many signals, `cross` has three lanes at 600, and `long` compares 9,000 s on it with 900 s.
The ratios are plain, with start-up included. The split gives each part's wall time over SUMO alone.
Planning is the time for all regions in one period. Each run starts with an empty cache of collision sets.
"""

import argparse
import os
import shlex
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from math import isqrt
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from grids import write_grid
from make_scenarios import write_scenario

from intersection_manager.cache import VARIABLE
from intersection_manager.files import read_json
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star

STEP = ["--step-length", "0.1", "--step-method.ballistic"]


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def cost(*command):
    started = time.perf_counter()
    process = subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        sys.exit(f"{command} failed")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - started, usage.ru_maxrss / 1024)


def managed(folder, config, *options):
    """Return a run's cost, and its summary with the `split` of its time."""
    run = "run", config, "--seed", 1, "--out", folder / "out", "--overwrite", "--", *options, *STEP
    with TemporaryDirectory() as os.environ[VARIABLE]:
        spent = cost(sys.executable, Path(__file__).with_name("split_time.py"), folder / "split.json", *run)
    return spent, read_json(folder / "out/summary.json") | read_json(folder / "split.json")


def alone(folder, config, *options):
    """Return the cost of SUMO with the network's own control, and the mean delay."""
    trips = "--tripinfo-output", folder / "trips.out", "--tripinfo-output.write-undeparted", "--no-step-log"
    spent = cost(programs.binary("sumo"), "-c", config, *options, *STEP, "--seed", 1, *trips)
    found = ET.parse(folder / "trips.out").iter("tripinfo")
    return spent, mean(float(each.get("timeLoss")) + float(each.get("departDelay")) for each in found)


def compare(folder, config, *options):
    (plain, delay), (ours, summary) = alone(folder, config, *options), managed(folder, config, *options)
    cells = [f"{ours[k] / plain[k]:.1f} ({ours[k]:.1f} s / {plain[k]:.1f} s)" for k in (0, 1)]
    cells.append(f"{ours.megabytes / plain.megabytes:.1f} ({ours.megabytes:.0f} MB)")
    cells.append(", ".join(f"{part} {spent / plain.wall:.1f}" for part, spent in summary["split"].items()))
    cells.append(f"{summary['delay']['mean']:.2f} s / {delay:.1f} s")
    cells += [summary["collisions"], f"{summary['period_p99'] * 1000:.1f} ms"]
    print("|", " | ".join(map(str, (Path(config).stem, *cells))), "|", flush=True)


def lengthen(folder):
    short, long = (managed(folder, write_scenario(folder / "cross", Star(lanes=3), 600, k))[0] for k in (900, 9000))
    print(f"Ten times as long: CPU {long.cpu / short.cpu:.1f}, memory {long.megabytes / short.megabytes:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", default=("cross", "25", "100", "400", "long"))
    scenarios = parser.parse_args().scenarios
    with TemporaryDirectory() as name:
        folder = Path(name)
        cross = write_scenario(folder / "cross3", Star(lanes=3), 600, 900)
        managed(folder, cross, "--end", 60)  # compiles the hot loops
        print("| scenario | CPU | wall | memory | split | delay / own control | collisions | planning, 99 % |")
        for each in scenarios:
            if each == "long":
                lengthen(folder)
            elif each.isdigit():
                compare(folder, write_grid(folder / "grid", isqrt(int(each))))
            else:
                compare(folder, *([cross] if each == "cross" else shlex.split(each)))


if __name__ == "__main__":
    main()
