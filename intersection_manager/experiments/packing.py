"""Gathers a scenario's files, so that they travel with each job and a worker needs no shared disk."""

import os
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from intersection_manager.errors import InputError
from intersection_manager.experiments.own_policies import OwnPolicy
from intersection_manager.experiments.specs import Spec
from intersection_manager.files import elements, read_bytes, seconds
from intersection_manager.simulation.faults import Fault, read_faults
from intersection_manager.sumo_io.formats.configuration import INPUTS, Configuration, read_configuration
from intersection_manager.sumo_io.formats.scenarios import write_configuration

_UNWANTED = (
    "output", "log", "gui-settings", "remote-port", "dump", "save-state", "human-readable", "precision", "tripinfo",
    "verbose",
)  # fmt: skip
# By tag, the attribute that names a further file to read, or one to write.
_READS = {"include": "href", "rerouter": "file", "variableSpeedSign": "file", "calibrator": "file"}
_DETECTORS = (
    "inductionLoop",
    "instantInductionLoop",
    "laneAreaDetector",
    "entryExitDetector",
    "routeProbe",
    "vTypeProbe",
)
_WRITES = dict.fromkeys((*_DETECTORS, "e1Detector", "e2Detector", "e3Detector", "edgeData", "laneData"), "file")
_WRITES |= {"timedEvent": "dest", "calibrator": "output"}


@dataclass(frozen=True)
class Scenario:
    """SUMO's options, with input files by the names that `files` gives their contents.

    `sources` are the files that these were read from, and `policies` holds the user's own.
    """

    options: dict[str, str]
    files: dict[str, bytes]
    faults: dict[str, list[Fault]]
    sources: list[Path] = field(default_factory=list)
    policies: dict[str, OwnPolicy] = field(default_factory=dict)

    def unpack(self, folder: Path) -> Path:
        for name, content in self.files.items():
            (folder / name).write_bytes(content)
        return write_configuration(folder / "scenario.sumocfg", self.options)


def pack(spec: Spec, folder: Path) -> Scenario:
    """Gather what a spec in `folder` refers to. The scenario's own outputs are turned off."""
    faults = {name: read_faults(folder / name) for name in spec.faults if name}
    sources = [folder / name for name in faults]
    if spec.config is None:
        with TemporaryDirectory() as scratch:
            spec.junction.write_network(Path(scratch, "net.xml"), options=["--tls.default-type", "actuated"])
            network = Path(scratch, "net.xml").read_bytes()
        return Scenario({"net-file": "net.xml"}, {"net.xml": network}, faults, sources)
    configuration, files = read_configuration(folder / spec.config, spec.sumo_options), dict[str, bytes]()
    options = {key: value for key, value in configuration.options.items() if not any(word in key for word in _UNWANTED)}
    _refuse_ignored(spec, configuration, options)
    for option in filter(options.get, INPUTS):
        paths = enumerate(configuration.files(option))
        options[option] = ",".join(_gather(path, f"{option}{index}", files, ()) for index, path in paths)
    return Scenario(options, files, faults, [*sources, *configuration.inputs])


def _refuse_ignored(spec: Spec, configuration: Configuration, kept: Mapping[str, str]) -> None:
    """A sweep overrules some of SUMO's options. That suits a configuration, but not one that is given just for it."""
    path = configuration.path
    if option := configuration.given("seed", "random"):
        raise InputError(f"{path}: SUMO's --{option} would be ignored, since each run has its seed. Give the seeds.")
    if spec.demand.rates and (option := configuration.given("end", "route-files", "scale")):
        raise InputError(
            f"{path}: SUMO's --{option} would be ignored, since demand.rates draws the traffic. Remove it."
        )
    if spec.drain is not None and not spec.demand.rates and seconds(kept.get("end", "-1"), "end") < 0:
        raise InputError(f"{path}: it has no end, so drain would be ignored. Remove that, or give SUMO an --end.")
    outputs = {key: value for key, value in configuration.options.items() if key not in kept}
    in_file = {}
    with suppress(InputError):  # it may be whole only with the options
        in_file = read_configuration(path).options if outputs and spec.sumo_options else outputs
    for option, value in outputs.items():
        if value not in ("true", "false", in_file.get(option)):
            raise InputError(
                f"{path}: SUMO's --{option} would be ignored, since a sweep writes no output of SUMO's. Use `run`."
            )


def _gather(path: Path, stem: str, files: dict[str, bytes], above: tuple[str, ...]) -> str:
    """Put a file into `files` with all that it includes, and return its name there. `above` include it in turn."""
    if (real := os.path.realpath(path)) in above:
        raise InputError(f"{path}: the file includes itself. Remove that.")
    name, content = f"{stem}.xml", read_bytes(path)
    if any(_named(_READS, *each) or _named(_WRITES, *each) for each in elements(path)):
        root = ET.fromstring(content)
        for index, element in enumerate(root.iter()):
            if other := _named(_READS, element.tag, element.attrib):
                element.set(_READS[element.tag], _gather(path.parent / other, f"{stem}.{index}", files, (*above, real)))
            if _named(_WRITES, element.tag, element.attrib):
                element.set(_WRITES[element.tag], "NUL")
        content = ET.tostring(root, encoding="utf-8")
    files[name] = content
    return name


def _named(table: Mapping[str, str], tag: str, attributes: Mapping[str, str]) -> str | None:
    return attributes.get(table[tag]) if tag in table else None
