"""One whole run, from a configuration to its result files."""

import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from intersection_manager.files import write_atomically
from intersection_manager.simulation.configuration import Configuration
from intersection_manager.simulation.launch import launched
from intersection_manager.simulation.network import Network
from intersection_manager.simulation.regions import lay_out
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.trips import copy_trips, read_trips

Progress = Callable[[float, float | None], None]
"""Called with the simulated seconds so far, and their total if the configuration has an end."""


def simulate(
    configuration: Configuration,
    network: Network,
    settings: Settings,
    out: Path | None,
    *,
    seed: int | None,
    gui: bool,
    progress: Progress | None,
) -> dict[str, Any]:
    """Run to the end and return the summary. `out` gets `tripinfo.xml` and `sumo.log`."""
    started = perf_counter()
    layout = lay_out(network, settings.junctions)
    with TemporaryDirectory() as name:
        scratch = Path(name)
        arguments = configuration.command(_overrides(configuration, scratch, seed, gui))
        with launched(arguments, scratch / "log", configuration.path, gui=gui) as sumo:
            session = Session(sumo, network, layout, settings, midway=not gui)
            begin, end, traffic = sumo.simulation.getTime(), sumo.simulation.getEndTime(), session.traffic
            steps = 0
            while traffic.time + 1.5 * traffic.dt < end if end >= 0 else sumo.simulation.getMinExpectedNumber():
                if gui:
                    sumo.simulationStep()
                    session.step()
                else:  # a departure speed that we lower then shows as such in every output
                    sumo.simulation.executeMove()
                    session.step()
                    sumo.simulationStep()
                steps += 1
                if progress and steps % 50 == 0:
                    progress(traffic.time - begin, end - begin if end >= 0 else None)
        tripinfo = next(scratch.rglob("*tripinfo*"))  # a user's --output-prefix changes the name
        summary = session.summary(read_trips(tripinfo))
        for own in configuration.files("tripinfo-output"):
            unfinished, undeparted = (
                configuration.flag(f"tripinfo-output.write-{kind}") for kind in ("unfinished", "undeparted")
            )
            copy_trips(
                tripinfo,
                own.with_name(tripinfo.name.replace("tripinfo.xml", own.name)),
                unfinished=unfinished,
                undeparted=undeparted,
            )
        if out:
            write_atomically(out / "tripinfo.xml", lambda draft: _without_header(tripinfo, draft))
            write_atomically(out / "sumo.log", lambda draft: shutil.copyfile(scratch / "log", draft))
    return summary | {"seconds": round(perf_counter() - started, 2)}


def _overrides(configuration: Configuration, scratch: Path, seed: int | None, gui: bool) -> dict[str, str]:
    defaults = {"step-length": "0.1", "step-method.ballistic": "true", "seed": "1", "no-step-log": "true"}
    if gui:
        defaults |= {"start": "true", "quit-on-end": "true", "delay": "50"}
    overrides = {option: value for option, value in defaults.items() if option not in configuration.options}
    overrides["tripinfo-output"] = str(scratch / "tripinfo.xml")
    overrides["tripinfo-output.write-unfinished"] = overrides["tripinfo-output.write-undeparted"] = "true"
    if seed is not None:
        overrides |= {"seed": str(seed), "random": "false"}
    return overrides


def _without_header(source: Path, target: Path) -> None:
    """Copy SUMO's file without its opening comment, whose date and paths would make equal runs differ."""
    with source.open("rb") as lines, target.open("wb") as output:
        output.write(lines.readline())
        for line in lines:
            if line.startswith(b"<tripinfos"):
                output.write(line)
                break
        shutil.copyfileobj(lines, output)
