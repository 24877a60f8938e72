"""Runs jobs on local cores or on a Dask cluster, and yields each row as it is done."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, cast

from intersection_manager.errors import InputError
from intersection_manager.experiments.jobs import execute, failed
from intersection_manager.experiments.packing import Scenario
from intersection_manager.experiments.specs import Case, Spec

Rows = Iterator[tuple[Case, dict[str, Any]]]
_ONE_AT_A_TIME = threading.Lock()  # libsumo runs one simulation in a process, however many threads a worker has


def locally(spec: Spec, scenario: Scenario, cases: list[Case], workers: int) -> Rows:
    """A worker that dies fails its own run alone, and another takes its place."""
    context, waiting = multiprocessing.get_context("spawn"), cases[::-1]
    busy: dict[Connection, tuple[BaseProcess, Case]] = {}
    processes: list[BaseProcess] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pipe, other = context.Pipe()
                processes.append(context.Process(target=_serve, args=(other, spec, scenario), daemon=True))
                processes[-1].start()
                other.close()
                busy[pipe] = processes[-1], waiting.pop()
                pipe.send(busy[pipe][1])
            for pipe in cast(list[Connection], wait(list(busy))):
                process, case = busy.pop(pipe)
                try:
                    row = pipe.recv()
                except (EOFError, OSError):
                    process.join()
                    yield case, failed(case, f"its process died with exit code {process.exitcode}")
                    continue
                if waiting:
                    busy[pipe] = process, waiting.pop()
                    pipe.send(busy[pipe][1])
                yield case, row
    finally:
        for process in processes:
            process.kill()
            process.join()


def _serve(pipe: Connection, spec: Spec, scenario: Scenario) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    if parent:
        threading.Thread(target=lambda: (wait([parent.sentinel]), os._exit(1)), daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(execute(spec, scenario, pipe.recv()))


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

    def run(self, case: tuple[Any, ...]) -> dict[str, Any]:
        with _ONE_AT_A_TIME:
            return execute(self._spec, self._scenario, Case(*case))
