"""Switches the signals of managed junctions to green, and back."""

from collections.abc import Sequence

from intersection_manager.roads.network import Junction, Network
from intersection_manager.sumo_io.connection import Connection

_PROGRAM = "intersection-manager"


class Signals:
    """A program that also serves an unmanaged junction keeps running, with our links green in every phase.

    Crossings are green too, and people are held where they stand. At a red light SUMO would send them round by
    other crossings, and it makes someone who then turns back jump across the corner.
    """

    def __init__(self, sumo: Connection, network: Network) -> None:
        self._lights, self._network, self._programs = sumo.trafficlight, network, dict[str, str]()

    def open(self, junctions: Sequence[Junction]) -> None:
        lights, network = self._lights, self._network
        roads = {link.signal for junction in junctions for link in junction.links if link.signal}
        walks = {signal for junction in junctions for lane in junction.crossings for signal in lane.signals}
        others = [junction for junction in network.junctions.values() if junction not in junctions]
        shared = {link.signal[0] for junction in others for link in junction.links if link.signal}
        self._programs = {name: lights.getProgram(name) for name in sorted({name for name, _ in roads | walks})}
        for name, program in self._programs.items():
            green = {index for own, index in roads | walks if own == name}

            def opened(state: str, green: set[int] = green) -> str:
                return "".join("G" if index in green else light for index, light in enumerate(state))

            if name in shared:
                logic = next(logic for logic in lights.getAllProgramLogics(name) if logic.programID == program)
                phases = [lights.Phase(p.duration, opened(p.state), p.minDur, p.maxDur, p.next) for p in logic.phases]
                lights.setProgramLogic(name, lights.Logic(_PROGRAM, logic.type, lights.getPhase(name), phases))
            else:
                lights.setRedYellowGreenState(name, opened("r" * len(lights.getRedYellowGreenState(name))))

    def restore(self) -> None:
        for name, program in self._programs.items():
            self._lights.setProgram(name, program)
