"""The result of `solve`, and its file format."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_json, write_json
from intersection_manager.planning.fields import check_format
from intersection_manager.planning.problems import Trajectory

FORMAT = 1


@dataclass(frozen=True)
class Plan:
    """The fields are the keys of the plan file; docs/planner.md explains each. Without a plan, `robots` is empty."""

    status: str
    mean_sojourn: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    method: str = "event"
    found_by: str | None = None
    step: float | None = None
    grid_optimal: bool | None = None
    window_loss: float | None = None
    cause: str | None = None
    reason: str | None = None
    concerned: list[str] = field(default_factory=list)
    priorities: list[list[str]] = field(default_factory=list)
    component_priorities: list[list[Any]] = field(default_factory=list)
    robots: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    @property
    def safe(self) -> bool:
        return self.status in ("optimal", "feasible")

    def trajectory(self, robot: str) -> Trajectory:
        return Trajectory(*(np.array(self.robots[robot][key], dtype=float) for key in ("time", "position", "speed")))

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    def write(self, path: PathLike) -> None:
        write_json(path, self.as_json())

    def __str__(self) -> str:
        lines = [f"{self.status}: {self.reason}" if self.reason else self.status]
        if self.mean_sojourn is not None:
            lines.append(
                f"Mean sojourn {self.mean_sojourn:.3f} s for {len(self.robots)} robots, found by {self.found_by}"
            )
        if self.gap is not None:
            lines.append(f"Lower bound {self.lower_bound:.3f} s, gap {self.gap:.3f} s")
        if self.grid_optimal is not None:
            lines.append(f"{'The best' if self.grid_optimal else 'Not proved the best'} on its {self.step:g} s grid")
        if self.window_loss is not None:
            lines.append(f"{self.window_loss:.3f} s more than planning all at once")
        return "\n".join([*lines, f"Took {self.seconds:.3f} s"])


def read_plan(path: PathLike) -> Plan:
    """Read a plan file."""
    stored = read_json(path)
    try:
        data = check_format(stored, FORMAT)
        if "status" not in data or not data.keys() <= {each.name for each in fields(Plan)}:
            raise InputError("It is not a plan. Give a file written by `solve --out`.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Plan(**data)
