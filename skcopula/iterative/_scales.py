"""The coordinates in which a block is searched, chosen so that its constraints form a box."""

from typing import Protocol

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray


class Scale(Protocol):
    """Maps between the values of a block and a point of the box from `lower` to `upper`."""

    lower: Array
    upper: Array

    def point(self, values: Array) -> Array: ...

    def values(self, point: Array) -> Array: ...

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values in the point: a matrix, or its diagonal."""


class PlainScale:
    """Distances from `origin` in `units`, or reciprocals where `inverted`."""

    def __init__(self, limits: Array, origin: Array, units: Array, inverted: BoolArray) -> None:
        self._limits, self._origin, self._units, self._inverted = limits, origin, units, inverted
        self.lower, self.upper = self.point(limits)

    def point(self, values: Array) -> Array:
        reciprocal = -1 / np.where(self._inverted, values, 1.0)
        return np.where(self._inverted, reciprocal, (values - self._origin) / self._units)

    def values(self, point: Array) -> Array:
        """Return the parameters. One on a face of the box equals its bound exactly."""
        with np.errstate(divide="ignore"):
            inside = np.where(self._inverted, -1 / point, self._origin + self._units * point)
        low, high = self._limits
        return np.where(point <= self.lower, low, np.where(point >= self.upper, high, inside))

    def jacobian(self, point: Array) -> Array:
        return np.where(self._inverted, np.where(self._inverted, point, 1.0) ** -2, self._units)


class SummedScale:
    """An `inner` scale of the values, with each of the `summed` added to the one before it.

    A GARCH's gamma is bounded through alpha + gamma, which is its reaction to a fall.
    """

    def __init__(self, inner: PlainScale, summed: IntArray) -> None:
        self._inner, self._summed = inner, summed
        self.lower, self.upper = inner.lower, inner.upper

    def point(self, values: Array) -> Array:
        values = values.copy()
        values[self._summed] = np.maximum(values[self._summed] + values[self._summed - 1], 0.0)
        return self._inner.point(values)

    def values(self, point: Array) -> Array:
        return self._differenced(self._inner.values(point))

    def jacobian(self, point: Array) -> Array:
        return self._differenced(np.diag(self._inner.jacobian(point)))

    def _differenced(self, rows: Array) -> Array:
        rows[self._summed] -= rows[self._summed - 1]
        return rows
