"""The experiment file, and the runs that it asks for. docs/experiments.md explains each key."""

import tomllib
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_text
from intersection_manager.planning.fields import bounded, check_format, entries, hint, identifier, known_keys, shown
from intersection_manager.simulation.settings import (
    MAX_LATENCY,
    MAX_NOISE,
    MAX_PERIOD,
    OPTIMISING,
    SAFETY_LEVELS,
    SOLVERS,
    weights_of,
)
from intersection_manager.sumo_io.formats.scenarios import COMPASS, SHARES, Star

FORMAT = 1
MANAGED = ("event", "grid", "fcfs")
BASELINES = ("sumo", "fixed", "actuated", "delay_based", "max_pressure", "glosa", "priority", "allway_stop", "floor")
_SYNONYMS = {"own": "sumo", "delay-based": "delay_based", "max-pressure": "max_pressure"}
STEADY = ":steady"  # after a policy's name: drivers do not dawdle
MAX_RUNS = 100_000
_EXCLUSIVE = {
    "scales": ("seconds", "approaches", "movements", "turns", "types", "entry_speed"),
    "movements": ("approaches", "turns"),
}
_USED_BY = {
    MANAGED: ("all_junctions", "safety", "periods", "max_wait", "automated", "latency", "loss", "noise"),
    OPTIMISING: ("solver", "priority"),
}


class Case(NamedTuple):
    """One run. Baselines have no safety level, period, share of automation or radio."""

    demand: float
    policy: str
    safety: str
    period: float | None
    faults: str
    seed: int
    automated: float | None = None
    latency: float | None = None
    loss: float | None = None
    noise: float | None = None


@dataclass(frozen=True)
class Shape:
    arms: Any = 4
    lanes: int = 1
    length: float = 300.0
    speed: float = 15.0

    def star(self) -> Star:
        arms = self.arms
        if not isinstance(arms, Mapping):
            if arms not in (3, 4):
                raise InputError(f"junction.arms is {shown(arms)}. Give 3, 4, or a table of bearings by name.")
            arms = dict(list(COMPASS.items())[4 - int(arms) :])
        if not 2 <= len(arms) <= 8 or not all(name.isascii() and name.isalpha() and name != "C" for name in arms):
            raise InputError("junction.arms needs 2 to 8 arms. Name them in letters, and none of them C.")
        return Star(
            tuple((name, bounded(bearing, f"junction.arms.{name}", 0, 360)) for name, bearing in arms.items()),
            int(bounded(self.lanes, "junction.lanes", 1, 6)),
            *(bounded(self.length, "junction.length", 30, 1e4), bounded(self.speed, "junction.speed", 1, 60)),
        )


@dataclass(frozen=True)
class Demand:
    """`rates` are Poisson arrivals, and `scales` multiply the scenario's own demand."""

    rates: Sequence[float] = ()
    scales: Sequence[float] = ()
    seconds: float = 900.0
    approaches: Mapping[str, float] = field(default_factory=dict)
    movements: Mapping[str, float] = field(default_factory=dict)
    turns: Mapping[str, float] = field(default_factory=dict)
    types: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    entry_speed: str = "max"

    def __post_init__(self) -> None:
        if bool(self.rates) == bool(self.scales):
            raise InputError("demand has both or neither of rates and scales. Give one.")
        for name in ("rates", "scales"):
            values = [bounded(value, f"demand.{name}", 1e-3, 2e4) for value in _several(getattr(self, name))]
            object.__setattr__(self, name, values)
        bounded(self.seconds, "demand.seconds", 1, 1e6)
        _choose(self.entry_speed, ("max", "paper"), "demand.entry_speed")
        for name in ("approaches", "movements", "turns"):
            for key, value in _table(getattr(self, name), f"demand.{name}").items():
                bounded(value, f"demand.{name}.{key}", 0, 1e4)
        for key in self.turns:
            _choose(key, tuple(SHARES), "A key of demand.turns")
        for name, attributes in _table(self.types, "demand.types").items():
            bounded(_table(attributes, f"demand.types.{name}").get("share", 1), f"demand.types.{name}.share", 1e-6)


@dataclass(frozen=True)
class Spec:
    demand: Any
    junction: Any = None
    config: str | None = None
    junctions: Sequence[str] = ()
    all_junctions: bool = False
    policies: Sequence[str] = ("event", "actuated")
    baseline: str | None = None
    safety: Sequence[str] = ("brake-safe",)
    periods: Sequence[float] = (1.0,)
    faults: Sequence[str] = ("",)
    seeds: Any = 3
    warmup: float = 0.0
    drain: float | None = None
    max_wait: float = 60.0
    solver: str = "highs"
    automated: Sequence[float] = (1.0,)
    human_types: Sequence[str] = ()
    latency: Sequence[float] = (0.0,)
    loss: Sequence[float] = (0.0,)
    noise: Sequence[float] = (0.0,)
    priority: Any = None
    sumo_options: Sequence[Any] = ()

    def __post_init__(self) -> None:
        if self.config is not None and self.junction is not None:
            raise InputError("it has both config and junction. Give one.")
        for key, others in _EXCLUSIVE.items():
            if clash := [other for other in others if {key, other} <= _table(self.demand, "demand").keys()]:
                raise InputError(f"demand.{clash[0]} has no effect beside demand.{key}. Remove one of them.")
        checked = {
            "demand": Demand(**known_keys(self.demand, Demand, "demand")),
            "config": self.config and identifier(self.config, "config"),
            "junction": None if self.config else Shape(**known_keys(self.junction or {}, Shape, "junction")).star(),
            "junctions": [identifier(name, "An entry of junctions") for name in _several(self.junctions)],
            "policies": [_policy(name, "An entry of policies") for name in _several(self.policies)],
            "safety": [_choose(name, SAFETY_LEVELS, "safety") for name in _several(self.safety)],
            "periods": [bounded(value, "periods", 0.01, MAX_PERIOD) for value in _several(self.periods)],
            "faults": [name if name == "" else identifier(name, "faults") for name in _several(self.faults)],
            "automated": [bounded(share, "automated", 0, 1) for share in _several(self.automated)],
            "human_types": [identifier(name, "An entry of human_types") for name in _several(self.human_types)],
            "latency": [bounded(value, "latency", 0, MAX_LATENCY) for value in _several(self.latency)],
            "loss": [bounded(value, "loss", 0, 1) for value in _several(self.loss)],
            "noise": [bounded(value, "noise", 0, MAX_NOISE) for value in _several(self.noise)],
            "sumo_options": [str(each) for each in entries(self.sumo_options, "sumo_options")],
            "seeds": [int(bounded(seed, "seeds", 0, 2**31 - 1)) for seed in _several(self.seeds)],
            "warmup": bounded(self.warmup, "warmup", 0),
            "drain": None if self.drain is None else bounded(self.drain, "drain", 0),
            "max_wait": bounded(self.max_wait, "max_wait", 1),
            "solver": _choose(self.solver, SOLVERS, "solver"),
        }
        if not isinstance(self.seeds, list):
            checked["seeds"] = list(range(1, int(bounded(self.seeds, "seeds", 1, MAX_RUNS)) + 1))
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        weights_of(self.priority)
        if not isinstance(self.all_junctions, bool):
            raise InputError(f"all_junctions is {shown(self.all_junctions)}. Give true or false.")
        if self.sumo_options and not self.config:
            raise InputError("sumo_options needs a config to which they are added. Give one.")
        if self.demand.scales and not self.config:
            raise InputError("demand.scales needs a config whose demand it scales. Give one, or use rates.")
        if self.demand.rates and self.warmup >= self.demand.seconds:
            raise InputError("warmup leaves no vehicle to measure. Make it shorter than demand.seconds.")
        self._refuse_ignored()
        if self.baseline is not None:
            _choose(self.baseline, self.policies, "baseline")
        size = len(self.demand.rates or self.demand.scales) * len(self.policies) * len(self.seeds)
        if not 0 < size * len(self.faults) * prod(map(len, self._choices)) <= MAX_RUNS:
            raise InputError(f"it asks for no run, or more than {MAX_RUNS}. Change the lists.")

    def _refuse_ignored(self) -> None:
        controls = set(map(control_of, self.policies))
        for users, keys in _USED_BY.items():
            changed = (key for key in keys if _several(getattr(self, key) or ()) != _several(getattr(Spec, key) or ()))
            if controls.isdisjoint(users) and (key := next(changed, None)):
                raise InputError(f"{key} has no effect on these policies. Remove it, or add {' or '.join(users)}.")

    def with_own(self, name: str) -> "Spec":
        """Return this spec with a user's policy as the last, which no file can name."""
        spec = copy(self)
        object.__setattr__(spec, "policies", [*self.policies, name])
        return spec

    @property
    def reference(self) -> str | None:
        """The policy that the others are compared with, seed by seed."""
        fair = (name for name in self.policies if control_of(name) in BASELINES[:-1])
        return self.baseline or next(fair, None)

    @property
    def _choices(self) -> tuple[Sequence[Any], ...]:
        """The lists that only a managed policy goes through."""
        return self.safety, self.periods, self.automated, self.latency, self.loss, self.noise

    def cases(self) -> list[Case]:
        cases = []
        for demand, policy, faults in product(self.demand.rates or self.demand.scales, self.policies, self.faults):
            managed = control_of(policy) not in BASELINES
            for safety, period, *rest in product(*self._choices) if managed else [("", None)]:
                cases += [Case(demand, policy, safety, period, faults, seed, *rest) for seed in self.seeds]
        return cases


def control_of(policy: str) -> str:
    """Return the one name of a policy's control.

    >>> control_of("delay-based:steady")
    'delay_based'
    """
    return _SYNONYMS.get(name := policy.removesuffix(STEADY), name)


def read_spec(path: PathLike) -> Spec:
    text = read_text(path)
    try:
        return Spec(**known_keys(check_format(tomllib.loads(text), FORMAT), Spec, "it"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: the file is not TOML ({error}). Mend it.") from None
    except InputError as error:
        raise InputError(f"{Path(path)}: {error}") from None


def _several(value: Any) -> list[Any]:
    """Take one value or a list, without repeats."""
    values = entries(value, "A list") if isinstance(value, list | tuple) else [value]
    return [each for index, each in enumerate(values) if each not in values[:index]]


def _table(value: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} is {shown(value)}. Give a table.")
    return value


def _choose(value: Any, choices: Sequence[str], where: str) -> str:
    if value not in choices:
        raise InputError(f"{where} is {shown(value)}.{hint(str(value), choices)}")
    return str(value)


def _policy(name: Any, where: str) -> str:
    _choose(control_of(str(name)), MANAGED + BASELINES, where)
    return str(name)
