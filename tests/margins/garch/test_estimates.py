"""GARCHFilter's numbers, against arch, plain loops, differences and known truths."""

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from skcopula.exceptions import BoundaryWarning
from skcopula.margins import GARCHFilter
from skcopula.margins._garch._likelihood import GARCHLikelihood
from tests.margins.simulation import MARKET_MODEL, gjr_returns, next_variance, stock_and_market

ignore_bounds = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def fit_arch(series, ar=1, asymmetric=False, distribution="normal", exog=None, fit_intercept=True):
    """Fit the same likelihood: arch drops the rows that supply lags, so prepend the mean."""
    padded = np.r_[np.full(ar, series.mean()), series]
    lagged = None if exog is None else np.r_[np.full(ar + 1, exog.mean()), exog[:-1]][:, None]
    mean = "ARX" if fit_intercept else "Zero"
    model = arch_model(padded, lagged, mean, ar, o=int(asymmetric), dist=distribution)
    return model.fit(disp="off", show_warning=False, tol=1e-10)


@pytest.mark.parametrize("distribution", ["normal", "t", "skewt"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ar": 3, "asymmetric": True},
        {"ar": 0, "fit_intercept": False},
        {"asymmetric": True, "exog": True},
    ],
    ids=str,
)
def test_agrees_with_arch(options, distribution):
    series, market = gjr_returns(2000).to_numpy().T
    options = {**options, "distribution": distribution}
    exog = market if options.pop("exog", False) else None
    reference = fit_arch(series, exog=exog, **options)
    garch = GARCHFilter(**options)
    residuals = garch.fit_transform(series[:, None], exog=exog)
    assert garch.converged_
    assert garch.loglik_ == pytest.approx(reference.loglikelihood, abs=1e-5)
    assert_allclose(list(garch.params_.values()), reference.params, rtol=1e-3, atol=1e-4)
    assert_allclose(list(garch.std_errors_.values()), reference.std_err, rtol=0.02)
    assert_allclose(residuals[:, 0], reference.std_resid[garch.ar :], atol=1e-3)


@ignore_bounds
@pytest.mark.parametrize("distribution", ["normal", "skewt"])
def test_banks_reach_at_least_the_likelihood_of_arch(read_data, distribution):
    returns = 100 * read_data("oh_patton_banks_prices.csv").pct_change().dropna()
    options = {"asymmetric": True, "distribution": distribution}
    for bank in returns:
        garch = GARCHFilter(**options).fit(returns[[bank]])
        assert garch.converged_
        assert garch.loglik_ > fit_arch(returns[bank].to_numpy(), **options).loglikelihood - 1e-6


@ignore_bounds
def test_stocks_with_gold_reach_at_least_the_likelihood_of_arch(read_data):
    prices = read_data("mayer_wied_43_prices.csv").join(read_data("gold_london_pm.csv")).dropna()
    returns = 100 * np.log(prices).diff().dropna()
    gold = returns.pop("gold_pm_usd").to_numpy()
    options = {"asymmetric": True, "distribution": "skewt"}
    for stock in returns:
        garch = GARCHFilter(**options).fit(returns[[stock]], exog=gold)
        reference = fit_arch(returns[stock].to_numpy(), exog=gold, **options)
        assert garch.converged_
        assert garch.loglik_ > reference.loglikelihood - 1e-6


def test_banks_with_the_market_give_one_warning_and_continue_into_the_crisis(read_data):
    returns = read_data("oh_patton_banks_prices.csv").pct_change().dropna()
    market = returns.pop("SP500")
    garch = GARCHFilter(asymmetric=True, exog_in_variance=True, start="continue")
    with pytest.warns(BoundaryWarning) as caught:
        garch.fit(returns[:"2008-09"], exog=market[:"2008-09"])
    assert len(caught) == 1
    assert garch.converged_
    october = returns.loc["2008-10"], market.loc["2008-10"]
    continued = garch.conditional_volatility(*october).iloc[0]
    restarted = garch.set_params(start="presample").conditional_volatility(*october).iloc[0]
    assert continued.mean() > 2 * restarted.mean()


@pytest.mark.parametrize("reactions", [[0.1], [0.05, 0.2]])
@pytest.mark.parametrize("shape", [[], [0.003], [0.2], [0.15, -0.3], [0.45, 0.6]], ids=str)
def test_derivatives_match_differences(reactions, shape):
    rng = np.random.default_rng(0)
    series, regressors = rng.standard_t(5, 300), rng.normal(size=(2, 300))
    state = np.array([1.2, 0.3, 0.7])
    model = GARCHLikelihood(series, regressors, rng.random((2, 300)), state, len(reactions))
    point = np.array([0.1, -0.2, 0.2, 0.1, *reactions, 0.7, *shape])

    def central(function):
        return (approx_fprime(point, function, 1e-6) + approx_fprime(point, function, -1e-6)) / 2

    scores, hessian = model.derivatives(point)
    assert_allclose(scores.sum(axis=1), central(model.value), rtol=1e-5, atol=1e-4)
    slopes = central(lambda at: model.derivatives(at)[0].sum(axis=1))
    assert_allclose(hessian, slopes, rtol=2e-3, atol=1e-2)


def test_market_terms_match_a_plain_loop():
    stock, market = stock_and_market()
    garch = GARCHFilter(asymmetric=True, exog_in_variance=True).fit(stock, exog=market)
    p = {name.removesuffix("[A]"): value for name, value in garch.params_.items()}
    x, m = (np.r_[series.mean(), series] for series in (stock["A"], market))
    slope, level = np.polyfit(m[:-1], m[1:], 1)

    backcast = garch.presample_state_["variance"][0, 0]
    variance = next_variance(p, backcast, 0, m[0] - level - slope * m[0])
    variance += (p["alpha"] + p["gamma"] / 2) * backcast
    expected = []
    for t in range(1, len(x)):
        shock = x[t] - p["intercept"] - p["ar1"] * x[t - 1] - p["market.coef"] * m[t - 1]
        expected.append(shock / np.sqrt(variance))
        variance = next_variance(p, variance, shock, m[t] - level - slope * m[t - 1])
    assert_allclose(garch.transform(stock, market)[:, 0], expected, atol=1e-10)


@ignore_bounds
def test_market_model_is_recovered_and_intervals_cover():
    truth, estimates, errors = np.array(list(MARKET_MODEL.values())), [], []
    for seed in range(200):
        stock, market = stock_and_market(3000, seed)
        garch = GARCHFilter(asymmetric=True, exog_in_variance=True).fit(stock, exog=market)
        estimates.append([garch.params_[f"{name}[A]"] for name in MARKET_MODEL])
        errors.append([garch.std_errors_[f"{name}[A]"] for name in MARKET_MODEL])
    misses = np.array(estimates) - truth
    assert np.all(np.abs(misses.mean(axis=0)) < 0.35 * misses.std(axis=0))
    coverage = np.mean(np.abs(misses) < 1.96 * np.array(errors), axis=0)
    assert np.all((coverage > 0.9) & (coverage < 0.995))


@pytest.mark.parametrize(("scale", "exog_scale"), [(1e-4, 1), (100, 1e-4), (3e-3, 1e6)])
def test_units_change_only_the_units_of_the_estimates(scale, exog_scale):
    stock, market = stock_and_market()
    plain, scaled = (GARCHFilter(asymmetric=True, exog_in_variance=True) for _ in range(2))
    assert_allclose(
        scaled.fit_transform(scale * stock, exog=exog_scale * market),
        plain.fit_transform(stock, exog=market),
        atol=1e-8,
    )
    ratio = scale / exog_scale
    units = np.array([scale, 1, ratio, scale**2, ratio**2, ratio**2, 1, 1, 1])
    for attribute in ("params_", "std_errors_"):
        found, expected = (list(getattr(fit, attribute).values()) for fit in (scaled, plain))
        assert_allclose(found, units * expected, rtol=1e-6)
    assert scaled.loglik_ == pytest.approx(plain.loglik_ - len(stock) * np.log(scale))


def test_influence_predicts_the_errors():
    returns = gjr_returns()
    garch = GARCHFilter(asymmetric=True, distribution="skewt", start="continue").fit(returns)
    influence, errors = garch._influence(returns), np.array(list(garch.std_errors_.values()))
    assert_allclose(np.linalg.norm(influence, axis=0), errors, rtol=1e-4)
    assert_allclose(influence.sum(axis=0) / errors, 0, atol=1e-4)


@ignore_bounds
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.IdentificationWarning")
@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_outliers_and_white_noise_do_not_trap_the_search(distribution):
    rng = np.random.default_rng(0)
    spiked = gjr_returns(columns="ABCDEFGHIJ").to_numpy(copy=True).T
    spiked[range(10), rng.integers(1000, size=10)] = 40
    for series in (*spiked, *rng.standard_t(4, (10, 500))):
        garch = GARCHFilter(distribution=distribution).fit(series[:, None])
        assert garch.converged_
        # arch can overstep its own constraints a little.
        assert garch.loglik_ > fit_arch(series, distribution=distribution).loglikelihood - 1e-3


def test_a_variance_that_only_drifts_is_not_for_later_rows():
    # Large and small shocks alternate, so the best alpha would be negative.
    sizes = np.tile([2.0, 0.5], 200) * np.linspace(2, 1, 400)
    X = (sizes * np.random.default_rng(0).normal(size=400))[:, None]
    with pytest.warns(BoundaryWarning, match="no shock moves the variance of column 'x0'"):
        assert GARCHFilter().fit(X).params_["alpha[x0]"] == 0
