"""The one place where files are read as people save them, and written without loss."""

import gzip
import json
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from math import isfinite
from pathlib import Path
from typing import Any, cast
from xml.parsers import expat

from intersection_manager.errors import InputError

PathLike = str | os.PathLike[str]
MAX_DEPTH = 100
Element = tuple[str, dict[str, str]]


@contextmanager
def opened(path: PathLike) -> Iterator[BufferedIOBase]:
    """Open a file for reading bytes, unpacking it if it is gzipped, whatever its name."""
    try:
        with open(path, "rb") as plain:
            yield cast(BufferedIOBase, gzip.GzipFile(fileobj=plain)) if plain.peek(2)[:2] == b"\x1f\x8b" else plain
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is cut off or damaged. Write the file again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a readable file.") from None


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
    parts = reversed(text.split(":"))
    return sum(number(part, where) * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))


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
        raise InputError(f"{target}: cannot be written ({error.strerror}). Free space or choose another place.") from None


def write_text(path: PathLike, text: str) -> None:
    write_atomically(path, lambda draft: draft.write_text(text, encoding="utf-8"))


def write_json(path: PathLike, data: Any) -> None:
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
