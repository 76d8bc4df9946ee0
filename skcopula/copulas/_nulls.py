"""Finds where a family that does not say so is the independence copula."""

from typing import Any

import numpy as np

from skcopula._core.coordinates import Parameter

# Formulas are often 0/0 at independence itself. So the trial value is nudged away from it, and a
# family's bounds may stop a little short of it.
_NUDGE, _SHORT = 1e-6, 1e-3
# A density counts as flat if its logarithm is smaller than this, per pair of variables.
_FLAT = 0.01


def find_independence(copula: Any, parameter: Parameter) -> float:
    """Return 0 or 1 if that value of one parameter makes the density flat, and otherwise NaN."""
    if not copula._has_formula("logpdf"):
        return np.nan
    dim = copula._dim
    points = np.random.default_rng(0).uniform(0.05, 0.95, (16, dim))
    for null in (0.0, 1.0):
        trial = float(np.clip(null + _NUDGE, *parameter.bounds))
        if abs(trial - null) <= _SHORT:
            with np.errstate(all="ignore"):
                logs = copula.with_parameters({parameter.name: trial}).logpdf(points)
            if np.all(np.abs(logs) < _FLAT * dim * (dim - 1) / 2):
                return null
    return np.nan
