"""GARCHFilter in time, in pipelines and on bad input."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from skcopula.exceptions import BoundaryWarning, ConvergenceWarning, DataWarning
from skcopula.margins import EmpiricalMargins, GARCHFilter
from tests.margins.simulation import gjr_returns, stock_and_market

RETURNS = gjr_returns()
STOCK, MARKET = stock_and_market()
only_data_warnings = pytest.mark.filterwarnings(
    "ignore::skcopula.exceptions.BoundaryWarning",
    "ignore::skcopula.exceptions.IdentificationWarning",
)


@pytest.fixture(params=[(2, 1), (0, 0), (1, 3)], ids=str)
def fitted(request):
    """A filter with every kind of term, fitted to the first 1500 rows."""
    ar, lag = request.param
    garch = GARCHFilter(ar, asymmetric=True, exog_lag=lag, exog_in_variance=True)
    return garch.fit(STOCK[:1500], exog=MARKET[:1500])


@only_data_warnings
class TestTime:
    def test_never_looks_ahead(self, fitted):
        stock, market = STOCK.copy(), MARKET.copy()
        stock.iloc[101:] += 1
        market.iloc[100 + (fitted.exog_lag == 0) :] += 1
        before, after = fitted.transform(STOCK, MARKET), fitted.transform(stock, market)
        assert_array_equal(before[:101], after[:101])
        assert before[101] != after[101]

    def test_continuing_equals_filtering_all_rows(self, fitted):
        whole = fitted.transform(STOCK, MARKET)
        later = fitted._starting("continue").advance(STOCK[1500:1501], MARKET[1500:1501])
        assert_allclose(later.transform(STOCK[1501:], MARKET[1501:]), whole[1501:])
        fitted.set_params(start="continue")
        assert_allclose(fitted.transform(STOCK[1500:], MARKET[1500:]), whole[1500:])
        assert_allclose(fitted.fit_transform(STOCK[:1500], exog=MARKET[:1500]), whole[:1500])
        with pytest.warns(DataWarning, match="before they end"):
            fitted.transform(STOCK, MARKET)

    @pytest.mark.parametrize("start", ["presample", "continue"])
    def test_inverse_restores_the_frame(self, fitted, start):
        fitted.set_params(start=start).set_output(transform="pandas")
        residuals = fitted.transform(STOCK[1500:], MARKET[1500:])
        restored = fitted.inverse_transform(residuals, MARKET[1500:])
        pd.testing.assert_frame_equal(restored, STOCK[1500:], rtol=1e-9)

    def test_inverse_of_many_paths_and_given_the_past(self, fitted):
        paths = np.random.default_rng(0).normal(size=(3, 5, 1))
        expected = [fitted.inverse_transform(path, MARKET[:5]) for path in paths]
        assert_allclose(fitted._inverse_paths(paths, MARKET[:5]), expected)
        stock = STOCK[:5].copy()
        stock.iloc[4] = fitted._inverse_given(paths[0], stock, MARKET[:5])[4]
        assert_allclose(fitted.transform(stock, MARKET[:5])[4], paths[0, 4])

    def test_log_jacobian_completes_the_likelihood(self, fitted):
        rows = STOCK[:1500], MARKET[:1500]
        density = stats.norm.logpdf(fitted.transform(*rows)) + fitted.log_jacobian(*rows)
        assert density.sum() == pytest.approx(fitted.loglik_)


def test_parameters_can_be_listed_and_replaced():
    garch = GARCHFilter(0, asymmetric=True, distribution="t").fit(RETURNS)
    before = garch.transform(RETURNS)
    names, starts, bounds = garch.free_parameters()
    own = ["intercept", "omega", "alpha", "gamma", "beta"]
    assert names == [f"{name}[{column}]" for column in "AB" for name in own]
    assert starts == [garch.params_[name] for name in names]
    assert all(low <= start <= high for start, (low, high) in zip(starts, bounds, strict=True))

    flat = garch.with_parameters(dict(zip(names, [1, 4, 0, -0.5, 0], strict=False)))
    assert_allclose(flat.transform(RETURNS), np.c_[(RETURNS["A"] - 1) / 2, before[:, 1]])
    assert not hasattr(flat, "std_errors_")
    assert_array_equal(garch.transform(RETURNS), before)
    with pytest.raises(ValueError, match=r"beta\[B\] must be a number in \[0, 1\]"):
        garch.with_parameters({"beta[B]": 1.1})


def test_jobs_and_starts_do_not_change_the_estimates(capsys):
    expected = GARCHFilter().fit(RETURNS).params_
    assert GARCHFilter(n_jobs=2, verbose=1).fit(RETURNS).params_ == expected
    assert "GARCH" in capsys.readouterr().err
    restarted = GARCHFilter(init={"beta": 0.1, "omega[A]": 5}).fit(RETURNS)
    assert restarted.params_ == pytest.approx(expected, rel=1e-5)


@only_data_warnings
def test_too_few_steps_warn_unless_init_is_the_answer():
    with pytest.warns(ConvergenceWarning, match="columns 'A', 'B'"):
        assert not GARCHFilter(max_iter=1).fit(RETURNS).converged_
    assert GARCHFilter(max_iter=1, init=GARCHFilter().fit(RETURNS).params_).fit(RETURNS).converged_


def test_bounds_give_one_warning_and_no_standard_error():
    light_tailed = np.random.default_rng(0).uniform(-1.7, 1.7, RETURNS.shape)
    returns = GARCHFilter().fit(RETURNS).inverse_transform(light_tailed)
    with pytest.warns(BoundaryWarning, match="df = 500 in columns 'x0', 'x1'") as caught:
        garch = GARCHFilter(distribution="t").fit(returns)
    assert garch.warnings_ == [str(caught[0].message)]
    missing = [name for name, error in garch.std_errors_.items() if np.isnan(error)]
    assert missing == ["df[x0]", "df[x1]"]


class Spread(BaseEstimator):
    """A last step whose score depends on every value that reaches it."""

    def fit(self, X, y=None):
        self.fitted_ = True
        return self

    def score(self, X, y=None, sample_weight=None):
        return float(np.std(X))


@only_data_warnings
def test_a_search_routes_and_splits_exog():
    garch = GARCHFilter(exog_in_variance=True, start="continue")
    folds = TimeSeriesSplit(2)
    with sklearn.config_context(enable_metadata_routing=True):
        pipe = make_pipeline(garch, EmpiricalMargins(), Spread())
        search = GridSearchCV(pipe, {"garchfilter__ar": [1, 2]}, cv=folds).fit(STOCK, exog=MARKET)
        margins = search.best_estimator_[:-1].set_params(garchfilter__start="presample")
        restored = margins.inverse_transform(margins.transform(STOCK, exog=MARKET), exog=MARKET)
    assert_allclose(restored, STOCK, atol=1e-9)
    for k, (train, test) in enumerate(folds.split(STOCK)):
        ranks = EmpiricalMargins().fit(
            garch.fit_transform(STOCK.iloc[train], exog=MARKET.iloc[train])
        )
        held_out = ranks.transform(garch.transform(STOCK.iloc[test], MARKET.iloc[test]))
        assert search.cv_results_[f"split{k}_test_score"][0] == pytest.approx(held_out.std())


@only_data_warnings
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (100 + RETURNS.cumsum(), "non-stationary in columns 'A', 'B'"),
        (RETURNS[:40], "too few"),
        (RETURNS.mask(RETURNS.abs() < 0.3, 0), "Heavy ties"),
    ],
)
def test_doubtful_data_warn(X, message):
    with pytest.warns(DataWarning, match=message):
        assert np.isfinite(GARCHFilter().fit_transform(X)).all()


@pytest.mark.parametrize(
    "index",
    [
        RETURNS.index,
        RETURNS.index.to_period(),
        RETURNS.index.astype(str),
        RETURNS.index.date,
        RETURNS.index.tz_localize("UTC"),
    ],
)
def test_newest_first_is_refused(index):
    returns = RETURNS.set_axis(index)
    for method in (GARCHFilter().fit, GARCHFilter().fit(returns).transform):
        with pytest.raises(ValueError, match=r"oldest to newest.*sort_index"):
            method(returns[::-1])


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "fitted with exog.*enable_metadata_routing"),
        (MARKET.shift(1, freq="D"), "index of exog differs"),
        (MARKET[1:], "exog has 1999 rows"),
        (MARKET.rename("gold"), "same columns"),
        (np.c_[MARKET, MARKET], "same columns"),
        (MARKET.diff(), "exog contains NaN in column 'market'"),
    ],
)
def test_exog_must_match_the_fit(exog, message):
    garch = GARCHFilter().fit(STOCK, exog=MARKET)
    for method in (garch.transform, garch.inverse_transform, garch.log_jacobian):
        with pytest.raises(ValueError, match=message):
            method(STOCK, exog)


def test_exog_that_the_fit_never_saw_is_refused():
    with pytest.raises(ValueError, match="fitted without"):
        GARCHFilter().fit(STOCK).transform(STOCK, MARKET)


@pytest.mark.parametrize(
    ("options", "exog", "message"),
    [
        ({"ar": -1}, None, "ar must be"),
        ({"exog_lag": -1}, MARKET, "exog_lag must be"),
        ({"distribution": "ged"}, None, "distribution must be"),
        ({"start": "end"}, None, "start must be"),
        ({"asymmetric": "no"}, None, "asymmetric must be"),
        ({"init": {"gamma": 0.1}}, None, "Unknown parameter 'gamma'"),
        ({"init": {"omega[A]": 0}}, None, r"init\['omega\[A\]'\] must be"),
        ({"exog_in_variance": True}, None, "no exog was given"),
        ({}, 0 * MARKET, "'market' of exog is constant"),
        ({}, STOCK, "A.coef is collinear"),
        ({"exog_lag": 0}, STOCK, "exact function"),
    ],
)
def test_impossible_models_are_refused(options, exog, message):
    with pytest.raises(ValueError, match=message):
        GARCHFilter(**options).fit(STOCK, exog=exog)
