"""The empirical distribution function in several dimensions, 64 comparisons at a time."""

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula._utils.jit import kernel

# Rows of the sample that one pass holds as bits: 256 bytes for each point.
_BLOCK = 2048


def empirical_cdf(sample: Array, points: Array) -> Array:
    """Return the share of the rows of `sample` at or below each row of `points` in every column."""
    columns = kernel_ready(points.T)
    order = kernel_ready(np.argsort(columns), np.intp)
    counts = np.zeros(len(points))
    for start in range(0, len(sample), _BLOCK):
        block = kernel_ready(sample[start : start + _BLOCK].T)
        below = np.full((len(points), -(-block.shape[1] // 64)), ~np.uint64(0))
        _keep_rows_below(block, kernel_ready(np.argsort(block), np.intp), columns, order, below)
        counts += np.bitwise_count(below).sum(axis=1)
    return counts / len(sample)


@kernel
def _keep_rows_below(
    block: Array, block_order: IntArray, points: Array, order: IntArray, below: NDArray[np.uint64]
) -> None:
    """Sweep each column upwards, and clear in a point's bits the rows not yet passed."""
    for j in range(len(points)):
        passed = np.zeros(below.shape[1], np.uint64)
        count = 0
        for point in order[j]:
            while count < block.shape[1] and block[j, block_order[j, count]] <= points[j, point]:
                row = block_order[j, count]
                passed[row >> 6] |= np.uint64(1) << np.uint64(row & 63)
                count += 1
            for word in range(len(passed)):
                below[point, word] &= passed[word]
