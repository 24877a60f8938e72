"""Mean delay against the automated share, as a ratio to the best of SUMO's signals on the same demand.

    python scripts/benchmark_humans.py ["SUMOCFG [OPTION ...]" ...] [--shares 0 0.5] [--seeds 1 2 3] [--workers 2]

Without a configuration it runs the reference crosses against fixed, actuated and delay-based signals. With any, each is
compared with its own control. Human delay is that of the same vehicles under both.
"""

import argparse
import shlex
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.experiments.baselines import baseline
from intersection_manager.roads.regions import lay_out
from intersection_manager.seam import Mix
from intersection_manager.simulation.runs import Run, simulate
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

CROSSES, SIGNALS = ((1, 400), (3, 400), (3, 600)), ("fixed", "actuated", "delay_based")
INCIDENTS = ("collisions", "emergency_brakings", "teleports")


def measure(task):
    """Return a run's summary and trips. `control` is a share, or the name of one of SUMO's controls."""
    scenario, control, seed = task
    with TemporaryDirectory() as name:
        folder = Path(name)
        if isinstance(scenario, tuple):
            config, options = write_scenario(folder / "cross", Star(lanes=scenario[0]), scenario[1], 900), []
        else:
            config, *options = shlex.split(scenario)
        configuration = read_configuration(config, options)
        if control in SIGNALS:
            junctions = lay_out(read_network(configuration.network)).managed
            files = baseline(control, configuration, junctions, folder, seed)
            configuration = read_configuration(config, [*options, *(f"--{key}={path}" for key, path in files.items())])
        settings = Settings(policy="sumo") if isinstance(control, str) else Settings(automated=control)
        run = Run(configuration, read_network(configuration.network), settings, seed=seed)
        return simulate(run), run.trips


def delay(runs, seeds, share=0.0):
    """Return the mean delay of those who are human at `share`."""
    humans = (
        [trip.delay for trip in trips if not Mix(share).automated(seed, trip.id, trip.type)]
        for (_, trips), seed in zip(runs, seeds, strict=True)
    )
    return mean(mean(each or [0.0]) for each in humans)


def incidents(runs):
    return "/".join(str(sum(summary[kind] + summary["elsewhere"][kind] for summary, _ in runs)) for kind in INCIDENTS)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("configs", nargs="*")
    parser.add_argument("--shares", type=float, nargs="+", default=(0, 0.3, 0.5, 0.7, 0.9, 1))
    parser.add_argument("--seeds", type=int, nargs="+", default=(1, 2, 3))
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    seeds = arguments.seeds
    im.run(automated=0.5)  # so that no run's time holds the compiling
    print(
        "| control | delay | ratio | humans | humans' ratio | overlaps of automated |", "/".join(INCIDENTS), "| time |"
    )
    with ProcessPoolExecutor(arguments.workers) as pool:
        for scenario in arguments.configs or CROSSES:
            signals, best = SIGNALS if isinstance(scenario, tuple) else ("own",), None
            controls = (*signals, *arguments.shares)
            results = pool.map(measure, [(scenario, control, seed) for control in controls for seed in seeds])
            print(scenario)
            for control in controls:
                runs = [next(results) for _ in seeds]
                row = [f"{delay(runs, seeds):.2f} s", "", "", "", ""]
                if control in signals:
                    best = min(best or runs, runs, key=lambda each: delay(each, seeds))
                else:
                    humans, then = (delay(each, seeds, control) for each in (runs, best))
                    row[1:4] = (
                        f"{delay(runs, seeds) / delay(best, seeds):.2f}",
                        f"{humans:.2f} s",
                        f"{humans / (then or 1):.2f}",
                    )
                    row[4] = sum(summary["groups"]["automated"]["collisions"] for summary, _ in runs)
                row += [incidents(runs), f"{sum(summary['seconds'] for summary, _ in runs):.0f} s"]
                print("|", " | ".join(map(str, (control, *row))), "|", flush=True)


if __name__ == "__main__":
    main()
