import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

from skcopula.copulas import FactorCopula, GaussianCopula, LatentFactor, ObservedFactor
from skcopula.copulas._derivatives import numerical_derivatives
from skcopula.dependence import pairwise_dependence
from skcopula.distributions._hansen import HansenLaw

GROUPS = list("aabbc")
SERIES = np.column_stack(
    [np.log(stats.halfnorm.ppf(np.linspace(0.01, 0.99, 60))), np.sin(np.arange(60) ** 2)]
)
MEASURES = ["spearman", "kendall", "blomqvist", "gini", 0.01, 0.1, 0.5, 0.95]


def one_factor(loading, skew, inv_df, dim=3):
    return FactorCopula([("f", LatentFactor(loading=loading, skew=skew))], inv_df=inv_df, dim=dim)


def grouped(second, **arguments):
    market = LatentFactor(loading=[1, 2, -0.7], skew=-0.4)
    return FactorCopula([("market", market), *second], groups=GROUPS, inv_df=0.2, **arguments)


CASES = {
    "paper": one_factor(1, -0.5, 0.25),
    "heavy and skewed": one_factor(6, -0.97, 0.48),
    "weak": one_factor(0.05, 0.9, 0.4),
    "skewed noise": FactorCopula(
        [("f", LatentFactor("t", loading=1, inv_df=0.45))],
        noise="skewt",
        noise_skew=-0.7,
        inv_df=0.05,
        dim=3,
    ),
    "sectors": grouped([("sector", LatentFactor("t", loading=[0.5, 1, 1.5], per_group=True))]),
    "two common": grouped([("style", LatentFactor("t", loading=[0.5, -1], groups=["a", "c"]))]),
    "observed": grouped([("z", ObservedFactor(loading=0.7))], observed=SERIES),
    "two observed": grouped(
        [("z", ObservedFactor(loading=0.7, groups=["a"])), ("w", ObservedFactor(1, loading=1.0))],
        observed=SERIES,
    ),
}
every_case = pytest.mark.parametrize("copula", CASES.values(), ids=CASES)


@every_case
def test_exact_measures_match_a_large_simulation(copula):
    batches = copula.sample(200_000, random_state=0).reshape(20, -1, copula._dim)
    assert min(stats.kstest(u, "uniform").pvalue for u in batches[0].T) > 1e-4
    exact = copula._measures(MEASURES)
    sampled = np.array([pairwise_dependence(U, MEASURES, average=exact.ndim == 1) for U in batches])
    errors = sampled.std(axis=0, ddof=1) / np.sqrt(len(batches))
    assert (np.abs(sampled.mean(axis=0) - exact) <= 5 * errors + 1e-3).all()


def test_draws_match_a_plain_simulation():
    rng, noise = np.random.default_rng(0), stats.t(5, scale=np.sqrt(0.6))
    market = HansenLaw(0.2, -0.4).ppf(rng.random((100_000, 1))) * [1, 1, 2, 2, -0.7]
    sectors = noise.rvs((100_000, 3), rng)[:, [0, 0, 1, 1, 2]] * [0.5, 0.5, 1, 1, 1.5]
    X = market + sectors + noise.rvs((100_000, 5), rng)
    measures = ["spearman", 0.1, 0.9]
    drawn = pairwise_dependence(CASES["sectors"].sample(100_000, random_state=1), measures)
    assert_allclose(drawn, pairwise_dependence(X, measures), atol=0.025)


@pytest.mark.parametrize(
    ("loadings", "per_group"),
    [([[30.0] * 3], []), ([[1, 2, -0.7]], [0.5, 1, 1.5]), ([[1, 2, 0.5], [0.3, -1, 1]], [])],
)
def test_normal_laws_give_the_gaussian_copula(loadings, per_group):
    factors = [(f"f{k}", LatentFactor("normal", loading=row)) for k, row in enumerate(loadings)]
    if per_group:
        factors.append(("own", LatentFactor("normal", loading=per_group, per_group=True)))
    copula = FactorCopula(factors, groups=GROUPS, noise="normal")
    A = np.vstack([loadings, np.diag(per_group or [0] * 3)]).T[[0, 0, 1, 1, 2]]
    covariance = A @ A.T + np.eye(5)
    gaussian = GaussianCopula(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))
    U = gaussian.sample(20, random_state=0)
    assert_allclose(copula.logpdf(U), gaussian.logpdf(U), atol=2e-5)
    assert_allclose(copula._measures(MEASURES), gaussian._measures(MEASURES), atol=2e-4)
    assert_allclose(copula.cdf(U[:2]), gaussian.cdf(U[:2]), atol=2e-4)
    assert_allclose(copula.tail_dependence().lower, np.eye(5))


def plain_logpdf(u, loading, factor, noise):
    """Integrate each term with QUADPACK, split at every peak."""

    def mean(function, peaks):
        edges = np.unique(np.add.outer([factor.mode, *peaks / loading], [-30, -3, 0, 3, 30]))
        parts = [
            integrate.quad(lambda f: np.exp(factor.logpdf(f)) * function(f), a, b, epsabs=0)[0]
            for a, b in zip([-np.inf, *edges], [*edges, np.inf], strict=True)
        ]
        return sum(parts)

    def density(x):
        return mean(lambda f: np.exp(noise.logpdf(x - loading * f).sum()), x)

    def excess(x, level):
        return mean(lambda f: noise.cdf(x - loading * f), np.array([x])) / level - 1

    x = np.array([optimize.brentq(excess, -60, 60, (level,), xtol=1e-8) for level in u])
    return np.log(density(x)) - sum(np.log(density(point[None])) for point in x)


@pytest.mark.parametrize("u", [[0.3, 0.4], [1e-4, 0.999]], ids=["central", "three peaks"])
def test_density_matches_quadpack(u):
    expected = plain_logpdf(u, 1.5, HansenLaw(0.3, -0.5), HansenLaw(0.3))
    assert one_factor(1.5, -0.5, 0.3, 2).logpdf(u)[0] == pytest.approx(expected, abs=1e-5)


def test_density_is_accurate_with_many_columns():
    U = GaussianCopula(0.5, dim=500).sample(5, random_state=0)
    assert_allclose(one_factor(1, 0, 0, 500).logpdf(U), GaussianCopula(0.5).logpdf(U), atol=1e-4)


@pytest.mark.parametrize("name", ["paper", "sectors", "two common", "observed"])
def test_integrating_a_column_out_leaves_the_density_of_the_rest(name):
    copula = CASES[name]
    rest = copula._replace(dim=2) if name == "paper" else copula._replace(groups=GROUPS[1:])
    scores, u = np.linspace(-6, 6, 161), rest.sample(1, random_state=0)
    U = np.column_stack([special.ndtr(scores), np.tile(u, (len(scores), 1))])
    integral = integrate.trapezoid(copula.pdf(U) * stats.norm.pdf(scores), scores)
    assert integral == pytest.approx(rest.pdf(u)[0], rel=1e-4)


@pytest.mark.parametrize("given", [0, 1])
def test_conditionals_of_a_pair(given):
    ours, gaussian = one_factor(2, 0, 0, 2), GaussianCopula(0.8)
    U = np.random.default_rng(0).random((50, 2))
    for method in ("conditional_cdf", "conditional_ppf"):
        expected = getattr(gaussian, method)(U, given=given)
        assert_allclose(getattr(ours, method)(U, given=given), expected, atol=1e-4)


def test_density_is_the_mean_of_the_conditional_ones():
    copula = CASES["observed"]
    u = copula.sample(1, random_state=0)
    conditional = copula.logpdf(np.tile(u, (len(SERIES), 1)), factors=SERIES)
    assert conditional.std() > 0.1
    assert np.log(np.exp(conditional).mean()) == pytest.approx(copula.logpdf(u)[0], abs=1e-4)


@every_case
def test_cdf_matches_the_quantile_dependence(copula):
    point = np.ones(copula._dim)
    point[[0, -1]] = 0.1
    expected = np.atleast_2d(copula.quantile_dependence(0.1))[0, -1]
    assert copula.cdf(point)[0] / 0.1 == pytest.approx(expected, abs=1e-4)


@every_case
def test_derivatives_match_differences(copula):
    U = copula.sample(4, random_state=0)
    names = [parameter.name for parameter in copula._parameters()]
    expected = numerical_derivatives(copula, U, names)
    for part, reference in zip(copula.logpdf_derivatives(U, names), expected, strict=True):
        assert_allclose(part, reference, rtol=2e-3, atol=2e-3)


@every_case
def test_density_is_finite_in_the_corners(copula):
    corners = np.random.default_rng(0).choice([0, 0.5, 1], (8, copula._dim))
    assert np.isfinite(copula.logpdf(corners)).all()


@pytest.mark.parametrize("loading", [0, 1e-9])
def test_no_loading_is_independence(loading):
    copula = one_factor(loading, -0.5, 0.3)
    assert_allclose(copula.logpdf([[0.1, 0.5, 0.99], [0, 1, 0.3]]), 0, atol=1e-5)
    assert_allclose(copula._measures(["spearman", "kendall", 0.1]), [0, 0, 0.1], atol=1e-5)


@pytest.mark.parametrize("pair", [(0, 1), (0, 2), (2, 3), (0, 4)])
def test_tail_dependence_is_the_limit_of_the_cdf(pair):
    factors = [
        ("market", LatentFactor(loading=[1, 2, -0.7], skew=-0.4)),
        ("gold", ObservedFactor(loading=0.5)),
    ]
    copula = FactorCopula(factors, groups=GROUPS, inv_df=0.4, observed=SERIES[::10])
    mirrored = copula.with_parameters({"market.skew": 0.4, "gold.loading": -0.5})
    point = np.ones(5)
    point[list(pair)] = 1e-7
    limits = [c.cdf(point)[0] / 1e-7 for c in (copula, mirrored)]
    assert_allclose([tail[pair] for tail in copula.tail_dependence()], limits, atol=5e-3)


def test_only_the_heaviest_tails_count():
    def lower_tail(factor_inv_df, noise_inv_df):
        factor = LatentFactor("t", loading=1, inv_df=factor_inv_df)
        return FactorCopula([("f", factor)], inv_df=noise_inv_df).tail_dependence().lower

    assert [lower_tail(0.3, 0.2), lower_tail(0.2, 0.2), lower_tail(0.1, 0.2)] == [1, 0.5, 0]


def test_too_many_overlapping_factors_are_refused():
    copula = FactorCopula([(name, LatentFactor("t", loading=1)) for name in "abcde"], inv_df=0.1)
    with pytest.raises(ValueError, match="more than 4 nested integrals"):
        copula.logpdf([0.5, 0.5])
    assert 0.7 < copula.spearman_rho() < 0.9
