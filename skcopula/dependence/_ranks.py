"""Exact ranks, several times faster than argsort.

NumPy sorts values far faster than it sorts indices. So each value carries its own position in its
lowest bits through a plain sort, and one pass repairs the few neighbours that those bits misorder.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula._utils.jit import kernel


class Ranked(NamedTuple):
    """A sample with a row per variable.

    `order` sorts each row. `ranks` is twice the average rank less n + 1: an integer even with
    ties, centred on zero.
    """

    order: IntArray
    ranks: IntArray


def rank_rows(values: Array) -> Ranked:
    """Rank each row of finite `values`."""
    n = values.shape[1]
    order, ranks = np.empty(values.shape, np.int32), np.empty(values.shape, np.int32)
    position_bits = (1 << n.bit_length()) - 1
    keys = np.empty(n)
    for j in range(len(values)):
        row = kernel_ready(values[j])
        _tag(row.view(np.int64), position_bits, keys.view(np.int64))
        keys.sort()
        if not _untag(keys.view(np.int64), position_bits, row, order[j]):
            order[j] = np.argsort(row)
        _average_ranks(row, order[j], ranks[j])
    return Ranked(order, ranks)


def resample_ranks(sample: Ranked, repeats: IntArray) -> IntArray:
    """Return the ranks of the sample that holds each observation `repeats` times, with no sort."""
    ranks = np.empty_like(sample.ranks)
    for j in range(len(ranks)):
        _weighted_ranks(sample.ranks[j], sample.order[j], repeats, ranks[j])
    return np.repeat(ranks, repeats, axis=1)


def pseudo_observations(ranks: IntArray) -> Array:
    """Return the average ranks divided by n + 1."""
    return 0.5 + ranks / (2.0 * (ranks.shape[-1] + 1))


@kernel
def _tag(bits: NDArray[np.int64], position_bits: int, keys: NDArray[np.int64]) -> None:
    for i in range(len(bits)):
        keys[i] = (bits[i] & ~position_bits) | i


@kernel
def _untag(keys: NDArray[np.int64], position_bits: int, values: Array, order: IntArray) -> bool:
    """Read the order off the sorted keys; give up if the repair would take over linear time."""
    n = len(keys)
    budget = 4 * n
    order[0] = keys[0] & position_bits
    for i in range(1, n):
        position = keys[i] & position_bits
        slot = i
        if (keys[i] ^ keys[i - 1]) <= position_bits:
            while slot > 0 and values[order[slot - 1]] > values[position]:
                order[slot] = order[slot - 1]
                slot -= 1
            budget -= i - slot
            if budget < 0:
                return False
        order[slot] = position
    return True


@kernel
def _average_ranks(values: Array, order: IntArray, ranks: IntArray) -> None:
    n = len(order)
    first, previous = 0, np.nan
    for i in range(n + 1):
        value = values[np.uint32(order[i])] if i < n else np.nan
        if value != previous:
            if i - first > 1:
                for tied in range(first, i):
                    ranks[order[tied]] = first + i - n
            first = i
        if i < n:
            ranks[np.uint32(order[i])] = 2 * i + 1 - n
        previous = value


@kernel
def _weighted_ranks(ranks: IntArray, order: IntArray, repeats: IntArray, out: IntArray) -> None:
    n = len(order)
    first, below, through = 0, 0, 0
    for i in range(n):
        through += repeats[order[i]]
        if i == n - 1 or ranks[order[i + 1]] != ranks[order[i]]:
            for tied in range(first, i + 1):
                out[order[tied]] = below + through - n
            first, below = i + 1, through
