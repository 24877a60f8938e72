"""SUMO's programs and library, from the wheels that we depend on."""

import importlib
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from intersection_manager.errors import InputError

_PACKAGES = "libx11-6 libxext6 libxrender1 libgl1 libatomic1"


def binary(name: str) -> str:
    """Return the path of one of SUMO's programs. A `SUMO_HOME` of another version plays no part."""
    home = Path(str(module("sumo").__file__)).parent
    return str(home / "bin" / (name + (".exe" if sys.platform == "win32" else "")))


def module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(_missing_library(str(error)) or f"{name} does not load ({error}). Install it again.") from None


def call(name: str, arguments: Sequence[str], subject: object) -> None:
    """Run one of SUMO's programs. Its errors are blamed on `subject`."""
    command = [binary(name), *arguments]
    environment = os.environ | {"SUMO_HOME": str(Path(command[0]).parents[1])}
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=environment, check=False)
    except OSError as error:
        raise InputError(f"{command[0]} does not start ({error.strerror}). Install eclipse-sumo again.") from None
    if done.returncode:
        raise InputError(_missing_library(done.stderr) or refusal(subject, done.stderr))


def refusal(subject: object, log: str) -> str:
    """Put the errors that SUMO logged into one message."""
    text = log[max(log.find("Error:"), 0) :].replace("Error:", "").replace("Quitting (on error).", "")
    return f"{subject}: SUMO refuses it: {' '.join(text.split())[:600].rstrip('.')}. Mend that and run again."


def _missing_library(text: str) -> str | None:
    found = re.search(r"(lib[\w+.-]*\.so[\d.]*): (cannot open shared object|file too short|invalid ELF)", text)
    return found and (
        f"SUMO needs the system library {found[1]}, which is missing or damaged. "
        f"On Debian or Ubuntu run: apt-get install {_PACKAGES}"
    )
