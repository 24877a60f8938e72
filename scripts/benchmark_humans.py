"""Mean delay against the automated share, as a ratio to the best of SUMO's signals on the same demand.

    python scripts/benchmark_humans.py ["SUMOCFG [OPTION ...]" | LANESxRATE ...] [--shares 0 0.5] [--seeds 1 2 3]
                                       [--model IDM] [--workers 2]

A reference cross, such as 3x400, is compared with fixed, actuated and delay-based signals, and a configuration with its
own control. Human delay is that of the same vehicles under both. Time is that of the first seed, over a run with all
automated; `--untimed` saves that run. `--model` gives a cross's cars that car-following model, dawdling, and speed
factors up to 1.3.
"""

import argparse
import re
import shlex
import xml.etree.ElementTree as ET
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.experiments.baselines import tunings
from intersection_manager.experiments.pilots import Pilots
from intersection_manager.roads.regions import lay_out
from intersection_manager.seam import Mix
from intersection_manager.simulation.runs import Run, simulate
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import Star

CROSSES, SIGNALS = ("1x400", "3x400", "3x600"), ("fixed", "actuated", "delay_based")
CROSS = re.compile(r"(\d+)x(\d+)")
INCIDENTS = ("collisions", "emergency_brakings", "teleports")
DRIVERS = {"sigma": "0.5", "maxSpeed": "25", "speedFactor": "normc(1.1,0.15,0.8,1.3)"}
COLUMNS = (
    *("control", "delay", "ratio", "humans", "humans' ratio", "longest wait", "gridlocks"),
    *("/".join(INCIDENTS) + " of automated", "of others", "time"),
)


def cross(folder, lanes, rate, model):
    config = write_scenario(folder, Star(lanes=int(lanes)), int(rate), 900)
    for path in folder.glob("*.rou.xml") if model else ():
        tree = ET.parse(path)
        kind = tree.find("vType").attrib
        kind.pop("speedDev")
        kind.update(DRIVERS, carFollowModel=model)
        tree.write(path)
    return config


def measure(task):
    """Return a run's summary and trips. `control` is a share, or the name of one of SUMO's controls."""
    scenario, control, seed, model = task
    with TemporaryDirectory() as name:
        folder = Path(name)
        if shape := CROSS.fullmatch(scenario):
            config, options = cross(folder / "cross", *shape.groups(), model), []
        else:
            config, *options = shlex.split(scenario)
        configuration = read_configuration(config, options)
        if control in SIGNALS:
            junctions = lay_out(read_network(configuration.network)).managed
            pilots = Pilots(configuration, [junction.id for junction in junctions], seed)
            files = pilots.best(tunings(control, configuration, junctions, folder, seed)).options
            configuration = read_configuration(config, [*options, *(f"--{key}={path}" for key, path in files.items())])
        settings = Settings(policy="sumo") if isinstance(control, str) else Settings(automated=control)
        run = Run(configuration, read_network(configuration.network), settings, seed=seed)
        return simulate(run), run.trips


def delay(runs, share=0.0):
    """Return the mean delay of those who are human at `share`."""
    humans = (
        [trip.delay for trip in trips if not Mix(share).automated(summary["seed"], trip.id, trip.type)]
        for summary, trips in runs
    )
    return mean(mean(each or [0.0]) for each in humans)


def row(control, runs, best, seconds):
    """`best` are the runs of the best signal, or None for a signal's own row."""
    summaries = [summary for summary, _ in runs]
    ours = [sum(each["groups"]["automated"][kind] for each in summaries) * bool(best) for kind in INCIDENTS]
    every = [sum(each[kind] + each["elsewhere"][kind] for each in summaries) for kind in INCIDENTS]
    ratios = "", "", ""
    if best:
        humans, then = delay(runs, control), delay(best, control)
        ratios = f"{delay(runs) / delay(best):.2f}", f"{humans:.2f} s", f"{humans / (then or 1):.2f}"
    progress = f"{max(each['max_wait'] for each in summaries):.0f} s", sum(bool(k["stopped"]) for k in summaries)
    incidents = ("/".join(map(str, each)) for each in (ours, (a - b for a, b in zip(every, ours, strict=True))))
    time = f"{summaries[0]['seconds'] / seconds:.2f}" if seconds and best else ""
    return control, f"{delay(runs):.2f} s", *ratios, *progress, *incidents, time


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", default=CROSSES)
    parser.add_argument("--shares", type=float, nargs="+", default=(0, 0.3, 0.5, 0.7, 0.9))
    parser.add_argument("--seeds", type=int, nargs="+", default=(1, 2, 3))
    parser.add_argument("--model", choices=("Krauss", "IDM", "EIDM"))
    parser.add_argument("--untimed", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    im.run(automated=0.5, sumo_options=["--end", "60"])  # so that no run's time holds the compiling
    print("|", " | ".join(COLUMNS), "|")
    with ProcessPoolExecutor(arguments.workers) as pool:

        def start(scenario, control, seeds):
            return [pool.submit(measure, (scenario, control, seed, arguments.model)) for seed in seeds]

        started = []
        for name in arguments.scenarios:
            controls = (*(SIGNALS if CROSS.fullmatch(name) else ["own"]), *arguments.shares)
            whole = start(name, 1.0, [] if arguments.untimed else arguments.seeds[:1])
            started.append((name, whole, {each: start(name, each, arguments.seeds) for each in controls}))
        for name, whole, futures in started:
            print(name)
            signals, seconds = [], sum(each.result()[0]["seconds"] for each in whole)
            for control, own in futures.items():
                runs = [each.result() for each in own]
                signals += [runs] * isinstance(control, str)
                best = None if isinstance(control, str) else min(signals, key=delay)
                print("|", " | ".join(map(str, row(control, runs, best, seconds))), "|", flush=True)


if __name__ == "__main__":
    main()
