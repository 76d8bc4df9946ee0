"""What the displays share: getting matplotlib's axes, and taking a fitted model apart."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sklearn import config_context
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from skcopula._utils.arrays import Data


def pyplot() -> Any:
    """Import matplotlib's pyplot, which is optional."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "skcopula's plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot


def axes(ax: Any) -> Any:
    """Return `ax`, or if that is None the axes of a new figure."""
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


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
