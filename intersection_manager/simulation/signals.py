"""Switches the signals of managed junctions to green, and back."""

from intersection_manager.simulation.network import Junction, Network
from intersection_manager.simulation.traffic import Sumo

_PROGRAM = "intersection-manager"


class Signals:
    """A program that also serves an unmanaged junction keeps running, with our links green in every phase."""

    def __init__(self, sumo: Sumo, network: Network, junctions: list[Junction]) -> None:
        self._lights = lights = sumo.trafficlight
        ours = {link.signal for junction in junctions for link in junction.links if link.signal}
        theirs = {
            link.signal for junction in network.junctions.values() for link in junction.links if link.signal
        } - ours
        self._programs = {name: lights.getProgram(name) for name, _ in sorted(ours)}
        for name, program in self._programs.items():

            def opened(state: str, name: str = name) -> str:
                return "".join("G" if (name, index) in ours else light for index, light in enumerate(state))

            if any(other == name for other, _ in theirs):
                logic = next(logic for logic in lights.getAllProgramLogics(name) if logic.programID == program)
                phases = [lights.Phase(p.duration, opened(p.state), p.minDur, p.maxDur, p.next) for p in logic.phases]
                lights.setProgramLogic(name, lights.Logic(_PROGRAM, logic.type, lights.getPhase(name), phases))
            else:
                lights.setRedYellowGreenState(name, opened("r" * len(lights.getRedYellowGreenState(name))))

    def restore(self) -> None:
        for name, program in self._programs.items():
            self._lights.setProgram(name, program)
