"""One replication of a study: draw a sample, fit each estimator, and keep plain numbers."""

import copy
import inspect
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import clone

from skcopula._utils.recording import all_warnings
from skcopula.inference import TestResult
from skcopula.joint import Stages
from skcopula.model_selection._study_file import Outcome, fingerprint

# Sets the estimators' stream apart from any that the data generator spawns.
_FIT_STREAM = 2**31


def replicate(
    generate: Callable[..., Any],
    estimators: Mapping[str, Any],
    record: Callable[[Any, Any], Any] | None,
    root: np.random.SeedSequence,
    number: int,
) -> list[Outcome]:
    """Return each estimator's outcome on the sample with this `number`."""
    drawn: Outcome = {"replication": number, "error": None, "warnings": {}}
    with _watched(drawn):
        sample = draw(generate, root, number)
        drawn["sample"] = fingerprint(sample)
    outcomes = []
    for name, estimator in estimators.items():
        outcome = {**copy.deepcopy(drawn), "estimator": name}
        if drawn["error"] is None:
            with _watched(outcome):
                # A copy, so that an estimator that writes to its data cannot affect the next.
                own, start = copy.deepcopy(sample), time.process_time()
                fitted = _fit(estimator, own, _stream(root, number, _FIT_STREAM))
                outcome.update(seconds=time.process_time() - start, **_read(fitted))
                if record is not None:
                    outcome["record"] = record(fitted, own)
        outcomes.append(outcome)
    return outcomes


def draw(generate: Callable[..., Any], root: np.random.SeedSequence, number: int) -> Any:
    """Return the sample with this `number`."""
    rng = _stream(root, number)
    if "random_state" in inspect.signature(generate).parameters:
        return generate(random_state=rng)
    return generate(rng)


def _stream(root: np.random.SeedSequence, *key: int) -> np.random.Generator:
    seed = np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, *key))
    return np.random.default_rng(seed)


@contextmanager
def _watched(outcome: Outcome) -> Iterator[None]:
    """Put what the block raises and warns of into the outcome."""
    with all_warnings() as caught:
        try:
            yield
        except Exception as error:
            outcome["error"] = [type(error).__name__, str(error)]
    outcome["warnings"].update({category.__name__: message for message, category in caught})


def _fit(estimator: Any, sample: Any, rng: np.random.Generator) -> Any:
    if not hasattr(estimator, "fit"):
        return estimator(sample, rng)
    estimator = clone(estimator)
    for name, value in estimator.get_params().items():
        if name.split("__")[-1] == "random_state" and value is None:
            estimator.set_params(**{name: int(rng.integers(2**32))})
    if isinstance(sample, tuple):
        return estimator.fit(*sample)
    if not isinstance(sample, Mapping):
        return estimator.fit(sample)
    if "data" in sample:
        return estimator.fit(sample["data"], sample.get("target"))
    return estimator.fit(**sample)


def _read(fitted: Any) -> Outcome:
    """Return the estimates and p-values of an estimator or a test; keep anything else whole."""
    if isinstance(fitted, TestResult):
        return {"pvalues": {"test": fitted.pvalue}}
    if not hasattr(fitted, "fit"):
        return {"record": fitted}
    if (last := Stages.of(fitted).last) is not fitted:
        return _read(last)
    tests = {name: getattr(fitted, name, None) for name in dir(fitted) if name.endswith("_test_")}
    pvalues = {name[:-1]: test.pvalue for name, test in tests.items() if test is not None}
    if hasattr(fitted, "pvalue_"):
        pvalues = {"test": fitted.pvalue_, **pvalues}
    return {
        "estimates": dict(getattr(fitted, "params_", {})),
        "std_errors": dict(getattr(fitted, "std_errors_", {})),
        "pvalues": pvalues,
        "converged": bool(getattr(fitted, "converged_", True)),
    }
