"""The one numba decorator."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. The other fast-math flags would break isnan and infinity.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, as a serial kernel that releases the GIL.

    Parallel work belongs to joblib, since `prange` aborts under its threads. A kernel calls only
    kernels of its own file and takes no function as an argument, or its disk cache goes stale.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No directory is writable, so each process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))
