"""scikit-learn's conventions, the reports, and input that is awkward or wrong."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples
from skcopula.exceptions import DataWarning
from skcopula.model_selection import TwoSampleKFold
from tests.npgmm.designs import complete_frame, model, split

TWO = split(complete_frame())
X, Y = TWO.drop(columns="y"), TWO.y


@pytest.fixture(scope="module")
def fit():
    return model().fit(X, Y)


def expected_failures(estimator):
    failures = {
        "check_dtype_object": "a cell that is no number gets a ValueError that names its column",
        "check_estimators_pickle": "it scatters NaN over all columns, and only endog may have any",
    }
    # These run on the estimator without endog.
    two_columns = [
        "check_estimators_overwrite_params",
        "check_estimators_fit_returns_self",
        "check_readonly_memmap_input",
        "check_fit_idempotent",
        "check_fit_check_is_fitted",
        "check_n_features_in",
    ]
    if estimator.endog == 0:
        failures |= dict.fromkeys(two_columns, "two columns leave none for an instrument")
    return failures


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.DataWarning")
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.IdentificationWarning")
@parametrize_with_checks(
    [TwoSampleNPGMM(bandwidth=100.0), TwoSampleNPGMM([], 0, bandwidth=100.0)],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_over_a_pipeline_with_gaps_in_y_and_endog(routing):
    data = make_two_samples(150, random_state=0)
    frame = pd.DataFrame(data.X, columns=["x", "z1", "z2"]).assign(note="unused")
    scale = make_column_transformer(
        (StandardScaler(), ["x", "z2"]), remainder="passthrough", verbose_feature_names_out=False
    )
    pipe = make_pipeline(scale.set_output(transform="pandas"), TwoSampleNPGMM("x", "z1", "z2"))
    grid = {"twosamplenpgmm__bandwidth": [0.01, 2.0]}
    search = GridSearchCV(pipe, grid, cv=TwoSampleKFold(2), error_score="raise")
    with config_context(enable_metadata_routing=routing), pytest.warns(DataWarning):
        search.fit(frame, data.y)
    narrow, wide = search.cv_results_["mean_test_score"]
    assert narrow < -0.5 < 0.1 < wide
    direct = TwoSampleNPGMM(bandwidth=2.0).fit(data.X, data.y)
    assert_allclose(search.predict(frame), direct.predict(data.X))


def test_a_fold_without_y_names_the_splitter(fit):
    with pytest.raises(ValueError, match="TwoSampleKFold"):
        fit.score(X[-100:], Y[-100:])


def test_the_summary_agrees_with_the_methods():
    fit = model(bandwidth="rule").fit(X, Y)
    table = fit.summary(0.9, z=[0.5, -0.25, 0.5]).to_frame()
    assert list(table.index[:3]) == ["intercept[s=0.5]", "intercept[s=-0.25]", "a[s=0.5]"]
    lower, upper = fit.confidence_band([0.5, -0.25], 0.9)
    expected = {"estimate": fit.coef([0.5, -0.25]), "5%": lower, "95%": upper}
    for column, values in expected.items():
        assert_allclose(table[column], values.T.ravel())
    assert_array_equal(table["p-value"] < 0.1, table["5%"] * table["95%"] > 0)
    assert list(fit.conf_int()) == list(fit.params_) == list(fit.std_errors_)
    ends = [end.T.ravel() for end in fit.confidence_band(fit.points_)]
    assert_allclose(list(fit.conf_int().values()), np.transpose(ends))
    assert len(fit.summary(z=[0.5, 0.500001]).rows) == 8


def test_names_are_escaped_in_html():
    html = (
        model(smooth="<script>").fit(X.rename(columns={"s": "<script>"}), Y).summary()._repr_html_()
    )
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_a_pickle_names_nothing_private_and_ignores_later_settings(fit):
    stored = pickle.dumps(fit)
    assert b"npgmm._" not in stored
    copy = pickle.loads(stored).set_params(kernel="uniform", weighting="identity", smooth="t")
    assert_array_equal(copy.predict(X[:5]), fit.predict(X[:5]))


def test_threads_and_progress_change_nothing(capsys):
    one, two = (
        model(bandwidth="cv", n_jobs=k, verbose=k - 1, random_state=0).fit(X, Y) for k in (1, 2)
    )
    assert "Bandwidth" in capsys.readouterr().err
    assert_array_equal(one.cv_results_["loss"], two.cv_results_["loss"])
    assert_array_equal(*(f.confidence_band([0, 0.5], uniform=True) for f in (one, two)))


def read_only(frame):
    values = np.asfortranarray(frame)
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype("float32"),
        lambda frame: frame.astype("Int64"),
        lambda frame: frame.astype("Float64").astype(object),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: np.ma.masked_invalid(frame.to_numpy()),
        lambda frame: frame[::-1],
        read_only,
    ],
)
def test_any_container_gives_the_same_fit(convert):
    data = make_two_samples(300, random_state=0)
    X, y = pd.DataFrame(data.X * 100).round(), pd.Series(data.y * 100).round()
    expected = TwoSampleNPGMM(bandwidth=80).fit(X.to_numpy(), y.to_numpy()).coef([0, 50])
    assert_allclose(
        TwoSampleNPGMM(bandwidth=80).fit(convert(X), convert(y)).coef([0, 50]), expected
    )


def test_labels_may_be_text_categories_or_codes():
    settings = {"instruments": ["p", "q", "job"]}
    expected = model(**settings).fit(X, Y).predict(X[:3])
    polar = pl.DataFrame({name: X[name].tolist() for name in X}).fill_nan(None)
    codes = X.assign(job=X.job.map({"clerk": 2, "farmer": 9, "smith": 10}))
    for frame, y, categorical in [
        (polar, pl.Series(Y.tolist()).fill_nan(None), None),
        (polar.cast({"job": pl.Categorical}), Y.to_numpy(), None),
        (codes.astype({"job": "category"}), Y.to_frame(), None),
        (codes, Y, "job"),
    ]:
        fit = model(**settings, categorical=categorical).fit(frame, y)
        assert_allclose(fit.predict(frame[:3]), expected)
    assert_allclose(fit.predict(codes[:3].astype(float)), expected)
    with pytest.warns(DataWarning, match="label that the fit did not see"):
        assert np.isnan(fit.predict(codes[:3].assign(job=[2, 5, 9]))).tolist() == [
            False,
            True,
            False,
        ]


@pytest.mark.parametrize("kernel", ["epanechnikov", "gaussian"])
def test_no_data_nearby_gives_nan(kernel):
    fit = model(kernel=kernel, bandwidth=0.2).fit(X, Y)
    for method in (
        fit.coef,
        fit.derivative_std_errors,
        lambda z: fit.confidence_band(z, uniform=True)[0],
    ):
        with pytest.warns(DataWarning, match="too few rows near s=2 and 1 more"):
            assert np.isnan(method([0, 2, 50])).all(axis=1).tolist() == [False, True, True]
    with pytest.warns(DataWarning, match="too few training rows"):
        assert np.isnan(fit.predict(X[:1].assign(s=2.0)))


def test_one_empty_sample_thin_data_and_extrapolation_warn(fit):
    rows = Y.isna() | (X.s < 0.6)
    with pytest.warns(DataWarning, match="too few rows near s=1"):
        assert np.isnan(model(bandwidth=0.15).fit(X[rows], Y[rows]).coef(1)).all()
    with pytest.warns(DataWarning, match="rows to spare"):
        model(bandwidth=0.5).fit(X[670:], Y[670:])
    with pytest.warns(DataWarning, match="extrapolated"):
        model(bandwidth=5).fit(X, Y).coef(2)


def test_points_are_read_by_name():
    fit = model(smooth=["s", "t"], bandwidth=[[0.5, 3]]).fit(X, Y)
    assert_array_equal(fit.coef(pd.DataFrame({"t": [4.0], "s": [0.1]})), fit.coef([0.1, 4]))
    for z, message in [
        ([1, 2, 3], "a column for each"),
        (X[["s", "p"]], "needs"),
        ([0, np.nan], "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.coef(z)
    with pytest.raises(ValueError, match="at most 2000"):
        fit.confidence_band(np.zeros((2001, 2)), uniform=True)
    with pytest.raises(NotFittedError):
        model().coef(0)


def with_cell(name, row, value):
    return X.assign(**{name: X[name].mask(X.index == row, value)})


@pytest.mark.parametrize(
    ("settings", "frame", "y", "message"),
    [
        ({}, with_cell("p", 3, np.nan), Y, "NaN in column 'p', row 3"),
        ({}, with_cell("a", 900, np.inf), Y, "infinity in column 'a', row 900"),
        ({}, with_cell("b", 900, np.nan), Y, "column 'b', row 900.*all of them or none"),
        ({"controls": "job"}, with_cell("job", 4, None), Y, "NaN in column 'job', row 4"),
        ({}, X, Y.mask(Y.index == 5), "Row 5 has NaN in both"),
        ({}, X, Y.mask(Y.index == 5, np.inf), "infinity in column 'y', row 5"),
        ({}, X, Y[:700], "Stack the two samples"),
        ({}, X, Y[::-1], "index of y differs"),
        ({}, X, Y * 0, "y is constant"),
        ({}, X[:700], Y[:700], "Too few of the rows with endog: 0"),
        ({}, X.assign(s=1.0), Y, "'s' of X is constant"),
        ({}, X.assign(c=Y.notna() * X.c), Y, "'c' of X is constant in the rows with endog"),
        ({}, X.assign(r=2 * X.p + 1), Y, "'r' of X is a linear function of 'p'"),
        ({}, X.assign(c=X.s), Y, "'s' of X is a linear function of 'c'"),
        ({}, X.assign(p="1,5"), Y, "'p' of X is not numeric: it holds '1,5'"),
        ({}, X.assign(p=pd.Timestamp("2020")), Y, "'p' of X is not numeric"),
        ({}, X.assign(p=[f"id{k}" for k in X.index]), Y, "'p' of X has 1500 distinct"),
        ({}, X.rename(columns={"t": "s"}), Y, "several columns named 's'"),
        ({"smooth": "job"}, X, Y, "'job' of X is not numeric"),
        ({"smooth": "age"}, X, Y, "smooth names the column 'age'"),
        ({"smooth": []}, X, Y, "smooth must name"),
        ({"controls": "p"}, X, Y, "'p' is in controls and again in instruments"),
        ({"instruments": "p"}, X, Y, "Add instruments"),
        ({"endog": []}, X, Y, "endog is empty"),
        ({"categorical": "s"}, X, Y, "not an instrument or a control"),
        ({"kernel": "box"}, X, Y, "kernel must be one of"),
        ({"weighting": "gmm"}, X, Y, "weighting must be one of"),
        *(
            ({"bandwidth": h}, X, Y, "bandwidth must be")
            for h in (0, "aic", [1, 2, 3], np.inf, None)
        ),
    ],
)
def test_bad_input_is_named_and_leaves_the_fit(fit, settings, frame, y, message):
    copy = pickle.loads(pickle.dumps(fit)).set_params(**settings)
    with pytest.raises(ValueError, match=message):
        copy.fit(frame, y)
    assert_array_equal(copy.predict(X[:1]), fit.predict(X[:1]))
