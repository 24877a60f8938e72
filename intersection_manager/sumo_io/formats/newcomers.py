"""Where and when people will set out. SUMO puts them on the sidewalk whatever sweeps over it, and does not tell."""

from collections import deque
from collections.abc import Iterator, Sequence
from heapq import merge
from operator import itemgetter

from intersection_manager.errors import InputError
from intersection_manager.files import elements, number
from intersection_manager.roads.network import Network
from intersection_manager.roads.walkways import sidewalk_of
from intersection_manager.seam import Spot
from intersection_manager.sumo_io.formats.demand import times

Newcomer = tuple[float, Spot]
# The attributes of a first stage that TraCI can give it again: with a way to be found, or with one that is given.
_ROUTED, _GIVEN = {"from", "to", "arrivalPos", "modes"}, {"edges", "arrivalPos", "busStop", "trainStop"}


class Newcomers:
    """Reads those whom the demand `files` give a time and a place on a sidewalk. Flows start at `begin` by default."""

    def __init__(self, files: Sequence[str], network: Network, begin: float) -> None:
        self._network, self._begin = network, begin
        self.walkers: dict[Newcomer, list[str]] = {}  # the ids of those whose first stage TraCI can give them again
        self.riders = set[str]()  # those of them whose first stage is a trip that may use public transport
        self._later = merge(*(each for name in files for each in self._read(name)), key=itemgetter(0))
        self._next, self._due = next(self._later, None), deque[Newcomer]()

    def between(self, start: float, end: float) -> Sequence[Newcomer]:
        """Return those who set out between two times, which must not fall from call to call."""
        while self._next and self._next[0] < end:
            self._due.append(self._next)
            self._next = next(self._later, None)
        while self._due and self._due[0][0] < start:
            self._due.popleft()
        return tuple(self._due)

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
        edge = self._network.edges.get(stage.get("from") or stage.get("edges", "").partition(" ")[0])
        lane = sidewalk_of(edge) if edge else None
        try:
            position, due = number(person.get("departPos", "0"), "departPos"), times(person, self._begin)
        except InputError:  # at random, or on a trigger
            return None
        if lane is None:
            return None
        place = Spot(lane, position + lane.length * (position < 0))
        plain = stage.keys() <= _GIVEN or (stage.keys() <= _ROUTED and stage.get("modes", "") in ("", "public"))
        return self._named(person, stage, due, place) if plain else ((time, place) for time in due)

    def _named(
        self, person: dict[str, str], stage: dict[str, str], due: Iterator[float], place: Spot
    ) -> Iterator[Newcomer]:
        """SUMO makes all the people of a flow when it reads that, and numbers them."""
        for index, time in enumerate(due):
            name = person.get("id", "") + ("" if "depart" in person else f".{index}")
            self.walkers.setdefault((time, place), []).append(name)
            if stage.get("modes") == "public":
                self.riders.add(name)
            yield time, place
