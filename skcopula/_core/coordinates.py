"""Coordinates in which a model's valid parameters fill a box, and a step of 0.1 is moderate."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray

# A coordinate this close to a face of its box counts as on it.
_ON_FACE = 1e-6


class Parameter(NamedTuple):
    """One scalar parameter: its value, None if free, and where a search starts and stops.

    A search moves it on a `scale`, one of those below, whose size is `unit`.
    """

    name: str
    value: float | None
    start: float
    bounds: tuple[float, float]
    unit: float = 1.0
    scale: str = "asinh"


class _Scale(NamedTuple):
    """The coordinate x of a value v, the value of a coordinate, and dv/dx at a value."""

    encode: Callable[[Array, Array, Array], Array]
    decode: Callable[[Array, Array, Array], Array]
    slope: Callable[[Array, Array], Array]


_LINEAR = _Scale(
    lambda v, start, unit: (v - start) / unit,
    lambda x, start, unit: start + unit * x,
    lambda v, unit: unit,
)
_SCALES = {
    "linear": _LINEAR,
    # A penalty acts on the distance from its target, so no model may replace this coordinate.
    "distance": _LINEAR,
    "log": _Scale(
        lambda v, start, unit: np.log(v / start) / unit,
        lambda x, start, unit: start * np.exp(unit * x),
        lambda v, unit: unit * v,
    ),
    # For degrees of freedom: the normal limit is then an ordinary point.
    "reciprocal": _Scale(
        lambda v, start, unit: (1 / v - 1 / start) / unit,
        lambda x, start, unit: 1 / (1 / start + unit * x),
        lambda v, unit: -unit * v * v,
    ),
    # Steps are absolute near zero, and relative far from it.
    "asinh": _Scale(
        lambda v, start, unit: np.arcsinh(v / unit),
        lambda x, start, unit: unit * np.sinh(x),
        np.hypot,
    ),
    # Fisher's z, for a correlation that unit + 1 variables share.
    "fisher": _Scale(
        lambda v, start, unit: (np.log1p(unit * v) - np.log1p(-v)) / 2,
        lambda x, start, unit: np.expm1(2 * x) / (np.exp(2 * x) + unit),
        lambda v, unit: 2 * (1 + unit * v) * (1 - v) / (1 + unit),
    ),
}


class Coordinates:
    """Gives each parameter a coordinate on its own scale. The box runs from `lower` to `upper`.

    A model whose parameters constrain each other supplies a subclass.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        table = np.array([(*p.bounds, p.start, p.unit) for p in parameters], float).reshape(-1, 4).T
        self._limits = table[:2]
        self._scales: list[tuple[Any, ...]] = []
        for scale in {p.scale for p in parameters}:
            own = np.flatnonzero([p.scale == scale for p in parameters])
            self._scales.append((_SCALES[scale], own, *table[2:, own]))
        with np.errstate(all="ignore"):
            self._ends = self._encode(self._limits)
        self.lower, self.upper = np.sort(self._ends, axis=0)

    def encode(self, values: Array) -> Array:
        """Return the point for these parameter values, moved into the box if need be."""
        return self._encode(np.minimum(np.maximum(values, self._limits[0]), self._limits[1]))

    def decode(self, point: Array) -> Array:
        """Return the parameter values at a point. One on a face equals its bound exactly."""
        values, (low, high) = np.empty(len(point)), self._limits
        for scale, own, start, unit in self._scales:
            values[own] = scale.decode(point[own], start, unit)
        np.copyto(values, low, where=(point == self._ends[0]) | (values < low))
        np.copyto(values, high, where=(point == self._ends[1]) | (values > high))
        return values

    def pull(self, derivatives: Array, point: Array) -> Array:
        """Turn derivatives in the values, along the last axis, into those in the coordinates."""
        slopes = np.empty(len(point))
        for scale, own, start, unit in self._scales:
            slopes[own] = scale.slope(scale.decode(point[own], start, unit), unit)
        return derivatives * slopes

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values (rows) in the coordinates (columns)."""
        return self.pull(np.eye(len(point)), point)

    def clip(self, values: Array) -> Array:
        """Return the same model, with values that keep any bound which they set on each other."""
        return values

    def on_face(self, point: Array) -> BoolArray:
        """Flag the coordinates that lie on a face of the box."""
        return np.minimum(point - self.lower, self.upper - point) < _ON_FACE

    def _encode(self, values: Array) -> Array:
        point = np.empty(values.shape)
        for scale, own, start, unit in self._scales:
            point[..., own] = scale.encode(values[..., own], start, unit)
        return point


class StackedCoordinates(Coordinates):
    """Several boxes side by side."""

    def __init__(self, boxes: Sequence[Coordinates]) -> None:
        ends = np.cumsum([len(box.lower) for box in boxes])
        self._boxes = [(b, slice(e - len(b.lower), e)) for b, e in zip(boxes, ends, strict=True)]
        self.lower = np.concatenate([box.lower for box in boxes])
        self.upper = np.concatenate([box.upper for box in boxes])

    def encode(self, values: Array) -> Array:
        return np.concatenate([box.encode(values[own]) for box, own in self._boxes])

    def decode(self, point: Array) -> Array:
        return np.concatenate([box.decode(point[own]) for box, own in self._boxes])

    def pull(self, derivatives: Array, point: Array) -> Array:
        pulled = [box.pull(derivatives[..., own], point[own]) for box, own in self._boxes]
        return np.concatenate(pulled, axis=-1)

    def clip(self, values: Array) -> Array:
        return np.concatenate([box.clip(values[own]) for box, own in self._boxes])


def side_by_side(boxes: Sequence[Coordinates]) -> Coordinates:
    """Join boxes, leaving out the empty ones."""
    filled = [box for box in boxes if len(box.lower)] or [Coordinates([])]
    return StackedCoordinates(filled) if filled[1:] else filled[0]


def in_natural_units(parameters: Sequence[Parameter], score_sizes: Array) -> list[Parameter]:
    """Give parameters the units in which a typical score is 1, whatever the units of the data.

    Where a score is nearly zero, the unit is at most the width of the box, or 1 on a log scale.
    """
    box = Coordinates([parameter._replace(unit=1.0) for parameter in parameters])
    sizes, natural = np.abs(box.pull(score_sizes, np.zeros(len(parameters)))), []
    for p, size, width in zip(parameters, sizes, box.upper - box.lower, strict=True):
        unit = 1 / size if 0 < size < np.inf else (p.scale == "linear" and abs(p.start)) or 1.0
        natural.append(p._replace(unit=min(unit, width, 1.0 if p.scale == "log" else np.inf)))
    return natural
