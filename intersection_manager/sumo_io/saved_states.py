"""Keeps what we hold back out of the states that SUMO saves by itself, at `--save-state.times` or `.period`.

SUMO saves a state and inserts vehicles within one call, so a departure that is put off cannot be let go in between.
SUMO is therefore asked for the state of the same instant just before, without our holds, and that file takes the name.
"""

import glob
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from uuid import uuid4

from intersection_manager.files import seconds
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.option_values import output_pattern
from intersection_manager.sumo_io.options import Options


class SavedStates:
    """`unmanaged` takes our holds out of SUMO for a moment."""

    def __init__(self, sumo: Connection, unmanaged: Callable[[], AbstractContextManager[None]]) -> None:
        options = Options(sumo)
        self._simulation = sumo.simulation
        self._unmanaged = unmanaged
        self._affixes = options.text("output-prefix"), options.text("output-suffix")
        self._stamped = f"{options.text('save-state.prefix')}_TIME{options.text('save-state.suffix')}"
        self._period = _milliseconds(options.time("save-state.period"))
        listed = options.text("save-state.times").replace(",", " ").split()
        times = [_milliseconds(seconds(each, "save-state.times")) for each in listed]
        names = options.files("save-state.files") or [self._stamped] * len(times)
        self._names = dict(zip(times, names, strict=False))

    def due(self) -> list[str]:
        """Return the names of the states that SUMO saves in its next step, with TIME for a time stamp."""
        if not self._names and self._period <= 0:
            return []
        now = _milliseconds(self._simulation.getTime())
        names = [self._names[now]] if now in self._names else []
        if self._period > 0 and now % self._period == 0 and self._stamped not in names:
            names.append(self._stamped)
        return names

    @contextmanager
    def without_holds(self, name: str) -> Iterator[None]:
        """Put it around the step in which SUMO saves the state `name`."""
        folder, base = os.path.split(name)
        draft = os.path.join(folder, uuid4().hex + "".join(Path(base).suffixes))
        before = self._written(name)
        try:
            with self._unmanaged():
                self._simulation.saveState(draft)
            yield
            drafts = self._written(draft)
            saved = (path for path, time in self._written(name).items() if before.get(path) != time)
            for source, target in zip(drafts, saved, strict=False):
                os.replace(source, target)
        finally:
            for path in self._written(draft):
                os.remove(path)

    def _written(self, name: str) -> dict[str, int]:
        return {path: os.stat(path).st_mtime_ns for path in glob.glob(output_pattern(name, *self._affixes))}


def _milliseconds(time: float) -> int:
    return round(1000 * time)
