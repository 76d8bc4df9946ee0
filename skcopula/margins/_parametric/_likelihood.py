"""The likelihood of parametric margins under independence, and its maximum."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize

from skcopula._core.coordinates import Coordinates, Parameter, in_natural_units
from skcopula._core.influence import definite_inverse, influence
from skcopula._core.parameters import limits_of
from skcopula._core.search import Maximum, newton
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.differences import bounded_jacobian
from skcopula.margins._parametric._column import ColumnModel

_STEP = 1e-5
# An eigenvalue of the unit-diagonal information below this is the error of its differences.
_SINGULAR = 1e-9
# A smooth likelihood has the same curvature over this longer step, to well within a fifth.
_LONG_STEP, _ROUGH = 1e-3, 0.2


class IndependenceLikelihood:
    """The log-likelihood of some columns, in coordinates that do not depend on the data's units.

    The coordinates are 0 at the starts of `parameters`. Attributes cover those at `positions`.
    """

    def __init__(
        self, models: dict[int, ColumnModel], X: Array, exog: Array, parameters: list[Parameter]
    ) -> None:
        self.positions = np.unique([k for model in models.values() for k in model.positions])
        self._columns = [
            (model, np.ascontiguousarray(X[:, j]), np.searchsorted(self.positions, model.positions))
            for j, model in models.items()
        ]
        self._exog, self._parameters = exog, [parameters[k] for k in self.positions]
        self._origin = np.array([parameter.start for parameter in self._parameters])
        with np.errstate(all="ignore"):
            self.box = Coordinates(in_natural_units(self._parameters, self._score_sizes()))
        self.start = np.zeros(len(self.positions))

    def value(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity."""
        values = self.box.decode(point)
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
        return scores, hessian

    def climb(self, max_iter: int) -> Maximum:
        """Search by Newton's method, helped by a simplex where a kink or an edge stops it."""
        with np.errstate(all="ignore"):
            first = newton(self.value, self.derivatives, self.start, self.box, max_iter)
            if first.converged or first.n_iter == max_iter:
                return first
            simplex = optimize.minimize(
                lambda point: -self.value(point),
                first.point,
                method="Nelder-Mead",
                bounds=optimize.Bounds(self.box.lower, self.box.upper),
                options={
                    "initial_simplex": first.point + 0.1 * np.eye(len(self.start) + 1)[:, 1:],
                    "xatol": 1e-8,
                    "fatol": 1e-8,
                    "maxfev": 20 * max_iter,
                },
            )
            second = newton(
                self.value, self.derivatives, simplex.x, self.box, max_iter - first.n_iter
            )
        return second._replace(n_iter=first.n_iter + second.n_iter)

    def on_bound(self) -> BoolArray:
        """Flag the parameters that start on a bound."""
        low, high = limits_of(self._parameters)
        return (self._origin <= low) | (self._origin >= high)

    def influence(self) -> Array:
        """Return each row's share of a Newton step from the start, rows by parameters.

        Parameters on a bound stay there. All is NaN unless the curvature is that of a maximum.
        """
        invert = partial(definite_inverse, singular=_SINGULAR)
        with np.errstate(all="ignore"):
            scores, hessian = self.derivatives(self.start)
            jacobian = self.box.jacobian(self.start)
            return influence(scores.T, -hessian, jacobian, ~self.on_bound(), invert)

    def is_smooth(self) -> bool:
        """Tell whether the curvature at the start means anything: at a kink it does not."""
        if all(model.law._is_smooth for model, _, _ in self._columns):
            return True
        with np.errstate(all="ignore"):
            near, far = (
                self.derivatives(self.start, step)[1].diagonal()[~self.on_bound()]
                for step in (_STEP, _LONG_STEP)
            )
            return bool((np.abs(near - far) <= _ROUGH * np.abs(far)).all())

    def _column_derivatives(
        self, model: ColumnModel, x: Array, own: IntArray, point: Array, step: float
    ) -> tuple[Array, Array]:
        def scores(offset: Array) -> Array:
            moved = point.copy()
            moved[own] += sizes * offset
            slopes = self.box.pull(np.ones(len(moved)), moved)[own]
            return model.scores(self.box.decode(moved)[own], x, self._exog) * slopes

        sizes, here = np.ones(len(own)), np.zeros(len(own))
        at_point = scores(here)
        # Steps follow the law's present width, which may be far from that at the start.
        sizes = 1 / np.maximum(np.sqrt(np.mean(at_point**2, axis=0)), 1)
        room = (self.box.lower - point)[own] / sizes, (self.box.upper - point)[own] / sizes
        slopes = bounded_jacobian(lambda offset: scores(offset).sum(axis=0), here, *room, step)
        return at_point, slopes / sizes

    def _score_sizes(self) -> Array:
        """Return the size of a typical cell's score in each parameter."""
        squares, counts = np.zeros(len(self._origin)), np.zeros(len(self._origin))
        for model, x, own in self._columns:
            squares[own] += np.mean(model.scores(self._origin[own], x, self._exog) ** 2, axis=0)
            counts[own] += 1
        return np.sqrt(squares / counts)


def separate_likelihoods(
    models: list[ColumnModel], X: Array, exog: Array, parameters: list[Parameter]
) -> Iterator[tuple[list[str], IndependenceLikelihood]]:
    """Yield the labels and likelihood of each column, or of all if they share a parameter."""
    free = {j: model for j, model in enumerate(models) if model.positions}
    tied = sum(len(model.positions) for model in models) > len(parameters)
    for group in [free] if tied else [{j: model} for j, model in free.items()]:
        labels = [model.label for model in group.values()]
        yield labels, IndependenceLikelihood(group, X, exog, parameters)
