"""What an experiment takes from a run's trips."""

from collections.abc import Container, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from intersection_manager.files import elements


def trip_figures(
    path: Path, approaches: dict[str, str], start: float, stop: float | None, end: float, humans: Container[str] = (),
    hidden: Mapping[str, float] = MappingProxyType({}),
) -> dict[str, Any]:  # fmt: skip
    """Measure the vehicles due from `start` on. The run ends at `end`, and demand at `stop` or with the last.

    `hidden` holds the delay that SUMO's own figure leaves out.
    """
    trips: list[dict[str, str]] = []
    for tag, attributes in elements(path):
        if tag == "tripinfo":
            trips.append(attributes)
        elif tag == "emissions":
            trips[-1] |= attributes

    def column(key: str) -> np.ndarray:
        return np.array([float(trip.get(key, 0)) for trip in trips])

    depart, arrival = column("depart"), column("arrival")
    due, delay = np.where(depart < 0, end, depart) - column("departDelay"), column("timeLoss") + column("departDelay")
    delay += np.array([hidden.get(trip["id"], 0.0) for trip in trips])
    counted = due >= start - 1e-6
    if not counted.any():
        return {"vehicles": 0}
    stop = max(float(due.max()), start + 1) if stop is None else stop
    names = np.array([approaches.get(trip["id"], trip["departLane"].rpartition("_")[0]) for trip in trips])
    human = np.array([trip["id"] in humans for trip in trips])
    kinds = np.array([trip.get("vType", "").removesuffix(f"@{trip['id']}") for trip in trips])
    groups = {"automated": counted & ~human, "human": counted & human}
    return (
        {
            "vehicles": int(counted.sum()),
            "arrived": int((counted & (arrival >= 0)).sum()),
            **_delays(delay[counted], ""),
            **{f"delay_{name}": delay[own].mean() if own.any() else None for name, own in groups.items()},
            "throughput": 3600 * int(((arrival >= start) & (arrival < stop)).sum()) / (stop - start),
            "saturated": _saturated(due, delay, start, stop),
            "stops": column("waitingCount")[counted].mean(),
            "fuel_g": column("fuel_abs")[counted].mean() / 1000,
            "co2_g": column("CO2_abs")[counted].mean() / 1000,
        }
        | {
            key: value
            for name in sorted(set(names[counted]) - {""})
            for key, value in _delays(delay[counted & (names == name)], f"[{name}]").items()
        }
        | {f"delay_type[{kind}]": delay[counted & (kinds == kind)].mean() for kind in sorted(set(kinds[counted]))}
    )


def _saturated(due: np.ndarray, delay: np.ndarray, start: float, stop: float) -> bool:
    """Say whether the backlog grows. Vehicles' own delays do not tell: a side road may wait until demand ends."""
    third = (stop - start) / 3
    early, late = (
        np.maximum(np.minimum(due + delay, begin + third) - np.maximum(due, begin), 0).sum()
        for begin in (start, stop - third)
    )
    return bool(late > 1.5 * early + 15 * (due >= start).sum() / 3)


def _delays(delays: np.ndarray, suffix: str) -> dict[str, float]:
    figures = {"mean": delays.mean(), "p95": np.percentile(delays, 95), "max": delays.max()}
    return {f"delay_{name}{suffix}": figure for name, figure in figures.items()}
