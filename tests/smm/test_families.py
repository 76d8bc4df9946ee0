"""SMM with the one-parameter families."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcopula import SMM
from skcopula.copulas import (
    AMHCopula,
    ClaytonCopula,
    FGMCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    IndependenceCopula,
    JoeCopula,
    PlackettCopula,
)
from skcopula.exceptions import BoundaryWarning

CASES = {
    "clayton_2": ClaytonCopula(),
    "gumbel_2.5": GumbelCopula(),
    "frank_5": FrankCopula(),
    "joe_3": JoeCopula(),
    "normal_0.6": GaussianCopula(),
    "normal_un_d3": GaussianCopula(),
}


@pytest.mark.parametrize(
    ("case", "method"),
    [(c, m) for c in CASES for m in ("itau", "irho") if (c, m) != ("joe_3", "irho")],
)
def test_one_exact_moment_matches_rs_inversion(read_data, case, method):
    U = read_data("rcopula_fit_samples.csv").set_index("case").loc[case].dropna(axis=1)
    expected = read_data("rcopula_fit_reference.csv").query("case == @case and method == @method")
    moment = "kendall" if method == "itau" else "spearman"
    fit = SMM(CASES[case], moments=[moment], n_simulations="exact", random_state=0).fit(U)
    estimates, errors = list(fit.params_.values()), list(fit.std_errors_.values())
    # R's value for Clayton is 0.24% off the root of the exact rho, which test_clayton.py checks.
    approximate = (case, method) == ("clayton_2", "irho")
    assert_allclose(estimates, expected["estimate"], rtol=5e-3 if approximate else 1e-4)
    if (case, method) == ("frank_5", "itau"):  # R's 0.128 is below even the MLE's error.
        assert_allclose(errors, 0.299, rtol=0.1)
    elif case != "joe_3":  # R gives none.
        assert_allclose(errors, expected["se"], rtol=0.1)


@pytest.mark.parametrize(
    "truth",
    [
        GumbelCopula(2, rotation=270),
        GumbelCopula(1.5, rotation=180, dim=5),
        JoeCopula(2),
        JoeCopula(3, dim=4),
        FrankCopula(-5),
        FrankCopula(0),
        FrankCopula(4, dim=10),
        AMHCopula(-0.4),
        AMHCopula(0.6, dim=3),
        FGMCopula(0.4),
        PlackettCopula(0.1),
    ],
    ids=repr,
)
def test_simulated_and_exact_moments_recover_the_truth(truth):
    U, model = truth.sample(1000, random_state=0), truth._replace(theta=None)
    exact, simulated = (
        SMM(model, n_simulations=n, n_bootstrap=200, random_state=1).fit(U) for n in ("exact", 25)
    )
    theta, error = exact.params_["theta"], exact.std_errors_["theta"]
    assert theta == pytest.approx(truth.theta, abs=4 * error)
    # Simulation adds a fifth of a standard error.
    assert simulated.params_["theta"] == pytest.approx(theta, abs=0.8 * error)
    assert simulated.std_errors_["theta"] == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize("n_simulations", ["exact", 10])
def test_negative_dependence_suggests_a_rotation(n_simulations):
    model = SMM(GumbelCopula(), n_simulations=n_simulations, n_bootstrap=100, random_state=0)
    with pytest.warns(BoundaryWarning, match="rotation=90"):
        model.fit(FrankCopula(-4).sample(500, random_state=0))
    assert np.isfinite(model.std_errors_["theta"])


@pytest.mark.parametrize("n_simulations", ["exact", 10])
def test_the_j_test_tests_independence(n_simulations):
    model = SMM(IndependenceCopula(), n_simulations=n_simulations, n_bootstrap=200, random_state=0)
    null, other = (FrankCopula(theta, dim=3).sample(500, random_state=1) for theta in (0, 2))
    assert model.fit(other).j_test_.pvalue < 0.001 < model.fit(null).j_test_.pvalue
