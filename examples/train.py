"""Train a small policy with Stable-Baselines3, and compare it with first come, first served and the MILP.

python examples/train.py [--steps 60000] [--seeds 3] [--seconds 900]
"""

import argparse
from pathlib import Path
from statistics import mean

import gymnasium
import torch
from stable_baselines3 import PPO

import intersection_manager as im

CROSS = Path(__file__).parents[1] / "sumo_configs" / "cross600" / "cross600.sumocfg"


class Foresight(gymnasium.Wrapper):
    """Delay is felt many choices after its cause. This pays for it at once, as far as it is already planned."""

    def reset(self, **keywords):
        observation, info = self.env.reset(**keywords)
        self.planned = info["planned_delay"]
        return observation, info

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self.planned = self.planned, info["planned_delay"]
        return observation, reward + before - self.planned, terminated, truncated, info


class Untrained:
    """Always takes the first candidate. This shows how much of the gain is the environment's own."""

    def predict(self, observation, deterministic):
        return 0, None


def train(steps):
    torch.set_num_threads(1)
    with Foresight(gymnasium.make("intersection_manager:IntersectionManager-v0", config=CROSS, seconds=120)) as env:
        terms = {"gamma": 0.5, "learning_rate": 1e-3, "n_steps": min(steps, 1024), "batch_size": 128}
        return PPO("MlpPolicy", env, seed=1000, device="cpu", **terms).learn(steps)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=60_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=900)
    arguments = parser.parse_args()
    model = train(arguments.steps)
    for name, policy in (("fcfs", "fcfs"), ("always 0", Untrained()), ("learned", model), ("event", "event")):
        options = {"policy": policy, "sumo_options": ["--end", arguments.seconds]}
        runs = [im.run(CROSS, seed=seed, **options).summary for seed in range(1, arguments.seeds + 1)]
        delays, collisions = [each["delay"]["mean"] for each in runs], sum(each["collisions"] for each in runs)
        print(f"{name}: mean delay {mean(delays):.2f} s, by seed {delays}, {collisions} collisions", flush=True)


if __name__ == "__main__":
    main()
