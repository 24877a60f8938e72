"""An experiment's tables, figures and page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from intersection_manager.files import csv_text
from intersection_manager.outputs import Outputs
from intersection_manager.report import sweep_tables
from intersection_manager.report.pages import embedded, render
from intersection_manager.report.sweep_tables import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEDIA = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}
# Each figure against demand, by its file: the measure, and the name of its axis.
_MEASURES = {"delay": ("delay_mean", "mean delay (s)"), "throughput": ("throughput", "throughput (veh/h)")}
# Each figure of delay against a setting: its file, and the name of its axis.
_SWEEPS = {
    "automated": ("share", "automated vehicles (%)"),
    "latency": ("latency", "latency (s)"),
    "loss": ("loss", "lost messages (%)"),
}


@dataclass(frozen=True)
class ExperimentReport:
    """`unit` is that of demand. Each setting in `swept` gets a figure of its own."""

    title: str
    unit: str
    swept: Sequence[str]

    @property
    def names(self) -> list[str]:
        figures = [*(_SWEEPS[key][0] for key in self.swept), *_MEASURES]
        return ["results.csv", "table.csv", "report.html", *(file for name in figures for file in figure_files(name))]

    def write(self, out: Outputs, about: Row, rows: list[Row], table: list[Row]) -> None:
        from intersection_manager.report.sweep_plot import demand_figure  # Matplotlib is slow to load

        out.write_text("results.csv", csv_text(rows))
        out.write_text("table.csv", csv_text(table))
        figures = [self._against(key, out, table) for key in self.swept]
        for name, (measure, axis) in _MEASURES.items():
            figures.append(saved(demand_figure(table, measure, axis, self.unit), out, name, f"{axis} against demand"))
        headers, cells = sweep_tables.setting_rows(table, about["baseline"], self.unit)
        tunings = [(f"{sweep_tables.label(row, table)} at {row['demand']:g}", row["tuning"]) for row in table]
        page = render(
            "experiment.html",
            title=self.title,
            about=about,
            figures=figures,
            headers=headers,
            rows=cells,
            verdict=sweep_tables.verdict(table),
            warnings=sweep_tables.warnings(table),
            tunings=tunings,
        )
        out.write_text("report.html", page)

    def _against(self, key: str, out: Outputs, table: list[Row]) -> dict[str, str]:
        from intersection_manager.report.sweep_plot import sweep_figure

        name, axis = _SWEEPS[key]
        plain = [row | {key: None} for row in table]
        series = [sweep_tables.label(row, plain) for row in plain]
        if len(sweep_tables.values(table, "demand")) > 1:
            series = [f"{text}, {row['demand']:g} {self.unit}" for text, row in zip(series, table, strict=True)]
        figure = sweep_figure(table, series, key, sweep_tables.NUMBERS[key][1], axis)
        return saved(figure, out, name, f"mean delay against {axis.partition(' (')[0]}")


def figure_files(name: str) -> list[str]:
    return [f"{name}.{ending}" for ending in _MEDIA]


def saved(figure: "Figure", out: Outputs, name: str, caption: str) -> dict[str, str]:
    """Write a figure in each format, and return what a page needs to hold it."""
    from intersection_manager.report.figures import save

    files = {"name": name, "caption": caption}
    for ending, media in _MEDIA.items():
        path = out.write(f"{name}.{ending}", partial(save, figure))
        files[ending] = embedded(path.read_bytes(), media)
    return files
