"""The options of a running SUMO, however the user spelled them."""

import os

from intersection_manager.files import TRUE, seconds
from intersection_manager.sumo_io.connection import Connection
from intersection_manager.sumo_io.formats.option_values import expanded, file_list


class Options:
    def __init__(self, sumo: Connection) -> None:
        self._raw = sumo.simulation.getOption

    def text(self, option: str) -> str:
        return expanded(self._raw(option)).strip()

    def flag(self, option: str) -> bool:
        return self.text(option).lower() in TRUE

    def time(self, option: str) -> float:
        return seconds(self.text(option), f"SUMO's option {option}")

    def files(self, *options: str) -> list[str]:
        folders = [*map(os.path.dirname, file_list(self._raw("configuration-file"))), ""]
        return [name for option in options for name in file_list(self._raw(option), folders[::-1])]

    def demand_files(self) -> list[str]:
        return self.files("additional-files", "route-files")
