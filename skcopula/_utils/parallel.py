"""Loops over independent tasks, through joblib."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from skcopula._utils.fitting import warn
from skcopula._utils.recording import Caught, own_warnings

Task = TypeVar("Task")
Result = TypeVar("Result")

# Tasks per worker and round, where a backend returns nothing until all that it was given is done.
_ROUND = 8
# Simple operations in one call of a kernel: about a tenth of a second.
_WORK_PER_CALL = 10**8
# joblib kills a process whose caller has left, but a thread has to notice that by itself.
_CALLER: ContextVar[SimpleNamespace | None] = ContextVar("caller", default=None)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Return `function` of each task, in order, with a progress bar if `progress` labels one.

    Threads are the default because the kernels release the GIL; `joblib.parallel_config` selects
    another backend. A task that draws must carry its own seed, so that `n_jobs` changes nothing.
    """
    results: Iterable[Result]
    if len(tasks) == 1 or effective_n_jobs(n_jobs) == 1:
        results = map(function, tasks)
    else:
        results = in_workers(
            function, tasks, n_jobs, "generator" if progress else "list", "threads"
        )
    return list(with_progress(results, len(tasks), progress))


def in_workers(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int | None,
    return_as: str,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Yield `function` of each task, run under the caller's scikit-learn settings.

    The tasks' warnings are given again here, where the caller can filter or collect them.
    """
    # Asked to prefer threads, joblib would drop the n_jobs of `parallel_config`.
    n_jobs = effective_n_jobs(None) if n_jobs is None else n_jobs
    config, caller = get_config(), SimpleNamespace(has_left=False)
    calls = (partial(_run, function, task, config, caller) for task in tasks)
    try:
        if get_active_backend(prefer=prefer)[0].supports_return_generator:
            pool = Parallel(n_jobs, prefer=prefer, return_as=return_as)
            outcomes = pool(delayed(call)() for call in calls)
        else:
            outcomes = _in_rounds(list(calls), n_jobs)
        for result, caught in outcomes:
            for message, category in caught:
                warn(message, category)
            yield result
    finally:
        caller.has_left = True


def with_progress(steps: Iterable[Result], total: int, label: str | None) -> Iterable[Result]:
    """Return `steps`, behind a progress bar if there is a `label`."""
    if not label:
        return steps
    from tqdm.auto import tqdm

    return tqdm(steps, total=total, desc=label)


def short_runs(n_items: int, work_per_item: int) -> Iterator[tuple[int, int]]:
    """Yield the starts and stops that split a kernel's loop, since Ctrl-C acts between calls."""
    size, caller = max(1, _WORK_PER_CALL // max(work_per_item, 1)), _CALLER.get()
    for start in range(0, n_items, size):
        if caller is not None and caller.has_left:
            raise InterruptedError("Nobody is waiting for this task any more.")
        yield start, min(start + size, n_items)


def _run(
    function: Callable[[Task], Result], task: Task, config: dict[str, Any], caller: SimpleNamespace
) -> tuple[Result, Caught]:
    token = _CALLER.set(caller)
    try:
        # scikit-learn's own Parallel also passes its settings on, but resets the warning filters.
        with config_context(**config), own_warnings() as caught:
            return function(task), caught
    finally:
        _CALLER.reset(token)


def _in_rounds(calls: Sequence[Callable[[], Result]], n_jobs: int) -> Iterator[Result]:
    """Serve the "multiprocessing" backend, which can neither yield results nor send a closure."""
    size = _ROUND * effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as pool:
        for start in range(0, len(calls), size):
            wrapped = map(wrap_non_picklable_objects, calls[start : start + size])
            yield from pool((call, (), {}) for call in wrapped)
