"""`run`, `attach` and `verify`."""

import signal
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from intersection_manager.control.choices import Model
from intersection_manager.control.policies import Policy
from intersection_manager.errors import InputError
from intersection_manager.files import PathLike
from intersection_manager.outputs import Outputs
from intersection_manager.report.pages import render, run_page
from intersection_manager.report.summaries import key_figures, verdict
from intersection_manager.roads.regions import named
from intersection_manager.simulation.faults import read_faults
from intersection_manager.simulation.fcd import verify_fcd
from intersection_manager.simulation.groups import VEHICLE_COLUMNS
from intersection_manager.simulation.manager import Manager
from intersection_manager.simulation.playback import Playback
from intersection_manager.simulation.runs import Progress, Run, result_files, simulate
from intersection_manager.simulation.settings import Priority, Settings
from intersection_manager.sumo_io.formats.configuration import read_configuration
from intersection_manager.sumo_io.formats.networks import read_network


@dataclass(frozen=True)
class RunResult:
    """`summary` holds what `summary.json` does, and `out` is the folder written, if any.

    `vehicles` holds the rows of `vehicles.csv`.
    """

    summary: dict[str, Any]
    out: Path | None = None
    vehicles: Sequence[dict[str, object]] = field(default=(), repr=False, compare=False)

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with one row for each loaded vehicle."""
        import pandas  # slow to load

        return pandas.DataFrame(list(self.vehicles), columns=VEHICLE_COLUMNS)

    def _repr_html_(self) -> str:
        return render("cell.html", verdict=verdict(self.summary), headers=(), rows=key_figures(self.summary))

    @property
    def safe(self) -> bool:
        """Whether the verifier found no collision that counts."""
        return not self.summary["collisions"]

    @property
    def complete(self) -> bool:
        """False if an interrupt, a gridlock or SUMO's end cut the run short; `summary["stopped"]` says which."""
        return bool(self.summary["complete"])

    def __str__(self) -> str:
        return "\n".join([verdict(self.summary), *(f"{label}: {text}" for label, text in key_figures(self.summary))])


def demo_configuration() -> Path:
    """Return the bundled cross: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).parents[1]
    bundled = package / "demo" / "cross.sumocfg"
    return bundled if bundled.exists() else package.parent / "sumo_configs" / "cross" / "cross.sumocfg"


def run(
    config: PathLike | None = None, *, junctions: Sequence[str] = (), policy: str | Policy | Model = "event",
    safety: str = "brake-safe", solver: str = "highs", period: float = 1.0, max_wait: float = 60.0,
    faults: PathLike | None = None, seed: int | None = None, gui: bool = False, out: PathLike | None = None,
    overwrite: bool = False, sumo_options: Sequence[str] = (), progress: Progress | None = None,
    automated: float = 1.0, human_types: Sequence[str] = (), priority: Priority = None, latency: float = 0.0,
    loss: float = 0.0, noise: float = 0.0, all_junctions: bool = False,
) -> RunResult:  # fmt: skip
    """Run a SUMO configuration, or the bundled demo, under management and verify it.

    Files are written only if `out` is given. `progress` is called now and then with the simulated seconds
    so far, and their total or None. Bad input raises `InputError`. An error of your own policy, Ctrl-C and
    SIGTERM take effect once the results so far are written.
    """
    injected = read_faults(faults) if faults else ()
    traffic = automated, human_types, priority, latency, loss, noise
    settings = Settings(junctions, policy, safety, solver, period, max_wait, injected, *traffic, all_junctions)
    settings.refuse_ignored()
    if seed is not None and not 0 <= seed < 2**31:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 to {2**31 - 1}.")
    configuration = read_configuration(demo_configuration() if config is None else config, sumo_options)
    if seed is not None and configuration.given("seed") and configuration.options["seed"] != str(seed):
        raise InputError("There is both a seed and SUMO's --seed, which would be ignored. Leave one out.")
    network = read_network(configuration.network)
    named(network, settings.junctions)
    inputs = [*configuration.inputs, *([faults] if faults else [])]
    names = [*result_files(network), "report.html"]
    outputs = None if out is None else Outputs(out, names, inputs, overwrite=overwrite)
    playback = Playback()
    job = Run(configuration, network, settings, outputs, seed, gui, progress, playback if outputs else None)
    summary = simulate(job)
    if outputs:
        pictures = playback.as_json({trip.id: trip.delay for trip in job.trips})
        outputs.write_text("report.html", run_page(configuration.path.stem, summary, pictures))
    for name in ("SIGINT", "SIGTERM"):
        if summary["stopped"] == f"interrupted by {name}":  # the results are safe, so the signal may take its course
            signal.raise_signal(signal.Signals[name])
    return RunResult(summary, outputs.folder if outputs else None, job.vehicles)


def attach(
    sumo: object, *, junctions: Sequence[str] = (), policy: str | Policy | Model = "event",
    safety: str = "brake-safe", solver: str = "highs", period: float = 1.0, max_wait: float = 60.0,
    faults: PathLike | None = None, automated: float = 1.0, human_types: Sequence[str] = (), priority: Priority = None,
    latency: float = 0.0, loss: float = 0.0, noise: float = 0.0, all_junctions: bool = False,
) -> Manager:  # fmt: skip
    """Manage the simulation that `sumo` runs: the traci or libsumo module, or one traci connection."""
    injected = read_faults(faults) if faults else ()
    traffic = automated, human_types, priority, latency, loss, noise
    settings = Settings(junctions, policy, safety, solver, period, max_wait, injected, *traffic, all_junctions)
    settings.refuse_ignored()
    return Manager(sumo, settings)


def verify(
    fcd: PathLike, config: PathLike, *, junctions: Sequence[str] = (), sumo_options: Sequence[str] = ()
) -> dict[str, Any]:
    """Check a SUMO FCD file for collisions and unphysical moves, and return what the `verify` command writes as JSON.

    `config` and `sumo_options` are those of the recorded run, and give the network and the vehicles' sizes.
    """
    configuration = read_configuration(config, sumo_options)
    network = read_network(configuration.network)
    chosen = named(network, [junctions] if isinstance(junctions, str) else junctions)
    found, motion, warnings = verify_fcd(fcd, configuration, network, chosen)
    return {
        "format": 1,
        "junctions": [junction.id for junction in chosen],
        **found.as_json(),
        "motion": motion.as_json(),
        "warnings": warnings,
    }
