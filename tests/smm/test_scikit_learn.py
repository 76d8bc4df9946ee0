import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import SMM, FactorCovariateSMM
from skcopula.copulas import ClaytonCopula, FactorCopula, GaussianCopula, LatentFactor
from skcopula.datasets import make_copula_returns
from skcopula.margins import EmpiricalMargins, GARCHFilter
from tests.checks import OnUnitInterval

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


class AnyDataSMM(OnUnitInterval, SMM):
    pass


class AnyDataCovariateSMM(OnUnitInterval, FactorCovariateSMM):
    pass


# The checks' samples are tiny and tied, and come without factors.
@pytest.mark.filterwarnings("ignore:.* rows are too few")
@pytest.mark.filterwarnings("ignore:A tail of 0.05 holds fewer than 2")
@pytest.mark.filterwarnings("ignore:Heavy ties in column")
@pytest.mark.filterwarnings("ignore:The fit does not identify")
@pytest.mark.filterwarnings("ignore:The moments hardly tell")
@pytest.mark.filterwarnings("ignore:The fit is plain SMM.* No factors were given")
@parametrize_with_checks(
    [
        AnyDataSMM(n_simulations=5, n_bootstrap=20),
        AnyDataSMM(GaussianCopula("exchangeable"), n_simulations="exact", n_bootstrap=20),
        AnyDataCovariateSMM(n_simulations=5, n_bootstrap=20),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("with_exog", [False, True])
def test_search_over_copulas_finds_the_true_family(with_exog):
    returns = pd.DataFrame(make_copula_returns(1200, 6, random_state=0), columns=list("abcdef"))
    metadata = {"exog": returns.mean(axis=1).rename("market")} if with_exog else {}
    smm = SMM(n_bootstrap=50, random_state=0)
    pipe = make_pipeline(GARCHFilter(start="continue"), EmpiricalMargins(), smm)
    copulas = [GaussianCopula("exchangeable"), ClaytonCopula(), FactorCopula()]
    search = GridSearchCV(pipe, {"smm__copula": copulas}, cv=TimeSeriesSplit(2))
    with sklearn.config_context(enable_metadata_routing=with_exog):
        search.fit(returns, **metadata)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_index_ == 2
    assert ("market.coef[a]" in search.best_estimator_[0].params_) == with_exog


def test_groups_by_name_and_nested_arguments_in_a_pipeline():
    returns = pd.DataFrame(make_copula_returns(800, 4, random_state=0), columns=list("abcd"))
    sectors = {"d": "oil", "c": "bank", "b": "oil", "a": "bank"}
    copula = FactorCopula([("market", LatentFactor(by_group=True))], groups=sectors)
    pipe = make_pipeline(EmpiricalMargins(), SMM(copula, n_bootstrap=50, random_state=0))
    pipe.set_params(smm__copula__market__skew=-0.5).set_output(transform="pandas").fit(returns)
    assert list(pipe[-1].params_) == ["market.loading[bank]", "market.loading[oil]", "inv_df"]
    assert pipe[-1].copula_.groups == ["bank", "oil", "bank", "oil"]
    assert pipe[-1].pairs_ == "within"
    assert pipe.score(returns) > 0
