"""The covariance of margins and a copula that were estimated one after another.

Every estimate's error is a sum over the rows of their influence on it. A later stage sees the
output of the earlier ones, so it inherits their influence times its derivative in their parameters.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skcopula._core.influence import influence, invert_information
from skcopula._core.sample import Sample
from skcopula._utils.arrays import Array
from skcopula._utils.differences import bounded_jacobian
from skcopula._utils.fitting import warn
from skcopula.exceptions import AccuracyWarning
from skcopula.joint import MarginChain, call

# In standard errors: the step of a derivative, and how far an estimate may be from a maximum.
_STEP = 1e-3
_NEAR_MAXIMUM = 0.2


class MarginInfluence:
    """The influence of each training row on each parameter of a fitted chain."""

    def __init__(self, chain: MarginChain, sample: Sample, notes: list[str]) -> None:
        self._chain, self._data = chain.from_the_beginning(), sample
        self._stages = self._chain.stages(sample)
        self.ends_in_ranks = any(getattr(step, "_is_by_ranks", False) for step in chain.steps[-1:])
        self._by_step: list[Array] = []
        for position, step in enumerate(self._chain.steps):
            if getattr(step, "params_", None):
                self._by_step.append(self.inherit(self._own(position, notes)))
            else:
                self._by_step.append(np.empty((len(sample.values), 0)))

    @property
    def values(self) -> Array:
        """The influence, rows by parameters."""
        return np.hstack([np.empty((len(self._data.values), 0)), *self._by_step])

    def inherit(self, own: Callable[[Array], Array]) -> Array:
        """Return the whole influence on the next stage, from its `own` at a given input."""
        n_steps = len(self._by_step)
        total = own(self._stages[n_steps])
        base, total = total.sum(axis=0), total.copy()
        for position, earlier in enumerate(self._by_step):
            step = self._chain.steps[position]
            if not earlier.size:
                continue
            names, _, bounds = step.free_parameters()
            upper = {name: high for name, (_, high) in zip(names, bounds, strict=True)}
            for (name, value), column in zip(step.params_.items(), earlier.T, strict=True):
                move = _STEP * float(np.linalg.norm(column))
                if np.isnan(move):
                    return np.full(total.shape, np.nan)
                if name not in upper or move == 0:
                    continue
                move = move if upper[name] is None or value + move <= upper[name] else -move
                moved = step.with_parameters({name: value + move})
                later = MarginChain([moved, *self._chain.steps[position + 1 : n_steps]])
                values = later.stages(self._data.with_values(self._stages[position]))[-1]
                total += np.outer(column, (own(values).sum(axis=0) - base) / move)
        return total

    def _own(self, position: int, notes: list[str]) -> Callable[[Array], Array]:
        step = self._chain.steps[position]
        if hasattr(step, "_influence"):
            return lambda values: call(step, "_influence", values, self._data)
        is_last = position == len(self._chain.steps) - 1
        logpdf = partial(_assumed_logpdf, step, is_last, self._data)
        return _likelihood_influence(step, logpdf, self._stages[position], notes)


def _assumed_logpdf(step: Any, is_last: bool, sample: Sample, values: Array, point: Array) -> Array:
    """Take a user's law to be fitted by likelihood, and a user's filter by Gaussian likelihood."""
    moved = step.with_parameters(dict(zip(step.params_, point.tolist(), strict=True)))
    cells = call(moved, "log_jacobian", values, sample)
    if not is_last:
        cells = cells - call(moved, "transform", values, sample) ** 2 / 2
    return cells.sum(axis=1)


def _likelihood_influence(
    step: Any, logpdf: Callable[[Array, Array], Array], training: Array, notes: list[str]
) -> Callable[[Array], Array]:
    """Differentiate `logpdf(values, point)`, and check that the estimates do maximise it."""
    names, estimates = list(step.params_), np.array(list(step.params_.values()))
    limits = dict(zip(*step.free_parameters()[::2], strict=True))
    units = np.maximum(np.abs(estimates), 1e-3 * np.abs(estimates).max())
    lower, upper = np.array([limits.get(n, (None, None)) for n in names], dtype=float).T / units
    box = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)

    def scores(values: Array, point: Array = estimates / units) -> Array:
        return bounded_jacobian(lambda moved: logpdf(values, moved * units), point, *box, 1e-4)

    hessian = bounded_jacobian(
        lambda point: scores(training, point).sum(axis=0), estimates / units, *box, 1e-3
    )
    invert = partial(invert_information, names=names, notes=notes)
    per_score = influence(np.eye(len(units)), -hessian, np.diag(units), invert=invert)
    by_row = scores(training) @ per_score
    if (np.abs(by_row.sum(axis=0)) > _NEAR_MAXIMUM * np.linalg.norm(by_row, axis=0)).any():
        message = (
            f"The parameters of {type(step).__name__} do not maximise its likelihood, so their "
            "error is unknown and the standard errors that depend on it are NaN."
        )
        warn(message, AccuracyWarning, notes)
        per_score = per_score * np.nan
    return lambda values: scores(values) @ per_score
