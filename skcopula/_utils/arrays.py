"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
# Whatever a user may pass as data: an array, nested lists, or a pandas or polars frame.
Data: TypeAlias = Any


def kernel_ready(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """Return `values` C-ordered and writable: numba compiles anew for every other layout."""
    return np.require(values, dtype, ["C", "W", "A", "E"])
