"""The sieve maximum likelihood estimator (Liu 2014, chapters 2 and 3)."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.sample import Sample
from skcopula._core.screening import check_no_twins, screen_pseudo_observations
from skcopula._core.tables import Table, unit_values
from skcopula._utils.arguments import check_choice, check_count, check_number, check_repeats
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.seeds import Seed
from skcopula.copulas import MAX_ORDER, BernsteinCopula
from skcopula.exceptions import BoundaryWarning, ConvergenceWarning
from skcopula.joint import (
    JointModel,
    Likelihood,
    MarginTerm,
    first_stage,
    is_smooth,
    warn_if_short,
    warn_of_bounds,
)
from skcopula.sieve._coarseness import warn_if_coarse
from skcopula.sieve._covariance import (
    bootstrap_covariance,
    outer_product_covariance,
    sandwich_covariance,
)
from skcopula.sieve._profile import Profile, SieveFit
from skcopula.sieve._weights import MAX_CELLS, MAX_MOMENTS, Order, fits_in_memory

CRITERIA = ("aic", "bic")
_ORDERS = (1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)
# The search for an order ends after this many in a row that are no better.
_PATIENCE = 2
# Stopping this many standard errors short changes a criterion by about 0.01.
_ROUGH_TOL = 0.1
# With fewer rows for each parameter and non-zero weight, the sieve fits noise, and the profile
# likelihood is too rough for standard errors.
_ROWS_PER_ESTIMATE = 5
# Even a short sample may have this many weights, with a warning: fewer cannot describe dependence.
_WEIGHTS_ALWAYS_ALLOWED = 20
_COVARIANCES = {
    "opg": "outer product",
    "sandwich": "sandwich",
    "bootstrap": "bootstrap",
    None: "not computed",
}


class SieveMLE(JointModel):
    """Maximise the likelihood over the margins' parameters and a Bernstein copula's weights.

    It gains efficiency from the dependence between the columns without assuming a copula family.
    Order 1 is `QMLE`. The weights give exactly uniform margins, and most of them come out zero.

    Parameters
    ----------
    margins : ParametricMargins, optional
        With None, `X` must lie in [0, 1], and only the copula's density is estimated.
    order : "aic", "bic", int or sequence of int, default="aic"
        The number of cells on every axis, or on each. A criterion tries 1, 2, 3, 4, 6, 8, 11, 16,
        23, ... until two in a row are no better, counting the non-zero weights. If the margins have
        parameters, it also stops before an order that leaves under five rows for each parameter
        and non-zero weight, unless it has at most 20 such weights.
    max_order : int, default=64
        The highest order that a criterion may choose.
    covariance : {"sandwich", "opg", "bootstrap"} or None, default="sandwich"
        A sandwich of the profile likelihood, the outer product of the efficient scores, or refits
        of resampled rows at the chosen order. They leave out the bias of a coarse sieve. With None
        the errors are NaN, which saves time in a search over orders.
    n_bootstrap : int, default=200
    init : dict, optional
        Starting values of the margins' parameters. By default they start at the QMLE.
    max_iter : int, default=100
        The most steps of each search over the margins' parameters.
    tol : float, default=1e-3
        A search stops within about this many standard errors of the maximum.
    random_state, n_jobs, verbose
        For the bootstrap. `n_jobs` never changes the result.

    Attributes
    ----------
    params_, std_errors_ : dict
        Those of the margins. The error is NaN on a bound.
    covariance_ : ndarray
    covariance_type_ : str or None
    order_ : tuple of int
    weights_ : ndarray of shape `order_`
    support_ : ndarray of bool
        Where the weights are not zero.
    order_criteria_ : dict
        The criterion of each order that was tried; empty for a given order.
    copula_ : BernsteinCopula
    margins_ : transformer or None
    loglik_, aic_, bic_ : float
    converged_ : bool
    warnings_ : list of str

    Examples
    --------
    >>> from skcopula.datasets import make_short_panel
    >>> from skcopula.distributions import Exponential
    >>> from skcopula.margins import ParametricMargins
    >>> X = make_short_panel(random_state=0)  # Both means are 0.5.
    >>> sieve = SieveMLE(ParametricMargins(Exponential()), order=16).fit(X)
    >>> round(sieve.params_["scale[x0]"], 1), sieve.weights_.shape
    (0.5, (16, 16))
    """

    _is_order_limited = False

    def __init__(
        self,
        margins: Any = None,
        *,
        order: str | int | Sequence[int] = "aic",
        max_order: int = 64,
        covariance: str | None = "sandwich",
        n_bootstrap: int = 200,
        init: Mapping[str, float] | None = None,
        max_iter: int = 100,
        tol: float = 1e-3,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.margins = margins
        self.order = order
        self.max_order = max_order
        self.covariance = covariance
        self.n_bootstrap = n_bootstrap
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Fit to `X`, whose rows are independent; `exog` holds covariates of the margins."""
        self._check_arguments()
        notes: list[str] = []
        data = self._read_training(X, y, exog, notes)
        orders = self._candidate_orders(len(data.columns))
        margins, start = self._first_stage(data, notes)
        profile = Profile(margins, margins.box.encode(start), self.max_iter, self.tol)
        unrestricted = self._select_order(profile, orders, notes)
        fit = self._select_weights(profile, unrestricted)
        if not fit.converged:
            message = "The search did not converge. Raise max_iter or tol, or lower the order."
            warn(message, ConvergenceWarning, notes)

        self.order_, self.weights_ = fit.order, fit.weights.values.reshape(fit.order)
        self.support_ = self.weights_ > 0
        values = margins.box.decode(fit.point)
        self._store_parts(margins.parts_at(values)[0], BernsteinCopula(self.weights_), data)
        self._store_likelihood(fit.loglik, len(fit.point) + fit.n_weights, self.n_samples_)
        self.covariance_type_ = self.covariance
        covariance = self._covariance(profile, unrestricted, fit, notes)
        warn_if_coarse(self._rough(profile), unrestricted, covariance, notes)
        self._store_estimates(margins.names, values, covariance, fit.converged, notes)
        return self

    def _check_arguments(self) -> None:
        check_choice("covariance", self.covariance, _COVARIANCES)
        check_count("max_order", self.max_order)
        check_repeats("n_bootstrap", self.n_bootstrap, 2)
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, 0)

    def _candidate_orders(self, dim: int) -> list[Order]:
        if isinstance(self.order, str):
            check_choice("order, unless a number,", self.order, CRITERIA)
            sizes = [size for size in _ORDERS if size < self.max_order] + [self.max_order]
            orders = [(size,) * dim for size in sizes if fits_in_memory((size,) * dim)]
            if len(orders) > 1 or self.max_order == 1:
                return orders
            order = (2,) * dim
        else:
            given = np.ravel(self.order).tolist() * (1 if np.ndim(self.order) else dim)
            if len(given) != dim:
                raise ValueError(f"order has {len(given)} entries, but X has {dim} columns.")
            order = tuple(check_count("order", size) for size in given)
        if not fits_in_memory(order):
            raise ValueError(
                f"A sieve of order {order} has {math.prod(order):,} weights and "
                f"{math.prod(2 * size - 1 for size in order):,} distinct second derivatives. The "
                f"limits are {MAX_CELLS:,} and {MAX_MOMENTS:,}, and {MAX_ORDER} cells on an axis. "
                "Lower the order, or use FullMLE or ImprovedQMLE."
            )
        return [order]

    def _first_stage(self, data: Sample, notes: list[str]) -> tuple[Likelihood, Array]:
        """Return the margins' likelihood under independence, and the values to start from."""
        if self.margins is not None:
            term, values = first_stage(self.margins, data, notes)
            margins = Likelihood(term)
            check_no_twins(data, notes)
            return margins, margins.checked(margins.starting_values(values, self.init))
        if data.exog is not None or self.init:
            raise ValueError("exog and init are for the margins, but margins is None.")
        U = unit_values(data)
        screen_pseudo_observations(data, notes)
        return Likelihood(MarginTerm(None, data.with_values(U))), np.empty(0)

    def _rough(self, profile: Profile) -> Profile:
        return profile._replace(tol=max(self.tol, _ROUGH_TOL))

    def _select_order(self, profile: Profile, orders: list[Order], notes: list[str]) -> SieveFit:
        self.order_criteria_: dict[int, float] = {}
        self._is_order_limited = False
        if not isinstance(self.order, str):
            return profile.fit(orders[0])
        rough = self._rough(profile)
        best = latest = rough.fit(orders[0])
        self.order_criteria_[1], misses = best.criterion(self.order), 0
        for order in orders[1:]:
            latest = rough.fit(order, start=latest)
            improves = latest.criterion(self.order) < best.criterion(self.order)
            if not _is_estimable(latest):
                self._is_order_limited = improves
                break
            self.order_criteria_[order[0]] = latest.criterion(self.order)
            best, misses = (latest, 0) if improves else (best, misses + 1)
            if misses == _PATIENCE:
                break
        best = profile.fit(best.order, start=best)
        self.order_criteria_[best.order[0]] = best.criterion(self.order)
        if best.order == orders[-1] and len(orders) > 1:
            remedy = "Raise max_order" if best.order[0] == self.max_order else "None higher fits"
            message = (
                f"The {self.order.upper()} chose the highest order tried, {best.order[0]}, so the "
                f"sieve may be too coarse and the estimates biased. {remedy}."
            )
            warn(message, BoundaryWarning, notes)
        return best

    def _select_weights(self, profile: Profile, unrestricted: SieveFit) -> SieveFit:
        """Return the final fit, given the one over all the weights of the chosen order."""
        return unrestricted

    def _repeat(self, profile: Profile, start: SieveFit) -> SieveFit:
        """Fit a resample with the tuning that the data chose."""
        return profile.fit(start.order, start=start)

    def _covariance(
        self, profile: Profile, unrestricted: SieveFit, fit: SieveFit, notes: list[str]
    ) -> Array:
        margins = profile.margins
        if not margins.names:
            return np.empty((0, 0))
        free = ~margins.box.on_face(fit.point)
        warn_of_bounds(margins, margins.box.decode(fit.point), ~free, notes)
        if self.covariance is None or not is_smooth(margins, notes):
            return np.full((len(margins.names),) * 2, np.nan)
        count = len(fit.point) + unrestricted.n_weights
        warn_if_short(self.n_samples_, count, "parameters and non-zero weights", notes)
        if self.covariance == "bootstrap":
            covariance = bootstrap_covariance(
                lambda resampled: self._repeat(resampled, fit),
                profile,
                self.n_samples_,
                self.n_bootstrap,
                self.random_state,
                self.n_jobs,
                self.verbose,
                notes,
            )
            covariance[~free] = covariance[:, ~free] = np.nan
        else:
            formula = outer_product_covariance if self.covariance == "opg" else sandwich_covariance
            # Taking selected weights as given would hide the noise of selecting them. That noise
            # is about uncorrelated with the efficient estimate, so its square adds on.
            shift = margins.box.decode(fit.point) - margins.box.decode(unrestricted.point)
            covariance = formula(profile, unrestricted, free, notes) + np.outer(shift, shift)
        return covariance

    def _read_new(self, X: Data) -> Table:
        data = super()._read_new(X)
        if self.margins_ is None:
            return dataclasses.replace(data, values=unit_values(data))
        return data

    def _summary_facts(self) -> dict[str, Any]:
        limit = ", the highest that the rows can bear" if self._is_order_limited else ""
        return {
            **super()._summary_facts(),
            "Order": " by ".join(map(str, self.order_)) + limit,
            "Weights": f"{self.support_.sum()} of {self.support_.size} are not zero",
            **self._likelihood_facts(),
            "Covariance": _COVARIANCES[self.covariance_type_],
        }


def _is_estimable(fit: SieveFit) -> bool:
    """Tell whether the rows suffice for the standard errors of the margins, if they have any."""
    most = max(len(fit.logpdf) / _ROWS_PER_ESTIMATE - len(fit.point), _WEIGHTS_ALWAYS_ALLOWED)
    return not len(fit.point) or fit.n_weights <= most
