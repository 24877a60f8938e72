"""Switches the signals of managed junctions to green for vehicles, and back."""

from intersection_manager.simulation.network import Junction, Network
from intersection_manager.simulation.traffic import Sumo

_PROGRAM = "intersection-manager"


class Signals:
    """A program that also serves an unmanaged junction keeps running, with our links green in every phase.

    People at our crossings are then held where they stand, as where there is no signal.
    """

    def __init__(self, sumo: Sumo, network: Network, junctions: list[Junction]) -> None:
        self._lights = lights = sumo.trafficlight
        roads = {link.signal for junction in junctions for link in junction.links if link.signal}
        walks = {signal for junction in junctions for lane in junction.crossings for signal in lane.signals}
        others = [junction for junction in network.junctions.values() if junction not in junctions]
        shared = {link.signal[0] for junction in others for link in junction.links if link.signal}
        self._programs = {name: lights.getProgram(name) for name in sorted({name for name, _ in roads})}
        self._states: dict[str, list[str]] = {}
        for name, program in self._programs.items():
            green = {index for own, index in (roads | walks if name in shared else roads) if own == name}

            def opened(state: str, green: set[int] = green) -> str:
                return "".join("G" if index in green else light for index, light in enumerate(state))

            if name in shared:
                logic = next(logic for logic in lights.getAllProgramLogics(name) if logic.programID == program)
                phases = [lights.Phase(p.duration, opened(p.state), p.minDur, p.maxDur, p.next) for p in logic.phases]
                lights.setProgramLogic(name, lights.Logic(_PROGRAM, logic.type, lights.getPhase(name), phases))
            else:
                self._states[name] = list(opened("r" * len(lights.getRedYellowGreenState(name))))
                lights.setRedYellowGreenState(name, "".join(self._states[name]))
        for junction in junctions:
            for lane in junction.crossings:
                lane.signals = [signal for signal in lane.signals if signal[0] in self._states]

    def show(self, signal: tuple[str, int], *, green: bool) -> None:
        """Switch a crossing's light."""
        state, light = self._states[signal[0]], "G" if green else "r"
        if state[signal[1]] != light:
            state[signal[1]] = light
            self._lights.setRedYellowGreenState(signal[0], "".join(state))

    def restore(self) -> None:
        for name, program in self._programs.items():
            self._lights.setProgram(name, program)
