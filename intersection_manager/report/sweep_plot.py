"""The figures of experiments and comparisons."""

from itertools import cycle
from math import ceil, isnan, nan
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from intersection_manager.report.figures import COLOURS, plain
from intersection_manager.report.sweep_tables import Row, is_whole, label

_LEFT_OUT = "\nLeft out: settings whose runs or trips did not all end."


def sweep_figure(table: list[Row], names: list[str], key: str, scale: float, axis: str) -> Figure:
    """Draw delay against the setting `key`. `names` gives each row's series. A baseline is drawn across the range."""
    series: dict[str, list[Row]] = {}
    for name, row in zip(names, table, strict=True):
        if is_whole(row):
            series.setdefault(name, []).append(row)
    columns = min(max(72 // (max(map(len, series), default=0) + 18), 1), 3)
    figure = Figure(figsize=(6.0, 4.2 + 0.3 * ceil(len(series) / columns)), layout="constrained")
    axes = figure.subplots()
    for (name, rows), colour in zip(series.items(), cycle(COLOURS)):
        if rows[0][key] is None:
            mean, half = rows[0]["delay_mean"], rows[0]["delay_mean_ci"] or 0
            axes.axhline(mean, color=colour, linestyle="--", label=plain(name))
            axes.axhspan(mean - half, mean + half, color=colour, alpha=0.1, linewidth=0)
            continue
        rows.sort(key=lambda row: row[key])
        values, means, halves = ([k[each] or 0 for k in rows] for each in (key, "delay_mean", "delay_mean_ci"))
        axes.errorbar(
            [scale * k for k in values], means, halves, color=colour, marker="o", capsize=2, label=plain(name)
        )
        humans = [(scale * row[key], row["delay_human"]) for row in rows if row["delay_human"] is not None]
        if humans:
            axes.plot(*zip(*humans, strict=True), color=colour, linestyle=":", label=plain(f"{name}, humans alone"))
    axes.set(xlabel=axis, ylabel="mean delay (s)", ylim=(0, None))
    axes.set_title("Bars and bands: 95 % intervals." + _LEFT_OUT * (not all(map(is_whole, table))), fontsize=9)
    axes.grid(alpha=0.3)
    if series:
        figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure


def demand_figure(table: list[Row], measure: str, axis: str, unit: str) -> Figure:
    series: dict[str, list[Row]] = {}
    for row in sorted((row for row in table if _drawn(row, measure)), key=lambda row: row["demand"]):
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
    legend = "Bars: 95 % intervals. Hollow: saturated. Series are set slightly apart."
    axes.set_title(legend + _LEFT_OUT * (not all(_drawn(row, measure) for row in table)), fontsize=9)
    axes.grid(alpha=0.3)
    if series:
        figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure


def controls_figure(table: list[Row]) -> Figure:
    """Draw each control's delay as a bar. One whose runs or trips did not all end gets a note in its place."""
    figure = Figure(figsize=(6.0, 1.2 + 0.36 * len(table)), layout="constrained")
    axes = figure.subplots()
    colours = [COLOURS[0] if row["safety"] else "#9aa1a8" for row in table]
    means = [row["delay_mean"] if is_whole(row) else 0 for row in table]
    halves = [row["delay_mean_ci"] if is_whole(row) and row["delay_mean_ci"] else nan for row in table]
    texts = [f"{row['delay_mean']:.1f}" if is_whole(row) else "did not finish" for row in table]
    axes.barh([plain(row["control"]) for row in table], means, xerr=halves, color=colours, capsize=3)
    for place, (text, mean, half) in enumerate(zip(texts, means, halves, strict=True)):
        axes.annotate(
            text, (mean + (0 if isnan(half) else half), place), (4, 0), textcoords="offset points", va="center"
        )
    axes.margins(x=0.12)
    axes.invert_yaxis()
    axes.set_xlabel("mean delay (s)" if all(map(isnan, halves)) else "mean delay (s), with 95 % intervals")
    axes.set_xlim(0, None)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _drawn(row: Row, measure: str) -> bool:
    """Throughput is counted while demand lasts, so it is whole even if trips were cut off after that."""
    return is_whole(row) if measure == "delay_mean" else row[measure] is not None
