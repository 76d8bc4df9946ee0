"""Stops a search of scikit-learn's that could score none of its candidates.

A search turns an error in `score` into NaN, and then picks its first candidate. It offers an
estimator no hook against that, so these functions look at who is calling.
"""

import inspect
from types import FrameType
from typing import Any

from sklearn import get_config

_LIBRARIES = ("skcopula", "sklearn", "joblib")


def is_library(module_name: str | None) -> bool:
    """Tell the code that runs on a user's behalf from the user's own."""
    return (module_name or "").partition(".")[0] in _LIBRARIES


def check_search_routes(name: str) -> None:
    """Raise in `fit` if a search passed it the metadata `name`, and will not pass it to `score`."""
    if get_config()["enable_metadata_routing"] or (search := _calling_search()) is None:
        return
    # A scorer that the user wrote may get the metadata in a way of its own.
    if not any(map(_is_users_function, search.f_locals.values())):
        raise ValueError(
            f"A search or cross-validation passes {name} to fit but not to score, so every score "
            "would be NaN. First call sklearn.set_config(enable_metadata_routing=True), and pass "
            f"it as {name}=..., without a step's name in front."
        )


def refuse_score(message: str) -> Any:
    """Raise, or return the error to a search, which stops at a score that is not a number."""
    if _calling_search() is None:
        raise ValueError(message)
    return ValueError(message)


def _calling_search() -> FrameType | None:
    """Return the frame of the search that called, unless code of the user's lies in between."""
    frame = inspect.currentframe()
    while frame and is_library(module := frame.f_globals.get("__name__", "")):
        if module.startswith("sklearn.model_selection"):
            return frame
        frame = frame.f_back
    return None


def _is_users_function(value: Any) -> bool:
    return callable(value) and not is_library(getattr(value, "__module__", None))
