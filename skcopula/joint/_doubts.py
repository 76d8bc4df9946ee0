"""What can be wrong at the estimate of any joint likelihood."""

import numpy as np

from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import AccuracyWarning, BoundaryWarning, DataWarning, IdentificationWarning
from skcopula.joint._chain import hook
from skcopula.joint._likelihood import Likelihood


def warn_of_bounds(
    likelihood: Likelihood, values: Array, bounded: BoolArray, notes: list[str]
) -> None:
    """Name the first few estimates that are `bounded`, if any is, with advice for the last."""
    if not (positions := np.flatnonzero(bounded)).size:
        return
    events, last = [f"{likelihood.names[k]} = {values[k]:.6g}" for k in positions], positions[-1]
    advice = "Hold such a parameter fixed, or choose simpler margins."
    if likelihood.space and last >= likelihood.n_margin:
        advice = likelihood.space.model._boundary_hint(likelihood.names[last], float(values[last]))
    message = f"Estimates on a bound have no valid standard error: {first_few(events)}. {advice}"
    warn(message.rstrip(), BoundaryWarning, notes)


def warn_of_clipping(likelihood: Likelihood, values: Array, notes: list[str]) -> None:
    """Warn of cells so far out that the copula sees their probabilities clipped."""
    U, sample = likelihood.cells(values).U, likelihood.margins.sample
    if (clipped := (U <= CLIP) | (U >= 1 - CLIP)).any():
        message = (
            f"The margins put {clipped.sum()} of the values, such as {sample.locate(clipped)}, "
            f"within {CLIP:g} of probability 0 or 1. The copula sees them clipped, which alters "
            "the likelihood. Check those values, or choose a law with heavier tails."
        )
        warn(message, AccuracyWarning, notes)


def is_smooth(likelihood: Likelihood, notes: list[str]) -> bool:
    """Tell whether differences of the scores mean anything, and warn if they do not."""
    if any(hook(step, "_has_kink")() for step in likelihood.margins.chain.steps):
        warn_of_kink(notes)
        return False
    return True


def warn_of_kink(notes: list[str]) -> None:
    """Say why there are no standard errors."""
    message = (
        "The likelihood is not smooth at the estimate, so the standard errors are NaN. Fix the "
        "parameter at which a density has a kink or an end, such as loc."
    )
    warn(message, IdentificationWarning, notes)


def warn_if_short(n_rows: int, count: int, what: str, notes: list[str], least: int = 0) -> None:
    """Warn if there are under `least` rows, by default five for each of `count` equations."""
    if n_rows < (least or 5 * count):
        message = f"{n_rows} rows are too few for reliable inference on {count} {what}."
        warn(message, DataWarning, notes)
