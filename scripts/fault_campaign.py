"""Inject faults within the promise under each safety level, and count collisions.

    python scripts/fault_campaign.py [SUMOCFG ...] [--seeds 2] [--workers 2] [--policies brake-safe nominal grid]

The two reference crosses always run. Each scenario runs for 900 s; `grid`, which is slow, on one seed.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.scenarios import Star

FAULTS = [
    {"kind": "brake", "rate": 1},
    {"kind": "stall", "rate": 0.3, "duration": 4},
    {"kind": "weak", "rate": 1, "factor": 0.3, "duration": 3},
    {"kind": "silent", "rate": 4, "duration": 1},
]
POLICIES = {"brake-safe": ("event", "brake-safe"), "nominal": ("event", "nominal"), "grid": ("grid", "nominal")}


def measure(task):
    config, faults, name, seed = task
    end = float(read_configuration(config).options.get("begin", 0)) + 900
    policy, safety = POLICIES[name]
    # SUMO would otherwise teleport vehicles that collide, and so spare those behind them.
    options = ["--end", end, "--collision.action", "warn"]
    return im.run(config, policy=policy, safety=safety, faults=faults, seed=seed, sumo_options=options).summary


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=list(POLICIES))
    arguments = parser.parse_args()
    with TemporaryDirectory() as name, ProcessPoolExecutor(arguments.workers) as pool:
        faults = Path(name, "faults.json")
        faults.write_text(json.dumps({"format": 1, "faults": FAULTS}))
        crosses = [write_scenario(Path(name, f"cross{lanes}"), Star(lanes=lanes), 300, 900) for lanes in (1, 3)]
        cases = [(config, policy) for policy in arguments.policies for config in (*crosses, *arguments.configs)]
        seeds = {case: range(1, 2 if case[1] == "grid" else arguments.seeds + 1) for case in cases}
        results = pool.map(measure, [(case[0], faults, case[1], seed) for case in cases for seed in seeds[case]])
        print("| scenario | control | faults | collisions | gridlocks | delay, s |")
        for case in cases:
            runs = [next(results) for _ in seeds[case]]
            row = (
                sum(sum(run["faults"]["injected"].values()) for run in runs),
                sum(run["collisions"] for run in runs),
                sum(bool(run["gridlock"]) for run in runs),
                f"{mean(run['delay']['mean'] for run in runs):.1f}",
            )
            print("|", " | ".join(map(str, (case[0].stem, case[1], *row))), "|", flush=True)
            for hit in [hit for run in runs for hit in run["incidents"]["collisions"] if case[1] == "brake-safe"]:
                print("  ", hit, flush=True)


if __name__ == "__main__":
    main()
