import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.datasets import make_factor_covariate_returns

N_SAMPLES = 10_000


@pytest.fixture(scope="module", params=[(1, "normal"), (1, "t"), (2, "normal"), (2, "t")], ids=str)
def case(request):
    design, noise = request.param
    sample = make_factor_covariate_returns(N_SAMPLES, 6, design=design, noise=noise, random_state=0)
    return design, noise, sample


def standardised(errors, omega, alpha, beta):
    variance, shocks = np.ones(errors.shape[1:]), np.empty_like(errors)
    for t, error in enumerate(errors):
        shocks[t] = error / np.sqrt(variance)
        variance = omega + alpha * error**2 + beta * variance
    return shocks[100:]


def return_shocks(sample):
    return standardised(sample.data[1:] - 0.01 - 0.05 * sample.data[:-1], 0.05, 0.1, 0.85)


def factor_shocks(sample):
    W = sample.factors
    shocks = [(W[1:, 0] - 0.65 * W[:-1, 0])[100:]]
    if W.shape[1] > 1:
        shocks += [standardised(W[1:, 1], 0.1, 0.5, 0.1), W[101:, 2]]
    return np.column_stack(shocks)


def plain_model(design, noise, shocks, rng):
    """Equation 4.26 with Table 4.1's loadings, for two columns a group."""
    size = (len(shocks), 6)
    common = SkewStudent().ppf(rng.random(len(shocks)), [4, -0.5])[:, None]
    own = rng.standard_t(4, size) / np.sqrt(2) if noise == "t" else rng.standard_normal(size)
    if design == 1:
        systematic = common * [1, 1.5, 2] + 0.5 * shocks
    else:
        Z = np.column_stack([shocks[:, 0], np.log(np.abs(shocks[:, 1])), shocks[:, 2]])
        systematic = 2 * common + Z * [0.5, 1, 1.5]
    return np.repeat(systematic, 2, axis=1) + own


def test_the_papers_filters_leave_white_normal_noise(case):
    sample = case[2]
    for column in np.hstack([return_shocks(sample), factor_shocks(sample)]).T:
        assert stats.kstest(column, "norm").pvalue > 1e-4
        for series in (column, column**2):
            assert abs(np.corrcoef(series[1:], series[:-1])[0, 1]) < 4 / np.sqrt(N_SAMPLES)


def test_returns_depend_on_each_other_and_on_the_same_periods_factors(case):
    design, noise, sample = case
    shocks = factor_shocks(sample)
    repeated = np.tile(shocks, (5, 1))
    plain = plain_model(design, noise, repeated, np.random.default_rng(1))

    def correlations(X, Z):
        return stats.spearmanr(np.hstack([X, Z, np.abs(Z)])).statistic

    def joint_tails(X):
        U = stats.rankdata(X, axis=0) / (len(X) + 1)
        return [np.mean(tail[:, ::2] & tail[:, 1::2]) / 0.1 for tail in (U < 0.1, U > 0.9)]

    ours = return_shocks(sample)
    assert_allclose(correlations(ours, shocks), correlations(plain, repeated), atol=0.04)
    assert_allclose(joint_tails(ours), joint_tails(plain), atol=0.03)


def test_params_name_the_free_parameters_of_the_copula(case):
    design, noise, sample = case
    assert sample.data.shape == (N_SAMPLES, 6)
    assert sample.factors.shape == (N_SAMPLES, 1 if design == 1 else 3)
    assert sample.groups == sample.copula.groups == ["1", "1", "2", "2", "3", "3"]
    assert sample.copula.noise == noise
    assert set(sample.params) == set(sample.copula.free_parameters().names)


def test_the_seed_fixes_the_sample():
    first, again, other = (make_factor_covariate_returns(5, random_state=s) for s in (0, 0, 1))
    assert_array_equal(first.data, again.data)
    assert_array_equal(first.factors, again.factors)
    assert not np.any(first.data == other.data)


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_samples", 0), ("n_features", 3), ("n_features", 10), ("design", 3), ("noise", "skewt")],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        make_factor_covariate_returns(**{name: value})
