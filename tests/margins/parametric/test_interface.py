"""ParametricMargins as a scikit-learn transformer, and on bad input."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import PseudoMLE
from skcopula.copulas import GaussianCopula
from skcopula.distributions import Exponential, Gamma, Normal, ScipyDistribution, Weibull
from skcopula.exceptions import DataWarning
from skcopula.margins import Margin, ParametricMargins

RNG = np.random.default_rng(0)
EXOG = pd.DataFrame({"age": RNG.normal(size=120)})
CLAIMS = pd.DataFrame(RNG.gamma(3, size=(120, 2)) * np.exp(EXOG.to_numpy() / 2), columns=["A", "B"])


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.DataWarning")
@parametrize_with_checks([ParametricMargins(), ParametricMargins(Normal(), shared=True)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ({"distribution": Gamma(), "shared": ["shape"]}, "shape scale[A] scale[B]"),
        ({"distribution": [Gamma(2), Normal(0)], "shared": True}, "scale"),
        ({"distribution": {"B": Exponential(), 0: Weibull(2)}}, "mean[A] scale[B]"),
        ({"distribution": Gamma(2, 3)}, ""),
    ],
)
def test_names(arguments, names):
    margins = ParametricMargins(**arguments).fit(CLAIMS)
    assert list(margins.params_) == margins.free_parameters().names == names.split()
    for j, law in enumerate(margins.distributions_):
        assert_allclose(margins.log_jacobian(CLAIMS)[:, j], law.logpdf(CLAIMS.iloc[:, j]))


def test_containers_and_types_give_the_same_result():
    whole = np.ceil(1e4 * CLAIMS.to_numpy())
    read_only = whole.copy()
    read_only.flags.writeable = False
    expected = ParametricMargins(Gamma()).fit_transform(whole)
    frames = pd.DataFrame(whole).astype("Int64"), pl.DataFrame(whole)
    for X in whole.astype("f4"), whole.astype(int), read_only, np.asfortranarray(whole), *frames:
        assert_array_equal(ParametricMargins(Gamma()).fit_transform(X), expected)


def test_pickle_is_small_and_public():
    margins = ParametricMargins([Gamma(), ScipyDistribution(stats.fisk, loc=0)])
    expected = margins.set_output(transform="pandas").fit_transform(CLAIMS, exog=EXOG)
    stored = pickle.dumps(margins)
    assert len(stored) < 2500
    assert not any(path in stored for path in (b"margins._", b"distributions._", b"stats._"))
    margins.distribution[0].set_params(shape=1)
    for twin in margins, pickle.loads(stored):
        pd.testing.assert_frame_equal(twin.transform(CLAIMS, EXOG), expected)


def test_paths_and_trial_parameters():
    margins = ParametricMargins(Gamma()).fit(CLAIMS, exog=EXOG)
    paths = np.random.default_rng(1).random((3, 120, 2))
    expected = Margin._inverse_paths(margins, paths, exog=EXOG)
    assert_allclose(margins._inverse_paths(paths, exog=EXOG), expected)
    changed = margins.with_parameters({"shape[A]": 9})
    assert changed.distributions_[0].shape == 9 != margins.distributions_[0].shape
    assert not hasattr(changed, "std_errors_")
    with pytest.raises(ValueError, match=r"scale\[B\] must be a number"):
        margins.with_parameters({"scale[B]": -1})


def test_far_values_stay_inside_and_finite():
    margins, far = ParametricMargins(Weibull()).fit(CLAIMS.to_numpy()), [[1e-200, 1e9]]
    assert np.all((margins.transform(far) > 0) & (margins.transform(far) < 1))
    assert np.isfinite([margins.log_jacobian(far), margins.inverse_transform([[0, 1]])]).all()
    with pytest.raises(ValueError, match=r"column 'x1', row 0 is 1\.2"):
        margins.inverse_transform([[0.5, 1.2]])


@pytest.mark.parametrize("law", [Gamma(), Weibull(), ScipyDistribution(stats.fisk, loc=0)])
@pytest.mark.parametrize("value", [0.0, -1.0])
def test_values_outside_the_support(law, value):
    margins, X = ParametricMargins(law).fit(CLAIMS), CLAIMS.copy()
    X.loc[7, "B"] = value
    for method in margins.fit, margins.log_jacobian, *[margins.transform] * (value < 0):
        with pytest.raises(ValueError, match=f"1 value outside.*'B', row 7 is {value:g}.*Drop"):
            method(X)
    values = np.array(list(margins.params_.values()))
    passes = [
        piece.run(values[piece.positions], X.to_numpy()[:, piece.columns[0]])
        for piece in margins._analytic_pieces(X)
    ]
    assert np.argwhere(~np.isfinite([each.log_jacobian for each in passes]).T).tolist() == [[7, 1]]


@pytest.mark.parametrize(
    ("arguments", "X", "exog", "message"),
    [
        ({}, CLAIMS.assign(B=1.0), None, "'B' of X is constant"),
        ({}, CLAIMS.pct_change(), None, "NaN in column 'A', row 0"),
        ({}, CLAIMS.assign(B=np.inf), None, "infinity in column 'B', row 0"),
        ({}, CLAIMS.assign(B="1,5"), None, "'B' of X is not numeric"),
        ({"distribution": Gamma()}, -CLAIMS, None, "240 values outside"),
        ({}, CLAIMS, EXOG.set_axis(EXOG.index + 1), "index of exog differs"),
        ({}, CLAIMS, EXOG.assign(one=1), "'one' of exog is constant"),
        ({}, CLAIMS, EXOG.add_suffix("[C]"), "must hold a column of X"),
        ({}, CLAIMS, EXOG.assign(**{"age[A]": EXOG.age}), "has both"),
        ({}, CLAIMS, np.ones((120, 3, 1)), "X has 2 columns"),
        ({"exog_in": "mean"}, CLAIMS, EXOG, "exog_in must be one of"),
        ({"exog_in": {"sex": "loc"}}, CLAIMS, EXOG, "'sex' for exog_in"),
        ({"shared": ["df"]}, CLAIMS, None, "'df' for shared"),
        ({"shared": "loc"}, CLAIMS, None, "a list of names"),
        ({"init": {"scale": -1}}, CLAIMS, None, r"init\['scale'\]"),
        ({"distribution": stats.gamma}, CLAIMS, None, "ScipyDistribution"),
        ({"distribution": [Gamma()]}, CLAIMS, None, "X has 2 columns"),
        ({"distribution": {"A": Gamma()}}, CLAIMS, None, "no law for the column 'B'"),
        ({"distribution": {"C": Gamma()}}, CLAIMS, None, "names the column 'C'"),
    ],
)
def test_bad_input_leaves_the_fit_as_it_was(arguments, X, exog, message):
    margins = ParametricMargins()
    expected, original = margins.fit_transform(CLAIMS), X.copy()
    with pytest.raises(ValueError, match=message):
        margins.set_params(**arguments).fit(X, exog=exog)
    assert_array_equal(margins.transform(CLAIMS), expected)
    pd.testing.assert_frame_equal(X, original)


def test_doubtful_data_warn():
    with pytest.warns(DataWarning, match="Heavy ties"):
        ParametricMargins().fit(CLAIMS.round())
    with pytest.warns(DataWarning, match="too few"):
        ParametricMargins().fit(CLAIMS[:6])


def test_exog_must_be_as_in_the_fit():
    margins = ParametricMargins(Gamma()).fit(CLAIMS, exog=EXOG)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        margins.transform(CLAIMS)
    with pytest.raises(ValueError, match=r"fitted with \['age'\]"):
        margins.transform(CLAIMS, EXOG.add_prefix("old_"))
    with pytest.raises(ValueError, match="fitted without"):
        ParametricMargins().fit(CLAIMS).transform(CLAIMS, EXOG)


@pytest.mark.parametrize("exog", [EXOG, EXOG.to_numpy()[:, None].repeat(2, axis=1)])
def test_a_search_splits_exog(exog):
    pipe = make_pipeline(ParametricMargins(Gamma()), PseudoMLE(GaussianCopula()))
    with sklearn.config_context(enable_metadata_routing=True):
        grid = {"parametricmargins__shared": [False, True]}
        search = GridSearchCV(pipe, grid, cv=2, error_score="raise").fit(CLAIMS, exog=exog)
        by_hand = pipe.fit(CLAIMS[60:], exog=exog[60:]).score(CLAIMS[:60], exog=exog[:60])
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(by_hand)
