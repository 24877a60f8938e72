"""Where and how the demand files make vehicles depart, which TraCI does not tell."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import count, takewhile
from math import inf
from typing import NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import TRUE, PathLike, elements, number, seconds
from intersection_manager.seam import Start

OPTIONS = {"departLane": "default.departlane", "departSpeed": "default.departspeed"}
OPTIONS |= {"insertionChecks": "insertion-checks", "extrapolate": "extrapolate-departpos"}


class Timetable(NamedTuple):
    """A WAUT switches programs at each of `times` after `begin`, and again after each `period` unless that is 0."""

    id: str
    begin: float
    period: float
    times: list[float]

    def switches(self, time: float, dt: float) -> bool:
        """Say whether it does in the step at `time`.

        >>> [Timetable("w", 2, 10, [3]).switches(time, 1) for time in (4, 5, 15)]
        [False, True, True]
        """
        lags = (time - self.begin - each + 1e-6 for each in self.times)
        return any(0 <= (lag % self.period if self.period > 0 else lag) < dt for lag in lags)


class Companion(NamedTuple):
    """A vehicle that is due within a second of the one before it in its file."""

    due: float
    id: str
    type: str | None
    start: Start


class Demand:
    """`defaults` holds the attributes that SUMO's `OPTIONS` set. `flows` lists those of each flow, with its start.

    `rerouters` gives the last position on each edge at which a rerouter may change a route. `removers` are the edges
    on which vehicles may be taken out, and `timed` gives the WAUTs that switch each signal's program.
    `closable` are the edges and lanes that a rerouter closes.
    """

    def __init__(self, files: Sequence[PathLike], defaults: Mapping[str, str]) -> None:
        self._starts, self._routes, self._shared = dict[str, Start](), dict[str, list[str]](), cache(Start)
        self.flows, self.distributions = list[tuple[dict[str, str], Start]](), set[str]()
        self._stops, self.rerouters = False, dict[str, float]()
        self.removers, self.timed, self._wauts = set[str](), dict[str, list[Timetable]](), list[Timetable]()
        self._carried, self.closable = dict[tuple[str, str], str](), set[str]()
        self.types = set[str]()
        self._named = set[str]()  # the types that anything in the files may have
        self.signed: list[str] = []  # the lanes of variable speed signs
        self.ways_out: dict[str, float] = {}  # the positions at which vehicles leave the parking areas that name one
        self.unrecorded = False  # whether some may be left out of floating car data
        self.wobbles = False  # whether some drivers stray from the middle of their lanes
        self.companions: list[Companion] = []
        for path in files:
            before = -inf
            with suppress(InputError):  # SUMO reads the file itself, and says what is wrong with it
                for tag, attributes, route in self._vehicles(path):
                    start = self._start({**defaults, **attributes}, route)
                    self._starts[attributes.get("id", "") + "." * (tag == "flow")] = start
                    self.flows += [(attributes, start)] * (tag == "flow")
                    due = _due(attributes)
                    if tag != "flow" and before <= due < before + 1:
                        self.companions.append(Companion(due, attributes.get("id", ""), attributes.get("type"), start))
                    before = max(before, due)

    @property
    def has_people(self) -> bool:
        return "person" in self._carried.values()

    @property
    def unused_types(self) -> set[str]:
        return self.types - self._named

    def start(self, vehicle: str) -> Start | None:
        found = next(filter(None, map(self._starts.get, _entries(vehicle))), None)
        return found and found._replace(stops=self._stops)

    def carried(self, name: str, kind: str) -> str | None:
        """Say whether the files know an id with this type, or else with any, as a "person" or a "container"."""
        return next(filter(None, (self._carried.get((k, each)) for each in (kind, "") for k in _entries(name))), None)

    def _vehicles(self, path: PathLike) -> Iterator[tuple[str, dict[str, str], list[str]]]:
        """Yield each vehicle, trip and flow with the edges of its route, if it has just one."""
        last = None
        drawn = False  # whether a type may be part of a distribution
        for tag, attributes in elements(path):
            drawn |= tag == "vTypeDistribution"
            self._named.update([attributes.get("type", "")], attributes.get("vTypes", "").split())
            self._named.update([attributes.get("id", "")] * (drawn and tag == "vType"))
            self._stops |= tag == "stop"
            self.wobbles |= "lcSigma" in attributes
            if tag == "param" and attributes.get("key") in ("has.fcd.device", "device.fcd.probability"):
                self.unrecorded |= attributes.get("value", "").lower() not in TRUE
            if last and tag not in ("param", "stop"):
                own = attributes.get("edges", "").split() if tag == "route" and "id" not in attributes else []
                yield *last, self._routes.get(last[1].get("route", ""), own)
                last = None
            if tag in ("vehicle", "trip", "flow"):
                last = tag, attributes
            elif tag == "route" and "id" in attributes:
                self._routes[attributes["id"]] = attributes.get("edges", "").split()
            elif tag == "rerouter":
                at = float(attributes["pos"]) if _is_number(attributes.get("pos", "")) else 0.0
                for edge in attributes.get("edges", "").replace(";", " ").split():
                    self.rerouters[edge] = max(at, self.rerouters.get(edge, 0.0))
            elif tag == "parkingArea" and _is_number(attributes.get("departPos", "")):
                self.ways_out[attributes.get("id", "")] = float(attributes["departPos"])
            elif tag == "variableSpeedSign":
                self.signed += attributes.get("lanes", "").split()
            elif tag in ("calibrator", "vaporizer"):
                lane = attributes.get("lane", "").rpartition("_")[0]
                self.removers.add(lane or attributes.get("edge" if tag == "calibrator" else "id", ""))
            elif tag in ("closingReroute", "closingLaneReroute"):
                self.closable.add(attributes.get("id", ""))
            elif tag in ("WAUT", "wautSwitch", "wautJunction"):
                self._timetable(tag, attributes)
            elif (sort := tag.removesuffix("Flow")) in ("person", "container"):
                name = attributes.get("id", "") + "." * (sort != tag)
                kind = attributes.get("type", "DEFAULT_PEDTYPE" if sort == "person" else "DEFAULT_CONTAINERTYPE")
                self._carried[name, kind] = self._carried[name, ""] = sort
            elif tag in ("vType", "vTypeDistribution"):
                (self.types if tag == "vType" else self.distributions).add(attributes.get("id", ""))
        if last:
            yield *last, self._routes.get(last[1].get("route", ""), [])

    def _timetable(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "WAUT":
            begin, period = (seconds(attributes.get(key, "0"), key) for key in ("refTime", "period"))
            self._wauts.append(Timetable(attributes.get("id", ""), begin, period, []))
        elif tag == "wautSwitch" and self._wauts:
            self._wauts[-1].times.append(seconds(attributes.get("time"), "time"))
        elif tag == "wautJunction":
            named = (each for each in self._wauts if each.id == attributes.get("wautID"))
            self.timed.setdefault(attributes.get("junctionID", ""), []).extend(named)

    def _start(self, given: Mapping[str, str], route: list[str]) -> Start:
        index, lane = given.get("departEdge", "0"), given.get("departLane", "")
        position = "extrapolated" if given.get("extrapolate", "").lower() in TRUE else given.get("departPos", "base")
        edges = route[int(index) :] if index.isdigit() else []
        edge = edges[0] if edges else given.get("from") if index == "0" else None
        place = edge, int(lane) if lane.isdigit() else None, float(position) if _is_number(position) else position
        checks = frozenset(given.get("insertionChecks", "all").split())
        speed = float(given["departSpeed"]) if _is_number(given.get("departSpeed", "")) else None
        sideways = given.get("departPosLat", "center") != "center"
        return self._shared(*place, speed, checks, sideways, lane)


def _entries(name: str) -> tuple[str, ...]:
    """SUMO names the members of a flow, and the copies made by `--scale`, by adding a dot and a number."""
    stem, _, index = name.rpartition(".")
    return (name, f"{stem}.", stem) if index.isdigit() else (name,)


def _due(entry: Mapping[str, str]) -> float:
    """Return when a vehicle or a flow begins, or -inf if that is no time."""
    try:
        return seconds(entry.get("depart", entry.get("begin")), "depart")
    except InputError:
        return -inf


def _is_number(text: str) -> bool:
    try:
        number(text, "")
    except InputError:
        return False
    return True


def times(entry: Mapping[str, str], now: float) -> Iterator[float]:
    """Return the departure times of a person or a vehicle, or of a flow of them at even intervals."""
    if "depart" in entry:
        return iter([seconds(entry["depart"], "depart")])
    begin = seconds(entry["begin"], "begin") if "begin" in entry else now
    end = seconds(entry["end"], "end") if "end" in entry else inf
    most = number(entry["number"], "number") if "number" in entry else inf
    if rate := entry.get("personsPerHour") or entry.get("vehsPerHour") or entry.get("perHour"):
        period = 3600 / max(number(rate, "perHour"), 1e-9)
    elif "period" in entry:
        period = seconds(entry["period"], "period")
    else:
        period = (end - begin) / most if 0 < most < inf and "probability" not in entry else inf
    if not 0 < (period := round(period, 3)) < inf:  # SUMO counts in milliseconds
        return iter(())
    return takewhile(lambda time: time < min(end, begin + (most - 0.5) * period), count(begin, period))
