"""Iterative GLS for sparse VARs (Hautsch, Okhrin and Ristig 2014, algorithm 3)."""

import dataclasses
from typing import Any, Self

import numpy as np
from scipy import linalg
from sklearn.pipeline import make_pipeline

from skcopula._core.hypotheses import Hypothesis
from skcopula._core.influence import estimate_covariance
from skcopula._core.sample import Sample
from skcopula._utils.arguments import check_choice, check_count, check_number
from skcopula._utils.arrays import Array, BoolArray, Data, IntArray
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.recording import own_warnings
from skcopula.copulas import GaussianCopula
from skcopula.distributions import Normal
from skcopula.exceptions import ConvergenceWarning, DataWarning
from skcopula.iterative._gls_selection import Equation, select
from skcopula.iterative._gls_system import Linearised, System, gaussian_logpdf, normal_equations
from skcopula.iterative._scad import read_penalties, spread_penalties
from skcopula.joint import JointModel, MarginChain, fit_margins, framed, own_labels, passing_labels
from skcopula.margins import ARFilter, GARCHFilter, ParametricMargins, VARMAFilter

_ERRORS = ("iid", "autocorrelated", "heteroskedastic")
_COVARIANCES = {"sandwich": "sandwich", "hessian": "model-based"}
# Rounding moves an eigenvalue of a correlation matrix by less than this for each series.
_ROUNDING = 2e-15
_MAX_HALVINGS = 20


class IterativeGLS(JointModel):
    """Select a VAR's coefficients by SCAD, then alternate GLS and the errors' covariance.

    ::

        x[t] = intercept + A1 x[t-1] + ... + e[t]

    Once equations differ in their regressors, or the errors are not iid, this is more efficient
    than least squares. Scores, predictions and forecasts take the innovations to be normal.

    Parameters
    ----------
    order : int, default=1
        The number of lags.
    errors : {"iid", "autocorrelated", "heteroskedastic"}, default="iid"
        The innovations always correlate freely across series. "autocorrelated" gives each series'
        errors an AR(1), and "heteroskedastic" a GARCH(1, 1).
    penalty : SCAD or list of SCAD, optional
        It acts in the first step only. Its strength refers to the standardised series, so the
        selection is the same at any level and scale.
    covariance : {"sandwich", "hessian"}, default="sandwich"
        The sandwich, or the inverse information, which needs `errors` to be right. Both take the
        selection of coefficients as given.
    fit_intercept : bool, default=True
    start : {"presample", "continue"}, default="presample"
        As for `VARMAFilter`.
    max_iter : int, default=200
        The most GLS steps.
    tol : float, default=1e-3
        The iteration stops when a step is shorter than this many standard errors.

    Attributes
    ----------
    params_, std_errors_ : dict
        The coefficients, named as in `VARMAFilter`, and "rho[BAC]" for autocorrelated errors. A
        coefficient that the penalty put on its target has the standard error NaN.
    covariance_ : ndarray
    covariance_type_ : str
    A_ : ndarray of shape (order, n_features, n_features)
    intercept_ : ndarray of shape (n_features,)
    error_covariance_ : ndarray of shape (n_features, n_features)
        The mean outer product of the innovations.
    alphas_ : ndarray of shape (n_penalties, n_features)
        Each penalty's strength in each equation.
    margins_, copula_ : Pipeline and GaussianCopula
        The fitted model as filters, normal laws and their copula.
    loglik_, aic_, bic_ : float
        Given the rows that start the lags off.
    n_iter_ : int
    converged_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula import SCAD
    >>> from skcopula.datasets import make_varma_series
    >>> IterativeGLS(2, penalty=SCAD()).fit(make_varma_series(500, random_state=0).data).A_.shape
    (2, 5, 5)
    """

    _is_series = True

    def __init__(
        self,
        order: int = 1,
        *,
        errors: str = "iid",
        penalty: Any = None,
        covariance: str = "sandwich",
        fit_intercept: bool = True,
        start: str = "presample",
        max_iter: int = 200,
        tol: float = 1e-3,
    ) -> None:
        self.order = order
        self.errors = errors
        self.penalty = penalty
        self.covariance = covariance
        self.fit_intercept = fit_intercept
        self.start = start
        self.max_iter = max_iter
        self.tol = tol

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Fit to `X`, whose rows run from oldest to newest. The model takes no `exog`."""
        order = check_count("order", self.order)
        check_choice("errors", self.errors, _ERRORS)
        check_choice("covariance", self.covariance, _COVARIANCES)
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, 0)
        if exog is not None:
            raise ValueError("exog was given, but IterativeGLS has no covariates.")
        notes: list[str] = []
        data = self._read_training(X, None, None, notes)
        var = VARMAFilter(
            order, fit_intercept=self.fit_intercept, standardize=False, start=self.start
        )
        MarginChain([var]).fit_transform(data)
        notes += var.warnings_

        names, layout, free = list(var.params_), var._parameter_layout(), var.free_mask_[:, :-1]
        penalties, units = read_penalties(self.penalty), layout.unit
        owner, target = spread_penalties(penalties, names, layout.cross, np.zeros(len(names)))
        # All the work is on standardised series, so that their levels and scales cannot matter.
        # Centring needs free intercepts to take up the levels.
        centred = self.fit_intercept and (owner[layout.kind == "intercept"] < 0).all()
        system = System.of(data.values / var.units_, order, bool(centred))
        coefficients, kept, rho = self._first_step(system, free, owner, target / units, notes)
        rho, converged = self._iterate(system, coefficients, kept, rho, notes)

        values = system.uncentred(coefficients)[free] * units
        self.margins_ = self._as_margins(var, data, dict(zip(names, values, strict=True)), rho)
        notes += [note for step in self.margins_[1:-1] for note in getattr(step, "warnings_", [])]
        estimated = kept[free]
        if rho is not None:
            names, values = names + [f"rho[{c}]" for c in data.columns], np.append(values, rho)
            units, estimated = (
                np.pad(v, (0, len(rho)), constant_values=1) for v in (units, estimated)
            )
        covariance = np.full((len(names), len(names)), np.nan)
        kept_names = [name for name, flag in zip(names, estimated, strict=True) if flag]
        at = system.linearised(coefficients, kept, rho)
        jacobian = linalg.block_diag(system.uncentring(kept), np.eye(len(kept_names) - kept.sum()))
        covariance[np.ix_(estimated, estimated)] = self._infer(
            at, jacobian, var.units_, kept_names, notes
        )
        self.covariance_type_ = self.covariance
        self._store_estimates(names, values, covariance * np.outer(units, units), converged, notes)
        return self

    @property
    def A_(self) -> Array:
        """The autoregressive matrices, by lag, equation, and the series that it reads."""
        return self.margins_[0].A_

    @property
    def intercept_(self) -> Array:
        """The intercepts, or zeros."""
        return self.margins_[0].intercept_

    def _first_step(
        self, system: System, free: BoolArray, owner: IntArray, target: Array, notes: list[str]
    ) -> tuple[Any, ...]:
        """Return the coefficients, which of them stay free, and the errors' autocorrelations."""
        rho, equations = None, []
        if self.errors == "autocorrelated":
            rho = np.array([system.best_rho(j, own) for j, own in enumerate(free)])
        for j, own in enumerate(free):
            y, Z = system.equation(j, None if rho is None else rho[j])
            mine = np.nonzero(free)[0] == j
            equations.append(Equation(y, Z[:, own], owner[mine], target[mine]))
        supports, self.alphas_, converged = select(equations, read_penalties(self.penalty))
        if not converged:
            message = (
                "The selection did not converge, as the lags are nearly collinear. Lower order."
            )
            warn(message, ConvergenceWarning, notes)
        coefficients, kept = np.zeros(free.shape), np.zeros(free.shape, dtype=bool)
        coefficients[free] = np.concatenate(list(map(Equation.refit, equations, supports)))
        kept[free] = np.concatenate(supports)
        return coefficients, kept, rho

    def _iterate(
        self, system: System, coefficients: Array, kept: Any, rho: Array | None, notes: list[str]
    ) -> tuple[Array | None, bool]:
        """Update `coefficients` in place. With `rho`, a step is Gauss-Newton in both together."""
        for self.n_iter_ in range(1, self.max_iter + 1):  # noqa: B020
            at = system.linearised(coefficients, kept, rho)
            scales, correlation = self._structure(at)
            information, scores = normal_equations(at, scales, correlation)
            step = np.linalg.lstsq(information, scores.sum(axis=0))[0]
            if step @ information @ step < self.tol**2:
                return rho, True
            before, old, old_rho = at.innovations, coefficients[kept], rho
            for _ in range(_MAX_HALVINGS):
                coefficients[kept] = old + step[: len(old)]
                rho = None if old_rho is None else old_rho + step[len(old) :]
                after = system.linearised(coefficients, kept, rho).innovations
                fits = [gaussian_logpdf(e / scales, correlation).sum() for e in (before, after)]
                if fits[1] >= fits[0]:
                    break
                step /= 2
        warn("The iteration did not converge. Raise max_iter.", ConvergenceWarning, notes)
        return rho, False

    def _structure(self, at: Linearised) -> tuple[Array, Array]:
        """Return each innovation's standard deviation, and their correlation across series."""
        scales = np.ones(at.innovations.shape)
        if self.errors == "heteroskedastic":
            with own_warnings():  # The final fit of these filters does warn.
                scales = self._garch().fit(at.innovations).conditional_volatility(at.innovations)
        scales = scales * np.sqrt(np.mean((at.innovations / scales) ** 2, axis=0))
        correlation = (at.innovations / scales).T @ (at.innovations / scales) / len(scales)
        least = np.linalg.eigvalsh(correlation)[0] if np.isfinite(correlation).all() else 0.0
        if least < _ROUNDING * len(correlation):
            raise ValueError(
                f"The {scales.shape[1]} series' errors in {len(scales)} rows have a singular "
                "covariance. Drop a column that is a sum of others, lower order, or add rows."
            )
        return scales, correlation

    def _garch(self) -> GARCHFilter:
        return GARCHFilter(ar=0, fit_intercept=False, start=self.start)

    def _as_margins(self, var: VARMAFilter, data: Sample, values: Any, rho: Array | None) -> Any:
        """Express the estimates as a Pipeline, which brings scores, predictions and forecasts."""
        var = var.with_parameters(values)
        var._record(data)
        steps: list[Any] = [var]
        errors = MarginChain(steps).from_the_beginning().stages(data)[-1][self.order :]
        index = None if data.index is None else data.index[self.order :]
        if self.errors == "heteroskedastic":
            steps.append(self._garch())
            errors = steps[-1].fit_transform(framed(errors, own_labels(data), index))
        elif rho is not None:
            memory = ARFilter(fit_intercept=False, start=self.start)
            memory.fit(framed(errors, own_labels(data), index))
            steps.append(memory.with_parameters(dict(zip(memory.params_, rho, strict=True))))
            errors, index = errors[1:] - rho * errors[:-1], None if index is None else index[1:]
        innovations = dataclasses.replace(data, values=np.asarray(errors), index=index)
        law = fit_margins(ParametricMargins(Normal(loc=0)), innovations)[0]
        return passing_labels(make_pipeline(*steps, law))

    def _infer(
        self, at: Linearised, jacobian: Array, units: Array, names: list[str], notes: list[str]
    ) -> Array:
        """Store the likelihood and the copula, and return the standardised covariance."""
        scales, correlation = self._structure(at)
        n_rows, size = scales.shape
        np.fill_diagonal(correlation, 1.0)
        self.copula_ = GaussianCopula((correlation + correlation.T) / 2)
        self.error_covariance_ = at.innovations.T @ at.innovations / n_rows * np.outer(units, units)
        loglik = gaussian_logpdf(at.innovations / scales, correlation).sum()
        count = len(names) + size * (size + 1) // 2 + 2 * size * (self.errors == "heteroskedastic")
        self._store_likelihood(loglik - np.log(scales * units).sum(), count, n_rows)
        if self.margins_[0].spectral_radius_ >= 1:
            message = "The estimated VAR is not stationary, so its standard errors are not valid."
            warn(message, DataWarning, notes)
        information, scores = normal_equations(at, scales, correlation)
        robust = self.covariance == "sandwich"
        return estimate_covariance(scores if robust else None, information, jacobian, names, notes)

    def _score_samples(self, X: Data, exog: Data, **metadata: Data) -> Array:
        """Skip the detour through (0, 1), whose clip would flatter innovations beyond 6 sigma."""
        data, stages = self._stages(X, exog)
        filters, scales = self._chain.steps[:-1], np.array(list(self.margins_[-1].params_.values()))
        jacobians = MarginChain(filters).log_jacobian(stages, data) - np.log(scales)
        return gaussian_logpdf(stages[-2] / scales, self.copula_.corr) + jacobians.sum(axis=1)

    def _copula_family(self) -> Any:
        return GaussianCopula()

    def _hypotheses(self) -> dict[str, Hypothesis]:
        return dict.fromkeys(self.params_, Hypothesis(null=0.0))

    def _summary_title(self) -> str:
        return f"IterativeGLS: VAR({self.order}) with {self.errors} errors"

    def _summary_facts(self) -> dict[str, Any]:
        return {
            **super()._summary_facts(),
            **self._likelihood_facts(),
            "Covariance": _COVARIANCES[self.covariance_type_],
        }
