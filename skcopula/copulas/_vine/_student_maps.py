"""Tables between normal scores and Student's t, for all degrees of freedom at once.

The signed root r = sign(x) sqrt(df log(1 + x**2 / df)) of a t variable is close to its normal
score, and the map between them is smooth in 1 / (1 + df). So one Chebyshev series in that gives
the table for any df, and its derivative in df, by a small matrix product.
"""

import functools

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.distributions import student_logpdf

NODES_PER_UNIT = 32
# Beyond the root, and the score, of a probability of 1e-10 at any df.
REACH = 7.25
_TERMS = 24
# 1 / (1 + df) at the fewest degrees of freedom that StudentCopula allows.
_WIDEST = 1 / 1.5
_ORDERS = np.arange(_TERMS)


def root_table(df: float, with_change: bool = False) -> Array:
    """Tabulate the root as a function of the normal score, or the derivative of that in df.

    A table holds, for each node from zero up, the value and the slope per cell.
    """
    return _table(0, df, with_change)


def score_table(df: float, with_change: bool = False) -> Array:
    """Tabulate the normal score as a function of the root, as `root_table` does its inverse."""
    return _table(1, df, with_change)


def _table(direction: int, df: float, with_change: bool) -> Array:
    share = 2 / _WIDEST / (1 + df)
    terms = np.cos(_ORDERS * np.arccos(min(share - 1, 1.0)))
    if with_change:
        return (terms * (-share / (1 + df))) @ _series()[1][direction]
    return terms @ _series()[0][direction]


@functools.cache
def _series() -> tuple[Array, Array]:
    """Return the coefficients of both directions, and those of their derivatives."""
    points = chebyshev.chebpts1(_TERMS)
    df = (2 / _WIDEST / (1 + points) - 1)[:, None]
    grid = np.arange(round(REACH * NODES_PER_UNIT) + 1) / NODES_PER_UNIT

    scores = -special.ndtri(special.stdtr(df, -np.sqrt(df * np.expm1(grid**2 / df))))
    roots = np.sqrt(df * np.log1p(special.stdtrit(df, special.ndtr(-grid)) ** 2 / df))
    # A Newton step, since some versions of scipy invert the t law to only eight digits.
    reached = -special.ndtri(special.stdtr(df, -np.sqrt(df * np.expm1(roots**2 / df))))
    roots -= (reached - grid) / _score_slope(df, roots, reached)
    roots[:, 0] = scores[:, 0] = 0.0
    tables = [
        np.stack([roots, 1 / _score_slope(df, roots, grid) / NODES_PER_UNIT], axis=-1),
        np.stack([scores, _score_slope(df, grid, scores) / NODES_PER_UNIT], axis=-1),
    ]
    basis = chebyshev.chebvander(points, _TERMS - 1)
    series = np.linalg.solve(basis, np.reshape(tables, (2, _TERMS, -1)))
    return series, np.pad(chebyshev.chebder(series, axis=1), ((0, 0), (0, 1), (0, 0)))


def _score_slope(df: Array, roots: Array, scores: Array) -> Array:
    """Return the derivative of the normal score in the root."""
    logs = roots**2 / df
    peak = np.array([student_logpdf(value, np.zeros(1)) for value in df[:, 0]])
    ratio = np.exp(peak + (scores**2 - roots**2 + logs) / 2)
    return np.sqrt(2 * np.pi / special.exprel(logs)) * ratio
