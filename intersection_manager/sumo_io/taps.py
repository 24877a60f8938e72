"""Hears a script's TraCI calls, below the names by which it makes them: libsumo's native ones, and traci's commands."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial, wraps
from typing import Any

from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection

Call = Callable[[], Any]
Listener = Callable[..., Any]
"""Gets the script's call, which it must make and may answer otherwise, and then that call's arguments."""
_LISTENERS = "_intersection_manager_listeners"  # the attribute of a traci connection that holds them


class Taps:
    def __init__(self, sumo: Connection) -> None:
        self._sumo, self._muted = sumo, False
        self.native = sys.modules["libsumo._libsumo"] if hasattr(sumo, "_libsumo_step") else None
        self._undo, self._removed = list[tuple[object, str, object, object]](), False
        self._methods: dict[tuple[str, str], Listener] = {}
        self._variables: dict[tuple[str, str], dict[int, Listener]] = {}
        self._commands: dict[int, Listener] = {}
        setattr(sumo, _LISTENERS, self._methods)
        self._send = self.native.simulation_step if self.native else self.wrap(sumo, "_sendCmd", self._by_command)

    def step(self, until: float) -> Any:
        """Advance SUMO, and leave its answer unread: subscriptions and step listeners are the caller's."""
        if self.native:
            return self._send(until)
        return self._send(programs.module("traci.constants").CMD_SIMSTEP, None, None, "D", until)

    def hear_command(self, name: str, constant: str, listener: Listener) -> None:
        """Hear a call that concerns the whole simulation. The listener's own calls are heard too."""
        if self.native:
            self.wrap(self.native, f"simulation_{name}", listener)
        else:
            self._commands[getattr(programs.module("traci.constants"), constant)] = listener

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
                self.hear_method(domain, name, listener)
                continue
            channel = "_getUniversal" if name.startswith("get") else "_setCmd"
            listeners = self._variables.setdefault((domain, channel), {})
            listeners[getattr(programs.module("traci.constants"), constant)] = listener
            self.hear_method(domain, channel, partial(_by_variable, listeners))

    def hear_method(self, domain: str, name: str, listener: Listener) -> None:
        if self.native:
            self.wrap(self.native, f"{domain}_{name}", partial(self.tell, listener))
        else:
            _open_up(getattr(self._sumo, domain).__class__, domain, name)
            self._methods[domain, name] = partial(self.tell, listener)

    def wrap(self, owner: object, name: str, listener: Listener) -> Callable[..., Any]:
        """Put `listener` before a function, and return that function. The listener's own calls are heard too."""
        inner: Callable[..., Any] = getattr(owner, name)

        @wraps(inner)
        def wrapper(*arguments: object, **keywords: object) -> object:
            if self._muted or self._removed:
                return inner(*arguments, **keywords)
            return listener(partial(inner, *arguments, **keywords), *arguments, *keywords.values())

        self._undo.append((owner, name, inner, wrapper))
        setattr(owner, name, wrapper)
        return inner

    def remove(self) -> None:
        """A function that someone else has wrapped since stays wrapped, and tells nothing."""
        while self._undo:
            owner, name, inner, wrapper = self._undo.pop()
            if getattr(owner, name) is wrapper:
                setattr(owner, name, inner)
        self._methods.clear()
        self._removed = True

    def _by_command(self, call: Call, command: int, *parts: object) -> object:
        """A command's values follow its variable, its object and their format."""
        return self._commands[command](call, *parts[3:]) if command in self._commands else call()

    def tell(self, listener: Listener, call: Call, *arguments: object) -> object:
        if self._muted:
            return call()
        with self.muted():
            return listener(call, *arguments)


@cache
def _open_up(kind: type, domain: str, name: str) -> None:
    """Make a method of a traci domain ask its connection for a listener. The module's domains serve any connection."""
    inner = getattr(kind, name)

    @wraps(inner)
    def method(self: Any, *arguments: object, **keywords: object) -> object:
        if listener := getattr(self._connection, _LISTENERS, {}).get((domain, name)):
            return listener(partial(inner, self, *arguments, **keywords), *arguments, *keywords.values())
        return inner(self, *arguments, **keywords)

    setattr(kind, name, method)


def _by_variable(
    listeners: Mapping[int, Listener], call: Call, variable: int, name: str = "", form: str = "", *values: object
) -> object:
    if variable not in listeners:
        return call()
    given = (value for kind, value in zip(form, values, strict=False) if kind != "t")  # which counts the others
    return listeners[variable](call, name, *given)
