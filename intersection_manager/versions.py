"""The versions that decide a result."""

from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path


@cache
def versions() -> dict[str, str]:
    """`source` tells apart checkouts with one version number."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    found = {name: version(name) for name in ("intersection-manager", "eclipse-sumo", "highspy", "numpy")}
    return found | {"source": sha256(source).hexdigest()[:12]}
