"""A plan's positions and speeds over time, and one pair's way around its collision set."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from intersection_manager.errors import InputError
from intersection_manager.planning.instances import Instance
from intersection_manager.planning.plans import Plan
from intersection_manager.planning.reduction import Reduction
from intersection_manager.report.figures import COLOURS, plain
from intersection_manager.report.junction_plot import draw_collision_set


def plan_figure(instance: Instance, plan: Plan, pair: tuple[str, str] | None = None) -> Figure:
    """Without `pair`, draw the two robots of different paths that pass closest to their collision set."""
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    axes = figure.subplot_mosaic([["position", "pair"], ["speed", "pair"]])
    runs = {robot.id: plan.trajectory(robot.id) for robot in instance.robots}
    spans = {
        robot.id: (robot.entry_time, runs[robot.id].reaches(instance.exit_position(robot))) for robot in instance.robots
    }
    for (name, run), colour in zip(runs.items(), cycle(COLOURS)):
        times = np.linspace(*spans[name], 400)
        for key, values in zip(("position", "speed"), run.at(times), strict=True):
            axes[key].plot(times, values, color=colour, linewidth=1.3)
    axes["position"].set(ylabel="position (m)", title=f"{plan.status}: mean sojourn {plan.mean_sojourn:.2f} s")
    axes["speed"].set(xlabel="time (s)", ylabel="speed (m/s)", ylim=(0, None))
    if len(runs) <= len(COLOURS):
        axes["position"].legend(axes["position"].lines, [plain(name) for name in runs], title="robot")

    reduction, index = Reduction(instance), {name: k for k, name in enumerate(runs)}

    def way(names: list[str]) -> np.ndarray:
        times = np.linspace(min(spans[name][0] for name in names), max(spans[name][1] for name in names), 400)
        return np.array([runs[name].at(times.clip(*spans[name]))[0] for name in names])

    def distance(names: list[str]) -> tuple[bool, float]:
        corners = np.vstack([each.hexagon().vertices for each in reduction.components(*map(index.__getitem__, names))])
        one_path = len({instance.robots[index[name]].path for name in names}) == 1
        return one_path, float(np.linalg.norm(corners[:, :, None] - way(names), axis=1).min())

    chosen = min(plan.priorities, key=distance, default=None) if pair is None else list(pair)
    if chosen is None:
        axes["pair"].set_axis_off()
        return figure
    if chosen not in plan.priorities and chosen[::-1] not in plan.priorities:
        raise InputError(
            f"Robots {chosen[0]!r} and {chosen[1]!r} have no conflict to draw. Choose a pair from `priorities`."
        )
    axes["pair"].plot(*way(chosen), color=COLOURS[0])
    draw_collision_set(axes["pair"], reduction.components(index[chosen[0]], index[chosen[1]]))
    one, other = (f"position of {plain(name)} (m)" for name in chosen)
    axes["pair"].set(title="The way around the collision set", xlabel=one, ylabel=other)
    return figure
