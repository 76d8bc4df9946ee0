"""What a study records of an estimator, to tell whether a later call has the same one."""

import dataclasses
import hashlib
import inspect
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator

# A text for each argument, under its path from the estimator, such as ".margins.distribution[31]".
Settings: TypeAlias = dict[str, str]

_ADDRESS = r" at 0x[0-9a-fA-F]+"


def describe(estimator: Any) -> str:
    """Return a text for people to read. It abbreviates long lists and arrays."""
    if isinstance(estimator, partial):
        parts = map(describe, [estimator.func, *estimator.args])
        keywords = (f"{key}={describe(value)}" for key, value in sorted(estimator.keywords.items()))
        return f"partial({','.join([*parts, *keywords])})"
    with config_context(print_changed_only=True):
        whole = isinstance(estimator, BaseEstimator)
        text = BaseEstimator.__repr__(estimator, N_CHAR_MAX=10**6) if whole else repr(estimator)
    return re.sub(rf"{_ADDRESS}|\s", "", text)


def settings_of(value: Any, path: str = "") -> Settings:
    """List every setting in full, but for defaults, so that a new argument changes nothing."""
    text, parts = _take_apart(value)
    settings = {path: text}
    for suffix, part in parts.items():
        settings |= settings_of(part, path + suffix)
    return settings


def first_difference(before: Settings, now: Settings) -> str | None:
    """Describe the first setting that differs."""
    for path in before | now:
        if before.get(path) != now.get(path):
            old, new = (settings.get(path, "the default") for settings in (before, now))
            return f"{path.lstrip('.') or 'it'} was {old} and is now {new}"
    return None


def _take_apart(value: Any) -> tuple[str, dict[str, Any]]:
    """Return a text for `value` itself, and the values inside it."""
    kind = type(value).__name__
    if isinstance(value, type):
        return value.__name__, {}
    if hasattr(value, "get_params"):
        return kind, _changed(value, value.get_params(deep=False))
    if dataclasses.is_dataclass(value):
        shown = [field.name for field in dataclasses.fields(value) if field.repr]
        return kind, _changed(value, {name: getattr(value, name) for name in shown})
    if isinstance(value, partial):
        return kind, {".func": value.func, ".args": value.args, ".keywords": value.keywords}
    if inspect.ismethod(value):
        return value.__name__, {".self": value.__self__}
    if isinstance(value, Mapping):
        return "a dict", {f"[{key!r}]": part for key, part in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        items = value if isinstance(value, list | tuple) else sorted(value, key=repr)
        return f"{len(items)} items", {f"[{k}]": part for k, part in enumerate(items)}
    if isinstance(value, np.generic):
        return repr(value.item()), {}
    if hasattr(value, "__array__"):
        labels = [list(axis) for axis in getattr(value, "axes", [])]  # Those of pandas.
        text = re.sub(_ADDRESS, "", repr([np.asarray(value).tolist(), labels]))
        return f"an array with the hash {hashlib.sha256(text.encode()).hexdigest()[:16]}", {}
    return re.sub(_ADDRESS, "", repr(value)), {}


def _changed(owner: Any, arguments: dict[str, Any]) -> dict[str, Any]:
    declared = inspect.signature(type(owner).__init__).parameters
    return {
        f".{name}": value
        for name, value in arguments.items()
        if name not in declared or not _is_default(value, declared[name].default)
    }


def _is_default(value: Any, default: Any) -> bool:
    # Comparing the texts first keeps a nested estimator from being listed once for each level.
    same_text = _take_apart(value)[0] == _take_apart(default)[0]
    return same_text and settings_of(value) == settings_of(default)
