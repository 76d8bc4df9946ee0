"""The Clayton copula.

The formulas work with t = -log(u) and with the logarithm of S = 1 + sum(u**-theta - 1).
"""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure, Simulator
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._log_space import SAFE_EXPONENT, TINY, softplus
from skcopula.copulas._families._one_parameter import OneParameterCopula, theta_derivatives
from skcopula.copulas._families._rotation import rotated

# Below this theta, the score's two terms of order 1/theta cancel, and a series replaces them.
_SERIES = 1e-7


class ClaytonCopula(OneParameterCopula):
    """The Clayton copula, C(u) = (1 + sum(u_i**-theta - 1))**(-1/theta).

    It has lower tail dependence 2**(-1/theta), and Kendall's tau is theta / (theta + 2).

    Parameters
    ----------
    theta : float, optional
        At least 0, which is independence. None means that it is estimated, between 0 and 200.
    rotation : {0, 90, 180, 270}, default=0
        180 is the survival form, the copula of 1 - U, with dependence in the upper tail. For
        pairs, 90 flips the first variable and 270 the second, which gives negative dependence.
    dim : int, optional
        The number of variables. By default that of the data, and 2 for sampling.

    Examples
    --------
    >>> ClaytonCopula(2.0).kendall_tau()
    0.5
    """

    _domain = (0.0, np.inf, "[)")
    _bounds = (0.0, 200.0)  # Kendall's tau reaches 0.99.
    _start = 1.0
    _independence = 0.0

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta, t = max(self._theta, TINY), -np.log(U)
        return _log_density(theta, t, _log_sum(theta, t))

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        theta, t, dim = max(self._theta, TINY), -np.log(U), U.shape[1]
        log_sum, total = _log_sum(theta, t), _row_sums(t)
        shares = np.exp(theta * t - log_sum[:, None])
        growth = _row_sums(t * shares)
        # `bend` is the derivative of log(S) / theta.
        if theta < _SERIES:
            squares, cubes = _row_sums(t**2), _row_sums(t**3)
            bend = (squares - total**2) / 2 + theta * ((cubes + 2 * total**3) / 3 - total * squares)
        else:
            bend = (growth - log_sum / theta) / theta
        orders = np.arange(dim)
        score = np.sum(orders / (1 + orders * theta)) + total - bend - dim * growth
        slopes = ((1 + dim * theta) * shares - (1 + theta)) / U
        return theta_derivatives(_log_density(theta, t, log_sum), score, slopes, names)

    @rotated
    def cdf(self, U: Array) -> Array:
        theta = max(self._theta, TINY)
        return np.exp(-_log_sum(theta, -np.log(U)) / theta)

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = max(self._theta, TINY), U[:, given], U[:, 1 - given]
        with np.errstate(divide="ignore"):  # A flipped quadrature node can round to 1.
            gap = theta * np.log(known / other) + np.log(-np.expm1(theta * np.log(other)))
        return np.exp(-(1 + 1 / theta) * softplus(gap))

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        return _draws(self._theta, U[:, [given, 1 - given]])[:, 1]

    @rotated
    def from_uniforms(self, V: Array) -> Array:
        return _draws(self._theta, V)

    @rotated
    def _simulator(self, V: Array) -> Simulator:
        logs = np.log(V.T, order="C")

        def simulate(copula: Self) -> Array:
            draws = np.empty(logs.shape)
            draws[0] = logs[0]
            for row, log_term in enumerate(_log_terms(max(copula._theta, TINY), logs), start=1):
                np.negative(log_term, out=draws[row])
            return draws

        return simulate

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        return {"kendall": theta / (theta + 2), "lower_tail": 2 ** (-1 / max(theta, TINY))}


def _draws(theta: float, V: Array) -> Array:
    theta, draws = max(theta, TINY), V.copy()
    for column, log_term in enumerate(_log_terms(theta, np.log(V.T, order="C")), start=1):
        draws[:, column] = np.exp(softplus(log_term) / -theta)
    return draws


def _log_terms(theta: float, log_uniforms: Array) -> Iterator[Array]:
    """Yield log(u**-theta - 1) for each variable after the first, given those before it.

    Variable k + 1 has the conditional distribution (S_k / S_{k+1})**(1/theta + k), which inverts
    in closed form. So no gamma frailty, and no quantile of one, is needed.
    """
    log_sum = -theta * log_uniforms[0]
    for k in range(1, len(log_uniforms)):
        rise = -theta / (1 + k * theta) * log_uniforms[k]
        yield log_sum + np.log(np.expm1(rise))
        log_sum += rise


def _log_sum(theta: float, t: Array) -> Array:
    exponents = theta * t
    if exponents.max() < SAFE_EXPONENT:
        return np.log1p(_row_sums(np.expm1(exponents, out=exponents)))
    largest = exponents.max(axis=1)
    scaled = _row_sums(np.exp(exponents - largest[:, None]))
    return largest + np.log(scaled - (t.shape[1] - 1) * np.exp(-largest))


def _log_density(theta: float, t: Array, log_sum: Array) -> Array:
    dim = t.shape[1]
    constant = np.log1p(theta * np.arange(dim)).sum()
    return constant + (1 + theta) * _row_sums(t) - (1 / theta + dim) * log_sum


def _row_sums(values: Array) -> Array:
    """Sum each row by a product, which on short rows is far faster than numpy's reduction."""
    return values @ np.ones(values.shape[1])
