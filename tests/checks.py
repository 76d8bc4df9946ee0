"""Helpers for running scikit-learn's estimator checks."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse


def to_unit_interval(X):
    """Squeeze numbers into (0, 1), and leave whatever is invalid for the estimator to reject."""
    if hasattr(X, "columns"):
        return 0.5 + np.arctan(X.astype(float) / 4) / np.pi
    if sparse.issparse(X):
        return X
    values = np.asarray(X)
    if values.dtype.kind == "c":
        return X
    values = values.astype(float)
    return np.where(np.isfinite(values), 0.5 + np.arctan(values / 4) / np.pi, values)


def in_every_container(whole):
    """Return an array of whole numbers in each type and layout that a user may pass."""
    read_only = whole.copy()
    read_only.flags.writeable = False
    return [
        whole.astype(np.float32),
        whole.astype(int),
        read_only,
        np.asfortranarray(whole),
        pd.DataFrame(whole).astype("Int64"),
        pl.DataFrame(whole),
    ]


class OnUnitInterval:
    """Mix in before a copula estimator, so that the checks' unbounded data reach it in (0, 1)."""

    def _read_training(self, X, notes):
        return super()._read_training(to_unit_interval(X), notes)

    def _read_new(self, X):
        return super()._read_new(to_unit_interval(X))


def on_tiny_samples(*messages):
    """Let the checks' short and tied samples raise those two warnings, and these others."""
    expected = ["Heavy ties", r"\d+ rows are too few", *messages]
    return pytest.mark.filterwarnings(*(f"ignore:{message}" for message in expected))
