"""The `inspect` command."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from intersection_manager.cli.terminal import Overwrite, flag, say, show_table
from intersection_manager.errors import InputError
from intersection_manager.files import json_text
from intersection_manager.outputs import Output, refuse_twice

if TYPE_CHECKING:
    from intersection_manager.roads.movements import Meeting, Survey

_TURNS = {"s": "straight", "l": "left", "r": "right", "t": "U-turn"}
_PLOTTED = 4


def inspect(
    source: Annotated[Path, typer.Argument(metavar="SUMOCFG|NET", help="A SUMO configuration or network.")],
    junction: Annotated[
        list[str] | None, flag("ID", "A junction to detail; repeat for more. Default: the managed ones.")
    ] = None,
    plot: Annotated[
        Path | None, flag("FILE", "Draw the paths and a pair's collision set (.png, .svg or .pdf).")
    ] = None,
    pair: Annotated[tuple[int, int] | None, flag("A B", "The two movements to draw, by number.")] = None,
    size: Annotated[tuple[float, float], flag("LENGTH WIDTH", "The vehicle, in metres.")] = (5.0, 2.0),
    paths: Annotated[Path | None, flag("FILE", "Write the movements as the `paths` of a `solve` instance.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """List a network's junctions, their movements and the conflicts between these."""
    from intersection_manager.dispatch.area import layout_for_cars
    from intersection_manager.geometry.footprints import Footprint
    from intersection_manager.roads.movements import survey
    from intersection_manager.roads.regions import named
    from intersection_manager.sumo_io.formats.configuration import network_file
    from intersection_manager.sumo_io.formats.networks import read_network

    if not all(0.1 <= side <= 200 for side in size):
        raise InputError(f"--size is {size[0]:g} by {size[1]:g}. Give a length and a width from 0.1 to 200 m.")
    if pair and not plot:
        raise InputError("--pair chooses what is drawn, so it would be ignored. Add --plot FILE.")
    network = read_network(network_file(source))
    refuse_twice(plot, paths)
    claim = partial(Output, reads=[source, network.path], overwrite=overwrite)
    paths_file = claim(paths, settings=("paths", junction)) if paths else None
    plot_file = claim(plot, settings=("plot", junction, pair, size)) if plot else None
    layout = layout_for_cars(network, junction or ())
    joined = {each.id: "joined" for each in layout.joined}
    roles = {each.id: "managed" for each in layout.managed} | joined | layout.left
    junctions = network.junctions.values()
    rows = [(each.id, each.kind, len(each.links), roles.get(each.id, "left to SUMO")) for each in junctions]
    show_table([row for row in rows if row[2]], ("junction", "type", "movements", "in a run"))
    surveys = [survey(each, Footprint(*size)) for each in named(network, junction or ()) or layout.managed]
    for each in surveys:
        _show(each, size)
    if paths_file:
        movements = (each for one in surveys for each in one.movements)
        points = {each.name.replace(" → ", " "): each.points.round(3).tolist() for each in movements}
        paths_file.write_text(json_text({"paths": points}))
        say(f"Wrote the paths to {paths}.")
    if plot_file:
        from intersection_manager.report.figures import check_format, save  # Matplotlib is slow to load
        from intersection_manager.report.junction_plot import junction_figure

        if not surveys:
            raise InputError(
                f"{source}: no junction has a conflict, so there is nothing to draw. Name one with --junction."
            )
        check_format(plot_file.path)
        figure = junction_figure([(each, _choose(each, pair)) for each in surveys[:_PLOTTED]])
        plot_file.write(partial(save, figure))
        say(f"Drew {min(len(surveys), _PLOTTED)} of {len(surveys)} junctions in {plot}.")


def _show(found: "Survey", size: tuple[float, float]) -> None:
    counts = f"{len(found.movements)} movements and {len(found.meetings)} conflicts"
    say(f"Junction {found.junction.id}: {counts}, for vehicles of {size[0]:g} by {size[1]:g} m", "bold")
    rows = []
    for index, movement in enumerate(found.movements):
        own = [each for each in found.meetings if index in (each.first, each.second)]
        kinds = "crossing", "merging", "diverging"
        others = [" ".join(str(each.first + each.second - index) for each in own if each.kind == k) for k in kinds]
        rows.append((index, movement.name, _TURNS.get(movement.link.direction.lower(), ""), *others))
    show_table(rows, ("", "movement", "turn", "crosses", "merges", "diverges"))


def _choose(found: "Survey", pair: tuple[int, int] | None) -> "Meeting | None":
    if pair is None:  # a merge shows both parts of the hexagon
        return max(found.meetings, key=lambda each: each.kind == "merging", default=None)
    for meeting in found.meetings:
        if {meeting.first, meeting.second} == set(pair):
            return meeting
    raise InputError(
        f"Movements {pair[0]} and {pair[1]} of junction {found.junction.id} do not conflict. Choose a listed pair."
    )
