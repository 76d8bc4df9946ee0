"""What every `fit` does around its own work: report trouble, and fail without a trace."""

import functools
import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

from skcopula._utils.recording import collect
from skcopula._utils.searches import check_search_routes, is_library

Method = TypeVar("Method", bound=Callable[..., Any])


def atomic(fit: Method) -> Method:
    """Make `fit` start from an unfitted estimator, and restore the old state if it raises."""

    @functools.wraps(fit)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("exog") is not None:
            check_search_routes("exog")
        before = dict(vars(self))
        for name in before:
            if name.endswith("_") and not name.startswith("_"):
                delattr(self, name)
        try:
            return fit(self, *args, **kwargs)
        except BaseException as error:
            vars(self).clear()
            vars(self).update(before)
            hint = transposed_hint(getattr(args[0], "shape", ())) if args else ""
            if type(error) is ValueError and hint not in str(error):
                error.args = (f"{error} {hint}",)
            raise

    return cast(Method, guarded)


def warn(message: str, category: type[Warning], notes: list[str] | None = None) -> None:
    """Warn at the user's own line, and add the message to `notes` for the summary."""
    if notes is not None:
        notes.append(message)
    if collect(message, category):
        return
    level, frame = 1, inspect.currentframe()
    while frame and is_library(frame.f_globals.get("__name__")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def first_few(items: Sequence[str], most: int = 6) -> str:
    """List the first few of `items` in a message, and count the others."""
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def transposed_hint(shape: tuple[int, ...]) -> str:
    """Return advice for a table that seems to lie on its side, and otherwise nothing."""
    if len(shape) != 2 or not 0 < shape[0] <= 50 or shape[1] < max(100, 10 * shape[0]):
        return ""
    return (
        f"X has {shape[0]} rows and {shape[1]} columns, and may be transposed. A row must be an "
        "observation, and a column a variable: try X.T."
    )
