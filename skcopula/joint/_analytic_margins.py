"""The cells of a single `ParametricMargins`, with the derivatives that its laws supply."""

import copy
from typing import Self

import numpy as np

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula.joint._chain import step_input
from skcopula.joint._margin_cells import ColumnGradients
from skcopula.joint._margin_coordinates import MarginCoordinates, limits_of
from skcopula.margins import ParametricMargins


class AnalyticMargins:
    """Validates the data once, and then works on the columns' models directly."""

    def __init__(self, margins: ParametricMargins, data: Table, exog: Data) -> None:
        X, self._exog = margins._arrays(step_input(margins, data.values, data.index), exog)
        self._columns = np.ascontiguousarray(X.T)
        self._models = [
            (model, np.array(model.positions, int)) for model, _ in margins._column_models()
        ]
        _, estimates, bounds = margins.free_parameters()
        self.coordinates = MarginCoordinates(
            np.array(estimates, dtype=float), limits_of(bounds), margins._parameter_units()
        )

    def cells(self, point: Array) -> tuple[Array, Array]:
        """Return the log density and the probability of each cell."""
        values = self.coordinates.values(point)
        logpdf, cdf = np.full((2, *self._columns.shape), np.nan)
        for j, (model, own) in enumerate(self._models):
            x = self._columns[j]
            try:
                if model.shifting or model.stretching:
                    logpdf[j] = model.logpdf(values[own], x, self._exog)
                    cdf[j] = model.cdf(values[own], x, self._exog)
                else:
                    law = model.law._at(model.own(values[own]))
                    logpdf[j], cdf[j] = law._logpdf(x), law._cdf(x)
            except (ValueError, ArithmeticError):  # A law may refuse an optimiser's trial values.
                break
        return logpdf.T, cdf.T

    def gradients(self, point: Array) -> list[ColumnGradients]:
        """Return each column's derivatives in the coordinates."""
        values = self.coordinates.values(point)
        slopes, gradients = self.coordinates.slopes(values), []
        for x, (model, own) in zip(self._columns, self._models, strict=True):
            try:
                if model.shifting or model.stretching:
                    logpdf, cdf = model.derivatives(values[own], x, self._exog)[-2:]
                else:
                    named = model.own(values[own])
                    logpdf = model.law._logpdf_gradient(x, named)
                    cdf = model.law._cdf_gradient(x, named)
            except (ValueError, ArithmeticError):
                logpdf = cdf = np.full((len(x), len(own)), np.nan)
            gradients.append(ColumnGradients(own, logpdf * slopes[own], cdf * slopes[own]))
        return gradients

    def is_dynamic(self) -> bool:
        """Tell whether a cell depends on other rows."""
        return False

    def on_rows(self, rows: IntArray) -> Self:
        """Return the same margins, in the same coordinates, on these rows."""
        chosen = copy.copy(self)
        chosen._columns, chosen._exog = self._columns.take(rows, axis=1), self._exog[rows]
        return chosen
