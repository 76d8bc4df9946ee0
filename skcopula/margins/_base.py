"""The protocol that every margin follows."""

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skcopula._core.coordinates import Parameter
from skcopula._core.frames import is_frame
from skcopula._core.hypotheses import Hypothesis
from skcopula._core.parameters import FreeParameters, check_names, free_parameters_of
from skcopula._core.parts import Part
from skcopula._core.plausibility import (
    already_screened,
    screen_new_rows,
    screen_training,
    warn_of_other_scale,
)
from skcopula._core.sample import take_rows
from skcopula._core.tables import Table, read_table
from skcopula._utils.arguments import check_bounds
from skcopula._utils.arrays import Array, Data
from skcopula.margins._pieces import ParameterLayout, Piece

Fitted = TypeVar("Fitted", bound="Margin")

# Up to this many rows are taken for points at which to evaluate a margin, not for new data.
_FEW_POINTS = 10


class Margin(OneToOneFeatureMixin, TransformerMixin, Part, metaclass=ABCMeta):
    """Base class of margins: an increasing map of each column, which may depend on earlier rows.

    A subclass writes `fit`, `transform`, `inverse_transform` and `log_jacobian`. If it has
    parameters, `fit` stores them in `params_`, the other three read them from there, and
    `free_parameters` lists them. If it looks back at earlier rows, it also writes `advance`.

    Attributes
    ----------
    params_ : dict
        The estimates by name.
    """

    params_: dict[str, float]
    # Whether the map is known to treat each cell apart, and whether it does so by ranks.
    _is_cellwise: ClassVar[bool] = False
    _is_by_ranks: ClassVar[bool] = False
    # What the fit remembers of its rows, to compare new ones with. A pickle of 0.1.0 has nothing.
    _training: Mapping[str, Any] = {}
    _shortcuts: ClassVar = {
        "_is_cellwise": ("transform",),
        "_analytic_pieces": ("transform", "log_jacobian", "free_parameters", "with_parameters"),
        "_parameter_layout": ("free_parameters",),
        "_inverse_given": ("inverse_transform",),
        "_inverse_paths": ("inverse_transform",),
        "_as_draws": ("inverse_transform",),
    }

    @abstractmethod
    def fit(self, X: Data, y: None = None) -> Self:
        """Estimate the map of each column."""

    @abstractmethod
    def transform(self, X: Data) -> Data:
        """Map each cell, keeping every row and column."""

    @abstractmethod
    def inverse_transform(self, X: Data) -> Data:
        """Undo `transform`."""

    @abstractmethod
    def log_jacobian(self, X: Data) -> Array:
        """Return, for each cell, the log of the derivative of its transform in its own value."""

    def free_parameters(self) -> FreeParameters:
        """Return the parameters that the fitted map depends on, starting at their estimates."""
        check_is_fitted(self)
        return FreeParameters([], [], [])

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a fitted copy in which the named parameters have these values."""
        check_is_fitted(self)
        current = getattr(self, "params_", {})
        check_names(values, list(current), type(self).__name__)
        changed = copy.copy(self)
        changed.params_ = current | {name: float(value) for name, value in values.items()}
        return changed

    def advance(self, X: Data) -> Self:
        """Return a fitted copy that has seen the rows `X`, and takes new rows to follow them.

        The default suits a map that treats each row apart. One that looks back at earlier rows
        must return a copy whose `transform` and `inverse_transform` begin from its state after `X`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows as `transform` takes them.

        Returns
        -------
        Margin
        """
        return self

    # What forecasts and predictions ask besides. Each has a default, on which a margin may improve.

    def _starting(self, start: str) -> Self:
        """Return a copy that begins at another `start`, if this margin has that argument."""
        # A user's margin may have a `start` that means something else.
        if str(getattr(self, "start", None)) not in ("presample", "continue"):
            return self
        moved = copy.copy(self)
        moved.__dict__["start"] = start
        return moved

    def _inverse_given(self, values: Array, X: Data, **metadata: Data) -> Array:
        """Invert each row of `values` as if the rows before it were those of `X`."""
        if not can_advance(self):
            return np.asarray(self.inverse_transform(values, **metadata))
        margin, rows = self, []
        for row in np.arange(len(values))[:, None]:
            own = {name: take_rows(data, row) for name, data in metadata.items()}
            rows.append(margin.inverse_transform(values[row], **own))
            margin = margin.advance(take_rows(X, row), **own)
        return np.vstack(rows)

    def _inverse_paths(self, paths: Array, **metadata: Data) -> Array:
        """Invert an array of paths by rows by columns, each path from the same beginning."""
        return np.array([self.inverse_transform(path, **metadata) for path in paths])

    def _as_draws(self, quantiles: Array) -> Array:
        """Adjust the result of `_inverse_paths`, if it would misstate the spread of new data."""
        return quantiles

    # What joint likelihoods ask, likewise.

    def _searched_parameters(self) -> list[Parameter]:
        """List the free parameters, each with the scale on which a search should move it."""
        return [
            parameter._replace(scale="log" if parameter.bounds[0] > 0 else "linear")
            for parameter in free_parameters_of(self)
        ]

    def _parameter_layout(self, columns: Sequence[str]) -> ParameterLayout:
        """Describe the free parameters, for blocks and penalties."""
        return ParameterLayout.from_names(self.free_parameters()[0], columns)

    def _analytic_pieces(self, X: Data, **metadata: Data) -> list[Piece] | None:
        """Return the map of these rows with analytic derivatives, if there are formulas for them.

        If `_is_cellwise`, there is a piece for each column, and its passes have `pullback`, the
        derivative in the input. Their methods take None for weights of zero.
        """
        return None

    def _yield_to_filter(self, residuals: Array, is_rescaled: bool) -> None:
        """Before `fit`, give up the location, and perhaps the scale, to the filter in front."""

    def _update_records(self, X: Data, **metadata: Data) -> None:
        """Update, for new parameter values, what the fit recorded of the training rows `X`."""

    def _hypotheses(self) -> dict[str, Hypothesis]:
        """Return each parameter's bounds, and the value that a summary tests it against."""
        return {p.name: Hypothesis.zero_if_signed(p.bounds) for p in free_parameters_of(self)}

    def _has_kink(self) -> bool:
        """Tell whether the fit found the log density not to be smooth at the estimate."""
        return False

    def _troubles(self, n_rows: int) -> dict[str, type[Warning]]:
        """Return the warnings that the present parameter values call for."""
        return {}

    def _screen_training(self, table: Table, notes: list[str] | None = None) -> None:
        """Warn of doubtful training rows, and remember what they were like."""
        self._training = screen_training(table, can_advance(self), notes)

    def _read(self, X: Data) -> Table:
        check_is_fitted(self)
        table = read_table(X, estimator=self)
        if can_advance(self):
            screen_new_rows(table, True, self._training)
        # A distribution function is also evaluated at a few far points, or on a grid.
        elif len(table.values) > _FEW_POINTS and (np.diff(table.values[:, 0]) < 0).any():
            warn_of_other_scale(table, self._training)
        return table

    def _transform_training(self, X: Data, *metadata: Data) -> Data:
        """Transform the rows of the fit, which has checked them, from their beginning."""
        with already_screened():
            return self._starting("presample").transform(X, *metadata)

    def _read_transformed(self, X: Data) -> Table:
        """Read the input of `inverse_transform`, which has no names unless `set_output` is on."""
        check_is_fitted(self)
        if is_frame(X) and hasattr(self, "feature_names_in_"):
            return read_table(X, estimator=self)
        table = read_table(X)
        if len(table.columns) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.columns)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return table


def can_advance(step: Any) -> bool:
    """Tell whether a step has a method `advance` of its own."""
    return getattr(type(step), "advance", Margin.advance) is not Margin.advance


def within_bounds(changed: Fitted, bounds: Iterable[tuple[float, float]]) -> Fitted:
    """Validate a copy's new `params_`, and take from it what held only at the estimates."""
    for (name, value), (low, high) in zip(changed.params_.items(), bounds, strict=False):
        if not low < value < high:
            check_bounds(name, value, (low, high))
    for stale in ("std_errors_", "loglik_"):
        changed.__dict__.pop(stale, None)
    return changed


def labelled_like(values: Array, X: Data) -> Data:
    """Return `values` with the index and columns of `X`, if that is a pandas DataFrame."""
    if not hasattr(X, "iloc"):
        return values
    import pandas as pd

    return pd.DataFrame(values, index=X.index, columns=X.columns)
