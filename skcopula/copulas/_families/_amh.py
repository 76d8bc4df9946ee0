"""The Ali-Mikhail-Haq copula.

The formulas work with b = 1 - theta (1 - u) and z = theta exp(-t) = theta prod(u / b). Pairs have
rational formulas of their own, which also hold where theta, and with it z, is negative.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._archimedean import ArchimedeanCopula
from skcopula.copulas._families._generator_series import stirling_series
from skcopula.copulas._families._log_space import TINY
from skcopula.copulas._families._one_parameter import theta_derivatives
from skcopula.copulas._families._rotation import rotated


class AMHCopula(ArchimedeanCopula):
    """The Ali-Mikhail-Haq copula, for pairs C(u, v) = u v / (1 - theta (1 - u) (1 - v)).

    It has no tail dependence, and Kendall's tau lies between -0.18 and 1/3.

    Parameters
    ----------
    theta : float, optional
        In [-1, 1). 0 is independence, and negative values are for pairs only. None means that it
        is estimated, up to 0.9999.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`.
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> round(AMHCopula(0.5).kendall_tau(), 4)
    0.1288
    """

    _negative_for_pairs_only = True
    _domain = (-1.0, 1.0, "[)")
    _bounds = (-1.0, 0.9999)  # The generator vanishes at 1.
    _start = 0.5
    _independence = 0.0
    _limit_hint = "This family has only weak dependence: try FrankCopula or ClaytonCopula."

    def _log_phi(self, theta: float, u: Array) -> Array:
        return np.log(_phi(theta, u))

    def _psi(self, theta: float, log_t: Array) -> Array:
        t = np.exp(log_t)
        return (1 - theta) * np.exp(-t) / _one_minus_z(theta, t)

    def _log_psi_derivative(self, theta: float, log_t: Array, order: int) -> Array:
        theta, t = max(theta, TINY), np.exp(log_t)
        depth = -np.log(_one_minus_z(theta, t))
        log_q = stirling_series(2.0, order).log(np.log(theta) - t + depth)
        return log_q + np.log1p(-theta) - t + 2 * depth

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta = self._theta
        if U.shape[1] > 2:
            return _joint_derivatives(theta, np.ascontiguousarray(U.T))[0]
        top, bottom = _numerator(theta, *U.T), _denominator(theta, *U.T)
        return np.log(top / (bottom * bottom * bottom))

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        formula = _pair_derivatives if U.shape[1] == 2 else _joint_derivatives
        return theta_derivatives(*formula(self._theta, np.ascontiguousarray(U.T)), names)

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = self._theta, U[:, given], U[:, 1 - given]
        return other * (1 - theta + theta * other) / _denominator(theta, known, other) ** 2

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, level = self._theta, U[:, given], U[:, 1 - given]
        b = 1 - theta + theta * known
        twice = 2 * level * b
        root = np.sqrt(np.maximum((1 - theta) ** 2 + 2 * theta * twice * known, 0))
        return twice * b / (1 - theta - theta * twice * (1 - known) + root)

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        return {"kendall": float(2 * theta / 9 * special.hyp2f1(1, 1, 4, theta))}


def _phi(theta: float, u: Array) -> Array:
    return np.log1p((1 - theta) * (1 - u) / u)


def _one_minus_z(theta: float, t: Array) -> Array:
    return 1 - theta - theta * np.expm1(-t)


def _denominator(theta: float, u: Array, v: Array) -> Array:
    return 1 - theta + theta * (u + v * (1 - u))


def _numerator(theta: float, u: Array, v: Array) -> Array:
    """Return a pair's density times its denominator cubed, in the form that does not cancel."""
    if theta >= 0:
        return (1 - theta + theta * u) * (1 - theta + theta * v) + theta * u * v
    return (1 + theta) * _denominator(-theta, u, v) - 2 * theta * ((1 - u) + (1 - v))


def _joint_derivatives(theta: float, u: Array) -> tuple[Array, Array, Array]:
    theta, dim = max(theta, TINY), len(u)
    t, b = _phi(theta, u).sum(axis=0), 1 - theta + theta * u
    depth = -np.log(_one_minus_z(theta, t))
    log_y = np.log(theta) - t + depth
    log_q, degree, _ = stirling_series(2.0, dim).derivatives(log_y)
    by_log_z = degree + (2 + degree) * np.exp(log_y)
    logpdf = log_q + (dim + 1) * np.log1p(-theta) + 2 * (depth - np.log(b).sum(axis=0))
    score = (2 + by_log_z) * ((1 - u) / b).sum(axis=0) + by_log_z / theta
    slopes = (by_log_z * (1 - theta) / u - 2 * theta) / b
    return logpdf, score - (dim + 1) / (1 - theta), slopes.T


def _pair_derivatives(theta: float, u: Array) -> tuple[Array, Array, Array]:
    top, bottom, rest = _numerator(theta, *u), _denominator(theta, *u), 1 - u
    both = rest[0] * rest[1]
    score = (1 + (1 + 2 * theta) * both - 2 * rest.sum(axis=0)) / top + 3 * both / bottom
    slopes = theta * ((2 - (1 + theta) * rest[::-1]) / top - 3 * rest[::-1] / bottom)
    return np.log(top / (bottom * bottom * bottom)), score, slopes.T
