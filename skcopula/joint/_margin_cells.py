"""The cells of the data under margins at one point: densities, probabilities and derivatives."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array, IntArray


class ColumnGradients(NamedTuple):
    """The derivatives of one column's cells, as rows by the coordinates at `positions`."""

    positions: IntArray
    logpdf: Array
    cdf: Array


class MarginCells:
    """What a joint likelihood needs of the margins. Derivatives are computed on first use.

    Attributes
    ----------
    log_density : ndarray of shape (n_rows,)
        The sum of a row's marginal log densities: minus infinity outside the support.
    U : ndarray of shape (n_rows, n_columns)
        The probabilities, clipped by CLIP. One that is undefined is 1/2, at a density of zero.
    """

    def __init__(
        self,
        logpdf: Array,
        cdf: Array,
        size: int,
        differentiate: Callable[[], list[ColumnGradients]],
    ) -> None:
        self.log_density = logpdf.sum(axis=1)
        if not np.isfinite(self.log_density.sum() + cdf.sum()):
            valid = np.isfinite(self.log_density + cdf.sum(axis=1))
            self.log_density[~valid] = -np.inf
            cdf = np.where(np.isfinite(cdf), cdf, 0.5)
        self.U = np.ascontiguousarray(cdf.clip(CLIP, 1 - CLIP))
        self._unclipped = cdf == self.U
        self._size, self._differentiate = size, differentiate

    @cached_property
    def columns(self) -> list[ColumnGradients]:
        """Each column's own derivatives. They may be NaN where the density is zero."""
        with np.errstate(all="ignore"):
            return self._differentiate()

    @cached_property
    def scores(self) -> Array:
        """The derivatives of `log_density`, rows by coordinates."""
        return self._summed(lambda j, column: column.logpdf)

    def pullback(self, slopes: Array) -> Array:
        """Turn derivatives in `U`, rows by columns, into derivatives in the coordinates."""
        moving = np.where(self._unclipped, slopes, 0.0)
        return self._summed(lambda j, column: column.cdf * moving[:, j, None])

    def _summed(self, term: Callable[[int, ColumnGradients], Array]) -> Array:
        total = np.zeros((self._size, len(self.U)))
        with np.errstate(all="ignore"):
            for j, column in enumerate(self.columns):
                total[column.positions] += term(j, column).T
        return total.T
