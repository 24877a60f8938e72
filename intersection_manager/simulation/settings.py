"""The choices that `run` and `attach` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from numbers import Real

from intersection_manager.control.policies import Policy
from intersection_manager.errors import InputError
from intersection_manager.seam import Mix
from intersection_manager.simulation.faults import Fault

POLICIES = ("event", "grid", "fcfs", "sumo")
SAFETY_LEVELS = ("brake-safe", "nominal")
SOLVERS = ("highs", "gurobi")
MAX_PERIOD = 30.0


@dataclass(frozen=True)
class Settings:
    junctions: Sequence[str] = ()
    policy: str | Policy = "event"
    safety: str = "brake-safe"
    solver: str = "highs"
    period: float = 1.0
    max_wait: float = 60.0
    faults: Sequence[Fault] = ()
    automated: float = 1.0
    human_types: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name in ("junctions", "human_types"):
            if isinstance(names := getattr(self, name), str):
                object.__setattr__(self, name, (names,))
        if not (isinstance(self.automated, Real) and 0 <= self.automated <= 1):
            raise InputError(f"The automated share is {self.automated!r}. Give a number from 0 to 1.")
        if not isinstance(self.policy, Policy) and self.policy not in POLICIES:
            raise InputError(
                f"Unknown policy {self.policy!r}. Choose {', '.join(POLICIES)} (or, in Python, an object with `order`)."
            )
        for name, value, choices in (("safety", self.safety, SAFETY_LEVELS), ("solver", self.solver, SOLVERS)):
            if value not in choices:
                raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
        if not 0 < self.period <= MAX_PERIOD:
            raise InputError(f"The period is {self.period}. Give more than 0 and at most {MAX_PERIOD:g} seconds.")
        if not (isfinite(self.max_wait) and self.max_wait > 0):
            raise InputError(f"The longest wait is {self.max_wait}. Give a positive number of seconds.")

    @property
    def mix(self) -> Mix:
        return Mix(float(self.automated), frozenset(self.human_types))

    @property
    def policy_name(self) -> str:
        return self.policy if isinstance(self.policy, str) else type(self.policy).__name__
