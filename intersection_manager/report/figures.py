"""Saves a Matplotlib figure in the format that its file name asks for."""

from pathlib import Path

from matplotlib.figure import Figure

from intersection_manager.errors import InputError
from intersection_manager.files import PathLike

FORMATS = (".png", ".svg", ".pdf")
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#999933")  # colour-blind safe


def check_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: not a picture format that we write. End the name in {', '.join(FORMATS)}.")


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: PathLike) -> None:
    figure.savefig(path, dpi=110)
