"""Products of beta densities, summed over cells or over rows without ever being formed."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array

# Cells of the partial products that are held at once.
_BATCH_CELLS = 2**22


def monomials(u: Array, degree: int) -> Array:
    """Return u**a (1 - u)**(degree - a), rows by a."""
    powers = np.arange(degree + 1.0)
    return np.exp(np.outer(special.logit(u), powers) + degree * np.log1p(-u)[:, None])


def normalisers(order: int) -> Array:
    """Return the constants that turn the monomials of degree `order` - 1 into densities."""
    return order * special.binom(order - 1, np.arange(order))


def densities(u: Array, order: int) -> Array:
    """Return the densities of Beta(a + 1, order - a), rows by a."""
    return monomials(u, order - 1) * normalisers(order)


def density_slopes(u: Array, order: int) -> Array:
    """Return the derivatives of `densities`."""
    if order == 1:
        return np.zeros((len(u), 1))
    return -order * np.diff(densities(u, order - 1), axis=1, prepend=0, append=0)


def distribution_functions(u: Array, order: int) -> Array:
    """Return the integrals of `densities`, which are tails of a binomial law."""
    return np.cumsum(densities(u, order + 1)[:, :0:-1], axis=1)[:, ::-1] / (order + 1)


class Products:
    """The product of one function per axis, for every row and every cell of the grid.

    Each half of the axes is multiplied out, and a matrix product joins the two, so memory grows
    with the root of the number of cells.
    """

    def __init__(self, factors: Sequence[Array]) -> None:
        self.shape = tuple(factor.shape[1] for factor in factors)
        sizes = np.cumprod(self.shape, dtype=float)
        split = 1 + int(np.argmin(sizes + sizes[-1] / sizes))
        self._halves = factors[:split], factors[split:]
        self._widths = math.prod(self.shape[:split]), math.prod(self.shape[split:])
        batch = max(1, _BATCH_CELLS // max(self._widths))
        self._batches = [slice(start, start + batch) for start in range(0, len(factors[0]), batch)]

    def by_row(self, weights: Array) -> Array:
        """Return each row's sum over the cells, with these weights."""
        matrix = weights.reshape(self._widths)
        sums = []
        for rows in self._batches:
            left, right = self._multiplied(rows)
            sums.append(np.einsum("ij,ij->i", left @ matrix, right))
        return np.concatenate(sums)

    def by_cell(self, weights: Array) -> Array:
        """Return each cell's sum over the rows, with these weights, as a flat array."""
        total = np.zeros(self._widths)
        for rows in self._batches:
            left, right = self._multiplied(rows)
            total += (left.T * weights[rows]) @ right
        return total.ravel()

    def _multiplied(self, rows: slice) -> list[Array]:
        ones = np.ones((len(self._halves[0][0][rows]), 1))
        return [
            functools.reduce(_row_products, [factor[rows] for factor in half] or [ones])
            for half in self._halves
        ]


def mixture_slopes(U: Array, weights: Array, bases: Sequence[Array]) -> Array:
    """Return the derivatives of the mixture's density in each column of `U`."""
    slopes = np.empty(U.shape)
    for axis, order in enumerate(weights.shape):
        factors = [*bases[:axis], density_slopes(U[:, axis], order), *bases[axis + 1 :]]
        slopes[:, axis] = Products(factors).by_row(weights)
    return slopes


def _row_products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
