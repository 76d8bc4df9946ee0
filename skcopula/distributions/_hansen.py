"""Hansen's (1994) skewed t law, in the form that factor copulas and filters compute with."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.distributions._student_tables import student_ppf

# Below this inverse of the degrees of freedom, the t and the normal agree to rounding.
_NORMAL_BELOW = 1e-13


@dataclass(frozen=True)
class HansenLaw:
    """A law with mean 0 and variance 1: the t if `skew` is 0, and the normal if `inv_df` is too.

    It is two halves of a t density joined at `mode`, with the scales `left` and `right`.
    """

    inv_df: float = 0.0
    skew: float = 0.0

    @property
    def is_gaussian(self) -> bool:
        """Whether the two halves are normal."""
        return self.inv_df < _NORMAL_BELOW

    @cached_property
    def _t_peak(self) -> float:
        """The density at zero of the textbook t."""
        if self.is_gaussian:
            return 1 / math.sqrt(2 * math.pi)
        return float(special.poch(0.5 / self.inv_df, 0.5)) * math.sqrt(self.inv_df / math.pi)

    @cached_property
    def _shift(self) -> float:
        """Hansen's a: the mean of the joined halves before they are standardised."""
        return 4 * self.skew * self._t_peak * math.sqrt(1 - 2 * self.inv_df) / (1 - self.inv_df)

    @cached_property
    def _spread(self) -> float:
        """Hansen's b: their standard deviation."""
        return math.sqrt(1 + 3 * self.skew**2 - self._shift**2)

    @cached_property
    def scale(self) -> float:
        """The mean of the two halves' scales."""
        return math.sqrt(1 - 2 * self.inv_df) / self._spread

    @property
    def mode(self) -> float:
        return -self._shift / self._spread

    @property
    def left(self) -> float:
        return self.scale * (1 - self.skew)

    @property
    def right(self) -> float:
        return self.scale * (1 + self.skew)

    @property
    def log_peak(self) -> float:
        """The log density at the mode."""
        return math.log(self._t_peak / self.scale)

    def logpdf(self, x: Array) -> Array:
        squared = self._reduced(x) ** 2
        if self.is_gaussian:
            return self.log_peak - squared / 2
        return self.log_peak - (0.5 + 0.5 / self.inv_df) * np.log1p(self.inv_df * squared)

    def logpdf_slope(self, x: Array) -> Array:
        """Return the derivative of the log density."""
        return -(x - self.mode) * self.precision(x)

    def precision(self, x: Array) -> Array:
        """Return the weight that reweighted least squares gives to a residual `x`."""
        width = np.where(x < self.mode, self.left, self.right)
        return (1 + self.inv_df) / (width**2 + self.inv_df * (x - self.mode) ** 2)

    def cdf(self, x: Array) -> Array:
        beyond = -np.abs(self._reduced(x))
        tail = special.ndtr(beyond) if self.is_gaussian else special.stdtr(1 / self.inv_df, beyond)
        return np.where(x < self.mode, (1 - self.skew) * tail, 1 - (1 + self.skew) * tail)

    def ppf(self, u: Array) -> Array:
        return self._quantile(u, 1 - u)

    def from_scores(self, z: Array) -> Array:
        """Return the quantiles at normal scores, accurately in both tails."""
        return self._quantile(special.ndtr(z), special.ndtr(-z))

    def _quantile(self, below: Array, above: Array) -> Array:
        on_left = below < (1 - self.skew) / 2
        tail = np.where(on_left, below / (1 - self.skew), above / (1 + self.skew))
        t = special.ndtri(tail) if self.is_gaussian else student_ppf(1 / self.inv_df, tail)
        return self.mode + np.abs(t) * np.where(on_left, -self.left, self.right)

    def _reduced(self, x: Array) -> Array:
        return (x - self.mode) / np.where(x < self.mode, self.left, self.right)
