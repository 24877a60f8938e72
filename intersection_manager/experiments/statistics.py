"""Means over seeds with their 95 % confidence intervals, and paired differences against a baseline."""

from collections.abc import Iterable, Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Any

import scipy

Row = dict[str, Any]
SETTING = ("demand", "policy", "safety", "period", "faults", "automated", "latency", "loss", "noise")
_DELAYS = ("delay_mean", "delay_p95", "delay_max")
MEASURES = (*_DELAYS, "throughput", "stops", "queue_mean", "fuel_g", "co2_g", "accel_rms", "jerk_rms", "max_wait")
_SUMMED = (
    "collisions",
    "collisions_beyond_promise",
    "collisions_elsewhere",
    "teleports",
    "teleports_elsewhere",
    "emergency_brakings",
    "emergency_brakings_elsewhere",
    "limit_violations",
    "unphysical_moves",
    "periods_fallback",
    "unfinished",
    "cut_off",
    "saturated",
)
_STATUSES = {"runs": "ok", "failed": "failed", "gridlocks": "gridlock", "stopped": "stopped"}


def interval(values: Sequence[float]) -> tuple[float | None, float | None]:
    """Return the mean and half the width of Student's interval. One value has no interval.

    >>> [round(each, 3) for each in interval([1, 2, 3])]
    [2.0, 2.484]
    """
    if len(values) < 2:
        return (values[0] if values else None), None
    return fmean(values), float(scipy.special.stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values))


def summarise(rows: Sequence[Row], reference: str | None) -> list[Row]:
    """Return one row for each setting.

    A mean needs the figure of every run: without the runs that went wrong, it would favour the control that fails most.
    """
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(map(row.get, SETTING)), []).append(row)
    references = [group for group in groups.values() if group[0]["policy"] == reference]
    table = []
    for setting, group in groups.items():
        line: Row = dict(zip(SETTING, setting, strict=True))
        for key, status in _STATUSES.items():
            line[key] = sum(row["status"] == status for row in group)
        for key in _SUMMED:
            line[key] = sum(row.get(key, 0) for row in group)
        whole = group if line["runs"] == len(group) else []
        samples = {measure: [row[measure] for row in whole] for measure in MEASURES}
        for key in ("delay_automated", "delay_human"):
            samples[key] = [row[key] for row in whole if row[key] is not None]
        samples["capacity"] = [row["throughput"] for row in whole if row["saturated"]]
        samples["difference"] = [] if line["policy"] == reference else _differences(group, references)
        for key, values in samples.items():
            line[key], line[f"{key}_ci"] = interval([] if None in values else values)
        for key, joint in (("tuning", "; "), ("warnings", " ")):
            line[key] = joint.join(dict.fromkeys(row[key] for row in group if row.get(key)))
        table.append(line)
    return table


def _differences(group: list[Row], references: list[list[Row]]) -> list[float]:
    """Pair a setting's delays, seed by seed, with those of the one setting of the reference that matches it."""
    matches = [each for each in references if _agree(each[0], group[0], ("demand", "faults"))]
    if len(matches) > 1:
        matches = [each for each in matches if _agree(each[0], group[0], set(SETTING) - {"policy"})]
    if len(matches) != 1 or any(row["status"] != "ok" or row["cut_off"] for row in (*group, *matches[0])):
        return []
    delays = {row["seed"]: row["delay_mean"] for row in matches[0]}
    return [row["delay_mean"] - delays[row["seed"]] for row in group if row["seed"] in delays]


def _agree(one: Row, other: Row, keys: Iterable[str]) -> bool:
    return all(one[key] == other[key] for key in keys)
