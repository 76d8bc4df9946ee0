"""The Bernstein copula."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._base import Copula, Measure
from skcopula.copulas._checks import checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families import _bernstein_basis as basis
from skcopula.copulas._pair_measures import measure_from_cdf

# Beyond this order the binomial coefficients of two axes overflow in products.
MAX_ORDER = 128
_MARGIN_TOLERANCE = 1e-6
_UNDERFLOW = 1e-200
_BISECTIONS = 52


class BernsteinCopula(Copula):
    """A mixture of products of beta densities (Sancetta and Satchell 2004).

    With the order J on an axis, its cell a = 0, ..., J - 1 has the law Beta(a + 1, J - a). As the
    orders grow, it approximates any copula. It has no tail dependence. `SieveMLE` estimates it.

    Parameters
    ----------
    weights : array-like with one axis per variable
        Non-negative. Each slice along an axis of length J sums to 1 / J, which makes the margins
        uniform. An axis may have up to 128 cells.

    Examples
    --------
    >>> round(BernsteinCopula([[0.5, 0], [0, 0.5]]).spearman_rho(), 4)
    0.3333
    """

    def __init__(self, weights: Any = None) -> None:
        self.weights = weights

    @property
    def n_uniforms(self) -> int:
        """One uniform for each variable, and a last that picks the cell."""
        return self._dim + 1

    @property
    def _dim(self) -> int:
        return np.ndim(self.weights)

    @property
    def _weights(self) -> Array:
        return np.asarray(self.weights, dtype=float)

    def _parameters(self) -> list[Parameter]:
        if self.weights is None:
            raise ValueError("BernsteinCopula needs weights. SieveMLE estimates them.")
        weights = self._weights
        if weights.ndim < 2 or not weights.size or max(weights.shape) > MAX_ORDER:
            raise ValueError(
                f"weights needs two or more axes of 1 to {MAX_ORDER} cells; got {weights.shape}."
            )
        if not (weights >= 0).all():
            raise ValueError("weights must not be negative or NaN.")
        for axis, order in enumerate(weights.shape):
            sums = _sum_to(weights, axis)
            worst = int(np.abs(order * sums - 1).argmax())
            if not abs(order * sums[worst] - 1) <= _MARGIN_TOLERANCE:
                raise ValueError(
                    f"weights must sum to 1/{order} over each slice of axis {axis}, or the margins "
                    f"are not uniform; slice {worst} sums to {sums[worst]:.7g}."
                )
        return []

    def _for_columns(self, columns: Sequence[str]) -> Self:
        self._parameters()
        if len(columns) != self._dim:
            raise ValueError(f"weights has {self._dim} axes, but the data {len(columns)} columns.")
        return self._replace()

    def _column_classes(self) -> IntArray:
        return np.arange(self._dim)

    def _bases(self, U: Array) -> list[Array]:
        return list(map(basis.densities, U.T, self._weights.shape))

    @checked
    def logpdf(self, U: Array) -> Array:
        density = basis.Products(self._bases(U)).by_row(self._weights)
        logs = np.log(np.maximum(density, _UNDERFLOW))
        for row in np.flatnonzero(density < _UNDERFLOW):
            logs[row] = special.logsumexp(self._cell_logs(U[row])[0])
        return logs

    @checked
    def logpdf_derivatives(self, U: Array, names: Sequence[str] = ()) -> Derivatives:
        logpdf = unchecked(self.logpdf)(U)
        slopes = basis.mixture_slopes(U, self._weights, self._bases(U))
        slopes /= np.maximum(np.exp(logpdf), _UNDERFLOW)[:, None]
        for row in np.flatnonzero(logpdf < np.log(_UNDERFLOW)):
            logs, cell_slopes = self._cell_logs(U[row])
            slopes[row] = special.softmax(logs) @ cell_slopes
        return Derivatives(logpdf, np.empty((len(U), 0)), slopes)

    def _cell_logs(self, u: Array) -> tuple[Array, Array]:
        """Return the log of each weighted cell at one point, and its derivatives in that point."""
        weights = self._weights
        below = np.argwhere(weights)
        above = np.array(weights.shape) - 1 - below
        logs = below * np.log(u) + above * np.log1p(-u) - special.betaln(below + 1, above + 1)
        return logs.sum(axis=1) + np.log(weights[weights > 0]), below / u - above / (1 - u)

    @checked
    def cdf(self, U: Array) -> Array:
        return _mixture_cdf(self._weights, U)

    @checked
    def from_uniforms(self, V: Array) -> Array:
        weights = self._weights
        cumulated = np.cumsum(weights[weights > 0])
        cells = np.argwhere(weights)[np.searchsorted(cumulated, V[:, -1] * cumulated[-1])]
        return special.betaincinv(cells + 1, np.array(weights.shape) - cells, V[:, :-1])

    def _shares(self, U: Array, column: int) -> Array:
        """Return the probability of each of a column's cells (columns), given the other columns."""
        slices = np.moveaxis(self._weights, column, 0)
        others = [values for axis, values in enumerate(self._bases(U)) if axis != column]
        products = basis.Products(others)
        shares = np.column_stack([products.by_row(weights) for weights in slices]) + 1e-300
        return shares / shares.sum(axis=1, keepdims=True)

    @checked
    def conditional_cdf(self, U: Array, *, given: int = 0) -> Array:
        return _mixed_cdf(self._shares(U, 1 - given), U[:, 1 - given])

    @checked
    def conditional_ppf(self, U: Array, *, given: int = 0) -> Array:
        return _mixed_ppf(self._shares(U, 1 - given), U[:, 1 - given])

    def _conditional_quantiles(self, U: Array, column: int, levels: Array) -> Array:
        shares = self._shares(U, column)
        return np.array([_mixed_ppf(shares, np.full(len(U), level)) for level in levels])

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        tables = [_sum_to(self._weights, *pair) for pair in pairs]
        return np.array([[_pair_measure(table, m) for m in measures] for table in tables])


def _sum_to(weights: Array, *axes: int) -> Array:
    return weights.sum(axis=tuple(set(range(weights.ndim)).difference(axes)))


def _mixture_cdf(weights: Array, U: Array) -> Array:
    inside = np.clip(U, 1e-300, 1 - 2.0**-53)
    factors = list(map(basis.distribution_functions, inside.T, weights.shape))
    return basis.Products(factors).by_row(weights)


def _mixed_cdf(shares: Array, u: Array) -> Array:
    return np.einsum("ij,ij->i", shares, basis.distribution_functions(u, shares.shape[1]))


def _mixed_ppf(shares: Array, levels: Array) -> Array:
    u = np.full(len(levels), 0.5)
    for halving in range(2, _BISECTIONS):
        u += np.where(_mixed_cdf(shares, u) < levels, 1, -1) * 0.5**halving
    return u


def _pair_measure(weights: Array, measure: Measure) -> float:
    if measure in ("lower_tail", "upper_tail"):
        return 0.0
    if measure == "spearman":
        first, second = (np.arange(1, order + 1) / (order + 1) for order in weights.shape)
        return float(12 * first @ weights @ second - 3)
    if measure == "kendall":
        first, second = map(_chances_of_exceeding, weights.shape)
        return float(4 * np.sum(weights * (first @ weights @ second.T)) - 1)
    return measure_from_cdf(measure, lambda U: _mixture_cdf(weights, U))


def _chances_of_exceeding(order: int) -> Array:
    """Return the chance that one cell's variable (rows) exceeds another's; the rule is exact."""
    nodes, weights = special.roots_sh_legendre(order)
    return (basis.densities(nodes, order).T * weights) @ basis.distribution_functions(nodes, order)
