"""Run random mixes of radio, faults and network, and list every collision, gridlock or broken limit.

    python scripts/random_channels.py [--seeds 0 2000] [--workers 2]

Each seed draws a latency, a loss and a noise, outages, faults within the promise, and one of 60 networks. Two in three
of these are single junctions, and the rest come from random_scenarios.py.
"""

import argparse
import json
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import random_scenarios
from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.sumo_io.formats.scenarios import Star

NETWORKS, SECONDS = 60, 50


def network(folder, number):
    folder, choose = folder / str(number), random.Random(number)
    folder.mkdir()
    if number % 3 == 0:
        return random_scenarios.build(folder, number, None)
    count, lanes = choose.choice([3, 4, 4, 5]), choose.choice([1, 1, 2, 3])
    arms = tuple(("NESWX"[k], (360 * k / count + choose.uniform(-15, 15)) % 360) for k in range(count))
    shape = Star(arms, lanes, choose.choice([60, 100, 150]), choose.choice([10, 15, 20]))
    return write_scenario(folder / "star", shape, choose.uniform(500, 1000) / lanes, SECONDS)


def mix(seed):
    """Return the radio's settings, and the faults."""
    choose = random.Random(seed)
    radio = {
        "latency": choose.choice([0, choose.uniform(0, 0.3), choose.uniform(0, 1.5)]),
        "loss": choose.choice([0, choose.uniform(0, 0.3), choose.uniform(0, 0.9)]),
        "noise": choose.choice([0, choose.uniform(0, 0.5), choose.uniform(0, 2)]),
    }
    faults = [{"kind": "burst", "rate": choose.uniform(0.1, 4), "duration": choose.uniform(0.2, 6)}]
    faults += [{"kind": "blackout", "time": choose.uniform(5, 30), "duration": choose.uniform(0.5, 15)}] * (seed % 2)
    for kind in choose.sample(["brake", "stall", "weak", "silent"], choose.randrange(3)):
        faults.append({"kind": kind, "rate": choose.uniform(0.1, 2), "duration": choose.uniform(0, 5)})
    return radio, faults


def run(config, seed, seconds=SECONDS):
    radio, faults = mix(seed)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "faults.json")).write_text(json.dumps({"format": 1, "faults": faults}))
        return im.run(config, seed=seed, faults=path, sumo_options=["--end", seconds], **radio).summary


def check(config, seed):
    """Return what went wrong."""
    summary = run(config, seed)
    found = {kind: summary["incidents"][kind][:2] for kind in ("collisions", "teleports", "limit_violations")}
    found |= {"stopped": summary["stopped"], "failures": summary["planning"]["failures"]}
    return {kind: what for kind, what in found.items() if what}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 2000))
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    seeds, failed = range(*arguments.seeds), 0
    with TemporaryDirectory() as folder, ProcessPoolExecutor(arguments.workers) as pool:
        numbers = sorted({seed % NETWORKS for seed in seeds})
        configs = dict(zip(numbers, pool.map(partial(network, Path(folder)), numbers), strict=True))
        for seed, wrong in zip(seeds, pool.map(check, [configs[k % NETWORKS] for k in seeds], seeds), strict=True):
            failed += bool(wrong)
            if wrong:
                print(seed, wrong, flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} mixes were clean")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
