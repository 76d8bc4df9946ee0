"""Estimation of one column's GARCH model, in units that make every series look alike."""

from dataclasses import replace

import numpy as np

from skcopula._core.search import Maximum, newton
from skcopula._utils.arrays import Array
from skcopula.margins._blocks import BlockLikelihood
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._terms import DF_BOUNDS, SHAPES, SKEW_BOUNDS, GARCHTerms

# Relative to the residual variance. It keeps every conditional variance positive.
_LEAST_OMEGA = 1e-10
# Relative sizes below this are rounding error.
_SINGULAR = 1e-10
# The first variance averages the first squared residuals, with weights that decay as RiskMetrics'.
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
# Pairs of alpha and beta, from typical daily returns to no memory and to a slow drift.
_STARTS = [(0.08, 0.9), (0.15, 0.7), (0.03, 0.96), (0.3, 0.3), (0.05, 0.0), (0.002, 0.997)]
# Rival maxima are rare once clustering adds this much log-likelihood to a constant variance.
_CLEAR_CLUSTERING = 30.0
# A standardised residual beyond this can hide a rival maximum behind any amount of clustering.
_WILD_RESIDUAL = 10.0


class GARCHSearch(BlockLikelihood):
    """A column's likelihood, recast on its least-squares residuals with unit variance.

    The regressors are made orthonormal and the drivers get mean one, so neither the location nor
    the scale of any input reaches the optimiser. The state of `model` is replaced by a backcast.
    `init` names values from which to climb too.
    """

    def __init__(
        self, model: GARCHLikelihood, terms: GARCHTerms, column: str, init: dict[str, float]
    ) -> None:
        n_mean, n_rows = model.regressors.shape
        basis, triangle = np.linalg.qr(model.regressors.T)
        redundant = np.abs(triangle.diagonal()) <= _SINGULAR * np.linalg.norm(triangle, axis=0)
        if redundant.any():
            raise ValueError(
                f"In the mean of column {column!r} of X, {terms.mean_names[redundant.argmax()]} "
                "is collinear with the terms before it. Drop repeated columns of exog, and filter "
                "a series that is also in exog on its own."
            )
        projection = model.series @ basis
        residuals = model.series - basis @ projection
        self.scale = float(np.sqrt(np.mean(residuals**2)))
        if self.scale <= _SINGULAR * np.abs(model.series).max():
            raise ValueError(
                f"Column {column!r} of X is an exact function of its lags and exog, so it has no "
                "variance to model. Drop the column."
            )
        residuals /= self.scale
        weights = _BACKCAST_WEIGHTS[:n_rows]
        backcast = max(weights @ residuals[: len(weights)] ** 2 / weights.sum(), _LEAST_OMEGA)
        sizes = model.drivers.mean(axis=1)
        sizes[sizes == 0] = 1
        self.terms, self.columns, self._init = terms, [column], init
        self.likelihood = replace(
            model,
            series=residuals,
            regressors=np.ascontiguousarray(basis.T) * np.sqrt(n_rows),
            drivers=model.drivers / sizes[:, None],
            state=backcast * np.array([1, 0.5, 0.5]),
        )
        self.value, self.derivatives = self.likelihood.value, self.likelihood.derivatives
        self.log_units = -n_rows * np.log(self.scale)
        self.lower, self.upper = np.array(self._bounds()).T
        self.offset, self.to_values = np.zeros(len(self.lower)), np.eye(len(self.lower))
        inverse = np.linalg.inv(triangle)
        self.offset[:n_mean] = inverse @ projection
        self.to_values[:n_mean, :n_mean] = inverse * (self.scale * np.sqrt(n_rows))
        driven = n_mean + np.arange(len(sizes))
        self.to_values[driven, driven] = self.scale**2 / sizes

    def starts(self) -> list[Array]:
        """Return the user's start if there is one, and then the usual ones, the best first."""
        starts = [self._start(alpha, beta) for alpha, beta in _STARTS]
        starts.sort(key=self.value, reverse=True)
        if self._init:
            values = dict(zip(self.terms.names, self.values(starts[0]), strict=True)) | self._init
            starts.insert(0, self.point(np.array(list(values.values()))))
        return starts

    def maximize(self, max_iter: int) -> Maximum:
        """Climb from the first start, and from the others unless its maximum is clear."""
        found = (newton(self.value, self.derivatives, x, self, max_iter) for x in self.starts())
        first = next(found)
        if not self._init and self._is_clear(first):
            return first
        # Rounding must not prefer a search that stalled next to one that converged.
        return max([first, *found], key=lambda maximum: maximum.loglik + 1e-6 * maximum.converged)

    def point(self, values: Array) -> Array:
        """Return the point of the search box for values in the user's units."""
        point = np.linalg.solve(self.to_values, self.terms.coordinates.encode(values) - self.offset)
        return np.clip(point, self.lower, self.upper)

    def values(self, point: Array) -> Array:
        """Return the values in the user's units, with gamma and df in place of their stand-ins."""
        return self.terms.coordinates.decode(super().values(point))

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of those values."""
        return self.terms.coordinates.jacobian(point) @ self.to_values

    def _bounds(self) -> list[tuple[float, float]]:
        mean = [(-np.inf, np.inf)] * len(self.terms.mean_names)
        reactions = [(0.0, np.inf)] * (len(self.terms.variance_names) - 2)
        shape = [(1 / DF_BOUNDS[1], 1 / DF_BOUNDS[0]), SKEW_BOUNDS]
        n_shape = len(SHAPES[self.terms.distribution])
        return [*mean, (_LEAST_OMEGA, np.inf), *reactions, (0.0, 1.0), *shape[:n_shape]]

    def _start(self, alpha: float, beta: float) -> Array:
        model = self.likelihood
        weights = [1 - alpha - beta] + [0.0] * (len(model.drivers) - 1)
        point = [0.0] * len(model.regressors) + weights + [alpha] * model.n_sides + [beta]
        return np.array([*point, 1 / 7, 0.0][: len(self.lower)])

    def _is_clear(self, maximum: Maximum) -> bool:
        """Whether the maximum is so pronounced that other starts are not worth trying."""
        reactions = self.likelihood.split(maximum.point)[2]
        # With no reaction to shocks, any gain comes from a drift away from the first variance.
        if not (maximum.converged and reactions.any()):
            return False
        shocks, variance = self.likelihood.filter(maximum.point)
        steady = maximum.point.copy()
        omega, count = len(self.terms.mean_names), len(self.terms.variance_names)
        steady[omega : omega + count] = 0
        gains = []
        for level in (1.0, variance.mean(), np.exp(np.log(variance).mean())):
            steady[omega] = level
            gains.append(maximum.loglik - self.likelihood.value(steady))
        # An outlier makes rivals of its own, which differ in how they absorb it.
        outlier = float(np.max(shocks**2 / variance))
        return min(gains) > _CLEAR_CLUSTERING + outlier and outlier < _WILD_RESIDUAL**2
