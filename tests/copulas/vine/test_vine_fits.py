"""Vines inside the estimators: selection, estimates and standard errors."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

from skcopula import SMM, PseudoMLE
from skcopula._core.coordinates import StackedCoordinates
from skcopula._core.search_space import SearchSpace
from skcopula.copulas import (
    ClaytonCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.exceptions import AccuracyWarning, BoundaryWarning, DataWarning

TRUTH = VineCopula(
    "D",
    [[ClaytonCopula(3.0, rotation=90), StudentCopula(0.7, 3)], GumbelCopula(1.3)],
    order=[2, 0, 1],
)
FREE = clone(TRUTH).set_params(
    pairs=[[ClaytonCopula(rotation=90), StudentCopula()], GumbelCopula()]
)


def ranks(copula, n_rows, seed=0):
    return stats.rankdata(copula.sample(n_rows, random_state=seed), axis=0) / (n_rows + 1)


def values(mapping):
    return np.array(list(mapping.values()))


def errors_in_units(fit, truth):
    true = {parameter.name: parameter.value for parameter in truth._parameters()}
    return np.array([(fit.params_[n] - true[n]) / fit.std_errors_[n] for n in fit.params_])


def test_intervals_cover():
    free = VineCopula("C", [[StudentCopula(df=4), GaussianCopula()], FrankCopula()])
    truth = free.with_parameters(
        dict(zip(free.free_parameters().names, [0.6, -0.4, 2], strict=True))
    )
    fits = (PseudoMLE(free).fit(ranks(truth, 400, seed)) for seed in range(100))
    errors = np.array([errors_in_units(fit, truth) for fit in fits])
    assert 0.91 <= (np.abs(errors) < 1.96).mean() <= 0.985
    assert_allclose(errors.std(axis=0), 1, atol=0.22)


@pytest.mark.parametrize("kind", ["rank", "rank_hessian", "known_margins"])
def test_a_gaussian_vine_gives_the_fit_of_the_gaussian_copula(kind):
    U = ranks(GaussianCopula(0.5, dim=4), 300)
    vine, whole = (
        PseudoMLE(copula, covariance=kind).fit(U)
        for copula in (VineCopula("C", GaussianCopula()), GaussianCopula())
    )
    assert vine.loglik_ == pytest.approx(whole.loglik_, abs=1e-5)
    assert_allclose(values(vine.params_)[:3], values(whole.params_)[:3], atol=1e-4)
    assert_allclose(values(vine.std_errors_)[:3], values(whole.std_errors_)[:3], rtol=2e-3)


def test_second_derivatives_match_differences_of_the_whole_fit(monkeypatch):
    U, estimator = ranks(TRUTH, 300), PseudoMLE(FREE, covariance="rank_hessian")
    quick = estimator.fit(U).covariance_
    monkeypatch.setattr(VineCopula, "_hessian", lambda *arguments: None)
    assert_allclose(quick, estimator.fit(U).covariance_, rtol=2e-3, atol=1e-5)


def test_the_search_box_is_that_of_the_pairs():
    pairs = [StudentCopula(), GumbelCopula(), StudentCopula(), StudentCopula(df=3), GumbelCopula()]
    box = SearchSpace(VineCopula("D", [pairs], truncation=1)).box
    plain = StackedCoordinates([SearchSpace(pair).box for pair in pairs])
    point = plain.lower + 0.6 * (plain.upper - plain.lower) * np.linspace(0.5, 1, 7)
    assert_allclose([box.lower, box.upper], [plain.lower, plain.upper])
    assert_allclose(box.decode(point), plain.decode(point))
    assert_allclose(box.encode(box.decode(point)), point)
    assert_allclose(box.jacobian(point), plain.jacobian(point), rtol=1e-7)


@pytest.mark.parametrize("start", [VineCopula(), VineCopula("D", order=["c", "a", "b"])])
def test_selection_finds_the_trees_families_and_rotations(start):
    U = pd.DataFrame(ranks(TRUTH, 1000), columns=["a", "b", "c"])
    fit = PseudoMLE(start).fit(U)
    found = {frozenset(label[:3:2]): type(p) for label, p in fit.copula_.pair_copulas().items()}
    assert found[frozenset("ab")] is StudentCopula
    assert found[frozenset("ac")] is ClaytonCopula
    assert fit.loglik_ > TRUTH.logpdf(U).sum() - 3
    assert start.pairs is None
    assert b"pyvinecopulib" not in pickle.dumps(fit)
    assert pickle.loads(pickle.dumps(fit)).score(U) == pytest.approx(fit.loglik_ / len(U))
    assert fit.predict(U[:5]).shape == fit.sample(5, random_state=0).shape


def test_guesses_are_the_sequential_estimates():
    U = ranks(TRUTH, 500)
    peer = TRUTH.to_pyvinecopulib()
    peer.fit(U, pv.FitControlsBicop(parametric_method="mle"))
    expected = [p.value for p in VineCopula.from_pyvinecopulib(peer)._parameters()]
    assert_allclose(values(FREE._guesses(U)), expected, rtol=2e-3)


def test_fixed_parameters_and_truncation_survive_selection():
    U = ranks(StudentCopula(0.5, 4, dim=5), 300)
    fit = PseudoMLE(VineCopula(pairs=StudentCopula(df=4), truncation=2)).fit(U)
    assert [name[:4] for name in fit.params_] == ["corr"] * 7
    assert {pair.df for pair in fit.copula_.pair_copulas().values()} == {4}


@pytest.mark.filterwarnings("ignore:df.* is on a bound")  # High trees look Gaussian.
def test_a_student_vine_with_210_parameters():
    U = ranks(StudentCopula(0.4, 4, dim=15), 500)
    with pytest.warns(AccuracyWarning, match="210 parameters"):
        fit = PseudoMLE(VineCopula(families="student")).fit(U)
    assert fit.converged_
    assert np.isfinite(values(fit.std_errors_)).all()
    # The Student copula is one of these vines, whatever the trees.
    assert fit.loglik_ > PseudoMLE(StudentCopula(), covariance="known_margins").fit(U).loglik_
    assert np.median(values(fit.params_)[1:28:2]) == pytest.approx(4, abs=1.5)


def test_smm_simulates_the_vine():
    free = VineCopula("D", [[ClaytonCopula(), GaussianCopula()], FrankCopula()])
    truth = free.with_parameters(dict(zip(free.free_parameters().names, [2, -0.5, 3], strict=True)))
    U = ranks(truth, 600)
    fit = SMM(free, n_simulations=10, n_bootstrap=200, random_state=0).fit(U)
    assert np.abs(errors_in_units(fit, truth)).max() < 3.5
    with pytest.raises(ValueError, match="which VineCopula lacks"):
        SMM(free, n_simulations="exact").fit(U)


class Wrapped:
    """A user's pair with a density and nothing else."""

    def __init__(self, inner):
        self.inner = inner

    def free_parameters(self):
        return tuple(self.inner.free_parameters())

    def with_parameters(self, values):
        return type(self)(self.inner.with_parameters(values))

    def logpdf(self, U):
        return self.inner.logpdf(U)


class WithConditionals(Wrapped):
    def conditional_cdf(self, U, *, given):
        return self.inner.conditional_cdf(U, given=given)

    def conditional_ppf(self, U, *, given):
        return self.inner.conditional_ppf(U, given=given)


class Survival(ClaytonCopula):
    """Inherits conditionals that no longer belong to its density."""

    def logpdf(self, U):
        return super().logpdf(1 - U)


@pytest.mark.parametrize(
    ("own", "tolerance"),
    [
        (WithConditionals(ClaytonCopula(rotation=180)), 1e-4),
        (Wrapped(ClaytonCopula(rotation=180)), 1e-2),
        (Survival(), 1e-2),
    ],
)
def test_a_users_pair_gets_the_same_fit_and_draws(own, tolerance):
    U = ranks(ClaytonCopula(1.5, rotation=180, dim=3), 100)
    fit, expected = (
        PseudoMLE(VineCopula("D", [[pair, GaussianCopula()], FrankCopula()])).fit(U)
        for pair in (own, ClaytonCopula(rotation=180))
    )
    assert_allclose(values(fit.params_), values(expected.params_), rtol=tolerance)
    assert_allclose(values(fit.std_errors_), values(expected.std_errors_), rtol=3 * tolerance)
    assert_allclose(fit.sample(20, 0), expected.sample(20, 0), atol=tolerance)
    assert b"copulas._" not in pickle.dumps(fit)


def test_the_wrong_sign_suggests_a_rotation():
    U = ranks(VineCopula("D", GaussianCopula(-0.5), dim=3, truncation=1), 200)
    with pytest.warns(BoundaryWarning, match=r"theta\[x.,x.\].*try rotation=90"):
        PseudoMLE(VineCopula("D", ClaytonCopula(), truncation=1)).fit(U)


def test_repeated_columns():
    U, estimator = (
        ranks(GaussianCopula(0.5, dim=3), 200),
        PseudoMLE(VineCopula(families="gaussian")),
    )
    U[:, 2] = U[:, 0]
    with pytest.raises(ValueError, match=r"'x0' and 'x2'"):
        estimator.fit(U)
    U[:, 2] += 1e-6 * np.random.default_rng(0).normal(size=len(U))
    with pytest.warns(DataWarning), pytest.warns(BoundaryWarning, match=r"corr\[x[02],x[02]\]"):
        fit = estimator.fit(U)
    assert 0.999 < values(fit.params_).max() < 1


def test_only_selection_needs_pyvinecopulib(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    U = ranks(TRUTH, 100)
    assert len(PseudoMLE(VineCopula("C", families="gaussian")).fit(U).params_) == 3
    with pytest.raises(ImportError, match=r"skcopula\[vine\]"):
        PseudoMLE(VineCopula()).fit(U)
    with pytest.raises(ValueError, match="Each of families must be one of"):
        PseudoMLE(VineCopula(families=["t"])).fit(U)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.parametrize("rotation", [0, 90])
@pytest.mark.parametrize("structure", [None, "D"])
@pytest.mark.parametrize(
    "families", [["frank"], ["gumbel"], ["frank", "gaussian"], ["independence", "frank"]]
)
def test_families_with_the_wrong_tails_still_compete(families, structure, rotation):
    U = ranks(ClaytonCopula(4.0, rotation=rotation), 500)
    alone = {
        "independence": [],
        "frank": [FrankCopula()],
        "gaussian": [GaussianCopula()],
        "gumbel": [GumbelCopula(rotation=rotation), GumbelCopula(rotation=rotation + 180)],
    }
    best = max(PseudoMLE(pair).fit(U).loglik_ for name in families for pair in alone[name])
    assert PseudoMLE(VineCopula(structure, families=families)).fit(U).loglik_ == pytest.approx(best)


def test_a_selected_frank_vine_is_the_one_with_frank_on_every_edge():
    U = ranks(ClaytonCopula(2.0, dim=4), 500)
    fit = PseudoMLE(VineCopula(families="frank")).fit(U)
    given = PseudoMLE(VineCopula(fit.copula_.structure, FrankCopula())).fit(U)
    assert fit.loglik_ == pytest.approx(given.loglik_)
    assert fit.loglik_ == pytest.approx(fit.copula_.to_pyvinecopulib().loglik(U))
    assert fit.loglik_ == pytest.approx(537, abs=1)


@pytest.mark.filterwarnings("ignore:9 rows are too few")
def test_too_few_rows_to_select_from_are_reported():
    with pytest.warns(DataWarning, match="fewer than 10 rows"):
        PseudoMLE(VineCopula(families="frank")).fit(ranks(ClaytonCopula(1.0), 9))
