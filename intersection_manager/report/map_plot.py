"""A network from above, with its traffic and the junctions that would be managed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from intersection_manager.report.figures import COLOURS, plain
from intersection_manager.roads.network import Edge, Network
from intersection_manager.roads.regions import Layout

_LABELLED, _STREETS = 40, 14  # roads up to which each one's id is written, and else the names of so many streets


def map_figure(network: Network, layout: Layout, flows: Mapping[Edge, float]) -> Figure:
    """`flows` are in vehicles an hour."""
    roads = sorted((k for k in network.edges.values() if k.function == "normal"), key=lambda k: flows.get(k, 0))
    lines, loads = [k.lanes[0].shape[:, :2] for k in roads], np.array([flows.get(k, 0.0) for k in roads])
    wide, high = np.ptp(np.vstack(lines), axis=0) + 1
    figure = Figure(figsize=(9, float(np.clip(8 * high / wide, 3.5, 9)) + 1), layout="constrained")
    axes, shares = figure.subplots(), loads / max(loads.max(), 1)
    inside = [link.shape[:, :2] for junction in network.junctions.values() for link in junction.links]
    axes.add_collection(LineCollection(inside + lines, colors="#c8ccd0", linewidths=1))
    used = LineCollection(lines, array=loads, cmap="viridis_r", linewidths=(1 + 2.5 * shares) * (loads > 0))
    figure.colorbar(axes.add_collection(used), label="vehicles an hour, each way", shrink=0.6)
    for junctions, label, colour in (
        (layout.managed, "managed", COLOURS[1]),
        (layout.joined, "managed with it", COLOURS[5]),
    ):
        places = [
            each.links[0].source.shape[-1, :2] if len(each.shape) < 3 else each.shape.mean(axis=0) for each in junctions
        ]
        if places:
            axes.plot(*np.transpose(places), "o", ms=7, mfc="white", mec=colour, mew=2, label=f"{label}: {len(places)}")
    if len(roads) <= _LABELLED:
        names = {f"{edge.id} {edge.name}".strip(): edge for edge in roads}
    else:
        longest = {edge.name: edge for edge in sorted(roads, key=lambda k: k.length) if edge.name}
        names = dict(sorted(longest.items(), key=lambda each: -flows.get(each[1], 0))[:_STREETS])
    for name, edge in names.items():
        _write_along(axes, edge, name)
    axes.autoscale_view()
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    if layout.controlled:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _write_along(axes: Axes, edge: Edge, name: str) -> None:
    """The text lies on the outer side of the road, and is never upside down."""
    lane = edge.lanes[0]
    behind, ahead = (
        complex(*(np.interp(k * lane.length, lane.stations, lane.shape[:, axis]) for axis in (0, 1)))
        for k in (0.4, 0.6)
    )
    angle, middle = float(np.angle(ahead - behind, deg=True)), (behind + ahead) / 2
    aside = 8 * -1j * lane.side * np.exp(1j * np.radians(angle))
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7.5, "rotation": (angle + 90) % 180 - 90}
    axes.annotate(
        plain(name[:40]), (middle.real, middle.imag), (aside.real, aside.imag), textcoords="offset points", **look
    )
