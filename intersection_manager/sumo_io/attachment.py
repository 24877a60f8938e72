"""Owns the life of a connection that a user's own loop steps: its start, its loads, and its end."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, cast
from uuid import uuid4

from intersection_manager.errors import InputError
from intersection_manager.roads.network import Network
from intersection_manager.seam import Event, Mix
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.options import Options
from intersection_manager.sumo_io.script import Script
from intersection_manager.sumo_io.simulator import SumoSimulator
from intersection_manager.sumo_io.spans import Span
from intersection_manager.sumo_io.taps import Call, Taps

_OWNER = "_intersection_manager"  # the attribute of a connection that holds its attachment
_MARK = "intersection-manager"  # a parameter of the simulation, which `load` drops and `loadState` keeps


class _Module(Protocol):
    isLoaded: Callable[[], bool]
    isLibsumo: Callable[[], bool]
    isLibtraci: Callable[[], bool]
    getLabel: Callable[[], str]
    getConnection: Callable[[str], Connection]


class Episode(Protocol):
    def step(self) -> object:
        """Act on the step that has just been made."""

    def wind_down(self) -> bool:
        """Begin or go on with clearing the junctions, and say whether SUMO's own control can take over."""


class Attachment:
    """Calls `begin` with a new simulator at each event, and steps the episode that it returns from then on.

    A step listener hears only once of a call that advances many steps, so the step function itself is tapped.
    """

    simulator: SumoSimulator

    def __init__(self, sumo: object, begin: Callable[[SumoSimulator, Event], Episode], mix: Mix) -> None:
        self._mix = mix
        self._sumo, self._begin, self._mark = _running(sumo), begin, uuid4().hex
        if other := getattr(self._sumo, _OWNER, None):
            other.make_way()
        self._pending: Event | None = None  # what has happened since the last step
        self._leaving = self._ended = False
        self._taps = taps = Taps(self._sumo)
        self._deaths = programs.module("libsumo" if taps.native else "traci").FatalTraCIError, OSError
        try:
            with taps.muted():
                self.script = Script(self._sumo, taps, lambda: None if self._pending or self._ended else self.simulator)
                self._span = Span(self._sumo, taps)
                self.script.adopt()
                self._start("start")
        except BaseException:
            taps.remove()
            raise
        for name, command, listener in (
            ("step", "CMD_SIMSTEP", self._step),
            ("executeMove", "CMD_EXECUTEMOVE", self._move),
            ("load", "CMD_LOAD", self._load),
            ("start", "CMD_LOAD", self._load),
            ("close", "CMD_CLOSE", self._close),  # libsumo outlives its simulation, and the next has no manager
        ):
            taps.hear_command(name, command, listener)
        taps.hear("simulation", {"loadState": "CMD_LOAD_SIMSTATE"}, self._load_state)
        setattr(self._sumo, _OWNER, self)

    def settle(self) -> None:
        """Bring the trips up to date, if their simulation is still there."""
        if not (self._pending or self._ended):
            with self._taps.muted(), suppress(*self._deaths):
                self.simulator.trips.settle()

    def automated(self, name: str) -> bool | None:
        """Say whether a vehicle is, or None if the simulation is no longer there to ask."""
        if not self._ended:
            with self._taps.muted(), suppress(*self._deaths):
                return self.simulator.automated(name)
        return None

    def detach(self) -> None:
        """End at once if the junctions are clear, and otherwise in the step in which they are."""
        self._leaving, self.script.warns = True, False
        with self._taps.muted():
            if not self._ended and (self._event() or self._episode.wind_down()):
                self._end()

    def make_way(self) -> None:
        """End at once for a new manager, if the script is done with this one."""
        with self._taps.muted():
            if not (self._leaving or self._restarted or self._event()):
                raise InputError("This simulation has a manager already. Call its detach() first.")
            self._end()

    def _end(self) -> None:
        if not self._event():
            self._release()
        self._let_go()

    def _release(self) -> None:
        self.settle()
        if not self._ended:
            self.simulator.release()
        self._ended = True

    def _let_go(self) -> None:
        self._ended = True
        self._taps.remove()
        setattr(self._sumo, _OWNER, None)

    def _event(self) -> Event | None:
        """Tell whether the simulation or its state has been replaced since the last step, also by another client."""
        simulation = self._sumo.simulation
        if not self._pending and simulation.getParameter("", _MARK) != self._mark:
            self._replaced("load")
        elif not self._pending and simulation.getTime() != self._clock:
            self._replaced("load state")
        return self._pending

    def _replaced(self, event: Event) -> None:
        if event == "load state" and self._pending != "load":  # it may hold our green lights, which are not its own
            self.simulator.signals.restore()
        self._pending = "load" if self._pending == "load" else event
        self._span.clear()
        self.script.begin()
        if self._leaving:
            self._let_go()

    def _start(self, event: Event) -> None:
        kept = event == "load state"
        network = self.simulator.setup.network if kept else _network(self._sumo)
        simulator = SumoSimulator(self._sumo, network, orders=self.script.orders, mix=self._mix)
        self._episode, self.simulator = self._begin(simulator, event), simulator
        self._pending, self._restarted = None, event != "start"
        self._sumo.simulation.setParameter("", _MARK, self._mark)
        self._observe()

    def _observe(self) -> None:
        self._clock = self._sumo.simulation.getTime()
        self._episode.step()

    def _step(self, _: Call, until: float = 0.0) -> Any:
        with self._taps.muted():
            if self._ended:  # within the last call, whose lists had to be kept
                self._let_go()
            elif (event := self._event()) and not self._ended:
                self._start(event)
            self._span.clear()
            if self._leaving and not self._ended and self._episode.wind_down():
                self._end()
            if self._ended or (until and until < self._clock + 5e-4):  # SUMO counts in milliseconds
                return self._taps.step(until)
            while True:
                with self.simulator.stepping():
                    answer = self._taps.step(0.0)
                self._observe()
                if until < self._clock + 5e-4:
                    return answer
                self._span.keep()
                if self._leaving and self._episode.wind_down():
                    self._release()
                    return self._taps.step(until)

    def _move(self, call: Call) -> None:
        """SUMO forgets the arrivals of half a step when it makes the other half."""
        if self._pending:
            call()
            return
        with self._taps.muted():
            with self.simulator.stepping():
                call()
            self.simulator.trips.read_arrivals(self._sumo.simulation.getStartingTeleportIDList())

    def _load(self, call: Call, *_: object) -> Any:
        self.settle()
        with self._taps.muted():
            answer = call()
            self._replaced("load")
        return answer

    def _load_state(self, call: Call, *_: object) -> Any:
        self.settle()
        answer = call()
        self._replaced("load state")
        return answer

    def _close(self, call: Call, *_: object) -> Any:
        self.settle()
        if not (self._pending or self._ended):
            with self._taps.muted(), suppress(*self._deaths):
                self.simulator.admit_all()
        self._let_go()
        return call()


def _network(sumo: Connection) -> Network:
    path = Options(sumo).files("net-file")[0]
    if not os.path.exists(path):
        raise InputError(
            f"{path}: SUMO's network is not found from the script's present folder. "
            "Attach before you change folder, or start SUMO with absolute paths."
        )
    return read_network(path)


def _running(sumo: object) -> Connection:
    """Return libsumo, or the one traci connection that `sumo` stands for."""
    if not hasattr(sumo, "simulationStep"):
        raise InputError(f"attach needs traci, libsumo or a traci connection, not {type(sumo).__name__}.")
    if not hasattr(sumo, "isLoaded"):
        return cast(Connection, sumo)
    module = cast(_Module, sumo)
    if not module.isLoaded():
        raise InputError("No simulation is running. Call start() before attach().")
    if module.isLibtraci():
        raise InputError("libtraci is not supported. Use traci or libsumo.")
    return (
        cast(Connection, programs.module("libsumo")) if module.isLibsumo() else module.getConnection(module.getLabel())
    )
