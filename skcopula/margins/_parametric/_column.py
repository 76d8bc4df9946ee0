"""One column's law, moved by covariates: its density, distribution function and derivatives."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcopula._core.parts import unchecked
from skcopula._core.tables import EDGE
from skcopula._utils.arrays import Array, BoolArray
from skcopula.distributions import Distribution


class _Reduced(NamedTuple):
    """Values `y` with the covariates' effect removed, which follow `law` at the values `own`."""

    law: Distribution
    own: dict[str, float]
    y: Array
    shrink: Array | float

    @property
    def specified(self) -> Distribution:
        return self.law._at(self.own)


@dataclass(frozen=True)
class ColumnModel:
    """The model x = loc + exog @ b + exp(exog @ c) (y - loc), where y follows `law`.

    Its `values` are the law's free parameters `names`, then b for the columns `shifting` of exog,
    then c for the columns `stretching`. They stand at `positions` among those of all columns.
    No method checks its input, so an optimiser may call them at any trial values.
    """

    label: str
    law: Distribution
    names: list[str]
    shifting: list[int]
    stretching: list[int]
    positions: list[int]

    def own(self, values: Array) -> dict[str, float]:
        """Return the law's free parameters by name."""
        return dict(zip(self.names, values[: len(self.names)].tolist(), strict=True))

    def logpdf(self, values: Array, x: Array, exog: Array) -> Array:
        """Return each cell's log density: minus infinity where it has no finite one."""
        with np.errstate(all="ignore"):
            reduced = self.reduce(values, x, exog)
            result = unchecked(reduced.specified.logpdf)(reduced.y) + np.log(reduced.shrink)
        return np.where(np.isfinite(result), result, -np.inf)

    def cdf(self, values: Array, x: Array, exog: Array) -> Array:
        """Return each cell's probability, strictly inside (0, 1)."""
        reduced = self.reduce(values, x, exog)
        return np.clip(unchecked(reduced.specified.cdf)(reduced.y), EDGE, 1 - EDGE)

    def ppf(self, values: Array, levels: Array, exog: Array) -> Array:
        """Return quantiles. The last axis of `levels` runs over the rows of `exog`."""
        law, own, shift, stretch = self._effects(values, exog)
        quantiles = law._at(own).ppf(np.clip(levels, EDGE, 1 - EDGE).ravel())
        return shift + stretch * np.reshape(quantiles, levels.shape)

    def outside(self, values: Array, x: Array, exog: Array) -> BoolArray:
        """Flag the cells outside the support."""
        reduced = self.reduce(values, x, exog)
        return reduced.specified._outside(reduced.y)

    def scores(self, values: Array, x: Array, exog: Array) -> Array:
        """Return the derivatives of the log density, rows by `values`."""
        reduced = self.reduce(values, x, exog)
        gradient = reduced.law._logpdf_gradient(reduced.y, reduced.own)
        if not (self.shifting or self.stretching):
            return gradient
        slope = reduced.specified._logpdf_slope(reduced.y)
        return self.with_covariates(gradient, slope, 1.0, reduced, exog)

    def reduce(self, values: Array, x: Array, exog: Array) -> _Reduced:
        """Remove the covariates' effect. With any in the scale, the location goes too."""
        law, own, shift, stretch = self._effects(values, exog)
        return _Reduced(law, own, (x - shift) / stretch, 1 / stretch)

    def _effects(
        self, values: Array, exog: Array
    ) -> tuple[Distribution, dict[str, float], Array | float, Array | float]:
        law, own = self.law, self.own(values)
        b, c = values[len(own) :][: len(self.shifting)], values[len(own) + len(self.shifting) :]
        shift = exog[:, self.shifting] @ b if self.shifting else 0.0
        if not self.stretching:
            return law, own, shift, 1.0
        if law._has_location:
            shift = shift + own.get("loc", vars(law)["loc"])
            law, own = law._at({"loc": 0.0}), own | ({"loc": 0.0} if "loc" in own else {})
        return law, own, shift, np.exp(exog[:, self.stretching] @ c)

    def with_covariates(
        self, by_law: Array, by_y: Array, jacobian: float, reduced: _Reduced, exog: Array
    ) -> Array:
        """Complete a gradient by the chain rule; `jacobian` is 1 for a log density, else 0."""
        if not (self.shifting or self.stretching):
            return by_law
        by_shift, by_stretch = -by_y * reduced.shrink, -by_y * reduced.y - jacobian
        gradient = np.hstack(
            [
                by_law,
                by_shift[:, None] * exog[:, self.shifting],
                by_stretch[:, None] * exog[:, self.stretching],
            ]
        )
        if self.law._has_location and "loc" in self.names:
            gradient[:, self.names.index("loc")] = by_shift
        return gradient


class ColumnPass:
    """One column's `Pass`. Whatever a search may not need is computed on first use."""

    def __init__(self, model: ColumnModel, exog: Array, values: Array, x: Array) -> None:
        self._model, self._exog, self._arguments = model, exog, (values, x, exog)
        self._reduced = reduced = model.reduce(values, x, exog)
        self._law = reduced.specified
        self.log_jacobian = unchecked(self._law.logpdf)(reduced.y) + np.log(reduced.shrink)

    @cached_property
    def output(self) -> Array:
        return unchecked(self._law.cdf)(self._reduced.y)

    def pullback(self, weights: Array | None) -> Array:
        return self._slope if weights is None else self._slope + weights * np.exp(self.log_jacobian)

    def gradient(self, weights: Array | None) -> Array:
        own = self._scores.sum(axis=0)
        return own if weights is None else own + weights @ self._cdf_gradient

    def scores(self, weights: Array | None) -> Array:
        own = self._scores
        return own if weights is None else own + weights[:, None] * self._cdf_gradient

    @cached_property
    def _slope(self) -> Array:
        return self._law._logpdf_slope(self._reduced.y) * self._reduced.shrink

    @cached_property
    def _scores(self) -> Array:
        return self._model.scores(*self._arguments)

    @cached_property
    def _cdf_gradient(self) -> Array:
        reduced = self._reduced
        by_law = reduced.law._cdf_gradient(reduced.y, reduced.own)
        density = np.exp(self.log_jacobian) / reduced.shrink
        return self._model.with_covariates(by_law, density, 0.0, reduced, self._exog)
