"""The faults file."""

from dataclasses import dataclass
from math import inf

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_json, seconds
from intersection_manager.planning.fields import bounded, check_format, entries, hint, identifier, known_keys

FORMAT = 1
DURATIONS = {"brake": 0.0, "stall": inf, "weak": 10.0, "silent": 2.0, "slam": 0.0, "runaway": 3.0}
OUTAGES = {"burst": 2.0, "blackout": 30.0}  # of the radio, for one vehicle and for all
DURATIONS |= OUTAGES
PLACES = ("before", "inside", "after")


@dataclass(frozen=True)
class Fault:
    """One entry of a faults file; docs/faults.md explains each key."""

    kind: str
    vehicle: str | None = None
    time: float = 0.0
    rate: float | None = None
    where: str | None = None
    duration: float | None = None
    factor: float = 0.5
    decel: float = 9.0

    def __post_init__(self) -> None:
        where = "inside" if self.where is None else self.where
        for name, value, choices in (("kind", self.kind, DURATIONS), ("where", where, PLACES)):
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"{name} is {value!r}.{hint(str(value), choices)}")
        if self.kind == "blackout":
            if (self.vehicle, self.rate, self.where) != (None, None, None):
                raise InputError(
                    "a blackout strikes all vehicles. Give it a time and a duration alone, or use a burst."
                )
        elif (self.vehicle is None) == (self.rate is None):
            raise InputError("it has both or neither of vehicle and rate. Give one.")
        if self.vehicle is not None:
            object.__setattr__(self, "vehicle", identifier(self.vehicle, "vehicle"))
        for name, high in (("time", 1e9), ("duration", 1e9), ("rate", 600), ("factor", 1), ("decel", 1000)):
            given = getattr(self, name)
            if given is not None or name not in ("duration", "rate"):
                given = seconds(given, name) if isinstance(given, str) and high == 1e9 else given
                object.__setattr__(self, name, bounded(given, name, 0, high))

    @property
    def lasting(self) -> float:
        return DURATIONS[self.kind] if self.duration is None else self.duration


def read_faults(path: PathLike) -> list[Fault]:
    data, where = read_json(path), ""
    try:
        listed = check_format(data, FORMAT)
        if listed.keys() != {"faults"}:
            raise InputError(f"its keys are {', '.join(listed) or 'none'}. Give format and faults.")
        faults = []
        for index, entry in enumerate(entries(listed["faults"], "faults")):
            where = f" faults[{index}]:"
            faults.append(Fault(**known_keys(entry, Fault, "it")))
    except InputError as error:
        raise InputError(f"{path}:{where} {error}") from None
    return faults
