"""What the commands share: exit codes, tables and progress bars."""

import os
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

COLLISION, BAD_INPUT, NO_RESULT = 1, 2, 3

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that are in the way.")]


def flag(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Go on unseen when the reader has left. Rich would exit with the code of a collision."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def console() -> Console:
    """Return a console that prints users' text as it is."""
    return _Console(markup=False, highlight=False, emoji=False)


def say(text: str, style: str | None = None) -> None:
    console().print(text, style=style, soft_wrap=True)


def show_table(rows: Iterable[Sequence[object]], headers: Sequence[str] = (), *, tight: bool = False) -> None:
    """A `tight` table has a line for each word of a header, and no padding."""
    table = Table(box=box.SIMPLE_HEAD, show_header=bool(headers), padding=(0, int(not tight)))
    for header in headers or ("", ""):
        table.add_column(header.replace(" ", "\n") if tight else header, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    console().print(table)


def progress_bar() -> Progress:
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    screen = console()
    return Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal, redirect_stderr=False)
