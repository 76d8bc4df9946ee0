import numpy as np
import pytest

from skcopula import PseudoMLE
from skcopula.copulas import FactorCopula, GaussianCopula, LatentFactor, ObservedFactor
from skcopula.exceptions import IdentificationWarning
from skcopula.margins import EmpiricalMargins


def ranks(copula, n, seed=0):
    return EmpiricalMargins().fit_transform(copula.sample(n, random_state=seed))


def test_a_normal_factor_gives_the_gaussian_fit():
    U = ranks(GaussianCopula(0.5, dim=5), 500)
    factor = PseudoMLE(FactorCopula([("f", LatentFactor("normal"))], noise="normal")).fit(U)
    gaussian = PseudoMLE(GaussianCopula("exchangeable")).fit(U)
    loading, error = factor.params_["f.loading"], factor.std_errors_["f.loading"]
    assert loading**2 / (1 + loading**2) == pytest.approx(gaussian.params_["corr"], abs=1e-4)
    by_delta_method = 2 * loading / (1 + loading**2) ** 2 * error
    assert by_delta_method == pytest.approx(gaussian.std_errors_["corr"], rel=1e-3)
    assert factor.loglik_ == pytest.approx(gaussian.loglik_, abs=1e-3)


@pytest.mark.parametrize(
    ("factors", "arguments", "truth"),
    [
        ([("f", LatentFactor(by_group=True))], {}, [1, -2, -0.5, 0.25]),
        (
            [("f", LatentFactor("t")), ("s", LatentFactor("t", by_group=True, per_group=True))],
            {"inv_df": 0.2},
            [1, 0.8, 1.5],
        ),
        (
            [("f", LatentFactor("normal", per_group=True)), ("z", ObservedFactor(by_group=True))],
            {"noise": "normal", "observed": np.linspace(0, 2, 9) ** 2},
            [1, 0.5, 1],
        ),
    ],
    ids=["loadings by group", "sectors", "observed"],
)
def test_recovers_the_truth(factors, arguments, truth):
    copula = FactorCopula(factors, groups=list("aaabbb"), **arguments)
    values = dict(zip(copula.free_parameters().names, truth, strict=True))
    fit = PseudoMLE(copula, tol=0.02).fit(ranks(copula.with_parameters(values), 300))
    assert fit.converged_
    for name, value in values.items():
        assert abs(fit.params_[name] - value) < 4 * fit.std_errors_[name] < 1


@pytest.mark.slow
def test_interchangeable_factors_are_reported():
    copula = FactorCopula([(name, LatentFactor("normal")) for name in "ab"], noise="normal")
    with pytest.warns(IdentificationWarning, match="a.loading, b.loading"):
        PseudoMLE(copula).fit(ranks(GaussianCopula(0.5, dim=3), 100))
