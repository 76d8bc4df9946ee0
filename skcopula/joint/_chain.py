"""A margin or a Pipeline of margins, as one map from the data to (0, 1)."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from itertools import pairwise
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from skcopula._core.tables import Table, default_columns
from skcopula._utils.arrays import Array, Data
from skcopula.margins import Margin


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

    def fit_transform(self, data: Table, exog: Data = None) -> Array:
        """Fit each step in place on the output of the one before."""
        if exog is not None and not any(map(takes_exog, self.steps)):
            raise ValueError("exog was given, but none of the margins takes it.")
        values = data.values
        for step in self.steps:
            X = framed(values, own_labels(data), data.index)
            values = np.asarray(step.fit_transform(X, **metadata_for(step, exog)), dtype=float)
            if values.shape != data.values.shape:
                raise ValueError(f"A margin must keep every row and column, unlike {step!r}.")
        return values

    def stages(self, data: Table, exog: Data = None) -> list[Array]:
        """Return the input of each step, and last the output of them all."""
        stages = [data.values]
        for step in self.steps:
            stages.append(call(step, "transform", stages[-1], data.index, exog))
        return stages

    def log_jacobian(self, stages: Sequence[Array], index: Any, exog: Data = None) -> Array:
        """Return each cell's log marginal density given the past, from its `stages`."""
        total = np.zeros(stages[0].shape)
        for step, values in zip(self.steps, stages, strict=False):
            if not hasattr(step, "log_jacobian"):
                raise ValueError(
                    f"A joint density needs margins with log_jacobian, unlike {step!r}."
                )
            total += call(step, "log_jacobian", values, index, exog)
        return total

    def inverse_given(self, U: Array, stages: Sequence[Array], index: Any, exog: Data) -> Array:
        """Invert each row of `U` as if the rows before it were those that gave the `stages`."""
        for step, seen in zip(self.steps[::-1], stages[-2::-1], strict=True):
            X = step_input(step, seen, index)
            U = _hook(step, "_inverse_given")(step, U, X, **metadata_for(step, exog))
        return U

    def inverse_paths(self, paths: Array, exog: Data = None) -> Array:
        """Invert an array of paths by rows by columns."""
        for step in self.steps[::-1]:
            paths = _hook(step, "_inverse_paths")(step, paths, **metadata_for(step, exog))
        return paths

    def continued(self, seen: Table | None = None, exog: Data = None) -> Self:
        """Return the chain that begins after the training rows, and then after those `seen`."""
        later = type(self)([_hook(step, "_continued")(step) for step in self.steps])
        if seen is None:
            return later
        return type(self)(
            [
                _hook(step, "_continued")(
                    step, step_input(step, values, seen.index), **metadata_for(step, exog)
                )
                for step, values in zip(later.steps, later.stages(seen, exog), strict=False)
            ]
        )

    def from_the_beginning(self) -> Self:
        """Return the chain that begins where the training rows began."""
        return type(self)([_hook(step, "_starting")(step, "presample") for step in self.steps])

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

    def with_step_parameters(self, position: int, values: Mapping[str, float]) -> Self:
        """Return a chain in which one step has other parameter values."""
        steps = self.steps.copy()
        steps[position] = steps[position].with_parameters(values)
        return type(self)(steps)


def fit_margins(margins: Any, data: Table, exog: Data) -> tuple[Any, Array]:
    """Return a fitted copy of `margins`, and the training data in (0, 1)."""
    MarginChain.of(margins)  # Its error is clearer than that of clone.
    fitted = clone(margins, safe=False)
    U = MarginChain.of(fitted).fit_transform(data, exog)
    if not ((U >= 0) & (U <= 1)).all():
        raise ValueError(
            "margins must end in a step that gives values in (0, 1): add EmpiricalMargins or "
            "ParametricMargins after the filter."
        )
    return passing_labels(fitted), U


def passing_labels(margins: Any) -> Any:
    """Let fitted steps hand frames on to those that know names, so that a user can call them."""
    steps = MarginChain.of(margins).steps
    for step, following in pairwise(steps):
        if hasattr(following, "feature_names_in_") and hasattr(step, "set_output"):
            step.set_output(transform="pandas" if find_spec("pandas") else "polars")
    return margins


def call(step: Any, method: str, values: Array, index: Any, exog: Data) -> Array:
    """Call a step's method on `values` in the container that it was fitted on."""
    result = getattr(step, method)(step_input(step, values, index), **metadata_for(step, exog))
    return np.asarray(result, dtype=float)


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


def takes_exog(step: Any) -> bool:
    """Whether a step asks for `exog`."""
    routing = getattr(step, "get_metadata_routing", None)
    return routing is not None and bool(routing().consumes("fit", ["exog"]))


def metadata_for(step: Any, exog: Data) -> dict[str, Data]:
    """Return the keyword arguments that give a step its `exog`, if any."""
    return {"exog": exog} if exog is not None and takes_exog(step) else {}


def _hook(step: Any, name: str) -> Any:
    """A transformer that is not a Margin gets the hooks of one that has no memory."""
    return getattr(type(step) if isinstance(step, Margin) else Margin, name)
