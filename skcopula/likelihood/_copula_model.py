"""Margins and a copula estimator, fitted in two stages and used as one model."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import clone

from skcopula._core.influence import covariance_of, invert_information
from skcopula._core.labels import fitted_columns
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula.exceptions import AccuracyWarning
from skcopula.inference import TestResult
from skcopula.joint import (
    JointModel,
    MarginChain,
    fit_margins,
    framed,
    known_margins_influence,
    own_labels,
    rank_influence,
    step_input,
    weighted_mean,
)
from skcopula.likelihood._pseudo_mle import PseudoMLE
from skcopula.likelihood._two_stage import MarginInfluence
from skcopula.margins import EmpiricalMargins


class CopulaModel(JointModel):
    """Fit margins, then a copula to their output, and model the data in their own units.

    It makes the same estimates as a Pipeline of the two. Unlike that, its score is the joint log
    density, so it can compare margins too; it predicts, simulates and measures risk in the data's
    units; and its standard errors account for the first stage.

    Parameters
    ----------
    margins : transformer or Pipeline, default=EmpiricalMargins()
        It must end in a step that gives values in (0, 1).
    estimator : estimator, default=PseudoMLE()
        Any estimator of a copula from such values.

    Attributes
    ----------
    margins_, estimator_ : fitted copies of the two stages
    copula_ : Copula
    params_, std_errors_ : dict
        The margins' parameters, then the copula's. A margin's name that occurs twice gets its
        class in front, as in "garchfilter.df[BAC]".
    covariance_ : ndarray
        In the order of `params_`.
    converged_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skcopula.datasets import make_copula_returns
    >>> from skcopula.margins import EmpiricalMargins, GARCHFilter
    >>> model = CopulaModel(make_pipeline(GARCHFilter(), EmpiricalMargins()))
    >>> model = model.fit(make_copula_returns(1000, 3, random_state=0))
    >>> model.simulate(horizon=5, n_paths=100).shape
    (100, 5, 3)
    """

    __metadata_request__fit: ClassVar = {"exog": True, "factors": True}
    __metadata_request__score: ClassVar = {"exog": True, "factors": True}
    __metadata_request__predict: ClassVar = {"exog": True, "factors": True, "columns": True}

    def __init__(self, margins: Any = None, estimator: Any = None) -> None:
        self.margins = margins
        self.estimator = estimator

    @property
    def _copula(self) -> Any:
        return getattr(PseudoMLE() if self.estimator is None else self.estimator, "_copula", None)

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None, factors: Data = None) -> Self:
        """Fit both stages. `exog` goes to the margins, and `factors` to the estimator."""
        estimator = PseudoMLE() if self.estimator is None else self.estimator
        if isinstance(estimator, type) or not hasattr(estimator, "predict_quantile"):
            raise ValueError(
                "estimator must be a copula estimator, such as PseudoMLE(copula) or SMM(copula); "
                f"got {estimator!r}."
            )
        if factors is not None and not estimator.get_metadata_routing().consumes(
            "fit", ["factors"]
        ):
            raise ValueError("factors was given, but only FactorCovariateSMM takes it.")
        notes: list[str] = []
        data = self._read_training(X, y, exog, notes)
        margins = EmpiricalMargins() if self.margins is None else self.margins
        margins, U = fit_margins(margins, data)
        chain = MarginChain.of(margins)
        notes += [note for step in chain.steps for note in getattr(step, "warnings_", [])]
        first = MarginInfluence(chain, data, notes)

        self.estimator_ = clone(estimator)
        covariance = self._fit_copula(
            framed(U, own_labels(data), data.index), first, factors, notes
        )
        self._store_parts(margins, self.estimator_.copula_, data)
        notes += self.estimator_.warnings_
        self._store_both_stages(chain, covariance, notes)
        return self

    def score_samples(self, X: Data, exog: Data = None, factors: Data = None) -> Array:
        """Return the joint log density of each row of `X`."""
        return self._score_samples(X, exog, **_given(factors))

    def score(
        self,
        X: Data,
        y: None = None,
        sample_weight: Data = None,
        exog: Data = None,
        factors: Data = None,
    ) -> float:
        """Return the mean joint log density per row of `X`."""
        return weighted_mean(self.score_samples(X, exog, factors), sample_weight)

    def predict(
        self, X: Data, exog: Data = None, factors: Data = None, *, columns: Any = None
    ) -> Array:
        """Return each cell's median given the rest of its row, and the rows before it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        exog : array-like, optional
            The margins' covariates, with the rows of `X`.
        factors : array-like, optional
            The observed factors, as for a score.
        columns : label, position or list of them, optional
            Limits the work and the result to these columns.

        Returns
        -------
        ndarray of shape (n_samples, n_columns)
        """
        return self.predict_quantile(X, 0.5, exog, columns=columns, factors=factors)

    def predict_quantile(
        self,
        X: Data,
        quantile: Any,
        exog: Data = None,
        *,
        columns: Any = None,
        factors: Data = None,
    ) -> Array:
        """Return each cell's quantile given the rest of its row, and the rows before it.

        Several levels add a first axis. `columns`, by label or position, limits the work and the
        result to those.
        """
        return self._predict_quantile(X, quantile, exog, columns, **_given(factors))

    def _copula_logpdf(self, U: Array, index: Any, **metadata: Data) -> Array:
        return self.estimator_.score_samples(step_input(self.estimator_, U, index), **metadata)

    def _copula_quantiles(
        self, U: Array, index: Any, levels: Array, positions: Sequence[int], **metadata: Data
    ) -> Array:
        labelled = step_input(self.estimator_, U, index)
        columns = [fitted_columns(self.estimator_)[k] for k in positions]
        return self.estimator_.predict_quantile(labelled, levels, columns=columns, **metadata)

    def _fit_copula(
        self, U: Data, first: MarginInfluence, factors: Data, notes: list[str]
    ) -> Array:
        """Fit `estimator_`, and return the covariance of both stages' parameters."""
        estimator, margins = self.estimator_, first.values
        if isinstance(estimator, PseudoMLE):
            return self._fit_likelihood(U, first, notes)
        if hasattr(estimator, "_fit_beside"):
            cross = estimator._fit_beside(margins, U, **_given(factors))
            copula = estimator.covariance_
        else:
            copula = estimator.fit(U, **_given(factors)).covariance_
            cross = np.full((len(copula), margins.shape[1]), np.nan)
            if len(copula):
                message = f"The errors of {type(estimator).__name__} ignore the first stage."
                warn(message, AccuracyWarning, notes)
        return np.block([[covariance_of(margins), cross.T], [cross, copula]])

    def _fit_likelihood(self, U: Data, first: MarginInfluence, notes: list[str]) -> Array:
        estimator, margins = self.estimator_.fit(U), first.values
        invert = partial(invert_information, names=list(estimator.params_), notes=notes)
        if np.isnan(estimator.covariance_).any() or not estimator.params_:  # It has said why.
            copula = np.full((len(margins), len(estimator.params_)), np.nan)
        elif first.ends_in_ranks:
            # Ranks are asymptotically free of a location-scale filter's error (Chen and Fan 2006).
            block = estimator._block(U)
            copula = rank_influence(block, block.start, estimator.covariance_type_, invert)
        else:
            block = estimator._block(U)
            copula = first.inherit(known_margins_influence(block, block.start, invert))
        return covariance_of(np.hstack([margins, copula]))

    def _store_both_stages(self, chain: MarginChain, covariance: Array, notes: list[str]) -> None:
        estimates: dict[str, float] = {}
        undefined = []
        renamed = chain.parameter_names(list(self.estimator_.params_))
        for step, names in zip(chain.steps, renamed, strict=True):
            errors = getattr(step, "std_errors_", {})
            estimates |= {name: step.params_[own] for own, name in names.items()}
            undefined += [bool(np.isnan(errors.get(own, 0.0))) for own in names]
        # A margin's parameter on a bound was held fixed above, and has no standard error.
        covariance[np.flatnonzero(undefined)] = covariance[:, np.flatnonzero(undefined)] = np.nan
        estimates |= self.estimator_.params_
        converged = all(getattr(s, "converged_", True) for s in (*chain.steps, self.estimator_))
        values, distinct = np.array(list(estimates.values())), list(dict.fromkeys(notes))
        self._store_estimates(list(estimates), values, covariance, converged, distinct)

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Second stage": type(self.estimator_).__name__}

    def _summary_tests(self) -> list[TestResult]:
        return self.estimator_.summary().tests


def _given(factors: Data) -> dict[str, Data]:
    return {} if factors is None else {"factors": factors}
