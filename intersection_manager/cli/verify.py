"""The `verify` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from intersection_manager.cli.terminal import COLLISION, Overwrite, flag, say, show_table
from intersection_manager.files import json_text
from intersection_manager.outputs import Output

_SHOWN = 20


def verify(
    context: typer.Context,
    fcd: Annotated[Path, typer.Argument(help="A file written by SUMO's --fcd-output.")],
    config: Annotated[Path, flag("SUMOCFG", "The run's configuration, for the network and the sizes.")],
    junction: Annotated[
        list[str] | None, flag("ID", "Count only collisions in this junction; repeat for more.")
    ] = None,
    out: Annotated[Path | None, flag("FILE", "Write the findings as JSON.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Check any SUMO run for collisions, at its steps and between them. Give that run's SUMO options after `--`."""
    from intersection_manager.api import running
    from intersection_manager.sumo_io.formats.configuration import read_configuration

    reads = [fcd, *read_configuration(config, context.obj).inputs] if out else []
    output = Output(out, reads, (junction, context.obj), overwrite=overwrite) if out else None
    found = running.verify(fcd, config, junctions=junction or (), sumo_options=context.obj)
    if output:
        output.write_text(json_text(found))
    count, closest = len(found["collisions"]), found["closest"]
    span = f"from {found['begin']:.10g} s to {found['end']:.10g} s"
    say(f"Checked {found['frames']} timesteps {span}, at most {found['period']:g} s apart.")
    for warning in found["warnings"]:
        say(f"Warning: {warning}", "bold yellow")
    show_collisions(found["collisions"], count)
    if found["collisions_elsewhere"]:
        say(f"{len(found['collisions_elsewhere'])} more pairs overlapped outside the junctions named.")
    if found["bridge_passes"]:
        say(f"{len(found['bridge_passes'])} pairs passed at bridges: roads that cross with no junction and no height.")
    _show_motion(found["motion"])
    if count:
        say(f"Collisions: {count}", "bold red")
        raise typer.Exit(COLLISION)
    near = closest and f"{closest['gap']:.3f} m, {' and '.join(closest['pair'])} at {closest['time']:.2f} s"
    unphysical = found["motion"]["jumps"] or found["motion"]["misplaced"]
    if found["warnings"] or found["collisions_elsewhere"] or unphysical:
        where = " in the junctions named" * bool(found["junctions"])
        say(f"No collision{where} {span}, but see above. Smallest gap: {near or 'over 5 m'}.", "bold yellow")
    else:
        say(f"Safe: no collision. Smallest gap: {near or 'over 5 m'}.", "bold green")


def _show_motion(motion: dict[str, Any]) -> None:
    if not motion["steps"]:
        say("Motion was not checked: that needs `pos`, `speed` and `lane` in --fcd-output.attributes.")
        return
    jumps, misplaced = motion["jumps"], motion["misplaced"]
    say(f"Motion: {len(jumps)} jumped; {len(misplaced)} of {motion['departures']} vehicles departed off their place.")
    rows = [(each["body"], f"{each['time']:.2f}", f"jumped by {each['excess']:.2f} m") for each in jumps]
    rows += [(k["vehicle"], f"{k['time']:.2f}", f"departed at {k['position']:g} m on {k['lane']}") for k in misplaced]
    if rows:
        show_table(rows[:_SHOWN], ("who", "time (s)", "what"))


def show_collisions(collisions: list[dict[str, Any]], total: int) -> None:
    if collisions:
        rows = [
            (*each["pair"], f"{each['time']:.2f}", f"{each['x']:.1f}, {each['y']:.1f}", f"{each['depth']:.3f}")
            for each in collisions[:_SHOWN]
        ]
        show_table(rows, ("one", "other", "time (s)", "place (m)", "depth (m)"))
    if total > _SHOWN:
        say(f"These are the first {_SHOWN} of {total}.")
