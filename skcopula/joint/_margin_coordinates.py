"""Coordinates for the parameters of margins, which do not depend on the data's units."""

from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array


def limits_of(bounds: Sequence[tuple[float | None, float | None]]) -> Array:
    """Return a row of lower and a row of upper bounds, with infinity for a missing one."""
    limits = np.array(bounds, dtype=float).reshape(-1, 2)
    return np.where(np.isnan(limits), [-np.inf, np.inf], limits).T


class MarginCoordinates:
    """Distances from `origin` in `units`, on a log scale for parameters that must be positive."""

    def __init__(self, origin: Array, limits: Array, units: Array) -> None:
        self.origin, self.limits, self._units = origin, limits, units
        self._logged = limits[0] > 0
        self._rates = np.divide(units, origin, out=np.zeros(len(units)), where=self._logged)
        self.lower, self.upper = self.point(limits)

    def point(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""
        with np.errstate(all="ignore"):
            ratios = (np.log(values) - np.log(self.origin)) / self._rates
            return np.where(self._logged, ratios, (values - self.origin) / self._units)

    def values(self, point: Array) -> Array:
        """Return the parameters at a point. One on a face of the box equals its bound."""
        grown = self.origin * np.exp(self._rates * point)
        low, high = self.limits
        inside = np.where(self._logged, grown, grown + self._units * point)
        inside = np.minimum(np.maximum(inside, low), high)
        return np.where(point <= self.lower, low, np.where(point >= self.upper, high, inside))

    def slopes(self, values: Array) -> Array:
        """Return the derivative of each parameter in its own coordinate, at these values."""
        return np.where(self._logged, self._rates * values, self._units)
