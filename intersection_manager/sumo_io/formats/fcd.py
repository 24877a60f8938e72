"""The forms in which SUMO writes floating car data: XML, CSV or Parquet, in metres or in degrees."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Mapping
from itertools import chain

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, elements, number, opened, seconds
from intersection_manager.roads.network import Network

Step = tuple[float, list[tuple[str, dict[str, str]]]]
"""A time, and the tag and attributes of each record."""

_MAX_LINE = 1 << 20


def read_steps(path: PathLike, network: Network) -> Iterator[Step]:
    """Stream a file's timesteps, with places in the network's metres. The form is told from the content."""
    with opened(path) as stream:
        head = stream.read(4096)
    encoding = json.detect_encoding(head)
    text = head.decode(encoding, errors="ignore").lstrip()
    if head.startswith(b"PAR1"):
        steps = _grouped(path, _parquet_rows(path))
    else:
        steps = _xml_steps(path) if text[:1] in "<" else _grouped(path, _csv_rows(path, encoding))
    project: Callable[[float, float], tuple[float, float]] | None = None
    decided = False
    for time, records in steps:
        for _, record in records:
            if not decided:
                project, decided = _projection(path, record, network), True
            if project is None:
                break
            x, y = project(*(number(record.get(key), f"{path}: {key} at time {time:g}") for key in "xy"))
            record["x"], record["y"] = repr(x), repr(y)
        yield time, records


def _xml_steps(path: PathLike) -> Iterator[Step]:
    step: Step | None = None
    for count, (tag, attributes) in enumerate(elements(path)):
        if count == 0 and tag != "fcd-export":
            raise InputError(f"{path}: its root is <{tag}>, not <fcd-export>. Give a file written by --fcd-output.")
        if tag == "timestep":
            if step:
                yield step
            step = seconds(attributes.get("time"), f"{path}: the time of a timestep"), []
        elif step and tag in ("vehicle", "person"):
            step[1].append((tag, attributes))
    if step:
        yield step


def _csv_rows(path: PathLike, encoding: str) -> Iterator[Mapping[str, object]]:
    ended = True

    def lines(text: io.TextIOWrapper) -> Iterator[str]:
        nonlocal ended
        while line := text.readline(_MAX_LINE):
            ended = line.endswith(("\n", "\r"))
            try:
                line.encode()
            except UnicodeEncodeError:  # not UTF-8 after all
                line = line.encode(errors="surrogateescape").decode("latin-1")
            yield line

    with opened(path) as stream:
        try:
            source = lines(io.TextIOWrapper(stream, encoding, errors="surrogateescape", newline=""))  # type: ignore[arg-type]
            header = next(source, "")
            rows = csv.reader(chain([header], source), delimiter=max(";,\t", key=header.count))
            names = [name.strip().lower() for name in next(rows, [])]
            for row in (row for row in rows if "".join(row).strip()):
                if not ended and len(row) < len(names):
                    raise InputError(
                        f"{path}: line {rows.line_num} has no end, so the file is cut off. Write it again."
                    )
                if len(row) > len(names):
                    raise InputError(f"{path}: line {rows.line_num} has more fields than the header. Write it again.")
                yield dict(zip(names, map(str.strip, row), strict=False))
        except (csv.Error, UnicodeError) as error:
            raise InputError(f"{path}: it is not XML, CSV or Parquet ({error}). Give SUMO's --fcd-output.") from None


def _parquet_rows(path: PathLike) -> Iterator[Mapping[str, object]]:
    import pyarrow.parquet  # slow to load

    try:
        with opened(path) as stream:
            for batch in pyarrow.parquet.ParquetFile(stream).iter_batches(5000):
                yield from batch.to_pylist()
    except pyarrow.ArrowException as error:
        raise InputError(f"{path}: the Parquet file is cut off or damaged ({error}). Write it again.") from None


def _grouped(path: PathLike, rows: Iterator[Mapping[str, object]]) -> Iterator[Step]:
    """Gather rows into timesteps. Columns are named `vehicle_x` or plainly `x`."""
    step: Step | None = None
    for row in rows:
        fields = {key: str(value) for key, value in row.items() if value not in (None, "")}
        time = seconds(fields.get("timestep_time", fields.get("time")), f"{path}: the column timestep_time")
        if step is None or time != step[0]:
            if step:
                yield step
            step = time, []
        for tag in ("vehicle", "person", ""):
            prefix = tag and f"{tag}_"
            if f"{prefix}id" in fields:
                record = {key.removeprefix(prefix): value for key, value in fields.items() if key.startswith(prefix)}
                step[1].append((tag or ("vehicle" if "lane" in record or "edge" not in record else "person"), record))
    if step:
        yield step


def _projection(
    path: PathLike, record: Mapping[str, str], network: Network
) -> Callable[[float, float], tuple[float, float]] | None:
    """Return what turns degrees into the network's metres if the first record is in degrees, and otherwise None."""
    parameters = network.location.get("projParameter", "!")
    place = np.array([number(record.get(key), f"{path}: {key} of the first record") for key in "xy"])
    if parameters == "!" or (np.abs(place) > (180, 90)).any():
        return None
    import pyproj  # slow to load

    try:
        forward = pyproj.Proj(parameters)
    except pyproj.exceptions.CRSError:
        return None
    offset = [float(part) for part in network.location.get("netOffset", "0,0").split(",")]

    def project(longitude: float, latitude: float) -> tuple[float, float]:
        x, y = forward(longitude, latitude)
        return x + offset[0], y + offset[1]

    # A place in metres, read as degrees, would lie far outside the network.
    points = np.vstack([lane.shape[:, :2] for lane in network.lanes.values()])
    projected = np.array(project(*place))
    inside = (points.min(axis=0) - 50 < projected).all() and (projected < points.max(axis=0) + 50).all()
    return project if inside else None
