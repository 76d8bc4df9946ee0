"""Sandwich covariances that report what they cannot estimate."""

from collections.abc import Sequence

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula._utils.matrices import SINGULAR, definite_inverse
from skcopula.exceptions import IdentificationWarning


def invert_information(
    information: Array, names: Sequence[str], notes: list[str] | None = None
) -> Array:
    """Invert a symmetric information matrix; warn and return NaN unless it is positive definite."""
    inverse = definite_inverse(information)
    if not np.isnan(inverse).any():
        return inverse
    diagonal = np.diag(information)
    flat = ~(np.isfinite(information).all(axis=0) & (diagonal > 0))
    if not flat.any():
        units = np.sqrt(np.outer(diagonal, diagonal))
        eigenvalues, vectors = np.linalg.eigh((information + information.T) / (2 * units))
        weight = np.linalg.norm(vectors[:, eigenvalues < SINGULAR], axis=1)
        flat = weight > 0.1 * weight.max()
    involved = ", ".join(name for name, is_flat in zip(names, flat, strict=True) if is_flat)
    message = (
        f"The fit does not identify {involved} at the estimate, so the standard errors are NaN. "
        "Hold one of these parameters fixed, or choose a simpler model."
    )
    warn(message, IdentificationWarning, notes)
    return inverse


def sandwich(bread: Array, meat: Array) -> Array:
    """Return bread @ meat @ bread', exactly symmetric."""
    product = bread @ meat @ bread.T
    return (product + product.T) / 2
