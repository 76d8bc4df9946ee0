"""The AR-GARCH filter."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import compress, cycle
from typing import ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._core.covariates import describe_exog, read_exog, warn_of_misplaced
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import FreeParameters
from skcopula._core.screening import check_not_constant, warn_of_ties
from skcopula._core.tables import Table, missing_metadata, read_table
from skcopula._core.time_order import check_oldest_first, warn_of_levels
from skcopula._utils.arguments import MOST_LAGS, check_choice, check_count
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import atomic, warn
from skcopula._utils.parallel import run_tasks
from skcopula.exceptions import DataWarning
from skcopula.margins._base import labelled_like, within_bounds
from skcopula.margins._blocks import BlockFilter, BlockFit
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._pass import FallCoordinates, GARCHPass
from skcopula.margins._garch._report import warn_of_bounds
from skcopula.margins._garch._search import GARCHSearch
from skcopula.margins._garch._terms import SHAPES, GARCHTerms, State
from skcopula.margins._pieces import ParameterLayout, Piece
from skcopula.margins._series import checked_path, state_before

# With fewer rows the dynamics of the variance are hardly estimable.
_SHORT_SAMPLE = 100


class GARCHFilter(BlockFilter):
    """Standardise each column by an autoregressive mean and a GARCH(1, 1) or GJR variance.

    ::

        x[t] = intercept + ar1 x[t-1] + ... + coef exog[t - exog_lag] + e[t]
        h[t] = omega + (alpha + gamma [e[t-1] < 0]) e[t-1]^2 + beta h[t-1]

    `transform` returns e / sqrt(h) for every row, from that row and earlier ones only.

    Parameters
    ----------
    ar : int, default=1
        The number of lags in the mean.
    asymmetric : bool, default=False
        Whether to estimate gamma.
    distribution : {"normal", "t", "skewt"}, default="normal"
        The law of the quasi-likelihood; "skewt" is Hansen's (1994).
    exog_lag : int, default=1
        The lag at which `exog` enters the mean. The variance takes it at a lag of at least 1.
    exog_in_variance : bool, default=False
        Whether the shocks of `exog` enter the variance as `e` does, with their own alpha and
        gamma. They are the residuals of a least-squares autoregression of order `ar`.
    start : {"presample", "continue"}, default="presample"
        Whether new data begin where the training rows began, or follow on from their end.
        `fit_transform` always does the former.
    fit_intercept : bool, default=True
    init : dict, optional
        A start to try besides the usual ones: "beta" names every column's, "beta[BAC]" one.
    max_iter : int, default=200
        The most Newton steps from each start.
    n_jobs : int, optional
        How many columns to fit at once.
    verbose : int, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    params_, std_errors_ : dict
        Estimates in the data's units and their sandwich errors, by names such as "alpha[BAC]" and
        "SP500.coef[BAC]". An estimate on a bound has the error NaN.
    loglik_ : float
        The log-likelihood, summed over all rows and columns.
    converged_ : bool
    n_iter_ : int
        The most Newton steps that any column's estimate took.
    warnings_ : list of str
    exog_names_ : list of str
    exog_ar_ : ndarray
        The autoregression of each column of `exog`, if its shocks enter the variance.
    presample_state_, end_state_ : dict of ndarray
        What the recursions remember before and after the training rows.

    Examples
    --------
    >>> from skcopula.datasets import make_copula_returns
    >>> residuals = GARCHFilter().fit_transform(make_copula_returns(2000, 2, random_state=0))
    >>> residuals.std(axis=0).round(1).tolist()
    [1.0, 1.0]
    """

    __metadata_request__fit: ClassVar = {"exog": True}
    __metadata_request__transform: ClassVar = {"exog": True}
    __metadata_request__inverse_transform: ClassVar = {"exog": True}
    _has_varying_scale = True
    _stalled_message = (
        "The GARCH fit did not converge for {}. Look for outliers and runs of equal values, raise "
        "max_iter, or give other starts in init."
    )
    _flat_message = (
        "The data do not identify the GARCH parameters of {}, whose standard errors are NaN. "
        "Without volatility clustering, the filter can be left out."
    )

    def __init__(
        self,
        ar: int = 1,
        *,
        asymmetric: bool = False,
        distribution: str = "normal",
        exog_lag: int = 1,
        exog_in_variance: bool = False,
        start: str = "presample",
        fit_intercept: bool = True,
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.ar = ar
        self.asymmetric = asymmetric
        self.distribution = distribution
        self.exog_lag = exog_lag
        self.exog_in_variance = exog_in_variance
        self.start = start
        self.fit_intercept = fit_intercept
        self.init = init
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.verbose = verbose

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate each column's model. The rows of `X` and `exog` run from oldest to newest."""
        check_choice("start", self.start, ["presample", "continue"])
        max_iter = check_count("max_iter", self.max_iter)
        warn_of_misplaced(y, exog)
        self.exog_names_, self._exog_levels, self._exog_record = describe_exog(exog)
        terms = self._terms()
        table = read_table(X, estimator=self, reset=True, min_rows=len(terms.mean_names) + 2)
        check_oldest_first(table)
        check_not_constant(table)
        if exog is None and terms.exog_in_variance:
            raise missing_metadata("exog", "exog_in_variance is True")
        covariates = self._read_exog(exog, table)
        if exog is not None:
            check_not_constant(Table(covariates, self.exog_names_, name="exog"))
        inits = terms.starts_by_column(self.init, table.columns)
        self.warnings_ = []
        self._screen_training(table, self.warnings_)
        warn_of_levels(table, self.warnings_)
        warn_of_ties(table, self.warnings_)
        if len(table.values) < _SHORT_SAMPLE:
            message = f"{len(table.values)} rows are too few for a reliable GARCH fit."
            warn(message, DataWarning, self.warnings_)

        self.exog_ar_ = terms.fit_exog(covariates)
        state = self.presample_state_ = {
            "lags": np.tile(table.values.mean(axis=0), (terms.ar, 1)),
            "exog": np.tile(covariates.mean(axis=0), (terms.exog_memory, 1)),
            "variance": np.zeros((len(table.columns), 3)),
        }
        rows = terms.exog_rows(covariates, state["exog"], self.exog_ar_)

        def fit_column(k: int) -> tuple[BlockFit, Array]:
            model = terms.likelihood(table.values, k, rows, state)
            search = GARCHSearch(model, terms, table.columns[k], inits[k])
            return search.fit(max_iter), search.likelihood.state * search.scale**2

        progress = "GARCH" if self.verbose else None
        results = run_tasks(fit_column, range(len(table.columns)), self.n_jobs, progress)
        fits, backcasts = zip(*results, strict=True)
        self._store_fits(fits, terms.labels(table.columns))
        warn_of_bounds(fits, terms, self.warnings_)
        state["variance"] = np.array(backcasts)
        self.end_state_ = self._state_after(table, covariates, state)
        return self

    def fit_transform(self, X: Data, y: None = None, exog: Data = None) -> Data:
        """Fit, and return the standardised residuals of the training rows."""
        return self.fit(X, exog=exog)._transform_training(X, exog)

    def transform(self, X: Data, exog: Data = None) -> Data:
        """Return the standardised residuals."""
        shocks, variance = self._filter(*self._inputs(self._read(X), exog))
        return shocks / np.sqrt(variance)

    def inverse_transform(self, X: Data, exog: Data = None) -> Data:
        """Return the series that the residuals `X` generate, as a DataFrame if `X` is one."""
        table, covariates, state = self._inputs(self._read_transformed(X), exog)
        path = self._rebuild(table.values[None], covariates, state)[0]
        return labelled_like(checked_path(self, path, table), X)

    def conditional_volatility(self, X: Data, exog: Data = None) -> Data:
        """Return each cell's standard deviation given the past, as a DataFrame if `X` is one."""
        return labelled_like(np.sqrt(self._filter(*self._inputs(self._read(X), exog))[1]), X)

    def log_jacobian(self, X: Data, exog: Data = None) -> Array:
        """Return minus the log of each cell's conditional volatility."""
        return -np.log(np.asarray(self.conditional_volatility(X, exog)))

    def free_parameters(self) -> FreeParameters:
        """Return the parameters of the mean and variance; df and skew do not affect the map."""
        check_is_fitted(self)
        terms = self._terms()
        mapped = [name not in SHAPES[terms.distribution] for name in terms.names]
        every = zip(self.params_, self.params_.values(), cycle(terms.bounds))
        return FreeParameters(*map(list, zip(*compress(every, cycle(mapped)), strict=True)))

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a fitted copy at other values, in which a gamma below -alpha acts as -alpha.

        The copy keeps the presample and end states of the fit as its initial conditions. It has
        no `std_errors_` or `loglik_`.
        """
        return within_bounds(super().with_parameters(values), cycle(self._terms().bounds))

    def advance(self, X: Data, exog: Data = None) -> Self:
        """Return a copy that begins after the rows `X`, with ``start="continue"``."""
        later = self._starting("continue")
        later.end_state_ = self._state_after(*self._inputs(self._read(X), exog))
        return later

    def _update_records(self, X: Data, exog: Data = None, **metadata: Data) -> None:
        self.end_state_ = self._starting("presample").advance(X, exog).end_state_

    def _searched_parameters(self) -> list[Parameter]:
        # On a log scale omega could never reach its floor.
        return [parameter._replace(scale="linear") for parameter in super()._searched_parameters()]

    def _search_coordinates(self, parameters: Sequence[Parameter]) -> Coordinates:
        return FallCoordinates(parameters, self._alpha_of())

    def _parameter_layout(self, columns: Sequence[str]) -> ParameterLayout:
        # The bound on alpha + gamma would trap a search that moved them in turn.
        alpha_of, names = self._alpha_of(), self.free_parameters()[0]
        return ParameterLayout.from_names([alpha_of.get(name, name) for name in names], columns)

    def _hypotheses(self) -> dict[str, Hypothesis]:
        terms = self._terms()
        column = [
            Hypothesis(bounds, np.nan if name in ("omega", "df") else 0.0)
            for name, bounds in zip(terms.names, terms.bounds, strict=True)
        ]
        return dict(zip(self.params_, cycle(column)))

    def _alpha_of(self) -> dict[str, str]:
        """Map the name of each gamma to that of its alpha."""
        terms = self._terms()
        by_column = np.reshape(list(self.params_), (-1, len(terms.names))).tolist()
        return {names[k]: names[k - 1] for names in by_column for k in terms.gammas}

    def _analytic_pieces(self, X: Data, exog: Data = None, **metadata: Data) -> list[Piece]:
        table, covariates, state = self._inputs(self._read(X), exog)
        terms = self._terms()
        size = len(terms.mean_names + terms.variance_names)
        return [
            Piece([k], k * size + np.arange(size), partial(GARCHPass, model, terms.gammas))
            for k, (model, _) in enumerate(self._models(table.values, covariates, state))
        ]

    def _inverse_given(self, values: Array, X: Data, exog: Data = None, **metadata: Data) -> Array:
        table = self._read(X)
        shocks, variance = self._filter(*self._inputs(table, exog))
        return table.values - shocks + np.sqrt(variance) * values

    def _inverse_paths(self, paths: Array, exog: Data = None, **metadata: Data) -> Array:
        return self._rebuild(paths, *self._inputs(self._read_transformed(paths[0]), exog)[1:])

    def _influence(self, X: Data, exog: Data = None) -> Array:
        """Return each training row's share in the error of each of `params_`, rows by names."""
        table, covariates, state = self._starting("presample")._inputs(self._read(X), exog)
        shares = []
        for k, (model, values) in enumerate(self._models(table.values, covariates, state)):
            search = GARCHSearch(model, self._terms(), table.columns[k], {})
            shares.append(search.influence(search.point(values)))
        return np.hstack(shares)

    def _terms(self) -> GARCHTerms:
        check_choice("distribution", self.distribution, SHAPES)
        for flag in ("asymmetric", "exog_in_variance", "fit_intercept"):
            check_choice(flag, getattr(self, flag), [False, True])
        return GARCHTerms(
            ar=check_count("ar", self.ar, 0, MOST_LAGS),
            intercept=bool(self.fit_intercept),
            asymmetric=bool(self.asymmetric),
            distribution=self.distribution,
            exog_names=self.exog_names_,
            exog_lag=check_count("exog_lag", self.exog_lag, 0, MOST_LAGS),
            exog_in_variance=bool(self.exog_in_variance),
        )

    def _inputs(self, table: Table, exog: Data) -> tuple[Table, Array, State]:
        """Validate new rows, and return them with their exog and the state that precedes them."""
        state = state_before(self, table)
        return table, self._read_exog(exog, table), state

    def _read_exog(self, exog: Data, table: Table) -> Array:
        check_oldest_first(covariates := read_exog(exog, table, self))
        return covariates.values

    def _models(
        self, values: Array, covariates: Array, state: State
    ) -> Iterator[tuple[GARCHLikelihood, Array]]:
        """Yield each column's model of these rows, with its parameter values."""
        terms = self._terms()
        rows = terms.exog_rows(covariates, state["exog"], self.exog_ar_)
        estimates = np.reshape(list(self.params_.values()), (self.n_features_in_, len(terms.names)))
        for k, own in enumerate(estimates):
            yield terms.likelihood(values, k, rows, state), own

    def _filter(self, table: Table, covariates: Array, state: State) -> tuple[Array, Array]:
        """Return the shocks and their conditional variances."""
        terms = self._terms()
        shocks, variance = np.empty(table.values.shape), np.empty(table.values.shape)
        for k, (model, values) in enumerate(self._models(table.values, covariates, state)):
            shocks[:, k], variance[:, k] = model.filter(terms.coordinates.encode(values))
        return shocks, variance

    def _rebuild(self, paths: Array, covariates: Array, state: State) -> Array:
        terms = self._terms()
        lagged = slice(terms.intercept, terms.intercept + terms.ar)
        result = np.empty(paths.shape)
        for k, (model, values) in enumerate(self._models(paths[0], covariates, state)):
            point = terms.coordinates.encode(values)
            result[..., k] = model.rebuild(point, paths[..., k], lagged, state["lags"][:, k])
        return result

    def _state_after(self, table: Table, covariates: Array, state: State) -> State:
        shocks, variance = (rows[-1] for rows in self._filter(table, covariates, state))
        squares = np.maximum(shocks, 0) ** 2, np.minimum(shocks, 0) ** 2
        n_rows = len(table.values)
        return {
            "lags": np.concatenate([state["lags"], table.values])[n_rows:].copy(),
            "exog": np.concatenate([state["exog"], covariates])[n_rows:].copy(),
            "variance": np.column_stack([variance, *squares]),
            "date": table.dates[-1:].copy(),
        }
