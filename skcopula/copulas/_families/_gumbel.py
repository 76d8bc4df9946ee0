"""The Gumbel copula.

The formulas work with t = -log(u) and with the logarithm of the norm x = sum(t**theta)**(1/theta).
"""

from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._archimedean import ArchimedeanCopula, newton_from_above
from skcopula.copulas._families._generator_series import gumbel_series
from skcopula.copulas._families._log_space import inverse_softplus, log_sum_exp, softplus
from skcopula.copulas._families._one_parameter import theta_derivatives
from skcopula.copulas._families._rotation import rotated


class GumbelCopula(ArchimedeanCopula):
    """The Gumbel copula, C(u) = exp(-sum((-log u_i)**theta)**(1/theta)).

    It has upper tail dependence 2 - 2**(1/theta), and Kendall's tau is 1 - 1/theta.

    Parameters
    ----------
    theta : float, optional
        At least 1, which is independence. None means that it is estimated, between 1 and 100.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`. 180 moves the dependence to the lower tail.
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> GumbelCopula(2.0).kendall_tau()
    0.5
    """

    _domain = (1.0, np.inf, "[)")
    _bounds = (1.0, 100.0)  # Kendall's tau reaches 0.99.
    _start = 1.5
    _independence = 1.0

    def _log_phi(self, theta: float, u: Array) -> Array:
        return theta * np.log(-np.log(u))

    def _psi(self, theta: float, log_t: Array) -> Array:
        return np.exp(-np.exp(log_t / theta))

    def _log_psi_derivative(self, theta: float, log_t: Array, order: int) -> Array:
        log_y = np.log(theta) - log_t / theta
        log_q = gumbel_series((theta - 1) / theta, order).log(log_y)
        return log_q - np.exp(log_t / theta) - order * (log_t + log_y)

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta = self._theta
        t, log_norm, log_ratios = _norms(theta, U)
        log_q = gumbel_series((theta - 1) / theta, len(t)).log(np.log(theta) - log_norm)
        return (t + (theta - 1) * log_ratios).sum(axis=0) - np.exp(log_norm) + log_q

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        theta = self._theta
        t, log_norm, log_ratios = _norms(theta, U)
        series, norm = gumbel_series((theta - 1) / theta, len(t)), np.exp(log_norm)
        log_q, degree, by_weight = series.derivatives(np.log(theta) - log_norm)
        # What the log density loses through the norm, per unit of each log(t).
        losses = (norm + (theta - 1) * len(t) + degree) * np.exp(theta * log_ratios)
        score = ((1 - losses / theta) * log_ratios).sum(axis=0)
        score += (degree + by_weight / theta) / theta
        slopes = ((losses - (theta - 1)) / t - 1).T / U
        logpdf = (t + (theta - 1) * log_ratios).sum(axis=0) - norm + log_q
        return theta_derivatives(logpdf, score, slopes, names)

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = self._theta, U[:, given], U[:, 1 - given]
        t = -np.log(known)
        rise = softplus(theta * np.log(-np.log(other) / t)) / theta
        return np.exp(-t * np.expm1(rise) - (theta - 1) * rise)

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        # Solve the conditional distribution for its `rise`, which is log(x / t).
        theta, known, level = self._theta, U[:, given], U[:, 1 - given]
        t, target = -np.log(known), -np.log(level)
        slope_at_zero = t + (theta - 1)

        def step_at(rise: Array) -> Array:
            excess = t * np.expm1(rise)
            return (excess + (theta - 1) * rise - target) / (excess + slope_at_zero)

        rise = newton_from_above(step_at, np.minimum(np.log1p(target / t), target / slope_at_zero))
        return np.exp(-t * np.exp(inverse_softplus(theta * rise) / theta))

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        return {"kendall": 1 - 1 / theta, "upper_tail": 2 - 2 ** (1 / theta)}


def _norms(theta: float, U: Array) -> tuple[Array, Array, Array]:
    """Return t with a row per variable, log(x), and log(t / x)."""
    t = -np.log(np.ascontiguousarray(U.T))
    log_t = np.log(t)
    log_norm = log_sum_exp(theta * log_t) / theta
    return t, log_norm, log_t - log_norm
