"""Threads, joblib's backends and interruptions."""

import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from joblib import parallel_config
from sklearn import config_context, get_config

import skcopula
from skcopula import SMM, PseudoMLE, WaldIndependenceTest
from skcopula._utils import parallel
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import run_tasks, short_runs
from skcopula._utils.recording import all_warnings, own_warnings
from skcopula.copulas import ClaytonCopula
from skcopula.diagnostics import copula_change_test
from skcopula.exceptions import DataWarning
from skcopula.model_selection import monte_carlo

U = ClaytonCopula(2.0).sample(100, random_state=0)
PATIENCE = 30  # Seconds after which a test that would hang fails.


def test_nothing_swaps_the_warning_filters():
    files = Path(skcopula.__file__).parent.rglob("*.py")
    assert not [path for path in files if "catch_warnings(" in path.read_text("utf-8")]


@pytest.mark.parametrize("collecting", [own_warnings, all_warnings])
def test_overlapping_threads_collect_only_their_own_warnings(collecting):
    before = list(warnings.filters), warnings.showwarning
    inside, done = threading.Barrier(3, timeout=PATIENCE), threading.Barrier(3, timeout=PATIENCE)

    def work(text):
        with collecting() as caught:
            inside.wait()
            warn(text, DataWarning)
            done.wait()
        return caught

    with ThreadPoolExecutor(2) as pool:
        results = pool.map(work, "ab")
        inside.wait()
        with pytest.raises(DataWarning):  # The suite's filter, which makes errors, still holds.
            warn("outside", DataWarning)
        done.wait()
        assert list(results) == [[("a", DataWarning)], [("b", DataWarning)]]
    assert (warnings.filters, warnings.showwarning) == before


def test_a_study_in_threads_counts_each_warning_in_its_own_replication():
    def estimator(sample, rng):
        together.wait()
        warnings.warn(str(sample), RuntimeWarning, stacklevel=1)
        together.wait()
        return sample

    together = threading.Barrier(2, timeout=PATIENCE)
    with parallel_config("threading", n_jobs=2):
        study = monte_carlo(lambda rng: rng.random(), estimator, 2, random_state=0)
    for outcome in study.outcomes["estimator"]:
        assert outcome["warnings"] == {"RuntimeWarning": str(outcome["record"])}


def test_n_jobs_comes_from_parallel_config():
    together = threading.Barrier(2, timeout=PATIENCE)
    with parallel_config(n_jobs=2):
        assert sorted(run_tasks(lambda _: together.wait(), range(2))) == [0, 1]
        assert set(run_tasks(lambda _: threading.get_ident(), range(2), 1)) == {
            threading.get_ident()
        }


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
@pytest.mark.parametrize("progress", [None, "Tasks"])
def test_tasks_get_the_settings_and_give_their_warnings(backend, progress):
    def task(number):
        if number == 3:
            warn("from a task", DataWarning)
        return number, get_config()["working_memory"], os.getpid()

    with (
        parallel_config(backend, n_jobs=2),
        config_context(working_memory=7),
        pytest.warns(DataWarning, match="from a task"),
    ):
        numbers, settings, processes = zip(*run_tasks(task, range(20), None, progress), strict=True)
    assert (numbers, set(settings)) == (tuple(range(20)), {7})
    assert (os.getpid() in processes) == (backend == "threading")


def test_the_multiprocessing_backend_changes_no_result():
    def results():
        generate = partial(ClaytonCopula(2.0).sample, 100)
        study = monte_carlo(generate, PseudoMLE(ClaytonCopula()), 3, random_state=0)
        fitted = SMM(ClaytonCopula(), n_bootstrap=300, random_state=0).fit(U)
        return study.estimates()["theta"].tolist(), fitted.params_, fitted.std_errors_

    expected = results()
    with parallel_config("multiprocessing", n_jobs=2):
        assert results() == expected


def test_short_kernel_calls_give_the_same_change_test(monkeypatch):
    expected = copula_change_test(U, random_state=0)
    monkeypatch.setattr(parallel, "_WORK_PER_CALL", 1000)
    assert list(short_runs(7, 300)) == [(0, 3), (3, 6), (6, 7)]
    assert copula_change_test(U, random_state=0) == expected


@pytest.mark.parametrize("gaps", [False, True])
def test_short_kernel_calls_give_the_same_panel_test(monkeypatch, gaps):
    X = np.random.default_rng(0).normal(size=(40, 7))
    X[: 3 * gaps, 2] = np.nan
    test = WaldIndependenceTest(n_resamples=19, random_state=0)
    expected = test.fit(X).statistic_, test.pvalue_
    monkeypatch.setattr(parallel, "_WORK_PER_CALL", 1000)
    assert (test.fit(X).statistic_, test.pvalue_) == expected


def test_a_thread_stops_when_its_caller_is_interrupted():
    started, left, ended, calls = threading.Event(), threading.Event(), threading.Event(), []

    def task(is_interrupted):
        if is_interrupted:
            started.wait(PATIENCE)
            raise KeyboardInterrupt
        try:
            for run in short_runs(5, np.iinfo(np.int64).max):
                calls.append(run)
                started.set()
                left.wait(PATIENCE)
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        run_tasks(task, [True, False], 2)
    left.set()
    assert ended.wait(PATIENCE)
    assert calls == [(0, 1)]
