"""The base of the estimators that model the data in their own units."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.base import DensityMixin
from sklearn.utils.validation import check_is_fitted

from skcopula._core.covariates import describe_exog, warn_of_misplaced
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.labels import fitted_columns
from skcopula._core.plausibility import screen_training
from skcopula._core.sample import Sample
from skcopula._core.tables import CLIP, read_table
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.pickles import Storable
from skcopula._utils.seeds import Seed
from skcopula.copulas import as_copula, draw, require
from skcopula.inference import EstimatesMixin
from skcopula.joint._chain import MarginChain, is_continuing
from skcopula.joint._conditional import conditional_quantiles, read_levels, read_positions
from skcopula.joint._copula_estimator import weighted_mean
from skcopula.joint._forecasts import ForecastMixin
from skcopula.joint._hypotheses import copula_hypotheses, margin_hypotheses
from skcopula.margins import can_advance


class JointModel(ForecastMixin, EstimatesMixin, DensityMixin, Storable):
    """Scores, predicts and draws through `margins_` and `copula_`, which a subclass's `fit` sets.

    With dynamic margins, every row is conditional on those before it. The margins' `start` says
    whether new data begin afresh or follow on from the training rows.
    """

    __metadata_request__fit: ClassVar = {"exog": True}
    __metadata_request__score: ClassVar = {"exog": True}
    __metadata_request__predict: ClassVar = {"exog": True, "columns": True}

    def score_samples(self, X: Data, exog: Data = None) -> Array:
        """Return the joint log density of each row of `X`."""
        return self._score_samples(X, exog)

    def score(
        self, X: Data, y: None = None, sample_weight: Data = None, exog: Data = None
    ) -> float:
        """Return the mean joint log density per row of `X`."""
        return weighted_mean(self.score_samples(X, exog), sample_weight)

    def predict(self, X: Data, exog: Data = None, *, columns: Any = None) -> Array:
        """Return each cell's median given the rest of its row, and the rows before it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        exog : array-like, optional
            The margins' covariates, with the rows of `X`.
        columns : label, position or list of them, optional
            Limits the work and the result to these columns.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
        """
        return self.predict_quantile(X, 0.5, exog=exog, columns=columns)

    def predict_quantile(
        self, X: Data, quantile: Any, exog: Data = None, *, columns: Any = None
    ) -> Array:
        """Return each cell's quantile given the rest of its row, and the rows before it.

        Several levels add a first axis. `columns`, by label or position, limits the work and the
        result to those.
        """
        return self._predict_quantile(X, quantile, exog, columns)

    def sample(self, n_samples: int = 1, random_state: Seed = None, exog: Data = None) -> Array:
        """Return `n_samples` rows in the data's units; with dynamic margins, one series."""
        check_is_fitted(self)
        U = draw(
            self.copula_, check_count("n_samples", n_samples), random_state, self.n_features_in_
        )
        return self._scoring_chain.inverse_paths(U[None], self._checked_exog(exog))[0]

    @property
    def _copula(self) -> Any:
        """The copula whose parameters a fit searches for, as far as it is known without data."""
        return None

    def _read_training(self, X: Data, y: Data, exog: Data, notes: list[str]) -> Sample:
        warn_of_misplaced(y, exog)
        data = read_table(X, estimator=self, reset=True, min_rows=2, min_columns=2)
        as_copula(self._copula)._check_fit_size(len(data.columns))
        self.n_samples_ = len(data.values)
        self.exog_names_, self._exog_levels, self._exog_record = describe_exog(exog, data.columns)
        self._training = screen_training(data, self._is_series, notes)
        return Sample.of(data, exog)

    @property
    def _is_series(self) -> bool:
        """Whether the rows are periods of time."""
        return any(map(can_advance, MarginChain.of(getattr(self, "margins", None)).steps))

    def _score_samples(self, X: Data, exog: Data, **metadata: Data) -> Array:
        data, stages = self._stages(X, exog)
        margins = self._scoring_chain.log_jacobian(stages, data).sum(axis=1)
        return margins + self._copula_logpdf(stages[-1], data.index, **metadata)

    def _predict_quantile(
        self, X: Data, quantile: Any, exog: Data, columns: Any, **metadata: Data
    ) -> Array:
        data, stages = self._stages(X, exog)
        positions = read_positions(columns, fitted_columns(self))
        U, chain, results = stages[-1].copy(), self._scoring_chain, []
        levels = read_levels(quantile)
        self._warn_of_lost_states()
        for at_level in self._copula_quantiles(
            stages[-1], data.index, levels, positions, **metadata
        ):
            U[:, positions] = at_level
            results.append(chain.inverse_given(U, stages, data)[:, positions])
        return np.array(results) if np.ndim(quantile) else results[0]

    def _copula_logpdf(self, U: Array, index: Any) -> Array:
        require(self.copula_, ["logpdf"], "A score")
        return np.asarray(self.copula_.logpdf(np.clip(U, CLIP, 1 - CLIP)))

    def _copula_quantiles(
        self, U: Array, index: Any, levels: Array, positions: Sequence[int]
    ) -> Array:
        require(self.copula_, ["logpdf"], "A prediction")
        return conditional_quantiles(self.copula_, np.clip(U, CLIP, 1 - CLIP), levels, positions)

    def _stages(self, X: Data, exog: Data) -> tuple[Sample, list[Array]]:
        data = Sample.of(self._read_new(X), self._checked_exog(exog))
        if any(map(is_continuing, self._chain.steps)):
            self._warn_of_gap(data)
        return data, self._scoring_chain.stages(data)

    @property
    def _scoring_chain(self) -> MarginChain:
        """The margins, in which any filter with start="continue" has seen the training rows."""
        steps = self._chain.steps
        return MarginChain(
            [
                later if is_continuing(step) else step
                for step, later in zip(steps, self._end_steps or steps, strict=True)
            ]
        )

    def _copula_family(self) -> Any:
        """Return the parametric copula that was fitted, with its parameters free, or None."""
        return self._copula

    def _hypotheses(self) -> dict[str, Hypothesis]:
        of_copula = copula_hypotheses(self, self._copula_family(), fitted_columns(self))
        return of_copula | margin_hypotheses(self, self._chain)

    def _summary_title(self) -> str:
        steps = [type(part).__name__ for part in (*self._chain.steps, self.copula_)]
        return f"{type(self).__name__}: {', '.join(steps)}"

    def _summary_facts(self) -> dict[str, Any]:
        return {"Data": f"{self.n_samples_} rows, {self.n_features_in_} columns"}
