"""Reproduce section V of the paper: print its tables and draw figures 6 to 8.

    python scripts/reproduce_paper.py [--minutes 60] [--workers 2] [--out results/paper]

The instances of figures 6 and 7 are drawn in seed order until the minutes are used, or there are 85.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from crossroads import poisson, three_vehicles
from matplotlib.figure import Figure

import intersection_manager as im

PARAMETERS = {"reference": {}, "lower speed": {"speed": 2 / 3}, "higher acceleration": {"accel": 2}}
SIZES = {
    "event": (2, 4, 8, 12, 15, 20),
    "grid": (2, 4, 8, 12, 15, 20),
    "grid-conic": (2, 4, 8),
    "grid-literal": (2, 4, 8, 12),
}
LIMIT = 30  # s for one solve


def table(headers, rows):
    for row in (headers, ["---"] * len(headers), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def microscopic():
    rows = []
    for name, forced in (("free", ()), ("forced", [("1", "3"), ("3", "2"), ("1", "2")])):
        plans = [im.solve(three_vehicles(forced), method) for method in ("grid-literal", "grid", "grid-conic", "event")]
        order = ", ".join("≻".join(pair) for pair in plans[0].priorities)
        rows.append([name, order, *(f"{plan.mean_sojourn:.2f}" for plan in plans), f"{plans[0].lower_bound:.2f}"])
    table(["V-A", "priorities", "grid-literal", "grid", "grid-conic", "event", "lower bound"], rows)


def sweep_steps(task):
    """Return mean sojourn and proof by parameter set and step, with NaN where there is no plan."""
    seed, steps, until = task
    if time.time() > until:
        return None
    plans = [
        [im.solve(poisson(15, seed, **changes), "grid", step=step, time_limit=LIMIT) for step in steps]
        for changes in PARAMETERS.values()
    ]
    return [
        [(plan.mean_sojourn or np.nan, plan.grid_optimal is False or plan.cause == "time_limit") for plan in row]
        for row in plans
    ]


def losses(pool, steps, until, axes):
    results = np.array(list(filter(None, pool.map(sweep_steps, [(seed, steps, until) for seed in range(85)]))))
    print(f"{len(results)} instances of 15 vehicles; {int(results[..., 1].sum())} solves ended at {LIMIT} s unproved\n")
    rows = []
    for name, sojourns in zip(PARAMETERS, results[..., 0].transpose(1, 0, 2), strict=True):
        usable = sojourns[~np.isnan(sojourns).any(axis=1)]
        loss = 100 * (usable / usable[:, :1] - 1)
        slope = np.polyfit(steps, loss.mean(axis=0), 1)[0]
        rows.append(
            [f"{name}: loss, % (of {len(usable)})", *(f"{each:.1f}" for each in loss.mean(axis=0)), f"{slope:.1f}"]
        )
        rows.append([f"{name}: without a plan", *np.isnan(sojourns).sum(axis=0), ""])
        axes.errorbar(steps, loss.mean(axis=0), loss.std(axis=0), marker="o", capsize=3, label=name)
    table(["step, s", *steps, "slope, %/s"], rows)
    axes.set(
        xlabel="step (s)", ylabel=f"loss against {steps[0]} s (%)", title="Figures 6 and 7: mean and standard deviation"
    )
    axes.legend()


def seconds(task):
    method, size, seed = task
    return im.solve(poisson(size, seed), method, horizon=45 if size > 15 else 30, time_limit=LIMIT).seconds


def timings(pool, axes):
    sizes, rows = SIZES["event"], []
    for method, own in SIZES.items():
        means = np.reshape(
            list(pool.map(seconds, [(method, size, seed) for size in own for seed in range(10)])), (-1, 10)
        ).mean(axis=1)
        rows.append([method, *(f"{mean:.3g}" for mean in means), *[""] * (len(sizes) - len(own))])
        axes.semilogy(own, means, marker="o", label=method)
    table(["seconds for vehicles", *sizes], rows)
    axes.set(xlabel="vehicles", xticks=sizes, ylabel="time (s)", title="Figure 8: mean of 10 instances")
    axes.legend()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--steps", type=float, nargs="+", default=[0.125, 0.25, 0.5, 0.75, 1, 1.5, 2])
    parser.add_argument("--out", type=Path, default=Path("results/paper"))
    arguments = parser.parse_args()
    until, figure = time.time() + 60 * arguments.minutes, Figure(figsize=(12, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    with ProcessPoolExecutor(arguments.workers) as pool:
        pool.submit(microscopic).result()
        timings(pool, right)
        losses(pool, arguments.steps, until, left)
    arguments.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.out / "paper.png", dpi=90)


if __name__ == "__main__":
    main()
