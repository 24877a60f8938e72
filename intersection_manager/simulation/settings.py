"""The choices that `run` and `attach` share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import inf, isfinite
from numbers import Real
from typing import Any

from intersection_manager.control.choices import Learned, Model
from intersection_manager.control.policies import Policy
from intersection_manager.errors import InputError
from intersection_manager.roads.network import Network
from intersection_manager.roads.regions import Layout, choose, lay_out, whole_network
from intersection_manager.seam import Mix, Reception, Weights
from intersection_manager.simulation.faults import OUTAGES, Fault

POLICIES = ("event", "grid", "fcfs", "sumo")
OPTIMISING = ("event", "grid")
SAFETY_LEVELS = ("brake-safe", "nominal")
SOLVERS = ("highs", "gurobi")
MAX_PERIOD, MAX_LATENCY, MAX_NOISE, MAX_WEIGHT = 30.0, 5.0, 10.0, 1e4
OCCUPANCY = "occupancy"
Priority = Mapping[str, float] | str | None


@dataclass(frozen=True)
class Settings:
    junctions: Sequence[str] = ()
    policy: str | Policy | Model = "event"
    safety: str = "brake-safe"
    solver: str = "highs"
    period: float = 1.0
    max_wait: float = 60.0
    faults: Sequence[Fault] = ()
    automated: float = 1.0
    human_types: Sequence[str] = ()
    priority: Priority = None
    latency: float = 0.0
    loss: float = 0.0
    noise: float = 0.0
    all_junctions: bool = False

    def __post_init__(self) -> None:
        for name in ("junctions", "human_types"):
            if isinstance(names := getattr(self, name), str):
                object.__setattr__(self, name, (names,))
        for name, number, most in (
            ("automated share", self.automated, 1), ("loss", self.loss, 1), ("latency", self.latency, MAX_LATENCY),
            ("noise", self.noise, MAX_NOISE),
        ):  # fmt: skip
            if not (isinstance(number, Real) and 0 <= number <= most):
                raise InputError(f"The {name} is {number!r}. Give a number from 0 to {most:g}.")
        weights_of(self.priority)
        if isinstance(self.policy, type):
            raise InputError(f"The policy is the class {self.policy.__name__}. Give an object of it: add ().")
        if isinstance(self.policy, Model) and not isinstance(self.policy, Policy):
            object.__setattr__(self, "policy", Learned(self.policy))
        if not isinstance(self.policy, Policy) and self.policy not in POLICIES:
            raise InputError(
                f"Unknown policy {self.policy!r}. Choose {', '.join(POLICIES)} (or, in Python, an object with `order` "
                "or `predict`)."
            )
        for name, value, choices in (("safety", self.safety, SAFETY_LEVELS), ("solver", self.solver, SOLVERS)):
            if value not in choices:
                raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
        if not 0 < self.period <= MAX_PERIOD:
            raise InputError(f"The period is {self.period}. Give more than 0 and at most {MAX_PERIOD:g} seconds.")
        if not (isfinite(self.max_wait) and self.max_wait > 0):
            raise InputError(f"The longest wait is {self.max_wait}. Give a positive number of seconds.")
        if self.all_junctions:
            self._refuse_beside_all_junctions()

    def _refuse_beside_all_junctions(self) -> None:
        if self.junctions:
            raise InputError("There are both junctions to manage and all junctions. Leave one out.")
        if self.policy != "sumo" and self.mix.mixed:
            raise InputError("All junctions cannot be managed together with human drivers. Leave one out.")

    def refuse_ignored(self) -> None:
        """Refuse a radio or weights that the policy cannot heed, since its figures would pass for ones with them."""
        radio = [name for name in ("latency", "loss", "noise") if getattr(self, name)]
        radio += [f"the fault {each.kind}" for each in self.faults if each.kind in OUTAGES]
        if radio and self.policy == "sumo":
            raise InputError(f"The network's own control has no radio, so {radio[0]} would be ignored. Leave it out.")
        if any(self.weights) and self.policy not in OPTIMISING:
            raise InputError(
                f"The policy {self.policy_name} weighs no delays, so the priority would be ignored. "
                f"Leave it out, or choose {' or '.join(OPTIMISING)}."
            )

    def lay_out(self, network: Network) -> Layout:
        """Unless there are regions, what has to be joined is known only once SUMO has told of the vehicles' sizes."""
        if self.all_junctions:
            return whole_network(network)
        return lay_out(network, self.junctions) if self.in_regions else choose(network, self.junctions)

    @property
    def in_regions(self) -> bool:
        """Whether the supervisor's regions are the managed ground, or would be under a policy of ours."""
        return self.mix.mixed and not self.all_junctions

    @property
    def interlocked(self) -> bool:
        """Whether the interlocking drives the vehicles."""
        return self.policy != "sumo" and not self.in_regions

    @property
    def unused(self) -> list[str]:
        """The manager's settings that were changed, and that this policy has no part for."""
        idle = [] if self.policy in OPTIMISING else ["solver"]
        if self.policy == "sumo":
            idle += ["safety", "period", "max_wait"]
        return [name for name in idle if getattr(self, name) != getattr(Settings, name)]

    @property
    def kept_safety(self) -> str:
        """The level that holds. Human drivers keep to no plan, and over a radio a plan may not arrive."""
        return "brake-safe" if self.mix.mixed or self.over_radio else self.safety

    def as_json(self) -> dict[str, Any]:
        """Return the keywords of `run` that give these settings. A policy is named, and faults are as in their file."""
        weights = dict(self.weights.by) | ({OCCUPANCY: True} if self.weights.occupancy else {})
        numbers = {k: float(getattr(self, k)) for k in ("period", "max_wait", "automated", "latency", "loss", "noise")}
        named = {
            "junctions": list(self.junctions),
            "all_junctions": self.all_junctions,
            "policy": self.policy_name,
            "safety": self.safety,
            "solver": self.solver,
        }
        faults = [
            {key: value for key, value in asdict(each).items() if value not in (None, inf)} for each in self.faults
        ]
        return named | numbers | {"human_types": list(self.human_types), "priority": weights, "faults": faults}

    @property
    def mix(self) -> Mix:
        return Mix(float(self.automated), frozenset(self.human_types))

    @property
    def weights(self) -> Weights:
        return weights_of(self.priority)

    @property
    def over_radio(self) -> bool:
        """Whether any message can be late, lost or wrong."""
        imperfect = self.latency or self.loss or self.noise or any(each.kind in OUTAGES for each in self.faults)
        return bool(imperfect) and self.policy != "sumo"

    def reception(self, dt: float) -> Reception:
        return (
            Reception(float(self.latency), float(self.loss), float(self.noise), dt) if self.over_radio else Reception()
        )

    @property
    def policy_name(self) -> str:
        return self.policy if isinstance(self.policy, str) else type(self.policy).__name__


def weights_of(priority: Priority) -> Weights:
    """Read weights by type or class. "occupancy" may stand alone, or be a key whose value is true.

    >>> weights_of({"bus": 10, "occupancy": True})
    Weights(by={'bus': 10.0}, occupancy=True)
    """
    given = {OCCUPANCY: True} if priority == OCCUPANCY else {} if priority is None else priority
    if not isinstance(given, Mapping):
        raise InputError(f"The priority is {priority!r}. Give weights by vehicle type or class, or {OCCUPANCY!r}.")
    by = {name: weight for name, weight in given.items() if name != OCCUPANCY}
    for name, weight in by.items():
        if not (isinstance(name, str) and isinstance(weight, Real) and 1 / MAX_WEIGHT <= weight <= MAX_WEIGHT):
            raise InputError(
                f"The weight of {name!r} is {weight!r}. Give a number from {1 / MAX_WEIGHT:g} to {MAX_WEIGHT:g}."
            )
    return Weights({name: float(weight) for name, weight in by.items()}, bool(given.get(OCCUPANCY)))
