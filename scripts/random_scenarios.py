"""Run random networks under mixed traffic from randomTrips.py, and list every failure.

    python scripts/random_scenarios.py [--seeds 0 200] [--workers 2] [--keep FOLDER] [--cramped | --ugly] [--mixed]
        [--period S] [--all-junctions]

A scenario's load is halved, up to four times, until SUMO's own control clears it without a teleport. With `--period`,
a vehicle departs every S seconds whatever that does.
`--cramped` shortens the roads and adds turn lanes, so that many lanes are shorter than a car and many roads are drawn
over one another. `--ugly` takes districts like OpenStreetMap's from ugly_maps.py, and adds motorcycles.
`--mixed` draws each scenario's automated share, and allows human drivers as many incidents as under its own control.
"""

import argparse
import os
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import ugly_maps

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import write_configuration

SECONDS, HALVINGS = 120, 5
TYPES = """<additional><vTypeDistribution id="mixed">
    <vType id="car" probability="14"/>
    <vType id="idm" carFollowModel="IDM" probability="2"/>
    <vType id="weak" accel="1" decel="2" maxSpeed="9" probability="1"/>
    <vType id="bus" vClass="bus" probability="1"/>
    <vType id="lorry" vClass="truck" probability="1"/>
    <vType id="bicycle" vClass="bicycle" probability="1"/>{}
</vTypeDistribution></additional>"""
MOTORCYCLE = '<vType id="motorcycle" vClass="motorcycle" probability="3"/>'


def trips(folder, name, period, seed, *options):
    script = Path(programs.binary("sumo")).parents[1] / "tools" / "randomTrips.py"
    command = [sys.executable, script, "-n", "net.xml", "-o", name, "-e", SECONDS, "-p", period, "--seed", seed]
    environment = os.environ | {"SUMO_HOME": str(script.parents[1])}
    subprocess.run([*map(str, [*command, *options])], cwd=folder, env=environment, check=True, capture_output=True)


def cramp(options, seed):
    """Return netgenerate's `options` with shorter roads, and for half of the seeds with turn lanes."""
    choose, options = random.Random(7 * seed), list(options)
    shorter = {"--grid.length": choose.choice([30, 40, 70]), "--spider.space-radius": choose.choice([40, 70])}
    for name, value in (shorter | {"--rand.min-distance": 35, "--rand.max-distance": 100}).items():
        if name in options:
            options[options.index(name) + 1] = value
    if choose.random() < 0.5:
        options += ["--turn-lanes", 1, "--turn-lanes.length", choose.choice([12, 20, 30])]
    return options


def generate(folder, choose, seed, cramped):
    """Write `net.xml` with netgenerate, and say whether it has sidewalks."""
    grid = f"--grid --grid.number {choose.randint(2, 4)} --grid.length {choose.choice([50, 90, 150])}"
    spider = f"--spider --spider.arm-number {choose.randint(3, 6)} --spider.space-radius {choose.choice([60, 100])}"
    loose = f"--rand --rand.iterations {choose.randint(8, 16)} --rand.min-distance 60 --rand.max-distance 160"
    shape = (f"{grid} --grid.attach-length 80", f"{spider} --spider.circle-number 2", loose)[seed % 3].split()
    people = choose.random() < 0.4
    options = [*shape, "--seed", seed, "-L", choose.randint(1, 3), "-o", folder / "net.xml"]
    options += ["--lefthand"] * (choose.random() < 0.5) + ["--sidewalks.guess", "--crossings.guess"] * people
    options += choose.choice(["-j traffic_light", "--tls.guess", "-j priority", "-j right_before_left"]).split()
    programs.call("netgenerate", [*map(str, cramp(options, seed) if cramped else options)], folder)
    return people


def build(folder, seed, kind, fixed_period=None):
    """Write scenario number `seed`, and return its configuration."""
    choose = random.Random(seed)
    if kind == "ugly":
        people = choose.random() < 0.4
        ugly_maps.write_network(folder, choose, people)
    else:
        people = generate(folder, choose, seed, kind == "cramped")
    (folder / "types.xml").write_text(TYPES.format(MOTORCYCLE * (kind == "ugly")))
    routable = ["--validate", "-a", "types.xml"] if kind == "ugly" else ["--no-validate"]  # it has one-way streets
    if people:
        trips(folder, "people.xml", 6, seed, *routable, "--pedestrians", "--prefix", "p", "--max-distance", 200)
    files = {
        "net-file": "net.xml",
        "additional-files": "types.xml",
        "route-files": "trips.xml" + ",people.xml" * people,
    }
    config = write_configuration(folder / "s.sumocfg", files | {"ignore-route-errors": "true"})
    period = choose.choice([1, 1.5, 2.5])
    cars = [*routable, "--trip-attributes", 'type="mixed" departLane="best"', "--fringe-factor", 5]
    if fixed_period:
        trips(folder, "trips.xml", fixed_period, seed, *cars)
        return config
    for halvings in range(HALVINGS):
        trips(folder, "trips.xml", period * 2**halvings, seed, *cars)
        own = ["-c", str(config), "--step-length", "0.1", "--step-method.ballistic", "--seed", "1"]
        programs.call("sumo", [*own, "--statistic-output", str(folder / "own.xml")], config)
        if '<teleports total="0"' in (folder / "own.xml").read_text():
            break
    return config


def compare(config, share):
    """Return where mixed traffic does worse than the network's own control, and the number of its vehicles."""
    ours, own = (im.run(config, automated=share, policy=policy).summary for policy in ("event", "sumo"))
    found = {"overlaps of automated vehicles": ours["groups"]["automated"]["collisions"], "stopped": ours["stopped"]}
    for kind in ("collisions", "emergency_brakings", "teleports"):
        counts = ours["groups"]["human"][kind] + ours["elsewhere"][kind], own[kind] + own["elsewhere"][kind]
        found[kind] = counts[0] > counts[1] and "{} against {}".format(*counts)
    found["failures"] = ours["planning"]["failures"]
    return {kind: what for kind, what in found.items() if what}, ours["vehicles"]["arrived"]


def check(task, period=None, all_junctions=False):
    """Return what went wrong in one scenario, and the number of its vehicles."""
    seed, keep, kind, mixed = task
    with TemporaryDirectory() as name:
        folder = keep / str(seed) if keep else Path(name)
        folder.mkdir(parents=True, exist_ok=True)
        config = build(folder, seed, kind, period)
        if mixed:
            return compare(config, random.Random(-seed).random())
        summary = im.run(config, all_junctions=all_junctions).summary
    found = {
        kind: summary["incidents"][kind][:2]
        for kind in (
            "collisions",
            "teleports",
            "emergency_brakings",
            "limit_violations",
            "jumps",
            "misplaced",
            "invariants",
        )
    }
    found |= {"stopped": summary["stopped"], "failures": summary["planning"]["failures"]}
    return {kind: what for kind, what in found.items() if what}, summary["vehicles"]["arrived"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 200))
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--mixed", action="store_true")
    parser.add_argument("--period", type=float)
    parser.add_argument("--all-junctions", action="store_true")
    kinds = parser.add_mutually_exclusive_group()
    for kind in ("cramped", "ugly"):
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind)
    arguments = parser.parse_args()
    seeds, failed, vehicles = range(*arguments.seeds), 0, 0
    run = partial(check, period=arguments.period, all_junctions=arguments.all_junctions)
    with ProcessPoolExecutor(arguments.workers) as pool:
        for seed, (wrong, count) in zip(
            seeds,
            pool.map(run, [(seed, arguments.keep, arguments.kind, arguments.mixed) for seed in seeds]),
            strict=True,
        ):
            failed, vehicles = failed + bool(wrong), vehicles + count
            if wrong:
                print(seed, wrong, flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} scenarios were clean, with {vehicles} vehicles in all")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
