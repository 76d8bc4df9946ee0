"""The base of the estimators that fit a copula to values in [0, 1]."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.base import DensityMixin
from sklearn.utils.validation import check_is_fitted

from skcopula._core.hypotheses import Hypothesis
from skcopula._core.labels import fitted_columns
from skcopula._core.screening import screen_pseudo_observations
from skcopula._core.search_space import SearchSpace
from skcopula._core.tables import Table, read_aligned, read_table, unit_values
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.pickles import Storable
from skcopula._utils.seeds import Seed
from skcopula.copulas import as_copula, draw, require
from skcopula.inference import EstimatesMixin
from skcopula.joint._conditional import conditional_quantiles, read_levels, read_positions
from skcopula.joint._hypotheses import copula_hypotheses


class CopulaEstimator(EstimatesMixin, DensityMixin, Storable):
    """Scores, predicts and samples through `copula_`, which a subclass's `fit` sets."""

    __metadata_request__predict: ClassVar = {"columns": True}

    copula_: Any
    n_features_in_: int

    def score_samples(self, X: Data) -> Array:
        """Return the fitted copula's log density of each row of `X`, which lies in [0, 1]."""
        U = self._read_new(X).values
        require(self.copula_, ["logpdf"], "A score")
        return np.asarray(self.copula_.logpdf(U))

    def score(self, X: Data, y: None = None, sample_weight: Data = None) -> float:
        """Return the mean log density per row of `X`."""
        return weighted_mean(self.score_samples(X), sample_weight)

    def predict(self, X: Data, *, columns: Any = None) -> Array:
        """Return each cell's median under the fitted copula, given the rest of its row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        columns : label, position or list of them, optional
            Limits the work and the result to these columns.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
        """
        return self.predict_quantile(X, 0.5, columns=columns)

    def predict_quantile(self, X: Data, quantile: Any, *, columns: Any = None) -> Array:
        """Return each cell's quantile under the fitted copula, given the rest of its row.

        Several levels add a first axis. `columns`, by label or position, limits the work and the
        result to those.
        """
        return self._quantiles(self._read_new(X).values, quantile, columns)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Return `n_samples` draws from the fitted copula, a row each."""
        check_is_fitted(self)
        return draw(
            self.copula_, check_count("n_samples", n_samples), random_state, self.n_features_in_
        )

    def _quantiles(
        self, U: Array, quantile: Any, columns: Any, given: Array | None = None
    ) -> Array:
        require(self.copula_, ["logpdf"], "A prediction")
        positions = read_positions(columns, fitted_columns(self))
        quantiles = conditional_quantiles(self.copula_, U, read_levels(quantile), positions, given)
        return quantiles if np.ndim(quantile) else quantiles[0]

    @property
    def _copula(self) -> Any:
        """The copula to be fitted, as far as it is known without the data."""
        return getattr(self, "copula", None)

    def _check_size(self, n_rows: int, n_columns: int) -> None:
        """Refuse a fit that is too large, before any work on the data."""
        as_copula(self._copula)._check_fit_size(n_columns)

    def _read_training(self, X: Data, notes: list[str]) -> Table:
        table = read_table(X, estimator=self, reset=True, min_rows=2, min_columns=2)
        self._check_size(*table.values.shape)
        clipped = unit_values(table)
        screen_pseudo_observations(table, notes)
        self.n_samples_ = len(clipped)
        return dataclasses.replace(table, values=clipped)

    def _read_new(self, X: Data) -> Table:
        check_is_fitted(self)
        table = read_table(X, estimator=self)
        return dataclasses.replace(table, values=unit_values(table))

    def _hypotheses(self) -> dict[str, Hypothesis]:
        return copula_hypotheses(self, self._copula, fitted_columns(self))

    def _summary_title(self) -> str:
        return f"{type(self).__name__}: {type(self.copula_).__name__}"

    def _summary_facts(self) -> dict[str, Any]:
        return {"Data": f"{self.n_samples_} rows, {self.n_features_in_} columns"}


def copula_search_space(copula: Any, data: Table, init: Mapping[str, float] | None) -> SearchSpace:
    """Give a copy of `copula` the dimension and labels of `data`, and start it near them."""
    require(copula, ["free_parameters", "with_parameters"], "Estimation")
    sized = as_copula(copula)._for_columns(data.columns)._for_data(data.values)
    return SearchSpace(sized, sized._guesses(data.values), init)


def weighted_mean(values: Array, sample_weight: Data) -> float:
    """Return the mean of one value per row, under optional non-negative weights."""
    if sample_weight is None:
        return float(np.mean(values))
    weights = read_aligned(sample_weight, "sample_weight").values
    if weights.shape != (len(values), 1) or weights.min() < 0 or not weights.any():
        raise ValueError(
            f"sample_weight must hold {len(values)} non-negative numbers, one per row of X, "
            "and not all zero."
        )
    return float(np.average(values, weights=weights[:, 0]))
