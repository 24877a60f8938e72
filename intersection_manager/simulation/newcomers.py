"""Where and when people will set out. SUMO puts them on the sidewalk whatever sweeps over it, and does not tell."""

from collections import deque
from collections.abc import Callable, Iterator
from heapq import merge
from itertools import count, takewhile
from math import inf
from typing import NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import elements, number, seconds
from intersection_manager.geometry.paths import Path
from intersection_manager.roads.network import Lane
from intersection_manager.simulation.traffic import Traffic

_NOTICE = 12.0  # s ahead; a long vehicle that has not yet committed needs this to turn a corner


class Newcomer(NamedTuple):
    time: float
    lane: Lane
    position: float
    place: tuple[float, ...]


class Newcomers:
    """Reads those that the demand files give a time and a place, and for whose lane `wanted` holds."""

    def __init__(self, traffic: Traffic, wanted: Callable[[Lane], bool]) -> None:
        self._traffic, self._wanted = traffic, wanted
        names = ",".join(map(traffic.sumo.simulation.getOption, ("route-files", "additional-files"))).split(",")
        series = [each for name in names if name.strip() for each in self._read(name.strip())]
        self._later = merge(*series, key=lambda newcomer: newcomer.time)
        self._next = next(self._later, None)
        self._due: deque[Newcomer] = deque()

    def due(self) -> deque[Newcomer]:
        """Return those who are about to set out."""
        now = self._traffic.time
        while self._next and self._next.time < now + _NOTICE:
            self._due.append(self._next)
            self._next = next(self._later, None)
        while self._due and self._due[0].time < now - self._traffic.dt:
            self._due.popleft()
        return self._due

    def _read(self, name: str) -> Iterator[Iterator[Newcomer]]:
        person = None
        try:
            for tag, attributes in elements(name):
                if tag in ("person", "personFlow"):
                    person = attributes
                elif person and tag != "param":
                    if tag in ("walk", "personTrip") and (series := self._series(person, attributes)):
                        yield series
                    person = None
        except InputError:  # SUMO reads the file itself, and says what is wrong with it
            return

    def _series(self, person: dict[str, str], stage: dict[str, str]) -> Iterator[Newcomer] | None:
        edge = self._traffic.network.edges.get(stage.get("from") or stage.get("edges", "").partition(" ")[0])
        lane = next((lane for lane in edge.lanes if lane.allows("pedestrian")), None) if edge else None
        try:
            position, times = number(person.get("departPos", "0"), "departPos"), _times(person, self._traffic.time)
        except InputError:  # at random, or on a trigger
            return None
        if lane is None or not self._wanted(lane):
            return None
        position += lane.length * (position < 0)
        place = tuple(Path(lane.shape, lane.stations).at(position)[0].tolist())
        return (Newcomer(time, lane, position, place) for time in times)


def _times(person: dict[str, str], now: float) -> Iterator[float]:
    """Return the departure times of a person, or of a flow of them at even intervals."""
    if "depart" in person:
        return iter([seconds(person["depart"], "depart")])
    begin = seconds(person["begin"], "begin") if "begin" in person else now
    end = seconds(person["end"], "end") if "end" in person else inf
    most = number(person["number"], "number") if "number" in person else inf
    if rate := person.get("personsPerHour") or person.get("perHour"):
        period = 3600 / max(number(rate, "perHour"), 1e-9)
    elif "period" in person:
        period = seconds(person["period"], "period")
    else:
        period = (end - begin) / most if 0 < most < inf and "probability" not in person else inf
    if not 0 < period < inf:
        return iter(())
    return takewhile(lambda time: time < min(end, begin + (most - 0.5) * period), count(begin, period))
