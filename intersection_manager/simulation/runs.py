"""One whole run, from a configuration to its result files."""

import gc
import logging
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, time
from typing import Any

from intersection_manager.errors import InputError, SimulationError
from intersection_manager.files import csv_text, json_text
from intersection_manager.outputs import Outputs
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout
from intersection_manager.seam import VEHICLE_CLASSES, Observation
from intersection_manager.simulation import launch_options
from intersection_manager.simulation.groups import VEHICLE_COLUMNS, vehicle_rows
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.summary import stop_cause, summarise
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.trips import Trip, tripinfo
from intersection_manager.sumo_io.launch import launched
from intersection_manager.sumo_io.simulator import SumoSimulator

Progress = Callable[[float, float | None], None]
"""Called with the simulated seconds so far, and their total if the configuration has an end."""

REBUILT = "rebuilt.net.xml"
_NAMED = 8  # types that a message lists
_COARSE = 2.0  # s by which a file's time may be off
_CHECKPOINT = 10.0  # s of wall time between saves of the results so far
_ALLOCATIONS = 200_000  # objects between two garbage collections
_EVERY = 50  # steps between reports of progress; also the least wall time between saves, in their own durations
_Reasons = tuple[tuple[str, str], ...]  # for which junctions are left to SUMO


@dataclass(frozen=True)
class Run:
    """`out` gets the `result_files`. `watch` is called after every step.

    `beside` is called once SUMO runs, and what it returns after each step. `trips` is filled with those of the whole
    run, and `vehicles` with the rows of `vehicles.csv`.
    """

    configuration: Configuration
    network: Network
    settings: Settings
    out: Outputs | None = None
    seed: int | None = None
    gui: bool = False
    progress: Progress | None = None
    watch: Callable[[Session, Observation], None] | None = None
    steady: bool = False  # whether drivers never dawdle
    drain: float = 0.0  # s after the configuration's end in which the trips that were due before it may finish
    beside: Callable[[SumoSimulator, Layout], Callable[[], None]] | None = None
    vehicles: list[dict[str, object]] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)


def result_files(network: Network) -> list[str]:
    """Return the names of the files that a run on `network` writes."""
    names = ["summary.json", "tripinfo.xml", "sumo.log", "vehicles.csv"]
    return [*names, REBUILT] if _lacks_internal_lanes(network) else names


def simulate(run: Run) -> dict[str, Any]:
    """Run to the end and return the summary. A run that is cut short returns what it has, marked incomplete.

    An error of the policy is raised as it is, once the results so far are written.
    """
    launch_options.refuse_unmanageable(run.configuration)
    return launch_options.ballistic_if_possible(run.configuration, partial(_simulate, run, cache(_announce)))


def _simulate(run: Run, announce: Callable[[_Reasons], None], ballistic: bool) -> dict[str, Any]:
    configuration = run.configuration
    with TemporaryDirectory() as name, _interruptions() as signals, _seldom_collecting():
        scratch = Path(name)
        stalls = bool(run.settings.faults) and run.settings.loss < 1  # no gridlock is seen among the unheard
        control = {"interlocked": run.settings.interlocked, "whole": run.settings.all_junctions}
        overrides = launch_options.overrides(
            configuration, scratch, run.seed, gui=run.gui, stalls=stalls, ballistic=ballistic, **control
        )
        results = _Results(run, scratch, overrides)
        network = run.network
        if _lacks_internal_lanes(network):
            network = _rebuild(network, scratch)
            overrides["net-file"] = network.path
        layout = run.settings.lay_out(network)
        arguments = configuration.command(overrides)
        launch = partial(launched, gui=run.gui, midway=not run.gui, mix=run.settings.mix)
        session = None
        try:
            with launch(arguments, network, scratch / "log", configuration.path) as sumo:
                _check_types(run, sumo)
                session = Session(sumo, layout, run.settings)
                if run.settings.policy != "sumo":
                    announce(tuple(session.layout.left.items()))
                sumo.open(() if run.settings.policy == "sumo" else session.layout.controlled)
                stopped, error = _drive(run, sumo, session, signals, partial(results.save, sumo, session))
                sumo.trips.settle()
                sumo.admit_all()
                session.flush()
        except SimulationError as death:
            if session is None:
                raise
            stopped, error = str(death), None
        summary = results.save(sumo, session, stopped)
        if error:
            raise error
        return summary


class _Results:
    """Brings a run's summary and files up to date. `overrides` are the options that we give SUMO."""

    def __init__(self, run: Run, scratch: Path, overrides: dict[str, str]) -> None:
        self._run = run
        self._scratch = scratch
        self._overrides = overrides
        self._started = perf_counter()
        self._since = time() - _COARSE
        self._first = True

    def save(self, sumo: SumoSimulator, session: Session, stopped: str | None) -> dict[str, Any]:
        run = self._run
        run.trips[:] = sumo.trips.all()
        run.vehicles[:] = vehicle_rows(session.setup, run.trips)
        warnings = []
        if run.configuration.flag("no-internal-links"):
            warnings.append("--no-internal-links was turned off, since vehicles would jump across junctions.")
        summary = summarise(session, run.trips, warnings)
        summary["complete"] = stopped is None
        summary["stopped"] = stopped
        summary["rebuilt_network"] = (self._scratch / REBUILT).exists()
        summary["scenario"] = {"name": run.configuration.path.name, "sumo_options": list(run.configuration.arguments)}
        summary["seconds"] = round(perf_counter() - self._started, 2)
        if run.out:
            self._write(run.out, summary)
        return summary

    def _write(self, out: Outputs, summary: dict[str, Any]) -> None:
        run = self._run
        sumos_own = launch_options.tripinfo_file(run.configuration, self._overrides, self._since)
        if self._first:
            out.clear_earlier(keep=[sumos_own] if sumos_own else [])
            if summary["rebuilt_network"]:
                out.write(REBUILT, partial(shutil.copyfile, self._scratch / REBUILT))
        self._first = False
        if not (sumos_own and (out.folder / "tripinfo.xml").resolve() == sumos_own.resolve()):
            out.write("tripinfo.xml", lambda draft: draft.write_bytes(tripinfo(sumos_own, run.trips)))
        out.write("sumo.log", partial(shutil.copyfile, self._scratch / "log"))
        out.write_text("vehicles.csv", csv_text(run.vehicles, VEHICLE_COLUMNS))
        out.write_text("summary.json", json_text(summary))


def _check_types(run: Run, sumo: SumoSimulator) -> None:
    types, settings = sumo.types(), run.settings
    unknown = [f"type {name!r} for humans" for name in settings.human_types if name not in types]
    unknown += [
        f"type or class {name!r} to weigh" for name in settings.weights.by if name not in types | VEHICLE_CLASSES
    ]
    if unknown:
        known = sorted(types, key=lambda each: (each.startswith("DEFAULT_"), each))[:_NAMED]
        raise InputError(f"{run.configuration.path}: no vehicle {unknown[0]}. Name one such as {', '.join(known)}.")


def _announce(left: _Reasons) -> None:
    for reason in dict.fromkeys(reason for _, reason in left):
        names = ", ".join(name for name, its in left if its == reason)
        logging.getLogger("intersection_manager").warning("Left to SUMO: %s (%s).", names, reason)


def _drive(
    run: Run, sumo: SumoSimulator, session: Session, signals: list[str], save: Callable[[str], object]
) -> tuple[str | None, Exception | None]:
    """Step until the end. Return what stopped the run before that, and the error of a policy that did."""
    begin, steps, checkpoint = sumo.setup.begin, 0, perf_counter() + 1
    beside = run.beside and run.beside(sumo, session.layout)
    if run.settings.interlocked and sumo.is_empty():
        session.prepare()
    while sumo.running(run.drain):
        sumo.begin_step()
        try:
            observation = session.step()
        except Exception as error:
            if not session.log.error:
                raise
            return stop_cause(session), error
        sumo.end_step()
        if run.steady:
            sumo.stop_dawdling()
        if beside:
            beside()
        if run.watch:
            run.watch(session, observation)
        if signals:
            return f"interrupted by {signals[0]}", None
        if cause := stop_cause(session):
            return cause, None
        steps += 1
        if steps % _EVERY == 0 and run.progress:
            run.progress(observation.time - begin, sumo.end - begin if sumo.end >= 0 else None)
        if steps % _EVERY == 0 and run.out and perf_counter() > checkpoint:
            # libsumo takes this process down when SUMO crashes, so the results so far must be on disk already.
            before = perf_counter()
            save("still running, or its process died")
            checkpoint = perf_counter() + max(_CHECKPOINT, _EVERY * (perf_counter() - before))
    return ("SUMO gave up at its --max-num-teleports" if sumo.gave_up() else None), None


@contextmanager
def _interruptions() -> Iterator[list[str]]:
    """Collect Ctrl-C and SIGTERM, so that a run ends between two steps. The third one ends it at once."""
    caught: list[str] = []

    def note(number: int, _: object) -> None:
        caught.append(signal.Signals(number).name)
        if len(caught) > 2:
            raise KeyboardInterrupt

    wanted = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, note) for number in wanted}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Each step's states are many short-lived tuples without cycles, which the collector would go through in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _lacks_internal_lanes(network: Network) -> bool:
    return any(not link.via for junction in network.junctions.values() for link in junction.links)


def _rebuild(network: Network, scratch: Path) -> Network:
    """Add internal lanes, without which vehicles jump across junctions."""
    built = scratch / REBUILT
    programs.call("netconvert", ["-s", network.path, "--no-internal-links", "false", "-o", str(built)], network.path)
    return read_network(built)
