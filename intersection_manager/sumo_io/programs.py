"""SUMO's programs and library, from the wheels that we depend on."""

import importlib
import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution, version
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from intersection_manager.errors import InputError, SimulationError

_PACKAGES = "libx11-6 libxext6 libxrender1 libgl1 libatomic1"


@cache
def home() -> Path:
    """Return the folder of the installed SUMO. A `SUMO_HOME` of another version plays no part."""
    return Path(str(distribution("eclipse-sumo").locate_file("sumo")))


def binary(name: str) -> str:
    """Return the path of one of SUMO's programs."""
    return str(home() / "bin" / (name + (".exe" if sys.platform == "win32" else "")))


def module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:  # SUMO's packages fail in many ways on one another's other versions
        cause = _missing_library(str(error)) or _other_sumo()
        raise InputError(cause or f"{name} does not load ({error}). Install it again.") from None


def library() -> ModuleType:
    """Return libsumo, which must be of the same release as SUMO's programs."""
    libsumo = module("libsumo")
    release = version("eclipse-sumo").rpartition(".")[0]
    if not running_version(libsumo.getVersion()).startswith(f"{release}."):
        raise InputError(_other_sumo() or f"libsumo is not of SUMO {release}. Install intersection-manager again.")
    return libsumo


def running_version(answer: tuple[int, str]) -> str:
    """Read what TraCI's `getVersion` returns.

    >>> running_version((22, "SUMO 1.28.0"))
    '1.28.0'
    """
    return answer[1].removeprefix("SUMO ")


def call(name: str, arguments: Sequence[str], subject: object) -> None:
    """Run one of SUMO's programs. Its errors are blamed on `subject`."""
    _run(name, [binary(name), *arguments], subject)


def call_tool(name: str, arguments: Sequence[str], subject: object) -> None:
    """Run one of SUMO's Python tools."""
    _run(name, [sys.executable, str(home() / "tools" / name), *arguments], subject)


def refusal(subject: object, log: str) -> str:
    """Put the errors that SUMO logged into one message."""
    text = log[max(log.find("Error:"), 0) :].replace("Error:", "").replace("Quitting (on error).", "")
    cause = " ".join(text.split())[:600].rstrip(".") or "it gives no reason"
    return f"{subject}: SUMO refuses it: {cause}. Mend that and run again."


def _run(name: str, command: Sequence[str], subject: object) -> None:
    environment = os.environ | {"SUMO_HOME": str(home()), "PROJ_DATA": str(home() / "data" / "proj")}
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment, check=False)
    except OSError as error:
        raise InputError(f"{command[0]} does not start ({error.strerror}). Install eclipse-sumo again.") from None
    if not done.returncode:
        return
    if missing := _missing_library(done.stderr):
        raise InputError(missing)
    if done.returncode > 0 and "Error:" in done.stderr:
        raise InputError(refusal(subject, done.stderr))
    how = signal.strsignal(-done.returncode) if done.returncode < 0 else f"exit code {done.returncode}"
    said = done.stderr.strip().rpartition("\n")[2][:300]
    last_words = f"Its last message was: {said}" if said else "It left no message."
    raise SimulationError(
        f"{subject}: SUMO's {name} died on it ({how}). It may have run out of memory, or crashed on this input, "
        f"so try a smaller part. {last_words}"
    )


def _other_sumo() -> str | None:
    """Name the folder from which Python takes one of SUMO's packages in place of the installed one."""
    for name in ("libsumo", "traci", "sumolib"):
        spec = find_spec(name)
        folder = Path(spec.origin).parents[1] if spec and spec.origin else home().parent
        if folder != home().parent:
            return (
                f"Python takes {name} from {folder}, which holds another SUMO than the installed "
                f"{version('eclipse-sumo')}. Take that folder off PYTHONPATH."
            )
    return None


def _missing_library(text: str) -> str | None:
    found = re.search(r"(lib[\w+.-]*\.so[\d.]*): (cannot open shared object|file too short|invalid ELF)", text)
    return found and (
        f"SUMO needs the system library {found[1]}, which is missing or damaged. "
        f"On Debian or Ubuntu run: apt-get install {_PACKAGES}"
    )
