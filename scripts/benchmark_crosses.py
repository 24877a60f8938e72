"""Delay and capacity on the reference crosses, as the mean of seeds 1 to 3.

python scripts/benchmark_crosses.py [--workers 2]
"""

import argparse
import xml.etree.ElementTree as ET
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

SEEDS, RATES, SATURATED = (1, 2, 3), (200, 400, 600, 800), 1600
INCIDENTS = ("collisions", "teleports", "emergency_brakings", "limit_violations")


def measure(task):
    lanes, rate, policy, safety, seed = task
    with TemporaryDirectory() as folder:
        config = write_scenario(Path(folder, "cross"), Star(lanes=lanes), rate, 900)
        end = ["--end", "900"] if rate == SATURATED else []
        summary = im.run(config, policy=policy, safety=safety, seed=seed, out=folder, sumo_options=end).summary
        arrivals = [float(trip.get("arrival")) for trip in ET.parse(Path(folder, "tripinfo.xml")).iter("tripinfo")]
    return summary | {"capacity": 6 * sum(300 <= time < 900 for time in arrivals)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", type=int, default=2)
    cases = [(1, 400, "grid", "nominal")]
    for lanes in (1, 3):
        cases += [(lanes, rate, policy, "brake-safe") for rate in RATES for policy in ("event", "fcfs")]
        cases += [(lanes, SATURATED, "event", safety) for safety in ("brake-safe", "nominal")]
    print("| lanes | veh/h/lane | policy | safety | result | incidents | max wait | proved | plan p99 | off plan |")
    with ProcessPoolExecutor(parser.parse_args().workers) as pool:
        results = pool.map(measure, [(*case, seed) for case in cases for seed in SEEDS])
        for case in cases:
            runs = [next(results) for _ in SEEDS]
            plans = [run["planning"] for run in runs]
            decided = sum(plan[kind] for plan in plans for kind in ("optimal", "limited", "search", "fallback"))
            delay, capacity = mean(run["delay"]["mean"] for run in runs), mean(run["capacity"] for run in runs)
            row = (
                f"{capacity:.0f} veh/h" if case[1] == SATURATED else f"{delay:.2f} s",
                sum(run[kind] for run in runs for kind in INCIDENTS),
                f"{max(run['max_wait'] for run in runs):.0f} s",
                f"{sum(plan['optimal'] for plan in plans) / decided:.1%}",
                f"{max(plan['seconds_p99'] for plan in plans) * 1e3:.0f} ms",
                f"{max(plan['max_deviation'] for plan in plans):.2f} m",
            )
            print("|", " | ".join(map(str, (*case, *row))), "|", flush=True)


if __name__ == "__main__":
    main()
