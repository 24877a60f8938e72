"""The `experiment` and `compare` commands."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from intersection_manager.cli.flags import (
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
    Scheduler,
    Solver,
    Workers,
    fresh_folder,
    weight,
)
from intersection_manager.cli.terminal import COLLISION, NO_RESULT, Overwrite, flag, progress_bar, say, show_table

if TYPE_CHECKING:
    from intersection_manager.experiments.sweeps import ExperimentResult


def experiment(
    spec: Annotated[Path, typer.Argument(help="A TOML file; see sumo_configs/ for examples.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, flag("DIR", "Default: results/ and the file's name.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Sweep demand, policies and seeds, and write a report. Run it again to resume."""
    from intersection_manager.experiments import sweeps
    from intersection_manager.report.experiment_page import text_rows

    with _sweeping() as show:
        where = out or Path("results", spec.stem)
        result = sweeps.experiment(
            spec, where, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=show
        )
    headers, rows = text_rows(result.table, result.about["baseline"], "demand")
    show_table([row[:5] for row in rows], headers[:5])  # the page has room for the rest
    _conclude(result)


def compare(
    context: typer.Context,
    sumocfg: Annotated[Path, typer.Argument(help="A SUMO configuration.")],
    seeds: Annotated[int, flag("N", "How many seeds each control gets.")] = 3,
    seed: Annotated[int, flag("N", "The first of them.")] = 1,
    junction: Junctions = None,
    policy: Annotated[str, flag("NAME", "Say grid to add the paper's own policy.")] = "event",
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
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, flag("DIR", "Default: a new folder under results/.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a scenario under the usual controls and ours, and write one table. Options after `--` go to SUMO."""
    from intersection_manager.experiments import comparison
    from intersection_manager.report.comparison_page import control_rows

    where = out or fresh_folder(f"{sumocfg.stem}-compare")
    with _sweeping(f" with --out {where}" * (out is None)) as show:
        result = comparison.compare(
            sumocfg, where, seeds=seeds, seed=seed, junctions=junction or (), policy=policy, safety=safety,
            solver=solver, period=period, max_wait=max_wait, faults=faults, automated=automated,
            human_types=human_type or (), priority=dict(map(weight, priority or ())), latency=latency, loss=loss,
            noise=noise, sumo_options=context.obj, workers=workers, scheduler=scheduler, overwrite=overwrite,
            progress=show,
        )  # fmt: skip
    headers, rows = control_rows(result.table)
    width = headers.index("collisions") + 1  # with the notes too, the table would outgrow 80 columns
    show_table([row[:width] for row in rows], headers[:width], tight=True)
    for row in rows:
        if any(row[width:]):
            say(f"{row[0]}: {row[width]}.")
    say("Delay is the time that a trip loses, with its 95 % interval. Collisions in brackets are where SUMO drives.")
    _conclude(result)


@contextmanager
def _sweeping(how: str = "") -> Iterator[Callable[[int, int], None]]:
    """Yield what shows the progress. `how` is what the command needs besides, to go on after an interrupt."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar() as bar:
            task = bar.add_task("Starting", total=None)
            yield lambda done, total: bar.update(
                task, completed=done, total=total, description=f"{done} of {total} runs"
            )
    except KeyboardInterrupt:
        say(f"Interrupted. The finished runs are kept; run the same command again{how} to go on.")
        raise typer.Exit(NO_RESULT) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def _conclude(result: "ExperimentResult") -> None:
    from intersection_manager.report.experiment_page import verdict

    errors = [row["error"] for row in result.rows if row["status"] == "failed"]
    if errors:
        say(f"The first run that failed: {errors[0]}", "bold red")
    good, text = verdict(result.table)
    say(text, "bold green" if good else "bold red")
    say(f"Runs: {len(result.rows)}, of which {result.reused} kept from before.")
    say(f"Results are in {result.out}; open report.html there.")
    ours = any(row.get("collisions") for row in result.rows if row["safety"])
    raise typer.Exit(COLLISION if ours else NO_RESULT if errors else 0)
