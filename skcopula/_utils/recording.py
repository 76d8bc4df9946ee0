"""Collects the warnings of one thread, and leaves those of the others alone.

`warnings.catch_warnings` cannot do that. It swaps the filters of the whole process, and two threads
that overlap in it can leave each other's filters in force for good.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeAlias

# Each warning's message and category.
Caught: TypeAlias = list[tuple[str, type[Warning]]]

_OWN: ContextVar[Caught | None] = ContextVar("own_warnings", default=None)
_ALL: ContextVar[Caught | None] = ContextVar("all_warnings", default=None)
_LOCK = threading.Lock()


@contextmanager
def own_warnings() -> Iterator[Caught]:
    """Collect skcopula's warnings instead of showing them. This changes no global state."""
    caught: Caught = []
    with _holding(_OWN, caught):
        yield caught


@contextmanager
def all_warnings() -> Iterator[Caught]:
    """Collect the warnings of any code, such as a user's, instead of showing them."""
    caught: Caught = []
    with warnings_by_thread(), _holding(_OWN, None), _holding(_ALL, caught):
        yield caught


def collect(message: str, category: type[Warning]) -> bool:
    """Hand a warning to the enclosing `own_warnings`, and tell whether there is one."""
    if (caught := _OWN.get()) is not None:
        caught.append((message, category))
    return caught is not None


@contextmanager
def warnings_by_thread() -> Iterator[None]:
    """Add the filter and the display that `all_warnings` needs. Outside it, neither has an effect.

    Enter this before starting threads that use `all_warnings`. Other libraries save and restore
    the filters in those threads, and every copy that they restore must have this one.
    """
    filters: Any = warnings.filters
    entry = ("always", None, _Collected, None, 0)
    with _LOCK:
        filters.insert(0, entry)
        # This adds nothing more, but makes Python forget which warnings it has already shown.
        warnings.simplefilter("always", _Collected, append=True)
        shown = warnings.showwarning
        display = warnings.showwarning = shown if isinstance(shown, _Display) else _Display(shown)
        display.n_users += 1
    try:
        yield
    finally:
        with _LOCK:
            with suppress(ValueError):  # The block may have reset the filters.
                filters.remove(entry)
            display.n_users -= 1
            if not display.n_users and warnings.showwarning is display:
                warnings.showwarning = display.usual


class _WhileCollecting(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return category is cls or _ALL.get() is not None


class _Collected(Warning, metaclass=_WhileCollecting):
    """The category that matches every warning inside `all_warnings`, and none outside."""


class _Display:
    """Stands in for `warnings.showwarning`."""

    def __init__(self, usual: Callable[..., None]) -> None:
        self.usual, self.n_users = usual, 0

    def __call__(self, message: Any, category: type[Warning], *place: Any, **named: Any) -> None:
        if (caught := _ALL.get()) is None:
            self.usual(message, category, *place, **named)
        else:
            caught.append((str(message), category))


@contextmanager
def _holding(variable: ContextVar[Caught | None], value: Caught | None) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
