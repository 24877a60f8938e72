"""A film of a finished run, or of two side by side, made without a display."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike, read_json
from intersection_manager.outputs import Output
from intersection_manager.report.pages import read_playback
from intersection_manager.report.scenery import Scenery, View, busiest

_FORMATS = {".mp4": (25, 720), ".gif": (12.5, 400)}  # pictures a second, and pixels across each run
_WARM_UP, _MOST = 40.0, {".mp4": 50_000, ".gif": 1500}  # s left out at first, and pictures; a GIF's are all in memory


def video(
    run: PathLike, other: PathLike | None = None, *, out: PathLike | None = None, start: float | None = None,
    seconds: float = 60.0, speed: float = 3.0, metres: float = 130.0, centre: tuple[float, float] | None = None,
    overwrite: bool = False,
) -> Path:  # fmt: skip
    """Write an MP4 or a GIF of the run in a folder, with `other` beside it, and return the file.

    It shows `seconds` of simulated time from `start` on, `speed` times as fast, and `metres` around the `centre`.
    By default that is the busiest junction, and `out` is in the folder of `run`. Only with `overwrite` does it
    replace anything but the same film.
    """
    target = Path(out) if out else Path(run, "side-by-side.mp4" if other else "video.mp4")
    if (ending := target.suffix.lower()) not in _FORMATS:
        raise InputError(f"{target}: not a video format that we write. End the name in .mp4 or .gif.")
    for name, number in (("seconds", seconds), ("speed", speed), ("metres", metres)):
        if not (isfinite(number) and 0.01 <= number <= 1e6):
            raise InputError(f"--{name} is {number:g}. Give a number from 0.01 to a million.")
    if not all(map(isfinite, centre or ())):
        raise InputError(f"--centre is {centre}. Give x and y in metres.")
    runs, (rate, pixels) = [_read(Path(folder)) for folder in (run, other) if folder], _FORMATS[ending]
    reads = [Path(folder, name) for folder in (run, other) if folder for name in ("summary.json", "report.html")]
    begin, end = min(each["times"][0] for each, _ in runs), max(each["times"][-1] for each, _ in runs)
    start = begin + min(_WARM_UP, max(end - begin - seconds, 0) / 2) if start is None else start
    if not begin <= start <= end:
        raise InputError(f"--start is {start:g}, but the run lasts from {begin:g} to {end:g} s.")
    if (count := int(min(seconds, end - start) * rate / speed) + 1) > _MOST[ending]:
        raise InputError(f"That would be {count} pictures, over {_MOST[ending]}. Give fewer seconds or a higher speed.")
    output = Output(target, reads, (start, seconds, speed, metres, centre), overwrite=overwrite)
    places = [centre or busiest(runs[0][0] if each["lanes"] == runs[0][0]["lanes"] else each) for each, _ in runs]
    sides = [Scenery(each, View(*at, metres, pixels), text) for (each, text), at in zip(runs, places, strict=True)]
    times = (start + np.arange(count) * speed / rate).tolist()
    pictures = (Image.fromarray(np.hstack([np.asarray(side.picture(time)) for side in sides])) for time in times)
    output.write(partial(_write_gif if ending == ".gif" else _write_mp4, pictures, rate))
    return target


def _read(folder: Path) -> tuple[dict[str, Any], str]:
    """Return a run's replay and its caption."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder}: it holds no summary.json. Give the folder that `run` has written.")
    summary, playback = read_json(folder / "summary.json"), read_playback(folder / "report.html")
    try:
        name = "own control" if summary["policy"] == "sumo" else f"managed ({summary['policy']})"
        outcome = f"mean delay {summary['delay']['mean']:.1f} s" if summary["complete"] else "stopped early"
        caption = f"{name}: {outcome}"
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{folder / 'summary.json'}: not the summary of a run. Run it again.") from None
    if not playback.get("times"):
        raise InputError(f"{folder}: the run ended before its first step, so there is nothing to show.")
    return playback, caption


def _write_gif(pictures: Iterator[Image.Image], rate: float, path: Path) -> None:
    first, *rest = (each.quantize(96, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE) for each in pictures)
    first.save(path, "GIF", save_all=True, append_images=rest, duration=round(1000 / rate), loop=0)


def _write_mp4(pictures: Iterator[Image.Image], rate: float, path: Path) -> None:
    import av  # slow to load

    first = next(pictures)
    with path.open("wb") as file, av.open(file, "w", "mp4") as film:
        stream = film.add_stream("h264", round(rate), {"preset": "veryfast", "crf": "20"})
        stream.width, stream.height, stream.pix_fmt = first.width, first.height, "yuv420p"
        for picture in chain([first], pictures):
            film.mux(stream.encode(av.VideoFrame.from_ndarray(np.asarray(picture), "rgb24")))
        film.mux(stream.encode(None))
