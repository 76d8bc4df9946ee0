"""SCAD in IterativeMLE: what it minimises, what it keeps, and how it is tuned."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from skcopula import SCAD, IterativeMLE
from skcopula.copulas import (
    ClaytonCopula,
    GaussianCopula,
    GumbelCopula,
    IndependenceCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.datasets import make_vmem_series
from skcopula.distributions import Normal, Weibull
from skcopula.margins import ParametricMargins, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
VMEM = make_pipeline(VMEMFilter(), ParametricMargins(Weibull()))
DESIGN = make_vmem_series(1000, 4, random_state=0)


def dropped(fit):
    return [name for name, kept in zip(fit.params_, fit.support_, strict=True) if not kept]


def test_step_one_is_fan_and_lis_thresholding_rule():
    X = np.random.default_rng(0).normal(size=(200, 4))
    X += [0.1, -0.3, 0.6, 1.5] - X.mean(axis=0)
    margins, penalty = ParametricMargins(Normal(scale=1.0)), SCAD(0.2, params="loc")
    fit = IterativeMLE(margins, IndependenceCopula(), penalty=penalty).fit(X / X.std(axis=0))
    means = X.mean(axis=0) / X.std(axis=0)
    expected = [0, means[1] + 0.2, (2.7 * means[2] - 3.7 * 0.2) / 1.7, means[3]]
    assert_allclose(fit.params_path_[0], expected, atol=1e-4)
    # Later steps free what was kept from the penalty, and leave the rest on target.
    assert_allclose(fit.params_path_[-1], [0, *means[1:]], atol=1e-4)
    assert dropped(fit) == ["loc[x0]"]
    assert np.isnan(fit.std_errors_["loc[x0]"])
    assert_allclose(fit.bic_, 3 * np.log(200) - 2 * fit.loglik_)
    assert "1 of 4 penalised" in str(fit.summary())


def test_bic_finds_the_links_and_the_limit_is_the_fit_under_that_mask():
    fit = IterativeMLE(VMEM, penalty=SCAD(), tol=1e-6).fit(DESIGN.data)
    found = fit.margins_[0].A_ > 0
    assert np.sum(found != (DESIGN.A > 0)) <= 2
    assert len(fit.alpha_) == 12
    assert len(set(fit.alpha_.values())) == 4
    masked = make_pipeline(VMEMFilter(mask=found), ParametricMargins(Weibull()))
    oracle = IterativeMLE(masked, tol=1e-6).fit(DESIGN.data)
    assert_allclose([fit.loglik_, fit.bic_], [oracle.loglik_, oracle.bic_], atol=1e-3)
    for name, error in oracle.std_errors_.items():
        assert_allclose(fit.std_errors_[name], error, 0.01)


def test_holdout_chooses_one_alpha_for_all_equations():
    fit = IterativeMLE(VMEM, penalty=SCAD("holdout"), covariance=None).fit(DESIGN.data)
    assert len(set(fit.alpha_.values())) == 1
    assert np.sum((fit.margins_[0].A_ > 0) != (DESIGN.A > 0)) <= 4


def test_selection_does_not_depend_on_units():
    model, units = IterativeMLE(VMEM, penalty=SCAD(), covariance=None), [1e-5, 1, 1e3, 1e-5]
    support, A = model.fit(DESIGN.data).support_, model.margins_[0].A_
    assert_array_equal(model.fit(DESIGN.data * units).support_, support)
    assert_allclose(model.margins_[0].A_ * units / np.c_[units], A, atol=1e-4)


def test_a_search_tunes_alpha():
    margins = make_pipeline(VMEMFilter(start="continue"), ParametricMargins(Weibull()))
    model = IterativeMLE(margins, penalty=SCAD(), covariance=None, tol=0.1)
    grid, cv = {"penalty__alpha": [100.0, 0.02]}, TimeSeriesSplit(2, test_size=200)
    search = GridSearchCV(model, grid, cv=cv, error_score="raise").fit(DESIGN.data)
    assert set(search.best_estimator_.alpha_.values()) == {0.02}


@pytest.mark.parametrize("alpha", ["bic", 0.3])
@pytest.mark.parametrize(
    ("copula", "params", "target"),
    [
        (GaussianCopula(), "corr", 0),
        (VineCopula("D", StudentCopula(df=30)), "corr", 0),
        (VineCopula("D", GumbelCopula()), "theta", 1),
    ],
)
def test_copula_parameters_are_drawn_to_independence(copula, params, target, alpha):
    X = np.random.default_rng(0).normal(size=(400, 3))
    X[:, 1] += 2 * X[:, 0]
    fit = IterativeMLE(copula=copula, penalty=SCAD(alpha, params=params)).fit(X)
    assert set(fit.alpha_) - set(dropped(fit)) == {f"{params}[x0,x1]"}
    assert [fit.params_[name] for name in dropped(fit)] == [target] * 2
    assert_allclose(fit.score(X) * len(X), fit.loglik_)


def test_each_penalty_of_a_list_has_its_own_parameters_target_and_tuning():
    penalty = [SCAD(), SCAD("holdout", params="corr", target=0.5), SCAD(9.0, params="B[x0,x0]")]
    fit = IterativeMLE(VMEM, penalty=penalty, covariance=None).fit(DESIGN.data)
    assert len(fit.alpha_) == 12 + 6 + 1
    assert (fit.alpha_["B[x0,x0]"], fit.params_["B[x0,x0]"]) == (9, 0)
    assert sum(fit.params_[name] == 0.5 for name in dropped(fit)) >= 3


@pytest.mark.parametrize(
    ("copula", "penalty", "message"),
    [
        (None, SCAD(), "these margins have none"),
        (None, "scad", "penalty must be None, a SCAD"),
        (None, SCAD(params="A"), "'A', which matches no parameter"),
        (None, [SCAD(params="loc"), SCAD(params="*[x1]")], r"names loc\[x1\] twice"),
        (StudentCopula(), SCAD(params="df"), "needs a target for df"),
        (ClaytonCopula(), SCAD(params="theta", target=-3), "needs a target for theta"),
    ],
)
def test_bad_penalties_are_refused(copula, penalty, message):
    with pytest.raises(ValueError, match=message):
        IterativeMLE(copula=copula, penalty=penalty).fit(DESIGN.data[:100])
