"""Warnings about the estimate at which the sweeps ended."""

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula._utils.parameters import ParametricModel
from skcopula.exceptions import BoundaryWarning
from skcopula.iterative._model import Model

_MOST_NAMED = 6


def warn_of_bounds(model: Model, values: Array, bounded: BoolArray, notes: list[str]) -> None:
    """Name the first few estimates on a bound, with the copula's advice."""
    positions, copula = np.flatnonzero(bounded), model.space.model
    if not positions.size:
        return
    events = ", ".join(f"{model.names[k]} = {values[k]:.6g}" for k in positions[:_MOST_NAMED])
    more = f" and {len(positions) - _MOST_NAMED} more" * (len(positions) > _MOST_NAMED)
    message = f"Estimates on a bound have no valid standard error: {events}{more}."
    if (last := positions[-1]) >= model.n_margin and isinstance(copula, ParametricModel):
        message += " " + copula._boundary_hint(model.names[last], float(values[last]))
    warn(message.rstrip(), BoundaryWarning, notes)
