"""The terms of a GARCH model: their names and bounds, and the rows that they multiply."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.parameters import check_names, read_init
from skcopula._utils.arguments import check_bounds
from skcopula._utils.arrays import Array
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._pass import FallCoordinates

# The variance exists above 2, and beyond 500 no sample tells the t from the normal.
DF_BOUNDS = (2.05, 500.0)
# At 1, one half of the law has no width.
SKEW_BOUNDS = (-0.995, 0.995)
SHAPES = {"normal": [], "t": ["df"], "skewt": ["df", "skew"]}

# What the recursions remember: the last "lags" of X and rows of "exog", each column's "variance"
# with its squared rise and fall, and at the end of a sample its "date", if it has any.
State: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class GARCHTerms:
    """What the model of every column contains.

    Users see `values`, with alpha, gamma and df. The likelihood takes a `point`, with alpha,
    alpha + gamma and 1 / df, so that its constraints form a box.
    """

    ar: int
    intercept: bool
    asymmetric: bool
    distribution: str
    exog_names: list[str]
    exog_lag: int
    exog_in_variance: bool

    @cached_property
    def mean_names(self) -> list[str]:
        lags = [f"ar{lag + 1}" for lag in range(self.ar)]
        return ["intercept"] * self.intercept + lags + [f"{x}.coef" for x in self.exog_names]

    @cached_property
    def variance_names(self) -> list[str]:
        sides = ["alpha", "gamma"][: 1 + self.asymmetric]
        sources = self.exog_names if self.exog_in_variance else []
        return ["omega", *(f"{x}.{side}" for x in sources for side in sides), *sides, "beta"]

    @cached_property
    def names(self) -> list[str]:
        return self.mean_names + self.variance_names + SHAPES[self.distribution]

    @cached_property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each value."""
        limits = {
            "omega": (float(np.finfo(float).tiny), np.inf),
            "alpha": (0.0, np.inf),
            "beta": (0.0, 1.0),
            "df": DF_BOUNDS,
            "skew": SKEW_BOUNDS,
        }
        return [limits.get(name.rpartition(".")[2], (-np.inf, np.inf)) for name in self.names]

    @cached_property
    def gammas(self) -> list[int]:
        """The positions of the asymmetry terms, each of which follows its alpha."""
        return [k for k, name in enumerate(self.names) if name.rpartition(".")[2] == "gamma"]

    @cached_property
    def exog_memory(self) -> int:
        """How many earlier rows of exog a row depends on."""
        return max(self.exog_lag, 1) + self.ar

    def labels(self, columns: list[str]) -> list[str]:
        """Return the names of all parameters, column after column."""
        return [f"{name}[{column}]" for column in columns for name in self.names]

    def starts_by_column(self, init: Any, columns: list[str]) -> list[dict[str, float]]:
        """Validate the user's starts, of which one for a column overrides one for all."""
        init = read_init(init)
        check_names(init, self.names + self.labels(columns), "init")
        return [
            {
                name: check_bounds(f"init[{key!r}]", init[key], bounds)
                for name, bounds in zip(self.names, self.bounds, strict=True)
                for key in (name, f"{name}[{column}]")
                if key in init
            }
            for column in columns
        ]

    @cached_property
    def coordinates(self) -> FallCoordinates:
        """The map from values to the likelihood's point. It leaves the bounds to the search."""
        parameters = [
            Parameter(name, None, np.inf, DF_BOUNDS, scale="reciprocal")
            if name == "df"
            else Parameter(name, None, 0.0, (-np.inf, np.inf), scale="linear")
            for name in self.names
        ]
        return FallCoordinates(parameters, {self.names[k]: self.names[k - 1] for k in self.gammas})

    def autoregressors(self, padded: Array) -> Array:
        """Return the intercept and the lags, a row each, of a series led by `ar` earlier values."""
        n_rows = len(padded) - self.ar
        lags = [padded[self.ar - lag :][:n_rows] for lag in range(1, self.ar + 1)]
        return np.reshape([np.ones(n_rows)] * self.intercept + lags, (-1, n_rows))

    def fit_exog(self, exog: Array) -> Array:
        """Return a row of autoregressive coefficients for each exog that drives the variance."""
        coefficients = np.empty((exog.shape[1] * self.exog_in_variance, self.intercept + self.ar))
        for row, series in zip(coefficients, exog.T, strict=False):
            scale = series.std()  # So that the lags are not negligible beside the intercept.
            padded = np.concatenate([np.full(self.ar, series.mean()), series]) / scale
            row[:] = np.linalg.lstsq(self.autoregressors(padded).T, series / scale)[0]
            row[: self.intercept] *= scale
        return coefficients

    def exog_rows(self, exog: Array, history: Array, exog_ar: Array) -> tuple[Array, Array]:
        """Return the regressors that exog adds to the mean, and all drivers of the variance."""
        padded, n_rows = np.concatenate([history, exog]).T, len(exog)
        drivers = [np.ones(n_rows)]
        for series, coefficients in zip(padded, exog_ar, strict=self.exog_in_variance):
            shocks = (series[self.ar :] - coefficients @ self.autoregressors(series))[:n_rows]
            sides = [np.maximum(shocks, 0), np.minimum(shocks, 0)] if self.asymmetric else [shocks]
            drivers += [side**2 for side in sides]
        return padded[:, len(history) - self.exog_lag :][:, :n_rows], np.array(drivers)

    def likelihood(
        self, values: Array, column: int, exog_rows: tuple[Array, Array], state: State
    ) -> GARCHLikelihood:
        """Return the model of one column, given the result of `exog_rows`."""
        padded = np.concatenate([state["lags"][:, column], values[:, column]])
        own, memory = self.autoregressors(padded), np.array(state["variance"][column])
        regressors = np.ascontiguousarray(np.concatenate([own, exog_rows[0]]))
        return GARCHLikelihood(
            padded[self.ar :], regressors, exog_rows[1], memory, 1 + self.asymmetric
        )
