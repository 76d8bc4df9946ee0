"""Simulation studies that run in parallel and survive an interruption."""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from skcopula._utils.arguments import check_count, check_number
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import with_progress
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.model_selection._monte_carlo_result import MonteCarloResult
from skcopula.model_selection._replication import draw, replicate
from skcopula.model_selection._study_file import Study, describe, fingerprint


def monte_carlo(
    generate: Callable[..., Any],
    estimators: Any,
    n_replications: int = 100,
    *,
    truth: Mapping[str, float] | None = None,
    record: Callable[[Any, Any], Any] | None = None,
    save: str | PathLike[str] | None = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> MonteCarloResult:
    """Fit estimators to many generated samples, and tabulate bias, spread, coverage and size.

    All the estimators see the same samples. Replication k depends only on `random_state` and k, so
    neither `n_jobs`, an interruption nor another estimator changes it. A replication that raises
    an error is counted and left out, with a `FitFailedWarning`. Warnings are counted, not shown.

    Parameters
    ----------
    generate : callable
        Takes a numpy Generator, as `random_state` if it has that argument, and returns a sample:
        X, a tuple (X, y), a dict of the arguments of `fit`, or a Bunch with `data`.
    estimators : estimator, callable, or a dict of them by name
        An estimator is cloned, and gets a seed wherever its `random_state` is None. Of a Pipeline
        the last step is reported. A callable takes (sample, rng) and returns a fitted estimator, a
        `TestResult`, or numbers of your own for `MonteCarloResult.records`.
    n_replications : int, default=100
    truth : dict, optional
        True values by the names in `params_`, for bias, RMSE and coverage.
    record : callable, optional
        Takes (fitted, sample) and returns more to keep: numbers, arrays, lists or dicts.
    save : path, optional
        A file that receives each replication as it finishes. If it exists the study resumes from
        it, and can grow by replications or estimators. Another seed, other samples or other
        settings of an estimator are an error.
    random_state : int, Generator or RandomState, optional
        When resuming, None stands for the saved seed.
    n_jobs : int, optional
        The number of processes. `joblib.parallel_config` selects another backend, such as Dask.
    verbose : int, default=0
        Whether to show a progress bar.

    Returns
    -------
    MonteCarloResult

    Examples
    --------
    >>> from functools import partial
    >>> from skcopula import PseudoMLE
    >>> from skcopula.copulas import ClaytonCopula
    >>> generate = partial(ClaytonCopula(2.0, dim=2).sample, 500)
    >>> estimator = PseudoMLE(ClaytonCopula(), covariance="known_margins")
    >>> study = monte_carlo(generate, estimator, 50, truth={"theta": 2.0}, random_state=0)
    >>> abs(study.statistics()["theta"]["bias"]) < 0.1
    True
    """
    numbers = range(check_count("n_replications", n_replications))
    named = _named(estimators)
    if not callable(generate) or not (record is None or callable(record)):
        raise ValueError("generate and record must be functions, not what they return.")
    if not isinstance(truth, Mapping | None):
        raise ValueError(f"truth must be a dict of values by name; got {truth!r}.")
    true = {name: check_number(f"truth[{name!r}]", value) for name, value in (truth or {}).items()}
    descriptions = {
        name: describe(estimator) + (f" recording {describe(record)}" if record else "")
        for name, estimator in named.items()
    }
    study = _open(save, random_state, generate, descriptions)
    study.begin(descriptions, true)

    pending = {k: [name for name in named if not study.is_finished(name, k)] for k in numbers}
    tasks = [
        delayed(replicate)(generate, {name: named[name] for name in names}, record, study.seed, k)
        for k, names in pending.items()
        if names
    ]
    # Replications in threads interleave their changes to the warning filters: undo them all.
    with warnings.catch_warnings():
        finished = Parallel(n_jobs, return_as="generator_unordered")(tasks)
        for outcomes in with_progress(finished, len(tasks), "Replications" if verbose else None):
            for outcome in outcomes:
                study.add(outcome)
    result = MonteCarloResult(
        {name: [study.outcomes[name, k] for k in numbers] for name in named}, true
    )
    _report(result)
    return result


def _named(estimators: Any) -> dict[str, Any]:
    if not isinstance(estimators, Mapping):
        last = estimators[-1] if isinstance(estimators, Pipeline) else estimators
        estimators = {getattr(last, "__name__", type(last).__name__): estimators}
    usable = [
        isinstance(name, str)
        and not isinstance(estimator, type)
        and (hasattr(estimator, "fit") or callable(estimator))
        for name, estimator in estimators.items()
    ]
    if not (usable and all(usable)):
        raise ValueError(
            "estimators must be an estimator such as PseudoMLE(), a function of (sample, rng), or "
            f"a dict from names to these; got {estimators!r}."
        )
    return dict(estimators)


def _open(
    save: str | PathLike[str] | None,
    random_state: Seed,
    generate: Callable[..., Any],
    descriptions: dict[str, str],
) -> Study:
    """Return a new study, or the saved one if this call continues it."""
    seed, path = seed_sequence(random_state), None if save is None else Path(save)
    if path is not None and path.is_dir():
        raise ValueError(f"save must name a file, such as {path / 'study.jsonl'}; got a folder.")
    if path is None or not path.exists() or path.stat().st_size == 0:
        return Study(seed, path)
    study = Study.read(path)
    remedy = "Save to another file, or read this one with MonteCarloResult.load."
    if random_state is not None and (seed.pool != study.seed.pool).any():
        raise ValueError(f"{path} was run with another random_state. {remedy}")
    finished = [key for key in study.outcomes if study.is_finished(*key)]
    for name in descriptions.keys() & {name for name, _ in finished}:
        if descriptions[name] != study.descriptions[name]:
            raise ValueError(
                f"In {path}, {name!r} is {study.descriptions[name]}, not {descriptions[name]}. "
                f"{remedy}"
            )
    if finished:
        with warnings.catch_warnings(action="ignore"):  # They were counted the first time.
            now = fingerprint(draw(generate, study.seed, finished[0][1]))
        before = study.outcomes[finished[0]]["sample"]
        if len(now) != len(before) or not np.allclose(now, before, rtol=1e-6, atol=0):
            raise ValueError(f"generate does not give the samples that {path} rests on. {remedy}")
    return study


def _report(result: MonteCarloResult) -> None:
    """Warn of failures and of true values that match nothing. Raise if all has failed."""
    failed = {name: count for name, count in result.n_failed.items() if count}
    texts = []
    for name, count in failed.items():
        kind, text = next(o["error"] for o in result.outcomes[name] if o["error"] is not None)
        total = len(result.outcomes[name])
        texts.append(f"{name} failed in {count} of {total} replications, first with {kind}: {text}")
    if sum(failed.values()) == sum(map(len, result.outcomes.values())):
        raise ValueError("\n".join(texts))
    if texts:
        warn("\n".join(texts), FitFailedWarning)
    estimated = {parameter for name in result.outcomes for parameter in result.estimates(name)}
    if unknown := sorted(result.truth.keys() - estimated):
        message = f"truth names {unknown}, but the parameters estimated are {sorted(estimated)}."
        warn(message, UserWarning)
