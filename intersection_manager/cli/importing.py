"""The `import` command."""

from pathlib import Path
from typing import Annotated

import typer

from intersection_manager.cli.flags import fresh_folder
from intersection_manager.cli.terminal import Overwrite, flag, say, show_table

_MISS = 5.0  # veh/h off a count that are worth a warning, beyond one vehicle


def import_map(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="An OpenStreetMap extract, or a SUMO network.")],
    rate: Annotated[
        float | None, flag("VEH_PER_HOUR", "Over the whole map. Default: 150 for each lane into it.")
    ] = None,
    counts: Annotated[Path | None, flag("CSV", "Fit demand to turning counts: from, to, count.")] = None,
    seconds: Annotated[float | None, flag("S", "How long demand lasts. Default: 900, or 3600 with counts.")] = None,
    seed: Annotated[int, flag("N", "From which the trips are drawn.")] = 1,
    lefthand: Annotated[
        bool, typer.Option("--lefthand", help="Traffic keeps left. Default: as the map's roads show.")
    ] = False,
    out: Annotated[Path | None, flag("DIR", "Default: a new folder under results/.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a runnable scenario of a map. Nothing is downloaded."""
    from intersection_manager.maps import importing

    folder = out or fresh_folder(source.name.partition(".")[0] or "map")
    found = importing.import_map(
        source, folder, rate=rate, counts=counts, seconds=seconds, seed=seed, lefthand=lefthand, overwrite=overwrite
    )
    drawn = (
        "Poisson at {rate:g} veh/h"
        if found["rate"]
        else "fitted to {counted_turns} turns, within {largest_miss:g} veh/h"
    )
    rows = {
        "Roads": "{roads}, counting each direction, {kilometres:g} km long; {entries} lead into the map",
        "Traffic keeps": "left" if found["lefthand"] else "right",
        "Junctions": "{junctions}; signals at {signals}",
        "A run manages": f"{len(found['managed'])} of them, and {len(found['joined'])} too close to leave out",
        "Vehicles": "{vehicles} in {seconds:g} s, " + drawn,
    }
    show_table([(label, text.format_map(found)) for label, text in rows.items()])
    if (found["largest_miss"] or 0) > _MISS + 3600 / found["seconds"]:
        say("Warning: not all counts could be met. turns.csv shows what was imported.", "bold yellow")
    say(f"Wrote {folder / importing.CONFIG}. map.png beside it shows the network, and turns.csv lists its turns.")
