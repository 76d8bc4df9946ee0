import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

from skcopula import SMM
from skcopula.copulas import (
    ClaytonCopula,
    FactorCopula,
    GaussianCopula,
    LatentFactor,
    StudentCopula,
)
from skcopula.dependence import bootstrap_dependence, kendall_tau, pairwise_dependence
from skcopula.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.smm import _search
from skcopula.smm._j_test import weighted_chi2_sf

MOMENTS = ["spearman", 0.05, 0.10, 0.90, 0.95]
MATRIX = [[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]
SECTORS = list("aaabbbccc")
both_engines = pytest.mark.parametrize("n_simulations", [10, "exact"])


def quick(copula=None, **arguments):
    return SMM(copula, **{"n_simulations": 10, "n_bootstrap": 200, "random_state": 0, **arguments})


def sector_copula():
    factors = [
        ("market", LatentFactor(by_group=True)),
        ("sector", LatentFactor("t", by_group=True, per_group=True)),
    ]
    return FactorCopula(factors, groups=SECTORS)


@pytest.fixture
def U():
    return GaussianCopula(0.5, dim=3).sample(500, random_state=0)


@both_engines
@pytest.mark.parametrize(
    ("copula", "truth", "pairs"),
    [
        (FactorCopula(dim=10), [1, -0.5, 0.25], "all"),
        (ClaytonCopula(dim=4), [2], "all"),
        (ClaytonCopula(rotation=90), [1], "all"),
        (GaussianCopula("exchangeable", dim=3), [0.97], "all"),
        (GaussianCopula(dim=3), [0.6, -0.2, 0.3], "each"),
        (StudentCopula("exchangeable", dim=10), [0.4, 3], "all"),
        (sector_copula(), [1, 1.5, -0.8, -0.4, 1, 0.8, 1.2, 0.2], "within_between"),
        (
            FactorCopula(
                [("f", LatentFactor("t", by_group=True))], groups="each", dim=4, inv_df=0.2
            ),
            [0.5, 1, -1.5, 2],
            "within_between",
        ),
    ],
    ids=["factor", "clayton", "rotated", "strong", "matrix", "student", "sectors", "free loadings"],
)
def test_recovers_the_truth(copula, truth, pairs, n_simulations):
    values = dict(zip(copula.free_parameters().names, truth, strict=True))
    U = copula.with_parameters(values).sample(2000, random_state=0)
    fit = quick(copula, n_simulations=n_simulations).fit(U)
    assert fit.converged_
    assert fit.pairs_ == pairs
    for name, value in values.items():
        assert abs(fit.params_[name] - value) < 4 * fit.std_errors_[name] < 1.5 * max(abs(value), 1)
    assert fit.j_test_.pvalue > 1e-3
    assert not fit.copula_.free_parameters().names


@pytest.mark.parametrize(("n_simulations", "weighting"), [(1, "identity"), ("exact", "efficient")])
def test_intervals_cover_and_the_j_test_holds_its_size(n_simulations, weighting):
    """With one draw per row, half of the variance is simulation noise."""
    truth, scores, pvalues = GaussianCopula(0.5, dim=3), [], []
    estimator = quick(GaussianCopula("exchangeable"), moments=["spearman", 0.2, 0.8])
    for seed in range(200):
        estimator.set_params(n_simulations=n_simulations, weighting=weighting, random_state=seed)
        fit = estimator.fit(truth.sample(1000, random_state=1000 + seed))
        scores.append((fit.params_["corr"] - 0.5) / fit.std_errors_["corr"])
        pvalues.append(fit.j_test_.pvalue)
    assert 0.90 <= np.mean(np.abs(scores) < 1.96) <= 0.99
    assert 0.85 < np.std(scores) < 1.15
    assert np.mean(np.less(pvalues, 0.05)) <= 0.09
    assert 0.42 < np.mean(pvalues) < 0.62


@pytest.mark.parametrize("weighting", ["identity", "efficient"])
def test_j_test_rejects_the_wrong_family(weighting):
    U = GaussianCopula(0.5, dim=5).sample(1000, random_state=0)
    fit = quick(ClaytonCopula(), weighting=weighting).fit(U)
    assert fit.j_test_.df == 4
    assert fit.j_test_.pvalue < 1e-4
    assert "the errors assume a true model" in str(fit.summary())


@pytest.mark.parametrize("df", [1, 2, 7, 300])
@pytest.mark.parametrize("pvalue", [0.999, 0.5, 0.05, 1e-12])
def test_weighted_chi2_with_equal_weights(df, pvalue):
    x = 0.3 * stats.chi2.isf(pvalue, df)
    assert weighted_chi2_sf(x, np.full(df, 0.3)) == pytest.approx(pvalue, rel=1e-5)


def test_weighted_chi2_with_unequal_weights():
    # Two weights, each twice, make a sum of two exponentials.
    expected = (3 * np.exp(-5 / 6) - 0.1 * np.exp(-5 / 0.2)) / 2.9
    assert weighted_chi2_sf(5, np.array([3, 3, 0.1, 0.1])) == pytest.approx(expected, rel=1e-7)
    assert weighted_chi2_sf(0, np.ones(2)) == 1


def test_one_exact_moment_inverts_kendalls_tau(U):
    fit = SMM(ClaytonCopula(), moments=["kendall"], n_simulations="exact", random_state=0).fit(U)
    tau = kendall_tau(U, average=True)
    spread = bootstrap_dependence(U, "kendall", random_state=1).std()
    assert fit.params_["theta"] == pytest.approx(2 * tau / (1 - tau), rel=1e-4)
    assert fit.std_errors_["theta"] == pytest.approx(2 * spread / (1 - tau) ** 2, rel=0.1)
    assert fit.j_test_ is None


def test_given_weights_define_the_objective(U):
    W = np.eye(5) * [5, 1, 2, 2, 1] + 0.3
    fit = quick(ClaytonCopula(), weighting=W, n_simulations="exact").fit(U)

    def objective(theta):
        gap = pairwise_dependence(U, MOMENTS, average=True) - ClaytonCopula(theta)._measures(
            MOMENTS
        )
        return gap @ W @ gap

    best = optimize.minimize_scalar(objective, bounds=(0.1, 3))
    assert fit.params_["theta"] == pytest.approx(best.x, abs=1e-3)
    assert fit.objective_ == pytest.approx(best.fun, rel=1e-5)
    gap = fit.sample_moments_ - fit.model_moments_
    assert fit.objective_ == pytest.approx(gap @ W @ gap)


def test_efficient_weights_give_smaller_errors(U):
    errors = [
        quick(GaussianCopula("exchangeable"), weighting=weighting).fit(U).std_errors_["corr"]
        for weighting in ("efficient", "identity")
    ]
    assert errors[0] < 0.9 * errors[1]


def test_a_given_step_is_in_the_parameters_units():
    U = ClaytonCopula(4).sample(1000, random_state=0)
    errors = [
        quick(ClaytonCopula(), moments=["kendall"], n_simulations="exact", step=step).fit(U)
        for step in (1e-4, 0.1, "auto")
    ]
    assert_allclose(
        [fit.std_errors_["theta"] for fit in errors], errors[0].std_errors_["theta"], 1e-3
    )


class Mixture:
    """A user's copula: comonotone with probability `share`, and otherwise independent."""

    n_uniforms = 3

    def __init__(self, share=None):
        self.share = share

    def free_parameters(self):
        return ["share"], [0.5], [(0.0, 1.0)]

    def with_parameters(self, values):
        assert 0 <= values["share"] <= 1
        return Mixture(**values)

    def from_uniforms(self, V):
        return np.column_stack([V[:, 0], np.where(V[:, 2] < self.share, V[:, 0], V[:, 1])])


def test_a_users_copula_and_measure():
    def closeness(u, v):
        return np.mean(np.abs(u - v) < 0.1)

    U = Mixture(0.3).from_uniforms(np.random.default_rng(0).random((2000, 3)))
    fit = quick(Mixture(), moments=["gini", "blomqvist", closeness]).fit(U)
    assert abs(fit.params_["share"] - 0.3) < 4 * fit.std_errors_["share"] < 0.1
    assert fit.moment_names_ == ["gini", "blomqvist", "closeness"]
    assert fit.sample(7, random_state=0).shape == (7, 2)
    with pytest.raises(ValueError, match="needs a copula with logpdf"):
        fit.score(U)
    with pytest.raises(ValueError, match="Mixture lacks"):
        quick(Mixture(), n_simulations="exact").fit(U)
    with pytest.raises(ValueError, match=r"must return the shape \(20000, 3\)"):
        quick(Mixture()).fit(np.column_stack([U, U[::-1, 0]]))


def test_scores_samples_and_summary(U):
    fit = quick(GaussianCopula("exchangeable")).fit(U)
    logpdf = GaussianCopula(fit.params_["corr"]).logpdf(U)
    assert_allclose(fit.score_samples(U), logpdf)
    assert fit.score(U, sample_weight=np.arange(500) < 10) == pytest.approx(logpdf[:10].mean())
    assert fit.sample(4, random_state=0).shape == (4, 3)
    lower, upper = fit.conf_int(0.9)["corr"]
    assert upper - lower == pytest.approx(2 * 1.644854 * np.sqrt(fit.covariance_[0, 0]))
    assert fit.summary().to_frame().loc["corr", "estimate"] == fit.params_["corr"]
    assert f"{fit.j_test_.pvalue:.4f}" in str(fit.summary())


def test_a_specified_copula_is_only_tested(U):
    assert quick(GaussianCopula(0.5)).fit(U).j_test_.pvalue > 0.01
    fit = quick(GaussianCopula(0.1)).fit(U)
    assert (fit.params_, fit.j_test_.df) == ({}, 5)
    assert fit.j_test_.pvalue < 1e-6
    assert "J-test" in str(fit.summary())


def test_html_escapes_column_names(U):
    fit = quick(GaussianCopula()).fit(pd.DataFrame(U, columns=["<script>", "b", "c"]))
    assert "corr[&lt;script&gt;,b]" in fit.summary()._repr_html_()
    assert "<script>" not in fit.summary()._repr_html_()


def test_pickle_is_small_and_names_only_public_modules():
    truth = FactorCopula().with_parameters({"common.loading": 1, "common.skew": 0, "inv_df": 0.2})
    U = truth.set_params(dim=10).sample(2000, random_state=0)
    fit = quick().fit(U)
    stored = pickle.dumps(fit)
    assert len(stored) < 3000
    assert not any(f"{package}._".encode() in stored for package in ("smm", "copulas", "inference"))
    assert pickle.loads(stored).score(U[:5]) == fit.score(U[:5])


def test_n_jobs_changes_nothing_and_the_global_state_is_untouched():
    U = ClaytonCopula(1, dim=20).sample(600, random_state=0)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    one, two = (quick(ClaytonCopula(), n_simulations=100, n_jobs=n).fit(U) for n in (1, 2))
    assert (one.params_, one.std_errors_, one.j_test_) == (
        two.params_,
        two.std_errors_,
        two.j_test_,
    )
    assert quick(ClaytonCopula(), random_state=None).fit(U).params_ != one.params_
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_generators_seed_the_fit(U, make):
    first, second = (quick(ClaytonCopula(), random_state=make(1)).fit(U) for _ in range(2))
    assert first.std_errors_ == second.std_errors_


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        lambda U: U.astype(np.float32),
        lambda U: U**3,
        np.asfortranarray,
        read_only,
        np.ndarray.tolist,
        lambda U: pd.DataFrame(U).astype("Float64"),
        lambda U: pl.DataFrame(U, orient="row"),
    ],
)
def test_any_container_or_increasing_map_gives_the_same_fit(U, convert):
    expected = quick(ClaytonCopula()).fit(U)
    assert quick(ClaytonCopula()).fit(convert(U)).params_ == pytest.approx(expected.params_)


@both_engines
def test_negative_dependence_ends_on_claytons_bound(n_simulations):
    U = GaussianCopula(-0.5).sample(500, random_state=0)
    with pytest.warns(BoundaryWarning, match="rotation"):
        fit = quick(ClaytonCopula(), n_simulations=n_simulations).fit(U)
    assert fit.params_["theta"] == 0
    assert "on a bound" in str(fit.summary())


@both_engines
@pytest.mark.parametrize(
    ("copula", "name", "bound"),
    [
        (ClaytonCopula(), "theta", 200),
        (GaussianCopula(), "corr", 0.9999),
        (FactorCopula(), "common.loading", 50),
    ],
    ids=repr,
)
def test_almost_repeated_column(copula, name, bound, n_simulations):
    z = np.random.default_rng(0).normal(size=(500, 2))
    U = special.ndtr(np.column_stack([z[:, 0], z[:, 0] + 1e-6 * z[:, 1]]))
    with (
        pytest.warns(DataWarning, match="'x0' and 'x1' are almost perfectly dependent"),
        pytest.warns(BoundaryWarning, match=f"{name} = {bound} is on a bound"),
    ):
        fit = quick(copula, n_simulations=n_simulations).fit(U)
    assert len(fit.warnings_) == 2
    assert fit.converged_
    assert fit.params_[name] == pytest.approx(bound)
    assert 0.97 < fit.copula_.spearman_rho() <= 1


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.IdentificationWarning")
@both_engines
@pytest.mark.parametrize(("loading", "inv_df"), [(0.2, 0.1), (1, 0.485)])
def test_small_samples_stay_inside_the_bounds(loading, inv_df, n_simulations):
    truth = FactorCopula([("common", LatentFactor(loading=loading, skew=0))], inv_df=inv_df, dim=3)
    for seed in range(4):
        fit = quick(n_simulations=n_simulations).fit(truth.sample(100, random_state=seed))
        lower, upper = np.transpose(FactorCopula().free_parameters().bounds)
        values = np.array(list(fit.params_.values()))
        assert ((lower <= values) & (values <= upper)).all()
        assert np.isfinite(fit.covariance_).all() or fit.warnings_


def test_running_out_of_iterations_is_reported(U, monkeypatch):
    monkeypatch.setattr(_search, "_MAX_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="init"):
        fit = quick(ClaytonCopula(), init={"theta": 100}).fit(U)
    assert not fit.converged_
    assert "did not converge" in str(fit.summary())


def test_a_narrow_step_warns(U):
    with pytest.warns(AccuracyWarning, match="too narrow"):
        quick(ClaytonCopula(), step=0.001).fit(U)


def test_doubtful_data_warn(U):
    with pytest.warns(DataWarning, match="Heavy ties"):
        quick(ClaytonCopula()).fit(U.round(1))
    with pytest.warns(DataWarning, match="tail of 0.001"):
        quick(ClaytonCopula(), moments=["spearman", 0.001]).fit(U)


def normal_factors(*factors, **arguments):
    named = [(f"f{k}", LatentFactor("normal", **factor)) for k, factor in enumerate(factors)]
    return FactorCopula(named, noise="normal", **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"copula": FactorCopula(), "moments": ["spearman"]}, "3 free parameters.*only 1"),
        ({"copula": GaussianCopula(), "pairs": "all"}, r"do not identify corr\[x0,x1\]"),
        ({"copula": normal_factors({}, {})}, "do not identify f0.loading, f1.loading"),
        (
            {"copula": normal_factors({"by_group": True, "per_group": True}, groups="each")},
            "do not identify f0.loading",
        ),
        ({"copula": FactorCopula([("f", LatentFactor(loading=0))])}, "do not identify f.skew"),
        ({"moments": ["spearman", 0.1, 0.1], "weighting": "efficient"}, "q0.1, q0.1 never vary"),
        ({"weighting": "efficient", "n_bootstrap": 5}, "Raise n_bootstrap"),
        ({"weighting": "optimal"}, "'identity', 'efficient'"),
        ({"weighting": np.eye(4)}, "5 by 5"),
        ({"weighting": -np.eye(5)}, "positive definite"),
        ({"n_simulations": 10**7}, "GB, and the limit is"),
        ({"n_simulations": 0.5}, "n_simulations"),
        ({"n_simulations": "exact", "moments": [np.dot]}, "cannot evaluate a function"),
        ({"pairs": "within"}, "needs a copula with groups"),
        ({"pairs": "some"}, "pairs must be one of"),
        ({"step": 0}, "step"),
        ({"init": {"rho": 0.5}}, "Unknown parameter 'rho'"),
        ({"init": {"theta": -1}}, r"init\['theta'\]"),
        ({"random_state": "seed"}, "random_state"),
        ({"copula": ClaytonCopula}, r"ClaytonCopula\(\)"),
        ({"copula": "clayton"}, "SMM needs a copula"),
        ({"copula": ClaytonCopula(dim=2)}, "dim=2"),
        ({"copula": FactorCopula(groups={"A": 1, "B": 1, "C": 2})}, "set_output"),
    ],
)
def test_invalid_arguments(U, arguments, message):
    with pytest.raises(ValueError, match=message):
        quick(**{"copula": ClaytonCopula(), **arguments}).fit(U)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda U: U.assign(b=U["b"].mask(U.index == 7, 1.2)), "'b', row 7.*EmpiricalMargins"),
        (lambda U: U.assign(b=U["b"].shift()), "NaN in column 'b', row 0"),
        (lambda U: U.assign(c=U["c"].mask(U.index == 3, np.inf)), "infinity in column 'c', row 3"),
        (lambda U: U.assign(d=U["a"]), "'a' and 'd'"),
        (lambda U: U.assign(d=0.5), "'d' of X is constant"),
        (lambda U: U.assign(d="1,5"), "'d' of X is not numeric"),
        (lambda U: U.assign(date=pd.Timestamp("2020-01-01")), "'date' of X is not numeric"),
    ],
)
def test_bad_data_leave_a_fitted_estimator_as_it_was(U, spoil, message):
    frame = pd.DataFrame(U, columns=list("abc"))
    fit = quick(ClaytonCopula()).fit(frame)
    before = pickle.dumps(fit)
    with pytest.raises(ValueError, match=message):
        fit.fit(spoil(frame))
    assert pickle.dumps(fit) == before


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")
def test_factors_too_many_for_quadrature_are_fitted_by_simulation():
    # Each factor links two neighbouring groups of a ring, and has one free loading.
    def ring(loading):
        rows = [dict.fromkeys(range(6), 0.0) | {k: 1.0, (k + 1) % 6: loading} for k in range(6)]
        factors = [LatentFactor("t", loading=row, by_group=True) for row in rows]
        named = [(f"f{k}", factor) for k, factor in enumerate(factors)]
        return FactorCopula(named, groups=sorted(2 * list(range(6))), inv_df=0.2)

    U = ring(0.7).sample(5000, random_state=0)
    with pytest.warns(IdentificationWarning, match="too many common factors to check"):
        fit = quick(ring(None)).fit(U)
    assert len(fit.params_) == 6
    for name, value in fit.params_.items():
        assert abs(value - 0.7) < 3 * fit.std_errors_[name] < 0.5
    with pytest.raises(ValueError, match="give n_simulations a number"):
        quick(ring(None), n_simulations="exact").fit(U)
