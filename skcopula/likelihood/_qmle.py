"""Maximum likelihood for the margins, as if the columns were independent."""

from collections.abc import Mapping
from typing import Any, Self

from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic
from skcopula.copulas import IndependenceCopula
from skcopula.inference._maximize import Maximum
from skcopula.joint._joint_margins import JointMargins
from skcopula.joint._margin_covariance import parameter_covariance, unless_kinked
from skcopula.likelihood._newton_search import climb
from skcopula.likelihood._one_stage import OneStageModel

_STEP = 1e-4


class MarginsOnlyModel(OneStageModel):
    """The base of the estimators that leave the dependence unspecified."""

    def _maximize_independent(self, margins: JointMargins) -> tuple[Maximum, Array]:
        box = self._box(margins.lower, margins.upper)
        return climb(margins.independence, margins.start, box, _STEP)

    def _store_margins(
        self,
        margins: JointMargins,
        found: Maximum,
        information: Array,
        scores: Array | None,
        notes: list[str],
    ) -> None:
        point, names = found.point, margins.names
        self._store_search(found, float(margins.at(point).log_density.sum()), notes)
        margins.warn_of_bounds(point, notes)
        jacobian, free = margins.jacobian(point), ~margins.on_bound(point)
        covariance = parameter_covariance(information, scores, jacobian, free, names, notes)
        covariance = unless_kinked(covariance, margins, notes)
        self.margins_ = margins.fitted_at(point)
        self.copula_ = IndependenceCopula(dim=self.n_features_in_)
        self._store_estimates(names, margins.values(point), covariance, found.converged, notes)


class QMLE(MarginsOnlyModel):
    """Maximise sum_i sum_t log f_t(x_it), with errors that allow any dependence within a row.

    Rows are individuals and columns are periods. The estimate is consistent whenever the margins
    are right. Scores, predictions and draws take the columns to be independent.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    init : dict, optional
        Starting values, by the names of `params_`. The others come from the margins' own fit.
    max_iter : int, default=200
        The most steps that the search may take.
    tol : float, default=1e-3
        The search stops within about this many standard errors of the maximum.

    Attributes
    ----------
    margins_ : transformer or Pipeline
        A copy of `margins` at the estimate.
    copula_ : IndependenceCopula
    params_, std_errors_ : dict
        The estimates and their sandwich errors, by name. The error is NaN on a bound.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    loglik_, aic_, bic_ : float
        The log-likelihood under independence, summed over rows, and its information criteria.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.distributions import Exponential
    >>> from skcopula.margins import ParametricMargins
    >>> X = Exponential(2.0).sample(1000, random_state=0).reshape(-1, 2)
    >>> round(QMLE(ParametricMargins(Exponential(), shared=True)).fit(X).params_["scale"])
    2
    """

    def __init__(
        self,
        margins: Any = None,
        *,
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.margins = margins
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins' parameters. `exog` holds their covariates."""
        notes: list[str] = []
        margins = self._fit_margins(self._read_panel(X, exog, notes), exog, notes)
        found, information = self._maximize_independent(margins)
        self._store_margins(margins, found, information, margins.at(found.point).scores, notes)
        return self

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Covariance": "sandwich, scores summed by row"}
