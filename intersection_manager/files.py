"""The one place where files are read as people save them, and written without loss."""

import bz2
import csv
import gzip
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BufferedIOBase, StringIO
from math import inf, isfinite
from pathlib import Path
from typing import Any, cast
from xml.parsers import expat

import charset_normalizer

from intersection_manager.errors import InputError

PathLike = str | os.PathLike[str]
TRUE = ("true", "1", "yes", "on", "x", "t")  # SUMO's spellings, in lower case
MAX_DEPTH = 100
MAX_TEXT = 64 << 20  # bytes in a file that is read whole
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
Element = tuple[str, dict[str, str]]


@contextmanager
def opened(path: PathLike) -> Iterator[BufferedIOBase]:
    """Open a file for reading bytes, unpacking gzip and bzip2, whatever its name."""
    try:
        with open(path, "rb") as plain:
            if plain.peek().startswith(b"\x1f\x8b"):
                yield cast(BufferedIOBase, gzip.GzipFile(fileobj=plain))
            elif re.match(rb"BZh\d1AY&SY", plain.peek()):
                yield cast(BufferedIOBase, bz2.BZ2File(plain))
            else:
                yield plain
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the compressed data is cut off or damaged. Write the file again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Give a readable file.") from None


def gzipped(path: PathLike) -> bool:
    with opened(path) as stream:
        return isinstance(stream, gzip.GzipFile)


def elements(path: PathLike) -> Iterator[Element]:
    """Stream the tag and attributes of each XML element, and raise `InputError` if the file is broken."""
    found: list[Element] = []
    depth = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{path}: elements nest more than {MAX_DEPTH} deep. Give a SUMO file.")
        found.append((tag, attributes))

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    with opened(path) as stream:
        while True:
            chunk = stream.read(1 << 16)
            try:
                parser.Parse(chunk, not chunk)
            except InputError:
                raise
            except (expat.ExpatError, LookupError, ValueError) as error:
                cause = "is empty or cut off" if not chunk else "is not well-formed XML"
                raise InputError(f"{path}: the file {cause} ({error}). Mend it or write it again.") from None
            yield from found
            found.clear()
            if not chunk:
                return


def read_bytes(path: PathLike) -> bytes:
    with opened(path) as stream:
        return stream.read()


def read_text(path: PathLike) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows' Latin-1, with any line ends."""
    with opened(path) as stream:
        data = stream.read(MAX_TEXT + 1)
    if len(data) > MAX_TEXT:
        raise InputError(f"{path}: the file is larger than {MAX_TEXT >> 20} MB. Give a smaller one.")
    text = charset_normalizer.from_bytes(data, threshold=inf, cp_isolation=_ENCODINGS).best()
    if text is None:
        raise InputError(f"{path}: the file is not text in an encoding that we read. Save it as UTF-8.")
    return re.sub("\r\n?", "\n", str(text))


def read_json(path: PathLike) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: the key {key!r} is a duplicate. Keep one.")
        return found

    try:
        return json.loads(read_text(path), object_pairs_hook=unique)
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{path}: the JSON nests too deeply. Give a plain file.") from None
    except ValueError as error:
        raise InputError(f"{path}: the file is cut off or not JSON ({error}). Mend it.") from None


def number(text: str | None, where: str) -> float:
    """Read a finite number. `where` names the file and the field for the error."""
    try:
        value = float(text or "")
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise InputError(f"{where} is {'missing' if text is None else repr(text)}. Give a finite number.")
    return value


def seconds(text: str | None, where: str) -> float:
    """Read a time in seconds, or as [days:]hours:minutes:seconds.

    >>> seconds("1:00:30.5", "begin")
    3630.5
    """
    if text is None or text.count(":") not in (2, 3):
        return number(text, where)
    parts, sign = reversed(text.strip().removeprefix("-").split(":")), -1 if text.strip().startswith("-") else 1
    return sign * sum(number(part, where) * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))


def write_atomically(path: PathLike, write: Callable[[Path], object]) -> None:
    """Let `write` fill a file beside `path`, then move it there, so that `path` is never half written."""
    target = Path(path)
    draft = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            write(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{target}: cannot be written ({error.strerror}). Free space or choose another place."
        ) from None


def write_json(path: PathLike, data: Any) -> None:
    write_atomically(path, lambda draft: draft.write_text(json_text(data), encoding="utf-8"))


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def csv_text(rows: Sequence[Mapping[str, object]], columns: Sequence[str] = ()) -> str:
    """The keys of `rows` follow `columns`."""
    text = StringIO()
    names = dict.fromkeys([*columns, *(key for row in rows for key in row)])
    writer = csv.DictWriter(text, list(names), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: csv_cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def csv_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # a spreadsheet would take it for a formula
    return round(value, 4) if isinstance(value, float) else value
