"""A parameter's bounds, and the value that a summary tests it against."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

# An estimate this close to a null on the boundary is on it, but for rounding.
_SAME = 1e-12


class Hypothesis(NamedTuple):
    """A parameter's bounds, and its `null`, which is NaN if no value is worth testing.

    `distance` replaces estimate - null where another scale is closer to normal. It is in the units
    of the standard error. `is_folded` marks a parameter whose sign is arbitrary and is kept
    positive by convention, such as a factor's loading. Its test stays two-sided.
    """

    bounds: tuple[float, float] = (-np.inf, np.inf)
    null: float = np.nan
    distance: float | None = None
    is_folded: bool = False

    @classmethod
    def zero_if_signed(cls, bounds: tuple[float, float]) -> Self:
        """Test against zero if the parameter can have either sign, as no scale or df can."""
        return cls(bounds, 0.0 if bounds[0] < 0 < bounds[1] else np.nan)

    @property
    def side(self) -> int:
        """The direction of the alternative if the null is on the boundary, and otherwise 0."""
        if self.is_folded:
            return 0
        return int(self.null <= self.bounds[0]) - int(self.null >= self.bounds[1])

    def test(self, estimate: float, error: float) -> tuple[float, float]:
        """Return z and its p-value.

        With the null on the boundary, half of all estimates equal it and the rest are half-normal.
        """
        distance = estimate - self.null if self.distance is None else self.distance
        if self.side and abs(distance) <= _SAME:
            return 0.0, 1.0
        z = float(distance / error) if error > 0 else np.nan
        return z, float(special.ndtr(-self.side * z) if self.side else 2 * special.ndtr(-abs(z)))

    def interval(self, estimate: float, reach: float) -> tuple[float, float]:
        """Return estimate -/+ reach, cut at the bounds, which leaves its coverage as it is."""
        low, high = np.clip([estimate - reach, estimate + reach], *self.bounds).tolist()
        return low, high
