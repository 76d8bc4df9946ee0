"""A law whose location and scale follow from its shapes."""

from collections.abc import Callable
from typing import Self

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula.distributions._base import Distribution, Values, checked
from skcopula.distributions._location_scale import LocationScale


class Standardized(Distribution):
    """A law held to mean 0 and variance 1, or to mean 1, as the errors of a filter are.

    Parameters
    ----------
    distribution : Distribution
        A built-in law. Its free shapes stay free. Its location and scale, where left None, are
        set by the constraint; one that is given is kept, and its moment is not constrained.
    positive : bool, default=False
        Whether the law is of positive values with mean 1.
    """

    def __init__(self, distribution: LocationScale, *, positive: bool = False) -> None:
        self.distribution = distribution
        self.positive = positive

    @checked
    def logpdf(self, x: Data) -> Array:
        """Return the log density, which is minus infinity outside the support."""
        return unchecked(self._resolved().logpdf)(x)

    @checked
    def cdf(self, x: Data) -> Array:
        """Return the probability of a value of at most `x`."""
        return unchecked(self._resolved().cdf)(x)

    def ppf(self, q: Data) -> Array:
        """Return the quantiles at the levels `q`, which lie in [0, 1]."""
        return self._valid().ppf(q)

    def mean(self) -> float:
        """Return the expected value."""
        return self._valid().mean()

    def std(self) -> float:
        """Return the standard deviation."""
        return self._valid().std()

    @property
    def _is_smooth(self) -> bool:  # type: ignore[override]
        return self.distribution._is_smooth

    def _parameters(self) -> list[Parameter]:
        law = self.distribution
        check_choice("positive", self.positive, [False, True])
        if not isinstance(law, LocationScale):
            raise ValueError(f"distribution must be a built-in law or scipy's; got {law!r}.")
        shapes = [p for p in law._parameters() if p.name in law._shape_table()]
        starts = {p.name: p.start for p in shapes if p.value is None}
        if self.positive and law._at(starts)._plain_support()[0] < 0:
            raise ValueError(f"{law!r} takes negative values. Use a law such as Gamma or Weibull.")
        if not (self.positive or law._has_location):
            raise ValueError(f"{law!r} cannot have mean 0. Use a law such as Normal or StudentT.")
        narrower: dict[str, tuple[float, float]]
        narrower = law._bounds_with_variance if law._scale is None else {}
        return [p._replace(bounds=narrower.get(p.name, p.bounds)) for p in shapes]

    def _assign(self, values: dict[str, float]) -> Self:
        return self._replace(distribution=self.distribution._at(values))

    def _implied(self, law: LocationScale) -> dict[str, float]:
        """Return the location and scale that the shapes of `law` imply, where it has none."""
        mean, std = law._plain_moments()
        loc, scale = law._loc, law._scale
        if scale is None:
            moment = mean / (1 - (loc or 0.0)) if self.positive else std
            scale = 1 / moment if 0 < moment < np.inf else np.nan
        implied = {"loc": 0.0 if self.positive else -scale * mean, law._scale_name: scale}
        return {
            name: implied[name]
            for name, given in (("loc", loc), (law._scale_name, law._scale))
            if given is None
        }

    def _resolved(self) -> LocationScale:
        """Return the same law as a member of its own family."""
        return self.distribution._at(self._implied(self.distribution))

    def _valid(self) -> LocationScale:
        self._check_specified()
        law = self._resolved()
        if not np.isfinite(law._loc + law._scale):
            raise ValueError(f"{self.distribution!r} lacks the moments that would standardise it.")
        return law

    def _checked(self, x: Data, name: str) -> Array:
        return self._valid()._checked(x, name)

    def _logpdf_slope(self, x: Array) -> Array:
        return self._resolved()._logpdf_slope(x)

    def _outside(self, x: Array) -> BoolArray:
        return self._resolved()._outside(x)

    def _logpdf_gradient(self, x: Array, values: Values) -> Array:
        return self._chained(self.distribution._logpdf_gradient, x, values)

    def _cdf_gradient(self, x: Array, values: Values) -> Array:
        return self._chained(self.distribution._cdf_gradient, x, values)

    def _chained(
        self, gradient: Callable[[Array, Values], Array], x: Array, values: Values
    ) -> Array:
        """Add to each shape's own derivative what it does through the location and scale."""
        law = self.distribution._at(values)
        implied = self._implied(law)
        slopes = gradient(x, {**values, **implied})
        responses = [
            law._shape_difference(name, lambda moved: np.array([*self._implied(moved).values()]))
            for name in values
        ]
        own, through = np.hsplit(slopes, [len(values)])
        return own + through @ np.reshape(responses, (len(values), len(implied))).T

    def _boundary_hint(self, name: str, value: float) -> str:
        return self.distribution._boundary_hint(name, value)


def standardized(law: Distribution, positive: bool = False) -> Distribution:
    """Return the distribution to put after a filter, in which only the shapes are left free.

    A free location and scale give way to mean 0 and variance 1, or to mean 1 if `positive`. Fixed
    ones are kept, and so is a distribution that is not known to have any.
    """
    if not isinstance(law, LocationScale) or None not in (law._loc, law._scale):
        return law
    constrained = Standardized(law, positive=positive)
    constrained.free_parameters()  # Raises if the distribution cannot have these moments.
    return constrained
