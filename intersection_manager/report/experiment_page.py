"""An experiment's figures and page."""

from itertools import cycle
from math import ceil
from pathlib import Path, PurePath
from typing import Any

from intersection_manager.files import write_text
from intersection_manager.report.pages import embedded, render

Row = dict[str, Any]
_FIGURES = {"delay": ("delay_mean", "mean delay (s)"), "throughput": ("throughput", "throughput (veh/h)")}
_NUMBERS = {"automated": ("{:g} % automated", 100), "latency": ("{:g} s late", 1), "loss": ("{:g} % lost", 100)}
_NUMBERS["noise"] = "{:g} m off", 1
# Each figure of delay against a setting: its file, the setting, and the name of its axis.
_SWEEPS = (
    ("share", "automated", "automated vehicles (%)"),
    ("latency", "latency", "latency (s)"),
    ("loss", "loss", "lost messages (%)"),
)


def label(row: Row, table: list[Row]) -> str:
    """Name a setting by its policy, and by whatever else varies in the table."""
    name = row["policy"].replace("floor", "floor (unsafe)")
    for key, form in (("safety", "{}"), ("period", "{} s period"), ("faults", "{}")):
        if row[key] and len({other[key] for other in table if other[key] or key == "faults"}) > 1:
            value = PurePath(row[key]).stem if key == "faults" and _stems_differ(table) else row[key]
            name += ", " + form.format(value)
    for key, (form, scale) in _NUMBERS.items():
        if row.get(key) is not None and len(_values(table, key)) > 1:
            name += ", " + form.format(scale * row[key])
    return str(name)


def _values(table: list[Row], key: str) -> set[float]:
    return {row[key] for row in table if row.get(key) is not None}


def _stems_differ(table: list[Row]) -> bool:
    names = {row["faults"] for row in table}
    return len({PurePath(name).stem for name in names}) == len(names)


def shown(row: Row, key: str, digits: int, sign: str = "") -> str:
    mean, half = row[key], row[f"{key}_ci"]
    return "" if mean is None else f"{mean:{sign}.{digits}f}" + ("" if half is None else f" ± {half:.{digits}f}")


def text_rows(table: list[Row], baseline: str | None, unit: str) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of the main table."""

    against = f"delay against {baseline} (s)" if baseline else ""
    headers = [unit, "policy", "delay (s)", "collisions", "notes", against, "throughput (veh/h)", "fuel (g)"]
    mixed = any(row.get("delay_human") is not None and row["safety"] for row in table)
    headers[3:3] = ["automated (s)", "human (s)"] * mixed
    rows, seeds = [], max((row["runs"] for row in table), default=0)
    for row in table:
        figures = [shown(row, "delay_mean", 1), _collisions(row), notes(row, seeds)]
        figures += [shown(row, "difference", 1, "+"), shown(row, "throughput", 0), shown(row, "fuel_g", 0)]
        figures[1:1] = [shown(row, f"delay_{k}", 1) if row["safety"] else "" for k in ("automated", "human") if mixed]
        rows.append([f"{row['demand']:g}", label(row, table), *figures])
    return headers, rows


def notes(row: Row, seeds: int) -> str:
    found = [f"{row[key]} {key}" for key in ("saturated", "failed", "gridlocks", "teleports") if row[key]]
    return ", ".join(found + [f"{row['runs']} of {seeds} seeds"] * (row["runs"] < seeds))


def _collisions(row: Row) -> str:
    beyond = row.get("collisions_beyond_promise")
    return f"{row['collisions']}" + f" ({beyond} beyond the promise)" * bool(beyond)


def verdict(table: list[Row]) -> tuple[bool, str]:
    """Say whether the managed runs were safe and all runs ended, as a flag and in words."""
    ours = [row for row in table if row["safety"]]
    runs, collisions, gridlocks = (sum(row[key] for row in ours) for key in ("runs", "collisions", "gridlocks"))
    failed = sum(row["failed"] for row in table)
    text = f"{collisions or 'No'} collision{'s' * (collisions > 1)} in {runs} managed run{'s' * (runs != 1)}."
    if beyond := sum(row.get("collisions_beyond_promise", 0) for row in ours):
        text += f" {beyond} of them had a cause beyond the promise, such as a vehicle that did not obey."
    text = text if ours else "Baselines only."
    text += f" {gridlocks} ended in a gridlock." * bool(gridlocks) + f" {failed} runs failed." * bool(failed)
    return not (collisions or gridlocks or failed), text


def write_experiment_report(folder: Path, title: str, about: dict[str, Any], table: list[Row], unit: str) -> None:
    """Write each figure as SVG, PDF and PNG, and `report.html` with all of them inside."""
    from intersection_manager.report.sweep_plot import sweep_figure  # Matplotlib is slow to load

    figures = []
    drawn = {name: (_figure(table, *what, unit), f"{what[1]} against demand") for name, what in _FIGURES.items()}
    for name, key, axis in (each for each in reversed(_SWEEPS) if len(_values(table, each[1])) > 1):
        plain, demands = [row | {key: None} for row in table], len(_values(table, "demand"))
        names = [label(row, plain) + f", {row['demand']:g} {unit}" * (demands > 1) for row in plain]
        figure = sweep_figure(table, names, key, _NUMBERS[key][1], axis)
        drawn = {name: (figure, f"mean delay against {axis.partition(' (')[0]}"), **drawn}
    for name, (figure, caption) in drawn.items():
        figures.append(saved(figure, folder, name, caption))
    headers, rows = text_rows(table, about["baseline"], unit)
    contents = {"about": about, "figures": figures, "headers": headers, "rows": rows, "verdict": verdict(table)}
    write_text(folder / "report.html", render("experiment.html", title=title, **contents))


def saved(figure: Any, folder: Path, name: str, caption: str) -> dict[str, str]:
    """Write a figure in each format, and return what a page needs to hold it."""
    from intersection_manager.report.figures import save

    files = {"name": name, "caption": caption}
    for kind, media in (("svg", "image/svg+xml"), ("pdf", "application/pdf"), ("png", "image/png")):
        save(figure, folder / f"{name}.{kind}")
        files[kind] = embedded((folder / f"{name}.{kind}").read_bytes(), media)
    return files


def _figure(table: list[Row], measure: str, axis: str, unit: str) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
    from matplotlib.transforms import offset_copy

    from intersection_manager.report.figures import COLOURS, plain

    series: dict[str, list[Row]] = {}
    for row in sorted((row for row in table if row[measure] is not None), key=lambda row: row["demand"]):
        series.setdefault(label(row, table), []).append(row)
    columns = min(max(72 // (max(map(len, series), default=0) + 6), 1), 3)
    figure = Figure(figsize=(6.0, 4.0 + 0.22 * ceil(len(series) / columns)), layout="constrained")
    axes = figure.subplots()
    positive = (row[measure] > 0 for rows in series.values() for row in rows)
    logarithmic = measure == "delay_mean" and bool(series) and all(positive)
    for index, ((name, rows), colour, marker) in enumerate(zip(series.items(), cycle(COLOURS), cycle("os^Dv"))):
        x, y, half = ([row[key] or 0 for row in rows] for key in ("demand", measure, f"{measure}_ci"))
        style = ":" if "unsafe" in name else "-"
        for sign in (1, 0 if logarithmic else -1):
            axes.update_datalim([(at, value + sign * bar) for at, value, bar in zip(x, y, half, strict=True)])
        aside = offset_copy(axes.transData, figure, 3 * (index - (len(series) - 1) / 2), units="points")
        look: dict[str, Any] = {"color": colour, "marker": marker, "transform": aside}
        axes.errorbar(x, y, half, linestyle=style, capsize=2, elinewidth=0.8, label=plain(name), **look)
        full = [row for row in rows if row["saturated"]]
        axes.plot(*([row[key] for row in full] for key in ("demand", measure)), ls="", mfc="white", zorder=3, **look)
    if logarithmic:
        axes.set_yscale("log")
    axes.margins(x=0.08)
    axes.autoscale_view()
    if logarithmic:
        axes.set_ylim(bottom=min(row[measure] for rows in series.values() for row in rows) / 1.6)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=f"demand ({unit})", ylabel=axis + ", logarithmic" * logarithmic)
    axes.set_title("Bars: 95 % intervals. Hollow: saturated. Series are set slightly apart.", fontsize=9)
    axes.grid(alpha=0.3)
    if series:
        figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure
