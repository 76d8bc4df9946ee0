"""The weight matrix W of the objective g'Wg, kept as a root so that it is a sum of squares."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array

# An eigenvalue of the moments' correlation matrix below this is rounding error.
_SINGULAR = 1e-9

# Multiplies a vector of moments, or each column of a matrix, by R, where R'R = W.
Weights = Callable[[Array], Array]


def given_weights(weighting: Any, n_moments: int) -> Weights:
    """Validate `weighting`. Efficient weights start as the identity."""
    if weighting is None or np.isscalar(weighting):
        check_choice("weighting, unless a matrix,", weighting, ["identity", "efficient"])
        return lambda moments: moments
    matrix = np.asarray(weighting, dtype=float)
    if matrix.shape != (n_moments, n_moments):
        raise ValueError(
            f"weighting must be {n_moments} by {n_moments}, a row per moment; got {matrix.shape}."
        )
    tolerance = 1e-8 * np.abs(matrix).max()
    if np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, atol=tolerance):
        eigenvalues, vectors = np.linalg.eigh(matrix)
        if eigenvalues[0] > 0:
            return partial(np.matmul, (vectors * np.sqrt(eigenvalues)).T)
    raise ValueError(
        "weighting must be a symmetric positive definite matrix. To give a moment no weight, "
        "leave it out of moments."
    )


def efficient_weights(deviations: Array, names: Sequence[str]) -> Weights:
    """Return the inverse of the covariance D'D, where D holds the bootstrap's `deviations`."""
    n_bootstrap, n_moments = deviations.shape
    if n_bootstrap <= n_moments:
        raise ValueError(
            f"Efficient weights invert the covariance of {n_moments} moments, which is singular "
            f"with n_bootstrap={n_bootstrap}. Raise n_bootstrap well above {n_moments}, average "
            "over more pairs, or use weighting='identity'."
        )
    spreads = np.linalg.norm(deviations, axis=0)
    redundant = np.ptp(deviations, axis=0) == 0
    if not redundant.any():
        scaled = deviations / spreads
        eigenvalues, vectors = np.linalg.eigh(scaled.T @ scaled)
        if eigenvalues[0] > _SINGULAR:
            return partial(np.matmul, (vectors / np.sqrt(eigenvalues)).T / spreads)
        redundant = np.abs(vectors[:, 0]) > 0.3 * np.abs(vectors[:, 0]).max()
    involved = ", ".join([names[k] for k in np.flatnonzero(redundant)[:6]])
    raise ValueError(
        f"The moments' covariance is singular, so it gives no efficient weights: {involved} never "
        "vary, or repeat each other. Drop repeated moments and quantile levels too extreme for "
        "the sample, or use weighting='identity'."
    )
