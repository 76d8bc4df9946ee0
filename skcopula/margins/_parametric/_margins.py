"""Margins from parametric laws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.coordinates import Parameter
from skcopula._core.covariates import describe_exog, read_exog, warn_of_misplaced
from skcopula._core.parameters import FreeParameters
from skcopula._core.screening import check_not_constant, name_columns, warn_of_ties
from skcopula._core.tables import (
    Table,
    read_table,
)
from skcopula._utils.arguments import check_count
from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula._utils.fitting import atomic, warn
from skcopula.distributions import Distribution
from skcopula.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.margins._base import Margin, labelled_like, within_bounds
from skcopula.margins._parametric._column import ColumnModel, ColumnPass
from skcopula.margins._parametric._layout import (
    Layout,
    after_filter,
    check_covariates_vary,
    lay_out,
)
from skcopula.margins._parametric._likelihood import IndependenceLikelihood, separate_likelihoods
from skcopula.margins._parametric._starts import starting_values
from skcopula.margins._pieces import Piece

# With fewer rows for each parameter of a column, large-sample standard errors mean little.
_ROWS_PER_PARAMETER = 5


class ParametricMargins(Margin):
    """Map each column to (0, 1) by a law, fitted by maximum likelihood under independence.

    Parameters
    ----------
    distribution : Distribution, list or dict, default=Normal()
        One law for all columns, or one for each: in order, or by label or position.
    shared : bool or list of str, default=False
        Whether all columns have the same parameters, or the names of those that they share,
        such as "shape" or "age.scale".
    exog_in : {"auto", "loc", "scale", "both"} or dict, default="auto"
        Whether covariates enter the location or the log of the scale; a dict says it for each.
        "auto" is the scale for a law of positive values, and the location for others.
    init : dict, optional
        Starting values: "df" names every column's, "df[BAC]" one.
    max_iter : int, default=200
        The most Newton steps.

    Attributes
    ----------
    params_, std_errors_ : dict
        Estimates and their sandwich errors, by names such as "scale[BAC]", "age.loc[BAC]" and, if
        shared, "scale". The errors allow any dependence within a row, and are NaN on a bound.
    distributions_ : list of Distribution
        Each column's fitted law, where all covariates are zero.
    loglik_ : float
        The log-likelihood, summed over all rows and columns.
    converged_ : bool
    n_iter_ : int
    warnings_ : list of str
    exog_names_ : list of str

    Notes
    -----
    A column of `exog` named "age" is a covariate of every column of `X`. One named "age[1995]"
    holds that covariate's values for the column "1995" alone. An array of rows by columns by
    covariates says the same without names, and so do the columns ("age", 1995) of a pivot. A
    categorical column gives a dummy for each category but the first, named as "region=2".

    Examples
    --------
    >>> from skcopula.distributions import Exponential
    >>> X = Exponential(3.0).sample(1000, random_state=0).reshape(-1, 2)
    >>> round(ParametricMargins(Exponential(), shared=True).fit(X).params_["scale"])
    3
    """

    __metadata_request__fit: ClassVar = {"exog": True}
    __metadata_request__transform: ClassVar = {"exog": True}
    __metadata_request__inverse_transform: ClassVar = {"exog": True}
    _is_cellwise: ClassVar = True

    def __init__(
        self,
        distribution: Distribution | Sequence[Distribution] | Mapping[Any, Any] | None = None,
        *,
        shared: bool | Sequence[str] = False,
        exog_in: str | Mapping[str, str] = "auto",
        init: Mapping[str, float] | None = None,
        max_iter: int = 200,
    ) -> None:
        self.distribution = distribution
        self.shared = shared
        self.exog_in = exog_in
        self.init = init
        self.max_iter = max_iter

    @atomic
    def fit(self, X: Data, y: None = None, exog: Data = None) -> Self:
        """Estimate the parameters that the laws leave None, and the coefficients of `exog`."""
        max_iter = check_count("max_iter", self.max_iter)
        table = read_table(X, estimator=self, reset=True, min_rows=2)
        check_not_constant(table)
        warn_of_misplaced(y, exog)
        self.exog_names_, self._exog_levels, self._exog_record = describe_exog(exog, table.columns)
        layout = lay_out(
            self.distribution, self.shared, self.exog_in, table.columns, self.exog_names_
        )
        self._columns = [dict(vars(model)) for model in layout.models]
        self._bounds = layout.bounds
        covariates = self._read_exog(exog, table)
        check_covariates_vary(layout, Table(covariates, self.exog_names_, name="exog"))
        values = starting_values(layout, table.values, covariates, layout.starts(self.init))
        self.params_ = dict(zip(layout.names, values.tolist(), strict=True))
        at_start = self._by_column(ColumnModel.logpdf, table.values, covariates)
        self._check_support(table, np.isinf(at_start), fitting=True)

        self.warnings_: list[str] = []
        self._screen_training(table, self.warnings_)
        warn_of_ties(table, self.warnings_)
        if len(at_start) < _ROWS_PER_PARAMETER * max(len(m.positions) for m in layout.models):
            message = f"{len(at_start)} rows are too few for reliable standard errors."
            warn(message, DataWarning, self.warnings_)
        stalled, self.n_iter_ = [], 0
        for labels, likelihood in self._likelihoods(table.values, covariates):
            maximum = likelihood.climb(max_iter)
            values[likelihood.positions] = likelihood.box.decode(maximum.point)
            stalled += [] if maximum.converged else labels
            self.n_iter_ = max(self.n_iter_, maximum.n_iter)
        self.params_ = dict(zip(layout.names, values.tolist(), strict=True))
        self.loglik_ = float(self._by_column(ColumnModel.logpdf, table.values, covariates).sum())
        self.converged_ = not stalled
        self._assess(layout, table.values, covariates, stalled)
        return self

    def fit_transform(self, X: Data, y: None = None, exog: Data = None) -> Data:
        """Fit, and return the probabilities of the training rows."""
        return self.fit(X, exog=exog)._transform_training(X, exog)

    def transform(self, X: Data, exog: Data = None) -> Data:
        """Return each cell's distribution function, clipped to [2**-53, 1 - 2**-53]."""
        table = self._read(X)
        covariates = self._read_exog(exog, table)
        self._check_support(table, self._by_column(ColumnModel.outside, table.values, covariates))
        return self._by_column(ColumnModel.cdf, table.values, covariates)

    def inverse_transform(self, X: Data, exog: Data = None) -> Data:
        """Return the quantiles at the levels `X`, as a DataFrame if `X` is one."""
        table = self._read_transformed(X)
        if (outside := (table.values < 0) | (table.values > 1)).any():
            raise ValueError(
                f"X must hold values in [0, 1], but {table.locate(outside)} is "
                f"{table.values[outside][0]:g}. Pass probabilities, as transform returns."
            )
        covariates = self._read_exog(exog, table)
        return labelled_like(self._by_column(ColumnModel.ppf, table.values, covariates), X)

    def log_jacobian(self, X: Data, exog: Data = None) -> Array:
        """Return each cell's log density."""
        table = self._read(X)
        result = self._by_column(ColumnModel.logpdf, table.values, self._read_exog(exog, table))
        self._check_support(table, np.isinf(result))
        return result

    @property
    def distributions_(self) -> list[Distribution]:
        """Each column's fitted law, where all covariates are zero."""
        check_is_fitted(self)
        return [model.law._at(model.own(values)) for model, values in self._column_models()]

    def free_parameters(self) -> FreeParameters:
        """Return the estimated parameters, starting at their estimates."""
        check_is_fitted(self)
        return FreeParameters(list(self.params_), list(self.params_.values()), list(self._bounds))

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a fitted copy at other values. It has no `std_errors_` or `loglik_`."""
        return within_bounds(super().with_parameters(values), self._bounds)

    def _inverse_paths(self, paths: Array, exog: Data = None, **metadata: Data) -> Array:
        covariates = self._read_exog(exog, self._read_transformed(paths[0]))
        return self._by_column(ColumnModel.ppf, paths, covariates)

    def _inverse_given(self, values: Array, X: Data, exog: Data = None, **metadata: Data) -> Array:
        return self._by_column(ColumnModel.ppf, values, self._read_exog(exog, self._read(X)))

    def _influence(self, X: Data, exog: Data = None) -> Array:
        """Return each training row's share in the error of each of `params_`, rows by names."""
        table = self._read(X)
        shares = np.zeros((len(table.values), len(self.params_)))
        for _, likelihood in self._likelihoods(table.values, self._read_exog(exog, table)):
            shares[:, likelihood.positions] = likelihood.influence()
        return shares

    def _searched_parameters(self) -> list[Parameter]:
        return list(map(_scaled, super()._searched_parameters()))

    def _analytic_pieces(self, X: Data, exog: Data = None, **metadata: Data) -> list[Piece]:
        covariates = self._read_exog(exog, self._read(X))
        return [
            Piece([j], np.array(model.positions, int), partial(ColumnPass, model, covariates))
            for j, (model, _) in enumerate(self._column_models())
        ]

    def _yield_to_filter(self, residuals: Array, is_rescaled: bool) -> None:
        self.distribution = after_filter(self.distribution, residuals, is_rescaled)

    def _has_kink(self) -> bool:
        """Tell whether a density that may have kinks had no curvature at an interior estimate."""
        names, estimates, bounds = ParametricMargins.free_parameters(self)
        return any(
            np.isnan(self.std_errors_[names[k]]) and bounds[k][0] < estimates[k] < bounds[k][1]
            for column, _ in self._column_models()
            if not column.law._is_smooth
            for k in column.positions
        )

    def _column_models(self) -> list[tuple[ColumnModel, Array]]:
        """Return each column's model with its parameter values, for work on one column."""
        values = np.array(list(self.params_.values()))
        return [(ColumnModel(**column), values[column["positions"]]) for column in self._columns]

    def _by_column(self, method: Callable[..., Any], cells: Array, exog: Array) -> Any:
        models = enumerate(self._column_models())
        return np.stack([method(model, own, cells[..., j], exog) for j, (model, own) in models], -1)

    def _likelihoods(
        self, X: Array, exog: Array
    ) -> Iterator[tuple[list[str], IndependenceLikelihood]]:
        models = [model for model, _ in self._column_models()]
        estimates = zip(self.params_.items(), self._bounds, strict=True)
        parameters = [
            _scaled(Parameter(name, None, value, bounds)) for (name, value), bounds in estimates
        ]
        return separate_likelihoods(models, X, exog, parameters)

    def _read_exog(self, exog: Data, table: Table) -> Array:
        """Return the values of `exog`, whose rows, unlike a filter's, may come in any order."""
        return read_exog(exog, table, self, [column["label"] for column in self._columns]).values

    def _check_support(self, table: Table, outside: BoolArray, fitting: bool = False) -> None:
        if not outside.any():
            return
        j = np.argwhere(outside)[0, 1]
        law = self._columns[j]["law"] if fitting else self.distributions_[j]
        shown = " ".join(repr(law).split())
        remedy = "Drop or correct such rows, or choose a law that covers them"
        if fitting and (self.init or law._has_location):
            remedy += "; if the support depends on the parameters, give other starts in init"
        raise ValueError(
            f"X has {outside.sum()} value{'s' * int(outside.sum() > 1)} outside the support of "
            f"the margins: {table.locate(outside)} is {table.values[outside][0]:g}, where {shown} "
            f"has no density. {remedy}."
        )

    def _assess(self, layout: Layout, X: Array, exog: Array, stalled: list[str]) -> None:
        """Set the standard errors, and warn of whatever makes an estimate doubtful."""
        errors = np.full(len(layout.names), np.nan)
        bounded, flat = [], []
        for labels, likelihood in self._likelihoods(X, exog):
            own, on_bound = likelihood.positions, likelihood.on_bound()
            bounded += own[on_bound].tolist()
            if labels[0] in stalled:
                continue
            spread = np.linalg.norm(likelihood.influence(), axis=0)
            if np.isfinite(spread).all() and likelihood.is_smooth():
                errors[own] = np.where(on_bound, np.nan, spread)
            else:
                flat += labels
        self.std_errors_ = dict(zip(layout.names, errors.tolist(), strict=True))

        if stalled:
            message = (
                f"The margins did not converge for {name_columns(stalled)}, whose standard errors "
                "are NaN. Raise max_iter, give other starts in init, or fix a parameter at which "
                "the density has a kink or an end, such as loc."
            )
            warn(message, ConvergenceWarning, self.warnings_)
        if bounded:
            warn(self._describe_bounds(layout, bounded), BoundaryWarning, self.warnings_)
        if flat:
            message = (
                f"The likelihood of {name_columns(flat)} is flat or not smooth at the estimate, so "
                "the standard errors are NaN. Drop collinear covariates, or fix a parameter."
            )
            warn(message, IdentificationWarning, self.warnings_)

    def _describe_bounds(self, layout: Layout, bounded: list[int]) -> str:
        values = list(self.params_.values())
        events = ", ".join(f"{layout.names[k]} = {values[k]:g}" for k in bounded)
        hints = {
            model.law._boundary_hint(layout.terms[k], values[k]): None
            for model in layout.models
            for k in bounded
            if k in model.positions
        }
        parts = [f"Estimates on a bound have no standard error: {events}.", *hints]
        return " ".join(filter(None, parts))


def _scaled(parameter: Parameter) -> Parameter:
    """Choose the scale on which a search moves a parameter."""
    low, high = parameter.bounds
    if low < 0 or parameter.start <= 0:
        return parameter._replace(scale="linear")
    # The likelihood is far nearer to a parabola in the reciprocal of degrees of freedom.
    is_df = parameter.name.partition("[")[0] == "df" and 0 < low < high < np.inf
    return parameter._replace(scale="reciprocal" if is_df else "log")
