"""The part of the shocks' covariance that each shock explains, as an array by shock."""

import numpy as np
from scipy import special
from scipy.interpolate import BSpline

from skcopula._core.screening import name_columns
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula.exceptions import AccuracyWarning

# The quantiles at which a conditional mean may bend. They crowd into the tails, as its bends do.
_KNOTS = np.r_[0, special.ndtr(np.linspace(-3, 3, 13)), 1]
_FEWEST_BEYOND = 100


def gaussian_parts(covariance: Array) -> Array:
    """Return Var E[e | e_k] for normal shocks, whose conditional means are linear."""
    loadings = covariance / np.sqrt(covariance.diagonal())[:, None]
    return loadings[:, :, None] * loadings[:, None, :]


def simulated_parts(errors: Array, shock: float | None, columns: list[str]) -> Array:
    """Return Var E[e | e_k], or m m' / shock^2 for the mean m at e_k = `shock` deviations.

    The conditional means are linear splines, fitted to the draws by least squares.
    """
    spreads = errors.std(axis=0)
    errors = (errors - errors.mean(axis=0)) / spreads
    if shock is not None:
        _check_reached(errors, shock, columns)
    parts = []
    for given in errors.T:
        knots = np.unique(np.quantile(given, _KNOTS))
        knots = np.r_[knots[0], knots, knots[-1]]
        basis = BSpline.design_matrix(given, knots, 1, extrapolate=True)
        gram = (basis.T @ basis).toarray()
        heights = np.linalg.lstsq(gram, basis.T @ errors, rcond=None)[0]
        if shock is None:
            parts.append(heights.T @ gram @ heights / len(errors))
        else:
            slopes = BSpline(knots, heights, 1)(shock) / shock
            parts.append(np.outer(slopes, slopes))
    return np.array(parts) * np.outer(spreads, spreads)


def _check_reached(errors: Array, shock: float, columns: list[str]) -> None:
    beyond = (errors / shock > 1).sum(axis=0)
    if never := [columns[k] for k in np.flatnonzero(beyond == 0)]:
        raise ValueError(
            f"No draw of {name_columns(never)} reaches shock={shock:g} standard deviations. Choose "
            "a smaller shock, or raise n_draws if their law goes that far."
        )
    if rare := [columns[k] for k in np.flatnonzero(beyond < _FEWEST_BEYOND)]:
        message = f"Few draws of {name_columns(rare)} reach shock={shock:g}. Raise n_draws."
        warn(message, AccuracyWarning)
