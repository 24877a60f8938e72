"""The `run` command."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from types import CodeType, FrameType
from typing import Annotated

import typer

from intersection_manager.cli.terminal import COLLISION, NO_RESULT, Overwrite, flag, progress_bar, say, show_table
from intersection_manager.cli.verify import show_collisions
from intersection_manager.errors import InputError
from intersection_manager.report.summaries import key_figures, verdict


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
    junction: Annotated[
        list[str] | None, flag("ID", "A junction to manage; repeatable. Default: all signalled.")
    ] = None,
    policy: Annotated[
        str, flag("NAME", "event, grid (the paper's), fcfs, or sumo (the network's own control).")
    ] = "event",
    safety: Annotated[str, flag("LEVEL", "brake-safe (anyone may brake) or nominal (all obey).")] = "brake-safe",
    solver: Annotated[str, flag("NAME", "highs or gurobi.")] = "highs",
    period: Annotated[float, flag("S", "Seconds between plans.")] = 1.0,
    max_wait: Annotated[float, flag("S", "Longest wait of a lane's first vehicle.")] = 60.0,
    automated: Annotated[float, flag("SHARE", "Of vehicles, from 0 to 1. People drive the rest, by signals.")] = 1.0,
    human_type: Annotated[list[str] | None, flag("VTYPE", "A type that people always drive; repeatable.")] = None,
    priority: Annotated[
        list[str] | None, flag("VTYPE=WEIGHT", "Weigh the delay of a type or class, or say occupancy; repeatable.")
    ] = None,
    latency: Annotated[float, flag("S", "The most by which each message is late.")] = 0.0,
    loss: Annotated[float, flag("P", "The share of messages that is lost, from 0 to 1.")] = 0.0,
    noise: Annotated[float, flag("M", "The most by which a reported position is off.")] = 0.0,
    faults: Annotated[Path | None, flag("FILE", "Inject the faults of this JSON file.")] = None,
    seed: Annotated[int | None, flag("N", "SUMO's seed. Default: the configuration's, or 1.")] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Watch the run in sumo-gui.")] = False,
    out: Annotated[Path | None, flag("DIR", "Default: a new folder under results/.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Manage a SUMO scenario's junctions, and verify the run. Options after `--` go to SUMO."""
    from intersection_manager.api import running

    with progress_bar() as bar, _outliving_signals(running.run.__code__):
        task = bar.add_task("Starting", total=None)

        def show(done: float, total: float | None) -> None:
            bar.update(task, completed=done, total=total, description=f"{done:.0f} s simulated")

        result = running.run(
            sumocfg, junctions=junction or (), policy=policy, safety=safety, solver=solver, period=period,
            max_wait=max_wait, faults=faults, seed=seed, gui=gui, overwrite=overwrite, sumo_options=context.obj,
            out=out or _fresh_folder(sumocfg.stem if sumocfg else "demo"), progress=show,
            automated=automated, human_types=human_type or (), priority=dict(map(_weight, priority or ())),
            latency=latency, loss=loss, noise=noise,
        )  # fmt: skip
    show_table(key_figures(result.summary))
    show_collisions(result.summary["incidents"]["collisions"], result.summary["collisions"])
    colour = "yellow" if result.summary["elsewhere"]["collisions"] else "green"
    say(verdict(result.summary), f"bold {colour}" if result.safe and result.complete else "bold red")
    say(f"Results are in {result.out}; open report.html there.")
    raise typer.Exit(COLLISION if not result.safe else 0 if result.complete else NO_RESULT)


def _weight(text: str) -> tuple[str, float]:
    from intersection_manager.simulation.settings import OCCUPANCY

    name, _, weight = text.rpartition("=")
    if text == OCCUPANCY:
        return text, True
    with suppress(ValueError):
        if name:
            return name, float(weight)
    raise InputError(f"--priority is {text!r}. Give VTYPE=WEIGHT, such as bus=10, or {OCCUPANCY}.")


def _fresh_folder(name: str) -> Path:
    """Return the first of results/NAME, results/NAME-2 and so on that does not exist."""
    folders = (Path("results", name if k == 1 else f"{name}-{k}") for k in count(1))
    return next(folder for folder in folders if not folder.exists())
