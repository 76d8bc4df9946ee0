"""Removes unit and period effects from stacks of grids, which hold zero where a cell is missing."""

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array, BoolArray

WITH_PERIODS = ("time", "two-way")
# Further steps change the test's size no more, and only drive the quietest unit's variance to zero.
_WEIGHTING_STEPS = 10
# The least share of a residual variance that is put down to the unit itself.
_LEAST_SHARE = 0.01


class Effects:
    """Least squares on a constant and the dummies that `kind` names, exact if unbalanced too."""

    def __init__(self, present: BoolArray, kind: str) -> None:
        self.mask, self.kind = present.astype(float), kind
        per_unit, per_period = self.mask.sum(axis=1), self.mask.sum(axis=0)
        self._per_unit, self._per_period = np.maximum(per_unit, 1), np.maximum(per_period, 1)
        n_units, n_periods = int(np.count_nonzero(per_unit)), int(np.count_nonzero(per_period))
        counts = {"none": 1, "entity": n_units, "time": n_periods}
        self.count = counts.get(kind, n_units + n_periods - 1)
        self._inverse = None
        if kind == "two-way" and present.sum() < n_units * n_periods:
            # Only the effects of the shorter side need a system of equations.
            self._by_unit = len(per_unit) <= len(per_period)
            mask = self.mask if self._by_unit else self.mask.T
            normal = np.diag(mask.sum(axis=1)) - mask / np.maximum(mask.sum(axis=0), 1) @ mask.T
            self._inverse, rank = linalg.pinvh(normal, atol=1e-9, rtol=1e-12, return_rank=True)
            self.count = int(rank) + (n_periods if self._by_unit else n_units)

    def estimate(self, values: Array) -> tuple[Array, Array]:
        """Return the effects of the units and of the periods, which share the constant."""
        by_unit, by_period = values.sum(axis=-1), values.sum(axis=-2)
        units, periods = np.zeros(by_unit.shape), np.zeros(by_period.shape)
        if self.kind == "none":
            return units + by_unit.sum(axis=-1, keepdims=True) / self.mask.sum(), periods
        if self.kind == "entity":
            return by_unit / self._per_unit, periods
        if self._inverse is not None and self._by_unit:
            units = (by_unit - by_period / self._per_period @ self.mask.T) @ self._inverse
        elif self.kind == "two-way":
            if self._inverse is not None:
                periods = (by_period - by_unit / self._per_unit @ self.mask) @ self._inverse
            units = (by_unit - periods @ self.mask.T) / self._per_unit
        return units, (by_period - units @ self.mask) / self._per_period

    def remove(self, values: Array) -> Array:
        """Return what the effects leave unexplained."""
        units, periods = self.estimate(values)
        return values - (units[..., :, None] + periods[..., None, :]) * self.mask


def less_period_means(values: Array, mask: Array, weights: Array) -> Array:
    """Subtract each period's mean, under one weight per unit."""
    totals = np.maximum(weights @ mask, np.finfo(float).tiny)
    return values - weights[..., None, :] @ values / totals[..., None, :] * mask


def precision_weights(values: Array, mask: Array) -> Array:
    """Return the inverse of each unit's variance, apart from period effects.

    A residual from the weighted mean lacks that mean's own variance, one over the sum of the
    weights. Adding it back in turns is the EM algorithm of restricted maximum likelihood.
    """
    lengths = mask.sum(axis=1)
    weights = np.broadcast_to(
        1 / _variances(values, lengths).mean(axis=-1)[..., None], values.shape[:-1]
    )
    for _ in range(_WEIGHTING_STEPS):
        totals = weights @ mask
        lost = np.divide(1, totals, out=np.zeros(totals.shape), where=totals > 0) @ mask.T
        left = _variances(less_period_means(values, mask, weights), lengths)
        weights = 1 / np.where(lengths > 0, left + lost / np.maximum(lengths, 1), np.inf)
    return weights


def restoring_scales(residuals: Array, mask: Array, weights: Array | None) -> Array:
    """Return the factors that give each unit its variance from before period means were removed.

    `weights` are the `precision_weights` of those means, or None if they were equal.
    """
    lengths = mask.sum(axis=1)
    seen, scales = lengths > 0, np.ones(len(mask))
    left = _variances(residuals, lengths)[seen]
    if weights is None:
        n = np.maximum(mask[seen] @ mask.sum(axis=0) / lengths[seen], 3)
        original = np.maximum((left - left.mean() / (n - 1)) * n / (n - 2), _LEAST_SHARE * left)
    else:
        original = 1 / weights[seen]
    scales[seen] = np.sqrt(original / left)
    return scales


def _variances(values: Array, lengths: Array) -> Array:
    squares = np.einsum("...t,...t->...", values, values)
    centred = squares - values.sum(axis=-1) ** 2 / np.maximum(lengths, 1)
    return centred / np.maximum(lengths - 1, 1)
