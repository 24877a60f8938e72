"""Signal-free intersection management for SUMO. `__all__` is the public API."""

from intersection_manager.api.running import RunResult, attach, run, verify
from intersection_manager.control.policies import Approach, Policy
from intersection_manager.errors import InputError, SimulationError
from intersection_manager.simulation.attachment import Manager

__all__ = ["Approach", "InputError", "Manager", "Policy", "RunResult", "SimulationError", "attach", "run", "verify"]
