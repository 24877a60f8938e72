"""One run of a sweep."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from intersection_manager.experiments import demand
from intersection_manager.experiments.baselines import baseline
from intersection_manager.experiments.measures import trip_figures
from intersection_manager.experiments.observer import Observer
from intersection_manager.experiments.packing import Scenario
from intersection_manager.experiments.specs import MANAGED, STEADY, Case, Spec, control_of
from intersection_manager.files import seconds
from intersection_manager.roads.regions import lay_out
from intersection_manager.simulation.runs import Run, simulate
from intersection_manager.simulation.settings import Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.scenarios import write_configuration, write_xml
from intersection_manager.versions import versions

TIMINGS = ("planning_p50", "planning_p99", "seconds")


def key_of(spec: Spec, scenario: Scenario, case: Case) -> str:
    """Return a name that changes with anything that could change the run's result."""
    own = replace(spec.demand, rates=[1] * bool(spec.demand.rates), scales=[1] * bool(spec.demand.scales))
    settings = own, spec.junctions, spec.warmup, spec.drain, spec.max_wait, spec.solver, spec.human_types, spec.priority
    identity = repr((case, settings, scenario.options, scenario.faults.get(case.faults), versions()))
    digest = hashlib.sha256(identity.encode())
    for content in scenario.files.values():
        digest.update(content)
    return digest.hexdigest()[:24]


def execute(spec: Spec, scenario: Scenario, case: Case) -> dict[str, Any]:
    """Return a run's row of results. An error is recorded in it, not raised."""
    try:
        with TemporaryDirectory() as folder:
            figures = _measure(spec, scenario, case, Path(folder))
    except Exception as error:
        return failed(case, f"{type(error).__name__}: {error}")
    return case._asdict() | {
        key: round(float(value), 4) if isinstance(value, float) else value for key, value in figures.items()
    }


def failed(case: Case, error: str) -> dict[str, Any]:
    return case._asdict() | {"status": "failed", "error": error[:500]}


def _measure(spec: Spec, scenario: Scenario, case: Case, folder: Path) -> dict[str, Any]:
    path, control = scenario.unpack(folder), control_of(case.policy)
    network = read_network(folder / scenario.options["net-file"])
    junctions = lay_out(network, spec.junctions).managed
    options = scenario.options | {"device.emissions.probability": "1"}
    begin, end = (seconds(options.get(key, default), key) for key, default in (("begin", "0"), ("end", "-1")))
    if spec.demand.rates:
        arrivals = demand.draw(spec.demand, demand.flows(spec.demand, junctions, case.demand), case.seed)
        write_xml(folder / "poisson.xml", demand.routes(spec.demand, arrivals, begin))
        end = begin + spec.demand.seconds
        options |= {"route-files": "poisson.xml", "end": "-1"}
    else:
        options["scale"] = str(case.demand * float(options.get("scale", 1)))
    if spec.drain is not None and end >= 0:
        options["end"] = str(end + spec.drain)
    options |= baseline(control, read_configuration(write_configuration(path, options)), junctions, folder, case.seed)
    configuration = read_configuration(write_configuration(path, options))

    faults, names = scenario.faults.get(case.faults, []), [junction.id for junction in junctions]
    policy = control if control in MANAGED else "sumo"
    safety = case.safety or "brake-safe"
    mix = 1.0 if case.automated is None else case.automated, spec.human_types
    radio = case.latency or 0.0, case.loss or 0.0, case.noise or 0.0
    control_by = policy, safety, spec.solver, case.period or 1.0, spec.max_wait
    settings = Settings(names, *control_by, faults, *mix, spec.priority, *radio)
    observer, network = Observer(begin + spec.warmup, advised=control == "glosa"), read_network(configuration.network)
    run = Run(configuration, network, settings, folder / "out", case.seed)
    if control == "max_pressure":
        run = replace(run, beside=lambda sumo, layout: sumo.max_pressure(layout.managed))
    summary = simulate(replace(run, watch=observer, steady=case.policy.endswith(STEADY)))
    if str(summary["stopped"]).startswith("interrupted"):
        os._exit(1)  # the sweep is being ended, and half a run must not pass for a result
    planning = summary["planning"]
    span = begin + spec.warmup, end if end >= 0 else None, summary["end"]
    humans = {trip.id for trip in run.trips if not settings.mix.automated(case.seed, trip.id, trip.type)}
    trips = trip_figures(folder / "out/tripinfo.xml", observer.approaches, *span, humans, observer.hidden)
    kept = (
        "collisions",
        "collisions_beyond_promise",
        "teleports",
        "emergency_brakings",
        "limit_violations",
        "max_wait",
        "smallest_gap",
    )
    row = {"status": "ok" if summary["complete"] else "gridlock", "error": ""} | {key: summary[key] for key in kept}
    row |= {
        f"{key}_{name}": group[key] for name, group in summary["groups"].items() for key in ("collisions", "max_wait")
    }
    row["collisions_elsewhere"] = summary["elsewhere"]["collisions"]
    row |= observer.figures() | {f"periods_{k}": planning[k] for k in ("optimal", "limited", "search", "fallback")}
    row |= {f"messages_{what}": summary["channel"][what] for what in ("sent", "lost")}
    timings = planning["seconds_p50"], planning["seconds_p99"], summary["seconds"]
    return row | dict(zip(TIMINGS, timings, strict=True)) | trips
