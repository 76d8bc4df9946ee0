"""AR(1)-GARCH(1,1) paths from given innovations (Oh and Patton 2013, equation 17)."""

import numpy as np

from skcopula._utils.arrays import Array


def ar_garch_paths(
    innovations: Array,
    *,
    intercept: float = 0.01,
    ar: float = 0.05,
    omega: float = 0.05,
    alpha: float = 0.10,
    beta: float = 0.85,
) -> Array:
    """Return a path for each column of unit-variance `innovations`, whose rows are periods.

    The defaults are the paper's. Paths start from the unconditional mean and variance, and the
    caller drops any burn-in.
    """
    paths = np.empty(innovations.shape)
    level = np.full(innovations.shape[1:], intercept / (1 - ar))
    variance = np.full(innovations.shape[1:], omega / (1 - alpha - beta))
    for period, innovation in enumerate(innovations):
        shock = np.sqrt(variance) * innovation
        paths[period] = level = intercept + ar * level + shock
        variance = omega + alpha * shock**2 + beta * variance
    return paths
