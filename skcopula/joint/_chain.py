"""A margin or a Pipeline of margins, as one map from the data to (0, 1)."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from itertools import pairwise
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skcopula._core.labels import default_columns
from skcopula._core.parameters import free_parameters_of
from skcopula._core.plausibility import already_screened
from skcopula._core.sample import Sample
from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning
from skcopula.margins import Margin, can_advance


class MarginChain:
    """Runs fitted `steps` in turn. It carries labels and `exog` along, whatever the global config.

    A step gets `exog` unless it has opted out with `set_fit_request(exog=False)`.
    """

    def __init__(self, steps: Sequence[Any]) -> None:
        self.steps = list(steps)

    @classmethod
    def of(cls, margins: Any) -> Self:
        """View a transformer or a Pipeline, fitted or not."""
        if margins is None or (isinstance(margins, str) and margins == "passthrough"):
            return cls([])
        if isinstance(margins, Pipeline):
            return cls([inner for _, step in margins.steps for inner in cls.of(step).steps])
        if isinstance(margins, FrozenEstimator):
            raise ValueError(
                "margins cannot be frozen: a joint model fits them, so that its standard errors "
                "allow for them. Unwrap them, or fix the parameters of their distribution."
            )
        if isinstance(margins, type) or not hasattr(margins, "inverse_transform"):
            raise ValueError(
                "margins must be an invertible transformer, such as EmpiricalMargins(), or a "
                f"Pipeline of them; got {margins!r}."
            )
        return cls([margins])

    def fit_transform(self, sample: Sample, standardize: bool = False) -> Array:
        """Fit each step in place on the output of the one before.

        With `standardize`, the last step gives up the parameters that those before it carry.
        """
        if sample.exog is not None:
            if not (takers := list(filter(takes_exog, self.steps))):
                raise ValueError("exog was given, but none of the margins takes it.")
            _warn_of_unlagged(takers)
        values, filters = sample.values, type(self)(self.steps[:-1])
        for k, step in enumerate(self.steps, start=1):
            if standardize and k == len(self.steps) and any(map(free_parameters_of, filters.steps)):
                filters = filters.from_the_beginning()
                is_rescaled = filters.log_jacobian(filters.stages(sample), sample).any()
                hook(step, "_yield_to_filter")(values, bool(is_rescaled))
            X = framed(values, own_labels(sample), sample.index)
            with already_screened():
                fitted = step.fit_transform(X, **metadata_for(step, sample.exog))
            values = np.asarray(fitted, dtype=float)
            if values.shape != sample.values.shape:
                raise ValueError(f"A margin must keep every row and column, unlike {step!r}.")
        return values

    def stages(self, sample: Sample) -> list[Array]:
        """Return the input of each step, and last the output of them all."""
        stages = [sample.values]
        for step in self.steps:
            stages.append(call(step, "transform", stages[-1], sample))
        return stages

    def log_jacobian(self, stages: Sequence[Array], sample: Sample) -> Array:
        """Return each cell's log marginal density given the past, from its `stages`."""
        total = np.zeros(stages[0].shape)
        for step, values in zip(self.steps, stages, strict=False):
            if not hasattr(step, "log_jacobian"):
                raise ValueError(
                    f"A joint density needs margins with log_jacobian, unlike {step!r}."
                )
            total += call(step, "log_jacobian", values, sample)
        return total

    @already_screened()
    def inverse_given(self, U: Array, stages: Sequence[Array], sample: Sample) -> Array:
        """Invert each row of `U` as if the rows before it were those that gave the `stages`."""
        for step, seen in zip(self.steps[::-1], stages[-2::-1], strict=True):
            X = step_input(step, seen, sample.index)
            U = hook(step, "_inverse_given")(U, X, **metadata_for(step, sample.exog))
        return U

    @already_screened()
    def inverse_paths(self, paths: Array, exog: Data = None) -> Array:
        """Turn a copula's draws, paths by rows by columns, into draws of the data."""
        for step in self.steps[::-1]:
            paths = hook(step, "_inverse_paths")(paths, **metadata_for(step, exog))
            paths = hook(step, "_as_draws")(paths)
        return paths

    def starting(self, start: str) -> Self:
        """Return the chain with another `start` in each step that has that argument."""
        return type(self)([hook(step, "_starting")(start) for step in self.steps])

    def from_the_beginning(self) -> Self:
        """Return the chain that begins where the training rows began."""
        return self.starting("presample")

    def advance(self, sample: Sample) -> Self:
        """Return the chain that begins after these rows."""
        inputs = zip(self.steps, self._inputs(sample), strict=False)
        return type(self)(
            [ask(step, "advance", x, sample) if can_advance(step) else step for step, x in inputs]
        )

    def remembering(self, training: Sample) -> Self:
        """Let steps with new values update, in place, what they recorded of the training rows."""
        for step, values in zip(
            self.steps, self.from_the_beginning()._inputs(training), strict=False
        ):
            ask(step, "_update_records", values, training)
        return self

    def looks_back(self, sample: Sample) -> list[bool]:
        """Tell for each step whether a cell depends on other rows. A step need not say so."""
        inputs = zip(self.steps, self._inputs(sample), strict=False)
        return [can_advance(step) or _needs_order(step, x, sample) for step, x in inputs]

    def parameter_names(self, taken: Sequence[str] = ()) -> list[dict[str, str]]:
        """Map each step's own parameter names to ones that are unique, and not `taken`.

        A name that occurs twice gets its step's class in front, as in `garchfilter.df[BAC]`.
        """
        own = [list(getattr(step, "params_", {})) for step in self.steps]
        mappings = []
        for k, (step, names) in enumerate(zip(self.steps, own, strict=True)):
            others = set(taken).union(*own[:k], *own[k + 1 :])
            prefix = type(step).__name__.lower()
            if sum(type(other) is type(step) for other in self.steps) > 1:
                prefix += str(k + 1)
            mappings.append({n: f"{prefix}.{n}" if n in others else n for n in names})
        return mappings

    def with_values(self, values: Array) -> Self:
        """Return a chain of copies at other values of the steps' free parameters, in turn."""
        left, steps = iter(values.tolist()), []
        for step in self.steps:
            names = step.free_parameters()[0]
            steps.append(
                step.with_parameters({n: next(left) for n in names}) if len(names) else step
            )
        return type(self)(steps)

    def shaped_like(self, margins: Any) -> Any:
        """Return the transformer or Pipeline `margins`, made of these steps in place of its own."""
        steps = iter(self.steps)

        def rebuilt(part: Any) -> Any:
            if not isinstance(part, Pipeline):
                return next(steps) if self.of(part).steps else part
            pipeline = copy.copy(part)
            pipeline.steps = [(name, rebuilt(step)) for name, step in part.steps]
            return pipeline

        return rebuilt(margins)

    def _inputs(self, sample: Sample) -> list[Array]:
        return type(self)(self.steps[:-1]).stages(sample)


def fit_margins(margins: Any, sample: Sample, standardize: bool = False) -> tuple[Any, Array]:
    """Return a fitted copy of `margins`, and the training data in (0, 1)."""
    MarginChain.of(margins)  # Its error is clearer than that of clone.
    fitted = clone(margins, safe=False)
    U = MarginChain.of(fitted).fit_transform(sample, standardize)
    if not ((U >= 0) & (U <= 1)).all():
        raise ValueError(
            "margins must end in a step that gives values in (0, 1): add EmpiricalMargins or "
            "ParametricMargins after the filter."
        )
    return fitted, U


def passing_labels(margins: Any) -> Any:
    """Let fitted steps hand frames on to those that know names, so that a user can call them."""
    steps = MarginChain.of(margins).steps
    for step, following in pairwise(steps):
        if hasattr(following, "feature_names_in_") and hasattr(step, "set_output"):
            step.set_output(transform="pandas" if find_spec("pandas") else "polars")
    return margins


def hook(step: Any, name: str) -> Callable[..., Any]:
    """Return a step's method, or for a transformer that lacks it the default of `Margin`."""
    return getattr(step, name, None) or partial(getattr(Margin, name), step)


def ask(step: Any, method: str, values: Array, sample: Sample) -> Any:
    """Call a step's method on `values` for these rows, in the container that it was fitted on."""
    X = step_input(step, values, sample.index)
    with already_screened():
        return hook(step, method)(X, **metadata_for(step, sample.exog))


def call(step: Any, method: str, values: Array, sample: Sample) -> Array:
    """Do as `ask`, for a method that returns numbers."""
    return np.asarray(ask(step, method, values, sample), dtype=float)


def step_input(step: Any, values: Array, index: Any) -> Data:
    """Label `values` as the step's training data were."""
    names = getattr(step, "feature_names_in_", None)
    return framed(values, None if names is None else list(names), index)


def framed(values: Array, columns: Sequence[str] | None, index: Any) -> Data:
    """Return `values` as a frame if they have labels, which only a frame can have brought."""
    if columns is None and index is None:
        return values
    if index is None and not find_spec("pandas"):
        import polars as pl

        return pl.DataFrame(values, schema=columns, orient="row")
    import pandas as pd

    return pd.DataFrame(values, index=index, columns=columns, copy=False)


def own_labels(data: Table) -> list[str] | None:
    """Return the columns' labels, unless they were made up for an array."""
    made_up = data.index is None and data.columns == default_columns(len(data.columns))
    return None if made_up else data.columns


def is_continuing(step: Any) -> bool:
    """Tell whether a step takes new rows to follow the training rows."""
    return str(getattr(step, "start", None)) == "continue"


def takes_exog(step: Any) -> bool:
    """Whether a step asks for `exog`."""
    routing = getattr(step, "get_metadata_routing", None)
    return routing is not None and bool(routing().consumes("fit", ["exog"]))


def metadata_for(step: Any, exog: Data) -> dict[str, Data]:
    """Return the keyword arguments that give a step its `exog`, if any."""
    return {"exog": exog} if exog is not None and takes_exog(step) else {}


def _warn_of_unlagged(takers: Sequence[Any]) -> None:
    """Warn if covariates that a filter lags would enter another step as they are."""
    lagged = [bool(getattr(step, "exog_lag", 0)) for step in takers]
    if any(lagged) and not all(lagged):
        lagging, other = (type(takers[lagged.index(flag)]).__name__ for flag in (True, False))
        message = (
            f"{lagging} lags exog, but {other} also gets it, without the lag. If it is for the "
            f"filter alone, opt out with {other}(...).set_fit_request(exog=False), after "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
        warn(message, DataWarning)


def _needs_order(step: Any, values: Array, sample: Sample) -> bool:
    """Tell whether reversing the rows changes more than the order of a step's output."""
    if getattr(step, "_is_cellwise", False):
        return False
    backwards, forwards = np.arange(len(values))[::-1], call(step, "transform", values, sample)
    try:
        turned = call(step, "transform", values[backwards], sample.take(backwards))
    except ValueError:  # It insists on the order of the dates.
        return True
    return not np.allclose(turned[backwards], forwards, atol=1e-9 * forwards.std(), equal_nan=True)
