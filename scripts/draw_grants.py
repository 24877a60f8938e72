"""Draw the manual's picture of the interlocking, from one step of the demo."""

from pathlib import Path

import libsumo
import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import intersection_manager as im
from intersection_manager.interlocking.state import PRESENT

ROOT = Path(__file__).parents[1]
REACH = 42  # m around the junction
COLOURS = "#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9"
REFUGE = "#009e73"


def outlines(rectangles):
    corners = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j])
    sizes = np.outer(rectangles["half_length"], corners.real) + 1j * np.outer(rectangles["half_width"], corners.imag)
    places = (rectangles["x"] + 1j * rectangles["y"])[:, None] + (rectangles["cos"] + 1j * rectangles["sin"])[
        :, None
    ] * sizes
    return np.stack([places.real, places.imag], axis=-1)


def crossing_waits(state):
    """Return the waits that hold someone before the way of a vehicle that is not in line with them."""
    waits = state.waits[: state.tally["waits"][0]]
    return [wait for wait in waits if state.steps["following"][wait["first"]] == np.inf]


def draw(state, lanes, centre):
    figure = Figure(figsize=(8.4, 5.4), layout="constrained")
    axes = figure.subplots()
    boxes = state.ground.boxes
    for line in lanes:
        axes.plot(*line.T, color="0.9", linewidth=9, solid_capstyle="butt", zorder=0)
    near = [own for own in state.users[state.users["status"] == PRESENT] if own["end"] - own["now"] > 0]
    near = [own for own in near if np.abs(outlines(boxes["body"][[own["now"]]]) - centre).max() < REACH]
    for own, colour in zip(near, COLOURS * len(near), strict=False):
        path = boxes[own["now"] : own["last"] + 1]
        granted = outlines(boxes["body"][own["now"] : own["end"] + 1])
        axes.add_collection(PolyCollection(granted[::3], facecolor="none", edgecolor=colour, linewidth=0.4))
        axes.add_collection(PolyCollection(granted[:1], facecolor=colour, zorder=3))
        axes.add_collection(PolyCollection(granted[-1:], facecolor="none", edgecolor=colour, linewidth=2, zorder=3))
        axes.plot(*outlines(path["body"][path["refuge"]])[:, :2].mean(axis=1).T, ".", color=REFUGE, markersize=2.5)
    for wait in crossing_waits(state):
        front = outlines(boxes["body"][[state.steps["own"][wait["first"]]]])[0, :2]
        axes.plot(*front.T, color="black", linewidth=3, zorder=4)
    axes.set(xlim=centre[0] + np.array([-REACH, REACH]), ylim=centre[1] + np.array([-REACH, REACH]), aspect=1)
    axes.set_axis_off()
    legend = {
        "A vehicle": Patch(color=COLOURS[0]),
        "The boxes of its grant": Patch(facecolor="none", edgecolor=COLOURS[0], linewidth=0.5),
        "The end of its grant": Patch(facecolor="none", edgecolor=COLOURS[0], linewidth=2),
        "Its front in a refuge": Line2D([], [], color=REFUGE, linestyle=":", linewidth=2.5),
        "Where it waits for an older grant": Line2D([], [], color="black", linewidth=3),
    }
    figure.legend(legend.values(), legend.keys(), loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "grants.png", dpi=110)


if __name__ == "__main__":
    config = ROOT / "sumo_configs" / "cross" / "cross.sumocfg"
    libsumo.start(["sumo", "-c", str(config), "--step-length", "0.1", "--step-method.ballistic", "--seed", "1"])
    control = im.attach(libsumo, all_junctions=True)._session.control
    while len(crossing_waits(control.interlocking.state)) < 2:
        libsumo.simulationStep()
    origin = control._paths.origin[:2]
    shapes = [np.array(libsumo.lane.getShape(lane)) - origin for lane in libsumo.lane.getIDList()]
    draw(control.interlocking.state, shapes, np.array(libsumo.junction.getPosition("C")) - origin)
    libsumo.close()
