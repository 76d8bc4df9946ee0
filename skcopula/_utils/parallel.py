"""Loops over independent tasks, through joblib."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

Task = TypeVar("Task")
Result = TypeVar("Result")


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
        # Not every backend can yield results one by one, and only a progress bar needs that.
        pool = Parallel(n_jobs, prefer="threads", return_as="generator" if progress else "list")
        results = pool(delayed(function)(task) for task in tasks)
    return list(with_progress(results, len(tasks), progress))


def with_progress(steps: Iterable[Result], total: int, label: str | None) -> Iterable[Result]:
    """Return `steps`, behind a progress bar if there is a `label`."""
    if not label:
        return steps
    from tqdm.auto import tqdm

    return tqdm(steps, total=total, desc=label)
