"""A comparison's tables, figure and page."""

from dataclasses import dataclass

from intersection_manager.files import csv_text
from intersection_manager.outputs import Outputs
from intersection_manager.report import sweep_tables
from intersection_manager.report.experiment_page import figure_files, saved
from intersection_manager.report.pages import render
from intersection_manager.report.sweep_tables import Row

_LATEX = str.maketrans(
    {"±": r"$\pm$", "≥": r"$\geq$", "₂": "$_2$", "\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    | {sign: rf"\{sign}" for sign in "#$%&_{}"}
)


@dataclass(frozen=True)
class ComparisonReport:
    title: str

    @property
    def names(self) -> list[str]:
        return ["results.csv", "table.csv", "table.tex", "report.html", *figure_files("delay")]

    def write(self, out: Outputs, about: Row, rows: list[Row], table: list[Row]) -> None:
        from intersection_manager.report.sweep_plot import controls_figure  # Matplotlib is slow to load

        for row in (*rows, *table):
            row["control"] = row["policy"]
            row["delay"] = row.get("delay_mean")
        for row in table:
            row["delay_ci"] = row["delay_mean_ci"]
        out.write_text("results.csv", csv_text(rows, ("control", "seed", "delay")))
        out.write_text("table.csv", csv_text(table, ("control", "delay", "delay_ci")))
        headers, cells = sweep_tables.control_rows(table)
        out.write_text("table.tex", _latex(headers, cells))
        differences = ((row["control"], sweep_tables.shown(row, "difference", 1, "+")) for row in table)
        page = render(
            "comparison.html",
            title=self.title,
            about=about,
            figures=[saved(controls_figure(table), out, "delay", "mean delay under each control")],
            headers=headers,
            rows=cells,
            verdict=sweep_tables.verdict(table),
            warnings=sweep_tables.warnings(table),
            tunings=[(row["control"], row["tuning"]) for row in table],
            paired=[(name, text) for name, text in differences if text],
        )
        out.write_text("report.html", page)


def _latex(headers: list[str], rows: list[list[str]]) -> str:
    """Return a `tabular` that needs no package."""
    head, *body = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in (headers, *rows))
    begin = r"\begin{tabular}{l" + "r" * (len(headers) - 1) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
