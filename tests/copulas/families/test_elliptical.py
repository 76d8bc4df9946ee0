import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from skcopula._core.search_space import SearchSpace
from skcopula._utils.differences import bounded_jacobian
from skcopula.copulas import GaussianCopula, StudentCopula
from skcopula.copulas._pair_measures import measure_from_cdf
from skcopula.distributions._student_tables import student_cdf, student_quantile, student_scale
from skcopula.exceptions import AccuracyWarning

MATRIX = np.array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]])


@pytest.mark.parametrize("n", [100, 3000])
@pytest.mark.parametrize("parameters", [[0.7], [-0.95], [0.4, 3.0], [-0.8, 12.0]])
def test_pairs_match_pyvinecopulib(parameters, n):
    gaussian = len(parameters) == 1
    family = pv.BicopFamily.gaussian if gaussian else pv.BicopFamily.student
    peer = pv.Bicop(family=family, parameters=np.reshape(parameters, (-1, 1)))
    copula = (GaussianCopula if gaussian else StudentCopula)(*parameters)
    U = np.random.default_rng(0).random((n, 2))
    assert_allclose(copula.logpdf(U), np.log(peer.pdf(U)), atol=1e-7)
    assert_allclose(copula.cdf(U), peer.cdf(U), atol=1e-7)
    assert_allclose(copula.conditional_cdf(U, given=1), peer.hfunc2(U), atol=1e-8)
    assert_allclose(copula.conditional_ppf(U), peer.hinv1(U), atol=1e-8)


def test_matrices_match_scipy():
    U = np.random.default_rng(1).random((50, 3))
    for copula, joint, margin in [
        (GaussianCopula(MATRIX), stats.multivariate_normal(cov=MATRIX), stats.norm()),
        (StudentCopula(MATRIX, 3.3), stats.multivariate_t(shape=MATRIX, df=3.3), stats.t(3.3)),
    ]:
        x = margin.ppf(U)
        assert_allclose(copula.logpdf(U), joint.logpdf(x) - margin.logpdf(x).sum(1), atol=1e-10)
        assert_array_equal(copula.cdf(U[:2])[1:], copula.cdf(U[1]))
    equal = np.where(np.eye(3), 1, -0.4)
    assert_allclose(StudentCopula(-0.4, 5).logpdf(U), StudentCopula(equal, 5).logpdf(U))


@pytest.mark.parametrize("df", [0.5, 1, 2.1, 7, 500, 1e6])
def test_tables(df):
    scores = np.linspace(-6.4, 0, 1500)
    u = special.ndtr(scores)
    x = special.stdtrit(df, u)
    assert_allclose(student_quantile(df, u), x, rtol=2e-9 if df >= 1 else 5e-9, atol=1e-9)
    assert_allclose(student_cdf(df, x), u, rtol=1e-8)
    assert_allclose(student_cdf(df, -x), 1 - u, atol=1e-9)
    assert_allclose(student_scale(df, scores), np.sqrt(df / stats.chi2.ppf(u, df)), rtol=1e-7)
    assert_allclose(student_scale(df, -scores), np.sqrt(df / stats.chi2.isf(u, df)), rtol=1e-7)


@pytest.mark.parametrize("df", [1, 2.5, 30])
def test_far_tail_matches_mpmath(df):
    def quantile(u):
        def excess(log_x):
            share = df / (df + mp.exp(2 * log_x))
            return mp.log(mp.betainc(df / 2, 0.5, 0, share, regularized=True) / (2 * u))

        return -mp.exp(mp.findroot(excess, np.log(-special.stdtrit(df, u))))

    with mp.workdps(40):
        x, y = quantile(1e-10), quantile(1e-4)
        joint = (1 + (x * x - 1.8 * x * y + y * y) / (0.19 * df)) ** (-df / 2 - 1)
        margins = ((1 + x * x / df) * (1 + y * y / df)) ** (-(df + 1) / 2)
        constant = df * mp.beta(df / 2, 0.5) ** 2 / (2 * mp.pi * mp.sqrt(0.19))
        expected = float(mp.log(constant * joint / margins))
    for rows in (1, 1000):
        U = np.tile([1e-10, 1e-4], (rows, 1))
        assert StudentCopula(0.9, df).logpdf(U)[0] == pytest.approx(expected, abs=1e-8)


def test_a_third_argument_at_one_leaves_the_pairs_cdf():
    copula = StudentCopula(0.5, 1)
    assert_allclose(copula.cdf([0.3, 0.8, 1]), copula.cdf([0.3, 0.8]), atol=1e-5)
    with pytest.raises(ValueError, match="df of at least 1"):
        StudentCopula(0.5, 0.9).cdf([0.3, 0.8, 1])


def test_limits():
    U = np.random.default_rng(2).uniform(0.05, 0.95, (20, 3))
    assert_allclose(GaussianCopula(0).pdf(U), 1)
    assert_allclose(
        StudentCopula(MATRIX, 1e6).logpdf(U), GaussianCopula(MATRIX).logpdf(U), atol=1e-4
    )
    assert StudentCopula(0.6, 1e6).spearman_rho() == pytest.approx(0.5819201, abs=1e-6)


@pytest.mark.parametrize("df", [1, 3.5, 100])
@pytest.mark.parametrize("corr", [-0.5, 0.1, 0.99])
def test_student_measures_match_other_integrals(corr, df):
    copula = StudentCopula(corr, df)

    def below(u, v):
        x, y = special.stdtrit(df, [u, v])
        return special.stdtr(
            df + 1, (y - corr * x) / np.sqrt((df + x * x) * (1 - corr**2) / (df + 1))
        )

    for q in (0.001, 0.1, 0.4):
        expected = integrate.quad(below, 0, q, args=(q,), epsabs=1e-12)[0] / q
        assert_allclose(copula.quantile_dependence([q, 1 - q]), expected, atol=1e-7)
    from_cdf = measure_from_cdf("spearman", copula.cdf)
    assert copula.spearman_rho() == pytest.approx(from_cdf, abs=1e-6)


@pytest.mark.parametrize("corr", [-0.999, -0.3, 0.02, 0.9])
def test_gaussian_gini_matches_its_closed_form(corr):
    expected = 2 / np.pi * (np.arcsin((1 + corr) / 2) - np.arcsin((1 - corr) / 2))
    assert GaussianCopula(corr).gini_gamma() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("copula", [GaussianCopula(MATRIX), StudentCopula(MATRIX, 5)])
def test_hessian_matches_differences(copula):
    U = copula.sample(100, random_state=0)
    names, values = zip(*[parameter[:2] for parameter in copula._parameters()[::-1]], strict=True)

    def gradient(point):
        moved = copula.with_parameters(dict(zip(names, point, strict=True)))
        return moved.logpdf_derivatives(U, names).scores.sum(axis=0)

    far = np.full(len(names), np.inf)
    expected = bounded_jacobian(gradient, np.array(values), -far, far, 1e-4)
    assert_allclose(copula._hessian(U, names), expected, rtol=1e-4)


@pytest.mark.parametrize(
    "copula",
    [
        GaussianCopula(),
        GaussianCopula("exchangeable", dim=100),
        GaussianCopula(dim=12),
        StudentCopula(dim=4),
        StudentCopula(MATRIX),
        StudentCopula("exchangeable", 4, dim=3),
    ],
)
def test_every_point_of_the_box_is_valid(copula):
    space, rng = SearchSpace(copula), np.random.default_rng(3)
    for _ in range(10):
        corner = np.where(rng.random(len(space.names)) < 0.5, space.box.lower, space.box.upper)
        model = space.model_at(corner)
        assert np.isfinite(model.logpdf(model.sample(5, random_state=0))).all()
    point = rng.uniform(0.1, 0.5, len(space.names))
    assert_allclose(space.box.encode(space.box.decode(point)), point)
    differences = bounded_jacobian(space.box.decode, point, point - 1, point + 1, 1e-6)
    assert_allclose(space.box.jacobian(point), differences, rtol=1e-6, atol=1e-8)


def test_names_and_labels():
    assert StudentCopula().free_parameters().names == ["corr", "df"]
    assert GaussianCopula("exchangeable", dim=5).free_parameters().names == ["corr"]
    assert GaussianCopula(dim=3).free_parameters().names[-1] == "corr[x1,x2]"
    free = GaussianCopula()._for_columns(["a", "b", "c"])
    partly = free.with_parameters({"corr[a,b]": 0.5})
    assert partly.free_parameters().names == ["corr[a,c]", "corr[b,c]"]
    with pytest.raises(ValueError, match="partly given"):
        SearchSpace(partly)
    copula = partly.with_parameters({"corr[a,c]": 0.2, "corr[b,c]": -0.3})
    assert_array_equal(copula.corr, MATRIX)

    U = copula.sample(4, random_state=0)
    frame = pd.DataFrame(U, columns=["a", "b", "c"])
    expected = GaussianCopula(MATRIX).logpdf_derivatives(frame, ["corr[x0,x2]"]).scores
    labelled = GaussianCopula(pd.DataFrame(MATRIX, frame.columns, frame.columns))
    for data in (U, frame, pd.DataFrame(U)):
        for model in (copula, labelled):
            assert_allclose(model.logpdf_derivatives(data, ["corr[a,c]"]).scores, expected)
    with pytest.raises(ValueError, match="in that order"):
        copula.logpdf(frame[["b", "a", "c"]])


@pytest.mark.parametrize(
    ("copula", "message"),
    [
        (GaussianCopula(-0.5), r"corr must be a number in \(-0.5, 1\)"),
        (GaussianCopula(np.nan), "corr must be a number"),
        (GaussianCopula("ar1"), "corr must be None"),
        (GaussianCopula([0.1, 0.2, 0.3]), "square matrix"),
        (GaussianCopula(2 * MATRIX), "ones on its diagonal"),
        (GaussianCopula(np.triu(MATRIX)), "symmetric"),
        (GaussianCopula(np.where(np.eye(3), 1, -0.6)), "positive definite"),
        (GaussianCopula(np.ones((3, 3))), "strictly between"),
        (GaussianCopula(np.eye(4)), "has 4 variables"),
        (GaussianCopula(MATRIX, dim=4), "ambiguous"),
        (GaussianCopula(MATRIX, columns="abc"), "columns must list"),
        (GaussianCopula(MATRIX, columns=list("aab")), "its own name"),
        (StudentCopula(0.5, 0), "df must be a number"),
        (StudentCopula(0.5), "no value for df"),
    ],
)
def test_bad_arguments(copula, message):
    with pytest.raises(ValueError, match=message):
        copula.logpdf([0.2, 0.4, 0.6])


def one_factor_cdf(corr, df, levels):
    """Integrate over the common factor, and the t's scale, on plain grids."""
    z, logs = np.linspace(-14, 14, 561), np.linspace(-25, 3, 561)
    if df is None:
        x, scales, weights = special.ndtri(levels), np.ones(1), np.ones(1)
    else:
        x, scales = stats.t.ppf(levels, df), np.exp(logs)
        weights = stats.chi.pdf(scales, df, scale=df**-0.5) * scales * (logs[1] - logs[0])
    given = special.ndtr((x[:, None, None] * scales[:, None] - corr**0.5 * z) / (1 - corr) ** 0.5)
    return weights @ given.prod(axis=0) @ stats.norm.pdf(z) * (z[1] - z[0])


@pytest.mark.parametrize("df", [None, 1.5, 4, 30])
@pytest.mark.parametrize(
    "levels", [[1e-5] * 3, [0.9, 1e-9, 0.01], [1e-3] * 5, [0.04, 0.1, 0.2], [0.1, 0.2, 0.2]]
)
def test_small_probabilities_are_right_to_one_percent(df, levels):
    copula = GaussianCopula(0.5) if df is None else StudentCopula(0.5, df)
    assert_allclose(copula.cdf(levels), one_factor_cdf(0.5, df, levels), rtol=0.01)


@pytest.mark.parametrize("df", [None, 4])
def test_small_probabilities_follow_the_columns_of_a_matrix(df):
    family = GaussianCopula if df is None else lambda corr: StudentCopula(corr, df)
    expected = family(-0.3).cdf([0.01, 0.001])
    assert_allclose(family(MATRIX).cdf([1, 0.01, 0.001]), expected, rtol=0.01)


def test_a_probability_too_small_for_its_dimension_warns():
    with pytest.warns(AccuracyWarning, match="off by more than 1%"):
        GaussianCopula(0.3).cdf([1e-4] * 30)
