"""The protocol that every univariate law follows, with numerical defaults."""

from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Self, TypeAlias

import numpy as np
from scipy import integrate

from skcopula._core.parameters import ParametricModel, free_parameters_of
from skcopula._core.parts import Method, unchecked, with_checks
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula._utils.differences import bounded_jacobian
from skcopula._utils.seeds import Seed, open_uniforms

Values: TypeAlias = Mapping[str, float]

_QUARTILES = np.array([0.25, 0.5, 0.75])
_STEP = 1e-5


class Distribution(ParametricModel, metaclass=ABCMeta):
    """Base class of continuous univariate laws.

    A subclass writes `logpdf`, `cdf`, `ppf` and `free_parameters`, and `with_parameters` unless
    each parameter is a constructor argument. Moments and derivatives are then numerical.
    """

    # Whether `loc` is a parameter that shifts the law.
    _has_location: ClassVar[bool] = False
    # Whether the log density is known to have no kink, so that a fit need not look for one.
    _is_smooth = False
    _shortcuts: ClassVar = {
        "_logpdf_gradient": ("logpdf",),
        "_logpdf_slope": ("logpdf",),
        "_cdf_gradient": ("logpdf", "cdf"),
    }

    @abstractmethod
    def logpdf(self, x: Data) -> Array:
        """Return the log density, which is minus infinity outside the support."""

    @abstractmethod
    def cdf(self, x: Data) -> Array:
        """Return the probability of a value of at most `x`."""

    @abstractmethod
    def ppf(self, q: Data) -> Array:
        """Return the quantiles at the levels `q`, which lie in [0, 1]."""

    def pdf(self, x: Data) -> Array:
        """Return the density."""
        return np.exp(self.logpdf(x))

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Return a vector of independent draws."""
        return self.ppf(open_uniforms(random_state, (check_count("n_samples", n_samples),)))

    def mean(self) -> float:
        """Return the expected value."""
        median, spread = self._median_and_spread()
        return median + spread * self._moment(1, median, spread)

    def std(self) -> float:
        """Return the standard deviation."""
        spread = self._median_and_spread()[1]
        return spread * self._moment(2, self.mean(), spread) ** 0.5

    def support(self) -> tuple[float, float]:
        """Return the ends of the interval on which the law lives."""
        with np.errstate(all="ignore"):
            lower, upper = self.ppf(np.array([0.0, 1.0]))
        return float(lower), float(upper)

    # The next four are for a law with free parameters, and `values` names every one of them.

    def _at(self, values: Values) -> Self:
        """Return the law at an optimiser's trial values, checking them as little as possible."""
        return unchecked(self.with_parameters)(values)

    def _guess(self, x: Array, known: Values) -> dict[str, float]:
        """Return starts for a fit to `x`, given the `known` values of some parameters."""
        names, starts, _ = self.free_parameters()
        return {**dict(zip(names, starts, strict=True)), **known}

    def _logpdf_gradient(self, x: Array, values: Values) -> Array:
        """Return the derivatives of the log density at a vector `x`, points by `values`."""
        return self._differences(lambda law: unchecked(law.logpdf)(x), values, len(x))

    def _cdf_gradient(self, x: Array, values: Values) -> Array:
        """Return the derivatives of the distribution function, points by `values`."""
        return self._differences(lambda law: unchecked(law.cdf)(x), values, len(x))

    # The rest are for a law with every parameter given.

    def _logpdf_slope(self, x: Array) -> Array:
        """Return the derivative of the log density in `x`."""
        return slope_within(unchecked(self.logpdf), x, self.support(), *self._median_and_spread())

    def _outside(self, x: Array) -> BoolArray:
        """Flag the values that the law cannot take."""
        lower, upper = self.support()
        return (x < lower) | (x > upper)

    def _median_and_spread(self) -> tuple[float, float]:
        first, median, third = self.ppf(_QUARTILES)
        return float(median), float(third - first)

    def _moment(self, order: int, centre: float, spread: float) -> float:
        def integrand(level: float) -> float:
            return float((self.ppf(np.array([level]))[0] - centre) / spread) ** order

        return sum(integrate.quad(integrand, *half)[0] for half in ((0, 0.5), (0.5, 1)))

    def _differences(
        self, function: Callable[["Distribution"], Array], values: Values, size: int
    ) -> Array:
        """Differentiate, with steps that move the quartiles by a small share of their spread."""
        if not values:
            return np.empty((size, 0))
        bounds = {parameter.name: parameter.bounds for parameter in free_parameters_of(self)}
        point = np.array(list(values.values()))
        lower, upper = np.transpose([bounds[name] for name in values])

        def slopes(of: Callable[[Distribution], Array], units: Array) -> Array:
            def moved(offset: Array) -> Array:
                return of(self._at(dict(zip(values, point + units * offset, strict=True))))

            room = (lower - point) / units, (upper - point) / units
            return bounded_jacobian(moved, np.zeros(len(point)), *room, _STEP) / units

        positive = (lower >= 0) & (point > 0)
        spread = self._at(values)._median_and_spread()[1]
        rough = np.where(positive, point, np.maximum(np.abs(point), 1))
        reach = np.abs(slopes(lambda law: law.ppf(_QUARTILES), rough)).max(axis=0) / spread
        units = 1 / np.maximum(reach, 1 / np.where(positive, point, np.maximum(rough, spread)))
        return slopes(function, units)


def checked(formula: Method) -> Method:
    """Let `logpdf` or `cdf` take any numbers, and refuse NaN and missing parameters."""
    return with_checks(lambda plain, law, x: plain(law, law._checked(x, "x"))[()])(formula)


def slope_within(
    function: Callable[[Array], Array],
    x: Array,
    support: tuple[float, float],
    median: float,
    spread: float,
) -> Array:
    """Differentiate in `x`, with steps that grow in a long tail and shrink near an end."""
    room = np.minimum(x - support[0], support[1] - x)
    step = _STEP * np.minimum(spread + np.abs(x - median), np.where(room > 0, room, spread))
    below, above = np.clip(x - step, *support), np.clip(x + step, *support)
    with np.errstate(invalid="ignore"):
        return (function(above) - function(below)) / (above - below)
