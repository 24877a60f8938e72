"""Play random TraCI scripts under `attach`, and hold the summary against SUMO's own collision check.

    python scripts/random_scripts.py [--seeds 0 500] [--traci]

Every pair that SUMO sees collide must be in the summary, and each there must name a cause beyond the promise.
"""

import argparse
import random
import sys
import warnings
import xml.etree.ElementTree as ET
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from make_scenarios import write_scenario

import intersection_manager as im
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.scenarios import Star

OPTIONS = "--step-length 0.1 --step-method.ballistic --no-step-log --no-warnings --collision.check-junctions"
OPTIONS += " --collision.mingap-factor 0 --xml-validation never"
ACTS = ("speed", "free", "slow", "mode", "run", "lane", "lanes", "route", "type", "size", "move", "remove", "add")
ACTS += ("signal", "save", "rewind", "load")
ARM, WARM_UP, COOL_DOWN = 120, 6.0, 6.0  # m, s and s


def scenarios(folder):
    """Write busy crosses with one lane and with two."""
    return [write_scenario(folder / f"cross{k}", Star(lanes=k, length=ARM), rate=700 // k, seconds=40) for k in (1, 2)]


def among(choices, share):
    return choices[min(int(share * len(choices)), len(choices) - 1)]


class Player:
    """An act is its kind, a wait in seconds before it, and two shares from 0 to 1 that choose who and how much."""

    def __init__(self, sumo, config, seed, folder):
        self.sumo, self._folder, self.summaries, self._placed = sumo, folder, [], {}
        action = ("warn", "teleport", "remove")[seed % 3]
        self._options = ["-c", str(config), "--seed", str(seed), "--collision.action", action, *OPTIONS.split()]
        self._state, self._saved = str(folder / "state.xml"), False

    def play(self, acts):
        """Return the summary of each episode, and the pairs that SUMO saw collide."""
        self.sumo.start([programs.binary("sumo"), *self._arguments()])
        try:
            self._manager = im.attach(self.sumo)
            self._wait(WARM_UP)
            for kind, wait, who, share in acts:
                self._wait(wait)
                self._act(kind, who, share)
            self._wait(COOL_DOWN)
        finally:
            self.sumo.close()
        seen = (hit for path in self._folder.glob("hits*.xml") for hit in ET.parse(path).iter("collision"))
        return [*self.summaries, self._manager.summary()], {frozenset(map(k.get, ("collider", "victim"))) for k in seen}

    def _arguments(self):
        return [*self._options, "--collision-output", str(self._folder / f"hits{len(self.summaries)}.xml")]

    def _wait(self, seconds):
        """Make one long step, unless a vehicle is being carried along."""
        vehicle, until = self.sumo.vehicle, self.sumo.simulation.getTime() + max(round(seconds, 1), 0.1)
        while (now := self.sumo.simulation.getTime()) < until - 1e-6:
            self._placed = {k: v for k, v in self._placed.items() if now < v[0] and k in vehicle.getIDList()}
            for name, (_, east, north, angle) in self._placed.items():
                x, y = vehicle.getPosition(name)
                vehicle.moveToXY(name, "", 0, x + east, y + north, angle, 2)
            self.sumo.simulationStep(0.0 if self._placed else until)

    def _act(self, kind, who, share):
        sumo = self.sumo
        if kind == "save" and all(map(self._lawful, sumo.vehicle.getIDList())):
            sumo.simulation.saveState(self._state)
            self._saved = True
        elif kind == "load" or (kind == "rewind" and self._saved):
            self.summaries.append(self._manager.summary())
            self._placed = {}
            sumo.load(self._arguments()) if kind == "load" else sumo.simulation.loadState(self._state)
            self._wait(WARM_UP if kind == "load" else 0.1)
        elif kind == "signal":
            sumo.trafficlight.setPhase("C", int(3 * share))
        elif names := [name for name in sumo.vehicle.getIDList() if sumo.vehicle.getRoadID(name).endswith("C")]:
            with suppress(sumo.TraCIException):  # SUMO may refuse it
                self._command(kind, among(sorted(names, key=sumo.vehicle.getLanePosition)[::-1], who**2), share)

    def _lawful(self, name):
        """SUMO fails to load a state that holds a vehicle above its limit."""
        return self.sumo.vehicle.getSpeed(name) <= self.sumo.vehicle.getAllowedSpeed(name)

    def _command(self, kind, name, share):
        sumo, vehicle = self.sumo, self.sumo.vehicle
        edge = vehicle.getRoadID(name)
        way = [edge, "C" + among([arm for arm in "NESW" if arm != edge[0]], share)]
        if kind in ("mode", "run"):
            vehicle.setSpeedMode(name, among([0, 7, 23, 27, 32, 55, 96], share))
        if kind in ("speed", "run", "free"):
            vehicle.setSpeed(name, -1 if kind == "free" else round(share * 1000) % 19)
        elif kind == "slow":
            vehicle.slowDown(name, 15 * share, 3.0)
        elif kind == "lanes":
            vehicle.setLaneChangeMode(name, among([0, 256, 512, 597], share))
        elif kind == "lane":
            vehicle.changeLane(name, round(share), 4.0)
        elif kind == "route":
            vehicle.setRoute(name, way)
        elif kind == "type":
            if "long" not in sumo.vehicletype.getIDList():
                sumo.vehicletype.copy("car", "long")
                sumo.vehicletype.setLength("long", 14.0)
            vehicle.setType(name, "long")
        elif kind == "size":
            (vehicle.setLength if share < 0.5 else vehicle.setWidth)(name, 20 * share + 2 if share < 0.5 else 3 * share)
        elif kind == "move":
            east, north = {"N": (0, -1), "E": (-1, 0), "S": (0, 1), "W": (1, 0)}[edge[0]]
            self._placed[name] = sumo.simulation.getTime() + 8, east * share, north * share, vehicle.getAngle(name)
        elif kind in ("remove", "add"):
            vehicle.remove(name)
            self._placed.pop(name, None)
            if kind == "add":
                if (route := "".join(way)) not in sumo.route.getIDList():
                    sumo.route.add(route, way)
                vehicle.add(name, route, "car", departLane="best", departPos=str(100 * share), departSpeed="8")


def check(sumo, config, seed, acts):
    """Return the collisions of one script, and what is wrong with its summaries."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The script sets the signal")
        summaries, seen = Player(sumo, config, seed, Path(folder)).play(acts)
    hits = [hit for each in summaries for hit in each["incidents"]["collisions"]]
    others = [hit for each in summaries for hit in each["incidents"]["elsewhere"]["collisions"]]
    wrong = [f"missed {sorted(pair)}" for pair in seen - {frozenset(hit["pair"]) for hit in hits + others}]
    wrong += [f"no cause for {hit}" for hit in hits if not hit["beyond_promise"]]
    return hits, wrong + [error for each in summaries for error in each["planning"]["failures"]]


def draw(seed):
    choose = random.Random(seed)
    return [(choose.choice(ACTS), 2 * choose.random() ** 2, choose.random(), choose.random()) for _ in range(12)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 500))
    parser.add_argument("--traci", action="store_true", help="use traci in place of libsumo")
    arguments = parser.parse_args()
    sumo, seeds = programs.module("traci" if arguments.traci else "libsumo"), range(*arguments.seeds)
    failed, collided, causes = 0, 0, Counter()
    with TemporaryDirectory() as folder:
        configs = scenarios(Path(folder))
        for seed in seeds:
            hits, wrong = check(sumo, configs[seed % 2], seed, draw(seed))
            failed, collided = failed + bool(wrong), collided + bool(hits)
            causes.update(cause for hit in hits for cause in hit["beyond_promise"].values())
            if wrong:
                print(seed, *wrong, sep="\n  ", flush=True)
    print(*(f"{count:5} {cause}" for cause, count in causes.most_common()), sep="\n")
    print(f"{len(seeds) - failed} of {len(seeds)} summaries were right; {collided} scripts caused a collision")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
