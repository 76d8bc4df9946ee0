"""scikit-learn's searches give the right result or an error, and never a winner among NaN."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import CopulaModel, FactorCovariateSMM, PseudoMLE, TwoSampleNPGMM
from skcopula.copulas import GaussianCopula
from skcopula.datasets import make_copula_returns, make_two_samples
from skcopula.distributions import Normal
from skcopula.margins import EmpiricalMargins, GARCHFilter, ParametricMargins

X = make_copula_returns(300, 2, random_state=0)
Z = np.random.default_rng(0).normal(size=(300, 1))
MODEL = CopulaModel(ParametricMargins(Normal()), PseudoMLE(GaussianCopula()))
GRID = {"estimator__copula__corr": [-0.5, 0.4]}
FOLDS = TimeSeriesSplit(2)


@pytest.mark.parametrize(
    "run",
    [
        lambda: GridSearchCV(MODEL, GRID, cv=FOLDS).fit(X, exog=Z),
        lambda: cross_val_score(MODEL, X, cv=FOLDS, params={"exog": Z}),
        lambda: GridSearchCV(
            make_pipeline(GARCHFilter(), EmpiricalMargins(), PseudoMLE()), {}, cv=FOLDS
        ).fit(X, garchfilter__exog=Z),
        lambda: GridSearchCV(FactorCovariateSMM(condition_on_factors=True), {}, cv=FOLDS).fit(
            EmpiricalMargins().fit_transform(X), factors=Z
        ),
    ],
)
def test_a_search_without_routing_is_an_error(run):
    with pytest.raises(ValueError, match=r"(?s)not to score.*enable_metadata_routing=True"):
        run()


def test_a_scorer_with_its_own_exog_needs_no_routing():
    def scorer(model, rows, y=None):
        return model.score(rows, exog=Z[np.isin(X[:, 0], rows[:, 0])])

    own = GridSearchCV(MODEL, GRID, cv=FOLDS, scoring=scorer).fit(X, exog=Z)
    with config_context(enable_metadata_routing=True):
        routed = GridSearchCV(MODEL, GRID, cv=FOLDS).fit(X, exog=Z)
    assert own.best_index_ == routed.best_index_ == 1
    assert own.best_score_ == routed.best_score_


def test_the_advice_for_methods_that_route_nothing_works():
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(MODEL, GRID, cv=FOLDS).fit(X, exog=Z)
        with pytest.raises(ValueError, match="best_estimator_"):
            search.predict(X)
        assert search.best_estimator_.predict(X, exog=Z).shape == X.shape

        pipe = make_pipeline(ParametricMargins(Normal()), PseudoMLE()).fit(X, exog=Z)
        with pytest.raises(ValueError, match=r"pipe\[:-1\]"):
            pipe.score_samples(X)
        scores = pipe[-1].score_samples(pipe[:-1].transform(X, exog=Z))
        assert scores.mean() == pytest.approx(pipe.score(X, exog=Z))


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.DataWarning")
@pytest.mark.parametrize("wrap", [lambda estimator: estimator, make_pipeline])
def test_default_folds_of_stacked_samples_are_an_error(wrap):
    data = make_two_samples(300, random_state=0)
    with pytest.raises(ValueError, match="TwoSampleKFold"):
        GridSearchCV(wrap(TwoSampleNPGMM(bandwidth=2.0)), {}).fit(data.X, data.y)


@pytest.mark.parametrize("name", sorted(set(skcopula.__all__) - {"SCAD"}))
def test_a_nested_argument_of_none_says_what_to_pass(name):
    estimator = getattr(skcopula, name)()
    before = estimator.get_params()
    for owner in (key for key, value in before.items() if value is None):
        with pytest.raises(ValueError, match=f"{owner} is None.*Pass the {owner}"):
            estimator.set_params(**{f"{owner}__corr": 0.5})
    assert estimator.get_params() == before


def test_nested_arguments_at_any_depth():
    with pytest.raises(ValueError, match="copula is None in this PseudoMLE"):
        CopulaModel(estimator=PseudoMLE()).set_params(estimator__copula__corr=0.5)
    assert PseudoMLE().set_params(copula=GaussianCopula(), copula__corr=0.5).copula.corr == 0.5
