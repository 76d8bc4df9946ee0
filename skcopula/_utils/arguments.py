"""Checks of single arguments, with errors that say what is allowed."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Raise unless `value` is one of `choices`."""
    allowed = list(choices)
    if not (value is None or np.isscalar(value)) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` if it is an integer of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    return int(value)


def check_number(
    name: str, value: Any, lower: float = -np.inf, upper: float = np.inf, ends: str = "()"
) -> float:
    """Return `value` if it lies in the interval, whose `ends` are "()", "[)", "(]" or "[]"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= lower if ends[0] == "[" else number > lower
        below = number <= upper if ends[1] == "]" else number < upper
        if above and below:
            return number
    raise ValueError(
        f"{name} must be a number in {ends[0]}{lower:g}, {upper:g}{ends[1]}; got {value!r}."
    )


def check_bounds(name: str, value: Any, bounds: tuple[float, float]) -> float:
    """Return `value` if it is finite and within `bounds`."""
    low, high = bounds
    return check_number(name, value, low, high, "(["[int(low > -np.inf)] + ")]"[int(high < np.inf)])
