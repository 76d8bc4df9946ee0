"""The quantile and distribution functions of Student's t, and its mixing scale, for many points.

scipy inverts an incomplete beta or gamma function at each point. Between normal scores and the
inverse hyperbolic sine of t the map is nearly polynomial, so a small table is good to about 1e-9.
"""

import functools

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.distributions._cubic_table import SCORE_LIMIT, CubicTable, score_grid

# With fewer points than this, building a table costs more than it saves.
_MANY = 1000
_NODES_PER_UNIT = 64
# scipy's quantiles are right up to these, and its first errors come well beyond.
_FAR_LEVEL, _FAR_QUANTILE = 1e-100, 1e20


def student_logpdf(df: float, x: Array) -> Array:
    """Return the log density of Student's t."""
    return -special.betaln(df / 2, 0.5) - np.log(df) / 2 - (df + 1) / 2 * np.log1p(x * x / df)


def student_ppf(df: float, q: Array) -> Array:
    """Return the quantiles of Student's t at any levels, without a table.

    Far out, scipy's are wrong in size or even in sign, and the tail's series takes over.
    """
    quantiles = np.array(special.stdtrit(df, q))
    far = (q < _FAR_LEVEL) | (np.abs(quantiles) > _FAR_QUANTILE)
    if np.any(far):
        levels = np.asarray(q)[far]
        quantiles[far] = np.sign(levels - 0.5) * _far_quantile(df, np.minimum(levels, 1 - levels))
    return quantiles[()]


def _far_quantile(df: float, tail: Array) -> Array:
    """Solve tail = s^(df/2) series / (df B(df/2, 1/2) sqrt(1 - s)), where s = df / (df + t^2).

    Each term of the series, and each step, gains a factor of about t^2, which exceeds 400 here.
    """
    with np.errstate(divide="ignore", over="ignore"):
        log_share = leading = 2 / df * (np.log(tail) + np.log(df) + special.betaln(df / 2, 0.5))
        for _ in range(5):
            rest = -np.expm1(log_share)
            odds, series = np.exp(log_share) / rest, np.ones(len(tail))
            for k in range(5, 0, -1):
                series = 1 - odds * (2 * k - 1) / (df + 2 * k) * series
            log_share = leading + 2 / df * np.log(np.sqrt(rest) / series)
        return np.exp((np.log(-df * np.expm1(log_share)) - log_share) / 2)


def student_quantile(df: float, u: Array) -> Array:
    """Return the quantiles of Student's t at levels between 1e-17 and 1 - 1e-16."""
    if u.size < _MANY:
        return special.stdtrit(df, u)
    return np.sinh(_quantile_table(df)(special.ndtri(u)))


def student_cdf(df: float, x: Array) -> Array:
    """Return the distribution function of Student's t, where it exceeds 1e-17."""
    if x.size < _MANY:
        return special.stdtr(df, x)
    return special.ndtr(_score_table(df)(np.arcsinh(x)))


def student_scale(df: float, scores: Array) -> Array:
    """Return sqrt(df / W), where W is chi-squared and has these normal scores."""
    return np.exp(_log_scale_table(df)(scores))


@functools.lru_cache(maxsize=8)
def _quantile_table(df: float) -> CubicTable:
    scores = score_grid(_NODES_PER_UNIT)
    x = _mirrored(special.stdtrit(df, special.ndtr(scores[scores < 0])))
    return CubicTable(scores, np.arcsinh(x), _stretch(df, scores, x))


@functools.lru_cache(maxsize=8)
def _score_table(df: float) -> CubicTable:
    end = np.arcsinh(-special.stdtrit(df, special.ndtr(-SCORE_LIMIT)))
    grid = np.linspace(-end, end, 2 * max(int(end * _NODES_PER_UNIT), 512) + 1)
    x = np.sinh(grid)
    scores = _mirrored(special.ndtri(special.stdtr(df, x[: len(x) // 2])))
    return CubicTable(grid, scores, 1 / _stretch(df, scores, x))


@functools.lru_cache(maxsize=8)
def _log_scale_table(df: float) -> CubicTable:
    scores, shape = score_grid(16), df / 2
    lower = special.gammaincinv(shape, special.ndtr(scores[scores < 0]))
    upper = special.gammainccinv(shape, special.ndtr(-scores[scores >= 0]))
    log_ratio = np.log(np.concatenate([lower, upper]) / shape)
    at_mean = shape * np.log(shape) - shape - special.gammaln(shape)
    log_density = at_mean + shape * (log_ratio - np.expm1(log_ratio))
    return CubicTable(scores, -log_ratio / 2, -np.exp(_normal_logpdf(scores) - log_density) / 2)


def _mirrored(negative_half: Array) -> Array:
    return np.concatenate([negative_half, [0.0], -negative_half[::-1]])


def _stretch(df: float, scores: Array, x: Array) -> Array:
    """Return the derivative of asinh(x) in the normal score of x."""
    return np.exp(_normal_logpdf(scores) - student_logpdf(df, x)) / np.hypot(1, x)


def _normal_logpdf(scores: Array) -> Array:
    return -(scores**2 + np.log(2 * np.pi)) / 2
