"""The errors that a user can cause and mend."""


class InputError(ValueError):
    """Bad input or set-up. The message names the file, the cause and the remedy."""


class SimulationError(RuntimeError):
    """SUMO ended without a result."""
