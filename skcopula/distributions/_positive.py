"""Laws of positive values."""

import math
from typing import ClassVar

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array, BoolArray
from skcopula.distributions._location_scale import LocationScale, Shape


class _Positive(LocationScale):
    """Zero is outside the support, since most shapes make the density there zero or infinite."""

    _is_smooth = True

    def _plain_support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def _outside(self, x: Array) -> BoolArray:
        return x <= 0

    def _has_no_density(self, x: Array) -> BoolArray:
        return np.isinf(x) | self._outside(x)

    def _reduced(self, x: Array) -> Array:
        return np.maximum(x, 0) / self._scale

    @property
    def _shape(self) -> float:
        return float(vars(self)["shape"])


class Exponential(_Positive):
    """The exponential law, on zero and above.

    Parameters
    ----------
    scale : float, optional
        The mean. None is estimated.
    """

    def __init__(self, scale: float | None = None) -> None:
        self.scale = scale

    def _outside(self, x: Array) -> BoolArray:
        return x < 0

    def _plain_logpdf(self, z: Array) -> Array:
        return -z

    def _plain_slope(self, z: Array) -> Array:
        return np.full(np.shape(z), -1.0)

    def _plain_cdf(self, z: Array) -> Array:
        return -np.expm1(-z)

    def _plain_ppf(self, q: Array) -> Array:
        return -np.log1p(-q)

    def _plain_moments(self) -> tuple[float, float]:
        return 1.0, 1.0

    def _rough_fit(self, x: Array) -> dict[str, float]:
        return {"scale": float(np.abs(x).mean())}


class Gamma(_Positive):
    """The gamma law, whose mean is shape * scale.

    Parameters
    ----------
    shape, scale : float, optional
        Both are positive. None is estimated; the shape within [1e-3, 1e6].
    """

    _shapes: ClassVar = {"shape": Shape(2.0, (1e-3, 1e6))}

    def __init__(self, shape: float | None = None, scale: float | None = None) -> None:
        self.shape = shape
        self.scale = scale

    def _plain_logpdf(self, z: Array) -> Array:
        return (self._shape - 1) * np.log(z) - z - special.gammaln(self._shape)

    def _plain_slope(self, z: Array) -> Array:
        return (self._shape - 1) / z - 1

    def _plain_logpdf_by(self, shape: str, z: Array) -> Array:
        return np.log(z) - special.digamma(self._shape)

    def _plain_cdf(self, z: Array) -> Array:
        return special.gammainc(self._shape, z)

    def _plain_ppf(self, q: Array) -> Array:
        return special.gammaincinv(self._shape, q)

    def _plain_moments(self) -> tuple[float, float]:
        return self._shape, math.sqrt(self._shape)

    def _rough_fit(self, x: Array) -> dict[str, float]:
        if self.scale is not None:
            return {"shape": float(x.mean()) / self.scale}
        # The root of log(shape) - digamma(shape) = gap, with that function cut after two terms.
        gap = np.log(x.mean()) - np.log(x).mean()
        shape = self.shape or min((3 + np.sqrt(9 + 12 * gap)) / (12 * abs(gap)), 1e6)
        return {"shape": shape, "scale": float(x.mean()) / shape}


class Weibull(_Positive):
    """The Weibull law, by its mean: the textbook scale is mean / Gamma(1 + 1 / shape).

    Parameters
    ----------
    shape, mean : float, optional
        Both are positive. None is estimated; the shape within [0.02, 1e4].

    Notes
    -----
    `law.mean()` is the method that every law has. The argument is `law.get_params()["mean"]`.
    """

    _shapes: ClassVar = {"shape": Shape(1.0, (0.02, 1e4))}
    _scale_name = "mean"

    def __init__(self, shape: float | None = None, mean: float | None = None) -> None:
        self.shape = shape
        self.fixed_mean = mean

    def get_params(self, deep: bool = True) -> dict[str, float | None]:
        """Return the constructor's arguments."""
        return {"mean": self.fixed_mean, "shape": self.shape}

    def set_params(self, **params: float | None) -> "Weibull":
        """Change the constructor's arguments in place."""
        super().set_params(**{name: value for name, value in params.items() if name != "mean"})
        self.fixed_mean = params.get("mean", self.fixed_mean)
        return self

    def _assign(self, values: dict[str, float]) -> "Weibull":
        return self._replace(**{self._attribute(name): value for name, value in values.items()})

    def _value(self, name: str) -> float | None:
        return getattr(self, self._attribute(name))

    @staticmethod
    def _attribute(name: str) -> str:
        """Keep the argument `mean` from hiding the method."""
        return "fixed_mean" if name == "mean" else name

    @property
    def _scale(self) -> float:
        return vars(self)["fixed_mean"]

    def _log_hazard(self, z: Array) -> Array:
        """Return the log of the cumulative hazard."""
        return self._shape * (np.log(z) + special.gammaln(1 + 1 / self._shape))

    def _log_hazard_by_shape(self, log_hazard: Array) -> Array:
        return (log_hazard - special.digamma(1 + 1 / self._shape)) / self._shape

    def _plain_logpdf(self, z: Array) -> Array:
        log_hazard = self._log_hazard(z)
        return np.log(self._shape / z) + log_hazard - np.exp(log_hazard)

    def _plain_slope(self, z: Array) -> Array:
        return -(1 + self._shape * np.expm1(self._log_hazard(z))) / z

    def _plain_logpdf_by(self, shape: str, z: Array) -> Array:
        log_hazard = self._log_hazard(z)
        return 1 / self._shape - np.expm1(log_hazard) * self._log_hazard_by_shape(log_hazard)

    def _plain_cdf(self, z: Array) -> Array:
        return -np.expm1(-np.exp(self._log_hazard(z)))

    def _plain_cdf_by(self, shape: str, z: Array) -> Array:
        log_hazard = self._log_hazard(z)
        return np.exp(log_hazard - np.exp(log_hazard)) * self._log_hazard_by_shape(log_hazard)

    def _plain_ppf(self, q: Array) -> Array:
        return np.exp(np.log(-np.log1p(-q)) / self._shape - special.gammaln(1 + 1 / self._shape))

    def _plain_moments(self) -> tuple[float, float]:
        log_square = special.gammaln(1 + 2 / self._shape) - 2 * special.gammaln(1 + 1 / self._shape)
        return 1.0, math.sqrt(np.expm1(log_square))

    def _rough_fit(self, x: Array) -> dict[str, float]:
        # log x has a Gumbel law, whose variance is pi^2 / (6 shape^2).
        logs = np.log(x)
        centre = logs.mean() if self.fixed_mean is None else math.log(self.fixed_mean)
        shape = self.shape or np.pi / np.sqrt(6 * np.mean((logs - centre) ** 2))
        log_scale = (special.logsumexp(shape * logs) - math.log(len(x))) / shape
        return {"shape": shape, "mean": np.exp(log_scale + special.gammaln(1 + 1 / shape))}


class LogNormal(_Positive):
    """The law whose logarithm is normal, with mean log(scale) and standard deviation `shape`.

    Parameters
    ----------
    shape, scale : float, optional
        Both are positive, and `scale` is the median. None is estimated; the shape within
        [1e-6, 25].
    """

    _shapes: ClassVar = {"shape": Shape(1.0, (1e-6, 25.0))}

    def __init__(self, shape: float | None = None, scale: float | None = None) -> None:
        self.shape = shape
        self.scale = scale

    def _plain_logpdf(self, z: Array) -> Array:
        logs = np.log(z)
        return -((logs / self._shape) ** 2 + math.log(2 * math.pi * self._shape**2)) / 2 - logs

    def _plain_slope(self, z: Array) -> Array:
        return -(1 + np.log(z) / self._shape**2) / z

    def _plain_logpdf_by(self, shape: str, z: Array) -> Array:
        return ((np.log(z) / self._shape) ** 2 - 1) / self._shape

    def _plain_cdf(self, z: Array) -> Array:
        return special.ndtr(np.log(z) / self._shape)

    def _plain_cdf_by(self, shape: str, z: Array) -> Array:
        return -np.exp(self._plain_logpdf(z)) * z * np.log(z) / self._shape

    def _plain_ppf(self, q: Array) -> Array:
        return np.exp(self._shape * special.ndtri(q))

    def _plain_moments(self) -> tuple[float, float]:
        mean = float(np.exp(self._shape**2 / 2))
        return mean, mean * math.sqrt(np.expm1(self._shape**2))

    def _rough_fit(self, x: Array) -> dict[str, float]:
        scale = self.scale or np.exp(np.log(x).mean())
        return {"shape": np.sqrt(np.mean(np.log(x / scale) ** 2)), "scale": scale}
