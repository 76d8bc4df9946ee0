"""Checks of single arguments, with errors that say what is allowed."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

# doc/limits.rst states each of these.
MOST_REPEATS = 1_000_000
MOST_VARIABLES = 1_000_000
MOST_LAGS = 10_000
MOST_CELLS = 400_000_000


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Raise unless `value` is one of `choices`."""
    allowed = list(choices)
    if not (value is None or np.isscalar(value)) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1, maximum: float = np.inf) -> int:
    """Return `value` if it is an integer from `minimum` to `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    if int(value) > maximum:
        raise ValueError(f"{name} is {int(value):,}, and the limit is {maximum:,}. Lower it.")
    return int(value)


def check_repeats(name: str, value: Any, minimum: int = 1) -> int:
    """Return a number of resamples or replications, if a run with so many could end."""
    return check_count(name, value, minimum, MOST_REPEATS)


def check_dim(value: Any, name: str = "dim") -> int:
    """Return a number of variables."""
    return check_count(name, value, 2, MOST_VARIABLES)


def check_cells(what: str, shape: Iterable[int], remedy: str) -> None:
    """Raise if an array of this `shape` is too large to allocate. `what` is a plural noun."""
    sizes = [int(size) for size in shape]  # NumPy's integers could overflow.
    if (cells := math.prod(sizes)) > MOST_CELLS:
        raise ValueError(
            f"{what} of shape {' x '.join(f'{size:,}' for size in sizes)} need {8e-9 * cells:,.1f} "
            f"GB per array, and the limit is {8e-9 * MOST_CELLS:.1f} GB. {remedy}"
        )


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
