"""Time the planner's methods side by side on HiGHS, and print their ratios.

    python scripts/benchmark_planner.py [FOLDER]

FOLDER holds instances named cross-ROBOTS-SEED.json, for 8, 15, 30 and 60 robots and seeds 1 to 3. Without
it they are drawn by crossroads.py.
"""

import sys
from pathlib import Path

from crossroads import poisson

import intersection_manager as im


def plans(method, size):
    instances = [
        im.read_instance(Path(sys.argv[1], f"cross-{size}-{seed}.json")) if sys.argv[1:] else poisson(size, seed)
        for seed in (1, 2, 3)
    ]
    found = [im.solve(instance, method, horizon=30 if method != "event" else None) for instance in instances]
    print(
        f"{method}, {size} robots: {total(found):.2f} s;",
        *(f"{plan.status} {plan.mean_sojourn or 0:.3f}" for plan in found),
    )
    return found


def total(found):
    return sum(plan.seconds for plan in found)


event = {size: plans("event", size) for size in (8, 15, 30, 60)}
grid, literal, small = plans("grid", 15), plans("grid-literal", 15), plans("grid-literal", 8)
longer = sum(one.mean_sojourn > other.mean_sojourn for one, other in zip(event[15], literal, strict=True) if other.safe)
print(f"\nevent against grid-literal, 15 robots: {total(literal) / total(event[15]):.0f} times as fast")
print(f"event has the longer sojourn on {longer} of 3")
print(f"grid against grid-literal, 15 robots: {total(literal) / total(grid):.0f} times as fast")
print(f"event on 60 robots against grid-literal on 8: {total(small) / total(event[60]):.1f} times as fast")
print(f"event's largest gap: {max(plan.gap for found in event.values() for plan in found if plan.safe):.5f} s")
