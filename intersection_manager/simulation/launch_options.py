"""What a run adds to the user's options for SUMO. None of it changes an output that the user asked for."""

import glob
import os
import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from intersection_manager.errors import InputError
from intersection_manager.sumo_io.formats.configuration import STEP, Configuration
from intersection_manager.sumo_io.formats.option_values import STREAMS, output_pattern

_COUNT_UNFINISHED = ("statistic-output", "personinfo-output")  # outputs that the tripinfo file's options change
_NEEDS_EULER = "semi implicit euler"
Result = TypeVar("Result")


def refuse_unmanageable(configuration: Configuration) -> None:
    path, clients = configuration.path, configuration.options.get("num-clients", "1")
    if configuration.flag("mesosim"):
        raise InputError(f"{path}: mesosim has no vehicle positions to manage or verify. Turn it off.")
    if clients != "1" or any(each.partition("=")[0] == "--remote-port" for each in configuration.arguments):
        raise InputError(
            f"{path}: run steps SUMO itself, so --remote-port and --num-clients can let no other client in. "
            "Leave them out, or call attach() in your script."
        )


def ballistic_if_possible(configuration: Configuration, attempt: Callable[[bool], Result]) -> Result:
    """Call `attempt` with whether the step is ballistic. It is, unless SUMO refuses that, as for its trains."""
    try:
        return attempt(True)
    except InputError as error:
        if _NEEDS_EULER not in str(error) or "step-method.ballistic" in configuration.options:
            raise
        return attempt(False)


def overrides(
    configuration: Configuration,
    scratch: Path,
    seed: int | None,
    *,
    gui: bool,
    stalls: bool,
    ballistic: bool,
    interlocked: bool = False,
    whole: bool = False,
) -> dict[str, str]:
    """With `stalls`, vehicles may stand for good, and SUMO must not clear them away.

    Nor must it where the interlocking has the `whole` network, with a proof that all arrive. People who are
    `interlocked` wait for nothing that SUMO knows of, so it lets others squeeze past as soon as it does on a crossing.
    """
    given = configuration.options
    defaults = {
        "step-length": STEP,
        "step-method.ballistic": str(ballistic).lower(),
        "seed": "1",
        "no-step-log": "true",
    }
    defaults |= {"start": "true", "quit-on-end": "true", "delay": "50"} if gui else {}
    defaults |= {"time-to-teleport": "-1"} if stalls or (interlocked and whole) else {}
    defaults |= {"pedestrian.striping.jamtime": "10"} if interlocked else {}
    found = {option: value for option, value in defaults.items() if option not in given}
    found["no-internal-links"] = "false"
    if seed is None and configuration.flag("random"):  # SUMO would not tell the seed that it draws
        seed = secrets.randbelow(2**31)
    if seed is not None:
        found |= {"seed": str(seed), "random": "false"}
    if _may_write_trips(configuration):
        found["tripinfo-output"] = str(scratch / "tripinfo.xml")
        if not any(map(given.get, _COUNT_UNFINISHED)):
            found["tripinfo-output.write-unfinished"] = found["tripinfo-output.write-undeparted"] = "true"
    return found


def _may_write_trips(configuration: Configuration) -> bool:
    """SUMO has one tripinfo file. It gives vehicles a device, which a saved state holds and statistics draw on."""
    given = configuration.options
    saves = any(option.startswith("save-state") for option in given)
    counts = given.get("statistic-output") and not configuration.flag("duration-log.statistics")
    return not (given.get("tripinfo-output") or saves or counts or re.search(r"[/\\]", given.get("output-prefix", "")))


def tripinfo_file(configuration: Configuration, ours: dict[str, str], since: float) -> Path | None:
    """Return the tripinfo file that SUMO has begun since a wall time, under whatever prefix and suffix."""
    options = configuration.options | ours
    if (name := options.get("tripinfo-output", "")) in ("", *STREAMS):
        return None
    pattern = output_pattern(name, options.get("output-prefix", ""), options.get("output-suffix", ""))
    found = map(Path, glob.glob(pattern))
    return max((each for each in found if each.stat().st_mtime >= since), key=os.path.getmtime, default=None)
