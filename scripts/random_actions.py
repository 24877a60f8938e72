"""Play episodes of random actions in the Gymnasium environment, and list each with a collision or a gridlock.

    python scripts/random_actions.py [--episodes 100] [--seconds 120]

The scenario is the one-lane cross at 600 veh/h/lane.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import gymnasium
from make_scenarios import write_scenario

from intersection_manager.sumo_io.formats.scenarios import Star


def play(env, seed):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    while True:
        *_, terminated, truncated, info = env.step(env.action_space.sample())
        if terminated or truncated:
            return info["summary"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=120)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        config = write_scenario(Path(folder, "cross"), Star(), 600, arguments.seconds)
        with gymnasium.make(
            "intersection_manager:IntersectionManager-v0", config=config, seconds=arguments.seconds
        ) as env:
            runs = [play(env, seed) for seed in range(arguments.episodes)]
    failed = [run for run in runs if run["collisions"] or run["teleports"] or run["stopped"]]
    for run in failed:
        print(run["seed"], run["incidents"]["collisions"], run["incidents"]["teleports"], run["stopped"])
    print(f"{len(runs) - len(failed)} of {len(runs)} episodes were clean")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
