"""The Farlie-Gumbel-Morgenstern copula."""

from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._one_parameter import OneParameterCopula, theta_derivatives
from skcopula.copulas._families._rotation import rotated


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

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta = self._theta
        return np.log1p(theta * (1 - 2 * U[:, 0]) * (1 - 2 * U[:, 1]))

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        theta = self._theta
        centred = 1 - 2 * U
        product = centred[:, :1] * centred[:, 1:]
        density = 1 + theta * product
        slopes = -2 * theta * centred[:, ::-1] / density
        return theta_derivatives(
            np.log1p(theta * product[:, 0]), (product / density)[:, 0], slopes, names
        )

    @rotated
    def cdf(self, U: Array) -> Array:
        theta, (u, v) = self._theta, U.T
        return u * v * (1 + theta * (1 - u) * (1 - v))

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = self._theta, U[:, given], U[:, 1 - given]
        return other * (1 + theta * (1 - 2 * known) * (1 - other))

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, level = self._theta, U[:, given], U[:, 1 - given]
        tilt = theta * (1 - 2 * known)
        root = np.sqrt((1 - level) * (1 + tilt) ** 2 + level * (1 - tilt) ** 2)
        return 2 * level / (1 + tilt + root)

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        return {"kendall": 2 * theta / 9, "spearman": theta / 3, "gini": 4 * theta / 15}
