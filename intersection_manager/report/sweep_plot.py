"""An experiment's mean delay against one of its settings."""

from itertools import cycle
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from intersection_manager.report.figures import COLOURS, plain


def sweep_figure(table: list[dict[str, Any]], names: list[str], key: str, scale: float, axis: str) -> Figure:
    """`names` gives each row's series. A baseline has no value for `key`, and is drawn across the whole range."""
    series: dict[str, list[dict[str, Any]]] = {}
    for name, row in zip(names, table, strict=True):
        if row["delay_mean"] is not None:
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
    axes.set_title("Bars and bands: 95 % intervals.", fontsize=9)
    axes.grid(alpha=0.3)
    if series:
        figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure
