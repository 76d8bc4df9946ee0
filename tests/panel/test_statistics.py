import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcopula import copulas
from skcopula.copulas import ClaytonCopula, FrankCopula, GaussianCopula, LatentFactor
from skcopula.exceptions import AccuracyWarning, BoundaryWarning, DataWarning
from tests.panel.panels import pseudo_mle, quick, wide

KINDS = ["rank_hessian", "rank", "known_margins"]
FAMILIES = [
    (ClaytonCopula(), 0),
    (ClaytonCopula(rotation=90), 0),
    (copulas.GumbelCopula(), 1),
    (copulas.JoeCopula(), 1),
    (FrankCopula(), 0),
    (copulas.AMHCopula(), 0),
    (copulas.FGMCopula(), 0),
]


class Farlie:
    """A user's copula, with a second parameter if `bend` is None."""

    def __init__(self, tilt=None, bend=0.0):
        self.tilt, self.bend = tilt, bend

    def free_parameters(self):
        names = [name for name, value in vars(self).items() if value is None]
        return (
            names,
            [0.1] * len(names),
            [(-0.7, 0.7) if n == "tilt" else (-0.3, 0.3) for n in names],
        )

    def with_parameters(self, values):
        return Farlie(**{**vars(self), **values})

    def logpdf(self, U):
        line, curve = np.prod(1 - 2 * U, axis=1), np.prod(6 * U * (U - 1) + 1, axis=1)
        return np.log1p(self.tilt * line + self.bend * curve)


def assert_matches_a_loop(test, values, copula, null, kind="rank_hessian", tolerance=2e-3):
    """Compare each pair with PseudoMLE, whose errors are NaN where a bound curves upwards."""
    (name,), compared = test.pair_params_, 0
    for pair in itertools.combinations(range(values.shape[1]), 2):
        fit = pseudo_mle(copula, values[:, pair], kind)
        estimate, error = fit.params_[name], fit.std_errors_[name]
        assert test.pair_params_[name][pair] == pytest.approx(estimate, abs=tolerance / 10)
        if not np.isnan(error):
            wald, compared = ((estimate - null) / error) ** 2, compared + 1
            assert test.pair_std_errors_[name][pair] == pytest.approx(error, rel=tolerance)
            assert test.pair_statistics_[pair] == pytest.approx(wald, rel=2 * tolerance, abs=1e-5)
    assert compared > test.df_ / 2
    assert test.statistic_ == pytest.approx(np.nansum(test.pair_statistics_) / 2)


@pytest.mark.filterwarnings("ignore:1[3-7] rows are too few")
@pytest.mark.filterwarnings("ignore:Heavy ties in")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", ["none", "gaps", "ties", "both"])
def test_gaussian_pairs_equal_a_loop_of_pseudo_mle_fits(fault, kind):
    values = wide(5, 17, missing=0.1 * (fault in ("gaps", "both")))
    values = np.round(2 * values) if fault in ("ties", "both") else values
    test = quick(covariance=kind).fit(values)
    assert test.df_ == 10
    assert_matches_a_loop(test, values, GaussianCopula(), 0, kind, 1e-4)


@pytest.mark.filterwarnings("ignore:The chi-squared p-value is not valid.* periods, not")
@pytest.mark.filterwarnings("ignore:Heavy ties in columns")
@pytest.mark.filterwarnings("ignore:The estimate is on a bound for")
@pytest.mark.filterwarnings("ignore:theta = (-1|0|1) is on a bound")
@pytest.mark.parametrize(("copula", "null"), FAMILIES, ids=repr)
def test_other_families_equal_a_loop_of_pseudo_mle_fits(copula, null):
    values = wide(4, 60, missing=0.1).round(1)
    assert_matches_a_loop(quick(copula, calibration="asymptotic").fit(values), values, copula, null)


@pytest.mark.filterwarnings("ignore:The chi-squared p-value is not valid.* periods, not")
@pytest.mark.parametrize("kind", KINDS[1:])
def test_other_families_take_the_other_covariances(kind):
    values = wide(4, 40)
    test = quick(FrankCopula(), calibration="asymptotic", covariance=kind).fit(values)
    assert_matches_a_loop(test, values, FrankCopula(), 0, kind)


@pytest.mark.filterwarnings("ignore:The chi-squared p-value is not valid.* periods, not")
@pytest.mark.parametrize("copula", [GaussianCopula(), FrankCopula()], ids=repr)
def test_a_pair_is_the_same_in_a_large_panel(copula):
    """Among many pairs the kernels vectorise, and a lattice tabulates its derivatives."""
    values = wide(40, 12)
    many, few = (quick(copula, calibration="asymptotic").fit(v) for v in (values, values[:, 35:]))
    assert_allclose(many.pair_statistics_[35:, 35:], few.pair_statistics_, rtol=1e-8)


@pytest.mark.filterwarnings("ignore:Some pairs have only [345] periods")
@pytest.mark.filterwarnings("ignore:Heavy ties in the residuals .* 'x20'")
@pytest.mark.filterwarnings("ignore:Units .* are almost perfectly dependent")
@pytest.mark.filterwarnings("ignore:The estimate is on a bound for")
@pytest.mark.parametrize("n_periods", [3, 4, 5, 25])
def test_the_two_gaussian_kernels_agree_even_on_the_bounds(n_periods):
    values = wide(20, n_periods)
    tied = np.column_stack([values, np.arange(n_periods) // 2])  # This sends all pairs one by one.
    balanced, general = quick().fit(values), quick().fit(tied)
    assert_allclose(balanced.pair_statistics_, general.pair_statistics_[:20, :20], 1e-5, 1e-12)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.AccuracyWarning")
def test_plackett_is_measured_on_the_log_scale_so_that_both_signs_count_alike():
    values, copula = wide(2, 60), copulas.PlackettCopula()
    test, mirrored = (quick(copula).fit(values * [1, sign]) for sign in (1, -1))
    fit = pseudo_mle(copula, values)
    z = np.log(fit.params_["theta"]) / (fit.std_errors_["theta"] / fit.params_["theta"])
    assert test.statistic_ == pytest.approx(z**2, rel=2e-3)
    assert mirrored.statistic_ == pytest.approx(z**2, rel=0.05)  # Rank effects sum upwards.
    assert test.summary().rows["theta[x0,x1]"][2] == pytest.approx(z, rel=1e-3)


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.AccuracyWarning")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("copula", "null"),
    [
        (GaussianCopula("exchangeable"), [0]),
        (GaussianCopula(), [0, 0, 0]),
        (copulas.GumbelCopula(), [1]),
        (copulas.VineCopula("D", FrankCopula()), [0, 0, 0]),
    ],
    ids=repr,
)
def test_the_joint_statistic_is_the_papers_quadratic_form(copula, null, kind):
    values = GaussianCopula(0.4, dim=3).sample(80, random_state=0)
    test = quick(copula, structure="joint", calibration="asymptotic", covariance=kind).fit(values)
    fit = pseudo_mle(copula, values, kind)
    gap = np.array(list(fit.params_.values())) - null
    assert test.statistic_ == pytest.approx(gap @ np.linalg.solve(fit.covariance_, gap), rel=2e-3)
    assert test.pvalue_ == pytest.approx(stats.chi2.sf(test.statistic_, len(null)))
    assert test.params_ == pytest.approx(fit.params_, rel=1e-3, abs=1e-3)
    assert [test.loglik_, test.aic_, test.bic_] == pytest.approx([fit.loglik_, fit.aic_, fit.bic_])
    assert test.score(values) == pytest.approx(fit.loglik_ / 80)
    assert test.sample(4, random_state=0).shape == (4, 3)


def test_a_joint_copula_takes_the_complete_periods():
    values = wide(3, 60, missing=0.1)
    count = (~np.isnan(values).any(axis=1)).sum()
    with pytest.warns(DataWarning, match=f"the {count} of 60 periods"):
        test = quick(structure="joint", n_resamples=3).fit(values)
    expected = pseudo_mle(GaussianCopula("exchangeable"), values).params_
    assert test.params_ == pytest.approx(expected, abs=1e-3)


def test_a_joint_estimate_at_a_boundary_null_has_no_evidence():
    with pytest.warns(BoundaryWarning, match="rotation"):
        test = quick(ClaytonCopula(), structure="joint", n_resamples=3).fit(wide(2, 100, 1))
    assert (test.statistic_, test.pvalue_) == (0, 1)


def test_a_factor_copula_is_tested_at_zero_loadings():
    copula = copulas.FactorCopula([("common", LatentFactor("normal"))], noise="normal")
    values = GaussianCopula(0.5, dim=3).sample(40, random_state=0)
    with pytest.warns(AccuracyWarning, match="boundary"):
        test = quick(copula, structure="joint", calibration="asymptotic").fit(values)
    loading = test.params_["common.loading"]
    corr = pseudo_mle(GaussianCopula("exchangeable"), values).params_["corr"]
    assert test.independence_ == {"common.loading": 0}
    assert loading**2 / (1 + loading**2) == pytest.approx(corr, abs=1e-3)
    assert test.statistic_ == pytest.approx((loading / test.std_errors_["common.loading"]) ** 2)


def test_a_users_copula_with_one_parameter():
    values = wide(3, 80, 0.4)
    test = quick(Farlie(), independence={"tilt": 0}).fit(values)
    assert_matches_a_loop(test, values, Farlie(), 0)


@pytest.mark.filterwarnings("ignore:The estimate is on a bound for")
def test_a_users_copula_with_two_parameters():
    values, copula = wide(3, 400, 0.3, seed=1), Farlie(bend=None)
    test = quick(copula, independence={"bend": 0, "tilt": 0}, n_resamples=2).fit(values)
    fit = pseudo_mle(copula, values[:, [0, 2]])
    gap = np.array(list(fit.params_.values()))
    assert test.df_ == 6
    assert vars(test.pair_copula("x0", "x2")) == pytest.approx(fit.params_, abs=1e-3)
    wald = gap @ np.linalg.solve(fit.covariance_, gap)
    assert test.pair_statistics_[0, 2] == pytest.approx(wald, rel=5e-3)


@pytest.mark.parametrize(
    ("copula", "options", "message"),
    [
        (copulas.StudentCopula(), {}, "StudentCopula is not the independence copula"),
        (copulas.StudentCopula(df=30), {"structure": "joint"}, "Student does not"),
        (copulas.VineCopula("D", copulas.StudentCopula()), {}, "not the independence copula"),
        (copulas.VineCopula(), {"structure": "joint"}, "Give its structure and pairs"),
        (Farlie(), {}, "independence="),
        (Farlie(), {"independence": {"tilt": 0.5}}, "not the independence copula"),
        (Farlie(), {"independence": {"tilt": 2}}, r"independence\['tilt'\]"),
        (Farlie(), {"independence": {"theta": 0}}, "Unknown parameter 'theta'"),
        (Farlie(), {"independence": 0}, "must be a dict"),
        (ClaytonCopula(2.0), {}, "no parameter to test"),
        (ClaytonCopula, {}, "must be an instance"),
        (ClaytonCopula(dim=9), {}, "two units at a time"),
        (copulas.FGMCopula(), {"structure": "joint"}, "pairs only"),
        (GaussianCopula(), {"structure": "joint"}, "30 periods with every unit for 36 parameters"),
    ],
)
def test_a_copula_that_cannot_be_tested_is_refused(copula, options, message):
    with pytest.raises(ValueError, match=message):
        quick(copula, **options).fit(wide(9))
