"""Bands by their coverage, the diagnostics by their size, and the choice of bandwidth."""

import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from skcopula import TwoSampleNPGMM
from skcopula.datasets import make_two_samples
from skcopula.exceptions import BoundaryWarning, DataWarning, IdentificationWarning
from skcopula.npgmm import _prediction
from skcopula.npgmm._distribution_test import distribution_test
from skcopula.npgmm._matching import surrogate
from tests.npgmm.designs import complete_frame, local_terms, model, plain_fit, split

GRID = np.linspace(-2, 2, 9)
pytestmark = pytest.mark.filterwarnings("ignore:The samples differ in their distribution")


def study(n_draws, **settings):
    """Return the MSE and the coverage of pointwise and uniform bands, in the thesis's design."""
    results = []
    for seed in range(n_draws):
        data = make_two_samples(1000, random_state=seed)
        fit, truth = TwoSampleNPGMM(**settings).fit(data.X, data.y), data.coef(GRID)
        bands = [fit.confidence_band(GRID, uniform=u, random_state=0) for u in (False, True)]
        results.append([fit.coef(GRID) - truth, *((a < truth) & (truth < b) for a, b in bands)])
    errors, pointwise, uniform = np.swapaxes(results, 0, 1)
    return np.mean(errors**2), pointwise.mean(), uniform.all(axis=1).mean()


def test_pointwise_bands_cover_in_a_short_study():
    covered = []
    for seed in range(60):
        data = make_two_samples(1000, random_state=seed)
        lower, upper = TwoSampleNPGMM(bandwidth="rule").fit(data.X, data.y).confidence_band(GRID)
        covered.append((lower < data.coef(GRID)) & (data.coef(GRID) < upper))
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.slow
def test_bands_cover_and_2sls_halves_the_error():
    identity, two_stage = (study(60, bandwidth="rule", weighting=w) for w in ("identity", "2sls"))
    assert two_stage[0] < identity[0] / 2
    for _, pointwise, uniform in (identity, two_stage):
        assert 0.92 < pointwise < 0.98
        assert uniform > 0.85


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skcopula.exceptions.DataWarning")
@pytest.mark.parametrize("method", ["cv", "loo"])
def test_cross_validation_beats_the_rule_and_still_covers(method):
    error, pointwise, _ = study(60, bandwidth=method)
    assert error < study(60, bandwidth="rule")[0]
    assert 0.92 < pointwise < 0.98


def test_a_uniform_band_at_separate_points_is_sidaks():
    frame = split(complete_frame())
    fit, points = model(bandwidth=0.14).fit(frame, frame.y), [-0.65, 0, 0.65, 0]
    lower, upper = fit.confidence_band(points, uniform=True, n_bootstrap=50_000, random_state=0)
    sidak = stats.norm.ppf(0.5 + 0.95 ** (1 / 3) / 2)
    assert_allclose((upper - lower) / 2 / fit.coef_std_errors(points), sidak, rtol=0.01)


def test_first_stage_f_is_a_robust_t_squared():
    frame = complete_frame()
    frame = frame[frame.s > 0].assign(s=lambda f: f.s.round(), a=lambda f: f.a + 2 * f.r)
    fit = TwoSampleNPGMM("a", "s", "r", controls="c", bandwidth=0.1).fit(frame, frame.y)
    cell = frame[frame.s == 1]
    peer = sm.OLS(cell.a, sm.add_constant(cell[["r", "c"]])).fit(cov_type="HC0")
    assert fit.first_stage_f(1)[0, 0] == pytest.approx(peer.tvalues["r"] ** 2)


def test_instruments_that_cannot_separate_two_regressors_are_weak():
    frame = complete_frame()
    frame["b"] = frame.a + np.random.default_rng(1).standard_normal(len(frame))
    for name in "ab":
        assert model(endog=name).fit(frame, frame.y).first_stage_f(0) > 50
    with pytest.warns(IdentificationWarning, match="instruments are weak"):
        fit = model().fit(frame, frame.y)
    assert fit.first_stage_f(0).max() < 3
    assert "instruments are weak" in str(fit.summary())


def test_an_instrument_that_fades_is_weak_only_there():
    data = make_two_samples(2000, random_state=0)
    X = data.X
    X[:, 2] = np.where(X[:, 1] > 1, np.random.default_rng(1).standard_normal(len(X)), X[:, 2])
    fit = TwoSampleNPGMM(bandwidth=0.2).fit(X, data.y)
    with pytest.warns(IdentificationWarning, match=r"weak for the local fit near x1=1\.6:"):
        errors = fit.coef_std_errors([0, 1.6])
    assert errors[1, 1] > 10 * errors[0, 1]
    with pytest.warns(IdentificationWarning, match=r"weak near 1 row\(s\), such as 1"):
        fit.predict([[1, 0, 1], [1, 1.6, 1]])


def test_pearsons_test_is_scipys_on_discrete_values_and_warns_the_identity():
    data = make_two_samples(3000, design="multinomial", same_distribution=False, random_state=0)
    with pytest.warns(DataWarning, match="differ in their distribution of x1"):
        fit = TwoSampleNPGMM(bandwidth=1, weighting="identity").fit(data.X, data.y)
    peer = stats.chi2_contingency(stats.contingency.crosstab(np.isnan(data.y), data.X[:, 1]).count)
    test = fit.distribution_test_
    assert (test.statistic, test.pvalue, test.df) == pytest.approx(tuple(peer)[:3])


@pytest.mark.parametrize("kind", ["continuous", "vector", "rare values"])
def test_pearsons_test_has_its_size_and_power(kind):
    frame, rng = split(complete_frame(), 500), np.random.default_rng(0)
    samples = model().fit(frame, frame.y)._smoother().samples

    def rejects(shift):
        smooth = rng.standard_normal((1 + (kind == "vector"), 1500)) + shift * (
            samples.shares[0] > 0
        )
        smooth = np.round(2 * smooth) if kind == "rare values" else smooth
        return distribution_test(samples._replace(smooth=smooth), ["s"]).pvalue < 0.05

    assert 0.02 < np.mean([rejects(0) for _ in range(400)]) < 0.08
    assert np.mean([rejects(0.4) for _ in range(20)]) > 0.9


def test_one_complete_sample_has_no_distribution_test():
    frame = complete_frame()
    assert model().fit(frame, frame.y).distribution_test_ is None


def test_the_rule_follows_each_samples_size_and_the_dimension():
    frame = split(complete_frame(6000), 2000)
    fit = model(smooth=["s", "t"], bandwidth="rule").fit(frame, frame.y)
    expected = np.outer(np.array([2000, 4000]) ** (-1 / 6), frame[["s", "t"]].std(ddof=0))
    assert_allclose(fit.bandwidth_, expected)
    common = fit.set_params(weighting="identity").fit(frame, frame.y).bandwidth_
    assert_allclose(common, expected[[0, 0]])


def held_out(frame, monkeypatch, weighting="2sls"):
    """Return some rows with y, and their residuals when each is left out."""
    monkeypatch.setattr(_prediction, "_VALIDATION_CELLS", (1e-9, 1e-9))
    smoother = model(weighting=weighting, bandwidth=0.25).fit(frame, frame.y)._smoother()
    targets = np.flatnonzero(frame.y.notna())[::140]
    return targets, _prediction.held_out_residuals(smoother, targets, None)


def plain_prediction(frame, row, **options):
    point = frame.s.iloc[row]
    beta, first_stage = plain_fit(frame, point, [0.25, 0.25], **options)
    return local_terms(frame, point, unit=0.25)[1][row] @ first_stage @ beta


@pytest.mark.parametrize("weighting", ["2sls", "identity"])
def test_a_held_out_prediction_owes_nothing_to_its_own_y(weighting, monkeypatch):
    frame = split(complete_frame()).sort_values("s")
    for row, residual in zip(*held_out(frame, monkeypatch, weighting), strict=True):
        replaced = frame.assign(y=frame.y - residual * (np.arange(1500) == row))
        assert plain_prediction(replaced, row, weighting=weighting) == pytest.approx(
            replaced.y.iloc[row]
        )


def test_leverages_all_but_delete_a_complete_row(monkeypatch):
    frame = complete_frame().sort_values("s")
    targets, residuals = held_out(frame, monkeypatch)
    kept = np.array([plain_prediction(frame, row) for row in targets])
    deleted = [plain_prediction(frame, row, weights=np.arange(1500) != row) for row in targets]
    gap = frame.y.iloc[targets] - residuals - deleted
    assert np.linalg.norm(gap) < 0.1 * np.linalg.norm(kept - deleted)


def test_the_surrogate_has_the_moments_of_the_thesis_matched_sample():
    data = make_two_samples((400, 900), design="multinomial", random_state=0)
    X, y = data.X, data.y
    X[:, 2] = np.sign(X[:, 2])
    matched = [y[:400][(X[:400, 1:] == z).all(axis=1)].mean() for z in X[400:, 1:]]
    expected = TwoSampleNPGMM(bandwidth=2).fit(X[400:], matched).coef([8.5, 12])
    fit = TwoSampleNPGMM(bandwidth=2).fit(X, y)
    fit.model_["samples"] = surrogate(fit._smoother().samples, fit._endog())._asdict()
    assert_allclose(fit.coef([8.5, 12]), expected)


@pytest.mark.parametrize("method", ["cv", "loo"])
def test_cross_validation_follows_the_curvature_however_often_a_y_is_reused(method):
    rng = np.random.default_rng(0)
    z1, z2, v = rng.uniform(-2, 2, 8800), *rng.standard_normal((2, 8800))
    X, chosen = np.column_stack([z2 + v, z1, z2]), []
    X[:800, 0] = np.nan
    for slope in (2 + z1, 2 + 2 * np.sin(4 * z1)):
        y = np.where(np.isnan(X[:, 0]), slope * (z2 + v) - v, np.nan)
        fit = TwoSampleNPGMM(bandwidth=method).fit(X, y)
        assert fit.bandwidth_[0] == fit.cv_results_["bandwidth"][fit.cv_results_["loss"].argmin()]
        chosen.append(fit.bandwidth_[0, 0])
    assert chosen[0] > 0.3
    assert 0.06 < chosen[1] < 0.25


def test_the_narrowest_candidate_warns():
    z = np.linspace(0, 1, 1000)[:, None]
    with pytest.warns(DataWarning, match="spare"), pytest.warns(BoundaryWarning, match="narrowest"):
        TwoSampleNPGMM([], 0).fit(z, np.sin(40 * z[:, 0]))


def test_memory_is_linear_in_the_rows():
    data = make_two_samples(6000, random_state=0)
    tracemalloc.start()
    TwoSampleNPGMM().fit(data.X, data.y).score(data.X, data.y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1500 * len(data.y)  # A square array would take 24,000 bytes a row.
