"""What every estimator of a table of series offers. The two regressions have their own file."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import margins
from tests.releases.record import PublicUnpickler
from tests.toolkit.cases import ALL, ESTIMATORS, MARGINS, ON_DATA, RANKS, each, fitted, output

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def test_no_estimator_is_left_out():
    others = {"SCAD", "TwoSampleNPGMM", "WaldIndependenceTest", "Margin", "LogAbs"}
    assert {case.name for case in ALL} | others == {*skcopula.__all__, *margins.__all__}


@each(ALL)
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.IdentificationWarning")
def test_defaults_are_usable(case):
    default = type(case.estimator)()
    if "random_state" in default.get_params():
        default.set_params(random_state=0)
    X = RANKS if "Sieve" in case.name else case.X
    assert np.isfinite(output(case.fit(X, default), X[:5])).all()


@each(ALL)
def test_fitting_changes_no_argument_and_a_clone_is_unfitted(case):
    copy = clone(fitted(case))
    assert repr(copy) == repr(case.estimator)
    with pytest.raises(NotFittedError):
        output(copy, case.X)


@each(ALL)
def test_pickles_are_small_and_name_only_public_classes(case):
    stored = pickle.dumps(fitted(case))
    assert len(stored) < 40_000
    assert_array_equal(output(PublicUnpickler.loads(stored), case.X), output(fitted(case), case.X))


@each(ALL)
def test_columns_in_another_order_are_refused(case):
    assert list(fitted(case).feature_names_in_) == list(case.X)
    with pytest.raises(ValueError, match="same order"):
        output(fitted(case), case.X.iloc[:, ::-1])


@each(ESTIMATORS)
def test_estimates(case):
    fit = fitted(case)
    assert fit.converged_
    assert list(fit.params_) == list(fit.std_errors_) == list(fit.conf_int())
    assert_allclose(np.sqrt(np.diag(fit.covariance_)), list(fit.std_errors_.values()))
    assert list(fit.summary().to_frame().index) == list(fit.params_)
    for name, (low, high) in fit.conf_int(0.9).items():
        reach = 1.644854 * fit.std_errors_[name]
        ends = np.clip(
            fit.params_[name] + np.array([-reach, reach]), *fit._hypotheses()[name].bounds
        )
        assert_allclose([low, high], ends, rtol=0, atol=1e-6 * np.nan_to_num(reach))
    assert not fit.copula_.free_parameters().names


@each([case for case in ESTIMATORS if "SMM" not in case.name and case.name != "CopulaModel"])
def test_likelihoods_are_sums_with_criteria(case):
    fit, n_rows = fitted(case), len(case.X)
    # A model with lags may condition on its first row.
    scores = fit.score_samples(case.X)
    assert min(abs(fit.loglik_ - scores[first:].sum()) for first in (0, 1)) < 1e-6 * n_rows
    assert -2 * fit.loglik_ < fit.aic_ < fit.bic_


@each(ESTIMATORS)
def test_score_is_a_weighted_mean(case):
    fit, weights = fitted(case), np.arange(len(case.X)) % 3
    scores = fit.score_samples(case.X)
    assert fit.score(case.X) == pytest.approx(scores.mean())
    assert fit.score(case.X, sample_weight=weights) == pytest.approx(
        scores @ weights / weights.sum()
    )
    with config_context(enable_metadata_routing=True):
        assert make_pipeline(fit).score(case.X) == pytest.approx(scores.mean())


@each(ESTIMATORS)
def test_predictions_are_ordered_quantiles(case):
    fit, X = fitted(case), case.X[:6]
    low, median, high = fit.predict_quantile(X, [0.1, 0.5, 0.9])
    assert_allclose(fit.predict(X), median)
    assert median.shape == X.shape
    assert (low < median).all()
    assert (median < high).all()


@each(ESTIMATORS)
def test_samples_are_seeded_and_can_be_scored(case):
    fit = fitted(case)
    draws = fit.sample(7, random_state=3)
    assert_array_equal(draws, fit.sample(7, random_state=3))
    assert not np.array_equal(draws, fit.sample(7, random_state=np.random.RandomState(4)))
    assert np.isfinite(fit.score(type(case.X)(draws, columns=case.X.columns)))


@each(ON_DATA)
def test_joint_models_look_ahead(case):
    fit = fitted(case)
    assert fit.simulate(3, 50).shape == (50, 3, 2)
    assert fit.forecast(3, X=case.X[:4].shift(len(case.X), "D")).shape == (3, 2)
    assert fit.value_at_risk([0.5, 0.5], 0.05) < fit.expected_shortfall([0.5, 0.5], 0.05)
    assert np.shape(fit.margins_.transform(case.X)) == case.X.shape


@each(ESTIMATORS)
def test_a_search_in_two_processes_equals_a_plain_loop(case):
    ((name, values),) = case.grid.items()
    search = GridSearchCV(
        case.estimator,
        case.grid,
        cv=TimeSeriesSplit(2, test_size=40),
        n_jobs=2,
        refit=False,
        error_score="raise",
    )
    with config_context(enable_metadata_routing=True):
        scores = search.fit(case.X, **case.metadata(case.X)).cv_results_["split1_test_score"]
    train, test = case.X[:-40], case.X[-40:]
    plain = [case.fit(train, clone(case.estimator).set_params(**{name: v})) for v in values]
    assert_allclose(scores, [fit.score(test) for fit in plain], rtol=1e-9)
    assert scores[0] != scores[1]


@each(MARGINS)
def test_margins_keep_labels_and_invert(case):
    margin = case.fit().set_output(transform="pandas")
    transformed = margin.transform(case.X)
    assert transformed.index.equals(case.X.index)
    assert transformed.columns.equals(case.X.columns)
    assert_allclose(margin.inverse_transform(transformed), case.X, rtol=1e-7, atol=1e-10)
    assert margin.log_jacobian(case.X).shape == case.X.shape


@each(ESTIMATORS)
def test_predictions_of_some_columns(case):
    fit, rows = fitted(case), case.X[:5]
    assert_array_equal(fit.predict(rows, columns=["b"]), fit.predict(rows)[:, [1]])
    with config_context(enable_metadata_routing=True):
        assert make_pipeline(fit).predict(rows, columns="b").shape == (5, 1)
