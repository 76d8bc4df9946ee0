"""The estimates against linearmodels, statsmodels and the formulas written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels import IV2SLS
from numpy.testing import assert_allclose
from scipy import integrate
from sklearn.metrics import r2_score

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples
from skcopula.exceptions import DataWarning, IdentificationWarning
from skcopula.npgmm import _prediction
from skcopula.npgmm._kernels import KERNELS
from tests.npgmm.designs import complete_frame, local_terms, model, plain_fit, split

FRAME = complete_frame()
TWO = split(FRAME)


def interacted_2sls(point, instruments, weights=None, degree=1):
    def terms(columns):
        return pd.concat(
            [
                columns.mul((FRAME.s - point) ** k, axis=0).add_suffix(f"_{k}")
                for k in range(degree + 1)
            ],
            axis=1,
        )

    excluded = pd.get_dummies(FRAME[instruments], drop_first=True, dtype=float)
    parts = map(terms, [FRAME[["c"]].assign(one=1.0), FRAME[["a", "b"]], excluded])
    return IV2SLS(FRAME.y, *parts, weights=weights).fit(cov_type="robust")


LEVELS, SLOPES = ([f"{name}_{k}" for name in ["one", "a", "b", "c"]] for k in (0, 1))


@pytest.mark.parametrize("instruments", [["p", "q"], ["p", "q", "r"], ["p", "q", "job"]])
def test_a_huge_bandwidth_gives_2sls_with_interactions(instruments):
    fit = model(instruments=instruments, bandwidth=1e9).fit(FRAME, FRAME.y)
    peer = interacted_2sls(0.3, instruments)
    assert_allclose(fit.coef(0.3)[0], peer.params[LEVELS], rtol=1e-9)
    assert_allclose(fit.derivative(0.3)[0], peer.params[SLOPES], rtol=1e-9)
    assert_allclose(fit.coef_std_errors(0.3)[0], peer.std_errors[LEVELS], rtol=1e-9)
    assert_allclose(fit.derivative_std_errors(0.3)[0], peer.std_errors[SLOPES], rtol=1e-9)
    assert_allclose(np.vstack(fit.confidence_band(0.3, 0.9)).T, peer.conf_int(0.9).loc[LEVELS])
    assert_allclose(fit.predict(FRAME[:20]), peer.fitted_values[:20].squeeze())


def test_just_identified_the_weightings_agree_on_complete_rows():
    fit = model(instruments=["p", "q"], bandwidth=1e9, weighting="identity").fit(FRAME, FRAME.y)
    peer = interacted_2sls(0.3, ["p", "q"])
    assert_allclose(fit.coef(0.3)[0], peer.params[LEVELS])
    assert_allclose(fit.coef_std_errors(0.3)[0], peer.std_errors[LEVELS])


def test_the_identity_has_a_limit_as_the_bandwidth_grows():
    fit = model(bandwidth=1e12, weighting="identity", bias_correction=True).fit(TWO, TWO.y)
    assert_allclose(fit.coef(0.3)[0], plain_fit(TWO, 0.3, [1e3, 1e3], "identity")[0][:4], rtol=1e-3)


def test_a_control_that_is_zero_nearby_loses_only_its_own_coefficient():
    frame = TWO.assign(c=TWO.c * (TWO.s < 0.4))
    fit, without = (model(controls=c, bandwidth=0.2).fit(frame, frame.y) for c in ("c", None))
    with pytest.warns(IdentificationWarning, match="too few values"):
        assert_allclose(fit.coef(0.85)[0], [*without.coef(0.85)[0], np.nan])


def test_the_correction_is_weighted_2sls_on_a_local_quadratic():
    fit = model(kernel="gaussian", bias_correction=True).fit(FRAME, FRAME.y)
    weights = np.exp(-0.5 * ((FRAME.s - 0.3) / 0.4) ** 2)
    linear, quadratic = (interacted_2sls(0.3, list("pqr"), weights, degree) for degree in (1, 2))
    assert_allclose(fit.coef(0.3)[0], linear.params[LEVELS])
    for derivative, names in [(False, LEVELS), (True, SLOPES)]:
        centres = np.mean(fit.confidence_band(0.3, derivative=derivative), axis=0)
        assert_allclose(centres[0], quadratic.params[names])


def test_without_endog_the_corrected_band_has_statsmodels_hc3_errors():
    fit = TwoSampleNPGMM(
        [], "s", controls="c", kernel="gaussian", bandwidth=0.4, bias_correction=True
    )
    t = FRAME.s.to_numpy() - 0.9
    terms = np.column_stack([t**k * v for k in range(3) for v in (1, FRAME.c)])
    peer = sm.WLS(FRAME.y.to_numpy(), terms, np.exp(-0.5 * (t / 0.4) ** 2)).fit(cov_type="HC3")
    assert_allclose(np.vstack(fit.fit(FRAME, FRAME.y).confidence_band(0.9)).T, peer.conf_int()[:2])


@pytest.mark.filterwarnings("ignore:The samples have different bandwidths")
@pytest.mark.parametrize("weighting", ["2sls", "identity"])
@pytest.mark.parametrize("n_both", [0, 200])
@pytest.mark.parametrize(
    ("smooth", "point", "bandwidth"),
    [(["s"], [0.3], [[0.3], [0.4]]), (["s", "t"], [0.3, 4.0], [[0.3, 2.0], [0.4, 1.5]])],
)
def test_two_samples_follow_the_formulas(weighting, n_both, smooth, point, bandwidth):
    frame = split(FRAME, n_both=n_both)
    fit = model(smooth=smooth, bandwidth=bandwidth, weighting=weighting).fit(frame, frame.y)
    beta = plain_fit(frame, point, np.array(bandwidth), weighting, smooth)[0].reshape(-1, 4)
    assert_allclose(fit.coef([point])[0], beta[0], rtol=1e-7)
    assert_allclose(fit.derivative([point])[0], beta[1:].T.squeeze(), rtol=1e-7)


@pytest.mark.parametrize("weighting", ["2sls", "identity"])
def test_the_covariance_is_the_infinitesimal_jackknife(weighting):
    data = make_two_samples(150, random_state=1)
    X, y = data.X, data.y
    X[100:150, 0] = X[100:150, 2] + np.sin(y[100:150]) / 3  # Some rows are in both samples.
    fit = TwoSampleNPGMM(bandwidth=1.0, weighting=weighting).fit(X, y)

    def estimate(weights):
        results = []
        for point in fit.points_[:, 0]:
            x, t, z = X[:, 0], X[:, 1] - point, X[:, 2]
            Q, W = (np.column_stack([t**0, v, t, v * t]) for v in (z, x))
            sides = []
            for values in (y[:, None], W):
                rows = np.isfinite(values).all(axis=1)
                weighted = Q[rows].T * (np.maximum(1 - t**2 / 5, 0) * weights)[rows]
                scale = (
                    weighted @ Q[rows] if weighting == "2sls" else weights[rows].sum() * np.eye(4)
                )
                sides.append(np.linalg.solve(scale, weighted @ values[rows]))
            results.append(np.linalg.solve(sides[1], sides[0])[:2, 0])
        return np.transpose(results).ravel()

    slopes = np.array([estimate(1 + 1e-20j * row).imag / 1e-20 for row in np.eye(300)])
    assert_allclose(list(fit.params_.values()), estimate(np.ones(300)))
    assert_allclose(fit.covariance_, slopes.T @ slopes, atol=1e-10)
    assert_allclose(list(fit.std_errors_.values()), np.linalg.norm(slopes, axis=0))


@pytest.mark.parametrize("weighting", ["2sls", "identity"])
def test_the_covariance_adds_up_over_blocks_of_rows(weighting, monkeypatch):
    whole = model(weighting=weighting, bandwidth=0.25).fit(TWO, TWO.y)
    monkeypatch.setattr("skcopula.npgmm._curves._BLOCK_CELLS", 1)
    parts = model(weighting=weighting, bandwidth=0.25).fit(TWO, TWO.y)
    assert_allclose(parts.covariance_, whole.covariance_, atol=1e-12)


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_have_unit_variance(name):
    kernel = KERNELS[name]

    def moment(power):
        def integrand(u):
            return u**power * kernel.weights(np.array([[u]]), np.ones(1))[0]

        return integrate.quad(integrand, 0, 10, points=[kernel.reach])[0]

    assert moment(2) / moment(0) == pytest.approx(1)


def test_without_endog_it_is_local_linear_regression():
    fit = TwoSampleNPGMM([], "s", kernel="gaussian", bandwidth=0.2).fit(FRAME, FRAME.y)
    peer = sm.nonparametric.KernelReg(FRAME.y, FRAME.s, "c", bw=[0.2], rng=0)
    assert_allclose(fit.coef([-0.5, 0.9]).ravel(), peer.fit([-0.5, 0.9])[0])


def test_predict_uses_x_where_it_is_known_and_score_never():
    fit, new = model().fit(TWO, TWO.y), complete_frame(12, seed=1)
    direct, reduced = [], []
    for k, point in enumerate(new.s):
        beta, first_stage = plain_fit(TWO, point, [0.4, 0.4])
        _, Q, W = local_terms(new, point, unit=0.4)
        direct.append(W[k] @ beta)
        reduced.append(Q[k] @ first_stage @ beta)
    assert_allclose(fit.predict(split(new, 5)), reduced[:5] + direct[5:])
    assert fit.score(new, new.y) == pytest.approx(r2_score(new.y, reduced))
    weights, part = np.arange(1.0, 13), split(new, 8)
    expected = r2_score(new.y[:8], reduced[:8], sample_weight=weights[:8])
    assert fit.score(part, part.y, sample_weight=weights) == pytest.approx(expected)


def test_sharing_fits_among_neighbours_costs_a_sliver_of_a_standard_error(monkeypatch):
    data = make_two_samples(1000, random_state=0)
    fit, X = TwoSampleNPGMM(bandwidth="rule").fit(data.X, data.y), data.X[:500].copy()
    X[:, 0] = 0
    exact = fit.predict(X)
    monkeypatch.setitem(_prediction._MOST_EXACT_WORK, "predict", 0)
    gaps = np.abs(fit.predict(X) - exact) / fit.coef_std_errors(X[:, 1])[:, 0]
    assert 0 < gaps.max() < 0.1


def test_a_discrete_value_alone_in_its_window_has_a_level_but_no_slope():
    frame = FRAME.assign(s=FRAME.s.round())
    fit = model(bandwidth=0.1).fit(frame, frame.y)
    cell = frame[frame.s == 1].assign(one=1.0)
    peer = IV2SLS(cell.y, cell[["one", "c"]], cell[["a", "b"]], cell[list("pqr")]).fit()
    assert_allclose(fit.coef(1 + 1e-15)[0], peer.params[["one", "a", "b", "c"]])
    assert_allclose(fit.coef_std_errors(1)[0], peer.std_errors[["one", "a", "b", "c"]])
    for method, point in [(fit.derivative, 1), (fit.coef, 0.9)]:
        with pytest.warns(IdentificationWarning, match="too few values"):
            assert np.isnan(method(point)).all()


@pytest.mark.parametrize("lacking", ["y", "a"])
@pytest.mark.parametrize("job", ["clerk", "smith"])
def test_a_label_that_one_sample_lacks_is_not_merged_with_another(lacking, job):
    frame = TWO[TWO[lacking].isna() | (TWO.job != job)]
    settings = {"endog": "a", "instruments": "job", "controls": None}
    frame = frame.assign(a=frame.a + 6 * (frame.job == "farmer"))
    with pytest.warns(DataWarning, match=f"Only one sample has job={job}"):
        fit = model(**settings).fit(frame, frame.y)
    rest = frame[frame.job != job]
    assert_allclose(fit.coef([0, 0.5]), model(**settings).fit(rest, rest.y).coef([0, 0.5]))


def test_labels_equal_their_dummies_with_or_without_an_intercept():
    dummies = pd.get_dummies(TWO, dtype=float)
    names = ["job_clerk", "job_farmer", "job_smith"]
    for intercept in (True, False):
        fit = model(controls="job", fit_intercept=intercept).fit(TWO, TWO.y)
        plain = model(controls=names[intercept:], fit_intercept=intercept).fit(dummies, TWO.y)
        assert fit.coef_names_ == [name.replace("_", "=") for name in plain.coef_names_]
        assert_allclose(fit.coef(0.2), plain.coef(0.2))


def test_units_and_origins_change_only_the_units_of_the_results():
    moved = TWO.assign(s=2000 + TWO.s / 100, a=1e-5 * TWO.a, q=1e7 + TWO.q, c=1e6 + TWO.c)
    fit, other = (model(bandwidth="cv").fit(frame, frame.y * 1e-4) for frame in (TWO, moved))
    assert_allclose(other.bandwidth_, fit.bandwidth_ / 100)
    for method in ("coef", "coef_std_errors"):
        expected = getattr(fit, method)(0.3)[0, 1:] * [1e5, 1, 1]
        assert_allclose(getattr(other, method)(2000.003)[0, 1:], expected, rtol=1e-6)
