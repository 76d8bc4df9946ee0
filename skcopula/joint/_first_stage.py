"""Fits the steps of margins one after another, as the start of a joint likelihood."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data
from skcopula.distributions import Distribution, Normal
from skcopula.joint._chain import (
    MarginChain,
    call,
    fit_margins,
    metadata_for,
    passing_labels,
    step_input,
    takes_exog,
)
from skcopula.margins import EmpiricalMargins, GARCHFilter, ParametricMargins
from skcopula.margins._vector._base import VectorFilter

_PROTOCOL = ("free_parameters", "with_parameters", "log_jacobian")


def fit_steps(margins: Any, data: Table, exog: Data) -> Any:
    """Return a fitted copy of `margins`, in which a law that follows a filter is standardised."""
    steps = MarginChain.of(margins).steps
    _check_likelihood(margins, steps)
    if len(steps) == 1 or not isinstance(steps[-1], ParametricMargins):
        return fit_margins(margins, data, exog)[0]
    if exog is not None and not any(map(takes_exog, steps)):
        raise ValueError("exog was given, but none of the margins takes it.")
    fitted = clone(margins)
    *filters, last = MarginChain.of(fitted).steps
    chain = MarginChain(filters)
    residuals = chain.fit_transform(data, exog if any(map(takes_exog, filters)) else None)
    if any(len(step.free_parameters()[0]) for step in filters):
        chain = chain.from_the_beginning()
        rescales = bool(chain.log_jacobian(chain.stages(data, exog), data.index, exog).any())
        last.distribution = _after_filter(last.distribution, residuals, rescales)
    own_exog = exog if takes_exog(last) else None
    MarginChain([last]).fit_transform(Table(residuals, data.columns, data.index), own_exog)
    return fitted


def with_steps(margins: Any, steps: list[Any], data: Table, exog: Data) -> Any:
    """Return `margins` made of other `steps`, which remember the end of the training `data`."""
    values = data.values
    for step in steps[:-1]:
        begun = MarginChain([step]).from_the_beginning().steps[0]
        if isinstance(step, GARCHFilter):
            # The last variance, from which forecasts begin, depends on the parameters.
            table = step._read(step_input(step, values, data.index))
            inputs = begun._inputs(table, metadata_for(step, exog).get("exog"))
            step.end_state_ = step._state_after(*inputs)
        elif isinstance(step, VectorFilter):
            step._remember(step._read(step_input(step, values, data.index)))
        values = call(begun, "transform", values, data.index, exog)
    return passing_labels(_rebuilt(margins, iter(steps)))


def _rebuilt(margins: Any, steps: Iterator[Any]) -> Any:
    if not isinstance(margins, Pipeline):
        return next(steps) if MarginChain.of(margins).steps else margins
    pipeline = copy.copy(margins)
    pipeline.steps = [(name, _rebuilt(step, steps)) for name, step in margins.steps]
    return pipeline


def _check_likelihood(margins: Any, steps: list[Any]) -> None:
    for step in steps or [margins]:
        if isinstance(step, EmpiricalMargins) or not all(hasattr(step, m) for m in _PROTOCOL):
            raise ValueError(
                f"margins must have a likelihood, and {step!r} has none. Use ParametricMargins, or "
                f"steps of your own with {', '.join(_PROTOCOL)}. For empirical margins, use "
                "CopulaModel."
            )


def _after_filter(laws: Any, residuals: Array, rescales: bool) -> Any:
    """Take from the laws what the filter carries: the location, and the scale if it `rescales`.

    A filter that divides and leaves positive residuals, as a VMEM does, fixes the mean at 1. One
    that only subtracts, as a VARMA with standardize=False, fixes loc at 0 and frees the scale.
    """
    if isinstance(laws, Mapping):
        return {key: _after_filter(law, residuals, rescales) for key, law in laws.items()}
    if isinstance(laws, list | tuple):
        return [_after_filter(law, residuals, rescales) for law in laws]
    law = Normal() if laws is None else laws
    if not isinstance(law, Distribution):
        return law  # ParametricMargins says what is wrong with it.
    if rescales:
        return law._standardized(positive=bool(np.all(residuals > 0)))
    return law.with_parameters({"loc": 0.0}) if "loc" in law.free_parameters()[0] else law
