"""`turns.csv`: what was imported on each turn, with a column in which the user types counts."""

import csv
from collections.abc import Mapping
from io import StringIO
from pathlib import Path

from intersection_manager.files import csv_cell, csv_text
from intersection_manager.maps.conversion import is_junction
from intersection_manager.maps.counts import Turn, turns_of
from intersection_manager.maps.sheets import Sheet, plain, read_sheet
from intersection_manager.roads.network import Network

_COLUMNS = ("from", "to", "count", "imported", "junction", "from_street", "to_street")


class TurnList:
    """Whatever the user has typed into the list at `path` stays when it is brought up to date."""

    def __init__(self, path: Path) -> None:
        self._sheet = read_sheet(path) if path.is_file() else None

    @property
    def counts(self) -> int:
        """How many have been typed."""
        return sum(bool(row.cells["count"]) for row in self._sheet.rows()) if self._sheet else 0

    @property
    def is_users_own(self) -> bool:
        """Whether it says nothing of an import, so that nothing in it can be out of date."""
        return self._sheet is not None and "imported" not in map(plain, self._sheet.headers)

    def text(self, network: Network, flows: Mapping[Turn, float]) -> str:
        """`flows` are vehicles an hour."""
        rows: dict[tuple[str, str], dict[str, object]] = {}
        for one, two in sorted(turns_of(network), key=lambda turn: turn[0].end.id):
            if is_junction(one.end):
                cells = one.id, two.id, "", round(flows.get((one, two), 0)), one.end.id, one.name, two.name
                rows[one.id, two.id] = dict(zip(_COLUMNS, cells, strict=True))
        return _refreshed(self._sheet, rows) if self._sheet else csv_text(list(rows.values()), _COLUMNS)


def _refreshed(sheet: Sheet, rows: dict[tuple[str, str], dict[str, object]]) -> str:
    columns = [next((name for name in _COLUMNS if plain(name) == plain(each)), None) for each in sheet.headers]
    lines = {index: list[object](line) for index, line in enumerate(sheet.lines)}
    unlisted = dict(rows)
    for row in sheet.rows():
        turn = row.cells["from"], row.cells["to"]
        if not all(turn):
            continue
        line = lines[row.index]
        line += [""] * (len(columns) - len(line))
        typed = any(cell for name, cell in zip(columns, line, strict=False) if name in (None, "count"))
        for index, name in enumerate(columns):
            if name == "imported":
                line[index] = rows[turn][name] if turn in rows else ""
        unlisted.pop(turn, None)
        if turn not in rows and not typed:
            del lines[row.index]
    text = StringIO()
    writer = csv.writer(text, delimiter=sheet.delimiter, lineterminator="\n")
    writer.writerows(lines.values())
    writer.writerows([csv_cell(row[name]) if name else "" for name in columns] for row in unlisted.values())
    return text.getvalue()
