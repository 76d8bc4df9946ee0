"""Exact ranks, several times faster than argsort.

A radix sort orders the values by their leading 33 bits, with each position in the bits below, and
one pass repairs the few neighbours that agree that far. NumPy's own sort is as quick on some
processors, but took four times as long on one kind of AMD EPYC.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, IntArray, kernel_ready
from skcopula._utils.jit import kernel

_DIGIT_BITS, _POSITION_BITS = 11, 31
_DIGIT, _POSITION = 2**_DIGIT_BITS - 1, 2**_POSITION_BITS - 1
_SIGN = -(2**63)


class Ranked(NamedTuple):
    """A sample with a row per variable.

    `order` sorts each row. `ranks` is twice the average rank less n + 1: an integer even with
    ties, centred on zero.
    """

    order: IntArray
    ranks: IntArray


def rank_rows(values: Array) -> Ranked:
    """Rank each row of finite `values`."""
    order, ranks = np.empty(values.shape, np.int32), np.empty(values.shape, np.int32)
    keys, spare = np.empty((2, values.shape[1]), np.int64)
    for j in range(len(values)):
        row = kernel_ready(values[j])
        _sort_keys(row.view(np.int64), keys, spare)
        if not _read_order(keys, row, order[j]):
            order[j] = np.argsort(row)
        _average_ranks(keys, row, order[j], ranks[j])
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
def _sort_keys(bits: NDArray[np.int64], keys: NDArray[np.int64], spare: NDArray[np.int64]) -> None:
    """Fill `keys` with the leading bits and the position of each value, sorted by the former."""
    starts = np.zeros((3, _DIGIT + 1), np.uint32)
    for i in range(len(bits)):
        # Read without a sign, these rise with the value, and are the same for both zeros.
        rising = -bits[i] if bits[i] < 0 else bits[i] ^ _SIGN
        key = spare[i] = (rising & ~_POSITION) | i
        for digit in range(3):
            starts[digit, np.uint64((key >> (_POSITION_BITS + digit * _DIGIT_BITS)) & _DIGIT)] += 1
    source, target = spare, keys
    for digit in range(3):
        slots, passed, shift = starts[digit], 0, _POSITION_BITS + digit * _DIGIT_BITS
        for bucket in range(_DIGIT + 1):
            slots[bucket], passed = passed, passed + slots[bucket]
        for i in range(len(source)):
            own = np.uint64((source[i] >> shift) & _DIGIT)
            target[slots[own]] = source[i]
            slots[own] += 1
        source, target = target, source


@kernel
def _read_order(keys: NDArray[np.int64], values: Array, order: IntArray) -> bool:
    """Read the order off the sorted keys; give up if the repair would take over linear time."""
    n = len(keys)
    budget = 4 * n
    order[0] = keys[0] & _POSITION
    for i in range(1, n):
        position = keys[i] & _POSITION
        slot = i
        if (keys[i] ^ keys[i - 1]) >> _POSITION_BITS == 0:
            while slot > 0 and values[order[slot - 1]] > values[position]:
                order[slot] = order[slot - 1]
                slot -= 1
            budget -= i - slot
            if budget < 0:
                return False
        order[np.uint64(slot)] = position
    return True


@kernel
def _average_ranks(
    keys: NDArray[np.int64], values: Array, order: IntArray, ranks: IntArray
) -> None:
    n = len(order)
    for i in range(n):
        ranks[np.uint32(order[i])] = 2 * i + 1 - n
    first = 0
    for i in range(1, n + 1):
        # Only neighbours whose leading bits agree can tie.
        close = i < n and (keys[i] ^ keys[i - 1]) >> _POSITION_BITS == 0
        if not (close and values[order[i]] == values[order[i - 1]]):
            if i - first > 1:
                for tied in range(first, i):
                    ranks[order[tied]] = first + i - n
            first = i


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
