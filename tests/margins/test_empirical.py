import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcopula import CopulaModel
from skcopula.exceptions import DataWarning
from skcopula.joint import MarginChain
from skcopula.margins import EmpiricalMargins, GARCHFilter
from tests.margins.simulation import gjr_returns

RETURNS = gjr_returns()


@pytest.mark.parametrize("ties", ["average", "max", "min"])
def test_training_values_get_their_ranks(ties):
    X = RETURNS.round(3)
    expected = stats.rankdata(X, ties, axis=0) / (len(X) + 1)
    assert_array_equal(EmpiricalMargins(ties).fit_transform(X), expected)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 2, 1]])
def test_heavy_ties_share_a_rank_and_warn(order):
    with pytest.warns(DataWarning, match="Heavy ties"):
        ranks = EmpiricalMargins().fit_transform(np.array([[1], [1], [2], [3]])[order])
    assert_allclose(ranks[:, 0], np.array([0.3, 0.3, 0.6, 0.8])[order])


def test_new_values_are_interpolated():
    margins = EmpiricalMargins().fit([[0], [1], [5]])
    assert_allclose(margins.transform([[0.5], [2]]), [[0.375], [0.5625]])


def test_is_increasing_and_invertible_beyond_the_training_range():
    margins = EmpiricalMargins().set_output(transform="pandas").fit(RETURNS)
    line = np.linspace(-100, 100, 4001)
    X = pd.DataFrame({"A": line, "B": line})
    U = margins.transform(X)
    assert (np.diff(U, axis=0) > 0).all()
    pd.testing.assert_frame_equal(margins.inverse_transform(U), X, rtol=1e-6)
    assert_array_equal(margins.inverse_transform(margins.transform(RETURNS)), RETURNS)


def test_extremes_stay_finite():
    margins = EmpiricalMargins().fit(RETURNS.to_numpy())
    far = [[-1e200, 1e200]]
    assert 0 < margins.transform(far).min() < margins.transform(far).max() < 1
    assert np.isfinite(margins.log_jacobian(far)).all()
    assert np.isfinite(margins.inverse_transform([[0, 1]])).all()
    with pytest.raises(ValueError, match=r"\[0, 1\], but column 'x1', row 0 is 1.2"):
        margins.inverse_transform([[0.5, 1.2]])


@pytest.mark.filterwarnings("ignore:Heavy ties")
@pytest.mark.parametrize(
    "sample", [RETURNS["A"], np.exp(RETURNS["A"]), [0, 1], [0] * 50 + [1, 2]], ids=range(4)
)
def test_density_integrates_to_one(sample):
    margins = EmpiricalMargins().fit(np.reshape(np.array(sample), (-1, 1)))
    x = np.sinh(np.linspace(-15, 15, 200_001))
    density = np.exp(margins.log_jacobian(x[:, None]))[:, 0]
    assert np.trapezoid(density, x) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("law", [stats.norm(5, 1e-4), stats.t(3), stats.cauchy(), stats.gamma(3)])
def test_held_out_score_is_near_that_of_the_true_law(law):
    train, test = np.split(law.rvs((22_000, 1), random_state=0), [2000])
    loss = np.mean(law.logpdf(test) - EmpiricalMargins().fit(train).log_jacobian(test))
    assert 0 < loss < 0.03


def test_dated_prices_warn_but_a_sorted_sample_does_not():
    with pytest.warns(DataWarning, match="non-stationary"):
        EmpiricalMargins().fit(100 + RETURNS.cumsum())
    assert EmpiricalMargins().fit(np.sort(RETURNS, axis=0)).free_parameters().names == []


def test_unknown_ties_are_refused():
    with pytest.raises(ValueError, match="ties must be one of"):
        EmpiricalMargins("dense").fit(RETURNS)


def draws_at(margins, levels):
    return MarginChain([margins]).inverse_paths(np.reshape(levels, (-1, 1, 1))).ravel()


@pytest.mark.filterwarnings("ignore:Heavy ties")
@pytest.mark.parametrize("n_rows", [20, 500, 5000])
@pytest.mark.parametrize(
    "law", [stats.t(4), stats.norm(1e4), stats.uniform(), stats.lognorm(1), stats.bernoulli(0.3)]
)
def test_draws_have_the_training_variance(law, n_rows):
    sample = law.rvs((n_rows, 1), random_state=0)
    scores = np.linspace(-7, 7, 20_001)
    draws = draws_at(EmpiricalMargins().fit(sample), stats.norm.cdf(scores))
    variance = np.cov(draws, aweights=stats.norm.pdf(scores), ddof=0)
    assert variance == pytest.approx(sample.var(), rel=1e-4)
    assert (np.diff(draws[::100]) > 0).all()


def test_draws_keep_the_usual_quantiles_and_go_beyond_the_data():
    sample = stats.t(5).rvs((1000, 1), random_state=0)
    margins, levels = EmpiricalMargins().fit(sample), np.linspace(0.01, 0.99, 99)[:, None]
    assert_allclose(draws_at(margins, levels), margins.inverse_transform(levels).ravel())
    low, high = draws_at(margins, [1e-6, 1 - 1e-6])
    assert low < sample.min() < sample.max() < high


def test_ten_day_paths_have_the_variance_of_filtered_historical_simulation(read_data):
    returns = read_data("oh_patton_banks_prices.csv")[["GS", "JPM"]].pct_change()[-500:]
    garch = GARCHFilter(ar=0, fit_intercept=False)
    model = CopulaModel(make_pipeline(garch, EmpiricalMargins())).fit(returns)
    garch, paths = model.margins_[0], model.simulate(10, 200_000, random_state=0)
    residuals, volatility = (
        np.asarray(garch.transform(returns)),
        garch.conditional_volatility(returns),
    )
    for k, label in enumerate(returns):
        omega, alpha, beta = (model.params_[f"{n}[{label}]"] for n in ("omega", "alpha", "beta"))
        variance, total = volatility[label].iloc[-1] ** 2, 0
        shock = returns[label].iloc[-1]
        for z in np.random.default_rng(0).choice(residuals[:, k], (10, 200_000)):
            variance = omega + alpha * shock**2 + beta * variance
            shock = np.sqrt(variance) * z
            total += shock
        assert paths[..., k].sum(axis=1).var() == pytest.approx(total.var(), rel=0.02)
