"""Runs many fits, and counts their errors and warnings instead of showing each."""

import sys
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from skcopula._utils.parallel import run_tasks
from skcopula.exceptions import DataWarning

_THREAD = threading.local()


def run_counting_trouble(
    function: Callable[[Any], float], tasks: Sequence[Any], n_jobs: int | None, progress: str | None
) -> tuple[list[float], list[str]]:
    """Return the results of the tasks that did not fail, and a sentence per kind of trouble."""
    with _diverted_warnings():
        outcomes = run_tasks(partial(_attempt, function), tasks, n_jobs, progress)
    counts = Counter(kind for _, troubles in outcomes for kind in troubles)
    examples = {kind: text for _, troubles in outcomes for kind, text in troubles.items()}
    report = [f"{count} {kind} ({examples[kind]})" for kind, count in counts.most_common()]
    return [result for result, _ in outcomes if result is not None], report


def _attempt(function: Callable[[Any], float], task: Any) -> tuple[float | None, dict[str, str]]:
    troubles: dict[str, str] = {}
    _THREAD.troubles = troubles
    try:
        with _diverted_warnings():  # For a worker in another process.
            return function(task), troubles
    except (ValueError, ArithmeticError) as error:
        return None, {f"failed with {type(error).__name__} and were left out": str(error)}
    finally:
        _THREAD.troubles = None


@contextmanager
def _diverted_warnings() -> Iterator[None]:
    """Send every warning to its own thread's record, since threads share the warning filters."""
    if warnings.showwarning is _record:
        yield
        return
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = _record
        yield


def _record(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: Any = None,
    line: str | None = None,
) -> None:
    troubles = getattr(_THREAD, "troubles", None)
    if troubles is None:  # From a thread that runs none of these tasks.
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))
    elif not issubclass(category, DataWarning):  # Ties and few rows are the data's own faults.
        troubles.setdefault(f"gave {category.__name__} and were kept", str(message))
