"""Takes over the signals of managed junctions, and gives them back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from intersection_manager.roads.network import Junction, Lane, Network, Signal
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.demand import Timetable

_ONLINE = "online"  # SUMO's name for the program that holds a state set through TraCI


@dataclass
class _Signal:
    """`program` and `state` are its own, as last read. `shown` is what we show instead, until its switch is `due`."""

    ours: dict[int, str]
    shared: bool
    program: str = ""
    state: str = ""
    shown: str = ""
    due: float = 0.0


class Signals:
    """A signal's own program runs on unseen. Its links at unmanaged junctions show what that says, one step later.

    Unless the lights have to `steer` human drivers, ours are all green. Those of crossings are then off, and people are
    held where they stand. SUMO would send them round a red light, and round a green one that may be over in time.

    `flickering` holds the lanes whose light may be red for one step: a WAUT switches only a program that is shown.
    """

    def __init__(self, sumo: Connection, network: Network, steer: bool = False) -> None:
        self.steer, self._vehicles, self._shared = steer, sumo.vehicle.getIDList, list[str]()
        self._lights, self._network, self._held = sumo.trafficlight, network, dict[str, _Signal]()
        self._timed, self.flickering = dict[str, list[Timetable]](), set[Lane]()
        self._dt, self._left = sumo.simulation.getDeltaT(), set[str]()  # the signals left to their WAUT for one step

    def open(self, junctions: Sequence[Junction], timed: Mapping[str, list[Timetable]]) -> None:
        links = [(link.source, link.signal) for junction in junctions for link in junction.links if link.signal]
        ours = {signal: "O" for junction in junctions for lane in junction.crossings for signal in lane.signals}
        ours |= {signal: "G" for _, signal in links}
        others = set(self._network.junctions.values()).difference(junctions)
        shared = {link.signal[0] for junction in others for link in junction.links if link.signal}
        shared |= {name for junction in others for lane in junction.crossings for name, _ in lane.signals}
        watched = self.steer and bool(self._vehicles())  # drivers have seen the lights, so these stay for now
        for (name, index), free in sorted(ours.items()):
            light = self._lights.getRedYellowGreenState(name)[index] if watched else "r" if self.steer else free
            self._held.setdefault(name, _Signal({}, name in shared)).ours[index] = light
        self._shared = [name for name, signal in self._held.items() if signal.shared]
        self._timed = {name: timed[name] for name in self._held if name in timed}
        self.flickering = {lane for lane, (name, _) in links if name in timed}
        for name in self._held:
            self._take(name)

    def shown(self, signal: Signal) -> str:
        return self._held[signal[0]].ours[signal[1]]

    def show(self, lights: Mapping[Signal, str]) -> None:
        for (name, index), light in lights.items():
            self._held[name].ours[index] = light
        for name in dict.fromkeys(name for name, _ in lights if name not in self._left) if lights else ():
            self._show(name)

    def wholly_ours(self, name: str) -> bool:
        return name in self._held and not self._held[name].shared

    def keep(self, time: float) -> None:
        """Follow the programs' switches in the step at `time`."""
        if not (self._timed or self._shared or self._left):
            return
        for name in self._timed:
            if name in self._left or self._lights.getProgram(name) != _ONLINE:
                self._take(name)
        for name in self._shared:
            if time > self._held[name].due - 1e-6:
                self._give_back(name)
                self._take(name)
        self._left = {
            k for k, wauts in self._timed.items() if any(each.switches(time + self._dt, self._dt) for each in wauts)
        }
        for name in self._left:
            self._give_back(name)

    @contextmanager
    def lent(self, only: str | None = None) -> Iterator[None]:
        """Show one signal, or all, as it would be without us. What is done to it meanwhile becomes its own."""
        names = [name for name in self._held if only in (None, name) and name not in self._left]
        for name in names:
            self._give_back(name)
        try:
            yield
        finally:
            for name in names:
                self._take(name)

    def restore(self) -> None:
        """Give back each signal that still shows our state. A loaded state may have brought another."""
        for name, signal in self._held.items():
            if (self._lights.getProgram(name), self._lights.getRedYellowGreenState(name)) == (_ONLINE, signal.shown):
                self._give_back(name)
        self._held, self._timed, self._shared = {}, {}, []

    def _take(self, name: str) -> None:
        lights, signal = self._lights, self._held[name]
        signal.program, signal.state = lights.getProgram(name), lights.getRedYellowGreenState(name)
        signal.due = lights.getNextSwitch(name)
        self._show(name)

    def _show(self, name: str) -> None:
        """An index that is no connection's may be that of a second stop line, at which drivers then give way."""
        signal = self._held[name]
        rest = signal.state if signal.shared else ("g" if self.steer else "r") * len(signal.state)
        signal.shown = "".join(signal.ours.get(index, light) for index, light in enumerate(rest))
        self._lights.setRedYellowGreenState(name, signal.shown)

    def _give_back(self, name: str) -> None:
        signal = self._held[name]
        if signal.program == _ONLINE:
            self._lights.setRedYellowGreenState(name, signal.state)
            return
        for logic in self._lights.getAllProgramLogics(name):
            if logic.programID == signal.program and logic.phases:  # from any other state, the phase would begin anew
                self._lights.setRedYellowGreenState(name, logic.phases[logic.currentPhaseIndex].state)
        self._lights.setProgram(name, signal.program)
