"""Residuals as the test ranks them, and copies of them in which the units are independent."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.panel._effects import (
    WITH_PERIODS,
    Effects,
    less_period_means,
    precision_weights,
    restoring_scales,
)
from skcopula.panel._persistence import pooled_persistence
from skcopula.panel._regression import regressor_basis

# With less evidence of serial correlation, in standard errors, a shift is a plain rotation.
_EVIDENT = 2.0


class Resamples(NamedTuple):
    """A stack of residual grids, and by grid and unit a number that tells its rearrangement."""

    residuals: Array
    moves: IntArray


class Resampler:
    """Rearranges each unit's residuals in time on its own, and then repeats the regression.

    A shift reads the series from a random period on, in a circle, forwards or backwards. Either
    way keeps its autocorrelations, and with both, two units stay aligned half as often.

    Parameters
    ----------
    residuals : ndarray of shape (n_units, n_periods)
    regressors : ndarray of shape (n_regressors, n_units, n_periods)
    present : ndarray of shape (n_units, n_periods)
        The cells that the test uses.
    effects : str
    weighted : bool
        Whether period means weigh each unit by its precision.
    """

    def __init__(
        self, residuals: Array, regressors: Array, present: BoolArray, effects: str, weighted: bool
    ) -> None:
        # Ranks ignore a unit's level, so random effects leave much what fixed ones do.
        self._effects = Effects(present, "entity" if effects == "random" else effects)
        self._basis = regressor_basis(regressors, self._effects)
        self._present, self._lengths = present, present.sum(axis=1)
        self._weighted = weighted and effects in WITH_PERIODS
        mask, self.observed = self._effects.mask, residuals * present
        self.weights = present.any(axis=1).astype(float)
        if self._weighted:
            self.weights = precision_weights(self.observed, mask)
        errors = self.observed
        if effects in WITH_PERIODS:
            self.observed = less_period_means(self.observed, mask, self.weights)
            scales = restoring_scales(self.observed, mask, self.weights if weighted else None)
            errors = self.observed * scales[:, None]

        # Each unit's values are packed to the left, so that gaps stay where they are.
        self._filled = np.arange(self._lengths.max()) < self._lengths[:, None]
        self._series = np.zeros(self._filled.shape)
        self._series[self._filled] = errors[present]
        means = self._series.sum(axis=1) / np.maximum(self._lengths, 1)
        self._centred = self._series - means[:, None] * self._filled
        self.persistence = pooled_persistence(self._centred, self._lengths)

    def draw(self, method: str, count: int, rng: np.random.Generator) -> Resamples:
        """Return `count` grids that stand to the null as `observed` does to the truth."""
        n_units = len(self._lengths)
        if method == "shift":
            lengths = np.maximum(self._lengths, 1)
            starts = rng.integers(lengths, size=(count, n_units))
            signs = rng.choice([-1, 1], (count, n_units))
            periods = starts[..., None] + signs[..., None] * np.arange(lengths.max())
            arranged, moves = self._shifted(periods % lengths[:, None]), signs * (starts + 1)
        else:
            arranged = self._in_order_of(rng.random((count, *self._filled.shape)))
            moves = np.broadcast_to(np.arange(n_units), (count, n_units))
        errors = np.zeros((count, *self._present.shape))
        errors[:, self._present] = arranged[:, self._filled]
        return Resamples(self._refitted(errors), moves)

    def _refitted(self, errors: Array) -> Array:
        residuals = self._effects.remove(errors)
        if len(self._basis):
            explained = residuals.reshape(len(errors), -1) @ self._basis.T @ self._basis
            residuals -= explained.reshape(residuals.shape)
        if not self._weighted:
            return residuals
        mask = self._effects.mask
        return less_period_means(residuals, mask, precision_weights(residuals, mask))

    def _shifted(self, periods: IntArray) -> Array:
        """Read each series at these `periods`, or if they are persistent their AR(1) innovations.

        A rotated series jumps where its ends meet, and so seems less persistent than it is. Summed
        over many pairs, that alone would reject the null.
        """
        units, phi = np.arange(len(self._series))[:, None], self.persistence.autocorrelation
        if abs(self.persistence.z) < _EVIDENT:
            return self._series[units, periods]
        innovations = signal.lfilter([1, -phi], [1], self._centred)
        innovations[:, 0] *= np.sqrt(1 - phi**2)
        rotated = innovations[units, periods]
        rotated[..., 0] /= np.sqrt(1 - phi**2)
        return self._in_order_of(signal.lfilter([1], [1, -phi], rotated))

    def _in_order_of(self, paths: Array) -> Array:
        """Arrange each unit's own values, with their tails and ties, to rank as `paths` do."""
        ordered = np.sort(np.where(self._filled, self._series, np.inf))
        arranged = np.empty(paths.shape)
        np.put_along_axis(
            arranged, np.argsort(np.where(self._filled, paths, np.inf)), ordered[None], -1
        )
        return arranged
