from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula import dependence
from skcopula.dependence import _moments
from skcopula.dependence._blocks import Blocks
from skcopula.dependence._moments import RankMoments
from skcopula.dependence._ranks import pseudo_observations, rank_rows


def largest_gap(u, v):
    return np.abs(u - v).max()


MEASURES = ["spearman", "kendall", "blomqvist", "gini", 0.05, 0.25, 0.5, 0.75, 0.9, largest_gap]
GROUPS = ["b", "a", "b", "c", "a", "b"]


def plain_measure(x, y, measure):
    n = len(x)
    r, s = stats.rankdata(x), stats.rankdata(y)
    u, v = r / (n + 1), s / (n + 1)
    if callable(measure):
        return measure(u, v)
    if measure == "spearman":
        return stats.spearmanr(x, y).statistic
    if measure == "kendall":
        return stats.kendalltau(x, y).statistic
    if measure == "blomqvist":
        return np.mean(np.sign(u - 0.5) * np.sign(v - 0.5))
    if measure == "gini":
        return np.sum(np.abs(r + s - n - 1) - np.abs(r - s)) / (n**2 // 2)
    if measure <= 0.5:
        return np.mean((u <= measure) & (v <= measure)) / measure
    return np.mean((u > measure) & (v > measure)) / (1 - measure)


def plain_moments(X, blocks):
    return [
        np.mean(
            [
                plain_measure(X[:, i], X[:, j], measure)
                for i, j in combinations(range(X.shape[1]), 2)
                if sorted(blocks.groups[[i, j]]) == [first, second]
            ]
        )
        for first, second in zip(blocks.first, blocks.second, strict=True)
        for measure in MEASURES
    ]


@pytest.fixture(params=["continuous", "tied"])
def X(request):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(99, 1)) + rng.normal(size=(99, 6))
    return np.round(2 * values) if request.param == "tied" else values


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.standard_cauchy(5000),
        lambda rng: rng.integers(-3, 4, 5000) * 1.0,
        lambda rng: rng.choice([-0.0, 0.0, 5e-324, -5e-324, 1.7e308, -1.7e308], 500),
        lambda rng: 1 + 1e-9 * rng.normal(size=5000),
        lambda rng: -1 + 1e-14 * rng.normal(size=5000),
        lambda rng: rng.normal(size=1),
    ],
    ids=["heavy tails", "ties", "extreme doubles", "close", "closer than the tags", "one value"],
)
def test_ranks_are_exact(make):
    values = make(np.random.default_rng(0))
    ranked = rank_rows(values[None])
    assert_array_equal(values[ranked.order[0]], np.sort(values))
    assert_allclose(
        pseudo_observations(ranked.ranks[0]), stats.rankdata(values) / (len(values) + 1)
    )


@pytest.mark.parametrize("measure", MEASURES)
def test_matrix_matches_the_definition(X, measure):
    matrix = dependence.pairwise_dependence(X, measure)
    pairs = list(combinations(range(6), 2))
    expected = [plain_measure(X[:, i], X[:, j], measure) for i, j in pairs]
    assert_allclose([matrix[j, i] for i, j in pairs], expected, atol=1e-12)
    assert_array_equal(matrix, matrix.T)
    assert_allclose(dependence.pairwise_dependence(X, measure, average=True), np.mean(expected))


def test_named_functions_and_their_shapes(X):
    pair = X[:, :2]
    for function, measure in [
        (dependence.spearman_rho, "spearman"),
        (dependence.kendall_tau, "kendall"),
        (dependence.blomqvist_beta, "blomqvist"),
        (dependence.gini_gamma, "gini"),
    ]:
        assert function(pair) == pytest.approx(plain_measure(*pair.T, measure))
    assert isinstance(dependence.quantile_dependence(pair, 0.1), float)
    assert dependence.quantile_dependence(X, [0.1, 0.9]).shape == (2, 6, 6)
    assert dependence.quantile_dependence(X, [0.1, 0.9], average=True).shape == (2,)


@pytest.mark.parametrize("pairs", ["all", "within", "between", "within_between", "each"])
def test_block_averages_match_loops_over_pairs(X, pairs):
    blocks = Blocks.of(pairs, list("uvwxyz"), GROUPS)
    assert len(blocks) == {"all": 1, "within": 2, "between": 3, "within_between": 5}.get(pairs, 15)
    values = RankMoments(MEASURES, blocks).of(rank_rows(X.T).ranks)
    assert_allclose(values, plain_moments(X, blocks), atol=1e-12)


@pytest.mark.parametrize("n_periods", [99, 33])
def test_resamples_match_ranking_the_repeated_rows(X, n_periods, monkeypatch):
    monkeypatch.setattr(_moments, "_LANE_CELLS", 2 * 3 * 99)
    counts = np.random.default_rng(1).multinomial(n_periods, [1 / n_periods] * n_periods, size=3)
    blocks = Blocks.of("within_between", list("uvwxyz"), GROUPS)
    values = RankMoments(MEASURES, blocks).of_resamples(rank_rows(X.T), counts)
    resamples = [np.repeat(X, np.tile(row, 99 // n_periods), axis=0) for row in counts]
    assert_allclose(values, [plain_moments(rows, blocks) for rows in resamples], atol=1e-6)


def test_bootstrap_has_the_known_spread_under_independence():
    X = np.random.default_rng(0).normal(size=(2000, 2))
    draws = dependence.bootstrap_dependence(X, ["spearman", "kendall"], random_state=0)
    assert draws.shape == (1000, 2)
    assert_allclose(draws.std(axis=0) * np.sqrt(2000), [1, 2 / 3], rtol=0.1)


def test_bootstrap_does_not_depend_on_n_jobs(X):
    one, two = (
        dependence.bootstrap_dependence(X, 0.1, n_bootstrap=300, random_state=3, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert_array_equal(one, two)
    assert not np.array_equal(one[:128], one[128:256])


@pytest.mark.parametrize(
    ("measure", "message"),
    [("pearson", "got 'pearson'"), (1.0, "got 1.0"), ([], "empty"), (np.add, "one finite number")],
)
def test_invalid_measures(X, measure, message):
    with pytest.raises(ValueError, match=message):
        dependence.pairwise_dependence(X, measure)


def test_constant_column_is_named(X):
    X[:, 2] = 1.0
    with pytest.raises(ValueError, match="'x2' of X is constant"):
        dependence.spearman_rho(X)


@pytest.mark.parametrize("n", [1, 2, 50, 70_000])
def test_ranks_of_awkward_values_match_scipy(n):
    rng = np.random.default_rng(0)
    rows = [
        rng.standard_cauchy(n),
        rng.choice([-1.0, -0.0, 0.0, 5e-324, -5e-324, 1.7e308, -1.7e308], n),
        -1e9 + 1e-6 * rng.integers(n, size=n),  # Their leading bits all agree.
        rng.integers(-n, n, size=n) * (1 + 1e-15 * rng.integers(3, size=n)),
    ]
    assert_allclose(rank_rows(np.array(rows)).ranks, 2 * stats.rankdata(rows, axis=1) - n - 1)
