"""Starts and ends a SUMO that we own."""

import os
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from intersection_manager.errors import InputError, SimulationError
from intersection_manager.files import elements
from intersection_manager.geometry.footprints import Footprint
from intersection_manager.roads.network import Network
from intersection_manager.seam import Mix
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.bodies import PARAMETERS, body_of
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.configuration import Configuration
from intersection_manager.sumo_io.simulator import SumoSimulator

_SIZE = ("id", "vClass", "guiShape", "length", "width")  # the attributes of a type that decide its body


@contextmanager
def launched(
    arguments: Sequence[str], network: Network, log: Path, subject: object, *, gui: bool, midway: bool = False,
    mix: Mix | None = None,
) -> Iterator[SumoSimulator]:  # fmt: skip
    """Yield a running SUMO, whose warnings and errors go to `log`, and close it afterwards."""
    with _started(arguments, log, subject, gui=gui) as sumo:
        yield SumoSimulator(sumo, network, midway=midway, mix=mix)


def type_sizes(configuration: Configuration) -> dict[str, Footprint]:
    """Ask SUMO for the size of each type, since the defaults depend on the vehicle class."""
    types = ET.Element("additional")
    for path in (*configuration.files("additional-files"), *configuration.files("route-files")):
        kind = None
        for tag, attributes in elements(path):
            if tag == "vType" and "refId" not in attributes:
                kind = ET.SubElement(types, tag, {key: value for key, value in attributes.items() if key in _SIZE})
            elif tag == "param" and kind is not None and attributes.get("key") in PARAMETERS:
                ET.SubElement(kind, tag, attributes)
    with TemporaryDirectory() as name:
        folder = Path(name)
        ET.ElementTree(types).write(folder / "types.xml", encoding="utf-8")
        (folder / "empty.xml").write_text('<net version="1.20"/>')
        arguments = ["-n", str(folder / "empty.xml"), "-a", str(folder / "types.xml"), "--no-step-log"]
        with _started(arguments, folder / "log", configuration.path, gui=False) as sumo:
            kinds = sumo.vehicletype
            return {kind: body_of(kinds, kind) for kind in kinds.getIDList()}


@contextmanager
def _started(arguments: Sequence[str], log: Path, subject: object, *, gui: bool) -> Iterator[Connection]:
    """libsumo runs one simulation in a process, so traci serves when that one is in use, and for the GUI."""
    libsumo = None if gui else programs.library()
    log.touch()
    if libsumo and not libsumo.isLoaded():
        try:
            with _errors_to(log):
                try:
                    libsumo.start(["sumo", *arguments, "--remote-port", "0"])
                    if not libsumo.isLoaded():
                        raise InputError(
                            f"{subject}: these SUMO options start no simulation. Leave out what only saves or prints."
                        )
                    yield libsumo
                finally:
                    with suppress(libsumo.TraCIException, libsumo.FatalTraCIError):
                        libsumo.close()
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            text = log.read_text(errors="replace")
            raise InputError(programs.refusal(subject, text if "Error:" in text else str(error))) from None
    else:
        with _connected("sumo-gui" if gui else "sumo", arguments, log, subject) as connection:
            yield connection


@contextmanager
def _errors_to(log: Path) -> Iterator[None]:
    """Send what SUMO writes to the process's standard error to `log`."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with log.open("ab") as file:
            os.dup2(file.fileno(), 2)
        yield
    finally:
        sys.stderr.flush()
        os.dup2(saved, 2)
        os.close(saved)


@contextmanager
def _connected(program: str, arguments: Sequence[str], log: Path, subject: object) -> Iterator[Connection]:
    traci = programs.module("traci")
    if program == "sumo-gui" and sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("The GUI needs a display, and DISPLAY is not set. Run without --gui.")
    port = programs.module("sumolib.miscutils").getFreeSocketPort()
    with log.open("ab") as file:
        command = [programs.binary(program), *arguments, "--remote-port", str(port)]
        process = subprocess.Popen(command, stderr=file, start_new_session=True)
    connection = None
    try:
        while connection is None and process.poll() is None:
            with suppress(OSError):
                connection = traci.connection.Connection("localhost", port, None, None, False)
            time.sleep(0.02)
        if connection is None:
            raise InputError(programs.refusal(subject, log.read_text(errors="replace")))
        yield connection
    except (ConnectionError, programs.module("traci.exceptions").FatalTraCIError):
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        text = log.read_text(errors="replace")
        if "Error:" in text:
            raise InputError(programs.refusal(subject, text)) from None
        raise SimulationError("SUMO was closed or died before the end of the run.") from None
    finally:
        if connection is not None:
            with suppress(Exception):
                connection.close(False)
        with suppress(subprocess.TimeoutExpired):
            process.wait(10 if connection else 0)
        process.kill()
        process.wait()
