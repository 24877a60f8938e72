"""Reads an option's value as SUMO does. SUMO reports and saves only the text that the user wrote."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from urllib.parse import unquote

from intersection_manager.files import PathLike

STREAMS = ("stdout", "stderr", "-", "NUL", "nul", "/dev/null")
_OWN_START = re.compile(r"(?<=[/\\])(?=\s|~[/\\]|\$\{)")  # SUMO puts the configuration's folder before these too


def expanded(text: str) -> str:
    """Replace each `${VARIABLE}`. One that is not set is empty, and SUMO's own stay as they are."""
    return re.sub(r"\$\{(?!(?:PID|UTC|LOCALTIME)\})(.+?)\}", lambda found: os.environ.get(found[1], ""), text)


def file_list(text: str, folders: Sequence[PathLike] = ("",)) -> list[str]:
    """Return the files of a list. Of the ways to read a name, the first that exists counts, or else the likeliest.

    >>> file_list("/maps/a.xml ,/maps/ b.xml,/maps/ /demand/c.xml")
    ['/maps/a.xml', '/maps/b.xml', '/demand/c.xml']
    """
    text = re.sub(r"\$\{.+?\}", lambda found: value if "," in (value := expanded(found[0])) else found[0], text)
    names = (list(_readings(name.strip(), folders)) for name in text.split(",") if name.strip())
    return [next(filter(os.path.exists, readings), readings[0]) for readings in names if readings]


def output_pattern(name: str, prefix: str, suffix: str) -> str:
    """Return a glob pattern for the file that SUMO writes for `name`, given its `output-prefix` and `output-suffix`.

    >>> output_pattern("out/trips.xml.gz", "TIME_", "_z")
    'out/*_trips_z.xml.gz'
    """
    folder, base = os.path.split(name)
    stem, dot, ending = base.partition(".")
    pattern = glob.escape(os.path.join(folder, f"{prefix}{stem}{suffix}{dot}{ending}"))
    return re.sub(r"\$\{\w+\}|TIME", "*", pattern)


def _readings(name: str, folders: Sequence[PathLike]) -> Iterator[str]:
    if name in STREAMS:
        yield name
        return
    for start in (*(found.start() for found in _OWN_START.finditer(name)), 0):
        own = os.path.expanduser(expanded(name[start:].strip()))
        for folder in (name[:start], *folders)[not start :] if own else ():
            yield from (os.path.normpath(os.path.join(folder, each)) for each in (own, unquote(own)))
