"""A whole experiment: its runs, kept as they finish, and its result files."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from intersection_manager.compiled import cores
from intersection_manager.errors import InputError, SimulationError
from intersection_manager.experiments import demand
from intersection_manager.experiments.jobs import settings_of
from intersection_manager.experiments.own_policies import OwnPolicy
from intersection_manager.experiments.packing import Scenario, pack
from intersection_manager.experiments.specs import FORMAT, Case, Spec, read_spec
from intersection_manager.experiments.statistics import Row, summarise
from intersection_manager.experiments.store import ABOUT, RECEIPT, Store
from intersection_manager.experiments.workers import locally, on_cluster
from intersection_manager.files import PathLike, json_text, read_text
from intersection_manager.outputs import Outputs
from intersection_manager.report.experiment_page import ExperimentReport
from intersection_manager.report.pages import render
from intersection_manager.report.sweep_tables import control_rows, setting_rows, verdict
from intersection_manager.roads.regions import choose
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.versions import versions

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
            control_rows(self.table) if compared else setting_rows(self.table, self.about.get("baseline"), "demand")
        )
        return render("cell.html", verdict=verdict(self.table)[1], headers=headers, rows=rows)


def experiment(
    spec: PathLike, out: PathLike, *, workers: int | None = None, scheduler: str | None = None, overwrite: bool = False,
    progress: Progress | None = None,
) -> ExperimentResult:  # fmt: skip
    """Run the sweep in the TOML file `spec`, on `workers` local processes or on a Dask `scheduler`.

    Runs that `out` already holds are not repeated. `progress` is called with the runs done and their total.
    If every run fails, that raises `SimulationError`.
    """
    wanted = read_spec(spec)
    path = Path(spec)
    unit = "scale" if wanted.demand.scales else "veh/h" if wanted.demand.movements else "veh/h/lane"
    swept = [key for key in ("automated", "latency", "loss") if len(getattr(wanted, key)) > 1]
    study = Study(wanted, path, path.parent, read_text(spec), ExperimentReport(path.stem, unit, swept))
    return sweep(study, out, workers, scheduler, overwrite, progress)


class Report(Protocol):
    """A sweep's tables, figures and page."""

    @property
    def names(self) -> Sequence[str]:
        """The files that it writes."""

    def write(self, out: Outputs, about: Row, rows: list[Row], table: list[Row]) -> None:
        """`about` is what `experiment.json` holds. Columns may be added to the `rows` and the `table`."""


@dataclass(frozen=True)
class Study:
    """A spec with its `text`, made of the file `source`, with paths seen from `folder`.

    `policies` are the user's own.
    """

    spec: Spec
    source: Path
    folder: Path
    text: str
    report: Report
    policies: dict[str, OwnPolicy] = field(default_factory=dict)


def sweep(
    study: Study, out: PathLike, workers: int | None, scheduler: str | None, overwrite: bool, progress: Progress | None
) -> ExperimentResult:
    if workers is not None and (scheduler or workers < 1):
        raise InputError("Give either a scheduler or a positive number of workers.")
    spec = study.spec
    scenario = replace(pack(spec, study.folder), policies=study.policies)
    _check(spec, scenario, study.source)
    cases = _cases(spec, scenario)
    for case in cases if spec.all_junctions else ():
        settings_of(spec, scenario, case)  # refuses what cannot go with that
    store = Store(Path(out), spec, scenario)
    outputs = store.claim([*study.report.names, ABOUT], cases, study.source, study.text, overwrite)
    done = {case: row for case in cases if (row := store.get(case))}
    reused = len(done)
    waiting = [case for case in cases if case not in done]
    # A user's policy goes first, since its error ends the sweep, and then the longest runs.
    waiting.sort(key=lambda case: (case.policy not in study.policies, -case.demand))
    show = progress or (lambda *_: None)
    show(len(done), len(cases))
    if scheduler and waiting:
        finishing = on_cluster(spec, scenario, waiting, scheduler)
    else:
        finishing = locally(spec, scenario, waiting, workers or cores())
    try:
        with closing(finishing):
            for case, row in finishing:
                if "traceback" in row:
                    raise SimulationError(f"The policy {case.policy} failed on seed {case.seed}.\n{row['traceback']}")
                done[case] = row
                store.put(case, row)
                show(len(done), len(cases))
    finally:
        rows = [done[case] for case in cases if case in done]
        about = _about(study, complete=len(rows) == len(cases))
        table = summarise(rows, spec.reference)
        if any(row["status"] != "failed" for row in rows):  # or else the earlier results are worth more
            study.report.write(outputs, about, rows, table)
            outputs.write_text(ABOUT, json_text(about))
            outputs.clear_earlier()
    if all(row["status"] == "failed" for row in rows):
        raise SimulationError(f"{study.source}: all {len(rows)} runs failed. The first with: {rows[0]['error']}")
    return ExperimentResult(rows, table, outputs.folder, reused, about)


def _cases(spec: Spec, scenario: Scenario) -> list[Case]:
    """Each is named for the level of safety that holds in it, which may be stricter than the one asked for."""
    cases = (
        case._replace(safety=settings_of(spec, scenario, case).kept_safety) if case.safety == "nominal" else case
        for case in spec.cases()
    )
    return list(dict.fromkeys(cases))


def _about(study: Study, *, complete: bool) -> Row:
    return {
        "format": FORMAT,
        "complete": complete,
        "baseline": study.spec.reference,
        "spec": study.text,
        "name": study.source.name,
        "seeds": study.spec.seeds,
        "versions": versions(),
        "receipt": RECEIPT,
    }


def _check(spec: Spec, scenario: Scenario, path: PathLike) -> None:
    """Find before any run what would make them all fail."""
    with TemporaryDirectory() as folder:
        scenario.unpack(Path(folder))
        try:
            network = read_network(Path(folder, scenario.options["net-file"]))
            network.path = spec.config or "the junction"
            junctions = choose(network, spec.junctions).managed
            if not junctions:
                raise InputError("the network has no junction where movements meet, so there is nothing to compare.")
            if spec.demand.rates and not any(demand.flows(spec.demand, junctions, 1).values()):
                raise InputError("no car can cross the junction under this demand. Check its weights and shares.")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
