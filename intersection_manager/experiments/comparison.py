"""One scenario under the usual controls and ours, on paired seeds."""

import json
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

from intersection_manager.errors import InputError
from intersection_manager.experiments.specs import MANAGED, Spec
from intersection_manager.experiments.statistics import Row
from intersection_manager.experiments.sweeps import ExperimentResult, Progress, Study, sweep
from intersection_manager.files import PathLike, write_csv, write_text
from intersection_manager.report.comparison_page import latex, write_comparison_report
from intersection_manager.simulation.settings import Priority, Settings

CONTROLS = ("own", "actuated", "delay-based", "max-pressure", "glosa", "fcfs", "event")
_MOST = 1000  # seeds
_COLUMNS = ("control", "delay", "delay_ci")


def compare(
    config: PathLike, out: PathLike, *, seeds: int = 3, seed: int = 1, junctions: Sequence[str] = (),
    policy: str = "event", safety: str = "brake-safe", solver: str = "highs", period: float = 1.0,
    max_wait: float = 60.0, faults: PathLike | None = None, automated: float = 1.0, human_types: Sequence[str] = (),
    priority: Priority = None, latency: float = 0.0, loss: float = 0.0, noise: float = 0.0,
    sumo_options: Sequence[str] = (), workers: int | None = None, scheduler: str | None = None,
    overwrite: bool = False, progress: Progress | None = None,
) -> ExperimentResult:  # fmt: skip
    """Run a SUMO configuration under seven controls, on so many `seeds` from `seed` on.

    The settings are those of `run`, and the rest is as in `experiment`. `policy="grid"` adds that as an eighth control.
    """
    traffic = automated, human_types, priority, latency, loss, noise
    checked = Settings(junctions, policy, safety, solver, period, max_wait, (), *traffic).as_json()
    if not 1 <= seeds <= _MOST:
        raise InputError(f"The number of seeds is {seeds}. Give a whole number from 1 to {_MOST}.")
    keys: dict[str, Any] = {"config": str(config), "sumo_options": list(map(str, sumo_options))}
    keys |= {"policies": list(dict.fromkeys([*CONTROLS, *[policy] * (policy in MANAGED)])), "baseline": "own"}
    keys |= {"seeds": list(range(seed, seed + seeds)), "periods": checked.pop("period")}
    keys |= {key: value for key, value in checked.items() if key != "policy"} | {"faults": str(faults or "")}
    keys["demand"] = {"scales": [1]}
    text = "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items() if value or value == 0)

    def write(folder: Path, about: Row, rows: list[Row], table: list[Row]) -> None:
        for row in (*rows, *table):
            row |= {"control": row["policy"], "delay": row.get("delay_mean")}
        for row in table:
            row["delay_ci"] = row["delay_mean_ci"]
        write_csv(folder / "results.csv", rows, ("control", "seed", "delay"))
        write_csv(folder / "table.csv", table, _COLUMNS)
        if rows:
            write_text(folder / "table.tex", latex(table))
            write_comparison_report(folder, Path(config).stem, about, table)

    others = repr({key: value for key, value in keys.items() if key != "seeds"})  # more seeds go on with the same runs
    name = f"{Path(config).name} {sha256(others.encode(errors='replace')).hexdigest()[:8]}"
    study = Study(Spec(**keys), Path(config), Path(), name, text, write)
    return sweep(study, out, workers, scheduler, overwrite, progress)


def _toml(value: object) -> str:
    """Return a value as an experiment file would hold it.

    >>> _toml({"a b": [1, "x"], "c": True})
    '{"a b" = [1, "x"], "c" = true}'
    """
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)
