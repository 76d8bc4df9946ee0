"""The Gaussian copula."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from skcopula._utils.arrays import Array
from skcopula.copulas._base import Simulator
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._blocks import in_blocks
from skcopula.copulas._families._correlation import FullMatrix
from skcopula.copulas._families._elliptical import EllipticalCopula


class GaussianCopula(EllipticalCopula):
    """The copula of a multivariate normal law. It has no tail dependence.

    Parameters
    ----------
    corr : None, "exchangeable", float or array of shape (dim, dim), default=None
        None estimates a full correlation matrix, and "exchangeable" one correlation for all
        pairs, which lies in (-1/(dim - 1), 1). A number or a matrix is held fixed.
    dim : int, optional
        The number of variables. By default that of `corr`, `columns` or the data, and else 2.
    columns : list of str, optional
        Labels for the parameters of a full matrix, as in ``corr[BAC,BK]``. An estimator takes
        them from the data. A pair or an exchangeable copula has the one parameter ``corr``.

    Examples
    --------
    >>> GaussianCopula(0.5, dim=3).sample(100, random_state=0).shape
    (100, 3)
    """

    _kernel_name = "gaussian"

    def __init__(
        self, corr: Any = None, *, dim: int | None = None, columns: Sequence[str] | None = None
    ) -> None:
        self.corr = corr
        self.dim = dim
        self.columns = columns

    @checked
    def logpdf(self, U: Array) -> Array:
        correlation = self._correlation()

        def formula(rows: Array) -> Array:
            x = special.ndtri(rows)
            return _log_density(x, correlation.solve(x), correlation.log_det)

        # With many columns the matrix product dominates, and each block would invert anew.
        return in_blocks(formula, U, (len(U),)) if self._is_exchangeable else formula(U)

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        x, correlation = special.ndtri(U), self._correlation()
        solved = correlation.solve(x)
        scores = correlation.scores(solved, solved) if len(names) else np.empty((len(U), 0))
        slopes = (x - solved) * np.sqrt(2 * np.pi) * np.exp(x * x / 2)
        logpdf = _log_density(x, solved, correlation.log_det)
        return Derivatives(logpdf, self._select(scores, names), slopes)

    def _hessian(self, U: Array, names: Sequence[str]) -> Array | None:
        correlation = self._correlation()
        if not isinstance(correlation, FullMatrix):
            return None
        solved = correlation.solve(special.ndtri(U))
        return self._select(self._select(correlation.hessian(solved, solved), names).T, names)

    @checked
    def from_uniforms(self, V: Array) -> Array:
        return special.ndtr(GaussianCopula._simulator(self, V)(self).T, order="C")

    def _simulator(self, V: Array) -> Simulator:
        normals = special.ndtri(V.T, order="C")
        return lambda copula: copula._correlation().correlate(normals)

    @checked
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        x, (corr,) = special.ndtri(U), self._pair_values()
        return special.ndtr((x[:, 1 - given] - corr * x[:, given]) / np.sqrt(1 - corr**2))

    @checked
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        x, (corr,) = special.ndtri(U), self._pair_values()
        return special.ndtr(corr * x[:, given] + np.sqrt(1 - corr**2) * x[:, 1 - given])

    def _conditional_quantiles(self, U: Array, column: int, levels: Array) -> Array:
        centre, variance = self._regression(special.ndtri(U), column)
        return special.ndtr(centre + np.sqrt(variance) * special.ndtri(levels)[:, None])

    def _quantile(self, U: Array) -> Array:
        return special.ndtri(U)

    def _radial_survival(self, squares: Array) -> Array:
        return np.exp(-squares / 2)

    def _joint_cdf(self, x: Array, matrix: Array) -> float:
        return float(stats.multivariate_normal(cov=matrix, allow_singular=True, seed=0).cdf(x))

    def _spearman(self, corr: Array) -> Array:
        return 6 / np.pi * np.arcsin(corr / 2)

    def _tail(self, corr: Array) -> Array:
        return np.zeros_like(corr)


def _log_density(x: Array, solved: Array, log_det: float) -> Array:
    return ((x * (x - solved)) @ np.ones(x.shape[1]) - log_det) / 2
