"""The `experiment` command."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from intersection_manager.cli.terminal import COLLISION, NO_RESULT, Overwrite, flag, progress_bar, say, show_table


def experiment(
    spec: Annotated[Path, typer.Argument(help="A TOML file; see sumo_configs/ for examples.")],
    workers: Annotated[int | None, flag("N", "Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, flag("ADDRESS", "Run on this Dask cluster instead.")] = None,
    out: Annotated[Path | None, flag("DIR", "Default: results/ and the file's name.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Sweep demand, policies and seeds, and write a report. Run it again to resume."""
    from intersection_manager.experiments import sweeps
    from intersection_manager.experiments.specs import MANAGED, STEADY, read_spec
    from intersection_manager.report.experiment_page import text_rows, verdict

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar() as bar:
            task = bar.add_task("Starting", total=None)

            def show(done: int, total: int) -> None:
                bar.update(task, completed=done, total=total, description=f"{done} of {total} runs")

            out = out or Path("results", spec.stem)
            result = sweeps.experiment(
                spec, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=show
            )
    except KeyboardInterrupt:
        say("Interrupted. The finished runs are kept; run the same command again to go on.")
        raise typer.Exit(NO_RESULT) from None
    finally:
        signal.signal(signal.SIGTERM, before)
    headers, rows = text_rows(result.table, read_spec(spec).reference, "demand")
    show_table([row[:5] for row in rows], headers[:5])  # the page has room for the rest
    errors = [row["error"] for row in result.rows if row["status"] == "failed"]
    if errors:
        say(f"The first run that failed: {errors[0]}", "bold red")
    good, text = verdict(result.table)
    say(text, "bold green" if good else "bold red")
    say(f"Runs: {len(result.rows)}, of which {result.reused} kept from before.")
    say(f"Results are in {result.out}; open report.html there.")
    ours = any(row.get("collisions") for row in result.rows if row["policy"].removesuffix(STEADY) in MANAGED)
    raise typer.Exit(COLLISION if ours else NO_RESULT if errors else 0)
