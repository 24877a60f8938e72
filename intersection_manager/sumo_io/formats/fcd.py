"""The forms in which SUMO writes floating car data: XML, CSV or Parquet, in metres or in degrees."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice

import numpy as np

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, elements, number, opened, seconds
from intersection_manager.roads.network import Network

Step = tuple[float, list[tuple[str, dict[str, str]]]]
"""A time, and the tag and attributes of each record. A table gives no tag, and names its row under `ROW`."""

ROW = " row"

_MAX_LINE = 1 << 20
_TITLES = 10  # lines that may come before the header
_PREFIX = re.compile("^(vehicle|person|container)_")  # SUMO names all columns after whichever it wrote first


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
            where = f"{path}:{record.get(ROW, '')}"
            x, y = project(*(number(record.get(key), f"{where} {key} at time {time:g}") for key in "xy"))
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
    ended, line = True, 0

    def lines(text: io.TextIOWrapper) -> Iterator[str]:
        nonlocal ended
        while read := text.readline(_MAX_LINE):
            ended = read.endswith(("\n", "\r"))
            try:
                read.encode()
            except UnicodeEncodeError:  # not UTF-8 after all
                read = read.encode(errors="surrogateescape").decode("latin-1")
            yield read

    with opened(path) as stream:
        try:
            source = lines(io.TextIOWrapper(stream, encoding, errors="surrogateescape", newline=""))  # type: ignore[arg-type]
            head = list(islice(source, _TITLES))
            skipped, separator = _header(path, head)
            rows = csv.reader(chain(head[skipped:], source), delimiter=separator)
            names = [name.strip().lower() for name in next(rows)]
            for row in (row for row in rows if "".join(row).strip()):
                line = rows.line_num + skipped
                if len(row) < len(names) and not ended and line >= len(head):
                    raise InputError(f"{path}: line {line} has no end, so the file is cut off. Write it again.")
                if len(row) > len(names):
                    raise InputError(f"{path}: line {line} has more fields than the header. Write it again.")
                yield dict(zip(names, map(str.strip, row), strict=False)) | {ROW: f" line {line}:"}
        except (csv.Error, UnicodeError) as error:
            cause = f"after line {line} it is not XML, CSV or Parquet ({error})"
            raise InputError(f"{path}: {cause}. Give SUMO's --fcd-output.") from None


def _header(path: PathLike, lines: list[str]) -> tuple[int, str]:
    """Return the index of the line that names the columns, and their separator."""
    for index, line in enumerate(lines):
        names = {_PREFIX.sub("", name) for name in re.findall(r"\w+", line.lower())}
        if {"id", "x"} <= names and names & {"time", "timestep_time"}:
            return index, max(re.findall(r"""[^\w\s"']|\t""", line) or " ", key=line.count)
    raise InputError(
        f"{path}: it is not XML or Parquet, and line 1 is no CSV header with the columns timestep_time, id and x. "
        "Give SUMO's --fcd-output, written with a header."
    )


def _parquet_rows(path: PathLike) -> Iterator[Mapping[str, object]]:
    import pyarrow.parquet  # slow to load

    try:
        with opened(path) as stream:
            rows = (
                row for batch in pyarrow.parquet.ParquetFile(stream).iter_batches(5000) for row in batch.to_pylist()
            )
            yield from (row | {ROW: f" row {count}:"} for count, row in enumerate(rows, 1))
    except pyarrow.ArrowException as error:
        raise InputError(f"{path}: the Parquet file is cut off or damaged ({error}). Write it again.") from None


def _grouped(path: PathLike, rows: Iterator[Mapping[str, object]]) -> Iterator[Step]:
    """Gather rows into timesteps. Columns are named `vehicle_x` or plainly `x`."""
    step: Step | None = None
    for row in rows:
        fields = {_PREFIX.sub("", key): str(value) for key, value in row.items() if value not in (None, "")}
        time = seconds(fields.get("timestep_time", fields.get("time")), f"{path}:{row[ROW]} the time")
        if step is None or time != step[0]:
            if step:
                yield step
            step = time, []
        if fields.keys() - {"timestep_time", "time", ROW}:  # or else nobody is about
            step[1].append(("", fields))
    if step:
        yield step


def _projection(
    path: PathLike, record: Mapping[str, str], network: Network
) -> Callable[[float, float], tuple[float, float]] | None:
    """Return what turns degrees into the network's metres if the first record is in degrees, and otherwise None."""
    parameters = network.location.get("projParameter", "!")
    place = np.array(
        [number(record.get(key), f"{path}:{record.get(ROW, '')} {key} of the first record") for key in "xy"]
    )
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
