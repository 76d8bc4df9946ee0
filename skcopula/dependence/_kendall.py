"""Kendall's tau-b from ranks, in O(n log n) per pair."""

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.jit import kernel


def kendall_of_pairs(ranks: IntArray, pairs: IntArray) -> Array:
    """Return tau-b for each pair of rows of centred `ranks`.

    scipy's `kendalltau` would rank both variables again for every pair.
    """
    n = ranks.shape[1]
    levels = (ranks + (n - 1)) >> 1  # Distinct ranks stay distinct, within 0 .. n - 1.
    order = np.empty_like(levels)
    untied = np.array([_counting_sort(levels[j], order[j]) for j in range(len(levels))])
    tree = np.empty(2 << n.bit_length(), np.int32)
    excess = [_concordant_excess(order[i], levels[i], levels[j], tree) for i, j in pairs]
    comparable = np.sqrt(untied[pairs[:, 0]] * untied[pairs[:, 1]])
    return np.array(excess) / np.maximum(comparable, 1)


@kernel
def _counting_sort(levels: IntArray, order: IntArray) -> float:
    """Fill `order`, and return the number of pairs of observations that are not tied."""
    n = len(levels)
    starts = np.zeros(n + 1, np.int64)
    for level in levels:
        starts[level + 1] += 1
    untied = 0.0
    for level in range(n):
        untied += starts[level] * starts[level + 1]
        starts[level + 1] += starts[level]
    for i in range(n):
        order[starts[levels[i]]] = i
        starts[levels[i]] += 1
    return untied


@kernel
def _concordant_excess(order: IntArray, x: IntArray, y: IntArray, tree: IntArray) -> int:
    """Count concordant less discordant pairs, adding y to a tree of counts in the order of x."""
    tree[:] = 0
    leaves = len(tree) // 2
    excess, inserted = 0, 0
    for i in range(len(order)):
        if x[order[i]] != x[order[inserted]]:
            for earlier in range(inserted, i):
                node = leaves + y[order[earlier]]
                while node > 1:
                    tree[np.uint64(node)] += 1
                    node >>= 1
            inserted = i
        node = leaves + y[order[i]]
        while node > 1:
            # A left sibling counts smaller values, a right sibling larger ones.
            excess += (2 * (node & 1) - 1) * tree[np.uint64(node ^ 1)]
            node >>= 1
    return excess
