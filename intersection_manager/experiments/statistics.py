"""Means over seeds with their 95 % confidence intervals, and paired differences against a baseline."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Any

import scipy

Row = dict[str, Any]
SETTING = ("demand", "policy", "safety", "period", "faults", "automated", "latency", "loss", "noise")
_DELAYS = ("delay_mean", "delay_p95", "delay_max")
MEASURES = (*_DELAYS, "throughput", "stops", "queue_mean", "fuel_g", "co2_g", "accel_rms", "jerk_rms", "max_wait")


def interval(values: Sequence[float]) -> tuple[float | None, float | None]:
    """Return the mean and half the width of Student's interval. One value has no interval.

    >>> [round(each, 3) for each in interval([1, 2, 3])]
    [2.0, 2.484]
    """
    if len(values) < 2:
        return (values[0] if values else None), None
    return fmean(values), float(scipy.special.stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values))


def summarise(rows: Sequence[Row], reference: str | None) -> list[Row]:
    """Return one row for each setting. Failed runs are counted, and left out of the means."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    paired: dict[tuple[Any, ...], float] = {}
    for row in rows:
        groups.setdefault(tuple(map(row.get, SETTING)), []).append(row)
        if row["policy"] == reference and "delay_mean" in row:
            paired.setdefault((row["demand"], row["faults"], row["seed"]), row["delay_mean"])
    table = []
    for setting, group in groups.items():
        good = [row for row in group if "delay_mean" in row]
        line: Row = dict(zip(SETTING, setting, strict=True))
        line |= {"runs": len(good), "failed": sum(row["status"] == "failed" for row in group)}
        line["gridlocks"] = sum(row["status"] == "gridlock" for row in group)
        line |= {key: sum(row[key] for row in good) for key in ("collisions", "teleports", "saturated")}
        for key in ("collisions_beyond_promise", "collisions_elsewhere"):
            line[key] = sum(row.get(key, 0) for row in good)
        for measure in MEASURES:
            line[measure], line[f"{measure}_ci"] = interval([row[measure] for row in good])
        for key in ("delay_automated", "delay_human"):
            line[key], line[f"{key}_ci"] = interval([row[key] for row in good if row.get(key) is not None])
        line["capacity"], line["capacity_ci"] = interval([row["throughput"] for row in good if row["saturated"]])
        keys = [(row, (row["demand"], row["faults"], row["seed"])) for row in good if row["policy"] != reference]
        differences = [row["delay_mean"] - paired[key] for row, key in keys if key in paired]
        line["difference"], line["difference_ci"] = interval(differences)
        table.append(line)
    return table
