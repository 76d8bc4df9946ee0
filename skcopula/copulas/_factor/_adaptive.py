"""Adaptive quadrature in logs, for many integrals at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import AccuracyWarning

# Takes the integrals' numbers and a point for each; returns log heights and values to average.
Integrand: TypeAlias = Callable[[IntArray, Array], tuple[Array, Array]]

# The seven-point Lobatto-Kronrod rule on [0, 1], and the four-point Lobatto rule inside it.
_NODES = (
    0.5 + np.array([-1, -np.sqrt(2 / 3), -np.sqrt(0.2), 0, np.sqrt(0.2), np.sqrt(2 / 3), 1]) / 2
)
_FINE = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_COARSE = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
# For the coarse rule, relative to the whole integral. The fine rule is then some 100 times closer.
_TOLERANCE = 1e-4
_NEGLIGIBLE = 17.0
_MAX_HALVINGS = 40
# Integrals per batch, which bounds the memory.
_BATCH = 128


def integrate_adaptively(integrand: Integrand, edges: Array) -> tuple[Array, Array]:
    """Return the log integral over each row of sorted `edges`, and the weighted mean values.

    A panel whose two ends are negligible is skipped, so every peak must lie near an edge.
    """
    batches = [
        _integrate_batch(integrand, np.arange(start, min(start + _BATCH, len(edges))), edges)
        for start in range(0, len(edges), _BATCH)
    ]
    return np.concatenate([b[0] for b in batches]), np.concatenate([b[1] for b in batches])


def _integrate_batch(integrand: Integrand, numbers: IntArray, edges: Array) -> tuple[Array, Array]:
    """Keep every evaluated point, and let each open panel refer to its two ends by position."""
    n, n_edges = len(numbers), edges.shape[1]
    owner, points = np.repeat(np.arange(n), n_edges), edges[numbers].ravel()
    logs, first_values = integrand(numbers[owner], points)
    values, weights = [first_values], np.zeros(len(points))
    left = np.flatnonzero(np.arange(len(points)) % n_edges < n_edges - 1)
    left = left[points[left + 1] > points[left]]
    right = left + 1

    for halvings in range(_MAX_HALVINGS + 1):
        level = np.full(n, -np.inf)
        np.maximum.at(level, owner, logs)
        widths, heights = points[right] - points[left], np.exp(logs - level[owner])
        settled = np.bincount(owner, weights * heights, n)
        least = settled + np.bincount(owner[left], widths * heights[[left, right]].min(axis=0), n)
        most = widths * heights[[left, right]].max(axis=0)
        matters = most > np.exp(-_NEGLIGIBLE) * least[owner[left]]
        left, right, widths = left[matters], right[matters], widths[matters]
        if not left.size:
            break

        inner = (points[left, None] + widths[:, None] * _NODES[1:-1]).ravel()
        inner_owner = np.repeat(owner[left], 5)
        inner_logs, inner_values = integrand(numbers[inner_owner], inner)
        nodes = np.column_stack([left, len(points) + np.arange(inner.size).reshape(-1, 5), right])
        points, owner = np.append(points, inner), np.append(owner, inner_owner)
        logs, weights = np.append(logs, inner_logs), np.append(weights, np.zeros(inner.size))
        values.append(inner_values)

        np.maximum.at(level, inner_owner, inner_logs)
        heights = np.exp(logs - level[owner])
        fine, coarse = widths * (heights[nodes] @ _FINE), widths * (heights[nodes] @ _COARSE)
        totals = np.bincount(owner, weights * heights, n) + np.bincount(owner[left], fine, n)
        # A panel far too wide overstates the total, which must not excuse the others.
        errors = np.abs(fine - coarse)
        totals = np.maximum(totals - 4 * np.bincount(owner[left], errors, n), 1e-3 * totals)
        done = errors <= _TOLERANCE * totals[owner[left]]
        if halvings == _MAX_HALVINGS and not done.all():
            warn("An integral in the factor copula did not converge in some rows.", AccuracyWarning)
            done[:] = True
        np.add.at(weights, nodes[done], widths[done, None] * _FINE)
        left = np.concatenate([nodes[~done, 0], nodes[~done, 3]])
        right = np.concatenate([nodes[~done, 3], nodes[~done, 6]])

    masses = weights * np.exp(logs - level[owner])
    totals, stacked = np.bincount(owner, masses, n), np.concatenate(values)
    shares = sparse.csr_array((masses / totals[owner], (owner, np.arange(len(owner)))))
    means = shares @ stacked.reshape(len(owner), stacked[0].size)
    return level + np.log(totals), means.reshape(n, *stacked.shape[1:])
