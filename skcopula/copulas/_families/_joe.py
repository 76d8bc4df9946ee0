"""The Joe copula.

The formulas work with k = -log(1 - u), with h = prod(1 - (1 - u)**theta) = exp(-t), and with the
depth -log(1 - h).
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._archimedean import ArchimedeanCopula, newton_from_above
from skcopula.copulas._families._generator_series import stirling_series
from skcopula.copulas._families._log_space import (
    TINY,
    complement_of_exp,
    inverse_softplus,
    log_complement,
    log_sum_exp,
    softplus,
    softplus_and_slope,
)
from skcopula.copulas._families._one_parameter import theta_derivatives
from skcopula.copulas._families._rotation import rotated


class JoeCopula(ArchimedeanCopula):
    """The Joe copula, C(u) = 1 - (1 - prod(1 - (1 - u_i)**theta))**(1/theta).

    It has upper tail dependence 2 - 2**(1/theta), and a weaker lower tail than Gumbel's.

    Parameters
    ----------
    theta : float, optional
        At least 1, which is independence. None means that it is estimated, between 1 and 200.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`. 180 moves the dependence to the lower tail.
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> round(JoeCopula(2.0).kendall_tau(), 4)
    0.3551
    """

    _domain = (1.0, np.inf, "[)")
    _bounds = (1.0, 200.0)  # Kendall's tau reaches 0.99.
    _start = 2.0
    _independence = 1.0

    def _log_phi(self, theta: float, u: Array) -> Array:
        return log_complement(-theta * np.log1p(-u))

    def _psi(self, theta: float, log_t: Array) -> Array:
        return -np.expm1(complement_of_exp(log_t) / -theta)

    def _log_psi_derivative(self, theta: float, log_t: Array, order: int) -> Array:
        depth = complement_of_exp(log_t)
        log_y = depth - np.exp(log_t)
        log_q = stirling_series((theta - 1) / theta, order).log(log_y)
        return log_q + log_y - depth / theta - np.log(theta)

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta = self._theta
        if U.shape[1] == 2:
            return _pair_logpdf(theta, U)
        k, t, depth = _depths(theta, U)
        log_q = stirling_series((theta - 1) / theta, len(k)).log(depth - t)
        return _log_factor(theta, k, depth) + log_q

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        theta = self._theta
        (k, t, depth), weight = _depths(theta, U), (theta - 1) / theta
        log_q, degree, by_weight = stirling_series(weight, len(k)).derivatives(depth - t)
        # What the log density gains through h, per unit of each theta * k.
        gains = (weight * np.exp(-t) + degree) * np.exp(depth - inverse_softplus(theta * k))
        score = (k * (gains - 1)).sum(axis=0) + (len(k) - 1 + (depth + by_weight) / theta) / theta
        slopes = theta * (gains - weight).T / (1 - U)
        return theta_derivatives(_log_factor(theta, k, depth) + log_q, score, slopes, names)

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = self._theta, U[:, given], U[:, 1 - given]
        shift, logit = -theta * np.log1p(-known), -inverse_softplus(-theta * np.log1p(-other))
        return np.exp((softplus(logit) + (theta - 1) * softplus(logit + shift)) / -theta)

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        # Solve the conditional distribution for the logit of (1 - v)**theta.
        theta, known, level = self._theta, U[:, given], U[:, 1 - given]
        shift, target, extra = -theta * np.log1p(-known), -theta * np.log(level), theta - 1

        def step_at(logit: Array) -> Array:
            first, first_slope = softplus_and_slope(logit)
            second, second_slope = softplus_and_slope(logit + shift)
            return (first + extra * second - target) / (first_slope + extra * second_slope)

        # Each term alone bounds the root from above, and so does Jensen's inequality.
        bounds = [
            inverse_softplus(target),
            inverse_softplus(target / max(extra, TINY)) - shift,
            inverse_softplus(target / theta) - extra / theta * shift,
        ]
        logit = newton_from_above(step_at, np.min(bounds, axis=0))
        return -np.expm1(softplus(-logit) / -theta)

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        gap = 2 / theta - 1
        if abs(gap) < 1e-5:  # The difference quotient below is 0/0 at theta = 2.
            quotient = special.polygamma(1, 2 + gap / 2)
        else:
            quotient = (special.digamma(2 + gap) - special.digamma(2)) / gap
        return {"kendall": float(1 - 2 / theta * quotient), "upper_tail": 2 - 2 ** (1 / theta)}


def _pair_logpdf(theta: float, U: Array) -> Array:
    """Return a pair's log density, with a third of the general form's logs and exponentials."""
    first, second = -np.log1p(np.negative(U.T, order="C"))
    least, gap = np.minimum(first, second), np.abs(first - second)
    # 1 - h is the greater (1 - u)**theta times a ratio in [1, 2], so no logarithm underflows.
    greater = np.exp(-theta * least)
    ratio = 1 + np.exp(-theta * gap) * (1 - greater)
    powers = least - (theta - 1) * gap + (1 / theta - 2) * np.log(ratio)
    return powers + np.log(theta - 1 + greater * ratio)


def _depths(theta: float, U: Array) -> tuple[Array, Array, Array]:
    """Return k with a row per variable, t, and the depth."""
    k = -np.log1p(np.negative(U.T, order="C"))
    log_t = log_sum_exp(log_complement(theta * k))
    return k, np.exp(log_t), complement_of_exp(log_t)


def _log_factor(theta: float, k: Array, depth: Array) -> Array:
    """Return the log density less log Q."""
    return (len(k) - 1) * np.log(theta) + (theta - 1) * (depth / theta - k.sum(axis=0))
