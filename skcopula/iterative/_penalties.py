"""An estimator's penalties, spread over the parameters of its model."""

from typing import Any, NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.iterative._model import Model
from skcopula.iterative._scad import read_penalties, scad_curvature, scad_slope


class Penalties(NamedTuple):
    """Each parameter's SCAD constants, and in `owner` its penalty's number, or -1.

    `rules` holds each penalty's own alpha; where that is a word, `alpha` is 0 until it is tuned.
    """

    owner: IntArray
    alpha: Array
    a: Array
    target: Array
    rules: list[Any]

    @classmethod
    def read(cls, penalty: Any, model: Model) -> "Penalties":
        """Validate an estimator's `penalty` against the model's parameters."""
        size, names, layout = len(model.names), np.array(model.names), model.layout
        every = read_penalties(penalty)
        read = cls(np.full(size, -1), np.zeros(size), np.full(size, 3.7), np.zeros(size), [])
        for k, each in enumerate(every):
            chosen = each._select(model.names, layout.is_cross)
            if not chosen.any():
                raise ValueError(
                    "penalty acts on coefficients across series by default, and these margins "
                    "have none. Name the parameters, as in SCAD(params='theta')."
                )
            if (twice := chosen & (read.owner >= 0)).any():
                raise ValueError(f"penalty names {names[twice][0]} twice. Narrow down its params.")
            read.target[chosen] = each._targets(names[chosen].tolist(), layout.target[chosen])
            outside = ~((model.limits[0] <= read.target) & (read.target <= model.limits[1]))
            for j in np.flatnonzero(chosen & outside)[:1]:
                raise ValueError(
                    f"penalty needs a target for {names[j]} between {model.limits[0, j]:g} and "
                    f"{model.limits[1, j]:g}. Give one, as in SCAD(target=...)."
                )
            read.owner[chosen], read.a[chosen] = k, each.a
            read.alpha[chosen] = 0.0 if isinstance(each.alpha, str) else each.alpha
            read.rules.append(each.alpha)
        return read

    @property
    def positions(self) -> IntArray:
        """The parameters that have a penalty."""
        return np.flatnonzero(self.owner >= 0)

    def reached(self, values: Array) -> BoolArray:
        """Flag the penalised parameters that are on their target."""
        return (self.alpha > 0) & (values == self.target)

    def derivatives(self, values: Array, model: Model) -> Array:
        """Return the penalty's slope and its curvature in each parameter."""
        units = model.units if self.rules else 1.0
        at = (values - self.target) / units, self.alpha, self.a
        return np.array([scad_slope(*at) / units, scad_curvature(*at) / units**2])
