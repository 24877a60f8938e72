"""Follows the lanes that a rerouter or a script closes to some vehicles, or opens again."""

from collections.abc import Iterable

from intersection_manager.roads.lane_choice import set_disallowed
from intersection_manager.roads.network import Lane, Network
from intersection_manager.sumo_io.connection import Connection, Names


class Permissions:
    def __init__(self, sumo: Connection, network: Network) -> None:
        self._read, self._network, self._known = sumo.lane.getDisallowed, network, dict[Lane, Names | None]()

    def watch(self, names: Iterable[str]) -> None:
        """Take the ids of lanes or of edges."""
        lanes, edges = self._network.lanes, self._network.edges
        for name in names:
            for lane in edges[name].lanes if name in edges else [lanes[name]] if name in lanes else ():
                if not lane.footway:
                    self._known.setdefault(lane, None)

    def changed(self) -> frozenset[Lane]:
        """Bring the network up to date, and return the lanes that differed."""
        if not self._known:
            return frozenset()
        found = {lane: now for lane, known in self._known.items() if (now := self._read(lane.id)) != known}
        for lane, classes in found.items():
            set_disallowed(lane, classes)
        self._known |= found
        return frozenset(found)
