"""Timing that the benchmarks share: on one thread, after a warm-up."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """Return the fewest seconds that `function` takes, after one call that is not timed."""
    function()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which the BLAS and OpenMP libraries loaded so far use one thread."""
    return threadpool_limits(limits=1)
