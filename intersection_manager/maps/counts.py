"""Reads turning counts from a CSV file, as a spreadsheet saves it."""

import csv
import re
from collections import defaultdict
from io import StringIO

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_text
from intersection_manager.planning.fields import hint
from intersection_manager.roads.network import Edge, Network

Turn = tuple[Edge, Edge]
MOST = 100_000  # veh/h
_NAMES = (
    r"(from|source|origin)(edge|road|id)?",
    r"(to|target|destination)(edge|road|id)?",
    r"(count|vehicle|volume|flow)s?(veh|vehicles)?(per)?(h|hour)?|veh(per)?(h|hour)|vph",
)
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


def turns_of(network: Network) -> list[Turn]:
    """Return the pairs of roads between which a car can turn."""
    links = (link for junction in network.junctions.values() for link in junction.links)
    usable = (k for k in links if k.source.allows("passenger") and k.target.allows("passenger"))
    return sorted({(k.source.edge, k.target.edge) for k in usable}, key=lambda turn: (turn[0].id, turn[1].id))


def read_counts(path: PathLike, network: Network) -> dict[Turn, float]:
    """Return vehicles an hour for each turn that has a count. Rows for one turn add up."""
    found, turns = defaultdict[Turn, float](float), turns_of(network)
    roads, known = {name: edge for name, edge in network.edges.items() if edge.function == "normal"}, set(turns)
    for line, *names, count in _rows(path):
        where = f"{path}: line {line}"
        if not count or (_TOTAL.fullmatch("".join(names)) and not all(names)):
            continue
        for name in names:
            if name not in roads:
                ids = [each for each, edge in roads.items() if name and edge.name == name][:6]
                advice = (
                    f" Give one of that street's ids, such as {', '.join(ids)}." if ids else hint(name, list(roads))
                )
                raise InputError(f"{where}: the map has no road {name!r}.{advice} An import without counts lists all.")
        if (turn := (roads[names[0]], roads[names[1]])) not in known:
            onward = ", ".join(after.id for before, after in turns if before is turn[0]) or "no other road"
            raise InputError(f"{where}: no car can turn from {names[0]!r} to {names[1]!r}. It leads to {onward}.")
        found[turn] += _number(count, where)
    if not any(found.values()):
        raise InputError(f"{path}: it holds no count above 0. Give rows with the columns from, to and count.")
    return {turn: found[turn] for turn in turns if turn in found}


def _rows(path: PathLike) -> list[tuple[str, ...]]:
    """Return the line, both roads and the count of each row below the header. Without one, these are the columns."""
    text, tables = read_text(path), []
    for delimiter in ",;\t|":
        reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            tables.append([(str(reader.line_num), [cell.strip().removeprefix("'") for cell in row]) for row in reader])
        except csv.Error as error:
            raise InputError(f"{path}: the file is not CSV ({error}). Save it as CSV.") from None
    for rows, header in ((each, place) for each in tables for place in range(len(each))):
        if columns := _columns(rows[header][1]):
            body = ((line, row) for line, row in rows[header + 1 :] if not _columns(row))
            return [(line, *_cells(row, columns, len(rows[header][1]), f"{path}: line {line}")) for line, row in body]
    for rows in tables:
        full = [(line, *row) for line, row in rows if any(row)]
        if full and all(len(row) == 4 for row in full) and full[0][3][:1].isdigit():
            return full
    raise InputError(f"{path}: no row names the columns from, to and count. Add that header.")


def _columns(row: list[str]) -> list[int]:
    words = [re.sub("[^a-z]", "", cell.lower()) for cell in row]
    found = [[k for k, word in enumerate(words) if re.fullmatch(pattern, word)] for pattern in _NAMES]
    return [each[0] for each in found] if all(found) else []


def _cells(row: list[str], columns: list[int], width: int, where: str) -> list[str]:
    if any(row[width:]):
        raise InputError(f"{where}: it has more cells than the header. Put a number with a comma in quotes.")
    if len(row) <= max(columns) and sum(map(bool, row)) > 1:
        raise InputError(f"{where}: the row is cut off. Mend it.")
    return [row[k] if k < len(row) else "" for k in columns]


def _number(text: str, where: str) -> float:
    """Read a count with either decimal mark.

    >>> [_number(each, "") for each in ("12,5", "1 200", "1.200,5", "1,200.00", "3e2", "0.125")]
    [12.5, 1200.0, 1200.5, 1200.0, 300.0, 0.125]
    """
    plain = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3})", "", text)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", plain):
        raise InputError(f"{where}: the count {text!r} may be in thousands or not. Write it without that mark.")
    plain = re.sub(r"(?<=\d)[.,](?=\d{3}[.,]\d)", "", plain).replace(",", ".")
    if not (re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain) and float(plain) <= MOST):
        raise InputError(f"{where}: the count is {text!r}. Give vehicles an hour, from 0 to {MOST}.")
    return float(plain)
