"""A fitted model of any kind, as its copula and the way from raw data to that copula's scale."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted

from skcopula._core.labels import default_columns
from skcopula._core.sample import Sample
from skcopula._core.tables import Table, read_table, unit_values
from skcopula._utils.arrays import Array, Data
from skcopula._utils.recording import own_warnings
from skcopula._utils.seeds import Seed, generator
from skcopula.copulas import Copula, draw, require
from skcopula.joint._chain import MarginChain, hook, is_continuing, metadata_for
from skcopula.joint._conditional import read_positions
from skcopula.joint._joint_model import JointModel


class Stages(NamedTuple):
    """A model as the transformers that the data pass through, and what comes last."""

    transformers: list[Any]
    last: Any

    @classmethod
    def of(cls, model: Any) -> "Stages":
        """Take apart an estimator, a Pipeline, or the best model of a search."""
        transformers = []
        model = getattr(model, "best_estimator_", model)
        while isinstance(model, Pipeline):
            transformers += [step for _, step in model.steps[:-1] if hasattr(step, "transform")]
            model = getattr(model[-1], "best_estimator_", model[-1])
        return cls(transformers, model)

    def transform(self, X: Data, metadata: Mapping[str, Data]) -> Data:
        """Return `X` as the last step sees it. Metadata need no global switch."""
        with config_context(enable_metadata_routing=True):
            margins = make_pipeline(*self.transformers) if self.transformers else None
            used = get_routing_for_object(margins).consumes("transform", list(metadata))
            known = used | get_routing_for_object(self.last).consumes("fit", list(metadata))
            unknown = sorted(set(metadata) - known)
            if unknown:
                raise ValueError(f"No step of the model takes {unknown[0]}=. Leave it out.")
            if margins is None:
                return X
            return margins.transform(X, **{name: metadata[name] for name in used})

    def for_rows(self, X: Data, metadata: Mapping[str, Data]) -> "Stages":
        """Return the stages with their filters restarted, if `X` holds the training rows."""
        steps = _flattened(self.transformers)
        first = next((k for k, step in enumerate(steps) if is_continuing(step)), None)
        if first is None:
            return self
        for step in steps[:first]:
            X = step.transform(X, **metadata_for(step, metadata.get("exog")))
        rows = Sample.of(read_table(X, estimator=steps[first]), metadata.get("exog"))
        if not are_training_rows(MarginChain([steps[first]]), rows, self.last):
            return self
        restarted = [hook(s, "_starting")("presample") if is_continuing(s) else s for s in steps]
        return Stages(restarted, self.last)


class FittedCopula(NamedTuple):
    """A fully specified copula, the stages that lead to it, and the columns' names if known."""

    copula: Any
    stages: Stages
    names: list[str] | None

    @classmethod
    def of(cls, model: Any) -> "FittedCopula":
        """Take apart a copula, a copula estimator, a Pipeline, a joint model or a search."""
        stages = Stages.of(model)
        last, earlier = stages.last, stages.transformers[::-1]
        if not hasattr(last, "fit"):
            require(last, [], "")  # Refuses a class.
            return cls(last, stages, _names(earlier))
        check_is_fitted(last)
        if not hasattr(last, "copula_"):
            raise ValueError(
                f"The model must end in a copula estimator, such as SMM; got {last!r}."
            )
        return cls(last.copula_, stages, _names([last, *earlier], last))

    def read(self, X: Data, metadata: Mapping[str, Data]) -> Table:
        """Return `X` on the copula's scale, under the names that the user knows.

        The training rows are filtered from their beginning, whatever a filter's `start` says.
        """
        U = self.stages.for_rows(X, metadata).transform(X, metadata)
        last = self.stages.last
        if isinstance(last, JointModel):
            rows = Sample.of(last._read_new(U), last._checked_exog(metadata.get("exog")))
            chain = last._chain
            if any(map(is_continuing, chain.steps)) and are_training_rows(chain, rows, last):
                chain = chain.from_the_beginning()
            values = chain.stages(rows)[-1]
            return dataclasses.replace(rows, values=values, columns=self.names or rows.columns)
        data = read_table(U, min_rows=2, min_columns=2)
        unit_values(data)  # Raw returns would give a plausible but wrong answer.
        if getattr(last, "n_features_in_", len(data.columns)) != len(data.columns):
            raise ValueError(
                f"X has {len(data.columns)} columns, but {type(last).__name__} was fitted to "
                f"{last.n_features_in_}. Pass the same columns."
            )
        if self.names is None or len(self.names) != len(data.columns):
            return data
        if data.columns not in (self.names, default_columns(len(self.names))):
            raise ValueError(
                f"X has the columns {data.columns}, but the model was fitted to {self.names}. "
                "Pass the same columns in the same order."
            )
        return dataclasses.replace(data, columns=self.names)

    def columns(self) -> list[str]:
        """Return a name for each of the copula's variables, without any data."""
        if self.names is not None:
            return self.names
        if isinstance(self.copula, Copula):
            self.copula._check_specified()
        if hasattr(self.copula, "_labels"):
            return self.copula._labels
        count = getattr(self.stages.last, "n_features_in_", None)
        if count is None:
            count = getattr(self.copula, "_dim", 2)
            if hasattr(self.copula, "from_uniforms") or hasattr(self.copula, "sample"):
                with suppress(NotImplementedError):  # A user's copula need not state its dim.
                    count = draw(self.copula, 2, generator(0)).shape[1]
        return default_columns(count)

    def copula_for(self, data: Table) -> Any:
        """Return the copula, with as many variables as `data` if it had no dimension."""
        if self.copula is self.stages.last and isinstance(self.copula, Copula):
            sized = self.copula._for_columns(data.columns)
            sized._check_specified()
            return sized
        return self.copula


def are_training_rows(chain: MarginChain, rows: Sample, fitted: Any) -> bool:
    """Tell whether `rows` lead from the filters' beginning to the state in which the fit ended.

    A model keeps no copy of its rows, and an array has no dates, so this state is the evidence.
    """
    if len(rows.values) < getattr(fitted, "n_samples_", 0):
        return False
    with own_warnings():  # This is only a comparison, so the user need not see its warnings.
        replayed = chain.from_the_beginning().advance(rows).stages(rows)
        continued = chain.starting("continue").stages(rows)
    return np.allclose(replayed, continued, rtol=1e-9, atol=0)


def checked_draws(copula: Any, n_draws: int, seed: Seed, n_columns: int) -> Array:
    """Return draws that are finite and have as many columns as the data, a row each."""
    values = read_table(draw(copula, n_draws, generator(seed)), "The copula's sample").values
    if values.shape[1] != n_columns:
        raise ValueError(f"The copula has {values.shape[1]} variables, but X has {n_columns}.")
    return values


def distinct_positions(columns: Any, names: Sequence[str]) -> list[int]:
    """Return the positions of two or more different `columns`, given by label or position."""
    positions = read_positions(columns, names)
    if len(set(positions)) < max(len(positions), 2):
        raise ValueError(f"columns must name two or more different columns; got {columns!r}.")
    return positions


def _flattened(steps: Sequence[Any]) -> list[Any]:
    """List the transformers among `steps`, and those inside any Pipeline."""
    flat = []
    for step in steps:
        if isinstance(step, Pipeline):
            flat += _flattened([inner for _, inner in step.steps])
        elif hasattr(step, "transform"):
            flat.append(step)
    return flat


def _names(steps: Sequence[Any], last: Any = None) -> list[str] | None:
    """Return the first names that one of `steps` recorded for as many columns as `last` has."""
    for step in steps:
        names = list(getattr(step, "feature_names_in_", []))
        if names and len(names) == getattr(last, "n_features_in_", len(names)):
            return names
    return None
