"""Signal-free intersection management for SUMO. `__all__` is the public API."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from intersection_manager.api.running import RunResult, attach, run, verify
    from intersection_manager.api.solving import export_model, replay, solve
    from intersection_manager.control.policies import Approach, Policy
    from intersection_manager.errors import InputError, SimulationError
    from intersection_manager.experiments.comparison import compare
    from intersection_manager.experiments.sweeps import ExperimentResult, experiment
    from intersection_manager.maps.importing import import_map
    from intersection_manager.planning.instances import Instance, Robot, read_instance
    from intersection_manager.planning.plans import Plan, read_plan
    from intersection_manager.report.videos import video
    from intersection_manager.simulation.manager import Manager

__all__ = [
    "Approach",
    "ExperimentResult",
    "InputError",
    "Instance",
    "Manager",
    "Plan",
    "Policy",
    "Robot",
    "RunResult",
    "SimulationError",
    "attach",
    "compare",
    "experiment",
    "export_model",
    "import_map",
    "read_instance",
    "read_plan",
    "replay",
    "run",
    "solve",
    "verify",
    "video",
]  # fmt: skip
# Each name's module is loaded at its first use, so that the command line starts at once.
_HOMES = {
    "api.running": ("RunResult", "attach", "run", "verify"),
    "api.solving": ("export_model", "replay", "solve"),
    "control.policies": ("Approach", "Policy"),
    "errors": ("InputError", "SimulationError"),
    "experiments.sweeps": ("ExperimentResult", "experiment"),
    "experiments.comparison": ("compare",),
    "maps.importing": ("import_map",),
    "report.videos": ("video",),
    "planning.instances": ("Instance", "Robot", "read_instance"),
    "planning.plans": ("Plan", "read_plan"),
    "simulation.manager": ("Manager",),
}

with suppress(ImportError):  # the extra `learn`
    import_module("gymnasium").register("IntersectionManager-v0", f"{__name__}.learning.environment:IntersectionEnv")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
