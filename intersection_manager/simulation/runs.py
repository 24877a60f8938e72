"""One whole run, from a configuration to its result files."""

import gc
import logging
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, time
from typing import Any

from intersection_manager.errors import InputError, SimulationError
from intersection_manager.files import write_atomically, write_csv, write_json
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout, lay_out
from intersection_manager.seam import Observation
from intersection_manager.simulation import launch_options
from intersection_manager.simulation.groups import VEHICLE_COLUMNS, vehicle_rows
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.summary import summarise
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.trips import Trip, write_trips
from intersection_manager.sumo_io.launch import launched
from intersection_manager.sumo_io.simulator import SumoSimulator

Progress = Callable[[float, float | None], None]
"""Called with the simulated seconds so far, and their total if the configuration has an end."""

REBUILT = "rebuilt.net.xml"
RESULTS = ("summary.json", "tripinfo.xml", "report.html", "sumo.log", "vehicles.csv", REBUILT)
_NEEDS_EULER = "semi implicit euler"
_CLASSES = frozenset(
    (
        "ignoring", "private", "emergency", "authority", "army", "vip", "pedestrian", "passenger", "hov", "taxi", "bus",
        "coach", "delivery", "truck", "trailer", "motorcycle", "moped", "bicycle", "evehicle", "tram", "rail_urban",
        "rail", "rail_electric", "rail_fast", "ship", "container", "cable_car", "subway", "aircraft", "wheelchair",
        "scooter", "drone", "custom1", "custom2",
    )
)  # fmt: skip
_NAMED = 8  # types that a message lists
_COARSE = 2.0  # s by which a file's time may be off
_CHECKPOINT = 10.0  # s of wall time between saves of the results so far
_ALLOCATIONS = 200_000  # objects between two garbage collections
_EVERY = 50  # steps between reports of progress; also the least wall time between saves, in their own durations


@dataclass(frozen=True)
class Run:
    """`out` gets `summary.json`, `tripinfo.xml`, `vehicles.csv` and `sumo.log`. `watch` is called after every step.

    `beside` is called once SUMO runs, and what it returns after each step. `trips` is filled with those of the whole
    run, and `vehicles` with the rows of `vehicles.csv`.
    """

    configuration: Configuration
    network: Network
    settings: Settings
    out: Path | None = None
    seed: int | None = None
    gui: bool = False
    progress: Progress | None = None
    watch: Callable[[Session, Observation], None] | None = None
    steady: bool = False  # whether drivers never dawdle
    beside: Callable[[SumoSimulator, Layout], Callable[[], None]] | None = None
    vehicles: list[dict[str, object]] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)


def simulate(run: Run) -> dict[str, Any]:
    """Run to the end and return the summary. A run that is cut short returns what it has, marked incomplete."""
    launch_options.refuse_unmanageable(run.configuration)
    try:
        return _simulate(run, ballistic=True)
    except InputError as error:  # the model of trains has no other update
        if _NEEDS_EULER not in str(error) or "step-method.ballistic" in run.configuration.options:
            raise
        return _simulate(run, ballistic=False)


def _simulate(run: Run, *, ballistic: bool) -> dict[str, Any]:
    started, since, configuration = perf_counter(), time() - _COARSE, run.configuration
    with TemporaryDirectory() as name, _interruptions() as signals, _seldom_collecting():
        scratch, session, stopped = Path(name), None, None
        stalls = bool(run.settings.faults) and run.settings.loss < 1  # no gridlock is seen among the unheard
        how = {"gui": run.gui, "stalls": stalls, "ballistic": ballistic}
        overrides, network = launch_options.overrides(configuration, scratch, run.seed, **how), run.network
        warnings = ["--no-internal-links was turned off, since vehicles would jump across junctions."]
        warnings *= configuration.flag("no-internal-links")
        rebuilt = any(not link.via for junction in network.junctions.values() for link in junction.links)
        if rebuilt:
            network = _rebuild(network, scratch, run.out)
            overrides["net-file"] = network.path
        layout = lay_out(network, run.settings.junctions)
        if ballistic and run.settings.policy != "sumo":
            _announce(layout.left)

        def save(session: Session, stopped: str | None) -> dict[str, Any]:
            run.trips[:] = sumo.trips.all()
            summary = summarise(session, run.trips, warnings)
            summary |= {"complete": stopped is None, "stopped": stopped, "rebuilt_network": rebuilt}
            summary["scenario"] = {"name": configuration.path.name, "sumo_options": list(configuration.arguments)}
            summary["seconds"] = round(perf_counter() - started, 2)
            run.vehicles[:] = vehicle_rows(session.setup, run.trips)
            if run.out:
                written = launch_options.tripinfo_file(configuration, overrides, since)
                if not (written and (run.out / "tripinfo.xml").resolve() == written.resolve()):  # the user's own
                    write_trips(run.out / "tripinfo.xml", written, run.trips)
                write_atomically(run.out / "sumo.log", lambda draft: shutil.copyfile(scratch / "log", draft))
                write_csv(run.out / "vehicles.csv", run.vehicles, VEHICLE_COLUMNS)
                write_json(run.out / "summary.json", summary)
            return summary

        try:
            arguments, log = configuration.command(overrides), scratch / "log"
            subject, mix = configuration.path, run.settings.mix
            with launched(arguments, network, log, subject, gui=run.gui, midway=not run.gui, mix=mix) as sumo:
                _check_types(run, sumo)
                session = Session(sumo, layout, run.settings)
                sumo.open(() if run.settings.policy == "sumo" else layout.controlled)
                stopped = _drive(run, sumo, session, signals, save)
                sumo.trips.settle()
                sumo.admit_all()
                session.coordinator.traffic.board.conflicts.disk.flush()
        except SimulationError as error:
            if session is None:
                raise
            stopped = str(error)
        return save(session, stopped)


def _check_types(run: Run, sumo: SumoSimulator) -> None:
    types, settings = sumo.types(), run.settings
    unknown = [f"type {name!r} for humans" for name in settings.human_types if name not in types]
    unknown += [f"type or class {name!r} to weigh" for name in settings.weights.by if name not in types | _CLASSES]
    if unknown:
        known = sorted(types, key=lambda each: (each.startswith("DEFAULT_"), each))[:_NAMED]
        raise InputError(f"{run.configuration.path}: no vehicle {unknown[0]}. Name one such as {', '.join(known)}.")


def _announce(left: dict[str, str]) -> None:
    for reason in dict.fromkeys(left.values()):
        names = ", ".join(name for name in left if left[name] == reason)
        logging.getLogger("intersection_manager").warning("Left to SUMO: %s (%s).", names, reason)


def _drive(
    run: Run, sumo: SumoSimulator, session: Session, signals: list[str], save: Callable[[Session, str], object]
) -> str | None:
    """Step until the end, and return None; or until something stops the run, and return what."""
    begin, steps, checkpoint = sumo.setup.begin, 0, perf_counter() + 1
    beside = run.beside and run.beside(sumo, session.layout)
    while sumo.running():
        sumo.begin_step()
        observation = session.step()
        sumo.end_step()
        if run.steady:
            sumo.stop_dawdling()
        if beside:
            beside()
        if run.watch:
            run.watch(session, observation)
        if signals:
            return f"interrupted by {signals[0]}"
        if stuck := session.coordinator.gridlock.stuck:
            return f"gridlock of {len(stuck)} vehicles, among them {', '.join(stuck[:5])}"
        steps += 1
        if steps % _EVERY == 0 and run.progress:
            run.progress(observation.time - begin, sumo.end - begin if sumo.end >= 0 else None)
        if steps % _EVERY == 0 and run.out and perf_counter() > checkpoint:
            # libsumo takes this process down when SUMO crashes, so the results so far must be on disk already.
            before = perf_counter()
            save(session, "still running, or its process died")
            checkpoint = perf_counter() + max(_CHECKPOINT, _EVERY * (perf_counter() - before))
    return None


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


def _rebuild(network: Network, scratch: Path, out: Path | None) -> Network:
    """Add internal lanes, without which vehicles jump across junctions."""
    built = scratch / REBUILT
    programs.call("netconvert", ["-s", network.path, "--no-internal-links", "false", "-o", str(built)], network.path)
    if out:
        write_atomically(out / REBUILT, lambda draft: shutil.copyfile(built, draft))
    return read_network(built)
