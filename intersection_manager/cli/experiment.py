"""The `experiment` and `compare` commands."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    Scheduler,
    Solver,
    Workers,
    results_folder,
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
    from intersection_manager.report.sweep_tables import setting_rows

    with _sweeping() as show:
        where = out or Path("results", spec.stem)
        result = sweeps.experiment(
            spec, where, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=show
        )
    headers, rows = setting_rows(result.table, result.about["baseline"], "demand")
    width = headers.index("notes") + 1  # the page has room for the rest
    show_table([row[:width] for row in rows], headers[:width], tight=True)
    _conclude(result)


def compare(
    context: typer.Context,
    sumocfg: Annotated[Path, typer.Argument(help="A SUMO configuration.")],
    seeds: Annotated[int, flag("N", "How many seeds each control gets.")] = 3,
    seed: Annotated[int, flag("N", "The first of them.")] = 1,
    junction: Junctions = None,
    all_junctions: AllJunctions = False,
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
    from intersection_manager.report.sweep_tables import control_rows

    with (
        results_folder(out, f"{sumocfg.stem}-compare") as where,
        _sweeping(f" with --out {where}" * (out is None)) as show,
    ):
        result = comparison.compare(
            sumocfg, where, seeds=seeds, seed=seed, junctions=junction or (), policy=policy, safety=safety,
            solver=solver, period=period, max_wait=max_wait, faults=faults, automated=automated,
            human_types=human_type or (), priority=dict(map(weight, priority or ())), latency=latency, loss=loss,
            noise=noise, sumo_options=context.obj, workers=workers, scheduler=scheduler, overwrite=overwrite,
            progress=show, all_junctions=all_junctions,
        )  # fmt: skip
    headers, rows = control_rows(result.table)
    # With all columns, the table would outgrow a terminal.
    kept = [index for index, header in enumerate(headers) if header not in ("CO₂ (g)", "notes")]
    show_table([[row[index] for index in kept] for row in rows], [headers[index] for index in kept], tight=True)
    for row in rows:
        if headers[-1] == "notes" and row[-1]:
            say(f"{row[0]}: {row[-1]}.")
    say("Delay is the time that a trip loses, with its 95 % interval. Collisions in brackets are where SUMO drives.")
    _conclude(result)


@contextmanager
def _sweeping(how: str = "") -> Iterator[Callable[[int, int], None]]:
    """Yield what shows the progress. `how` is what the command needs besides, to go on after an interrupt."""
    try:
        with progress_bar() as bar:
            task = bar.add_task("Starting", total=None)
            yield lambda done, total: bar.update(
                task, completed=done, total=total, description=f"{done} of {total} runs"
            )
    except KeyboardInterrupt:
        say(f"Interrupted. The finished runs are kept; run the same command again{how} to go on.")
        raise typer.Exit(NO_RESULT) from None


def _conclude(result: "ExperimentResult") -> None:
    from intersection_manager.report.sweep_tables import verdict, warnings

    cut_short = [row for row in result.rows if row["status"] != "ok"]
    if cut_short:
        say("The first run that did not end: {policy}, seed {seed}: {error}".format_map(cut_short[0]), "bold red")
    for text in warnings(result.table):
        say(f"Warning: {text}", "bold yellow")
    good, text = verdict(result.table)
    collided = any(row.get("collisions") for row in result.rows if row["safety"])
    say(text, "bold green" if good else "bold red" if collided or cut_short else "bold yellow")
    say(f"Runs: {len(result.rows)}, of which {result.reused} kept from before.")
    say(f"Results are in {result.out}; open report.html there.")
    raise typer.Exit(COLLISION if collided else NO_RESULT if cut_short else 0)
