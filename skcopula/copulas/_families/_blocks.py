"""Evaluates a formula on long arrays, a block of rows at a time."""

from collections.abc import Callable

import numpy as np

from skcopula._utils.arrays import Array

# A formula runs up to twice as fast on blocks whose temporaries stay in the cache.
_VALUES_PER_BLOCK = 2**14


def in_blocks(formula: Callable[[Array], Array], U: Array, shape: tuple[int, ...]) -> Array:
    """Fill an array of this `shape` by a `formula` that treats each row of `U` apart."""
    rows = max(1, _VALUES_PER_BLOCK // U.shape[1])
    values = np.empty(shape)
    for first in range(0, len(U), rows):
        values[first : first + rows] = formula(U[first : first + rows])
    return values
