"""Fits the equations of a vector filter, group by group, and reports trouble."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skcopula._core.influence import influence
from skcopula._core.screening import name_columns
from skcopula._core.search import newton
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import BoundaryWarning, ConvergenceWarning, IdentificationWarning


class BlockLikelihood(ABC):
    """The quasi-likelihood of some equations, in coordinates that are free of the data's scales.

    Their parameters are `offset + to_values @ point`, and the log-likelihood in the data's units
    is `value(point) + log_units`.
    """

    equations: IntArray
    lower: Array
    upper: Array
    offset: Array
    to_values: Array
    log_units: float

    @abstractmethod
    def starts(self) -> list[Array]:
        """Return the points from which to climb."""

    @abstractmethod
    def point(self, values: Array) -> Array:
        """Return the coordinates of parameter values."""

    @abstractmethod
    def value(self, point: Array) -> float:
        """Return the log-likelihood, or minus infinity at an invalid point."""

    @abstractmethod
    def derivatives(self, point: Array) -> tuple[Array, Array]:
        """Return the scores, coordinates by rows, and the Hessian."""

    def influence(self, point: Array) -> Array:
        """Return each row's influence on each parameter: 0 on a bound, NaN if not identified."""
        scores, hessian = self.derivatives(point)
        free = (self.lower < point) & (point < self.upper)
        return influence(scores.T, -hessian, self.to_values, free)


class VectorFit(NamedTuple):
    values: Array
    std_errors: Array
    loglik: float
    converged: bool
    n_iter: int


def fit_blocks(
    blocks: Iterable[BlockLikelihood],
    names: list[str],
    columns: list[str],
    max_iter: int,
    notes: list[str],
) -> VectorFit:
    """Maximise each block from each of its starts, and keep the highest."""
    values, errors, stalled, flat = [], [], [], []
    loglik, n_iter = 0.0, 0
    for block in blocks:
        found = [newton(block.value, block.derivatives, x, block, max_iter) for x in block.starts()]
        best = max(found, key=lambda maximum: (maximum.converged, maximum.loglik))
        values.append(block.offset + block.to_values @ best.point)
        errors.append(np.linalg.norm(block.influence(best.point), axis=0))
        loglik, n_iter = loglik + best.loglik + block.log_units, max(n_iter, best.n_iter)
        if not best.converged:
            stalled += [columns[k] for k in block.equations]
        elif np.isnan(errors[-1]).any():
            flat += [columns[k] for k in block.equations]
    estimates, std_errors = np.concatenate(values), np.concatenate(errors)
    bounded = np.flatnonzero(std_errors == 0)
    std_errors[bounded] = np.nan
    _report(stalled, flat, [f"{names[k]} = {estimates[k]:g}" for k in bounded], notes)
    return VectorFit(estimates, std_errors, float(loglik), not stalled, n_iter)


def _report(stalled: list[str], flat: list[str], bounded: list[str], notes: list[str]) -> None:
    if stalled:
        message = (
            f"The filter's fit did not converge for {name_columns(stalled)}. Look for outliers, "
            "raise max_iter, or free fewer coefficients with a mask."
        )
        warn(message, ConvergenceWarning, notes)
    if flat:
        message = (
            f"The data do not identify the filter's parameters for {name_columns(flat)}, whose "
            "standard errors are NaN. Drop collinear columns, or free fewer coefficients."
        )
        warn(message, IdentificationWarning, notes)
    if bounded:
        message = (
            f"Estimates on a bound have no standard error: {first_few(bounded)}. The residuals "
            "can still be used, and a zero in A is usual: it is no link."
        )
        warn(message, BoundaryWarning, notes)
