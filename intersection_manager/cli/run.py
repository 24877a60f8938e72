"""The `run` command."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FrameType
from typing import Annotated

import typer

from intersection_manager.cli.flags import (
    AllJunctions,
    Automated,
    Faults,
    HumanTypes,
    Junctions,
    Latency,
    Loss,
    MaxWait,
    Noise,
    Period,
    Priorities,
    Safety,
    Solver,
    results_folder,
    weight,
)
from intersection_manager.cli.terminal import COLLISION, NO_RESULT, Overwrite, flag, progress_bar, say, show_table
from intersection_manager.cli.verify import show_collisions
from intersection_manager.report.summaries import is_clean, key_figures, verdict


@contextmanager
def _outliving_signals(caller: CodeType) -> Iterator[None]:
    """A run catches these signals itself and passes them on at its end, when there is still a summary to print."""

    def handle(_: int, frame: FrameType | None) -> None:
        if frame is None or frame.f_code is not caller:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(
    context: typer.Context,
    sumocfg: Annotated[Path | None, typer.Argument(help="A SUMO configuration. Without one, a demo runs.")] = None,
    junction: Junctions = None,
    all_junctions: AllJunctions = False,
    policy: Annotated[
        str,
        flag("NAME", "event (a MILP), grid (the paper's), fcfs (first come, first served) or sumo (its own control)."),
    ] = "event",
    safety: Safety = "brake-safe",
    solver: Solver = "highs",
    period: Period = 1.0,
    max_wait: MaxWait = 60.0,
    automated: Automated = 1.0,
    human_type: HumanTypes = None,
    priority: Priorities = None,
    latency: Latency = 0.0,
    loss: Loss = 0.0,
    noise: Noise = 0.0,
    faults: Faults = None,
    seed: Annotated[int | None, flag("N", "SUMO's seed. Default: the configuration's, or 1.")] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Watch the run in sumo-gui.")] = False,
    out: Annotated[Path | None, flag("DIR", "Default: a new folder under results/.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Manage a SUMO scenario's junctions, and verify the run. Options after `--` go to SUMO."""
    from intersection_manager.api import running

    name = sumocfg.stem if sumocfg else "demo"
    with results_folder(out, name) as folder, progress_bar() as bar, _outliving_signals(running.run.__code__):
        task = bar.add_task("Starting", total=None)

        def show(done: float, total: float | None) -> None:
            bar.update(task, completed=done, total=total, description=f"{done:.0f} s simulated")

        result = running.run(
            sumocfg, junctions=junction or (), policy=policy, safety=safety, solver=solver, period=period,
            max_wait=max_wait, faults=faults, seed=seed, gui=gui, overwrite=overwrite, sumo_options=context.obj,
            out=folder, progress=show, all_junctions=all_junctions,
            automated=automated, human_types=human_type or (), priority=dict(map(weight, priority or ())),
            latency=latency, loss=loss, noise=noise,
        )  # fmt: skip
    show_table(key_figures(result.summary))
    show_collisions(result.summary["incidents"]["collisions"], result.summary["collisions"])
    colour = "green" if is_clean(result.summary) else "yellow" if result.safe and result.complete else "red"
    say(verdict(result.summary), f"bold {colour}")
    say(f"Results are in {result.out}; open report.html there.")
    raise typer.Exit(COLLISION if not result.safe else 0 if result.complete else NO_RESULT)
