"""The panel regression: least squares with fixed effects, or feasible GLS with random ones."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import BoundaryWarning
from skcopula.panel._effects import Effects
from skcopula.panel._panel import Panel

# What is left of a column, relative to its length, when only rounding is.
_ABSORBED = 1e-11
_COLLINEAR = 1e-7
_WHY_ABSORBED = {
    "none": "is constant, and the model already has an intercept",
    "entity": "is constant within each unit, so the entity effects absorb it",
    "time": "is constant within each period, so the time effects absorb it",
    "two-way": "varies only by unit and by period, so the two-way effects absorb it",
}


class Regression(NamedTuple):
    """A fitted regression. The residuals are a grid, with zero where a cell is missing."""

    slopes: Array
    covariance: Array
    intercept: float
    unit_effects: Array
    period_effects: Array
    residuals: Array


def fit_regression(panel: Panel, kind: str, notes: list[str]) -> Regression:
    """Fit the slopes and the effects of this `kind`, with the conventional covariance."""
    present, is_random = panel.present, kind == "random"
    data = np.where(present, np.concatenate([panel.regressors, [panel.outcome]]), 0.0)
    effects = Effects(present, "none" if is_random else kind)
    freedom = _freedom(int(present.sum()), effects.count, len(panel.names))
    within = effects.remove(data)[:, present]
    absorbed = _is_absorbed(within, data)
    if absorbed[:-1].any():
        name = panel.names[absorbed.argmax()]
        raise ValueError(f"Column {name!r} of X {_WHY_ABSORBED[effects.kind]}. Drop the column.")
    slopes, covariance, left = _least_squares(within, panel.names, freedom)
    if _is_absorbed(left[None], data[-1:])[0]:
        raise ValueError(
            "The regressors and effects explain the outcome exactly, so there are no residuals "
            "to test. Check that X does not hold y."
        )
    if is_random:
        return _random_effects(data, present, panel.names, notes)

    unexplained = data[-1] - np.tensordot(slopes, data[:-1], 1)
    units, periods = effects.estimate(unexplained)
    unit_mean = np.average(units, weights=present.sum(axis=1))
    period_mean = np.average(periods, weights=present.sum(axis=0))
    return Regression(
        slopes,
        covariance,
        float(unit_mean + period_mean),
        np.where(present.any(axis=1) & (kind in ("entity", "two-way")), units - unit_mean, 0),
        np.where(present.any(axis=0), periods - period_mean, 0),
        effects.remove(unexplained),
    )


def effects_to_test(panel: Panel, kind: str) -> str:
    """Return the effects that the test must allow for in the residuals.

    Random effects are by unit, so period effects can only come as dummies among the regressors.
    Those remove each period's mean, and so make the units dependent, as two-way effects do.
    """
    n_periods = int(panel.present.any(axis=0).sum())
    if kind != "random" or not 0 < n_periods - 1 <= len(panel.names):
        return kind
    both = [Effects(panel.present, each) for each in ("entity", "two-way")]
    ranks = [each.count + len(regressor_basis(panel.regressors, each)) for each in both]
    return "two-way" if ranks[0] == ranks[1] else kind


def regressor_basis(regressors: Array, effects: Effects) -> Array:
    """Return orthonormal rows, each a flattened grid, that span the regressors beside `effects`."""
    data = np.where(effects.mask > 0, regressors, 0.0)
    within = effects.remove(data).reshape(len(data), effects.mask.size)
    return _span(within[~_is_absorbed(within, data)]) * effects.mask.ravel()


def _random_effects(
    data: Array, present: BoolArray, names: list[str], notes: list[str]
) -> Regression:
    """Take the two variances from the within and between regressions (Swamy and Arora, 1972)."""
    effects, lengths = Effects(present, "entity"), present.sum(axis=1)
    seen, means = lengths > 0, effects.estimate(data)[0]
    basis = regressor_basis(data[:-1], effects)
    freedom = _freedom(int(lengths.sum()), effects.count, len(basis))
    noise = _unexplained(effects.remove(data[-1]).ravel(), basis) / freedom

    between = means[:, seen] - means[:, seen].mean(axis=1, keepdims=True)
    basis = _span(between[:-1][~_is_absorbed(between[:-1], data[:-1])])
    if seen.sum() <= len(basis) + 1:
        raise ValueError(
            f"effects='random' regresses {seen.sum()} unit means on {len(basis)} regressors and a "
            "constant, which leaves no degrees of freedom. Use effects='entity'."
        )
    spread = _unexplained(between[-1], basis) / (seen.sum() - len(basis) - 1)
    spread -= noise * np.mean(1 / lengths[seen])
    if spread <= 0:
        message = "The variance of the random effects is estimated as zero: the fit is pooled."
        warn(message, BoundaryWarning, notes)
    reliability = lengths * max(spread, 0) / (lengths * max(spread, 0) + noise)

    removed = 1 - np.sqrt(1 - reliability)
    quasi = np.concatenate(
        [[present * (1 - removed)[:, None]], data - (removed * means)[..., None]]
    )
    freedom = int(lengths.sum()) - len(data)
    estimates, covariance, _ = _least_squares(quasi[:, present], ["1", *names], freedom)
    intercept, slopes = float(estimates[0]), estimates[1:]
    units = reliability * (means[-1] - intercept - slopes @ means[:-1])
    residuals = data[-1] - np.tensordot(slopes, data[:-1], 1) - intercept - units[:, None]
    periods = np.zeros(present.shape[1])
    return Regression(slopes, covariance[1:, 1:], intercept, units, periods, residuals * present)


def _freedom(n_rows: int, n_effects: int, n_slopes: int) -> int:
    if n_rows <= n_effects + n_slopes:
        raise ValueError(
            f"{n_rows} usable rows leave no degrees of freedom after {n_effects} effects and "
            f"{n_slopes} slopes. Add periods, or use fewer effects, regressors or lags."
        )
    return n_rows - n_effects - n_slopes


def _least_squares(rows: Array, names: list[str], freedom: int) -> tuple[Array, Array, Array]:
    """Regress the last of `rows` on the others. Return slopes, their covariance and residuals."""
    if not names:
        return np.empty(0), np.empty((0, 0)), rows[-1]
    sizes = np.linalg.norm(rows[:-1], axis=1)
    orthogonal, triangle = np.linalg.qr(rows[:-1].T / sizes)
    redundant = np.abs(np.diag(triangle)) < _COLLINEAR
    if redundant.any():
        raise ValueError(
            f"Column {names[redundant.argmax()]!r} of X is a combination of the columns before it "
            "and the effects. Drop it."
        )
    inverse = linalg.solve_triangular(triangle, np.eye(len(names))) / sizes[:, None]
    explained = rows[-1] @ orthogonal
    residuals = rows[-1] - orthogonal @ explained
    return inverse @ explained, residuals @ residuals / freedom * inverse @ inverse.T, residuals


def _is_absorbed(left: Array, data: Array) -> BoolArray:
    return np.linalg.norm(left, axis=1) <= _ABSORBED * np.linalg.norm(data, axis=(1, 2))


def _span(rows: Array) -> Array:
    if not len(rows):
        return rows
    return linalg.orth(rows.T / np.linalg.norm(rows, axis=1), _COLLINEAR).T


def _unexplained(values: Array, basis: Array) -> float:
    return float(np.sum((values - basis @ values @ basis) ** 2))
