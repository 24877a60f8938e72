"""A CSV file with a row for each turn, as a spreadsheet saves it: its cells, and which column is which."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import StringIO

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_text

_COUNT = r"(count|veh|vehicle|volume|flow)s?"
_HOURLY = r"(per)?1?(h|hr|hour)|hourly"
_YEAR = r"(19|20)\d\d"
# The headers of each column, from the surest to the loosest, in letters and digits alone.
_HEADERS = {
    "from": ("from", r"from(edge|road|id)+", r"(source|origin)(edge|road|id)*"),
    "to": ("to", r"to(edge|road|id)+", r"(target|destination)(edge|road|id)*"),
    "count": ("count", rf"({_COUNT})+({_HOURLY})|(count)?vph", rf"({_COUNT})+({_YEAR})?"),
}
_ANY_COUNT = re.compile(rf"(\b|_)({_COUNT}|aadt|adt)(\b|_|\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """`cells` holds the text under each header, and `index` is the row's place in the file."""

    index: int
    where: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Sheet:
    """`lines` are all rows as they were saved. In `headers`, our three columns are named from, to and count."""

    path: PathLike
    delimiter: str
    lines: list[list[str]]
    headers: list[str]
    first: int  # the index of the first row below the header

    def rows(self) -> Iterator[Row]:
        width = max(self.headers.index(name) for name in _HEADERS) + 1
        for index in range(self.first, len(self.lines)):
            line = self.lines[index]
            if self.first and line == self.lines[self.first - 1]:  # the header again, on a new page
                continue
            where = f"{self.path}: line {index + 1}"
            cells = [cell.strip().removeprefix("'") for cell in line]
            if any(cells[len(self.headers) :]):
                raise InputError(f"{where}: it has more cells than the header. Put a number with a comma in quotes.")
            if len(cells) < width and sum(map(bool, cells)) > 1:
                raise InputError(f"{where}: the row is cut off. Mend it.")
            yield Row(index, where, dict.fromkeys(self.headers, "") | dict(zip(self.headers, cells, strict=False)))


def read_sheet(path: PathLike) -> Sheet:
    """Without a header, the columns are from, to and count."""
    text = read_text(path)
    try:
        tables = {mark: list(csv.reader(StringIO(text), delimiter=mark, skipinitialspace=True)) for mark in ",;\t|"}
    except csv.Error as error:
        raise InputError(f"{path}: the file is not CSV ({error}). Save it as CSV.") from None
    for mark, lines in tables.items():
        for index, line in enumerate(lines):
            if headers := _headers(line, path):
                return Sheet(path, mark, lines, headers, index + 1)
    for mark, lines in tables.items():
        full = [line for line in lines if any(map(str.strip, line))]
        if full and all(len(line) == len(_HEADERS) for line in full) and full[0][-1].strip()[:1].isdigit():
            return Sheet(path, mark, lines, list(_HEADERS), 0)
    raise InputError(f"{path}: no row names the columns from, to and count. Add that header.")


def plain(header: str) -> str:
    return re.sub("[^a-z0-9]", "", header.lower())


def _headers(line: list[str], path: PathLike) -> list[str]:
    """Return a row as headers, or nothing if it names no turn and count."""
    found = {name: _surest(line, patterns) for name, patterns in _HEADERS.items()}
    loose = [index for index, cell in enumerate(line) if _ANY_COUNT.search(cell)]
    if not (found["from"] and found["to"] and (found["count"] or loose)):
        return []
    for name, columns in (found | {"count": found["count"] or loose}).items():
        if len(columns) > 1:
            named = " and ".join(repr(line[index]) for index in columns)
            raise InputError(f"{path}: the columns {named} could each be meant. Name one of them {name}, and only one.")
    if not found["count"]:
        raise InputError(
            f"{path}: the column {line[loose[0]]!r} may not be in vehicles an hour. Give those in a column named count."
        )
    ours = {columns[0]: name for name, columns in found.items()}
    others = (cell.strip() or f"column {index + 1}" for index, cell in enumerate(line))
    return [ours.get(index, header) for index, header in enumerate(others)]


def _surest(line: list[str], patterns: tuple[str, ...]) -> list[int]:
    for pattern in patterns:
        if columns := [index for index, cell in enumerate(line) if re.fullmatch(pattern, plain(cell))]:
            return columns
    return []
