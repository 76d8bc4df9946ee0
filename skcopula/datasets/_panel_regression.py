"""Panels from the model of Huang, Kao and Urga (2007)."""

from typing import Any

import numpy as np
from scipy import signal, special

from skcopula._utils.arguments import check_cells, check_count, check_number
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed, generator
from skcopula.datasets._draws import draw_columns

_BURN_IN = 200


def make_panel_regression(
    n_units: int = 20,
    n_periods: int = 50,
    *,
    coef: Any = (1.0, -0.5),
    copula: Any = None,
    loading_mean: float = 0.0,
    loading_spread: float = 0.0,
    scale_spread: float = 0.0,
    ar: float = 0.0,
    lagged_outcome: float = 0.0,
    entity_scale: float = 1.0,
    time_scale: float = 0.0,
    missing: float = 0.0,
    random_state: Seed = None,
) -> tuple[Array, Array]:
    """Generate a long panel from y_it = x_it' coef + mu_i + lambda_t + v_it.

    This is the model of Huang, Kao and Urga (2007), who give no simulation design. Every draw is
    normal, and by default the errors v are independent with variance 1. Each regressor holds half
    of the effects, so leaving them out of a fit biases its slopes.

    Parameters
    ----------
    n_units : int, default=20
    n_periods : int, default=50
    coef : array-like, default=(1.0, -0.5)
        A slope per regressor. It may be empty.
    copula : object, optional
        A copula with every parameter given, which joins the units' shocks in each period.
    loading_mean, loading_spread : float, default=0.0
        The mean and standard deviation of the units' loadings on a common factor of variance 1,
        which is added to the shocks. With a mean of zero the dependence has mixed signs.
    scale_spread : float, default=0.0
        The standard deviation across units of the log of the errors' scale.
    ar : float, default=0.0
        The errors' first-order autocorrelation.
    lagged_outcome : float, default=0.0
        The slope on the previous outcome, which is not among the columns of `X`.
    entity_scale : float, default=1.0
        The standard deviation of mu.
    time_scale : float, default=0.0
        The standard deviation of lambda.
    missing : float, default=0.0
        The chance that a row is left out.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    X : ndarray of shape (n_rows, 2 + len(coef))
        The unit, the period and the regressors.
    y : ndarray of shape (n_rows,)

    Examples
    --------
    >>> X, y = make_panel_regression(10, 20, random_state=0)
    >>> X.shape
    (200, 4)
    """
    check_count("n_units", n_units, 2)
    check_count("n_periods", n_periods)
    check_cells("Data", (n_units, n_periods, 4), "Lower n_units or n_periods.")
    check_number("loading_mean", loading_mean)
    for name, value in [
        ("loading_spread", loading_spread),
        ("scale_spread", scale_spread),
        ("entity_scale", entity_scale),
        ("time_scale", time_scale),
    ]:
        check_number(name, value, 0, ends="[)")
    check_number("ar", ar, -1, 1)
    check_number("lagged_outcome", lagged_outcome, -1, 1)
    check_number("missing", missing, 0, 1, "[)")
    slopes = np.array([check_number("coef", slope) for slope in np.ravel(coef).tolist()])

    rng, length = generator(random_state), n_periods + (_BURN_IN if ar or lagged_outcome else 0)
    shocks = _shocks(copula, n_units, length, rng)
    shocks += rng.normal(loading_mean, loading_spread, (n_units, 1)) * rng.standard_normal(length)
    errors = signal.lfilter([np.sqrt(1 - ar**2)], [1, -ar], shocks)
    errors *= rng.lognormal(0, scale_spread, (n_units, 1))
    effects = rng.normal(0, entity_scale, (n_units, 1)) + rng.normal(0, time_scale, length)
    regressors = effects / 2 + rng.standard_normal((len(slopes), n_units, length))
    impulses = np.tensordot(slopes, regressors, 1) + effects + errors
    outcome = signal.lfilter([1], [1, -lagged_outcome], impulses)[:, -n_periods:]

    columns = np.concatenate([np.indices(outcome.shape), regressors[..., -n_periods:]])
    kept = rng.random(outcome.shape) >= missing
    return np.ascontiguousarray(columns[:, kept].T), outcome[kept]


def _shocks(copula: Any, n_units: int, length: int, rng: np.random.Generator) -> Array:
    if copula is None:
        return rng.standard_normal((n_units, length))
    return special.ndtri(draw_columns(copula, length, n_units, rng, "n_units").T)
