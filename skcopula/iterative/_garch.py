"""The derivatives of a GARCH filter's output, as a block-wise search needs them."""

from functools import cached_property
from typing import Any

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data
from skcopula.joint._chain import metadata_for, step_input
from skcopula.margins import GARCHFilter
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._recursions import variance_slopes
from skcopula.margins._garch._terms import GARCHTerms


class GARCHColumns:
    """A fitted filter's recursions on its training rows, one for each column."""

    def __init__(self, garch: GARCHFilter, data: Table, exog: Data) -> None:
        table = garch._read(step_input(garch, data.values, data.index))
        _, covariates, state = garch._inputs(table, metadata_for(garch, exog).get("exog"))
        self._terms = garch._terms()
        self._models = [model for model, _ in garch._models(table.values, covariates, state)]

    def linearise(self, values: Array, column: int) -> Any:
        """Filter a column at its own `values`, or return None unless its variance is positive."""
        filtered = _Filtered(self._models[column], self._terms, values)
        return filtered if np.isfinite(filtered.log_jacobian.sum()) else None


class _Filtered:
    """Has the residuals, and the derivatives of sum(cotangent * output + log_jacobian)."""

    def __init__(self, model: GARCHLikelihood, terms: GARCHTerms, values: Array) -> None:
        self._model, self._gammas, self._point = model, terms.gammas, values.copy()
        self._values = values.copy()
        for k in self._gammas:
            self._point[k] = max(values[k - 1] + values[k], 0.0)
        self._shocks, self._variance = model.filter(self._point)
        self.output = self._shocks / np.sqrt(self._variance)
        self.log_jacobian = -0.5 * np.log(self._variance)

    def gradient(self, cotangent: Array) -> Array:
        return self.scores(cotangent).sum(axis=0)

    def scores(self, cotangent: Array) -> Array:
        weights, regressors = cotangent.ravel(), self._model.regressors
        scores = self._slopes * (-0.5 * (weights * self.output + 1) / self._variance)
        scores[: len(regressors)] -= regressors * (weights / np.sqrt(self._variance))
        for k in self._gammas:
            # The reaction to a fall is alpha + gamma, or zero if that is negative.
            scores[k] *= self._values[k - 1] + self._values[k] >= 0
            scores[k - 1] += scores[k]
        return scores.T

    @cached_property
    def _slopes(self) -> Array:
        model = self._model
        _, _, reactions, beta, _ = model.split(self._point)
        filtered = self._shocks, self._variance
        return variance_slopes(
            model.regressors, model.drivers, *filtered, reactions, beta, model.state
        )
