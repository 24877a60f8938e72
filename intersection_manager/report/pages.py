"""The offline HTML pages."""

import base64
import gzip
import json
import re
import zlib
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from intersection_manager.errors import InputError
from intersection_manager.files import read_text
from intersection_manager.report.summaries import Summary, is_clean, key_figures, verdict

_TEMPLATES = Environment(loader=PackageLoader("intersection_manager.report"), autoescape=True)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def embedded(content: bytes, media: str) -> str:
    return f"data:{media};base64,{base64.b64encode(content).decode()}"


def run_page(title: str, summary: Summary, playback: dict[str, Any]) -> str:
    """`playback` is what `Playback.as_json` returns."""
    packed = base64.b64encode(gzip.compress(json.dumps(playback, separators=(",", ":")).encode(), 4, mtime=0)).decode()
    events = summary["incidents"]["collisions"] or [each for each in [summary["closest"]] if each]
    return render(
        "run.html",
        title=title,
        verdict=verdict(summary),
        good=is_clean(summary),
        figures=key_figures(summary),
        events=events,
        playback=packed,
        interval=playback["interval"],
        movements=playback["movements"],
        mixed=bool(playback["humans"]),
        summary=summary,
    )


def read_playback(page: Path) -> dict[str, Any]:
    """Return the replay that a run's page holds."""
    found = re.search(r'<script id="playback" type="text/plain">([^<]*)</script>', read_text(page))
    try:
        return dict(json.loads(gzip.decompress(base64.b64decode(found[1] if found else ""))))
    except (ValueError, TypeError, OSError, EOFError, zlib.error):
        raise InputError(f"{page}: it holds no whole replay. Give the folder of a finished `run`.") from None
