"""A request that is too large is refused before anything of its size is allocated."""

import subprocess
import sys

import numpy as np
import pytest

from skcopula import SMM, PseudoMLE
from skcopula.copulas import FactorCopula, GaussianCopula, VineCopula
from skcopula.margins import EmpiricalMargins

SETUP = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import numpy as np
from skcopula import *
from skcopula.copulas import *
from skcopula.datasets import *
from skcopula.dependence import *
from skcopula.diagnostics import *
from skcopula.distributions import *
from skcopula.margins import *
from skcopula.model_selection import *
wide = np.random.default_rng(0).random((250, 5000))
narrow, pair, huge = wide[:, :3], ClaytonCopula(1.0), 10**9
"""
REQUESTS = [
    *(
        f"{estimator}.fit(wide)".format(copula)
        for copula in ("GaussianCopula()", "StudentCopula()", "VineCopula()")
        for estimator in (
            "PseudoMLE({})",
            "SMM({})",
            "FactorCovariateSMM({})",
            "FullMLE(copula={})",
            "IterativeMLE(copula={})",
            "CopulaModel(GARCHFilter(), PseudoMLE({}))",
            "WaldIndependenceTest({}, structure='joint')",
        )
    ),
    *(f"{name}().fit(wide)" for name in ("PseudoMLE", "FullMLE", "IterativeMLE", "CopulaModel")),
    "PseudoMLE(VineCopula('D', GaussianCopula())).fit(wide[:, :200])",
    "SMM(pairs='each').fit(wide)",
    "SMM(n_bootstrap=huge).fit(narrow)",
    "SMM(n_simulations=huge).fit(narrow)",
    "SieveMLE(n_bootstrap=huge).fit(narrow)",
    "WaldIndependenceTest(n_resamples=huge).fit(narrow)",
    "GARCHFilter(ar=huge).fit(narrow)",
    "VARMAFilter(ma=huge).fit(narrow)",
    "bootstrap_dependence(narrow, ['spearman'], n_bootstrap=huge)",
    "copula_change_test(narrow, n_multipliers=huge)",
    "goodness_of_fit_test(pair, narrow, n_bootstrap=huge)",
    "goodness_of_fit_test(pair, narrow, n_simulations=huge)",
    "monte_carlo(pair.sample, PseudoMLE(), huge)",
    "moment_scorer(n_draws=huge)",
    "pair.sample(huge)",
    "pair.sample(np.int64(2**62))",
    "Normal(0, 1).sample(huge)",
    "GaussianCopula(0.5, dim=huge).sample()",
    "GaussianCopula(dim=50_000).free_parameters()",
    "VineCopula('D', pair, dim=5000).sample()",
    "make_copula_returns(huge)",
    "make_factor_covariate_returns(huge)",
    "make_panel_regression(huge)",
    "make_short_panel(huge)",
    "make_two_samples(huge)",
    "make_varma_series(huge)",
    "make_vmem_series(100, 10**5)",
]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_oversized_requests_are_refused_within_two_gigabytes(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves address space.
    attempts = (
        f"for request in {REQUESTS!r}:\n"
        "    try: eval(request)\n"
        "    except ValueError as error: assert 'limit' in str(error), (request, error)\n"
        "    else: raise AssertionError(request)\n"
    )
    run = [sys.executable, "-c", SETUP + attempts]
    result = subprocess.run(run, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr


@pytest.mark.filterwarnings("ignore:X has more columns")
def test_copulas_with_few_parameters_take_many_columns():
    draws = GaussianCopula(0.5, dim=400).sample(250, random_state=0)
    U = EmpiricalMargins().fit_transform(draws)
    exchangeable = PseudoMLE(GaussianCopula("exchangeable")).fit(U)
    assert exchangeable.params_["corr"] == pytest.approx(0.5, abs=0.1)
    factor = SMM(FactorCopula(inv_df=0.0), n_simulations=2, n_bootstrap=20, random_state=0).fit(U)
    assert np.isfinite(list(factor.params_.values())).all()
    vine = VineCopula("D", GaussianCopula(0.5), truncation=1, dim=400)
    assert vine.sample(2, random_state=0).shape == (2, 400)
