"""The Newton subproblem for the weights: min w'Qw / 2 - q'w over w >= 0, by an active set.

Lawson and Hanson's method touches only the non-zero weights, and starts from the last solution.
Q is never stored. The product of two Bernstein polynomials is one of twice the degree, so

    Q[j, k] = scales[j] scales[k] moments[places[j] + places[k]] + PENALTY (their common slices).
"""

import math
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.jit import kernel

# On the squared violation of the margins. Larger values converge faster, but cost digits.
PENALTY = 1e6
# On the squared step. It keeps Q definite where cells outnumber rows, and moves no solution.
PROXIMITY = 1e-7
# A cell enters only if its derivative exceeds the rounding error that the penalty causes.
_ENTRY = 1e-8


class Grid(NamedTuple):
    """By cell: its normalising constant, its place in the moments, and its slices' numbers."""

    scales: Array
    places: IntArray
    slices: IntArray


def solve_quadratic(
    grid: Grid, moments: Array, linear: Array, support: IntArray, start: Array
) -> Array:
    """Return the minimiser, searching from the weights `start` on `support`.

    A cell whose `linear` term is minus infinity stays at zero.
    """
    capacity = min(len(linear), 2 * len(support) + 128)
    while True:
        cells, values = np.empty(capacity, np.int64), np.empty(capacity)
        cells[: len(support)], values[: len(support)] = support, start
        size = _active_set(*grid, moments, linear, cells, values, len(support))
        support, start = cells[:size], values[:size]
        if size < capacity or capacity == len(linear):
            break
        capacity = min(len(linear), 2 * capacity)
    weights = np.zeros(len(linear))
    weights[support] = start
    return weights


@kernel
def _active_set(
    scales: Array,
    places: IntArray,
    slices: IntArray,
    moments: Array,
    linear: Array,
    cells: IntArray,
    values: Array,
    size: int,
) -> int:
    """Update `cells` and `values` in place; return their number, or stop early if they are full."""
    root, target = np.empty((len(cells), len(cells))), np.empty(len(cells))
    barred, totals = np.zeros(len(linear), np.bool_), np.zeros(slices.max() + 1)
    for k in range(size):
        _extend_root(root, k, cells, scales, places, slices, moments)
        barred[cells[k]] = True
    for _ in range(20 * len(cells)):
        _solve(root, size, cells, linear, target)
        share, blocking = 1.0, -1
        for k in range(size):
            if target[k] <= 0 and values[k] <= share * (values[k] - target[k]):
                share, blocking = values[k] / max(values[k] - target[k], 1e-300), k
        for k in range(size):
            values[k] = max(values[k] + share * (target[k] - values[k]), 0.0)
        if blocking >= 0:
            # A cell that leaves the moment it entered did so by rounding, and would cycle.
            barred[cells[blocking]] = share == 0 and blocking == size - 1
            _remove(root, size, blocking, cells, values)
            size -= 1
            continue

        totals[:] = 0
        for k in range(size):
            target[k] = values[k] * scales[cells[k]]
            for axis in range(slices.shape[1]):
                totals[slices[cells[k], axis]] += PENALTY * values[k]
        best, entering = _ENTRY, -1
        for j in range(len(linear)):
            slope = linear[j]
            for axis in range(slices.shape[1]):
                slope -= totals[slices[j, axis]]
            if barred[j] or slope <= best:
                continue
            curved = 0.0
            for k in range(size):
                curved += target[k] * moments[np.uint64(places[j] + places[cells[k]])]
            if slope - scales[j] * curved > best:
                best, entering = slope - scales[j] * curved, j
        if entering < 0 or size == len(cells):
            break
        cells[size], values[size], barred[entering] = entering, 0.0, True
        _extend_root(root, size, cells, scales, places, slices, moments)
        size += 1
    return size


@kernel
def _extend_root(
    root: Array,
    row: int,
    cells: IntArray,
    scales: Array,
    places: IntArray,
    slices: IntArray,
    moments: Array,
) -> None:
    """Add a row to the lower Cholesky factor of Q on `cells`."""
    j = cells[row]
    for column in range(row + 1):
        k = cells[column]
        entry = scales[j] * scales[k] * moments[places[j] + places[k]]
        for axis in range(slices.shape[1]):
            entry += PENALTY if slices[j, axis] == slices[k, axis] else 0.0
        for earlier in range(column):
            entry -= root[row, earlier] * root[column, earlier]
        if column < row:
            root[row, column] = entry / root[column, column]
        else:
            root[row, row] = math.sqrt(max(entry, 0.0) + PROXIMITY)


@kernel
def _solve(root: Array, size: int, cells: IntArray, linear: Array, out: Array) -> None:
    for row in range(size):
        entry = linear[cells[row]]
        for column in range(row):
            entry -= root[row, column] * out[column]
        out[row] = entry / root[row, row]
    for row in range(size - 1, -1, -1):
        solved = out[row] = out[row] / root[row, row]
        for column in range(row):
            out[column] -= root[row, column] * solved


@kernel
def _remove(root: Array, size: int, gone: int, cells: IntArray, values: Array) -> None:
    """Drop one cell, and make the factor triangular again by Givens rotations."""
    for row in range(gone, size - 1):
        cells[row], values[row] = cells[row + 1], values[row + 1]
        for column in range(row + 2):
            root[row, column] = root[row + 1, column]
    for column in range(gone, size - 1):
        length = math.hypot(root[column, column], root[column, column + 1])
        cosine, sine = root[column, column] / length, root[column, column + 1] / length
        for row in range(column, size - 1):
            first, second = root[row, column], root[row, column + 1]
            root[row, column] = cosine * first + sine * second
            root[row, column + 1] = cosine * second - sine * first
