"""One run of a sweep."""

import os
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from intersection_manager.errors import InputError
from intersection_manager.experiments import demand, measures
from intersection_manager.experiments.baselines import tunings
from intersection_manager.experiments.measures import Window
from intersection_manager.experiments.observer import Observer
from intersection_manager.experiments.packing import Scenario
from intersection_manager.experiments.pilots import Pilots
from intersection_manager.experiments.specs import BASELINES, STEADY, Case, Spec, control_of
from intersection_manager.experiments.statistics import Row
from intersection_manager.files import seconds
from intersection_manager.outputs import Outputs
from intersection_manager.roads.network import Junction, Network
from intersection_manager.roads.regions import choose, lay_out, whole_network
from intersection_manager.simulation.runs import Run, result_files, simulate
from intersection_manager.simulation.settings import OPTIMISING, Settings
from intersection_manager.sumo_io.formats.configuration import Configuration, read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import write_configuration, write_xml

TIMINGS = ("planning_p50", "planning_p99", "seconds")
_DRAIN = 7200.0  # s after a configuration's end that its trips have to finish, unless the spec says otherwise
_MEASURING = {"device.emissions.probability": "1", "emissions.volumetric-fuel": "false"}
_INCIDENTS = ("collisions", "teleports", "emergency_brakings")


def execute(spec: Spec, scenario: Scenario, case: Case) -> Row:
    """Return a run's row of results. An error is recorded in it, under a user's policy with its traceback."""
    try:
        with TemporaryDirectory() as folder:
            figures = _measure(spec, scenario, case, Path(folder))
    except Exception as error:
        row = failed(case, f"{type(error).__name__}: {error}")
        if case.policy in scenario.policies:
            row["traceback"] = scenario.policies[case.policy].traceback(error)
        return row
    rounded = {key: round(float(value), 4) if isinstance(value, float) else value for key, value in figures.items()}
    return case._asdict() | rounded


def failed(case: Case, error: str) -> Row:
    return case._asdict() | {"status": "failed", "error": error[:500]}


def settings_of(spec: Spec, scenario: Scenario, case: Case) -> Settings:
    """Each control gets those of the spec's settings that it has a part for. A user's policy is left for the worker."""
    control = control_of(case.policy)
    settings = Settings(policy="sumo", faults=scenario.faults.get(case.faults, []), human_types=spec.human_types)
    if control in BASELINES:
        return settings
    chosen: dict[str, Any] = {
        key: getattr(case, key) for key in ("safety", "period", "automated", "latency", "loss", "noise")
    }
    settings = replace(settings, policy="fcfs", max_wait=spec.max_wait, all_junctions=spec.all_junctions, **chosen)
    if control in OPTIMISING:
        return replace(settings, policy=control, solver=spec.solver, priority=spec.priority)
    return settings


def _measure(spec: Spec, scenario: Scenario, case: Case, folder: Path) -> Row:
    path = scenario.unpack(folder)
    control = control_of(case.policy)
    built = read_network(folder / scenario.options["net-file"])
    layout = choose(built, spec.junctions)
    names = [junction.id for junction in layout.managed]
    begin = seconds(scenario.options.get("begin", "0"), "begin")
    options = scenario.options | _MEASURING | _demand(spec, scenario, case, layout.managed, folder, begin)
    drain = _DRAIN if spec.drain is None else spec.drain
    steady = case.policy.endswith(STEADY) or control == "floor"

    rebuilt = layout.managed
    if control == "floor":  # a bound lifts every rule that we lift
        empty = read_configuration(write_configuration(path, options | {"end": str(begin)}))
        rebuilt = whole_network(built).managed if spec.all_junctions else _controlled(empty, built, names)
    untuned = read_configuration(write_configuration(path, options))
    pilots = Pilots(untuned, names, case.seed, drain, steady)
    tuning = pilots.best(tunings(control, untuned, rebuilt, folder, case.seed))
    configuration = read_configuration(write_configuration(path, {**options, **tuning.options}))

    # Under every control, the same collisions count.
    settings = settings_of(spec, scenario, case)
    settings = replace(settings, all_junctions=True) if spec.all_junctions else replace(settings, junctions=names)
    if case.policy in scenario.policies:
        settings = replace(settings, policy=scenario.policies[case.policy].copy())
    network = read_network(configuration.network)
    observer = Observer(begin + spec.warmup, advised=control == "glosa")
    run = Run(
        configuration,
        network,
        settings,
        Outputs(folder / "out", result_files(network), (), overwrite=True),
        case.seed,
        watch=observer,
        steady=steady,
        drain=drain,
        beside=lambda sumo, _: tuning.start(sumo, [network.junctions[name] for name in names]),
    )
    summary = simulate(run)
    if str(summary["stopped"]).startswith("interrupted"):
        os._exit(1)  # the sweep is being ended, and half a run must not pass for a result

    trips = [trip for trip in run.trips if trip.due >= begin + spec.warmup - 1e-6]
    row = _from_summary(summary) | {"tuning": tuning.name} | measures.trip_counts(trips)
    if not summary["complete"]:  # whatever else could be measured would depend on when it stopped
        return row
    if not trips:
        raise InputError("no vehicle is due to depart after the warm-up, so there is nothing to measure.")
    window = Window(begin + spec.warmup, begin + spec.demand.seconds) if spec.demand.rates else Window.spanning(trips)
    humans = {trip.id for trip in trips if not settings.mix.automated(case.seed, trip.id, trip.type)}
    row |= observer.figures(window) | measures.flow_figures(run.trips, window)
    row |= measures.consumption(trips, folder / "out/tripinfo.xml")
    return row | measures.delay_figures(trips, observer.approaches, humans, observer.hidden)


def _controlled(configuration: Configuration, network: Network, names: list[str]) -> list[Junction]:
    """Return the junctions that are managed or joined in a scenario, with or without human drivers."""
    summary = simulate(Run(configuration, network, Settings(policy="sumo", junctions=names), None))
    joined = (network.junctions[name] for name in summary["joined_junctions"])
    return list(dict.fromkeys([*lay_out(network, names).controlled, *joined]))


def _demand(
    spec: Spec, scenario: Scenario, case: Case, junctions: list[Junction], folder: Path, begin: float
) -> dict[str, str]:
    """Return the options that give SUMO the demand of a case."""
    if not spec.demand.rates:
        return {"scale": str(case.demand * float(scenario.options.get("scale", 1)))}
    arrivals = demand.draw(spec.demand, demand.flows(spec.demand, junctions, case.demand), case.seed)
    write_xml(folder / "poisson.xml", demand.routes(spec.demand, arrivals, begin))
    end = -1 if spec.drain is None else begin + spec.demand.seconds
    return {"route-files": "poisson.xml", "scale": "1", "end": str(end)}


def _from_summary(summary: dict[str, Any]) -> Row:
    planning = summary["planning"]
    status = "ok" if summary["complete"] else "gridlock" if summary["gridlock"] else "stopped"
    row: Row = {"status": status, "error": summary["stopped"] or ""}
    for key in (*_INCIDENTS, "collisions_beyond_promise", "limit_violations", "max_wait", "smallest_gap"):
        row[key] = summary[key]
    for key in _INCIDENTS:
        row[f"{key}_elsewhere"] = summary["elsewhere"][key]
    row["unphysical_moves"] = summary["motion"]["jumps"] + summary["motion"]["misplaced"]
    for name, group in summary["groups"].items():
        row[f"collisions_{name}"] = group["collisions"]
        row[f"max_wait_{name}"] = group["max_wait"] if group["loaded"] else None
    for outcome in ("optimal", "limited", "search", "fallback"):
        row[f"periods_{outcome}"] = planning[outcome]
    for what in ("sent", "lost"):
        row[f"messages_{what}"] = summary["channel"][what]
    planned = summary["policy"] != "sumo"
    row["planning_p50"] = planning["seconds_p50"] if planned else None
    row["planning_p99"] = planning["seconds_p99"] if planned else None
    row["seconds"] = summary["seconds"]
    unused = [f"The fault {name} never applied." for name in summary["faults"]["unused"]]
    failures = [f"The planner failed with {error}." for error in planning["failures"]]
    row["warnings"] = " ".join([*summary["warnings"], *unused, *failures])
    return row
