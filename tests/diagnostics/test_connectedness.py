import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from statsmodels.tsa.api import VAR

from skcopula import CopulaModel, PseudoMLE
from skcopula.copulas import ClaytonCopula, GaussianCopula
from skcopula.datasets import make_varma_series, make_vmem_series
from skcopula.diagnostics import connectedness
from skcopula.diagnostics._shock_parts import simulated_parts
from skcopula.distributions import Weibull
from skcopula.exceptions import AccuracyWarning, DataWarning
from skcopula.margins import ARFilter, ParametricMargins, VARMAFilter, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

DESIGN = make_varma_series(500, random_state=0)
X = pd.DataFrame(DESIGN.data, columns=list("abcde"))
POSITIVE = make_vmem_series(1000, 3, random_state=0).data


def generalized(responses, covariance):
    """The decomposition of Pesaran and Shin (1998), with its rows scaled to sum to 1."""
    shares = sum((psi @ covariance) ** 2 for psi in responses) / covariance.diagonal()
    return shares / shares.sum(axis=1, keepdims=True)


def normal_steps(copula):
    return VARMAFilter(), ParametricMargins(), PseudoMLE(copula)


@pytest.fixture(scope="module")
def normal():
    return make_pipeline(*normal_steps(GaussianCopula())).fit(X)


def test_the_table_of_diebold_and_yilmaz(read_data):
    result = connectedness(VARMAFilter(4).fit(read_data("dy2012_log_range_variance.csv")))
    assert round(100 * result.total, 2) == 12.59
    assert (100 * result.table.diagonal()).round(2).tolist() == [88.76, 81.45, 93.69, 85.73]


@pytest.mark.parametrize("horizon", [1, 2, 10])
def test_a_var_against_statsmodels(horizon):
    theirs = VAR(DESIGN.data).fit(3)
    expected = generalized(theirs.ma_rep(10)[:horizon], theirs.sigma_u)
    for fitted in (
        VARMAFilter(3).fit(X),
        SimpleNamespace(A_=theirs.coefs, residuals_=theirs.resid),
        SimpleNamespace(A_=theirs.coefs, error_covariance_=theirs.sigma_u),
    ):
        assert_allclose(connectedness(fitted, horizon).table, expected)


@pytest.mark.parametrize("ar", [0, 1])
def test_a_varma_against_its_own_impulse_responses(ar):
    fit = VARMAFilter(ar, 2, ma_mask=DESIGN.ma_mask, standardize=False).fit(X)
    impulses = np.zeros((5, 10, 5))
    impulses[:, 0] = np.eye(5)
    responses = fit._inverse_paths(impulses) - fit._inverse_paths(0 * impulses)
    expected = generalized(responses.transpose(1, 2, 0), fit.error_covariance_)
    assert_allclose(connectedness(fit).table, expected)


def test_a_vmem_against_the_formula_and_in_any_units():
    fit = VMEMFilter().fit(POSITIVE)
    later = [np.linalg.matrix_power(fit.A_ + fit.B_, lag) @ fit.A_ for lag in range(9)]
    shocks = POSITIVE - fit.conditional_mean(POSITIVE)
    expected = generalized([np.eye(3), *later], shocks.T @ shocks)
    assert_allclose(connectedness(fit).table, expected)
    assert_allclose(connectedness(VMEMFilter().fit(POSITIVE * [1e-8, 1, 100])).table, expected)


def test_a_frozen_vmem_is_not_mistaken_for_a_varma():
    fit = VMEMFilter().fit(POSITIVE)
    assert_array_equal(connectedness(FrozenEstimator(fit)).table, connectedness(fit).table)


def test_the_measures_and_their_directions():
    # The first series drives the second: of its variance 2 at horizon 2, it explains 1.
    driven = SimpleNamespace(A_=[[0.0, 0.0], [1.0, 0.0]], error_covariance_=np.eye(2))
    result = connectedness(driven, 2)
    assert_allclose(result.table, [[1, 0], [0.5, 0.5]])
    assert_allclose([result.to_others, result.from_others], [[0.5, 0], [0, 0.5]])
    assert_allclose(result.net, [0.5, -0.5])
    assert_allclose(result.pairwise_net, [[0, 0.5], [-0.5, 0]])
    assert result.total == result.to_frame().loc["To", "From"] == 0.25
    assert str(result).splitlines()[3].split() == ["x1", "50.00", "50.00", "50.00"]
    assert b"diagnostics._" not in pickle.dumps(result)


def test_every_kind_of_model_gives_the_filters_table(normal):
    *margins, estimator = normal_steps(GaussianCopula())
    joint = CopulaModel(make_pipeline(*margins), estimator).fit(X)
    outer = make_pipeline(FunctionTransformer(np.negative), normal[:-1]).fit(X)
    for fitted in (normal, normal[:-1], joint, outer):
        result = connectedness(fitted)
        assert_allclose(result.table, connectedness(VARMAFilter().fit(X)).table)
        assert result.columns == list("abcde")
    normal.fit(X)
    both = (connectedness(each, method="simulated", n_draws=5000) for each in (normal, joint))
    assert_allclose(*(result.table for result in both), atol=1e-6)


@pytest.mark.parametrize("shock", [None, 1.0, -2.0])
def test_simulating_normal_shocks_gives_the_gaussian_table(normal, shock):
    result = connectedness(normal, method="simulated", shock=shock)
    assert_allclose(result.table, connectedness(normal).table, atol=0.015)


def test_a_curved_conditional_mean():
    z, noise = np.random.default_rng(0).normal(size=(2, 200_000))
    errors = np.column_stack([z, z**2 + noise])
    # E[second | first] = first^2 - 1, which has variance 2 and no correlation with the first.
    assert_allclose(simulated_parts(errors, None, ["a", "b"])[0], [[1, 0], [0, 2]], atol=0.05)
    assert_allclose(simulated_parts(errors, 2.0, ["a", "b"])[0], [[1, 1.5], [1.5, 2.25]], rtol=0.06)


def test_lower_tail_dependence_spreads_falls_more_than_rises():
    U = ClaytonCopula(2.0, dim=3).sample(1000, random_state=0)
    pipe = make_pipeline(*normal_steps(ClaytonCopula())).fit(stats.norm.ppf(U))
    fall, rise = (connectedness(pipe, method="simulated", shock=size) for size in (-2, 2))
    assert fall.total > rise.total + 0.1


def test_a_simulated_vmem_is_near_the_gaussian_one_when_errors_are_nearly_normal():
    steps = VMEMFilter(), ParametricMargins(Weibull()), PseudoMLE(GaussianCopula())
    pipe = make_pipeline(*steps).fit(POSITIVE * [1e-5, 1, 100])
    result = connectedness(pipe, method="simulated")
    assert_allclose(result.table, connectedness(pipe).table, atol=0.04)
    assert_array_equal(result.table, connectedness(pipe, method="simulated").table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be"),
        ({"method": "cholesky"}, "method must be"),
        ({"shock": 0}, "cannot be 0"),
        ({"shock": np.nan}, "shock must be"),
        ({"method": "simulated", "shock": 9, "n_draws": 1000}, "No draw of columns 'a'"),
        ({"method": "simulated", "n_draws": 10**9}, "GB per array"),
    ],
)
def test_bad_arguments(normal, options, message):
    with pytest.raises(ValueError, match=message):
        connectedness(normal, **options)


def test_bad_models():
    for unfitted in (VARMAFilter(), CopulaModel(), make_pipeline(VMEMFilter(), PseudoMLE())):
        with pytest.raises(NotFittedError):
            connectedness(unfitted)
    with pytest.raises(ValueError, match="no links between the series"):
        connectedness(ARFilter().fit(X))
    with pytest.raises(ValueError, match="needs a filter with margins and a copula"):
        connectedness(VARMAFilter().fit(X), method="simulated")
    with pytest.raises(ValueError, match="neither error_covariance_ nor residuals_"):
        connectedness(SimpleNamespace(A_=np.zeros((1, 2, 2))))


def test_warnings(normal):
    with pytest.warns(AccuracyWarning, match="Few draws"):
        connectedness(normal, method="simulated", shock=2, n_draws=1000)
    explosive = SimpleNamespace(A_=2 * np.eye(2), error_covariance_=np.eye(2))
    with pytest.warns(DataWarning, match="not stationary"):
        assert connectedness(explosive).total == 0
    with pytest.warns(DataWarning), pytest.raises(ValueError, match="overflow"):
        connectedness(explosive, 2000)
