"""What the controller knows about a vehicle and its way through a region."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intersection_manager.geometry.footprints import Footprint, Leg

MAX_LIMITS, MAX_ZONES = 24, 6  # that a record holds; more are joined
STANDING = 0.1  # m/s below which someone stands, as SUMO counts it
RESTING = 10.0  # s of standing after which someone is taken to be waiting for others


class Span(NamedTuple):
    """The front may be on `lane`, which begins at position `origin`, from position `start` to `end`.

    `across` holds the first and the last sublane that the body takes up.
    """

    lane: str
    origin: float
    start: float
    end: float
    across: tuple[float, float] = (-inf, inf)


class Limit(NamedTuple):
    """Until position `until`, the vehicle must be able to slow to `speed` by position `start`."""

    start: float
    until: float
    speed: float


class Zone(NamedTuple):
    """A conflict zone: a junction, or several without room between them, from `entry` to `exit`.

    A vehicle that has to wait does so at `hold`, far enough back to cross fast.
    """

    hold: float
    entry: float
    exit: float


class Duty(NamedTuple):
    """In a junction from `entry` to `exit`, a human driver meets the lanes `foes`, and waits at `line` for `majors`.

    `foes` gives for each how far into the junction a vehicle must be, for the driver to be sure to brake for it.
    """

    entry: float
    exit: float
    line: float
    foes: Mapping[str, float]
    majors: frozenset[str]


@dataclass(frozen=True, eq=False)
class LanePath:
    """A way through a region, from position 0 to `end`. Vehicles on one path share collision sets."""

    legs: tuple[Leg, ...]
    spans: tuple[Span, ...]
    end: float
    duties: tuple[Duty, ...] = ()
    astray: "Astray | None" = None


class Astray(NamedTuple):
    """A driver's `path` with their changes of lane. Those on `lanes` are spared it, since the driver sees them."""

    path: LanePath
    lanes: frozenset[str]


@dataclass(frozen=True)
class Vehicle:
    """A vehicle's constants. `headway` is the time gap that it keeps behind a leader, beyond `min_gap`.

    Someone who `walks` is ordered like a vehicle, but has no conflict with others who do, and follows no plan.
    A `human` is ordered too, on a path that holds every way which they may take. Their plan is only a forecast.
    Until position `free_until`, a vehicle is slowed for safety only and not for its plan.
    """

    id: str
    path: LanePath
    footprint: Footprint
    max_accel: float
    max_decel: float
    max_speed: float
    min_gap: float = 0.0
    headway: float = 0.0
    limits: tuple[Limit, ...] = ()
    zones: tuple[Zone, ...] = ()
    emergency_decel: float = 0.0
    walks: bool = False
    free_until: float = -inf
    wary: bool = False  # whether it keeps its whole headway also behind a faster leader
    human: bool = False
    shy: bool = False  # whether it keeps wholly out of a junction while it waits, since drivers would wait for it there


class Sighting(NamedTuple):
    """What is known of a human driver beyond their state. Positions are inf where there is none."""

    fastest: float = inf  # the speed that they may reach
    gate: float = inf  # where a light that is not green stops them
    line: float = inf  # where one could be made to
    signal: float = inf  # the next stop line at which they can stop
    ready: float = 0.0  # s until that can show green
    cut: float = 0.0  # s until it could again if its green ended as soon as it may, or 0 while it shows none
    yellow: float = 0.0  # s that its yellow lasts
    exempt: float = -inf  # from where a protected green frees them from the right of way
    exempt_until: float = inf
    idle: float = 0.0  # s that they have stood since their way was last opened
    entered: float = inf  # when they last entered a junction; for one that we drive, a lane in one


# One record for each vehicle, in the form that compiled loops read.
_SCALARS = ("position", "speed", "accel", "decel", "top", "length", "min_gap", "headway", "end")
# `rank` is what the user's priorities add to its `weight`, and `barrier` where it must stop for an obstacle that stays.
_TERMS = ("due", "weight", "rank", "barrier", "free_until")
# Where it must stop for one that is only passing, which plans leave out, and how long it has stood there.
_PASSING = ("caution", "paused")
# Up to where it has waited so long that drivers who can well brake for it have to, and is let out of a gridlock.
_URGED = ("urged", "relieved")
_WATCH = ("emergency", "command", "stood")  # its hardest braking, its last command, and the time stood against it
# Over a radio: the steps by which others know of it late, and how far behind `position` it may be.
_RADIO = ("lag", "doubt")
RECORD = np.dtype(
    [(name, float) for name in _SCALARS + _TERMS + _PASSING + _URGED + _WATCH + _RADIO + Sighting._fields]
    + [("limits", float, (MAX_LIMITS, 3)), ("zones", float, (MAX_ZONES, 3))]
    + [("limit_count", np.int64), ("zone_count", np.int64)]
    + [("walks", bool), ("wary", bool), ("human", bool), ("shy", bool)]
    + [("blocked", bool)]  # its exit has no room, so it waits before the junction
    + [("stalled", bool)],  # it brakes or stands although told to go
    align=True,
)
Records = NDArray[Any]
Record = Any


def record(vehicle: Vehicle, position: float, speed: float) -> Record:
    # A stop is never joined to another limit, whose end could lie beyond it and so keep it from lifting.
    stops = sorted((each for each in vehicle.limits if each.speed == 0), key=lambda each: (each.until < inf, each))
    stops, limits = stops[: MAX_LIMITS - 1], sorted(each for each in vehicle.limits if each.speed > 0)
    while len(limits) + len(stops) > MAX_LIMITS:  # join the closest two at the lower speed
        k = min(range(len(limits) - 1), key=lambda n: limits[n + 1].start - limits[n].start)
        one, other = limits[k : k + 2]
        limits[k : k + 2] = [Limit(one.start, max(one.until, other.until), min(one.speed, other.speed))]
    limits, zones = sorted(limits + stops), list(vehicle.zones)
    if len(zones) > MAX_ZONES:
        zones[MAX_ZONES - 1 :] = [zones[MAX_ZONES - 1]._replace(exit=zones[-1].exit)]
    padding = (0.0, 0.0, 0.0)
    return (
        *(position, speed, vehicle.max_accel, vehicle.max_decel, vehicle.max_speed),
        *(vehicle.footprint.length, vehicle.min_gap, vehicle.headway, vehicle.path.end, inf, 1.0, 0.0, inf),
        *(vehicle.free_until, inf, 0.0, -inf, -inf),
        *(max(vehicle.emergency_decel, vehicle.max_decel), speed, 0.0, 0.0, 0.0),
        *Sighting(),
        limits + [padding] * (MAX_LIMITS - len(limits)),
        zones + [padding] * (MAX_ZONES - len(zones)),
        *(len(limits), len(zones), vehicle.walks, vehicle.wary, vehicle.human, vehicle.shy, False, False),
    )
