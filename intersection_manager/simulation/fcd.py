"""Reads SUMO's floating car data (FCD) into frames for the verifier."""

from collections.abc import Iterator, Sequence
from math import cos, hypot, radians, sin
from typing import NamedTuple

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, number
from intersection_manager.roads.contacts import Contacts
from intersection_manager.roads.network import Junction, Lane, Network, lanes_inside
from intersection_manager.simulation.recorder import jumped
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.formats.fcd import Step, read_steps
from intersection_manager.sumo_io.launch import type_sizes
from intersection_manager.verification.verifier import Frame, Verdict, Verifier

MAX_PERIOD = 1.0  # s between timesteps, beyond which the motion between them is unknown
_FASTEST, _LEAP = 100.0, 10.0  # m/s assumed where a file has no speeds, and m beyond any way that make a teleport
_STRAIGHT, _LANE = 5.0, 2.0  # degrees of turn within which, and m sideways from which, a move is a lane change


class _State(NamedTuple):
    x: float
    y: float
    angle: float
    speed: float
    lane: Lane | None


def verify_fcd(
    path: PathLike, configuration: Configuration, network: Network, junctions: Sequence[Junction]
) -> Verdict:
    """Judge a whole file. With `junctions`, only collisions of bodies that are in one of them count."""
    verifier = Verifier([junction.shape for junction in junctions], Contacts(network).bridges.values())
    inside = lanes_inside(junctions) if junctions else None
    rows, sizes = 0, type_sizes(configuration)
    for frame in _frames(path, read_steps(path, network), sizes, network, configuration.gradual, inside):
        verifier.add(frame)
        rows += len(frame.ids)
    verdict = verifier.verdict()
    if not rows:
        raise InputError(f"{path}: it records no vehicle, so there is nothing to judge. Write it with --fcd-output.")
    return verdict


def _frames(
    path: PathLike, steps: Iterator[Step], sizes: dict[str, tuple[float, float]], network: Network, gradual: bool,
    inside: set[Lane] | None,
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
            state = _State(x, y, angle, speed, network.lanes.get(record.get("lane", "")))
            if name in earlier and _jumps(earlier[name], state, time - (last or 0.0), network, gradual):
                jumps.append(len(states))
            if inside is None or state.lane in inside:
                watched.append(len(states))
            states[name] = state
            bodies.append((*size, tag == "person"))
            fronts.append((x, y, z))
        angles, speeds = ([state.angle for state in states.values()], [state.speed for state in states.values()])
        yield Frame(time, tuple(states), bodies, fronts, angles, speeds, jumps, watched)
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
