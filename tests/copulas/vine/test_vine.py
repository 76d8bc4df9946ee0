"""The vine copula as mathematics: against pyvinecopulib, other families and differences."""

import itertools
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.base import clone

from skcopula.copulas import (
    AMHCopula,
    BernsteinCopula,
    ClaytonCopula,
    FGMCopula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    IndependenceCopula,
    JoeCopula,
    PlackettCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.copulas._derivatives import numerical_derivatives
from skcopula.copulas._vine._links import Link
from skcopula.copulas._vine._structure import peel

# Neither a C- nor a D-vine, with edges written in either direction.
TREES = [[(1, 0), (1, 2), (3, 1), (3, 4)], [(0, 2), (3, 0), (1, 4)], [(2, 3), (4, 0)], [(2, 4)]]
MIXED = VineCopula(
    TREES,
    [
        [
            StudentCopula(0.6, 3.5),
            ClaytonCopula(1.2, rotation=90),
            GumbelCopula(1.5, rotation=270),
            GaussianCopula(-0.5),
        ],
        [JoeCopula(1.4, rotation=180), StudentCopula(-0.3, 9), FrankCopula(2.0, rotation=90)],
        [IndependenceCopula(), ClaytonCopula(0.5, rotation=270)],
        StudentCopula(0.2, 6),
    ],
)
RARE = VineCopula(
    "D",
    [
        [AMHCopula(0.6), PlackettCopula(4.0, rotation=90), FGMCopula(0.5)],
        [BernsteinCopula(np.array([[2, 1, 0], [0, 1, 2]]) / 6), GaussianCopula(0.3)],
        FrankCopula(-1.0),
    ],
)
CONVERTIBLE = {
    "mixed": MIXED,
    "truncated": clone(MIXED).set_params(truncation=2),
    "C": VineCopula("C", StudentCopula(0.4, 4), order=[2, 0, 3, 1]),
    "D": VineCopula("D", GumbelCopula(1.3, rotation=90), dim=4),
    "pair": VineCopula([[(1, 0)]], ClaytonCopula(2.0, rotation=90)),
}
VINES = {**CONVERTIBLE, "rare": RARE}
every_vine = pytest.mark.parametrize("vine", VINES.values(), ids=VINES)


def random_structure(dim, seed):
    # pyvinecopulib 0.7 calls it simulate.
    sample = getattr(pv.RVineStructure, "sample", None) or pv.RVineStructure.simulate
    return sample(dim, seeds=[seed])


def uniforms(n_rows, dim):
    return np.random.default_rng(0).random((n_rows, dim))


def values_of(vine):
    return {parameter.name: parameter.value for parameter in vine._parameters()}


def elliptical_vine(df=None):
    """Return a correlation matrix, and the vine on TREES of its Gaussian or Student copula."""
    matrix = np.corrcoef(np.random.default_rng(1).normal(size=(5, 14)))
    free, values = VineCopula(TREES, StudentCopula() if df else GaussianCopula()), {}
    for edge in free._edges():
        chosen = [*edge.pair, *edge.given]
        inverse = np.linalg.inv(matrix[np.ix_(chosen, chosen)])
        values[f"corr[{edge.label}]"] = -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1])
        if df:
            values[f"df[{edge.label}]"] = df + len(edge.given)
    return matrix, free.with_parameters(values)


@pytest.mark.parametrize("vine", CONVERTIBLE.values(), ids=CONVERTIBLE)
def test_density_and_draws_survive_conversion(vine):
    peer, V = vine.to_pyvinecopulib(), uniforms(300, vine._dim)
    U = vine.from_uniforms(V)
    assert_allclose(U, peer.inverse_rosenblatt(V), atol=1e-7)
    assert_allclose(vine.logpdf(U), np.log(peer.pdf(U)), atol=1e-7)
    back = VineCopula.from_pyvinecopulib(peer)
    assert_allclose(back.logpdf(U), vine.logpdf(U), atol=1e-9)
    assert_allclose(back.from_uniforms(V), U, atol=1e-9)


@pytest.mark.parametrize(("dim", "n_trees"), [(15, 14), (9, 3), (7, 1)])
def test_random_student_vines_match_pyvinecopulib(dim, n_trees):
    rng, structure = np.random.default_rng(dim), random_structure(dim, dim)
    structure.truncate(n_trees)
    pairs = [
        [
            pv.Bicop(pv.BicopFamily.student, 0, np.array([[corr], [rng.uniform(2.1, 40)]]))
            for corr in rng.uniform(-0.8, 0.8, dim - tree) / tree
        ]
        for tree in range(1, n_trees + 1)
    ]
    peer, V = pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs), uniforms(200, dim)
    vine = VineCopula.from_pyvinecopulib(peer)
    assert_array_equal(vine.to_pyvinecopulib().matrix, peer.matrix)
    assert_allclose(vine.from_uniforms(V), peer.inverse_rosenblatt(V), atol=1e-7)
    for U in (V, vine.from_uniforms(V)):
        assert_allclose(vine.logpdf_derivatives(U).logpdf, np.log(peer.pdf(U)), rtol=0, atol=1e-6)


@pytest.mark.parametrize("df", [None, 0.7, 4, 300])
def test_partial_correlations_give_the_elliptical_copula(df):
    matrix, vine = elliptical_vine(df)
    whole = StudentCopula(matrix, df) if df else GaussianCopula(matrix)
    U = whole.sample(150, random_state=0)
    ours, expected = vine.logpdf_derivatives(U), whole.logpdf_derivatives(U)
    assert_allclose(ours.logpdf, expected.logpdf, atol=1e-6)
    assert_allclose(ours.slopes, expected.slopes, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("df", [0.5, 1, 2, 7.3, 60, 1e4, 1e6])
def test_student_tables_hold_in_the_tails(df):
    U = special.ndtr(np.random.default_rng(0).uniform(-6, 0, (400, 2)))
    pair = StudentCopula(0.7, df)
    assert_allclose(VineCopula("D", pair).logpdf(U), pair.logpdf(U), rtol=0, atol=3e-7)


@every_vine
def test_derivatives_match_differences(vine):
    U, every = 0.01 + 0.98 * vine.sample(40, random_state=2), list(values_of(vine))
    expected = numerical_derivatives(vine, U, every)
    for chosen in (slice(None), slice(None, None, -2), slice(0)):
        logpdf, scores, slopes = vine.logpdf_derivatives(U, every[chosen])
        assert_allclose(logpdf, expected.logpdf, atol=1e-12)
        assert_allclose(scores, expected.scores[:, chosen], rtol=1e-5, atol=1e-5)
        assert_allclose(slopes, expected.slopes, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("pair", [StudentCopula(0.95, 30), GaussianCopula(0.95), FrankCopula(60.0)])
def test_derivatives_allow_for_clipped_conditionals(pair):
    vine = VineCopula("D", [pair, GaussianCopula(0.3)], dim=3)
    U, names = np.array([[0.0001, 0.9999, 0.999], [0.5, 0.5, 0.5]]), list(values_of(vine))
    assert pair.conditional_cdf(U[0, :2], given=1) < 1e-10
    expected = numerical_derivatives(vine, U, names)
    for part, reference in zip(vine.logpdf_derivatives(U, names), expected, strict=True):
        assert_allclose(part, reference, rtol=1e-4, atol=1e-4)


def test_evaluator_follows_any_sequence_of_changes():
    rng, values = np.random.default_rng(3), values_of(MIXED)
    evaluator, U = MIXED._evaluator(), MIXED.sample(30, random_state=0)
    for step in range(40):
        changed = {
            name: values[name] + 0.005 for name in rng.choice(list(values), step % 3).tolist()
        }
        values |= changed
        U[:, rng.choice(5, step % 2)] **= 1.01  # In place, which the evaluator must notice.
        U = U[:20] if step == 25 else U
        names = rng.choice(list(values), step % 4).tolist()
        expected = MIXED.with_parameters(values).logpdf_derivatives(U, names)
        if step % 5 == 0:
            assert_allclose(evaluator.logpdf(U, changed), expected.logpdf, atol=1e-12)
        for part, reference in zip(evaluator.derivatives(U, changed, names), expected, strict=True):
            assert_allclose(part, reference, rtol=1e-12, atol=1e-12)
            part[:] = np.nan
    assert values_of(MIXED) != values


def test_evaluator_recomputes_only_what_a_change_reaches(monkeypatch):
    calls, forward = [], Link.forward

    def counted(link, *arguments):
        calls.append(len(arguments[-1]))
        forward(link, *arguments)

    monkeypatch.setattr(Link, "forward", counted)
    vine, U = VineCopula("D", FrankCopula(2.0), dim=5), uniforms(10, 5)
    evaluator = vine._evaluator()

    def work(*arguments):
        """Count the edges evaluated, and the parameters differentiated."""
        calls.clear()
        evaluator.derivatives(U, *arguments)
        return len(calls), sum(calls)

    assert work({}, ()) == (10, 0)
    assert work(values_of(vine), ()) == (0, 0)
    U[:, 0] /= 2
    assert work({}, ()) == (4, 0)
    assert work({"theta[x0,x3|x1,x2]": 1.0}, ["theta[x0,x3|x1,x2]"]) == (2, 1)


def test_evaluator_of_a_free_vine_needs_valid_values():
    evaluator, U = VineCopula("D", StudentCopula())._evaluator(), uniforms(5, 2)
    for values, message in [
        ({"corr[x0,x1]": 0.5}, r"no value for df\[x0,x1\]"),
        ({"df[x0,x1]": 0.1}, "df must be"),
        ({"theta": 1}, "Unknown parameter 'theta'"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluator.derivatives(U, values, ())
    assert_allclose(evaluator.logpdf(U, {"df[x0,x1]": 4}), StudentCopula(0.5, 4).logpdf(U), 1e-6)


def test_parameters_are_named_by_edge():
    trees = [[("BAC", "C"), ("JPM", "C")], [("BAC", "JPM")]]
    vine = VineCopula(trees, [[GumbelCopula(), IndependenceCopula()], StudentCopula(df=4)])
    vine = vine._for_columns(["BAC", "C", "JPM"])
    assert vine.free_parameters().names == ["theta[BAC,C]", "corr[BAC,JPM|C]"]
    assert list(vine.pair_copulas()) == ["BAC,C", "JPM,C", "BAC,JPM|C"]
    assert vine._independence_values() == {"theta[BAC,C]": 1.0, "corr[BAC,JPM|C]": 0.0}
    given = vine.with_parameters({"theta[BAC,C]": 2, "corr[BAC,JPM|C]": 0.1})
    with pytest.raises(ValueError, match="Select them in that order"):
        given.logpdf(pd.DataFrame(uniforms(3, 3), columns=["C", "BAC", "JPM"]))


@pytest.mark.parametrize("given", [[], [2], [4, 3], [0, 1, 3], [0, 1, 3, 4], [0, 1, 2, 3, 4]])
def test_conditional_draws_have_the_gaussian_law(given):
    matrix, vine = elliptical_vine()
    levels, rest = np.linspace(0.1, 0.8, len(given)), [k for k in range(5) if k not in given]
    U = vine.sample_conditional(dict(zip(given, levels, strict=True)), 20_000, random_state=0)
    assert (U[:, given] == levels).all()
    weights = np.linalg.solve(matrix[np.ix_(given, given)], matrix[np.ix_(given, rest)])
    residuals = special.ndtri(U[:, rest]) - special.ndtri(levels) @ weights
    covariance = matrix[np.ix_(rest, rest)] - matrix[np.ix_(rest, given)] @ weights
    assert_allclose(residuals.mean(axis=0), 0, atol=0.03)
    assert_allclose(residuals.T @ residuals / len(U), covariance, atol=0.04)


@pytest.mark.parametrize(("name", "given"), [("mixed", [0, 1, 3]), ("truncated", [0, 1, 2, 3])])
def test_conditioning_on_draws_gives_the_joint_law_again(name, given):
    vine, n = VINES[name], 10_000
    U = vine.sample(n, random_state=0)
    again = vine.sample_conditional({k: U[:, k] for k in given}, n, random_state=1)
    assert stats.ks_2samp(vine.logpdf(U), vine.logpdf(again)).pvalue > 1e-3
    assert_allclose(np.corrcoef(again.T), np.corrcoef(U.T), atol=0.04)


@pytest.mark.parametrize("n_trees", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_exactly_the_documented_sets_can_be_given(n_trees, seed):
    matrix = random_structure(7, seed).matrix.astype(int) - 1
    trees = [[(matrix[6 - e, e], matrix[t, e]) for e in range(6 - t)] for t in range(n_trees)]
    edges = VineCopula(trees)._edges()
    of_edges = [frozenset(edge.pair + edge.given) for edge in edges]
    last = of_edges[n_trees - 7 :]
    nodes = of_edges[: n_trees - 7] + [frozenset([k]) for k in range(7)]
    connected = set(last)
    for _ in last:
        connected |= {
            a | b
            for a in connected
            for b in last
            if any(len(node) == n_trees and node <= a & b for node in nodes)
        }
    subsets = (frozenset(s) for k in range(1, 8) for s in itertools.combinations(range(7), k))
    supported = {given for given in subsets if len(peel(edges, given)) + len(given) == 7}
    assert supported == connected.union(nodes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({0: 0.5, 2: 0.5}, r"\['x0', 'x2'\] do not form a vine.*Give \['x1'\] too"),
        ({"z": 0.5}, "given names 'z'"),
        ({0: 1.2}, r"given\['x0'\] must be a number in \[0, 1\]"),
        ({0: [0.1, 0.2]}, "n_samples=3"),
        ({0: 0.1, "x0": 0.2}, "twice"),
        ([0.5], "must be a dict"),
    ],
)
def test_conditional_sampling_refuses(given, message):
    with pytest.raises(ValueError, match=message):
        MIXED.sample_conditional(given, 3)


def test_simulated_measures_and_cdf_are_close_and_repeatable():
    matrix, vine = elliptical_vine()
    whole = GaussianCopula(matrix)
    for name in ("kendall_tau", "spearman_rho", "gini_gamma", "blomqvist_beta"):
        ours, exact = getattr(vine, name)(), getattr(whole, name)()
        assert_allclose(ours, exact, atol=4e-3)
        assert ours[0, 1] == pytest.approx(exact[0, 1], abs=1e-12)
    levels, U = [0.1, 0.95], 0.4 + 0.6 * uniforms(3, 5)
    assert_allclose(vine.quantile_dependence(levels), whole.quantile_dependence(levels), atol=0.015)
    assert_allclose(vine.cdf(U), whole.cdf(U), atol=2e-3)
    assert_array_equal(vine.cdf(U), vine.cdf(U))
    lower = MIXED.tail_dependence().lower
    assert lower[0, 1] == StudentCopula(0.6, 3.5).tail_dependence().lower
    assert np.isnan(lower[0, 2])


def test_a_vine_of_two_is_its_pair():
    vine, pair, U = VINES["pair"], ClaytonCopula(2.0, rotation=270), uniforms(20, 2)
    assert vine.kendall_tau() == -0.5
    assert_allclose(vine.cdf(U), pair.cdf(U), atol=1e-14)
    for given in (0, 1):
        for name in ("conditional_cdf", "conditional_ppf"):
            ours, exact = (getattr(copula, name)(U, given=given) for copula in (vine, pair))
            assert_allclose(ours, exact, atol=1e-9)


@pytest.mark.parametrize(
    "pair",
    [
        StudentCopula(0.9995, 1),
        StudentCopula(-0.9995, 500),
        GaussianCopula(0.9995),
        ClaytonCopula(98.0, rotation=90),
        GumbelCopula(50.0),
        JoeCopula(99.0, rotation=180),
        FrankCopula(98.0),
    ],
    ids=repr,
)
def test_extreme_pairs_give_uniform_margins_and_finite_derivatives(pair):
    vine = VineCopula("D", [pair, StudentCopula(0.3, 4), pair], dim=4)
    U = vine.sample(5000, random_state=1)
    assert 0 < U.min() < U.max() < 1
    assert min(stats.kstest(column, "uniform").pvalue for column in U.T) > 1e-4
    corners = np.random.default_rng(0).choice([0, 0.5, 1], (100, 4))
    for part in vine.logpdf_derivatives(np.vstack([U, corners]), list(values_of(vine))):
        assert np.isfinite(part).all()


def test_independence_has_density_one():
    first = [ClaytonCopula(0.0), GumbelCopula(1.0), FrankCopula(0.0)]
    vine = VineCopula("C", [first, JoeCopula(1.0), GaussianCopula(0.0)])
    logpdf, scores, slopes = vine.logpdf_derivatives(uniforms(50, 4), list(values_of(vine)))
    assert_allclose(logpdf, 0, atol=1e-10)
    assert_allclose(slopes, 0, atol=1e-8)
    assert np.isfinite(scores).all()
    assert_allclose(vine.to_pyvinecopulib().pdf(uniforms(5, 4)), 1)
    assert_array_equal(VineCopula.from_pyvinecopulib(pv.Vinecop(3)).logpdf(uniforms(5, 3)), 0)


@every_vine
def test_copies_and_layouts_agree(vine):
    U = vine.sample(10, random_state=6).astype(np.float32)
    U.setflags(write=False)
    expected = vine.logpdf(U.astype(float))
    for twin in (clone(vine), pickle.loads(pickle.dumps(vine))):
        assert_array_equal(twin.logpdf(np.asfortranarray(U)), expected)
    assert_array_equal(vine.logpdf(pd.DataFrame(U).add_prefix("c")), expected)
    assert b"copulas._" not in pickle.dumps(vine.with_parameters(values_of(vine)))
    with pytest.raises(ValueError, match="EmpiricalMargins"):
        vine.logpdf(np.full(vine._dim, 1.2))


def test_blocks_of_rows_change_nothing():
    V, names = uniforms(4200, 5), list(values_of(MIXED))
    U = MIXED.from_uniforms(V)
    assert_allclose(U[-5:], MIXED.from_uniforms(V[-5:]), rtol=1e-12)
    every, last = MIXED.logpdf_derivatives(U, names), MIXED.logpdf_derivatives(U[-5:], names)
    for part, reference in zip(every, last, strict=True):
        assert_allclose(part[-5:], reference, rtol=1e-7, atol=1e-9)
    assert MIXED._simulator(V)(MIXED).flags.c_contiguous


PAIR = GaussianCopula(0.5)


@pytest.mark.parametrize(
    ("vine", "message"),
    [
        (VineCopula(), "structure=None, which is selected from data"),
        (VineCopula("D"), "pairs=None, which is selected from data"),
        (VineCopula("D", ClaytonCopula()), r"no value for theta\[x0,x1\]"),
        (VineCopula("R", PAIR), "structure must be None, 'C', 'D' or a list"),
        (VineCopula([(0, 1), (1, 2)], PAIR), "a list of trees"),
        (VineCopula([[(0, 1), (1, 0)]], PAIR), "closes a cycle"),
        (VineCopula([[(0, 0), (1, 2)]], PAIR), "closes a cycle"),
        (VineCopula([[(0, 1), (1, 2), (2, 3)], [(0, 2), (0, 3)]], PAIR), "two neighbouring edges"),
        (VineCopula([[(0, 1), (1, 2), (2, 3)], [(0, 2)]], PAIR), "must have 2 edges"),
        (VineCopula([[(1, 2), (2, 3)]], PAIR), "structure names 3"),
        (VineCopula("C", PAIR, order=[0, 1, 1]), "each column once"),
        (VineCopula("C", PAIR, order=[0, 1], dim=3), "ambiguous"),
        (VineCopula("C", PAIR, columns=["a", "a", "b"]), "own name"),
        (VineCopula(TREES, PAIR, order=range(5)), "order is for"),
        (VineCopula("C", PAIR, truncation=0), "truncation must be"),
        (VineCopula("C", PAIR, families="student"), "not both"),
        (VineCopula("C", [PAIR], dim=4), "each of the 3 trees"),
        (VineCopula("C", [PAIR, [PAIR, PAIR]], dim=3), "Tree 2 has 1 edges"),
        (VineCopula("C", "student"), "use families"),
        (VineCopula("C", GaussianCopula(0.5, dim=3)), "it needs 2"),
        (VineCopula("C", GumbelCopula(0.5)), "On the edge x0,x1: theta must be"),
    ],
)
def test_bad_arguments_are_named(vine, message):
    with pytest.raises(ValueError, match=message):
        vine.sample(2)


def test_conversion_refuses_what_the_other_side_lacks(monkeypatch):
    with pytest.raises(ValueError, match="no AMHCopula, as on the edge x0,x1"):
        RARE.to_pyvinecopulib()
    with pytest.raises(ValueError, match="beyond pyvinecopulib's bounds"):
        VineCopula("D", StudentCopula(0.5, 100)).to_pyvinecopulib()
    pairs = [[pv.Bicop(pv.BicopFamily.bb1)]]
    peer = pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2]), pair_copulas=pairs)
    with pytest.raises(ValueError, match="'bb1', which skcopula lacks"):
        VineCopula.from_pyvinecopulib(peer)
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    with pytest.raises(ImportError, match=r"skcopula\[vine\]"):
        MIXED.to_pyvinecopulib()
