import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS, RandomEffects
from numpy.testing import assert_allclose
from statsmodels.datasets import grunfeld

from skcopula.exceptions import BoundaryWarning
from tests.panel.panels import indexed, quick, wide

FIXED = ["none", "entity", "time", "two-way"]


def peer(X, y, effects):
    if effects == "random":
        return RandomEffects(y, X.assign(const=1.0)).fit()
    by_unit, by_period = effects in ("entity", "two-way"), effects in ("time", "two-way")
    return PanelOLS(y, X.assign(const=1.0), entity_effects=by_unit, time_effects=by_period).fit()


@pytest.mark.parametrize(("shape", "missing"), [((8, 20), 0), ((8, 30), 0.1), ((26, 24), 0.1)])
@pytest.mark.parametrize("effects", [*FIXED, "random"])
def test_slopes_and_errors_agree_with_linearmodels(effects, shape, missing):
    X, y = indexed(*shape, missing=missing, time_scale=0.3)
    y += np.sin(X.index.codes[0].astype(float))  # Effects that the regressors do not explain.
    ours, theirs = quick(effects=effects).fit(X, y), peer(X, y, effects)
    assert_allclose([*ours.coef_, ours.intercept_], theirs.params, rtol=1e-7)
    assert_allclose(ours.covariance_, theirs.cov.iloc[:2, :2], rtol=1e-7)
    assert ours.params_ == dict(zip("ab", ours.coef_, strict=True))
    if effects != "random":
        assert_allclose(y - ours.predict(X), theirs.resids, atol=1e-7)
    assert_allclose(y - ours.predict(X), ours.residuals_.T[~np.isnan(ours.residuals_.T)], atol=1e-9)


def test_lags_are_earlier_periods_and_not_earlier_rows():
    X, y = indexed(6, 40, lagged_outcome=0.5, missing=0.05)
    lagged = {f"y.lag{k}": y.unstack("firm").shift(k).T.stack() for k in (1, 2)}
    complete = X.assign(**lagged).dropna()
    ours, theirs = quick(lags=2).fit(X, y), peer(complete, y[complete.index], "entity")
    assert ours.params_ == pytest.approx(theirs.params.drop("const").to_dict())
    assert ours.std_errors_ == pytest.approx(theirs.std_errors.drop("const").to_dict())
    assert (~np.isnan(ours.predict(X))).tolist() == X.index.isin(complete.index).tolist()


def test_two_way_effects_of_a_panel_in_two_unconnected_parts():
    X, y = indexed(8, 30)
    firm, year = X.index.codes
    kept = (firm < 4) == (year < 15)
    with pytest.warns(UserWarning, match="16 of 28 pairs"):
        ours = quick(effects="two-way").fit(X[kept], y[kept])
    design = np.column_stack([X, np.eye(8)[firm], np.eye(30)[year]])[kept]
    solution, _, rank, _ = np.linalg.lstsq(design, y[kept])
    variance = np.sum((y[kept] - design @ solution) ** 2) / (kept.sum() - rank)
    assert_allclose(ours.coef_, solution[:2])
    assert_allclose(ours.covariance_, variance * np.linalg.pinv(design.T @ design, 1e-10)[:2, :2])


def test_random_effects_keep_a_regressor_that_is_constant_within_units():
    X, y = indexed(30, 12)
    X["size"] = np.random.default_rng(0).normal(size=30)[X.index.codes[0]]
    ours = quick(effects="random").fit(X, y)
    # linearmodels charges the within regression a degree of freedom for the absorbed column.
    assert_allclose(ours.coef_, peer(X, y, "random").params[:3], atol=1e-3)


def test_random_effects_without_variance_are_pooled_with_a_warning():
    values = wide()
    with pytest.warns(BoundaryWarning, match="pooled"):
        test = quick(effects="random").fit(values - values.mean(axis=0))
    assert not test.entity_effects_.any()


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.AccuracyWarning")
def test_cd_and_lm_equal_those_of_plm_on_grunfeld():
    data = grunfeld.load_pandas().data.query("firm != 'American Steel'")
    X, y = data.drop(columns="invest"), data["invest"]
    within = quick(entity="firm", time="year").fit(X, y)
    assert within.cd_test_.statistic == pytest.approx(4.6612, abs=5e-5)
    assert within.lm_test_.statistic == pytest.approx(21.222, abs=5e-4)
    two_way = quick(entity="firm", time="year", effects="two-way").fit(X, y)
    assert two_way.cd_test_.statistic == pytest.approx(0.1162, abs=5e-5)
    assert two_way.cd_test_.pvalue == pytest.approx(0.9075, abs=1e-4)


def test_cd_and_lm_use_each_pairs_common_periods():
    X, y = indexed(missing=0.15, loading_mean=0.5)
    test = quick().fit(X, y)
    residuals = peer(X, y, "entity").resids.unstack("firm")
    pairs, seen = np.triu_indices(6, 1), residuals.notna().astype(int)
    corr, counts = residuals.corr().to_numpy()[pairs], (seen.T @ seen).to_numpy()[pairs]
    assert_allclose(test.correlations_[pairs], corr)
    assert_allclose(test.pair_periods_[pairs], counts)
    assert test.cd_test_.statistic == pytest.approx(np.sum(np.sqrt(2 * counts / 30) * corr))
    assert test.lm_test_.statistic == pytest.approx(np.sum(counts * corr**2 - 1) / np.sqrt(30))


def with_year_dummies(X):
    years = pd.get_dummies(X.index.get_level_values("year"), prefix="in", drop_first=True)
    return X.join(years.astype(float).set_axis(X.index))


@pytest.mark.parametrize("missing", [0, 0.05])
def test_random_effects_with_year_dummies_agree_with_linearmodels(missing):
    X, y = indexed(40, 15, missing=missing, time_scale=1.0)
    X, y = with_year_dummies(X), y + np.sin(X.index.codes[0].astype(float))
    ours, theirs = quick(effects="random").fit(X, y), peer(X, y, "random")
    assert_allclose([*ours.coef_, ours.intercept_], theirs.params, rtol=1e-7)
    assert_allclose(ours.covariance_, theirs.cov.iloc[:-1, :-1], rtol=1e-7)
    # Year dummies make the units dependent, which the test allows for by weighting their means.
    assert np.ptp(ours.entity_weights_) > 0


def test_year_dummies_beside_random_effects_are_tested_as_two_way_effects():
    X, y = indexed(8, 30, time_scale=1.0)
    # With no regressors but the dummies, the residuals differ only in each unit's level.
    dummies = with_year_dummies(X).drop(columns=["a", "b"])
    y += 3 * np.sin(X.index.codes[0].astype(float))
    random, fixed = (
        quick(effects="random").fit(dummies, y),
        quick(effects="two-way").fit(y.unstack("firm")),
    )
    assert random.wald_test_.statistic == pytest.approx(fixed.wald_test_.statistic)
    assert random.wald_test_.pvalue == fixed.wald_test_.pvalue
    assert random.score(dummies, y) == pytest.approx(fixed.score(y.unstack("firm")))
