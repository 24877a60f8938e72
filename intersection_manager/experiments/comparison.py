"""One scenario under the usual controls and ours, on paired seeds."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from intersection_manager.control.choices import Model
from intersection_manager.control.policies import Policy
from intersection_manager.errors import InputError
from intersection_manager.experiments.own_policies import OwnPolicy
from intersection_manager.experiments.specs import BASELINES, MANAGED, Spec, control_of
from intersection_manager.experiments.sweeps import ExperimentResult, Progress, Study, sweep
from intersection_manager.files import PathLike
from intersection_manager.report.comparison_page import ComparisonReport
from intersection_manager.simulation.settings import Priority, Settings

CONTROLS = ("own", "actuated", "delay-based", "max-pressure", "glosa", "fcfs", "event")
_MOST = 1000  # seeds


def compare(
    config: PathLike, out: PathLike, *, seeds: int = 3, seed: int = 1, junctions: Sequence[str] = (),
    policy: str | Policy | Model = "event",
    safety: str = "brake-safe", solver: str = "highs", period: float = 1.0,
    max_wait: float = 60.0, faults: PathLike | None = None, automated: float = 1.0, human_types: Sequence[str] = (),
    priority: Priority = None, latency: float = 0.0, loss: float = 0.0, noise: float = 0.0,
    sumo_options: Sequence[str] = (), workers: int | None = None, scheduler: str | None = None,
    overwrite: bool = False, progress: Progress | None = None, all_junctions: bool = False,
) -> ExperimentResult:  # fmt: skip
    """Run a SUMO configuration under seven controls, on so many `seeds` from `seed` on.

    The settings are those of `run`, and the rest is as in `experiment`. `policy` adds an eighth control: `"grid"`, or
    an object of your own, whose row is named for its class. Each run gets its own copy of that.
    """
    traffic = automated, human_types, priority, latency, loss, noise
    settings = Settings(junctions, policy, safety, solver, period, max_wait, (), *traffic, all_junctions)
    if not 1 <= seeds <= _MOST:
        raise InputError(f"The number of seeds is {seeds}. Give a whole number from 1 to {_MOST}.")
    if isinstance(sumo_options, str):
        raise InputError(f"The SUMO options are one text, {sumo_options!r}. Give a list, with an entry for each word.")
    keys: dict[str, Any] = {
        "config": str(config),
        "sumo_options": list(map(str, sumo_options)),
        "policies": [*CONTROLS, "grid"] if policy == "grid" else list(CONTROLS),
        "baseline": "own",
        "seeds": list(range(seed, seed + seeds)),
        "periods": settings.period,
    }
    keys |= {key: value for key, value in settings.as_json().items() if key not in ("policy", "period")}
    keys |= {"faults": str(faults or ""), "demand": {"scales": [1]}}
    text = "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items() if value or value == 0)
    spec = Spec(**keys)
    own = {}
    if not isinstance(policy, str):
        name = settings.policy_name
        if control_of(name) in MANAGED + BASELINES:
            name += " (yours)"
        spec = spec.with_own(name)
        own[name] = OwnPolicy.of(settings.policy, name)
    study = Study(spec, Path(config), Path(), text, ComparisonReport(Path(config).stem), own)
    return sweep(study, out, workers, scheduler, overwrite, progress)


def _toml(value: object) -> str:
    """Return a value as an experiment file would hold it.

    >>> _toml({"a b": [1, "x"], "c": True})
    '{"a b" = [1, "x"], "c" = true}'
    """
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)
