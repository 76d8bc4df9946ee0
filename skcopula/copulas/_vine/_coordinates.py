"""The search box of a vine: those of its pairs, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skcopula._core.parameters import Coordinates
from skcopula._utils.arrays import Array
from skcopula.copulas._families._elliptical import EllipticalCopula
from skcopula.copulas._families._one_parameter import OneParameterCopula
from skcopula.copulas._protocol import is_ours
from skcopula.copulas._vine._pairs import coordinates_of, parameters_of

_STEP = 1e-6


class VineCoordinates(Coordinates):
    """Maps all edges of a family at once, with a column each: a vine has hundreds."""

    def __init__(self, pairs: Sequence[Any]) -> None:
        groups: dict[Any, tuple[Coordinates, list[range]]] = {}
        count = 0
        for number, pair in enumerate(pairs):
            free = tuple(p.name for p in parameters_of(pair) if p.value is None)
            if not free:
                continue
            # The boxes of these families map each coordinate apart, so they take arrays.
            alike = is_ours(pair) and isinstance(pair, EllipticalCopula | OneParameterCopula)
            key = (type(pair), free) if alike else number
            if key not in groups:
                groups[key] = (coordinates_of(pair), [])
            groups[key][1].append(range(count, count + len(free)))
            count += len(free)
        self._groups = [
            (box, np.transpose(spans) if len(spans) > 1 else np.array(spans[0]))
            for box, spans in groups.values()
        ]
        self.lower, self.upper = np.empty((2, count))
        for box, places in self._groups:
            self.lower[places.T], self.upper[places.T] = box.lower, box.upper

    def encode(self, values: Array) -> Array:
        point = np.empty(len(values))
        for box, places in self._groups:
            point[places] = box.encode(values[places])
        return point

    def decode(self, point: Array) -> Array:
        values = np.empty(len(point))
        for box, places in self._groups:
            values[places] = box.decode(point[places])
        return values

    def jacobian(self, point: Array) -> Array:
        jacobian = np.zeros((len(point), len(point)))
        for box, places in self._groups:
            own = point[places]
            if places.ndim == 1:
                jacobian[np.ix_(places, places)] = box.jacobian(own)
            else:
                rise = box.decode(own + _STEP) - box.decode(own - _STEP)
                jacobian[places, places] = rise / (2 * _STEP)
        return jacobian
