"""What an imperfect radio costs, and what a weight and a blue light gain.

    python scripts/benchmark_radio.py [channels] [buses] [ambulances] [--configs SUMOCFG ...] [--seeds 1 2 3]

`channels` runs the crosses with one and three lanes at 400, or else the configurations given.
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

CHANNELS = {
    "perfect": {},
    "0.1 s, 10 %, 0.3 m": {"latency": 0.1, "loss": 0.1, "noise": 0.3},
    "0.5 s, 30 %, 1 m": {"latency": 0.5, "loss": 0.3, "noise": 1},
    "blackout": {"faults": True},
}
INCIDENTS = ("collisions", "teleports", "limit_violations")
TURNS = {1: 0.2, 2: 0.6, 3: 0.2}  # the shares that go left, straight on and right, as for cars
WAYS = [(a, b, 40 * TURNS[(j - i) % 4]) for i, a in enumerate("NESW") for j, b in enumerate("NESW") if a != b]
BUSES = '<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>' + "".join(
    f'<flow id="bus{a}{b}" type="bus" from="{a}C" to="C{b}" end="900" period="exp({rate / 3600})" departSpeed="max"/>'
    for a, b, rate in WAYS
)
AMBULANCE = (
    '<vType id="ambulance" vClass="emergency" sigma="0" speedDev="0" maxSpeed="15">'
    '<param key="has.bluelight.device" value="true"/></vType>'
    '<trip id="ambulance" type="ambulance" from="{}C" to="C{}" depart="220" departLane="best" departSpeed="max"/>'
)
CALLS = "WE", "NE", "SE"  # its way, by seed


def run(task):
    """A scenario is a configuration, or a cross's lanes, rate, seconds and further demand."""
    scenario, settings, seed = task
    with TemporaryDirectory() as name:
        folder, options = Path(name), []
        if isinstance(scenario, tuple):
            lanes, rate, seconds, extra = scenario
            scenario = write_scenario(folder / "cross", Star(lanes=lanes), rate, seconds)
            (folder / "more.xml").write_text(f"<routes>{extra.format(*CALLS[seed % 3])}</routes>")
            files = [*read_configuration(scenario).files("route-files"), folder / "more.xml"]
            options = ["--route-files", ",".join(map(str, files))]
        if settings.get("faults"):
            begin = float(read_configuration(scenario).options.get("begin", 0))
            (folder / "faults.json").write_text(json.dumps({"faults": [{"kind": "blackout", "time": begin + 300}]}))
            settings = {"faults": folder / "faults.json"}
        return im.run(scenario, seed=seed, sumo_options=options, **settings).summary


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=("channels", "buses", "ambulances"))
    parser.add_argument("--configs", nargs="+", default=[(1, 400, 900, ""), (3, 400, 900, "")])
    parser.add_argument("--seeds", type=int, nargs="+", default=(1, 2, 3))
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    rows = {
        "channels": [(f"{k}: {name}", k, radio) for k in arguments.configs for name, radio in CHANNELS.items()],
        "buses": [(f"buses at weight {k}", (1, 760, 900, BUSES), {"priority": {"bus": k}}) for k in (1, 10)],
        "ambulances": [("ambulances", (3, 1200, 300, AMBULANCE), {})],
    }
    rows = [row for part in arguments.parts for row in rows[part]]
    print("| run | delay | by type |", "/".join(INCIDENTS), "| longest wait | incomplete |")
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = pool.map(run, [(*row[1:], seed) for row in rows for seed in arguments.seeds])
        for name, *_ in rows:
            runs = [next(results) for _ in arguments.seeds]
            types = {
                kind: mean(each["types"][kind]["delay"]["mean"] for each in runs) for kind in list(runs[0]["types"])[:2]
            }
            cells = [
                f"{mean(each['delay']['mean'] for each in runs):.2f} s",
                ", ".join(f"{kind} {delay:.1f} s" for kind, delay in types.items()),
                "/".join(str(sum(each[kind] for each in runs)) for kind in INCIDENTS),
                f"{max(each['max_wait'] for each in runs):.0f} s",
                sum(not each["complete"] for each in runs),
            ]
            print("|", " | ".join(map(str, (name, *cells))), "|", flush=True)


if __name__ == "__main__":
    main()
