"""Reads SUMO's floating car data (FCD) into frames for the verifier."""

from collections.abc import Iterator, Sequence
from math import cos, hypot, radians, sin
from typing import NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, number
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Junction, Lane, Network, lanes_inside
from intersection_manager.seam import Spot
from intersection_manager.simulation.odometry import starts_right, ways
from intersection_manager.simulation.recorder import jumped
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.demand import OPTIONS, Demand
from intersection_manager.sumo_io.formats.fcd import Step, read_steps
from intersection_manager.sumo_io.launch import type_sizes
from intersection_manager.verification.motion import MotionCheck
from intersection_manager.verification.verifier import Frame, Verdict, Verifier

MAX_PERIOD = 1.0  # s between timesteps, beyond which the motion between them is unknown
_FASTEST, _LEAP = 100.0, 10.0  # m/s assumed where a file has no speeds, and m beyond any way that make a teleport
_GAINED = 4.5  # m/s² by which a vehicle may have slowed before its first record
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
    """Checks the motion of those whose records give a lane or an edge, and a position. `seen` have departed."""

    def __init__(self, configuration: Configuration, network: Network) -> None:
        files = [*configuration.files("additional-files"), *configuration.files("route-files")]
        given = configuration.options
        self._network, self._demand = network, Demand(files, {k: given[v] for k, v in OPTIONS.items() if v in given})
        self.check, self.seen = MotionCheck(every_step=False), set[str]()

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
) -> tuple[Verdict, MotionCheck]:
    """Judge a whole file. With `junctions`, only collisions of bodies that are in one of them count."""
    verifier = Verifier([junction.shape for junction in junctions], Contacts(network).bridges.values())
    inside = lanes_inside(junctions) if junctions else None
    rows, sizes = 0, type_sizes(configuration)
    odometer = _Odometer(configuration, network)
    for frame in _frames(path, read_steps(path, network), sizes, network, configuration.gradual, inside, odometer):
        verifier.add(frame)
        rows += len(frame.ids)
    verdict = verifier.verdict()
    if not rows:
        raise InputError(f"{path}: it records no vehicle, so there is nothing to judge. Write it with --fcd-output.")
    return verdict, odometer.check


def _frames(
    path: PathLike, steps: Iterator[Step], sizes: dict[str, tuple[float, float]], network: Network, gradual: bool,
    inside: set[Lane] | None, odometer: _Odometer,
) -> Iterator[Frame]:  # fmt: skip
    states: dict[str, _State] = {}
    last = None
    for time, records in steps:
        if last is not None and time <= last:
            raise InputError(f"{path}: time {time:g} follows {last:g}. Give one run, with its timesteps in order.")
        if last is not None and time - last > MAX_PERIOD + 1e-6 and (states or records):
            raise InputError(
                f"{path}: {time - last:g} s pass before time {time:g}, too coarse to judge. "
                f"Record with --device.fcd.period {MAX_PERIOD:g} or less."
            )
        earlier, states = states, {}
        bodies, fronts, jumps, watched, seats = [], [], [], [], set()
        for tag, record in records:
            where = f"{path}: {tag} {record.get('id')!r} at time {time:g}:"
            x, y, angle = (number(record.get(key), f"{where} {key}") for key in ("x", "y", "angle"))
            z, speed = (number(record.get(key, "0"), f"{where} {key}") for key in ("z", "speed"))
            if tag == "vehicle":
                seats.add((x, y))
            elif record.get("vehicle") or (x, y) in seats:  # a passenger
                continue
            name = record.get("id", "") if tag == "vehicle" else f"person {record.get('id', '')}"
            if name in states or not record.get("id"):
                raise InputError(f"{where} its id is missing or occurs twice. Give one run, with one record each.")
            size = sizes.get(record.get("type", "DEFAULT_PEDTYPE" if tag == "person" else "").split("@")[0])
            if size is None:
                raise InputError(
                    f"{where} its type {record.get('type')!r} is not in the configuration, so its size is unknown. "
                    "Give the run's own --config, and keep `type` in --fcd-output.attributes."
                )
            position = number(record["pos"], f"{where} pos") if {"pos", "speed"} <= record.keys() else None
            state = _State(x, y, angle, speed, network.lanes.get(record.get("lane", "")), position, record.get("edge"))
            if last is not None:
                odometer.judge(name, size[0], earlier.get(name), state, time, time - last)
            if name in earlier and _jumps(earlier[name], state, time - (last or 0.0), network, gradual):
                jumps.append(len(states))
            if inside is None or state.lane in inside:
                watched.append(len(states))
            states[name] = state
            bodies.append((*size, tag == "person"))
            fronts.append((x, y, z))
        angles, speeds = ([state.angle for state in states.values()], [state.speed for state in states.values()])
        yield Frame(time, tuple(states), bodies, fronts, angles, speeds, jumps, watched)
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
