"""A junction's paths, beside one pair's collision set and its hexagon."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from intersection_manager.geometry.collision_sets import CollisionSet
from intersection_manager.report.figures import COLOURS, plain
from intersection_manager.roads.movements import Meeting, Survey


def junction_figure(rows: Sequence[tuple[Survey, Meeting | None]]) -> Figure:
    figure = Figure(figsize=(12, 5.8 * len(rows)), layout="constrained")
    for (survey, meeting), (left, right) in zip(rows, figure.subplots(len(rows), 2, squeeze=False), strict=True):
        _draw_paths(left, survey, meeting)
        if meeting is None:
            right.set_axis_off()
            continue
        draw_collision_set(right, meeting.components)
        first, second = (f"{k}: {plain(survey.movements[k].name)}" for k in (meeting.first, meeting.second))
        right.set_title(f"Collision set, {meeting.kind}")
        right.set_xlabel(f"{first}, past the stop line (m)", color=COLOURS[0])
        right.set_ylabel(f"{second}, past the stop line (m)", color=COLOURS[1])
    return figure


def draw_collision_set(axes: Axes, components: Sequence[CollisionSet]) -> None:
    for component in components:
        row, low, high = component.runs.T
        corners = np.stack([(row, low), (row + 1, low), (row + 1, high + 1), (row, high + 1)]).transpose(2, 0, 1)
        axes.add_collection(PolyCollection(corners * component.cell, color="#bbbbbb", linewidth=0.3))
        axes.add_patch(Polygon(component.hexagon().vertices, fill=False, edgecolor="black"))
    handles = [Patch(color="#bbbbbb", label="footprints may overlap"), Patch(fill=False, label="hexagon")]
    axes.legend(handles=handles, loc="upper left")
    axes.margins(0.15)
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")


def _draw_paths(axes: Axes, survey: Survey, meeting: Meeting | None) -> None:
    chosen = {meeting.first: COLOURS[0], meeting.second: COLOURS[1]} if meeting else {}
    if len(survey.junction.shape) > 2:
        axes.add_patch(Polygon(survey.junction.shape, color="#eeeeee"))
    for index, movement in enumerate(survey.movements):
        x, y, _ = movement.path.at(np.linspace(movement.start, movement.end, 200)).T
        bold = index in chosen
        axes.plot(x, y, color=chosen.get(index, "#999999"), linewidth=2.5 if bold else 1, zorder=2 + bold)
        if index in chosen:
            axes.annotate("", (x[-1], y[-1]), (x[-4], y[-4]), arrowprops={"color": chosen[index], "width": 1})
    axes.set(title=f"Junction {plain(survey.junction.id[:50])}", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
