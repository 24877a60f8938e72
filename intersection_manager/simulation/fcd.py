"""Reads SUMO's floating car data (FCD) into frames for the verifier."""

import re
from collections.abc import Iterator, Sequence
from math import cos, hypot, radians, sin
from typing import NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, number, seconds
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Junction, Lane, Network, lanes_inside
from intersection_manager.seam import Spot
from intersection_manager.simulation.odometry import starts_right, ways
from intersection_manager.simulation.recorder import jumped
from intersection_manager.simulation.trailers import Trailers
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.demand import OPTIONS, Demand
from intersection_manager.sumo_io.formats.fcd import ROW, Step, read_steps
from intersection_manager.sumo_io.launch import type_sizes
from intersection_manager.verification.motion import MotionCheck
from intersection_manager.verification.verifier import Frame, Verdict, Verifier

MAX_PERIOD = 1.0  # s between timesteps, beyond which the motion between them is unknown
_FASTEST, _LEAP = 100.0, 10.0  # m/s assumed where a file has no speeds, and m beyond any way that make a teleport
_GAINED = 4.5  # m/s² by which a vehicle may have slowed before its first record
_DEFAULTS = {"DEFAULT_PEDTYPE": "person", "DEFAULT_CONTAINERTYPE": "container"}
_FILTERS = re.compile(r"(person-)?device\.fcd\.(probability|explicit|begin)|fcd-output\.filter-.*|person-fcd-output")
_STRAIGHT, _LANE = 5.0, 2.0  # degrees of turn within which, and m sideways from which, a move is a lane change


class _State(NamedTuple):
    x: float
    y: float
    angle: float
    speed: float
    lane: Lane | None
    position: float | None
    edge: str | None  # of someone on foot


class _Odometer:
    """Checks the motion of those whose records give a lane or an edge, and a position.

    `seen` have departed, and `unbent` are articulated vehicles whose records give neither.
    """

    def __init__(self, demand: Demand, network: Network) -> None:
        self._network, self._demand = network, demand
        self.check, self.seen = MotionCheck(every_step=False), set[str]()
        self.unbent: dict[str, None] = {}

    def judge(self, name: str, length: float, old: _State | None, new: _State, time: float, elapsed: float) -> None:
        if new.position is None:
            return
        if not old or old.position is None:
            if new.lane and name not in self.seen and (start := self._demand.start(name)):
                driven = (new.speed + _GAINED * elapsed) * elapsed
                right = starts_right(start, length, new.lane, new.position, driven)
                self.check.appeared(name, time, new.lane.id, new.position, right)
            return
        speeds = old.speed, new.speed
        self.check.checked["steps"] += 1
        if old.lane and new.lane:
            found = ways(self._network, Spot(old.lane, old.position), Spot(new.lane, new.position))
            self.check.moved(name, time, elapsed, speeds, found)
        elif name.startswith("person ") and (any(speeds) or (new.edge or "").startswith(":")):
            along = new.position - old.position if old.edge == new.edge else None
            self.check.strode(name, time, elapsed, speeds, hypot(new.x - old.x, new.y - old.y), along)


def verify_fcd(
    path: PathLike, configuration: Configuration, network: Network, junctions: Sequence[Junction]
) -> tuple[Verdict, MotionCheck, list[str]]:
    """Judge a whole file, and warn of what it does not show. With `junctions`, only collisions in them count."""
    verifier = Verifier([junction.shape for junction in junctions], Contacts(network).bridges.values())
    inside, given = lanes_inside(junctions) if junctions else None, configuration.options
    files = [*configuration.files("additional-files"), *configuration.files("route-files")]
    demand = Demand(files, {key: given[option] for key, option in OPTIONS.items() if option in given})
    rows, driving, sizes, odometer = 0, 0, type_sizes(configuration), _Odometer(demand, network)
    altered = dict[str, None]()
    steps = _tagged(read_steps(path, network), demand, altered)
    for frame in _frames(path, steps, sizes, network, configuration.gradual, inside, odometer):
        verifier.add(frame)
        rows, driving = rows + len(frame.ids), sum(not on_foot for _, _, on_foot in frame.bodies)
        driving -= len(frame.cabs)
    verdict, warnings = verifier.verdict(), []
    if not rows:
        raise InputError(f"{path}: it records no vehicle, so there is nothing to judge. Write it with --fcd-output.")
    last, end = verdict.span[1], seconds(given.get("end", "-1"), "The configuration's end")
    if driving and (end < 0 or last + (verdict.period or MAX_PERIOD) < end - 1e-6):
        until = f"before the configuration's end at {end:.10g} s" if end >= 0 else "and the configuration has no end"
        warnings.append(
            f"The record ends at {last:.10g} s with {driving} vehicle{'s' * (driving > 1)} still driving, {until}. "
            "It may be cut off, and nothing later was checked."
        )
    if altered:
        warnings.append(
            f"{len(altered)} vehicles, first {next(iter(altered))}, had their type altered during the run. "
            "The record holds no sizes, so each was given that of its original type."
        )
    if odometer.unbent:
        warnings.append(
            f"{len(odometer.unbent)} articulated vehicles, first {next(iter(odometer.unbent))}, were taken as "
            "straight. To bend them, keep `lane`, `pos` and `speed` in --fcd-output.attributes."
        )
    filters = [
        f"--{option}" for option, value in given.items() if _FILTERS.fullmatch(option) and _filters(option, value)
    ]
    for cause in (filters + ["has.fcd.device"] * demand.unrecorded)[:1]:
        warnings.append(f"With {cause}, the record may leave out some vehicles, people, places or times.")
    return verdict, odometer.check, warnings


def _filters(option: str, value: str) -> bool:
    return 0 <= number(value, option) < 1 if option.endswith("probability") else bool(value)


def _tagged(steps: Iterator[Step], demand: Demand, altered: dict[str, None]) -> Iterator[Step]:
    """Tell a table's vehicles from its people, and leave out containers. Note whose types have been `altered`."""

    def tag_of(record: dict[str, str]) -> str:
        name, kind = record.get("id", ""), record.get("type", "").split("@")[0]
        if "lane" in record or ("edge" not in record and demand.start(name)):
            return "vehicle"
        known = demand.carried(name, kind) or _DEFAULTS.get(kind)
        return known or ("person" if "edge" in record and not demand.start(name) else "vehicle")

    for time, records in steps:
        tagged = [(tag or tag_of(record), record) for tag, record in records]
        for tag, record in tagged:
            if tag == "vehicle" and record.get("type", "").endswith(f"@{record.get('id')}"):
                altered[record["id"]] = None
        yield time, [each for each in tagged if each[0] != "container"]


def _frames(
    path: PathLike, steps: Iterator[Step], sizes: dict[str, Footprint], network: Network, gradual: bool,
    inside: set[Lane] | None, odometer: _Odometer,
) -> Iterator[Frame]:  # fmt: skip
    states: dict[str, _State] = {}
    trailers = Trailers()
    last = None
    for time, records in steps:
        source = f"{path}:{records[0][1].get(ROW, '') if records else ''}"
        if last is not None and time <= last:
            raise InputError(f"{source} time {time:g} follows {last:g}. Give one run, with its timesteps in order.")
        if last is not None and time - last > MAX_PERIOD + 1e-6 and (states or records):
            raise InputError(
                f"{source} {time - last:g} s pass before time {time:g}, too coarse to judge. "
                f"Record with --device.fcd.period {MAX_PERIOD:g} or less."
            )
        earlier, states = states, {}
        bodies, fronts, jumps, watched, seats = [], [], [], [], set()
        articulated = {}
        for tag, record in records:
            where = f"{path}:{record.get(ROW, '')} {tag} {record.get('id')!r} at time {time:g}:"
            x, y, angle = (number(record.get(key), f"{where} {key}") for key in ("x", "y", "angle"))
            z, speed = (number(record.get(key, "0"), f"{where} {key}") for key in ("z", "speed"))
            if tag == "vehicle":
                seats.add((x, y))
            elif record.get("vehicle") or (x, y) in seats:  # a passenger
                continue
            name = record.get("id", "") if tag == "vehicle" else f"person {record.get('id', '')}"
            if name in states or not record.get("id"):
                raise InputError(f"{where} its id is missing or occurs twice. Give one run, with one record each.")
            kind = record.get("type", "DEFAULT_PEDTYPE" if tag == "person" else "")
            size = sizes.get(kind) or sizes.get(kind.removesuffix(f"@{record['id']}"))
            if size is None:
                raise InputError(
                    f"{where} its type {record.get('type')!r} is not in the configuration, so its size is unknown. "
                    "Give the run's own --config, and keep `type` in --fcd-output.attributes."
                )
            position = number(record["pos"], f"{where} pos") if {"pos", "speed"} <= record.keys() else None
            state = _State(x, y, angle, speed, network.lanes.get(record.get("lane", "")), position, record.get("edge"))
            if last is not None:
                odometer.judge(name, size.length, earlier.get(name), state, time, time - last)
            if name in earlier and _jumps(earlier[name], state, time - (last or 0.0), network, gradual):
                jumps.append(len(states))
            if inside is None or state.lane in inside:
                watched.append(len(states))
            if size.cab and state.lane and position is not None:
                articulated[len(states)] = size, Spot(state.lane, position)
            elif size.cab:
                odometer.unbent[name] = None
            states[name] = state
            bodies.append((size.length, size.width, tag == "person"))
            fronts.append((x, y, z))
        angles, speeds = ([state.angle for state in states.values()], [state.speed for state in states.values()])
        yield trailers.bend(Frame(time, tuple(states), bodies, fronts, angles, speeds, jumps, watched), articulated)
        odometer.seen.update(states)
        last = time


def _jumps(old: _State, new: _State, elapsed: float, network: Network, gradual: bool) -> bool:
    way, speed = hypot(new.x - old.x, new.y - old.y), max(old.speed, new.speed)
    if way > (2 * speed if speed else _FASTEST) * elapsed + _LEAP:
        return True
    sideways = abs((new.x - old.x) * cos(radians(old.angle)) - (new.y - old.y) * sin(radians(old.angle)))
    straight = abs((new.angle - old.angle + 180) % 360 - 180) < _STRAIGHT
    if straight and sideways > 1 + elapsed and (not (old.lane and new.lane) or old.lane is not new.lane) and gradual:
        return True  # faster than any gradual change
    if old.lane and new.lane:
        reach = 2 * max(way, speed * elapsed)
        return old.lane is not new.lane and jumped(network, old.lane, new.lane, reach, gradual)
    return straight and sideways > _LANE and not gradual
