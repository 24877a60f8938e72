"""Vehicles' trips, and SUMO's tripinfo file of them."""

import html
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from intersection_manager.errors import InputError
from intersection_manager.files import read_bytes, write_atomically


@dataclass(slots=True)
class Trip:
    """Times and places that a trip has not reached are -1, as in SUMO's file. One that is `removed` did not arrive."""

    id: str
    type: str
    depart_delay: float
    depart: float = -1.0
    lane: str = ""
    position: float = -1.0
    arrival: float = -1.0
    duration: float = 0.0
    time_loss: float = 0.0
    removed: bool = False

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


def write_trips(target: Path, source: Path | None, trips: Iterable[Trip]) -> None:
    """Copy the whole records of SUMO's tripinfo file, which may still be open, and add the trips that it lacks.

    Its opening comment is left out, because the date and paths in it would make equal runs differ.
    """
    text = b""
    with suppress(InputError):  # gzipped, and not closed yet
        text = read_bytes(source) if source else b""
    ends = [match.end() for match in re.finditer(rb"(?m)^    (<\w+info [^\n]*/>|</\w+info>)\r?\n", text)]
    records = text[text.find(b"\n", text.find(b"<tripinfos")) + 1 : ends[-1]] if ends else b""
    known = {html.unescape(name.decode()) for name in re.findall(rb'<tripinfo id="([^"]*)"', records)}
    records += b"".join(b"    %s\n" % _record(trip) for trip in trips if trip.id not in known)
    whole = b'<?xml version="1.0" encoding="UTF-8"?>\n<tripinfos>\n' + records + b"</tripinfos>\n"
    write_atomically(target, lambda draft: draft.write_bytes(whole))


def _record(trip: Trip) -> bytes:
    numbers = {"depart": trip.depart, "departPos": trip.position, "departDelay": trip.depart_delay}
    numbers |= {"arrival": trip.arrival, "duration": trip.duration, "timeLoss": trip.time_loss}
    fate = "removed" if trip.removed else "end" * (trip.depart < 0)
    words = {"departLane": trip.lane, "vType": trip.type, "vaporized": fate, "source": "intersection-manager"}
    attributes = {"id": trip.id} | {key: f"{value:.2f}" for key, value in numbers.items()} | words
    return ET.tostring(ET.Element("tripinfo", attributes), encoding="unicode").encode()
