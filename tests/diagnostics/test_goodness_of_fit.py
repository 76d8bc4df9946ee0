import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skcopula import (
    SMM,
    CopulaModel,
    FactorCovariateSMM,
    FullMLE,
    IterativeGLS,
    IterativeMLE,
    PseudoMLE,
    SieveMLE,
)
from skcopula.copulas import (
    ClaytonCopula,
    FactorCopula,
    GaussianCopula,
    LatentFactor,
    ObservedFactor,
)
from skcopula.diagnostics import goodness_of_fit_test
from skcopula.diagnostics._empirical_copula import empirical_cdf
from skcopula.exceptions import AccuracyWarning, DataWarning
from skcopula.margins import ARFilter, EmpiricalMargins, ParametricMargins

QUICK = {"n_bootstrap": 19, "random_state": 0}


def ranks(X):
    return stats.rankdata(X, axis=0) / (len(X) + 1)


def plain_cdf(sample, points):
    return (sample[:, None] <= points[None]).all(axis=2).mean(axis=0)


U = ranks(ClaytonCopula(2.0).sample(200, 0))


class DrawsOnly:
    n_uniforms = ClaytonCopula().n_uniforms

    def __init__(self, theta=None):
        self.theta = theta

    def free_parameters(self):
        return ["theta"], [1.0], [(0.1, 20.0)]

    def with_parameters(self, values):
        return DrawsOnly(**values)

    def from_uniforms(self, V):
        return ClaytonCopula(self.theta).from_uniforms(V)


class Recording(PseudoMLE):
    samples = None

    def fit(self, X, y=None):
        Recording.samples.append(X)
        return super().fit(X)


class Troubled(PseudoMLE):
    def fit(self, X, y=None):
        if not np.array_equal(X, U):
            if X[0, 0] < 0.3:
                raise ValueError("no luck")
            warnings.warn("doubtful", RuntimeWarning, stacklevel=1)
        return super().fit(X)


@pytest.mark.parametrize(("n", "d"), [(1, 2), (63, 2), (64, 3), (65, 7), (4200, 3)])
@pytest.mark.parametrize("digits", [1, 12])
def test_empirical_cdf_matches_plain_version(n, d, digits):
    sample, points = np.split(np.random.default_rng(0).random((n + 50, d)).round(digits), [n])
    points = np.vstack([points, sample[:50]])
    assert_array_equal(empirical_cdf(sample, points), plain_cdf(sample, points))


@pytest.mark.parametrize(
    "estimator", [PseudoMLE(ClaytonCopula()), SMM(ClaytonCopula(), random_state=0)]
)
def test_statistic_matches_plain_version(estimator):
    theta = estimator.fit(U).params_["theta"]
    before = pickle.dumps(estimator)
    expected = np.sum((plain_cdf(U, U) - ((U**-theta).sum(axis=1) - 1) ** (-1 / theta)) ** 2)
    assert_allclose(goodness_of_fit_test(estimator, U, n_bootstrap=1).statistic, expected)
    simulated = goodness_of_fit_test(
        estimator, U, n_bootstrap=1, n_simulations=1000, random_state=0
    )
    assert_allclose(simulated.statistic, expected, rtol=0.1)
    assert pickle.dumps(estimator) == before


def test_size():
    # One refit a sample keeps this quick: under the null it exceeds the statistic half the time.
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(200):
        sample = ranks(ClaytonCopula(2.0).sample(60, rng))
        fitted = PseudoMLE(ClaytonCopula()).fit(sample)
        pvalues.append(goodness_of_fit_test(fitted, sample, n_bootstrap=1, random_state=rng).pvalue)
    assert np.mean(np.array(pvalues) == 1) == pytest.approx(0.5, abs=0.1)


def test_size_at_five_percent_for_a_given_copula():
    rng, copula = np.random.default_rng(0), ClaytonCopula(2.0)
    tests = [
        goodness_of_fit_test(copula, copula.sample(50, rng), n_bootstrap=19, random_state=rng)
        for _ in range(300)
    ]
    assert 0.02 <= np.mean([test.pvalue <= 0.05 for test in tests]) <= 0.09


@pytest.mark.parametrize(("dim", "two_level"), [(2, False), (3, True)])
def test_power(dim, two_level):
    sample = ranks(ClaytonCopula(3.0, dim=dim).sample(400, 0))
    result = goodness_of_fit_test(PseudoMLE(GaussianCopula()).fit(sample), sample, **QUICK)
    assert result.pvalue == 0.05
    assert ("two-level" in result.distribution) == two_level


def test_users_copula_without_a_cdf():
    sample = ranks(ClaytonCopula(3.0, rotation=180).sample(300, 0))
    fitted = SMM(DrawsOnly(), n_simulations=5, random_state=0).fit(sample)
    assert goodness_of_fit_test(fitted, sample, **QUICK).pvalue == 0.05
    with pytest.raises(ValueError, match="needs a copula with cdf"):
        goodness_of_fit_test(fitted, sample, n_simulations="exact")


def test_bootstrap_samples_have_the_ties_of_the_data():
    tied, Recording.samples = ranks(U.round(1)), []
    with pytest.warns(DataWarning, match="ties"):
        fitted = Recording(ClaytonCopula()).fit(tied)
    goodness_of_fit_test(fitted, tied, n_bootstrap=3, random_state=0)
    assert len(Recording.samples) == 5
    for sample in Recording.samples[2:]:
        assert not np.array_equal(sample, tied)
        assert_array_equal(np.sort(sample, axis=0), np.sort(tied, axis=0))


def test_trouble_is_counted_and_reported_once_with_any_n_jobs():
    fitted, outcomes, filters = Troubled(ClaytonCopula()).fit(U), [], list(warnings.filters)
    for n_jobs in (1, 2):
        with pytest.warns(AccuracyWarning, match="no luck") as caught:
            result = goodness_of_fit_test(fitted, U, n_jobs=n_jobs, **QUICK)
        outcomes.append((result, [str(warning.message) for warning in caught]))
    assert outcomes[0] == outcomes[1]
    (message,), kept = outcomes[0][1], int(result.distribution.split()[-2])
    assert f"{kept} gave RuntimeWarning" in message
    assert f"{19 - kept} failed" in message
    assert warnings.filters == filters


def test_n_jobs_and_backend_change_nothing():
    fitted = SMM(ClaytonCopula(), n_simulations=3).fit(U)
    expected = goodness_of_fit_test(fitted, U, **QUICK)
    assert goodness_of_fit_test(fitted, U, n_jobs=2, **QUICK) == expected
    with parallel_config("loky"):
        assert goodness_of_fit_test(fitted, U, n_jobs=2, **QUICK) == expected


def test_pipeline_and_joint_model_take_raw_data():
    X = pd.DataFrame(stats.norm.ppf(U), columns=["a", "b"])
    margins = make_pipeline(ARFilter(), EmpiricalMargins())
    pipe = make_pipeline(margins, PseudoMLE(ClaytonCopula())).fit(X)
    expected = goodness_of_fit_test(pipe[-1], margins.transform(X), **QUICK)
    assert goodness_of_fit_test(pipe, X, **QUICK) == expected
    assert goodness_of_fit_test(CopulaModel(margins, pipe[-1]).fit(X), X, **QUICK) == expected


def test_observed_factors_with_labels_a_filter_and_a_lag():
    rng = np.random.default_rng(0)
    gold = pd.Series(rng.exponential(size=300), name="gold")
    X = np.roll(gold, 1)[:, None] + rng.standard_normal((300, 2))
    copula = FactorCopula([("z", ObservedFactor("gold"))], noise="normal")
    fitted = FactorCovariateSMM(
        copula,
        factor_filter=ARFilter(),
        factor_lag=1,
        n_simulations=5,
        n_bootstrap=50,
        random_state=0,
    ).fit(ranks(X), factors=gold)
    result = goodness_of_fit_test(
        fitted, ranks(X), n_bootstrap=3, n_simulations="exact", random_state=0
    )
    used = ranks(X[1:])
    assert_allclose(
        result.statistic, np.sum((plain_cdf(used, used) - fitted.copula_.cdf(used)) ** 2)
    )
    with pytest.raises(ValueError, match="rows that were fitted"):
        goodness_of_fit_test(fitted, ranks(X[:100]))


def test_groups_by_column_name():
    frame = pd.DataFrame(ranks(GaussianCopula(0.5, dim=4).sample(200, 0)), columns=list("abcd"))
    groups = {"d": 1, "a": 0, "b": 0, "c": 1}
    copula = FactorCopula(
        [("f", LatentFactor("normal", by_group=True))], groups=groups, noise="normal"
    )
    fitted = SMM(copula, n_simulations=3, n_bootstrap=50, random_state=0).fit(frame)
    result = goodness_of_fit_test(fitted, frame, n_bootstrap=3, random_state=0)
    assert result.distribution == "two-level parametric bootstrap, 3 samples"
    with pytest.raises(ValueError, match="same order"):
        goodness_of_fit_test(fitted, frame[list("bacd")])


def test_bad_input():
    fitted = PseudoMLE(ClaytonCopula()).fit(U)
    for data, options, message in [
        (U - 1, {}, "EmpiricalMargins"),
        (np.hstack([U, U]), {}, "same columns"),
        (U, {"n_bootstrap": 0}, "n_bootstrap"),
        (U, {"n_simulations": "many"}, "n_simulations"),
        (U, {"exog": U}, "takes exog"),
    ]:
        with pytest.raises(ValueError, match=message):
            goodness_of_fit_test(fitted, data, **options)
    with pytest.raises(NotFittedError):
        goodness_of_fit_test(PseudoMLE(), U)
    with pytest.raises(ValueError, match="no value for theta"):
        goodness_of_fit_test(ClaytonCopula(), U)


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (FullMLE(copula=ClaytonCopula()), ClaytonCopula()),
        (FullMLE(copula=ClaytonCopula(2.0)), ClaytonCopula(2.0)),
        (FullMLE(), GaussianCopula()),
        (IterativeMLE(ParametricMargins(), ClaytonCopula()), ClaytonCopula()),
        (IterativeGLS(), GaussianCopula()),
    ],
)
def test_a_joint_model_gets_the_test_of_its_family_on_the_ranks(model, family):
    X = pd.DataFrame(stats.norm.ppf(ClaytonCopula(2.0, dim=3).sample(200, 0)), columns=list("abc"))
    result = goodness_of_fit_test(model.fit(X), X, **QUICK)
    U = ranks(model.margins_.transform(X))
    expected = goodness_of_fit_test(PseudoMLE(family).fit(U), U, **QUICK)
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_sieve_has_no_family_to_test():
    U = ranks(ClaytonCopula(2.0).sample(100, 0))
    with pytest.raises(ValueError, match="parametric copula"):
        goodness_of_fit_test(SieveMLE(order=2).fit(U), U)
