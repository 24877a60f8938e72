"""The `import` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from intersection_manager.cli.flags import results_folder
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
    country: Annotated[str | None, flag("CODE", "Such as DE: its limits in towns, and its side of the road.")] = None,
    speed_limit: Annotated[float | None, flag("KM_PER_HOUR", "Where the map gives none. Default: 50.")] = None,
    out: Annotated[Path | None, flag("DIR", "Default: a new folder under results/.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a runnable scenario of a map. Nothing is downloaded."""
    from intersection_manager.maps import importing

    with results_folder(out, source.name.partition(".")[0] or "map") as folder:
        found = importing.import_map(
            source,
            folder,
            rate=rate,
            counts=counts,
            seconds=seconds,
            seed=seed,
            lefthand=lefthand,
            overwrite=overwrite,
            country=country,
            speed_limit=speed_limit,
        )
    drawn = (
        "Poisson at {rate:g} veh/h"
        if found["rate"]
        else "fitted to {counted_turns} turns, within {largest_miss:g} veh/h"
    )
    rows = {
        "Roads": "{roads}, counting each direction, {kilometres:g} km long; {entries} lead into the map",
        "Speed limits": _limits(found),
        "Traffic keeps": "left" if found["lefthand"] else "right",
        "Junctions": "{junctions}; signals at {signals}",
        "A run manages": f"{len(found['managed'])} of them, and {len(found['joined'])} too close to leave out",
        "Vehicles": "{vehicles} in {seconds:g} s, " + drawn,
    }
    show_table([(label, text.format_map(found)) for label, text in rows.items()])
    if (found["largest_miss"] or 0) > _MISS + 3600 / found["seconds"]:
        say("Warning: not all counts could be met. turns.csv shows what was imported.", "bold yellow")
    if found["unused_counts"]:
        listed = folder / importing.TURNS
        say(
            f"Warning: the counts in {listed} were kept, and not used. To use them, pass it as --counts.", "bold yellow"
        )
    if found["missing_nodes"]:
        say(
            f"Warning: the map lacks {found['missing_nodes']} nodes of its roads, which may be cut short.",
            "bold yellow",
        )
    say(f"Wrote {folder / importing.CONFIG}. map.png beside it shows the network, and turns.csv lists its turns.")


def _limits(found: dict[str, Any]) -> str:
    if not found["roads_without_limit"]:
        return "as the map gives them"
    main, local = (round(found["default_limits"][kind]) for kind in ("main", "local"))
    taken = f"{main} km/h" if main == local else f"{main} km/h, and {local} on local streets"
    return f"{found['roads_without_limit']} roads have none in the map, and get a town's: {taken}. See --country"
