"""Runs jobs on local cores or on a Dask cluster, and yields each row as it is done."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any

from intersection_manager.errors import InputError
from intersection_manager.experiments.jobs import execute, failed
from intersection_manager.experiments.packing import Scenario
from intersection_manager.experiments.specs import Case, Spec
from intersection_manager.experiments.statistics import Row

Rows = Generator[tuple[Case, Row], None, None]
_ONE_AT_A_TIME = threading.Lock()  # libsumo runs one simulation in a process, however many threads a worker has
# A worker of `multiprocessing` would run the user's script again, unless that guards itself.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def locally(spec: Spec, scenario: Scenario, cases: list[Case], workers: int) -> Rows:
    """Each run has a process of its own, since SUMO's results can depend on what its process has run before."""
    waiting = cases[::-1]
    answers: SimpleQueue[tuple[_Worker, Row | None]] = SimpleQueue()
    busy: dict[_Worker, Case] = {}
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:  # a worker that is killed cannot tidy up
        try:
            while waiting or busy:
                while waiting and len(busy) < workers:
                    worker = _Worker(scratch, answers)
                    busy[worker] = waiting.pop()
                    worker.ask(spec, scenario, busy[worker])
                worker, row = answers.get()
                code = worker.end()
                case = busy.pop(worker)
                yield case, row or failed(case, f"its process died with exit code {code}")
        finally:
            for worker in busy:
                worker.end()


class _Worker:
    """A process that puts the row of its job into `answers`, or None if it dies."""

    def __init__(self, scratch: str, answers: "SimpleQueue[tuple[_Worker, Row | None]]") -> None:
        self._answers = answers
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"TMPDIR": scratch},
            start_new_session=True,  # Ctrl-C is for the sweep to handle
        )

    def ask(self, *job: object) -> None:
        threading.Thread(target=self._exchange, args=(job,), daemon=True).start()

    def end(self) -> int:
        """Kill it with the programs that it has started, and return its exit code."""
        process = self._process
        if sys.platform != "win32" and process.returncode is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()

    def _exchange(self, job: object) -> None:
        jobs, rows = self._process.stdin, self._process.stdout
        assert jobs
        assert rows
        row = None
        try:
            with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
                pickle.dump(job, jobs)
                jobs.flush()
                row = pickle.load(rows)
        finally:
            self._answers.put((self, row))


def serve() -> None:
    """Be a worker: take a job from standard input, and end as soon as that closes."""
    rows = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever SUMO or a policy prints must stay out of the rows
    try:
        job = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):  # the sweep was interrupted while it started this process
        return

    def listen() -> None:
        sys.stdin.buffer.read()
        os._exit(1)

    threading.Thread(target=listen).start()
    try:
        pickle.dump(execute(*job), rows)
    finally:
        rows.close()


def on_cluster(spec: Spec, scenario: Scenario, cases: list[Case], address: str) -> Rows:
    """The scheduler gives the runs of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask. Run `pip install "intersection-manager[cluster]"`.') from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}). Start one with `dask scheduler`.") from None
    with client:
        job = _Job(spec, scenario)
        futures = {client.submit(job.run, tuple(case), pure=False): case for case in cases}
        for future in distributed.as_completed(futures):
            case = futures.pop(future)
            try:
                row = future.result()
            except Exception as error:
                row = failed(case, f"{type(error).__name__}: {error}")
            yield case, row


class _Job:
    """Keeps Dask from looking into the arguments."""

    def __init__(self, spec: Spec, scenario: Scenario) -> None:
        self._spec, self._scenario = spec, scenario

    def run(self, case: tuple[Any, ...]) -> Row:
        with _ONE_AT_A_TIME:
            return execute(self._spec, self._scenario, Case(*case))
