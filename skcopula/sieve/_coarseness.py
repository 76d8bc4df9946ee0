"""Detects a sieve so coarse that its bias outweighs the standard errors."""

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning
from skcopula.sieve._profile import Profile, SieveFit
from skcopula.sieve._weights import fits_in_memory

# A bias of one standard error leaves a 95% interval covering 83%.
_LARGEST_MOVE = 1.0


def warn_if_coarse(profile: Profile, fit: SieveFit, covariance: Array, notes: list[str]) -> None:
    """Refit at twice the order if the weights crowd on a curve, and warn if an estimate moves.

    With under two weights a slice, the sieve is nearly as dependent as its order allows.
    """
    finer, errors = tuple(2 * size for size in fit.order), np.sqrt(np.diag(covariance))
    crowded = 1 < fit.n_weights < max(finer)
    if not (crowded and (errors > 0).any() and fits_in_memory(finer)):
        return
    margins = profile.margins
    shifts = margins.box.decode(profile.fit(finer, start=fit).point) - margins.box.decode(fit.point)
    moves = np.divide(np.abs(shifts), errors, out=np.zeros(len(errors)), where=errors > 0)
    if moves.max() > _LARGEST_MOVE:
        message = (
            f"The sieve is too coarse for this dependence: at twice the order, "
            f"{margins.names[moves.argmax()]} moves by {moves.max():.1f} standard errors, so its "
            "interval cannot be trusted. Raise the order."
        )
        warn(message, BoundaryWarning, notes)
