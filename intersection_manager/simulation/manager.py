"""Manages a simulation that the user's own loop steps."""

from typing import Any

from intersection_manager.seam import Event
from intersection_manager.simulation.session import Session
from intersection_manager.simulation.settings import Settings
from intersection_manager.simulation.summary import summarise
from intersection_manager.sumo_io.attachment import Attachment
from intersection_manager.sumo_io.simulator import SumoSimulator


class Manager:
    """What `attach` returns. It acts after every simulation step until `detach`, or until SUMO closes.

    After `load` or `loadState` it starts afresh from what is there, in a new episode.
    """

    def __init__(self, sumo: object, settings: Settings) -> None:
        self._settings, self._episodes = settings, list[Event]()
        self._attachment = Attachment(sumo, self._begin, settings.mix)

    def summary(self) -> dict[str, Any]:
        """Return the present episode's figures, with the keys of `summary.json`. It works after SUMO has closed."""
        self._attachment.settle()
        self._session.flush()
        summary = summarise(self._session, self._attachment.simulator.trips.all(), self._attachment.script.warnings)
        return summary | {"episode": len(self._episodes), "began_with": self._episodes[-1]}

    def automated(self, vehicle_id: str) -> bool:
        """Say whether a vehicle is automated. `human_types` can tell only from when SUMO has loaded it."""
        if (known := self._attachment.automated(vehicle_id)) is not None:
            return known
        kinds = (trip.type for trip in reversed(self._attachment.simulator.trips.all()) if trip.id == vehicle_id)
        return self._settings.mix.automated(self._session.setup.seed, vehicle_id, next(kinds, ""))

    def detach(self) -> None:
        """Give vehicles and signals back to SUMO. Those who are crossing finish first, during the next steps."""
        self._attachment.detach()

    def _begin(self, simulator: SumoSimulator, event: Event) -> Session:
        layout = self._settings.lay_out(simulator.setup.network)
        self._session = Session(simulator, layout, self._settings)
        simulator.open(() if self._settings.policy == "sumo" else self._session.layout.controlled)
        self._episodes.append(event)
        return self._session
