"""The likelihood of parametric margins under independence, and its maximum."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula._utils.matrices import definite_inverse
from skcopula.margins._newton import Maximum, maximise
from skcopula.margins._parametric._column import ColumnModel

_STEP = 1e-5
# An eigenvalue of the unit-diagonal information below this is the error of its differences.
_SINGULAR = 1e-9
# A smooth likelihood has the same curvature over this longer step, to well within a fifth.
_LONG_STEP, _ROUGH = 1e-3, 0.2


class IndependenceLikelihood:
    """The log-likelihood of some columns, in coordinates that do not depend on the data's units.

    A positive parameter's coordinate is its log ratio to its value in `values`. Another's is its
    distance from there, in the natural `units`. Attributes cover the parameters at `positions`.
    """

    def __init__(
        self,
        models: dict[int, ColumnModel],
        X: Array,
        exog: Array,
        values: Array,
        bounds: list[tuple[float, float]],
    ) -> None:
        self.positions = np.unique([k for model in models.values() for k in model.positions])
        self._columns = [
            (model, np.ascontiguousarray(X[:, j]), np.searchsorted(self.positions, model.positions))
            for j, model in models.items()
        ]
        self._exog, self._origin = exog, values[self.positions]
        self._limits = np.transpose([bounds[k] for k in self.positions])
        self._logged = (self._limits[0] >= 0) & (self._origin > 0)
        with np.errstate(all="ignore"):
            self.units = self._natural_units()
            ratios = np.log(self._limits) - np.log(self._origin)
            distances = (self._limits - self._origin) / self.units
        self.lower, self.upper = np.where(self._logged, ratios, distances)
        self.start = np.zeros(len(self.positions))

    def values(self, point: Array) -> Array:
        """Return the parameters at a point. One on a face of the box equals its bound."""
        grown = self._origin * np.exp(np.where(self._logged, point, 0))
        low, high = self._limits
        inside = np.where(self._logged, grown, grown + self.units * point).clip(low, high)
        return np.where(point <= self.lower, low, np.where(point >= self.upper, high, inside))

    def value(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity."""
        values = self.values(point)
        if not np.isfinite(values).all():
            return -np.inf
        cells = (model.logpdf(values[own], x, self._exog) for model, x, own in self._columns)
        return float(sum(column.sum() for column in cells))

    def derivatives(self, point: Array, step: float = _STEP) -> tuple[Array, Array]:
        """Return the scores, coordinates by rows, and the Hessian from differences of their sum."""
        scores = np.zeros((len(point), len(self._exog)))
        hessian = np.zeros((len(point), len(point)))
        for model, x, own in self._columns:
            block, curvature = self._column_derivatives(model, x, own, point, step)
            scores[own] += block.T
            hessian[np.ix_(own, own)] += (curvature + curvature.T) / 2
        if not np.isfinite(hessian.sum() + scores.sum()):
            raise FloatingPointError("The likelihood has no derivatives here.")
        return scores, hessian

    def climb(self, max_iter: int) -> Maximum:
        """Search by Newton's method, helped by a simplex where a kink or an edge stops it."""
        with np.errstate(all="ignore"):
            first = self._newton(self.start, max_iter)
            if first.converged or first.n_iter == max_iter:
                return first
            simplex = optimize.minimize(
                lambda point: -self.value(point),
                first.point,
                method="Nelder-Mead",
                bounds=optimize.Bounds(self.lower, self.upper),
                options={
                    "initial_simplex": first.point + 0.1 * np.eye(len(self.start) + 1)[:, 1:],
                    "xatol": 1e-8,
                    "fatol": 1e-8,
                    "maxfev": 20 * max_iter,
                },
            )
            second = self._newton(simplex.x, max_iter - first.n_iter)
        return second._replace(n_iter=first.n_iter + second.n_iter)

    def on_bound(self) -> BoolArray:
        """Flag the parameters that start on a bound."""
        return (self._origin <= self._limits[0]) | (self._origin >= self._limits[1])

    def influence(self) -> Array:
        """Return each row's share of a Newton step from the start, rows by parameters.

        Parameters on a bound stay there. All is NaN unless the curvature is that of a maximum.
        """
        free = np.flatnonzero(~self.on_bound())
        shares = np.zeros((len(self._exog), len(self.start)))
        try:
            with np.errstate(all="ignore"):
                scores, hessian = self.derivatives(self.start)
        except FloatingPointError:
            return shares + np.nan
        inverse = definite_inverse(-hessian[np.ix_(free, free)], _SINGULAR)
        if np.isnan(inverse).any():
            return shares + np.nan
        shares[:, free] = scores[free].T @ inverse
        return shares * self._stretch(self._origin)

    def is_smooth(self) -> bool:
        """Tell whether the curvature at the start means anything: at a kink it does not."""
        if all(model.law._is_smooth for model, _, _ in self._columns):
            return True
        try:
            with np.errstate(all="ignore"):
                near, far = (
                    self.derivatives(self.start, step)[1].diagonal()[~self.on_bound()]
                    for step in (_STEP, _LONG_STEP)
                )
        except FloatingPointError:
            return False
        return bool((np.abs(near - far) <= _ROUGH * np.abs(far)).all())

    def _newton(self, point: Array, max_iter: int) -> Maximum:
        try:
            return maximise(self, point, self.lower, self.upper, max_iter)
        except FloatingPointError:
            return Maximum(self.value(point), point, False, 0)

    def _stretch(self, values: Array) -> Array:
        """Return the derivative of each parameter in its coordinate."""
        return np.where(self._logged, values, self.units)

    def _column_derivatives(
        self, model: ColumnModel, x: Array, own: IntArray, point: Array, step: float
    ) -> tuple[Array, Array]:
        def scores(offset: Array) -> Array:
            moved = point.copy()
            moved[own] += sizes * offset
            values = self.values(moved)
            return model.scores(values[own], x, self._exog) * self._stretch(values)[own]

        sizes, here = np.ones(len(own)), np.zeros(len(own))
        at_point = scores(here)
        # Steps follow the law's present width, which may be far from that at the start.
        sizes = 1 / np.maximum(np.sqrt(np.mean(at_point**2, axis=0)), 1)
        room = (self.lower - point)[own] / sizes, (self.upper - point)[own] / sizes
        slopes = bounded_jacobian(lambda offset: scores(offset).sum(axis=0), here, *room, step)
        return at_point, slopes / sizes

    def _natural_units(self) -> Array:
        """Return the change in each parameter that moves a typical cell's log density by one."""
        squares, counts = np.zeros(len(self._origin)), np.zeros(len(self._origin))
        for model, x, own in self._columns:
            squares[own] += np.mean(model.scores(self._origin[own], x, self._exog) ** 2, axis=0)
            counts[own] += 1
        units = np.sqrt(counts / squares)
        units = np.where(np.isfinite(units) & (units > 0), units, np.abs(self._origin))
        widest = np.where(self._logged, self._origin, self._limits[1] - self._limits[0])
        return np.minimum(np.where(units > 0, units, 1.0), widest)


def separate_likelihoods(
    models: list[ColumnModel],
    X: Array,
    exog: Array,
    values: Array,
    bounds: list[tuple[float, float]],
) -> Iterator[tuple[list[str], IndependenceLikelihood]]:
    """Yield the labels and likelihood of each column, or of all if they share a parameter."""
    free = {j: model for j, model in enumerate(models) if model.positions}
    tied = sum(len(model.positions) for model in models) > len(values)
    for group in [free] if tied else [{j: model} for j, model in free.items()]:
        labels = [model.label for model in group.values()]
        yield labels, IndependenceLikelihood(group, X, exog, values, bounds)
