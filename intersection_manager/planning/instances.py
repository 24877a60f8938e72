"""Robots on fixed paths: the input of `solve`, and its file format."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import shapely

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_json, write_json
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.planning.fields import (
    MAX_NUMBER,
    bounded,
    check_format,
    entries,
    hint,
    identifier,
    known_keys,
    shown,
)

FORMAT = 1
MAX_ROBOTS, MAX_POINTS = 5_000, 100_000
Point = tuple[float, float]


@dataclass(frozen=True)
class Robot:
    """Units are metres and seconds. A position is that of the front centre along the path.

    `footprint` replaces the rectangle by a polygon, drawn with the front centre at the origin, x forwards
    and y to the left. `weight` is the robot's share in the objective.
    """

    id: str
    path: str
    length: float
    width: float
    max_speed: float
    max_accel: float
    max_decel: float
    entry_speed: float
    entry_time: float = 0.0
    entry_position: float = 0.0
    exit_speed: float | None = None
    weight: float = 1.0
    footprint: Sequence[Point] | None = None

    def __post_init__(self) -> None:
        for name in ("id", "path"):
            object.__setattr__(self, name, identifier(getattr(self, name), f"A robot's {name}"))
        where = f"Robot {self.id!r}:"
        for name in ("length", "width", "max_speed", "max_accel", "max_decel", "weight"):
            object.__setattr__(self, name, bounded(getattr(self, name), f"{where} {name}", 1e-3))
        for name in ("entry_time", "entry_position", "entry_speed", "exit_speed")[: 3 + (self.exit_speed is not None)]:
            top = self.max_speed if name.endswith("speed") else MAX_NUMBER
            object.__setattr__(self, name, bounded(getattr(self, name), f"{where} {name}", 0, top))
        if self.footprint is not None:
            object.__setattr__(self, "footprint", _points(self.footprint, f"{where} footprint", 3))
            if not shapely.Polygon(self.footprint).is_valid:
                raise InputError(f"{where} footprint crosses itself or has no area. List its corners in order.")

    @property
    def body(self) -> Footprint:
        return Footprint(self.length, self.width, tuple(self.footprint) if self.footprint else None)


@dataclass(frozen=True)
class Instance:
    """Each of `priorities` is (first, second), or (first, second, component) for one component alone.

    A pair's components are numbered from 0 along the path of `first`.
    """

    paths: Mapping[str, Sequence[Point]]
    robots: Sequence[Robot]
    following_distance: float = 0.0
    priorities: Sequence[Sequence[Any]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.paths, Mapping):
            raise InputError("paths is not an object. Map each path's name to its points.")
        paths = {name: _points(points, f"Path {name!r}", 2) for name, points in self.paths.items()}
        object.__setattr__(self, "paths", paths)
        object.__setattr__(self, "robots", tuple(self.robots))
        object.__setattr__(self, "following_distance", bounded(self.following_distance, "following_distance", 0))
        if not 1 <= len(self.robots) <= MAX_ROBOTS:
            raise InputError(f"robots has {len(self.robots)} entries. Give from 1 to {MAX_ROBOTS}.")
        ids = Counter(robot.id for robot in self.robots)
        for robot in self.robots:
            if ids[robot.id] > 1:
                raise InputError(f"Robot {robot.id!r}: the id is a duplicate. Give each robot its own.")
            if robot.path not in paths:
                raise InputError(f"Robot {robot.id!r}: path {robot.path!r} is unknown.{hint(robot.path, paths)}")
            if robot.entry_position >= self.exit_position(robot):
                raise InputError(f"Robot {robot.id!r}: entry_position is past the end of its path. Lower it.")
        pairs = tuple(_priority(entry, ids) for entry in entries(self.priorities, "priorities"))
        object.__setattr__(self, "priorities", pairs)

    def exit_position(self, robot: Robot) -> float:
        """Return where a robot stops counting: its path's length plus its own."""
        return float(shapely.LineString(self.paths[robot.path]).length) + robot.length

    def write(self, path: PathLike) -> None:
        robots = [{key: value for key, value in asdict(robot).items() if value is not None} for robot in self.robots]
        write_json(path, {"format": FORMAT, **vars(self), "robots": robots})


def read_instance(path: PathLike) -> Instance:
    """Read an instance file. Anything wrong in it raises `InputError`."""
    data = read_json(path)
    try:
        known = known_keys(check_format(data, FORMAT), Instance, "The instance")
        listed = entries(known["robots"], "robots")
        robots = [known_keys(robot, Robot, f"robots[{k}]") for k, robot in enumerate(listed)]
        known["robots"] = [Robot(**robot) for robot in robots]
        return Instance(**known)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _points(value: Any, where: str, least: int) -> tuple[Point, ...]:
    points = []
    for point in entries(value, where):
        if len(entries(point, f"{where}: a point")) != 2:
            raise InputError(f"{where}: a point is {shown(point)}. Give [x, y].")
        points.append((bounded(point[0], f"{where}: x"), bounded(point[1], f"{where}: y")))
    distinct = len({(round(x, 6), round(y, 6)) for x, y in points})
    if distinct < least or len(points) > MAX_POINTS:
        raise InputError(f"{where} has {distinct} distinct points. Give from {least} to {MAX_POINTS}.")
    return tuple(points)


def _priority(entry: Any, ids: Mapping[str, int]) -> tuple[Any, ...]:
    parts = entries(entry, "A priority")
    names = [identifier(name, "A robot in priorities") for name in parts[:2]]
    if len(parts) not in (2, 3) or names[0] == names[1] or not all(type(k) is int and k >= 0 for k in parts[2:]):
        raise InputError(f"priorities has {shown(entry)}. Give two different robots, and perhaps a component number.")
    for name in names:
        if name not in ids:
            raise InputError(f"priorities names the unknown robot {name!r}.{hint(name, ids)}")
    return (*names, *parts[2:])
