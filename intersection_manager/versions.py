"""The versions that decide a result, and digests of the source that kept results depend on."""

import re
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rf"^ *from {__package__}([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def versions() -> dict[str, str]:
    """`source` tells apart checkouts with one version number."""
    source = b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")))
    found = {name: version(name) for name in ("intersection-manager", "eclipse-sumo", "highspy", "numpy")}
    return found | {"source": sha256(source).hexdigest()[:12]}


@cache
def source_digest(file: str) -> bytes:
    """Return a digest of a source file, and of every file of this package that it imports, directly or not."""
    reached = {Path(file)}
    frontier = [Path(file)]
    while frontier:
        new = _imported(frontier.pop()) - reached
        reached |= new
        frontier += new
    return sha256(b"".join(_source(path) for path in sorted(reached))).digest()


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _imported(path: Path) -> set[Path]:
    found: set[Path] = set()
    for module, names in _IMPORT.findall(_source(path).decode()):
        home = _PACKAGE.joinpath(*module.split("."))
        modules = [home, *(home / name for name in re.findall(r"\w+", names))] if home.is_dir() else [home]
        for each in modules:
            found.update(filter(Path.is_file, (each.with_suffix(".py"), each / "__init__.py")))
    return found
