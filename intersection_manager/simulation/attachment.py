"""Manages a simulation that the user's own loop steps."""

from collections.abc import Callable
from typing import Any

from intersection_manager.errors import InputError
from intersection_manager.roads.regions import lay_out
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.traffic import Sumo
from intersection_manager.simulation.trips import LiveTrips
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.networks import read_network


class Manager:
    """What `attach` returns. It acts after every simulation step until `detach`, or until SUMO closes.

    A step listener hears only once of a call that advances many steps, so the manager wraps the step
    function itself and splits such a call.
    """

    def __init__(self, sumo: Sumo, settings: Settings) -> None:
        self._sumo = sumo = _running(sumo)
        embedded = hasattr(sumo, "_libsumo_step")
        owner, name = (sumo, "_libsumo_step") if embedded else (sumo, "simulationStep")
        if isinstance(getattr(getattr(owner, name), "__self__", None), Manager):
            raise InputError("This simulation has a manager already. Call its detach() first.")
        network = read_network(sumo.simulation.getOption("net-file"))
        self._session = Session(sumo, network, lay_out(network, settings.junctions), settings, midway=False)
        self._trips = LiveTrips(self._session.traffic, self._session.postponed)
        self._undo: list[tuple[Any, str, Any]] = []
        self._advance = self._wrap(owner, name, self._step)
        if embedded:  # libsumo outlives its simulation, and the next must not inherit this manager
            self._close = self._wrap(sumo.simulation, "close", self._closing)
        self._observe()

    def summary(self) -> dict[str, Any]:
        """Return the figures so far, with the keys of `summary.json`. It also works after SUMO has closed."""
        return self._session.summary(self._trips.trips())

    def detach(self) -> None:
        """Give vehicles and signals back to SUMO, which knows nothing of the priorities that were in force."""
        if self._undo:
            self._unwrap()
            self._session.release()

    def _step(self, step: float = 0.0) -> Any:
        traffic, clock = self._session.traffic, self._sumo.simulation.getTime
        if clock() < traffic.time + traffic.dt / 2:  # another simulation was loaded
            self._unwrap()
            return self._advance(step)
        answer = None
        while step == 0 or clock() < step - 1e-6:
            answer = self._advance(0.0)
            self._observe()
            if step == 0:
                break
        return answer

    def _observe(self) -> None:
        self._session.step()
        self._trips.step()

    def _closing(self, *arguments: Any) -> None:
        self._unwrap()
        self._close(*arguments)

    def _wrap(self, owner: Any, name: str, wrapper: Callable[..., Any]) -> Any:
        self._undo.append((owner, name, getattr(owner, name)))
        setattr(owner, name, wrapper)
        return self._undo[-1][2]

    def _unwrap(self) -> None:
        while self._undo:
            setattr(*self._undo.pop())


def _running(sumo: Sumo) -> Sumo:
    """Return libsumo, or the one traci connection that `sumo` stands for."""
    if not hasattr(sumo, "simulationStep"):
        raise InputError(f"attach needs traci, libsumo or a traci connection, not {type(sumo).__name__}.")
    if not hasattr(sumo, "isLoaded"):
        return sumo
    if not sumo.isLoaded():
        raise InputError("No simulation is running. Call start() before attach().")
    if sumo.isLibtraci():
        raise InputError("libtraci is not supported. Use traci or libsumo.")
    return programs.module("libsumo") if sumo.isLibsumo() else sumo.getConnection(sumo.getLabel())
