"""Smooth functions tabulated on an even grid, for those too slow to evaluate a million times."""

import numpy as np

from skcopula._utils.arrays import Array, kernel_ready
from skcopula._utils.jit import kernel

# The normal scores of all doubles from 2**-54 to 1 - 2**-53 lie within this distance of zero.
SCORE_LIMIT = 8.5


def score_grid(nodes_per_unit: int) -> Array:
    """Return an even grid over the normal scores that a uniform draw can have."""
    return np.linspace(-SCORE_LIMIT, SCORE_LIMIT, round(2 * SCORE_LIMIT * nodes_per_unit) + 1)


class CubicTable:
    """The cubic Hermite interpolant of `values` and `slopes` on an even `grid`.

    It is constant beyond the grid. Finding the cell by arithmetic makes it over ten times faster
    than scipy's splines, which search for it, on unsorted points.
    """

    def __init__(self, grid: Array, values: Array, slopes: Array) -> None:
        spacing = (grid[-1] - grid[0]) / (len(grid) - 1)
        rise = np.diff(values)
        first, last = spacing * slopes[:-1], spacing * slopes[1:]
        self._start = float(grid[0])
        self._density = float(1 / spacing)
        self._cells = np.column_stack(
            [values[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise]
        )

    def __call__(self, x: Array) -> Array:
        points = kernel_ready(x)
        out = np.empty(points.shape)
        _interpolate(self._cells.ravel(), self._start, self._density, points.ravel(), out.ravel())
        return out


@kernel
def _interpolate(cells: Array, start: float, density: float, x: Array, out: Array) -> None:
    end = (len(cells) // 4) * (1 - 1e-15)
    for i in range(len(x)):
        position = (x[i] - start) * density
        # Written so that NaN lands inside the table too.
        position = position if position > 0.0 else 0.0
        position = position if position < end else end
        cell = np.int32(position)
        t = position - cell
        k = np.uint64(4 * cell)
        tail = cells[k + np.uint64(2)] + t * cells[k + np.uint64(3)]
        out[i] = cells[k] + t * (cells[k + np.uint64(1)] + t * tail)
