"""The delay of every vehicle due to depart: `timeLoss + departDelay`."""

import gzip
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from intersection_manager.files import elements, seconds, write_atomically
from intersection_manager.sumo_io.connection import Connection


@dataclass(frozen=True)
class Trips:
    delays: list[float]
    arrived: int


def read_trips(path: Path) -> Trips:
    """Read a tripinfo file that holds unfinished and uninserted vehicles too."""
    delays, arrived = [], 0
    for tag, trip in elements(path):
        if tag == "tripinfo":
            delays.append(_delay(trip))
            arrived += not trip["arrival"].startswith("-") and not trip.get("vaporized")
    return Trips(delays, arrived)


def delays_by_vehicle(path: Path) -> dict[str, float]:
    return {trip["id"]: _delay(trip) for tag, trip in elements(path) if tag == "tripinfo"}


def _delay(trip: dict[str, str]) -> float:
    return _time(trip["timeLoss"]) + _time(trip["departDelay"])


def _time(text: str) -> float:
    return seconds(text.lstrip("-"), "A time in tripinfo.xml") * (-1 if text.startswith("-") else 1)


def close_trips(source: Path, target: Path) -> None:
    """Copy the whole records of a tripinfo file that SUMO may not have closed.

    Its opening comment is left out, because the date and paths in it would make equal runs differ.
    """
    text = source.read_bytes()
    ends = [match.end() for match in re.finditer(rb"(?m)^    (<\w+info [^\n]*/>|</\w+info>)\r?\n", text)]
    start = text.find(b"\n", text.find(b"<tripinfos")) + 1
    records = text[start : ends[-1]] if ends else b""
    whole = b'<?xml version="1.0" encoding="UTF-8"?>\n<tripinfos>\n' + records + b"</tripinfos>\n"
    write_atomically(target, lambda draft: draft.write_bytes(whole))


def copy_trips(source: Path, target: Path, *, unfinished: bool, undeparted: bool) -> None:
    """Write the tripinfo file that SUMO would have written for a user with these options."""

    def wanted(line: str) -> bool:
        if ' depart="-' in line:
            return undeparted
        return unfinished or undeparted or not (' arrival="-' in line or ' duration="-' in line)

    def fill(output: TextIO) -> None:
        keep = True
        with source.open(encoding="utf-8") as lines:
            for line in lines:
                if re.match(r"    <\w+info ", line):
                    keep = wanted(line)
                if keep or line.startswith("</"):
                    output.write(line)

    def write(draft: Path) -> None:
        opener: Callable[..., TextIO] = gzip.open if target.suffix == ".gz" else open
        with opener(draft, "wt", encoding="utf-8") as output:
            fill(output)

    if str(target) in ("stdout", "-", "stderr"):
        fill(sys.stderr if str(target) == "stderr" else sys.stdout)
    elif str(target) not in ("NUL", "nul", "/dev/null"):
        write_atomically(target, write)


class LiveTrips:
    """Keeps the same figures for a simulation whose outputs we do not choose."""

    def __init__(self, sumo: Connection) -> None:
        self._sumo, self._now, self._done = sumo, 0.0, list[tuple[str, float]]()
        self._running: dict[str, float] = {}
        self._pending: dict[str, float] = {}  # when each vehicle that waits for insertion was due

    def step(self) -> None:
        simulation, vehicle = self._sumo.simulation, self._sumo.vehicle
        self._done += [(name, self._running.pop(name, 0.0)) for name in simulation.getArrivedIDList()]
        names = vehicle.getIDList()
        self._running |= {name: vehicle.getDepartDelay(name) + vehicle.getTimeLoss(name) for name in names}
        self._now, known = simulation.getTime(), self._pending
        self._pending = {
            name: known[name] if name in known else self._now - vehicle.getDepartDelay(name)
            for name in simulation.getPendingVehicles()
        }

    def trips(self) -> Trips:
        driven = [delay for _, delay in (*self._done, *self._running.items())]
        return Trips([*driven, *(self._now - due for due in self._pending.values())], len(self._done))
