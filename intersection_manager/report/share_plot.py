"""An experiment's mean delay against the share of automated vehicles."""

from itertools import cycle
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from intersection_manager.report.figures import COLOURS, plain


def share_figure(table: list[dict[str, Any]], names: list[str]) -> Figure:
    """`names` gives each row's series. A baseline has no share, and is drawn across the whole range."""
    series: dict[str, list[dict[str, Any]]] = {}
    for name, row in zip(names, table, strict=True):
        if row["delay_mean"] is not None:
            series.setdefault(name, []).append(row)
    columns = min(max(72 // (max(map(len, series), default=0) + 18), 1), 3)
    figure = Figure(figsize=(6.0, 4.2 + 0.3 * ceil(len(series) / columns)), layout="constrained")
    axes = figure.subplots()
    for (name, rows), colour in zip(series.items(), cycle(COLOURS)):
        if rows[0]["automated"] is None:
            mean, half = rows[0]["delay_mean"], rows[0]["delay_mean_ci"] or 0
            axes.axhline(mean, color=colour, linestyle="--", label=plain(name))
            axes.axhspan(mean - half, mean + half, color=colour, alpha=0.1, linewidth=0)
            continue
        rows.sort(key=lambda row: row["automated"])
        shares, means, halves = ([k[key] or 0 for k in rows] for key in ("automated", "delay_mean", "delay_mean_ci"))
        axes.errorbar([100 * k for k in shares], means, halves, color=colour, marker="o", capsize=2, label=plain(name))
        humans = [(100 * row["automated"], row["delay_human"]) for row in rows if row["delay_human"] is not None]
        if humans:
            axes.plot(*zip(*humans, strict=True), color=colour, linestyle=":", label=plain(f"{name}, humans alone"))
    axes.set(xlabel="automated vehicles (%)", ylabel="mean delay (s)", xlim=(-3, 103), ylim=(0, None))
    axes.set_title("Bars and bands: 95 % intervals.", fontsize=9)
    axes.grid(alpha=0.3)
    if series:
        figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure
