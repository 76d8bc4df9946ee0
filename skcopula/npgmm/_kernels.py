"""Smoothing kernels, all with unit variance so that a bandwidth means the same for each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array


class Kernel(NamedTuple):
    """A `shape` on [0, 1] with height 1 at zero, stretched to `reach` bandwidths either side."""

    reach: float
    shape: Callable[[Array], Array]

    def weights(self, offsets: Array, bandwidth: Array) -> Array:
        """Return the product kernel of `offsets`, which has a row for each dimension."""
        distance = np.abs(offsets) / (self.reach * bandwidth[:, None])
        return (self.shape(np.minimum(distance, 1)) * (distance < 1)).prod(axis=0)


KERNELS = {
    "epanechnikov": Kernel(5**0.5, lambda u: 1 - u * u),
    # Eight standard deviations out, the weight is 1e-14.
    "gaussian": Kernel(8.0, lambda u: np.exp(-32 * u * u)),
    "uniform": Kernel(3**0.5, np.ones_like),
    "triangular": Kernel(6**0.5, lambda u: 1 - u),
    "biweight": Kernel(7**0.5, lambda u: (1 - u * u) ** 2),
    "triweight": Kernel(3.0, lambda u: (1 - u * u) ** 3),
    "tricube": Kernel((243 / 35) ** 0.5, lambda u: (1 - u * u * u) ** 3),
    "cosine": Kernel((1 - 8 / np.pi**2) ** -0.5, lambda u: np.cos(np.pi / 2 * u)),
}
