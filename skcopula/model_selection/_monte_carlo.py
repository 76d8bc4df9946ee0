"""Simulation studies that run in parallel and survive an interruption."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import Pipeline

from skcopula._utils.arguments import check_number, check_repeats
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import in_workers, with_progress
from skcopula._utils.recording import all_warnings, warnings_by_thread
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.model_selection._monte_carlo_result import MonteCarloResult
from skcopula.model_selection._replication import draw, replicate
from skcopula.model_selection._settings import Settings, describe, first_difference, settings_of
from skcopula.model_selection._study_file import Outcome, Study, fingerprint

_REMEDY = "Save to another file, or read this one with MonteCarloResult.load."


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
    numbers = range(check_repeats("n_replications", n_replications))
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
    arguments = {
        name: settings_of(estimator) | (settings_of(record, "record") if record else {})
        for name, estimator in named.items()
    }
    study = _open(save, random_state, generate)
    run = partial(_run, generate, named, record, study.seed)
    for name in named:
        _check_unchanged(study, name, descriptions[name], arguments[name], run)
    study.begin(descriptions, arguments, true)

    pending = {k: [name for name in named if not study.is_finished(name, k)] for k in numbers}
    tasks = [(k, names) for k, names in pending.items() if names]
    with warnings_by_thread():
        finished = in_workers(run, tasks, n_jobs, "generator_unordered")
        for outcomes in with_progress(finished, len(tasks), "Replications" if verbose else None):
            for outcome in outcomes:
                study.add(outcome)
    result = MonteCarloResult(
        {name: [study.outcomes[name, k] for k in numbers] for name in named}, true
    )
    _report(result)
    return result


def _run(
    generate: Callable[..., Any],
    estimators: dict[str, Any],
    record: Callable[[Any, Any], Any] | None,
    seed: np.random.SeedSequence,
    task: tuple[int, list[str]],
) -> list[Outcome]:
    number, names = task
    return replicate(generate, {name: estimators[name] for name in names}, record, seed, number)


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
    save: str | PathLike[str] | None, random_state: Seed, generate: Callable[..., Any]
) -> Study:
    """Return a new study, or the saved one if this call continues it."""
    seed, path = seed_sequence(random_state), None if save is None else Path(save)
    if path is not None and path.is_dir():
        raise ValueError(f"save must name a file, such as {path / 'study.jsonl'}; got a folder.")
    if path is None or not path.exists() or path.stat().st_size == 0:
        return Study(seed, path)
    study = Study.read(path)
    if random_state is not None and (seed.pool != study.seed.pool).any():
        raise ValueError(f"{path} was run with another random_state. {_REMEDY}")
    finished = [key for key in study.outcomes if study.is_finished(*key)]
    if finished:
        with all_warnings():  # They were counted the first time.
            now = fingerprint(draw(generate, study.seed, finished[0][1]))
        before = study.outcomes[finished[0]]["sample"]
        if len(now) != len(before) or not np.allclose(now, before, rtol=1e-6, atol=0):
            raise ValueError(f"generate does not give the samples that {path} rests on. {_REMEDY}")
    return study


def _check_unchanged(
    study: Study, name: str, description: str, arguments: Settings, run: Callable[..., Any]
) -> None:
    """Raise if the saved results under `name` come from an estimator with other settings."""
    done = min((k for _, k in study.outcomes if study.is_finished(name, k)), default=None)
    if done is None:
        return
    if name not in study.descriptions:
        raise ValueError(
            f"{study.path} has results of {name!r} but has lost the line with its settings, so "
            f"they cannot be compared with this call's. {_REMEDY}"
        )
    saved, before = study.descriptions[name], study.arguments[name]
    if before is not None:
        change = first_difference(before, arguments)
    elif saved != description:
        change = "its settings differ"
    elif "..." in saved and not _agree(run((done, [name]))[0], study.outcomes[name, done]):
        # An older file has only the abbreviated text, so a result has to speak for the rest.
        change = f"replication {done} now gives other results"
    else:
        change = None
    if change:
        which = "has changed" if saved == description else f"is {saved}, not {description}"
        raise ValueError(f"In {study.path}, {name!r} {which}: {change}. {_REMEDY}")


def _agree(first: Outcome, second: Outcome) -> bool:
    """Tell whether two outcomes have the same numbers, up to the tolerance of a search."""
    kinds = ("estimates", "std_errors", "pvalues", "record")
    a, b = (fingerprint(tuple(each.get(kind, {}) for kind in kinds)) for each in (first, second))
    same_names = first.get("estimates", {}).keys() == second.get("estimates", {}).keys()
    return same_names and len(a) == len(b) and np.allclose(a, b, rtol=1e-2, atol=1e-6)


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
