"""The GARCH variance recursion, its inverse and its derivatives.

`reactions` weigh the last squared shock: one number, or one for rises and one for falls. `state`
holds the variance, the squared rise and the squared fall of the row before the first. Derivatives
are in the mean's coefficients, the drivers' weights, the reactions and beta, in that order.
"""

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.jit import kernel


@kernel
def variance_path(
    shocks: Array, baseline: Array, reactions: Array, beta: float, state: Array
) -> Array:
    """Return each row's variance given the rows before it."""
    rise, fall = reactions[0], reactions[-1]
    variance = np.empty(len(shocks))
    last, news = state[0], rise * state[1] + fall * state[2]
    for t in range(len(shocks)):
        last = baseline[t] + news + beta * last
        variance[t] = last
        news = (fall if shocks[t] < 0 else rise) * shocks[t] * shocks[t]
    return variance


@kernel
def rebuild_paths(
    series: Array,
    drift: Array,
    ar: Array,
    baseline: Array,
    reactions: Array,
    beta: float,
    state: Array,
) -> None:
    """Overwrite the residuals in each row of `series`, which follow its lags, with the data."""
    rise, fall = reactions[0], reactions[-1]
    for path in range(len(series)):
        variance, news = state[0], rise * state[1] + fall * state[2]
        for t in range(len(drift)):
            now = t + len(ar)
            variance = baseline[t] + news + beta * variance
            shock = np.sqrt(variance) * series[path, now]
            news = (fall if shock < 0 else rise) * shock * shock
            series[path, now] = drift[t] + shock
            for lag in range(len(ar)):
                series[path, now] += ar[lag] * series[path, now - lag - 1]


@kernel
def variance_slopes(
    regressors: Array,
    drivers: Array,
    shocks: Array,
    variance: Array,
    reactions: Array,
    beta: float,
    state: Array,
) -> Array:
    """Return the derivatives of the variance, parameters by rows."""
    n_mean, n_rows = regressors.shape
    rise = n_mean + len(drivers)
    fall = rise + len(reactions) - 1
    slopes = np.zeros((fall + 2, n_rows))
    slopes[rise, 0] += state[1]
    slopes[fall, 0] += state[2]
    slopes[fall + 1, 0] = state[0]
    for j in range(len(drivers)):
        for t in range(n_rows):
            slopes[n_mean + j, t] = drivers[j, t]
    for t in range(n_rows - 1):
        side = fall if shocks[t] < 0 else rise
        slopes[side, t + 1] = shocks[t] * shocks[t]
        slopes[fall + 1, t + 1] = variance[t]
        for j in range(n_mean):
            slopes[j, t + 1] = -2 * reactions[side - rise] * shocks[t] * regressors[j, t]
        for j in range(fall + 2):
            slopes[j, t + 1] += beta * slopes[j, t]
    return slopes


@kernel
def variance_curvature(
    regressors: Array, shocks: Array, slopes: Array, weights: Array, reactions: Array, beta: float
) -> Array:
    """Return C such that C + C' is the sum over rows of `weights` times the variance's Hessian.

    Running the weights backwards through the recursion spares a recursion per pair of parameters.
    """
    size, n_rows = slopes.shape
    rise, fall = size - 1 - len(reactions), size - 2
    half = np.zeros((size, size))
    later = 0.0
    for t in range(n_rows - 2, -1, -1):
        later = weights[t + 1] + beta * later
        side = fall if shocks[t] < 0 else rise
        for j in range(size):
            half[size - 1, j] += later * slopes[j, t]
        for j in range(len(regressors)):
            pull = later * regressors[j, t]
            half[side, j] -= 2 * pull * shocks[t]
            for i in range(len(regressors)):
                half[j, i] += pull * reactions[side - rise] * regressors[i, t]
    return half
