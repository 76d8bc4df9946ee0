"""Derivatives of a log density by differences, for copulas that supply no better."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._core.parameters import limits_of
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
    known, real = {p.name: p for p in copula._parameters()}, (-np.inf, np.inf)
    chosen = [known.get(name) or Parameter(name, getattr(copula, name), 0, real) for name in names]
    scores = in_parameters(lambda moved: copula.with_parameters(moved).logpdf(U), chosen)
    return Derivatives(copula.logpdf(U), scores.reshape(len(U), -1), numerical_slopes(copula, U))


def in_parameters(
    function: Callable[[dict[str, float]], Array],
    parameters: Sequence[Parameter],
    step: float = 1e-5,
) -> Array:
    """Differentiate a function of values by name. A fixed one may lie beyond its bounds."""
    if not parameters:
        return np.empty(0)
    names, point = [p.name for p in parameters], np.array([p.value for p in parameters], float)
    lower, upper = limits_of(parameters)

    def at(values: Array) -> Array:
        return function(dict(zip(names, values.tolist(), strict=True)))

    return bounded_jacobian(at, point, np.minimum(lower, point), np.maximum(upper, point), step)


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
