"""The decorator for hot loops, and the array types that they exchange."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from intersection_manager.versions import source_digest

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _FollowingCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache looks at a function's file alone, although what that calls is compiled into it."""

    def __init__(self, function: Callable[..., Any], suffix: str) -> None:
        super().__init__(function)
        stamp = source_digest(function.__code__.co_filename)
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base + suffix, stamp)

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(OSError):  # a full disk; the function is then compiled again next time
            super().save_overload(signature, result)


class _Inner(CPUDispatcher):  # type: ignore[misc]
    """An entry for Python takes as long to compile as the rest. So only a twin has one, compiled if Python calls."""

    twin: Callable[..., Any]

    def __call__(self, *arguments: Any) -> Any:
        return self.twin(*arguments)


def compiled(function: _Function, **options: bool) -> _Function:
    """Compile `function` to machine code at its first call, and keep that on disk until any source of it changes."""
    return cast(_Function, _kept(CPUDispatcher(function, targetoptions=_OPTIONS | options), ""))


def inner(function: _Function) -> _Function:
    """Compile a function that makes no array. It then counts no references, which would be most of its work."""
    dispatcher = _Inner(function, targetoptions=_OPTIONS | {"_nrt": False, "no_cpython_wrapper": True})
    dispatcher.twin = compiled(function, _nrt=False)
    return cast(_Function, _kept(dispatcher, ".inner"))


def _kept(dispatcher: CPUDispatcher, suffix: str) -> CPUDispatcher:
    with suppress(RuntimeError):  # no writable folder for the cache
        dispatcher._cache = _FollowingCache(dispatcher.py_func, suffix)
    return dispatcher


def threaded(function: _Function) -> _Function:
    """Compile a function that takes long enough for other threads to run meanwhile."""
    return compiled(function, nogil=True)


def cores() -> int:
    """Return how many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads(job: str) -> ThreadPoolExecutor:
    """Return the threads that this process keeps for one job. They start as they are needed, up to one a core."""
    return _threads(job, os.getpid())  # a forked process has none of its parent's


@cache
def _threads(job: str, _process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), job)


class _Compiling(threading.local):
    """For how long each thread has compiled, or loaded what was compiled."""

    depth, since, seconds = 0, 0.0, 0.0


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _COMPILING.since = _COMPILING.since if _COMPILING.depth else perf_counter()
        _COMPILING.depth += 1

    def on_end(self, _: object) -> None:
        _COMPILING.depth -= 1
        _COMPILING.seconds += 0.0 if _COMPILING.depth else perf_counter() - _COMPILING.since


_COMPILING = _Compiling()
event.register("numba:compiler_lock", _Listener())


def running_time() -> float:
    """Return the seconds of a clock that stands still while this thread compiles."""
    return perf_counter() - _COMPILING.seconds
