import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skcopula.copulas import ClaytonCopula, FrankCopula, GaussianCopula
from skcopula.datasets import make_panel_regression
from skcopula.exceptions import AccuracyWarning, DataWarning
from skcopula.panel._calibration import resampled_pvalues
from skcopula.panel._effects import Effects, precision_weights, restoring_scales
from skcopula.panel._persistence import pooled_persistence
from skcopula.panel._resampling import Resampler
from skcopula.panel._structures import Statistics
from tests.panel.panels import quick, wide


def pvalues(count, shape, design, **options):
    rng = np.random.default_rng(0)
    test = quick(entity=0, time=1, random_state=rng, **options)
    panels = (make_panel_regression(*shape, random_state=rng, **design) for _ in range(count))
    return np.array([test.fit(X, y).pvalue_ for X, y in panels])


def resampler(values, effects="none"):
    present = ~np.isnan(values.T)
    regressors = np.empty((0, *present.shape))
    return Resampler(np.nan_to_num(values.T), regressors, present, effects, True)


# By chance, a few of the 60 panels look too persistent, or have a pair with too few periods.
@pytest.mark.filterwarnings("ignore:The residuals have an autocorrelation of 0.7")
@pytest.mark.filterwarnings("ignore:.* of 28 pairs, such as .* are left out")
@pytest.mark.parametrize(
    ("shape", "design", "options"),
    [
        ((10, 20), {"scale_spread": 1, "time_scale": 1}, {"effects": "two-way"}),
        ((48, 17), {"ar": 0.6}, {}),
        ((8, 25), {"missing": 0.2}, {"effects": "two-way", "calibration": "permutation"}),
    ],
)
def test_null_pvalues_are_uniform(shape, design, options):
    """Plain rotations of the AR(0.6) errors would give a mean p-value near 0.3."""
    found = pvalues(60, shape, design, **options)
    assert found.mean() == pytest.approx(0.525, abs=0.11)
    assert np.sum(found <= 0.05) <= 9


def test_loadings_of_mixed_sign_are_found_where_cd_misses_them():
    panels = [wide(20, 50, loading=0.9, seed=seed) for seed in range(20)]
    tests = [quick().fit(values) for values in panels]
    assert all(test.pvalue_ <= 0.05 for test in tests)
    assert sum(test.cd_test_.pvalue <= 0.05 for test in tests) <= 4
    assert quick(effects="two-way").fit(panels[0]).pvalue_ <= 0.05


@pytest.mark.parametrize(("copula", "tails"), [(None, 2), (ClaytonCopula(), 1)])
def test_a_joint_test_finds_positive_dependence_among_many_units(copula, tails):
    values = GaussianCopula(0.3, dim=48).sample(17, random_state=0)
    with pytest.warns(AccuracyWarning, match="biased away from independence"):
        test = quick(copula, structure="joint").fit(stats.norm.ppf(values))
    assert [test.pvalue_] == list(test.param_pvalues_.values()) == [tails / 20]


def test_pair_pvalues_allow_for_the_search():
    """Once in 40 shifts the pair stays aligned, which must not count against it."""
    values = wide(12, 20, loading=0)
    values[:, 7] += 8 * values[:, 3]
    test = quick(n_resamples=199).fit(values)
    assert np.argwhere(test.pair_pvalues_ <= 0.01).tolist() == [[3, 7], [7, 3]]
    assert np.nanmedian(test.pair_pvalues_) == 1
    assert test.pvalue_ > 0.01
    with pytest.warns(AccuracyWarning):
        limit = quick(calibration="asymptotic").fit(values)
    assert_allclose(
        limit.pair_pvalues_, np.minimum(66 * stats.chi2.sf(test.pair_statistics_, 1), 1)
    )


def test_the_data_count_as_a_resample_and_a_failed_one_as_extreme():
    draws = np.array([-9, 1, 2, 5 - 1e-12, np.nan, 0, 0, 0, 0])
    null, parts = Statistics(draws, np.abs(draws), np.ones(9, dtype=bool)), np.array([3.0, 10.0])
    pvalue, of_parts = resampled_pvalues(5.0, parts, null, False)
    assert (pvalue, of_parts.tolist()) == (0.3, [0.4, 0.2])
    assert resampled_pvalues(-10.0, parts, null, True)[0] == 0.4
    assert np.isnan(resampled_pvalues(np.nan, parts, null, True)[0])


@pytest.mark.parametrize("method", ["shift", "permutation"])
@pytest.mark.parametrize("ar", [0, 0.7])
def test_a_resample_rearranges_each_units_own_values_around_its_gaps(method, ar):
    values = signal.lfilter([1], [1, -ar], wide(6, 40, loading=0), axis=0).round(1)
    values[np.isnan(wide(6, 40, missing=0.1))] = np.nan
    values -= np.nanmean(values)
    draws = resampler(values).draw(method, 5, np.random.default_rng(0)).residuals
    for unit, column in enumerate(values.T):
        own, seen = column[~np.isnan(column)], draws[:, unit, ~np.isnan(column)]
        assert not draws[:, unit, np.isnan(column)].any()
        assert_allclose(np.sort(seen), np.tile(np.sort(own), (5, 1)), atol=1e-12)
        turns = np.array([np.roll(own[::sign], k) for k in range(40) for sign in (-1, 1)])
        rotations = [np.isclose(turns, row).all(axis=1).any() for row in seen]
        assert all(rotations) == (method == "shift" and not ar)


def test_resamples_are_orthogonal_to_the_regressors_and_effects():
    rng = np.random.default_rng(0)
    present, regressors = rng.random((6, 20)) < 0.9, rng.normal(size=(2, 6, 20))
    source = Resampler(rng.normal(size=(6, 20)), regressors, present, "two-way", False)
    draws = source.draw("shift", 3, rng).residuals
    assert draws.std() > 0.5
    for sums in (draws.sum(axis=1), draws.sum(axis=2), np.einsum("bit,kit->bk", draws, regressors)):
        assert_allclose(sums, 0, atol=1e-10)


def test_variances_are_recovered_from_beneath_period_effects():
    rng, scales = np.random.default_rng(0), np.array([0.6, 0.8, 1, 1, 1.5, 2])
    present = np.ones((6, 20_000), dtype=bool)
    effects = Effects(present, "two-way")
    left = effects.remove(
        scales[:, None] * rng.normal(size=present.shape) + rng.normal(size=20_000)
    )
    assert_allclose(precision_weights(left, effects.mask) ** -0.5, scales, rtol=0.05)
    assert_allclose(
        restoring_scales(left, effects.mask, None) * left.std(axis=1), scales, rtol=0.05
    )


@pytest.mark.parametrize("length", [8, 17, 300])
@pytest.mark.parametrize("phi", [-0.5, 0, 0.6, 0.9])
def test_the_autocorrelation_is_unbiased_in_short_series(length, phi):
    shocks = np.random.default_rng(0).normal(size=(60_000 // length, length + 60))
    series = signal.lfilter([1], [1, -phi], shocks)[:, 60:]
    centred = series - series.mean(axis=1, keepdims=True)
    found = pooled_persistence(centred, np.full(len(series), length))
    assert found.autocorrelation == pytest.approx(phi, abs=0.03)


def test_the_asymptotic_test_ranks_the_papers_residuals():
    values = wide(5, 40) * [1, 1, 2, 3, 5]
    with pytest.warns(AccuracyWarning, match="time effects make the residuals dependent"):
        paper = quick(effects="two-way", calibration="asymptotic").fit(values)
    within = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    assert_allclose(paper.tested_residuals_, within)
    equal, weighted = (
        quick(effects="two-way", period_means=m).fit(values) for m in ("equal", "auto")
    )
    assert equal.statistic_ == paper.statistic_ != weighted.statistic_
    assert_allclose(weighted.tested_residuals_ @ weighted.entity_weights_, 0, atol=1e-12)
    assert_allclose(weighted.residuals_, within)


def test_the_asymptotic_test_is_silent_only_where_it_is_valid():
    values = wide(3, 200, loading=0)
    test = quick(calibration="asymptotic").fit(values)
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, 3))
    persistent = signal.lfilter([1], [1, -0.5], values, axis=0)
    for copula, data, reason in [
        (None, values[:100], "about 173 periods, not 100"),
        (ClaytonCopula(), values, "boundary"),
        (None, persistent, "autocorrelation of 0.[45]"),
    ]:
        with pytest.warns(AccuracyWarning, match=reason):
            quick(copula, calibration="asymptotic").fit(data)


def test_resampling_warns_where_it_fails():
    shocks = wide(8, 60, loading=0)
    with pytest.warns(AccuracyWarning, match="Use calibration='shift'"):
        quick(calibration="permutation").fit(signal.lfilter([1], [1, -0.5], shocks, axis=0))
    with pytest.warns(AccuracyWarning, match="Take differences"):
        quick().fit(100 + shocks.cumsum(axis=0))
    with pytest.warns(AccuracyWarning, match="only 40 distinct shifts"):
        quick().fit(shocks[:20, :2])
    with pytest.warns(DataWarning, match="equal across units"):
        quick(structure="joint", effects="two-way", n_resamples=2).fit(shocks)


@pytest.mark.parametrize(
    ("copula", "backend"),
    [
        (None, "threading"),
        (FrankCopula(), "threading"),
        pytest.param(None, "loky", marks=pytest.mark.slow),
    ],
)
def test_workers_change_nothing_and_the_global_state_is_untouched(copula, backend):
    values, before = wide(4, 20), np.random.get_state()[1].copy()  # noqa: NPY002
    test = quick(copula, effects="two-way", n_resamples=150)
    alone = test.fit(values).null_statistics_
    with parallel_config(backend):
        assert_array_equal(test.set_params(n_jobs=2).fit(values).null_statistics_, alone)
    assert len(alone) == 150
    assert not np.array_equal(alone[:50], alone[100:])
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_verbose_shows_progress(capsys):
    quick(verbose=True).fit(wide())
    assert "Resampling" in capsys.readouterr().err
