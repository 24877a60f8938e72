"""A whole experiment: its runs, kept as they finish, and its result files."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from intersection_manager.compiled import cores
from intersection_manager.errors import InputError
from intersection_manager.experiments import demand
from intersection_manager.experiments.jobs import key_of
from intersection_manager.experiments.packing import Scenario, pack
from intersection_manager.experiments.specs import FORMAT, Case, Spec, read_spec
from intersection_manager.experiments.statistics import Row, summarise
from intersection_manager.experiments.workers import locally, on_cluster
from intersection_manager.files import PathLike, prepare_folder, read_json, read_text, write_csv, write_json
from intersection_manager.report.comparison_page import control_rows
from intersection_manager.report.experiment_page import text_rows, verdict, write_experiment_report
from intersection_manager.report.pages import render
from intersection_manager.roads.regions import lay_out
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.versions import versions

_RESULTS = ("results.csv", "table.csv", "experiment.json", "report.html")


Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class ExperimentResult:
    """`rows` has one entry for each run, as `results.csv` does, and `table` one for each setting.

    `about` holds what `experiment.json` does: the spec, the seeds and the versions that repeat it.
    """

    rows: list[Row]
    table: list[Row]
    out: Path
    reused: int
    about: Row = field(default_factory=dict)

    def to_dataframe(self, *, table: bool = False) -> Any:
        """Return the `rows`, or the `table`, as a pandas DataFrame."""
        import pandas  # slow to load

        return pandas.DataFrame(self.table if table else self.rows)

    def _repr_html_(self) -> str:
        compared = all("control" in row for row in self.table)
        headers, rows = (
            control_rows(self.table) if compared else text_rows(self.table, self.about.get("baseline"), "demand")
        )
        return render("cell.html", verdict=verdict(self.table)[1], headers=headers, rows=rows)


def experiment(
    spec: PathLike, out: PathLike, *, workers: int | None = None, scheduler: str | None = None, overwrite: bool = False,
    progress: Progress | None = None,
) -> ExperimentResult:  # fmt: skip
    """Run the sweep in the TOML file `spec`, on `workers` local processes or on a Dask `scheduler`.

    Runs that `out` already holds are not repeated. `progress` is called with the runs done and their total.
    """
    wanted = read_spec(spec)

    def write(folder: Path, about: Row, rows: list[Row], table: list[Row]) -> None:
        write_csv(folder / "results.csv", rows)
        write_csv(folder / "table.csv", table)
        if rows:
            unit = "scale" if wanted.demand.scales else "veh/h" if wanted.demand.movements else "veh/h/lane"
            write_experiment_report(folder, Path(spec).stem, about, table, unit)

    study = Study(wanted, Path(spec), Path(spec).parent, Path(spec).name, read_text(spec), write)
    return sweep(study, out, workers, scheduler, overwrite, progress)


class Study(NamedTuple):
    """A spec from the file `source`, with paths seen from `folder`. It goes on with results of its `name` or `text`.

    `write` is given the folder, what `experiment.json` holds, the rows and the table. It may add columns to these.
    """

    spec: Spec
    source: Path
    folder: Path
    name: str
    text: str
    write: Callable[[Path, Row, list[Row], list[Row]], None]


def sweep(
    study: Study, out: PathLike, workers: int | None, scheduler: str | None, overwrite: bool, progress: Progress | None
) -> ExperimentResult:
    if workers is not None and (scheduler or workers < 1):
        raise InputError("Give either a scheduler or a positive number of workers.")
    wanted, scenario = study.spec, pack(study.spec, study.folder)
    _check(wanted, scenario, study.source)
    resumes = _same_experiment(Path(out, "experiment.json"), study.name, study.text)
    folder = prepare_folder(out, _RESULTS, [study.source], overwrite=overwrite or resumes)
    files = {case: folder / "runs" / f"{key_of(wanted, scenario, case)}.json" for case in wanted.cases()}
    done = {case: row for case, path in files.items() if (row := _stored(path))}
    reused, waiting = len(done), [case for case in files if case not in done]
    waiting.sort(key=lambda case: (-case.demand, not case.safety))  # the longest first

    def save() -> ExperimentResult:
        rows = [done[case] for case in files if case in done]
        about: Row = {"format": FORMAT, "complete": len(rows) == len(files), "baseline": wanted.reference}
        about |= {"spec": study.text, "name": study.name, "seeds": wanted.seeds, "versions": versions()}
        table = summarise(rows, wanted.reference)
        write_json(folder / "experiment.json", about)
        study.write(folder, about, rows, table)
        return ExperimentResult(rows, table, folder, reused, about)

    if not resumes:
        save()
    report = progress or (lambda *_: None)
    report(len(done), len(files))
    try:
        jobs = wanted, scenario, waiting
        for case, row in on_cluster(*jobs, scheduler) if scheduler and waiting else locally(*jobs, workers or cores()):
            done[case] = row
            write_json(files[case], {"format": FORMAT, "row": row})
            report(len(done), len(files))
    finally:
        result = save()
    return result


def _same_experiment(path: Path, name: str, text: str) -> bool:
    """Say whether the results at `path` are of this spec, perhaps as it was before an edit or under another name."""
    with suppress(InputError, LookupError, TypeError):
        about = read_json(path)
        return bool(about["spec"] == text or about["name"] == name)
    return False


def _check(spec: Spec, scenario: Scenario, path: PathLike) -> None:
    """Find before any run what would make them all fail."""
    with TemporaryDirectory() as folder:
        scenario.unpack(Path(folder))
        try:
            network = read_network(Path(folder, scenario.options["net-file"]))
            network.path = spec.config or "the junction"
            junctions = lay_out(network, spec.junctions).managed
            if not junctions:
                raise InputError("the network has no junction where movements meet, so there is nothing to compare.")
            if spec.demand.rates and not any(demand.flows(spec.demand, junctions, 1).values()):
                raise InputError("no car can cross the junction under this demand. Check its weights and shares.")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _stored(path: Path) -> Row | None:
    """Return a run that is done. One that failed is tried again."""
    with suppress(InputError, LookupError, TypeError):
        row: Row = read_json(path)["row"]
        return row if row["status"] != "failed" and set(Case._fields) <= row.keys() else None
    return None
