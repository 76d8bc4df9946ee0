"""An estimator's penalties, spread over the parameters of its model."""

from typing import Any, NamedTuple

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.iterative._layout import Layout
from skcopula.iterative._scad import read_penalties, scad_curvature, scad_slope, spread_penalties
from skcopula.joint import Likelihood


class Penalties(NamedTuple):
    """Each parameter's SCAD constants, and in `owner` its penalty's number, or -1.

    `rules` holds each penalty's own alpha; where that is a word, `alpha` is 0 until it is tuned.
    """

    owner: IntArray
    alpha: Array
    a: Array
    target: Array
    rules: list[Any]
    layout: Layout

    @classmethod
    def read(cls, penalty: Any, model: Likelihood, layout: Layout) -> "Penalties":
        """Validate an estimator's `penalty` against the model's parameters."""
        every, (lower, upper) = read_penalties(penalty), model.limits
        owner, target = spread_penalties(every, model.names, layout.is_cross, layout.target)
        if len(set(owner[owner >= 0])) < len(every):
            raise ValueError(
                "penalty acts on coefficients across series by default, and these margins have "
                "none. Name the parameters, as in SCAD(params='theta')."
            )
        for k in np.flatnonzero((owner >= 0) & ~((lower <= target) & (target <= upper)))[:1]:
            raise ValueError(
                f"penalty needs a target for {model.names[k]} between {lower[k]:g} and "
                f"{upper[k]:g}. Give one, as in SCAD(target=...)."
            )
        # The last entry serves the parameters without a penalty.
        alpha = [0.0 if isinstance(each.alpha, str) else each.alpha for each in every] + [0.0]
        a = [each.a for each in every] + [3.7]
        constants = np.array([alpha, a], dtype=float)[:, owner]
        return cls(
            owner, constants[0], constants[1], target, [each.alpha for each in every], layout
        )

    @property
    def positions(self) -> IntArray:
        """The parameters that have a penalty."""
        return np.flatnonzero(self.owner >= 0)

    def parameters(self, model: Likelihood) -> dict[int, Parameter]:
        """Return the penalised parameters, whose coordinates are their distances from target."""
        return {
            k: model.parameters[k]._replace(
                start=self.target[k], unit=self.layout.unit[k], scale="distance"
            )
            for k in self.positions.tolist()
        }

    def reached(self, values: Array) -> BoolArray:
        """Flag the penalised parameters that are on their target."""
        return (self.alpha > 0) & (values == self.target)

    def derivatives(self, values: Array) -> Array:
        """Return the penalty's slope and its curvature in each parameter."""
        units = self.layout.unit
        at = (values - self.target) / units, self.alpha, self.a
        return np.array([scad_slope(*at) / units, scad_curvature(*at) / units**2])
