"""Owns the life of a connection that a user's own loop steps: its start, its loads, and its end."""

from collections.abc import Callable
from typing import Protocol, cast
from uuid import uuid4

from intersection_manager.errors import InputError
from intersection_manager.seam import Event
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.networks import read_network
from intersection_manager.sumo_io.formats.trips import LiveTrips
from intersection_manager.sumo_io.simulator import SumoSimulator

_MARK = "intersection-manager"  # a parameter of the simulation, which `load` drops and `loadState` keeps


class _Module(Protocol):
    isLoaded: Callable[[], bool]
    isLibsumo: Callable[[], bool]
    isLibtraci: Callable[[], bool]
    getLabel: Callable[[], str]
    getConnection: Callable[[str], Connection]


class Attachment:
    """Calls `begin` with a new simulator at each event, and what that returns at once and after every step.

    A step listener hears only once of a call that advances many steps, so the step function itself is wrapped.
    """

    simulator: SumoSimulator

    def __init__(self, sumo: object, begin: Callable[[SumoSimulator, Event], Callable[[], object]]) -> None:
        self._sumo, self._begin, self._mark = _running(sumo), begin, uuid4().hex
        name = "_libsumo_step" if hasattr(self._sumo, "_libsumo_step") else "simulationStep"
        if isinstance(other := getattr(getattr(self._sumo, name), "__self__", None), Attachment):
            if not (other._restarted or other._event()):
                raise InputError("This simulation has a manager already. Call its detach() first.")
            other.detach()
        self._undo: list[tuple[object, str, object]] = []
        self._start("start")
        self._advance = self._wrap(self._sumo, name, self._step)
        if name == "_libsumo_step":  # libsumo outlives its simulation, and the next must not inherit this manager
            self._close = self._wrap(self._sumo.simulation, "close", self._closing)

    def detach(self) -> None:
        if self._undo:
            self._unwrap()
            if (event := self._event()) != "load":  # after that nothing is ours any more
                (self.simulator.signals.restore if event else self.simulator.release)()

    def _event(self) -> Event | None:
        """Tell whether the script has replaced the simulation or its state since the last step."""
        if self._sumo.simulation.getParameter("", _MARK) != self._mark:
            return "load"
        return None if self._sumo.simulation.getTime() == self._clock else "load state"

    def _start(self, event: Event) -> None:
        simulation, kept = self._sumo.simulation, event == "load state"
        if kept:  # the state may hold our green lights, and must not pass for the network's own
            self.simulator.signals.restore()
        network = self.simulator.setup.network if kept else read_network(simulation.getOption("net-file"))
        self.simulator, self.trips = SumoSimulator(self._sumo, network), LiveTrips(self._sumo)
        self._act, self._restarted = self._begin(self.simulator, event), event != "start"
        simulation.setParameter("", _MARK, self._mark)
        self._observe()

    def _step(self, step: float = 0.0) -> object:
        if event := self._event():
            self._start(event)
        answer = None
        while step == 0 or self._clock < step - 1e-6:
            answer = self._advance(0.0)
            self._observe()
            if step == 0:
                break
        return answer

    def _observe(self) -> None:
        self._clock = self._sumo.simulation.getTime()
        self.trips.step()
        self._act()

    def _closing(self, *arguments: object) -> None:
        self._unwrap()
        self._close(*arguments)

    def _wrap(self, owner: object, name: str, wrapper: object) -> Callable[..., object]:
        wrapped: Callable[..., object] = getattr(owner, name)
        self._undo.append((owner, name, wrapped))
        setattr(owner, name, wrapper)
        return wrapped

    def _unwrap(self) -> None:
        while self._undo:
            setattr(*self._undo.pop())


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
