import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel
from skcopula.copulas import GaussianCopula
from skcopula.datasets import make_copula_returns
from skcopula.exceptions import AccuracyWarning
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, ParametricMargins

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
WEIGHTS = np.array([0.5, -0.2, 0.7])


@pytest.fixture(scope="module")
def returns():
    values = make_copula_returns(1100, 3, copula=GaussianCopula(0.5), random_state=0)
    return pd.DataFrame(values, pd.bdate_range("2015-01-01", periods=1100), list("abc"))


@pytest.fixture(scope="module")
def model(returns):
    return CopulaModel(make_pipeline(GARCHFilter(), ParametricMargins())).fit(returns[:1000])


def next_period(model, rows):
    """Return the mean and covariance of the normal law that follows these rows."""
    garch, law = model.margins_[0], model.margins_[1].params_
    padded = pd.concat([rows, rows[-1:].shift(freq="B")])
    volatility = garch.conditional_volatility(padded).iloc[-1].to_numpy()
    mean = padded.iloc[-1].to_numpy() - volatility * garch.transform(padded).to_numpy()[-1]
    loc, scale = (np.array([law[f"{name}[{c}]"] for c in "abc"]) for name in ("loc", "scale"))
    return mean + volatility * loc, np.outer(*[volatility * scale] * 2) * model.copula_.corr


@pytest.mark.parametrize("n_seen", [0, 1, 100])
def test_one_step_matches_the_normal_formulas(model, returns, n_seen):
    seen = returns[1000 : 1000 + n_seen]
    mean, covariance = next_period(model, returns[: 1000 + n_seen])
    loss = stats.norm(-WEIGHTS @ mean, np.sqrt(WEIGHTS @ covariance @ WEIGHTS))
    assert_allclose(
        model.value_at_risk(WEIGHTS, [0.05, 0.01], X=seen), loss.isf([0.05, 0.01]), 0.02
    )
    shortfall = loss.mean() + loss.std() * stats.norm.pdf(1.644854) / 0.05
    assert model.expected_shortfall(WEIGHTS, 0.05, X=seen) == pytest.approx(shortfall, rel=0.02)
    assert_allclose(model.forecast(X=seen)[0], mean, atol=1e-6)
    upper = mean + 1.281552 * np.sqrt(np.diag(covariance))
    assert_allclose(model.forecast(quantile=0.9, X=seen)[0], upper, rtol=1e-4)
    paths = model.simulate(1, 50_000, random_state=0, X=seen)
    assert_allclose(np.cov(paths[:, 0].T), covariance, rtol=0.05)


def test_several_steps_of_an_autoregression():
    X = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(500, 2)), axis=0)
    model = CopulaModel(make_pipeline(ARFilter(fit_intercept=False), ParametricMargins())).fit(X)
    slope, loc, scale = (model.params_[f"{name}[x0]"] for name in ("ar1", "loc", "scale"))
    powers = slope ** np.arange(4)
    means = slope * powers * X[-1, 0] + loc * powers.cumsum()
    assert_allclose(model.forecast(4)[:, 0], means, atol=1e-6)
    expected = stats.norm(-means.sum(), scale * np.linalg.norm(powers.cumsum())).isf(0.05)
    assert model.value_at_risk([1, 0], horizon=4) == pytest.approx(expected, abs=0.1)
    assert model.forecast(4, quantile=[0.1, 0.5, 0.9]).shape == (3, 4, 2)


def test_ways_to_say_the_same(model):
    expected = model.value_at_risk([0, 0, 2], 0.01, n_paths=5000)
    assert model.value_at_risk({"c": 2}, 0.99, n_paths=5000) == pytest.approx(expected)
    assert model.value_at_risk(pd.Series({"c": 2, "a": 0}), 0.01, n_paths=5000) == expected
    assert model.value_at_risk(n_paths=5000) == model.value_at_risk([1 / 3] * 3, n_paths=5000)


def test_future_exog_is_needed_only_beyond_its_lag(returns):
    X, market = returns[["a", "b"]], returns["c"]
    margins = make_pipeline(GARCHFilter(), "passthrough", EmpiricalMargins())
    model = CopulaModel(margins).fit(X[:1000], exog=market[:1000])
    assert_array_equal(model.forecast(1), model.forecast(1, future_exog=[[5.0]]))
    with pytest.raises(ValueError, match="future_exog"):
        model.forecast(2)
    low, high = (model.forecast(2, future_exog=[value, 0]) for value in (0, 1))
    assert_allclose((high - low)[1], [model.params_[f"c.coef[{c}]"] for c in "ab"])
    assert model.simulate(1, 5, X[1000:], market[1000:]).shape == (5, 1, 2)
    assert_array_equal(model.forecast(1, X[:0], market[:0]), model.forecast(1))
    with pytest.raises(ValueError, match="exog goes with the rows X"):
        model.forecast(1, X[:0], market[1000:])
    with pytest.raises(ValueError, match="no exog was given"):
        model.simulate(X=X[1000:])
    with pytest.raises(ValueError, match="3 rows, but the horizon is 2"):
        model.simulate(2, future_exog=np.zeros(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [1, 1]}, "each of the 3 columns"),
        ({"weights": {"d": 1}}, "weights names 'd'"),
        ({"weights": [1, np.nan, 0]}, "NaN"),
        ({"level": 95}, "level"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 10**6}, "GB per array"),
        ({"exog": [1.0]}, "future_exog"),
    ],
)
def test_invalid_arguments(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model.value_at_risk(**arguments)


def test_too_few_paths_in_the_tail_warn(model):
    with pytest.warns(AccuracyWarning, match="Raise n_paths"):
        model.expected_shortfall(level=0.001, n_paths=1000)
