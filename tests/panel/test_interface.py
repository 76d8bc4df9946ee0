import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import WaldIndependenceTest
from skcopula.copulas import ClaytonCopula, FrankCopula, GaussianCopula
from skcopula.exceptions import BoundaryWarning, DataWarning
from tests.panel.panels import indexed, long_frame, quick, wide

IDS = {"entity": "firm", "time": "year"}


class WideTest(WaldIndependenceTest):
    """The checks pass a target with every matrix, which would make it a long panel."""

    def fit(self, X, y=None):
        return super().fit(X)


# The checks' data are short, tied or sorted.
@pytest.mark.filterwarnings("ignore:The panel has only .* distinct shifts")
@pytest.mark.filterwarnings("ignore:Heavy ties in the residuals")
@pytest.mark.filterwarnings("ignore:The residuals have an autocorrelation")
@parametrize_with_checks([WideTest(n_resamples=3)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def assert_same_test(found, expected, rtol=1e-9):
    assert_allclose(found.coef_, expected.coef_, rtol)
    assert found.statistic_ == pytest.approx(expected.statistic_)
    assert_allclose(found.null_statistics_, expected.null_statistics_)


def test_every_layout_of_a_long_panel_gives_the_same_result():
    X, y = long_frame(missing=0.1)
    options = {"effects": "two-way", "lags": 1}
    expected, order = (
        quick(**IDS, **options).fit(X, y),
        np.random.default_rng(0).permutation(len(X)),
    )
    by_index = X.set_index(["firm", "year"])
    numeric = np.asfortranarray(X.assign(firm=X["firm"].str[-2:]).to_numpy(dtype=float))
    numeric.flags.writeable = False
    names = [f"{k}th" for k in range(30)]
    ordered = pd.Categorical.from_codes(X["year"] - 1990, names, ordered=True)
    dates = pd.to_datetime(X["year"].astype(str))
    for data, target, ids in [
        (X.iloc[order], y.iloc[order], IDS),
        (by_index, y.to_numpy(), {}),
        (by_index.swaplevel(), y.tolist(), IDS),
        (X.set_index("year"), y.to_numpy(), IDS),
        (X.convert_dtypes(), y.convert_dtypes(), IDS),
        (X.assign(year=dates, firm=X["firm"].astype("category")), y, IDS),
        (X.assign(year=dates.dt.to_period("Y")), y, IDS),
        (X.assign(year=X["year"].astype(str)), y, IDS),
        (X.assign(year=ordered), y, IDS),
        (pl.DataFrame(X.to_dict("list")), pl.Series(y.tolist()), IDS),
        (X.to_numpy().tolist(), y, {"entity": 0, "time": 1}),
        (numeric, y.to_numpy()[:, None], {"entity": 0, "time": 1}),
    ]:
        found = quick(**ids, **options).fit(data, target)
        assert_same_test(found, expected)
        assert found.score(data, target) == pytest.approx(expected.score(X, y))
    assert_allclose(expected.predict(X.iloc[order]), expected.predict(X)[order])


def test_a_wide_matrix_is_a_long_panel_without_regressors():
    dates = pd.date_range("2020-01-01", periods=30)
    frame = pd.DataFrame(wide(missing=0.1).astype(np.float32), dates, list("abcde"))
    series = frame.T.stack().dropna()
    expected = quick(effects="two-way").fit(frame.astype(float))
    for data in (frame, frame[::-1], frame.to_numpy(), frame.convert_dtypes(), series):
        assert_same_test(quick(effects="two-way").fit(data), expected)
    assert_same_test(quick(effects="two-way").fit(pl.DataFrame(frame.to_dict("list"))), expected)
    assert_allclose(frame - expected.predict(frame), expected.residuals_, atol=1e-12)
    assert_allclose(expected.predict(frame[::-1]), expected.predict(frame)[::-1])


@pytest.mark.parametrize("effects", ["two-way", "random"])
@pytest.mark.parametrize("factor", [1e-8, 1e6])
def test_units_of_measurement_change_only_the_slopes(factor, effects):
    X, y = indexed(10)
    expected = quick(effects=effects).fit(X, y)
    found = quick(effects=effects).fit(X * [1, 1 / factor] + [1e4, 0], factor * (y + 1e4))
    assert_allclose(found.coef_ / [factor, factor**2], expected.coef_)
    assert_allclose(found.null_statistics_, expected.null_statistics_)
    assert found.cd_test_.statistic == pytest.approx(expected.cd_test_.statistic)


@pytest.mark.parametrize("effects", ["entity", "two-way"])
@pytest.mark.parametrize("copula", [GaussianCopula(), FrankCopula()], ids=repr)
def test_the_score_is_the_mean_log_density_of_the_pairs(copula, effects):
    X, y = indexed(4, 30, missing=0.1, loading_spread=0.7)
    test = quick(copula, effects=effects, n_resamples=1).fit(X, y)
    residuals = pd.DataFrame(test.tested_residuals_, test.periods_, test.entities_)
    U, logs = residuals.rank() / (residuals.count() + 1), {unit: [] for unit in residuals}
    for pair in itertools.combinations(residuals, 2):
        rows = U[list(pair)].dropna()
        for unit in pair:
            logs[unit].append(pd.Series(test.pair_copula(*pair).logpdf(rows.values), rows.index))
    expected = pd.concat({unit: pd.concat(logs[unit], axis=1).mean(axis=1) for unit in logs})
    assert_allclose(test.score_samples(X, y), expected.reindex(X.index), atol=1e-9)
    weights = np.arange(len(X)) < 10
    assert test.score(X, y) == pytest.approx(expected.mean())
    assert test.score(X, y, weights) == pytest.approx(expected.reindex(X.index)[:10].mean())
    assert np.isfinite(test.score(X, 1e6 * y))


def test_later_periods_take_their_lags_from_the_training_data_and_from_y():
    X, y = long_frame(lagged_outcome=0.5)
    early = X["year"] < 2015
    test = quick(**IDS, lags=1).fit(X[early], y[early])
    levels = np.repeat(test.intercept_ + test.entity_effects_, 30)
    expected = (X[["a", "b"]].assign(lag=y.groupby(X["firm"]).shift()) @ test.coef_ + levels)[
        ~early
    ]
    assert_allclose(test.predict(X[~early], y[~early]), expected)
    assert_allclose(test.predict(X[~early]), expected.where(X["year"] == 2015))
    with pytest.raises(ValueError, match="No row of X can be scored"):
        test.score(X[X["year"] == 1990], y[X["year"] == 1990])


def test_new_units_and_periods_get_the_average_effect_with_a_warning():
    X, y = long_frame(time_scale=1)
    test, row = quick(**IDS, effects="two-way").fit(X, y), X.iloc[:1]
    known = test.predict(row)
    with pytest.warns(DataWarning, match="Unit 'new' was not in the fit"):
        assert test.predict(row.assign(firm="new")) == pytest.approx(
            known - test.entity_effects_[0]
        )
    with pytest.warns(DataWarning, match="Period '2050' was not in the fit"):
        assert test.predict(row.assign(year=2050)) == pytest.approx(known - test.time_effects_[0])
    with pytest.raises(ValueError, match=r"'new' was not in the fit.*GroupKFold"):
        test.score(row.assign(firm="new"), y[:1])


def test_a_search_over_held_out_periods_finds_the_family():
    X, y = long_frame(4, 300, copula=ClaytonCopula(2.0))
    grid = {"copula": [GaussianCopula("exchangeable"), ClaytonCopula()]}
    search = GridSearchCV(quick(**IDS, structure="joint", n_resamples=1), grid, cv=GroupKFold(2))
    best = search.fit(X, y, groups=X["year"]).best_estimator_
    assert list(best.params_) == ["a", "b", "theta"]
    assert best.params_["theta"] == pytest.approx(2, abs=3 * best.std_errors_["theta"])


def test_it_ends_a_pipeline():
    X, y = indexed()
    pipe = make_pipeline(StandardScaler().set_output(transform="pandas"), quick()).fit(X, y)
    assert pipe.score(X, y) == pytest.approx(quick().fit(X, y).score(X, y))


def test_the_summary_names_the_most_dependent_pairs_as_plain_text():
    frame = pd.DataFrame(wide(5, 80, loading=0), columns=["a", "<script>", "c", "d", "e"])
    frame["d"] -= 2 * frame["<script>"]
    test = quick().fit(frame)
    table = test.summary(n_pairs=3).to_frame()
    assert table.index[0] == "corr[<script>,d]"
    assert_allclose(table["z"] ** 2, np.sort(np.nan_to_num(test.pair_statistics_), None)[:-7:-2])
    assert table.iloc[0, 3] == 1 / 20
    assert_allclose(table["97.5%"] - table["estimate"], stats.norm.ppf(0.975) * table["std error"])
    assert "<script>" not in test.summary()._repr_html_()
    assert all(name in str(test.summary()) for name in ("19 shifts", "Pesaran's CD", "Scaled LM"))
    joint = quick(structure="joint", n_resamples=1).fit(frame)
    assert joint.summary().facts["Pair 1"].startswith("<script>,d: correlation -0.")
    assert (hasattr(test, "sample"), hasattr(joint, "pair_copula")) == (False, False)


def test_a_pickle_names_only_public_modules_and_new_settings_wait_for_a_fit():
    X, y = long_frame()
    test = quick(**IDS, effects="two-way").fit(X, y)
    stored = pickle.dumps(test)
    assert b"panel._" not in stored
    changed = pickle.loads(stored).set_params(effects="none", lags=3, structure="joint", time=None)
    assert changed.score(X, y) == test.score(X, y)
    assert str(changed.summary()) == str(test.summary())


def test_short_overlaps_are_left_out_with_a_warning():
    values = wide(5, 40)
    values[6:, 0] = values[1:, 1] = np.nan
    with pytest.warns(DataWarning, match="7 of 10 pairs, such as 'x0' and 'x1'"):
        test = quick(effects="two-way", min_periods=10).fit(values)
    assert test.df_ == np.isfinite(test.pair_statistics_).sum() / 2 == 3
    assert np.isfinite(test.score(values))
    with pytest.raises(ValueError, match="not a pair that the test fitted"):
        test.pair_copula("x0", "x2")


def test_a_unit_alone_in_its_period_is_not_tested_under_time_effects():
    values = wide(5, 40)
    values[:10, 1:] = np.nan
    expected = quick(effects="two-way").fit(values[10:])
    assert_same_test(quick(effects="two-way").fit(values), expected)


def test_doubtful_data_give_warnings():
    values = wide(5, 40)
    values[:, 1] = values[:, 0] + 1e-6 * values[:, 1]
    with pytest.warns((DataWarning, BoundaryWarning), match="'x0' and 'x1'") as caught:
        test = quick().fit(values)
    assert [warning.category for warning in caught] == [DataWarning, BoundaryWarning]
    assert (test.pair_params_["corr"][0, 1], test.pvalue_) == (0.9999, 0.05)
    assert "almost perfectly dependent" in str(test.summary())
    with pytest.warns(DataWarning, match="Heavy ties"):
        quick().fit(wide().round().astype(int))
    with pytest.warns(DataWarning, match="only 8 periods"):
        quick(calibration="permutation").fit(wide(3, 8))
    X, y = long_frame()
    with pytest.warns(DataWarning, match="alphabetical order: t0, t1, t10"):
        quick(**IDS).fit(X.assign(year="t" + (X["year"] - 1990).astype(str)), y)


def changed(frame, row, column, value):
    frame = frame.copy()
    frame.loc[row, column] = value
    return frame


X, y = long_frame()
FIRM, YEAR = pd.factorize(X["firm"])[0], X["year"]
SIX = [0, 1, 30, 31, 60, 90]
DUMMIES = pd.get_dummies(YEAR.astype(str), drop_first=True)


@pytest.mark.parametrize(
    ("data", "target", "options", "message"),
    [
        (X.assign(size=FIRM / 3), y, {}, "'size' of X is constant within each unit"),
        (X.assign(oil=YEAR / 7), y, {"effects": "time"}, "'oil' of X is constant within each per"),
        (X.assign(age=YEAR - FIRM), y, {"effects": "two-way"}, "'age' of X varies only by unit"),
        (X.assign(const=1), y, {"effects": "random"}, "'const' of X is constant, and the model"),
        (X.assign(c=X["a"] - X["b"] + FIRM), y, {}, "'c' of X is a combination"),
        (X.assign(c=y), y, {}, "explain the outcome exactly"),
        (X.assign(corr=y**2), y, {"structure": "joint"}, "'corr' of X has the name of a parameter"),
        (X.join(DUMMIES), y, {}, "sum to zero in every period"),
        (X.loc[SIX], y[SIX], {}, "6 usable rows leave no degrees of freedom"),
        (X.loc[SIX].drop(columns="b"), y[SIX] ** 2, {}, "no degrees of freedom"),
        (X[:90], y[:90], {"effects": "random"}, "3 unit means on 2 regressors"),
        (X[:60], y[:60], {"effects": "two-way"}, "at least 3 units; X has 2"),
        (X[:0], y[:0], {}, "no rows"),
        (X, y.where(FIRM != 2, 0), {}, "'firm 02' is constant"),
        (changed(X, 7, "a", np.nan), y, {}, "NaN in column 'a', row 7"),
        (changed(X, 7, "b", np.inf).to_numpy(), y, {"entity": 0, "time": 1}, "'x3', row 7"),
        (X, y.where(y.index != 7), {}, "y contains NaN in column 'y', row 7"),
        (X.assign(b="1,5"), y, {}, "Column 'b' of X is not numeric"),
        (changed(X, 7, "firm", None), y, {}, "entity is missing in row 7"),
        (changed(X.astype({"year": object}), 7, "year", "x"), y, {}, "time mixes numbers"),
        (changed(X, 7, "year", 1990), y, {}, "2 rows for unit 'firm 00' in period 1990"),
        (X, y[::-1], {}, "index of y differs"),
        (X, y[1:], {}, "y has 179 rows"),
        (X, np.ones((180, 2)), {}, "one outcome"),
        (X, None, {}, "requires y"),
        (X, y, {"entity": "company"}, "entity names 'company'"),
        (X, y, {"entity": 1}, "must differ"),
        (X, y, {"entity": None, "time": None}, "name their columns with entity= and time="),
        (X, y, {"lags": 30}, "leaves none of the 30 periods"),
        (X, y, {"min_periods": 31}, "lower min_periods"),
        *((X, y, {name: -1}, name) for name in ("lags", "n_resamples", "min_periods", "effects")),
        *((X, y, {name: "x"}, name) for name in ("structure", "calibration", "random_state")),
        *((X, y, {name: "x"}, name) for name in ("covariance", "period_means")),
    ],
)
def test_a_bad_long_panel_is_refused_and_changes_nothing(data, target, options, message):
    test, before = quick(**IDS, n_resamples=1).fit(X, y), pickle.dumps(data)
    statistic = test.statistic_
    with pytest.raises(ValueError, match=message):
        test.set_params(**options).fit(data, target)
    assert test.statistic_ == statistic
    assert_array_equal(np.asarray(data).astype(str), np.asarray(pickle.loads(before)).astype(str))


WIDE = pd.DataFrame(wide(), pd.date_range("2020-01-01", periods=30), list("abcde"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (WIDE.assign(f=WIDE["b"]), "'b' and 'f' have identical residuals"),
        (WIDE.assign(f=0.1), "'f' is constant"),
        (WIDE.pct_change(), "NaN in column 'a', row 2020-01-01.*dropna"),
        (changed(WIDE, "2020-01-05", "c", np.inf), "infinity in column 'c', row 2020-01-05"),
        (WIDE.reset_index(), "Column 'index' of X is not numeric"),
        (pd.concat([WIDE, WIDE[3:4]]), "several rows for period 2020-01-04"),
        (WIDE.sub(WIDE.mean(axis=1), axis=0), "Pass effects='two-way'"),
        (WIDE.stack(), "first level of the index of X holds dates"),
    ],
)
def test_a_bad_matrix_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(data)


def test_a_panel_beyond_memory_is_refused_at_once():
    with pytest.raises(ValueError, match="about 50 GB, and the limit is 5000 units"):
        quick().fit(wide(20_000, 3))
    ids = np.column_stack([np.arange(50_000) // 10, np.arange(50_000)])
    with pytest.raises(ValueError, match=r"5000 units and 50000 periods.*limit is 1e\+08"):
        quick(entity=0, time=1).fit(ids, np.arange(50_000))
