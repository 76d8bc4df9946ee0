"""What can be wrong with the margins at the estimate of any joint likelihood."""

from typing import Any

import numpy as np

from skcopula._core.tables import CLIP, Table
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import AccuracyWarning, BoundaryWarning, IdentificationWarning
from skcopula.margins import ParametricMargins


def warn_of_bounds(
    names: list[str], values: Array, bounded: BoolArray, advice: str, notes: list[str] | None
) -> None:
    """Name the first few estimates that are on a bound, if any is."""
    if events := [f"{names[k]} = {values[k]:.6g}" for k in np.flatnonzero(bounded)]:
        message = f"Estimates on a bound have no valid standard error: {first_few(events)}."
        warn(f"{message} {advice}".rstrip(), BoundaryWarning, notes)


def warn_of_kink(notes: list[str]) -> None:
    """Say why there are no standard errors where differences of the scores mean nothing."""
    message = (
        "The likelihood is not smooth at the estimate, so the standard errors are NaN. Fix the "
        "parameter at which a density has a kink or an end, such as loc."
    )
    warn(message, IdentificationWarning, notes)


def warn_of_clipping(data: Table, U: Array, notes: list[str]) -> None:
    """Warn of cells so far out that the copula sees their probabilities `U` clipped."""
    if (clipped := (U <= CLIP) | (U >= 1 - CLIP)).any():
        message = (
            f"The margins put {clipped.sum()} of the values, such as {data.locate(clipped)}, "
            f"within {CLIP:g} of probability 0 or 1. The copula sees them clipped, which alters "
            "the likelihood. Check those values, or choose a law with heavier tails."
        )
        warn(message, AccuracyWarning, notes)


def has_kink(last_step: Any) -> bool:
    """Tell whether a law that may have kinks found no curvature at an estimate within bounds."""
    if not isinstance(last_step, ParametricMargins):
        return False
    names, estimates, bounds = last_step.free_parameters()
    return any(
        np.isnan(last_step.std_errors_[names[k]]) and bounds[k][0] < estimates[k] < bounds[k][1]
        for column, _ in last_step._column_models()
        if not column.law._is_smooth
        for k in column.positions
    )
