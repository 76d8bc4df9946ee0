"""Draws from empirical margins that have the variance of the training values.

The quantile function through rank / (n + 1) counts each extreme one and a half times, and adds a
tail beyond it. With 500 daily returns that is 5% too much variance, which a GARCH filter compounds.
"""

import numpy as np

from skcopula._utils.arrays import Array, IntArray

# The shares of each tail that may be pulled in. The least that will do is taken, so that the
# quantiles at usual levels stay as they are. A share of 0.5 rescales all values about the median.
_SHARES = (0.01, 0.02, 0.05, 0.1, 0.25, 0.5)
# A tail that had to shrink more than this would be too short to resemble the data's.
_LEAST_FACTOR = 0.5


def with_training_variance(
    draws: Array, knots: Array, counts: IntArray, levels: Array, tails: tuple[Array, Array]
) -> Array:
    """Shrink the part of each draw beyond two outer knots, by the factor that gives that variance.

    `tails` holds the mean excess below and above the knots, and the mean square of the excess.
    """
    target = np.cov(knots, fweights=counts, ddof=0)
    nodes, weights = _quadrature(knots, levels, *tails)
    for share in _SHARES:
        ends = [knots[np.abs(levels - level).argmin()] for level in (share, 1 - share)]
        inner = np.clip(nodes, *ends)
        (fixed, cross), (_, outer) = np.cov(inner, nodes - inner, aweights=weights, ddof=0)
        if fixed + 2 * _LEAST_FACTOR * cross + _LEAST_FACTOR**2 * outer <= target:
            break
    factor = (np.sqrt(cross**2 + outer * (target - fixed)) - cross) / outer
    inner = np.clip(draws, *ends)
    return inner + factor * (draws - inner)


def _quadrature(knots: Array, levels: Array, means: Array, squares: Array) -> tuple[Array, Array]:
    """Return two points for each gap and each tail, weighted to give its first two moments."""
    middles, offsets = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / np.sqrt(12)
    gaps, beyond = np.diff(levels) / 2, np.array([levels[0], 1 - levels[-1]])
    ends, far = knots[[0, -1]], means**2 / squares
    nodes = [middles - offsets, middles + offsets, ends, ends + squares / means * [-1, 1]]
    return np.concatenate(nodes), np.concatenate([gaps, gaps, beyond * (1 - far), beyond * far])
