"""Maximum likelihood for margins and a copula together."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from skcopula._core.tables import Table
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Data
from skcopula._utils.fitting import atomic
from skcopula.copulas import Copula, GaussianCopula
from skcopula.joint._copula_estimator import copula_search_space, require
from skcopula.joint._margin_checks import warn_of_clipping
from skcopula.joint._margin_covariance import parameter_covariance, unless_kinked, warn_if_short
from skcopula.likelihood._full_likelihood import FullLikelihood
from skcopula.likelihood._newton_search import climb
from skcopula.likelihood._one_stage import OneStageModel

_COVARIANCES = {"sandwich": "sandwich", "hessian": "inverse Hessian"}
# Wide enough for a copula's derivatives that are themselves differences, or come from quadrature.
_STEP = 5e-4


class FullMLE(OneStageModel):
    """Maximise sum_i [sum_t log f_t(x_it) + log c(F_1(x_i1), ..., F_T(x_iT))] over all parameters.

    It is efficient if the copula is right. A wrong copula can bias the margins' estimates.

    Parameters
    ----------
    margins : transformer or Pipeline, default=ParametricMargins()
        Margins with a likelihood. A law that follows a filter is standardised.
    copula : Copula, default=GaussianCopula()
        Its parameters left None are estimated. Any object with ``free_parameters()``,
        ``with_parameters(dict)`` and ``logpdf(U)`` will do.
    covariance : {"sandwich", "hessian"}, default="sandwich"
        "sandwich" is robust: it measures the estimate's spread even if the model is wrong.
        "hessian" is model-based: the inverse of minus the Hessian.
    init : dict, optional
        Starting values, by the names of `params_`. The others come from a fit in two stages.
    max_iter : int, default=200
        The most steps that the search may take.
    tol : float, default=1e-3
        The search stops within about this many standard errors of the maximum.

    Attributes
    ----------
    margins_, copula_ : copies of `margins` and `copula` at the estimate
    params_, std_errors_ : dict
        The margins' parameters, then the copula's. A margin's name that occurs twice gets its
        class in front, as in "parametricmargins.df". The error is NaN on a bound.
    covariance_ : ndarray of shape (n_params, n_params)
        In the order of `params_`.
    loglik_, aic_, bic_ : float
        The log-likelihood summed over rows, and the information criteria (lower is better).
    covariance_type_ : str
        The `covariance` with which the fit was made.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.copulas import ClaytonCopula
    >>> from skcopula.distributions import Exponential
    >>> from skcopula.margins import ParametricMargins
    >>> X = Exponential(3.0).ppf(ClaytonCopula(2.0).sample(2000, random_state=0))
    >>> model = FullMLE(ParametricMargins(Exponential(), shared=True), ClaytonCopula()).fit(X)
    >>> {name: round(value) for name, value in model.params_.items()}
    {'scale': 3, 'theta': 2}
    """

    def __init__(
        self,
        margins: Any = None,
        copula: Any = None,
        *,
        covariance: str = "sandwich",
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.margins = margins
        self.copula = copula
        self.covariance = covariance
        self.init = init
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the margins and the copula. `exog` holds the margins' covariates."""
        check_choice("covariance", self.covariance, _COVARIANCES)
        notes: list[str] = []
        data = self._read_panel(X, exog, notes)
        likelihood = self._likelihood(data, exog, notes)
        margins, space, names = likelihood.margins, likelihood.space, likelihood.names
        warn_if_short(self.n_samples_, len(names), "parameters", notes)
        box = self._box(likelihood.lower, likelihood.upper)
        found, information = climb(likelihood.evaluate, likelihood.start, box, _STEP)

        point, at = found.point, likelihood.evaluate(found.point)
        of_margins, of_copula = likelihood.split(point)
        self._store_search(found, at.loglik, notes)
        margins.warn_of_bounds(of_margins, notes)
        space.warn_of_bounds(of_copula, notes)
        warn_of_clipping(data, margins.at(of_margins).U, notes)
        scores = at.scores @ at.jacobian if self.covariance == "sandwich" else None
        jacobian, free = likelihood.jacobian(point), box.interior(point)
        covariance = parameter_covariance(information, scores, jacobian, free, names, notes)
        covariance = unless_kinked(covariance, margins, notes)
        self.margins_, self.copula_ = margins.fitted_at(of_margins), space.model_at(of_copula)
        self.covariance_type_ = self.covariance
        self._store_estimates(names, likelihood.values(point), covariance, found.converged, notes)
        return self

    def _likelihood(self, data: Table, exog: Data, notes: list[str]) -> FullLikelihood:
        copula = GaussianCopula() if self.copula is None else self.copula
        require(copula, ["logpdf", "free_parameters", "with_parameters"], "FullMLE")
        sized = copula._for_columns(data.columns) if isinstance(copula, Copula) else copula
        names = list(sized.free_parameters()[0])
        margins = self._fit_margins(data, exog, notes, names)
        init = {name: value for name, value in (self.init or {}).items() if name in names}
        probabilities = dataclasses.replace(data, values=margins.at(margins.start).U)
        return FullLikelihood(margins, copula_search_space(copula, probabilities, init))

    def _summary_facts(self) -> dict[str, Any]:
        return {**super()._summary_facts(), "Covariance": _COVARIANCES[self.covariance_type_]}
