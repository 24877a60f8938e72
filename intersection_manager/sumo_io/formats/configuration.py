"""A user's SUMO configuration, as SUMO itself reads it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

from intersection_manager.errors import InputError
from intersection_manager.files import TRUE, PathLike, elements, gzipped, number, seconds
from intersection_manager.sumo_io import programs
from intersection_manager.sumo_io.formats.option_values import STREAMS, expanded, file_list
from intersection_manager.sumo_io.formats.scenarios import write_configuration

STEP = "0.1"  # s, where the user sets none
INPUTS = ("net-file", "route-files", "additional-files", "weight-files", "load-state")
_FILES = (*INPUTS, "tripinfo-output")
_SYNONYMS = {"tripinfo-output": ["--tripinfo"], "net-file": ["-n", "--net"], "seed": ["--srand"]}
_SYNONYMS |= {"end": ["-e"], "route-files": ["-r", "--routes"], "additional-files": ["-a", "--additional"]}


@dataclass(frozen=True)
class Configuration:
    """`options` holds those that the user set, in the file or in `arguments`, by their full names.

    `unpacked` holds a plain copy of a gzipped file, which SUMO cannot read.
    """

    path: Path
    arguments: tuple[str, ...]
    options: dict[str, str]
    unpacked: "TemporaryDirectory[str] | None" = None

    def files(self, option: str) -> list[Path]:
        return [Path(name) for name in self.options.get(option, "").split(",") if name]

    @property
    def network(self) -> Path:
        return self.files("net-file")[0]

    @property
    def inputs(self) -> list[Path]:
        return [self.path, *(path for option in INPUTS for path in self.files(option))]

    @property
    def gradual(self) -> bool:
        """Whether vehicles change lane bit by bit, and not in an instant."""
        defaults = {"lateral-resolution": "0", "lanechange.duration": "0", "step-length": STEP}
        return is_gradual(*(self.options.get(option, default) for option, default in defaults.items()))

    def flag(self, option: str) -> bool:
        return self.options.get(option, "").lower() in TRUE

    def given(self, *options: str) -> str | None:
        """Return the first of `options` that the user gave among the `arguments`."""
        named = {argument.partition("=")[0] for argument in self.arguments}
        return next((each for each in options if named & {f"--{each}", *_SYNONYMS.get(each, ())}), None)

    def command(self, overrides: Mapping[str, str]) -> list[str]:
        """Return SUMO's arguments, with `overrides` in place of what the user gave for those options."""
        dropped = {name for option in overrides for name in (f"--{option}", *_SYNONYMS.get(option, ()))}
        kept, dropping = [], False
        for argument in self.arguments:
            if argument.startswith("-") and not argument[1:2].isdigit():
                dropping = argument.split("=")[0] in dropped
            if not dropping:
                kept.append(argument)
        ours = (part for option, value in overrides.items() for part in (f"--{option}", value))
        return ["-c", _source(self.path, self.unpacked), *kept, *ours]


def is_gradual(lateral_resolution: str, duration: str, step: str) -> bool:
    """Say whether these values of SUMO's options make a lane change last more than one step.

    >>> is_gradual("-1", "0:0:3", "0.1"), is_gradual("-1", "0.5", "1")
    (True, False)
    """
    lasts = seconds(duration, "lanechange.duration") > seconds(step, "step-length")
    return lasts or number(lateral_resolution, "lateral-resolution") > 0


def read_configuration(path: PathLike, arguments: Sequence[str] = ()) -> Configuration:
    """Let SUMO merge the file with `arguments`, so that every synonym and form that it knows is understood."""
    if isinstance(arguments, str):
        raise InputError(f"The SUMO options are one text, {arguments!r}. Give a list, with an entry for each word.")
    arguments = [str(each) for each in arguments]
    root, _ = next(elements(path))
    if root in ("net", "routes", "additional", "fcd-export"):
        raise InputError(f"{path}: its root is <{root}>, so it is not a configuration. Give a .sumocfg file.")
    for _ in elements(path):
        pass
    absolute = Path(os.path.abspath(path))
    unpacked = _unpack(absolute) if gzipped(path) else None
    with TemporaryDirectory() as folder:
        saved = Path(folder).resolve() / "merged.sumocfg"
        programs.call("sumo", ["-c", _source(absolute, unpacked), *arguments, "--save-configuration", str(saved)], path)
        if not saved.exists():
            raise InputError(f"The SUMO options {' '.join(arguments)} start no simulation. Leave them out.")
        options = {tag: attributes["value"] for tag, attributes in elements(saved) if "value" in attributes}
    folders = absolute.parent, os.getcwd()
    lists = {option: ",".join(_files(saved, options[option], folders)) for option in _FILES if option in options}
    options = {option: expanded(value) for option, value in options.items()} | lists
    if not options.get("net-file"):
        raise InputError(f'{path}: it names no network. Add <net-file value="..."/>.')
    configuration = Configuration(absolute, tuple(arguments), options, unpacked)
    for named in configuration.inputs:
        if not named.is_file():
            raise InputError(f"{path}: it names {named}, which does not exist. Check the path.")
    return configuration


def _files(saved: Path, text: str, folders: Sequence[PathLike]) -> list[str]:
    """SUMO saves each name with escapes, and as seen from the file `saved` unless it begins with a variable."""
    names = map(unquote, text.split(","))
    whole = (k if k in STREAMS or k.startswith("${") else os.path.normpath(saved.parent / k) for k in names if k)
    return file_list(",".join(whole), folders)


def _source(path: Path, unpacked: "TemporaryDirectory[str] | None") -> str:
    return os.path.join(unpacked.name, "plain.sumocfg") if unpacked else str(path)


def _unpack(path: Path) -> "TemporaryDirectory[str]":
    """Copy a configuration to a new folder, with the files that it names still taken from beside `path`."""
    folder, options = TemporaryDirectory(), {}
    template = os.path.join(folder.name, "template.xml")
    programs.call("sumo", ["--save-template", template], path)
    known = ((tag, attributes) for tag, attributes in elements(template) if attributes.get("type") == "FILE")
    files = {name for tag, attributes in known for name in (tag, *attributes.get("synonymes", "").split())}
    for tag, attributes in elements(path):
        if value := attributes.get("value", attributes.get("v")):
            names = (os.path.expanduser(expanded(name.strip())) for name in value.split(","))
            options[tag] = (
                ",".join(n if n in STREAMS else str(path.parent / n) for n in names) if tag in files else value
            )
    write_configuration(Path(_source(path, folder)), options)
    return folder


def network_file(path: PathLike) -> Path:
    """Return `path` if it is a network, and otherwise the network of the configuration that it is."""
    return Path(path) if next(elements(path))[0] == "net" else read_configuration(path).network
