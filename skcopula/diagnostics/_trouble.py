"""Runs many fits, and counts their errors and warnings instead of showing each."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from skcopula._utils.parallel import run_tasks
from skcopula._utils.recording import all_warnings, warnings_by_thread
from skcopula.exceptions import DataWarning


def run_counting_trouble(
    function: Callable[[Any], float], tasks: Sequence[Any], n_jobs: int | None, progress: str | None
) -> tuple[list[float], list[str]]:
    """Return the results of the tasks that did not fail, and a sentence per kind of trouble."""
    with warnings_by_thread():
        outcomes = run_tasks(partial(_attempt, function), tasks, n_jobs, progress)
    counts = Counter(kind for _, troubles in outcomes for kind in troubles)
    examples = {kind: text for _, troubles in outcomes for kind, text in troubles.items()}
    report = [f"{count} {kind} ({examples[kind]})" for kind, count in counts.most_common()]
    return [result for result, _ in outcomes if result is not None], report


def _attempt(function: Callable[[Any], float], task: Any) -> tuple[float | None, dict[str, str]]:
    try:
        with all_warnings() as caught:
            result = function(task)
    except (ValueError, ArithmeticError) as error:
        return None, {f"failed with {type(error).__name__} and were left out": str(error)}
    troubles: dict[str, str] = {}
    for message, category in caught:
        if not issubclass(category, DataWarning):  # Ties and few rows are the data's own faults.
            troubles.setdefault(f"gave {category.__name__} and were kept", message)
    return result, troubles
