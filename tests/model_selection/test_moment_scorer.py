import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline

from skcopula import SMM, CopulaModel, PseudoMLE
from skcopula.copulas import ClaytonCopula, GaussianCopula
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter
from skcopula.model_selection import moment_scorer

CLAYTON = ClaytonCopula(2.0, dim=3)
U = CLAYTON.sample(900, 0)


class DrawsOnly:
    n_uniforms = CLAYTON.n_uniforms

    def from_uniforms(self, V):
        return CLAYTON.from_uniforms(V)


def test_matches_plain_version():
    gaps = np.array(
        [stats.kendalltau(U[:, i], U[:, j])[0] - 0.5 for i, j in [(0, 1), (0, 2), (1, 2)]]
    )
    scorer = moment_scorer(moments=["kendall"])
    assert_allclose(scorer(CLAYTON, U), -(gaps.mean() ** 2))
    assert_allclose(scorer(pairs="each")(CLAYTON, U), -gaps @ gaps)
    assert_allclose(scorer(pairs="within", groups=["a", "b", "a"])(CLAYTON, U), -(gaps[1] ** 2))


def test_is_minus_the_objective_of_exact_smm():
    fitted = SMM(GaussianCopula("exchangeable"), n_simulations="exact", n_bootstrap=50).fit(U)
    assert_allclose(moment_scorer(fitted, U), -fitted.objective_)


def test_draws_stand_in_for_exact_moments():
    other = ClaytonCopula(2.0, rotation=180, dim=3).sample(500, 0)
    assert moment_scorer(DrawsOnly(), other) == moment_scorer(DrawsOnly(), other)
    assert_allclose(moment_scorer(DrawsOnly(), other), moment_scorer(CLAYTON, other), rtol=0.05)


@pytest.mark.parametrize(
    "scoring", [moment_scorer, moment_scorer(moments=[0.1, 0.9], pairs="each")]
)
def test_search_finds_the_true_family(scoring):
    grid = {"copula": [GaussianCopula(), ClaytonCopula(), ClaytonCopula(rotation=180)]}
    search = GridSearchCV(PseudoMLE(), grid, scoring=scoring, cv=3, error_score="raise").fit(U)
    assert search.best_index_ == 1
    assert pickle.loads(pickle.dumps(search)).score(U) == scoring(search, U)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_exog_is_routed_to_a_pipeline_and_a_joint_model():
    X = pd.DataFrame(
        make_copula_returns(900, 3, copula=CLAYTON, random_state=0), columns=list("abc")
    )
    Z = pd.Series(np.random.default_rng(0).standard_normal(900), name="z")
    pipe = make_pipeline(GARCHFilter(), EmpiricalMargins(), PseudoMLE(ClaytonCopula()))
    options = {"cv": TimeSeriesSplit(2), "params": {"exog": Z}, "error_score": "raise"}
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(pipe, X, scoring=moment_scorer, **options)
        joint = cross_validate(
            CopulaModel(pipe[:-1], pipe[-1]), X, scoring={"m": moment_scorer}, **options
        )
        pipe.fit(X[:600], exog=Z[:600])
        held_out = pipe[:-1].transform(X[600:], exog=Z[600:])
    assert_allclose(scores[-1], moment_scorer(pipe[-1], held_out))
    assert_allclose(joint["test_m"], scores)


def test_bad_input():
    for options in [{"pairs": "auto"}, {"moments": ["pearson"]}, {"n_draws": 0}]:
        with pytest.raises(ValueError, match=next(iter(options))):
            moment_scorer(**options)
    with pytest.raises(ValueError, match="by name"):
        moment_scorer(["kendall"])
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        moment_scorer(CLAYTON, U - 1)
    with pytest.raises(ValueError, match="groups must"):
        moment_scorer(groups=["a"])(CLAYTON, U)
