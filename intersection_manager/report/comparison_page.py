"""A comparison's table, figure and page."""

from pathlib import Path
from typing import Any

from intersection_manager.files import write_text
from intersection_manager.report.experiment_page import Row, notes, saved, shown, verdict
from intersection_manager.report.pages import render

# Each column's key, heading and digits.
_MEASURES = (
    ("delay_mean", "delay (s)", 1), ("throughput", "throughput (veh/h)", 0), ("max_wait", "longest wait (s)", 0),
    ("stops", "stops", 2), ("fuel_g", "fuel (g)", 1), ("co2_g", "CO₂ (g)", 0),
)  # fmt: skip


def control_rows(table: list[Row]) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of the table. Only delay is shown with its interval."""
    rows, seeds = [], max((row["runs"] for row in table), default=0)
    for row in table:
        cells = [shown(row if key == "delay_mean" else row | {f"{key}_ci": None}, key, k) for key, _, k in _MEASURES]
        collisions = f"{row['collisions']}" + f" (+{row['collisions_elsewhere']})" * bool(row["collisions_elsewhere"])
        rows.append([row["control"], *cells, collisions if row["runs"] else "", notes(row, seeds)])
    headers, width = ["control", *(each[1] for each in _MEASURES), "collisions", "notes"], 8 + any(k[-1] for k in rows)
    return headers[:width], [row[:width] for row in rows]


def latex(table: list[Row]) -> str:
    """Return a `tabular` that needs no package. It holds no text of the user's."""
    headers, rows = control_rows(table)
    head, *body = (" & ".join(row).replace("±", r"$\pm$").replace("₂", "$_2$") + r" \\" for row in (headers, *rows))
    begin = r"\begin{tabular}{l" + "r" * (len(headers) - 1) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def write_comparison_report(folder: Path, title: str, about: dict[str, Any], table: list[Row]) -> None:
    headers, rows = control_rows(table)
    paired = [(row["control"], shown(row, "difference", 1, "+")) for row in table if row["difference"] is not None]
    figures = [saved(_figure(table), folder, "delay", "mean delay under each control")]
    contents = {"about": about, "figures": figures, "headers": headers, "rows": rows, "verdict": verdict(table)}
    write_text(folder / "report.html", render("comparison.html", title=title, paired=paired, **contents))


def _figure(table: list[Row]) -> Any:
    from matplotlib.figure import Figure  # slow to load

    from intersection_manager.report.figures import COLOURS

    rows = [row for row in table if row["delay_mean"] is not None]
    figure = Figure(figsize=(6.0, 1.2 + 0.36 * len(rows)), layout="constrained")
    axes, colours = figure.subplots(), [COLOURS[0] if row["safety"] else "#9aa1a8" for row in rows]
    means, halves = ([row[key] or 0 for row in rows] for key in ("delay_mean", "delay_mean_ci"))
    bars = axes.barh([row["control"] for row in rows], means, xerr=halves, color=colours, capsize=3)
    axes.bar_label(bars, [f"{mean:.1f}" for mean in means], padding=4)
    axes.margins(x=0.12)
    axes.invert_yaxis()
    axes.set(xlabel="mean delay (s), with 95 % intervals" if any(halves) else "mean delay (s)", xlim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
