"""The command line: arguments in, tables and exit codes out.

Each command loads what it needs when it runs, so that `--help` answers at once.
"""

import atexit
import gc
import os
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial, wraps
from importlib.metadata import version
from typing import Annotated, Any

import typer

from intersection_manager.cli import experiment, importing, inspect, run, solve, verify, video
from intersection_manager.cli.terminal import BAD_INPUT, NO_RESULT
from intersection_manager.errors import InputError, SimulationError

_ALLOCATIONS = 200_000  # objects between two garbage collections
_AGAIN = 0.02  # s after which an interrupt that was dropped is repeated
_DEBUG = "INTERSECTION_MANAGER_DEBUG"

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)


def _interruptible(command: Callable[..., None]) -> Callable[..., None]:
    """Let Ctrl-C and SIGTERM alike unwind a command, so that it leaves no temporary file."""

    @wraps(command)
    def call(*arguments: Any, **keywords: Any) -> None:
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        hook = sys.unraisablehook
        sys.unraisablehook = partial(_interrupt_again, hook)
        try:
            command(*arguments, **keywords)
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(NO_RESULT) from None
        finally:
            sys.unraisablehook = hook
            signal.signal(signal.SIGTERM, handler)
            exec("")  # or Python exits with SIGINT, if the interrupt struck while a library ran generated code

    return call


def _interrupt_again(hook: Callable[[Any], object], dropped: Any) -> None:
    """Python drops an interrupt that strikes in a finaliser or a callback, as while compiled code is loaded."""
    if dropped.exc_type is KeyboardInterrupt:
        threading.Timer(_AGAIN, os.kill, (os.getpid(), signal.SIGTERM)).start()
    else:
        hook(dropped)


_COMMANDS: dict[str, Callable[..., None]] = {
    "import": importing.import_map,
    "run": run.run,
    "compare": experiment.compare,
    "video": video.video,
    "experiment": experiment.experiment,
    "inspect": inspect.inspect,
    "verify": verify.verify,
    "solve": solve.solve,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_interruptible(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"intersection-manager {version('intersection-manager')}, SUMO {version('eclipse-sumo')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Signal-free intersection management for SUMO.

    Exit codes: 0 done and safe, 1 a collision, 2 bad input or set-up, 3 no result.
    """


def _refuse_sumo_options(group: typer.core.TyperGroup, arguments: list[str], for_sumo: list[str]) -> None:
    """Tell someone who gave an option that is nothing like ours where SUMO's options go, if there is such a place."""
    if arguments[:1] not in (["run"], ["compare"], ["verify"]):
        if for_sumo:
            raise InputError(
                f"{' '.join(for_sumo)} would be ignored: only run, compare and verify take SUMO's options."
            )
    else:
        own = [name for each in group.commands[arguments[0]].params for name in each.opts]
        for name in (argument.split("=")[0] for argument in arguments if argument.startswith("--")):
            if not get_close_matches(name, [*own, "--help"], cutoff=0.8):
                raise InputError(f"{arguments[0]} has no option {name}. If it is SUMO's, put it last, after a lone --.")


def _gather_temporary_files() -> None:
    """Keep them in one folder that goes at exit, since an interrupt may strike while one of them is being removed."""
    tempfile.tempdir = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, tempfile.tempdir, ignore_errors=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. What follows `--` is kept for SUMO."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    split = given.index("--") if "--" in given else len(given)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an id that the terminal cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # the process is ours
        gc.set_threshold(_ALLOCATIONS)  # loading its libraries makes no garbage
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no matrix is large, and idle threads spin
        if not os.environ.get(_DEBUG):  # the finalisers of objects that an interrupt left half made would complain
            sys.unraisablehook = lambda _: None
    atexit.register(gc.freeze)  # Python's last collection would take a tenth of a short run
    group = typer.main.get_group(app)
    for each in (group, *group.commands.values()):
        for flag in (option for option in each.get_params(typer.Context(each)) if getattr(option, "is_flag", False)):
            flag.metavar = " "  # Typer would show a flag as taking a <bool>
    try:
        if arguments is None:
            _gather_temporary_files()
        _refuse_sumo_options(group, given[:split], given[split + 1 :])
        group(given[:split], prog_name="intersection-manager", obj=given[split + 1 :])
    except (InputError, SimulationError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_RESULT)
    except Exception as error:  # Python's own exit code would pass for a collision
        if os.environ.get(_DEBUG):
            traceback.print_exc()
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(f"Error: unexpected {cause}. Set {_DEBUG}=1 to see where.", file=sys.stderr)
        sys.exit(NO_RESULT)
