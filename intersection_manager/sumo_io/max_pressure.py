"""Max-pressure signals (Varaiya, 2013), as a baseline: green goes to the phase whose queues press hardest.

A connection's pressure is the number of vehicles that are about to use it, less the queue on the lane behind it.
The phases and the times of yellow and red between them are those of the signal's own program. A yellow that is too
short for the speed limit is made longer.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from intersection_manager.roads.network import Junction, Signal
from intersection_manager.roads.yellows import yellow_times
from intersection_manager.sumo_io.connection import Connection, Phase, direct

_LEAST_GREEN = 5.0  # s
_LONGEST_RED = 90.0  # s, which keep a side road from waiting for good
_SIGHT = 100.0  # m before a stop line within which a vehicle counts
_MINOR = 0.5  # the flow of a green that gives way, beside a protected one's
_MARGIN = 1.0  # vehicles by which another phase must press harder, since a change costs a yellow
_YELLOW = 3.0  # s at least, where a program has none


def pressure(phase: str, queues: Mapping[int, float]) -> float:
    """`queues` holds each connection's pressure by its index.

    >>> pressure("Ggr", {0: 3, 1: 2, 2: 9})
    4.0
    """
    return sum(max(queue, 0) * {"G": 1, "g": _MINOR, "s": _MINOR}.get(phase[k], 0) for k, queue in queues.items())


@dataclass
class _Light:
    """`coming` holds the states that it has yet to show, each with its time. `served` is each index's last green."""

    phases: list[str]
    yellow: float
    red: float
    state: str
    until: float
    served: list[float]
    coming: list[tuple[str, float]] = field(default_factory=list)

    def switch(self, phase: str, now: float) -> None:
        pairs = list(zip(self.state, phase, strict=True))
        ending = [old in "Gg" and (new not in "Gg" or old + new == "Gg") for old, new in pairs]
        yellow = "".join("y" if ends else old for ends, old in zip(ending, self.state, strict=True))
        between = [(yellow, self.yellow), (yellow.replace("y", "r"), self.red)] * any(ending)
        self.coming, self.until = [each for each in (*between, (phase, _LEAST_GREEN)) if each[1]], now


class MaxPressure:
    """Call it after each step. A green lasts `used_green` seconds at least, while anyone is there to use it."""

    def __init__(self, sumo: Connection, junctions: Sequence[Junction], used_green: float) -> None:
        self._used_green = used_green
        yellows = yellow_times(link for junction in junctions for link in junction.links)
        self._sumo, self._vehicle, self._lights = sumo, direct(sumo.vehicle), dict[str, _Light]()
        self._behind = {k.signal: k.target.id for junction in junctions for k in junction.links if k.signal}
        self._walks = {signal for junction in junctions for lane in junction.crossings for signal in lane.signals}
        self._next = now = sumo.simulation.getTime()
        for name in dict.fromkeys(name for name, _ in self._behind):
            logics, running = sumo.trafficlight.getAllProgramLogics(name), sumo.trafficlight.getProgram(name)
            if light := _light(next(each for each in logics if each.programID == running).phases, now):
                light.yellow = max(light.yellow, *(time for (own, _), time in yellows.items() if own == name))
                self._lights[name] = light

    def __call__(self) -> None:
        now, due = self._sumo.simulation.getTime() + 1e-6, list[str]()
        for name, light in self._lights.items():
            due += [name] * (now >= max(light.until, self._next) and not light.coming)
        if now >= self._next:
            self._next, queues = self._next + 1, self._queues() if due else Counter[Signal]()
            for name in due:
                self._decide(name, {index: count for (own, index), count in queues.items() if own == name}, now)
        for name, light in self._lights.items():
            if light.coming and now >= light.until:
                light.state, lasts = light.coming.pop(0)
                light.until = now + lasts - 1e-6
                self._sumo.trafficlight.setRedYellowGreenState(name, light.state)

    def _queues(self) -> Counter[Signal]:
        ahead = (k for name in self._vehicle.getIDList() for k in self._vehicle.getNextTLS(name)[:1])
        return Counter((name, index) for name, index, way, _ in ahead if way < _SIGHT and (name, index) in self._behind)

    def _decide(self, name: str, counts: dict[int, int], now: float) -> None:
        light, halting = self._lights[name], self._sumo.lane.getLastStepHaltingNumber
        light.served = [now if k in "Gg" else time for k, time in zip(light.state, light.served, strict=True)]
        queues = {index: count - halting(self._behind[name, index]) for index, count in counts.items()}
        waiting = [*counts, *(index for own, index in sorted(self._walks) if own == name)]
        waiting = [index for index in waiting if any(phase[index] in "Gg" for phase in light.phases)]
        oldest = min(waiting, key=light.served.__getitem__, default=None)
        phases, used = light.phases, pressure(light.state, queues) > 0
        margin = _MARGIN * used
        if used and now < light.until - _LEAST_GREEN + self._used_green:
            return
        if oldest is not None and now > light.served[oldest] + _LONGEST_RED:
            phases, margin = [phase for phase in phases if phase[oldest] in "Gg"], -inf
        best = max(phases, key=lambda phase: pressure(phase, queues))
        if pressure(best, queues) > pressure(light.state, queues) + margin:
            light.switch(best, now)


def _light(program: Sequence[Phase], now: float) -> _Light | None:
    """Return None for a program that has nothing to choose from."""
    yellows = [each.duration for each in program if "y" in each.state.lower()]
    steady = [each for each in program if not set(each.state) & set("yYu")]
    phases = list(dict.fromkeys(each.state for each in steady if set(each.state) & set("Gg")))
    red = min((each.duration for each in steady if each.state not in phases), default=0.0)
    if len(phases) < 2:
        return None
    times = max(yellows, default=_YELLOW), red
    return _Light(phases, *times, phases[0], now, [now] * len(phases[0]), [(phases[0], _LEAST_GREEN)])
