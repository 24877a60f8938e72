"""Switches the signals of managed junctions to green, and back."""

from intersection_manager.simulation.network import Junction
from intersection_manager.simulation.traffic import Sumo


class Signals:
    """A program that also serves an unmanaged junction keeps running, with our links green in every phase."""

    def __init__(self, sumo: Sumo, junctions: list[Junction]) -> None:
        self._lights = sumo.trafficlight
        ours: dict[str, set[int]] = {}
        for junction in junctions:
            for link in junction.links:
                if link.signal and link.signal[1] >= 0:
                    ours.setdefault(link.signal[0], set()).add(link.signal[1])
        self._programs = {name: self._lights.getProgram(name) for name in ours}
        for name, indices in ours.items():
            self._lights.setRedYellowGreenState(name, "G" * len(self._lights.getRedYellowGreenState(name)))
            del indices

    def restore(self) -> None:
        for name, program in self._programs.items():
            self._lights.setProgram(name, program)
