"""The Frank copula.

The formulas work with z = (1 - exp(-theta)) exp(-t), and with the depth -log(1 - z) = theta psi(t).
A pair with a negative theta is the pair with -theta and its first variable flipped.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from skcopula._core.parts import unchecked
from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._archimedean import ArchimedeanCopula
from skcopula.copulas._families._generator_series import stirling_series
from skcopula.copulas._families._log_space import (
    SAFE_EXPONENT,
    TINY,
    complement_of_exp,
    inverse_softplus,
    log_complement,
    log_softplus,
    log_sum_exp,
    softplus,
)
from skcopula.copulas._families._one_parameter import theta_derivatives
from skcopula.copulas._families._rotation import rotated


class FrankCopula(ArchimedeanCopula):
    """The Frank copula, with the generator -log(expm1(-theta u) / expm1(-theta)).

    It has no tail dependence. A pair is radially symmetric and covers dependence of either sign.

    Parameters
    ----------
    theta : float, optional
        0 is independence, and negative values are for pairs only. None means that it is
        estimated, up to 400 in size.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`. For a pair, 180 changes nothing, and 90 or 270 negates theta.
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> round(FrankCopula(-5.0).kendall_tau(), 4)
    -0.4567
    """

    _negative_for_pairs_only = True
    _domain = (-np.inf, np.inf, "()")
    _bounds = (-400.0, 400.0)  # Kendall's tau reaches 0.99 in size.
    _start = 3.0
    _unit = 4.0  # Near zero, a step of 0.1 then moves tau as far as it does for Clayton.
    _independence = 0.0

    def _log_phi(self, theta: float, u: Array) -> Array:
        theta = max(theta, TINY)
        return log_softplus(np.log(np.expm1(theta * (u - 1)) / np.expm1(-theta * u)) - theta * u)

    def _psi(self, theta: float, log_t: Array) -> Array:
        theta = max(theta, TINY)
        return _depths(theta, log_t)[1] / theta

    def _log_psi_derivative(self, theta: float, log_t: Array, order: int) -> Array:
        theta = max(theta, TINY)
        log_y = np.add(*_depths(theta, log_t))
        return stirling_series(1.0, order).log(log_y) + log_y - np.log(theta)

    @rotated
    def cdf(self, U: Array) -> Array:
        theta = self._theta
        if theta > -TINY:
            return unchecked(super().cdf)(U)
        log_product = inverse_softplus(-theta * U).sum(axis=1)
        return softplus(log_product - inverse_softplus(-theta)) / -theta

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta = self._theta
        if U.shape[1] > 2:
            return self._with_derivatives(U)[0]
        (theta, u), v = _made_positive(theta, U[:, 0]), U[:, 1]
        if 0.5 < theta < SAFE_EXPONENT / 2:  # The plain formula is then accurate, and faster.
            return _moderate_logpdf(theta, u, v)
        high, gap = -theta * np.maximum(u, v), -theta * np.abs(u - v)
        root = np.expm1(high) + np.exp(gap) * np.expm1(-theta - high)
        return gap + np.log(-theta * np.expm1(-theta) / (root * root))

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        return theta_derivatives(*self._with_derivatives(U), names)

    def _with_derivatives(self, U: Array) -> tuple[Array, Array, Array]:
        u, dim, sign = np.array(U.T, order="C"), U.shape[1], -1 if self._theta < 0 else 1
        theta, u[0] = _made_positive(self._theta, u[0])
        log_z, depth = _depths(theta, log_sum_exp(self._log_phi(theta, u)))
        log_q, degree, _ = stirling_series(1.0, dim).derivatives(log_z + depth)
        logpdf = log_q + depth - (dim - 1) * np.log(special.exprel(-theta)) - theta * u.sum(axis=0)

        def gains(x: Array | float) -> Array:
            """Return what the log density gains through a factor 1 - exp(-x) of z, per unit x."""
            return (degree + np.exp(log_z)) * np.exp(depth - inverse_softplus(x))

        net = gains(theta * u) - 1
        score = (u * net).sum(axis=0) + (dim - 1) * (_truncated_mean(theta) - gains(theta))
        net[0] *= sign
        return logpdf, sign * score, theta * net.T

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        (theta, known), other = _made_positive(self._theta, U[:, given]), U[:, 1 - given]
        odds = np.expm1(-theta * other) / np.expm1(theta * (other - 1))
        return special.expit(theta * (other - known) + np.log(odds))

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        (theta, known), level = _made_positive(self._theta, U[:, given]), U[:, 1 - given]
        odds = -np.expm1(-theta) / (np.exp(theta * (known - 1)) + (1 - level) / level)
        if theta < SAFE_EXPONENT / 2:
            return np.log1p(np.exp(theta * known) * odds) / theta
        return softplus(theta * known + np.log(odds)) / theta

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        size = abs(theta)
        if size < 0.1:  # Terms of order 1/theta cancel below.
            return {"kendall": theta / 9 - theta**3 / 900 + theta**5 / 52920}
        debye = special.spence(np.exp(-size)) / size
        return {"kendall": float(np.copysign(1 - 4 * (1 - debye) / size, theta))}


def _made_positive(theta: float, first: Array) -> tuple[float, Array]:
    return max(abs(theta), TINY), 1 - first if theta < 0 else first


def _moderate_logpdf(theta: float, u: Array, v: Array) -> Array:
    """Return a pair's log density by the plain formula. It works in place, for speed."""
    root, second = np.exp(-theta * u), np.exp(-theta * v)
    density = root * second
    root += second
    root -= density
    root -= np.exp(-theta)
    root *= root
    density /= root
    density *= -theta * np.expm1(-theta)
    return np.log(density, out=density)


def _depths(theta: float, log_t: Array) -> tuple[Array, Array]:
    """Return log(z) and the depth."""
    floor = log_complement(theta)
    log_total = floor + softplus(log_t - floor)
    return -np.exp(log_total), complement_of_exp(log_total)


def _truncated_mean(theta: float) -> float:
    """Return 1/theta - 1/expm1(theta), the mean of an exponential law cut off at 1."""
    if theta < 0.01:
        return 1 / 2 - theta / 12 + theta**3 / 720
    return 1 / theta + np.exp(-theta) / np.expm1(-theta)
