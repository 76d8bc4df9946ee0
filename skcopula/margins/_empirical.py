"""Margins from ranks."""

import math
from typing import ClassVar, Self

import numpy as np

from skcopula._core.screening import check_not_constant, warn_of_ties
from skcopula._core.tables import EDGE, read_table, unit_values
from skcopula._core.time_order import warn_of_levels
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic
from skcopula.margins._base import Margin, labelled_like
from skcopula.margins._empirical_draws import with_training_variance
from skcopula.margins._smooth_density import smooth_log_density

# Beyond the training range, probability falls as this power: about that of daily returns, and
# steep enough for simulated values to have a variance.
_TAIL_POWER = 4


class EmpiricalMargins(Margin):
    """Map each column to (0, 1) by its ranks.

    A training value goes to rank / (n + 1). Values between two of them are interpolated, and
    values beyond them follow a Pareto tail, so the map is strictly increasing and has an inverse.
    A joint model's draws have their outermost values pulled in, to keep the training variance.

    Parameters
    ----------
    ties : {"average", "max", "min"}, default="average"
        The rank that equal values share.

    Attributes
    ----------
    knots_, counts_, levels_ : list of ndarray
        For each column: its distinct values in order, how often each occurs, and their images.
    tail_scales_ : ndarray of shape (n_features, 2)
        The scales of each column's lower and upper tail.
    params_ : dict
        Empty.

    Examples
    --------
    >>> EmpiricalMargins().fit_transform([[3.0], [1.0], [2.0]]).ravel()
    array([0.75, 0.25, 0.5 ])
    """

    _is_cellwise: ClassVar = True
    _is_by_ranks: ClassVar = True

    def __init__(self, ties: str = "average") -> None:
        self.ties = ties

    @atomic
    def fit(self, X: Data, y: None = None) -> Self:
        """Record the order statistics of each column."""
        check_choice("ties", self.ties, ["average", "max", "min"])
        table = read_table(X, estimator=self, reset=True, min_rows=2)
        check_not_constant(table)
        self._screen_training(table)
        warn_of_ties(table)
        if table.dates.size:  # Without dates, a smooth column may just be sorted.
            warn_of_levels(table)

        below_top = {"max": 0.0, "average": 0.5, "min": 1.0}[self.ties]
        self.knots_, self.counts_, self.levels_ = [], [], []
        for column in table.values.T:
            knots, counts = np.unique(column, return_counts=True)
            self.knots_.append(knots)
            self.counts_.append(counts)
            self.levels_.append((counts.cumsum() - below_top * (counts - 1)) / (len(column) + 1))
        self.tail_scales_ = np.array([_tail_scales(knots) for knots in self.knots_])
        self.params_ = {}
        return self

    def transform(self, X: Data) -> Data:
        """Return values strictly inside (0, 1)."""
        values = self._read(X).values
        result = np.empty_like(values)
        for k, (x, u) in enumerate(zip(values.T, result.T, strict=True)):
            knots, levels, (left, right) = self.knots_[k], self.levels_[k], self.tail_scales_[k]
            order = np.argsort(x)  # Interpolation is several times faster in order.
            u[order] = np.interp(x[order], knots, levels)
            low, high = x < knots[0], x > knots[-1]
            u[low] = levels[0] * _survival((knots[0] - x[low]) / left)
            u[high] = 1 - (1 - levels[-1]) * _survival((x[high] - knots[-1]) / right)
        return np.clip(result, EDGE, 1 - EDGE, out=result)

    def inverse_transform(self, X: Data) -> Data:
        """Return the quantiles at levels `X` in [0, 1], as a DataFrame if `X` is one."""
        table = self._read_transformed(X)
        unit_values(table)  # For its check: its clip would cut the far tails short.
        values = np.clip(table.values, EDGE, 1 - EDGE)
        result = np.empty_like(values)
        for k, (u, x) in enumerate(zip(values.T, result.T, strict=True)):
            knots, levels, (left, right) = self.knots_[k], self.levels_[k], self.tail_scales_[k]
            x[:] = np.interp(u, levels, knots)
            low, high = u < levels[0], u > levels[-1]
            x[low] = knots[0] - left * _excess(u[low] / levels[0])
            x[high] = knots[-1] + right * _excess((1 - u[high]) / (1 - levels[-1]))
        return labelled_like(result, X)

    def log_jacobian(self, X: Data) -> Array:
        """Return each cell's log density under a smooth kernel estimate of its column's law.

        The slope of `transform` itself jumps at every training value, and would give log scores
        that are mostly noise.
        """
        columns = self._read(X).values.T
        return np.column_stack(list(map(smooth_log_density, columns, self.knots_, self.counts_)))

    def _inverse_paths(self, paths: Array, **metadata: Data) -> Array:
        return self.inverse_transform(paths.reshape(-1, paths.shape[-1])).reshape(paths.shape)

    def _as_draws(self, quantiles: Array) -> Array:
        draws = np.empty_like(quantiles)
        for k, scales in enumerate(self.tail_scales_):
            means = scales / (_TAIL_POWER - 1)
            tails = means, 2 * means * scales / (_TAIL_POWER - 2)
            column = self.knots_[k], self.counts_[k], self.levels_[k]
            draws[..., k] = with_training_variance(quantiles[..., k], *column, tails)
        return draws


def _tail_scales(knots: Array) -> tuple[float, float]:
    """Return scales that give each tail the mean excess of the outermost knots."""
    count = math.isqrt(len(knots) - 1)
    lower, upper = knots[count] - knots[:count], knots[-count:] - knots[-count - 1]
    return (_TAIL_POWER - 1) * lower.mean(), (_TAIL_POWER - 1) * upper.mean()


def _survival(excess: Array) -> Array:
    return (1 + excess) ** -_TAIL_POWER


def _excess(survival: Array) -> Array:
    return survival ** (-1 / _TAIL_POWER) - 1
