"""The Plackett copula.

The formulas work with the offset K = 1 - u - v + theta (u - v) and the discriminant
K**2 + 4 theta v (1 - v), which is a sum of positive terms for every theta.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Measure
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._one_parameter import OneParameterCopula, theta_derivatives
from skcopula.copulas._families._rotation import rotated


class PlackettCopula(OneParameterCopula):
    """The Plackett copula of a pair: wherever the square is cut in four, the odds ratio is theta.

    It has no tail dependence, is radially symmetric, and covers dependence of either sign.

    Parameters
    ----------
    theta : float, optional
        Positive. 1 is independence, and less is negative dependence. None means that it is
        estimated, between 1e-5 and 1e5.
    rotation : {0, 90, 180, 270}, default=0
        As for `ClaytonCopula`. 180 changes nothing, and 90 or 270 turns theta into 1/theta.
    dim : int, optional
        The number of variables, which must be 2.

    Examples
    --------
    >>> round(PlackettCopula(9.0).blomqvist_beta(), 4)
    0.5
    """

    _pairs_only = True
    _domain = (0.0, np.inf, "()")
    _bounds = (1e-5, 1e5)  # Kendall's tau reaches 0.99 in size.
    _start = 3.0
    _scale = "log"  # It treats theta and 1/theta alike.
    _independence = 1.0
    _guess_from = "spearman"  # Kendall's tau has no closed form.

    @rotated
    def logpdf(self, U: Array) -> Array:
        theta, (u, v) = self._theta, np.ascontiguousarray(U.T)
        discriminant = _offsets(theta, u, v)[1]
        return np.log(theta * _numerator(theta, u, v) / (discriminant * np.sqrt(discriminant)))

    @rotated
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        theta, (u, v) = self._theta, np.ascontiguousarray(U.T)
        (offset, discriminant), top = _offsets(theta, u, v), _numerator(theta, u, v)
        score = 1 / theta + (u + v - 2 * u * v) / top
        score -= 3 * (offset * (u - v) + 2 * v * (1 - v)) / discriminant
        offsets = np.stack([offset, _offsets(theta, v, u)[0]])
        slopes = (theta - 1) * ((1 - 2 * np.stack([v, u])) / top - 3 * offsets / discriminant)
        logpdf = np.log(theta * top / (discriminant * np.sqrt(discriminant)))
        return theta_derivatives(logpdf, score, slopes.T, names)

    @rotated
    def cdf(self, U: Array) -> Array:
        theta, (u, v) = self._theta, U.T
        linear = 1 - u - v + theta * (u + v)
        total = np.abs(linear) + np.sqrt(_offsets(theta, u, v)[1])
        # Of the root's two forms, each cancels for one sign of the linear term.
        return np.divide(total, 2 * (1 - theta), out=2 * theta * u * v / total, where=linear < 0)

    @rotated
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        theta, known, other = self._theta, U[:, given], U[:, 1 - given]
        offset, discriminant = _offsets(theta, known, other)
        scale = discriminant + np.abs(offset) * np.sqrt(discriminant)
        tail = 2 * theta * other * (1 - other) / scale
        return np.where(offset > 0, tail, 1 - tail)

    @rotated
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        # Solve the quadratic in v, whose two roots belong to the levels p and 1 - p.
        theta, known, level = self._theta, U[:, given], U[:, 1 - given]
        spread, tilt = level * (1 - level), theta * (1 - 2 * level) ** 2
        near, far = 1 - known + theta * known, known + theta * (1 - known)
        scaled = 2 * spread * near
        total = scaled * (theta + 1) + tilt + np.sqrt(tilt * (tilt + 2 * scaled * far))
        upper = total / (2 * (spread * (theta + 1) ** 2 + tilt))
        return np.where(level < 0.5, scaled * near / total, upper)

    def _distance_from_null(self, estimates: Any, null: Any) -> Any:
        """Measure the odds ratio on its logarithm.

        On its own scale, positive dependence of any strength would stay within sqrt(T) / 3
        standard errors of independence, and chance negative dependence would swamp it.
        """
        return estimates * np.log(estimates / null)

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        log = float(np.log(theta))
        if abs(log) < 0.01:  # Terms of order 1/log(theta) cancel below.
            return {"spearman": log / 3 - log**3 / 90}
        return {"spearman": (theta + 1 - 2 * log * theta / (theta - 1)) / (theta - 1)}


def _offsets(theta: float, u: Array, v: Array) -> tuple[Array, Array]:
    """Return the offset and the discriminant."""
    offset = 1 - u - v + theta * (u - v)
    return offset, offset * offset + 4 * theta * v * (1 - v)


def _numerator(theta: float, u: Array, v: Array) -> Array:
    return u * (v + theta * (1 - v)) + (1 - u) * (1 - v + theta * v)
