"""The `solve` command."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from intersection_manager.cli.terminal import COLLISION, NO_RESULT, Overwrite, flag, say
from intersection_manager.cli.verify import show_collisions
from intersection_manager.errors import InputError
from intersection_manager.files import json_text
from intersection_manager.outputs import Output, refuse_input, refuse_twice

_LISTED = 12


def solve(
    instance: Annotated[Path, typer.Argument(help="A JSON file of paths and robots.")],
    method: Annotated[str, flag("NAME", "event, grid, grid-literal or grid-conic.")] = "event",
    step: Annotated[float, flag("S", "The grid methods' time step.")] = 1.0,
    horizon: Annotated[float | None, flag("S", "The grid methods' last time. Default: enough.")] = None,
    solver: Annotated[str | None, flag("NAME", "highs, gurobi or scip. Default: highs, or scip for cones.")] = None,
    time_limit: Annotated[float | None, flag("S", "Return the best safe plan after this long.")] = None,
    window: Annotated[float | None, flag("S", "Plan robots as they enter, this long at a time.")] = None,
    plot: Annotated[Path | None, flag("FILE", "Draw the plan (.png, .svg or .pdf).")] = None,
    pair: Annotated[tuple[str, str] | None, flag("ID ID", "The two robots to draw.")] = None,
    export: Annotated[Path | None, flag("FILE", "Also write the model (.mps or .lp).")] = None,
    replay: Annotated[Path | None, flag("NET", "Drive the plan in SUMO, on this network.")] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Watch the replay in sumo-gui.")] = False,
    out: Annotated[Path | None, flag("FILE", "Write the plan as JSON.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Plan robots on fixed paths for the least mean sojourn time, without SUMO."""
    from intersection_manager.api import solving
    from intersection_manager.planning.instances import read_instance

    if gui and not replay:
        raise InputError("--gui shows the replay, so it would be ignored. Add --replay NET.")
    if pair and not plot:
        raise InputError("--pair chooses what is drawn, so it would be ignored. Add --plot FILE.")
    problem = read_instance(instance)
    reads = [instance, replay] if replay else [instance]
    settings = method, step, horizon, solver, time_limit, window
    refuse_twice(plot, export, out)
    plan_file = Output(out, reads, settings, overwrite=overwrite) if out else None
    plot_file = Output(plot, reads, (settings, pair), overwrite=overwrite) if plot else None
    if plot:
        from intersection_manager.report import figures, plan_plot  # Matplotlib is slow to load

        figures.check_format(plot)
    if export:
        refuse_input(export, reads)
        solving.export_model(problem, export, method, step=step, horizon=horizon, overwrite=overwrite)
    if method == "event" and (step != 1 or horizon is not None):
        say("The event method has no grid, so --step and --horizon play no part.", "yellow")
    plan = solving.solve(
        problem, method, step=step, horizon=horizon, solver=solver, time_limit=time_limit, window=window
    )
    if plan_file:
        plan_file.write_text(json_text(plan.as_json()))
    say(str(plan))
    if 0 < len(plan.priorities) <= _LISTED:
        say("Priorities: " + ", ".join(" ≻ ".join(each) for each in plan.priorities))
    if not plan.robots:
        raise typer.Exit(NO_RESULT)
    if plot_file:
        plot_file.write(partial(figures.save, plan_plot.plan_figure(problem, plan, pair)))
    hits = []
    if replay:
        found = solving.replay(problem, plan, replay, gui=gui)
        hits = found["collisions"]
        say(f"Replayed in SUMO, within {found['max_deviation']:.2f} m of the plan: {len(hits)} collisions")
        show_collisions(hits, len(hits))
    raise typer.Exit(0 if plan.safe and not hits else COLLISION)
