import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from skcopula import SMM, PseudoMLE
from skcopula._utils.fitting import warn
from skcopula.copulas import ClaytonCopula
from skcopula.exceptions import DataWarning
from skcopula.inference import TestResult
from skcopula.margins import EmpiricalMargins
from skcopula.model_selection import MonteCarloResult, monte_carlo

N = 25


class Mean(BaseEstimator):
    """The mean of normal data with variance 1, whose sampling law is known."""

    def __init__(self, shift=0.0, limit=np.inf, jitter=0.0, random_state=None):
        self.shift, self.limit = shift, limit
        self.jitter, self.random_state = jitter, random_state

    def fit(self, X, y=None, extra=0.0):
        X = np.asarray(X)
        if X[0, 0] > self.limit:
            raise ArithmeticError("too large")
        noise = self.jitter * np.random.default_rng(self.random_state).normal()
        mean = X.mean() + self.shift + noise + extra + (0 if y is None else y)
        self.params_, self.std_errors_ = {"mean": mean}, {"mean": N**-0.5}
        self.z_test_ = TestResult("z", mean, 2 * stats.norm.sf(abs(mean) * N**0.5), None, "", "")
        return self


def normal(rng):
    return rng.normal(size=(N, 1))


def plain_samples(count):
    return np.array(
        [normal(np.random.default_rng(s)) for s in np.random.SeedSequence(0).spawn(count)]
    )


def test_the_table_equals_a_plain_loop():
    estimators = {"plain": Mean(), "biased": Mean(0.3)}
    study = monte_carlo(normal, estimators, 200, truth={"mean": 0}, random_state=0)
    for name, estimator in estimators.items():
        means = plain_samples(200).mean(axis=(1, 2)) + estimator.shift
        covered = np.mean(np.abs(means) <= 1.644854 / 5)
        expected = [0, means.mean(), means.std(ddof=1), np.mean(means**2) ** 0.5, 0.2, covered]
        assert_allclose(list(study.statistics(name, 0.9)["mean"].values()), expected)
        assert_allclose(study.summary(0.9).to_frame().loc[f"{name}: mean"], expected)
        assert study.rejection_rates(name, 0.1)["z_test"] == pytest.approx(1 - covered)
    assert "biased: z_test rejects at 5%" in str(study)
    with pytest.raises(ValueError, match="'plain', 'biased'"):
        study.estimates()


@pytest.mark.parametrize(
    ("wrap", "shift"),
    [
        (pd.DataFrame, 0),
        (lambda X: (X, 1.0), 1),
        (lambda X: {"X": X, "extra": 2.0}, 2),
        (lambda X: Bunch(data=X, target=3.0, note="text"), 3),
    ],
)
def test_every_form_of_sample(wrap, shift):
    study = monte_carlo(lambda random_state: wrap(normal(random_state)), Mean(), 3, random_state=0)
    assert_allclose(study.estimates()["mean"], plain_samples(3).mean(axis=(1, 2)) + shift)
    assert np.isnan(study.statistics()["mean"]["coverage"])


def test_functions_and_records():
    def overwrite(X, rng):
        X[:] = 0
        return {"rows": np.int64(len(X)), "first": X[:2]}

    study = monte_carlo(
        normal,
        {
            "own": overwrite,
            "fitted": lambda X, rng: Mean().fit(X),
            "test": lambda X, rng: Mean().fit(X).z_test_,
        },
        4,
        random_state=0,
    )
    assert study.records("own")[3]["rows"] == N
    assert study.records("own")[3]["first"].shape == (2, 1)
    assert_allclose(study.estimates("fitted")["mean"], plain_samples(4).mean(axis=(1, 2)))
    assert_array_equal(study.pvalues("test")["test"], study.pvalues("fitted")["z_test"])
    recorded = monte_carlo(normal, Mean(), 4, record=lambda fit, X: X.max(), random_state=0)
    assert_array_equal(recorded.records(), plain_samples(4).max(axis=(1, 2)))


def test_failures_are_counted_and_reported():
    failed = int(np.sum(plain_samples(40)[:, 0, 0] > 0.5))
    with pytest.warns(FitFailedWarning, match=f"{failed} of 40 .* ArithmeticError: too large"):
        study = monte_carlo(normal, {"a": Mean(limit=0.5), "b": Mean()}, 40, random_state=0)
    assert study.n_failed == {"a": failed, "b": 0}
    assert len(study.estimates("a")["mean"]) == 40 - failed
    assert f"a: {failed} of 40 failed with ArithmeticError" in str(study)
    with pytest.raises(ValueError, match=r"5 of 5 .* ZeroDivisionError"):
        monte_carlo(lambda rng: 1 / 0, Mean(), 5)


def test_warnings_and_missing_errors_count_against_a_fit():
    def doubtful(X, rng):
        warn("odd data", DataWarning)
        fit = Mean().fit(X)
        fit.converged_, fit.std_errors_["mean"] = False, np.nan
        return fit

    study = monte_carlo(normal, doubtful, 3, truth={"mean": 0})
    assert study.troubles() == [
        "doubtful: 3 of 3 gave DataWarning, such as: odd data",
        "doubtful: 3 of 3 did not converge.",
    ]
    assert study.statistics()["mean"]["coverage"] == 0
    with pytest.warns(UserWarning, match=r"truth names \['mu'\]"):
        monte_carlo(normal, Mean(), 2, truth={"mu": 0})


def test_estimators_get_seeds_of_their_own_unless_they_have_one():
    estimators = {"open": make_pipeline(Mean(jitter=1)), "set": Mean(jitter=1, random_state=1)}
    first, second = (monte_carlo(normal, estimators, 5, random_state=0) for _ in range(2))
    means = plain_samples(5).mean(axis=(1, 2))
    assert_array_equal(first.estimates("open")["mean"], second.estimates("open")["mean"])
    assert np.ptp(first.estimates("open")["mean"] - means) > 0.1
    assert np.ptp(first.estimates("set")["mean"] - means) < 1e-12
    assert not hasattr(estimators["set"], "params_")


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_n_jobs_changes_nothing(backend):
    estimators = {
        "mle": make_pipeline(EmpiricalMargins(), PseudoMLE(ClaytonCopula())),
        "smm": SMM(ClaytonCopula(), n_simulations=3, n_bootstrap=30),
    }
    run = partial(monte_carlo, partial(ClaytonCopula(2.0, dim=2).sample, 200), estimators, 4)
    with parallel_config(backend):
        alone, shared = run(random_state=0), run(random_state=0, n_jobs=2)
    assert alone.summary().rows.keys() == {"mle: theta", "smm: theta"}
    for name in estimators:
        assert_array_equal(alone.std_errors(name)["theta"], shared.std_errors(name)["theta"])
    assert_array_equal(alone.pvalues("smm")["j_test"], shared.pvalues("smm")["j_test"])


def test_workers_route_metadata_if_the_caller_does():
    with config_context(enable_metadata_routing=True):
        pipe = make_pipeline(FunctionTransformer(), Mean().set_fit_request(extra=True))
        study = monte_carlo(lambda rng: {"X": np.zeros((2, 1)), "extra": 2.0}, pipe, 2, n_jobs=2)
    assert_array_equal(study.estimates()["mean"], [2, 2])


def test_an_interrupted_study_resumes(tmp_path):
    path, calls = tmp_path / "new" / "study.jsonl", []

    def counted(X, rng):
        calls.append(X[0, 0])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return Mean(jitter=1, random_state=rng).fit(X)

    with pytest.raises(KeyboardInterrupt):
        monte_carlo(normal, counted, 6, truth={"mean": 0}, save=path, random_state=0)
    with path.open("a") as file:
        file.write('{"replication": 3, "err')
    assert len(MonteCarloResult.load(path).estimates()["mean"]) == 3
    resumed = monte_carlo(normal, {"counted": counted, "more": Mean()}, 6, save=path)
    assert_array_equal(calls, plain_samples(6)[[0, 1, 2, 3, 3, 4, 5], 0, 0])
    whole = monte_carlo(normal, counted, 6, truth={"mean": 0}, random_state=0)
    assert_array_equal(resumed.estimates("counted")["mean"], whole.estimates()["mean"])
    assert MonteCarloResult.load(path).statistics("counted") == whole.statistics()
    assert len(monte_carlo(normal, {"more": Mean()}, 2, save=path).seconds()) == 2


def test_failures_are_tried_again_on_resuming(tmp_path):
    with pytest.raises(ValueError, match="too large"):
        monte_carlo(normal, Mean(limit=-np.inf), 3, save=tmp_path / "study")
    assert monte_carlo(normal, Mean(), 3, save=tmp_path / "study").n_failed == {"Mean": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"random_state": 1}, "another random_state"),
        ({"estimators": Mean(shift=1)}, r"not Mean\(shift=1\)"),
        ({"record": max}, "recording"),
        ({"generate": lambda rng: 1.01 * normal(rng)}, "does not give the samples"),
    ],
)
def test_another_study_cannot_continue_a_file(tmp_path, change, message):
    path = tmp_path / "study.jsonl"
    arguments = {"generate": normal, "estimators": Mean(), "random_state": 0, "save": path}
    monte_carlo(n_replications=2, **arguments)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        monte_carlo(n_replications=4, **{**arguments, **change})
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [("a,b\n1,2\n", "not a study"), (json.dumps({"skcopula_study": 2}), "Upgrade")],
)
def test_other_files_are_left_alone(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match=message):
        monte_carlo(normal, Mean(), 2, save=tmp_path / "file")
    assert (tmp_path / "file").read_text() == text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimators": Mean}, "estimators must be"),
        ({"estimators": [Mean()]}, "estimators must be"),
        ({"estimators": {}}, "estimators must be"),
        ({"estimators": lambda X, rng: object()}, "keeps only numbers"),
        ({"generate": np.zeros((3, 1))}, "must be functions"),
        ({"n_replications": 0}, "n_replications"),
        ({"truth": [0]}, "truth must be a dict"),
        ({"save": "."}, "must name a file"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        monte_carlo(**{"generate": normal, "estimators": Mean(), "n_replications": 2, **change})


def test_a_search_reports_its_best_estimator():
    pipeline = make_pipeline(FunctionTransformer(), Mean())
    search = GridSearchCV(pipeline, {"mean__shift": [0, 1]}, scoring=lambda fit, X: fit[-1].shift)
    study = monte_carlo(normal, search, 3, random_state=0)
    assert_allclose(study.estimates()["mean"], plain_samples(3).mean(axis=(1, 2)) + 1)
