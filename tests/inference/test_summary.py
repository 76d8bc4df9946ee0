"""What a summary tests each parameter against, and the bounds of its intervals."""

import ast
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.pipeline import make_pipeline

import skcopula
from skcopula import CopulaModel, FullMLE, IterativeGLS, PseudoMLE, WaldIndependenceTest, copulas
from skcopula.datasets import make_copula_returns, make_vmem_series
from skcopula.distributions import Gamma, StudentT
from skcopula.margins import GARCHFilter, ParametricMargins, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")


def independent(n_rows, dim, seed):
    values = np.random.default_rng(seed).random((n_rows, dim))
    return stats.rankdata(values, axis=0) / (n_rows + 1)


def nulls(fit):
    """Return the nulls by name, having checked that no other parameter has a test."""
    table = fit.summary().to_frame()
    assert table.loc[table["null"].isna(), ["z", "p-value"]].isna().all(axis=None)
    assert_array_equal(table[["2.5%", "97.5%"]], list(fit.conf_int().values()))
    return table["null"].dropna().to_dict()


class OddsFGM:
    """A family without the base class, which is independence at 1."""

    def __init__(self, odds=None):
        self.odds = odds

    def free_parameters(self):
        return (["odds"], [1.2], [(0.25, 1.75)]) if self.odds is None else ([], [], [])

    def with_parameters(self, values):
        return type(self)(**values)

    def logpdf(self, U):
        return np.log1p((self.odds - 1) * np.prod(1 - 2 * U, axis=1))


class BasedOddsFGM(OddsFGM, copulas.Copula):
    pass


@pytest.mark.parametrize(
    "family", [copulas.GumbelCopula, copulas.ClaytonCopula, copulas.PlackettCopula]
)
def test_independent_data_are_rejected_at_the_nominal_rate(family):
    fits = (PseudoMLE(family()).fit(independent(300, 2, seed)) for seed in range(300))
    pvalues = np.array([fit.summary().rows["theta"][3] for fit in fits])
    assert np.isfinite(pvalues).all()
    # A one-sided test near its boundary is conservative in a sample of this size.
    assert 0.01 <= np.mean(pvalues < 0.05) <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300)


def test_a_null_on_the_boundary_is_tested_on_one_side():
    fit = PseudoMLE(copulas.GumbelCopula()).fit(copulas.GumbelCopula(1.1).sample(300, 0))
    row = fit.summary(0.999999).to_frame().loc["theta"]
    z = (row["estimate"] - 1) / row["std error"]
    assert_allclose(row.iloc[2:5], [z, stats.norm.sf(z), 1])
    assert (row["null"], fit.summary().facts["One-sided tests"]) == (1, "theta")


def test_a_common_loading_is_tested_as_the_correlation_that_it_gives():
    U = stats.rankdata(copulas.GaussianCopula(0.06, dim=4).sample(500, 0), axis=0) / 501
    factor = copulas.FactorCopula([("f", copulas.LatentFactor("normal"))], noise="normal")
    loading = PseudoMLE(factor).fit(U).summary().rows["f.loading"]
    corr = PseudoMLE(copulas.GaussianCopula("exchangeable")).fit(U).summary().rows["corr"]
    assert loading[2] == pytest.approx(corr[2], rel=0.1)
    assert loading[3] == pytest.approx(stats.norm.sf(loading[2]))


def test_loadings_beside_a_clear_one_are_tested_as_they_stand():
    def family(loading):
        factor = copulas.LatentFactor("normal", by_group=True, loading=loading)
        return copulas.FactorCopula([("f", factor)], groups=list("aabb"), noise="normal")

    fit = PseudoMLE(family(None)).fit(family([0.15, 1.5]).sample(500, 0))
    value, error, z, pvalue = fit.summary().rows["f.loading[a]"][:4]
    assert (z, pvalue) == pytest.approx((value / error, 2 * stats.norm.sf(value / error)))


@pytest.mark.parametrize("family", [OddsFGM, BasedOddsFGM])
def test_a_users_family(family):
    U = copulas.FGMCopula(0.1).sample(300, 0)
    X = stats.norm.ppf(U)
    for fit, name in [
        (PseudoMLE(family()).fit(U), "odds"),
        (PseudoMLE(copulas.VineCopula("D", pairs=family())).fit(U), "odds[x0,x1]"),
        (FullMLE(copula=family()).fit(X), "odds"),
        (CopulaModel(estimator=PseudoMLE(family())).fit(X), "odds"),
    ]:
        assert nulls(fit)[name] == 1
        assert fit.conf_int(1 - 1e-12)[name] == (0.25, 1.75)


def test_each_pair_of_a_vine_has_its_own_null():
    pairs = [[copulas.GumbelCopula(), copulas.StudentCopula()], [copulas.PlackettCopula()]]
    U = copulas.StudentCopula(0.5, 4, dim=3).sample(300, 0)
    found = nulls(PseudoMLE(copulas.VineCopula("D", pairs=pairs)).fit(U))
    assert [(name.split("[")[0], null) for name, null in found.items()] == [
        ("theta", 1),
        ("corr", 0),
        ("theta", 1),
    ]


def test_only_the_coefficients_of_margins_are_tested():
    X = make_copula_returns(500, 2, copula=copulas.StudentCopula(0.5, 4), random_state=0)
    garch, law = GARCHFilter(distribution="t"), ParametricMargins(StudentT())
    fit = CopulaModel(make_pipeline(garch, law), PseudoMLE(copulas.StudentCopula())).fit(X)
    terms = ("intercept", "ar1", "alpha", "beta", "loc")
    assert nulls(fit) == {f"{t}[x{j}]": 0 for t in terms for j in (0, 1)} | {"corr": 0}
    wide = fit.conf_int(1 - 1e-12)
    assert wide["df"][0] == 1
    assert fit._hypotheses()["garchfilter.df[x0]"].bounds == (2.05, 500)
    assert (wide["alpha[x0]"][0], wide["beta[x0]"][1]) == (0, 1)
    (printed,) = (line for line in str(fit.summary()).splitlines() if line.startswith("df "))
    assert len(printed.split()) == 5  # The name, estimate, standard error and interval.

    X = make_vmem_series(400, 2, random_state=0).data
    fit = FullMLE(make_pipeline(VMEMFilter(), ParametricMargins(Gamma()))).fit(X)
    assert set(nulls(fit)) == {name for name in fit.params_ if name[0] in "AB"} | {"corr"}
    fit = IterativeGLS(errors="autocorrelated").fit(np.log(X))
    assert nulls(fit) == dict.fromkeys(fit.params_, 0)


@pytest.mark.parametrize("structure", ["joint", "pairwise"])
def test_the_panel_test_shows_its_null(structure):
    X = stats.norm.ppf(copulas.PlackettCopula(2.0).sample(30, 0))
    test = WaldIndependenceTest(
        copulas.PlackettCopula(),
        structure=structure,
        calibration="permutation",
        n_resamples=19,
        random_state=0,
    )
    table = test.fit(X).summary(0.9999).to_frame()
    assert (table["null"].tolist(), table["0.005%"].tolist()) == ([1], [1e-5])


def test_all_text_that_can_be_printed_is_ascii():
    for path in Path(skcopula.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                assert str(node.value).isascii(), f"{path.name}, line {node.lineno}"
