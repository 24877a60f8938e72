"""Signal-free intersection management for SUMO. `__all__` is the public API."""

from intersection_manager.api.running import RunResult, attach, run, verify
from intersection_manager.api.solving import export_model, replay, solve
from intersection_manager.control.policies import Approach, Policy
from intersection_manager.errors import InputError, SimulationError
from intersection_manager.experiments.sweeps import ExperimentResult, experiment
from intersection_manager.planning.instances import Instance, Robot, read_instance
from intersection_manager.planning.plans import Plan, read_plan
from intersection_manager.simulation.manager import Manager

__all__ = [
    "Approach", "ExperimentResult", "InputError", "Instance", "Manager", "Plan", "Policy", "Robot", "RunResult",
    "SimulationError", "attach", "experiment", "export_model", "read_instance", "read_plan", "replay", "run", "solve",
    "verify",
]  # fmt: skip
