"""PseudoMLE with the one-parameter families."""

import numpy as np
import pytest
from scipy import optimize, stats

from skcopula import PseudoMLE
from skcopula.copulas import (
    AMHCopula,
    FGMCopula,
    FrankCopula,
    GumbelCopula,
    IndependenceCopula,
    JoeCopula,
    PlackettCopula,
)
from skcopula.exceptions import BoundaryWarning, DataWarning

FAMILIES = [GumbelCopula, JoeCopula, FrankCopula, AMHCopula, FGMCopula, PlackettCopula]


def ranks(X, method="average"):
    return stats.rankdata(X, method, axis=0) / (len(X) + 1)


@pytest.mark.parametrize("method", ["mpl", "ml"])
@pytest.mark.parametrize(
    ("case", "family"),
    [("gumbel_2.5", GumbelCopula), ("frank_5", FrankCopula), ("joe_3", JoeCopula)],
)
def test_matches_r(read_data, case, family, method):
    U = read_data("rcopula_fit_samples.csv").set_index("case").loc[case].dropna(axis=1)
    expected = read_data("rcopula_fit_reference.csv").query("case == @case and method == @method")
    fit = PseudoMLE(family(), covariance="rank" if method == "mpl" else "known_margins").fit(U)
    assert fit.params_["theta"] == pytest.approx(expected["estimate"].item(), rel=1e-4)
    assert fit.std_errors_["theta"] == pytest.approx(expected["se"].item(), rel=2e-3)
    assert fit.loglik_ == pytest.approx(expected["loglik"].item(), abs=5e-4)


def test_three_stocks_match_r(read_data):
    fit = PseudoMLE(FrankCopula(), tol=1e-6).fit(ranks(read_data("rdj.csv")))
    assert fit.params_["theta"] == pytest.approx(2.866565, abs=1e-5)


@pytest.mark.parametrize(("ties", "expected"), [("average", 1.425), ("max", 1.428)])
def test_insurance_losses_match_r(read_data, ties, expected):
    claims = read_data("loss_alae.csv").query("censored == 0")[["loss", "alae"]]
    with pytest.warns(DataWarning, match="ties"):
        fit = PseudoMLE(GumbelCopula()).fit(ranks(claims, ties))
    assert fit.params_["theta"] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("kind", ["rank", "rank_hessian"])
@pytest.mark.parametrize(
    "truth",
    [
        GumbelCopula(2, rotation=90),
        GumbelCopula(1.5, dim=50),
        JoeCopula(2, rotation=180, dim=4),
        FrankCopula(-6),
        FrankCopula(0),
        FrankCopula(98),
        FrankCopula(4, dim=50),
        AMHCopula(-0.4),
        AMHCopula(0.7, dim=10),
        FGMCopula(0.5),
        PlackettCopula(0.01),
        PlackettCopula(20),
    ],
    ids=repr,
)
def test_finds_the_maximum_near_the_truth(truth, kind):
    U, model = ranks(truth.sample(1000, random_state=0)), truth._replace(theta=None)
    fit = PseudoMLE(model, covariance=kind).fit(U)
    theta, error = fit.params_["theta"], fit.std_errors_["theta"]
    best = optimize.minimize_scalar(
        lambda value: -model.with_parameters({"theta": value}).logpdf(U).sum(),
        bounds=(theta - error, theta + error),
        options={"xatol": error / 1000},
    )
    assert theta == pytest.approx(best.x, abs=error / 100)
    assert theta == pytest.approx(truth.theta, abs=4 * error)


@pytest.mark.parametrize(
    ("family", "dim", "advice"),
    [
        (GumbelCopula, 2, "rotation=90"),
        (JoeCopula, 2, "rotation=90"),
        (AMHCopula, 2, "only weak dependence"),
        (FGMCopula, 2, "only weak dependence"),
        (FrankCopula, 3, "negate the columns"),
        (AMHCopula, 3, "negate the columns"),
    ],
)
def test_dependence_out_of_reach_warns(family, dim, advice):
    U = FrankCopula(6, dim=dim).sample(500, random_state=0)
    U[:, 0] = 1 - U[:, 0]
    with pytest.warns(BoundaryWarning, match=advice):
        PseudoMLE(family()).fit(ranks(U))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_nearly_repeated_column_gives_a_bounded_estimate(family):
    u, noise = np.random.default_rng(0).uniform(0.01, 0.99, (2, 300))
    with pytest.warns(BoundaryWarning), pytest.warns(DataWarning, match="almost perfectly"):
        fit = PseudoMLE(family()).fit(np.column_stack([u, u + 1e-6 * noise]))
    assert fit.params_["theta"] == pytest.approx(family().free_parameters().bounds[0][1])


def test_independence_has_nothing_to_fit():
    fit = PseudoMLE(IndependenceCopula()).fit(IndependenceCopula(dim=3).sample(50, random_state=0))
    assert (fit.params_, fit.loglik_, fit.aic_) == ({}, 0, 0)
    assert fit.sample(4, random_state=0).shape == (4, 3)
