"""A sweep's table and verdict in words, for the terminal and the pages alike."""

from pathlib import PurePath
from typing import Any

from intersection_manager.report.summaries import counted

Row = dict[str, Any]
# How each setting that is a number reads, and by what it is multiplied for that.
NUMBERS = {
    "automated": ("{:g} % automated", 100),
    "latency": ("{:g} s late", 1),
    "loss": ("{:g} % lost", 100),
    "noise": ("{:g} m off", 1),
}
# A comparison's columns after the delay: each one's key, heading and digits.
_MEASURES = (
    ("throughput", "throughput (veh/h)", 0),
    ("max_wait", "longest wait (s)", 0),
    ("stops", "stops", 2),
    ("fuel_g", "fuel (g)", 1),
    ("co2_g", "CO₂ (g)", 0),
)
# What went wrong, by the column that counts it: the thing, and what is said of it.
_STOPS = {"gridlocks": ("gridlock", ""), "stopped": ("run", " stopped early"), "failed": ("run", " failed")}
_INCIDENTS = {
    "teleports": ("teleport", ""),
    "emergency_brakings": ("emergency braking", ""),
    "limit_violations": ("limit violation", ""),
    "unphysical_moves": ("unphysical move", ""),
    "periods_fallback": ("fallback", " of the planner"),
    "cut_off": ("trip", " cut off"),
    "teleports_elsewhere": ("teleport", " elsewhere"),
}
_REMARKS = {"emergency_brakings_elsewhere": ("emergency braking", " elsewhere"), "saturated": ("run", " saturated")}


def control_rows(table: list[Row]) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of a comparison. Only delay is shown with its interval."""
    headers = ["control", "delay (s)", *(heading for _, heading, _ in _MEASURES), "unfinished trips", "collisions"]
    rows = []
    for row in table:
        means = ["" if row[key] is None else f"{row[key]:.{digits}f}" for key, _, digits in _MEASURES]
        rows.append([row["control"], delay(row), *means, *_counts(row), notes(row, table)])
    if any(row[-1] for row in rows):
        return [*headers, "notes"], rows
    return headers, [row[:-1] for row in rows]


def setting_rows(table: list[Row], baseline: str | None, unit: str) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of an experiment."""
    mixed = any(row["delay_human"] is not None and row["safety"] for row in table)
    groups = ("automated", "human") if mixed else ()
    headers = [unit, "policy", "delay (s)", *(f"{name} (s)" for name in groups), "unfinished trips", "collisions"]
    headers += ["notes", f"delay against {baseline} (s)" if baseline else "", "throughput (veh/h)", "fuel (g)"]
    rows = []
    for row in table:
        cells = [f"{row['demand']:g}", label(row, table), delay(row)]
        cells += [delay(row, f"delay_{name}") if row["safety"] else "" for name in groups]
        cells += [*_counts(row), notes(row, table)]
        rows.append([*cells, shown(row, "difference", 1, "+"), shown(row, "throughput", 0), shown(row, "fuel_g", 0)])
    return headers, rows


def label(row: Row, table: list[Row]) -> str:
    """Name a setting by its policy, and by whatever else varies in the table."""
    name = row["policy"].replace("floor", "floor (unsafe)")
    for key, form in (("safety", "{}"), ("period", "{} s period"), ("faults", "{}")):
        if row[key] and len({other[key] for other in table if other[key] or key == "faults"}) > 1:
            value = PurePath(row[key]).stem if key == "faults" and _stems_differ(table) else row[key]
            name += ", " + form.format(value)
    for key, (form, scale) in NUMBERS.items():
        if row.get(key) is not None and len(values(table, key)) > 1:
            name += ", " + form.format(scale * row[key])
    return str(name)


def values(table: list[Row], key: str) -> set[float]:
    return {row[key] for row in table if row.get(key) is not None}


def shown(row: Row, key: str, digits: int, sign: str = "") -> str:
    mean = row[key]
    half = row[f"{key}_ci"]
    return "" if mean is None else f"{mean:{sign}.{digits}f}" + ("" if half is None else f" ± {half:.{digits}f}")


def delay(row: Row, key: str = "delay_mean") -> str:
    """A trip that was cut off counts with its delay so far, which makes the mean a lower bound."""
    if row["cut_off"] and row[key] is not None:
        return f"≥ {row[key]:.1f}"
    return shown(row, key, 1)


def is_whole(row: Row) -> bool:
    """Say whether a setting's delay may be drawn beside others."""
    return row["delay_mean"] is not None and not row["cut_off"]


def notes(row: Row, table: list[Row]) -> str:
    found = _named([row], _STOPS | _INCIDENTS | _REMARKS)
    seeds = max(map(_tried, table))
    if _tried(row) < seeds:
        found.append(f"{_tried(row)} of {seeds} seeds")
    return ", ".join(found)


def warnings(table: list[Row]) -> list[str]:
    """Return each warning of the runs once, with the policies that it concerns."""
    policies: dict[str, dict[str, None]] = {}
    for row in table:
        if row["warnings"]:
            policies.setdefault(row["warnings"], {})[row["policy"]] = None
    return [f"Under {', '.join(names)}: {text}" for text, names in policies.items()]


def verdict(table: list[Row]) -> tuple[bool, str]:
    """Say whether nothing went wrong, and in words all that did. What SUMO's drivers do is in the table's notes."""
    ours = [row for row in table if row["safety"]]
    others = [row for row in table if not row["safety"]]
    collisions = _total(ours, "collisions")
    runs = counted(sum(_tried(row) - row["failed"] for row in ours), "managed run")
    text = f"{counted(collisions, 'collision') if collisions else 'No collision'} in {runs}."
    if beyond := _total(ours, "collisions_beyond_promise"):
        text += f" {beyond} of them had a cause beyond the promise, such as a vehicle that did not obey."
    sentences = [text if ours else "Baselines only."]
    faults = {
        "Under the manager": _named(ours, _STOPS | _INCIDENTS | {"collisions_elsewhere": ("collision", " elsewhere")}),
        "Under the baselines": _named(
            others, _STOPS | {key: _INCIDENTS[key] for key in ("cut_off", "teleports", "teleports_elsewhere")}
        ),
    }
    sentences += [f"{whose}: {', '.join(found)}." for whose, found in faults.items() if found]
    if any(_total(table, key) for key in _STOPS):
        sentences.append("A setting with a run that did not end has no figures.")
    return not (collisions or any(faults.values())), " ".join(sentences)


def _named(rows: list[Row], kinds: dict[str, tuple[str, str]]) -> list[str]:
    return [counted(total, thing) + said for key, (thing, said) in kinds.items() if (total := _total(rows, key))]


def _total(rows: list[Row], key: str) -> int:
    return sum(row[key] for row in rows)


def _tried(row: Row) -> int:
    return sum(row[key] for key in ("runs", *_STOPS))


def _counts(row: Row) -> list[str]:
    """Return the cells for unfinished trips and for collisions."""
    if row["failed"] == _tried(row):
        return ["", ""]
    collisions = str(row["collisions"])
    if beyond := row["collisions_beyond_promise"]:
        collisions += f" ({beyond} beyond the promise)"
    if elsewhere := row["collisions_elsewhere"]:
        collisions += f" (+{elsewhere})"
    return [str(row["unfinished"]), collisions]


def _stems_differ(table: list[Row]) -> bool:
    names = {row["faults"] for row in table}
    return len({PurePath(name).stem for name in names}) == len(names)
