"""Wall time and memory as ratios within one run.

    python scripts/benchmark_speed.py [verify] [workers]

verify: ten times the records. workers: two against one.
"""

import argparse
import sys
import xml.etree.ElementTree as ET
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from benchmark_city import STEP, cost
from make_scenarios import write_scenario

from intersection_manager.sumo_io.formats.scenarios import Star
from intersection_manager.verification import contact


def ours(*arguments):
    return cost(sys.executable, "-m", "intersection_manager", *arguments)[1:]


def run(folder, config, *options):
    return ours("run", config, "--out", folder / "out", "--overwrite", "--", *options, *STEP)


def compare(name, small, large):
    times, memory = (f"{a:.1f} and {b:.1f}, ratio {b / a:.1f}" for a, b in zip(small, large, strict=True))
    print(f"{name}: seconds {times}; MB {memory}", flush=True)


def verify(folder):
    costs = []
    for end in (3000, 300):
        config = write_scenario(folder / "cross", Star(), 200, end)
        run(folder, config, "--fcd-output", folder / "fcd.xml", "--precision", 4)
        costs.insert(0, ours("verify", folder / "fcd.xml", "--config", config))
    compare("verify, 300 s and 3000 s", *costs)
    tracks = {}
    for each in ET.parse(folder / "fcd.xml").iter("vehicle"):
        tracks.setdefault(each.get("id"), []).append([float(each.get(key)) for key in ("x", "y", "angle", "speed")])
    for skip in (2, 5, 10):
        worst = max(drift(each, skip) for each in tracks.values())
        print(f"largest error of a corner at a period of {skip / 10} s: {worst:.2f} m")


def drift(track, skip):
    """Return how far the verifier's motion over `skip` steps strays from the poses recorded between them."""
    x, y, angle, speed = np.transpose(track)
    heading, bodies = np.exp(1j * np.radians(90 - angle)), np.zeros((len(x), 9))
    centre, worst = x + 1j * y - 2.5 * heading, 0.0
    bodies[:, contact.X], bodies[:, contact.Y], bodies[:, contact.HEADING] = centre.real, centre.imag, np.angle(heading)
    bodies[skip:, contact.SURGE] = (speed[skip:] - speed[:-skip]) / np.maximum(speed[skip:] + speed[:-skip], 1e-9)
    for old in range(0, len(x) - skip, skip):
        for k in range(1, skip):
            px, py, cos, sin, *_ = contact.pose(bodies, old, old + skip, k / skip)
            off, turned = px + 1j * py - centre[old + k], cos + 1j * sin - heading[old + k]
            worst = max(worst, *(abs(off + turned * corner) for corner in (2.5 + 1j, 2.5 - 1j, -2.5 + 1j, -2.5 - 1j)))
    return worst


def workers(folder):
    spec = Path(__file__).parents[1] / "sumo_configs" / "quick.toml"
    compare(
        "two workers and one", *(ours("experiment", spec, "--workers", n, "--out", folder / f"w{n}") for n in (2, 1))
    )


def main():
    parts = {part.__name__: part for part in (verify, workers)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        ours("run", "--out", Path(name, "warm"), "--", "--end", 60)  # compiles the hot loops
        for part in arguments.parts or parts:
            parts[part](Path(name))


if __name__ == "__main__":
    main()
