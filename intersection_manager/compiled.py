"""The decorator for hot loops, and the array types that they exchange."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, **options: bool) -> _Function:
    """Compile `function` to machine code at its first call, and keep the result on disk."""
    compile_with = partial(numba.njit, function, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return cast(_Function, compile_with(cache=True))
    except RuntimeError:  # no writable folder for the cache
        return cast(_Function, compile_with())


def inner(function: _Function) -> _Function:
    """Compile a function that makes no array. It then counts no references, which would be most of its work."""
    return compiled(function, _nrt=False)


def threaded(function: _Function) -> _Function:
    """Compile a function that takes long enough for other threads to run meanwhile."""
    return compiled(function, nogil=True)
