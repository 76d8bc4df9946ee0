"""The dependence measures of any bivariate copula, from its distribution function.

Strong dependence puts ridges on the two diagonals, and tail dependence puts singularities in the
corners. So the square is cut along the diagonals, and each piece gets a rule whose nodes crowd
towards its ends. The nodes are fixed, which keeps every measure smooth in the parameters.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure

# A function of the rows of an array with two columns.
OnSquare: TypeAlias = Callable[[Array], Array]


def tanh_sinh(count: int, reach: float) -> tuple[Array, Array]:
    """Return nodes in (0, 1) and their weights. The first is near exp(-pi sinh(reach))."""
    steps = np.linspace(-reach, reach, count)
    logits = np.pi * np.sinh(steps)
    weights = np.cosh(steps) / np.cosh(logits / 2) ** 2
    return special.expit(logits), weights / weights.sum()


def measure_from_cdf(measure: Measure, cdf: OnSquare) -> float:
    """Return Spearman's rho, Gini's gamma, Blomqvist's beta or the dependence at a quantile."""
    if measure == "spearman":
        points, weights = _square_rule()
        return float(12 * weights @ cdf(points) - 3)
    if measure == "gini":
        u, weights = _line_rule()
        diagonals = cdf(np.column_stack([u, u])) + cdf(np.column_stack([u, 1 - u]))
        return float(4 * weights @ diagonals - 2)
    if measure == "blomqvist":
        return 2 * measure_from_cdf(0.5, cdf) - 1
    q = float(measure)
    both_below = float(cdf(np.array([[q, q]]))[0])
    return both_below / q if q <= 0.5 else 1 - (q - both_below) / (1 - q)


def kendall_from_conditionals(given_first: OnSquare, given_second: OnSquare) -> float:
    """Return Kendall's tau from the two partial derivatives of the distribution function."""
    points, weights = _square_rule()
    return float(1 - 4 * weights @ (given_first(points) * given_second(points)))


_NODES, _WEIGHTS = tanh_sinh(41, 2.5)


def _line_rule() -> tuple[Array, Array]:
    return np.concatenate([_NODES, 1 + _NODES]) / 2, np.tile(_WEIGHTS, 2) / 2


@functools.cache
def _square_rule() -> tuple[Array, Array]:
    u, outer = _line_rule()
    near = np.minimum(u, 1 - u)
    cuts = np.column_stack([np.zeros_like(u), near, 1 - near, np.ones_like(u)])
    widths = np.diff(cuts)[:, :, None]
    v = np.minimum(cuts[:, :-1, None] + widths * _NODES, np.nextafter(1, 0))
    weights = outer[:, None, None] * widths * _WEIGHTS
    return np.column_stack([np.repeat(u, v[0].size), v.ravel()]), weights.ravel()
