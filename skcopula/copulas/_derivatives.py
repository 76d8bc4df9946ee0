"""Derivatives of a log density by differences, for copulas that supply no better."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcopula._core.parts import unchecked
from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian

_LOGIT_STEP = 1e-4


class Derivatives(NamedTuple):
    """A log density per row, with its derivatives in the parameters and in the arguments."""

    logpdf: Array
    scores: Array
    slopes: Array


def numerical_derivatives(copula: Any, U: Array, names: Sequence[str]) -> Derivatives:
    """Differentiate the log density of a fully specified copula."""
    return Derivatives(
        copula.logpdf(U), numerical_scores(copula, U, names), numerical_slopes(copula, U)
    )


def numerical_scores(copula: Any, U: Array, names: Sequence[str]) -> Array:
    """Differentiate the log density in the named parameters."""
    if not names:
        return np.empty((len(U), 0))
    known = {parameter.name: parameter for parameter in copula._parameters()}
    values = np.array([known[n].value if known else getattr(copula, n) for n in names], dtype=float)
    lower, upper = np.transpose([known[n].bounds if known else (-np.inf, np.inf) for n in names])

    def logpdf(point: Array) -> Array:
        return copula.with_parameters(dict(zip(names, point, strict=True))).logpdf(U)

    return bounded_jacobian(logpdf, values, lower, upper)


def numerical_slopes(copula: Any, U: Array) -> Array:
    """Differentiate the log density in each argument."""
    logpdf = unchecked(copula.logpdf)
    return np.column_stack([slope_in(column, logpdf, U) for column in range(U.shape[1])])


def slope_in(column: int, function: Callable[[Array], Array], U: Array) -> Array:
    """Differentiate in one argument, by steps that shrink towards 0 and 1.

    The last axis of what `function` returns runs over the rows of `U`.
    """
    logit, below, above = special.logit(U[:, column]), U.copy(), U.copy()
    below[:, column] = np.maximum(special.expit(logit - _LOGIT_STEP), CLIP)
    above[:, column] = np.minimum(special.expit(logit + _LOGIT_STEP), 1 - CLIP)
    return np.subtract(function(above), function(below)) / (above[:, column] - below[:, column])
