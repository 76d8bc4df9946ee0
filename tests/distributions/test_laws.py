"""Every law against scipy, mpmath and differences."""

import pickle

import mpmath
import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone

from skcopula.distributions import (
    Distribution,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    ScipyDistribution,
    SkewT,
    Standardized,
    StudentT,
    Weibull,
    standardized,
)
from tests.distributions.laws import Logistic

LEVELS = np.array([1e-4, 0.03, 0.3, 0.52, 0.9, 0.9999])
WITH_PEERS = [
    (Normal(), {"loc": 1.0, "scale": 2.0}, stats.norm(1, 2)),
    (StudentT(), {"df": 4.5, "loc": -1.0, "scale": 2.0}, stats.t(4.5, -1, 2)),
    (Exponential(), {"scale": 3.0}, stats.expon(scale=3)),
    (Gamma(), {"shape": 0.7, "scale": 3.0}, stats.gamma(0.7, scale=3)),
    (Weibull(), {"shape": 0.8, "mean": 3.0}, stats.weibull_min(0.8, scale=3 / special.gamma(2.25))),
    (LogNormal(), {"shape": 0.6, "scale": 3.0}, stats.lognorm(0.6, scale=3)),
    (ScipyDistribution(stats.fisk, loc=0), {"c": 4.0, "scale": 2.0}, stats.fisk(4, scale=2)),
    (Logistic(), {"centre": 1e-7, "width": 2e-7}, stats.logistic(1e-7, 2e-7)),
    (Standardized(StudentT()), {"df": 5.0}, stats.t(5, scale=0.6**0.5)),
    (Standardized(Gamma(), positive=True), {"shape": 4.0}, stats.gamma(4, scale=0.25)),
]
CASES = [case[:2] for case in WITH_PEERS] + [
    (SkewT(), {"df": 5.0, "skew": -0.4, "loc": 1.0, "scale": 2.0}),
    (Standardized(ScipyDistribution(stats.skewnorm)), {"a": -2.0}),
]


@pytest.mark.parametrize(("family", "values", "peer"), WITH_PEERS)
def test_agrees_with_scipy(family, values, peer):
    law, x = family.with_parameters(values), peer.ppf(LEVELS)
    assert_allclose(law.ppf(LEVELS), x, rtol=1e-10)
    assert_allclose(law.cdf(x), LEVELS, rtol=1e-10)
    assert_allclose(law.logpdf(x), peer.logpdf(x), rtol=1e-10)
    assert_allclose(law.pdf(x), peer.pdf(x), rtol=1e-10)
    assert_allclose([law.mean(), law.std()], [peer.mean(), peer.std()], rtol=1e-7)
    assert law.support() == peer.support()
    assert_array_equal(law.cdf(np.array([-np.inf, np.inf])), [0, 1])
    assert_array_equal(law.pdf(np.array([-np.inf, np.inf])), [0, 0])
    assert stats.kstest(law.sample(2000, random_state=0), peer.cdf).pvalue > 1e-3


def test_skewed_t_agrees_with_arch():
    law, peer, shapes = SkewT(5, -0.4, 1, 2), SkewStudent(), np.array([5, -0.4])
    z = peer.ppf(LEVELS, shapes)
    assert_allclose(law.ppf(LEVELS), 1 + 2 * z)
    assert_allclose(law.cdf(1 + 2 * z), LEVELS)
    assert_allclose(law.logpdf(1 + 2 * z), peer.loglikelihood(shapes, 2 * z, 4 + 0 * z, True))
    assert_allclose([Distribution.mean(law), Distribution.std(law)], [law.mean(), law.std()])


@mpmath.workdps(40)
def test_extremes_agree_with_mpmath():
    log, loggamma, number = mpmath.log, mpmath.loggamma, mpmath.mpf
    rate = mpmath.gamma(1 + 1 / number(0.05))
    t_peak = loggamma(250.5) - loggamma(250) - log(500 * mpmath.pi) / 2
    pairs = [
        (Gamma(1e5, 1).logpdf(99_000), (1e5 - 1) * log(99_000) - 99_000 - loggamma(1e5)),
        (Gamma(3, 1).cdf(1e-30), mpmath.gammainc(3, 0, 1e-30, regularized=True)),
        (StudentT(500, 0, 1).logpdf(1e6), t_peak - 250.5 * log(1 + number(1e12) / 500)),
        (Weibull(0.05, 1).cdf(1e-200), -mpmath.expm1(-((rate * 1e-200) ** 0.05))),
        (LogNormal(1, 1).cdf(1e-12), mpmath.ncdf(log(1e-12))),
        (Exponential(1).ppf(1e-300), 1e-300),
    ]
    assert_allclose(*np.array(pairs, dtype=float).T, rtol=1e-9)


@pytest.mark.parametrize(("family", "values"), CASES)
def test_derivatives_match_differences(family, values):
    law = family.with_parameters(values)
    x = law.ppf(LEVELS)
    gradients = {"logpdf": family._logpdf_gradient, "cdf": family._cdf_gradient}
    for method, gradient in gradients.items():
        for slopes, (name, value) in zip(gradient(x, values).T, values.items(), strict=True):
            up, down = (
                getattr(family.with_parameters(values | {name: value * factor}), method)(x)
                for factor in (1 + 1e-6, 1 - 1e-6)
            )
            assert_allclose(slopes * value, (up - down) / 2e-6, rtol=1e-5, atol=1e-8)
    expected = (law.logpdf(x * (1 + 1e-6)) - law.logpdf(x * (1 - 1e-6))) / 2e-6
    assert_allclose(law._logpdf_slope(x) * x, expected, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(("family", "values"), CASES)
def test_parameters_survive_cloning_and_pickling(family, values):
    law = family.with_parameters(values)
    assert family.free_parameters()[0] == list(values)
    stored = pickle.dumps(law)
    assert len(stored) < 500
    assert b"distributions._" not in stored
    assert b"scipy.stats._" not in stored
    for twin in clone(law), pickle.loads(stored), clone(family).set_params(**law.get_params(False)):
        assert_array_equal(twin.ppf(LEVELS), law.ppf(LEVELS))


def test_scipy_shapes_are_fixed_one_by_one():
    law = ScipyDistribution(stats.beta, shapes={"b": 2}, loc=0, scale=1)
    assert clone(law).distribution is pickle.loads(pickle.dumps(law)).distribution is stats.beta
    assert law.with_parameters({"a": 6}).mean() == 0.75
    assert law.shapes == {"b": 2}
    assert ScipyDistribution("genextreme").free_parameters().bounds[0] == (-np.inf, np.inf)


def test_standardising_frees_only_the_shapes():
    for family in Normal(), StudentT(), SkewT(), ScipyDistribution(stats.gumbel_r):
        names, starts, _ = standardized(family).free_parameters()
        law = standardized(family).with_parameters(dict(zip(names, starts, strict=True)))
        assert not {"loc", "scale"} & set(names)
        assert_allclose([Distribution.mean(law), Distribution.std(law)], [0, 1], atol=1e-7)
    for family in Exponential(), Gamma(2), Weibull(2), LogNormal(0.5), ScipyDistribution("chi"):
        positive = standardized(family, positive=True)
        law = positive.with_parameters(dict.fromkeys(positive.free_parameters()[0], 3))
        assert_allclose([Distribution.mean(law), law.support()[0]], [1, 0], atol=1e-7)
    fixed = StudentT(loc=0, scale=1)
    assert standardized(fixed) is fixed
    assert standardized(StudentT()).free_parameters().bounds[0][0] > 2
    assert standardized(StudentT(5, scale=1)).std() == pytest.approx((5 / 3) ** 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Gamma(2).cdf(1), "no value for scale"),
        (lambda: Weibull(1, -1).mean(), r"mean must be a number in \(0"),
        (lambda: SkewT(2, 0, 0, 1).logpdf(0), r"df must be a number in \(2"),
        (lambda: Normal(0, 1).ppf(1.2), r"levels in \[0, 1\]; got 1.2"),
        (lambda: Normal(0, 1).cdf([np.nan]), "x contains NaN"),
        (lambda: Normal().with_parameters({"df": 1}), "Unknown parameter 'df'"),
        (lambda: ScipyDistribution(stats.gamma(2)).free_parameters(), "not frozen"),
        (lambda: ScipyDistribution(stats.poisson).free_parameters(), "continuous"),
        (lambda: ScipyDistribution("gamma", shapes={"k": 1}).free_parameters(), "names are a"),
        (lambda: ScipyDistribution("triang", shapes={"c": 2}).free_parameters(), "not valid"),
        (lambda: standardized(Gamma()), "cannot have mean 0"),
        (lambda: standardized(Normal(), positive=True), "negative values"),
        (lambda: Standardized(StudentT(2)).cdf(0), "lacks the moments"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
