"""A model's free parameters as the box that an optimiser searches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skcopula._core.parameters import Coordinates, ParametricModel, check_names, read_init
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning

# A coordinate this close to a face of its box counts as on it.
_ON_BOUND = 1e-6


def on_face(point: Array, lower: Array, upper: Array) -> BoolArray:
    """Flag the coordinates that lie on a face of a box."""
    return np.minimum(point - lower, upper - point) < _ON_BOUND


class SearchSpace:
    """Translates between points of a box and fully specified copies of `model`.

    Parameters
    ----------
    model : object
        Anything with `free_parameters()` and `with_parameters(dict)`.
    guesses : dict, optional
        Starts taken from the data. They replace the model's own and are moved inside the bounds.
    init : dict, optional
        The user's starts. They replace both and must be valid.
    """

    def __init__(
        self,
        model: Any,
        guesses: Mapping[str, float] | None = None,
        init: Mapping[str, float] | None = None,
    ) -> None:
        names, starts, bounds = model.free_parameters()
        self.model = model
        self.names: list[str] = list(names)
        self.bounds = [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in bounds
        ]
        self._limits = np.reshape(self.bounds, (-1, 2)).T
        own = isinstance(model, ParametricModel) and model._parameters()
        self._coordinates = model._coordinates() if own else Coordinates(self.bounds)
        self.lower, self.upper = self._coordinates.lower, self._coordinates.upper

        chosen = {**dict(zip(self.names, starts, strict=True)), **(guesses or {})}
        check_names(init := read_init(init), self.names, "init")
        for name, value in init.items():
            low, high = self.bounds[self.names.index(name)]
            chosen[name] = check_number(f"init[{name!r}]", value, low, high, "[]")
        self.start = self.point(np.array([chosen[name] for name in self.names], dtype=float))

    def point(self, values: Array) -> Array:
        """Return the point of the box for these parameter values, moved inside if need be."""
        encoded = self._coordinates.encode(np.clip(values, *self._limits))
        return np.clip(encoded, self.lower, self.upper)

    def values(self, point: Array) -> Array:
        """Return the parameter values at a point."""
        return np.clip(self._coordinates.decode(point), *self._limits)

    def model_at(self, point: Array) -> Any:
        """Return the fully specified model at a point."""
        values = self.values(point).tolist()
        return self.model.with_parameters(dict(zip(self.names, values, strict=True)))

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of the values (rows) in the coordinates (columns)."""
        return self._coordinates.jacobian(point)

    def on_bound(self, point: Array) -> BoolArray:
        """Flag the coordinates that lie on a face of the box."""
        return on_face(point, self.lower, self.upper)

    def warn_of_bounds(self, point: Array, notes: list[str] | None = None) -> None:
        """Warn once for each estimate on a bound, with the model's advice."""
        values = self.values(point)
        for k in np.flatnonzero(self.on_bound(point)):
            name, value = self.names[k], float(values[k])
            message = f"{name} = {value:.6g} is on a bound, where its standard error is not valid."
            if isinstance(self.model, ParametricModel):
                message = f"{message} {self.model._boundary_hint(name, value)}".rstrip()
            warn(message, BoundaryWarning, notes)
