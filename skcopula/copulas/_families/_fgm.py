"""The Farlie-Gumbel-Morgenstern copula."""

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._one_parameter import OneParameterCopula


class FGMCopula(OneParameterCopula):
    """The Farlie-Gumbel-Morgenstern copula of a pair, C(u, v) = u v (1 + theta (1 - u) (1 - v)).

    It has no tail dependence. Kendall's tau is 2 theta / 9, and Spearman's rho is theta / 3.

    Parameters
    ----------
    theta : float, optional
        In [-1, 1], where 0 is independence. None means that it is estimated.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`. 180 changes nothing, and 90 or 270 negates theta.
    dim : int, optional
        The number of variables, which must be 2.

    Examples
    --------
    >>> FGMCopula(0.75).spearman_rho()
    0.25
    """

    _pairs_only = True
    _domain = (-1.0, 1.0, "[]")
    _bounds = (-1.0, 1.0)
    _start = 0.0
    _independence = 0.0
    _limit_hint = "This family has only weak dependence: try FrankCopula or PlackettCopula."

    def _plain_logpdf(self, theta: float, U: Array) -> Array:
        return np.log1p(theta * (1 - 2 * U[:, 0]) * (1 - 2 * U[:, 1]))

    def _plain_derivatives(self, theta: float, U: Array) -> Derivatives:
        centred = 1 - 2 * U
        product = centred[:, :1] * centred[:, 1:]
        density = 1 + theta * product
        slopes = -2 * theta * centred[:, ::-1] / density
        return Derivatives(self._plain_logpdf(theta, U), product / density, slopes)

    def _plain_cdf(self, theta: float, U: Array) -> Array:
        u, v = U.T
        return u * v * (1 + theta * (1 - u) * (1 - v))

    def _plain_conditional_cdf(self, theta: float, given: Array, other: Array) -> Array:
        return other * (1 + theta * (1 - 2 * given) * (1 - other))

    def _plain_conditional_ppf(self, theta: float, given: Array, level: Array) -> Array:
        tilt = theta * (1 - 2 * given)
        root = np.sqrt((1 - level) * (1 + tilt) ** 2 + level * (1 - tilt) ** 2)
        return 2 * level / (1 + tilt + root)

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        return {"kendall": 2 * theta / 9, "spearman": theta / 3, "gini": 4 * theta / 15}
