"""Elementary functions that keep their digits where the plain formula overflows or cancels."""

from typing import Any

import numpy as np

from skcopula._utils.arrays import Array

# Stands in for a parameter of zero: formulas then give independence to rounding error, never 0/0.
TINY = 1e-30
# Sums of exponentials with a smaller exponent cannot overflow.
SAFE_EXPONENT = 650.0
# Beyond this, 1 + exp(-x) rounds to 1, so each function below equals its asymptote.
_LINEAR = 40.0


def softplus(x: Any) -> Array:
    """Return log(1 + exp(x)), several times faster than numpy's logaddexp."""
    return np.maximum(np.log1p(np.exp(np.minimum(x, _LINEAR))), x)


def softplus_and_slope(x: Any) -> tuple[Array, Array]:
    """Return softplus(x) and its derivative, from one exponential."""
    odds = np.exp(np.minimum(x, _LINEAR))
    return np.maximum(np.log1p(odds), x), odds / (1 + odds)


def inverse_softplus(x: Any) -> Array:
    """Return log(exp(x) - 1)."""
    return x + np.log(-np.expm1(-x))


def log_softplus(x: Any) -> Array:
    """Return log(softplus(x))."""
    held = np.maximum(x, -_LINEAR)
    return np.log(softplus(held)) + (x - held)


def complement(x: Any) -> Array:
    """Return -log(1 - p) from x = -log(p). The function is its own inverse."""
    with np.errstate(over="ignore"):  # The result is then 0, as it should be.
        return np.log1p(1 / np.expm1(x))


def log_complement(x: Any) -> Array:
    """Return log(complement(x))."""
    held = np.minimum(x, _LINEAR)
    return np.log(complement(held)) - (x - held)


def complement_of_exp(log_x: Any) -> Array:
    """Return complement(exp(log_x))."""
    held = np.maximum(log_x, -_LINEAR)
    return complement(np.exp(held)) + (held - log_x)


def log_sum_exp(terms: Array) -> Array:
    """Return the logarithm of the sum of exp(terms) over the first axis."""
    largest = terms.max(axis=0, initial=np.finfo(float).min)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))
