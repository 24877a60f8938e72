"""A whole experiment: its runs, kept as they finish, and its result files."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from intersection_manager.compiled import cores
from intersection_manager.errors import InputError
from intersection_manager.experiments import demand
from intersection_manager.experiments.jobs import key_of, versions
from intersection_manager.experiments.packing import Scenario, pack
from intersection_manager.experiments.specs import FORMAT, Case, Spec, read_spec
from intersection_manager.experiments.statistics import Row, summarise
from intersection_manager.experiments.workers import locally, on_cluster
from intersection_manager.files import PathLike, prepare_folder, read_json, read_text, write_csv, write_json
from intersection_manager.report.experiment_page import write_experiment_report
from intersection_manager.roads.regions import lay_out
from intersection_manager.sumo_io.formats.networks import read_network

_RESULTS = ("results.csv", "table.csv", "experiment.json", "report.html")


@dataclass(frozen=True)
class ExperimentResult:
    """`rows` has one entry for each run, as `results.csv` does, and `table` one for each setting."""

    rows: list[Row]
    table: list[Row]
    out: Path
    reused: int


def experiment(
    spec: PathLike, out: PathLike, *, workers: int | None = None, scheduler: str | None = None, overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> ExperimentResult:  # fmt: skip
    """Run the sweep in the TOML file `spec`, on `workers` local processes or on a Dask `scheduler`.

    Runs that `out` already holds are not repeated. `progress` is called with the runs done and their total.
    """
    if workers is not None and (scheduler or workers < 1):
        raise InputError("Give either a scheduler or a positive number of workers.")
    wanted, text = read_spec(spec), read_text(spec)
    scenario = pack(wanted, Path(spec).parent)
    _check(wanted, scenario, spec)
    resumes = _same_experiment(Path(out, "experiment.json"), Path(spec).name, text)
    folder = prepare_folder(out, _RESULTS, [spec], overwrite=overwrite or resumes)
    files = {case: folder / "runs" / f"{key_of(wanted, scenario, case)}.json" for case in wanted.cases()}
    done = {case: row for case, path in files.items() if (row := _stored(path))}
    reused, waiting = len(done), sorted((case for case in files if case not in done), key=lambda case: -case.demand)

    def save() -> ExperimentResult:
        rows = [done[case] for case in files if case in done]
        about: Row = {"format": FORMAT, "complete": len(rows) == len(files), "baseline": wanted.reference, "spec": text}
        about |= {"name": Path(spec).name, "seeds": wanted.seeds, "versions": versions()}
        table = summarise(rows, wanted.reference)
        write_json(folder / "experiment.json", about)
        write_csv(folder / "results.csv", rows)
        write_csv(folder / "table.csv", table)
        if rows:
            unit = "scale" if wanted.demand.scales else "veh/h" if wanted.demand.movements else "veh/h/lane"
            write_experiment_report(folder, Path(spec).stem, about, table, unit)
        return ExperimentResult(rows, table, folder, reused)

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
