"""What an experiment takes from a run's trips."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from intersection_manager.files import elements
from intersection_manager.sumo_io.formats.trips import Trip

# Each measure's attribute in SUMO's tripinfo file, and how many of that make one of ours.
_FROM_SUMO = {"stops": ("waitingCount", 1), "fuel_g": ("fuel_abs", 1000), "co2_g": ("CO2_abs", 1000)}


@dataclass(frozen=True)
class Window:
    """The time from which vehicles are measured, and that at which demand ends."""

    start: float
    stop: float

    @classmethod
    def spanning(cls, trips: Sequence[Trip]) -> "Window":
        """A configuration may begin long before its first vehicle, and end long after its last."""
        start = min(trip.due for trip in trips)
        return cls(start, max(*(trip.due for trip in trips), start + 1))


def trip_counts(trips: Sequence[Trip]) -> dict[str, int]:
    arrived = sum(trip.arrived for trip in trips)
    cut_off = sum(trip.cut_off for trip in trips)
    return {"vehicles": len(trips), "arrived": arrived, "unfinished": len(trips) - arrived, "cut_off": cut_off}


def delay_figures(
    trips: Sequence[Trip], approaches: Mapping[str, str], humans: Container[str], hidden: Mapping[str, float]
) -> dict[str, Any]:
    """`hidden` holds the delay that SUMO's own figure leaves out."""

    def delays(own: Iterable[Trip]) -> list[float]:
        return [trip.delay + hidden.get(trip.id, 0.0) for trip in own]

    figures: dict[str, Any] = _spread(delays(trips), "")
    groups = _grouped(trips, lambda trip: "human" if trip.id in humans else "automated")
    for name in ("automated", "human"):
        figures[f"delay_{name}"] = fmean(delays(groups[name])) if name in groups else None
    for name, own in _grouped(trips, lambda trip: approaches.get(trip.id, trip.depart_lane.rpartition("_")[0])).items():
        figures |= _spread(delays(own), f"[{name}]")
    for name, own in _grouped(trips, lambda trip: trip.plain_type).items():
        figures[f"delay_type[{name}]"] = fmean(delays(own))
    return figures


def flow_figures(trips: Sequence[Trip], window: Window) -> dict[str, Any]:
    """`trips` include those of the warm-up, which arrive and queue in the `window` too."""
    arrivals = sum(trip.arrived and window.start <= trip.arrival < window.stop for trip in trips)
    return {"throughput": 3600 * arrivals / (window.stop - window.start), "saturated": _saturated(trips, window)}


def consumption(trips: Sequence[Trip], tripinfo: Path) -> dict[str, float | None]:
    """Return stops, fuel and CO₂ for each whole trip.

    They are None if a trip was cut off: those that a jam lets through are not the same as under another control.
    """
    whole = {trip.id for trip in trips if trip.arrived}
    if not whole or any(trip.cut_off for trip in trips):
        return dict.fromkeys(_FROM_SUMO)
    records: list[dict[str, str]] = []
    for tag, attributes in elements(tripinfo):
        if tag == "tripinfo":
            records.append(attributes)
        elif tag == "emissions":
            records[-1] |= attributes
    records = [record for record in records if record["id"] in whole]
    figures: dict[str, float | None] = {}
    for name, (key, unit) in _FROM_SUMO.items():
        known = all(key in record for record in records)  # a type may turn SUMO's device for emissions off
        figures[name] = fmean(float(record[key]) for record in records) / unit if known else None
    return figures


def _saturated(trips: Sequence[Trip], window: Window) -> bool:
    """Say whether the backlog grows. Vehicles' own delays do not tell: a side road may wait until demand ends."""
    due = np.array([trip.due for trip in trips])
    delay = np.array([trip.delay for trip in trips])
    third = (window.stop - window.start) / 3
    early, late = (
        np.maximum(np.minimum(due + delay, begin + third) - np.maximum(due, begin), 0).sum()
        for begin in (window.start, window.stop - third)
    )
    return bool(late > 1.5 * early + 15 * (due >= window.start).sum() / 3)


def _grouped(trips: Sequence[Trip], name_of: Callable[[Trip], str]) -> dict[str, list[Trip]]:
    groups = defaultdict[str, list[Trip]](list)
    for trip in trips:
        groups[name_of(trip)].append(trip)
    return {name: groups[name] for name in sorted(groups) if name}


def _spread(delays: Sequence[float], suffix: str) -> dict[str, float]:
    figures = {"mean": fmean(delays), "p95": float(np.percentile(delays, 95)), "max": max(delays)}
    return {f"delay_{name}{suffix}": figure for name, figure in figures.items()}
