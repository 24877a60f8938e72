"""Drives a plan in SUMO, as the paper does to check its results (section V)."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely

from intersection_manager.compiled import Floats
from intersection_manager.errors import InputError
from intersection_manager.planning.instances import Instance, Point
from intersection_manager.planning.plans import Plan
from intersection_manager.roads.network import Lane, Network, successors
from intersection_manager.seam import Commands
from intersection_manager.seam.drives import Drive
from intersection_manager.simulation.recorder import Recorder
from intersection_manager.sumo_io.formats.scenarios import add, write_xml
from intersection_manager.sumo_io.launch import launched

STEP = 0.05
_FIT = 0.75  # m that a path may stray from its lanes
_UNBOUND = {"vClass": "ignoring", "minGap": 0, "maxSpeed": 200, "accel": 1e5}  # a type that can follow any plan


@dataclass(frozen=True)
class _Way:
    """The lanes under a path. `along` and `driven` map the path's positions to SUMO's, from the first lane's start."""

    lanes: list[Lane]
    along: Floats
    driven: Floats
    shift: Floats


def replay_plan(instance: Instance, plan: Plan, network: Network, *, gui: bool) -> dict[str, Any]:
    ways = {name: _match(name, instance.paths[name], network) for name in {robot.path for robot in instance.robots}}
    routes, schedules, targets = ET.Element("routes"), {}, {}
    for index, robot in enumerate(sorted(instance.robots, key=lambda robot: robot.entry_time)):
        run, way, name = plan.trajectory(robot.id), ways[robot.path], f"robot{index}"
        first = ceil(robot.entry_time / STEP - 1e-9)
        positions = run.at(np.arange(first, run.reaches(instance.exit_position(robot)) / STEP) * STEP)[0]
        driven = np.interp(positions, way.along, way.driven)
        if not len(driven) or driven[0] > way.lanes[0].length:
            raise InputError(f"Robot {robot.id!r} enters beyond the first lane of its path, so SUMO cannot insert it.")
        line = shapely.LineString(np.array(instance.paths[robot.path]) + way.shift)
        targets[name] = shapely.get_coordinates(line.interpolate(positions[positions <= line.length]))
        schedules[name] = robot.id, first, np.diff(driven).clip(0) / STEP
        add(routes, "vType", id=name, length=robot.length, width=robot.width, **_UNBOUND)
        start = {"depart": first * STEP, "departLane": way.lanes[0].index, "departPos": float(driven[0])}
        vehicle = add(routes, "vehicle", id=name, type=name, departSpeed=0, insertionChecks="none", **start)
        add(vehicle, "route", edges=" ".join(lane.edge.id for lane in way.lanes if lane.link is None))

    deviation = 0.0
    with TemporaryDirectory() as folder:
        write_xml(Path(folder, "routes.xml"), routes)
        arguments = ["-n", network.path, "-r", f"{folder}/routes.xml", "--step-length", str(STEP), "--no-step-log"]
        arguments += ["--collision.action", "none", "--time-to-teleport", "-1"]
        arguments += ["--start", "--quit-on-end", "--delay", "50"] if gui else []
        with launched(arguments, network, Path(folder, "log"), network.path, gui=gui) as sumo:
            recorder = Recorder(sumo.setup, [])
            while sumo.running():
                sumo.begin_step()
                now, drives = sumo.sense(), {}
                recorder.verify(now, Commands())
                for name, state in now.vehicles.items():
                    _, first, speeds = schedules[name]
                    step = round(now.time / STEP) - first
                    if step < len(targets[name]):
                        deviation = max(deviation, float(np.hypot(*(targets[name][step] - state.place[:2]))))
                    if step < len(speeds):
                        drives[name] = Drive(speeds[step], emergency=True, blind=True)
                    else:
                        sumo.remove(name)
                sumo.apply(Commands(drives))
    found = recorder.verifier.verdict().as_json()
    for encounter in filter(None, [*found["collisions"], found["closest"]]):
        encounter["pair"] = [schedules[name][0] for name in encounter["pair"]]
    return {"format": 1, **found, "max_deviation": round(deviation, 4)}


def _match(name: str, points: Sequence[Point], network: Network) -> _Way:
    """Find the lanes under a path, given in the network's coordinates or in those that it was built from."""
    offset = np.array([float(part) for part in network.location.get("netOffset", "0,0").split(",")[:2]])
    fits = []
    for shift in (np.zeros(2), offset):
        line = shapely.LineString(np.array(points) + shift)
        samples = line.interpolate(np.linspace(0, line.length, 100))
        chains = [[lane] for lane in network.lanes.values() if lane.edge.function == "normal"]
        chains = [chain for chain in chains if _line(chain).distance(samples[0]) < _FIT]
        for chain in chains:
            shape = _line(chain)
            start = shape.project(samples[0])
            ahead = shape.length - start
            if ahead < line.length - _FIT or chain[-1].link:
                if shapely.Point(shape.coords[-1]).distance(line.interpolate(ahead)) < 2 * _FIT:
                    chains += [[*chain, lane] for lane in successors(chain[-1])]
                continue
            error = shapely.distance(samples, shape.interpolate(start + np.linspace(0, line.length, 100))).max()
            lengths = ((_line([k]).length, k.length) for k in chain)
            along, driven = (np.r_[0, np.cumsum(each)] for each in zip(*lengths, strict=True))
            fits.append((error, _Way(chain, along - start, driven, shift)))
    error, way = min(fits, key=lambda fit: fit[0], default=(np.inf, None))
    if way is None or error > _FIT:
        raise InputError(f"{network.path}: no lanes run along path {name!r} to within {_FIT} m. Use `inspect --paths`.")
    return way


def _line(lanes: list[Lane]) -> shapely.LineString:
    return shapely.LineString(np.vstack([lane.shape[:, :2] for lane in lanes]))
