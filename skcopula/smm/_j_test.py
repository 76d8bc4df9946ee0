"""The test of overidentifying restrictions (Oh and Patton 2013, proposition 4)."""

import numpy as np
from scipy import optimize, special

from skcopula._utils.arrays import Array
from skcopula.inference import TestResult

_NULLS = {
    "all": "the copula matches the dependence averaged over all pairs",
    "within": "the copula matches the dependence within groups; that between them is not tested",
    "between": "the copula matches the dependence between groups; that within them is not tested",
    "within_between": "the copula matches the dependence within and between groups",
    "each": "the copula matches the dependence of every pair",
}


def j_test(
    statistic: float,
    slopes: Array,
    deviations: Array,
    inflation: float,
    efficient: bool,
    pairs: str,
) -> TestResult:
    """Compare T g'Wg with its limit.

    `slopes` (moments by parameters) and `deviations` (moments by resamples) are already weighted,
    and the covariance of the weighted moments is `inflation` * `deviations` @ `deviations`.T / T.
    """
    df = slopes.shape[0] - slopes.shape[1]
    if efficient:
        pvalue = float(special.chdtrc(df, statistic / inflation))
        distribution = "chi-squared" if inflation == 1 else f"{inflation:.4g} times chi-squared"
    else:
        unexplained = deviations - slopes @ np.linalg.lstsq(slopes, deviations)[0]
        weights = inflation * np.linalg.svd(unexplained, compute_uv=False)[:df] ** 2
        pvalue = weighted_chi2_sf(statistic, weights)
        distribution = "weighted sum of chi-squares"
    return TestResult("J-test", statistic, pvalue, df, _NULLS[pairs], distribution)


def weighted_chi2_sf(x: float, weights: Array) -> float:
    """Return P(sum of weights[k] * Z_k**2 > x) for independent standard normals.

    The paper simulates this. Inverting the moment generating function along a ray from its saddle
    point has no noise, and keeps its relative accuracy far into the tail.
    """
    largest = weights.max()
    if not largest > 0:
        return np.nan
    x, weights = x / largest, weights / largest
    if x < 1e-12:
        return 1.0
    if x > 2000 + 4 * len(weights):  # Below the smallest double.
        return 0.0

    def slope(s: float) -> float:
        return float(np.sum(weights / (1 - 2 * weights * s)) - x - 1 / s)

    saddle = optimize.brentq(slope, 1e-12, 0.5 - min(1e-3, 0.1 / x), xtol=1e-14)
    spacing = 0.06
    ray = np.exp(np.arange(-36, 36, spacing) + 3j * np.pi / 8)
    s = saddle + ray
    logs = -np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) / 2 - s * x
    return float(np.clip(np.sum(np.exp(logs) * ray / s).imag * spacing / np.pi, 0, 1))
