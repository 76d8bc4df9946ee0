"""The log of absolute values, for observed factors."""

from typing import Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skcopula._core.tables import read_table
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.pickles import Storable
from skcopula.exceptions import DataWarning

# A magnitude this far below its column's median is a zero with rounding error.
_ROUNDING = 1e-10


class LogAbs(OneToOneFeatureMixin, TransformerMixin, Storable):
    """Take ``log|x|``, which turns a factor's scale into a location.

    Magnitudes are floored, with a warning where there are zeros. If a training column has k
    zeros, its floor is its (k // 2 + 1)-th smallest other magnitude, and at most their median.
    Zeros thus land among the smallest values seen, and a column without any is left exact.

    This is not a margin: it loses the sign, and so has no inverse.

    Attributes
    ----------
    floor_ : ndarray of shape (n_features,)
        The least magnitude of each column, in the data's units.
    """

    _takes_logs = True

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Find each column's floor."""
        table = read_table(X, estimator=self, reset=True)
        empty = np.flatnonzero(~table.values.any(axis=0))
        if empty.size:
            raise ValueError(
                f"Column {table.columns[empty[0]]!r} of X is zero in every row. Drop the column."
            )
        self.floor_ = np.array([_floor(np.abs(column)) for column in table.values.T])
        return self

    def transform(self, X: Data) -> Data:
        """Return ``log(max(|x|, floor))``."""
        check_is_fitted(self)
        table = read_table(X, estimator=self)
        sizes = np.abs(table.values)
        zeros = sizes <= _ROUNDING * self.floor_
        if zeros.any():
            message = (
                f"X is zero in {zeros.sum()} of its cells, first in {table.locate(zeros)}. The log "
                f"is infinite there, so it is taken at the column's floor_, "
                f"{self.floor_[np.argwhere(zeros)[0, 1]]:.3g}."
            )
            warn(message, DataWarning)
        return np.log(np.maximum(sizes, self.floor_))


def _floor(sizes: Array) -> float:
    nonzero = np.sort(sizes[sizes > _ROUNDING * np.median(sizes[sizes > 0])])
    return nonzero[min(len(sizes) - len(nonzero), len(nonzero) - 1) // 2]
