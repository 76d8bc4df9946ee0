"""Fitted and held-out values for many rows, in time that grows linearly with their number."""

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.parallel import run_tasks
from skcopula.npgmm._curves import WEAK_F
from skcopula.npgmm._local_fit import Smoother, first_stage_f, interact
from skcopula.npgmm._roles import Variables
from skcopula.npgmm._samples import standardised

# Distinct points times training rows, beyond which neighbouring points share a local fit. A fit
# has an overhead worth about _LEAST_ROWS rows. A score averages the small errors away.
_MOST_EXACT_WORK = {"predict": 5e7, "score": 2e6}
_LEAST_ROWS = 10_000
# Widths of the cells that share a fit, in bandwidths, for one smoothing variable and for several.
# Half a bandwidth moves the smoothing bias by 2% on average, and a whole one by 8%.
_PREDICTION_CELLS = (1 / 16, 1 / 4)
_VALIDATION_CELLS = (1 / 2, 1.0)
# An observation with more leverage than this is all that the fit knows about its neighbourhood.
_FULL_LEVERAGE = 1 - 1e-6


def fitted_values(
    smoother: Smoother, variables: Variables, endog: range, purpose: str, n_jobs: int | None
) -> tuple[Array, BoolArray]:
    """Return x b(z1), or E[x | z] b(z1) where x is missing, and where x met a weak first stage."""
    samples, smooth = smoother.samples, variables.smooth
    regressors = standardised(variables.regressors, samples.regressor_units)
    instruments = standardised(variables.instruments, samples.instrument_units)
    values, weak = np.full(smooth.shape[1], np.nan), np.zeros(smooth.shape[1], dtype=bool)
    groups = _groups(smooth)
    if len(groups) * max(len(samples.y), _LEAST_ROWS) > _MOST_EXACT_WORK[purpose]:
        groups = _cells(smoother, smooth, _PREDICTION_CELLS)

    def predict(rows: IntArray) -> tuple[Array | float, BoolArray | bool]:
        point = _central(smooth[:, rows], samples.spread)
        window = smoother.window(point)
        fit = smoother.solve(window)
        if fit is None:
            return np.nan, False
        basis, has_x = smoother.basis(smooth[:, rows] - point[:, None]), variables.has_x[rows]
        fitted = fit.reduced_form(interact(basis, instruments[:, rows]))
        if not has_x.any():
            return fitted, has_x
        W = interact(basis, regressors[:, rows])
        fitted = np.where(has_x, np.where(fit.identifies(W), fit.beta @ W, np.nan), fitted)
        return fitted, has_x & any(first_stage_f(fit, window, j) < WEAK_F for j in endog)

    for rows, result in zip(groups, run_tasks(predict, groups, n_jobs), strict=True):
        values[rows], weak[rows] = result
    values[~variables.known] = np.nan
    return values, weak & ~np.isnan(values)


def held_out_residuals(
    smoother: Smoother, targets: IntArray, n_jobs: int | None, progress: str | None = None
) -> Array:
    """Return y - E[x | z] b(z1) at the `targets` among the training rows, each left out in turn.

    A row is left out by replacing its values with their own predictions, which its leverages give
    without a refit. For a regression that is the same as deleting it. NaN marks a row that nothing
    predicts.
    """
    samples = smoother.samples
    groups = _cells(smoother, samples.smooth[:, targets], _VALIDATION_CELLS)

    def leave_out(group: IntArray) -> Array | float:
        rows = targets[group]
        window = smoother.window(_central(samples.smooth[:, rows], samples.spread))
        fit = smoother.solve(window)
        if fit is None:
            return np.nan
        own = window.rows.searchsorted(rows)
        Q, weights = window.Q[:, own], window.weights[:, own]
        fitted, (through_y, through_x) = fit.reduced_form(Q), fit.leverages(Q, weights)
        in_first_stage = weights[1] * ((fit.root.T @ Q) ** 2).sum(axis=0)
        alone = np.maximum(through_y, in_first_stage) > _FULL_LEVERAGE
        through_y[alone] = in_first_stage[alone] = np.nan
        x_residual = (fit.beta @ window.W[:, own] - fitted) / (1 - in_first_stage)
        residual = window.y[own] - fitted + (in_first_stage - through_x) * x_residual
        return residual / (1 - through_y)

    residuals = np.empty(len(targets))
    for group, result in zip(groups, run_tasks(leave_out, groups, n_jobs, progress), strict=True):
        residuals[group] = result
    return residuals


def _groups(keys: Array) -> list[IntArray]:
    """Return the positions of each set of equal columns."""
    order = np.lexsort(keys)
    return list(np.split(order, 1 + np.flatnonzero(np.diff(keys[:, order]).any(axis=0))))


def _cells(smoother: Smoother, smooth: Array, widths: tuple[float, float]) -> list[IntArray]:
    width = widths[len(smooth) > 1]
    origin = smoother.samples.smooth.min(axis=1, keepdims=True)
    return _groups(np.floor((smooth - origin) / (width * smoother.bandwidth.min(axis=0)[:, None])))


def _central(smooth: Array, spread: Array) -> Array:
    """Return the column nearest to the mean: an observed value, as a discrete variable needs."""
    steps = (smooth - smooth.mean(axis=1, keepdims=True)) / spread[:, None]
    return smooth[:, np.argmin((steps * steps).sum(axis=0))]
