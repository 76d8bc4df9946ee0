"""What the filters share whose equations read the past of every column."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import FreeParameters
from skcopula._core.screening import check_no_twins, check_not_constant, warn_of_ties
from skcopula._core.tables import Table
from skcopula._core.time_order import check_oldest_first
from skcopula._utils.arguments import check_choice, check_count
from skcopula._utils.arrays import Array, BoolArray, Data
from skcopula._utils.fitting import first_few, warn
from skcopula.exceptions import BoundaryWarning, DataWarning
from skcopula.margins._base import labelled_like, within_bounds
from skcopula.margins._blocks import BlockFilter, BlockLikelihood
from skcopula.margins._pieces import ParameterLayout, Pass, Piece
from skcopula.margins._series import checked_path, state_before
from skcopula.margins._vector._matrices import filled, spectral_radius

State: TypeAlias = dict[str, Any]

# With fewer rows for each parameter of an equation, sandwich errors are far too small.
_ROWS_PER_PARAMETER = 5


class Term(NamedTuple):
    """One column of the table of coefficients, which has a row per equation.

    `source` is the column that the term reads, or None for the equation's own. `name` is formatted
    with the labels of the equation and of the source.
    """

    name: str
    kind: str
    source: int | None = None


class VectorFilter(BlockFilter):
    """Base of the filters that subtract a location and divide by a scale, given all earlier rows.

    The parameters are the cells of a table, equations by terms, that `free_mask_` flags, taken row
    by row. So those of one equation are adjacent.
    """

    start: str
    max_iter: int
    free_mask_: BoolArray
    units_: Array
    presample_state_: State
    _stalled_message = (
        "The filter's fit did not converge for {}. Look for outliers, raise max_iter, or free "
        "fewer coefficients with a mask."
    )
    _flat_message = (
        "The data do not identify the filter's parameters for {}, whose standard errors are NaN. "
        "Drop collinear columns, or free fewer coefficients."
    )

    def fit_transform(self, X: Data, y: None = None) -> Data:
        """Fit, and return the residuals of the training rows."""
        return self.fit(X)._transform_training(X)

    def transform(self, X: Data) -> Data:
        """Return the residuals, each from its own row and earlier ones only."""
        table = self._read(X)
        location, scale = self._location_scale(table, state_before(self, table))
        return (table.values - location) / scale

    def inverse_transform(self, X: Data) -> Data:
        """Return the series that the residuals `X` generate, as a DataFrame if `X` is one."""
        table = self._read_transformed(X)
        path = self._rebuild(table.values[None], state_before(self, table))[0]
        return labelled_like(checked_path(self, path, table), X)

    def conditional_mean(self, X: Data) -> Data:
        """Return each cell's mean given the earlier rows, as a DataFrame if `X` is one."""
        table = self._read(X)
        return labelled_like(self._means(table, state_before(self, table)), X)

    def log_jacobian(self, X: Data) -> Array:
        """Return minus the log of what each cell is divided by."""
        table = self._read(X)
        return -np.log(self._location_scale(table, state_before(self, table))[1])

    def free_parameters(self) -> FreeParameters:
        """Return the parameters equation by equation, starting at their estimates."""
        check_is_fitted(self)
        layout = self._parameter_layout()
        bounds = [self._bounds(*pair) for pair in zip(layout.kind, layout.unit, strict=True)]
        return FreeParameters(list(self.params_), list(self.params_.values()), bounds)

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a fitted copy at other values, without `std_errors_` or `loglik_`.

        The copy keeps the fit's presample state, end state and `error_covariance_`.
        """
        return within_bounds(super().with_parameters(values), self.free_parameters()[2])

    def advance(self, X: Data) -> Self:
        """Return a copy that begins after the rows `X`, with ``start="continue"``."""
        later, table = self._starting("continue"), self._read(X)
        later.end_state_ = self._state_after(table, state_before(self, table))
        return later

    @property
    def spectral_radius_(self) -> float:
        """The rate at which a shock dies out. The process is stationary if it is below 1."""
        return spectral_radius(self._as_varma()[0])

    # What joint likelihoods use.

    def _analytic_pieces(self, X: Data, **metadata: Data) -> list[Piece]:
        data, equation = self._read(X).values, self._parameter_layout().equation

        def run(rows: slice, values: Array, x: Array) -> Pass | None:
            with np.errstate(all="ignore"):
                passed = self._pass(data, values, rows)
            if passed is not None and x.ndim == 1:
                passed.output, passed.log_jacobian = passed.output[:, 0], passed.log_jacobian[:, 0]
            return passed

        columns = list(range(self.n_features_in_))
        if not self._is_separable:
            return [Piece(columns, np.arange(len(equation)), partial(run, slice(None)))]
        return [
            Piece([j], np.flatnonzero(equation == j), partial(run, slice(j, j + 1)))
            for j in columns
        ]

    def _parameter_layout(self, columns: Sequence[str] = ()) -> ParameterLayout:
        """Describe the free parameters. Divided by its unit, each is free of the data's scales."""
        terms = self._terms()
        equation, position = np.nonzero(self.free_mask_)
        kind = np.array([term.kind for term in terms])[position]
        source = np.array([-1 if term.source is None else term.source for term in terms])[position]
        source = np.where(source < 0, equation, source)
        unit = self.units_[equation] / np.where(np.isin(kind, ["A", "B"]), self.units_[source], 1)
        return ParameterLayout(equation, kind, source != equation, unit)

    def _hypotheses(self) -> dict[str, Hypothesis]:
        found = super()._hypotheses()
        links = compress(self.params_, np.isin(self._parameter_layout().kind, ["A", "B"]))
        return found | {name: found[name]._replace(null=0.0) for name in links}

    @property
    def _is_separable(self) -> bool:
        """Whether each column's output depends on the parameters of its own equation alone."""
        return True

    def _update_records(self, X: Data, **metadata: Data) -> None:
        self._record(self._read(X))

    def _record(self, table: Table) -> None:
        """Record what depends on both the training rows and the parameters."""
        self.end_state_ = self._state_after(table, self.presample_state_)
        shocks = (table.values - self._means(table, self.presample_state_))[self._n_held :]
        self.error_covariance_ = shocks.T @ shocks / len(shocks)

    # What forecasts and two-stage errors use.

    def _inverse_given(self, values: Array, X: Data, **metadata: Data) -> Array:
        table = self._read(X)
        location, scale = self._location_scale(table, state_before(self, table))
        return location + scale * values

    def _inverse_paths(self, paths: Array, **metadata: Data) -> Array:
        return self._rebuild(paths, state_before(self, self._read_transformed(paths[0])))

    def _influence(self, X: Data) -> Array:
        """Return each training row's share in the error of each of `params_`, rows by names."""
        table, values = self._read(X), np.array(list(self.params_.values()))
        owners = np.array(table.columns)[self._parameter_layout().equation]
        return np.hstack(
            [
                block.influence(block.point(values[np.isin(owners, block.columns)]))
                for block in self._likelihoods(table)
            ]
        )

    # Fitting.

    def _screen(self, table: Table) -> None:
        """Refuse data that no estimate survives. It needs `free_mask_`."""
        check_choice("start", self.start, ["presample", "continue"])
        check_count("max_iter", self.max_iter)
        check_oldest_first(table)
        check_not_constant(table)
        n_rows, size = len(table.values), int(self.free_mask_.sum(axis=1).max())
        if n_rows - self._n_held < size + 1:
            raise ValueError(
                f"X has {n_rows} rows, but an equation with {size} parameters needs at least "
                f"{self._n_held + size + 1}. Use fewer columns or lags, or a mask."
            )
        self.warnings_ = []
        self._screen_training(table, self.warnings_)
        if len(table.columns) > 1:
            check_no_twins(table, self.warnings_)
        warn_of_ties(table, self.warnings_)
        if n_rows < _ROWS_PER_PARAMETER * size:
            message = f"{n_rows} rows are too few for a reliable fit of {size} parameters a column."
            warn(message, DataWarning, self.warnings_)

    def _estimate(self, table: Table) -> None:
        """Maximise the quasi-likelihood, and record the estimates."""
        terms, labels = self._terms(), table.columns
        names = [
            terms[k].name.format(labels[equation], labels[terms[k].source or 0])
            for equation, k in np.argwhere(self.free_mask_)
        ]
        if len(set(names)) < len(names):
            raise ValueError("Commas in the labels of X give two parameters one name. Rename them.")
        fits = [block.fit(self.max_iter) for block in self._likelihoods(table)]
        if (on_bound := self._store_fits(fits, names)).any():
            events = [f"{name} = {self.params_[name]:g}" for name in compress(names, on_bound)]
            message = (
                f"Estimates on a bound have no standard error: {first_few(events)}. The residuals "
                "can still be used, and a zero in A is usual: it is no link."
            )
            warn(message, BoundaryWarning, self.warnings_)
        self._record(table)
        for message, category in self._troubles(len(table.values)).items():
            warn(message, category, self.warnings_)

    def _troubles(self, n_rows: int) -> dict[str, type[Warning]]:
        """Return a warning for each kind of root that is too near to 1, or beyond it."""
        if (radius := self.spectral_radius_) < 1:
            return {}
        message = (
            f"The fitted {type(self).__name__} is not stationary: its spectral radius is "
            f"{radius:.4f}. The residuals can be used, but long forecasts diverge."
        )
        return {message: DataWarning}

    def _state_after(self, table: Table, state: State) -> State:
        means, n_rows = self._means(table, state), len(table.values)
        rows = {"lags": table.values, "means": means, "shocks": table.values - means}
        later = {key: np.vstack([state[key], rows[key]])[n_rows:] for key in rows if key in state}
        return {key: kept.copy() for key, kept in (later | {"date": table.dates[-1:]}).items()}

    @property
    def _coefficients(self) -> Array:
        check_is_fitted(self)
        return filled(self.free_mask_, list(self.params_.values()))

    @property
    def _n_held(self) -> int:
        """How many first rows the quasi-likelihood is conditional on."""
        return 0

    @abstractmethod
    def _terms(self) -> list[Term]: ...

    @abstractmethod
    def _bounds(self, kind: str, unit: float) -> tuple[float, float]: ...

    @abstractmethod
    def _likelihoods(self, table: Table) -> Iterator[BlockLikelihood]:
        """Yield the quasi-likelihood of each group of equations that is fitted apart."""

    @abstractmethod
    def _pass(self, X: Array, values: Array, rows: slice) -> Pass | None: ...

    @abstractmethod
    def _means(self, table: Table, state: State) -> Array: ...

    @abstractmethod
    def _location_scale(self, table: Table, state: State) -> tuple[Array | float, Array]: ...

    @abstractmethod
    def _rebuild(self, paths: Array, state: State) -> Array: ...

    @abstractmethod
    def _as_varma(self) -> tuple[Array, Array]:
        """Return the matrices, by lag, of the VARMA that x follows with the shocks x - mean."""
