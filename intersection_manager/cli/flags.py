"""The flags that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from intersection_manager.cli.terminal import flag
from intersection_manager.errors import InputError

Junctions = Annotated[list[str] | None, flag("ID", "A junction to manage; repeatable. Default: all signalled.")]
AllJunctions = Annotated[bool, typer.Option("--all-junctions", help="Manage every junction and road.")]
Safety = Annotated[str, flag("LEVEL", "brake-safe (anyone may brake) or nominal (all obey).")]
Solver = Annotated[str, flag("NAME", "highs or gurobi.")]
Period = Annotated[float, flag("S", "Seconds between plans.")]
MaxWait = Annotated[float, flag("S", "Longest wait of a lane's first vehicle.")]
Automated = Annotated[float, flag("SHARE", "Of vehicles, from 0 to 1. People drive the rest, by signals.")]
HumanTypes = Annotated[list[str] | None, flag("VTYPE", "A type that people always drive; repeatable.")]
Priorities = Annotated[
    list[str] | None, flag("VTYPE=WEIGHT", "Weigh the delay of a type or class, or say occupancy; repeatable.")
]
Latency = Annotated[float, flag("S", "The most by which each message is late.")]
Loss = Annotated[float, flag("P", "The share of messages that is lost, from 0 to 1.")]
Noise = Annotated[float, flag("M", "The most by which a reported position is off.")]
Faults = Annotated[Path | None, flag("FILE", "Inject the faults of this JSON file.")]
Workers = Annotated[int | None, flag("N", "Local processes. Default: one for each core.")]
Scheduler = Annotated[str | None, flag("ADDRESS", "Run on this Dask cluster instead.")]


def weight(text: str) -> tuple[str, float]:
    from intersection_manager.simulation.settings import OCCUPANCY

    name, _, weight = text.rpartition("=")
    if text == OCCUPANCY:
        return text, True
    with suppress(ValueError):
        if name:
            return name, float(weight)
    raise InputError(f"--priority is {text!r}. Give VTYPE=WEIGHT, such as bus=10, or {OCCUPANCY}.")


@contextmanager
def results_folder(out: Path | None, name: str) -> Iterator[Path]:
    """Yield `out`, or else a new folder: results/NAME, results/NAME-2 and so on. It goes again if it stays empty.

    It is made at once, so that two commands which start together get one each.
    """
    if out:
        yield out
        return
    parent = Path("results")
    had_parent = parent.exists()
    for number in count(1):
        folder = parent / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{folder}: cannot be made ({error.strerror}). Give another folder with --out.") from None
    try:
        yield folder
    finally:
        with suppress(OSError):
            folder.rmdir()
            if not had_parent:
                parent.rmdir()
