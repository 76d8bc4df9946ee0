"""A model's free parameters as the box that a search covers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skcopula._core.parameters import limits_of, starting_values
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning


class SearchSpace:
    """Translates between the points of a `box` and fully specified copies of `model`.

    Parameters
    ----------
    model : ParametricModel
    guesses : dict, optional
        Starts taken from the data. They replace the model's own and are moved inside the bounds.
    init : dict, optional
        The user's starts. They replace both and must be valid.
    """

    def __init__(
        self, model: Any, guesses: Mapping[str, float] | None = None, init: Any = None
    ) -> None:
        self.model, self.parameters = model, model._searched_parameters()
        self.names: list[str] = [parameter.name for parameter in self.parameters]
        self.limits, self.box = (
            limits_of(self.parameters),
            model._search_coordinates(self.parameters),
        )
        self.start = self.starting_point(guesses or {}, init)

    def starting_point(self, guesses: Mapping[str, float], init: Any) -> Array:
        """Return the point that the constructor would start at, given these arguments."""
        usual = np.array([guesses.get(p.name, p.start) for p in self.parameters], dtype=float)
        return self.box.encode(starting_values(self.names, usual, self.limits, init))

    def model_with(self, values: Array) -> Any:
        """Return the fully specified model with these values."""
        return self.model.with_parameters(dict(zip(self.names, values.tolist(), strict=True)))

    def model_at(self, point: Array) -> Any:
        """Return the fully specified model at a point."""
        return self.model_with(self.box.decode(point))

    def warn_of_bounds(self, point: Array, notes: list[str] | None = None) -> None:
        """Warn once for each estimate on a bound, with the model's advice."""
        values = self.box.decode(point)
        for k in np.flatnonzero(self.box.on_face(point)):
            name, value = self.names[k], float(values[k])
            message = f"{name} = {value:.6g} is on a bound, where its standard error is not valid."
            advice = self.model._boundary_hint(name, value)
            warn(f"{message} {advice}".rstrip(), BoundaryWarning, notes)
