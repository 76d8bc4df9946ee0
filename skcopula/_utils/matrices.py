"""The inverse of a curvature or an information matrix, whatever the units of its parameters."""

import numpy as np

from skcopula._utils.arrays import Array

# An eigenvalue of the matrix scaled to a unit diagonal is rounding error below this.
SINGULAR = 1e-10


def definite_inverse(matrix: Array, singular: float = SINGULAR) -> Array:
    """Invert a symmetric matrix, or return NaN throughout unless it is positive definite."""
    if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        units = np.sqrt(matrix.diagonal())
        eigenvalues, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / units / units[:, None])
        if (eigenvalues >= singular).all():
            vectors /= units[:, None]
            return (vectors / eigenvalues) @ vectors.T
    return np.full(matrix.shape, np.nan)
