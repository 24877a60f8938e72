"""Vehicles' trips, and SUMO's tripinfo file of them."""

import html
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from intersection_manager.errors import InputError
from intersection_manager.files import read_bytes

Removal = Literal["", "end", "traci", "calibrator", "collision", "teleport"]  # SUMO's words for `vaporized`
ADDED = b"    <!-- The records below were added by intersection-manager, from what TraCI told. -->\n"
_HEAD = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n<tripinfos xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    b'xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/tripinfo_file.xsd">\n'
)


@dataclass(slots=True)
class Trip:
    """Times and places that a trip has not reached are -1, as in SUMO's file. One that is `removed` did not arrive.

    That includes one that SUMO dropped before it could depart.
    """

    id: str
    type: str
    due: float
    speed_factor: float
    depart_delay: float = 0.0
    depart: float = -1.0
    depart_lane: str = ""
    depart_position: float = -1.0
    depart_speed: float = -1.0
    arrival: float = -1.0
    arrival_lane: str = ""
    arrival_position: float = -1.0
    arrival_speed: float = -1.0
    duration: float = 0.0
    route_length: float = 0.0
    time_loss: float = 0.0
    waiting_time: float = 0.0
    waiting_count: int = 0
    stop_time: float = 0.0
    reroutes: int = 0
    at_stop: bool = False  # whether it is at a scheduled stop, or parked
    removed: Removal = ""
    gave_up: bool = False  # whether SUMO dropped it for waiting too long to depart

    @property
    def plain_type(self) -> str:
        """SUMO names a type that has been changed for one vehicle `type@vehicle`."""
        return self.type.removesuffix(f"@{self.id}")

    @property
    def delay(self) -> float:
        return self.time_loss + self.depart_delay

    @property
    def arrived(self) -> bool:
        return self.arrival >= 0 and not self.removed

    @property
    def unfinished(self) -> bool:
        """Whether it is still on its way, or waits to depart."""
        return self.arrival < 0 and not self.removed

    @property
    def cut_off(self) -> bool:
        """Whether traffic or the end of the run kept it from finishing, so that its delay would have been longer."""
        return (self.unfinished and not self.at_stop) or self.gave_up or self.removed in ("collision", "teleport")


def tripinfo(source: Path | None, trips: Iterable[Trip]) -> bytes:
    """Return the whole records of SUMO's tripinfo file, which may still be open, and then the trips that it lacks.

    Its opening comment is left out, because the date and paths in it would make equal runs differ.
    """
    text = b""
    with suppress(InputError):  # gzipped, and not closed yet
        text = read_bytes(source) if source else b""
    ends = [match.end() for match in re.finditer(rb"(?m)^    (<\w+info [^\n]*/>|</\w+info>)\r?\n", text)]
    records = text[text.find(b"\n", text.find(b"<tripinfos")) + 1 : ends[-1]] if ends else b""
    known = {html.unescape(name.decode()) for name in re.findall(rb'<tripinfo id="([^"]*)"', records)}
    added = b"".join(b"    %s\n" % _record(trip) for trip in trips if trip.id not in known)
    return _HEAD + records + (ADDED + added if added else b"") + b"</tripinfos>\n"


def _record(trip: Trip) -> bytes:
    """The attributes are in SUMO's order, on which the quick readers of its tools rely."""
    attributes = {
        "id": trip.id,
        "depart": _number(trip.depart),
        "departLane": trip.depart_lane,
        "departPos": _number(trip.depart_position),
        "departSpeed": _number(trip.depart_speed),
        "departDelay": _number(trip.depart_delay),
        "arrival": _number(trip.arrival),
        "arrivalLane": trip.arrival_lane,
        "arrivalPos": _number(trip.arrival_position),
        "arrivalSpeed": _number(trip.arrival_speed),
        "duration": _number(trip.duration),
        "routeLength": _number(trip.route_length),
        "waitingTime": _number(trip.waiting_time),
        "waitingCount": str(trip.waiting_count),
        "stopTime": _number(trip.stop_time),
        "timeLoss": _number(max(trip.time_loss, 0.0)),
        "rerouteNo": str(trip.reroutes),
        "devices": "",
        "vType": trip.type,
        "speedFactor": _number(trip.speed_factor),
        "vaporized": "end" if trip.unfinished else trip.removed,
    }
    return ET.tostring(ET.Element("tripinfo", attributes), encoding="unicode").encode()


def _number(value: float) -> str:
    return "-1" if value == -1 else f"{value:.2f}"
