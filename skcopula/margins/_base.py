"""The protocol that every margin follows."""

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skcopula._core.parameters import FreeParameters, check_names
from skcopula._core.tables import Table, read_table
from skcopula._utils.arrays import Array, Data
from skcopula._utils.pickles import Storable


class Margin(OneToOneFeatureMixin, TransformerMixin, Storable, metaclass=ABCMeta):
    """Base class of margins: an increasing map of each column, which may depend on earlier rows.

    A subclass writes `fit`, `transform`, `inverse_transform` and `log_jacobian`. If it has
    parameters, `fit` stores them in `params_`, the other three read them from there, and
    `free_parameters` lists them.

    Attributes
    ----------
    params_ : dict
        The estimates by name.
    """

    params_: dict[str, float]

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

    # These serve forecasts and predictions. A map with memory has `start`, and overrides
    # `_continued` and `_inverse_given`.

    def _starting(self, start: str) -> Self:
        """Return a copy that begins at another `start`, if this margin has that argument."""
        if not hasattr(self, "start"):
            return self
        moved = copy.copy(self)
        moved.__dict__["start"] = start
        return moved

    def _continued(self, X: Data = None, **metadata: Data) -> Self:
        """Return a margin that begins after the training rows, and then after any rows `X`."""
        return self

    def _inverse_given(self, values: Array, X: Data, **metadata: Data) -> Array:
        """Invert each row of `values` as if the rows before it were those of `X`."""
        return np.asarray(self.inverse_transform(values, **metadata))

    def _inverse_paths(self, paths: Array, **metadata: Data) -> Array:
        """Invert an array of paths by rows by columns, each path from the same beginning."""
        return np.array([self.inverse_transform(path, **metadata) for path in paths])

    def _read(self, X: Data) -> Table:
        check_is_fitted(self)
        return read_table(X, estimator=self)

    def _read_transformed(self, X: Data) -> Table:
        """Read the input of `inverse_transform`, which has no names unless `set_output` is on."""
        check_is_fitted(self)
        if hasattr(X, "columns") and hasattr(self, "feature_names_in_"):
            return self._read(X)
        table = read_table(X)
        if len(table.columns) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.columns)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        return table


def labelled_like(values: Array, X: Data) -> Data:
    """Return `values` with the index and columns of `X`, if that is a pandas DataFrame."""
    if not hasattr(X, "iloc"):
        return values
    import pandas as pd

    return pd.DataFrame(values, index=X.index, columns=X.columns)
