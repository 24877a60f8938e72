"""Reads turning counts, and refuses those that could be read in two ways."""

import re
from collections.abc import Collection, Mapping

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike
from intersection_manager.maps.sheets import Row, plain, read_sheet
from intersection_manager.planning.fields import hint
from intersection_manager.roads.network import Edge, Network

Turn = tuple[Edge, Edge]
MOST = 100_000  # veh/h
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)
_PARTS = re.compile(r"count|imported|.*(lane|class|type|mode|category).*")  # by which a turn's count may be split
_LENGTHS = re.compile(r".*(duration|interval|minutes|period|time|unit|hours).*")
_CLOCK = r"(\d+):(\d\d)(?::\d\d)?"


def turns_of(network: Network) -> list[Turn]:
    """Return the pairs of roads between which a car can turn."""
    links = (link for junction in network.junctions.values() for link in junction.links)
    usable = (k for k in links if k.source.allows("passenger") and k.target.allows("passenger"))
    return sorted({(k.source.edge, k.target.edge) for k in usable}, key=lambda turn: (turn[0].id, turn[1].id))


def read_counts(path: PathLike, network: Network) -> dict[Turn, float]:
    """Return vehicles an hour for each turn that has a count. Rows for parts of one turn's traffic add up."""
    turns = dict.fromkeys(turns_of(network))
    roads = {name: edge for name, edge in network.edges.items() if edge.function == "normal"}
    counted: dict[Turn, list[Row]] = {}
    for row in read_sheet(path).rows():
        names = row.cells["from"], row.cells["to"]
        is_note = not (all(names) or row.cells["count"])
        is_total = not all(names) and _TOTAL.fullmatch("".join(names))
        if is_note or is_total:
            continue
        turn = _turn(row, roads, turns)
        if row.cells["count"]:
            _check_is_an_hour(row)
            counted.setdefault(turn, []).append(row)
    found = {turn: _sum(counted[turn]) for turn in turns if turn in counted}
    if not any(found.values()):
        raise InputError(f"{path}: it holds no count above 0. Give rows with the columns from, to and count.")
    return found


def _turn(row: Row, roads: Mapping[str, Edge], turns: Collection[Turn]) -> Turn:
    names = row.cells["from"], row.cells["to"]
    for name in names:
        if name not in roads:
            ids = [each for each, edge in roads.items() if name and edge.name == name][:6]
            advice = f" Give one of that street's ids, such as {', '.join(ids)}." if ids else hint(name, list(roads))
            raise InputError(f"{row.where}: the map has no road {name!r}.{advice} An import without counts lists all.")
    turn = roads[names[0]], roads[names[1]]
    if turn not in turns:
        onward = ", ".join(after.id for before, after in turns if before is turn[0]) or "no other road"
        raise InputError(f"{row.where}: no car can turn from {names[0]!r} to {names[1]!r}. It leads to {onward}.")
    return turn


def _sum(rows: list[Row]) -> float:
    """Rows that differ in their hour, their year or the like are several counts of the same traffic."""
    first = rows[0]
    for row in rows[1:]:
        for header, text in row.cells.items():
            if text != first.cells[header] and not _PARTS.fullmatch(plain(header)):
                raise InputError(
                    f"{row.where}: this turn is counted again, with {header} {text!r} after {first.cells[header]!r}, "
                    "so it is unclear which count is meant. Keep one row for each turn."
                )
    return sum(_number(row.cells["count"], row.where) for row in rows)


def _check_is_an_hour(row: Row) -> None:
    cells = {plain(header): text for header, text in row.cells.items()}
    begin = next((cells[key] for key in ("begin", "start", "starttime") if key in cells), "")
    end = next((cells[key] for key in ("end", "endtime") if key in cells), "")
    spans = [f"{begin}-{end}", *(text for header, text in cells.items() if _LENGTHS.fullmatch(header))]
    lengths = [text for header, text in cells.items() if header in ("duration", "minutes", "hours") and text.isdigit()]
    for text in (*filter(_is_no_hour, spans), *(each for each in lengths if each not in ("1", "60", "3600"))):
        raise InputError(f"{row.where}: the count is for {text!r}, not for an hour. Give vehicles an hour.")


def _is_no_hour(text: str) -> bool:
    """Say whether a text names a length of time other than an hour.

    >>> [_is_no_hour(each) for each in ("07:00-07:15", "0-900", "15 min", "veh/day", "7:30 - 8:30", "veh/h", "AM peak")]
    [True, True, True, True, False, False, False]
    """
    if clock := re.fullmatch(rf"{_CLOCK}\s*[-\u2013]\s*{_CLOCK}", text):
        hour, minute, last_hour, last_minute = map(int, clock.groups())
        return (60 * (last_hour - hour) + last_minute - minute) % 1440 != 60
    if numbers := re.fullmatch(r"(\d+)-(\d+)", text):
        return int(numbers[2]) - int(numbers[1]) not in (1, 60, 100, 3600)
    if length := re.search(r"\b(\d+) ?(min|minutes|h|hours)\b", text.lower()):
        return (int(length[1]), length[2][0]) not in ((60, "m"), (1, "h"))
    return bool(re.search(r"\b(day|daily|week|d)\b", text.lower()))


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
