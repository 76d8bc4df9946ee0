"""From scores to influence functions, and from those to covariances.

An estimate's error is approximately a sum over the rows. A row's term in it is its influence.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import IdentificationWarning

# An eigenvalue of a matrix scaled to a unit diagonal is rounding error below this.
_SINGULAR = 1e-10

Inverter = Callable[[Array], Array]


def definite_inverse(matrix: Array, singular: float = _SINGULAR) -> Array:
    """Invert a symmetric matrix, or return NaN throughout unless it is positive definite."""
    if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        units = np.sqrt(matrix.diagonal())
        eigenvalues, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / units / units[:, None])
        if (eigenvalues >= singular).all():
            vectors /= units[:, None]
            return (vectors / eigenvalues) @ vectors.T
    return np.full(matrix.shape, np.nan)


def invert_information(
    information: Array, names: Sequence[str], notes: list[str] | None = None
) -> Array:
    """Return the `definite_inverse`, and if there is none, warn of the parameters at fault."""
    inverse = definite_inverse(information)
    if not np.isnan(inverse).any():
        return inverse
    diagonal = np.diag(information)
    flat = ~(np.isfinite(information).all(axis=0) & (diagonal > 0))
    if not flat.any():
        units = np.sqrt(np.outer(diagonal, diagonal))
        eigenvalues, vectors = np.linalg.eigh((information + information.T) / (2 * units))
        weight = np.linalg.norm(vectors[:, eigenvalues < _SINGULAR], axis=1)
        flat = weight > 0.1 * weight.max()
    message = (
        f"The fit does not identify {', '.join(compress(names, flat))} at the estimate, so the "
        "standard errors are NaN. Hold one of these parameters fixed, or choose a simpler model."
    )
    warn(message, IdentificationWarning, notes)
    return inverse


def influence(
    scores: Array,
    information: Array,
    jacobian: Array,
    free: BoolArray | slice = slice(None),
    invert: Inverter = definite_inverse,
) -> Array:
    """Return each row's influence on each parameter.

    `scores`, rows by coordinates, and `information` are in a search's coordinates. `jacobian`
    holds the parameters' derivatives in those. The coordinates that are not `free` count as fixed.
    """
    return scores[:, free] @ (invert(information[free][:, free]) @ jacobian[:, free].T)


def covariance_of(influences: Array) -> Array:
    """Return the covariance of estimates, given the influences of independent rows on them."""
    return influences.T @ influences


def estimate_covariance(
    scores: Array | None,
    information: Array,
    jacobian: Array,
    names: Sequence[str],
    notes: list[str],
    free: BoolArray | None = None,
) -> Array:
    """Return the sandwich covariance, or without `scores` the inverse information.

    The arguments are those of `influence`. Parameters that are not `free` get NaN.
    """
    free = np.ones(len(names), dtype=bool) if free is None else free
    invert = partial(invert_information, names=list(compress(names, free)), notes=notes)
    if scores is None:
        covariance = influence(jacobian, information, jacobian, free, invert)
        covariance = (covariance + covariance.T) / 2
    else:
        covariance = covariance_of(influence(scores, information, jacobian, free, invert))
    covariance[~free] = covariance[:, ~free] = np.nan
    return covariance
