"""Switches the signals of managed junctions to green, and back."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from intersection_manager.roads.network import Junction, Lane, Network
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.demand import Timetable

_ONLINE = "online"  # SUMO's name for the program that holds a state set through TraCI


@dataclass
class _Signal:
    """`program` and `state` are its own, as last read. `shown` is what we show instead, until its switch is `due`."""

    green: set[int]
    shared: bool
    program: str = ""
    state: str = ""
    shown: str = ""
    due: float = 0.0


class Signals:
    """A signal's own program runs on unseen. Its links at unmanaged junctions show what that says, one step later.

    Crossings are green too, and people are held where they stand. At a red light SUMO would send them round by
    other crossings, and it makes someone who then turns back jump across the corner.

    `flickering` holds the lanes whose light may be red for one step: a WAUT switches only a program that is shown.
    """

    def __init__(self, sumo: Connection, network: Network) -> None:
        self._lights, self._network, self._held = sumo.trafficlight, network, dict[str, _Signal]()
        self._timed, self.flickering = dict[str, list[Timetable]](), set[Lane]()
        self._dt, self._left = sumo.simulation.getDeltaT(), set[str]()  # the signals left to their WAUT for one step

    def open(self, junctions: Sequence[Junction], timed: Mapping[str, list[Timetable]]) -> None:
        links = [(link.source, link.signal) for junction in junctions for link in junction.links if link.signal]
        ours = {signal for _, signal in links}
        ours |= {signal for junction in junctions for lane in junction.crossings for signal in lane.signals}
        others = set(self._network.junctions.values()).difference(junctions)
        shared = {link.signal[0] for junction in others for link in junction.links if link.signal}
        shared |= {name for junction in others for lane in junction.crossings for name, _ in lane.signals}
        for name, index in sorted(ours):
            self._held.setdefault(name, _Signal(set(), name in shared)).green.add(index)
        self._timed = {name: timed[name] for name in self._held if name in timed}
        self.flickering = {lane for lane, (name, _) in links if name in timed}
        for name in self._held:
            self._take(name)

    def wholly_ours(self, name: str) -> bool:
        return name in self._held and not self._held[name].shared

    def keep(self, time: float) -> None:
        """Follow the programs' switches in the step at `time`."""
        for name in self._timed:
            if name in self._left or self._lights.getProgram(name) != _ONLINE:
                self._take(name)
        for name, signal in self._held.items():
            if signal.shared and time > signal.due - 1e-6:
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
        self._held, self._timed = {}, {}

    def _take(self, name: str) -> None:
        lights, signal = self._lights, self._held[name]
        signal.program, signal.state = lights.getProgram(name), lights.getRedYellowGreenState(name)
        rest, signal.due = signal.state if signal.shared else "r" * len(signal.state), lights.getNextSwitch(name)
        signal.shown = "".join("G" if index in signal.green else light for index, light in enumerate(rest))
        lights.setRedYellowGreenState(name, signal.shown)

    def _give_back(self, name: str) -> None:
        signal = self._held[name]
        if signal.program == _ONLINE:
            self._lights.setRedYellowGreenState(name, signal.state)
            return
        for logic in (each for each in self._lights.getAllProgramLogics(name) if each.programID == signal.program):
            for phase in logic.phases[logic.currentPhaseIndex :][
                :1
            ]:  # from any other state, the phase would begin anew
                self._lights.setRedYellowGreenState(name, phase.state)
        self._lights.setProgram(name, signal.program)
