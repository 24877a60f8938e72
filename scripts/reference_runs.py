"""Record seeded results of scenarios, or compare with an earlier record: a pure refactoring changes none.

    python scripts/reference_runs.py "SUMOCFG [OPTION ...]" ... --out FILE [--against FILE] [--seeds 1 2 3]

It uses the public API alone, so that it also runs with an earlier release on PYTHONPATH. CPU time leaves out
start-up, and can be compared only between records made on one machine under one load.
"""

import argparse
import hashlib
import json
import shlex
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import intersection_manager as im

INCIDENTS = ("collisions", "teleports", "emergency_brakings", "limit_violations")


def measure(task):
    (config, *options), seed = shlex.split(task[0]), task[1]
    with TemporaryDirectory() as out:
        started = process_time()
        summary = im.run(config, seed=seed, out=out, sumo_options=[*options, "--no-warnings"]).summary
        seconds, trips = process_time() - started, Path(out, "tripinfo.xml").read_bytes()
    return {
        "trips": hashlib.sha256(trips).hexdigest()[:12],
        "delay": summary["delay"]["mean"],
        "arrived": summary["vehicles"]["arrived"],
        "max_wait": summary["max_wait"],
        "incidents": [summary[kind] for kind in INCIDENTS],
        "stopped": summary["stopped"],
        "seconds": round(seconds, 1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    before, record = json.loads(arguments.against.read_text()) if arguments.against else {}, {}
    tasks = [(scenario, seed) for scenario in arguments.scenarios for seed in arguments.seeds]
    with ProcessPoolExecutor(arguments.workers) as pool:
        for (scenario, seed), found in zip(tasks, pool.map(measure, tasks), strict=True):
            name = f"{scenario}, seed {seed}"
            record[name], old = found, before.get(name, found)
            cells = (f"{key} {value}" + f" (was {old[key]})" * (old[key] != value) for key, value in found.items())
            same = "same trips" if old is not found and old["trips"] == found["trips"] else ""
            print(name, same, *list(cells)[1:], sep=" | ", flush=True)
            arguments.out.write_text(json.dumps(record, indent=1))


if __name__ == "__main__":
    main()
