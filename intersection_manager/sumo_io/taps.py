"""Hears a script's TraCI calls, below the names by which it makes them: libsumo's native ones, and traci's commands."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any

from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection

Call = Callable[[], Any]
Listener = Callable[..., Any]
"""Gets the script's call, which it must make and may answer otherwise, and then that call's arguments."""


class Taps:
    def __init__(self, sumo: Connection) -> None:
        self._sumo, self._muted, self.removed = sumo, False, False
        self.native = sys.modules["libsumo._libsumo"] if hasattr(sumo, "_libsumo_step") else None
        self._undo: list[tuple[object, str, object, object]] = []
        self._listeners: dict[tuple[str, str], dict[int, Listener]] = {}

    @contextmanager
    def muted(self) -> Iterator[None]:
        """Let our own calls pass unheard."""
        before, self._muted = self._muted, True
        try:
            yield
        finally:
            self._muted = before

    def hear(self, domain: str, calls: Mapping[str, str], listener: Listener) -> None:
        """`calls` gives the name of each call's variable in `traci.constants`."""
        for name, constant in calls.items():
            if self.native:
                self.wrap(self.native, f"{domain}_{name}", partial(self._tell, listener))
                continue
            channel = "_getUniversal" if name.startswith("get") else "_setCmd"
            if (domain, channel) not in self._listeners:
                listeners = self._listeners[domain, channel] = {}
                for owner in (getattr(self._sumo, domain), getattr(programs.module("traci"), domain)):
                    self.wrap(owner, channel, partial(self._dispatch, owner, listeners))
            self._listeners[domain, channel][getattr(programs.module("traci.constants"), constant)] = listener

    def wrap(self, owner: object, name: str, listener: Listener) -> Callable[..., Any]:
        """Put `listener` before a function, and return that function."""
        inner: Callable[..., Any] = getattr(owner, name)

        @wraps(inner)
        def wrapper(*arguments: object, **keywords: object) -> object:
            if self._muted or self.removed:
                return inner(*arguments, **keywords)
            return listener(partial(inner, *arguments, **keywords), *arguments, *keywords.values())

        self._undo.append((owner, name, inner, wrapper))
        setattr(owner, name, wrapper)
        return inner

    def remove(self) -> None:
        """A tap that someone else has wrapped since stays, and hears nothing."""
        while self._undo:
            owner, name, inner, wrapper = self._undo.pop()
            if getattr(owner, name) is wrapper:
                setattr(owner, name, inner)
        self.removed = True

    def _tell(self, listener: Listener, call: Call, *arguments: object) -> object:
        with self.muted():
            return listener(call, *arguments)

    def _dispatch(
        self, owner: Any, listeners: Mapping[int, Listener], call: Call, variable: int, name: str = "", form: str = "",
        *values: object,
    ) -> object:  # fmt: skip
        """The domains of the traci module serve whichever connection is current."""
        if variable not in listeners or owner._connection is not self._sumo:
            return call()
        given = (value for kind, value in zip(form, values, strict=False) if kind != "t")  # which counts the others
        return self._tell(listeners[variable], call, name, *given)
