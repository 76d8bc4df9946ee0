"""Laws of loc + scale * z, where the law of z depends only on shapes."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula._utils.differences import bounded_jacobian
from skcopula.distributions._base import Distribution, Values, checked

# The floor of a scale only keeps it positive: any other would depend on the data's units.
POSITIVE = (1e-300, np.inf)
REAL = (-np.inf, np.inf)


class Shape(NamedTuple):
    """A shape's start, the part that a search covers, and its open interval of valid values."""

    start: float
    bounds: tuple[float, float]
    domain: tuple[float, float] = (0, np.inf)


class LocationScale(Distribution):
    """Base of the built-in laws. A family gives its `_shapes` and the `_plain_*` formulas of z."""

    _shapes: ClassVar[dict[str, Shape]] = {}
    _scale_name: ClassVar[str] = "scale"
    # Narrower bounds, within which the variance is finite.
    _bounds_with_variance: ClassVar[dict[str, tuple[float, float]]] = {}

    @checked
    def logpdf(self, x: Data) -> Array:
        """Return the log density, which is minus infinity outside the support."""
        with np.errstate(all="ignore"):
            plain = self._plain_logpdf(self._reduced(x))
        return np.where(self._has_no_density(x), -np.inf, plain - np.log(self._scale))

    @checked
    def cdf(self, x: Data) -> Array:
        """Return the probability of a value of at most `x`."""
        with np.errstate(all="ignore"):
            return self._plain_cdf(self._reduced(x))

    def ppf(self, q: Data) -> Array:
        """Return the quantiles at the levels `q`, which lie in [0, 1]."""
        levels = self._checked(q, "q")
        if (outside := (levels < 0) | (levels > 1)).any():
            raise ValueError(f"q must hold levels in [0, 1]; got {levels[outside][0]:g}.")
        lower, upper = self._plain_support()
        with np.errstate(divide="ignore"):
            z = np.where(levels == 0, lower, np.where(levels == 1, upper, self._plain_ppf(levels)))
        return self._loc + self._scale * z

    def mean(self) -> float:
        """Return the expected value, which is NaN or infinite if there is none."""
        self._check_specified()
        return float(self._loc + self._scale * self._plain_moments()[0])

    def std(self) -> float:
        """Return the standard deviation, which is NaN or infinite if there is none."""
        self._check_specified()
        return float(self._scale * self._plain_moments()[1])

    def support(self) -> tuple[float, float]:
        """Return the ends of the interval on which the law lives."""
        self._check_specified()
        lower, upper = self._plain_support()
        return float(self._loc + self._scale * lower), float(self._loc + self._scale * upper)

    @abstractmethod
    def _plain_logpdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _plain_slope(self, z: Array) -> Array:
        """Return the derivative of `_plain_logpdf`."""

    @abstractmethod
    def _plain_cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _plain_ppf(self, q: Array) -> Array: ...

    @abstractmethod
    def _plain_moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""

    def _plain_support(self) -> tuple[float, float]:
        return REAL

    def _plain_logpdf_by(self, shape: str, z: Array) -> Array:
        """Return the derivative of `_plain_logpdf` in a shape."""
        return self._shape_difference(shape, lambda law: law._plain_logpdf(z))

    def _plain_cdf_by(self, shape: str, z: Array) -> Array:
        """Return the derivative of `_plain_cdf` in a shape."""
        return self._shape_difference(shape, lambda law: law._plain_cdf(z))

    @property
    def _loc(self) -> float:
        return vars(self).get("loc", 0.0)

    @property
    def _scale(self) -> float:
        return getattr(self, self._scale_name)

    def _shape_table(self) -> dict[str, Shape]:
        return self._shapes

    def _value(self, name: str) -> float | None:
        return getattr(self, name)

    def _parameters(self) -> list[Parameter]:
        table = dict(self._shape_table())
        if self._has_location:
            table["loc"] = Shape(0.0, REAL, REAL)
        table[self._scale_name] = Shape(1.0, POSITIVE)
        parameters = []
        for name, (start, bounds, domain) in table.items():
            if (value := self._value(name)) is not None:
                value = check_number(name, value, *domain)
            parameters.append(Parameter(name, value, start, bounds))
        return parameters

    def _checked(self, x: Data, name: str) -> Array:
        self._check_specified()
        values = np.asarray(x, dtype=np.float64)
        if np.isnan(values).any():
            raise ValueError(f"{name} contains NaN. Drop or fill the missing values.")
        return values

    def _reduced(self, x: Array) -> Array:
        return (x - self._loc) / self._scale

    def _has_no_density(self, x: Array) -> BoolArray:
        return np.isinf(x)

    def _logpdf_slope(self, x: Array) -> Array:
        return self._plain_slope(self._reduced(x)) / self._scale

    def _logpdf_gradient(self, x: Array, values: Values) -> Array:
        law = self._at(values)
        z = law._reduced(x)
        by_loc = -law._plain_slope(z) / law._scale
        return law._stacked(values, z, by_loc, by_loc * z - 1 / law._scale, law._plain_logpdf_by)

    def _cdf_gradient(self, x: Array, values: Values) -> Array:
        law = self._at(values)
        z, by_loc = law._reduced(x), -np.exp(unchecked(law.logpdf)(x))
        return law._stacked(values, z, by_loc, by_loc * z, law._plain_cdf_by)

    def _stacked(
        self,
        names: Values,
        z: Array,
        by_loc: Array,
        by_scale: Array,
        by_shape: Callable[[str, Array], Array],
    ) -> Array:
        known = {"loc": by_loc, self._scale_name: by_scale}
        rows = [known[name] if name in known else by_shape(name, z) for name in names]
        return np.reshape(rows, (len(names), len(z))).T

    def _shape_difference(self, shape: str, function: Callable[[Self], Array]) -> Array:
        value = self._value(shape)
        assert value is not None
        lower, upper = self._shape_table()[shape].domain
        unit = min(max(1.0, abs(value)), value - lower, upper - value)

        def moved(offset: Array) -> Array:
            return function(self._at({shape: value + unit * offset[0]}))

        return bounded_jacobian(moved, np.zeros(1), -np.ones(1), np.ones(1))[..., 0] / unit

    def _guess(self, x: Array, known: Values) -> dict[str, float]:
        guesses = {**super()._guess(x, {}), **self._at(known)._rough_fit(x), **known}
        return {name: float(guesses[name]) for name in self.free_parameters()[0]}

    @abstractmethod
    def _rough_fit(self, x: Array) -> dict[str, float]:
        """Return quick estimates of the parameters left None; others may be among them."""
