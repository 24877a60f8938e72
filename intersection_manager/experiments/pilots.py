"""Tunes a baseline: each of its tunings drives the very traffic of the run, and the best is kept."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from intersection_manager.files import elements
from intersection_manager.roads.network import Junction
from intersection_manager.simulation import launch_options
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.launch import launched
from intersection_manager.sumo_io.simulator import SumoSimulator

MUST_END = {"time-to-teleport": "300", "max-num-teleports": "-1"}  # SUMO's defaults; no pilot looks for gridlocks


@dataclass(frozen=True)
class Tuning:
    """One way to set up a control: SUMO's `options`, and for max-pressure signals how long a `used_green` lasts."""

    name: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    used_green: float | None = None

    def start(self, sumo: SumoSimulator, junctions: Sequence[Junction]) -> Callable[[], None]:
        """Return what is to be called after each step."""
        return (lambda: None) if self.used_green is None else sumo.max_pressure(junctions, self.used_green)


@dataclass(frozen=True)
class Pilots:
    """Runs of SUMO alone. With `steady`, drivers never dawdle."""

    configuration: Configuration
    junctions: Sequence[str]
    seed: int
    drain: float = 0.0
    steady: bool = False

    def best(self, tunings: Sequence[Tuning]) -> Tuning:
        """Return the tuning under which most trips finish, in the least time."""
        if len(tunings) == 1:
            return tunings[0]
        return min(tunings, key=self._cost)

    def _cost(self, tuning: Tuning) -> tuple[int, float]:
        with TemporaryDirectory() as name:
            launch_options.ballistic_if_possible(self.configuration, partial(self._drive, tuning, Path(name)))
            trips = [attributes for tag, attributes in elements(Path(name, "trips.xml")) if tag == "tripinfo"]
        finished = sum(float(trip["arrival"]) >= 0 and not trip["vaporized"] for trip in trips)
        return -finished, sum(float(trip["duration"]) + float(trip["departDelay"]) for trip in trips)

    def _drive(self, tuning: Tuning, folder: Path, ballistic: bool) -> None:
        configuration = self.configuration
        options = launch_options.overrides(
            configuration, folder, self.seed, gui=False, stalls=False, ballistic=ballistic
        )
        options |= {"tripinfo-output": str(folder / "trips.xml"), "device.emissions.probability": "0"}
        options |= {**tuning.options, **MUST_END}
        network = read_network(options.get("net-file", configuration.network))
        with launched(configuration.command(options), network, folder / "log", configuration.path, gui=False) as sumo:
            control = tuning.start(sumo, [network.junctions[name] for name in self.junctions])
            while sumo.running(self.drain):
                sumo.begin_step()
                if self.steady:
                    sumo.stop_dawdling()
                control()
