"""What is remembered of a human driver, and of their place in each region."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from intersection_manager.coordination.humans.courses import Chain, Course, Gate
from intersection_manager.coordination.traffic import Track
from intersection_manager.roads.network import Lane, Link
from intersection_manager.roads.regions import Region
from intersection_manager.roads.signal_groups import Group

NEAR = 12.0  # m within which a driver is at a light
_STALL = 2.5  # s that a driver stands against the forecast before others stop waiting for them
_ABREAST = 10.0  # m within which the stop lines of different ways count as one


class Block(NamedTuple):
    """The `groups` that a driver needs at a stop `line`, and at all further ones before which they could not wait.

    They are `inside` if they cannot wait at the first either, since they have passed one right before it.
    """

    line: float
    groups: list[Group]
    inside: bool


@dataclass(eq=False, slots=True)
class Seat:
    """A driver in one region. They can stop at the gates that they `want`, and not at those they have `entered`."""

    driver: "Driver"
    region: Region
    course: Course
    slot: int = -1
    position: float = 0.0
    wants: list[Gate] = field(default_factory=list)
    entered: list[Gate] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    first_since: float = inf  # when they would have entered in free flow, if they are first on their lane
    stands: float = 0.0  # s for which they have stood
    jammed: float = 0.0  # s of those without traffic to give way to
    stood: float = 0.0  # s against the forecast; negative while they wait for a green that they have asked for again
    refused: float = 0.0  # s stalled at a light that is not green
    gated: bool = False  # whether a light stops them on any of their ways
    idle: float = 0.0  # as in a `Sighting`
    exempt: tuple[float, float] = (inf, -inf)  # likewise
    lights: tuple[float, ...] = ()  # what they mean for the driver, as found for `known`
    known: object = None
    steady: float = -inf  # up to which stopping point that holds

    @property
    def origins(self) -> dict[Lane, float]:
        return self.course.origins

    @property
    def stalled(self) -> bool:
        return self.stood > _STALL

    def set_aside(self) -> None:
        """Let others stop waiting for a driver who is part of a jam, unless they are first at a light."""
        if not any(block.line - self.position < NEAR for block in self.blocks):
            self.stood = inf

    @property
    def length(self) -> float:
        return self.driver.track.state.type.footprint.length

    @property
    def next_groups(self) -> list[Group]:
        first = min((block.line for block in self.blocks), default=inf)
        return [group for block in self.blocks if block.line < first + _ABREAST for group in block.groups]


@dataclass(eq=False, slots=True)
class Driver:
    """`links` are those that they may take from their lane. `seen` is what their `seats` were made for."""

    track: Track
    links: tuple[Link, ...] = ()
    behind: Chain = ()  # the lanes that they have come by since the last approach, up to their present one
    seen: object = None
    entered: float = inf  # when they last entered a junction
    doubted: bool = False  # whether they have stalled on this lane, so that their indicator may mislead
    seats: dict[Region, Seat] = field(default_factory=dict)


Seats = Mapping[Region, Mapping[int, Seat]]
