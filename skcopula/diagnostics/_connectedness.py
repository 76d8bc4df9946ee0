"""Connectedness by generalized variance decompositions (Diebold and Yilmaz 2012)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skcopula._core.labels import default_columns
from skcopula._core.tables import read_table
from skcopula._utils.arguments import check_choice, check_count, check_number, check_repeats
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import warn
from skcopula._utils.seeds import Seed
from skcopula.diagnostics._connectedness_result import ConnectednessResult
from skcopula.diagnostics._shock_parts import gaussian_parts, simulated_parts
from skcopula.exceptions import DataWarning
from skcopula.joint import MarginChain, Stages, checked_draws
from skcopula.margins import spectral_radius

_FEWEST_DRAWS = 1000
# Simulation holds several arrays of this many doubles at once.
_MAX_CELLS = 100_000_000


def connectedness(
    fitted: Any,
    horizon: int = 10,
    *,
    method: str = "gaussian",
    shock: float | None = None,
    n_draws: int = 100_000,
    random_state: Seed = 0,
) -> ConnectednessResult:
    """Split each series' forecast error variance among the shocks to all the series.

    With the moving-average matrices Psi of the model, series i owes to shock k in proportion to ::

        sum over l < horizon of (Psi[l] C[k] Psi[l]')[i, i],    C[k] = Var E[shocks | shock k]

    Parameters
    ----------
    fitted : estimator
        A fitted `VARMAFilter` or `VMEMFilter`, or a Pipeline, joint model or search that holds
        one. Or any estimator with `A_` of shape (lags, n_features, n_features), optionally `B_`
        likewise, and `error_covariance_` or `residuals_`.
    horizon : int, default=10
        The number of periods ahead.
    method : {"gaussian", "simulated"}, default="gaussian"
        Whether C comes from the shocks' covariance in the training rows, as if they were normal,
        or from draws of the fitted margins and copula.
    shock : float, optional
        Take C from one shock of this many standard deviations, such as 3 or -3, instead of from
        all sizes. For normal shocks it changes nothing, so it needs `method="simulated"` to matter.
    n_draws : int, default=100_000
    random_state : int, Generator or RandomState, default=0
        The fixed seed makes repeated calls agree.

    Returns
    -------
    ConnectednessResult

    Examples
    --------
    >>> from skcopula.datasets import make_varma_series
    >>> from skcopula.margins import VARMAFilter
    >>> result = connectedness(VARMAFilter().fit(make_varma_series(random_state=0).data))
    >>> result.table.sum(axis=1).round(6).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0]
    """
    check_repeats("horizon", horizon)
    check_choice("method", method, ["gaussian", "simulated"])
    check_count("n_draws", n_draws, _FEWEST_DRAWS)
    if shock is not None and check_number("shock", shock) == 0:
        raise ValueError("shock is a number of standard deviations, and cannot be 0.")
    steps = list(_steps(fitted))
    position = next((k for k, step in enumerate(steps) if hasattr(step, "A_")), None)
    if position is None:
        raise ValueError(
            "fitted must be or hold a VARMAFilter, a VMEMFilter or an estimator with A_; got "
            f"{fitted!r}. Filters of one column at a time have no links between the series."
        )
    model, later = steps[position], steps[position + 1 :]
    A, B = _matrices(model)
    columns = _labels([model, *later[-1:], *steps[:position][::-1]], A.shape[1])
    if method == "gaussian":
        parts = gaussian_parts(_covariance(model, columns))
    else:
        errors = _draw_errors(model, later, n_draws, random_state)
        parts = simulated_parts(errors, shock, columns) * _scale_products(model)
    if (radius := spectral_radius(A)) >= 1:
        message = (
            f"The model is not stationary: its spectral radius is {radius:.4f}. The table holds "
            "for this horizon, but does not settle as the horizon grows."
        )
        warn(message, DataWarning)
    with np.errstate(all="ignore"):
        shares = sum(((psi @ parts) * psi).sum(axis=2).T for psi in _responses(A, B, horizon))
        table = shares / np.sum(shares, axis=1, keepdims=True)
    if not np.isfinite(table).all():
        raise ValueError(f"The forecast variances overflow at horizon {horizon}. Lower it.")
    return ConnectednessResult(table, columns, int(horizon))


def _steps(model: Any) -> Iterator[Any]:
    """Yield what the data pass through, with a joint model after its own margins."""
    if isinstance(model, type):
        raise ValueError(f"fitted must be a fitted instance: write {model.__name__}().fit(X).")
    transformers, last = Stages.of(model)
    for step in transformers:
        yield from _steps(step) if isinstance(step, Pipeline) else [step]
    if hasattr(last, "fit"):
        check_is_fitted(last)
    if hasattr(last, "margins_"):
        yield from _steps(last.margins_)
    if not (last is None or isinstance(last, str)):
        yield last


def _labels(steps: list[Any], size: int) -> list[str]:
    known = (list(getattr(step, "feature_names_in_", [])) for step in steps)
    return next((names for names in known if len(names) == size), default_columns(size))


def _matrices(model: Any) -> tuple[Array, Array]:
    """Return the autoregressive and the moving-average matrices, by lag."""
    if hasattr(model, "_as_varma"):
        return model._as_varma()
    A = np.array(model.A_, dtype=float, ndmin=3)
    B = np.array(getattr(model, "B_", A[:0]), dtype=float, ndmin=3)
    if not A.shape[1:] == B.shape[1:] == (A.shape[-1],) * 2:
        raise ValueError(
            "A_ and B_ must have the shape (lags, n_features, n_features); got "
            f"{A.shape} and {B.shape}."
        )
    return A, B


def _covariance(model: Any, columns: list[str]) -> Array:
    if hasattr(model, "error_covariance_"):
        covariance = read_table(model.error_covariance_, "error_covariance_").values
    elif hasattr(model, "residuals_"):
        residuals = read_table(model.residuals_, "residuals_").values
        covariance = residuals.T @ residuals / len(residuals)
    else:
        raise ValueError(f"{type(model).__name__} has neither error_covariance_ nor residuals_.")
    if covariance.shape != (len(columns),) * 2 or covariance.diagonal().min() <= 0:
        raise ValueError(
            f"The shocks' covariance must have the shape {(len(columns),) * 2} and a positive "
            f"diagonal; that of {type(model).__name__} has the shape {covariance.shape}."
        )
    return covariance


def _draw_errors(model: Any, later: list[Any], n_draws: int, seed: Seed) -> Array:
    """Draw what the filter puts out, from the copula and the margins that follow it."""
    has_copula = len(later) > 1 and hasattr(later[-1], "copula_")
    if not (has_copula and hasattr(model, "_as_varma")):
        raise ValueError(
            "method='simulated' needs a filter with margins and a copula after it, such as "
            "CopulaModel(make_pipeline(VMEMFilter(), EmpiricalMargins()), PseudoMLE()). Without "
            "them, use method='gaussian'."
        )
    if (cells := n_draws * model.n_features_in_) > _MAX_CELLS:
        raise ValueError(
            f"{n_draws:,} draws need {8e-9 * cells:,.1f} GB per array, and the limit is "
            f"{8e-9 * _MAX_CELLS:.1f} GB. Lower n_draws."
        )
    U = checked_draws(later[-1].copula_, n_draws, seed, model.n_features_in_)
    chain = MarginChain([inner for step in later[:-1] for inner in MarginChain.of(step).steps])
    return read_table(chain.inverse_paths(U[None])[0], "The simulated shocks").values


def _scale_products(model: Any) -> Array:
    """Return the mean outer product of what the filter divides by, which the past determines."""
    if hasattr(model, "mean_products_"):
        return model.mean_products_
    return np.outer(model.scale_, model.scale_)


def _responses(A: Array, B: Array, horizon: int) -> Iterator[Array]:
    """Yield the effects of a shock after 0, 1, ..., horizon - 1 periods."""
    recent: list[Array] = [np.eye(A.shape[1])]
    for lag in range(horizon):
        yield recent[0]
        following = B[lag] if lag < len(B) else np.zeros(A.shape[1:])
        for matrix, earlier in zip(A, recent, strict=False):
            following = following + matrix @ earlier
        recent = [following, *recent[: len(A)]]
