"""Tables as users have them: other labels, dates and libraries, and cells that are no data."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skcopula import QMLE, CopulaModel, PseudoMLE, WaldIndependenceTest
from skcopula._core.labels import positions_of
from skcopula.copulas import ClaytonCopula, GaussianCopula, VineCopula
from skcopula.datasets import make_copula_returns
from skcopula.exceptions import DataWarning
from skcopula.margins import ARFilter, EmpiricalMargins, GARCHFilter, ParametricMargins
from tests.toolkit.cases import ALL, DATES, MARGINS, ON_DATA, each, fitted, output

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

MODEL = CopulaModel(make_pipeline(GARCHFilter(), EmpiricalMargins()), PseudoMLE())
R = pd.DataFrame(
    make_copula_returns(600, 4, random_state=0) * [0.01, 0.02, 0.03, 0.005],
    pd.bdate_range(end="2010-12-31", periods=600),
    list("abcd"),
)
IN_UNITS = ON_DATA + MARGINS
DYNAMIC = [case for case in IN_UNITS if case.is_dynamic]
RNG = np.random.default_rng(0)


def warned(match, action, *arguments, **options):
    """Run an action that must give this warning, whatever its other troubles with such data."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = action(*arguments, **options)
    found = [str(w.message) for w in caught if w.category is DataWarning]
    assert pd.Series(found, dtype=str).str.contains(match).sum() == 1, found
    return result


@pytest.fixture(scope="module")
def model():
    return clone(MODEL).fit(R)


# Labels.


@pytest.mark.parametrize(
    "labels",
    [
        [1, 2, 3, 4],
        [1.0, 2.0, 3.0, 4.0],
        list(DATES[:4]),
        [3, 0, 1, 2],
        [(1, "a"), (1, "b"), (2, "a"), (2, "b")],
        [0.5, "b", 7, 1],
    ],
)
def test_a_label_wins_over_a_position(model, labels):
    X = R.set_axis(pd.Index(labels), axis=1)
    fit = clone(MODEL).fit(X)
    for label, plain in zip(labels, R, strict=True):
        assert fit.value_at_risk({label: 1}, n_paths=1000) == model.value_at_risk(
            {plain: 1}, n_paths=1000
        )
    assert_allclose(
        fit.predict_quantile(X, 0.1, columns=labels[2]), model.predict_quantile(R, 0.1, columns="c")
    )
    with pytest.raises(ValueError, match="same order"):
        fit.score(X.iloc[:, ::-1])


def test_keys_that_pandas_takes_for_the_same_label():
    labels = ["1.0", "3.0", "7", "2020-01-03 00:00:00", "('b', 1)"]
    keys = [3, 7.0, "2020-01-03", np.datetime64("2020-01-03T00:00:00"), ("b", np.int64(1))]
    assert positions_of(keys, labels, "") == [1, 2, 3, 3, 4]


def test_integers_that_would_name_a_column_twice_are_positions(model):
    fit = clone(MODEL).fit(R.set_axis([1, 2, 3, 4], axis=1))
    assert fit.value_at_risk({0: 1, 1: 2}) == model.value_at_risk({"a": 1, "b": 2})


@pytest.mark.parametrize("labels", [[1, 2, 3], [2, 0, 1]])
def test_a_vine_takes_integer_labels(labels):
    U = pd.DataFrame(ClaytonCopula(2, dim=3).sample(100, 0), columns=labels)
    a, b, c = labels
    for vine in (
        VineCopula("D", GaussianCopula(), order=[c, a, b]),
        VineCopula([[(c, a), (a, b)], [(c, b)]], GaussianCopula()),
    ):
        fit = PseudoMLE(vine).fit(U)
        assert list(fit.copula_.pair_copulas()) == [f"{c},{a}", f"{a},{b}", f"{c},{b}|{a}"]
        assert_allclose(fit.copula_.sample_conditional({a: 0.3}, 2, 0)[:, 0], 0.3)


@each(ALL)
@pytest.mark.parametrize("labels", [[0, 1], [7, 3]])
def test_reordered_integer_labels_are_refused(case, labels):
    X = case.X.set_axis(labels, axis=1)
    with pytest.raises(ValueError, match="same order"):
        output(case.fit(X), X.iloc[:, ::-1])


# Dates.


@each(DYNAMIC)
@pytest.mark.parametrize(
    "index", [DATES.strftime("%m/%d/%Y"), DATES.strftime("%Y%m%d").astype(int)]
)
def test_newest_first_is_refused_in_any_spelling(case, index):
    X = case.X.set_axis(index)
    with pytest.raises(ValueError, match="oldest to newest"):
        case.fit(X[::-1])
    assert_allclose(output(fitted(case), X), output(fitted(case), case.X))


@each(DYNAMIC)
def test_repeated_dates_are_named(case):
    X = pd.concat([case.X, case.X[-20:]]).sort_index()
    warned("20 of the rows .* repeat the date before them, first 2020-08-08", case.fit, X)


def test_a_gap_before_new_rows_is_named():
    fit = clone(MODEL).fit(R[:500])
    warned(f"begins at {R.index[520].date()}, after a gap of 31 days", fit.forecast, X=R[520:])
    warned(f"resumes at {R.index[540].date()}", fit.forecast, X=R[500:].drop(R.index[510:540]))
    fit.forecast(X=R[501:])  # A holiday is no gap.
    for kind in (ARFilter, GARCHFilter):
        warned("after a gap", kind(start="continue").fit(R[:500]).transform, R[520:])


def dynamic_panel(periods, n_units=30):
    rng, y = np.random.default_rng(0), np.zeros((len(periods), n_units))
    for t in range(1, len(y)):
        y[t] = 0.6 * y[t - 1] + rng.normal(size=n_units)
    return pd.DataFrame(y, pd.Index(periods, name="t")).rename_axis(columns="i").stack().rename("y")


def lag_slope(y):
    test = WaldIndependenceTest(entity="i", time="t", lags=1, effects="none", n_resamples=9)
    return test.fit(y.reset_index()[["i", "t"]], y.to_numpy()).coef_[0]


def plain_lag_slope(y, periods):
    wide = y.unstack().reindex(periods)
    now, before = wide.to_numpy()[1:].ravel(), wide.to_numpy()[:-1].ravel()
    both = ~np.isnan(now + before)
    return np.polyfit(before[both], now[both], 1)[0]


MONTHS = pd.date_range("2001-01-31", periods=24, freq="ME")


@pytest.mark.filterwarnings("ignore:.*autocorrelation", "ignore:.*resamples")
@pytest.mark.parametrize("is_gapped", [False, True])
@pytest.mark.parametrize(
    "periods",
    [
        MONTHS,
        MONTHS.strftime("%Y %b"),
        MONTHS.strftime("%d/%m/%Y"),
        MONTHS.strftime("%Y%m").astype(int),
        pd.period_range("2001Q1", periods=24, freq="Q").strftime("Q%q %Y"),
        pd.date_range("2001-01-05", periods=24, freq="W"),
        np.arange(1980, 2004),
        np.arange(24) * 5,
        np.array([100 * year + term for year in range(2001, 2009) for term in (10, 20, 30)]),
        np.array([10 * year + half for year in range(2001, 2013) for half in (1, 2)]),
        pd.CategoricalIndex(MONTHS.strftime("%Y %b"), ordered=True),
    ],
)
def test_a_panels_lags_follow_the_calendar(periods, is_gapped):
    y = dynamic_panel(periods)
    y = y.drop(list(periods[[5, 6, 15]]), level="t") if is_gapped else y
    assert lag_slope(y) == pytest.approx(plain_lag_slope(y, periods))


@pytest.mark.filterwarnings("ignore:.*autocorrelation", "ignore:.*resamples")
def test_weekends_are_no_gaps():
    days = pd.bdate_range("2001-01-01", periods=24)
    assert lag_slope(dynamic_panel(days)) == pytest.approx(
        plain_lag_slope(dynamic_panel(days), days)
    )


# Cells.


@each(IN_UNITS)
def test_a_wild_cell_is_named(case):
    X = case.X.copy()
    X.iloc[[10, 50, 90], 1] = 9999
    warned("9999 in column 'b', row 2020-01-11.* 2 more", case.fit, X)


@pytest.mark.parametrize(
    ("scale", "code"), [(1, -999), (100, -999), (100, -99.99), (1, 1234.5), (1, -1)]
)
def test_codes_for_missing_values(model, scale, code):
    X = scale * R
    X.iloc[[10, 550], 2] = code
    fit = warned(f"{code} in column 'c', row {R.index[10].date()}", clone(MODEL).fit, X)
    assert f"{code} in column 'c'" in str(fit.summary()).replace("\n  ", " ")
    fit = clone(MODEL).fit(X[20:500])
    warned(f"{code} in column 'c', row {R.index[550].date()}", fit.forecast, X=X[500:])


def test_a_negative_code_among_large_claims():
    X = RNG.pareto(1.5, (500, 2)) * 1e4
    X[7, 0] = -999
    warned("-999 in column 'x0', row 7", EmpiricalMargins().fit, X)


def test_a_row_of_totals():
    prices = 30 * (1 + R).cumprod()
    of_prices = pd.concat([prices, prices.sum().to_frame("Total").T]).pct_change().dropna()
    warned("column 'a', row Total", clone(MODEL).fit, of_prices)
    of_returns = pd.concat([R, R.sum().to_frame().T], ignore_index=True)
    warned("Row 600 of X is the sum of the others", clone(MODEL).fit, of_returns)


def test_a_frozen_price():
    X = R.copy()
    X.iloc[-60:, 1] = 0
    event = f"column 'b' is 0 in all 60 rows from {R.index[-60].date()} to 2010-12-31"
    fit = warned(event, clone(MODEL).fit, X)
    assert "can still be used" not in " ".join(fit.warnings_)
    warned(event, clone(MODEL).fit(X[:500]).forecast, X=X[500:])


@pytest.mark.parametrize("n_rows", [1, 2, 100])
@pytest.mark.parametrize("other", [30 * (1 + R).cumprod(), 100 * R], ids=["prices", "percent"])
def test_new_rows_in_other_units(other, n_rows):
    fit = clone(MODEL).fit(R[:500])
    warned("scale of X differs", fit.forecast, X=other[500:][:n_rows])
    warned("scale of X differs", fit.score, other[500:][:n_rows])


def test_smaller_units_and_pipelines():
    pipeline = make_pipeline(EmpiricalMargins(), PseudoMLE()).fit(100 * R)
    warned("scale of X differs", pipeline.score, R)


def test_an_exploding_path_names_the_way_to_scenarios(model):
    scenarios = np.full((2000, 4), 0.001)
    with pytest.warns(DataWarning, match=r"explodes.* one path.* simulate\(horizon=1\)"):
        model.margins_.inverse_transform(pd.DataFrame(scenarios, columns=R.columns))


# Covariates.

Y = pd.DataFrame(RNG.normal(size=(200, 3)), columns=[1980, 1981, 1982])
REGION = pd.Series(RNG.choice([1, 2, 10], 200), name="region")
DUMMIES = pd.get_dummies(REGION, prefix="region", prefix_sep="=", drop_first=True)


@pytest.mark.parametrize(
    "estimator", [QMLE(ParametricMargins(shared=True)), ParametricMargins(), MODEL]
)
def test_a_categorical_covariate_gives_dummies(estimator):
    X = Y if estimator is not MODEL else R[:200].reset_index(drop=True)
    plain = clone(estimator).fit(X, exog=DUMMIES)
    text = pl.Series("region", REGION.astype(str).to_list()).cast(pl.Categorical)
    for exog in (REGION.astype("category"), text):
        fit = clone(estimator).fit(X, exog=exog)
        assert fit.params_ == pytest.approx(plain.params_)
    method = "transform" if hasattr(fit, "transform") else "score"
    assert_allclose(
        getattr(fit, method)(X[:1], exog=REGION[:1]),
        getattr(plain, method)(X[:1], exog=DUMMIES[:1]),
    )
    with pytest.raises(ValueError, match="category '5' in column 'region', row 0"):
        getattr(fit, method)(X[:1], exog=REGION[:1] * 0 + 5)
    if estimator is MODEL:
        assert fit.value_at_risk() == pytest.approx(plain.value_at_risk())


@pytest.mark.filterwarnings("ignore:.*resamples")
def test_a_categorical_regressor_in_a_panel_gives_dummies():
    ids = pd.DataFrame({"i": np.arange(200) // 20, "t": np.arange(200) % 20})
    test = WaldIndependenceTest(entity="i", time="t", n_resamples=9)
    plain = clone(test).fit(ids.join(DUMMIES), Y[1980])
    fit = clone(test).fit(ids.join(REGION.astype("category")), Y[1980])
    assert_allclose(fit.coef_, plain.coef_)
    assert_allclose(fit.predict(ids.join(REGION)[:2]), plain.predict(ids.join(DUMMIES)[:2]))


@pytest.mark.parametrize("covariates", [DUMMIES, Y[1980].to_numpy(), REGION])
def test_covariates_in_the_place_of_y(covariates):
    for estimator in (QMLE(), CopulaModel(), ParametricMargins()):
        warned("exog=", estimator.fit, Y, covariates)


@pytest.mark.parametrize("values", ["y", ["y"]])
@pytest.mark.parametrize("is_swapped", [False, True])
def test_covariates_from_a_pivot(values, is_swapped):
    long = Y.stack().rename_axis(["i", "t"]).rename("y").reset_index()
    long[["age", "size"]] = np.random.default_rng(1).normal(size=(len(long), 2))
    X = long.pivot(index="i", columns="t", values=values)
    exog = long.pivot(index="i", columns="t", values=["age", "size"])
    fit = QMLE(ParametricMargins(shared=True))
    fit.fit(X, exog=exog.swaplevel(axis=1) if is_swapped else exog)
    pooled = np.linalg.lstsq(long[["age", "size"]].assign(one=1), long["y"])[0]
    assert_allclose([fit.params_[n] for n in ("age.loc", "size.loc", "loc")], pooled, atol=1e-6)
    assert len(fit.params_) == 4


def test_a_lagged_covariate_that_enters_again_unlagged():
    last, exog = ParametricMargins(), RNG.normal(size=600)
    model = CopulaModel(make_pipeline(GARCHFilter(), last))
    warned(r"set_fit_request\(exog=False\)", model.fit, R, exog=exog)
    with config_context(enable_metadata_routing=True):
        last.set_fit_request(exog=False)
    assert not model.fit(R, exog=exog).margins_[-1].exog_names_


# Containers, and files that were misread.


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.set_axis(X.index.astype("timestamp[ns][pyarrow]")),
        lambda X: X.astype("double[pyarrow]"),
        lambda X: pa.Table.from_pandas(X, preserve_index=False),
        lambda X: pl.from_pandas(X).lazy(),
    ],
    ids=["arrow index", "arrow columns", "pyarrow", "lazy"],
)
@each(ALL)
def test_other_containers(case, convert):
    X, plain = convert(case.X), fitted(case)
    fit = clone(case.estimator).fit(X, **case.metadata(case.X))
    assert fit.params_ == pytest.approx(plain.params_)
    assert_allclose(output(fit, X), output(plain, case.X))


def test_lazy_rows_and_covariates():
    exog = R[["a"]].abs().rename(columns={"a": "z"})
    tables = R.iloc[:500, 1:], exog[:500], R.iloc[500:, 1:], exog[500:]
    results = []
    for X, Z, later, later_Z in (tables, [pl.from_pandas(table).lazy() for table in tables]):
        results.append(clone(MODEL).fit(X, exog=Z).value_at_risk(X=later, exog=later_Z))
    assert results[0] == pytest.approx(results[1])


def reread(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@each(ALL)
def test_a_misread_file_names_the_cause(case):
    dotted = case.X.astype(object)
    dotted.iloc[30, 1] = "."
    for X, message in (
        (
            reread(dotted.to_csv(), index_col=0),
            "Column 'b' .* holds '.' in row 2020-01-31.*na_values",
        ),
        (reread(case.X.to_csv(sep=";")), "sep=';'"),
        (reread(case.X.to_csv(sep=";"), index_col=0), "sep=';'"),
        (reread(case.X.to_csv(sep=";", decimal=",")), "sep=';'"),
        (case.X.assign(empty=np.nan).dropna(), "no rows.* if a column is empty"),
        (reread("title,,\n" + case.X.to_csv(), index_col=0), "skiprows"),
        (case.X.set_axis(["b", "b"], axis=1), "several columns named 'b'"),
    ):
        with pytest.raises(ValueError, match=message):
            case.fit(X)


def test_a_transposed_array():
    with (
        pytest.warns(DataWarning, match="4 rows and 600 columns, and may be transposed"),
        pytest.raises(ValueError, match=r"transposed.*X\.T"),
    ):
        CopulaModel().fit(R.to_numpy().T)


def test_new_covariates_are_screened():
    z = pd.Series(np.random.default_rng(2).normal(0, 0.01, 600), R.index, name="z")
    fit = clone(MODEL).fit(R[:500], exog=z[:500])
    warned("scale of exog differs", fit.forecast, X=R[500:], exog=100 * z[500:])
    coded = z[500:].mask(z.index[500:] == z.index[-1], -999)
    warned("exog has -999 in column 'z', row 2010-12-31", fit.forecast, X=R[500:], exog=coded)


def test_bare_categories_give_dummies():
    X, plain = Y.set_axis(Y.index + 5), ParametricMargins(shared=True).fit(Y, exog=DUMMIES)
    for exog in (pd.Categorical(REGION), pa.chunked_array([pa.array(REGION).dictionary_encode()])):
        fit = ParametricMargins(shared=True).fit(X, exog=exog)
        assert_allclose(list(fit.params_.values()), list(plain.params_.values()))


def test_other_pivots_of_one_covariate():
    X = Y.rename_axis(columns="year")
    exog = X.sample(frac=1, random_state=0).reset_index(drop=True)
    named = pd.concat({"hours": exog}, axis=1)
    fits = [
        ParametricMargins().fit(*pair[:1], exog=pair[1])
        for pair in ((X, named), (X, exog), (X.add_prefix("y"), named))
    ]
    for fit in fits:
        assert len(fit.params_) == 9
        assert_allclose(list(fit.params_.values()), list(fits[0].params_.values()))


@pytest.mark.filterwarnings("ignore:.*autocorrelation", "ignore:.*resamples")
def test_periods_in_another_language_warn():
    periods = [f"{y} {m}" for y in range(2001, 2007) for m in ("Jan", "Mai", "Okt", "Dez")]
    warned("alphabetical order", lag_slope, dynamic_panel(periods))


def test_an_index_that_is_coarser_than_the_rows_repeats_nothing():
    ARFilter().fit(R.set_axis(pd.Index(1950 + np.arange(600) // 12, name="year")))
    ARFilter().fit(R.set_axis(pd.Index(2200 - np.arange(600), name="days_to_maturity")))
    with pytest.raises(ValueError, match="oldest to newest"):
        ARFilter().fit(R.set_axis(pd.Index(2000 - np.arange(600) // 12, name="year")))
