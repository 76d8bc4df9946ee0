"""The default test's fits where no value is missing or tied.

Every unit then has the same normal scores in some order. So one unit's pairs with all the earlier
ones advance together, in loops that vectorise, which is several times faster than pair by pair.
"""

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.jit import kernel
from skcopula._utils.parallel import short_runs


def balanced_fits(samples: IntArray, quantiles: Array, slopes: Array, limit: float) -> Array:
    """Return what `gaussian_fits` does for all pairs and "rank_hessian".

    `quantiles` and `slopes` belong to the ranks 1, 2, ... in order.
    """
    n_samples, n_units, _ = samples.shape
    fits = np.empty((2, n_samples, n_units * (n_units - 1) // 2))
    # A unit meets up to all the others, at about eight operations a period.
    for start, stop in short_runs(n_units, 8 * samples.size):
        _fill_fits(samples, quantiles, slopes, limit, start, stop, fits)
    return fits


@kernel
def _fill_fits(
    samples: IntArray,
    quantiles: Array,
    slopes: Array,
    limit: float,
    start: int,
    stop: int,
    fits: Array,
) -> None:
    """Fit the pairs of each unit from `start` to `stop` with the units before it."""
    n_samples, n_units, count = samples.shape
    squares, weights = 2 * np.sum(quantiles**2), slopes / count
    # What a unit's own scores add to the effect of each of its ranks.
    by_rank = np.sum(weights * quantiles) - np.cumsum(weights * quantiles)
    scores, own = np.empty((count, n_units)), np.empty((count, n_units))
    periods, theirs = np.empty((count, n_units), np.uint32), np.empty((count, n_units))
    product, corr, above = np.empty(n_units), np.empty(n_units), np.empty(n_units)
    total, spread, series = np.empty(n_units), np.empty(n_units), np.empty(count)
    for s in range(n_samples):
        for i in range(stop):
            for t in range(count):
                rank = samples[s, i, t] // 2 - 1
                scores[t, i], own[t, i], periods[rank, i] = quantiles[rank], by_rank[rank], t
        for i in range(max(start, 1), stop):
            product[:i] = 0.0
            for t in range(count):
                x = series[t] = scores[t, i]
                for j in range(i):
                    product[j] += x * scores[t, j]
            _solve(i, squares / count, product, 1 / count, limit, corr)

            above[:i] = 0.0
            for rank in range(count - 1, -1, -1):
                ranked, weight = periods[rank], weights[rank]
                for j in range(i):
                    theirs[ranked[j], j] = above[j]
                    above[j] += weight * series[ranked[j]]
            above[:i] = total[:i] = spread[:i] = 0.0
            for rank in range(count - 1, -1, -1):
                t, x, weight, mine = periods[rank, i], quantiles[rank], weights[rank], by_rank[rank]
                for j in range(i):
                    y = scores[t, j]
                    # The score and both rank effects, less a constant, times (1 - corr**2)**2.
                    term = (1 + corr[j] ** 2) * (x * y + above[j] + theirs[t, j])
                    term -= corr[j] * (x * x + y * y + 2 * (mine + own[t, j]))
                    total[j] += term
                    spread[j] += term * term
                    above[j] += weight * y

            for j in range(i):
                r, less = corr[j], 1 - corr[j] ** 2
                score = count * r * less + (1 + r * r) * product[j] - r * squares
                information = (
                    squares - 2 * r * (product[j] + score / less) - count * (1 - 3 * r * r)
                )
                spread[j] = (count * spread[j] - total[j] ** 2) / ((count - 1) * information**2)
            for j in range(i):
                pair = j * (2 * n_units - j - 3) // 2 + i - 1
                fits[0, s, pair], fits[1, s, pair] = corr[j], spread[j]


@kernel
def _solve(
    n_pairs: int, squares: float, products: Array, share: float, limit: float, corr: Array
) -> None:
    """Take the Newton steps of `_pair_kernels._correlation` for many pairs at once."""
    for j in range(n_pairs):
        corr[j] = min(limit, share * abs(products[j]) / (squares - 1)) if squares > 1 else limit
    for _ in range(60):
        moving = 0
        for j in range(n_pairs):
            r, size = corr[j], share * abs(products[j])
            step = (((r - size) * r + squares - 1) * r - size) / (
                (3 * r - 2 * size) * r + squares - 1
            )
            corr[j] = r - step if step > 0 else r
            moving += step > 1e-7
        if not moving:
            break
    for j in range(n_pairs):
        corr[j] = corr[j] if products[j] > -1e-12 else -corr[j]
