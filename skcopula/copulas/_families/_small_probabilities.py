"""The normal and t distribution functions in several dimensions, to a relative accuracy.

Each variable in turn is drawn below its limit, given those before it, and the product of the
chances of that is averaged (Genz and Bretz 2002). No draw misses the event, however rare it is.
"""

import numpy as np
from scipy import special
from scipy.stats import qmc

from skcopula._utils.arrays import Array
from skcopula.distributions import student_ppf

# The spread between this many shifted copies of the points measures the error.
_SHIFTS = 10
_FIRST_POINTS = 256
# The most numbers in one copy, which keeps a row to a second or two.
_MAX_CELLS = 2**17
_TOLERANCE = 2e-3
_TINY = np.finfo(float).tiny


def probability_below(x: Array, matrix: Array, df: float) -> tuple[float, float]:
    """Return P(X <= x), and three standard errors of it. An infinite `df` means the normal."""
    order = np.argsort(x)  # With the tightest limit first, the later chances vary least.
    x, root = x[order], np.linalg.cholesky(matrix[np.ix_(order, order)]).astype(float)
    rng = np.random.default_rng(0)
    sequence, shifts = qmc.Sobol(len(x) - 1, rng=rng), rng.random((_SHIFTS, len(x) - 1))
    sums, count = np.zeros(_SHIFTS), 0
    while True:
        points = sequence.random(max(count, _FIRST_POINTS))
        count += len(points)
        # Folding the shifted points makes the integrand periodic, and the error fall faster.
        sums += [_chances(x, root, df, np.abs(2 * ((points + s) % 1) - 1)).sum() for s in shifts]
        value = sums.mean() / count
        error = 3 * value * np.std(sums / max(sums.mean(), _TINY), ddof=1) / np.sqrt(_SHIFTS)
        if error <= _TOLERANCE * value or 2 * count * len(x) > _MAX_CELLS:
            return float(value), float(error)


def _chances(x: Array, root: Array, df: float, V: Array) -> Array:
    """Return the product of the conditional probabilities along each row of uniforms."""
    draws, product, squares = np.empty(V.T.shape), np.ones(len(V)), np.zeros(len(V))
    is_normal = np.isinf(df)
    for k in range(len(x)):
        # Given k uncorrelated t variables, the next is a wider t with k more degrees of freedom.
        spread = 1.0 if is_normal else np.sqrt((df + squares) / (df + k))
        limit = (x[k] - root[k, :k] @ draws[:k]) / (root[k, k] * spread)
        chance = special.ndtr(limit) if is_normal else special.stdtr(df + k, limit)
        product *= chance
        if k < len(draws):
            levels = np.maximum(V[:, k] * chance, _TINY)
            draws[k] = spread * (
                special.ndtri(levels) if is_normal else student_ppf(df + k, levels)
            )
            squares += draws[k] ** 2
    return product
