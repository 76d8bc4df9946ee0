"""Warnings about the estimate at which the sweeps ended."""

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula._utils.parameters import ParametricModel
from skcopula._utils.tables import CLIP
from skcopula.exceptions import AccuracyWarning, BoundaryWarning
from skcopula.iterative._model import Model
from skcopula.margins import ParametricMargins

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


def warn_of_tails(model: Model, values: Array, notes: list[str]) -> None:
    """Warn of cells so far out that the copula sees them clipped."""
    U = model.probabilities(values)
    if (extreme := (U <= CLIP) | (U >= 1 - CLIP)).any():
        message = (
            f"The copula sees {extreme.sum()} of the values, such as {model.data.locate(extreme)}, "
            f"clipped at {CLIP:g} from probability 0 or 1. Check them, or give the margins a law "
            "with heavier tails."
        )
        warn(message, AccuracyWarning, notes)


def has_kink(model: Model) -> bool:
    """Tell whether a law that may have kinks found no curvature at an estimate within bounds."""
    last = model.chain.steps[-1]
    if not isinstance(last, ParametricMargins):
        return False
    _, estimates, bounds = last.free_parameters()
    errors = list(last.std_errors_.values())
    return any(
        np.isnan(errors[k]) and bounds[k][0] < estimates[k] < bounds[k][1]
        for column, _ in last._column_models()
        if not column.law._is_smooth
        for k in column.positions
    )
