"""The `video` command."""

from pathlib import Path
from typing import Annotated

import typer

from intersection_manager.cli.terminal import Overwrite, flag, say


def video(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="The folder of a finished run.")],
    other: Annotated[Path | None, typer.Argument(metavar="[RUN_DIR]", help="Another, to show beside it.")] = None,
    out: Annotated[Path | None, flag("FILE", "An .mp4 or a .gif. Default: an MP4 in the first folder.")] = None,
    start: Annotated[float | None, flag("S", "The simulated time to begin at. Default: up to 40 s in.")] = None,
    seconds: Annotated[float, flag("S", "Simulated seconds to show.")] = 60.0,
    speed: Annotated[float, flag("TIMES", "How much faster than life.")] = 3.0,
    metres: Annotated[float, flag("M", "How wide the view is.")] = 130.0,
    centre: Annotated[tuple[float, float] | None, flag("X Y", "Its middle. Default: the busiest junction.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Film a finished run, or two side by side. It needs no display."""
    from intersection_manager.report import videos

    written = videos.video(
        run,
        other,
        out=out,
        start=start,
        seconds=seconds,
        speed=speed,
        metres=metres,
        centre=centre,
        overwrite=overwrite,
    )
    say(f"Wrote {written}.")
